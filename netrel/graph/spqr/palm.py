"""The palm tree: a depth-first search ordered and numbered as the search for splits needs."""

from collections.abc import Sequence
from dataclasses import dataclass

from netrel.graph.blocks import incident_edges


@dataclass(frozen=True)
class PalmTree:
    """A simple biconnected graph as tree arcs (tail < head) and fronds (tail > head).

    Nodes are renumbered so that the root is 0 and the subtree of `v` is `v .. v + size[v] - 1`,
    with the subtree that is visited first numbered highest. Edges keep their indices.
    """

    original: list[int]  # each node's number in the given graph
    parent: list[int]
    size: list[int]
    low1: list[int]  # the lowest node that a frond reaches from the subtree, or the node itself
    low2: list[int]  # the second lowest
    leaving: list[list[int]]  # each node's edges, in the order of the visit
    fronds_into: list[list[int]]  # the first visited comes last
    tail: list[int]
    head: list[int]
    starts_path: list[bool]


def palm_tree(node_count: int, ends: Sequence[tuple[int, int]]) -> PalmTree:
    """Build the palm tree of a simple biconnected graph with at least three nodes."""
    original, parent, tail, head = _orient(node_count, ends)
    size, low1, low2 = _low_points(parent, tail, head)
    if len(original) < node_count or any(
        low1[node] >= parent[node] for node in range(2, node_count)
    ):
        raise ValueError("the graph is not biconnected; split it into its blocks first")
    leaving = _order_edges(tail, head, low1, low2)
    number, fronds, starts_path = _trace_paths(leaving, head, size)
    old = [0] * node_count
    for node, new in enumerate(number):
        old[new] = node
    return PalmTree(
        original=[original[node] for node in old],
        parent=[number[parent[node]] for node in old],
        size=[size[node] for node in old],
        low1=[number[low1[node]] for node in old],
        low2=[number[low2[node]] for node in old],
        leaving=[leaving[node] for node in old],
        fronds_into=[fronds[node][::-1] for node in old],
        tail=[number[node] for node in tail],
        head=[number[node] for node in head],
        starts_path=starts_path,
    )


def _orient(
    node_count: int, ends: Sequence[tuple[int, int]]
) -> tuple[list[int], list[int], list[int], list[int]]:
    """Return the nodes in preorder and, in preorder numbers, the parents, tails and heads."""
    pending = [iter(edges) for edges in incident_edges(node_count, ends)]
    number = [0] + [-1] * (node_count - 1)
    tail, head = [-1] * len(ends), [-1] * len(ends)
    original, parent, path = [0], [0], [0]
    while path:
        node = path[-1]
        for edge in pending[node]:
            if tail[edge] >= 0:
                continue
            u, v = ends[edge]
            other = v if u == node else u
            tail[edge] = number[node]
            if number[other] < 0:
                head[edge] = number[other] = len(original)
                original.append(other)
                parent.append(number[node])
                path.append(other)
                break
            head[edge] = number[other]
        else:
            path.pop()
    return original, parent, tail, head


def _low_points(
    parent: list[int], tail: list[int], head: list[int]
) -> tuple[list[int], list[int], list[int]]:
    """Return each subtree's size and its two low points."""
    count = len(parent)
    size, low1, low2 = [1] * count, list(range(count)), list(range(count))

    def reach(node: int, target: int) -> None:
        if target < low1[node]:
            low1[node], low2[node] = target, low1[node]
        elif low1[node] < target < low2[node]:
            low2[node] = target

    for u, v in zip(tail, head, strict=True):
        if v < u:
            reach(u, v)
    for node in range(count - 1, 0, -1):
        size[parent[node]] += size[node]
        reach(parent[node], low1[node])
        reach(parent[node], low2[node])
    return size, low1, low2


def _order_edges(
    tail: list[int], head: list[int], low1: list[int], low2: list[int]
) -> list[list[int]]:
    """Bucket-sort each node's edges so that those that lead nearest the root come first."""
    buckets: list[list[int]] = [[] for _ in range(3 * len(low1))]
    for edge, (u, v) in enumerate(zip(tail, head, strict=True)):
        if v < u:
            buckets[3 * v + 1].append(edge)
        else:
            buckets[3 * low1[v] + (0 if low2[v] < u else 2)].append(edge)
    leaving: list[list[int]] = [[] for _ in low1]
    for bucket in buckets:
        for edge in bucket:
            leaving[tail[edge]].append(edge)
    return leaving


def _trace_paths(
    leaving: list[list[int]], head: list[int], size: list[int]
) -> tuple[list[int], list[list[int]], list[bool]]:
    """Return the final numbers, the fronds into each node, and which edges start a path."""
    number = [0] * len(leaving)
    unused_below = list(size)  # children take the numbers under this one, from the top down
    fronds: list[list[int]] = [[] for _ in leaving]
    starts_path = [False] * len(head)
    pending = [iter(edges) for edges in leaving]
    path, after_frond = [0], True
    while path:
        node = path[-1]
        for edge in pending[node]:
            other = head[edge]
            starts_path[edge], after_frond = after_frond, other < node
            if other > node:
                unused_below[other] = unused_below[node]
                number[other] = unused_below[node] = unused_below[node] - size[other]
                path.append(other)
                break
            fronds[other].append(edge)
        else:
            path.pop()
    return number, fronds, starts_path
