"""The first half of a step on several threads: each piece sends its next states to the *shards*.

A state's shard follows from the hash of its key, so equal keys meet. Each job makes as few calls
of kernels as it can, since a thread that finds the GIL taken goes to sleep.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from netrel.engines.sweep.pieces import Piece, renumber, spread
from netrel.engines.sweep.plan import Indices
from netrel.engines.sweep.table import NO_SLOTS, hashed, new_table
from netrel.engines.sweep.workers import Workers
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.compiled import kernel, kernel_inlined

MOST_SHARD_BITS = 8
_SHARD_WORDS = 1 << 15


class Buffer:
    """Memory that serves one step after another, since fresh memory is slow."""

    def __init__(self) -> None:
        self._words = np.empty(0, np.int64)

    def arrays(self, rows: int, words: int) -> tuple[Integers, Floats]:
        """Return keys and masses with any content."""
        end = rows * (words + 1)
        if len(self._words) < end:
            self._words = np.empty(end * 3 // 2, np.int64)
        return self._words[rows:end].reshape(rows, words), self._words[:rows].view(np.float64)

    def forget(self) -> None:
        """Leave the memory to the arrays that are in use."""
        self._words = np.empty(0, np.int64)


class Sent(NamedTuple):
    """States that are not yet merged. Piece p gave shard s the rows `ends[p, s]:ends[p, s + 1]`.

    `arriving` counts the rows of each shard, and `decided` is the mass that went to no state.
    """

    keys: Integers
    masses: Floats
    ends: Integers
    arriving: list[int]
    decided: Floats

    def mass(self) -> float:
        """Return the probability of all the states."""
        return float(sum(self.masses[ends[0] : ends[-1]].sum() for ends in self.ends))


class Address(NamedTuple):
    """What a step sends to: `shards` with keys of so many `words`, and `columns` of outcomes."""

    shards: int
    words: int
    columns: int


def address_for(transitions: int, words: int, columns: int) -> Address:
    """Choose so many shards that the table of each stays in the cache."""
    bits = min((transitions * words // _SHARD_WORDS + 1).bit_length(), MOST_SHARD_BITS)
    return Address(1 << bits, words, columns)


def send(
    piece_at: Callable[[int], Piece],
    sizes: Sequence[int],
    address: Address,
    buffer: Buffer,
    workers: Workers,
) -> Sent:
    """Expand pieces of at most `sizes` transitions. Their targets become rows of the result."""
    shards, words, columns = address
    starts = [0, *accumulate(sizes)]
    sent = buffer.arrays(starts[-1], words)
    ends = np.zeros((len(sizes), shards + 1), np.int64)
    sums = np.zeros((len(sizes), 2, columns))

    def send_piece(index: int) -> None:
        expand, masses, probabilities, kept = piece_at(index)
        shape = len(masses), len(probabilities)
        targets = np.empty(shape, np.int32) if kept is None else kept
        if words == 1 and shape[1] <= 2:  # such keys are cheaper to send than to merge twice
            keys, slots = np.empty((targets.size + 1, 1), np.int64), NO_SLOTS
        else:
            keys, slots = new_table(targets.size, words)
        count = expand(targets, keys, slots, 0)
        found = keys, np.empty(count), np.empty(count, np.int32)
        piece = targets, masses, probabilities, kept is not None
        _send(piece, found, sums[index], starts[index], ends[index], sent)

    workers.run(send_piece, len(sizes))
    totals = np.add.reduce(ends)
    return Sent(*sent, ends, (totals[1:] - totals[:-1]).tolist(), np.add.reduce(sums)[0])


@kernel
def _send(
    piece: tuple[Indices, Floats, Floats, bool],
    found: tuple[Integers, Floats, Indices],
    sums: Floats,
    start: int,
    ends: Integers,
    sent: tuple[Integers, Floats],
) -> None:
    """Give the keys that a piece has `found` their masses and their rows, from `start` on."""
    targets, masses, probabilities, keeps_targets = piece
    keys, onward, rows = found
    sent_keys, sent_masses = sent
    spread(targets, masses, probabilities, onward, 0, sums[0], sums[1])
    # Count the states of each shard. Meanwhile claim the memory: another core may hold it, and
    # gives it up much faster in order than scattered.
    for state in range(len(onward)):
        rows[state] = _shard_of(keys, state, len(ends) - 1)
        ends[np.uint64(rows[state] + 1)] += 1
        sent_masses[np.uint64(start + state)] = sent_keys[np.uint64(start + state), 0] = 0
    # Turn each count into the shard's first row, which then moves on to its end.
    ends[0] = start
    for shard in range(1, len(ends)):
        ends[shard], start = start, start + ends[shard]
    for state in range(len(onward)):
        entry = np.uint64(rows[state] + 1)
        row = rows[state] = ends[entry]
        ends[entry] = row + 1
        sent_masses[np.uint64(row)] = onward[state]
        sent_keys[np.uint64(row), 0] = keys[state, 0]
        for word in range(1, keys.shape[1]):
            sent_keys[np.uint64(row), word] = keys[state, word]
    if keeps_targets:
        renumber(targets, rows)


@kernel_inlined
def _shard_of(keys: Integers, state: int, shards: int) -> np.uint64:
    """A table finds its slots by other bits of the hash."""
    return hashed(keys, state) >> np.uint64(64 - MOST_SHARD_BITS) & np.uint64(shards - 1)
