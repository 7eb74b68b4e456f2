"""Making a large layer on several threads, with the same digits on any number of them.

Each piece is expanded by itself, and its keys are sorted by their hash into *shards*. Each shard
then merges its equal keys in a table of its own, which is small enough to stay in the cache. It
takes the pieces in their order, and neither pieces nor shards depend on the number of threads, so
every sum is always formed in the same order.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from netrel.engines.sweep.pieces import Layer, Piece
from netrel.engines.sweep.plan import Indices
from netrel.engines.sweep.sending import MOST_SHARD_BITS, Buffer, Sent
from netrel.engines.sweep.table import NO_SLOTS, intern, intern_shuffled_word, slot_count
from netrel.engines.sweep.workers import Workers
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.compiled import kernel

_NUMBER_BITS = 31 - MOST_SHARD_BITS
"""A state's *code* holds its shard, and in so many low bits its number there."""

_NO_STARTS = np.empty(0, np.int64)


class Shards:
    """A layer in the making. The tables of the shards lie one after another, with equal room."""

    def __init__(self, count: int, words: int, buffer: Buffer, workers: Workers) -> None:
        self._words, self._buffer, self._workers = words, buffer, workers
        self._counts = [0] * count
        self._rows = 0
        self._tables = Layer(*buffer.arrays(0, words))
        self._slots = [NO_SLOTS] * count
        self._coded: list[Indices] = []
        self._uncoded: list[Indices] = []
        self._codes = NO_SLOTS

    def __len__(self) -> int:
        return sum(self._counts)

    def add(self, sent: Sent, pieces: Sequence[Piece], *, is_last: bool) -> None:
        """Take in the states that some pieces have sent."""
        self._decode(self._uncoded, self._codes, _NO_STARTS)
        self._coded += self._uncoded
        self._uncoded = [each.targets.reshape(-1) for each in pieces if each.targets is not None]
        self._codes = np.empty(len(sent.masses), np.int32) if self._uncoded else NO_SLOTS
        self._make_room(sent.arriving)
        (keys, masses), rows, counts = self._tables, self._rows, self._counts

        def merge_shard(shard: int) -> None:
            part, slots = slice(shard * rows, (shard + 1) * rows), self._slots[shard]
            if is_new := slots is NO_SLOTS:
                slots = np.empty(slot_count(rows), np.int32)
            self._slots[shard] = NO_SLOTS if is_last else slots
            table = keys[part], masses[part], slots
            counts[shard] = _merge(sent[:3], shard, self._codes, table, counts[shard], is_new)

        self._workers.run(merge_shard, len(counts))

    def joined(self) -> Layer:
        """Return the shards as one layer, and make the targets of the pieces point into it."""
        starts = np.array([0, *accumulate(self._counts)], np.int64)
        layer = Layer(np.empty((starts[-1], self._words), np.int64), np.empty(starts[-1]))
        self._copy(layer, starts)
        self._decode(self._coded, NO_SLOTS, starts)
        self._decode(self._uncoded, self._codes, starts)
        return layer

    def _make_room(self, arriving: list[int]) -> None:
        pairs = list(zip(self._counts, arriving, strict=True))
        if max(map(sum, pairs)) < self._rows:
            return
        rows = max([2 * count + more for count, more in pairs]) + 1
        if self._rows:
            self._buffer.forget()
        tables = Layer(*self._buffer.arrays(rows * len(pairs), self._words))
        if self._rows:
            self._copy(tables, np.arange(len(pairs), dtype=np.int64) * rows)
        self._tables, self._rows, self._slots = tables, rows, [NO_SLOTS] * len(pairs)

    def _copy(self, layer: Layer, starts: Integers) -> None:
        """Copy the states of each shard s to the rows from `starts[s]` on, in one job a thread."""
        counts = np.array(self._counts, np.int64)
        each = math.ceil(len(counts) / self._workers.count)
        old, new = ((keys.ravel(), masses) for keys, masses in (self._tables, layer))

        def copy(job: int) -> None:
            shards = job * each, min((job + 1) * each, len(counts))
            _copy_shards(old, self._rows, self._words, counts, shards, new, starts)

        self._workers.run(copy, math.ceil(len(counts) / each))

    def _decode(self, targets: list[Indices], codes: Indices, starts: Integers) -> None:
        if targets:
            self._workers.run(lambda job: _decode(targets[job], codes, starts), len(targets))


def merged(sent: Sent, shard: int) -> Layer:
    """Return the distinct states of one shard."""
    rows = sent.arriving[shard] + 1
    keys, masses = np.empty((rows, sent.keys.shape[1]), np.int64), np.empty(rows)
    table = keys, masses, np.empty(slot_count(rows), np.int32)
    count = _merge(sent[:3], shard, NO_SLOTS, table, 0, True)
    return Layer(keys[:count], masses[:count])


@kernel
def _merge(
    sent: tuple[Integers, Floats, Integers],
    shard: int,
    codes: Indices,
    table: tuple[Integers, Floats, Indices],
    count: int,
    is_new: bool,
) -> int:
    """Add a shard's states to its table of `count`, and count anew. Fill in `codes` unless empty.

    A table that `is_new` has only its first keys and masses set.
    """
    sent_keys, sent_masses, ends = sent
    keys, masses, slots = table
    words = keys.shape[1]
    if is_new:
        for slot in range(len(slots)):
            slots[slot] = 0
        for number in range(count):
            intern(keys, slots, number)
        for number in range(count, len(masses)):
            masses[np.uint64(number)] = 0.0
    for piece in range(len(ends)):
        for row in range(np.uint64(ends[piece, shard]), np.uint64(ends[piece, shard + 1])):
            if words == 1:
                number = intern_shuffled_word(keys, slots, count, sent_keys[row, 0])
            else:
                for word in range(words):
                    keys[np.uint64(count), word] = sent_keys[row, word]
                number = intern(keys, slots, count)
            count += number == count
            masses[np.uint64(number)] += sent_masses[row]
            if len(codes):
                codes[row] = shard << _NUMBER_BITS | number
    return count


@kernel
def _copy_shards(
    tables: tuple[Integers, Floats],
    rows: int,
    words: int,
    counts: Integers,
    shards: tuple[int, int],
    layer: tuple[Integers, Floats],
    starts: Integers,
) -> None:
    """Copy a range of shards. The keys are flat, with so many `words` for each."""
    (old_keys, old_masses), (keys, masses) = tables, layer
    for shard in range(*shards):
        old, new = shard * rows, starts[shard]
        for number in range(counts[shard]):
            masses[np.uint64(new + number)] = old_masses[np.uint64(old + number)]
        for word in range(counts[shard] * words):
            keys[np.uint64(new * words + word)] = old_keys[np.uint64(old * words + word)]


@kernel
def _decode(targets: Indices, codes: Indices, starts: Integers) -> None:
    """Turn sent rows into their `codes`, and those into rows by the `starts`, unless empty."""
    for index in range(len(targets)):
        target = targets[index]
        if target >= 0:
            if len(codes):
                target = codes[np.uint64(target)]
            if len(starts):
                number = target & (1 << _NUMBER_BITS) - 1
                target = starts[np.uint64(target >> _NUMBER_BITS)] + number
            targets[index] = target
