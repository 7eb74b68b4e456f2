"""Twenty components under one repair crew that always works on the first failed one."""

import sys
import tempfile
from pathlib import Path

from harness import Benchmark, command_line

COMPONENTS = 20
FAILURES = [5e-5 * (1 + unit / 10) for unit in range(COMPONENTS)]
REPAIRS = [0.1 + 0.01 * unit for unit in range(COMPONENTS)]


def generator(count):
    """Bit i of a state says that component i is down."""
    import numpy as np
    from scipy import sparse

    states = np.arange(2**count, dtype=np.int32)
    origins, targets, rates = [], [], []
    for unit in range(count):
        working, served = states[states >> unit & 1 == 0], states[1 << unit :: 2 << unit]
        for some, rate in ((working, FAILURES[unit]), (served, REPAIRS[unit])):
            origins.append(some)
            targets.append(some ^ 1 << unit)
            rates.append(np.full(len(some), rate))
    entries = np.concatenate(rates), (np.concatenate(origins), np.concatenate(targets))
    moves = sparse.csr_array(entries)
    return moves - sparse.diags_array(moves.sum(axis=1))


def explored(count):
    import netrel as nr

    failures = [(1 << unit, rate) for unit, rate in enumerate(FAILURES[:count])]

    def moves(state):
        found = [(state | bit, rate) for bit, rate in failures if not state & bit]
        if state:
            first = state & -state
            found.append((state ^ first, REPAIRS[first.bit_length() - 1]))
        return found

    return nr.markov.Chain.explore(0, moves)


def from_generator(count):
    import netrel as nr

    return nr.markov.Chain.from_generator(generator(count))


def netrel_solve(build):
    def run(count=COMPONENTS):
        chain = globals()[build](count)
        return chain.steady_state()[chain.states.index(2**count - 1)]

    run(12)
    return run


def reference():
    """The steady state in extended precision, by Jacobi iteration on the bits of the state.

    It shares no code with netrel and uses no matrix. Steps are damped, as the jump chain has
    period 2.
    """
    import numpy as np

    def flows(chances):
        for unit in range(COMPONENTS):
            pairs = chances.reshape(-1, 2, 1 << unit)
            yield unit, pairs[:, 0], pairs[:, 1]

    exits = np.zeros(2**COMPONENTS, np.longdouble)
    for unit, up, down in flows(exits):
        up += FAILURES[unit]
        down[:, 0] += REPAIRS[unit]
    chances = np.zeros_like(exits)
    chances[0] = 1
    for _ in range(2000):
        inflow = np.zeros_like(exits)
        for (unit, up, down), (_, to_up, to_down) in zip(
            flows(chances), flows(inflow), strict=True
        ):
            to_down += FAILURES[unit] * up
            to_up[:, 0] += REPAIRS[unit] * down[:, 0]
        balanced = inflow / exits
        if chances.all() and abs(balanced / chances - 1).max() < 1e-14:
            return chances / chances.sum()
        chances = 0.2 * chances + 0.8 * balanced
    raise RuntimeError("the reference did not converge")


def netrel_error():
    def run():
        expected = reference()
        error = abs(from_generator(COMPONENTS).steady_state() / expected - 1).max()
        return float(error), float(expected.min())

    return run


def storm_solve():
    import stormpy

    lines = ["ctmc", "module crew"]
    lines += [f"d{unit} : bool init false;" for unit in range(COMPONENTS)]
    for unit in range(COMPONENTS):
        served = " & ".join([f"d{unit}", *(f"!d{other}" for other in range(unit))])
        lines.append(f"[] !d{unit} -> {FAILURES[unit]!r} : (d{unit}'=true);")
        lines.append(f"[] {served} -> {REPAIRS[unit]!r} : (d{unit}'=false);")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "crew.sm")
        path.write_text("\n".join([*lines, "endmodule"]))
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    all_down = " & ".join(f"d{unit}" for unit in range(COMPONENTS))
    questions = stormpy.parse_properties(f"S=? [{all_down}]", program)

    def run():
        model = stormpy.build_model(program, questions)
        # A bare environment spares Storm its sound mode, which is far slower here.
        result = stormpy.model_checking(model, questions[0], environment=stormpy.Environment())
        return float(result.get_value(model.initial_states[0]))

    return run


def main():
    options = command_line(__doc__, "stormpy")
    bench = Benchmark()
    storm = bench.measure("stormpy", storm_solve, python=options.stormpy_python)
    for build in ("from_generator", "explored"):
        ours = bench.measure(f"netrel, {build}", netrel_solve, build)
        bench.require_speedup(f"2^20 states, {build}, against stormpy", ours, storm, 1)
    error, rarest = bench.measure("netrel and the reference", netrel_error).answer
    bench.require("worst relative error", "<= 1e-10", f"{error:.1e}", met=error <= 1e-10)
    bench.require("rarest state", "<= 1e-42", f"{rarest:.1e}", met=rarest <= 1e-42)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
