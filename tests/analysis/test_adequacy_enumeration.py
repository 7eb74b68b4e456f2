"""Adequacy against every state of the whole chain, in every hour."""

import math
import random

import angle_lp
import full_chain
import numpy as np
import pytest

import netrel as nr
from netrel.engines.adequacy.enumeration import Enumeration
from netrel.engines.adequacy.study import Study
from netrel.power import Shedder
from netrel.problem.question import Question
from netrel.runtime import clock, policy
from netrel.runtime.budget import Budget

CRITERIA = {"copper": nr.CopperPlate(), "transport": nr.Supplied(), "dc": nr.DCSupplied()}


def small_grid(seed, failing, *, shuffled=False):
    """Return a meshed grid with twin lines, in which `failing` parts have rates."""
    rng = random.Random(seed)
    pairs = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    parts = [
        ("link", (*pair, rng.randint(4, 25)), {"reactance": rng.choice((0.1, 0.2, 0.7))})
        for pair in pairs
    ]
    parts.append(rng.choice(parts))
    for _ in range(4):
        least = {"minimum": 5} if seed % 4 == 3 else {}
        parts.append(("supply", (rng.randrange(2), rng.choice((10, 10, 20))), least))
    random_ones = rng.sample(range(len(parts)), failing)
    for place, (kind, stated, keywords) in enumerate(parts):
        rates = {"mttf_hours": rng.choice((30, 400)), "mttr_hours": rng.choice((5, 20))}
        outage = rates if place in random_ones else {"availability": 1}
        parts[place] = kind, stated, keywords | outage
    parts += [("demand", (node, rng.randint(5, 15)), {}) for node in (1, 2, 3)]
    if shuffled:
        rng.shuffle(parts)
    net = nr.Network()
    for kind, stated, keywords in parts:
        getattr(net, f"add_{kind}")(*stated, **keywords)
    return net


def some_profile(seed, buses, hours):
    """Return multipliers by hour and bus: alike for all buses, but for every third seed."""
    steps = np.random.default_rng(seed).integers(
        0, 131, (hours, len(buses) if seed % 3 == 2 else 1)
    )
    return np.broadcast_to(steps / 100, (hours, len(buses)))


def listed(net, model, profile, *, by_highs=False):
    """Return LOLP, EDNS, LOLF, and the first two by bus."""
    states, rates = full_chain.whole_chain(net)
    chances, shedder = full_chain.steady_state(rates), Shedder(net, model)
    rows = np.array([[state[part.name] for part in net.components()] for state in states])

    def total(row, hour):
        scale = dict(zip(shedder.buses, hour, strict=True))
        return round(sum(island.total() for island in angle_lp.islands(net, model, row, scale)), 9)

    if by_highs:
        shed = np.array([[[total(row, hour)] for row in rows] for hour in profile])
    else:
        shed = np.array([shedder.shed(rows, hour[None]) for hour in profile])
    fails = shed.any(axis=2)
    at_moves = ((~fails * chances) @ rates * fails).sum()
    at_steps = ((fails & ~np.roll(fails, 1, axis=0)) @ chances).sum()
    system = (fails @ chances).mean(), (shed.sum(axis=2) @ chances).mean(), at_moves + at_steps
    return system, (chances @ (shed > 0)).mean(axis=0), (chances @ shed).mean(axis=0)


def check(net, model, seed, hours, *, by_highs=False):
    buses = Shedder(net, model).buses
    profile = some_profile(seed, buses, hours)
    found = nr.adequacy(net, CRITERIA[model], profile=dict(zip(buses, profile.T, strict=True)))
    system, bus_lolp, bus_edns = listed(net, model, profile, by_highs=by_highs)
    assert {found.lolp.kind, found.edns.kind, found.lolf.kind} == {"exact"}
    assert (found.lolp, found.edns, found.lolf) == pytest.approx(system, rel=1e-8)
    assert found.by_node.edns.sum() == pytest.approx(found.edns, rel=1e-10)
    if not by_highs:
        assert found.by_node.lolp.to_numpy() == pytest.approx(bus_lolp, rel=1e-9)
        assert found.by_node.edns.to_numpy() == pytest.approx(bus_edns, rel=1e-9)


@pytest.mark.parametrize("model", CRITERIA)
@pytest.mark.parametrize("seed", range(4))
def test_against_an_independent_program(seed, model):
    check(small_grid(seed, 3), model, seed, 7, by_highs=True)


@pytest.mark.parametrize("model", CRITERIA)
@pytest.mark.parametrize("seed", range(12))
def test_classes_and_curves_against_every_state_and_hour(seed, model):
    check(small_grid(seed, 7), model, seed, 80)


@pytest.mark.parametrize("model", ["copper", "transport"])
@pytest.mark.parametrize("seed", range(15))
def test_modules_and_chains_are_honoured(seed, model):
    net, _ = full_chain.random_problem(seed, 150)
    moves = nr.markov.Chain({("low", "high"): 2, ("high", "low"): 3})
    net.add_demand(0, {"low": 0, "high": 1.5}, chain=moves, time_unit="days")
    check(net, model, seed, 12)


@pytest.mark.parametrize("model", ["transport", "dc"])
@pytest.mark.parametrize("seed", range(6))
def test_a_part_of_the_listing_gives_true_bounds(seed, model, monkeypatch):
    net = small_grid(seed, 7)
    buses = Shedder(net, model).buses
    profile = some_profile(seed, buses, 10)
    study = Study(net, model, buses, profile if seed % 3 == 2 else profile[:, 0])
    system, bus_lolp, bus_edns = listed(net, model, profile)
    monkeypatch.setattr(policy, "HOPELESS_COVER", 1.0)  # then no class is ranked before a sample
    for solves, may_sample in ((1, True), (1, False), (30, False), (200, False)):
        factors = Question(net, CRITERIA[model]).factors()
        found = Enumeration(study, factors, solves, rated=True, may_sample=may_sample).run(Budget())
        figures = found.lolp, found.edns, found.lolf, *found.bus_lolp, *found.bus_edns
        for figure, truth in zip(figures, (*system, *bus_lolp, *bus_edns), strict=True):
            assert figure.kind == "bounds"
            assert figure.lower <= truth <= figure.upper


@pytest.mark.parametrize("model", CRITERIA)
@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_the_rows_changes_nothing(seed, model):
    one, other = (
        nr.adequacy(net, CRITERIA[model], profile=np.linspace(0.2, 1.3, 30)).by_node.sort_index()
        for net in (small_grid(seed, 7), small_grid(seed, 7, shuffled=True))
    )
    assert one.to_numpy() == pytest.approx(other.to_numpy(), rel=1e-9)


def test_with_no_time_limit_bounds_that_must_stay_wide_are_not_pursued(monkeypatch):
    net = nr.Network()
    for unit in range(12):
        net.add_supply(unit, 2**unit, availability=0.5)
        net.add_link(unit, "town", 3000)
    net.add_demand("town", 1000)
    monkeypatch.setattr("netrel.engines.adequacy.enumeration._BATCH_CELLS", 1000)
    monkeypatch.setattr(policy, "PATIENT_SECONDS", 1e-3)
    solved = []
    for seconds in (math.inf, 1e9):
        factors, study = Question(net, nr.Supplied()).factors(), Study(net, "transport", ("town",))
        classes = Enumeration(study, factors, 2000, rated=False)
        found = classes.run(Budget(deadline=clock.now() + seconds))
        assert found.lolp.lower <= 1000 / 4096 <= found.lolp.upper
        solved.append(classes._done)
    assert 10 * solved[0] < solved[1] == 2000
