"""Like components share their levels, and those that only look alike do not."""

import random
from fractions import Fraction
from operator import add

import pytest

import netrel as nr
from netrel.base.quantities import exact
from netrel.problem.statement import state_criterion
from netrel.problem.variables import FATAL, UNLIMITED, Tape, Variable


@pytest.mark.filterwarnings("ignore::netrel.ModelWarning")
def test_each_component_is_stated_with_its_own_states():
    net = nr.Network()
    tenths = 0.1, Fraction(0.1)  # equal in Python, but the float stands for 1/10
    for amount in (*tenths, 2):
        for stated in ({}, {"availability": 0.9}, {"availability": 0.8}):
            net.add_link(0, 1, amount, **stated)
            net.add_supply(0, amount, **stated)
        for capacity in (amount, {0: 0.25, amount: 0.75}, {amount: 0.25, 0: 0.75 - 1e-10}):
            net.add_link(0, 1, capacity)
            net.add_demand(1, capacity)
    for capacity in (*tenths, *({0: 0.5, amount: 0.5} for amount in tenths), 1e23, int(1e23)):
        net.add_link(0, 1, capacity)
    statement = state_criterion(net, nr.Supplied())
    for parts, sign in ((net.links, 1), (net.supplies, 1), (net.demands, -1)):
        for name, part in parts.items():
            variable = statement.variables[name]
            amounts = [sign * statement.amount(level) for level in variable.levels]
            assert list(zip(amounts, variable.probabilities, strict=True)) == list(part.states)


def capped(limit, level):
    return UNLIMITED if level >= limit else level


@pytest.mark.parametrize("with_conditionals", [False, True])
def test_remembered_levels_give_what_mapping_afresh_gives(with_conditionals):
    tape = Tape(with_conditionals=with_conditionals)
    for levels in ([0, 1, 2], [FATAL, 0, 2]):
        for probabilities in ([0.25, 0.25, 0.5], [0.5, 0.125, 0.375], [0.0, 0.5, 0.5]):
            for limit in (1, 2, 3):
                variable = Variable(levels, probabilities)
                (found,) = tape.map_each([variable], capped, limit)
                expected = tape.map(variable, lambda level, limit=limit: capped(limit, level))
                assert found.levels == expected.levels
                assert found.probabilities == expected.probabilities
                assert (found is variable) == (expected is variable)


def test_a_remembered_merge_keeps_the_probabilities_and_the_types_of_its_inputs():
    tape = Tape(with_conditionals=False)
    for kind, down in ((int, 0.25), (int, 0.5), (float, 0.25), (int, 0.0)):
        one, other = (Variable([kind(0), kind(2)], [down, 1 - down]) for _ in range(2))
        total = tape.merge(one, other, add)
        expected = {0: down**2, 2: 2 * down * (1 - down), 4: (1 - down) ** 2}
        assert dict(zip(total.levels, total.probabilities, strict=True)) == {
            level: probability for level, probability in expected.items() if probability
        }
        assert {type(level) for level in total.levels} == {kind}


def test_a_short_decimal_stands_for_what_was_written():
    rng = random.Random(1)
    for _ in range(3000):
        text = f"{rng.randrange(10 ** rng.randint(1, 15))}e-{rng.randint(0, 12)}"
        assert exact(float(text)) == Fraction(text)
