import math

import numpy as np
import pytest
from singh_billinton import (
    STATION,
    TABLE_5_1,
    halts_while_out,
    lines_down,
    station_counts,
    stations,
    weather_moves,
)

import netrel as nr
from netrel import markov
from netrel.markov import Chain
from netrel.model.processes import module_processes

TABLE_5_2A = {
    (0.2, 5): [0.998576, 0.284518e-3, 0.173558e-6, 0.354657e-9, 0.122932e-11, 0.509552e-14],
    (0.2, 10): [0.997154, 0.568107e-3, 0.531820e-6, 0.123808e-8, 0.535826e-11, 0.302236e-13],
    (0.2, 22.5): [0.993611, 0.127351e-2, 0.213447e-5, 0.595186e-8, 0.287183e-10, 0.198045e-12],
    (0.8, 5): [0.998598, 0.277285e-3, 0.158411e-5, 0.181082e-7, 0.262773e-9, 0.439865e-11],
    (0.8, 10): [0.997203, 0.551913e-3, 0.366977e-5, 0.517200e-7, 0.985960e-9, 0.227601e-10],
    (0.8, 22.5): [0.993729, 0.123463e-2, 0.960027e-5, 0.157760e-6, 0.368171e-8, 0.108524e-9],
}
TABLE_5_3C = {
    (2, 0, 0, 0): 0.991051,
    (1, 1, 0, 0): 0.495525e-2,
    (1, 0, 1, 0): 0.992536e-5,
    (1, 0, 0, 1): 0.396420e-2,
    (0, 2, 0, 0): 0.618994e-5,
    (0, 1, 1, 0): 0.165058e-7,
    (0, 1, 0, 1): 0.990308e-5,
    (0, 0, 1, 1): 0.132036e-7,
    (0, 0, 0, 2): 0.396090e-5,
}
TABLE_5_3F = {
    (3, 0, 0, 0): 0.986606,
    (2, 1, 0, 0): 0.739954e-2,
    (2, 0, 1, 0): 0.148435e-4,
    (2, 0, 0, 1): 0.591964e-2,
    (1, 2, 0, 0): 0.184865e-4,
    (1, 1, 0, 1): 0.295760e-4,
    (1, 0, 0, 2): 0.118294e-4,
    (1, 1, 1, 0): 0.493508e-7,
    (0, 3, 0, 0): 0.153901e-7,
    (0, 2, 0, 1): 0.369310e-7,
    (0, 1, 0, 2): 0.295407e-7,
    (1, 0, 1, 1): 0.394773e-7,
    (0, 2, 1, 0): 0.461670e-10,
    (0, 1, 1, 1): 0.738569e-10,
    (0, 0, 1, 2): 0.295387e-10,
    (0, 0, 0, 3): 0.787643e-8,
}
# Table 5.4 differs in these rows only, and in two states that the rule on failures forbids.
TABLE_5_4_RAREST = {
    (0, 2, 1, 0): 0.461824e-10,
    (0, 1, 1, 1): 0.738538e-10,
    (0, 0, 1, 2): 0.295264e-10,
}


def by_state(chain):
    return dict(zip(chain.states, chain.steady_state(), strict=True))


def printed(table, rel):
    return pytest.approx(table, rel=rel, abs=0)


def check_table_5_1(chain, pairs_down):
    found = markov.equivalent_rates(chain, pairs_down).probabilities
    assert found == printed(TABLE_5_1, 5e-6)
    longer = {(0, 1): 5.6773230e-4, (1, 1): 2.3385793e-6, (2, 2): 9.6182442e-12}
    assert {key: found[key] for key in longer} == printed(longer, 3e-8)


def test_table_5_1_lumps_32_states_to_18():
    whole = Chain.explore(*weather_moves([(1, 10)] * 2 + [(0.5, 5)] * 2, 0.2))
    lumped = markov.lump(whole, lambda state: (state[0], sum(state[1][:2]), sum(state[1][2:])))
    assert (len(whole), len(lumped)) == (32, 18)
    assert len(markov.lump(whole, lines_down, refine=True)) == 18
    check_table_5_1(lumped, lambda state: state[1:])
    assert not markov.is_mergeable(lumped, lambda state: state[1:])


def test_the_weather_dataset_gives_table_5_1():
    (process,) = module_processes(nr.datasets.load("weather"))

    def pairs_down(state):
        indices = zip(process.parts, process.indices(state), strict=True)
        down = {part.name for part, index in indices if part.states[index].amount == 0}
        return len(down & {"3", "4"}), len(down & {"1", "2"})

    assert len(process.chain()) == 32
    assert len(markov.lump(process.chain(), pairs_down, refine=True)) == 18
    check_table_5_1(process.chain(), pairs_down)
    cut_off = sum(chance for down, chance in TABLE_5_1.items() if 2 in down)
    assert nr.reliability(nr.datasets.load("weather")).unreliability == printed(cut_off, 5e-6)


@pytest.mark.parametrize(("share", "hours"), TABLE_5_2A)
def test_table_5_2a(share, hours):
    whole = Chain.explore(*weather_moves([(0.5, hours)] * 5, share))
    lumped = markov.lump(whole, lambda state: (state[0], lines_down(state)))
    assert (len(whole), len(lumped)) == (64, 12)
    found = [lumped.probability([(False, k), (True, k)]) / math.comb(5, k) for k in range(6)]
    assert found == printed(TABLE_5_2A[share, hours], 1e-4)


@pytest.mark.parametrize(("share", "hours"), TABLE_5_2A)
@pytest.mark.parametrize("most", [1, 2, 3, 4])
def test_truncating_table_5_2_changes_little(share, hours, most):
    whole = Chain.explore(*weather_moves([(0.5, hours)] * 5, share))
    cut = markov.truncate(whole, failures=lines_down, max_failures=most)
    assert len(cut.states) == 2 * sum(math.comb(5, k) for k in range(most + 1))
    counts = np.array([lines_down(state) for state in whole.states])
    for down in range(most + 1):
        states = [state for state in cut.states if lines_down(state) == down]
        exact, bounds = whole.probability(states), cut.probability(states)
        assert cut.approximate_probability(states) == printed(exact, 2e-4)
        assert bounds.lower <= exact <= bounds.upper
    assert whole.probability(counts > most) < cut.missing < 20 * whole.probability(counts > most)


@pytest.mark.parametrize(("count", "table"), [(2, TABLE_5_3C), (3, TABLE_5_3F)])
def test_table_5_3_without_truncation(count, table):
    assert by_state(markov.lump(stations(count), station_counts)) == printed(table, 1e-5)


def test_the_rarest_rows_of_table_5_4():
    found = by_state(markov.lump(stations(3), station_counts))
    assert {key: found[key] for key in TABLE_5_4_RAREST} == printed(TABLE_5_4_RAREST, 1e-3)


def test_table_5_3f_by_sequential_truncation():
    # The book says 1e-5, but its Table 5.3D keeps the states down to 4e-6.
    cut = markov.truncate_sequentially(
        [STATION] * 3, min_probability=1e-6, dependence=halts_while_out, merge=True
    )
    found = zip(map(station_counts, cut.states), cut.approximate_steady_state(), strict=True)
    assert dict(found) == printed(TABLE_5_3F, 1e-5)


def three_lines(crews):
    """Example 5.1. Line 3 has the first call on a crew; lines 1 and 2 share what is left."""

    def moves(down):
        pair = down[0] + down[1]
        for line, (failure, repair) in enumerate([(0.01, 0.5), (0.01, 0.5), (0.002, 0.25)]):
            share = min(1, (crews - down[2]) / pair) if line < 2 and pair else 1
            after = (*down[:line], 1 - down[line], *down[line + 1 :])
            yield after, repair * share if down[line] else failure

    return Chain.explore((0, 0, 0), moves)


def pair_is_out(down):
    return down[0] and down[1], down[2]


def test_example_5_1_is_refused():
    with pytest.raises(nr.InputError, match=r"states \(0, 0, 0\) and \(1, 0, 0\) cannot be merged"):
        markov.lump(three_lines(crews=2), pair_is_out)
    assert len(markov.lump(three_lines(crews=2), lambda down: (down[0] + down[1], down[2]))) == 6


def test_equivalent_rates_of_example_5_1_survive_only_beside_an_independent_line():
    free, queued = (markov.equivalent_rates(three_lines(n), pair_is_out).rates for n in (3, 2))
    one_down = 2 * 0.01 / 0.5
    for third in (0, 1):
        assert free[(0, third), (1, third)] == pytest.approx(0.01 * one_down / (1 + one_down))
        assert free[(1, third), (0, third)] == pytest.approx(2 * 0.5)
    assert queued[(1, 1), (0, 1)] == pytest.approx(0.5)
    assert queued[(0, 1), (1, 1)] != pytest.approx(free[(0, 1), (1, 1)], rel=1e-3)
