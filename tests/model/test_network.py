import math
from fractions import Fraction

import numpy as np
import pytest

from netrel import Connected, Flow, InputError, ModelWarning, Network


@pytest.fixture
def net():
    net = Network()
    net.add_link("north", "south", 0.1, availability=0.9, name="line")
    net.add_link("north", "south", {0: 0.1, 1: 0.2, 2: 0.7}, name="pipe")
    net.add_supply("north", 40, availability=0.97, name="unit")
    net.add_demand("south", {30: 0.7, 45: 0.3}, name="town")
    return net


def possible(part):
    return [state.amount for state in part.states if state.probability]


@pytest.mark.parametrize("kind", ["link", "supply"])
@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"availability": 1.2}, "not between 0 and 1"),
        ({"unavailability": -0.1}, "not between 0 and 1"),
        ({"availability": 99.9}, "write 0.999"),
        ({"availability": math.nan}, "NaN"),
        ({"availability": "0.9"}, "not a number"),
        ({"capacity": math.nan}, "NaN"),
        ({"capacity": -1}, "negative"),
        ({"capacity": {-1: 0.5, 1: 0.5}}, "negative"),
        ({"capacity": {0: 0.5, 1: 0.4}}, "sum to 0.9"),
        ({"capacity": {}}, "sum to 0"),
        ({"capacity": {0: -0.5, 1: 1.5}}, "not between 0 and 1"),
        ({"capacity": {0: math.nan, 1: 1}}, "NaN"),
        ({"capacity": {0: 0.5, 1: 0.5}, "availability": 0.9}, "contradictory"),
        ({"availability": 0.9, "unavailability": 0.2}, "contradictory"),
        ({"availability": 0.9, "mttf_hours": 99, "mttr_hours": 1}, "contradictory"),
        ({"mttf_hours": 99, "repair_hours": 2, "mttr_hours": 1}, "contradictory"),
        ({"mttf_hours": 99, "failures_per_year": 2, "mttr_hours": 1}, "contradictory"),
        ({"failures_per_year": 2}, "give repair_hours"),
        ({"failures_per_year": -2, "repair_hours": 1}, "negative"),
        ({"availabilty": 0.9}, "did you mean 'availability'"),
    ],
)
def test_bad_data_names_the_element_and_changes_nothing(kind, keywords, cause):
    net = Network()
    place = ("a", "b") if kind == "link" else ("a",)
    with pytest.raises(InputError, match=f"{kind} 'X'.*{cause}"):
        getattr(net, f"add_{kind}")(*place, name="X", **keywords)
    assert net == Network()


@pytest.mark.parametrize("amount", [-1, math.nan, math.inf, None, {1: 0.5}])
def test_bad_demand(amount):
    with pytest.raises(InputError, match="demand 'D1'"):
        Network().add_demand("a", amount)


@pytest.mark.parametrize(
    "keywords",
    [
        {"availability": 0.99},
        {"availability": np.float32(0.99)},
        {"unavailability": 0.01},
        {"availability": 0.99, "unavailability": 0.01},
        {"mttf_hours": 990, "mttr_hours": 10},
        {"failures_per_year": 8760 / 990, "repair_hours": 10},
        {"failures_per_year": 8760 / 990, "mttr_hours": 10},
        {"unavailability": 0.01, "repair_hours": 10},
    ],
)
def test_every_spelling_gives_the_same_states(keywords):
    net = Network()
    net.add_link("a", "b", 5, **keywords)
    net.add_supply("a", 5, **keywords)
    net.add_node("a", **keywords)
    chances = [[state.probability for state in part.states] for part in net.components()]
    assert chances == [pytest.approx([0.01, 0.99], rel=1e-14)] * 3


@pytest.mark.parametrize("availability", [0, 1, 0.0, 1.0, np.int64(1)])
def test_certain_availability(availability):
    net = Network()
    name = net.add_link("a", "b", 5, availability=availability)
    assert possible(net.links[name]) == [5 * availability]


def test_tiny_chances_keep_their_digits():
    net = Network()
    net.add_node("a", unavailability=1e-30)
    net.add_node("b", availability=0.999999999)
    assert [node.states[0].probability for node in net.nodes.values()] == [1e-30, 1e-9]


def test_node_outage_cannot_be_restated_differently():
    net = Network()
    net.add_node("a", availability=0.9)
    with pytest.raises(InputError, match="node 'a': contradictory"):
        net.add_node("a", availability=0.8)


def test_names(net):
    with pytest.raises(InputError, match="a link has this name"):
        net.add_supply("north", name="line")
    with pytest.raises(InputError, match="unknown node 'nroth'; did you mean 'north'"):
        net.find_node("nroth")
    net.add_node(7)
    assert net.find_node("7") == 7
    with pytest.warns(ModelWarning, match="two different nodes"):
        net.add_node("7")


def test_bad_criteria():
    with pytest.raises(InputError, match="source and sink are both 's'"):
        Flow("s", "s", 1)
    with pytest.raises(InputError, match="demand -1 is negative"):
        Flow("s", "t", -1)
    with pytest.raises(InputError, match="'s' is named twice"):
        Connected("s", "s")


def test_modified_holds_parts_and_leaves_the_original(net):
    before = net.copy()
    down = net.modified(failed=["line", "pipe", "town", "north"])
    parts = down.links["line"], down.links["pipe"], down.demands["town"], down.nodes["north"]
    assert [possible(part) for part in parts] == [[0], [0], [45], [0]]
    up = net.modified(working=["pipe", "unit", "town"])
    parts = up.links["pipe"], up.supplies["unit"], up.demands["town"]
    assert [possible(part) for part in parts] == [[2], [40], [30]]
    assert net == before


def test_modified_scales_exactly(net):
    scaled = net.modified(rating_scale=3, supply_scale=Fraction(1, 3), demand_scale=1.1)
    assert possible(scaled.links["line"]) == [0, Fraction(3, 10)]
    assert possible(scaled.supplies["unit"]) == [0, Fraction(40, 3)]
    assert possible(scaled.demands["town"]) == [Fraction(99, 2), 33]
    assert possible(net.modified(rating_scale=0).links["pipe"]) == [0]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"failed": ["lin"]}, "did you mean 'line'"),
        ({"failed": "line", "working": "line"}, "both failed and working"),
        ({"demand_scale": -1}, "demand_scale -1 is negative"),
    ],
)
def test_bad_modifications(net, keywords, cause):
    with pytest.raises(InputError, match=cause):
        net.modified(**keywords)
