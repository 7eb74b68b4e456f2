"""The partition and the bounds by regions in turns, with the intersection of their bounds."""

import math
from collections.abc import Callable

from netrel.engines.partition.solve import refine as partition
from netrel.problem.solution import Solution, intersection, unclassified
from netrel.problem.statement import Problem
from netrel.runtime import policy
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Run, Steps

_LONGEST_TURN = 4.0
_HOPELESS_LEAD = 1000.0
"""By default, a partition whose bounds are so many times wider is not waited for."""


class Turns:
    """Refines a core that `enclosing_grids` takes. `solver` solves the zonal networks."""

    def __init__(
        self, problem: Problem, solver: Callable[[Problem, Budget], Steps[Solution]], budget: Budget
    ) -> None:
        self._problem, self._solver, self._budget = problem, solver, budget
        self._boxes = Run(
            partition(problem, budget, with_conditionals=False), budget, unclassified()
        )
        self._regions = Run(self._by_regions(), budget, unclassified())

    @property
    def regions_lead(self) -> bool:
        """Whether the regions have left less unclassified than the partition."""
        return self._regions.latest.unclassified < self._boxes.latest.unclassified

    def steps(self) -> Steps[Solution]:
        """Give the partition a head start. After it, whichever leads has most of the time."""
        boxes, regions, budget = self._boxes, self._regions, self._budget
        first = policy.EXACT_HEAD_START if budget.prefers_exact else policy.PARTITION_HEAD_START
        yield from self._turn(boxes, budget.trial_seconds(first))
        if boxes.latest.unclassified <= policy.PROMISING_WIDTH * boxes.latest.failed:
            yield from self._turn(boxes, policy.LONG_HEAD_START)
        work = policy.REGION_TRIAL_SECONDS
        while not (regions.finished or self._is_done()):
            is_promising = self.regions_lead or regions.latest.unclassified >= 1
            yield from self._turn(regions, work if is_promising else work / 8)
            yield from self._turn(boxes, work / 8 if self.regions_lead else work)
            work = min(2 * work, _LONGEST_TURN)
        is_hopeless = boxes.latest.unclassified > _HOPELESS_LEAD * regions.latest.unclassified
        while not (self._is_done() or (is_hopeless and budget.prefers_exact)):
            yield from self._turn(
                boxes, _LONGEST_TURN if regions.latest.unclassified < 1 else math.inf
            )
        return self._both()

    def _turn(self, run: Run[Solution], work: float) -> Steps[Solution]:
        if not self._is_done():
            for _ in run.turn(work):
                yield self._both()
            if self._regions.latest.unclassified < 1:
                self._budget.report(*self._both().verdicts[::2])
        return self._both()

    def _by_regions(self) -> Steps[Solution]:
        from netrel.engines.regions.zones import refine

        return (yield from refine(self._problem, self._solver, self._budget))

    def _both(self) -> Solution:
        return intersection(self._boxes.latest, self._regions.latest)

    def _is_done(self) -> bool:
        if self._boxes.finished:
            return True
        both, budget = self._both(), self._budget
        is_late = both.unclassified < 1 and budget.seconds_left() <= 0
        return is_late or (
            self.regions_lead and both.unclassified <= budget.allowed_unclassified(both.failed)
        )
