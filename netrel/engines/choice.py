"""Which engine solves a core: the one that is predicted to be faster, or that wins a trial."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from netrel.base.errors import MethodError
from netrel.problem.solution import Solution, unclassified
from netrel.problem.statement import Problem
from netrel.problem.variables import FATAL, constant
from netrel.runtime import policy
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Run, Steps

if TYPE_CHECKING:
    from netrel.engines.regions.turns import Turns
    from netrel.engines.sweep.plan import Plan


@dataclass(eq=False)
class Candidate:
    """A core without series elements or fatal states, and the `method` that the user asked for.

    Once it is being refined, `engine` names the engine whose solution was given last. The bounds
    by regions hand their smaller problems to `solver`.
    """

    problem: Problem
    method: str
    budget: Budget
    solver: Callable[[Problem, Budget], Steps[Solution]] | None = None
    engine: str | None = None
    _turns: "Turns | None" = None

    @cached_property
    def predictions(self) -> dict[str, float]:
        """The seconds that each engine that may be used would take for the exact answer."""
        if self._is_bare_probe():
            return {"reduction": 0.0}
        if self._is_too_late():
            return {"sweep" if self.method == "sweep" else "partition": math.inf}
        seconds = {}
        if self.method != "sweep":
            seconds["partition"] = _partition_seconds(self.problem)
            is_trifle = seconds["partition"] < policy.TRIFLING_SECONDS
            if self.method == "partition" or (is_trifle and self.problem.terminals is None):
                return seconds
        if self._plan is not None:
            seconds["sweep"] = self._plan.seconds
        elif self.method == "sweep":
            raise MethodError(
                "the sweep cannot take this network: it is too wide, or its amounts have too "
                'many levels; use method "auto" or "partition"'
            )
        return seconds

    @property
    def seconds(self) -> float:
        """The predicted time of the exact answer."""
        return min(self.predictions.values())

    def refine(self, budget: Budget, *, with_conditionals: bool) -> Steps[Solution]:
        """Give each promising engine a trial, and let the winner go on from where it paused."""
        runs = {
            engine: Run(self._steps(engine, budget, with_conditionals), budget, unclassified())
            for engine in self._ranking(budget)
        }

        def best(favourite: str) -> Solution:
            self.engine = name = min(
                [favourite, *runs], key=lambda each: runs[each].latest.unclassified
            )
            if name == "partition" and self._turns and self._turns.regions_lead:
                self.engine = "partition and regions"
            return runs[name].latest

        favourite, *rivals = runs
        for engine, run in runs.items() if rivals else ():
            for _ in run.turn(budget.trial_seconds(policy.RIVAL_TRIAL_SECONDS)):
                yield best(favourite)
            if run.finished and run.latest.unclassified <= budget.allowed_unclassified(
                run.latest.failed
            ):
                return best(engine)
        for rival in rivals:
            if (
                runs[rival].latest.unclassified
                < policy.CLEAR_WIN * runs[favourite].latest.unclassified
            ):
                favourite = rival
        if favourite == "partition" and self._is_in_reach("sweep", budget):
            # The partition's time is hard to predict, so it is not waited for much longer.
            overrun = policy.OVERRUN * self.predictions[favourite] + policy.EASY_SECONDS
            for _ in runs[favourite].turn(max(overrun, self.predictions["sweep"])):
                yield best(favourite)
            if not runs[favourite].finished:
                steps = self._steps(favourite := "sweep", budget, with_conditionals)
                runs.setdefault(favourite, Run(steps, budget, unclassified()))
        for _ in runs[favourite].turn():
            yield best(favourite)
        return best(favourite)

    def _ranking(self, budget: Budget) -> list[str]:
        """Return the one engine to use, or those among which a trial must decide."""
        engines = sorted(self.predictions, key=self.predictions.__getitem__)
        is_connection = self.problem.terminals is not None
        if is_connection and "sweep" in engines:
            engines.sort(key=lambda name: name != "sweep")
        is_in_reach = self._is_in_reach(engines[0], budget)
        if is_in_reach and engines[0] != "partition":
            return engines[:1]
        if "partition" in engines and self._has_many_levels:
            return ["partition", "sweep"] if self._may_sweep_win() else ["partition"]
        return engines[:1] if is_in_reach else engines

    def _may_sweep_win(self) -> bool:
        """Whether a sweep of many levels is worth a trial: its prediction is often far too high."""
        partition, sweep = self.predictions["partition"], self.predictions.get("sweep", math.inf)
        rival = min(partition, policy.EXACT_SECONDS)
        return partition > policy.RIVAL_TRIAL_SECONDS and sweep < policy.MANY_LEVELS_EXCESS * rival

    def _is_in_reach(self, engine: str, budget: Budget) -> bool:
        """Whether the engine's exact answer can be counted on."""
        patience = policy.EXACT_SECONDS
        if engine == "sweep" and budget.rtol == 0 and not self._has_many_levels:
            patience = policy.EXACT_SWEEP_SECONDS
        return self.predictions.get(engine, math.inf) <= min(patience, budget.allowed_seconds)

    def _steps(self, engine: str, budget: Budget, with_conditionals: bool) -> Steps[Solution]:
        if engine == "reduction":
            return _bare_margin(self.problem, with_conditionals)
        if self._is_too_late():
            return unclassified()
        if engine == "sweep":
            steps: Steps[Solution] = self._sweep().refine(
                self.problem, self._plan, budget, with_conditionals=with_conditionals
            )
        elif self.solver and not with_conditionals and self._suits_regions(budget):
            from netrel.engines.regions.turns import Turns

            self._turns = Turns(self.problem, self.solver, budget)
            steps = self._turns.steps()
        else:
            from netrel.engines.partition.solve import refine

            steps = refine(self.problem, budget, with_conditionals=with_conditionals)
        return (yield from steps)

    @cached_property
    def _plan(self) -> "Plan | None":
        seconds = self.budget.order_search_seconds
        if self.method == "auto" and self._has_many_levels:
            seconds = 0  # only a very narrow sweep could win, and the quick orders find those
        plan: Plan | None = self._sweep().fastest_plan(self.problem, seconds)
        return plan

    def _sweep(self) -> Any:
        if self.problem.terminals is None:
            from netrel.engines.sweep import flow

            return flow
        from netrel.engines.sweep import connectivity

        return connectivity

    def _suits_regions(self, budget: Budget) -> bool:
        """Whether bounds will do, for many levels of random injections at nodes that never fail."""
        problem = self.problem
        if self.method != "auto" or (not budget.rtol and budget.limit == math.inf):
            return False
        injections = (each for group in problem.injections.values() for each in group)
        return (
            problem.probe is None
            and not problem.switches
            and problem.node_count <= policy.MOST_REGION_NODES
            and any(len(each.levels) > 1 for each in injections)
            and self._has_many_levels
        )

    def _is_too_late(self) -> bool:
        """Whether the core is best left unclassified, since setting an engine up takes time too."""
        is_large = len(self.problem.edges) > policy.LARGE_CORE_LINKS
        return self.budget.seconds_left() <= (0 if is_large else -policy.GRACE_SECONDS)

    @cached_property
    def _has_many_levels(self) -> bool:
        return self.problem.terminals is None and _units(self.problem) > policy.FEW_LEVELS

    def _is_bare_probe(self) -> bool:
        problem = self.problem
        alone = problem.node_count == 1 and problem.probe is not None
        return alone and len(problem.injections.get(0, ())) <= 1


def _partition_seconds(problem: Problem) -> float:
    """On meshed networks the boxes number the square root of a few states, and more of many."""
    variables = problem.variables()
    bits = sum(math.log2(len(variable.levels)) for variable in variables)
    log_boxes = 0.55 * bits + 0.2 * min(max(0.0, bits - 16), 14)
    return 3e-4 + 5e-8 * (len(variables) + 20) * 2 ** min(log_boxes, 1000)


def _units(problem: Problem) -> float:
    """Return how many steps of the finest unit lie between no flow and the largest amount."""
    levels = {x for v in problem.variables() for x in v.levels if isinstance(x, int) and x}
    return max(map(abs, levels)) // math.gcd(*levels) if levels else 0


def _bare_margin(problem: Problem, with_conditionals: bool) -> Solution:
    """Return the solution for a probe with one injection, which is its margin, and no edges."""
    (margin,) = problem.injections.get(0) or [constant(0)]
    outcomes = [FATAL, *sorted(set(margin.levels))]
    columns = [*map({outcome: index for index, outcome in enumerate(outcomes)}.get, margin.levels)]
    mass = np.zeros(len(outcomes) + 1)
    np.add.at(mass, np.array(columns), margin.probabilities)
    return Solution(
        outcomes,
        mass,
        True,
        {margin: np.eye(len(mass))[np.array(columns)]} if with_conditionals else {},
    )
