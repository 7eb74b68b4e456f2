"""The connectivity sweep against Graphillion and RePyability, and on large known cases."""

import argparse
import math
import os
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import ROOT, Benchmark

WIDE_RTOL = 1e-3
WIDE_SECONDS = 60
WIDE_MB = 4000

# The network, its links' availability, the terminals (none for all nodes) and the unreliability.
GRID11 = ("grid11", 0.9, ()), 0.09126333811201659
GRID10_CORNERS = ("grid10", 0.9, (0, 99)), 0.024338376858442014
KDL_UNRELIABILITY = 1 - 0.41992753226636503
KNOWN = [
    (("grid10", 0.9, ()), 0.0856789532051981),
    (("grid12", 0.9, ()), 0.09699726486257784),
    (("complete12", 0.9, ()), 1.2000000052800022e-10),
]
GRID14 = 4.577962181e-4, 4.577962182e-4


def link_ends(name):
    """Return the links of a generated network or of a file, as pairs of numbers."""
    import netrel as nr

    if name.startswith("grid"):
        net = nr.datasets.grid(int(name.removeprefix("grid")))
    elif name.startswith("complete"):
        net = nr.datasets.complete(int(name.removeprefix("complete")))
    else:
        net = nr.read(name)
    number = {node: index for index, node in enumerate(net.nodes)}
    return [(number[link.source], number[link.target]) for link in net.links.values()]


def netrel_connected(name, availability, terminals, rtol=0):
    """The links and the names of the nodes are shuffled."""
    import netrel as nr

    rng = random.Random(1)
    ends = link_ends(name)
    rng.shuffle(ends)
    nodes = 1 + max(map(max, ends))
    names = rng.sample(range(nodes), nodes)
    net = nr.Network()
    for source, target in ends:
        net.add_link(names[source], names[target], availability=availability)
    criterion = nr.Connected(*(names[terminal] for terminal in terminals))
    nr.reliability(nr.datasets.grid(9, availability=0.99), nr.Connected(), rtol=1e-3, workers=1)

    def run():
        found = nr.reliability(net, criterion, rtol=rtol, workers=1).unreliability
        return found.lower, found.upper

    return run


def graphillion_connected(ends, availability, terminals):
    """Graphillion takes the links in the given order. It needs parallel ones merged."""
    from graphillion import GraphSet, Universe

    down = {}
    for pair in map(tuple, map(sorted, ends)):
        if pair[0] != pair[1]:
            down[pair] = down.get(pair, 1.0) * (1 - availability)
    chances = {pair: 1 - chance for pair, chance in down.items()}
    terminals = terminals or sorted({node for pair in down for node in pair})
    Universe.set_universe(list(down), traversal="as-is")
    return lambda: 1 - GraphSet.reliability(chances, terminals)


def repyability_connected(ends, availability, terminals):
    """RePyability chooses its own order; on a grid it sweeps by diagonals."""
    from repyability.network import Network
    from surpyval import FixedEventProbability

    model = FixedEventProbability.from_params(1 - availability)
    links = {f"link{index}": (*pair, model) for index, pair in enumerate(ends)}
    return lambda: float(Network(links, *terminals).ff())


def peer_orders(name):
    """Return good orders of a network's links, by name. The time to find them is not counted."""
    from netrel.graph.order import link_order

    ends = link_ends(name)
    found = link_order(1 + max(map(max, ends)), ends, growth=3.5, sweep_cost=1e-5)
    orders = {"netrel's order": [ends[index] for index in found.edges]}
    if name.startswith("grid"):
        orders["by rows"] = ends
    return orders


def apart(function, *arguments):
    """Call a function in another process, since contenders inherit this one's peak memory."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def require_value(benchmark, label, found, expected):
    if found is not None:
        figures = found.answer if isinstance(found.answer, list) else [found.answer]
        error = max(abs(figure / expected - 1) for figure in figures)
        benchmark.require(
            f"{label}: relative error", "<= 1e-11", f"{error:.1e}", met=error <= 1e-11
        )


def against_graphillion(benchmark, label, case, expected, factor, python):
    """Return our measurement and that of Graphillion with its fastest order."""
    ours = benchmark.measure(f"{label}, netrel", netrel_connected, *case)
    require_value(benchmark, f"{label}, netrel", ours, expected)
    runs = [
        benchmark.measure(
            f"{label}, Graphillion, {order}", graphillion_connected, ends, *case[1:], python=python
        )
        for order, ends in apart(peer_orders, case[0]).items()
    ]
    peer = min(filter(None, runs), key=lambda run: run.cpu_seconds, default=None)
    require_value(benchmark, f"{label}, Graphillion", peer, expected)
    benchmark.require_speedup(f"{label}: speed over Graphillion", ours, peer, factor)
    return ours, peer


def compare_with_peers(benchmark, options):
    python = options.graphillion_python
    ours, peer = against_graphillion(benchmark, "grid 11", *GRID11, 3, python)
    if peer is not None:
        share = ours.extra_mb / peer.extra_mb
        label = "grid 11: share of Graphillion's memory"
        benchmark.require(label, "<= 0.2", f"{share:.3f}", met=share <= 0.2)

    label, (case, expected) = "grid 10, corners", GRID10_CORNERS
    ours, _ = against_graphillion(benchmark, label, case, expected, 10, python)
    arguments = apart(link_ends, case[0]), *case[1:]
    peer = benchmark.measure(
        f"{label}, RePyability",
        repyability_connected,
        *arguments,
        python=options.repyability_python,
    )
    require_value(benchmark, f"{label}, RePyability", peer, expected)
    benchmark.require_speedup(f"{label}: speed over RePyability", ours, peer, 2)

    if options.kdl is None:
        print("Kdl is left out: give --kdl", file=sys.stderr)
    else:
        case = str(options.kdl.resolve()), 0.99, ()
        against_graphillion(benchmark, "Kdl", case, KDL_UNRELIABILITY, 5, python)


def check_large_cases(benchmark):
    for case, expected in KNOWN:
        require_value(
            benchmark, case[0], benchmark.measure(case[0], netrel_connected, *case), expected
        )

    lower, upper = benchmark.measure("grid14", netrel_connected, "grid14", 0.99, (), 1e-10).answer
    overlaps = lower <= GRID14[1] and upper >= GRID14[0] and math.isclose(lower, upper)
    benchmark.require("grid14: bounds", f"meet {GRID14}", f"{lower:.10e}", met=overlaps)

    wide = benchmark.measure("grid20", netrel_connected, "grid20", 0.99, (), WIDE_RTOL)
    width = wide.answer[1] / wide.answer[0] - 1
    for label, measured, most in [
        ("relative width", width, WIDE_RTOL),
        ("seconds", wide.cpu_seconds, WIDE_SECONDS),
        ("peak MB", wide.peak_mb, WIDE_MB),
    ]:
        benchmark.require(f"grid20: {label}", f"<= {most}", f"{measured:.3g}", met=measured <= most)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for peer in "graphillion", "repyability":
        default = os.environ.get(f"{peer.upper()}_PYTHON")
        about = f"an interpreter that has {peer}"
        parser.add_argument(f"--{peer}-python", default=default, metavar="PATH", help=about)
    parser.add_argument("--kdl", type=Path, metavar="PATH", help="the Topology Zoo's Kdl.gml")
    options = parser.parse_args()
    sys.path.insert(0, str(ROOT))
    benchmark = Benchmark()
    compare_with_peers(benchmark, options)
    check_large_cases(benchmark)
    return benchmark.report()


if __name__ == "__main__":
    sys.exit(main())
