"""The predicted and the counted work of sweeps, and the choices made by them."""

import pytest
from sweep_problems import shuffled, swept

import netrel as nr
from netrel.engines import choice
from netrel.engines.sweep import connectivity, flow, rounds, trail
from netrel.problem.statement import state_criterion
from netrel.runtime.budget import Budget
from netrel.runtime.runs import finish

CAPACITY = {0: 0.05, 1: 0.15, 2: 0.8}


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
