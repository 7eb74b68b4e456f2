"""Bounds by regions on LOLP and EDNS in every step, against the listing of all states."""

import itertools

import listing
import numpy as np
import pytest
from power_networks import every_pause, power_network

import netrel as nr
from netrel.analysis.adequacy_study import study_of
from netrel.engines.regions import grid, pockets, shedding
from netrel.engines.select import shedding as selecting
from netrel.problem.question import Question
from netrel.runtime.budget import Budget
from netrel.runtime.runs import finish

pytestmark = pytest.mark.filterwarnings("ignore::netrel.ModelWarning")


def study(net, profile, uncertainty=0, criterion=None):
    return study_of(Question.checked(net, criterion), profile, uncertainty)


def listed(case):
    """Return LOLP and EDNS by step, from the deficiency of every region in every state."""
    net, nodes = case.net, list(case.net.nodes)
    flags = itertools.product((False, True), repeat=len(nodes))
    regions = [set(itertools.compress(nodes, each)) for each in flags]
    states = list(listing.states(net))

    def offered(state):
        units = net.supplies.items()
        arcs = [(None, unit.node, unit.states[state[name]].amount) for name, unit in units]
        for name, link in net.links.items():
            arcs.append((link.source, link.target, link.states[state[name]].amount))
            if not link.directed:
                arcs.append((link.target, link.source, listing.backwards(link, state[name])))
        arcs = [(tail, head, float(amount)) for tail, head, amount in arcs]
        return [sum(x for tail, head, x in arcs if head in s and tail not in s) for s in regions]

    offers = np.array([offered(state) for state in states])
    chances = np.array([listing.probability(net, state) for state in states])
    loads = case.highest_loads @ np.array([[bus in s for s in regions] for bus in case.buses])
    found = np.zeros((2, case.steps))
    for factor, weight in zip(*case.load_factors, strict=True):
        shed = (factor * loads[None] - offers[:, None]).max(axis=2)
        shed *= shed > 1e-9
        found += weight * np.array([chances @ (shed > 0), chances @ shed])
    return found


def some_study(seed):
    """Return one of four kinds of study. Round multipliers make loads tie with capacities."""
    net = power_network(seed, random_demands=False, decimals=seed % 3 == 2)
    rng, buses = np.random.default_rng(seed), [demand.node for demand in net.demands.values()]
    match seed % 4:
        case 0:
            return study(net, rng.uniform(0.4, 1.5, 150))
        case 1:
            return study(net, {bus: rng.uniform(0.4, 1.5, 70) for bus in buses})
        case 2:
            return study(net, [0, 0.5, 1, 1.5, 2, 1], uncertainty=0.1)
    net.add_series({next(iter(net.demands)): rng.integers(0, 120, 12)})
    return study(net, None)


def assert_holds_at_every_pause(case):
    """Return the last bounds."""
    expected, budget = listed(case), Budget(rtol=1e-4)
    for found in every_pause(shedding.refine(case, budget), budget):
        assert (found.by_step.lower <= expected + 1e-15).all()
        assert (found.by_step.upper >= expected * (1 - 1e-13)).all()
        for figure, mean in zip((found.lolp, found.edns), expected.mean(axis=1), strict=True):
            assert figure.lower - 1e-15 <= mean <= figure.upper * (1 + 1e-13)
    return found


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_at_every_pause_and_close(seed, monkeypatch):
    monkeypatch.setattr(pockets, "_MOST_NODES", 8)
    found = assert_holds_at_every_pause(some_study(seed))
    for figure in (found.lolp, found.edns):
        assert figure.upper - figure.lower <= 1e-4 * figure.lower + 1e-90


@pytest.mark.parametrize("seed", range(12, 24))
def test_the_bounds_hold_with_small_pockets_few_combinations_and_rounding(seed, monkeypatch):
    monkeypatch.setattr(pockets, "_MOST_NODES", seed % 3)
    monkeypatch.setattr(pockets, "_MOST_COMBINATIONS", 3)
    if seed % 5 < 2:
        monkeypatch.setattr(grid, "_MOST_POINTS", 40)
        monkeypatch.setattr(grid, "_ROUNDED_POINTS", 40)
    assert_holds_at_every_pause(some_study(seed))


@pytest.mark.parametrize("most_nodes", [0, 1])
def test_two_parts_that_are_short_at_once_shed_their_sum(most_nodes, monkeypatch):
    """Each part is as short as the whole, so connected regions alone would miss half the loss."""
    monkeypatch.setattr(pockets, "_MOST_NODES", most_nodes)
    net = nr.Network()
    net.add_supply("plant", 110, availability=0.99)
    for town in "ab":
        net.add_link("plant", town, 50), net.add_demand(town, 60)
    found = assert_holds_at_every_pause(study(net, [1, 1]))
    assert found.edns.upper >= 0.99 * 20 + 0.01 * 120


@pytest.mark.parametrize(
    "change",
    [
        lambda net: net.add_demand(0, {5: 0.5, 9: 0.5}),
        lambda net: net.add_node(0, availability=0.9),
        lambda net: net.add_module(nr.RiskGroup(list(net.supplies)[:2], unavailability=0.1)),
        lambda net: net.add_series({next(iter(net.supplies)): [50, 60]}),
        lambda net: net.add_maintenance(next(iter(net.links)), start_hours=0, end_hours=1),
    ],
)
def test_the_regions_stand_aside_for_what_they_do_not_honour(change):
    net = power_network(3, random_demands=False)
    assert shedding.loading_of(study(net, [1, 0.5])) is not None
    assert shedding.loading_of(study(net, [1, 0.5], criterion=nr.CopperPlate())) is None
    change(net)
    assert finish(shedding.refine(study(net, [1, 0.5]), Budget(rtol=0.01))) is None


def test_the_buses_are_still_estimated_where_there_is_no_frequency_to_sample(monkeypatch):
    monkeypatch.setattr(selecting, "CELLS_A_SECOND", 0)
    net, profile = power_network(4, random_demands=False), [0.8, 1, 1.3]
    found = nr.adequacy(net, profile=profile, rtol=0.02, rng=1, workers=1)
    exact = listed(study(net, profile)).sum(axis=1)
    assert found.lolf is None
    assert (found.eens.kind, found.by_node.attrs["kind"]) == ("bounds", "estimate")
    assert found.lole_hours.lower <= exact[0] <= found.lole_hours.upper
    assert found.eens.lower <= exact[1] <= found.eens.upper
    assert found.by_node["eens"].sum() == pytest.approx(found.eens.value)
    assert found.by_node["eens_stderr"].sum() < 0.1 * found.eens.value


@pytest.mark.slow
def test_rts79_has_hourly_bounds_and_estimates_for_the_rest():
    found = nr.adequacy(nr.datasets.load("rts79"), profile="rts79", rtol=0.01, rng=1, workers=1)
    for figure, known, error in (found.lole_hours, 10.52, 0.01), (found.eens, 1300, 2):
        assert figure.kind == "bounds"
        assert figure.upper <= 1.01 * figure.lower
        assert figure.lower - 3 * error <= known <= figure.upper + 3 * error
    assert (found.lolf.kind, found.by_step.attrs["kind"]) == ("estimate", "bounds")


@pytest.mark.slow
def test_rts96_has_hourly_bounds_that_hold_an_estimate():
    net = nr.datasets.load("rts96")
    found = finish(shedding.refine(study(net, "rts79"), Budget(rtol=0.01)))
    drawn = nr.adequacy(net, profile="rts79", method="sample", rtol=0.03, rng=1, workers=1)
    for figure, estimate in (found.lolp, drawn.lolp), (found.edns, drawn.edns):
        assert figure.upper <= 1.01 * figure.lower
        assert figure.lower - 4 * estimate.stderr <= estimate.value
        assert estimate.value <= figure.upper + 4 * estimate.stderr


def test_a_load_that_moves_between_buses_and_keeps_its_total():
    """The totals differ by rounding alone, and so rise or fall by the order of the sum."""
    net = power_network(2, random_demands=False)
    loads = {demand.node: float(demand.states[0].amount) for demand in net.demands.values()}
    assert shedding._runs_of_levels(1 - np.arange(3) * 2e-16).bands.tolist() == [0]
    for seed in range(4):
        shares = np.random.default_rng(seed).dirichlet(np.ones(3), 3).T * 191.7
        profile = {bus: own / loads[bus] for bus, own in zip(loads, shares, strict=True)}
        assert_holds_at_every_pause(study(net, profile))
