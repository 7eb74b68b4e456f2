import json
import math

import numpy as np
import pytest
from singh_billinton import STATION, halts_while_out, lines_down, stations, weather_moves

from netrel import InputError, MethodError, ModelWarning, Value
from netrel.markov import (
    Chain,
    explore_truncated,
    region,
    truncate,
    truncate_sequentially,
    truncated,
)


def queue(count):
    """Failures without end, and one crew: the steady state is 0.9 * 0.1**count."""
    return {count + 1: 0.1, max(count - 1, 0): 1.0}


def random_chain(rng):
    size = int(rng.integers(3, 14))
    ring = rng.permutation(size).tolist()
    pairs = [*zip(ring, [*ring[1:], ring[0]], strict=True)]
    pairs += rng.integers(size, size=(2 * size, 2)).tolist()
    rates = {(a, b): 10 ** rng.uniform(-2, 1) for a, b in pairs if a != b}
    rarity = 10.0 ** -rng.integers(0, 9)
    rates = {(a, b): rate * (rarity if b > a else 1) for (a, b), rate in rates.items()}
    return Chain(rates, states=range(size))


def longest_time_outside(chain, kept):
    outside = np.setdiff1d(chain.states, kept)
    block = chain.generator.toarray()[np.ix_(outside, outside)]
    return 1.001 * np.linalg.solve(-block, np.ones(len(outside))).max(initial=0)


def holds(bounds, exact):
    return bounds.kind == "bounds" and bounds.lower <= exact <= bounds.upper


@pytest.mark.parametrize("seed", range(60))
def test_bounds_hold_the_whole_chains_answers(seed):
    rng = np.random.default_rng(seed)
    chain = random_chain(rng)
    rule = {"failures": int, "max_failures": int(rng.integers(len(chain)))}
    if seed % 2:
        rule = {"min_probability": 10 ** rng.uniform(-9, -1)}
    cut = truncate(chain, **rule)
    rates = chain.rates
    explored = explore_truncated(
        0,
        lambda state: {b: rate for (a, b), rate in rates.items() if a == state},
        time_outside=longest_time_outside(chain, cut.states),
        **rule,
    )
    assert set(explored.states) == set(cut.states)
    for each in (cut, explored):
        lower, upper = each.steady_state_bounds()
        exact = chain.steady_state()[list(each.states)]
        assert np.all((lower <= exact) & (exact <= upper))
        assert np.all(each.approximate_steady_state() > 0)
    for _ in range(5):
        inside = set(np.flatnonzero(rng.random(len(chain)) < 0.4).tolist())
        assert holds(cut.probability(inside), min(1, chain.probability(inside)))
        assert holds(explored.probability(inside.__contains__), min(1, chain.probability(inside)))
        assert holds(cut.frequency(inside), chain.frequency(inside))


def test_an_infinite_chain_is_bounded_by_its_net_repair_rate():
    cut = explore_truncated(0, queue, failures=int, max_failures=40, net_repair_rate=0.9)
    bounds = cut.probability(lambda count: count >= 30)
    assert holds(bounds, 1e-30)
    assert bounds.upper / bounds.lower < 1 + 1e-7
    assert cut.approximate_frequency(lambda count: count >= 3) == pytest.approx(0.9e-3)
    assert json.loads(json.dumps(cut.to_dict()))["states"] == 41


def test_a_chain_too_long_for_the_quick_bound_still_has_close_bounds(monkeypatch):
    monkeypatch.setattr(truncated, "_MAX_WORK", 0)
    chain = Chain.explore(0, lambda count: queue(count) if count < 150 else {149: 1})
    cut = truncate(chain, failures=int, max_failures=9)
    assert holds(cut.probability(range(3, 151)), 1e-3)
    assert 1e-10 < cut.missing < 2e-9


def test_thirty_lines_under_one_weather_are_never_built():
    start, moves = weather_moves([(0.1, 5)] * 30, 0.2)
    cut = explore_truncated(start, moves, failures=lines_down, max_failures=2, net_repair_rate=0.5)
    bounds = cut.probability(lambda state: state[1][0])
    alone = Chain.explore(*weather_moves([(0.1, 5)], 0.2))
    assert len(cut.states) == 2 * (1 + 30 + math.comb(30, 2))
    assert holds(bounds, alone.probability(lines_down))
    assert bounds.upper / bounds.lower < 1.01


def test_truncation_by_probability_keeps_the_likely_states():
    assert explore_truncated(0, queue, min_probability=2e-9).states == tuple(range(9))
    both = explore_truncated(0, queue, min_probability=2e-9, failures=int, max_failures=3)
    assert both.states == (0, 1, 2, 3)


def test_a_brief_state_does_not_hide_the_long_one_after_it():
    chain = Chain({("up", "switching"): 1e-4, ("switching", "repair"): 1e6, ("repair", "up"): 0.1})
    assert "repair" in truncate(chain, min_probability=1e-6).states


def test_states_are_restored_where_truncation_would_make_an_absorbing_class():
    # The crew comes only for three failures; until then the weather alone moves on.
    def moves(state):
        storm, count = state
        yield (not storm, count), 1
        yield (storm, count + 1), 0.01
        yield (storm, 0), 10 * (count >= 3)

    cut = explore_truncated((False, 0), moves, failures=lambda state: state[1], max_failures=1)
    assert set(cut.restored) == {(storm, count) for storm in (False, True) for count in (2, 3)}
    assert cut.approximate_probability(lambda state: state[1] == 1) == pytest.approx(1 / 3, 1e-3)
    assert "4 restored" in str(cut)


def test_a_chain_that_truly_never_returns_is_refused():
    with pytest.raises(MethodError, match="never returns from state 2"):
        truncate(Chain({(0, 1): 1, (1, 0): 1, (1, 2): 1}), failures=int, max_failures=1)
    with pytest.raises(MethodError, match="never returns from state 3"):
        explore_truncated(0, lambda count: {min(count + 1, 3): 1}, failures=int, max_failures=1)


def test_nothing_truncated_passes_for_exact():
    cut = explore_truncated(0, queue, failures=int, max_failures=3)
    assert not isinstance(cut.approximate_probability([0]), Value)
    assert cut.missing is None
    assert "error unknown" in str(cut)
    for question in (cut.probability, cut.frequency):
        with pytest.raises(MethodError, match="approximate_"):
            question([0])
    assert truncate(STATION, min_probability=0).probability(["up"]).kind == "bounds"


@pytest.mark.parametrize("merge", [False, True])
def test_sequential_truncation_agrees_with_the_whole_chain(merge):
    whole = stations(4)
    options = {"dependence": halts_while_out, "merge": merge, "time_outside": 10}
    uncut, cut = (
        truncate_sequentially([STATION] * 4, min_probability=least, **options)
        for least in (0, 1e-6)
    )
    assert len(cut.states) < len(uncut.states) == (25 if merge else len(whole))

    def blocked(state):
        return "out" in state

    exact = whole.probability(blocked)
    assert uncut.approximate_probability(blocked) == pytest.approx(exact, rel=1e-10)
    assert abs(cut.approximate_probability(blocked) - exact) < cut.missing < exact / 2
    assert holds(cut.probability(blocked), exact)


def test_sequential_truncation_of_unlike_independent_parts():
    parts = [Chain({(0, 1): 0.001 * number, (1, 0): 1}) for number in range(1, 13)]
    cut = truncate_sequentially(parts, min_probability=1e-7, time_outside=3)
    assert len(cut.states) < 2**12 / 5
    assert holds(cut.probability(lambda state: state[0]), 0.001 / 1.001)
    assert cut.missing < 1e-4


def test_parts_that_are_not_interchangeable_are_not_merged():
    unit = Chain({(0, 1): 0.1, (1, 0): 1})
    with pytest.raises(InputError, match="identical"):
        truncate_sequentially([unit, STATION], min_probability=0, merge=True)
    with pytest.raises(InputError, match=r"states \(0, 1\) and \(1, 0\) cannot be merged"):
        truncate_sequentially(
            [unit] * 2, min_probability=0, merge=True, dependence=lambda _, place, to: 1 + place
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say what to keep"),
        ({"max_failures": 2}, "needs failures="),
        ({"failures": int, "max_failures": -1}, "negative"),
        ({"failures": lambda count: count + 2, "max_failures": 1}, "the start"),
        ({"min_probability": 2}, "between 0 and 1"),
        ({"min_probability": 0, "max_states": 50}, "more than 50 states"),
        ({"min_probability": 1e-3, "net_repair_rate": 1}, "needs failures="),
        ({"min_probability": 1e-3, "failures": int, "net_repair_rate": 1}, "too high.* 0.9"),
        ({"min_probability": 1e-3, "time_outside": 0.5}, "too short"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        explore_truncated(0, queue, **options)


def test_a_negative_rate_and_a_state_left_out_are_refused():
    with pytest.raises(InputError, match="from 0 to 1: the rate -1 is negative"):
        explore_truncated(0, lambda count: {1: -1}, min_probability=0.1)
    with pytest.raises(InputError, match="unknown state 9"):
        explore_truncated(0, queue, min_probability=0.01).approximate_probability([9])


def test_at_the_time_limit_the_bounds_so_far_still_hold(monkeypatch):
    monkeypatch.setattr(region, "_SECONDS", -1)
    with pytest.warns(ModelWarning, match="time ran out"):
        cut = explore_truncated(0, queue, min_probability=1e-9, time_outside=1 / 0.9)
    assert holds(cut.probability([0]), 0.9)
