"""Which pairs of states a join takes: those that agree on the failed nodes, likeliest first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netrel.runtime.arrays import Floats, Integers

_RANKS = 256


class Side(NamedTuple):
    """The `masses` of one side's states, and for each a bit for each shared node that is `down`."""

    masses: Floats
    down: Integers


class Rectangle(NamedTuple):
    """Each of the first side's `states` goes with each of the second side's `branches`.

    The masses of both sides hold the weights of the shared nodes, so one must be taken out: that
    is done in `probabilities`, by the factor `scale`.
    """

    states: Integers
    branches: Integers
    probabilities: Floats
    scale: float


def rectangles(
    first: Side, second: Side, weights: dict[int, dict[int, float]], most: int
) -> tuple[list[Rectangle], float | None]:
    """Return about `most` pairs at most, and the mass of the others, or None if there are none.

    `weights` has, by its bit, the weights of each shared node that can fail, when down (0)
    and up (1).
    """
    whole = list(_agreeing(first, second, weights))
    if sum(len(each.states) * len(each.branches) for each in whole) <= most:
        return whole, None
    # A pair's rank is the sum of its states' ranks, so a convolution counts the pairs by rank.
    ranks = [(_ranks(first.masses[each.states]), _ranks(each.probabilities)) for each in whole]
    counts = np.zeros(2 * _RANKS, np.int64)
    for of_states, of_branches in ranks:
        own = np.convolve(np.bincount(of_states), np.bincount(of_branches))
        counts[: len(own)] += own
    last = max(np.searchsorted(counts.cumsum(), most, "right") - 1, np.flatnonzero(counts)[0])

    found, lost = [], 0.0
    for each, (of_states, of_branches) in zip(whole, ranks, strict=True):
        by_rank = np.argsort(of_branches, kind="stable")
        branches, probabilities = each.branches[by_rank], each.probabilities[by_rank]
        reach_by_rank = np.searchsorted(of_branches[by_rank], last - np.arange(_RANKS), "right")
        reaches = reach_by_rank[of_states]
        for reach in np.unique(reach_by_rank).tolist():
            states = each.states[reaches == reach]
            lost += first.masses[states].sum() * probabilities[reach:].sum()
            if reach and len(states):
                found.append(Rectangle(states, branches[:reach], probabilities[:reach], each.scale))
    return found, lost


def _agreeing(
    first: Side, second: Side, weights: dict[int, dict[int, float]]
) -> Iterator[Rectangle]:
    if not (len(first.down) and len(second.down)):  # the states that were kept did not agree
        return
    if not weights:
        yield Rectangle(np.arange(len(first.down)), np.arange(len(second.down)), second.masses, 1.0)
        return
    partners = _by_value(second.down)
    for down, states in _by_value(first.down).items():
        if (branches := partners.get(down)) is not None:
            weight = math.prod(both[1 - (down >> bit & 1)] for bit, both in weights.items())
            scale = 1 / max(weight, 1e-300)
            yield Rectangle(states, branches, second.masses[branches] * scale, scale)


def _by_value(values: Integers) -> dict[int, Integers]:
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))


def _ranks(masses: Floats) -> Integers:
    """Return how many times each mass is about half of 1."""
    ranks: Integers = np.clip(-np.log2(masses + 2.0**-_RANKS), 0, _RANKS - 1).astype(np.uint8)
    return ranks
