"""How often the system fails, and how long it stays up and down."""

import math
import warnings
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from netrel.analysis.checks import check_outage_data, checked_question, is_coherent
from netrel.analysis.fallback import Standing, bound_or_sample
from netrel.analysis.figures import probability_of
from netrel.analysis.frequency_rates import Question, lacks_rates
from netrel.analysis.options import Options, budget_for, planner_for
from netrel.analysis.solving import is_sequential, solve_within
from netrel.engines.budget import Budget
from netrel.engines.crossings.factors import Crossings, Factor, Tally
from netrel.engines.crossings.rises import from_conditionals
from netrel.graph.arrays import Floats
from netrel.model.criteria import Criterion
from netrel.model.display import Figures
from netrel.model.errors import MethodError, ModelWarning
from netrel.model.network import Network
from netrel.model.quantities import HOURS_PER_YEAR, non_negative
from netrel.model.value import TRUST, Value

if TYPE_CHECKING:
    from netrel.engines.sequential.observed import Observations

_ROUNDING = 1e-11
"""The error allowed for in a conditional, relative to its size."""

_MOST_CANCELLATION = 1e5
"""A difference is exact while its terms are at most this many times as large."""

_MOST_RELISTED = 1 << 20
"""Up to so many states are listed to win back the digits that a difference lost."""

_HEAD_START = 10
"""Bounds on a frequency are wider than those on the unavailability, often by about this factor."""


@dataclass(frozen=True)
class Frequency(Figures):
    """The answer of `frequency`.

    Attributes:
        availability, unavailability: the shares of the time that the system is up and down.
        per_year: how often it fails in 8,760 hours.
        mean_up_hours, mean_down_hours: infinite for a spell that never ends, and NaN for one
            that never occurs.
        method: the engines that found them.
        by_component: the failures a year that the moves of each component bring about. Those
            in which several components change at once stand under a frozenset of their names.
        observed: the distributions of outage length and of yearly totals, from a simulation.
    """

    availability: Value
    unavailability: Value
    per_year: Value
    mean_up_hours: Value
    mean_down_hours: Value
    method: str
    by_component: Mapping[Hashable, Value] = field(repr=False)
    observed: "Observations | None" = field(default=None, repr=False)

    def equivalent(self, *, rtol: float = 1e-4) -> dict[str, float]:
        """Return outage keywords for one component that is down as often and as long.

        Bounds give their middle, and are refused if they are wider than `rtol` times that.
        """
        allowed = float(non_negative(rtol, "rtol"))
        if self.per_year.upper == 0 and self.unavailability.upper == 0:
            return {"mttf_hours": math.inf, "mttr_hours": 0.0}
        if self.per_year.upper == 0 and self.availability.upper == 0:
            return {"availability": 0.0}
        hours = {"mttf_hours": self.mean_up_hours, "mttr_hours": self.mean_down_hours}
        for keyword, mean in hours.items():
            if not mean.upper - mean.lower <= allowed * mean < math.inf:
                raise MethodError(
                    f"the equivalent {keyword} is known only as {mean}; ask for the frequency "
                    "with a smaller rtol or more time, or accept it with equivalent(rtol=...)"
                )
        return {keyword: mean.value for keyword, mean in hours.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the figures and the method in plain types."""
        figures = {name: v.to_dict() for name, v in vars(self).items() if isinstance(v, Value)}
        shares = {label(key): share.to_dict() for key, share in self.by_component.items()}
        seen = {} if self.observed is None else {"observed": self.observed.to_dict()}
        return {**figures, "method": self.method, "by_component": shares, **seen}

    def __str__(self) -> str:
        trust = TRUST[self.mean_down_hours.kind]
        lines = {
            "unavailability": self.unavailability,
            "failures a year": self.per_year,
            "mean hours up": self.mean_up_hours,
            "mean hours down": self.mean_down_hours,
            "method": f"{self.method} ({trust})",
        }
        return "\n".join(
            f"{name:<17}{'undefined' if str(figure) == 'nan' else figure!s}"
            for name, figure in lines.items()
        ) + ("" if self.observed is None else f"\n{self.observed}")


def frequency(
    system: Any,
    criterion: Criterion | None = None,
    *,
    durations: Mapping[Any, Any] | None = None,
    **options: Unpack[Options],
) -> Frequency:
    """Return how often `system` stops meeting `criterion` in the long run, and for how long.

    The options are those of `reliability`; `rtol` holds for the frequency too.

    >>> from netrel import System
    >>> unit = System.k_out_of_n(1, {"pump": {"mttf_hours": 90, "mttr_hours": 10}})
    >>> print(frequency(unit).per_year)
    87.6
    """
    question = Question(*checked_question(system, criterion))
    if is_sequential(options, durations):
        from netrel.analysis.simulation import simulated

        with budget_for(options) as budget:
            run = simulated(question.system, question.criterion, budget, durations)
        hours = run.mean_up_hours, run.mean_down_hours
        return Frequency(
            run.availability,
            run.unavailability,
            run.per_year,
            *hours,
            "sequential",
            {},
            run.observed,
        )
    method = "sample" if options.get("method") == "sample" else planner_for(options).method
    coherent = is_coherent(question.system, question.criterion)
    if not coherent and method not in ("auto", "sample"):
        raise MethodError(f'method "{method}" needs a coherent system and criterion; use "auto"')
    with budget_for(options) as budget:
        question.require_idle(list(filter(lacks_rates, question.lone_parts)), "a frequency")
        if (not coherent or method == "sample") and isinstance(question.system, Network):
            check_outage_data(question.system, uses_supplies=question.uses_supplies)

        def bound(share: Budget) -> Frequency:
            if coherent:
                return _coherent(question, options, share)
            return _result(_listed(question, question.factors(), share))

        def sample(share: Budget, _: Frequency | None) -> Frequency:
            return _sampled(question, options, share)

        ways = bound, sample
        return bound_or_sample(options, budget, ways, lambda found: Standing(found.per_year))


def label(key: Hashable) -> str:
    """Return a key of `by_component` as text."""
    return " + ".join(sorted(map(str, key))) if isinstance(key, frozenset) else str(key)


def _sampled(question: Question, options: Options, budget: Budget) -> Frequency:
    from netrel.analysis.sampled_frequency import crossed

    run = crossed(question, options, budget)
    down, up = run.record.figures()
    hours = run.mean_hours(up=True), run.mean_hours(up=False)
    shares = run.shares([_moves_by_cause(factor) for factor in run.factors])
    return Frequency(up, down, run.per_year(), *hours, "sample", shares)


def _coherent(question: Question, options: Options, budget: Budget) -> Frequency:
    """Solve, more tightly while the frequency lags; list the states if conditionals fall short."""
    first = budget.rtol if budget.prefers_exact else budget.rtol / _HEAD_START
    tally = _from_conditionals(question, options, replace(budget, rtol=first))
    best = _result(tally)
    factors = [each.factor for each in tally.crossings]
    is_mixed = any(factor.mixed_moves().any() for factor in factors)
    while not (tally.exact or is_mixed) and 0 < budget.rtol < _width(best):
        failed, _, undecided = tally.mass
        if not undecided or budget.seconds_left() <= 0:
            break
        rtol = undecided / max(failed, undecided) * max(1e-4, 0.3 * budget.rtol / _width(best))
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            tighter = replace(budget, rtol=rtol, prefers_exact=False)
            tally = _from_conditionals(question, options, tighter)
        before, best = best, _common(best, _result(tally))
        if tally.mass[2] > 0.9 * undecided or _width(best) > 0.9 * _width(before):
            break
    if best.per_year.kind == "exact" or options.get("method", "auto") != "auto":
        return best
    has_cancelled = tally.exact and math.prod(len(f.chances) for f in factors) <= _MOST_RELISTED
    if (is_mixed or has_cancelled) and not any(each.slack for each in tally.crossings):
        return _common(best, _result(_listed(question, factors, budget)))
    return best


def _listed(question: Question, factors: Sequence[Factor], budget: Budget) -> Tally:
    from netrel.engines.crossings.general import list_states
    from netrel.engines.states import state_test

    return list_states(state_test(question.system, question.criterion), factors, budget)


def _from_conditionals(question: Question, options: Options, budget: Budget) -> Tally:
    planner = planner_for(options, tracking=True)
    answer = solve_within(question.system, question.criterion, planner, budget)
    crossings = [
        from_conditionals(factor, answer.given[factor.parts[0].name][factor.vectors[:, 0]])
        for factor in question.lone_factors
    ]
    for module in answer.modules:
        if (factor := question.module_factor(module)).parts:
            crossings.append(from_conditionals(factor, module.given, module.missing_flux))
    return Tally(answer.mass, answer.exact, crossings, answer.method)


def _result(tally: Tally) -> Frequency:
    failed, working, undecided = tally.mass
    down = probability_of(failed, working, undecided, exact=tally.exact)
    up = probability_of(working, failed, undecided, exact=tally.exact)
    sums = sum((_sums(each, slice(None)) for each in tally.crossings), np.zeros(3))
    shares = {
        key: _per_year(_sums(each, moves), exact=tally.exact)
        for each in tally.crossings
        for key, moves in _moves_by_cause(each.factor).items()
    }
    return _with_durations(up, down, _per_year(sums, exact=tally.exact), tally.method, shares)


def _sums(crossings: Crossings, moves: slice | list[int]) -> Floats:
    """Return the lower bound, the upper bound and the scale of some moves together."""
    upper = crossings.upper[moves].sum() + crossings.slack
    return np.array([crossings.lower[moves].sum(), upper, crossings.scale[moves].sum()])


def _moves_by_cause(factor: Factor) -> Mapping[Hashable, slice | list[int]]:
    names = [part.name for part in factor.parts]
    if len(names) == 1:
        return {names[0]: slice(None)}
    changes = factor.vectors[factor.source] != factor.vectors[factor.target]
    is_joint = changes.sum(axis=1) > 1
    causes: dict[Hashable, list[int]] = defaultdict(list)
    for name, changed in zip(names, changes.T, strict=True):
        causes[name] = np.flatnonzero(changed & ~is_joint).tolist()
    for move in np.flatnonzero(is_joint).tolist():
        causes[frozenset(names[place] for place in np.flatnonzero(changes[move]))].append(move)
    return causes


def _per_year(sums: Floats, *, exact: bool) -> Value:
    lower, upper, scale = sums * HOURS_PER_YEAR
    if exact and lower == upper and scale <= _MOST_CANCELLATION * lower:
        return Value.exact(lower)
    return Value.bounds(max(0.0, lower - _ROUNDING * scale), upper + _ROUNDING * max(scale, upper))


def _with_durations(
    up: Value, down: Value, per_year: Value, method: str, shares: Mapping[Hashable, Value]
) -> Frequency:
    return Frequency(
        up, down, per_year, _hours(up, per_year), _hours(down, per_year), method, shares
    )


def _hours(share: Value, per_year: Value) -> Value:
    """Return the mean length of the spells that take up `share` of the time."""

    def divide(part: float, count: float, neither: float) -> float:
        return HOURS_PER_YEAR * part / count if count else math.inf if part else neither

    if share.kind == per_year.kind == "exact":
        return Value.exact(divide(share, per_year, math.nan))
    lower = divide(share.lower, per_year.upper, 0.0) * (1 - _ROUNDING)
    return Value.bounds(lower, divide(share.upper, per_year.lower, math.inf) * (1 + _ROUNDING))


def _width(result: Frequency) -> float:
    figure = result.per_year
    return (figure.upper - figure.lower) / figure.lower if figure.lower else math.inf


def _common(one: Frequency, other: Frequency) -> Frequency:
    """Return what two answers to one question say together."""
    if other.mean_down_hours.kind == "exact":
        return other

    def narrowed(first: Value, second: Value) -> Value:
        if "exact" in (first.kind, second.kind):
            return first if first.kind == "exact" else second
        return Value.bounds(
            *sorted([max(first.lower, second.lower), min(first.upper, second.upper)])
        )

    shares = dict(one.by_component)
    for key, share in other.by_component.items():
        shares[key] = narrowed(shares.get(key, share), share)
    return _with_durations(
        narrowed(one.availability, other.availability),
        narrowed(one.unavailability, other.unavailability),
        narrowed(one.per_year, other.per_year),
        min(other, one, key=_width).method,
        shares,
    )
