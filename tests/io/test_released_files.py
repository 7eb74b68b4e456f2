"""A file that a release saved opens, whole, in every later one. Never edit those in `data`."""

from pathlib import Path

import pytest

import netrel as nr

RELEASED = Path(__file__).parent / "data"


def everything():
    """Return a network with chains, modules of every kind and the data of DC flow."""
    rates = {"mttf_hours": 900, "mttr_hours": 10}
    chain = nr.markov.Chain({("up", "half"): 2, ("half", "down"): 4, ("down", "up"): 80})
    own = {"chain": chain, "time_unit": "years"}
    net = nr.Network("everything", description="all of version 1", base_mva=10)
    net.add_node((0, "x"), unavailability=1e-30)
    for _ in range(9):
        net.add_link("s", 7, 50, reactance=0.1, **rates)
    net.add_link(7, (0, "x"), {0: 0.1, 1 / 3: 0.9}, directed=True, name="multistate")
    net.add_link("s", (0, "x"), tap=1.05, phase_shift_degrees=-3, availability=0.99)
    net.add_supply("s", 400, minimum=20, failures_per_year=2, repair_hours=30)
    net.add_supply(7, {"up": 60, "half": 30, "down": 0}, **own)
    net.add_demand(7, {"up": 10, "half": 20, "down": 25.5}, **own)
    net.add_demand((0, "x"), {0.1: 0.25, 0.2: 0.75})
    net.add_module(nr.SharedRepair(["L1", "L2"], order="priority"))
    net.add_module(nr.CommonCause(["L3", "L4"], failures_per_year=0.1, repair_hours=48))
    net.add_module(nr.Weather(["L5", "L6"], normal_hours=200, storm_hours=1.5, storm_share=0.4))
    net.add_module(nr.Standby(["L7", "L8"], idle_share=0.1, start_failure=0.02))
    net.add_module(nr.Module(chain, {"half": {"L9": 25}, "down": {"L9": 0}}, time_unit="days"))
    return net


def test_version_1_with_modules():
    assert nr.read(RELEASED / "version1_modules.json") == everything()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["release_tables", "release.xlsx"])
def test_tables_with_blank_capacities_open_whole_and_without_a_word(name):
    net = nr.Network()
    net.add_node("hub", unavailability=1e-4)
    net.add_link("a", "hub", 175, failures_per_year=0.24, repair_hours=16, reactance=0.1)
    net.add_link("hub", "a", availability=0.99)
    net.add_link("hub", "Total", {0: 0.125, 1.5: 0.875}, directed=True, name="1")
    net.add_supply("a", 100, minimum=20, mttf_hours=950, mttr_hours=50, name="Total")
    net.add_supply("hub", availability=0.9)
    net.add_demand("hub", 40)
    net.add_demand("Total", 40)
    assert nr.read(RELEASED / name).to_dict() == net.to_dict()


def with_series_and_storage():
    """Return a network with what the second release added to tables, workbooks and JSON."""
    rates = {"mttf_hours": 900, "mttr_hours": 10}
    net = nr.Network()
    net.add_link("a", "b", 80, reverse_capacity=30, controllable=True, name="cable", **rates)
    net.add_link("a", "b", 50, reactance=0.1, name="line", data={"owner": "north"}, **rates)
    net.add_link("b", "c", 50, length_km=40, failures_per_km_year=0.01, repair_hours=8)
    net.add_supply("a", 100, name="wind", **rates)
    net.add_demand("c", 40, name="town")
    net.add_storage("b", 10, 40, name="battery", charge_efficiency=0.9, inflow=[0, 1, 2], **rates)
    net.add_series({"wind": [12, 100, 31], "town": [30, 40, 35]}, step_hours=0.5)
    net.add_maintenance("line", 0.5, 1)
    net.add_module(nr.RiskGroup(["cable", "line"], name="corridor", unavailability=1e-4))
    return net


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["series.json", "series_tables", "series.xlsx"])
def test_series_storage_and_risk_groups_open_whole(name):
    assert nr.read(RELEASED / name).to_dict() == with_series_and_storage().to_dict()


def with_scenarios():
    net = nr.Network()
    cables = [net.add_link("a", "b", availability=0.99) for _ in range(2)]
    net.add_module(nr.Scenarios({"calm": 0.99, "quake": 0.01}, {"quake": {cables[0]: 0.5}}))
    return net


def test_scenarios_open_whole():
    assert nr.read(RELEASED / "scenarios.json") == with_scenarios()
