"""Bounds by regions against the listing of all states, wherever they are stopped."""

import itertools
import math
from dataclasses import replace

import listing
import numpy as np
import pytest
from hypothesis import assume, given
from power_networks import every_pause, holds, power_network
from strategies import networks, seeded

import netrel as nr
from netrel.engines.choice import Candidate
from netrel.engines.planner import Planner
from netrel.engines.regions import grid as grids
from netrel.engines.regions import search, turns, zones
from netrel.engines.regions.census import ONE_LEVEL, Census
from netrel.engines.regions.excess import Sums
from netrel.problem.answer import Answer
from netrel.problem.solution import VERDICTS, Solution, intersection, unclassified
from netrel.problem.statement import state_criterion
from netrel.runtime import clock
from netrel.runtime.budget import Budget
from netrel.runtime.runs import finish

pytestmark = pytest.mark.filterwarnings("ignore::netrel.ModelWarning")

RTS96_LOLP = 0.013795094, 0.013795895


def problem_of(net):
    return state_criterion(net, nr.Supplied()).problem


def assert_holds_at_every_pause(net):
    """Return the last bounds."""
    down = listing.unreliability(net)
    down, up = float(down), float(1 - down if down < 0.5 else listing.reliability(net))
    budget = Budget(rtol=1e-6)
    steps = zones.refine(problem_of(net), Planner("partition").refine, budget)
    for solution in every_pause(steps, budget):
        failure, success = Answer(solution, "").figures()
        assert holds(failure, down)
        assert holds(success, up)
    return failure


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_at_every_pause_and_close(seed):
    found = assert_holds_at_every_pause(power_network(seed, decimals=seed % 2))
    assert found.upper - found.lower <= 1e-6 * found.lower + 1e-90


@pytest.mark.parametrize("seed", range(6))
def test_amounts_that_must_be_rounded_are_rounded_outwards(seed, monkeypatch):
    monkeypatch.setattr(grids, "_MOST_POINTS", 12)
    monkeypatch.setattr(grids, "_ROUNDED_POINTS", 12)
    monkeypatch.setattr(grids, "_FINEST", 2)
    net = power_network(seed, decimals=3)
    assert grids.enclosing_grids(problem_of(net))[1].is_rounded
    assert_holds_at_every_pause(net)


@pytest.mark.slow
@seeded(40)
@given(networks(max_states=100))
def test_ties_extreme_amounts_and_extreme_probabilities(net):
    problem = problem_of(net)
    assume(not problem.switches and not problem.series_elements)
    assert_holds_at_every_pause(net)


def deficiencies(grid):
    """Return all regions, each state's probability, and d by state, region and load level."""
    regions = np.array(list(itertools.product((False, True), repeat=grid.node_count)))
    states = np.array(list(itertools.product(*(term.steps for term in grid.terms))))
    chances = np.prod(list(itertools.product(*(term.probabilities for term in grid.terms))), axis=1)

    def enters(term, region):
        tail = term.tail != grids.OUTSIDE and region[term.tail]
        return tail != region[term.head] and (region[term.head] or not term.directed)

    serves = np.array([[enters(term, region) for region in regions] for term in grid.terms])
    return regions, chances, (regions @ grid.loads.T)[None] - (states @ serves)[:, :, None]


def excess_by_listing(chances, own, other):
    fails = (own > 1e-9) & (other <= 1e-9)
    return np.array([chances @ fails, chances @ np.maximum(0, own - np.maximum(0, other))])


def grid_with_levels(seed):
    problem = problem_of(power_network(seed))
    loads = np.random.default_rng(seed).uniform(0, 25, (6, problem.node_count))
    return grids.enclosing_grids(problem, loads)[1]


@pytest.mark.parametrize("seed", range(6))
def test_an_excess_is_exact(seed, monkeypatch):
    grid = grid_with_levels(seed)
    regions, chances, short = deficiencies(grid)
    sums, by_cell = (Sums(grid, Budget(), 1e-9, starts) for starts in (range(6), (0, 3)))
    for own, other in np.random.default_rng(seed).integers(len(regions), size=(40, 2)):
        expected = excess_by_listing(chances, short[:, own], short[:, other])
        found = sums.excess(regions[own], regions[other], 2)
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-12)
        with monkeypatch.context() as patch:
            patch.setattr("netrel.engines.regions.excess._FINE_LATTICE", 0)
            assert (sums.excess(regions[own], regions[other], 2) >= expected - 1e-12).all()
        in_cells = by_cell.excess(regions[own], regions[other], 2)
        assert (in_cells.repeat(3, axis=1) >= expected - 1e-12).all()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("worth", [1e-3, 0.1, 100])
def test_the_search_bounds_each_region_and_the_sum_of_the_rest(seed, worth):
    grid = grid_with_levels(seed)
    regions, chances, short = deficiencies(grid)
    excesses = {
        region.tobytes(): excess_by_listing(chances, short[:, place], short[:, -1])
        for place, region in enumerate(regions)
    }
    finder = search.Search(grid, np.array([0, 3]), Budget())
    found = finish(finder.run(np.full((2, 2), worth), math.inf))
    for region, bounds in zip(found.regions, found.bounds, strict=True):
        assert (excesses.pop(region.tobytes()) <= bounds.repeat(3, axis=1)).all()
    assert (sum(excesses.values()) <= found.remainder.repeat(3, axis=1)).all()


def test_a_search_gives_up_at_its_limit_of_work_or_time():
    grid = grids.enclosing_grids(problem_of(nr.datasets.load("rts96")))[1]
    for budget, work in (Budget(), 0.01), (Budget(deadline=clock.now()), math.inf):
        census = Census(grid, ONE_LEVEL, 0.5, budget)
        assert finish(census.take(np.array([[1e30]]), work)) is None
        assert budget.meter.spent < 0.1


def test_a_wide_network_is_left_at_once():
    net = nr.Network()
    for source, target in itertools.combinations(range(40), 2):
        net.add_link(source, target, 55, availability=0.9)
    net.add_supply(0, 901, availability=0.9), net.add_demand(39, 333)
    budget = Budget(rtol=1e-3)
    assert (
        finish(zones.refine(problem_of(net), Planner("partition").refine, budget)).unclassified == 1
    )
    assert budget.meter.spent < 0.01


@pytest.mark.parametrize("failed", [1e-20, 0.3])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_an_intersection_keeps_the_digits_of_the_smaller_probability(failed, is_mirrored):
    order = [1, 0, 2] if is_mirrored else [0, 1, 2]
    one, other = (
        Solution(VERDICTS, np.array([low, 1 - high, high - low])[order], exact=False)
        for low, high in failed * np.array([[0.5, 1.1], [0.9, 1.5]])
    )
    both = intersection(one, other)
    assert both.mass[order][::2] == pytest.approx([0.9 * failed, 0.2 * failed], rel=1e-12, abs=0)
    assert intersection(one, replace(other, exact=True)).exact


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 6, 7])
def test_auto_combines_the_two_through_the_reductions(seed, monkeypatch):
    """The partition of the whole gets nowhere, so that the regions have to do the work."""

    def stalled(problem, budget, with_conditionals):
        for _ in range(100):
            budget.spend(1)
            yield unclassified()
        return unclassified()

    monkeypatch.setattr("netrel.engines.regions.turns.partition", stalled)
    monkeypatch.setattr(Candidate, "_plan", None)
    net, seen = power_network(seed, nodes=6), []
    found = nr.reliability(net, rtol=1e-3, workers=1, reduce=seed > 6, progress=seen.append)
    down = float(listing.unreliability(net))
    assert found.method == "partition and regions"
    for value in (*seen, found.unreliability):
        assert holds(value, down)


def test_by_default_a_round_and_a_partition_that_get_nowhere_are_given_up(monkeypatch):
    def stalled(problem, budget, with_conditionals=False):
        while budget.meter.spent < 100:
            budget.spend(0.1)
            if budget.must_pause:
                yield unclassified()
        return unclassified()

    def solver(problem, budget):
        return (stalled if budget.rtol < 1e-6 else Planner("partition").refine)(problem, budget)

    monkeypatch.setattr(turns, "partition", stalled)
    net, budget = power_network(2), Budget(rtol=1e-12, prefers_exact=True)
    found = finish(turns.Turns(problem_of(net), solver, budget).steps())
    assert 0 < found.unclassified < 1e-3 * found.failed
    assert holds(Answer(found, "").figures()[0], listing.unreliability(net))
    assert 5 < budget.meter.spent < 20


@pytest.mark.slow
def test_rts96_has_narrow_bounds():
    found = nr.reliability(nr.datasets.load("rts96"), rtol=1e-4, workers=1)
    value = found.unreliability
    assert (value.kind, found.method) == ("bounds", "partition and regions")
    assert max(value.lower, RTS96_LOLP[0]) <= min(value.upper, RTS96_LOLP[1])
    assert value.upper - value.lower <= 1e-4 * value.lower


def test_what_the_partition_bounds_soon_is_left_to_it(monkeypatch):
    monkeypatch.delattr(zones, "refine")
    assert nr.reliability(nr.datasets.load("rts79"), rtol=1e-4, workers=1).method == "partition"


def test_the_partition_is_exact_on_zones_of_many_levels():
    weights = np.random.default_rng(0).random((3, 150)) ** 8
    weights /= weights.sum(axis=1, keepdims=True)
    net = nr.Network()
    net.add_link("a", "b", dict(enumerate(weights[2])))
    for node, row in zip("ab", weights, strict=False):
        net.add_supply(node, dict(enumerate(row))), net.add_demand(node, 60)
    one, other, link = np.ogrid[:150, :150, :150]
    fails = (np.minimum(one, other) + link < 60) | (one + other < 120)
    expected = weights[0] @ (fails @ weights[2]) @ weights[1]
    found = nr.reliability(net, method="partition", reduce=False, rtol=0, workers=1)
    assert found.unreliability.value == pytest.approx(expected, rel=1e-12)
