"""Minimal sets from a network's graph: a diagram and a search take turns until one is done."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Literal, TypeAlias

from netrel.base.errors import MethodError, warn
from netrel.engines.cutsets.binary import Binary, restate
from netrel.engines.cutsets.diagrams import by_diagram, plan_sweep
from netrel.engines.cutsets.lister import Lister
from netrel.families.family import SetFamily, derived
from netrel.families.inputs import read_limits, read_odds
from netrel.families.limits import Limit, Work
from netrel.families.masks import blank_masks
from netrel.families.stores import Listed, Store
from netrel.model.criteria import Criterion
from netrel.model.network import Network
from netrel.runtime import policy
from netrel.runtime.budget import Budget

_Found: TypeAlias = tuple[Store, bool]
"""Minimal sets, and whether they are all."""

_GRACE = 5_000
"""The microseconds of work that are done even after the deadline."""


def sets_from_graph(
    net: Network,
    criterion: Criterion,
    *,
    kind: Literal["cuts", "paths"],
    probabilities: Mapping[Hashable, float] | None,
    free: Sequence[Hashable],
    max_order: int | None,
    min_probability: float | None,
    budget: Budget,
) -> SetFamily | None:
    """Return the minimal sets of the components `free`, or None if no direct method serves.

    Each of those is in its worst state or its best; any other has one state that can occur.
    When time or memory runs out on a connection problem, the family holds the sets found so far.
    Lack of memory draws a warning here; the caller can see for itself that time is up.
    """
    binary = restate(net, criterion, free)
    if binary is None:
        return None
    cuts, width = kind == "cuts", len(free)
    nothing = Listed(blank_masks(0, width), width)
    odds = None if probabilities is None else read_odds(probabilities, tuple(free), nothing)
    limits = read_limits(max_order, min_probability, width, odds)

    def family(store: Store, complete: bool) -> SetFamily:
        found = derived(SetFamily((), elements=free), store, odds, complete=complete)
        # Within the limits already, unless it is known to be whole.
        return found.limited(max_order, min_probability) if complete else found

    is_connection = binary.problem.terminals is not None
    lister = Lister(binary, width, limits, cuts=cuts) if is_connection else None
    if (found := race(binary, lister, width, limits, budget, cuts=cuts)) is not None:
        return family(*found)
    if lister is None:
        return None
    if budget.seconds_left() > 0:
        warn(
            f"the {kind} are too many for memory, so some are missing; "
            "ask for fewer with max_order or min_probability"
        )
    return family(lister.found(), False)


def race(
    binary: Binary,
    lister: Lister | None,
    width: int,
    limits: list[Limit],
    budget: Budget,
    *,
    cuts: bool,
) -> _Found | None:
    """Return at least the sets within the limits, or None if time or memory runs out."""
    if binary.is_doomed:
        return Listed(blank_masks(int(cuts), width), width), True
    methods: list[Work[_Found]] = []
    if (plan := plan_sweep(binary)) is not None:
        methods.append(by_diagram(binary, plan, width, limits, budget, cuts=cuts))
    if lister is not None:
        methods.append(lister.run())
    return _first_to_finish(methods, budget)


def _first_to_finish(methods: list[Work[_Found]], budget: Budget) -> _Found | None:
    """Give each turn to the method that has worked least. One that outgrows memory drops out."""
    head_start = min(policy.DIAGRAM_HEAD_START, 2e5 * max(0.0, budget.seconds_left()))
    spent = {method: rank * head_start for rank, method in enumerate(methods)}
    total = 0
    while spent and (total < _GRACE or budget.seconds_left() > 0):
        method = min(spent, key=spent.__getitem__)
        try:
            work = next(method)
        except StopIteration as stop:
            found: _Found = stop.value
            return found
        except MethodError:
            del spent[method]
        else:
            spent[method] += work
            total += work
    return None
