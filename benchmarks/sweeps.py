"""Large sweeps: along trees and when small against a release, on two cores, and their forecasts."""

import argparse
import multiprocessing
import os
import statistics
import sys
import time
from pathlib import Path

from harness import Benchmark, use_cpu_clock, use_installed_netrel
from sweep_networks import label_of, question

MOST_SECONDS = 60
MOST_MB = 2000
FACTOR = 3

GRID12 = "grid12", 0.9, (), None
MULTISTATE7 = "grid7", None, (0, 48), 2
LARGE = [("grid14", 0.9, (), None), ("grid8", None, (0, 63), 2)]
SMALL = [("grid4", 0.9, (0, 15), None), ("grid11", 0.9, (), None), ("grid4", None, (0, 15), 2)]
FORECAST = [
    *((f"grid{side}", 0.9, (), None) for side in (10, 11, 12)),
    ("grid10", 0.9, (0, 99), None),
    ("complete12", 0.9, (), None),
    *((f"grid{n}", None, (0, n * n - 1), d) for n, d in [(5, 3), (6, 2), (6, 3), (7, 2)]),
]
UNFITTED = [
    ("rectangle 9x40", 0.9, (0, 359), None),
    ("rectangle 8x12, failing nodes", 0.9, (0, 11, 40, 84, 95), None),
    ("triangular 10x13", 0.9, (), None),
    ("triangular 8x9, failing nodes", 0.9, (0, 71), None),
    ("sparse 60x38", 0.9, (0, 10, 35, 50), None),
    ("rectangle 13x16, forward arcs", 0.9, (0, 207), None),
    ("triangular 8x9, forward arcs", 0.9, (0, 71), None),
    ("rectangle 7x10, arcs both ways", 0.9, (0, 69), None),
    ("rectangle 7x9, some arcs", 0.9, (), None),
    ("triangular 6x8, some arcs, failing nodes", 0.9, (0, 47), None),
    ("sparse 40x28, some arcs", 0.9, (0, 20), None),
    ("rectangle 5x12", None, (0, 59), 3),
    ("rectangle 5x6, failing nodes", None, (0, 29), 4),
    ("triangular 4x7", None, (0, 27), 4),
    ("rectangle 6x7, forward arcs", None, (0, 41), 3),
    ("sparse 30x20", None, (0, 15), 2),
]
"""No constant of a forecast was fitted to these."""

TERMINALS = {
    "osm_italy": ("9590", "42949"),
    "osm_spain": ("1053", "33468"),
    "osm_germany": ("143307", "134530"),
    "osm_europe": ("299740", "110526"),
}
ITALY_AT_0875 = 0.9817368195493


def netrel_answer(case, options, warm_up=None):
    """Answer a case, after one whose sweep needs the same kernels. One worker is the default."""
    import netrel as nr

    if "workers" not in options:
        use_cpu_clock()
        options = {**options, "workers": 1}
    net, criterion = question(case)
    nr.reliability(*question(warm_up or case), **options)

    def run():
        found = nr.reliability(net, criterion, **options).unreliability
        return found.kind, found.lower, found.upper

    return run


def release_answer(*arguments):
    """Do the same with the netrel that is installed."""
    use_installed_netrel()
    return netrel_answer(*arguments)


def netrel_in_turns(case, options, turns):
    """Time one worker, two workers, and two processes with one each, which is the most to hope for.

    They take turns, since a shared machine changes its speed within seconds.
    """
    alone, shared = (netrel_answer(case, {**options, "workers": count}) for count in (1, 2))
    ours, theirs = multiprocessing.Pipe()

    def serve():
        while theirs.recv():
            theirs.send(alone())

    def side_by_side():
        ours.send(True)
        alone()
        return ours.recv()

    def run():
        times, answers = {alone: [], shared: [], side_by_side: []}, set()
        for _ in range(turns):
            for contender, seconds in times.items():
                started = time.perf_counter()
                answers.add(contender())
                seconds.append(time.perf_counter() - started)
        return [round(statistics.median(seconds), 3) for seconds in times.values()], len(answers)

    multiprocessing.get_context("fork").Process(target=serve, daemon=True).start()
    return run


def netrel_core(case):
    """Solve the largest core, and return the predicted and the counted seconds."""
    from netrel.engines.choice import Candidate
    from netrel.engines.reduce.cores import reduce_problem
    from netrel.problem.series import SeriesElements
    from netrel.problem.statement import state_criterion
    from netrel.problem.variables import Tape
    from netrel.runtime.budget import Budget
    from netrel.runtime.runs import finish

    problem = state_criterion(*question(case)).problem
    reduced = reduce_problem(problem, Tape(with_conditionals=False), float("inf"), None)
    core = SeriesElements(reduced.series_elements).strip(
        max(reduced.cores, key=lambda each: len(each.edges))
    )
    candidate = Candidate(core, "sweep", Budget())

    def run():
        budget = Budget()
        finish(candidate.refine(budget, with_conditionals=False))
        return candidate.seconds, budget.meter.spent

    run()
    return run


def national_grid(arguments, name, availability):
    return str(arguments.graphs.resolve() / f"{name}.csv"), availability, TERMINALS[name], None


def require_exact(bench, label, found):
    bench.require(f"{label}: kind", "exact", found.answer[0], met=found.answer[0] == "exact")


def against_release(bench, arguments, ours, factor, *contender):
    label = label_of(contender[0])
    if python := arguments.release_python:
        old = bench.measure(f"the release, {label}", release_answer, *contender, python=python)
        bench.require_speedup(f"{label}: speed over the release", ours, old, factor)


def trees(bench, arguments):
    if arguments.graphs is None:
        print("the national grids are left out: give --graphs", file=sys.stderr)
        return
    for availability in 0.99, 0.875:
        case = national_grid(arguments, "osm_italy", availability)
        ours = bench.measure(label_of(case), netrel_answer, case, {})
        require_exact(bench, label_of(case), ours)
        if availability == 0.99:
            against_release(bench, arguments, ours, 10, case, {}, GRID12)
        else:
            error = abs(ours.answer[1] / ITALY_AT_0875 - 1)
            bench.require("osm_italy: known value", "< 1e-11", f"{error:.1e}", met=error < 1e-11)


def europe(bench, arguments):
    for availability in (0.99, 0.875) if arguments.graphs else ():
        case = national_grid(arguments, "osm_europe", availability)
        warm_up = national_grid(arguments, "osm_italy", availability)
        bench.measure(label_of(case), netrel_answer, case, {}, warm_up)


def small(bench, arguments):
    for case in SMALL:
        ours = bench.measure(label_of(case), netrel_answer, case, {})
        against_release(bench, arguments, ours, 0.9, case, {})


def stolen_seconds():
    """Return the time for which a virtual machine's host has withheld its cores, if Linux tells."""
    counts = Path("/proc/stat")
    return int(counts.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counts.exists() else 0


def on_two_cores(bench, label, target, *contender):
    before, started = stolen_seconds(), time.perf_counter()
    found = bench.measure(label, netrel_in_turns, *contender, cores=2)
    stolen = (stolen_seconds() - before) / (time.perf_counter() - started)
    (one, two, side_by_side), answers = found.answer
    measured = f"{one / two:.2f}x; two processes reach {2 * one / side_by_side:.2f}x"
    measured += f"; the host withheld {stolen:.0%} of a core"
    bench.require(
        f"{label}: two cores over one", f">= {target}x", measured, met=one >= target * two
    )
    digits = "the same" if answers == 1 else "differ"
    bench.require(f"{label}: the digits", "the same", digits, met=answers == 1)


def cores(bench, _):
    on_two_cores(bench, "grid 12", 1.6, GRID12, {"rtol": 0}, 11)


def sharing(bench, _):
    options = {"rtol": 0, "conditionals": True}
    on_two_cores(bench, "grid 12 with conditionals", 1.3, GRID12, options, 3)
    on_two_cores(bench, "multistate grid 7", 1.3, MULTISTATE7, {"rtol": 0}, 3)


def large(bench, _):
    for case, warm_up in zip(LARGE, [GRID12, MULTISTATE7], strict=True):
        label, options = label_of(case), {"time_limit": MOST_SECONDS, "workers": 2}
        found = bench.measure(label, netrel_answer, case, options, warm_up, cores=2)
        require_exact(bench, label, found)
        for what, figure, most in (
            ("s", found.wall_seconds, MOST_SECONDS),
            ("MB", found.peak_mb, MOST_MB),
        ):
            bench.require(f"{label}: {what}", f"<= {most}", f"{figure:.0f}", met=figure <= most)


def forecasts(bench, arguments):
    cases = list(FORECAST)
    if arguments.graphs:
        cases += [national_grid(arguments, name, 0.875) for name in list(TERMINALS)[:3]]
    if arguments.kdl:
        cases.append((str(arguments.kdl.resolve()), 0.99, (), None))
    hold_forecasts(bench, cases)


def unfitted(bench, _):
    hold_forecasts(bench, UNFITTED)


def hold_forecasts(bench, cases):
    for case in cases:
        found = bench.measure(label_of(case), netrel_core, case)
        ratios = [seconds / found.cpu_seconds for seconds in found.answer]
        bench.require(
            f"{label_of(case)}: predicted and counted over true time",
            f"1/{FACTOR} to {FACTOR}",
            ", ".join(f"{ratio:.2f}" for ratio in ratios),
            met=all(1 / FACTOR <= ratio <= FACTOR for ratio in ratios),
        )


def main():
    parts = {
        part.__name__: part
        for part in (trees, europe, small, cores, sharing, large, forecasts, unfitted)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)} (default: all)")
    parser.add_argument(
        "--release-python",
        default=os.environ.get("RELEASE_PYTHON"),
        metavar="PATH",
        help="an interpreter that has the release (default: $RELEASE_PYTHON)",
    )
    parser.add_argument("--graphs", type=Path, metavar="PATH", help="the folder of osm_*.csv")
    parser.add_argument("--kdl", type=Path, metavar="PATH", help="the Topology Zoo's Kdl.gml")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{', '.join(sorted(unknown))} is not one of {', '.join(parts)}")
    bench = Benchmark()
    for name in arguments.parts or parts:
        parts[name](bench, arguments)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
