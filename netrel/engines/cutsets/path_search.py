"""Enumerating minimal paths, by growing a route backwards from each terminal not yet reached.

The *basin* is what reaches that terminal, the *target*, over firm and chosen arcs. The next arc
enters the part of the basin that the last one added, since otherwise the last could be spared,
and the root can reach its tail round the basin. So with two terminals every branch holds a path.
With more, firm arcs and failing nodes may let a set come up twice.
This is backtracking over routes, pruned by shortest paths under the costs of the limits.
"""

from typing import NamedTuple

import numpy as np

from netrel.engines.cutsets.digraph import (
    ABSENT,
    DEPTH,
    ENDLESS,
    FOUND,
    PRUNED,
    Digraph,
    element_flags,
    first_unreached,
    record,
    walk,
)
from netrel.families.limits import Array
from netrel.runtime.arrays import Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

_BACKWARD = np.int64(1)


@by_reference
class PathSearch(NamedTuple):
    """The last half tried and the target at each depth, and the elements that are chosen.

    `distances` has a row for each limit, and a last one without costs. It and the marks of the
    nodes are scratch space.
    """

    registers: Integers
    halves: Integers
    targets: Integers
    up: Array
    distances: Integers
    reached: Array
    basin: Array
    earlier: Array
    waiting: Array


def start(graph: Digraph) -> PathSearch:
    """Return a new search."""
    count, up = len(graph.queue), element_flags(graph, up=False)
    halves, targets = np.full((2, len(up)), -1, np.int64)
    distances = np.zeros((len(graph.allowances) + 1, count), np.int64)
    marks = np.zeros((4, count), bool)
    return PathSearch(np.zeros(4, np.int64), halves, targets, up, distances, *marks)


@kernel
def advance(graph: Digraph, search: PathSearch, masks: Array, steps: int) -> None:
    """Visit up to `steps` branches, each of which may fill the next row of `masks`."""
    registers, up = search.registers, search.up
    for _ in range(steps):
        depth = registers[DEPTH]
        if depth < 0:
            return
        # Record a path if all terminals are reached, or else find the next arc of the route.
        search.targets[depth] = first_unreached(graph, up, search.reached)
        half = -1
        if search.targets[depth] < 0:
            registers[FOUND] += record(graph, up, True, search.reached, masks[registers[FOUND]])
        else:
            half = _next_half(graph, search, depth)
        # Descend along that arc, or backtrack if there is none.
        if half >= 0:
            search.halves[depth], search.halves[depth + 1] = half, -1
            up[graph.element[half]] = True
            registers[DEPTH] += 1
        else:
            registers[DEPTH] -= 1
            if depth > 0:
                up[graph.element[search.halves[depth - 1]]] = False


@kernel_inlined
def _next_half(graph: Digraph, search: PathSearch, depth: int) -> int:
    """Return the next half that continues the route within the limits, or -1."""
    up, basin, earlier, target = search.up, search.basin, search.earlier, search.targets[depth]
    walk(graph, target, _BACKWARD, up, basin)  # type: ignore[arg-type]
    earlier[:] = False
    if depth > 0 and search.targets[depth - 1] == target:
        last = graph.element[search.halves[depth - 1]]
        up[last] = False
        walk(graph, target, _BACKWARD, up, earlier)  # type: ignore[arg-type]
        up[last] = True
    if _is_beyond_limits(graph, search, depth):
        search.registers[PRUNED] = 1
        return -1
    for row in range(len(search.distances)):
        _measure(graph, search, row)
    for half in range(search.halves[depth] + 1, len(graph.head)):
        head, tail, element = graph.head[half], graph.head[half ^ 1], graph.element[half]
        enters = basin[head] and not earlier[head] and element != ABSENT
        if enters and search.distances[-1, tail] < ENDLESS:
            fits = True
            for row in range(len(graph.allowances)):
                cost = search.distances[row, tail] + graph.costs[row, element]
                fits &= cost <= _allowance_left(graph, search, depth, row)
            if fits:
                return half
            search.registers[PRUNED] = 1
    return -1


@kernel_inlined
def _allowance_left(graph: Digraph, search: PathSearch, depth: int, row: int) -> int:
    left: int = graph.allowances[row]
    for chosen in range(depth):
        left -= graph.costs[row, graph.element[search.halves[chosen]]]
    return left


@kernel
def _is_beyond_limits(graph: Digraph, search: PathSearch, depth: int) -> bool:
    """Each terminal that is not yet reached needs an arc of its own to enter it."""
    for row in range(len(graph.allowances)):
        left = _allowance_left(graph, search, depth, row)
        for terminal in graph.terminals:
            if search.reached[terminal]:
                continue
            least = ENDLESS
            for place in range(graph.first[terminal], graph.first[terminal + 1]):
                element = graph.element[graph.leaving[place] ^ 1]
                if element != ABSENT:
                    least = min(least, 0 if search.up[element] else graph.costs[row, element])
            left -= least
            if left < 0:
                return True
    return False


@kernel
def _measure(graph: Digraph, search: PathSearch, row: int) -> None:
    """Find the least cost from the root to each node round the basin, by correcting labels."""
    distances, waiting, queue = search.distances[row], search.waiting, graph.queue
    has_costs = row < len(graph.allowances)
    distances[:] = ENDLESS
    distances[graph.terminals[0]], queue[0] = 0, graph.terminals[0]
    done, count = 0, 1
    while done < count:
        node = queue[done % len(queue)]
        waiting[node] = False
        done += 1
        for place in range(graph.first[node], graph.first[node + 1]):
            half = graph.leaving[place]
            other, element = graph.head[half], graph.element[half]
            cost = graph.costs[row, element] if has_costs and not search.up[element] else 0
            is_open = element != ABSENT and not search.basin[other]
            if is_open and distances[node] + cost < distances[other]:
                distances[other] = distances[node] + cost
                if not waiting[other]:
                    waiting[other], queue[count % len(queue)] = True, other
                    count += 1
