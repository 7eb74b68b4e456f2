"""Enumerating minimal cuts, by placing each node in turn on the root's side or beyond the cut.

A cut is found under the first terminal that it cuts off, the *target*. The *source* is what the
root reaches over firm arcs and through nodes placed INSIDE. Each node placed OUTSIDE is entered
from the source and still leads to the target, so with two terminals every branch holds a cut.
This is backtracking over the two sides of a cut, pruned by the max-flow min-cut theorem.
"""

from typing import NamedTuple

import numpy as np

from netrel.engines.cutsets.digraph import (
    ABSENT,
    DEPTH,
    ENDLESS,
    FIRM,
    FOUND,
    PRUNED,
    TARGET,
    Digraph,
    element_flags,
    record,
    walk,
)
from netrel.families.limits import Array
from netrel.runtime.arrays import Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

_UNPLACED, _INSIDE, _OUTSIDE = range(3)
_DEAD, _SETTLED = -1, -2
_UNSEEN, _START = -1, -2


@by_reference
class CutSearch(NamedTuple):
    """The side of each node, and the nodes branched on. The other arrays are scratch space."""

    registers: Integers
    side: Integers
    pivots: Integers
    source: Array
    seen: Array
    up: Array
    room: Integers
    via: Integers


def start(graph: Digraph) -> CutSearch:
    """Return a new search. The terminals are sorted so that each lies near the earlier ones."""
    count = len(graph.queue)
    side, pivots, via = np.zeros((3, count), np.int64)
    source, seen = np.zeros((2, count), bool)
    up = element_flags(graph, up=True)
    reached = walk(graph, graph.terminals[0], 0, up, seen)
    rank = np.full(count, count)
    rank[graph.queue[:reached]] = np.arange(reached)
    graph.terminals[:] = graph.terminals[np.argsort(rank[graph.terminals], kind="stable")]
    side[graph.terminals[0]], side[graph.terminals[1]] = _INSIDE, _OUTSIDE
    registers = np.array([0, 1, 0, 0], np.int64)
    return CutSearch(registers, side, pivots, source, seen, up, np.zeros_like(graph.head), via)


@kernel
def advance(graph: Digraph, search: CutSearch, masks: Array, steps: int) -> None:
    """Visit up to `steps` branches, each of which may fill the next row of `masks`."""
    registers = search.registers
    for _ in range(steps):
        if registers[DEPTH] < 0:
            return
        # Branch on a node next to the source, first with that node beyond the cut.
        pivot = _examine(graph, search)
        if pivot >= 0:
            search.pivots[registers[DEPTH]], search.side[pivot] = pivot, _OUTSIDE
            registers[DEPTH] += 1
            continue
        # With no such node left, the boundary of the source is a cut.
        if pivot == _SETTLED:
            _fail_boundary(graph, search)
            registers[FOUND] += record(
                graph, search.up, False, search.seen, masks[registers[FOUND]]
            )
        _backtrack(graph, search)


@kernel_inlined
def _backtrack(graph: Digraph, search: CutSearch) -> None:
    """Move the latest pivot that is outside to the inside, or else turn to the next target."""
    registers, side = search.registers, search.side
    while registers[DEPTH] > 0:
        pivot = search.pivots[registers[DEPTH] - 1]
        if side[pivot] == _OUTSIDE:
            side[pivot] = _INSIDE
            return
        side[pivot] = _UNPLACED
        registers[DEPTH] -= 1
    side[graph.terminals[registers[TARGET]]] = _INSIDE
    registers[TARGET] += 1
    if registers[TARGET] < len(graph.terminals):
        side[graph.terminals[registers[TARGET]]] = _OUTSIDE
    else:
        registers[DEPTH] = -1


@kernel_inlined
def _examine(graph: Digraph, search: CutSearch) -> int:
    """Return the node to branch on, or whether the branch is dead or holds just one cut."""
    if not _grow_source(graph, search):
        return _DEAD
    pivot = _nearest_pivot(graph, search)
    if pivot == _DEAD:
        return _DEAD
    for row in range(len(graph.allowances)):
        if _flow_exceeds(graph, search, row):
            search.registers[PRUNED] = 1
            return _DEAD
    return pivot


@kernel
def _grow_source(graph: Digraph, search: CutSearch) -> bool:
    """Mark the source. Return whether it avoids the outside, and the root can reach all inside."""
    side, source, seen, queue = search.side, search.source, search.seen, graph.queue
    seen[:] = False
    seen[graph.terminals[0]], queue[0] = True, graph.terminals[0]
    count = 1
    for is_source in (True, False):
        done = 0
        while done < count:
            node = queue[done]
            done += 1
            for place in range(graph.first[node], graph.first[node + 1]):
                half = graph.leaving[place]
                other, element = graph.head[half], graph.element[half]
                if seen[other] or element == ABSENT:
                    continue
                if side[other] == _OUTSIDE:
                    if is_source and element == FIRM:
                        return False
                elif not is_source or element == FIRM or side[other] == _INSIDE:
                    seen[other], queue[count] = True, other
                    count += 1
        missing = 0
        for node in range(len(side)):
            missing += side[node] == _INSIDE and not seen[node]
            if is_source:
                source[node] = seen[node]
        if missing == 0:
            return True
    return False


@kernel
def _nearest_pivot(graph: Digraph, search: CutSearch) -> int:
    """Mark the nodes that lead to the target outside the source, and pick one next to the source.

    Taking the nearest soon encloses the target, which settles all other nodes at once.
    """
    side, seen, queue = search.side, search.seen, graph.queue
    seen[:] = False
    queue[0] = graph.terminals[search.registers[TARGET]]
    seen[queue[0]] = True
    done, count, pivot = 0, 1, _SETTLED
    while done < count:
        node = queue[done]
        done += 1
        for place in range(graph.first[node], graph.first[node + 1]):
            half = graph.leaving[place]
            other = graph.head[half]
            if seen[other] or graph.element[half ^ 1] == ABSENT:
                continue
            if not search.source[other]:
                seen[other], queue[count] = True, other
                count += 1
            elif pivot == _SETTLED and side[node] == _UNPLACED:
                pivot = node
    for depth in range(search.registers[DEPTH]):
        if side[search.pivots[depth]] == _OUTSIDE and not seen[search.pivots[depth]]:
            return _DEAD
    return pivot


@kernel_inlined
def _fail_boundary(graph: Digraph, search: CutSearch) -> None:
    for element in range(len(search.up) - 2):
        search.up[element] = True
    for half in range(len(graph.head)):
        if search.source[graph.head[half ^ 1]] and search.side[graph.head[half]] == _OUTSIDE:
            search.up[graph.element[half]] = False


@kernel
def _flow_exceeds(graph: Digraph, search: CutSearch, row: int) -> bool:
    """Return whether every cut between the two sides costs more than a limit allows."""
    room, via = search.room, search.via
    for half in range(len(room)):
        room[half] = graph.costs[row, graph.element[half]]
    left = graph.allowances[row]
    while left >= 0:
        origin = _augmenting_path(graph, search)
        if origin < 0:
            return False
        amount, node = ENDLESS, origin
        while via[node] != _START:
            amount, node = min(amount, room[via[node]]), graph.head[via[node]]
        node = origin
        while via[node] != _START:
            room[via[node]] -= amount
            room[via[node] ^ 1] += amount
            node = graph.head[via[node]]
        left -= amount
    return True


@kernel_inlined
def _augmenting_path(graph: Digraph, search: CutSearch) -> int:
    """Return a node of the root's side from which `via` leads outside over halves with room."""
    side, via, queue = search.side, search.via, graph.queue
    done, count = 0, 0
    for node in range(len(side)):
        via[node] = _UNSEEN
        if side[node] == _OUTSIDE:
            via[node], queue[count] = _START, node
            count += 1
    while done < count:
        node = queue[done]
        done += 1
        for place in range(graph.first[node], graph.first[node + 1]):
            half = graph.leaving[place]
            other = graph.head[half]
            if via[other] == _UNSEEN and search.room[half ^ 1] > 0:
                via[other], queue[count] = half ^ 1, other
                count += 1
                if search.source[other] or side[other] == _INSIDE:
                    return other  # type: ignore[no-any-return]
    return -1
