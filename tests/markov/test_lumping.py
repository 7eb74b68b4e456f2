import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from netrel import InputError
from netrel.markov import Chain, coarsest_partition, equivalent_rates, is_mergeable, lump

PAIR = Chain({("ab", "a"): 1, ("ab", "b"): 1, ("a", "ab"): 9, ("b", "ab"): 9})


def from_rates(rates):
    return Chain.from_generator(rates - sparse.diags_array(rates.sum(axis=1)))


def planted(rng):
    """A small chain, and a copy in which each state has become a block of several."""
    count = rng.integers(2, 7)
    small = 10 ** rng.uniform(-12, 0, (count, count)) * (rng.random((count, count)) < 0.5)
    small += np.roll(np.eye(count), 1, axis=1) * 10 ** rng.uniform(-3, 0)
    np.fill_diagonal(small, 0)
    blocks = rng.permutation(np.repeat(np.arange(count), rng.integers(1, 6, count)))
    shares = rng.random((len(blocks),) * 2)
    shares /= shares @ (blocks[:, None] == blocks)
    large = shares * (small + np.eye(count))[np.ix_(blocks, blocks)]
    np.fill_diagonal(large, 0)
    return from_rates(sparse.csr_array(small)), from_rates(sparse.csr_array(large)), blocks


def slowly_refined(chain, labels):
    rates = chain.rates
    while True:
        into = [Counter() for _ in labels]
        for (origin, target), rate in rates.items():
            if labels[origin] != labels[target]:
                into[origin][labels[target]] += Fraction(rate)
        seen = {}
        keys = zip(labels, (frozenset(row.items()) for row in into), strict=True)
        finer = [seen.setdefault(key, len(seen)) for key in keys]
        if finer == labels:
            return finer
        labels = finer


@pytest.mark.parametrize("seed", range(40))
def test_a_planted_symmetry_is_found_and_keeps_the_answers(seed):
    rng = np.random.default_rng(seed)
    small, large, blocks = planted(rng)
    lumped = lump(large, blocks)
    assert lumped.rates == pytest.approx(small.rates, rel=1e-13, abs=0)
    order = list(lumped.states)
    for found, whole in [
        (lumped.steady_state(), large.steady_state()),
        (lumped.transient(3, order[0]), large.transient(3, 0)),
    ]:
        assert found == pytest.approx(np.bincount(blocks, whole)[order], rel=1e-8, abs=1e-30)
    coarsest = coarsest_partition(large, blocks == 0)
    assert is_mergeable(large, coarsest)
    assert len(set(zip(blocks, coarsest, strict=True))) == len(small)
    assert len(set(zip(blocks == 0, coarsest, strict=True))) == coarsest.max() + 1


@pytest.mark.parametrize("seed", range(40))
def test_a_slightly_broken_symmetry_is_refused(seed):
    _, large, blocks = planted(np.random.default_rng(seed))
    blocks = np.append(blocks, -1)
    odd, twin = np.flatnonzero(blocks == np.bincount(blocks[:-1]).argmax())[[0, -1]]
    chain = Chain({**large.rates, (odd, len(large)): 1e-30}, states=range(len(blocks)))
    assert is_mergeable(chain, blocks) == (odd == twin)
    refined = coarsest_partition(chain, blocks)
    assert np.count_nonzero(refined == refined[odd]) == 1


def test_the_coarsest_partition_is_that_of_exact_arithmetic():
    rng = np.random.default_rng(1)
    merged = 0
    for _ in range(300):
        size = int(rng.integers(2, 25))
        pairs = rng.integers(size, size=(rng.integers(1, 2 * size), 2)).tolist()
        rates = {(a, b): int(rng.integers(1, 3)) for a, b in pairs if a != b}
        chain, labels = Chain(rates, states=range(size)), rng.integers(2, size=size).tolist()
        expected = slowly_refined(chain, labels)
        assert coarsest_partition(chain, labels).tolist() == expected
        merged += len(set(labels)) < len(set(expected)) < size
    assert merged > 100


def test_a_tiny_rate_is_not_lost_beside_a_large_one():
    # 0 and 1 agree on block {2, ..., 6} to rounding, until 6 is split from it, and on 6 itself.
    rates = {(0, 6): 1, (1, 6): 1, (0, 2): 1e-20, (6, 7): 1}
    for order in ([0, 0, 1, 1, 1, 1, 1, 2], [[7], [2, 3, 4, 5, 6], [0, 1]]):
        blocks = coarsest_partition(Chain(rates, states=range(8)), order)
        assert blocks.tolist() == [0, 1, 2, 2, 2, 2, 3, 4]


def test_rounding_does_not_part_states():
    chain = Chain({("a", "x"): 0.1, ("a", "y"): 0.2, ("b", "x"): 0.3})
    assert len(lump(chain, lambda state: state in "ab")) == 2
    assert len(lump(chain, lambda state: state in "ab", refine=True)) == 2


def test_a_long_chain_that_splits_one_state_at_a_time():
    size = 100_001
    line = sparse.diags_array([np.ones(size - 1)] * 2, offsets=[-1, 1]).tocsr()
    places = np.arange(size)
    blocks = coarsest_partition(from_rates(line), places == size // 2)
    assert np.array_equal(blocks, np.minimum(places, size - 1 - places))


@pytest.mark.parametrize(
    ("partition", "names"),
    [
        (len, (2, 1)),
        ([{"b", "a"}, ["ab"]], (("a", "b"), ("ab",))),
        ([("ab",), ("a", "b")], (("ab",), ("a", "b"))),
        ({"both": ["ab"], "one": ["a", "b"]}, ("both", "one")),
        ({"a": 1, "b": 1, "ab": 2}, (2, 1)),
        ([(1, 1), (0, 1), (0, 1)], ((1, 1), (0, 1))),
        (np.array([7, 3, 3]), (7, 3)),
    ],
)
def test_each_form_of_partition(partition, names):
    lumped = lump(PAIR, partition)
    assert tuple(lumped.states) == names
    assert sorted(lumped.rates.values()) == [2, 9]
    assert tuple(lump(PAIR, partition, refine=True).states) == ("ab", "a")


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        ([["ab", "a"], ["b"]], r"states 'ab' and 'a' cannot be merged.*\('b',\) are 1 and 0"),
        ([["ab"], ["a"]], "leaves out state 'b'"),
        ({"ab": 0, "a": 1}, "leaves out state 'b'"),
        ([["ab", "a"], ["a", "b"]], "'a' is in two groups"),
        ([["ab", "a", "b"], []], "group 2 .* is empty"),
        ([["ab"], ["a", "b", "c"]], "unknown state 'c'"),
        ([0, 1], "2 entries for 3 states"),
        (list, "not hashable"),
        (3, "not a partition"),
    ],
)
def test_a_bad_partition_is_refused(partition, message):
    with pytest.raises(InputError, match=message):
        lump(PAIR, partition)


@pytest.mark.parametrize("seed", range(10))
def test_equivalent_rates_keep_probabilities_and_frequencies(seed):
    _, chain, _ = planted(np.random.default_rng(seed))
    labels = np.arange(len(chain)) % 3
    found = equivalent_rates(chain, labels)
    reduced = Chain({pair: float(rate) for pair, rate in found.rates.items()})
    for label, chance in found.probabilities.items():
        expected = chain.probability(labels == label), chain.frequency(labels == label)
        assert chance == pytest.approx(expected[0], rel=1e-10, abs=0)
        answers = reduced.probability([label]), reduced.frequency([label])
        assert answers == pytest.approx(expected, rel=1e-10, abs=0)
    assert "steady state only" in str(found)
    assert len(json.loads(json.dumps(found.to_dict()))["rates"]) == len(found.rates)


def test_a_block_that_is_left_for_good_has_no_equivalent_rates():
    found = equivalent_rates(Chain({("new", "up"): 1, ("up", "down"): 2, ("down", "up"): 3}), str)
    assert found.rates == {("up", "down"): 2, ("down", "up"): 3}
    assert found.probabilities["new"] == 0
