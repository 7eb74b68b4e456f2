"""How often load is lost, from the levels at which each listed class fails.

Each move between two classes is counted by itself, so nothing need be coherent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netrel.engines.adequacy.loads import Loads
from netrel.problem.factors import Factor
from netrel.problem.likeliest import consecutive
from netrel.runtime.arrays import Floats, Integers

_MOST_CELLS = 1 << 22
_ROWS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Patterns:
    """The levels at which each class fails, in either form of `Losses.pattern`."""

    loads: Loads
    marks: Integers

    def failing(self) -> Floats:
        """Return the share of the hours in which each class fails."""
        if self.marks.ndim == 1:
            return self.loads.shares_from[self.marks]
        return np.concatenate([bits @ self.loads.shares for bits in self._bits(self.marks)])

    def at_steps(self) -> Floats:
        """Return how often an hour a step of the load would fail each class."""
        loads = self.loads
        if self.marks.ndim == 1:
            return loads.rises_to[self.marks]
        begins = (bits[:, loads.target] > bits[:, loads.source] for bits in self._bits(self.marks))
        return np.concatenate([each @ loads.changes for each in begins])

    def most_at_steps(self) -> float:
        """Return a bound on `at_steps` for any class."""
        if self.marks.ndim == 1:
            return float(self.loads.rises_to.max())
        return float(min(0.5 / self.loads.study.step_hours, self.loads.changes.sum()))

    def at_moves(self, source: Integers, target: Integers) -> Floats:
        """Return the share of the hours in which each `source` works and its `target` fails."""
        before, after = self.marks[source], self.marks[target]
        if self.marks.ndim == 1:
            shares = self.loads.shares_from
            return shares[np.minimum(before, after)] - shares[before]
        return Patterns(self.loads, after & ~before).failing()

    def _bits(self, marks: Integers) -> Iterator[NDArray[np.uint8]]:
        count = len(self.loads.shares)
        for block in np.array_split(marks, 1 + len(marks) * self.loads.rank.size // _MOST_CELLS):
            yield np.unpackbits(block.view(np.uint8), axis=1, count=count)


def by_moves(factors: Sequence[Factor], rows: Integers, patterns: Patterns) -> tuple[float, float]:
    """Return how often an hour a move within `rows` fails the system, and one leaves them."""
    if not len(rows):
        return 0.0, 0.0
    index = _Index(factors, rows)
    solid, fleeting = np.ones(len(rows)), np.zeros(len(rows), np.int64)
    for factor, column in zip(factors, rows.T, strict=True):
        solid *= np.where(factor.probabilities > 0, factor.probabilities, 1.0)[column]
        fleeting += factor.probabilities[column] == 0
    failing = leaving = 0.0
    for place, factor in enumerate(factors):
        own = factor.probabilities[rows[:, place]]
        others = solid / np.where(own > 0, own, 1.0) * (fleeting == (own == 0))
        for source, move in _moves_from(factor, rows[:, place]):
            target = index.neighbours(source, place, factor.target[move])
            flux, listed = others[source] * factor.flux[move], target >= 0
            failing += flux[listed] @ patterns.at_moves(source[listed], target[listed])
            leaving += flux[~listed].sum()
    return failing, leaving


def _moves_from(factor: Factor, vectors: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield, some at a time, the places in `vectors` paired with each move from there."""
    order = np.argsort(factor.source, kind="stable")
    counts = np.bincount(factor.source, minlength=len(factor.probabilities))
    starts = np.cumsum(counts) - counts
    size = 1 + _ROWS_AT_ONCE // max(1, counts.max())
    for first in range(0, len(vectors), size):
        some = vectors[first : first + size]
        places = np.arange(first, first + len(some)).repeat(counts[some])
        yield places, order[consecutive(starts[some], counts[some])]


class _Index:
    """Finds rows by a key made of one random code for each vector. Every find is checked."""

    def __init__(self, factors: Sequence[Factor], rows: Integers) -> None:
        self._rows, rng = rows, np.random.default_rng(0)
        while True:
            self._codes = [
                rng.integers(2**63, size=len(factor.probabilities)) for factor in factors
            ]
            self._keys = np.zeros(len(rows), np.int64)
            for codes, column in zip(self._codes, rows.T, strict=True):
                self._keys ^= codes[column]
            self._sorted, self._order = np.unique(self._keys, return_index=True)
            if len(self._order) == len(rows):
                return

    def neighbours(self, source: Integers, place: int, vectors: Integers) -> Integers:
        """Return the row that is each `source` with a new vector at `place`, or else -1."""
        codes = self._codes[place]
        keys = self._keys[source] ^ codes[self._rows[source, place]] ^ codes[vectors]
        found = self._order[np.searchsorted(self._sorted[:-1], keys)]
        hits = np.flatnonzero(self._keys[found] == keys)
        wanted = self._rows[source[hits]]
        wanted[:, place] = vectors[hits]
        hits = hits[(self._rows[found[hits]] == wanted).all(axis=1)]
        target = np.full(len(source), -1)
        target[hits] = found[hits]
        return target
