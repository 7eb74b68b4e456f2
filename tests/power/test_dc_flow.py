import itertools
import json
import math

import numpy as np
import pytest
from angle_lp import random_grid

import netrel as nr
from netrel.problem.state_tests import state_test
from netrel.runtime.compiled import Kernel


def pair(*links, demand=10, **supply):
    net = nr.Network()
    for link in links:
        net.add_link("a", "b", **link)
    net.add_supply("a", 100, **supply)
    net.add_demand("b", demand)
    return net


def test_moslehis_first_example_works_only_without_line_3():
    net = nr.datasets.load("moslehi1")
    without = nr.dc_flow(net, failed=["3"])
    assert without.works
    assert list(without.flows.values()) == pytest.approx([15, 20, 0, 35])
    assert not nr.dc_flow(net).works
    unlimited = nr.dc_flow(net.modified(rating_scale=10))
    assert list(unlimited.flows.values()) == pytest.approx([12.3, 22.7, 2.7, 35], abs=0.05)


def test_moslehis_second_example_works_exactly_when_line_1_is_up():
    net = nr.datasets.load("moslehi2")
    for failed in ([], ["1"], ["3"], ["1", "3"]):
        assert nr.dc_flow(net, failed=failed).works == ("1" not in failed)


def test_rbts_is_not_coherent():
    net = nr.datasets.load("rbts")
    state = nr.dc_flow(net, failed=["G8", "L1"])
    assert state.total_shedding == pytest.approx(6.395, abs=5e-4)
    assert str(state).startswith("6.395")
    assert json.loads(json.dumps(state.to_dict()))["flows"]["L6"] == pytest.approx(85)
    assert nr.dc_flow(net, failed=["G8", "L1", "L3"]).total_shedding == 0


@pytest.mark.slow
def test_all_states_of_rbts_give_the_known_probability():
    net = nr.datasets.load("rbts")
    test, parts = state_test(net, nr.DCSupplied()), list(net.components())
    states = np.indices([len(part.states) for part in parts], np.uint8).reshape(len(parts), -1).T
    failing = states[~test.works(states)]
    chances = np.ones(len(failing))
    for part, column in zip(parts, failing.T, strict=True):
        chances *= np.array([state.probability for state in part.states])[column]
    assert chances.sum() == pytest.approx(0.009761305839553, rel=1e-10)


def test_shedding_is_pro_rata_where_no_link_binds():
    net = nr.datasets.load("rbts")
    shedding = nr.dc_flow(net, failed=["G1", "G2"]).shedding
    assert shedding == pytest.approx({d.node: d.capacity * 25 / 185 for d in net.demands.values()})


def test_a_tap_and_a_shift_steer_the_flow():
    net = pair({"reactance": 0.1}, {"reactance": 0.1, "tap": 2, "phase_shift_degrees": 3})
    circling = 100 * math.radians(3) / 0.3
    expected = {"L1": 20 / 3 + circling, "L2": 10 / 3 - circling}
    assert nr.dc_flow(net).flows == pytest.approx(expected)


def test_a_tie_takes_all_the_flow_and_ties_share_it_freely():
    tie = {"reactance": 0, "capacity": 3}
    assert nr.dc_flow(pair(tie, {"reactance": 0.1})).flows == pytest.approx({"L1": 3, "L2": 0})
    assert nr.dc_flow(pair(tie, tie | {"capacity": 7})).works


def test_reactances_that_cancel_carry_nothing():
    assert nr.dc_flow(pair({"reactance": 0.1}, {"reactance": -0.1})).total_shedding == 10


def test_an_island_with_no_dispatch_blacks_out_alone():
    for capacity, minimum in itertools.product((5, None), (8, 20)):
        net = pair({"reactance": 0.1, "capacity": capacity}, minimum=minimum)
        net.add_supply("c", 4)
        net.add_demand("c", 5)
        net.add_supply("idle", 9, minimum=2)
        expected = {"b": 0 if (capacity, minimum) == (None, 8) else 10, "c": 1}
        assert nr.dc_flow(net).shedding == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(40))
def test_the_dispatch_balances_at_every_node(seed):
    net = random_grid(np.random.default_rng(seed), "dc")
    state = nr.dc_flow(net, failed=["L1"])
    surplus = dict.fromkeys(net.nodes, 0) | state.shedding
    for name, link in net.links.items():
        assert abs(state.flows[name]) <= link.states[-1].amount + 1e-9
        surplus[link.source] -= state.flows[name]
        surplus[link.target] += state.flows[name]
    for name, unit in net.supplies.items():
        output = state.outputs[name]
        assert output == 0 or (unit.minimum or 0) - 1e-9 <= output <= unit.states[-1].amount + 1e-9
        surplus[unit.node] += output
    for demand in net.demands.values():
        surplus[demand.node] -= demand.states[-1].amount
    assert surplus == pytest.approx(dict.fromkeys(net.nodes, 0), abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_plain_python_gives_the_same_digits_as_the_kernels(seed, monkeypatch):
    cancelling = pair({"reactance": 0.1}, {"reactance": -0.1})
    net = random_grid(np.random.default_rng(seed), "dc") if seed else cancelling
    expected = nr.dc_flow(net).to_dict()
    monkeypatch.setattr(Kernel, "__call__", Kernel._interpret)
    monkeypatch.setattr(Kernel, "interpreted_seconds", 0.0)
    assert nr.dc_flow(net).to_dict() == expected


def test_links_that_dc_flow_cannot_take_are_named():
    with pytest.raises(nr.InputError, match=r"link 'L2' .* no reactance"):
        nr.dc_flow(pair({"reactance": 1}, {}))
    with pytest.raises(nr.MethodError, match=r"link 'L1' .* directed"):
        nr.dc_flow(pair({"reactance": 1, "directed": True}))
