"""Results and systems in a notebook, as DataFrames and as dicts."""

import json
import xml.etree.ElementTree as ET

import pandas as pd
import pytest

import netrel as nr

NAME = "<b>&co</b>"
RESULTS = {
    "network": lambda net: net,
    "system": lambda _: nr.System.k_out_of_n(1, [NAME, "b"], availability=0.9),
    "reliability": nr.reliability,
    "frequency": nr.frequency,
    "adequacy": lambda net: nr.adequacy(net, nr.CopperPlate()),
    "interval": lambda net: nr.interval_availability(net, end_hours=5),
    "at a time": lambda net: nr.availability_at(net, hours=5),
    "distribution": lambda net: nr.flow_distribution(net, "s", ("t", 1)),
    "decomposition": nr.decompose,
    "cuts": nr.cut_sets,
    "vectors": nr.cut_vectors,
    "bounds": nr.bounds,
    "markov cuts": nr.markov_cuts,
    "polynomial": nr.reliability_polynomial,
    "dc flow": nr.dc_flow,
}


@pytest.fixture
def net():
    net = nr.Network()
    for name in (NAME, "L2"):
        net.add_link("s", ("t", 1), 5, name=name, reactance=0.1, mttf_hours=90, mttr_hours=10)
    net.add_supply("s", 10)
    net.add_demand(("t", 1), 4)
    return net


@pytest.mark.parametrize("kind", RESULTS)
def test_each_shows_and_converts(net, kind):
    result = RESULTS[kind](net)
    page = ET.fromstring(f"<div>{result._repr_html_()}</div>")
    assert page.find(".//b") is None
    assert "".join(page.itertext()).strip()
    assert isinstance(result.to_frame(), pd.DataFrame)
    assert len(result.to_frame()) > 0
    assert json.loads(json.dumps(result.to_dict()))


def test_the_frames_hold_the_figures(net):
    assert nr.reliability(net).to_frame().loc["unreliability", "upper"] == pytest.approx(0.01)
    assert nr.flow_distribution(net, "s", ("t", 1)).to_frame().loc[5, "value"] == pytest.approx(
        0.18
    )
    assert net.to_frame().loc[NAME, ["kind", "capacity"]].tolist() == ["link", 5]
    assert net.to_dict()["demands"] == [{"name": "D1", "node": ("t", 1), "amount": 4}]
    assert NAME in "".join(ET.fromstring(f"<i>{net._repr_html_()}</i>").itertext())
