"""The data of DC power flow, in the model and in every format that is written."""

import pytest

import netrel as nr


def grid(**stated):
    net = nr.Network(**stated)
    net.add_link("a", "b", 90, reactance=-0.1, tap=1.03, phase_shift_degrees=-2.5, availability=0.9)
    net.add_supply("a", 80, minimum=12.5, availability=0.95)
    net.add_demand("b", 40)
    return net


def test_round_trips(tmp_path):
    for target, net in (("net.json", grid(base_mva=10)), ("folder", grid())):
        nr.write(net, tmp_path / target)
        assert nr.read(tmp_path / target) == net
        assert nr.Network.from_networkx(net.to_networkx()) == net


def test_tables_refuse_a_base_that_they_would_lose(tmp_path):
    with pytest.raises(nr.InputError, match="base_mva"):
        nr.write(grid(base_mva=10), tmp_path / "folder")


def test_the_minimum_is_scaled_with_the_supply():
    assert grid().modified(supply_scale=0.1).supplies["G1"].minimum == 1.25


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: grid(base_mva=0), "base_mva is 0"),
        (lambda: grid().add_link("a", "b", tap=0), "'L2'.*tap 0"),
        (lambda: grid().add_supply("a", 5, minimum=6), "'G2'.*minimum 6 is above"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(nr.InputError, match=message):
        build()
