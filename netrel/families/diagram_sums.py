"""What can be read from a reduced diagram without listing it."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from netrel.families import diagram_kernels as kernels
from netrel.families.diagram import Diagram, cost_range, layers, packed
from netrel.families.limits import MOST_BYTES, Array, too_large
from netrel.runtime.compiled import sparing_numba

BLOCK_CELLS = 1 << 18


def weighted_sum(zdd: Diagram, weights: Array, modulus: int | None = None) -> Array:
    """Return for each node the sum over its sets of the product of their weights."""
    sums = np.zeros(len(zdd.level), weights.dtype)
    sums[1] = 1
    for level, nodes in reversed(layers(zdd)):
        layer = sums[zdd.low[nodes]] + sums[zdd.high[nodes]] * weights[level]
        sums[nodes] = layer if modulus is None else layer % modulus
    return sums


def count_sets(zdd: Diagram) -> int:
    """Return the number of sets, in machine words for as long as they hold it."""
    counts: Array = np.zeros(len(zdd.level), np.int64)
    counts[1] = 1
    for _, nodes in reversed(layers(zdd)):
        counts[nodes] = layer = counts[zdd.low[nodes]] + counts[zdd.high[nodes]]
        if counts.dtype != object and layer.max() >= 1 << 62:
            counts = counts.astype(object)
    return int(counts[zdd.root])


def count_by_order(zdd: Diagram, count: int) -> dict[int, int]:
    """Count the paths from the root, with the count of each order as a digit of one integer."""
    bits = max(count.bit_length(), 1)
    ways = np.zeros(len(zdd.level), object)
    ways[zdd.root] = 1
    for _, nodes in layers(zdd):
        arriving = ways[nodes]
        np.add.at(ways, zdd.low[nodes], arriving)
        np.add.at(ways, zdd.high[nodes], arriving << bits)
        ways[nodes] = ways[0] = 0
    total, digit = int(ways[1]), (1 << bits) - 1
    counts = (total >> shift & digit for shift in range(0, total.bit_length(), bits))
    return {order: number for order, number in enumerate(counts) if number}


def true_and_false(bdd: Diagram, probabilities: Array, complements: Array) -> tuple[float, float]:
    """Return the probabilities of terminals 1 and 0, each summed from its own paths."""
    sums = np.zeros((len(bdd.level), 2))
    sums[1, 0] = sums[0, 1] = 1
    for level, nodes in reversed(layers(bdd)):
        low, high = sums[bdd.low[nodes]], sums[bdd.high[nodes]]
        sums[nodes] = complements[level] * low + probabilities[level] * high
    true, false = np.minimum(sums[bdd.root], 1).tolist()
    return true, false


def holds(zdd: Diagram, levels: list[int]) -> bool:
    """Say whether the set with these levels is in the family."""
    node, wanted = zdd.root, set(levels)
    while node > 1:
        level = int(zdd.level[node])
        node = int((zdd.high if level in wanted else zdd.low)[node])
        wanted.discard(level)
    return node == 1 and not wanted


def cheapest_sets(zdd: Diagram, costs: Array) -> Iterator[list[int]]:
    """Yield the sets from the cheapest on. Each puts the turns it did not take on a heap."""
    least, _ = cost_range(zdd, costs)
    ticket = itertools.count(1)
    start: list[int] = []
    heap = [(0.0, 0, zdd.root, 0.0, start, 0, -1)] if zdd.root else []
    while heap:
        _, _, node, spent, earlier, shared, turn = heapq.heappop(heap)
        taken = earlier[:shared] + ([turn] if turn >= 0 else [])
        while node > 1:
            level, low, high = int(zdd.level[node]), int(zdd.low[node]), int(zdd.high[node])
            more = spent + float(costs[level])
            by_low, by_high = spent + float(least[low]), more + float(least[high])
            if by_low <= by_high:
                heapq.heappush(heap, (by_high, next(ticket), high, more, taken, len(taken), level))
                node = low
                continue
            if low:
                heapq.heappush(heap, (by_low, next(ticket), low, spent, taken, len(taken), -1))
            taken.append(level)
            node, spent = high, more
        if len(heap) > MOST_BYTES // 256:
            raise too_large("the list of the likeliest sets")
        yield taken


def level_blocks(zdd: Diagram, counts: dict[int, int]) -> Iterator[Array]:
    """Yield the sets, smallest first, as arrays with a row of levels for each set."""
    source, orders = packed(zdd), _order_bits(zdd, max(counts, default=0))
    small = sum(counts.values()) * len(zdd.level) < 50_000
    for order, count in counts.items():
        path, depth = np.full(order + 1, zdd.root, np.int32), 0
        block = BLOCK_CELLS // (order + 1) + 1
        for done in range(0, count, block):
            rows = np.empty((min(block, count - done), order), np.int32)
            if order:
                with sparing_numba(small):
                    depth = kernels.next_sets(source, orders, path, depth, rows)
            yield rows


def _order_bits(zdd: Diagram, highest: int) -> Array:
    """Return for each node a row of bytes, in which bit k says that it has a set of order k."""
    shape = len(zdd.level), highest // 8 + 1
    if shape[0] * shape[1] > MOST_BYTES:
        raise too_large("the listing of the family")
    orders = np.zeros(shape, np.uint8)
    orders[1, 0] = 1
    for _, nodes in reversed(layers(zdd)):
        high = orders[zdd.high[nodes]]
        layer = orders[zdd.low[nodes]] | high << 1
        layer[:, 1:] |= high[:, :-1] >> 7
        orders[nodes] = layer
    return orders
