"""An open-addressing table that numbers the distinct keys of a layer."""

import numpy as np

from netrel.engines.sweep.plan import Indices
from netrel.runtime.arrays import Integers
from netrel.runtime.compiled import kernel_inlined

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)

NO_SLOTS = np.empty(0, np.int32)
"""With these slots a table is a plain list, to which every key is new."""


def new_table(room: int, words: int) -> tuple[Integers, Indices]:
    """Return the keys and the slots of an empty table. A slot holds a key's number plus 1."""
    return np.empty((room + 1, words), np.int64), np.zeros(slot_count(room), np.int32)


def slot_count(room: int) -> int:
    """Return how many slots a table needs for so many keys."""
    return 2 << room.bit_length()


@kernel_inlined
def hashed(keys: Integers, row: int) -> np.uint64:
    """Return the hash of a key. Its upper half is the well mixed one."""
    code = np.uint64(keys[np.uint64(row), 0]) * _MIXER
    for word in range(1, keys.shape[1]):
        code = (code ^ code >> _HALF ^ np.uint64(keys[np.uint64(row), word])) * _MIXER
    return (code ^ code >> _HALF) * _MIXER


@kernel_inlined
def intern(keys: Integers, slots: Indices, count: int) -> int:
    """Return the number of the key written in row `count`.

    If that is `count`, the key is new and the caller must add 1 to its count.
    """
    if len(slots) == 0:
        return count
    row, words = np.uint64(count), keys.shape[1]
    last = np.uint64(len(slots) - 1)
    slot = (hashed(keys, count) >> _HALF) & last
    while slots[slot] != 0:
        known = slots[slot] - 1
        word = 0
        while word < words and keys[np.uint64(known), word] == keys[row, word]:
            word += 1
        if word == words:
            return known  # type: ignore[no-any-return]
        slot = (slot + np.uint64(1)) & last
    slots[slot] = count + 1
    return count


@kernel_inlined
def intern_word(keys: Integers, slots: Indices, count: int, key: int) -> int:
    """Do what `intern` does, faster, for a key of one word that is not yet written."""
    keys[np.uint64(count), 0] = key
    if len(slots) == 0:
        return count
    last = np.uint64(len(slots) - 1)
    slot = (_word_hash(key) >> _HALF) & last
    while slots[slot] != 0:
        known = slots[slot] - 1
        if keys[np.uint64(known), 0] == key:
            return known  # type: ignore[no-any-return]
        slot = (slot + np.uint64(1)) & last
    slots[slot] = count + 1
    return count


@kernel_inlined
def intern_shuffled_word(keys: Integers, slots: Indices, count: int, key: int) -> int:
    """Do what `intern_word` does, faster where the processor cannot guess which keys are new."""
    keys[np.uint64(count), 0] = key
    last = np.uint64(len(slots) - 1)
    slot = (_word_hash(key) >> _HALF) & last
    while True:
        number = slots[slot] - 1 + (slots[slot] == 0) * (count + 1)  # if empty, the new row
        if keys[np.uint64(number), 0] == key:
            slots[slot] = number + 1
            return number  # type: ignore[no-any-return]
        slot = (slot + np.uint64(1)) & last


@kernel_inlined
def _word_hash(key: int) -> np.uint64:
    """Return what `hashed` does for a key of one word."""
    code = np.uint64(key) * _MIXER
    return (code ^ code >> _HALF) * _MIXER
