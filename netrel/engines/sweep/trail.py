"""The stored transitions of a sweep, and the backward pass that gives the conditionals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from netrel.engines.sweep.layers import Layer, LayerMaker, Stepper
from netrel.engines.sweep.plan import Indices
from netrel.problem.variables import Conditionals
from netrel.runtime.arrays import Floats
from netrel.runtime.compiled import kernel

Record = TypeVar("Record")

STRETCH_BYTES = 400_000_000
CHECKPOINT_BYTES = 400_000_000
_RECORD_BYTES = 500
_PULLED_ENTRIES = 1 << 16
_PULLED_STATES = 256
"""A thread's job in the backward pass has at least so many entries, and so many states."""

_CACHE_LINE_ROWS = 4
"""These rows keep the sums of two jobs apart, so that their cores do not share memory."""


class OutOfRoomError(Exception):
    """The checkpoints do not fit in memory."""


class _Record(NamedTuple):
    """A step: the masses of its states, where they went, and what was decided before it."""

    step: int
    masses: Floats
    targets: Indices
    decided: Floats


class Position(NamedTuple):
    """The `layers` before a step, and the mass that was decided before it, by column."""

    step: int
    layers: tuple[Layer, ...]
    decided: Floats


class TwoPasses(ABC, Generic[Record]):
    """A pass forwards that keeps a record of each step, and a pass backwards that reads them."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper

    @abstractmethod
    def advance(self, position: Position) -> tuple[Position, Record, int]:
        """Take a step. Return where it leads, its record, and the bytes of that."""

    @abstractmethod
    def retreat(self, record: Record) -> None:
        """Find the fates before a step from those after it."""

    def run(self) -> Generator[None, None, Floats]:
        """Make both passes, and return the mass of each outcome. It yields to pause.

        Only one stretch of steps is stored at a time. The backward pass makes the earlier stretches
        again from their checkpoints, so that no step is taken more than twice.
        """
        sweep, held = self.stepper.sweep, 0
        nothing = np.zeros(len(sweep.outcomes) + 1)
        checkpoints = [Position(0, (self.stepper.first_layer(),), nothing)]
        while True:
            records, (step, layers, mass) = yield from self._stretch(checkpoints[-1])
            if step == len(sweep.steps):
                break
            records.clear()
            held += sum(keys.nbytes + masses.nbytes for keys, masses in layers)
            if held > CHECKPOINT_BYTES:
                raise OutOfRoomError
            layers = tuple(Layer(keys.copy(), masses.copy()) for keys, masses in layers)
            checkpoints.append(Position(step, layers, mass))
        while checkpoints:
            checkpoint = checkpoints.pop()
            records = records or (yield from self._stretch(checkpoint))[0]
            while records:
                self.retreat(records.pop())
                if self.stepper.budget.must_pause:
                    yield
        return mass

    def _stretch(self, position: Position) -> Generator[None, None, tuple[list[Record], Position]]:
        records, stored, steps = [], 0, len(self.stepper.sweep.steps)
        while position.step < steps and stored < STRETCH_BYTES:
            position, record, size = self.advance(position)
            records.append(record)
            stored += size
            if self.stepper.budget.must_pause:
                yield
        return records, position


class _Trace(TwoPasses[_Record]):
    """Finds the `conditionals` of each step's variable."""

    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper)
        self.conditionals: Conditionals = {}
        self._later = np.empty((0, len(stepper.sweep.outcomes) + 1))

    def advance(self, position: Position) -> tuple[Position, _Record, int]:
        step, (layer,), before = position
        masses, decided = layer.masses, before.copy()
        if masses.base is not None:  # a view would hold on to its whole table
            masses = masses.copy()
        onward, targets = self.stepper.advance(step, layer, decided)
        size = masses.nbytes + targets.nbytes + before.nbytes + _RECORD_BYTES
        return Position(step + 1, (onward,), decided), _Record(step, masses, targets, before), size

    def retreat(self, record: _Record) -> None:
        step, masses, targets, decided = record
        probabilities, variable, branches = self.stepper.sweep.steps[step]
        self._later, rows = pull_back(self.stepper, targets, masses, probabilities, self._later)
        if variable is not None:
            self.conditionals[variable] = rows.take(branches, axis=0) + decided


def trace(stepper: Stepper) -> Generator[None, None, tuple[Floats, Conditionals]]:
    """Return the mass of each outcome, and the conditionals of each step's variable."""
    passes = _Trace(stepper)
    return (yield from passes.run()), passes.conditionals


def pull_back(
    maker: LayerMaker, targets: Indices, masses: Floats, probabilities: Floats, later: Floats
) -> tuple[Floats, Floats]:
    """Return the fates of some states, given the `later` ones, and their sums by branch.

    A state's *fate* is the probability of each outcome from it. The sums are weighted by `masses`.
    """
    columns = later.shape[1]
    maker.spend(targets.size * columns)
    fates = np.empty((len(masses), columns))
    size = max(_PULLED_ENTRIES // (len(probabilities) * columns), _PULLED_STATES)
    if len(masses) <= size:
        rows = np.zeros((len(probabilities), columns))
        _pull_back(targets, masses, probabilities, later, fates, rows)
        return fates, rows
    count = 2 * math.ceil(len(masses) / (2 * size))  # an even number, of equal size
    sums = np.zeros((count, len(probabilities) + _CACHE_LINE_ROWS, columns))

    def pull(index: int) -> None:
        part = slice(len(masses) * index // count, len(masses) * (index + 1) // count)
        _pull_back(targets[part], masses[part], probabilities, later, fates[part], sums[index])

    maker.workers.run(pull, count)
    return fates, sums[:, : len(probabilities)].sum(axis=0)


@kernel
def _pull_back(
    targets: Indices,
    masses: Floats,
    probabilities: Floats,
    later: Floats,
    fates: Floats,
    rows: Floats,
) -> None:
    for state in range(len(masses)):
        mass = masses[state]
        for column in range(rows.shape[1]):
            fates[state, column] = 0.0
        for branch in range(len(probabilities)):
            target, probability = targets[state, branch], probabilities[branch]
            if target < 0:
                fates[state, ~target] += probability
                rows[branch, ~target] += mass
                continue
            for column in range(rows.shape[1]):
                fate = later[np.uint64(target), column]
                fates[state, column] += probability * fate
                rows[branch, column] += mass * fate
