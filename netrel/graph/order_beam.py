"""Compiled beam search over node orders, with the cost of `order_starts.cost_of`.

The orders grow by one node a step, and only the best few sets of placed nodes are kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

_PLACED = 1 << 30

# The columns of `Beam.facts` and of `Beam.moves`, which share the first three.
_KEY, _WIDTH, _CUT, _FIRST_UNPLACED = range(4)
_PARENT, _NODE = 3, 4


@by_reference
class PricedGraph(NamedTuple):
    """Node v has the neighbours `near[first[v]:first[v + 1]]` and a random key.

    `price[w]` is the cost of a layer of width w, and `below[w]` the sum of `price[:w]`.
    """

    first: Integers
    near: Integers
    keys: Integers
    price: Floats
    below: Floats


@by_reference
class Beam(NamedTuple):
    """Room for two generations of states, the moves between them, and the way back.

    A state is a set of placed nodes. Its row of `left` counts each node's unplaced neighbours,
    plus `_PLACED` once it is placed. `facts` holds its key, width, number of cut edges, and the
    position of its first unplaced node. A move leads from a parent, by a node, to such a state.
    """

    left: NDArray[np.int32]
    frontier: Integers
    facts: Integers
    cost: Floats
    moves: Integers
    move_cost: Floats
    score: Floats
    spare: Floats
    slots: Integers
    trail: NDArray[np.int32]
    marks: Integers


def new_beam(node_count: int, size: int, widest: int) -> Beam:
    """Return room for `size` states of at most `widest` frontier nodes."""
    moves = size * (2 * widest + 4) + node_count
    return Beam(
        np.empty((2 * size, node_count), np.int32),
        np.empty((2 * size, widest + 1), np.int64),
        np.empty((2 * size, 4), np.int64),
        np.empty(2 * size),
        np.empty((moves, 5), np.int64),
        np.empty(moves),
        np.empty(moves),
        np.empty(moves),
        np.empty(1 << (2 * moves).bit_length(), np.int64),
        np.empty((node_count, size, 2), np.int32),
        np.empty(node_count, np.int64),
    )


@kernel
def rearrange(
    graph: PricedGraph,
    beam: Beam,
    nodes: Integers,
    low: int,
    high: int,
    ahead: float,
    cut_weights: Floats,
) -> int:
    """Search for a new order of `nodes[low:high]`, and return the number of moves weighed.

    States rank by their cost so far plus `ahead` layers of their width, weighted by the cut edges.
    """
    left, frontier, facts, moves = beam.left, beam.frontier, beam.facts, beam.moves
    size = len(facts) // 2
    _begin(graph, beam, nodes, low, high)
    if facts[0, _WIDTH] >= frontier.shape[1]:
        return 0
    base, count, work = 0, 1, 0
    for step in range(low, high):
        # Score every way to place one more node.
        found = 0
        beam.slots[:] = -1
        for state in range(base, base + count):
            work += 1
            stamp = work
            while left[state, nodes[facts[state, _FIRST_UNPLACED]]] >= _PLACED:
                facts[state, _FIRST_UNPLACED] += 1
            # The frontier's neighbours may come next, and so may the old order's choice.
            for at in range(-1, facts[state, _WIDTH]):
                begin, end = 0, 1
                if at >= 0:
                    begin, end = (
                        graph.first[frontier[state, at]],
                        graph.first[frontier[state, at] + 1],
                    )
                for arc in range(begin, end):
                    node = graph.near[arc] if at >= 0 else nodes[facts[state, _FIRST_UNPLACED]]
                    if left[state, node] < _PLACED and beam.marks[node] < stamp:
                        beam.marks[node] = stamp
                        work += 1
                        found = _offer(graph, beam, state, node, found, ahead, cut_weights)
        if found == 0:
            return work
        # Keep the best moves as the next generation.
        limit = _smallest(beam.score, beam.spare, found, min(size, found) - 1)
        ties = size
        for move in range(found):
            ties -= beam.score[move] < limit
        base, count = size - base, 0
        for move in range(found):
            if beam.score[move] < limit or (beam.score[move] == limit and ties > 0):
                ties -= beam.score[move] == limit
                _follow(graph, beam, move, base + count)
                beam.trail[step, count, 0] = moves[move, _PARENT] % size
                beam.trail[step, count, 1] = moves[move, _NODE]
                count += 1
    # Read the order back from the last generation.
    state = 0
    for step in range(high - 1, low - 1, -1):
        nodes[step] = beam.trail[step, state, 1]
        state = beam.trail[step, state, 0]
    return work


@kernel
def measure(
    graph: PricedGraph, nodes: Integers, left: Integers, mirror: Integers
) -> tuple[float, int]:
    """Return an order's cost and greatest width. `mirror` gets the same sweep run backwards."""
    for node in range(len(nodes)):
        left[node] = graph.first[node + 1] - graph.first[node]
    total, width, widest, remaining = 0.0, 0, 0, len(nodes)
    for node in nodes:
        width += 1
        staying = 0
        for arc in range(graph.first[node], graph.first[node + 1]):
            other = graph.near[arc]
            left[other] -= 1
            staying += left[other] > _PLACED
            if left[other] == _PLACED:
                width -= 1
                total += graph.price[width]
                remaining -= 1
                mirror[remaining] = other
        total += staying * graph.price[width]
        if left[node] == 0:
            width -= 1
            total += graph.price[width] - graph.price[width + 1]
            remaining -= 1
            mirror[remaining] = node
        left[node] += _PLACED
        widest = max(widest, width)
    return total, widest


@kernel_inlined
def _begin(graph: PricedGraph, beam: Beam, nodes: Integers, low: int, high: int) -> None:
    """Make state 0 the set `nodes[:low]`, and bar the nodes from `high` on."""
    left = beam.left
    for at in range(len(nodes)):
        node = nodes[at]
        left[0, node] = graph.first[node + 1] - graph.first[node] + (_PLACED if at < low else 0)
        beam.marks[node] = 0 if at < high else 1 << 62
    for at in range(low):
        for arc in range(graph.first[nodes[at]], graph.first[nodes[at] + 1]):
            left[0, graph.near[arc]] -= 1
    width, cut = 0, 0
    for at in range(low):
        if left[0, nodes[at]] > _PLACED:
            beam.frontier[0, min(width, beam.frontier.shape[1] - 1)] = nodes[at]
            width += 1
            cut += left[0, nodes[at]] - _PLACED
    facts = beam.facts[0]
    facts[_KEY], facts[_WIDTH], facts[_CUT], facts[_FIRST_UNPLACED] = 0, width, cut, low
    beam.cost[0] = 0.0


@kernel_inlined
def _offer(
    graph: PricedGraph,
    beam: Beam,
    state: int,
    node: int,
    found: int,
    ahead: float,
    cut_weights: Floats,
) -> int:
    """Record the move unless a cheaper one reaches the same set; return the number of moves."""
    onward = beam.left[state, node]
    back = graph.first[node + 1] - graph.first[node] - onward
    leaving = 0
    for arc in range(graph.first[node], graph.first[node + 1]):
        leaving += beam.left[state, graph.near[arc]] == _PLACED + 1
    width = beam.facts[state, _WIDTH] + 1 - leaving
    cost = graph.below[width + leaving] - graph.below[width] + (back - leaving) * graph.price[width]
    if onward == 0:
        width -= 1
        cost += graph.price[width] - graph.price[width + 1]
    cost += beam.cost[state]
    if width >= beam.frontier.shape[1] or found == len(beam.moves):
        return found
    key = beam.facts[state, _KEY] ^ graph.keys[node]
    mask = len(beam.slots) - 1
    slot = key & mask
    while beam.slots[slot] >= 0 and beam.moves[beam.slots[slot], _KEY] != key:
        slot = (slot + 1) & mask
    move = beam.slots[slot]
    if move < 0:
        move = beam.slots[slot] = found
        found += 1
    elif beam.move_cost[move] <= cost:
        return found
    cut = beam.facts[state, _CUT] + onward - back
    beam.moves[move, _PARENT], beam.moves[move, _NODE], beam.moves[move, _KEY] = state, node, key
    beam.moves[move, _WIDTH], beam.moves[move, _CUT] = width, cut
    beam.move_cost[move] = cost
    beam.score[move] = cost + ahead * graph.price[width] * cut_weights[cut - width]
    return found


@kernel_inlined
def _follow(graph: PricedGraph, beam: Beam, move: int, child: int) -> None:
    """Write the state that a move leads to."""
    left, facts = beam.left, beam.facts
    parent, node = beam.moves[move, _PARENT], beam.moves[move, _NODE]
    source, target = left[parent], left[child]
    for other in range(len(source)):
        target[other] = source[other]
    target[node] += _PLACED
    for arc in range(graph.first[node], graph.first[node + 1]):
        target[graph.near[arc]] -= 1
    width = 0
    for at in range(facts[parent, _WIDTH] + 1):
        other = beam.frontier[parent, at] if at < facts[parent, _WIDTH] else node
        if target[other] > _PLACED:
            beam.frontier[child, width] = other
            width += 1
    facts[child, _KEY], facts[child, _WIDTH] = beam.moves[move, _KEY], width
    facts[child, _CUT], facts[child, _FIRST_UNPLACED] = (
        beam.moves[move, _CUT],
        facts[parent, _FIRST_UNPLACED],
    )
    beam.cost[child] = beam.move_cost[move]


@kernel_inlined
def _smallest(values: Floats, spare: Floats, count: int, rank: int) -> float:
    """Return the value of the given rank among the first `count`, by Hoare's selection."""
    for at in range(count):
        spare[at] = values[at]
    low, high = 0, count - 1
    while low < high:
        pivot, up, down = spare[rank], low, high
        while up <= down:
            while spare[up] < pivot:
                up += 1
            while spare[down] > pivot:
                down -= 1
            if up <= down:
                spare[up], spare[down] = spare[down], spare[up]
                up, down = up + 1, down - 1
        if down < rank:
            low = up
        if rank < up:
            high = down
    return float(spare[rank])
