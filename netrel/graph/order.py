"""The order in which a sweep takes the links, chosen to keep few nodes open at once."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Order(NamedTuple):
    """Edge indices, the number of open nodes after each, and the predicted time of the sweep."""

    edges: list[int]
    widths: list[int]
    seconds: float


def link_order(
    node_count: int,
    ends: Sequence[tuple[int, int]],
    *,
    growth: float,
    sweep_cost: float,
    pinned: Iterable[int] = (),
) -> Order:
    """Order a multigraph's edges. A layer of w open nodes costs `sweep_cost * growth**w`."""
    near: list[list[int]] = [[] for _ in range(node_count)]
    for u, v in ends:
        near[u].append(v)
        near[v].append(u)
    rank: dict[int, int] = {}
    for node in range(node_count):
        if node not in rank:
            for found in _spread(near, _spread(near, node)[-1]):
                rank[found] = len(rank)
    edges = sorted(range(len(ends)), key=lambda e: sorted(map(rank.__getitem__, ends[e]))[::-1])
    left, fixed = [len(others) for others in near], set(pinned)
    opened: set[int] = set()
    widths = []
    for edge in edges:
        for node in ends[edge]:
            left[node] -= 1
            if left[node] and node not in fixed:
                opened.add(node)
            else:
                opened.discard(node)
        widths.append(len(opened))
    total = sum(math.exp(min(width * math.log(growth), 600.0)) for width in widths)
    return Order(edges, widths, sweep_cost * total)


def _spread(near: list[list[int]], start: int) -> list[int]:
    queue, seen = [start], {start}
    for node in queue:
        for other in near[node]:
            if other not in seen:
                seen.add(other)
                queue.append(other)
    return queue
