"""The flow sweep in the form that `rounds` runs."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from netrel.engines.sweep import rounds
from netrel.engines.sweep.flow import planning, tables
from netrel.engines.sweep.flow.forecast import branch_seconds
from netrel.engines.sweep.flow.outlook import look_ahead
from netrel.engines.sweep.flow.planning import FlowPlan
from netrel.engines.sweep.pilot import piloted
from netrel.engines.sweep.plan import Indices, Plan, Step
from netrel.problem.solution import Solution
from netrel.problem.statement import Problem
from netrel.problem.variables import FATAL, UNLIMITED, Level, Variable
from netrel.runtime.arrays import Integers
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Steps, converted


def fastest_plan(problem: Problem, search_seconds: float = math.inf) -> Plan | None:
    """Return the `plan` of a sweep that is to be run, with its time predicted by pilot runs."""
    return planning.plan(
        problem, search_seconds, lambda each: piloted(each, FlowSweep, search_seconds / 2)
    )


def refine(
    problem: Problem, plan: Plan, budget: Budget, *, with_conditionals: bool
) -> Steps[Solution]:
    """Solve a flow problem that has no fatal levels, by the `plan` that was made for it."""
    assert isinstance(plan, FlowPlan)
    steps = rounds.refine(FlowSweep(plan), plan, budget, with_conditionals=with_conditionals)
    return steps if problem.probe is None else converted(steps, _without_unseen_margins)


class FlowSweep:
    """The steps of a plan, and the transitions between its tables."""

    def __init__(self, plan: FlowPlan) -> None:
        units, script = plan.units, plan.script
        outlook = look_ahead(units, script)
        self.outcomes: list[Level] = [FATAL]
        for margin in plan.margins:
            is_unlimited = units.probe is not None and margin == units.ceiling
            self.outcomes.append(UNLIMITED if is_unlimited else margin * units.unit)

        branchings = {levels: _branching(levels) for levels in set(script.levels)}
        self.steps = [
            _step(variable, branchings[levels][1])
            for variable, levels in zip(script.variables, script.levels, strict=True)
        ]
        branch_levels = [branchings[levels][0] for levels in script.levels]

        has_probe = units.probe is not None
        extras = 2 if has_probe else int(bool(units.switches))
        bits = np.array([max(1, top.bit_length()) for top in outlook.tops.tolist()])
        self._words: list[int] = (-(-(1 << script.widths) // (64 // bits)) + extras).tolist()
        self.start = np.zeros((1, self._words[0]), np.int64)
        for region, deficit in enumerate(outlook.deficits):
            word, place = divmod(region, 64 // bits[0])
            self.start[0, word] |= np.int64(deficit) << place * bits[0]
        if has_probe:
            self.start[0, ~tables.GOAL] = outlook.goal

        self._regions = 1 << plan.width
        self._seconds: list[float] = branch_seconds(script).tolist()
        arrays = tables.SweepArrays(
            rows=script.rows,
            first=outlook.first,
            worst=outlook.worst,
            best=outlook.best,
            bits=bits,
            levels=np.array([level for levels in branch_levels for level in levels], np.int64),
            first_level=np.array([0, *accumulate(map(len, branch_levels))], np.int64),
            margins=np.array(plan.margins, np.int64),
            probe=int(script.widths[0]) if has_probe else tables.NO_PROBE,
            extras=extras,
        )
        self._arrays: tuple[Any, ...] = tuple(arrays)

    def words(self, step: int, layer: Integers) -> int:
        """Return the length of the keys that `step` makes."""
        return self._words[step + 1]

    def branch_seconds(self, step: int) -> float:
        """Return the time of one transition."""
        return self._seconds[step]

    def expand(
        self,
        step: int,
        layer: Integers,
        targets: Indices,
        keys: Integers,
        slots: Indices,
        count: int,
    ) -> int:
        """Fill `targets` for the states of `layer`, and return the new number of keys."""
        scratch = np.empty(4 * self._regions, np.int64)
        return tables.expand(self._arrays, scratch, step, layer, targets, keys, slots, count)


def _branching(levels: Sequence[int]) -> tuple[list[int], list[int]]:
    """Return the distinct levels, and the place among them of each of `levels`."""
    places = {level: place for place, level in enumerate(dict.fromkeys(levels))}
    return list(places), [places[level] for level in levels]


def _step(variable: Variable, branches: list[int]) -> Step:
    if branches[-1] + 1 == len(branches):
        return Step(np.array(variable.probabilities, np.float64), variable, branches)
    return Step(
        np.bincount(branches, variable.probabilities).astype(np.float64), variable, branches
    )


def _without_unseen_margins(solution: Solution) -> Solution:
    seen = solution.mass > 0
    for rows in solution.conditionals.values():
        seen |= rows.any(axis=0)
    seen[[0, -1]] = True
    outcomes = [outcome for outcome, kept in zip(solution.outcomes, seen, strict=False) if kept]
    conditionals = {variable: rows[:, seen] for variable, rows in solution.conditionals.items()}
    return Solution(outcomes, solution.mass[seen], solution.exact, conditionals)
