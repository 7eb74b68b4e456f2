"""Minimal cuts: listed against igraph's `all_st_cuts`, and counted against Graphillion."""

import random
import sys

from connectivity import apart
from harness import ROOT, Benchmark, command_line

# The network, its terminals and the number of their minimal cuts.
GRID6 = "grid6", (0, 35), 592_912
GERMANY50 = "sndlib/germany50", (7, 26), 209_398_495


def link_ends(name):
    """Return a network's links as pairs of numbers, in a good order for a diagram."""
    import netrel as nr
    from netrel.graph.order import link_order

    net = nr.datasets.grid(6) if name == "grid6" else nr.datasets.load(name)
    number = {node: index for index, node in enumerate(sorted(net.nodes))}
    ends = [(number[link.source], number[link.target]) for link in net.links.values()]
    order = link_order(len(number), ends, growth=3.5, sweep_cost=1e-5)
    return [ends[index] for index in order.edges]


def netrel_cuts(ends, terminals, listing):
    """The links are shuffled, so the time includes finding an order."""
    import netrel as nr

    net = nr.Network()
    for pair in random.Random(1).sample(ends, len(ends)):
        net.add_link(*pair, availability=0.9)

    def run():
        family = nr.cut_sets(net, nr.Connected(*terminals), workers=1)
        return sum(1 for _ in family) if listing else family.count

    run()
    return run


def igraph_cuts(ends, terminals):
    """Igraph takes directed graphs only, so each link is two arcs."""
    import igraph

    graph = igraph.Graph(ends).as_directed()
    return lambda: len(graph.all_st_cuts(*terminals))


def graphillion_cuts(ends, terminals, way):
    """Count the minimal sets that meet every path, or the splits in two that part the terminals."""
    from graphillion import GraphSet, Universe

    Universe.set_universe([tuple(pair) for pair in ends], traversal="as-is")
    if way == "hitting sets":
        return lambda: GraphSet.paths(*terminals).hitting().minimal().len()
    groups = [[terminal] for terminal in terminals]
    return lambda: GraphSet.graphs(vertex_groups=groups, graphset=GraphSet.partitions(2, 2)).len()


def counted(benchmark, expected, label, contender, *arguments, python=None):
    found = benchmark.measure(label, contender, *arguments, python=python)
    if found is not None:
        benchmark.require(label, f"{expected:,}", f"{found.answer:,}", met=found.answer == expected)
    return found


def list_grid(benchmark):
    name, terminals, count = GRID6
    case = apart(link_ends, name), terminals
    peer = counted(benchmark, count, "grid 6, igraph", igraph_cuts, *case)
    for label, listing in ("the family", False), ("every set", True):
        ours = counted(benchmark, count, f"grid 6, netrel, {label}", netrel_cuts, *case, listing)
        benchmark.require_speedup(f"grid 6, {label}: speed over igraph", ours, peer, 20)


def count_germany50(benchmark, python):
    name, terminals, count = GERMANY50
    case = apart(link_ends, name), terminals
    ours = counted(benchmark, count, "germany50, netrel", netrel_cuts, *case, False)
    runs = [
        counted(
            benchmark,
            count,
            f"germany50, Graphillion, {way}",
            graphillion_cuts,
            *case,
            way,
            python=python,
        )
        for way in ("hitting sets", "partitions")
    ]
    peer = min(filter(None, runs), key=lambda run: run.cpu_seconds, default=None)
    benchmark.require_speedup("germany50: speed over Graphillion", ours, peer, 0.5)


def main():
    options = command_line(__doc__, "graphillion")
    sys.path.insert(0, str(ROOT))
    benchmark = Benchmark()
    list_grid(benchmark)
    count_germany50(benchmark, options.graphillion_python)
    return benchmark.report()


if __name__ == "__main__":
    sys.exit(main())
