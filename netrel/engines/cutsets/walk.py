"""One pass of Willie's loop: enumerate the dual of the known false points, and test each member.

After R. Willie, "Combinatorial methods for reliability analysis of flow networks", chapter 3 of
F. F. Wu et al., UCB/ERL M79/67 (1979).

A *point* moves each component some steps from its start. It is *true* if the system then fails
(in a search for cuts) or works (for paths), and every point above a true one is true. So a true
point *exceeds* every false point in some component, and the least points that exceed all known
false points are the candidates: their dual. A pass has four phases.

1. Choose a *pivot*: a false point that the current point does not exceed yet.
2. Branch, depth first, on the ways to exceed it. Drop a point that is no longer minimal.
3. With no pivot left, test the point. If it is true, it is a minimal cut or path.
4. If it is false, raise it until it is maximal, and add it to the false points at once.

The pass is a coroutine: `advance` returns `ASKING` with a point in `probe`, and is called again
with the verdict of the state test.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

ASKING, PAUSED, FULL, DONE = range(4)

# The entries of `Walk.status`. TRUES and FALSES count the points found, BY_ORDER and
# BY_PROBABILITY say whether that limit cut off a candidate, and WORK is what a call may still do.
PHASE, DEPTH, TRUES, FALSES, MAX_ORDER, BY_ORDER, BY_PROBABILITY, WORK = range(8)
# The length of the trail, and the progress of phase 4.
_TRAIL, _CURSOR, _SPAN, _CEILING, _SEED = range(8, 13)
STATUS_SIZE = 13

_CHOOSE, _TESTED, _RAISING, _BRANCH = range(4)
_NONE = -1
_PIVOTS_COMPARED = 32


@by_reference
class Walk(NamedTuple):
    """The state of a pass. Sets of false points are rows of bits.

    Attributes:
        top, first: component c has the steps 0 to `top[c]`. Step s has the row `first[c] + s` in
            `probability`, and in `exceeded`, the false points that it exceeds.
        limits: the least probability of a point, and the greatest of any step above 0.
        point, high: at depth d, the components `chosen[:d]` have their final steps in `point`, of
            joint probability `weight[d]`, and the others may go up to `high`.
        once, unexceeded: at depth d, the false points that `point` exceeds in one component, and
            in none. Each chosen component is needed at its step for one of the former.
        pivot, mark: the branches at depth d exceed the false point `pivot[d]`, and
            `trail[mark[d]:]` undoes what they took from `high`.
        turn: the order in which phase 4 raises the components.
    """

    top: Integers
    first: Integers
    probability: Floats
    limits: Floats
    status: Integers
    true_points: NDArray[np.uint16]
    false_points: NDArray[np.uint16]
    exceeded: Integers
    unexceeded: Integers
    once: Integers
    point: Integers
    high: Integers
    probe: Integers
    turn: Integers
    chosen: Integers
    pivot: Integers
    mark: Integers
    weight: Floats
    trail: Integers


def restart(walk: Walk, max_order: int) -> None:
    """Begin a pass, with the false points of the earlier ones."""
    status = walk.status
    status[[PHASE, DEPTH, TRUES, BY_ORDER, BY_PROBABILITY, _TRAIL]] = _CHOOSE, 0, 0, 0, 0, 0
    status[MAX_ORDER] = max_order
    walk.point[:], walk.high[:], walk.weight[0] = 0, walk.top, 1.0


@kernel
def advance(walk: Walk, is_true: bool) -> int:
    """Go on until a verdict is needed, `WORK` or the room is used up, or the pass is done."""
    status = walk.status
    if status[PHASE] == _TESTED and is_true:
        # Phase 3: the candidate is true, so record it and go on with the next branch.
        for component in range(len(walk.top)):
            walk.true_points[status[TRUES], component] = walk.point[component]
        status[TRUES] += 1
        status[DEPTH] -= 1
        status[PHASE] = _BRANCH
    elif status[PHASE] == _TESTED or status[PHASE] == _RAISING:
        # Phase 4: the candidate was false, and each probe above it needs a verdict.
        if status[PHASE] == _TESTED:
            _begin_raising(walk)
        else:
            _note_verdict(walk, is_true)
        if _probe_higher(walk):
            return ASKING
        _keep_false_point(walk)
    # Phases 1 and 2 alternate until a candidate is complete.
    while status[DEPTH] >= 0:
        if status[TRUES] == len(walk.true_points) or status[FALSES] == len(walk.false_points):
            return FULL
        if status[WORK] <= 0:
            return PAUSED
        if status[PHASE] == _BRANCH:
            _branch(walk)
        elif not _choose_pivot(walk):
            return ASKING
    return DONE


@kernel_inlined
def _choose_pivot(walk: Walk) -> bool:
    """Choose a pivot with few ways to exceed it. With none left, put the point up for a test."""
    status, depth = walk.status, walk.status[DEPTH]
    pivot, fewest, compared = _NONE, len(walk.top) + 1, 0
    # The latest false points are compared first, and only a few.
    for word in range(_words(walk) - 1, -1, -1):
        bits, row = walk.unexceeded[depth, word], 64 * word
        while bits != 0 and row < 64 * word + 64 and compared < _PIVOTS_COMPARED and fewest > 1:
            if bits & 1:
                ways = 0
                for component in range(len(walk.top)):
                    ways += walk.false_points[row, component] < walk.high[component]
                if ways < fewest:
                    pivot, fewest = row, ways
                compared += 1
            bits >>= 1
            row += 1
    status[WORK] -= (compared + 1) * len(walk.top) + _words(walk)
    if pivot == _NONE:
        for component in range(len(walk.top)):
            walk.probe[component] = walk.point[component]
        status[PHASE] = _TESTED
        return False
    walk.pivot[depth], walk.chosen[depth], walk.mark[depth] = pivot, _NONE, status[_TRAIL]
    status[PHASE] = _BRANCH
    return True


@kernel_inlined
def _branch(walk: Walk) -> None:
    """Try the next way to exceed the pivot, or go back. No later branch may use an earlier way."""
    status, depth = walk.status, walk.status[DEPTH]
    component, pivot = walk.chosen[depth], walk.false_points[walk.pivot[depth]]
    status[WORK] -= 20 + _words(walk)
    if component != _NONE and walk.point[component] < walk.trail[status[_TRAIL] - 1, 1]:
        # The same component can go one step further.
        walk.point[component] += 1
    else:
        # Bar that component from exceeding the pivot, and look for the next that can.
        if component != _NONE:
            walk.point[component], walk.high[component] = 0, pivot[component]
        component += 1
        while component < len(walk.top) and pivot[component] >= walk.high[component]:
            component += 1
        if component == len(walk.top):
            # There is none: lift the bars of this depth, and backtrack.
            while status[_TRAIL] > walk.mark[depth]:
                status[_TRAIL] -= 1
                walk.high[walk.trail[status[_TRAIL], 0]] = walk.trail[status[_TRAIL], 1]
            status[DEPTH] -= 1
            return
        walk.trail[status[_TRAIL], 0], walk.trail[status[_TRAIL], 1] = (
            component,
            walk.high[component],
        )
        status[_TRAIL] += 1
        walk.chosen[depth], walk.point[component], walk.high[component] = (
            component,
            pivot[component] + 1,
            0,
        )
    if _may_descend(walk, depth, walk.first[component] + walk.point[component]):
        status[DEPTH] += 1
        status[PHASE] = _CHOOSE


@kernel_inlined
def _may_descend(walk: Walk, depth: int, row: int) -> bool:
    """Fill in the next depth. Return whether its point is minimal and within the limits.

    A limit is noted only where it cuts off a minimal point, and once noted it is applied first.
    """
    status, words = walk.status, _words(walk)
    unexceeded, exceeded = walk.unexceeded[depth], walk.exceeded[row]
    weight = walk.weight[depth + 1] = walk.weight[depth] * walk.probability[row]
    too_long, too_rare = depth >= status[MAX_ORDER], weight < walk.limits[0]
    if (too_long and status[BY_ORDER]) or (too_rare and status[BY_PROBABILITY]):
        return False
    if (depth + 1 == status[MAX_ORDER] and status[BY_ORDER]) or (
        weight * walk.limits[1] < walk.limits[0] and status[BY_PROBABILITY]
    ):
        for word in range(words):  # the last step has to exceed all that are left
            if unexceeded[word] & ~exceeded[word]:
                return False
    # Update the two sets of false points, and check that every chosen step is still needed.
    once, next_once = walk.once[depth], walk.once[depth + 1]
    next_unexceeded = walk.unexceeded[depth + 1]
    for word in range(words):
        next_once[word] = (once[word] & ~exceeded[word]) | (unexceeded[word] & exceeded[word])
        next_unexceeded[word] = unexceeded[word] & ~exceeded[word]
    for level in range(depth, -1, -1):
        if not _is_needed(walk, next_once, walk.chosen[level]):
            return False
    if too_rare or too_long:
        status[BY_PROBABILITY if too_rare else BY_ORDER] = 1
        return False
    return True


@kernel_inlined
def _is_needed(walk: Walk, once: Integers, component: int) -> bool:
    """Return whether one step less of a component would leave some false point unexceeded."""
    row = walk.first[component] + walk.point[component]
    word, words = 0, _words(walk)
    while (
        word < words and not once[word] & walk.exceeded[row, word] & ~walk.exceeded[row - 1, word]
    ):
        word += 1
    walk.status[WORK] -= word + 1
    return word < words


@kernel_inlined
def _begin_raising(walk: Walk) -> None:
    """Start from the point. Components still open to the walk go first, in shuffled order."""
    status, raised = walk.status, walk.false_points[walk.status[FALSES]]
    front, back = 0, len(walk.top)
    for component in range(len(walk.top)):
        raised[component] = walk.point[component]
        if walk.high[component] > 0:
            # One step of a linear congruential generator, and of an inside-out shuffle.
            status[_SEED] = (status[_SEED] * 48271 + 1) % 2147483647
            place = status[_SEED] % (front + 1)
            walk.turn[front] = walk.turn[place]
            walk.turn[place] = component
            front += 1
        else:
            back -= 1
            walk.turn[back] = component
    status[PHASE], status[_CURSOR], status[_SPAN], status[_CEILING] = _RAISING, 0, 1, _NONE


@kernel_inlined
def _probe_higher(walk: Walk) -> bool:
    """Set up the next probe above the new false point, or return False if that is maximal.

    The `_SPAN` components from `_CURSOR` go to their tops together. The span doubles while that
    goes well and halves when not; a single component is bisected up to `_CEILING`.
    """
    status, raised, count = walk.status, walk.false_points[walk.status[FALSES]], len(walk.top)
    while status[_CURSOR] < count:
        component = walk.turn[status[_CURSOR]]
        ceiling = walk.top[component] if status[_CEILING] == _NONE else status[_CEILING]
        if raised[component] < ceiling:
            for other in range(count):
                walk.probe[other] = raised[other]
            if status[_CEILING] != _NONE:
                walk.probe[component] = (raised[component] + ceiling + 1) // 2
                return True
            for place in range(status[_CURSOR], min(count, status[_CURSOR] + status[_SPAN])):
                walk.probe[walk.turn[place]] = walk.top[walk.turn[place]]
            return True
        status[_CURSOR] += 1
        status[_CEILING] = _NONE
    return False


@kernel_inlined
def _note_verdict(walk: Walk, is_true: bool) -> None:
    """Move the new false point up to a probe that is false, or make the next probe smaller."""
    status = walk.status
    if not is_true:
        for component in range(len(walk.top)):
            walk.false_points[status[FALSES], component] = walk.probe[component]
        if status[_CEILING] == _NONE:
            status[_SPAN] *= 2
    elif status[_SPAN] > 1:
        status[_SPAN] //= 2
    else:
        status[_CEILING] = walk.probe[walk.turn[status[_CURSOR]]] - 1


@kernel_inlined
def _keep_false_point(walk: Walk) -> None:
    """Enter the new false point, which no point on the way down exceeds."""
    status, raised = walk.status, walk.false_points[walk.status[FALSES]]
    word, bit = status[FALSES] >> 6, 1 << (status[FALSES] & 63)
    for component in range(len(walk.top)):
        for step in range(raised[component] + 1, walk.top[component] + 1):
            walk.exceeded[walk.first[component] + step, word] |= bit
    for depth in range(status[DEPTH] + 1):
        walk.unexceeded[depth, word] |= bit
    status[FALSES] += 1
    status[PHASE] = _CHOOSE


@kernel_inlined
def _words(walk: Walk) -> int:
    """Return how many words of a row of bits are in use."""
    return int((walk.status[FALSES] + 63) >> 6)
