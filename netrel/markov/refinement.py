"""The coarsest mergeable partition, by splitting blocks in O(m log n) steps a pass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from netrel.markov.arrays import Mask, Vector
from netrel.runtime.arrays import by_reference
from netrel.runtime.compiled import kernel_inlined, kernel_with_heap

Ints = NDArray[np.int64]

_BLOCKS, _WAITING, _TOUCHED = range(3)
_WORK_A_CALL = 1_000_000


class _Moves(NamedTuple):
    starts: Ints
    others: Ints
    rates: Vector


@by_reference
class _Blocks(NamedTuple):
    """Block b is `order[first[b]:end[b]]`, and begins with its `marked[b]` touched states."""

    order: Ints
    place: Ints
    block: Ints
    first: Ints
    end: Ints
    marked: Ints
    waiting: Ints
    is_waiting: Mask
    touched: Ints
    weight: Vector
    counts: Ints


def refined(moves: sparse.csr_array, numbers: Ints, rtol: float) -> Ints:
    """Split blocks, numbered from 0, until their states agree on the rate into every other.

    A pass skips the largest piece of each split, whose rates follow by subtraction. Rounding can
    hide a small rate in that difference, so passes repeat until one splits nothing.
    """
    outgoing, incoming = (
        _Moves(each.indptr.astype(np.int64), each.indices.astype(np.int64), each.data)
        for each in (moves, moves.tocsc())
    )
    blocks = _laid_out(numbers)
    before = 0
    while before < blocks.counts[_BLOCKS]:
        before = blocks.counts[_WAITING] = blocks.counts[_BLOCKS]
        blocks.waiting[:before] = np.arange(before)
        blocks.is_waiting[:before] = True
        while blocks.counts[_WAITING]:
            _advance(blocks, outgoing, incoming, rtol)
    return blocks.block


def _laid_out(numbers: Ints) -> _Blocks:
    size = len(numbers)
    order = np.argsort(numbers, kind="stable")
    sizes = np.bincount(numbers, minlength=size)
    end = np.cumsum(sizes)
    return _Blocks(
        order=order,
        place=np.argsort(order),
        block=numbers.astype(np.int64),
        first=end - sizes,
        end=end,
        marked=np.zeros(size, np.int64),
        waiting=np.zeros(size, np.int64),
        is_waiting=np.zeros(size, np.bool_),
        touched=np.zeros(size, np.int64),
        weight=np.zeros(size),
        counts=np.array([np.count_nonzero(sizes), 0, 0], np.int64),
    )


@kernel_with_heap
def _advance(blocks: _Blocks, outgoing: _Moves, incoming: _Moves, rtol: float) -> None:
    """Split by waiting blocks for a while. Between splitters, no state has a weight or a mark."""
    work = 0
    while blocks.counts[_WAITING] and work < _WORK_A_CALL:
        blocks.counts[_WAITING] -= 1
        splitter = blocks.waiting[blocks.counts[_WAITING]]
        blocks.is_waiting[splitter] = False
        work += _weigh(blocks, outgoing, incoming, splitter)
        touched = blocks.touched[: blocks.counts[_TOUCHED]]
        for state in touched:
            _mark(blocks, state)
        for state in touched:
            if blocks.marked[blocks.block[state]]:
                _split(blocks, blocks.block[state], rtol)
            blocks.weight[state] = 0.0
        blocks.counts[_TOUCHED] = 0


@kernel_inlined
def _weigh(blocks: _Blocks, outgoing: _Moves, incoming: _Moves, splitter: int) -> int:
    """Give each state its rate across the splitter's edge, in or out. Return the work done."""
    work = 1
    for place in range(blocks.first[splitter], blocks.end[splitter]):
        state = blocks.order[place]
        for move in range(incoming.starts[state], incoming.starts[state + 1]):
            work += 1
            if blocks.block[incoming.others[move]] != splitter:
                _add_weight(blocks, incoming.others[move], incoming.rates[move])
        for move in range(outgoing.starts[state], outgoing.starts[state + 1]):
            work += 1
            if blocks.block[outgoing.others[move]] != splitter:
                _add_weight(blocks, state, outgoing.rates[move])
    return work


@kernel_inlined
def _add_weight(blocks: _Blocks, state: int, rate: float) -> None:
    if blocks.weight[state] == 0:
        blocks.touched[blocks.counts[_TOUCHED]] = state
        blocks.counts[_TOUCHED] += 1
    blocks.weight[state] += rate


@kernel_inlined
def _mark(blocks: _Blocks, state: int) -> None:
    block = blocks.block[state]
    front = blocks.first[block] + blocks.marked[block]
    other = blocks.order[front]
    blocks.order[front], blocks.order[blocks.place[state]] = state, other
    blocks.place[other], blocks.place[state] = blocks.place[state], front
    blocks.marked[block] += 1


@kernel_with_heap
def _split(blocks: _Blocks, block: int, rtol: float) -> None:
    """Cut the marked states of a block into runs of one weight; the last piece keeps its number."""
    first, stop = blocks.first[block], blocks.first[block] + blocks.marked[block]
    blocks.marked[block] = 0
    _sort_by_weight(blocks, first, stop)
    first_new = blocks.counts[_BLOCKS]
    while first < stop:
        end, most = first + 1, blocks.weight[blocks.order[first]] * (1 + rtol)
        while end < stop and blocks.weight[blocks.order[end]] <= most:
            end += 1
        if end < blocks.end[block]:
            _cut_front(blocks, block, end)
        first = end
    _queue_pieces(blocks, block, first_new)


@kernel_with_heap
def _sort_by_weight(blocks: _Blocks, first: int, stop: int) -> None:
    states, weights = np.empty(stop - first, np.int64), np.empty(stop - first)
    for offset in range(stop - first):
        states[offset] = blocks.order[first + offset]
        weights[offset] = blocks.weight[states[offset]]
    for offset, source in enumerate(np.argsort(weights, kind="mergesort")):
        blocks.order[first + offset] = states[source]
        blocks.place[states[source]] = first + offset


@kernel_inlined
def _cut_front(blocks: _Blocks, block: int, end: int) -> None:
    piece = blocks.counts[_BLOCKS]
    blocks.counts[_BLOCKS] += 1
    blocks.first[piece], blocks.end[piece] = blocks.first[block], end
    blocks.first[block] = end
    for place in range(blocks.first[piece], end):
        blocks.block[blocks.order[place]] = piece


@kernel_inlined
def _queue_pieces(blocks: _Blocks, block: int, first_new: int) -> None:
    """Make all the pieces wait, but for the largest if the whole was not waiting."""
    spared = block
    if not blocks.is_waiting[block]:
        for piece in range(first_new, blocks.counts[_BLOCKS]):
            if blocks.end[piece] - blocks.first[piece] > blocks.end[spared] - blocks.first[spared]:
                spared = piece
    for piece in range(first_new, blocks.counts[_BLOCKS]):
        queued = block if piece == spared else piece
        blocks.is_waiting[queued] = True
        blocks.waiting[blocks.counts[_WAITING]] = queued
        blocks.counts[_WAITING] += 1
