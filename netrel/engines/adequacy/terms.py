"""The estimator of adequacy: what a drawn state and moment add to each index.

The terms are, in order: LOLP of the system and of each bus, EDNS likewise, and the losses of load
an hour. Beside a control, each is what the network adds to a copper plate.
"""

from collections.abc import Sequence

import numpy as np

from netrel.engines.adequacy.hours import Hours
from netrel.engines.adequacy.study import Study
from netrel.engines.sampling.estimators import Moves
from netrel.engines.sampling.space import Space
from netrel.problem.factors import Factor
from netrel.problem.state_tests import ShedderPool
from netrel.runtime.arrays import Flags, Floats, Integers

_ROUNDING = 1e-9
"""Two amounts shed are the same if they differ by this share of the peak load."""


class Terms:
    """Observes the picks of a space whose last factor, and last column, is that of `hours`."""

    def __init__(
        self, study: Study, factors: Sequence[Factor], *, is_controlled: bool, is_rated: bool
    ) -> None:
        self.hours = Hours(study)
        self.factors = [*factors, self.hours.factor]
        self.space = Space.of_components(list(study.net.components()), self.factors)
        self._network = study.shedders
        self._plate = ShedderPool(study.net, "copper", study.varying) if is_controlled else None
        self._moves = None
        self._step_rate = 1 / study.step_hours if study.steps > 1 else 0.0
        self.most_rate = 0.0
        """A bound on how often an hour any state and step is left."""
        if is_rated:
            self._moves = [Moves(self.space, self.factors, leaving=way) for way in (True, False)]
            self.most_rate = self._moves[0].fastest + self._step_rate

    def works(self, rows: Integers) -> Flags:
        """Return whether each row meets the highest load of its band."""
        hours, states, bands = self.hours, rows[:, :-1], rows[:, -1]
        with self._network.borrowed() as shedder:
            if len(hours.hardest) == 1:
                return shedder.works(states, hours.tops[bands])
            net, gross = hours.hardest[:, bands]
            works = shedder.works(states, hours.profile[net], hours.steps(net))
            return works & shedder.works(states, hours.tops[bands], hours.steps(gross))

    def __call__(self, picks: Integers, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """Answer as an `Observer`."""
        return self.observe(picks, rng)[:2]

    def observe(
        self, picks: Integers, rng: np.random.Generator
    ) -> tuple[Integers, Floats, Integers]:
        """Draw a moment for each pick. Return those that shed, with their terms and their steps."""
        rows = self.space.rows(picks)
        states, moments = rows[:, :-1], self.hours.draw(rows[:, -1], rng)
        scales, steps = self.hours.profile[moments], self.hours.steps(moments)
        with self._network.borrowed() as shedder:
            shed = shedder.shed(states, scales, steps)
        hits = np.flatnonzero(shed.any(axis=1))
        terms = _indices(shed[hits])
        if self._plate is not None:
            with self._plate.borrowed() as shedder:
                terms -= _indices(shedder.shed(states[hits], scales[hits], steps[hits]))
            amounts = terms[:, 1 + shed.shape[1] :]
            amounts[abs(amounts) <= _ROUNDING * self.hours.peak_loads.sum()] = 0
        if self._moves is not None and len(own := np.flatnonzero(terms[:, 0])):
            terms[own, -1] = self._frequency(picks[hits[own]], moments[hits[own]], rng)
        # Drop the last digits, which hang on what a solver has solved before.
        mantissas, exponents = np.frexp(terms)
        return hits, np.ldexp(mantissas.astype(np.float32).astype(float), exponents), steps[hits]

    def _frequency(self, picks: Integers, moments: Integers, rng: np.random.Generator) -> Floats:
        """Estimate how fast each pick is left for one that works, by one move and one step.

        Losses of load end as often as they begin, whether or not the system is coherent. Those
        that the network adds end from a state where only the network fails, less the copper
        plate's that end in such a state.
        """
        assert self._moves is not None
        found, hours = np.zeros(len(picks)), self.hours
        for pool, moves, step in zip(
            (self._network, self._plate), self._moves, (1, -1), strict=True
        ):
            if pool is None:
                continue
            ends, _, rates = moves.take(picks, rng)
            neighbours = [(ends, moments, rates)]
            if self._step_rate:
                rates = np.full(len(picks), self._step_rate)
                neighbours.append((picks, hours.later(moments, step), rates))
            for ends, at, rates in neighbours:
                states = self.space.rows(ends)[:, :-1]
                with pool.borrowed() as shedder:
                    works = shedder.works(states, hours.profile[at], hours.steps(at))
                found += rates * works if step > 0 else -rates * ~works
        return found


def _indices(shed: Floats) -> Floats:
    total = shed.sum(axis=1)
    return np.column_stack([total > 0, shed > 0, total, shed, np.zeros(len(shed))])
