"""The palm tree: a depth-first search ordered and numbered as the search for splits needs.

Hopcroft and Tarjan search a second time, in the order that the first search finds. Here the
numbers and the route of that second search follow from the sizes of the subtrees, by sums.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netrel.graph.blocks import Neighbours
from netrel.runtime.arrays import Integers


@dataclass(frozen=True)
class PalmTree:
    """A simple biconnected graph as tree arcs (tail < head) and fronds (tail > head).

    Nodes are renumbered so that the root is 0 and the subtree of `v` is `v .. v + size[v] - 1`,
    with the subtree that is visited first numbered highest.
    """

    original: Integers  # each node's number in the given graph
    size: Integers
    low1: Integers  # the lowest node that a frond reaches from the subtree, or the node itself
    low2: Integers  # the second lowest
    tail: Integers  # the edges that leave a node stand together, in the order of the visit
    head: Integers
    starts_path: Integers
    tour: Integers  # the edges as they are visited, and ~arc for the way back over an arc


class _Search(NamedTuple):
    """What the first search finds, with the nodes numbered as it meets them."""

    original: Integers
    parent: Integers
    size: Integers
    low1: Integers
    low2: Integers
    fronds: Integers  # tail and head in turns


def palm_tree(neighbours: Neighbours, root: int) -> PalmTree:
    """Build the palm tree of a simple biconnected graph with at least three nodes."""
    found = _search(neighbours, root)
    size, nodes = found.size, np.arange(len(neighbours))
    if size[0] < len(nodes) or (found.low1[2:] >= found.parent[2:]).any():
        raise ValueError("the graph is not biconnected; split it into its blocks first")
    tail, head = _ordered_edges(found)
    is_arc = tail < head
    first = np.searchsorted(tail, nodes)

    def before(weights: Integers) -> Integers:
        """Sum for each edge the weights of the earlier edges of its tail."""
        earlier = np.cumsum(weights) - weights
        return earlier - earlier[first[tail]]

    def from_root(weights: Integers) -> Integers:
        """Sum for each node the weights of the arcs that lead to it."""
        changes = np.zeros(len(nodes) + 1, np.int64)
        changes[head[is_arc]] = weights[is_arc]
        np.subtract.at(changes, nodes + size, changes[:-1].copy())
        return np.cumsum(changes[:-1])

    # The children of a node take the numbers of its subtree from the top down.
    nodes_below = is_arc * size[head]
    number = from_root(size[tail] - before(nodes_below) - nodes_below)

    # A frond is one step of the tour. An arc is two, with the steps of its subtree between them.
    own_steps = np.append(0, np.cumsum(1 + is_arc))[np.append(first, len(tail))]
    steps = 1 + is_arc * (1 + own_steps[head + size[head]] - own_steps[head])
    wait = before(steps)
    start = from_root(wait + 1)[tail] + wait
    edges, tour = np.arange(len(tail)), np.empty(own_steps[-1], np.int64)
    tour[start + steps - 1] = ~edges
    tour[start] = edges

    old = np.argsort(number)
    return PalmTree(
        original=found.original[old],
        size=size[old],
        low1=number[found.low1[old]],
        low2=number[found.low2[old]],
        tail=number[tail],
        head=number[head],
        starts_path=(wait > 0) | (edges == 0),
        tour=tour,
    )


def _search(neighbours: Neighbours, root: int) -> _Search:
    """Search depth first, for each subtree's size and its two low points."""
    number = [-1] * (max(neighbours) + 1)
    number[root] = node = lowest = second = 0
    original, parent = [root], [0]
    size, low1, low2 = ([0] * len(neighbours) for _ in range(3))
    fronds: list[int] = []
    pending, path = iter(neighbours[root]), []
    while True:
        for neighbour in pending:
            if (other := number[neighbour]) < 0:
                path.append((pending, lowest, second))
                parent.append(node)
                number[neighbour] = node = lowest = second = len(original)
                original.append(neighbour)
                pending = iter(neighbours[neighbour])
                break
            if other < parent[node]:
                fronds += (node, other)
                if other < lowest:
                    lowest, second = other, lowest
                elif lowest < other < second:
                    second = other
        else:
            size[node], low1[node], low2[node] = len(original) - node, lowest, second
            if not path:
                found = original, parent, size, low1, low2, fronds
                return _Search(*(np.fromiter(each, np.int64, len(each)) for each in found))
            # Back at the parent, the two lowest of its points and the child's count.
            node = parent[node]
            pending, own_lowest, own_second = path.pop()
            if own_lowest < lowest:
                lowest, second = own_lowest, lowest
            elif lowest < own_lowest < second:
                second = own_lowest
            if own_second < second:
                second = own_second


def _ordered_edges(found: _Search) -> tuple[Integers, Integers]:
    """Return tails and heads, sorted by the tail and then by how near the root an edge leads."""
    count = len(found.parent)
    tail = np.append(found.parent[1:], found.fronds[::2])
    head = np.append(np.arange(1, count), found.fronds[1::2])
    rank = np.where(
        head < tail, 3 * head + 1, 3 * found.low1[head] + 2 * (found.low2[head] >= tail)
    )
    order = np.argsort(3 * count * tail + rank, kind="stable")
    return tail[order], head[order]
