"""The cuts and paths from which bounds are made, and how much a search may have missed."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netrel.analysis.vectors import VectorFamily, cut_vectors, path_vectors
from netrel.engines import unions
from netrel.engines.budget import Budget
from netrel.model.criteria import Criterion
from netrel.model.errors import MethodError, ModelWarning
from netrel.model.network import Network
from netrel.model.system import System

_WHOLE_SECONDS = 4.0
_MOST_CELLS = 100_000_000
_ENOUGH_CUTS = 30_000
"""With so many, the next order is not looked for unless it was asked for."""


@dataclass(frozen=True)
class Evidence:
    """`missed` bounds the probability of failing although none of the `cuts` has."""

    cuts: unions.Events
    paths: unions.Events
    missed: float
    order: int | None
    has_all_cuts: bool
    has_all_paths: bool

    def __str__(self) -> str:
        cuts, paths = len(self.cuts.members), len(self.paths.members)
        limit = "" if self.has_all_cuts else f" up to order {self.order}"
        return (
            f"{'all' if self.has_all_cuts else 'the'} {cuts:,} minimal cuts{limit} and "
            f"{'all ' * self.has_all_paths}{paths:,} paths"
        )


def gather(
    system: Network | System, criterion: Criterion, max_order: int | None, budget: Budget
) -> Evidence:
    """Search for the cuts up to `max_order`, or as far as is affordable, and for the paths."""

    def search(
        find: Callable[..., VectorFamily], order: int | None, seconds: float
    ) -> VectorFamily:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            limit = max(min(seconds, budget.seconds_left()), 0.05)
            return find(system, criterion, max_order=order, time_limit=limit)

    def whole(find: Callable[..., VectorFamily]) -> VectorFamily | None:
        try:
            found = search(find, None, _WHOLE_SECONDS)
        except MethodError:
            return None
        return found if found.complete and len(found) * len(found.names) <= _MOST_CELLS else None

    cuts = whole(cut_vectors) if max_order is None else search(cut_vectors, max_order, np.inf)
    cuts = (
        _deepened(lambda order: search(cut_vectors, order, np.inf), budget)
        if cuts is None
        else cuts
    )
    paths = whole(path_vectors) if max_order is None or cuts.complete else None
    return _evidence(system, cuts, cuts.opposite if paths is None else paths)


def _deepened(search: Callable[[int], VectorFamily], budget: Budget) -> VectorFamily:
    """Return the cuts up to the highest order that is affordable."""
    best = search(0)
    patience = min(budget.seconds_left() / 4, _WHOLE_SECONDS)
    quick = budget.share(patience / budget.seconds_left()) if patience > 0 else budget
    for order in itertools.count(1):
        if best.complete or len(best) > _ENOUGH_CUTS or quick.seconds_left() <= 0:
            break
        try:
            found = search(order)
        except MethodError:
            break
        if not found.complete and found.searched_order != order:
            break
        best = found
    return best


def _evidence(system: Network | System, cuts: VectorFamily, paths: VectorFamily | None) -> Evidence:
    parts = {
        part.name: [state.probability for state in part.states] for part in system.components()
    }
    chances = [parts[name] for name in cuts.names]
    missed = 0.0 if cuts.complete else 1.0
    if not cuts.complete and cuts.searched_order is not None:
        possible = ([chance for chance in each if chance] for each in chances)
        below_best = [(sum(each[:-1]), each[-1]) for each in possible]
        missed = unions.more_than(cuts.searched_order, below_best)
    ladders = [] if paths is None else [parts[name][::-1] for name in paths.names]
    tops = np.array([len(ladder) - 1 for ladder in ladders], np.int32)
    return Evidence(
        cuts=unions.at_or_below(cuts.indices, chances),
        paths=unions.at_or_below(
            tops[None][:0] if paths is None else tops - paths.indices, ladders
        ),
        missed=missed,
        order=cuts.searched_order,
        has_all_cuts=cuts.complete,
        has_all_paths=paths is not None and paths.complete,
    )
