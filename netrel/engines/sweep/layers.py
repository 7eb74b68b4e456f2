"""From one layer to the next: expand the states, pass their mass on and drop the least likely."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from netrel.engines.sweep.pieces import Layer, Piece, rows_per_piece
from netrel.engines.sweep.plan import Indices, Sweep
from netrel.engines.sweep.sending import Address, Buffer, address_for, send
from netrel.engines.sweep.shards import Shards
from netrel.engines.sweep.table import new_table
from netrel.engines.sweep.workers import Workers
from netrel.runtime.abandon import OutOfTimeError
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.budget import Budget
from netrel.runtime.compiled import kernel

__all__ = ["Layer", "LayerMaker", "Stepper", "batch_size"]

LAYER_BYTES = 800_000_000
"""The memory for making one layer from another."""

STEP_SECONDS = 1e-5
_BUFFER_SHARE = 6
_SHARDED_SECONDS = 2.4e-3
"""A step that takes longer is made in shards, which then cost one thread no more than one table."""

_LONG_SWEEP_SHARE = 0.4
"""A long sweep shards shorter steps too. That costs one thread little, and employs the rest."""

_ENTRY_SECONDS = 1.5e-9
_DROPPING_ENTRIES = 8
_SECONDS_BETWEEN_CHECKS = 4e-3


class LayerMaker:
    """Makes layers of at most `limit` states, or as many as fit in memory.

    `dropped` says whether it has left any state open, and `crowded` whether for want of memory.
    `seconds` is the work that it has counted. Each state needs `extra_bytes` elsewhere.
    `is_long` may be set before the first layer, and must then stay as it is.
    """

    def __init__(self, limit: int, budget: Budget) -> None:
        self.limit, self.budget = limit, budget
        self.dropped = False
        self.crowded = False
        self.seconds = 0.0
        self.workers = Workers(budget.workers, partial(_check_clock, budget))
        self.for_sending, self.for_tables = Buffer(), Buffer()
        self.extra_bytes = 0
        self.is_long = False
        self._next_check = _SECONDS_BETWEEN_CHECKS

    def make(
        self, pieces: Sequence[Piece], words: int, branch_seconds: float, decided: Floats
    ) -> Layer:
        """Return the layer that the pieces lead to, and add the rest of their mass to `decided`.

        The same pieces always give the same states in the same order, as backward passes require.
        """
        size = sum([piece.size for piece in pieces])
        if self.is_sharded(size * branch_seconds):
            address = address_for(size, words, len(decided))
            layer = self._in_shards(pieces, address, branch_seconds, decided)
        else:
            self.count(STEP_SECONDS * len(pieces) + size * branch_seconds)
            keys, slots = new_table(size, words)
            table, count = Layer(keys, np.empty(size)), 0
            for piece in pieces:
                count = piece.pass_on(table, slots, count, decided)
            layer = Layer(keys[:count], table.masses[:count])
        return self.within_limit(layer, pieces, decided)

    def is_sharded(self, seconds: float) -> bool:
        """Return whether a step of this length is made in shards."""
        return seconds >= _SHARDED_SECONDS * (_LONG_SWEEP_SHARE if self.is_long else 1)

    def most_states(self, words: int) -> int:
        """Return the size of the largest layer that fits in memory."""
        return max(1, LAYER_BYTES // (3 * (8 * words + 24) + self.extra_bytes))

    def within_limit(self, layer: Layer, pieces: Sequence[Piece], decided: Floats) -> Layer:
        """Return the likeliest states that may be kept, and leave the others unclassified."""
        most = self.most_states(layer.keys.shape[1])
        if len(layer.keys) <= min(self.limit, most):
            return layer
        self.crowded |= most <= self.limit
        return self._likeliest(layer, max(1, min(self.limit, most)), pieces, decided)

    def spend(self, work: int) -> None:
        """Count a pass over so many entries of arrays, and look at the clock now and then."""
        self.count(STEP_SECONDS + work * _ENTRY_SECONDS)

    def count(self, seconds: float) -> None:
        """Count work. A tiny sweep always finishes, since it never looks at the clock."""
        self.seconds += seconds
        self.budget.spend(seconds)
        if self.seconds > self._next_check:
            self._next_check = self.seconds + _SECONDS_BETWEEN_CHECKS
            _check_clock(self.budget)

    def _in_shards(
        self, pieces: Sequence[Piece], address: Address, branch_seconds: float, decided: Floats
    ) -> Layer:
        shards = Shards(address.shards, address.words, self.for_tables, self.workers)
        sums = np.zeros(len(decided))  # kept apart, since the deadline may undo the step
        batches = _batches(pieces, batch_size(address.words))
        for batch in batches:
            if len(shards) > 2 * self.most_states(address.words):
                self._leave_unclassified(batch, sums)
                continue
            sizes = [piece.size for piece in batch]
            self.count(sum(sizes) * branch_seconds)
            sent = send(batch.__getitem__, sizes, address, self.for_sending, self.workers)
            shards.add(sent, batch, is_last=batch is batches[-1])
            sums += sent.decided
        layer = shards.joined()
        decided += sums
        return layer

    def _leave_unclassified(self, pieces: Sequence[Piece], decided: Floats) -> None:
        self.dropped = self.crowded = True
        for piece in pieces:
            decided[-1] += piece.masses.sum() * piece.probabilities.sum()
            if piece.targets is not None:
                piece.targets[:] = -len(decided)

    def _likeliest(
        self, layer: Layer, limit: int, pieces: Sequence[Piece], decided: Floats
    ) -> Layer:
        keys, masses = layer
        self.dropped = True
        self.seconds += (seconds := STEP_SECONDS + len(keys) * _DROPPING_ENTRIES * _ENTRY_SECONDS)
        self.budget.spend(seconds)
        least = np.partition(masses, len(keys) - limit)[len(keys) - limit]
        ties = limit - int(np.count_nonzero(masses > least))
        numbers = np.empty(len(keys), np.int32)
        decided[-1] += _keep(keys, masses, least, ties, numbers, -len(decided))
        for piece in pieces:
            piece.renumber(numbers)
        return Layer(keys[:limit], masses[:limit])


class Stepper(LayerMaker):
    """Advances the layers of a sweep."""

    def __init__(
        self, sweep: Sweep, limit: int, budget: Budget, *, with_conditionals: bool
    ) -> None:
        super().__init__(limit, budget)
        self.sweep = sweep
        self._fate_bytes = 24 * (len(sweep.outcomes) + 1) * with_conditionals

    def first_layer(self) -> Layer:
        """Return the layer before the first step."""
        return Layer(self.sweep.start, np.ones(1))

    def advance(self, step: int, layer: Layer, decided: Floats) -> tuple[Layer, Indices]:
        """Return the next layer and the targets that lead to it. Add the rest to `decided`."""
        targets = np.empty((len(layer.keys), len(self.sweep.steps[step].probabilities)), np.int32)
        return self.next_layer(step, layer, decided, targets), targets

    def next_layer(
        self, step: int, layer: Layer, decided: Floats, targets: Indices | None = None
    ) -> Layer:
        """Do what `advance` does, but faster if no `targets` are to be filled in."""
        sweep, pieces = self.sweep, self.pieces(step, layer, targets)
        if targets is not None:
            self.extra_bytes = self._fate_bytes + 4 * targets.shape[1]
        return self.make(pieces, sweep.words(step, layer.keys), sweep.branch_seconds(step), decided)

    def pieces(self, step: int, layer: Layer, targets: Indices | None = None) -> list[Piece]:
        """Divide the work of a step."""
        sweep, (keys, masses) = self.sweep, layer
        probabilities = sweep.steps[step].probabilities
        rows = rows_per_piece(len(probabilities), sweep.branch_seconds(step))
        if len(keys) <= rows:
            return [Piece(partial(sweep.expand, step, keys), masses, probabilities, targets)]
        count = 2 * math.ceil(len(keys) / (2 * rows))  # an even number, of equal size
        rows = math.ceil(len(keys) / count)
        return [
            Piece(
                partial(sweep.expand, step, keys[part]),
                masses[part],
                probabilities,
                None if targets is None else targets[part],
            )
            for part in (slice(first, first + rows) for first in range(0, len(keys), rows))
        ]


def batch_size(words: int) -> int:
    """Return how many transitions may be on their way to the shards at once."""
    return LAYER_BYTES // _BUFFER_SHARE // (8 * words + 12)


def _check_clock(budget: Budget) -> None:
    if budget.seconds_left() <= 0:
        raise OutOfTimeError("the time ran out in a step of the sweep; raise time_limit")


def _batches(pieces: Sequence[Piece], most: int) -> list[list[Piece]]:
    """Divide the pieces into runs of at most `most` transitions, or of one piece."""
    batches: list[list[Piece]] = []
    room = 0
    for piece in pieces:
        if piece.size > room:
            batches.append([])
            room = most
        batches[-1].append(piece)
        room -= piece.size
    return batches


@kernel
def _keep(
    keys: Integers, masses: Floats, least: float, ties: int, numbers: Indices, left_open: int
) -> float:
    """Move the states above `least`, and `ties` at it, to the front. Return the others' mass."""
    kept, lost = 0, 0.0
    for state in range(len(masses)):
        mass = masses[state]
        if mass > least or (mass == least and ties > 0):
            ties -= mass == least
            for word in range(keys.shape[1]):
                keys[kept, word] = keys[state, word]
            masses[kept] = mass
            numbers[state] = kept
            kept += 1
        else:
            numbers[state] = left_open
            lost += mass
    return lost
