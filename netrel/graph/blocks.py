"""The blocks (biconnected components) of a graph, in linear time and without recursion.

The method is the depth-first search with low points of Hopcroft and Tarjan (1973).
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

Neighbours: TypeAlias = Mapping[int, Iterable[int]]
"""The nodes next to each node of an undirected graph."""


def neighbours_of(node_count: int, ends: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    """Return the graph that has an edge between each pair of `ends`."""
    neighbours: dict[int, list[int]] = {node: [] for node in range(node_count)}
    for tail, head in ends:
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    return neighbours


def nodes_of_blocks(neighbours: Neighbours) -> list[list[int]]:
    """Return the nodes of each block. A node is in only one block in which it is not the first.

    >>> nodes_of_blocks({0: [1, 2], 1: [0, 2], 2: [0, 1, 3], 3: [2], 4: []})
    [[2, 3], [0, 1, 2]]
    """
    blocks: list[list[int]] = []
    place = [-1] * (max(neighbours, default=0) + 1)  # where a node was put in `unfinished`
    for node in neighbours:
        if place[node] >= 0:
            continue
        place[node] = low = 0
        unfinished, pending, path = [node], iter(neighbours[node]), []
        while True:
            for other in pending:
                if (reached := place[other]) < 0:
                    path.append((node, pending, low))
                    place[other] = low = len(unfinished)
                    unfinished.append(other)
                    node, pending = other, iter(neighbours[other])
                    break
                if reached < low:
                    low = reached
            else:
                if not path:
                    break
                child, reached = node, low
                node, pending, low = path.pop()
                # If nothing below the child reaches above the node, a block is complete.
                if reached >= place[node]:
                    blocks.append([node, *unfinished[place[child] :]])
                    del unfinished[place[child] :]
                elif reached < low:
                    low = reached
    return blocks


def find_blocks(node_count: int, ends: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Return the edge indices of each block of a multigraph.

    A bridge is a block of one edge, and a self-loop is in no block.

    >>> find_blocks(4, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 3)])
    [[3], [0, 1, 2]]
    """
    blocks = nodes_of_blocks(neighbours_of(node_count, ends))
    home = [len(blocks)] * node_count
    for index, nodes in enumerate(blocks):
        for node in nodes[1:]:
            home[node] = index
    edges: list[list[int]] = [[] for _ in blocks]
    for edge, (tail, head) in enumerate(ends):
        if tail != head:  # a block is complete before the one that holds its first node
            edges[min(home[tail], home[head])].append(edge)
    return edges
