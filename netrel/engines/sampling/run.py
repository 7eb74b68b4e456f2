"""The main run: drawing batches until the goal is met."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from netrel.engines.sampling.estimators import moments_by
from netrel.engines.sampling.plan import Plan
from netrel.engines.sampling.record import Batch, Record, Sums
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.batches import run_batches
from netrel.runtime.budget import Budget

Estimator: TypeAlias = Callable[[Integers, Floats, np.random.Generator], Sums]
"""Takes further sums from the picks in the event and their weights."""


class Breakdown(NamedTuple):
    """Asks for the positive parts of some `terms` in each of so many `groups`, under "groups".

    `observe` stands in for the event's observer, and also returns the group of each hit.
    """

    observe: Callable[[Integers, np.random.Generator], tuple[Integers, Floats, Integers]]
    terms: list[int]
    groups: int


_FIRST_BATCH = 1024
_LEAST_DRAWS = 1000
_PATIENCE_SECONDS = 10.0
_PATIENCE_DRAWS = 2_000_000
_EXCESS_PATIENCE = 0.3
"""Once the goal is met, this share of the patience may go to seeing the excess over a control."""

_LAST_PATIENCE = 5
_HOPELESS_COV = 0.3
"""With no time limit, a run ends if it is this rough after so many times the patience."""


@dataclass(frozen=True)
class _Job:
    plan: Plan
    estimator: Estimator | None
    breakdown: Breakdown | None

    def __call__(self, index: int, rng: np.random.Generator) -> Batch:
        plan = self.plan
        doublings = index // 2 + 2 * plan.was_cut_short  # then the first batch may be the last
        draws = min(plan.event.batch_size, _FIRST_BATCH << min(doublings, 8))
        picks = plan.proposal.draw(draws, rng)
        if self.breakdown is None:
            hits, terms = plan.event.observe(picks, rng)
        else:
            hits, terms, groups = self.breakdown.observe(picks, rng)
        picks = picks[hits]
        weights = np.exp(np.minimum(plan.proposal.log_weights(picks) - math.log(plan.scale), 300))
        sums = self.estimator(picks, weights, rng) if self.estimator and len(picks) else {}
        sums[None] = np.array([weights.sum(), np.square(weights).sum()])
        parts = np.maximum([terms, -terms], 0.0) * weights[:, None]
        sums["terms"] = np.array([parts.sum(axis=1), np.square(parts).sum(axis=1)])
        if self.breakdown is not None:
            chosen, count = parts[0].T[self.breakdown.terms], self.breakdown.groups
            by_group = [moments_by(groups, each, count) for each in chosen]
            sums["groups"] = np.stack(by_group, axis=1)
        largest = abs(terms).max(axis=0, initial=0.0)
        return Batch(draws, len(picks), float(weights.max(initial=0.0)), largest, sums)


def run(
    plan: Plan,
    budget: Budget,
    estimator: Estimator | None = None,
    meets: Callable[[Record, float], bool] = Record.meets,
    breakdown: Breakdown | None = None,
) -> Record:
    """Sample until the record `meets` the goal, the time is up, or the goal is beyond hope."""
    record, goal = Record(plan), budget.target_cov
    patience = min(_PATIENCE_DRAWS, _PATIENCE_SECONDS / plan.event.seconds)
    with closing(run_batches(_Job(plan, estimator, breakdown), budget)) as batches:
        for batch in batches:
            record.add(batch)
            if budget.listener is not None:
                budget.listener(record.figures()[0])
            if not goal or record.draws < _LEAST_DRAWS:
                continue
            is_vain = record.draws > patience and not all(
                sums[0].any() for sums in record.sums.values()
            )
            if budget.deadline == math.inf and record.draws > _LAST_PATIENCE * patience:
                is_vain |= not meets(record, max(_HOPELESS_COV, 10 * goal))
            may_stop = record.sees_excess or record.draws > _EXCESS_PATIENCE * patience
            if is_vain or (may_stop and meets(record, goal)):
                break
    return record
