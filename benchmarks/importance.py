"""The importance of every component, against the cost of one reliability."""

import sys

from harness import Benchmark, command_line

CASES = ("rts79", "grid 10, corners", "multistate grid 6", "germany50")
MOST_COST = 4


def netrel_question(question, case):
    import netrel as nr

    options = {"rtol": 0, "workers": 1}
    if case == "rts79":
        problem, options["rtol"] = [nr.datasets.load(case)], 1e-5
    elif case == "germany50":
        problem = nr.datasets.load("sndlib/germany50", availability=0.99), nr.Connected()
    elif case == "grid 10, corners":
        problem = nr.datasets.load("grid10"), nr.Connected(0, 99)
    else:
        net = nr.Network()
        for link in nr.datasets.load("grid6").links.values():
            net.add_link(link.source, link.target, {0: 0.05, 1: 0.15, 2: 0.8})
        problem = net, nr.Flow(0, 35, 3)

    def run():
        found = getattr(nr, question)(*problem, **options)
        return float(
            found.attrs["unreliability"] if question == "importance" else found.unreliability
        )

    run()
    return run


def main():
    command_line(__doc__)
    bench = Benchmark()
    for case in CASES:
        one, every = (
            bench.measure(f"{case}: {question}", netrel_question, question, case)
            for question in ("reliability", "importance")
        )
        cost = every.cpu_seconds / one.cpu_seconds
        bench.require(f"{case}: cost", f"<= {MOST_COST}x", f"{cost:.2f}x", met=cost <= MOST_COST)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
