"""Running a sweep in rounds, each with room for more states, until the budget is met."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from netrel.engines.sweep.layers import Layer, LayerMaker, Stepper
from netrel.engines.sweep.plan import Plan, Step, Sweep
from netrel.engines.sweep.relay import Relay
from netrel.engines.sweep.sending import Sent
from netrel.engines.sweep.trail import OutOfRoomError, trace
from netrel.problem.solution import Solution
from netrel.problem.variables import Level
from netrel.runtime import clock, policy
from netrel.runtime.abandon import OutOfTimeError
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Steps, converted

_FIRST_LIMIT = 256
_NO_LIMIT = 1 << 30
_GROWTH = 4.0
_LEAST_GROWTH = 1.5
_HEADROOM = 8.0
"""A round that is meant to be exact has room for this many times the predicted states."""

_LEAST_HEADROOM = 2.0
"""It has less, down to this, where a round that filled its room would not end in time."""

_SURE_MARGIN = 30
"""With so many times its predicted time, it needs no smaller round to fall back on."""

_BLIND_SECONDS, _UNSEEN_WIDTH = 5.0, 1e-12
"""If such a round overflows, yet leaves bounds so narrow, no longer one is tried for exactness."""

_HOPEFUL_VISITS = 10_000_000
"""States times steps: so far an exact answer is tried for, whatever the prediction says."""

_LONG_SECONDS = 0.4
_SILENT_SECONDS = 2.0
"""An exact sweep that is predicted to take longer comes after small rounds that give bounds."""

_SMALL_ROUND_SHARE = 1 / 25
"""Those rounds grow up to this share of its predicted time, in case that is too short."""


Round: TypeAlias = tuple[LayerMaker, Steps[Solution | None]]
"""What counts a round's work, and its steps, which give None until they have a solution."""


def refine(sweep: Sweep, plan: Plan, budget: Budget, *, with_conditionals: bool) -> Steps[Solution]:
    """Find the exact solution, or the best bounds that the budget asks for and allows."""

    def begin(limit: int) -> Round:
        stepper = Stepper(sweep, limit, budget, with_conditionals=with_conditionals)
        return stepper, _with_conditionals(stepper) if with_conditionals else _plain(stepper)

    return in_rounds(begin, sweep.outcomes, sweep.steps, plan, budget)


def in_rounds(
    begin: Callable[[int], Round],
    outcomes: Sequence[Level],
    steps: Sequence[Step],
    plan: Plan,
    budget: Budget,
) -> Steps[Solution]:
    """Run rounds that `begin` with ever higher limits on the states of a layer."""
    patience = policy.EXACT_SECONDS if budget.prefers_exact else policy.EASY_SECONDS
    if budget.rtol == 0:
        patience = policy.EXACT_SWEEP_SECONDS
    exact_limit = int(min(max(_HEADROOM * plan.states, _FIRST_LIMIT), _NO_LIMIT))
    at_once = plan.seconds <= min(patience, _SILENT_SECONDS, budget.allowed_seconds / _SURE_MARGIN)
    limit = exact_limit if at_once else _FIRST_LIMIT
    best: Solution | None = None
    finished_limit = 0
    while True:
        started = clock.now()
        maker, one_round = begin(limit)
        maker.is_long = plan.seconds > _LONG_SECONDS
        try:
            found = yield from converted(one_round, partial(_latest, outcomes, steps, best))
        except (OutOfTimeError, OutOfRoomError) as stop:
            if isinstance(stop, OutOfRoomError) and limit > max(1, _GROWTH * finished_limit):
                limit, exact_limit = int(_GROWTH * finished_limit) or limit // 2, 0
                continue
            return _latest(outcomes, steps, best)
        finally:
            maker.workers.dismiss()
        finished_limit = limit
        if best is None or found.exact or found.unclassified <= best.unclassified:
            best = found
        budget.report(best.failed, best.unclassified)
        left = budget.seconds_left()
        if best.exact or maker.crowded or left <= 0:
            return best
        is_refuted = limit >= int(_LEAST_HEADROOM * plan.states)
        if budget.rtol and is_refuted and best.unclassified <= _UNSEEN_WIDTH * best.failed:
            patience = min(patience, _BLIND_SECONDS)
        work_left = left * maker.workers.speed
        if max(plan.seconds, _GROWTH * maker.seconds) <= min(patience, work_left):
            is_small = _GROWTH * maker.seconds <= _SMALL_ROUND_SHARE * plan.seconds
            room = max(_LEAST_HEADROOM * plan.states, 0.7 * limit * work_left / maker.seconds)
            limit = max(0 if is_small else int(min(exact_limit, room)), int(_GROWTH * limit))
        elif budget.prefers_exact and _GROWTH * limit * len(steps) <= _HOPEFUL_VISITS:
            limit = int(_GROWTH * limit)
        elif budget.rtol > 0 and best.unclassified <= budget.allowed_unclassified(best.failed):
            return best
        else:
            affordable = 0.7 * left / max(clock.now() - started, 1e-6)
            limit = math.ceil(limit * max(_LEAST_GROWTH, min(_GROWTH, affordable)))


def _plain(stepper: Stepper) -> Steps[Solution | None]:
    """Sweep once. At the deadline, the states that are not yet decided stay open."""
    sweep, relay = stepper.sweep, Relay(stepper)
    mass = np.zeros(len(sweep.outcomes) + 1)
    states: Layer | Sent = stepper.first_layer()
    try:
        for step in range(len(sweep.steps)):
            states = relay.next_states(step, states, mass)
            if stepper.budget.must_pause:
                yield None
    except OutOfTimeError:
        mass[-1] += states.mass()
        return Solution(sweep.outcomes, mass, exact=False)
    return Solution(sweep.outcomes, mass, not stepper.dropped)


def _with_conditionals(stepper: Stepper) -> Steps[Solution | None]:
    mass, conditionals = yield from trace(stepper)
    return Solution(stepper.sweep.outcomes, mass, not stepper.dropped, conditionals)


def _latest(
    outcomes: Sequence[Level],
    steps: Sequence[Step],
    best: Solution | None,
    found: Solution | None = None,
) -> Solution:
    """Return a finished round, or else the best before it, or else leave all unclassified."""
    if (known := found or best) is not None:
        return known
    mass = np.zeros(len(outcomes) + 1)
    mass[-1] = 1.0
    conditionals = {
        step.variable: np.tile(mass, (len(step.branches), 1))
        for step in steps
        if step.variable is not None
    }
    return Solution(outcomes, mass, False, conditionals)
