"""Decision diagrams as arrays, and the operations that make one from another.

Nodes 0 and 1 are the terminals; their fields mean nothing. Children come before their parents
and have greater levels. In a ZDD a skipped level is absent; in a BDD it does not matter.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netrel.families import diagram_kernels as kernels
from netrel.families.limits import MOST_BYTES, Array, Limit, Work, finish, order_limit, too_large
from netrel.runtime.compiled import sparing_numba

MOST_NODES = 1 << 25

_BOTTOM = np.iinfo(np.int32).max
_UNLIMITED = 1 << 61
INTERPRETED_STEPS = 10_000
STEPS = 500_000


class Diagram(NamedTuple):
    """A BDD or a ZDD. A node's level is the index of its element."""

    level: Array
    low: Array
    high: Array
    root: int


def reduced(diagram: Diagram, *, deadline: float = math.inf) -> Diagram:
    """Return a ZDD with no node that is repeated, unreachable or without sets."""
    return finish(fold(diagram, kernels.COPY), deadline)


def minimal_sets(
    bdd: Diagram, *, max_order: int | None = None, deadline: float = math.inf
) -> Diagram:
    """Return the ZDD of the minimal solutions of a monotone BDD, which need not be reduced.

    Raises `MethodError` if it outgrows memory or the deadline passes.
    """
    limits = [] if max_order is None else [order_limit(width_of(bdd), max_order)]
    return finish(solutions(bdd, limits), deadline)


def solutions(bdd: Diagram, limits: list[Limit]) -> Work[Diagram]:
    """Find the minimal solutions within the limits, by Rauzy's recursion.

    A minimal solution of the high side that also solves the low side is minimal there too, and
    within the limits, so a plain difference removes it.
    """
    for limit in limits:
        bdd = yield from within(bdd, limit)
    return (yield from fold(bdd, kernels.SOLUTIONS))


def negated(bdd: Diagram) -> Diagram:
    """Return the BDD of "not f(x)", by swapping the terminals."""
    low, high = (np.where(side < 2, 1 - side, side) for side in (bdd.low, bdd.high))
    return Diagram(bdd.level, low, high, 1 - bdd.root if bdd.root < 2 else bdd.root)


def mirrored(bdd: Diagram) -> Diagram:
    """Return the BDD of the dual function, "not f(not x)": of working, from that of failing."""
    return negated(bdd._replace(low=bdd.high, high=bdd.low))


def holding(zdd: Diagram, level: int) -> Diagram:
    """Return the ZDD of the sets that hold the element of a level. It is not reduced."""
    above = zdd.level < level
    low, high = (
        np.where(above & (zdd.level[side] > level), 0, side) for side in (zdd.low, zdd.high)
    )
    low[zdd.level == level] = 0
    root = zdd.root if zdd.level[zdd.root] <= level else 0
    return _reachable(Diagram(zdd.level, low, high, root))


def width_of(diagram: Diagram) -> int:
    """Return the number of levels down to the last that has a node, and at least 1."""
    return int(diagram.level[2:].max(initial=0)) + 1


def layers(diagram: Diagram) -> list[tuple[int, Array]]:
    """Return each level that has nodes, with its nodes, from the top."""
    levels = diagram.level[2:]
    if not len(levels):
        return []
    narrow = levels.astype(np.uint16) if width_of(diagram) < 1 << 16 else levels  # sorts by radix
    nodes = np.argsort(narrow, kind="stable") + 2
    groups = np.split(nodes, np.flatnonzero(np.diff(diagram.level[nodes])) + 1)
    return [(int(diagram.level[group[0]]), group) for group in groups]


def cost_range(diagram: Diagram, costs: Array) -> tuple[Array, Array]:
    """Return the least and the greatest cost of a path from each node to terminal 1."""
    least = np.full(len(diagram.level), _UNLIMITED, costs.dtype)
    most = -least
    least[1] = most[1] = 0
    for level, nodes in reversed(layers(diagram)):
        low, high = diagram.low[nodes], diagram.high[nodes]
        least[nodes] = np.minimum(least[low], least[high] + costs[level])
        most[nodes] = np.maximum(most[low], most[high] + costs[level])
    return least, most


def within(diagram: Diagram, limit: Limit) -> Work[Diagram]:
    """Send the paths that cost too much to terminal 0. The result is not reduced.

    A node is copied for each allowance that can be left on reaching it.
    """
    least, most = cost_range(diagram, limit.costs)
    if most[diagram.root] <= limit.allowance:
        return diagram
    waiting: dict[int, list[Array]] = defaultdict(list)
    ends: list[tuple[Array, Array | int]] = []

    def arrive(arcs: Array, nodes: Array, left: Array) -> None:
        alive = least[nodes] <= left
        ends.append((arcs[alive & (nodes == 1)], 1))
        left = np.where(most[nodes] <= left, _UNLIMITED - 1, left)
        rows = np.stack([arcs, nodes, left])[:, alive & (nodes > 1)]
        rows = rows[:, np.argsort(diagram.level[rows[1]], kind="stable")]
        levels, starts = np.unique(diagram.level[rows[1]], return_index=True)
        for level, part in zip(levels.tolist(), np.split(rows, starts, axis=1)[1:], strict=True):
            waiting[level].append(part)

    # Copies are numbered from the top as -1, -2, ..., which index the final arrays from the end.
    # Arc 0 leads to the root; arcs 2c + 1 and 2c + 2 leave the copy that is made after c others.
    arrive(np.array([0]), np.array([diagram.root]), np.array([limit.allowance]))
    sizes = np.zeros(width_of(diagram), np.int64)
    made = 0
    for level in range(len(sizes)):
        if level not in waiting:
            continue
        arcs, nodes, left = np.concatenate(waiting.pop(level), axis=1)
        allowances, ranks = np.unique(left, return_inverse=True)
        keys, copies = np.unique(nodes * len(allowances) + ranks, return_inverse=True)
        nodes, left = keys // len(allowances), allowances[keys % len(allowances)]
        ends.append((arcs, -1 - made - copies))
        leaving = 2 * (made + np.arange(len(keys))) + 1
        made, sizes[level] = made + len(keys), len(keys)
        if made > MOST_BYTES // 96:
            raise too_large("the diagram of the sets within the limits")
        arrive(leaving, diagram.low[nodes], left)
        arrive(leaving + 1, diagram.high[nodes], left - limit.costs[level])
        yield 100 + len(arcs) // 4
    targets = np.zeros(2 * made + 1, np.int32)
    for arcs, reached in ends:
        targets[arcs] = reached
    targets[targets < 0] += made + 2
    columns = np.repeat(np.arange(len(sizes)), sizes), targets[1::2], targets[2::2]
    return with_terminals(*(column[::-1] for column in columns), root=int(targets[0]))


def with_terminals(*columns: ArrayLike, root: int) -> Diagram:
    """Return the diagram whose nodes 2, 3, ... have these levels, lows and highs."""
    level, low, high = (
        np.concatenate([ends, column]).astype(np.int32)
        for ends, column in zip(([_BOTTOM] * 2, [0, 1], [0, 1]), columns, strict=True)
    )
    return Diagram(level, low, high, root)


def packed(diagram: Diagram) -> Array:
    """Return the levels, lows and highs as the rows of one array, which the kernels take."""
    source = np.array(diagram[:3], np.int32)
    _check_layered(source)
    return source


def fold(diagram: Diagram, mode: int) -> Work[Diagram]:
    """Rebuild a diagram from the bottom by one of the rules of `diagram_kernels`."""
    source = packed(diagram)
    images = np.arange(source.shape[1], dtype=np.int32)
    table = empty_table(width_of(diagram))
    small, steps = len(images) < INTERPRETED_STEPS // 2, 0
    while table.registers[kernels.POSITION] < len(images):
        # Many steps for few nodes mean that the cache forgets too much.
        starved = steps > 32 * len(table.cache) and len(table.cache) < MOST_NODES // 8
        if starved or table.registers[kernels.SIZE] == len(table.nodes):
            table = yield from grown_table(table, small=small)
        batch = INTERPRETED_STEPS if small else STEPS
        with sparing_numba(small):
            taken = kernels.fold_nodes(table, mode, source, images, batch)
        steps += taken
        small = small and steps < INTERPRETED_STEPS
        yield taken // 32
    nodes = table.nodes[: table.registers[kernels.SIZE]]
    level, low, high = nodes.T[:3]
    return _reachable(Diagram(level, low, high, int(images[diagram.root])))


def _check_layered(source: Array) -> None:
    """Refuse what would take the kernels outside their arrays."""
    level, numbers = source[kernels.LEVEL], np.arange(2, source.shape[1])
    for children in source[1:, 2:]:
        in_order = ((children >= 0) & (children < numbers)).all()
        if not (in_order and ((children < 2) | (level[children] > level[2:])).all()):
            raise ValueError("a child must come before its parent and have a greater level")


def empty_table(width: int, capacity: int = 1 << 10) -> kernels.Table:
    """Return a table for diagrams of `width` levels, with room for `capacity` nodes."""
    nodes = np.zeros((capacity, 4), np.int32)
    nodes[:2, kernels.LEVEL] = _BOTTOM
    return kernels.Table(
        nodes=nodes,
        buckets=np.zeros(capacity, np.int32),
        cache=np.zeros((min(capacity, MOST_NODES // 2), 4), np.int32),
        frames=np.zeros((width + 2, 4), np.int64),
        registers=np.array([2, 0, 2, -1], np.int64),
    )


def grown_table(table: kernels.Table, *, small: bool) -> Work[kernels.Table]:
    """Return a larger table with the same nodes, or raise `MethodError` at `MOST_NODES`."""
    capacity = len(table.nodes)
    if capacity >= MOST_NODES:
        raise too_large("the decision diagram")
    capacity *= 4 if capacity < MOST_NODES // 8 else 2
    nodes = table.nodes[: table.registers[kernels.SIZE]]
    return (yield from refilled(table, nodes, capacity, small=small))


def refilled(
    table: kernels.Table, nodes: Array, capacity: int, *, small: bool
) -> Work[kernels.Table]:
    """Return a table of these nodes, with an empty cache, in which the operation can go on."""
    fresh = empty_table(0, capacity)._replace(frames=table.frames, registers=table.registers)
    fresh.registers[kernels.SIZE] = size = len(nodes)
    for start in range(2, size, STEPS):
        stop = min(start + STEPS, size)
        fresh.nodes[start:stop] = nodes[start:stop]
        with sparing_numba(small):
            kernels.rehash(fresh, start, stop)
        yield (stop - start) // 64
    return fresh


def _reachable(diagram: Diagram) -> Diagram:
    kept = np.zeros(len(diagram.level), bool)
    kept[[0, 1, diagram.root]] = True
    for _, layer in layers(diagram):
        nodes = layer[kept[layer]]
        kept[diagram.low[nodes]] = kept[diagram.high[nodes]] = True
    numbers = np.cumsum(kept, dtype=np.int32) - 1
    level, low, high = (column[kept][2:] for column in diagram[:3])
    return with_terminals(level, numbers[low], numbers[high], root=int(numbers[diagram.root]))
