"""A flow problem in which no amount can ever fall short is a question of connectivity."""

from collections.abc import Iterable, Sequence

from netrel.engines.reduce.workspace import fatal_at_zero
from netrel.problem.statement import Edge, Problem
from netrel.problem.variables import FATAL, Level, Tape, Variable


def as_connection(problem: Problem, tape: Tape) -> Problem:
    """Restate `problem` with terminals if that means the same; otherwise return it as it is.

    It does when no demand is ever 0, and each capacity and supply is 0 or covers all demands.
    """
    if problem.terminals is not None or problem.probe is not None:
        return problem
    supplies: list[tuple[int, Variable]] = []
    sinks: dict[int, None] = {}
    series_elements = list(problem.series_elements)
    peak: Level = 0
    for node, group in problem.injections.items():
        for injection in group:
            if injection.levels[-1] >= 0:
                supplies.append((node, injection))
                continue
            sinks[node] = None
            if injection.levels[0] != FATAL:
                peak -= injection.levels[0]
            else:
                peak -= min(injection.sound_levels, default=0)
                series_elements.append(injection)
    givers = [supply for _, supply in supplies] + [edge.capacity for edge in problem.edges]
    if not peak or _may_fall_short(givers, peak):
        return problem

    stated = Problem(
        problem.node_count, list(problem.edges), {}, dict(problem.switches), series_elements
    )
    if len(supplies) == 1:
        ((root, supply),) = supplies
        needed = [supply, *([stated.switches.pop(root)] if root in stated.switches else [])]
        series_elements += (tape.map(variable, fatal_at_zero) for variable in needed)
    else:
        root = stated.new_node()
        stated.edges += (Edge(root, node, False, supply) for node, supply in supplies)
    stated.terminals = list({root: None} | sinks)
    return stated


def _may_fall_short(givers: Iterable[Variable], peak: Level) -> bool:
    levels: Sequence[Level] = ()
    for giver in givers:
        if giver.levels is not levels:
            levels = giver.levels
            for level in levels:
                if level < peak and level not in (0, FATAL):
                    return True
    return False
