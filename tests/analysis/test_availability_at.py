import math

import full_chain
import pytest
from scipy.linalg import expm

import netrel as nr

pytestmark = pytest.mark.filterwarnings("ignore::netrel.ModelWarning")


@pytest.mark.parametrize("seed", range(25))
def test_agrees_with_the_full_chain(seed):
    net, criterion = full_chain.random_problem(seed, most_states=150)
    states, rates = full_chain.whole_chain(net)
    rates[range(len(rates)), range(len(rates))] = -rates.sum(axis=1)
    works = full_chain.verdicts(net, criterion, states)
    for hours in (0, 7, 3000):
        result = nr.availability_at(net, criterion, hours=hours)
        assert result.unavailability.kind == "exact"
        expected = expm(rates * hours)[0, ~works].sum()
        assert result.unavailability == pytest.approx(expected, rel=1e-9, abs=1e-14)


def test_a_short_time_keeps_its_digits():
    pair = nr.System.k_out_of_n(1, {x: {"mttf_hours": 1e6, "mttr_hours": 10} for x in "ab"})
    result = nr.availability_at(pair, hours=1e-9)
    assert result.unavailability == pytest.approx(1e-30, rel=1e-9, abs=0)
    assert result.to_dict()["hours"] == 1e-9
    assert "exact" in str(result)


def test_a_chain_without_repair():
    wearing = {"chain": nr.markov.Chain({(1, 0): 0.5}), "time_unit": "hours"}
    result = nr.availability_at(nr.System.k_out_of_n(1, {"a": wearing}), hours=4)
    assert result.availability == pytest.approx(math.exp(-2), rel=1e-12)
    # In the long run the system is down whatever "b" does, but not yet.
    with pytest.raises(nr.InputError, match="'b' has probabilities but no rates"):
        nr.availability_at(nr.System.k_out_of_n(2, {"a": wearing, "b": 0.9}), hours=4)


def test_refusals():
    net = nr.datasets.load("rts79")
    with pytest.raises(nr.InputError, match="hours -1 is negative"):
        nr.availability_at(net, hours=-1)
    net.add_module(nr.SharedRepair(net.links, order="priority"))
    with pytest.raises(nr.MethodError, match="smaller modules"):
        nr.availability_at(net, hours=1)


@pytest.mark.parametrize(
    ("line", "unit"),
    [({"tap": 0.25}, {}), ({"phase_shift_degrees": 10}, {}), ({}, {"minimum": 150})],
)
def test_dc_data_count_at_a_time_as_in_the_long_run(line, unit):
    net, rates = nr.Network(base_mva=50), {"mttf_hours": 90, "mttr_hours": 10}
    net.add_link("s", "t", 60, reactance=0.1, **rates, **line)
    net.add_link("s", "t", 60, reactance=0.1, **rates)
    net.add_supply("s", 200, **rates, **unit)
    net.add_demand("t", 100)
    late = nr.availability_at(net, nr.DCSupplied(), hours=1e6).unavailability.value
    assert late == pytest.approx(nr.reliability(net, nr.DCSupplied()).unreliability.value)
    assert late == pytest.approx(1)
