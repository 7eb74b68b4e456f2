"""The flow sweep on multistate grids, against the decision diagrams of relibmss."""

import functools
import operator
import random
import sys

from harness import Benchmark, command_line

CAPACITY = {0: 0.05, 1: 0.15, 2: 0.8}
KNOWN = {(5, 3): 0.242383699332738, (6, 2): 0.0394311052312725, (6, 3): 0.242164954442453}
MOST_SECONDS = 60


def grid_links(side):
    """Row by row: each node's link to the right, then its link downwards."""
    steps = [(node, node + step) for node in range(side * side) for step in (1, side)]
    return [(a, b) for a, b in steps if b < side * side and (b - a == side or b % side)]


def netrel_grid(side, demand):
    """The links and the node names are shuffled, so the order has to be found."""
    import netrel as nr

    def solver(side):
        rng = random.Random(side)
        names = rng.sample(range(side * side), side * side)
        links = grid_links(side)
        net = nr.Network()
        for a, b in rng.sample(links, len(links)):
            net.add_link(names[a], names[b], CAPACITY)
        criterion = nr.Flow(names[0], names[-1], demand)

        def run():
            found = nr.reliability(net, criterion, rtol=0, workers=1).unreliability
            return float(found) if found.kind == "exact" else None

        return run

    solver(5)()
    return solver(side)


def minimal_cuts(side):
    """Return the links that leave each connected set of nodes whose complement is connected."""
    links = grid_links(side)
    nodes = frozenset(range(side * side))
    near = {node: {a + b - node for a, b in links if node in (a, b)} for node in nodes}

    def source_side(region):
        reached, stack = {max(nodes)}, [max(nodes)]
        while stack:
            fresh = near[stack.pop()] - region - reached
            reached |= fresh
            stack += fresh
        return nodes - reached

    regions = [source_side({0})]
    seen = set(regions)
    for region in regions:
        for node in sorted(set().union(*map(near.get, region)) - region - {max(nodes)}):
            if (larger := source_side(region | {node})) not in seen:
                seen.add(larger)
                regions.append(larger)
    return [
        [index for index, (a, b) in enumerate(links) if (a in region) != (b in region)]
        for region in regions
    ]


def relibmss_grid(side, demand):
    """Every minimal cut must carry the demand. The cuts and the order are given, not timed.

    Joining similar cuts pairwise, in reversed row order, was the fastest of 16 ways on grid 4.
    """
    import relibmss

    def solver(side):
        cuts = sorted(minimal_cuts(side), key=lambda cut: cut[::-1])
        names = [f"link{index}" for index in range(len(grid_links(side)))]

        def run():
            system = relibmss.MSS()
            links = [system.defvar(name, len(CAPACITY)) for name in names]
            system.set_varorder(names[::-1])
            sums = [functools.reduce(operator.add, [links[index] for index in cut]) for cut in cuts]
            terms = [total >= demand for total in sums]
            while len(terms) > 1:
                terms = [system.And(terms[at : at + 2]) for at in range(0, len(terms), 2)]
            diagram = system.getmdd(terms[0])
            return diagram.prob({name: list(CAPACITY.values()) for name in names}, [0])

        return run

    solver(3)()
    return solver(side)


def require_known(bench, label, answer, known):
    gap = float("inf") if answer is None else abs(answer / known - 1)
    bench.require(f"{label}: known value", "< 1e-11", f"{gap:.1e}", met=gap < 1e-11)


def main():
    options = command_line(__doc__, "relibmss")
    bench = Benchmark()
    ours = {}
    for case in [*KNOWN, (7, 2)]:
        label = "netrel, grid {}, demand {}".format(*case)
        ours[case] = bench.measure(label, netrel_grid, *case)
        if case in KNOWN:
            require_known(bench, label, ours[case].answer, KNOWN[case])

    label = "relibmss, grid 5, demand 3"
    peer = bench.measure(label, relibmss_grid, 5, 3, python=options.relibmss_python)
    bench.require_speedup("grid 5, demand 3: speed over relibmss", ours[5, 3], peer, 100)
    if peer is not None:
        require_known(bench, label, peer.answer, KNOWN[5, 3])

    large = ours[7, 2]
    in_time = large.answer is not None and large.cpu_seconds < MOST_SECONDS
    required, measured = f"< {MOST_SECONDS} s", f"{large.cpu_seconds:.1f} s"
    bench.require("grid 7, demand 2: exact", required, measured, met=in_time)
    return bench.report()


if __name__ == "__main__":
    sys.exit(main())
