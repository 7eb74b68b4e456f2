"""The units in which a step's work is done, and the passing of mass along their transitions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netrel.engines.sweep.plan import Indices
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.compiled import kernel

PIECE_SECONDS = 6e-4
"""A piece is long enough to hide the cost of calling it, and its table fits in the cache."""


class Layer(NamedTuple):
    """The undecided states after some steps, and their probabilities."""

    keys: Integers
    masses: Floats

    def mass(self) -> float:
        """Return the probability of all the states."""
        return float(self.masses.sum())


class Piece(NamedTuple):
    """Some states with their `masses`, and the `probabilities` of the branches that each takes.

    `expand(targets, keys, slots, count)` is as in `Sweep.expand`. The `targets` are filled in
    unless they are None.
    """

    expand: Callable[[Indices, Integers, Indices, int], int]
    masses: Floats
    probabilities: Floats
    targets: Indices | None

    @property
    def size(self) -> int:
        """The number of transitions."""
        return len(self.masses) * len(self.probabilities)

    def pass_on(self, table: Layer, slots: Indices, count: int, decided: Floats) -> int:
        """Add the next states to a table of `count` keys and the rest to `decided`. Count anew."""
        expand, masses, probabilities, targets = self
        if targets is None:
            targets = np.empty((len(masses), len(probabilities)), np.int32)
        known, count = count, expand(targets, table.keys, slots, count)
        onward = table.masses[:count]
        spread(targets, masses, probabilities, onward, known, np.zeros(len(decided)), decided)
        return count

    def renumber(self, numbers: Indices) -> None:
        """Replace each target that is a state by its entry in `numbers`."""
        if self.targets is not None:
            renumber(self.targets, numbers)


def rows_per_piece(branches: int, branch_seconds: float) -> int:
    """Return how many states make a piece."""
    return int(PIECE_SECONDS / (branches * branch_seconds)) + 1


@kernel
def spread(
    targets: Indices,
    masses: Floats,
    probabilities: Floats,
    onward: Floats,
    known: int,
    sums: Floats,
    decided: Floats,
) -> None:
    """Pass each state's mass to its targets, of which the first `known` have a mass already.

    Summing a piece apart loses less to rounding.
    """
    for state in range(known, len(onward)):
        onward[np.uint64(state)] = 0.0
    for state in range(len(masses)):
        for branch in range(len(probabilities)):
            target, mass = targets[state, branch], masses[state] * probabilities[branch]
            if target >= 0:
                onward[np.uint64(target)] += mass
            else:
                sums[~target] += mass
    for column in range(len(sums)):
        decided[column] += sums[column]


@kernel
def renumber(targets: Indices, numbers: Indices) -> None:
    """Replace each target that is a state by its entry in `numbers`."""
    flat = targets.flat
    for index in range(targets.size):
        if flat[index] >= 0:
            flat[index] = numbers[np.uint64(flat[index])]
