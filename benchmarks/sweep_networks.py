"""The networks of `sweeps.py`.

A case is a network, its links' availability, the terminals (none for all nodes) and a demand. The
network is a file, one of netrel's generators with its size, or one of the `SHAPES`. That may be
followed by a kind of `ARCS`, and by "failing nodes".
"""

import random
import warnings
from pathlib import Path

import networkx as nx

CAPACITY = {0: 0.05, 1: 0.15, 2: 0.8}
NODE_AVAILABILITY = 0.97


def triangular(rows, columns):
    graph = nx.grid_2d_graph(rows, columns)
    graph.add_edges_from(
        ((r, c), (r + 1, c + 1)) for r in range(rows - 1) for c in range(columns - 1)
    )
    return graph


def sparse(nodes, chords):
    """Return a ring with random chords."""
    rng, graph = random.Random(0), nx.cycle_graph(nodes)
    while graph.number_of_edges() < nodes + chords:
        graph.add_edge(int(nodes * rng.random()), int(nodes * rng.random()))
    return graph


SHAPES = {"rectangle": nx.grid_2d_graph, "triangular": triangular, "sparse": sparse}

# What the nth link becomes: for each new link, whether it is reversed, and whether directed.
ARCS = {
    "": lambda n: [(False, False)],
    "forward arcs": lambda n: [(False, True)],
    "arcs both ways": lambda n: [(False, True), (True, True)],
    "some arcs": lambda n: [(False, n % 3 == 0)],
}


def label_of(case):
    name, availability, terminals, demand = case
    asked = f"demand {demand}" if demand else f"{len(terminals) or 'all'} nodes at {availability}"
    return f"{Path(name).stem}, {asked}"


def question(case):
    """Return the network and the criterion of a case."""
    import netrel as nr

    name, availability, terminals, demand = case
    links = {"capacity": CAPACITY} if demand else {"availability": availability}
    kind = name.rstrip("0123456789")
    if kind in ("grid", "complete"):
        net = getattr(nr.datasets, kind)(int(name.removeprefix(kind)), **links)
    elif name.split()[0] in SHAPES:
        net = shaped(nr.Network(), name, terminals, links)
    else:
        warnings.simplefilter("ignore")  # about parallel links
        net = nr.read(name, **links)
    return net, nr.Flow(*terminals, demand) if demand else nr.Connected(*terminals)


def shaped(net, name, terminals, links):
    """Fill a network after a name such as "triangular 6x8, some arcs, failing nodes"."""
    shape, *features = name.split(", ")
    kind, sizes = shape.split()
    graph = SHAPES[kind](*map(int, sizes.split("x")))
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    for node in sorted(graph):
        fails = "failing nodes" in features and node not in terminals
        net.add_node(node, **({"availability": NODE_AVAILABILITY} if fails else {}))
    arcs = ARCS[next((each for each in features if each in ARCS), "")]
    for number, ends in enumerate(
        sorted(sorted(ends) for ends in graph.edges if len(set(ends)) > 1)
    ):
        for is_reversed, directed in arcs(number):
            net.add_link(*ends[:: -1 if is_reversed else 1], directed=directed, **links)
    return net
