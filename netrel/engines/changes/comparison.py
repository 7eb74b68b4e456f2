"""The indices of several networks and their changes: from bounds, or else from common draws."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from netrel.base.errors import MethodError, warn
from netrel.base.value import NORMAL_95, Value
from netrel.engines.adequacy.sums import better
from netrel.engines.changes.case import Case, Risk, is_simulated, may_sample, minus, on_stream, plus
from netrel.engines.changes.states import PairedStates
from netrel.engines.changes.years import PairedYears
from netrel.engines.sampling import clipped
from netrel.engines.select.wants import enough_width
from netrel.runtime import policy
from netrel.runtime.abandon import OutOfTimeError
from netrel.runtime.budget import Budget

_BASE, _OPTION, _CHANGE = range(3)
"""The streams of draws. Figures from different streams are independent."""


def compared(cases: Sequence[Case], budget: Budget) -> Iterator[tuple[Risk, Risk]]:
    """Yield the indices of each case, and their changes against the first."""
    base = cases[0].risk(on_stream(budget, _BASE), 0.3)
    unchanged = Risk(Value.exact(0.0), Value.exact(0.0), base.method)
    yield base, unchanged
    for done, case in enumerate(cases[1:], 1):
        share = replace(budget.share(1 / (len(cases) - done)), limit=budget.limit)
        yield (
            (base, unchanged) if _are_same(cases[0], case) else _option(cases[0], base, case, share)
        )


def _are_same(one: Case, other: Case) -> bool:
    renamed = other.question.network.copy()
    renamed.name, renamed.description = one.study.net.name, one.study.net.description
    return renamed == one.question.network


def _option(first: Case, base: Risk, case: Case, budget: Budget) -> tuple[Risk, Risk]:
    """Return the indices of one case and their changes, given those of the first."""
    own, apart = None, None
    if not may_sample(budget) or not (base.is_estimated or is_simulated(first, case, budget)):
        own = case.risk(on_stream(budget, _OPTION), 0.5 if may_sample(budget) else 1.0)
        apart = _difference(own, base)
        if not may_sample(budget) or _will_do(apart, base, budget):
            return own, apart
    try:
        change = _sampled(first, case, on_stream(budget.share(0.9), _CHANGE))
    except MethodError as error:
        if is_simulated(first, case, budget):
            raise
        own = own or case.risk(on_stream(budget, _OPTION), 1.0)
        warn(f"the networks were solved apart, and not on common draws: {error}")
        return own, _difference(own, base)
    if own is not None and apart is not None and not own.is_estimated:
        lolp, edns = map(_within, change.figures, apart.figures)
        return own, Risk(lolp, edns, change.method)
    return _with_level(case, base, change, own, budget)


def _sampled(first: Case, case: Case, budget: Budget) -> Risk:
    if is_simulated(first, case, budget):
        return PairedYears(first, case, budget).estimate(budget)
    states = PairedStates(first, case)
    change, hides_lolp = states.estimate(states.plan(budget), budget)
    if not hides_lolp:
        return change
    states, budget = PairedStates(first, case, lolp_only=True), on_stream(budget, _CHANGE)
    try:
        alone, _ = states.estimate(states.plan(budget), budget)
    except OutOfTimeError:
        return change
    return Risk(better(alone.lolp, change.lolp), change.edns, change.method)


def _with_level(
    case: Case, base: Risk, change: Risk, own: Risk | None, budget: Budget
) -> tuple[Risk, Risk]:
    """Add the change to the base. If the sum is rough, solve the case itself, to narrow both."""
    sums = list(map(plus, base.figures, change.figures))
    is_rough = any(
        each.stderr * before > 3 * max(before.stderr, enough_width(budget) * before) * each
        for each, before in zip(sums, base.figures, strict=True)
    )
    lolp, edns = (
        clipped(each, 0.0, most) if each.kind == "estimate" else each
        for each, most in zip(sums, (1.0, math.inf), strict=True)
    )
    if is_rough or min(sums) <= 0:
        own = own or case.risk(on_stream(budget, _OPTION), 1.0)
        lolp, edns = better(lolp, own.lolp), better(edns, own.edns)
        narrowed = list(map(_narrowed, change.figures, _difference(own, base).figures))
        change = Risk(narrowed[0], narrowed[1], change.method)
    return Risk(lolp, edns, change.method), change


def _narrowed(change: Value, apart: Value) -> Value:
    """Give a change that few draws saw the interval of the two indices, if that is far narrower."""
    lower, upper = min(apart.lower, change.value), max(apart.upper, change.value)
    if not 0 < 3 * (upper - lower) < change.upper - change.lower:
        return change
    stderr = max(upper - change, change - lower) / NORMAL_95
    return Value.estimate(change, stderr, lower=lower, upper=upper)


def _difference(own: Risk, base: Risk) -> Risk:
    return Risk(minus(own.lolp, base.lolp), minus(own.edns, base.edns), own.method)


def _will_do(change: Risk, base: Risk, budget: Budget) -> bool:
    """Return whether bounds on the changes are as narrow as an estimate could hope to be."""
    return not change.is_estimated and all(
        each.upper - each.lower
        <= max(enough_width(budget) * abs(each), 4 * policy.DEFAULT_RTOL * before)
        for each, before in zip(change.figures, base.figures, strict=True)
    )


def _within(estimate: Value, bounds: Value) -> Value:
    """Return the narrower of the two, keeping the estimate within the bounds."""
    return better(clipped(estimate, bounds.lower, bounds.upper), bounds)
