"""The DC power flow of given injections, by a sparse factorisation whose pattern is kept.

A link obeys `reactance * flow = angle[source] - angle[target] - shift`. An open link only puts
zeros into the pattern of the whole network, so a new topology costs about as much as a few flows.

The factors are L D L' in minimum-degree order (Tinney's second scheme). As in the elimination of
Grassmann, Taksar and Heyman, a pivot is the sum of its column and never a difference, so positive
reactances may be any number of orders apart. Iterative refinement checks every flow.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.runtime.arrays import Flags, Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

_REFINEMENTS = 10
_LEAST_PIVOT = 1e-9
_LAST_STEP, _LAST_TIE_GAP = 1e-11, 1e-14
"""Shift factors are final once a refinement moves no angle by more, and leaves no wider gap."""


@by_reference
class Wiring(NamedTuple):
    """The links between nodes that are numbered in their order of elimination.

    Column k of the factor has the rows `below[start[k]:start[k + 1]]`, and a link adds to its
    `entry` there. A tie, of no reactance, has a large `susceptance` that refinement makes up for.
    `stiffest` is the greatest susceptance of the other links.
    """

    source: Integers
    target: Integers
    reactance: Floats
    susceptance: Floats
    entry: Integers
    start: Integers
    below: Integers
    stiffest: float


@by_reference
class Flows(NamedTuple):
    """The factors for the `closed` links, and the latest flow.

    A node's synchronous `area` is the last node joined to it, which has angle 0 and keeps any
    `surplus`. A link's `gap` is the angle by which it misses its law.
    """

    closed: Flags
    area: NDArray[Any]
    inverse_pivot: Floats
    factor: Floats
    angle: Floats
    flow: Floats
    surplus: Floats
    gap: Floats
    step: Floats


def new_flows(wiring: Wiring) -> Flows:
    """Return the arrays of one thread, factorised with every link open."""
    nodes, links = len(wiring.start) - 1, len(wiring.source)
    sizes = nodes, len(wiring.below), nodes, links, nodes, links, nodes
    area = np.arange(nodes, dtype=np.uint32)
    return Flows(np.zeros(links, np.bool_), area, *(np.zeros(size) for size in sizes))


@kernel
def factorise(wiring: Wiring, flows: Flows) -> None:
    """Find the areas and the factors L D L'. A pivot that cancels is NaN, as is then any flow."""
    area, factor, negative = flows.area, flows.factor, flows.step
    # Assemble the susceptance matrix below its diagonal, and find the areas.
    for node in range(len(area)):
        area[node], negative[node] = node, 0.0
    for entry in range(len(factor)):
        factor[entry] = 0.0
    for link in range(len(wiring.source)):
        if flows.closed[link] and wiring.entry[link] >= 0:
            source, target = wiring.source[link], wiring.target[link]
            factor[np.uint64(wiring.entry[link])] -= wiring.susceptance[link]
            unite(area, source, target)
            if wiring.susceptance[link] < 0:
                negative[min(source, target)] -= wiring.susceptance[link]
    flatten(area)
    # Eliminate the nodes in order. Only negative reactances can make a pivot cancel.
    for node in range(len(area)):
        flows.inverse_pivot[node] = 0.0
        if area[node] != node:
            pivot, size = 0.0, negative[node]
            for entry in range(np.uint64(wiring.start[node]), np.uint64(wiring.start[node + 1])):
                pivot -= factor[entry]
                size += abs(factor[entry])
            flows.inverse_pivot[node] = 1 / pivot if abs(pivot) > _LEAST_PIVOT * size else np.nan
            _eliminate(wiring, factor, node, flows.inverse_pivot[node])


@kernel_inlined
def unite(group: Integers, one: int, other: int) -> None:
    """Join the groups of two nodes. A node always points to a later one, or to itself."""
    while group[one] != group[other]:
        if group[one] > group[other]:
            one, other = other, one
        parent = group[one]
        group[one] = group[other]
        one = parent


@kernel_inlined
def flatten(group: Integers) -> None:
    """Point every node to the last node of its group."""
    for node in range(len(group) - 1, -1, -1):
        group[node] = group[group[node]]


@kernel_inlined
def _eliminate(wiring: Wiring, factor: Floats, node: int, inverse_pivot: float) -> None:
    """Replace the star of links at a node by the mesh among its later neighbours."""
    below, end, one = wiring.below, np.uint64(wiring.start[node + 1]), np.uint64(1)
    for entry in range(np.uint64(wiring.start[node]), end):
        ratio, place = factor[entry] * inverse_pivot, np.uint64(wiring.start[below[entry]])
        for later in range(entry + one, end):
            while below[place] != below[later]:
                place += one
            factor[place] -= ratio * factor[later]
            place += one
        factor[entry] = ratio


@kernel
def solve(wiring: Wiring, flows: Flows, injection: Floats, shift: Floats, slack: float) -> bool:
    """Find angles and flows. Return whether no flow can be off by more than `slack`.

    Each step keeps the voltage law of every link that has a reactance. What is left is the
    surplus of the nodes and the gaps of the ties, and no shift factor magnifies those.
    """
    _reset(flows, injection, shift)
    for _ in range(_REFINEMENTS):
        error = _refine(wiring, flows, injection, shift) * wiring.stiffest
        for node in range(len(injection)):
            if flows.area[node] != node:
                error += abs(flows.surplus[node])
        if error <= slack:
            return True
    return False


@kernel
def respond(wiring: Wiring, flows: Flows, no_injection: Floats, shift: Floats) -> bool:
    """Find the angles and flows that a unit shift drives. Return whether the angles converged."""
    _reset(flows, no_injection, shift)
    for turn in range(_REFINEMENTS):
        is_final = _refine(wiring, flows, no_injection, shift) <= _LAST_TIE_GAP and turn > 0
        for node in range(len(flows.step)):
            is_final &= abs(flows.step[node]) <= _LAST_STEP
        if is_final:
            return True
        _recount_surplus(wiring, flows)
    return False


@kernel_inlined
def _reset(flows: Flows, injection: Floats, shift: Floats) -> None:
    for node in range(len(injection)):
        flows.angle[node], flows.surplus[node] = 0.0, injection[node]
    for link in range(len(shift)):
        flows.flow[link] = 0.0
        flows.gap[link] = -shift[link] if flows.closed[link] else 0.0


@kernel_inlined
def _recount_surplus(wiring: Wiring, flows: Flows) -> None:
    """Add the flows up with compensation, or a huge flow round a loop of ties would leak out."""
    surplus, lost = flows.surplus, flows.step
    for node in range(len(surplus)):
        surplus[node] = lost[node] = 0.0
    for link in range(len(flows.flow)):
        _add_exactly(surplus, lost, wiring.source[link], -flows.flow[link])
        _add_exactly(surplus, lost, wiring.target[link], flows.flow[link])
    for node in range(len(surplus)):
        surplus[node] += lost[node]


@kernel_inlined
def _add_exactly(sums: Floats, lost: Floats, node: int, amount: float) -> None:
    total = sums[node] + amount
    taken = total - sums[node]
    lost[node] += (sums[node] - (total - taken)) + (amount - taken)
    sums[node] = total


@kernel_inlined
def _refine(wiring: Wiring, flows: Flows, injection: Floats, shift: Floats) -> float:
    """Take one step of iterative refinement. Return the sum of the gaps that the ties keep."""
    _find_step(wiring, flows)
    angle, flow, step, surplus = flows.angle, flows.flow, flows.step, flows.surplus
    tie_gaps = 0.0
    for node in range(len(angle)):
        angle[node] += step[node]
        surplus[node] = injection[node]
    for link in range(len(flow)):
        if flows.closed[link]:
            source, target = wiring.source[link], wiring.target[link]
            change = flows.gap[link] + (step[source] - step[target])
            carried = flow[link] + wiring.susceptance[link] * change
            gap = angle[source] - angle[target] - shift[link] - wiring.reactance[link] * carried
            flow[link], flows.gap[link] = carried, gap
            surplus[source] -= carried
            surplus[target] += carried
            if wiring.reactance[link] == 0:
                tie_gaps += abs(change)
    return tie_gaps


@kernel_inlined
def _find_step(wiring: Wiring, flows: Flows) -> None:
    """Find the change of angles that removes each node's surplus and each link's gap."""
    step, factor, below, start = flows.step, flows.factor, wiring.below, wiring.start
    for node in range(len(step)):
        step[node] = flows.surplus[node]
    for link in range(len(flows.gap)):
        if flows.gap[link] != 0:
            step[wiring.source[link]] -= wiring.susceptance[link] * flows.gap[link]
            step[wiring.target[link]] += wiring.susceptance[link] * flows.gap[link]
    # Substitute forwards through L, and backwards through D and L'.
    for node in range(len(step)):
        amount = step[node]
        for entry in range(np.uint64(start[node]), np.uint64(start[node + 1])):
            step[below[entry]] -= factor[entry] * amount
    for node in range(len(step) - 1, -1, -1):
        amount = step[node] * flows.inverse_pivot[node]
        for entry in range(np.uint64(start[node]), np.uint64(start[node + 1])):
            amount -= factor[entry] * step[below[entry]]
        step[node] = amount
