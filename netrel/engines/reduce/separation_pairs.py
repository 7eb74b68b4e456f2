"""Hagstrom's reduction (chapter 6 of Wu et al., 1979): fold the SPQR tree into random capacities.

A branch of the tree that has only plain nodes inside meets the rest in a separation pair, its two
*poles*, and only passes flow between them; so one edge with the distribution of its greatest flow
replaces it.
"""

from netrel.engines.reduce.local import join_series
from netrel.engines.reduce.modules import ModuleSolver, fold
from netrel.engines.reduce.reach import reached
from netrel.engines.reduce.shapes import find_branches
from netrel.engines.reduce.workspace import Pair, Workspace
from netrel.problem.statement import Edge, Problem
from netrel.problem.variables import FATAL, UNLIMITED, Variable, constant


def fold_separation_pairs(space: Workspace, solver: ModuleSolver) -> None:
    """Replace every branch that can be by one edge."""
    around, special = space.around, space.special_nodes()
    if len(around) - len(special) < 2:
        return
    for poles, inner in find_branches(around, special):
        if _is_the_question(space, poles, inner):
            continue
        if len(inner) == 1 and len(around[inner[0]]) == 2 and join_series(space, inner[0]):
            continue
        members = {*poles, *inner}
        if all(members.issuperset(around[node]) for node in inner):  # its own branches are folded
            _fold_part(space, solver, poles, inner)


def _is_the_question(space: Workspace, poles: Pair, inner: list[int]) -> bool:
    """Whether a branch is the whole graph, and all that is asked is whether one amount passes.

    That is no harder as a core than the branch's distribution is as a module.
    """
    if len(inner) + 2 < len(space.around) or poles[1] in space.around[poles[0]]:
        return False
    injections = (injection for group in space.injections.values() for injection in group)
    return space.probe is None and all(len(each.levels) == 1 for each in injections)


def _fold_part(space: Workspace, solver: ModuleSolver, poles: Pair, inner: list[int]) -> None:
    """Replace the `inner` nodes by one edge across `poles`, if that is possible."""
    part = space.extract(inner, poles)
    directed = any(edge.directed for edge in part.edges)
    start, end = 0, 1
    if directed:
        forward, backward = _leads(part, 0, 1), _leads(part, 1, 0)
        if forward and backward:
            return  # its capacities one way and the other would depend on each other
        start, end = (1, 0) if backward else (0, 1)
    if (capacity := _capacity(space, solver, part, (start, end))) is not None:
        space.counts["hinged modules"] += 1
        for node in inner:
            space.remove(node)
        space.add_edge(Edge(poles[start], poles[end], directed, capacity))


def _capacity(space: Workspace, solver: ModuleSolver, part: Problem, ends: Pair) -> Variable | None:
    """Return the greatest flow through a part; for connectivity, whether there is any."""
    if space.is_flow or any(edge.capacity.levels[0] == FATAL for edge in part.edges):
        part.terminals, part.probe = None, ends[1]
        part.inject(ends[0], constant(space.enough))
        return fold(part, solver, space.tape)
    part.terminals = list(ends)
    return fold(part, solver, space.tape, [0, UNLIMITED])


def _leads(part: Problem, start: int, end: int) -> bool:
    around: dict[int, dict[int, list[Edge]]] = {node: {} for node in range(part.node_count)}
    for edge in part.edges:
        around[edge.tail].setdefault(edge.head, []).append(edge)
        around[edge.head].setdefault(edge.tail, []).append(edge)
    return end in reached(around, [start])
