"""What the shape of a graph tells: its branches, and whether a small block has nothing to reduce.

A *branch* is a part that has only plain nodes inside, and meets the rest in two poles. A hub is
joined to the other nodes, and the branches are the split components that stay clear of it. (One
with the hub as a pole is a block module.) Small blocks come in few shapes, which are remembered.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import TypeAlias

from netrel.engines.reduce.workspace import Pair
from netrel.graph.blocks import Neighbours, nodes_of_blocks
from netrel.graph.spqr import split_components
from netrel.problem.statement import Problem
from netrel.problem.variables import UNLIMITED, Level

Branch: TypeAlias = tuple[Pair, list[int]]
"""Its poles, and the nodes inside that are not inside a smaller branch."""

_MOST_NODES = 16
_MOST_SHAPES = 1024
_WITHOUT_CAPACITY = itemgetter(0, 1, 2)


def find_branches(neighbours: Neighbours, special: Iterable[int]) -> list[Branch]:
    """Return the branches that have no `special` node inside, each after those that it holds."""
    hub = max(neighbours) + 1
    graph = _with_hub(neighbours, special, hub)
    blocks = [nodes for nodes in nodes_of_blocks(graph) if len(nodes) > 3 and nodes[0] == hub]
    branches: list[Branch] = []
    for nodes in blocks:
        if len(nodes) == len(graph) > _MOST_NODES:
            return _branches(graph, hub)
        number = {node: index for index, node in enumerate(nodes)}
        block = [[number[other] for other in graph[node] if other in number] for node in nodes[1:]]
        search = _remembered_branches if len(nodes) <= _MOST_NODES else _numbered_branches
        branches += (
            ((nodes[start], nodes[end]), [nodes[index] for index in inner])
            for (start, end), inner in search(tuple(map(tuple, block)))
        )
    return branches


def _with_hub(neighbours: Neighbours, special: Iterable[int], hub: int) -> Neighbours:
    """Return the nodes that may lie inside a branch, their other neighbours, and first the hub.

    A node that is next to three that lie inside no branch lies inside none itself.
    """
    outside = list(special)
    spokes: list[int] = []
    graph = {hub: spokes, **neighbours}
    for node in outside:
        del graph[node]
    sides: dict[int, int] = {}
    for node in outside:
        for other in neighbours[node]:
            if other in graph:
                sides[other] = sides.get(other, 0) + 1
                if sides[other] == 3:
                    del graph[other]
                    outside.append(other)
    rim = {node: [other for other in neighbours[node] if other in graph] for node in outside}
    for node, near in rim.items():
        if near:
            graph[node] = [*near, hub]
            spokes.append(node)
    return graph


def _branches(block: Neighbours, hub: int) -> list[Branch]:
    pieces, tail, head = split_components(block, hub)
    branches = []
    for piece in pieces[:-1]:
        if hub not in (poles := (tail[piece[-1]], head[piece[-1]])):
            nodes = {*map(tail.__getitem__, piece), *map(head.__getitem__, piece)}
            if len(nodes) > 2:  # parallel edges are summed as they are added
                branches.append((poles, sorted(nodes.difference(poles))))
    return branches


def _numbered_branches(rows: tuple[tuple[int, ...], ...]) -> list[Branch]:
    """Return the branches, given the neighbours of the nodes 1, 2, ... The hub is node 0."""
    block = dict(enumerate(rows, start=1))
    return _branches({0: [node for node, near in block.items() if 0 in near], **block}, 0)


_remembered_branches = lru_cache(maxsize=_MOST_SHAPES)(_numbered_branches)


def is_core(block: Problem) -> bool:
    """Whether a small block of a reduced graph plainly has nothing to reduce by itself either."""
    if block.node_count > _MOST_NODES:
        return False
    if block.terminals is None and not _keeps_its_levels(block):
        return False
    edges = tuple(map(_WITHOUT_CAPACITY, block.edges))
    special = tuple(block.terminals or block.injections)
    return _is_rigid(edges, special, block.terminals is not None)


def _keeps_its_levels(block: Problem) -> bool:
    """Whether the injections are fixed, and every capacity that has a limit is below the demand."""
    demand: Level = 0
    for group in block.injections.values():
        if len(group) > 1 or len(group[0].levels) > 1:
            return False
        if (level := group[0].levels[0]) < 0:
            demand -= level
    highest: Level = 0
    levels: Sequence[Level] = ()
    for edge in block.edges:
        if edge.capacity.levels != levels:
            levels = edge.capacity.levels
            for level in levels:
                if highest < level < UNLIMITED:
                    highest = level
    return 0 < highest < demand


@lru_cache(maxsize=_MOST_SHAPES)
def _is_rigid(
    edges: tuple[tuple[int, int, bool], ...], special: tuple[int, ...], is_connection: bool
) -> bool:
    """Whether a block is undirected, no rule at one node applies, and its only branch is itself."""
    neighbours: dict[int, list[int]] = {}
    for tail, head, directed in edges:
        if directed or head in neighbours.setdefault(tail, []):
            return False
        neighbours[tail].append(head)
        neighbours.setdefault(head, []).append(tail)
    for node, near in neighbours.items():
        if len(near) < (2 if node in special else 3):
            return False
        if is_connection and len(near) == 2 and all(other in special for other in near):
            return False
    return all(
        len(inner) + 2 == len(neighbours) and end not in neighbours[start]
        for (start, end), inner in find_branches(neighbours, special)
    )
