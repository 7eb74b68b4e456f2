"""The sums over a run's draws, and the estimates and intervals that follow from them."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from netrel.base.value import Value
from netrel.engines.sampling.plan import Plan
from netrel.problem.enclosures import ROUNDING
from netrel.problem.factors import sums_by
from netrel.runtime.arrays import Floats

Sums: TypeAlias = dict[Hashable, Floats]
"""Arrays whose first two rows hold sums of weighted terms and of their squares.

Those of the weights stand under None. Under "terms" are those of the event's own terms: the
positive parts of all, and then the negative parts.
"""

_TRUSTED_HITS = 30
"""With fewer effective hits, an interval allows for one more, of the greatest weight."""

_EXCESS_COV = 0.03
_MOST_BAD_LUCK = 5.0
"""An estimate that is more standard errors than this below a bound has missed something."""


class Batch(NamedTuple):
    """The sums over some draws, and of their `hits` the greatest weight and the greatest terms."""

    draws: int
    hits: int
    heaviest: float
    largest: Floats
    sums: Sums


@dataclass
class Record:
    """All batches so far, together."""

    plan: Plan
    draws: int = 0
    hits: int = 0
    heaviest: float = 0.0
    largest: Floats = field(default_factory=lambda: np.zeros(1))
    sums: Sums = field(default_factory=dict)

    def add(self, batch: Batch) -> None:
        """Take in one more batch."""
        self.draws += batch.draws
        self.hits += batch.hits
        self.heaviest = max(self.heaviest, batch.heaviest)
        self.largest = np.maximum(self.largest, batch.largest)
        for key, sums in batch.sums.items():
            self.sums[key] = self.sums.get(key, 0.0) + sums

    @property
    def is_trusted(self) -> bool:
        """Whether the event was seen often enough for its variance to be known."""
        return _is_plenty(*self.sums[None])

    @property
    def sees_excess(self) -> bool:
        """Whether the excess over a control is itself fairly known, if the pilot met any."""
        plan = self.plan
        is_sought = len(plan.boxes.masses) or len(plan.held_out.masses)
        if plan.event.control is None or not is_sought:
            return True
        excess = self.mean(self._own_sums)
        return excess.stderr <= _EXCESS_COV * excess

    @property
    def _own_sums(self) -> Floats:
        return self.sums["terms"][:, 0, 0]

    @property
    def _floor(self) -> float:
        """The guaranteed lower bound on what is estimated."""
        event = self.plan.event
        return max(0.0, self.plan.floor * event.mass - event.failed * (event.control is not None))

    @property
    def unit(self) -> float:
        """The probability that a weight of 1 stands for.

        If bad luck has left the estimate below its lower bound, all figures are raised alike.
        """
        unit, (total, squares) = self.plan.scale * self.plan.event.mass, self._own_sums.tolist()
        least = self._floor / unit * self.draws
        is_unlucky = total < least < min(2 * total, total + _MOST_BAD_LUCK * math.sqrt(squares))
        return float(unit * least / total) if is_unlucky else unit

    def mean(
        self,
        sums: Floats,
        *,
        typical: float = 1.0,
        most: float = 1.0,
        undrawn: float = 0.0,
        whole: Floats | None = None,
        is_explored: bool = False,
    ) -> Value:
        """Estimate the mean of a term that is 0 outside the event, and `most` at most.

        The interval is that of a gamma distribution, as for a weighted sum of counts. Its upper
        end allows for what the draws may have missed, where the term is taken to be `typical`.
        Known cut sets of the probability `undrawn` may be negligible to the event, yet not to
        this term. A term that is one part of another comes with the sums of that `whole`.
        In an event that `is_explored`, uneven weights are no sign that most of it was missed.
        """
        from scipy.special import gammaincinv

        plan, count = self.plan, self.draws
        total, squares = float(sums[0]), float(sums[1])
        mean = total / count
        spread = math.sqrt(max(0.0, squares - total * mean)) / count
        missed = max(typical * plan.unseen(count), most * min(undrawn, self.heaviest / count))
        is_even = self.is_trusted and _is_plenty(*(sums if whole is None else whole)[:2])
        if not (self.is_trusted or is_explored):
            missed = max(missed, most * plan.proposal.heaviest / count / plan.scale)
        elif not is_even or spread < 1e-6 * mean:
            missed = max(missed, most * self.heaviest / count)

        def quantile(centre: float, deviation: float, level: float) -> float:
            if not 1e-7 * centre < deviation or centre < 1e-100 * deviation:
                return centre
            shape = (centre / deviation) ** 2
            return float(centre * gammaincinv(shape, level) / shape)

        stderr, unit = math.hypot(spread, missed), self.unit
        lower, upper = quantile(mean, spread, 0.025), quantile(mean + missed, stderr, 0.975)
        if spread < 1e-6 * mean:  # every draw was a hit, so a miss is what may have been missed
            lower = max(0.0, mean - (upper - mean))
        return Value.estimate(mean * unit, stderr * unit, lower=lower * unit, upper=upper * unit)

    def undrawn(self) -> float:
        """Return the probability of known cut sets that the draws may have missed."""
        return self.plan.boxes.undrawn(self.draws).missed(self.draws)

    def undrawn_by_factor(self) -> Floats:
        """Return for each factor how much of that lies in cut sets that hold it."""
        boxes, factors = self.plan.proposal.boxes, len(self.plan.event.space)
        masses = self.plan.boxes.undrawn(self.draws).masses[boxes.owners()]
        return np.minimum(sums_by(boxes.factor, masses, factors), self.undrawn())

    def figures(self) -> tuple[Value, Value]:
        """Return the system's unreliability and reliability."""
        event = self.plan.event
        seen = clipped(
            self.mean(self._own_sums), min(self._floor, event.unclassified), event.unclassified
        )
        rest = opposite(seen, event.unclassified)
        failed, working = (rest, seen) if event.is_success else (seen, rest)
        return _raised(failed, event.failed), _raised(working, event.working)

    def meets(self, goal: float) -> bool:
        """Return whether the smaller of the figures has that coefficient of variation."""
        smaller = min(self.figures())
        return smaller.stderr <= goal * smaller.value


def clipped(figure: Value, lowest: float, highest: float) -> Value:
    """Return an estimate, with its value and interval moved inside bounds that are certain."""
    value, lower, upper = (
        min(max(each, lowest), highest) for each in (figure.value, figure.lower, figure.upper)
    )
    stderr = figure.stderr
    if lower == upper and figure.lower < figure.upper:  # the draws were unlucky; the bounds hold
        lower, upper, stderr = lowest, highest, max(stderr, abs(value - figure.value))
    return Value.estimate(value, min(stderr, highest - lowest), lower=lower, upper=upper)


def opposite(figure: Value, whole: float = 1.0) -> Value:
    """Return the estimate of what an event leaves of `whole`."""
    lower = max(0.0, math.nextafter(whole - figure.upper, -1))
    return Value.estimate(whole - figure, figure.stderr, lower=lower, upper=whole - figure.lower)


def _raised(figure: Value, known: float) -> Value:
    lower, upper = known + figure.lower, known + figure.upper
    if known:  # it is a rounded sum
        lower, upper = lower * (1 - ROUNDING), upper * (1 + ROUNDING)
    return clipped(Value.estimate(known + figure, figure.stderr, lower=lower, upper=upper), 0, 1)


def _is_plenty(total: float, squares: float) -> bool:
    return bool(squares > 0 and total * total >= _TRUSTED_HITS * squares)
