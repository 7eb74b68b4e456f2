"""The state of an undirected sweep: the partition of the open nodes into connected *blocks*.

A key has one field for each slot. The field is 0 for an empty slot or a failed node. Otherwise its
low bits name the block's *leader* (slot + 1), the member that stays open longest, and its top bit
says whether the block holds a terminal. So equal partitions have equal keys, and no label changes
when a node leaves.
"""

import numpy as np

from netrel.compiled import kernel, kernel_inlined
from netrel.engines.solution import VERDICTS
from netrel.engines.sweep.connectivity.schedule import (
    ENTERS,
    FAILED,
    FIRST_UP,
    HEAD,
    HEAD_EVENTS,
    KIND,
    LEAVES,
    SWITCH,
    TAIL,
    TAIL_EVENTS,
    TERMINAL,
    TERMINALS_TO_COME,
    WORKING,
    Schedule,
)
from netrel.engines.sweep.plan import Indices
from netrel.engines.sweep.table import intern
from netrel.graph.arrays import Integers

MAX_WIDTH = 255
_WORD_BITS = 63
_UNDECIDED = 0


class BlockSweep:
    """The sweep of a schedule without arcs."""

    outcomes = VERDICTS

    def __init__(self, schedule: Schedule) -> None:
        self.steps = schedule.steps
        self._moves = schedule.moves
        self._bits = schedule.width.bit_length() + 1
        self._words = -(-schedule.width // (_WORD_BITS // self._bits))
        self.start = np.zeros((1, self._words), np.int64)
        self._ranks = np.zeros((len(self.steps), schedule.width + 1), np.int32)
        for rank, (slot, first, last) in enumerate(schedule.stays):
            self._ranks[first : last + 1, slot + 1] = rank

    def words(self, step: int, layer: Integers) -> int:
        """Return the length of a key, which never changes."""
        return self._words

    def expand(
        self,
        step: int,
        layer: Integers,
        targets: Indices,
        keys: Integers,
        slots: Indices,
        count: int,
    ) -> int:
        """Take a step from some states: see `Sweep.expand`."""
        move, ranks = self._moves[step], self._ranks[step]
        return _expand(move, ranks, self._bits, layer, targets, keys, slots, count)


@kernel
def _expand(
    move: Integers,
    ranks: Indices,
    bits: int,
    layer: Integers,
    targets: Indices,
    keys: Integers,
    slots: Indices,
    count: int,
) -> int:
    """`ranks` gives, by label, the order in which the open nodes leave."""
    fields, mark, whole = _WORD_BITS // bits, 1 << (bits - 1), (1 << bits) - 1
    ones = 0
    for field in range(fields):
        ones |= 1 << (field * bits)
    tail, head = (
        _end(move[TAIL], move[TAIL_EVENTS], bits),
        _end(move[HEAD], move[HEAD_EVENTS], bits),
    )
    tail_word, tail_shift, tail_entry, _, _ = tail
    head_word, head_shift, head_entry, _, _ = head
    is_switch, first_up, all_in = move[KIND] == SWITCH, move[FIRST_UP], move[TERMINALS_TO_COME] == 0
    switched_on = (move[TAIL] + 1) << tail_shift

    for state in range(len(layer)):
        one = (layer[state, tail_word] >> tail_shift) & whole | tail_entry
        other = (layer[state, head_word] >> head_shift) & whole | head_entry
        joins = one != other and one != 0 and other != 0
        for branch in range(targets.shape[1]):
            if branch > 0 and not (joins or is_switch):
                targets[state, branch] = targets[state, 0]
                continue
            key = keys[np.uint64(count)]
            for word in range(len(key)):
                key[word] = layer[state, word]
            key[tail_word] |= tail_entry << tail_shift
            key[head_word] |= head_entry << head_shift
            target = _UNDECIDED
            if branch >= first_up and is_switch:
                key[tail_word] |= switched_on
            elif branch >= first_up and joins:
                later = ranks[np.uint64(one & ~mark)] > ranks[np.uint64(other & ~mark)]
                joined = (one if later else other) | (one | other) & mark
                others_marked = _join(key, one, other, joined, ones, bits)
                if all_in and one & other & mark and not others_marked:
                    target = WORKING
            if target == _UNDECIDED:
                if _strands(key, tail, whole) | _strands(key, head, whole):
                    target = FAILED
                else:
                    target = intern(keys, slots, count)
                    count += target == count
            targets[state, branch] = target
    return count


@kernel_inlined
def _end(slot: int, events: int, bits: int) -> tuple[np.uint64, int, int, bool, int]:
    """Return a node's word, shift and first field, if it leaves, and its field as marked leader."""
    fields, marked = _WORD_BITS // bits, (slot + 1) | 1 << (bits - 1)
    entry = (marked if events & TERMINAL else slot + 1) if events & ENTERS else 0
    return np.uint64(slot // fields), slot % fields * bits, entry, events & LEAVES != 0, marked


@kernel_inlined
def _join(key: Integers, one: int, other: int, joined: int, ones: int, bits: int) -> bool:
    """Give two blocks the field `joined`, and return whether a third one holds a terminal.

    All fields of a word are compared at once: adding `labels` carries into the top bit of each
    field whose label is not 0.
    """
    marks = ones << (bits - 1)
    labels = marks - ones
    others_marked = 0
    for word in range(len(key)):
        packed = key[word]
        apart = (((packed ^ one * ones) & labels) + labels) & (
            ((packed ^ other * ones) & labels) + labels
        )
        others_marked |= packed & apart & marks
        members = (~apart & marks) >> (bits - 1)
        key[word] = packed & ~(members * ((1 << bits) - 1)) | members * joined
    return others_marked != 0


@kernel_inlined
def _strands(key: Integers, end: tuple[np.uint64, int, int, bool, int], whole: int) -> bool:
    """Empty the slot of a node that leaves, and return whether that cuts a terminal off."""
    word, shift, _, leaves, as_marked_leader = end
    if not leaves:
        return False
    field = (key[word] >> shift) & whole
    key[word] ^= field << shift
    return field == as_marked_leader  # type: ignore[no-any-return]
