import numpy as np
import pytest
from scipy import sparse

import netrel as nr
from netrel.markov import DiscreteChain
from netrel.markov.stepping import follow

SINGH = [[0.3, 0.7], [0.4, 0.6]]


def test_singhs_draws_give_his_path():
    rows, path = sparse.csr_array(SINGH), np.zeros(10, np.int32)
    draws = np.array([0.947, 0.601, 0.655, 0.671, 0.791, 0.333, 0.345, 0.531, 0.478])
    follow(rows.indptr, rows.indices, rows.data, draws, path)
    assert path.tolist() == [0, 1, 1, 1, 1, 1, 0, 1, 1, 1]


def test_a_long_path_shows_the_probabilities_and_the_steady_state():
    matrix = np.array([[0.5, 0, 0.5], [0.1, 0.6, 0.3], [0, 1, 0]])
    chain = DiscreteChain(matrix, states="abc")
    path = chain.simulate(600_000, "b", rng=1)
    counts = np.bincount(3 * path[:-1] + path[1:], minlength=9).reshape(3, 3)
    assert path[0] == 1
    assert not counts[matrix == 0].any()
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(matrix, abs=0.007)
    assert chain.steady_state() == pytest.approx(np.linalg.matrix_power(matrix, 200)[0])
    assert np.array_equal(path, chain.simulate(600_000, "b", rng=1))


def test_the_start_is_drawn_from_the_steady_state():
    chain = DiscreteChain({("up", "down"): 0.5, ("up", "up"): 0.5, ("down", "down"): 1})
    assert chain.states == ("up", "down")
    assert chain.simulate(2).tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DiscreteChain({(0, 1): 0.7, (1, 0): 1}), "from 0 sum to 0.7"),
        (lambda: DiscreteChain([[1.5, -0.5], [0, 1]]), "1.5"),
        (lambda: DiscreteChain([[1, 0]]), "square"),
        (lambda: DiscreteChain(SINGH, states="abc"), "3 states"),
        (lambda: DiscreteChain(SINGH).simulate(2.5), "whole number"),
        (lambda: DiscreteChain(SINGH).simulate(10**12), "go on from"),
        (lambda: DiscreteChain(SINGH).simulate(5, 7), "unknown state"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nr.InputError, match=message):
        call()
