"""The independent factors of a system: its lone components and its modules."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netrel.base.errors import MethodError
from netrel.model.components import Component
from netrel.model.masks import Masks
from netrel.model.network import Network
from netrel.model.processes import Process, component_process, module_processes
from netrel.model.risks import Risk
from netrel.model.system import System
from netrel.runtime import policy
from netrel.runtime.arrays import Floats, Integers

if TYPE_CHECKING:
    from netrel.markov import Chain


@dataclass(frozen=True, eq=False)
class Factor:
    """One component or one module, which is independent of all other factors.

    Attributes:
        vectors: a row for each state of the factor, with a state index for each of `parts`.
        probabilities: the probability of each row.
        source, target, flux: move m leads from the row `source[m]` to another, `target[m]`, and
            happens `flux[m]` times an hour.
        missing: 0, or for a module that is too large to list, the probability that the rows leave
            unaccounted for. `probabilities` and `flux` are then lower bounds.
        missing_flux: an upper bound on the moves an hour that `flux` leaves out.
        known_marginals: where probability is missing, that of each state of each part. They are
            exact for a weather, and upper bounds for crews.
    """

    parts: tuple[Component, ...]
    vectors: Integers
    probabilities: Floats
    source: Integers
    target: Integers
    flux: Floats
    missing: float = 0.0
    missing_flux: float = 0.0
    known_marginals: tuple[Floats, ...] = ()

    @property
    def marginals(self) -> tuple[Floats, ...]:
        """For each part, the probability of each of its states."""
        return tuple(map(self.marginal, range(len(self.parts))))

    def marginal(self, place: int) -> Floats:
        """Return the probability of each state of one part."""
        if self.known_marginals:
            return self.known_marginals[place]
        return sums_by(self.vectors[:, place], self.probabilities, len(self.parts[place].states))

    def place(self, name: Hashable) -> int:
        """Return the column of `vectors` that belongs to a part."""
        return [part.name for part in self.parts].index(name)

    def restricted(self, rows: Integers) -> "Factor":
        """Return the factor of some rows, in that order. The others count as missing."""
        numbers = np.full(len(self.probabilities), -1)
        numbers[rows] = np.arange(len(rows))
        source, target = numbers[self.source], numbers[self.target]
        kept = (source >= 0) & (target >= 0)
        return Factor(
            self.parts,
            self.vectors[rows],
            self.probabilities[rows],
            source[kept],
            target[kept],
            self.flux[kept],
            self.missing + float(self.probabilities[numbers < 0].sum()),
            self.missing_flux + float(self.flux[~kept].sum()),
            self.known_marginals,
        )

    def possible(self) -> "Factor":
        """Return the factor without the rows that never occur."""
        occurs = self.probabilities > 0
        return self if occurs.all() else self.restricted(np.flatnonzero(occurs))

    def lumped(self) -> "Factor":
        """Return the factor with one row for each vector that occurs, in the order of the first."""
        whole = self.possible()
        return whole.lumped_by(row.tobytes() for row in whole.vectors)

    def lumped_by(self, keys: Iterable[Hashable]) -> "Factor":
        """Join the rows whose keys are equal. The first of them gives the vector."""
        numbers: dict[Hashable, int] = {}
        lump = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        source, target = lump[self.source], lump[self.target]
        seen = source != target
        source, target, flux = merged_moves(source[seen], target[seen], self.flux[seen])
        return replace(
            self,
            vectors=self.vectors[np.unique(lump, return_index=True)[1]],
            probabilities=sums_by(lump, self.probabilities),
            source=source,
            target=target,
            flux=flux,
        )

    def worsening_moves(self) -> NDArray[np.bool_]:
        """Return for each move whether some part gets worse."""
        return self._directions[0].copy()

    def mixed_moves(self) -> NDArray[np.bool_]:
        """Return for each move whether one part gets worse and another better."""
        worsens, improves = self._directions
        return worsens & improves

    @cached_property
    def _directions(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        worsens, improves = np.zeros((2, len(self.source)), np.bool_)
        for column in map(np.ascontiguousarray, self.vectors.T):
            before, after = column[self.source], column[self.target]
            worsens |= after < before
            improves |= after > before
        return worsens, improves


def static_factor(parts: tuple[Component, ...], vectors: Integers, probabilities: Floats) -> Factor:
    """Return a factor that has no moves."""
    no_moves = np.zeros(0, np.int64)
    return Factor(parts, vectors, probabilities, no_moves, no_moves, np.zeros(0))


def empty_factor() -> Factor:
    """Return the factor of no parts, from which a product of factors starts."""
    return static_factor((), np.zeros((1, 0), np.int64), np.ones(1))


def plain_factor(probabilities: Sequence[float] | Floats) -> Factor:
    """Return the factor of one column that is no component, with its states from worst to best."""
    return static_factor((), np.arange(len(probabilities))[:, None], np.array(probabilities))


def product(one: Factor, other: Factor) -> Factor:
    """Return two independent factors as one, the second counting fastest."""
    ones, others = np.arange(len(one.probabilities)), np.arange(len(other.probabilities))
    vectors = np.hstack(
        [one.vectors.repeat(len(others), 0), np.tile(other.vectors, (len(ones), 1))]
    )

    def ends(own: Integers, theirs: Integers) -> Integers:
        pairs = (own, others), (ones, theirs)
        return np.concatenate(
            [np.add.outer(high * len(others), low).ravel() for high, low in pairs]
        )

    return Factor(
        one.parts + other.parts,
        vectors,
        np.outer(one.probabilities, other.probabilities).ravel(),
        ends(one.source, other.source),
        ends(one.target, other.target),
        np.append(np.outer(one.flux, other.probabilities), np.outer(one.probabilities, other.flux)),
    )


def with_masks(factors: Sequence[Factor]) -> list[Factor]:
    """Join each risk group with the factors of its members, whose states it then masks.

    The result is for engines that add up amounts. Members that are in no factor are left out.
    """
    joined = list(factors)
    for risk in (part for factor in factors for part in factor.parts if isinstance(part, Risk)):
        names = {risk.name, *risk.members}
        tied = [each for each in joined if any(part.name in names for part in each.parts)]
        if math.prod(len(each.probabilities) for each in tied) > policy.MOST_MASKED_STATES:
            raise MethodError(
                f"{risk} ties too many supplies together for an outage table; adequacy with "
                "CopperPlate() bounds or estimates its indices"
            )
        whole = reduce(product, tied)
        whole = replace(whole, vectors=Masks(whole.parts).apply(whole.vectors))
        joined = [*(each for each in joined if each not in tied), whole]
    return joined


def sums_by(groups: Integers, terms: ArrayLike, count: int = 0) -> Floats:
    """Return the sum of the terms in each group, for at least `count` groups numbered from 0."""
    return np.asarray(np.bincount(groups, terms, count), float)


def merged_moves(
    source: Integers, target: Integers, flux: Floats
) -> tuple[Integers, Integers, Floats]:
    """Return the moves with repeats added up."""
    size = int(target.max(initial=0)) + 1
    pairs, pair = np.unique(source * size + target, return_inverse=True)
    return pairs // size, pairs % size, sums_by(pair, flux)


def state_rows(
    components: Sequence[Component], factors: Sequence[Factor], choices: Sequence[Integers]
) -> Integers:
    """Return states for a state test, given each factor's vectors. Others are at their best."""
    column = {part.name: place for place, part in enumerate(components)}
    best = np.array([len(part.states) - 1 for part in components], np.int64)
    columns = best[:, None].repeat(len(choices[0]) if len(choices) else 1, axis=1)
    for factor, chosen in zip(factors, choices, strict=True):
        columns[[column[part.name] for part in factor.parts]] = factor.vectors[chosen].T
    return columns.T


def relevant_processes(system: Network | System, parts: dict[Hashable, Component]) -> list[Process]:
    """Return the processes of the modules that hold some of `parts`, if possible of those only."""
    return [
        process.restricted(parts) or process
        for process in module_processes(system)
        if any(part.name in parts for part in process.parts)
    ]


def component_factor(part: Component) -> Factor:
    """Return the factor of a component by itself, with the states that it is ever in."""
    if part.own is not None and (process := component_process(part)) is not None:
        return chain_factor(process).lumped()
    probabilities, outage = np.array([state.probability for state in part.states]), part.outage
    if outage and outage.mttf_hours and outage.mttr_hours is not None:
        cycle = outage.mttf_hours + outage.mttr_hours
        if cycle < math.inf:
            ends = np.array([1, 0]), np.array([0, 1])
            return Factor(
                (part,), np.array([[0], [1]]), probabilities, *ends, np.full(2, 1 / cycle)
            )
    possible = np.flatnonzero(probabilities)
    return static_factor((part,), possible[:, None], probabilities[possible])


def chain_factor(process: Process, hours: float = math.inf) -> Factor:
    """Return the factor whose rows are the states of a process's chain, `hours` after its start."""
    chain, start = process.chain(), process.start
    most = max(len(part.states) for part in process.parts)
    rows = [process.indices(state) for state in chain.states]
    vectors = np.array(rows, np.int16 if most < 2**15 else np.int64)
    spread = chain.steady_state(start) if hours == math.inf else chain.transient(hours, start)
    return factor_of(process.parts, chain, vectors, spread)


def factor_of(
    parts: tuple[Component, ...], chain: "Chain", vectors: NDArray[Any], probabilities: Floats
) -> Factor:
    """Return the factor of a chain, given the vector and the probability of each of its states."""
    rates = chain.generator
    source = np.repeat(np.arange(len(vectors)), np.diff(rates.indptr))
    moves = source != rates.indices
    source, target = source[moves], rates.indices[moves].astype(np.int64)
    flux = probabilities[source] * rates.data[moves]
    return Factor(parts, vectors, probabilities, source, target, flux)
