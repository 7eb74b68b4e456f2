"""Where the partition's kernel writes down the boxes that it has dealt with."""

from typing import NamedTuple

from netrel.problem.circulation import Arcs
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

NO_ARC = -1

_LONG_RANGE = 64

OPEN_MASS, OPEN_ERROR, LARGEST_OPEN = range(3)
"""The entries of `Ledger.sums`."""

STEPS, OUTCOMES, STORED, OVERFLOWS = range(4)
"""The entries of `Ledger.counts`."""


@by_reference
class Boxes(NamedTuple):
    """One box a row. `outcome` is the kernel's 'unlimited' for a box that is still open.

    An `impossible` arc is held to states of probability 0, and `weight` is then the probability
    of the other arcs' states; such a box counts only towards that arc's conditionals.
    """

    low: Integers
    high: Integers
    weight: Floats
    impossible: Integers
    outcome: Integers


@by_reference
class Ledger(NamedTuple):
    """A hash table of outcomes with their probabilities, and a store of boxes.

    A slot of `outcome` is free while it holds the kernel's 'unlimited'. `mass` has two columns,
    a sum and its rounding error. `conditional` has a column for each state, or none if
    conditionals are not wanted. `store` takes the open boxes, and with `stores_all` every box.
    """

    outcome: Integers
    mass: Floats
    conditional: Floats
    sums: Floats
    counts: Integers
    store: Boxes
    stores_all: bool


class Box(NamedTuple):
    """One row of `Boxes`."""

    low: Integers
    high: Integers
    weight: float
    impossible: int


@kernel_inlined
def probability_between(arcs: Arcs, arc: int, low: int, high: int) -> float:
    """Return the probability that an arc is in one of the states `low` to `high`."""
    if low == arcs.first[arc]:
        return float(arcs.below[high])
    if high - low > _LONG_RANGE and arcs.below[low - 1] < 0.5 * arcs.below[high]:
        return float(arcs.below[high] - arcs.below[low - 1])  # this loses at most one bit
    total = 0.0
    for state in range(low, high + 1):
        total += arcs.probability[state]
    return total


@kernel_inlined
def leave_unclassified(arcs: Arcs, ledger: Ledger, box: Box) -> None:
    """Enter a box whose outcome stays unknown."""
    if box.impossible == NO_ARC:
        _add(ledger.sums, box.weight)
    ledger.sums[LARGEST_OPEN] = max(ledger.sums[LARGEST_OPEN], box.weight)
    if len(ledger.store.weight) > 0:
        _store(ledger, box, arcs.unlimited)


@kernel_inlined
def settle(arcs: Arcs, ledger: Ledger, box: Box, outcome: int) -> None:
    """Enter a box whose states all have the same outcome."""
    size = len(ledger.outcome)
    slot = outcome % size
    while ledger.outcome[slot] != outcome:
        if ledger.outcome[slot] != arcs.unlimited:
            slot = (slot + 1) % size
        elif 2 * ledger.counts[OUTCOMES] < size:
            ledger.counts[OUTCOMES] += 1
            ledger.outcome[slot] = outcome
        else:
            ledger.counts[OVERFLOWS] += 1
            leave_unclassified(arcs, ledger, box)
            return
    if box.impossible == NO_ARC:
        _add(ledger.mass[slot], box.weight)
    if ledger.conditional.shape[1] > 0:
        _add_conditionals(arcs, ledger.conditional[slot], box)
    if ledger.stores_all:
        _store(ledger, box, outcome)


@kernel
def _add_conditionals(arcs: Arcs, conditional: Floats, box: Box) -> None:
    """Add the box's probability given each of its states."""
    if box.impossible != NO_ARC:
        for state in range(box.low[box.impossible], box.high[box.impossible] + 1):
            conditional[state] += box.weight
        return
    for arc in range(arcs.random_count):
        low, high = box.low[arc], box.high[arc]
        others = box.weight / probability_between(arcs, arc, low, high)
        for state in range(low, high + 1):
            conditional[state] += others


@kernel
def _store(ledger: Ledger, box: Box, outcome: int) -> None:
    store, row = ledger.store, ledger.counts[STORED]
    ledger.counts[STORED] += 1
    if row < len(store.weight):
        for arc in range(store.low.shape[1]):
            store.low[row, arc] = box.low[arc]
            store.high[row, arc] = box.high[arc]
        store.weight[row] = box.weight
        store.impossible[row] = box.impossible
        store.outcome[row] = outcome


@kernel_inlined
def _add(pair: Floats, term: float) -> None:
    """Add to `pair[0]`, and keep what rounding lost in `pair[1]` (Neumaier's summation)."""
    total = pair[0] + term
    pair[1] += (max(pair[0], term) - total) + min(pair[0], term)
    pair[0] = total
