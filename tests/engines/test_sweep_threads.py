"""The threads of a sweep: the same digits on any number, and how they wait and stop."""

import itertools
import threading
import time

import numpy as np
import pytest
from sweep_problems import random_problem, shuffled, swept
from sweep_steps import tiny_pieces

import netrel as nr
from netrel.engines.sweep import flow, layers, relay, rounds, spinning, workers
from netrel.engines.sweep.workers import Workers
from netrel.problem.statement import state_criterion
from netrel.runtime import clock
from netrel.runtime.budget import Budget
from netrel.runtime.runs import finish

GRID6_CORNERS = 0.024355004714836776


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(workers, "_CORES", 4)


@pytest.fixture
def relayed(monkeypatch):
    """The shards that were expanded as soon as they were merged."""
    shards, merged = [], relay.merged
    monkeypatch.setattr(relay, "merged", lambda *given: shards.append(given[1]) or merged(*given))
    return shards


def grid6():
    return shuffled(nr.datasets.grid(6, availability=0.9), 0, 35)


def test_a_flow_has_the_same_digits_on_any_number_of_workers(monkeypatch):
    tiny_pieces(monkeypatch, 2e-5)
    net = nr.datasets.grid(5, capacity={0: 0.05, 1: 0.15, 2: 0.8})
    problem = state_criterion(net, nr.Flow(0, 24, 2)).problem
    plan = flow.plan(problem)
    alone, shared = (
        finish(flow.refine(problem, plan, Budget(workers=count), with_conditionals=False))
        for count in (1, 4)
    )
    assert shared.mass.tolist() == alone.mass.tolist()
    assert alone.failed == pytest.approx(0.0394682686161816, rel=1e-11)


def test_relayed_steps_agree_with_whole_layers_on_any_number_of_workers(monkeypatch, relayed):
    problems = [grid6(), *(random_problem(seed, nodes=12, links=30) for seed in range(12))]
    expected = [swept(problem) for problem in problems]
    assert not relayed
    tiny_pieces(monkeypatch, 1e-6)
    for problem, known in zip(problems, expected, strict=True):
        alone, shared = (swept(problem, Budget(workers=count)) for count in (1, 3))
        assert alone.exact
        assert shared.mass.tolist() == alone.mass.tolist()
        np.testing.assert_allclose(alone.mass, known.mass, rtol=1e-12)
    assert len(relayed) > 100


def test_relayed_steps_keep_to_the_room_for_states(monkeypatch, relayed):
    tiny_pieces(monkeypatch, 1e-6)
    monkeypatch.setattr(layers, "LAYER_BYTES", 15_000)
    monkeypatch.setattr(layers, "_BUFFER_SHARE", 1)
    found = swept(grid6())
    assert relayed
    assert 0 < found.unclassified < 0.01
    assert found.failed <= GRID6_CORNERS <= found.failed + found.unclassified
    assert found.mass.sum() == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("deadline", range(60, 400, 17))
def test_a_deadline_in_a_relayed_step_loses_no_probability(deadline, monkeypatch, relayed):
    tiny_pieces(monkeypatch, 1e-6)
    monkeypatch.setattr(rounds, "_FIRST_LIMIT", 10_000)
    problem, ticks = grid6(), itertools.count()
    monkeypatch.setattr(clock, "now", lambda: next(ticks))
    found = swept(problem, Budget(deadline=deadline))
    assert not found.exact
    assert relayed or deadline < 100
    assert found.failed <= GRID6_CORNERS <= found.failed + found.unclassified
    assert found.mass.sum() == pytest.approx(1, rel=1e-13)


def test_each_job_is_done_once_before_the_call_returns():
    team = Workers(4)
    for count in [0, 1, 2, 3, 5, 40] * 20:
        done = []
        team.run(lambda number, done=done: time.sleep(1e-5) or done.append(number), count)
        assert sorted(done) == list(range(count))
    team.dismiss()


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("on_helper", [False, True])
def test_an_error_in_any_job_ends_the_step_and_leaves_no_thread(error, on_helper):
    before, begun, both = set(threading.enumerate()), [], threading.Barrier(2, timeout=30)
    caller, team = threading.current_thread(), Workers(2)

    def job(number):
        begun.append(number)
        if number in (0, 5000):
            both.wait()
        if (threading.current_thread() is not caller) == on_helper:
            raise error
        time.sleep(0.01)

    with pytest.raises(error):
        team.run(job, 10_000)
    team.dismiss()
    assert len(begun) < 1000
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(("queued", "spins"), [(0, True), (1, False), (None, False)])
def test_threads_spin_only_while_none_has_to_queue_for_a_core(queued, spins, monkeypatch):
    def statistics():
        ran = time.monotonic_ns()
        return None if queued is None else (ran, queued * ran)

    calls, team = [], Workers(2)
    monkeypatch.setattr(spinning, "_READING_SECONDS", 0)
    monkeypatch.setattr(spinning, "_running_and_queued", statistics)
    for _ in range(2):
        team.run(lambda number: time.sleep(1e-3), 4)
    team.dismiss()
    monkeypatch.setattr(workers, "spin", lambda *given: bool(calls.append(given)))
    both = threading.Barrier(2, timeout=30)
    team.run(lambda number: both.wait(), 2)
    team.dismiss()
    assert bool(calls) == spins


def test_a_call_that_comes_as_a_spin_ends_is_not_missed(monkeypatch):
    has_ended, is_called = threading.Event(), threading.Event()
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=10)

    def late(*_):
        if threading.current_thread() is not caller:
            has_ended.set()
            is_called.wait(10)

    monkeypatch.setattr(spinning.CoreWatch, "look", lambda watch: None)
    monkeypatch.setattr(workers, "spin", late)
    team, threads = Workers(2), set()
    team.run(lambda number: both.wait(), 2)
    assert has_ended.wait(10)
    team.run(lambda number: (is_called.set(), both.wait(), threads.add(threading.get_ident())), 2)
    team.dismiss()
    assert len(threads) == 2


def test_a_spin_ends_by_itself():
    own, other = spinning.new_counter(), spinning.new_counter()
    spinning.spin(own, 1, other, 1)
    assert (own[0], other[0]) == (1, 0)


def test_a_spin_sees_a_count_that_changes_meanwhile():
    own, other = spinning.new_counter(), spinning.new_counter()
    arguments = own, 1, other, 1, 10**10, 0  # over a minute
    thread = threading.Thread(target=spinning._spin, args=arguments, daemon=True)
    thread.start()
    while not own[0]:
        time.sleep(1e-3)
    other[0] = 1
    thread.join(10)
    assert not thread.is_alive()
