"""Reductions at one node: dead ends, series links, and terminals of degree one and two."""

from functools import partial

from netrel.engines.reduce.workspace import Workspace
from netrel.problem.statement import Edge, new_edge
from netrel.problem.variables import FATAL, UNLIMITED, Level, Variable
from netrel.runtime import clock

_STEPS_PER_LOOK = 64
"""The clock costs as much as a step."""


def reduce_locally(space: Workspace, deadline: float) -> None:
    """Apply the rules until none applies any more, or the deadline has passed.

    Terminals of degree two wait until last: those of a tree go more cheaply as leaves.
    """
    around, firm, touched, terminals = space.around, space.firm, space.touched, space.terminals
    postponed: list[int] = []
    steps = 0
    while firm or touched or postponed:
        if not firm:
            may_wait = bool(touched)
            node = (touched or postponed).pop()
            if node not in around or (degree := len(around[node])) > 2 or node == space.probe:
                continue
            if may_wait and degree == 2 and node in terminals:
                postponed.append(node)
                continue
        if steps % _STEPS_PER_LOOK == 0 and clock.now() >= deadline:
            return
        steps += 1
        if firm:
            _contract(space, *firm.pop())
        elif node in terminals:
            if degree == 1:
                _fold_terminal(space, node)
            elif degree == 2:
                _bypass_terminal(space, node)
        elif node in space.injections:
            if degree < 2:
                _fold_injection(space, node)
        elif degree == 2:
            join_series(space, node)
        else:
            space.drop(node)


def _contract(space: Workspace, node: int, other: int) -> None:
    """Join two nodes that never fail and have an unlimited edge between them."""
    if other not in space.around.get(node, ()) or node in space.switches or other in space.switches:
        return
    if not any(edge.is_firm for edge in space.around[node][other]):
        return
    if len(space.around[node]) > len(space.around[other]):
        node, other = other, node
    space.counts["links that never limit"] += 1
    space.discard(edge.capacity for edge in space.take(node, other))
    for neighbour in list(space.around[node]):
        for edge in space.take(node, neighbour):
            tail, head = (other, neighbour) if edge.tail == node else (neighbour, other)
            space.add_edge(Edge(tail, head, edge.directed, edge.capacity))
    for injection in space.injections.pop(node, ()):
        space.inject(other, injection, instead_of=[injection])
    if node in space.terminals:
        space.make_terminal(other, root=node == space.root)
    if node == space.probe:
        space.probe = other
    space.remove(node)


def join_series(space: Workspace, node: int) -> bool:
    """Replace the two edges of a plain node by the lesser. Return whether the node is gone."""
    (start, before), (end, after) = space.around[node].items()
    if len(before) == len(after) == 1 and not before[0].directed and not after[0].directed:
        first, second, directed = before[0], after[0], False
    else:
        forward = _serving(before, start), _serving(after, node)
        backward = _serving(after, end), _serving(before, node)
        if all(forward) and all(backward):
            return False  # its capacities one way and the other would depend on each other
        if all(backward):
            start, end, forward = end, start, backward
        if not all(forward):
            space.drop(node)
            return True
        if any(len(edges) > 1 for edges in forward):
            return False
        (first,), (second,), directed = *forward, True
    capacity = space.tape.merge(first.capacity, second.capacity, min)
    if capacity is not None and node in space.switches:
        capacity = space.tape.merge(capacity, space.switches[node], min)
    if capacity is None:
        return False
    space.counts["series links"] += 1
    if directed:
        space.discard(edge.capacity for edge in before + after if edge not in (first, second))
    space.remove(node)
    space.add_edge(new_edge((start, end, directed, capacity)))
    return True


def _fold_injection(space: Workspace, node: int) -> None:
    """Replace a node with at most one neighbour by what it gives to that, or takes from it."""
    group = space.injections[node]
    neighbour, edges = next(iter(space.around[node].items()), (None, []))
    outward = _serving(edges, node)
    inward = [edge for edge in edges if not edge.directed or edge.head == node]
    if len(group) > 1 or len(outward) > 1 or len(inward) > 1:
        return
    steps = [(edge.capacity, edge in outward, edge in inward) for edge in edges]
    if node in space.switches:
        steps.append((space.switches[node], True, True))
    passed: Variable = group[0]
    for capacity, gives, takes in steps:
        if (merged := space.tape.merge(passed, capacity, _passed, gives, takes)) is None:
            return
        passed = merged
    if not (outward and inward):
        passed = space.tape.map(passed, partial(_passed, not outward, not inward, capacity=0))
    space.counts["radial links"] += len(edges)
    space.remove(node)
    if neighbour is None:
        space.discard([passed])
    else:
        space.inject(neighbour, passed)


def _passed(gives: bool, takes: bool, level: Level, capacity: Level) -> Level:
    """What is left of an injection behind a capacity that limits giving, taking or both."""
    if level >= 0:
        return min(level, capacity) if gives else level
    return FATAL if takes and -level > capacity else level


def _fold_terminal(space: Workspace, node: int) -> None:
    """A terminal with one neighbour needs its edge, and hands its role to that neighbour."""
    ((neighbour, edges),) = space.around[node].items()
    is_root = node == space.root
    needed = edges if space.is_undirected else _serving(edges, node if is_root else neighbour)
    if len(space.terminals) == 1 or not needed:
        return
    capacity = needed[0].capacity if len(needed) == 1 else _best_of(space, needed)
    if capacity is None:
        return
    space.counts["radial links"] += len(edges)
    space.needed.append(capacity)
    if len(needed) < len(edges):
        space.discard(edge.capacity for edge in edges if edge not in needed)
    space.remove(node)
    space.make_terminal(neighbour, root=is_root)


def _best_of(space: Workspace, edges: list[Edge]) -> Variable | None:
    capacity: Variable | None = edges[0].capacity
    for edge in edges[1:]:
        capacity = capacity and space.tape.merge(capacity, edge.capacity, max)
    return capacity


def _bypass_terminal(space: Workspace, node: int) -> None:
    """A terminal between two others needs one of its edges, and joins them if it has both."""
    (start, before), (end, after) = space.around[node].items()
    if start not in space.terminals or end not in space.terminals:
        return
    if len(before) > 1 or len(after) > 1 or before[0].directed or after[0].directed:
        return
    if node == space.root and not space.is_undirected:
        return
    capacity = space.tape.merge(before[0].capacity, after[0].capacity, _through_terminal)
    if capacity is not None:
        space.counts["terminals of degree two"] += 1
        space.make_terminal(start, root=node == space.root)
        space.remove(node)
        space.add_edge(new_edge((start, end, False, capacity)))


def _through_terminal(one: Level, other: Level) -> Level:
    return UNLIMITED if one and other else 0 if one or other else FATAL


def _serving(edges: list[Edge], start: int) -> list[Edge]:
    """Return those of the edges at `start` that lead away from it."""
    return [edge for edge in edges if not edge.directed or edge.tail == start]
