"""Predicting the cost of a sweep from *pilot runs*, which keep only a few of each layer's states.

The states of flows and of directed links depend too much on the network for any formula. A pilot
run shows how many states each step drops. Those would have had successors, which the later steps
would have merged in part. How large a part shows in a second run with fewer states, whose layers
grow faster since fewer of its states meet. The constants are fitted to some 200 sweeps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from netrel.engines.sweep.layers import STEP_SECONDS, LayerMaker, Stepper
from netrel.engines.sweep.plan import Plan, Sweep
from netrel.runtime import policy
from netrel.runtime.budget import Budget

AnyPlan = TypeVar("AnyPlan", bound=Plan)

_WORTH_A_PILOT = 0.01
"""A sweep for which the formula gives fewer seconds is simply run."""

_FIRST_LIMIT, _GROWTH = 64, 4
_SHORT_SHARE, _SHORT_SECONDS, _SHARE, _MOST_SECONDS = 1 / 10, 0.04, 1 / 25, 0.5
"""A further run may take a share of the predicted time, which is larger while the run is short."""

_ODDS = 0.05
"""The runs keep the likeliest states as if each variable's worst level were so much rarer than its
best. The true probabilities do not change the cost of an exact sweep."""

_LEAST_MASS = 1e-200
"""The masses of a layer are scaled to 1 and kept above this, so that none underflows."""

_DOUBT, _MOST_DOUBT, _HOPELESS_SECONDS = 0.1, 0.25, 1e9
"""The farther a prediction lies beyond the run's own work, the more weight the formula keeps."""

_MERGING, _DRIFT, _CROWDING, _MEMORY, _DROPPED, _SHRINKING = 1.38, 0.04, 0.011, 0.95, 0.87, 0.84
"""The weights of the terms in `_expected_states`."""


class _Run(NamedTuple):
    """The states that each step of a pilot run `began` with, and that it `made` from them."""

    began: list[int]
    made: list[int]


def piloted(plan: AnyPlan, build: Callable[[AnyPlan], Sweep], seconds: float) -> AnyPlan:
    """Return a plan with a better prediction, if that can be had in about `seconds` of work."""
    if plan.seconds < _WORTH_A_PILOT or seconds <= 0:
        return plan
    sweep, most, limit = build(plan), min(seconds / 2, _MOST_SECONDS), _FIRST_LIMIT
    costs = [
        len(step.probabilities) * sweep.branch_seconds(index)
        for index, step in enumerate(sweep.steps)
    ]
    best, smaller = plan, None
    while (run := _pilot_run(sweep, limit, 2 * most if smaller else most / 2)) is not None:
        if max(run.made) <= limit:
            return replace(plan, seconds=_seconds(run.began, costs), states=max(run.began))
        if smaller is not None:
            best = _extrapolated(plan, run, smaller, costs)
            worth = max(min(_SHORT_SHARE * best.seconds, _SHORT_SECONDS), _SHARE * best.seconds)
            further = _seconds([_GROWTH * count for count in run.began], costs)
            if further > min(worth, most) or best.seconds > policy.EXACT_SWEEP_SECONDS:
                break
        smaller, limit = run, _GROWTH * limit
    return best


def _extrapolated(plan: AnyPlan, run: _Run, smaller: _Run, costs: list[float]) -> AnyPlan:
    states = _expected_states(run, smaller)
    expected = _seconds(states, costs)
    doubt = min(_DOUBT * math.log(expected / _seconds(run.began, costs)), _MOST_DOUBT)
    factor = (min(plan.seconds, _HOPELESS_SECONDS) / expected) ** doubt
    return replace(plan, seconds=factor * expected, states=factor * max(states))


def _seconds(states: Sequence[float], costs: list[float]) -> float:
    return STEP_SECONDS * len(costs) + float(np.dot(states, costs))


def _pilot_run(sweep: Sweep, limit: int, seconds: float) -> _Run | None:
    """Sweep with room for `limit` states, or return None if that takes more than `seconds`."""
    budget, run = Budget(), _Run([], [])
    stepper = Stepper(sweep, 1 << 30, budget, with_conditionals=False)
    dropper, decided = LayerMaker(limit, budget), np.zeros(len(sweep.outcomes) + 1)
    weights = {
        count: _ODDS ** np.linspace(1, 0, count)
        for count in {len(step.probabilities) for step in sweep.steps}
    }
    layer = stepper.first_layer()
    for index, step in enumerate(sweep.steps):
        run.began.append(len(layer.keys))
        own = weights[len(step.probabilities)]
        pieces = [piece._replace(probabilities=own) for piece in stepper.pieces(index, layer)]
        words = sweep.words(index, layer.keys)
        layer = stepper.make(pieces, words, sweep.branch_seconds(index), decided)
        run.made.append(len(layer.keys))
        if budget.meter.spent > seconds:
            return None
        layer = dropper.within_limit(layer, (), decided)
        if len(layer.keys):
            np.maximum(layer.masses / layer.masses.max(), _LEAST_MASS, out=layer.masses)
    return run


def _expected_states(run: _Run, smaller: _Run) -> list[float]:
    """Return the states before each step of the exact sweep.

    `hidden` is the logarithm of those states over the run's. `merging` is how much less a layer
    grows for each unit of that, as a moving average.
    """
    states, hidden, merging = [1.0], 0.0, 0.0
    for began, made, kept, few_began, few_made in zip(*run, run.began[1:], *smaller, strict=False):
        if not kept:
            break
        # How much faster did the smaller run's layer grow, for its size?
        slower = math.log(max(few_made, 1) / max(few_began, 1) * began / made)
        slower /= max(math.log(began / max(few_began, 1)), math.log(2))
        merging = _MEMORY * merging + (1 - _MEMORY) * slower
        # The hidden states merge, gain those that were dropped, and go faster as a layer shrinks.
        shrinking = min(0.0, math.log(kept / began)) * min(hidden, 1.0)
        hidden *= math.exp(_DRIFT - _MERGING * merging - _CROWDING * hidden)
        hidden = max(0.0, hidden + _DROPPED * math.log(made / kept) + _SHRINKING * shrinking)
        states.append(kept * math.exp(min(hidden, 100.0)))
    return states + [0.0] * (len(run.began) - len(states))
