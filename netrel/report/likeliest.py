"""The likeliest minimal cuts, searched one order at a time so that the reach is known."""

import math
import warnings
from collections.abc import Callable, Hashable
from itertools import islice
from typing import NamedTuple

from netrel import clock
from netrel.families import SetFamily
from netrel.model.errors import MethodError

_MOST_LISTED = 15
_GROWTH = 2
"""The next order is taken to cost at least this many times the last."""


class Cuts(NamedTuple):
    """What the search found.

    Attributes:
        listed: the likeliest cuts with their probabilities; with modules, the smallest with None.
        counts: the number of cuts of each order.
        order: every cut of up to so many components is counted.
        complete: there is no larger one.
        beyond: no larger cut is likelier than this; None with modules.
    """

    listed: list[tuple[list[Hashable], float | None]]
    counts: dict[int, int]
    order: int
    complete: bool
    beyond: float | None

    @property
    def settled(self) -> bool:
        """Whether a further search could add no likelier cut to the list."""
        if self.complete or len(self.listed) < _MOST_LISTED:
            return self.complete
        return (self.beyond or 0) <= (self.listed[-1][1] or 0)


def likeliest_cuts(search: Callable[..., SetFamily], seconds: float) -> Cuts:
    """Raise the order until the list is settled or the time is up. A stopped order is dropped."""
    deadline = clock.now() + seconds
    found, cost = None, 0.0
    while found is None or not (found.settled or _GROWTH * cost >= deadline - clock.now()):
        order, start = 1 if found is None else found.order + 1, clock.now()
        with warnings.catch_warnings(record=True, action="always") as raised:
            try:
                family = search(max_order=order, time_limit=max(0.0, deadline - start))
            except MethodError:
                if found is None:
                    raise
                break
        if any("stopped at its" in str(each.message) for each in raised):
            break
        found, cost = _summary(family, order), clock.now() - start
    if found is None:
        raise MethodError("the time ran out before the cuts of one component were all found")
    return found


def _summary(family: SetFamily, order: int) -> Cuts:
    chosen: list[tuple[frozenset[Hashable], float | None]]
    if family.probabilities is None:
        chosen, beyond = [(one, None) for one in islice(family, _MOST_LISTED)], None
    else:
        chosen = list(family.likeliest(_MOST_LISTED))
        beyond = math.prod(sorted(family.probabilities.values(), reverse=True)[: order + 1])
    place = {name: index for index, name in enumerate(family.elements)}
    listed = [(sorted(one, key=place.__getitem__), chance) for one, chance in chosen]
    complete = family.complete or order >= len(place)
    return Cuts(listed, family.counts_by_order(), order, complete, beyond)
