"""A connection problem as a directed graph in which only arcs fail, and the walks on it."""

from typing import NamedTuple

import numpy as np

from netrel.engines.cutsets.binary import Binary
from netrel.families.limits import Array, Limit
from netrel.graph.arrays import build_graph
from netrel.problem.variables import Variable
from netrel.runtime.arrays import Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

FIRM, ABSENT = -2, -1
"""Stand for the element of a half that is always up, or never. They index arrays from the end."""

DEPTH, TARGET, PRUNED, FOUND = range(4)
"""The registers of a search. It has ended when DEPTH is negative."""

ENDLESS = 1 << 60


@by_reference
class Digraph(NamedTuple):
    """A `Graph` with the element of each half, the terminals from the root on, and the limits.

    `costs` has a row for each of the `allowances`. `queue` is scratch space for the walks.
    """

    first: Integers
    leaving: Integers
    head: Integers
    element: Integers
    terminals: Integers
    costs: Integers
    allowances: Integers
    queue: Integers


def build_digraph(binary: Binary, width: int, limits: list[Limit]) -> Digraph:
    """Split each failing node into a way in and a way out. Series elements precede the root."""
    problem = binary.problem
    ends: list[tuple[int, int]] = []
    halves: list[int] = []

    def add(tail: int, head: int, variable: Variable, *, both_ways: bool = False) -> None:
        if variable.levels[-1] > 0:
            element = FIRM if variable.levels[0] > 0 else binary.elements[variable]
            ends.append((tail, head))
            halves.extend((element, element if both_ways else ABSENT))

    exits = {node: problem.node_count + rank for rank, node in enumerate(problem.switches)}
    for node, switch in problem.switches.items():
        add(node, exits[node], switch)
    for tail, head, directed, capacity in problem.edges:
        if tail != head:
            is_split = tail in exits or head in exits
            add(exits.get(tail, tail), head, capacity, both_ways=not (directed or is_split))
            if is_split and not directed:
                add(exits.get(head, head), tail, capacity)
    terminals = list(dict.fromkeys(problem.terminals or ()))
    count = problem.node_count + len(exits)
    if binary.series_elements and len(terminals) == 1:
        terminals *= 2
    for element in binary.series_elements:
        ends.append((count, terminals[0]))
        halves.extend((element, ABSENT))
        terminals[0], count = count, count + 1

    costs = np.zeros((len(limits), width + 2), np.int64)
    for row, limit in zip(costs, limits, strict=True):
        row[:width], row[FIRM] = limit.costs, ENDLESS
    return Digraph(
        *build_graph(count, ends),
        element=np.array(halves, np.int64),
        terminals=np.array(terminals, np.int64),
        costs=costs,
        allowances=np.array([limit.allowance for limit in limits], np.int64),
        queue=np.zeros(count, np.int64),
    )


def element_flags(graph: Digraph, *, up: bool) -> Array:
    """Return a flag for each element, then those of FIRM and ABSENT."""
    flags = np.full(graph.costs.shape[1], up)
    flags[FIRM], flags[ABSENT] = True, False
    return flags


@kernel
def walk(graph: Digraph, start: int, backward: int, up: Array, seen: Array) -> int:
    """Mark the nodes that `start` reaches, or that reach it, over the elements that are up.

    Returns their number. The queue holds them, nearest first.
    """
    seen[:] = False
    seen[start], graph.queue[0] = True, start
    done, count = 0, 1
    while done < count:
        node = graph.queue[done]
        done += 1
        for place in range(graph.first[node], graph.first[node + 1]):
            half = graph.leaving[place]
            other = graph.head[half]
            if not seen[other] and up[graph.element[half ^ backward]]:
                seen[other], graph.queue[count] = True, other
                count += 1
    return count


@kernel
def first_unreached(graph: Digraph, up: Array, seen: Array) -> int:
    """Return the first terminal that the root does not reach, or -1."""
    walk(graph, graph.terminals[0], np.int64(0), up, seen)  # type: ignore[arg-type]
    for terminal in graph.terminals:
        if not seen[terminal]:
            return terminal  # type: ignore[no-any-return]
    return -1


@kernel_inlined
def record(graph: Digraph, up: Array, state: bool, seen: Array, mask: Array) -> bool:
    """Write the elements in `state` as a mask, and return whether each is needed in that state.

    With two terminals the searches find minimal sets only, so that nothing is checked.
    """
    mask[:] = 0
    for element in range(len(up) - 2):
        if up[element] != state:
            continue
        mask[element >> 6] |= np.uint64(1) << np.uint64(element & 63)
        if len(graph.terminals) > 2:
            up[element] = not state
            works = first_unreached(graph, up, seen) < 0
            up[element] = state
            if works == state:
                return False
    return True
