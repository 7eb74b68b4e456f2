"""A module in the long run: how likely each vector of its members' states is, and how often."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from netrel.engines.budget import Budget
from netrel.graph.arrays import Floats, Integers
from netrel.model.components import Component
from netrel.model.processes import MOST_STATES, Process, WeatherProcess

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_QUICK_STATES = 1 << 16
"""A larger weather is truncated, unless its members are down too often for that."""


@dataclass(frozen=True, eq=False)
class Joint:
    """The steady state of a module, lumped to the states of its `parts`.

    Attributes:
        vectors: distinct rows of indices into each part's `states`.
        chances: the probability of each vector.
        flux: the transitions per hour from each vector to each other.
        marginals: for each part, the exact probability of each of its states.
        missing: 0, or for a module that is too large to list, the probability that `chances`
            leave unaccounted for. `chances` and `flux` are then lower bounds.
        missing_flux: an upper bound on the transitions per hour that `flux` leaves out.
    """

    parts: tuple[Component, ...]
    vectors: Integers
    chances: Floats
    flux: "csr_array"
    marginals: tuple[Floats, ...]
    missing: float
    missing_flux: float


@dataclass(frozen=True, eq=False)
class ModuleAnswer(Joint):
    """`given` has the probabilities (failed, working, open) of the system given each vector."""

    given: Floats

    def given_member(self, place: int) -> Floats:
        """Return the same given each state of one part. A state that never occurs is all open."""
        states, marginal = self.vectors[:, place], self.marginals[place]
        sums = [sums_by(states, self.chances * each, len(marginal)) for each in self.given.T]
        rows = np.stack(sums, axis=1)
        if self.missing:
            rows[:, 2] += np.maximum(marginal - sums_by(states, self.chances, len(marginal)), 0)
        rows[marginal == 0] = 0.0, 0.0, 1.0
        return np.asarray(rows / np.where(marginal > 0, marginal, 1.0)[:, None])


def sums_by(labels: Integers, weights: ArrayLike, count: int = 0) -> Floats:
    """Return the sum of the weights of each label, for at least `count` labels."""
    return np.asarray(np.bincount(labels, weights, count), float)


def joint_of(process: Process, budget: Budget) -> Joint:
    """Solve a module. The budget limits only the truncation of a large weather."""
    if isinstance(process, WeatherProcess) and process.size > _QUICK_STATES:
        from netrel.engines.dependent.weather import Storms

        storms = Storms(process)
        if storms.are_outages_rare or process.size > MOST_STATES:
            return Joint(process.parts, *storms.truncated(budget))
    return _from_chain(process.steady())


def _from_chain(process: Process) -> Joint:
    from scipy.sparse import csr_array

    chain = process.chain()
    steady = chain.steady_state(process.start)
    numbers: dict[tuple[int, ...], int] = {}
    lump = np.full(len(steady), -1)
    for at in np.flatnonzero(steady > 0).tolist():
        lump[at] = numbers.setdefault(process.indices(chain.states[at]), len(numbers))
    most = max(len(part.states) for part in process.parts)
    vectors: Any = np.array(list(numbers), np.int16 if most < 2**15 else np.int64)
    chances = sums_by(lump[lump >= 0], steady[lump >= 0])
    moves = chain.generator.tocoo()
    sources, targets = lump[moves.row], lump[moves.col]
    seen = (sources != targets) & (sources >= 0) & (targets >= 0)
    flows = (steady[moves.row] * moves.data)[seen], (sources[seen], targets[seen])
    flux = csr_array(flows, shape=(len(numbers),) * 2)
    columns = zip(vectors.T, process.parts, strict=True)
    marginals = tuple(sums_by(states, chances, len(part.states)) for states, part in columns)
    return Joint(process.parts, vectors, chances, flux, marginals, 0.0, 0.0)
