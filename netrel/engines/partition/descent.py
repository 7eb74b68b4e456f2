"""The partition's kernel: split boxes depth first, down to a threshold of probability.

A flow that is feasible in a box's best state proves a sub-box: the states in which every arc can
carry that flow. The arcs take turns to split off their states that cannot. Each part split off
repairs its parent's flow and is treated alike, or fails as a whole if no repair is possible.
"""

from typing import NamedTuple

from netrel.engines.partition.ledger import (
    NO_ARC,
    STEPS,
    Box,
    Boxes,
    Ledger,
    leave_unclassified,
    probability_between,
    settle,
)
from netrel.engines.partition.routing import (
    Routing,
    mark_paid,
    needed_state,
    relieve,
    repair,
    route,
)
from netrel.graph.maxflow import Search
from netrel.problem.circulation import NO_PROBE, Arcs, set_limit
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined


@by_reference
class Stack(NamedTuple):
    """One row for each box on the way down. `turn` is the next arc to split on."""

    low: Integers
    high: Integers
    capacity: Integers
    paid: Integers
    flow: Integers
    weight: Floats
    impossible: Integers
    turn: Integers
    search: Search


class Limits(NamedTuple):
    """Boxes stay open below `threshold`, after `steps` splits, and once `stop[0]` is set."""

    threshold: float
    steps: int
    stop: Integers


@kernel
def descend(arcs: Arcs, roots: Boxes, stack: Stack, ledger: Ledger, limits: Limits) -> None:
    """Enter every state of `roots` in the ledger, in a box that is settled or left open."""
    for row in range(len(roots.weight)):
        root = Box(roots.low[row], roots.high[row], roots.weight[row], roots.impossible[row])
        if root.weight < limits.threshold or _exhausted(ledger, limits):
            leave_unclassified(arcs, ledger, root)
            continue
        for arc in range(stack.low.shape[1]):
            is_random = arc < arcs.random_count
            stack.low[0, arc] = root.low[arc] if is_random else arcs.first[arc]
            stack.high[0, arc] = root.high[arc] if is_random else arcs.first[arc]
        stack.weight[0], stack.impossible[0], stack.turn[0] = root.weight, root.impossible, 0
        ledger.counts[STEPS] += 1
        if route(arcs, _routing(stack, 0), limits.stop):
            mark_paid(arcs, _routing(stack, 0))
            _split_all(arcs, stack, ledger, limits)
        elif limits.stop[0] != 0:
            leave_unclassified(arcs, ledger, root)
        else:
            settle(arcs, ledger, root, -arcs.unlimited)


@kernel
def _split_all(arcs: Arcs, stack: Stack, ledger: Ledger, limits: Limits) -> None:
    """Work off the box at the bottom of the stack. Each box there has a feasible flow."""
    depth = 0
    while depth >= 0:
        routing = _routing(stack, depth)
        arc = stack.turn[depth]
        while arc < arcs.random_count and _is_certain(arcs, routing, arc):
            set_limit(arcs, routing.paid, arc, routing.low[arc])
            arc += 1
        stack.turn[depth] = arc + 1
        if arc == arcs.random_count:
            margin = 0 if arcs.probe == NO_PROBE else routing.flow[2 * arcs.probe]
            settle(arcs, ledger, _box(stack, depth), margin)
            depth -= 1
        elif _exhausted(ledger, limits):
            leave_unclassified(arcs, ledger, _box(stack, depth))
            depth -= 1
        else:
            if _split(arcs, stack, ledger, (depth, arc), limits.threshold):
                depth += 1
            while depth >= 0 and stack.weight[depth] == 0:
                depth -= 1


@kernel_inlined
def _split(
    arcs: Arcs, stack: Stack, ledger: Ledger, place: tuple[int, int], threshold: float
) -> bool:
    """Split off the states in which an arc cannot carry its flow.

    Return whether they form a new box on top of the stack.
    """
    depth, arc = place
    routing, whole = _routing(stack, depth), _box(stack, depth)
    low, high = routing.low[arc], routing.high[arc]
    needed = needed_state(arcs, routing, arc)
    part = _narrowed(arcs, ledger, whole, arc, (low, needed - 1))
    if part.weight >= threshold:
        ledger.counts[STEPS] += 1
        relieve(arcs, routing, arc)
        needed = needed_state(arcs, routing, arc)
        if needed == low:
            return False
        part = _narrowed(arcs, ledger, whole, arc, (low, needed - 1))
    rest = _narrowed(arcs, ledger, whole, arc, (needed, high))

    routing.high[arc] = needed - 1
    descends = False
    if part.weight > 0:
        if part.weight < threshold or depth + 1 == len(stack.turn):
            leave_unclassified(arcs, ledger, part)
        else:
            descends = _begin(arcs, stack, (depth + 1, arc), part)
            if not descends:
                settle(arcs, ledger, part, -arcs.unlimited)
    routing.low[arc], routing.high[arc] = needed, high
    set_limit(arcs, routing.paid, arc, needed)
    stack.weight[depth], stack.impossible[depth] = rest.weight, rest.impossible
    return descends


@kernel_inlined
def _begin(arcs: Arcs, stack: Stack, place: tuple[int, int], box: Box) -> bool:
    """Put a box on the stack, with its parent's flow repaired on one arc, if that can be done."""
    depth, arc = place
    parent, routing = _routing(stack, depth - 1), _routing(stack, depth)
    for other in range(len(routing.low)):
        routing.low[other], routing.high[other] = box.low[other], box.high[other]
    for half in range(len(routing.flow)):
        routing.flow[half] = parent.flow[half]
        routing.paid[half] = parent.paid[half]
        routing.capacity[half] = parent.capacity[half]
    set_limit(arcs, routing.capacity, arc, box.high[arc])
    set_limit(arcs, routing.paid, arc, box.high[arc])
    if not repair(arcs, routing, arc):
        return False
    mark_paid(arcs, routing)
    stack.weight[depth], stack.impossible[depth], stack.turn[depth] = box.weight, box.impossible, 0
    return True


@kernel_inlined
def _narrowed(arcs: Arcs, ledger: Ledger, box: Box, arc: int, states: tuple[int, int]) -> Box:
    """Return `box` with the weight that it has when an arc is held to `states`; 0 drops it."""
    if arc == box.impossible:
        return box
    before = probability_between(arcs, arc, box.low[arc], box.high[arc])
    after = probability_between(arcs, arc, states[0], states[1])
    if after == 0 and box.impossible == NO_ARC and ledger.conditional.shape[1] > 0:
        return Box(box.low, box.high, box.weight / before, arc)
    return Box(box.low, box.high, box.weight * (after / before), box.impossible)


@kernel_inlined
def _is_certain(arcs: Arcs, routing: Routing, arc: int) -> bool:
    state, flow = routing.low[arc], routing.flow[2 * arc]
    return bool(-arcs.level[2 * state + 1] <= flow <= arcs.level[2 * state])


@kernel_inlined
def _exhausted(ledger: Ledger, limits: Limits) -> bool:
    return bool(limits.stop[0] != 0 or ledger.counts[STEPS] >= limits.steps)


@kernel_inlined
def _routing(stack: Stack, depth: int) -> Routing:
    low, high = stack.low[depth], stack.high[depth]
    capacity, paid, flow = stack.capacity[depth], stack.paid[depth], stack.flow[depth]
    return Routing(low, high, capacity, paid, flow, stack.search)


@kernel_inlined
def _box(stack: Stack, depth: int) -> Box:
    return Box(stack.low[depth], stack.high[depth], stack.weight[depth], stack.impossible[depth])
