"""The predicted and the counted work of sweeps, and the choices made by them."""

from dataclasses import replace
from itertools import product

import pytest
from sweep_problems import link, shuffled, swept

import netrel as nr
from netrel.engines import choice
from netrel.engines.sweep import connectivity, flow, rounds, trail
from netrel.engines.sweep.flow.sweep import FlowSweep
from netrel.engines.sweep.pilot import piloted
from netrel.problem.statement import Problem, state_criterion
from netrel.runtime import clock, policy
from netrel.runtime.budget import Budget
from netrel.runtime.runs import finish

CAPACITY = {0: 0.05, 1: 0.15, 2: 0.8}
SQUARE, TRIANGULAR = [(0, 1), (1, 0)], [(0, 1), (1, 0), (1, 1)]


def flow_problem(side, demand):
    net = nr.datasets.grid(side, capacity=CAPACITY)
    return state_criterion(net, nr.Flow(0, side * side - 1, demand)).problem


@pytest.mark.parametrize(
    ("engine", "problem"),
    [
        (connectivity, shuffled(nr.datasets.grid(10, availability=0.9))),
        (connectivity, shuffled(nr.datasets.grid(10, availability=0.9), 0, 99)),
        (connectivity, shuffled(nr.datasets.complete(11, availability=0.9))),
        (flow, flow_problem(5, 3)),
        (flow, flow_problem(6, 2)),
    ],
)
def test_the_prediction_is_within_a_factor_of_3_of_the_counted_work(engine, problem):
    plan, budget = engine.plan(problem), Budget()
    assert finish(engine.refine(problem, plan, budget, with_conditionals=False)).exact
    assert 1 / 3 < plan.seconds / budget.meter.spent < 3


def lattice(side, moves, down=0.1):
    """Return a square of nodes whose arcs all lead away from the first corner."""
    edges = [
        link(row * side + column, (row + rows) * side + column + columns, down, directed=True)
        for row, column, (rows, columns) in product(range(side), range(side), moves)
        if max(row + rows, column + columns) < side
    ]
    return Problem(side * side, edges, terminals=[0, side * side - 1])


def tournament(nodes):
    edges = [link(tail, head, directed=True) for head in range(nodes) for tail in range(head)]
    return Problem(nodes, edges, terminals=[0, nodes - 1])


@pytest.mark.parametrize(
    ("engine", "problem", "formula_fails"),
    [
        (connectivity, lattice(13, SQUARE), True),
        (connectivity, lattice(8, TRIANGULAR), False),
        (connectivity, tournament(16), False),
        (flow, flow_problem(6, 2), False),
    ],
)
def test_pilot_runs_predict_flows_and_arcs(engine, problem, formula_fails):
    plan, budget = engine.fastest_plan(problem), Budget()
    assert finish(engine.refine(problem, plan, budget, with_conditionals=False)).exact
    assert 1 / 3 < plan.seconds / budget.meter.spent < 3
    if formula_fails:
        assert engine.plan(problem).seconds < budget.meter.spent / 3


def test_the_prediction_does_not_depend_on_the_probabilities():
    plans = [connectivity.fastest_plan(lattice(8, TRIANGULAR, down)) for down in (1e-9, 0.7)]
    assert plans[0] == plans[1]


def test_a_pilot_run_that_would_take_too_long_leaves_the_formula():
    plan = flow.plan(flow_problem(6, 2))
    assert piloted(plan, FlowSweep, 1e-4) is plan


@pytest.mark.parametrize("predicted_seconds", [0.04, 0.2])
def test_a_prediction_that_is_far_too_low_still_leaves_narrow_bounds(
    predicted_seconds, monkeypatch
):
    problem = shuffled(nr.datasets.grid(16, availability=0.99))
    plan = replace(connectivity.plan(problem, 0), seconds=predicted_seconds, states=3000)
    budget = Budget(deadline=0.5, limit=0.5)
    monkeypatch.setattr(clock, "now", lambda: budget.meter.spent)
    found = finish(connectivity.refine(problem, plan, budget, with_conditionals=False))
    smallest = Budget(deadline=0.05, limit=0.05)
    monkeypatch.setattr(clock, "now", lambda: smallest.meter.spent)
    hasty = finish(
        connectivity.refine(problem, replace(plan, seconds=1e9), smallest, with_conditionals=False)
    )
    assert found.unclassified < hasty.unclassified / 3 < 0.1


def test_a_refuted_prediction_ends_the_hope_of_an_exact_answer(monkeypatch):
    monkeypatch.setattr(rounds, "_BLIND_SECONDS", 0.1)
    problem = shuffled(nr.datasets.grid(16, availability=0.999))
    plan = replace(connectivity.plan(problem, 0), seconds=0.1, states=1000)
    budget = Budget(rtol=1e-6, prefers_exact=True)
    found = finish(connectivity.refine(problem, plan, budget, with_conditionals=False))
    assert 0 < found.unclassified <= 1e-12 * found.failed
    assert budget.meter.spent < 1


def test_a_sweep_of_many_levels_gets_a_trial_although_its_prediction_is_high(monkeypatch):
    monkeypatch.setattr(policy, "RIVAL_TRIAL_SECONDS", 0.1)
    net = nr.Network()
    for number, each in enumerate(nr.datasets.grid(5).links.values()):
        net.add_link(each.source, each.target, 30 + 37 * number % 170, availability=0.95)
    problem, budget = state_criterion(net, nr.Flow(0, 24, 53)).problem, Budget(rtol=1e-9)
    candidate = choice.Candidate(problem, "auto", budget)
    exact = finish(
        choice.Candidate(problem, "sweep", budget).refine(Budget(), with_conditionals=False)
    )
    candidate.predictions["sweep"] = 100.0
    found = finish(candidate.refine(budget, with_conditionals=False))
    assert candidate.engine == "sweep"
    assert found.failed == pytest.approx(exact.failed, rel=1e-9)


def test_a_partition_that_overruns_gives_way_to_the_sweep(monkeypatch):
    monkeypatch.setattr(choice, "_partition_seconds", lambda problem: 0.003)
    budget = Budget()
    candidate = choice.Candidate(flow_problem(5, 3), "auto", budget)
    assert min(candidate.predictions, key=candidate.predictions.get) == "partition"
    found = finish(candidate.refine(budget, with_conditionals=False))
    assert (candidate.engine, found.exact) == ("sweep", True)
    assert found.failed == pytest.approx(0.242383699332738, rel=1e-11)


def test_small_rounds_give_bounds_before_a_long_exact_one(monkeypatch):
    monkeypatch.setattr(rounds, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(rounds, "_SMALL_ROUND_SHARE", 0.5)
    widths = []
    budget = Budget(observer=lambda failed, undecided: widths.append(undecided))
    assert swept(shuffled(nr.datasets.grid(10, availability=0.9)), budget).exact
    assert len(widths) > 2
    assert widths == sorted(set(widths), reverse=True)


def test_rounds_go_on_growing_where_the_exact_one_has_no_room(monkeypatch):
    monkeypatch.setattr(rounds, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(rounds, "_FIRST_LIMIT", 4)
    monkeypatch.setattr(trail, "STRETCH_BYTES", 20_000)
    monkeypatch.setattr(trail, "CHECKPOINT_BYTES", 30_000)
    widths = []
    budget = Budget(observer=lambda failed, undecided: widths.append(undecided))
    found = swept(shuffled(nr.datasets.grid(8, availability=0.9)), budget, with_conditionals=True)
    assert 0 < found.unclassified < widths[0] / 2
    assert found.failed <= 0.07497178347006148 <= found.failed + found.unclassified
