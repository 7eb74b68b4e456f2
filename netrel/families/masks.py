"""Sets as rows of 64-bit words, in which bit i stands for element i."""

from collections.abc import Iterator

import numpy as np

from netrel.families.diagram import MOST_NODES, Diagram, with_terminals
from netrel.families.limits import MOST_BYTES, Array, too_large

_BLOCK_WORDS = 1 << 14
_REVERSED_BYTES = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], np.uint8)


def blank_masks(count: int, width: int) -> Array:
    """Return `count` empty sets with room for `width` elements."""
    words = max(1, -(-width // 64))
    if count * words * 8 > MOST_BYTES:
        raise too_large(f"a list of {count:,} sets")
    return np.zeros((count, words), np.uint64)


def add_members(masks: Array, rows: Array, columns: Array) -> None:
    """Put element `columns[i]` into set `rows[i]`."""
    bits = np.uint64(1) << (columns & 63).astype(np.uint64)
    np.bitwise_or.at(masks.reshape(-1), rows * masks.shape[1] + (columns >> 6), bits)


def masks_from(sets: list[list[int]], width: int) -> Array:
    """Return the masks of lists of indices."""
    masks = blank_masks(len(sets), width)
    rows = np.repeat(np.arange(len(sets)), np.array([len(one) for one in sets], np.int64))
    add_members(masks, rows, np.array([index for one in sets for index in one], np.int64))
    return masks


def unpacked(masks: Array) -> Array:
    """Return a row of booleans for each set, 64 for each word."""
    return np.unpackbits(_bytes(masks), axis=1, bitorder="little").view(bool)


def mask_blocks(masks: Array) -> Iterator[Array]:
    """Yield the masks in runs that are small enough to unpack."""
    size = _BLOCK_WORDS // masks.shape[1] + 1
    return (masks[start : start + size] for start in range(0, len(masks), size))


def members(masks: Array) -> Array:
    """Return the elements of all the sets, one set after another."""
    columns = np.arange(64 * masks.shape[1], dtype=np.int32)
    parts = [columns[np.flatnonzero(unpacked(part)) % len(columns)] for part in mask_blocks(masks)]
    return np.concatenate([columns[:0], *parts])


def orders_of(masks: Array) -> Array:
    """Return the number of elements in each set."""
    return np.asarray(np.bitwise_count(masks).sum(axis=1, dtype=np.int64))


def costs_of(masks: Array, costs: Array) -> Array:
    """Return the sum of each set's costs."""
    parts = [unpacked(part)[:, : len(costs)] @ costs for part in mask_blocks(masks)]
    return np.concatenate([costs[:0], *parts])


def alphabetical(masks: Array) -> Array:
    """Return the permutation in which, of two sets, the one with the first odd element leads."""
    keys = ~_REVERSED_BYTES[_bytes(masks)].view(">u8").astype(np.uint64)
    return np.argsort(keys[:, 0]) if keys.shape[1] == 1 else np.lexsort(keys.T[::-1])


def row_keys(masks: Array) -> Array:
    """Return each mask as one item that can be sorted and compared."""
    return _bytes(masks).view(f"V{8 * masks.shape[1]}").ravel()


def permuted(masks: Array, columns: Array) -> Array:
    """Return the masks in which bit i is the old bit `columns[i]`."""
    result = np.zeros(masks.shape, "<u8")
    for old, new in zip(mask_blocks(masks), mask_blocks(result), strict=True):
        octets = np.packbits(unpacked(old)[:, columns], axis=1, bitorder="little")
        new.view(np.uint8)[:, : octets.shape[1]] = octets
    return result


def trie(masks: Array) -> Diagram:
    """Return an unreduced ZDD of distinct sets, in which they share their beginnings.

    In alphabetical order, each set lacks one element of the set before, its fork, and agrees
    with it until there. Its later elements hang from the low side of the fork's newest node.
    """
    if not masks.any():
        return with_terminals(*np.zeros((3, 0)), root=len(masks))
    masks = masks[alphabetical(masks)]
    differing = masks[1:] ^ masks[:-1]
    word = (differing != 0).argmax(axis=1)
    first = differing[np.arange(len(word)), word]
    through = first ^ (first - np.uint64(1))
    forks = 64 * word + np.bitwise_count(through) - 1
    masks[1:][np.arange(masks.shape[1]) < word[:, None]] = 0
    masks[np.arange(1, len(masks)), word] &= ~through
    lengths = orders_of(masks)
    ends = np.cumsum(lengths)
    starts, size = ends - lengths, int(ends[-1])
    if size > MOST_NODES:
        raise too_large("the decision diagram")
    level = members(masks)
    numbers = size + 1 - np.arange(size + 1, dtype=np.int32)
    low, high = np.zeros(size, np.int32), numbers[1:].copy()
    high[ends[lengths > 0] - 1] = 1
    keys = np.sort(level.astype(np.int64) * size + np.arange(size))
    parents = keys[np.searchsorted(keys, forks * size + starts[1:]) - 1] % size
    low[parents] = np.where(lengths[1:] > 0, numbers[starts[1:]], 1)
    return with_terminals(level[::-1], low[::-1], high[::-1], root=size + 1)


def _bytes(masks: Array) -> Array:
    return np.ascontiguousarray(masks, "<u8").view(np.uint8)
