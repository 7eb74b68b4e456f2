"""Bounds on the probability of failure, from a network of zones and the regions that split them.

The nodes that none of the leading regions separates are merged into a *zone*. The regions of the
zonal network are those that split no zone, so it fails only when the network does: its
unreliability is a lower bound. By the inequality in `census`, an upper bound is that
unreliability, plus the excesses of the listed regions that split a zone, plus the remainder.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from netrel.engines.partition.solve import enclosure
from netrel.engines.regions.census import LEAST_GOAL, ONE_LEVEL, Census, leading
from netrel.engines.regions.excess import Sums
from netrel.engines.regions.grid import OUTSIDE, Grid, enclosing_grids
from netrel.engines.regions.search import Found
from netrel.problem.solution import VERDICTS, Solution, intersection, unclassified
from netrel.problem.statement import Edge, Problem
from netrel.problem.variables import Variable
from netrel.runtime import policy
from netrel.runtime.arrays import Flags, Integers
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Run, Steps, in_turns

Solver: TypeAlias = Callable[[Problem, Budget], Steps[Solution]]

_FIRST_NARROWING, _NARROWING = 30.0, 4.0
_ZONAL_SHARE = 0.25
_SPLITTING_SHARE = 0.55
"""Of a round's goal: for the zonal network's open states, and the regions that split a zone."""

_ROUNDING = 1e-10
"""Covers the sums over a zone's levels, which are longer than the partition allows for."""

_FINEST_RTOL = 1e-9
_LEVEL_SECONDS = 5e-6


def refine(problem: Problem, solver: Solver, budget: Budget) -> Steps[Solution]:
    """Narrow the bounds in rounds, until the goal is met or a round is of no use.

    The problem is one that `enclosing_grids` takes. `solver` solves the zonal networks.
    """
    best_grid, grid = enclosing_grids(problem)
    census = Census(grid, ONE_LEVEL, 0.5 / grid.parts, budget)
    known, started = unclassified(), budget.meter.spent
    while census.search.fits and known.unclassified > (
        allowed := budget.allowed_unclassified(known.failed)
    ):
        before, spent = known.unclassified, budget.meter.spent - started
        narrowing = _NARROWING if spent > policy.REGION_SEARCH_SECONDS else _FIRST_NARROWING
        goal = max(before / narrowing, LEAST_GOAL)
        goal = allowed if goal < 2 * allowed else goal
        most_work = max(policy.REGION_SEARCH_SECONDS, 2 * spent)
        search: Run[Found | None] = Run(census.take(np.array([[1 / goal]]), most_work), budget)
        for _ in search.turn():
            yield known
        if search.latest is None:
            break
        zones, excess = _zones(search.latest, _SPLITTING_SHARE * goal)
        rtol = max(_ZONAL_SHARE * goal / max(known.failed, goal), _FINEST_RTOL)
        share = replace(budget, rtol=rtol, prefers_exact=False, observer=None, failed_elsewhere=0)
        runs = [
            Run(solver(_zonal_problem(each, zones, budget), share), budget, unclassified())
            for each in dict.fromkeys((best_grid, grid))
        ]
        zonal: Run[None] = Run(in_turns(runs, policy.FIRST_TURN_SECONDS), budget)
        for _ in _to_the_end(zonal.turn(_patience(known, spent, budget))):
            known = intersection(known, _widened(runs[0].latest, runs[-1].latest, excess))
            if budget.must_pause:
                yield known
        is_of_use = zonal.finished and (known.unclassified <= before / 2 or before >= 1)
        if not is_of_use or goal <= _FINEST_RTOL * known.failed:
            break
    return known


def _patience(known: Solution, spent: float, budget: Budget) -> float:
    """Return the work that a zonal network may take. By default, narrow bounds are worth little."""
    smaller = min(known.failed, known.working)
    if budget.prefers_exact and known.unclassified <= policy.BEST_SAMPLED_WIDTH * smaller:
        return max(policy.PATIENT_SECONDS, 2 * spent)
    return math.inf


def _to_the_end(pauses: Generator[None, None, None]) -> Generator[None, None, None]:
    yield from pauses
    yield


def _zones(found: Found, allowance: float) -> tuple[Integers, float]:
    """Return the zone of each node, and the bound on all that the zonal network leaves out."""
    excesses, zones = found.bounds[:, 0, 0], np.zeros(found.regions.shape[1], np.int64)
    splitting = np.arange(len(excesses))
    while leading(excesses[splitting], allowance):
        zones = np.unique(2 * zones + found.regions[splitting[0]], return_inverse=True)[1]
        splitting = splitting[_splits(found.regions[splitting], zones)]
    return zones, float(excesses[splitting].sum() + found.remainder[0, 0])


def _splits(regions: Flags, zones: Integers) -> Flags:
    first_nodes = np.unique(zones, return_index=True)[1]
    return np.asarray((regions != regions[:, first_nodes[zones]]).any(axis=1))


def _zonal_problem(grid: Grid, zones: Integers, budget: Budget) -> Problem:
    """Return the network of zones, each with one injection, in the parts of a lattice step."""
    problem, sums = Problem(int(zones.max()) + 1), Sums(grid, budget)
    tails, heads, _ = grid.ends()
    for zone in range(problem.node_count):
        probabilities = sums.distribution((tails == OUTSIDE) & (zones[heads] == zone))
        steps = np.flatnonzero(probabilities)
        load = int(np.rint(grid.loads[0, zones == zone] * grid.parts).sum())
        levels = steps * grid.parts - load
        problem.inject(zone, Variable(levels.tolist(), probabilities[steps].tolist()))
        budget.spend(_LEVEL_SECONDS * len(steps))
    for link in grid.links:
        if (tail := int(zones[link.tail])) != (head := int(zones[link.head])):
            capacity = Variable((link.steps * grid.parts).tolist(), link.probabilities.tolist())
            problem.edges.append(Edge(tail, head, link.directed, capacity))
    return problem


def _widened(best: Solution, worst: Solution, excess: float) -> Solution:
    """Return the bounds between two zonal networks, of which the worse misses an `excess`."""
    moved = min(max(excess * (1 + 1e-9), LEAST_GOAL), worst.working)
    found = Solution(VERDICTS, worst.mass + moved * np.array([0, -1, 1]), exact=False)
    if best is not worst:
        found = enclosure(best, found)
    slack = _ROUNDING * min(found.failed, found.working)
    return replace(found, mass=found.mass + slack * np.array([-1, -1, 2]))
