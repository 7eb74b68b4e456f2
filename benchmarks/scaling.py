"""Long networks with structure: ten times the links should take about ten times as long."""

import random
import sys

from harness import Benchmark, command_line

SIZES = 10_000, 100_000
MOST_GROWTH = 15
CAPACITY = {0: 1e-6, 1: 9e-6, 2: 1 - 1e-5}


def feeder(net, links):
    """A random tree, with a demand at each node, fed from its root."""
    import netrel as nr

    rng = random.Random(1)
    net.add_supply(0)
    for node in range(1, links + 1):
        net.add_link(max(0, node - rng.randint(1, 5)), node, links, unavailability=1e-6)
        net.add_demand(node, 1)
    return nr.Supplied()


def blocks(net, links):
    """Multistate bridges in series."""
    import netrel as nr

    end = 3 * (links // 5)
    for start in range(0, end, 3):
        for tail, head in ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3)):
            net.add_link(start + tail, start + head, CAPACITY)
    return nr.Flow(0, end, 3)


def ladder(net, links):
    """Two-terminal connectivity between opposite corners."""
    import netrel as nr

    rungs = links // 3 + 1
    for rung in range(rungs):
        net.add_link(2 * rung, 2 * rung + 1, availability=0.999)
        for node in (2 * rung, 2 * rung + 1) if rung else ():
            net.add_link(node - 2, node, availability=0.999)
    return nr.Connected(0, 2 * rungs - 1)


def netrel_shape(shape, links):
    import netrel as nr

    def solver(links):
        net = nr.Network()
        criterion = globals()[shape](net, links)

        def run():
            found = nr.reliability(net, criterion, rtol=0, workers=1).unreliability
            return float(found) if found.kind == "exact" else None

        return run

    solver(300)()
    return solver(links)


def main():
    command_line(__doc__)
    bench = Benchmark()
    for shape in ("feeder", "blocks", "ladder"):
        small, large = (bench.measure(f"{shape}, {n} links", netrel_shape, shape, n) for n in SIZES)
        growth = large.cpu_seconds / small.cpu_seconds
        met = growth < MOST_GROWTH and None not in (small.answer, large.answer)
        bench.require(f"{shape}: exact, growth", f"< {MOST_GROWTH}x", f"{growth:.1f}x", met=met)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
