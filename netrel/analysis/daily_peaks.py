"""LOLE in days: the sum over the days of each day's highest LOLP."""

import math

import numpy as np

from netrel.base.value import NORMAL_95, Value, scaled
from netrel.engines.adequacy import ByStep, Study
from netrel.runtime.arrays import Floats, Integers


def lole_days(study: Study, by_step: ByStep, lolp: Value) -> Value:
    """Return the index, given the LOLP of each step and its mean."""
    days, steps = study.axis.days()
    firsts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    if study.steps == 1:
        return scaled(lolp, len(firsts))

    def summed(figures: Floats) -> float:
        return math.fsum(np.maximum.reduceat(figures[0, steps], firsts).tolist())

    if by_step.kind == "exact":
        return Value.exact(summed(by_step.value))
    if by_step.kind == "bounds":
        return Value.bounds(summed(by_step.lower), summed(by_step.upper))

    def highest(figures: Floats) -> Integers:
        return steps[np.lexsort((-figures[steps], days))[firsts]]

    # The highest of several estimates is too high on average. So take the step of the highest
    # load, net or gross, unless another is clearly worse, and allow for the difference in doubt.
    value, lower, upper = by_step.value[0], by_step.lower[0], by_step.upper[0]
    load, doubt = study.load_outline.totals, 0.0
    peaks = max(highest(load + study.lost_supply()), highest(load), key=lambda at: value[at].sum())
    if not _follows_load(study, days, steps):
        rivals = highest(lower)
        peaks = np.where(lower[rivals] > upper[peaks], rivals, peaks)
        doubt = max(0.0, summed(by_step.value) - value[peaks].sum())
    # The steps of one history fail together, which the error of their mean shows.
    errors = by_step.stderr[0]
    together = max(1.0, lolp.stderr * study.steps / (np.linalg.norm(errors) or math.inf))
    errors = errors * np.bincount(peaks, minlength=study.steps)
    total, spread = value[peaks].sum(), min(together * np.linalg.norm(errors), errors.sum())
    # A day's highest LOLP is at least its mean, which is known well even if few draws hit a peak.
    fewest_days = study.steps / np.diff(firsts, append=len(days)).max()
    total = max(total, fewest_days * lolp)
    lowest = max(lower[peaks].sum(), total - NORMAL_95 * spread, fewest_days * lolp.lower)
    return Value.estimate(
        total,
        math.hypot(spread, doubt / NORMAL_95),
        lower=lowest,
        upper=max(total, min(summed(by_step.upper), total + doubt + NORMAL_95 * spread)),
    )


def _follows_load(study: Study, days: Integers, steps: Integers) -> bool:
    """Whether the step of a day's highest load is sure to have its highest LOLP."""
    net = study.net
    if net.stores:
        return False
    if study.model == "dc" and (
        any(supply.minimum for supply in net.supplies.values())
        or any(link.phase_shift_degrees for link in net.links.values())
    ):
        return False
    patterns = study.patterns()[steps]
    is_steady = not np.diff(patterns)[np.diff(days) == 0].any()
    return is_steady and study.multipliers.shape[1] == 1
