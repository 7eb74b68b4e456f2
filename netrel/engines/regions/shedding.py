"""Bounds on LOLP and EDNS in every step of a study, under the transport model.

The shedding in a state is the greatest deficiency of any region, or 0: that is the max-flow
min-cut theorem. Let F be the regions that do not split the hub of `pockets`; all nodes together
are one of them. In every state and at every load level:

1. The shedding is at least the greatest deficiency in F, because that is a maximum over fewer
   regions. With no pockets, this is the shortfall of generation alone.
2. It is at most that, plus the excesses of all regions outside F, as `census` proves. Regions that
   are not connected count too: two parts that are short at once shed more than either.
3. An excess is at most the bound of its cell of load levels (`excess`), or of its band (`search`).

The same holds for the event that load is shed. Means over the states and the steps keep all three.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from netrel.base.errors import MethodError
from netrel.base.value import Value
from netrel.engines.adequacy import ByStep, Indices, Study
from netrel.engines.regions.census import LEAST_GOAL, Census, Levels, leading
from netrel.engines.regions.grid import Grid, enclosing_grids
from netrel.engines.regions.pockets import Pockets
from netrel.engines.regions.search import Found
from netrel.model.criteria import Supplied
from netrel.problem.statement import Problem, state_criterion
from netrel.runtime import policy
from netrel.runtime.arrays import Flags, Floats, Integers
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Run, Steps

_BANDS, _CELLS = 8, 48
_MOST_LOADS = 4_000_000
_MOST_SCALE = 10**100
_NARROWING = 30.0
_GROWTH = 8.0
"""A search may take this many times the work of all rounds before it."""

_SPLITTING_SHARE = 0.3

_CHEAP_SECONDS, _CHEAP_RTOL = 0.15, 1e-6
"""By default, rounds go on beyond the tolerance for as long as they have cost next to nothing."""

_TIE, _SURE_LOSS = 1e-13, 2e-10
"""Shares of the peak load: a deficiency up to the first is rounding, and above the second no
other engine takes it for that."""

_LEAST_LOAD = 1e-3
"""Below this share of the peak, a load's true losses could pass for ties."""

_ROUNDING = 1e-9


class Loading(NamedTuple):
    """A study as a `problem` with no demands, and its distinct `loads` by level and node.

    The levels rise in their total. `level_of` has a row for each factor of load uncertainty and a
    column for each step. An amount of 1 is `scale` in the problem and the loads.
    """

    problem: Problem
    loads: Floats
    level_of: Integers
    scale: int


def loading_of(study: Study) -> Loading | None:
    """State a study, or return None if it has anything that the regions do not honour."""
    net, factors = study.net, study.load_factors[0]
    is_random = any(len(demand.states) > 1 for demand in net.demands.values())
    if study.model != "transport" or net.modules or net.stores or is_random:
        return None
    is_large = len(factors) * study.steps * max(len(study.buses), 40) > 2 * _MOST_LOADS
    if is_large or len(net.nodes) > policy.MOST_REGION_NODES or study.varying.keys() - net.demands:
        return None
    try:
        statement = state_criterion(net, Supplied())
    except MethodError:
        return None
    problem, scale = statement.problem, int(statement.level(1))
    if problem.switches or problem.series_elements or scale > _MOST_SCALE:
        return None
    for demand in net.demands.values():
        problem.injections[statement.node(demand.node)].remove(statement.variables[demand.name])
    by_bus = np.concatenate([factor * study.highest_loads for factor in factors])
    rows, level_of = np.unique(np.c_[by_bus.sum(axis=1), by_bus], axis=0, return_inverse=True)
    totals = rows[rows[:, 0] > 0, 0]
    if not len(totals) or totals[0] < _LEAST_LOAD * totals[-1]:
        return None
    if len(rows) * problem.node_count > _MOST_LOADS:
        return None
    loads = np.zeros((len(rows), problem.node_count))
    loads[:, list(map(statement.node, study.buses))] = rows[:, 1:] * float(scale)
    return Loading(problem, loads, level_of.reshape(len(factors), -1), scale)


def refine(study: Study, budget: Budget) -> Steps[Indices | None]:
    """Narrow the bounds in rounds, until `rtol` is met or a round is of no use.

    Give None for a study that the regions do not honour, or whose network is too wide.
    """
    if (loading := loading_of(study)) is None:
        return None
    bounds = _Bounds(study, loading, budget)
    if not bounds.census.search.fits:
        return None
    started = budget.meter.spent
    while budget.seconds_left() > 0:
        lower, gaps = bounds.means()
        spent = budget.meter.spent - started
        allowed = budget.rtol * lower
        if budget.prefers_exact and spent < _CHEAP_SECONDS and (gaps <= allowed).all():
            allowed = _CHEAP_RTOL * lower
        if (gaps <= allowed).all():
            break
        goals = np.maximum(np.maximum(gaps / _NARROWING, allowed), LEAST_GOAL)
        goals = np.where(goals < 2 * allowed, allowed, goals)
        most_work = max(policy.REGION_SEARCH_SECONDS, _GROWTH * spent)
        narrowing: Run[None] = Run(bounds.narrow(goals, most_work), budget)
        for _ in narrowing.turn():
            yield bounds.indices()
        narrower = bounds.means()[1]
        if (narrower > 2 * goals).any() or not (narrower < 0.9 * gaps).any():
            break
    return bounds.indices()


class _Bounds:
    """The best bounds so far on LOLP and EDNS, by load level and in the units of the study."""

    def __init__(self, study: Study, loading: Loading, budget: Budget) -> None:
        self._study, self._level_of, self._budget = study, loading.level_of, budget
        best, self._grid = enclosing_grids(loading.problem, loading.loads)
        self._pockets = [Pockets(each, budget) for each in dict.fromkeys((best, self._grid))]
        self._units = np.array([[1.0], [self._grid.step / loading.scale]])
        totals = loading.loads.sum(axis=1) / self._grid.step
        self._tie, self._sure_loss = _TIE * totals[-1], _SURE_LOSS * totals[-1]
        weights = study.load_factors[1].repeat(study.steps) / study.steps
        self._weights = np.bincount(loading.level_of.ravel(), weights)
        self._levels = _runs_of_levels(totals)
        self.census = Census(self._grid, self._levels, self._tie, budget)
        self._upper = np.array([totals > 0, totals]) * self._units
        self._lower = np.zeros_like(self._upper)
        self._in_pockets = np.zeros(self._grid.node_count, bool)

    def means(self) -> tuple[Floats, Floats]:
        """Return the lower bounds on the mean LOLP and EDNS, and the gaps to the upper."""
        return self._lower @ self._weights, (self._upper - self._lower) @ self._weights

    def narrow(self, goals: Floats, most_work: float) -> Generator[None, None, None]:
        """Try for gaps of at most `goals` in the two means."""
        cells = self._levels.cells
        worth = np.add.reduceat(self._weights, cells) * self._units / goals[:, None]
        found = yield from self.census.take(worth, most_work)
        if found is None:
            return
        splits = self._choose_pockets(found, (found.bounds * worth).sum(axis=(1, 2)))
        if self._budget.seconds_left() <= 0:
            return
        lower = self._pockets[0].indices(self._in_pockets, self._sure_loss)[0]
        upper = self._pockets[-1].indices(self._in_pockets, self._tie)[1]
        excess = found.bounds[splits].sum(axis=0) + found.remainder
        upper += excess.repeat(np.diff(cells, append=len(self._weights)), axis=1)
        # Every loss may be off by the rounding of the loads.
        lower[1] -= self._sure_loss * upper[0]
        upper[1] += self._sure_loss * upper[0]
        self._lower = np.maximum(self._lower, lower * self._units * (1 - _ROUNDING))
        self._upper = np.minimum(self._upper, upper * self._units * (1 + _ROUNDING))

    def _choose_pockets(self, found: Found, scores: Floats) -> Flags:
        """Take the leading regions into the pockets, and return which still split the hub."""
        root = _strongest_node(self._grid)
        sides = found.regions != found.regions[:, [root]]
        splits, is_large = (sides & ~self._in_pockets).any(axis=1), np.zeros(len(sides), bool)
        while leading(scores[splits & ~is_large], _SPLITTING_SHARE):
            if self._budget.seconds_left() <= 0:
                break
            first = np.flatnonzero(splits & ~is_large)[0]
            larger = self._in_pockets | sides[first]
            if all(each.are_small(larger) for each in self._pockets):
                self._in_pockets = larger
                splits = (sides & ~larger).any(axis=1)
            else:
                is_large |= sides[:, sides[first]].all(axis=1)
        return np.asarray(splits)

    def indices(self) -> Indices:
        """Return the bounds. Of a bus they say only that it sheds no more than the system."""
        probabilities = self._study.load_factors[1]
        by_step = ByStep.bounds(
            *(probabilities @ ends[:, self._level_of] for ends in (self._lower, self._upper))
        )
        lolp, edns = map(Value.bounds, by_step.lower.mean(axis=1), by_step.upper.mean(axis=1))
        by_bus = ((Value.bounds(0, each.upper),) * len(self._study.buses) for each in (lolp, edns))
        return Indices(lolp, edns, None, next(by_bus), next(by_bus), "regions", by_step=by_step)


def _runs_of_levels(totals: Floats) -> Levels:
    """Cut the rising totals into even bands, and into cells that are finest near the peak."""
    totals = np.maximum.accumulate(totals)  # rounding may have put equal ones out of order

    def starts(count: int, power: int) -> Integers:
        shares = np.linspace(1, 0, count, endpoint=False) ** power
        edges = totals[-1] - shares[1:] * (totals[-1] - totals[0])
        return np.union1d([0], np.searchsorted(totals, edges))

    bands = starts(_BANDS, 1)
    cells = np.arange(len(totals)) if len(totals) <= _CELLS else starts(_CELLS, 2)
    return Levels(bands, np.union1d(cells, bands))


def _strongest_node(grid: Grid) -> int:
    """Return the node with the most capacity in its links, which always stays in the hub."""
    capacities = np.zeros(grid.node_count)
    for link in grid.links:
        capacities[[link.tail, link.head]] += link.steps @ link.probabilities
    return int(capacities.argmax())
