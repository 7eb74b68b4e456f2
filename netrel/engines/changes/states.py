"""A change by importance sampling: both networks are solved in each drawn state and moment.

The event that the pilot run looks for is that the two shed different amounts. Where their
generation differs, the change on a copper plate is exact, and only the rest is sampled. If LOLP
changes in only a small part of that event, it needs a pilot run of its own.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from netrel.base.value import NORMAL_95, Value
from netrel.engines.adequacy import Study
from netrel.engines.adequacy.generation import generation_only
from netrel.engines.adequacy.hours import Hours
from netrel.engines.adequacy.sampled import module_factors
from netrel.engines.changes.case import Case, Risk, net_of, plus
from netrel.engines.changes.clues import clues_to
from netrel.engines.changes.coupling import Coupling
from netrel.engines.sampling.event import Event
from netrel.engines.sampling.plan import Plan, plan_for
from netrel.engines.sampling.record import Record
from netrel.engines.sampling.run import run
from netrel.problem.question import Question
from netrel.problem.state_tests import SHEDDING_SECONDS, ShedderPool
from netrel.runtime.arrays import Flags, Floats, Integers
from netrel.runtime.budget import Budget

_CONTROL_WORK = 40_000_000
_LEAST_DRAWS, _LEAST_SECONDS = 16_000, 2.0
"""So many draws are made, unless they take longer, before a variance is relied on."""

_ROUNDING = 1e-8
"""Two amounts shed are the same if they differ by this share of the peak load."""

_SMALL_PART = 0.1
"""A pilot run may miss the likeliest states of a part of its event that is smaller than this."""

_EXPLORING_HITS = 1000
"""After a whole pilot run, so many hits show how large the changes and their weights get."""


class PairedStates:
    """Observes the changes in LOLP and in EDNS from one case to the other."""

    def __init__(
        self, one: Case, other: Case, like: "PairedStates | None" = None, *, lolp_only: bool = False
    ) -> None:
        """With `like`, whose random components must be the same, share its picks."""
        self._lolp_only = lolp_only
        self._studies = studies = one.study, other.study
        self._questions = [
            Question(each.study.net, each.question.criterion) for each in (one, other)
        ]
        factors = [[*each.lone_factors, *module_factors(each)] for each in self._questions]
        self._missing = sum(factor.missing for own in factors for factor in own)
        self._hours: Hours = like._hours if like else Hours(_harder(*studies))
        parts = [list(study.net.components()) for study in studies]
        self._coupling = Coupling(parts, factors, self._hours.factor)
        self._networks = [each.shedders for each in studies]
        self._known = _plate_change(*studies)
        controlled = studies if any(self._known) else ()
        self._plates = [ShedderPool(each.net, "copper", each.varying) for each in controlled]
        self._load_factors = one.study.load_factors[0]
        self._peak = max(each.load_outline.totals.max() for each in studies)
        self._peak *= self._load_factors.max()

    def plan(self, budget: Budget) -> Plan:
        """Make the pilot run."""
        space = self._coupling.space
        event = Event(space, self.agree, SHEDDING_SECONDS * len(space.base), observer=self)
        clues = clues_to(event, self._coupling, self._questions, self._hours.loads, budget)
        return plan_for(event, clues, budget, may_turn=False)

    def estimate(self, plan: Plan, budget: Budget, draws: int | None = None) -> tuple[Risk, bool]:
        """Make so many draws, or go on until the changes meet the goal.

        Return the changes, and whether that in LOLP was too rare for this plan to be trusted.
        If it is, half the time is left for a plan of its own.
        """
        plan = replace(plan, event=replace(plan.event, works=self.agree, observer=self))
        half = budget.share(0.5)

        def meets(record: Record, goal: float) -> bool:
            if draws is not None:
                return record.draws >= draws
            if half.seconds_left() <= 0 and self._hides_lolp(record):
                return True
            return bool(budget.target_cov) and self._meets(record, goal)

        goal = budget.target_cov if draws is None else 1.0
        record = run(plan, replace(budget, listener=None, target_cov=goal or 1.0), meets=meets)
        method = "convolution and sample" if self._plates else "sample"
        lolp, hides_lolp = self._figure(record, 0), self._hides_lolp(record)
        if hides_lolp:
            lolp = self._within_event(record, lolp)
        return Risk(lolp, self._figure(record, 1), method), hides_lolp

    def agree(self, rows: Integers) -> Flags:
        """Return whether nothing is left to sample at the hardest moments of each row's band."""
        moments = self._hours.hardest[:, rows[:, -1]]
        terms = np.hstack([self._terms(rows, each)[0] for each in moments])
        return np.asarray(~terms.any(axis=1))

    def __call__(self, picks: Integers, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """Answer as an `Observer`."""
        rows = self._coupling.space.rows(picks)
        terms, is_hit = self._terms(rows, self._hours.draw(rows[:, -1], rng))
        # Drop the last digits, which hang on what a solver has solved before.
        return np.flatnonzero(is_hit), terms[is_hit].astype(np.float32).astype(float)

    def _terms(self, rows: Integers, moments: Integers) -> tuple[Floats, Flags]:
        """Return the changes, less those of the control, and whether either has any."""
        terms = self._change(self._networks, rows, moments)
        is_hit = np.asarray(terms.any(axis=1))
        if self._plates:
            terms = self._rounded(terms - self._change(self._plates, rows, moments))
        return terms, is_hit | terms.any(axis=1)

    def _change(self, pools: list[ShedderPool], rows: Integers, moments: Integers) -> Floats:
        levels, steps = np.divmod(moments, self._studies[0].steps)
        found = []
        for pool, study, columns in zip(pools, self._studies, self._coupling.columns, strict=True):
            scales = self._load_factors[levels, None] * study.multipliers[steps]
            with pool.borrowed() as shedder:
                shed = shedder.total(rows[:, columns], scales, steps)
            found.append(np.column_stack([shed > 0, shed * (not self._lolp_only)]))
        return self._rounded(found[1] - found[0])

    def _rounded(self, terms: Floats) -> Floats:
        terms[abs(terms[:, 1]) <= _ROUNDING * self._peak, 1] = 0
        return terms

    def _meets(self, record: Record, goal: float) -> bool:
        """Go by EDNS, and by LOLP too unless it is hidden or no draw has changed it."""
        if record.draws < min(_LEAST_DRAWS, _LEAST_SECONDS / record.plan.event.seconds):
            return False
        has_changed = record.sums["terms"][0, :, 0].any() or self._known[0]
        terms = [0] if has_changed and not self._hides_lolp(record) else []
        if not self._lolp_only:
            terms.append(1)
        figures = (self._figure(record, term) for term in terms)
        return all(each.stderr <= goal * abs(each) for each in figures)

    def _hides_lolp(self, record: Record) -> bool:
        changed = record.sums["terms"][0, :, 0].sum()
        return not self._lolp_only and bool(changed < _SMALL_PART * record.sums[None][0])

    def _figure(self, record: Record, term: int) -> Value:
        sums, most = record.sums["terms"][:, :, term], (1.0, self._peak)[term]
        hits, whole = record.sums[None][0] or 1.0, sums.sum(axis=1)
        # The proposal seldom draws the states whose changes are tiny, so that the few hits among
        # them outweigh all others. That says nothing against the estimate of the change.
        is_explored = _is_explored(record)
        seen = float(record.largest[term]) if is_explored else 0.0
        mean = partial(record.mean, most=seen or most, whole=whole, is_explored=is_explored)
        gain, loss = (mean(own, typical=min(most, own[0] / hits)) for own in sums.T)
        # What a truncated module leaves out may bias a change by so much.
        bias = math.hypot(self._missing * most, _ROUNDING * (gain + loss + abs(self._known[term])))
        known = Value.estimate(self._known[term], bias / NORMAL_95)
        return plus(known, net_of(gain, loss, record.draws))

    def _within_event(self, record: Record, lolp: Value) -> Value:
        """Widen a hidden change in LOLP by all that it can be: the probability of the event."""
        event = record.mean(record.sums[None], is_explored=_is_explored(record))
        most = event.upper * (2 if self._plates else 1)
        return plus(lolp, Value.estimate(0.0, most / NORMAL_95))


def _is_explored(record: Record) -> bool:
    return record.hits >= _EXPLORING_HITS and not record.plan.was_cut_short


def _harder(one: Study, other: Study) -> Study:
    """Return a study whose bands of time set apart the outages of both."""
    if len(other.varying) > len(one.varying):
        one, other = other, one
    parts = {part.name for part in one.net.components()} - one.net.demands.keys()
    lowest = {
        name: np.minimum(factors, one.varying.get(name, 1.0))
        for name, factors in other.varying.items()
        if name in parts
    }
    return replace(one, varying={**one.varying, **lowest})


def _plate_change(one: Study, other: Study) -> tuple[float, float]:
    """Return the exact changes on a copper plate, or zeros if they cannot serve as a control."""
    found = []
    for study in (one, other) if one.model != "copper" else ():
        if plate := generation_only(study, _CONTROL_WORK, rated=False, may_bound=False):
            found.append(np.array([plate.lolp, plate.edns]))
    if len(found) < 2 or np.allclose(found[0], found[1], rtol=1e-11, atol=0):
        return 0.0, 0.0
    lolp, edns = (found[1] - found[0]).tolist()
    return lolp, edns
