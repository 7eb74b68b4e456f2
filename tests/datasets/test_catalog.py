import csv
import itertools
import math

import networkx as nx
import pytest

import netrel as nr
from netrel import InputError, ModelWarning, datasets

EXAMPLES = {
    "bridge": 0.97848,
    "six_arc": 0.407295 + 0.20412,
    "lee": 0.7939539,
    "willie": 0.767637,
    "shogan": 13 / 32,
    "hagstrom": 0.9891,
    "hagstrom_regions": 0.9**3,
}


def total(parts):
    return sum(part.capacity for part in parts.values())


def listed_reliability(net):
    parts = list(net.components())
    working = 0.0
    for states in itertools.product(*(part.states for part in parts)):
        graph = nx.DiGraph()
        for part, state in zip(parts, states, strict=True):
            if part.kind == "link":
                arcs = [(part.source, part.target), (part.target, part.source)][: 2 - part.directed]
            else:
                arcs = [("from", part.node) if part.kind == "supply" else (part.node, "to")]
            for arc in arcs:
                before = graph.get_edge_data(*arc, default={"capacity": 0})["capacity"]
                graph.add_edge(*arc, capacity=before + state.amount)
        if nx.maximum_flow_value(graph, "from", "to") == graph.in_degree("to", weight="capacity"):
            working += math.prod(state.probability for state in states)
    return working


@pytest.mark.parametrize(("name", "expected"), EXAMPLES.items())
def test_examples_give_their_known_answers(name, expected):
    assert listed_reliability(datasets.load(name)) == pytest.approx(expected, rel=1e-12)


def test_three_shogan_blocks_give_the_printed_answer():
    assert nr.reliability(datasets.load("shogan3")).reliability == pytest.approx(6157 / 32768)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("rts79", (24, 38, 32, 3405, 2850)),
        ("rts96", (73, 120, 96, 3 * 3405, 3 * 2850)),
        ("rbts", (6, 9, 11, 240, 185)),
    ],
)
def test_power_systems_have_their_published_sizes(name, figures):
    net = datasets.load(name)
    counts = len(net.nodes), len(net.links), len(net.supplies)
    assert (*counts, total(net.supplies), total(net.demands)) == figures
    assert all(isinstance(node, str) for node in net.nodes)
    assert nx.is_connected(nx.Graph((link.source, link.target) for link in net.links.values()))


@pytest.mark.parametrize("name", ["rts79", "rbts"])
def test_power_systems_match_the_reference_tables(name, shared):
    def rows(table):
        return list(csv.reader((shared / "data" / name / table).read_text().splitlines()))[1:]

    net = datasets.load(name)
    for link_name, source, target, *figures in rows("branches.csv"):
        link = net.links[link_name]
        assert (link.source, link.target, link.directed) == (source, target, False)
        rate, hours = link.outage.stated["failures_per_year"], link.outage.mttr_hours
        assert [link.reactance, link.capacity, rate, hours] == list(map(float, figures))
    for unit_name, bus, *figures in rows("generators.csv"):
        unit = net.supplies[unit_name]
        found = [unit.node, unit.capacity, unit.outage.mttf_hours, unit.outage.mttr_hours]
        assert found == [bus, *map(float, figures)]
    loads = {bus: float(load) for bus, load in rows("buses.csv") if float(load)}
    assert {demand.node: demand.capacity for demand in net.demands.values()} == loads


def test_rts96_is_three_copies_of_rts79():
    one, three = datasets.load("rts79"), datasets.load("rts96")
    for kind, places in [("links", ["source", "target"]), ("supplies", ["node"])]:
        copies = itertools.product((100, 200, 300), getattr(one, kind).values())
        for (area, part), copy in zip(copies, getattr(three, kind).values(), strict=False):
            assert copy.attributes() == part.attributes()
            assert all(int(getattr(copy, at)) == area + int(getattr(part, at)) for at in places)


@pytest.mark.parametrize("name", datasets.names())
def test_each_dataset_names_its_source_and_has_outage_data(name):
    net = datasets.load(name)
    assert net.name == name
    assert "Source: " in net.description
    assert ("reconstructed" in net.description) == (
        "UCB/ERL" in net.description or name == "control"
    )
    parts = net.links.values() if isinstance(net, nr.Network) else net.components()
    assert all(part.has_outage_data for part in parts)


def test_each_load_is_a_new_copy():
    datasets.load("bridge").add_node("extra")
    assert "extra" not in datasets.load("Bridge").nodes


@pytest.mark.parametrize(("name", "hint"), [("rts97", "'rts"), ("grid", "'grid6'"), (7, "choose")])
def test_an_unknown_name_gets_a_hint(name, hint):
    with pytest.raises(InputError, match=f"unknown dataset.*{hint}"):
        datasets.load(name)


def test_an_unused_availability_warns_and_changes_nothing():
    with pytest.warns(ModelWarning, match="not used"):
        assert datasets.load("bridge", availability=0.5) == datasets.load("bridge")
