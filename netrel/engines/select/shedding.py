"""Bounds on the indices of an adequacy study, and how they combine with estimates."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from netrel.base.errors import MethodError
from netrel.base.value import Value
from netrel.engines.adequacy.by_step import ByStep
from netrel.engines.adequacy.enumeration import CELLS_A_SECOND, Enumeration
from netrel.engines.adequacy.generation import generation_only
from netrel.engines.adequacy.study import Indices, Study
from netrel.engines.adequacy.sums import joined, widest, width
from netrel.engines.select.wants import FailureRates, Probability, Want, enough_width
from netrel.problem.question import Question
from netrel.runtime import policy
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Run, Steps

_TABLE_WORK_A_SECOND = 4_000_000


Narrower: TypeAlias = Callable[[Want[Any], Budget], Steps[Any] | None]
"""Gives the steps of an engine that bounds something else of the same question, if one does."""


def bounded_indices(
    question: Question, study: Study, narrower: Narrower, budget: Budget
) -> Indices:
    """Return exact indices or bounds. Where sampling may follow, give up early on wide ones."""
    rated, is_copper = not question.unrated, study.model == "copper"
    may_sample = budget.method == "auto" and not budget.demands_exact
    plate = None
    if is_copper or not may_sample:
        plate = _generation_only(study, budget, rated=rated and is_copper)
    suffices = plate is not None and is_copper and (plate.lolf is not None) == rated
    if plate is not None and suffices and widest(plate) <= budget.rtol:
        return plate
    hope = enough_width(budget) if may_sample else math.inf
    found = _enumerated(study, question, budget, hope, rated=rated)
    if plate is not None:
        found = joined(found, plate if is_copper else _as_floor(plate))
    is_close = widest(found) <= (hope if may_sample else budget.rtol)
    if not is_close and budget.method == "auto" and study.model == "transport":
        found = _with_regions(found, study, budget)
    if is_close or not study.is_constant or (may_sample and study.model != "transport"):
        return found
    return _with_peak_bounds(found, question, narrower, budget)


def _enumerated(
    study: Study, question: Question, budget: Budget, hope: float, *, rated: bool
) -> Indices:
    """Enumerate classes. If sampling may follow, half the time is kept for it."""
    share = 0.5 if hope < math.inf or study.is_constant else 0.9
    seconds = share * budget.allowed_seconds
    if seconds == math.inf and min(hope, budget.rtol) >= policy.BEST_SAMPLED_WIDTH:
        seconds = policy.ADEQUACY_SECONDS
    solves = CELLS_A_SECOND * max(0.2, seconds) / sum(1 for _ in study.net.components())
    classes = Enumeration(
        study, question.factors(), solves, rated=rated, may_sample=hope < math.inf
    )
    return classes.run(replace(budget.share(share), observer=budget.observer), hope=hope)


def _generation_only(study: Study, budget: Budget, *, rated: bool) -> Indices | None:
    """Return the indices from the outage table, or None if no table can serve."""
    seconds = min(policy.ADEQUACY_SECONDS if budget.rtol else math.inf, budget.allowed_seconds)
    work, rtol = _TABLE_WORK_A_SECOND * max(1, seconds), budget.target_cov / 4
    return generation_only(study, work, rated=rated, rtol=rtol)


def _as_floor(plate: Indices) -> Indices:
    """Return what generation alone says of a network: it sheds at least as much in all."""
    lolp, edns = (Value.bounds(x.lower * (1 - 1e-11), math.inf) for x in (plate.lolp, plate.edns))
    by_step = plate.by_step and ByStep.bounds(plate.by_step.lower, plate.by_step.lower + math.inf)
    return Indices(lolp, edns, None, (), (), plate.method, by_step=by_step)


def _with_regions(found: Indices, study: Study, budget: Budget) -> Indices:
    """Narrow the system's LOLP and EDNS by regions, unless they are narrow already."""
    from netrel.engines.regions.shedding import refine

    goal = 0.9 * enough_width(budget)
    if width(found.lolp, found.edns) <= goal or budget.seconds_left() <= 0:
        return found
    share = replace(budget.share(0.9 if budget.demands_exact else 0.6), rtol=goal)
    regions = Run(refine(study, share), share).advance(policy.ADEQUACY_SECONDS)
    if regions is None:
        return found
    is_of_use = any(
        new.upper - new.lower < policy.CLEAR_WIN * (old.upper - old.lower)
        for new, old in ((regions.lolp, found.lolp), (regions.edns, found.edns))
    )
    return joined(found, regions) if is_of_use else found


def _with_peak_bounds(
    found: Indices, question: Question, narrower: Narrower, budget: Budget
) -> Indices:
    """Narrow LOLP and LOLF at constant load with the partition of `reliability`."""
    seconds = min(budget.allowed_seconds / 2, policy.LONGEST_FIRST_TRIAL)
    if budget.method == "auto" and budget.rtol:
        seconds = min(seconds / 2, policy.PEAK_SECONDS)
    share = replace(budget.share(0.5), method="partition", prefers_exact=False)
    has_rates = found.lolf is not None and question.coherent
    try:
        steps = narrower(FailureRates() if has_rates else Probability(), share)
        if steps is None or budget.seconds_left() <= 0:
            return found
        peak = Run(steps, share).advance(seconds)
    except MethodError:
        return found
    lolp, lolf = (peak.unavailability, peak.per_year) if has_rates else (peak.failure(), None)
    return joined(found, Indices(lolp, found.edns, lolf, (), (), "partition"))
