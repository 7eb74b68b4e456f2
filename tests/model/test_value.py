import pickle
import random

import pytest

from netrel import Value


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Value.exact(0.1 + 0.2), "0.3"),
        (Value.exact(1e-30), "1e-30"),
        (Value.exact(1 - 1e-14), "0.99999999999999"),
        (Value.bounds(0.123456, 0.127891), "0.1234 to 0.1279"),
        (Value.bounds(0, 1), "0 to 1"),
        (Value(0.123456, 0.121, 0.126, 0.0012, "estimate"), "0.1235 +- 0.0012"),
        (Value(0, 0, 0.003, 0, "estimate"), "0 to 0.003 (95%)"),
    ],
)
def test_prints_the_digits_it_can_vouch_for(value, text):
    assert str(value) == f"{value}" == text


def test_printed_bounds_contain_the_true_ones():
    rng = random.Random(1)
    for _ in range(500):
        lower = 10 ** rng.uniform(-30, 0)
        upper = lower * (1 + 10 ** rng.uniform(-16, 1))
        low, high = map(float, str(Value.bounds(lower, upper)).split(" to "))
        assert low <= lower <= upper <= high


def test_is_a_frozen_float_that_pickles():
    value = Value.bounds(0.25, 0.75)
    assert float(value) == 0.5
    assert pickle.loads(pickle.dumps(value)).to_dict() == value.to_dict()
    with pytest.raises(AttributeError):
        value.lower = 0
