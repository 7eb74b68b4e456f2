"""Minimal cut sets and path sets."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from netrel.analysis.minimal_search import OTHER, Kind, Question, asking, possible_states
from netrel.analysis.options import Options
from netrel.engines.minimal.loop import Ladder
from netrel.families import SetFamily, dual, from_masks
from netrel.families.masks import blank_masks
from netrel.model.criteria import AtLeast, Criterion
from netrel.model.quantities import exact
from netrel.model.system import System

_OPPOSITE_SECONDS = 2.0


def cut_sets(
    system: object,
    criterion: Criterion | None = None,
    *,
    max_order: int | None = None,
    min_probability: float | None = None,
    **options: Unpack[Options],
) -> SetFamily:
    """Return the minimal sets of components whose failure fails the system.

    With `max_order` or `min_probability`, return all the cuts within those limits; the paths in
    `opposite` then bound the system from the other side. A multistate component counts as in
    its worst or its best state.

    >>> from netrel import datasets
    >>> cut_sets(datasets.load("willie")).counts_by_order()
    {1: 2, 2: 6}
    """
    with asking(system, criterion, "cuts", (max_order, min_probability), options) as question:
        return _sets(question)


def path_sets(
    system: object,
    criterion: Criterion | None = None,
    *,
    max_order: int | None = None,
    min_probability: float | None = None,
    **options: Unpack[Options],
) -> SetFamily:
    """Return the minimal sets of components that keep the system working on their own.

    The limits are those of `cut_sets`, with availabilities for the probabilities.
    """
    with asking(system, criterion, "paths", (max_order, min_probability), options) as question:
        return _sets(question)


def _sets(question: Question) -> SetFamily:
    system = question.system
    if isinstance(system, System) and (system.cuts is not None or system.paths is not None):
        return _from_stated_sets(question, system)
    return _by_loop(question)


def _by_loop(question: Question) -> SetFamily:
    ladders = [
        Ladder(column, (states[0], states[-1]), (1.0, chances[-1]))
        for column, states, chances in question.ladders(question.kind)
    ]
    found = question.search(ladders)

    def family(kind: Kind, members: NDArray[np.bool_], opposite: SetFamily | None) -> SetFamily:
        chances = _chances(question, kind)
        masks = blank_masks(len(members), len(chances))
        octets = np.packbits(members, axis=1, bitorder="little")
        masks.view(np.uint8)[:, : octets.shape[1]] = octets
        return from_masks(
            list(chances),
            masks,
            probabilities=None if question.bare else chances,
            complete=found.complete,
            opposite=opposite,
        )

    opposite = family(OTHER[question.kind], found.misses == 0, None)
    return family(question.kind, found.hits == 1, opposite)


def _from_stated_sets(question: Question, system: System) -> SetFamily:
    """Return the system's own sets or their dual, which need not be listed."""
    kind: Kind = "paths" if system.cuts is None else "cuts"
    stated, chances = _stated_sets(question, system, kind), _chances(question, OTHER[kind])
    seconds = max(0.0, question.budget.seconds_left())
    if kind == question.kind:
        found = stated.limited(question.max_order, question.min_probability)
        if found.complete:
            return found
        seconds = min(seconds, _OPPOSITE_SECONDS)
        return SetFamily(found, opposite=dual(stated, probabilities=chances, time_limit=seconds))
    found = dual(
        stated,
        max_order=question.max_order,
        min_probability=question.min_probability,
        probabilities=chances,
        time_limit=seconds,
    )
    if not found.complete and question.budget.seconds_left() <= 0:
        question.warn_of_stop("time")
    return SetFamily(found, opposite=stated)


def _stated_sets(question: Question, system: System, kind: Kind) -> SetFamily:
    """Return the minimal stated sets, of the components that can be on both sides of the level."""
    assert isinstance(question.criterion, AtLeast)
    needed = exact(question.criterion.level)
    can_join, can_leave = set(), set()
    for part in question.parts:
        for state in possible_states(part):
            joins = (part.states[state].amount >= needed) == (kind == "paths")
            (can_join if joins else can_leave).add(part.name)
    sets = [one & can_leave for one in system.cuts or system.paths or () if one <= can_join]
    chances = _chances(question, kind)
    return SetFamily(sets, elements=chances, probabilities=chances).minimal()


def _chances(question: Question, kind: Kind) -> dict[Hashable, float]:
    """Return each free component's chance of its worst state for cuts, and its best for paths."""
    ladders = question.ladders(kind)
    return {question.parts[ladder.column].name: ladder.chances[-1] for ladder in ladders}
