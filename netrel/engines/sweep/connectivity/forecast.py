"""The states to expect on a frontier, or on the boundary of a subtree.

The constants are fitted to the layers of grids, complete, random and planar graphs, and real
networks. Without arcs, nearly all their totals are within a factor of 3. With arcs only two in
three are, so pilot runs correct the longer sweeps.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from netrel.problem.statement import Edge, Problem
from netrel.runtime.arrays import Floats, Integers

_WIDEST = 64
"""Wider frontiers are just as hopeless."""

# What adds to the logarithm of the states: once, and for each node of the frontier.
_BASE = 0.55
_MARKS, _MARKS_RATE = 0.24, 0.49
_SWITCH = 0.21
_SPARSE, _SPARSE_RATE = -1.07, 0.67
_ARCS, _ARCS_NODE, _EXIT, _ENTRY, _ENTRY_BY_ARC = 0.66, -1.87, 1.11, 1.04, 0.21
_CROSSING = 1.18
_MANY_LINKS = 1000


class Frontiers(NamedTuple):
    """For each of some frontiers: its nodes, and the `links` and the terminals behind it.

    `terminals` and `switches` count those among its own nodes. So do `exits`, by which a path can
    leave the links behind the frontier, and `entries`, by which one can come back to them.
    """

    sizes: Integers
    links: Integers
    terminals_behind: Floats
    terminals: Floats
    switches: Floats
    exits: Floats
    entries: Floats


class Shape(NamedTuple):
    """What the states depend on besides the frontier. The shares are of the nodes or the edges."""

    nodes: int
    mean_degree: float
    terminal_share: float
    switch_share: float
    directed_share: float
    one_way_share: float

    def crossing(self, width: int) -> float:
        """Return how far a sweep is from only the partitions that do not cross (0) to all (1).

        A planar graph has the former, and a width of about the root of its number of nodes.
        """
        return min(1.0, max(0.0, _CROSSING * (width / math.sqrt(self.nodes) - 1)))

    def states(self, frontiers: Frontiers, crossing: float) -> Floats:
        """Return the expected states of some frontiers."""
        sizes = np.minimum(frontiers.sizes, _WIDEST)
        planar, extra = _log_partitions()
        logarithms = _BASE + (planar + crossing * extra)[sizes] + _SWITCH * frontiers.switches
        # A block without a terminal on the frontier may or may not hold one behind it.
        unmarked = np.maximum(sizes - frontiers.terminals, 0)
        marks = -_MARKS * unmarked * np.expm1(-_MARKS_RATE * frontiers.terminals_behind)
        # A few links cannot make all partitions.
        each = _SPARSE * np.exp(-_SPARSE_RATE * frontiers.links / np.maximum(sizes, 1))
        if self.directed_share:  # a state says which entries reach which exits
            entry = _ENTRY + _ENTRY_BY_ARC * self.directed_share
            ways = _EXIT * frontiers.exits + entry * frontiers.entries
            each += _ARCS_NODE + ways / np.maximum(frontiers.sizes, 1)
            logarithms += _ARCS
        return np.asarray(np.maximum(np.exp(logarithms + marks + each * sizes), 2.0))

    def typical(self, sizes: Integers) -> Frontiers:
        """Return frontiers in the middle of a large graph of this shape."""
        links = np.full(len(sizes), _MANY_LINKS)
        behind = np.full(len(sizes), self.terminal_share * self.nodes / 2)
        terminals, switches = np.outer([self.terminal_share, self.switch_share], sizes)
        exits, entries = np.outer([1.0, 1 - self.one_way_share / 2], sizes)
        return Frontiers(sizes, links, behind, terminals, switches, exits, entries)


def shape_of(problem: Problem, usable: Sequence[int]) -> Shape:
    """Return the shape of a problem's usable edges."""
    edges = [problem.edges[index] for index in usable]
    ends = [(edge.tail, edge.head) for edge in edges]
    nodes = {node for pair in ends for node in pair}
    pairs = len({(min(pair), max(pair)) for pair in ends})
    ways = len({*ends, *((edge.head, edge.tail) for edge in edges if not edge.directed)})
    return Shape(
        nodes=len(nodes),
        mean_degree=2 * pairs / len(nodes),
        terminal_share=len(set(problem.terminals or ())) / len(nodes),
        switch_share=len(nodes.intersection(problem.switches)) / len(nodes),
        directed_share=sum(edge.directed for edge in edges) / len(edges),
        one_way_share=2 - ways / pairs,
    )


def frontiers_along(problem: Problem, order: Sequence[int], sizes: Sequence[int]) -> Frontiers:
    """Return the frontier after each edge of an order, whose `sizes` are known."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    for turn, index in enumerate(order):
        for node in problem.edges[index][:2]:
            first.setdefault(node, turn)
            last[node] = turn
    behind, terminals, switches = changes = [[0.0] * len(order) for _ in range(3)]
    for node in set(problem.terminals or ()):
        behind[last[node]] += 1
    for counts, nodes in (terminals, set(problem.terminals or ())), (switches, problem.switches):
        for node in first.keys() & nodes:
            counts[first[node]] += 1
            counts[last[node]] -= 1
    edges, ways = [problem.edges[index] for index in order], np.array([sizes, sizes], np.float64)
    if any(edge.directed for edge in edges):
        ways = _exits_and_entries(edges)
    links = np.arange(1, len(order) + 1)
    return Frontiers(np.array(sizes), links, *np.cumsum(changes, axis=1), *ways)


def _exits_and_entries(edges: list[Edge]) -> Floats:
    """Count after each edge the nodes with a way in behind and one out ahead, and the reverse."""
    ways_out: dict[int, list[int]] = {}
    ways_in: dict[int, list[int]] = {}
    for turn, (tail, head, directed, _) in enumerate(edges):
        for start, end in [(tail, head), (head, tail)][: 1 if directed else 2]:
            ways_out.setdefault(start, []).append(turn)
            ways_in.setdefault(end, []).append(turn)
    changes = np.zeros((2, len(edges)))
    for counts, (behind, ahead) in zip(
        changes, [(ways_in, ways_out), (ways_out, ways_in)], strict=True
    ):
        for node in behind.keys() & ahead.keys():
            if behind[node][0] < ahead[node][-1]:
                counts[behind[node][0]] += 1
                counts[ahead[node][-1]] -= 1
    return np.asarray(changes.cumsum(axis=1))


@cache
def _log_partitions() -> tuple[Floats, Floats]:
    """Return the logarithms of Catalan's numbers, and what those of Bell's are more."""
    catalan = [math.log(math.comb(2 * size, size) // (size + 1)) for size in range(_WIDEST + 1)]
    row, bell = [1], []
    for _ in catalan:
        bell.append(math.log(row[0]))
        row = [*accumulate(row, initial=row[-1])]
    return np.array(catalan), np.subtract(bell, catalan)
