"""Bad options, bad criteria and models that look like mistakes."""

import math
import warnings

import networkx as nx
import pytest

import netrel as nr

QUESTIONS = {
    "reliability": lambda net, **options: nr.reliability(net, **options),
    "flow": lambda net, **options: nr.flow_distribution(net, "plant", "town", **options),
    "margin": lambda net, **options: nr.margin_distribution(net, "town", **options),
}

every_question = pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)


def line(*availabilities):
    net = nr.Network()
    nodes = ["plant", *range(len(availabilities) - 1), "town"]
    for source, target, chance in zip(nodes, nodes[1:], availabilities, strict=False):
        net.add_link(source, target, 5, availability=chance)
    net.add_supply("plant", 5)
    net.add_demand("town", 3)
    return net


@every_question
@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("method", "fastest"),
        ("method", 3),
        ("rtol", -0.1),
        ("rtol", math.nan),
        ("rtol", "0.1"),
        ("time_limit", -1),
        ("time_limit", math.nan),
        ("time_limit", "10s"),
        ("workers", 0),
        ("workers", 1.5),
        ("workers", "2"),
        ("progress", "yes"),
    ],
)
def test_a_bad_option_is_named(ask, option, value):
    with pytest.raises(nr.InputError, match=option):
        ask(line(0.9, 0.9), **{option: value})


def test_a_misspelt_method_gets_a_suggestion():
    with pytest.raises(nr.InputError, match="'partition'"):
        nr.reliability(line(0.9), method="partiton")


@pytest.mark.parametrize(
    "ask",
    [
        lambda net: nr.reliability(net, nr.Flow("plant", "twon", 1)),
        lambda net: nr.reliability(net, nr.Flow("twon", "plant", 1)),
        lambda net: nr.reliability(net, nr.Connected("plant", "twon")),
        lambda net: nr.boxes(net, nr.Connected("twon")),
        lambda net: nr.flow_distribution(net, "plant", "twon"),
        lambda net: nr.margin_distribution(net, "twon"),
    ],
)
def test_an_unknown_node_gets_the_nearest_name(ask):
    with pytest.raises(nr.InputError, match="'twon'.*'town'"):
        ask(line(0.9, 0.9))


@pytest.mark.parametrize(
    "ask",
    [
        lambda net: nr.flow_distribution(net, 0, 0),
        lambda net: nr.flow_distribution(net, 0, "0"),
        lambda net: nr.reliability(net, nr.Flow(0, "0", 1)),
    ],
)
def test_source_equal_to_sink_is_refused(ask):
    with pytest.raises(nr.InputError, match="source and sink"):
        ask(line(0.9, 0.9))


@pytest.mark.parametrize("criterion", ["connected", ("plant", "town"), nr.Connected, 3])
def test_what_is_no_criterion_is_refused(criterion):
    with pytest.raises(nr.InputError, match="criterion"):
        nr.reliability(line(0.9), criterion)


@pytest.mark.parametrize("system", [None, "rts79", [("a", "b")]])
def test_what_is_no_network_is_refused(system):
    with pytest.raises(nr.InputError, match="(?i)network"):
        nr.reliability(system)


def test_an_empty_network_is_refused():
    with pytest.raises(nr.InputError):
        nr.reliability(nr.Network(), nr.Connected())


def test_supplied_without_a_demand_is_refused():
    net = nr.Network()
    net.add_link("s", "t", availability=0.9)
    with pytest.raises(nr.InputError, match="demand"):
        nr.reliability(net)


def test_at_least_refuses_nan():
    with pytest.raises(nr.InputError, match="NaN"):
        nr.flow_distribution(line(0.9), "plant", "town").at_least(math.nan)


@every_question
def test_a_network_in_which_nothing_can_fail_is_refused(ask):
    with pytest.raises(nr.InputError, match="fail"):
        ask(line(None, None))


@every_question
def test_links_without_outage_data_draw_one_warning_at_the_caller(ask):
    with pytest.warns(nr.ModelWarning, match="L2") as caught:
        ask(line(0.9, None, None))
    assert [warning.filename for warning in caught] == [__file__]


@every_question
def test_a_stated_availability_of_one_draws_no_warning(ask):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ask(line(0.9, 1))
    assert not caught


def test_firm_links_with_failing_supplies_are_a_fair_model():
    net = line(None, None)
    net.add_supply("town", 2, availability=0.9)
    net.add_demand("town", 4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert float(nr.reliability(net).reliability) == pytest.approx(0.9)


def test_a_networkx_graph_serves_as_a_network():
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 0.9, "availability")
    assert float(nr.reliability(graph, nr.Connected()).reliability) == pytest.approx(0.81)
