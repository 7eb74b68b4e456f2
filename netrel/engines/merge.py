"""The first reductions: join the injections at one node, and parallel edges."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from netrel.engines.problem import Edge, Problem
from netrel.engines.variables import UNLIMITED, Level, Tape, Variable


def merge_alike(problem: Problem, tape: Tape) -> Problem:
    """Return an equivalent problem in which what lies side by side is summed."""
    enough = UNLIMITED
    if problem.probe is None and problem.terminals is None:
        enough = max(problem.peak_demand(), 1)  # more than all demands is as good as unlimited

    def capped(level: Level) -> Level:
        return UNLIMITED if level >= enough else level

    def summed(variables: Iterable[Variable]) -> list[Variable]:
        return _sum_up((tape.map(variable, capped) for variable in variables), capped, tape)

    parallel: dict[tuple[int, int, bool], list[Variable]] = {}
    for tail, head, directed, capacity in problem.edges:
        if tail != head:
            key = (tail, head, True) if directed else (min(tail, head), max(tail, head), False)
            parallel.setdefault(key, []).append(capacity)
    return replace(
        problem,
        edges=[Edge(*key, total) for key, group in parallel.items() for total in summed(group)],
        injections={node: summed(group) for node, group in problem.injections.items()},
    )


def _sum_up(
    variables: Iterable[Variable], capped: Callable[[Level], Level], tape: Tape
) -> list[Variable]:
    """Sum the variables into one, or into several where one would have too many states."""
    totals: list[Variable] = []
    for variable in variables:
        total = tape.merge(totals[-1], variable, lambda a, b: capped(a + b)) if totals else None
        if total is None:
            totals.append(variable)
        else:
            totals[-1] = total
    return totals
