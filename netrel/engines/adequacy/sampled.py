"""Adequacy by importance sampling of states and hours, with generation alone as a control."""

import math
from dataclasses import replace

import numpy as np

from netrel.base.errors import MethodError
from netrel.base.value import NORMAL_95, Value, scaled
from netrel.engines.adequacy.by_step import ByStep
from netrel.engines.adequacy.generation import generation_only
from netrel.engines.adequacy.study import Indices, Study
from netrel.engines.adequacy.terms import Terms
from netrel.engines.sampling.event import Clues, Event
from netrel.engines.sampling.plan import plan_for
from netrel.engines.sampling.record import Record, clipped
from netrel.engines.sampling.reliability import graph_of, wires_among
from netrel.engines.sampling.run import Breakdown, run
from netrel.model.criteria import CopperPlate, DCSupplied, Supplied
from netrel.power.grid import check_model
from netrel.problem.factors import Factor
from netrel.problem.joint import joint_of
from netrel.problem.question import Question
from netrel.problem.state_tests import SHEDDING_SECONDS
from netrel.runtime.arrays import Floats
from netrel.runtime.budget import Budget

_CRITERIA = {kind._flow_model: kind for kind in (Supplied, DCSupplied, CopperPlate)}
_MOST_VECTORS = 300_000
_MOST_TRUNCATED = 50_000
_CONTROL_WORK, _VARYING_CONTROL = 10_000_000, 4
_SURVEY_SECONDS = 0.5
_LEAST_DRAWS, _LEAST_SECONDS = 8000, 1.0
"""The buses' figures need this many draws, unless those take longer."""

_SECONDS_A_BUS = 1e-4
"""The time that is kept back for working out the figures of a bus."""

_ROUNDING = 1e-7


def sample(study: Study, budget: Budget) -> Indices:
    """Estimate the indices, until LOLP and EDNS are within `budget.target_cov` or time is up."""
    check_model(study.net, study.model)
    closing = min(_SECONDS_A_BUS * len(study.buses), budget.allowed_seconds / 4)
    budget = replace(budget, deadline=budget.deadline - closing)
    question = Question(study.net, _CRITERIA[study.model]())
    factors = [*question.lone_factors, *module_factors(question)]
    # An outage that takes no time is never drawn, so it counts as lacking rates.
    is_rated = not question.unrated and all(
        each.probabilities[each.target[each.flux > 0]].all() for each in factors
    )
    plate = None
    # The control's own test of a state knows nothing of risk groups.
    if study.model != "copper" and not Question(study.net, CopperPlate()).risks:
        work = _CONTROL_WORK * (_VARYING_CONTROL if study.varying else 1)
        plate = generation_only(study, work, rated=is_rated, may_bound=False)
        if plate is not None and is_rated and plate.lolf is None:
            plate = None
    terms = Terms(study, factors, is_controlled=plate is not None, is_rated=is_rated)
    estimates = _Estimates(study, terms, plate)

    is_plain = study.is_constant and not any(factor.missing for factor in factors)
    graph = graph_of(question, terms.space, None if is_plain else terms.hours.loads)
    seconds = SHEDDING_SECONDS * len(terms.space.base)
    event = Event(terms.space, terms.works, seconds, observer=terms)
    if plate is not None and plate.lolp and (control := graph().generation()).needed:
        event = replace(
            event, control=control, failed=float(plate.lolp), unclassified=1 - plate.lolp
        )
    buses = [1 / len(study.buses)] * len(study.buses)
    clues = Clues(
        is_monotone=False,
        graph=graph,
        is_wire=wires_among(terms.factors),
        has_hour=len(terms.hours.loads) > 1,
        emphasis=np.array([1.0, *buses, 1.0, *buses, 0.3]),
        seconds=_SURVEY_SECONDS,
    )
    plan = plan_for(event, clues, budget, may_turn=False)
    by_step = Breakdown(terms.observe, [0, 1 + len(study.buses)], study.steps)
    record = run(plan, budget, meets=estimates.meets, breakdown=by_step)
    found = estimates.indices(record)
    return found if is_rated else replace(found, lolf=None)


def module_factors(question: Question) -> list[Factor]:
    """Solve the modules. Of a weather that is too large to list, keep the likeliest vectors."""
    factors = [joint_of(process, Budget()).possible() for process in question.processes()]
    for place, factor in enumerate(factors):
        if factor.missing and len(factor.probabilities) > _MOST_TRUNCATED:
            likeliest = np.argsort(-factor.probabilities, kind="stable")[:_MOST_TRUNCATED]
            factors[place] = factor.restricted(likeliest)
    if sum(len(factor.probabilities) for factor in factors) > _MOST_VECTORS:
        raise MethodError(
            f"the modules have more than {_MOST_VECTORS:,} states, too many to sample from; "
            'use the method "sequential"'
        )
    return factors


class _Estimates:
    """Turns the sums of a run's terms into indices. Its arrays have an entry for each term."""

    def __init__(self, study: Study, terms: Terms, plate: Indices | None) -> None:
        self._study, self._hours = study, terms.hours
        self._edns = 1 + len(study.buses)
        peaks, means = terms.hours.peak_loads, terms.hours.mean_loads
        self._most = np.r_[np.ones(self._edns), peaks.sum(), peaks, terms.most_rate]
        self._known = np.zeros(len(self._most))
        self._known_by_step = plate.by_step.value if plate and plate.by_step else 0.0
        if plate is not None:
            per_hour = (plate.lolf or 0.0) / study.hours
            self._known[:] = plate.lolp, *plate.bus_lolp, plate.edns, *plate.bus_edns, per_hour
        # What a truncated module leaves out may bias each index by so much.
        self._bias = np.r_[np.ones(self._edns), means.sum(), means, terms.most_rate]
        self._bias *= sum(factor.missing for factor in terms.factors)
        self._bias[-1] += sum(factor.missing_flux for factor in terms.factors)

    def meets(self, record: Record, goal: float) -> bool:
        """Return whether the system's LOLP and EDNS have that coefficient of variation."""
        if record.draws < min(_LEAST_DRAWS, _LEAST_SECONDS / record.plan.event.seconds):
            return False
        figures = (self._figure(record, term) for term in (0, self._edns))
        return all(each.stderr <= max(goal, 10 * _ROUNDING) * each for each in figures)

    def indices(self, record: Record) -> Indices:
        """Return all indices, each within the limits that the others set."""
        undrawn = record.undrawn()
        means, peaks, amounts = self._hours.mean_loads, self._hours.peak_loads, self._edns

        def figure(term: int, least: float, most: float, undrawn: float = undrawn) -> Value:
            found, bias = self._figure(record, term, undrawn), self._bias[term]
            stderr = math.hypot(found.stderr, bias / NORMAL_95)
            wider = Value.estimate(
                found, stderr, lower=found.lower - bias, upper=found.upper + bias
            )
            return clipped(wider, least * (1 - 1e-9), most)

        lolp = figure(0, max(self._known[0], record.plan.floor), 1.0, 0.0)
        edns = figure(amounts, self._known[amounts], means.sum(), 0.0)
        bus_lolp = [figure(1 + bus, 0.0, lolp.upper * (load > 0)) for bus, load in enumerate(means)]
        bus_edns = [
            figure(amounts + 1 + bus, 0.0, min(edns.upper, means[bus], each.upper * peaks[bus]))
            for bus, each in enumerate(bus_lolp)
        ]
        total = sum(bus_edns)
        return Indices(
            lolp,
            edns,
            scaled(figure(-1, 0.0, math.inf, 0.0), self._study.hours),
            tuple(_centred(each, min(each, lolp)) for each in bus_lolp),
            tuple(_centred(each, each * edns / total if total else 0.0) for each in bus_edns),
            "convolution and sample" if self._known[0] else "sample",
            {"draws": record.draws},
            self._by_step(record, lolp, edns),
        )

    def _by_step(self, record: Record, lolp: Value, edns: Value) -> ByStep:
        steps, (totals, squares) = self._study.steps, record.sums["groups"]
        unit, unseen = record.unit * steps, steps * np.array([lolp.stderr, edns.stderr])
        sums = totals * unit, squares * unit**2
        return ByStep.estimate(*sums, record.draws, unseen, self._known_by_step)

    def _figure(self, record: Record, term: int, undrawn: float = 0.0) -> Value:
        """Add the positive part of a term to the control, and take off the negative part."""
        sums, known, most = record.sums["terms"], self._known[term], self._most[term]
        hits = sums[0, 0, 0] or record.sums[None][0]
        whole = sums[:, :, term].sum(axis=1)

        def mean(own: Floats) -> Value:
            typical = min(most, own[0] / (hits or 1))
            return record.mean(own, typical=typical, most=most, undrawn=undrawn, whole=whole)

        # The network never sheds less in all than the plate, nor takes more off than there is.
        gain, loss = mean(sums[:, 0, term]), Value.exact(0.0)
        if known and term not in (0, self._edns):
            loss = mean(sums[:, 1, term])
        value, doubt = known + gain - loss, min(loss.upper, max(known, loss)) - loss
        variance = gain.stderr**2 + min(loss.stderr, known) ** 2 + 2 * gain * loss / record.draws
        rounding = _ROUNDING * (known + gain)
        return Value.estimate(
            value,
            math.hypot(math.sqrt(variance), rounding),
            lower=value - math.hypot(gain - gain.lower, doubt, rounding),
            upper=value + math.hypot(gain.upper - gain, loss - loss.lower, rounding),
        )


def _centred(figure: Value, value: float) -> Value:
    """Move a bus's estimate into line with the system's. A bus with no load sheds exactly 0."""
    if figure.upper == 0:
        return Value.exact(0.0)
    lower, upper = min(figure.lower, value), max(figure.upper, value)
    return Value.estimate(value, figure.stderr, lower=lower, upper=upper)
