"""Reductions on networks with structure, held against the engines without them."""

import gc
import math
import random

import pytest
import structures

import netrel as nr

pytestmark = pytest.mark.filterwarnings("ignore::netrel.ModelWarning")

UNREDUCED = {"reduce": False, "rtol": 0}
SEEDS = range(40)


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-300)


def criteria(net, seed):
    nodes = random.Random(seed).sample(list(net.nodes), 4)
    return [
        nr.Supplied(),
        nr.Flow(*nodes[:2], 2),
        nr.Connected(),
        nr.Connected(*nodes[:2]),
        nr.Connected(*nodes),
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_reliability_and_conditionals_are_unchanged(seed):
    net = structures.nested(seed)
    for criterion in criteria(net, seed):
        found = nr.reliability(net, criterion, conditionals=True, rtol=0)
        expected = nr.reliability(net, criterion, conditionals=True, **UNREDUCED)
        plain = nr.reliability(net, criterion, rtol=0)
        for result in (found, plain):
            assert result.unreliability == close(expected.unreliability), criterion
            assert result.reliability == close(expected.reliability), criterion
        for name, chances in expected.conditionals.items():
            assert found.conditionals[name] == close(chances), (criterion, name)


@pytest.mark.parametrize("seed", SEEDS)
def test_distributions_are_unchanged(seed):
    net = structures.nested(seed)
    source, sink = random.Random(seed).sample(list(net.nodes), 2)
    for question, nodes in (
        (nr.flow_distribution, (source, sink)),
        (nr.margin_distribution, [sink]),
    ):
        expected = question(net, *nodes, **UNREDUCED).pmf
        assert question(net, *nodes, rtol=0).pmf == close(expected)


@pytest.mark.slow
def test_the_random_structures_call_for_every_reduction():
    used = set()
    for seed in SEEDS:
        net = structures.nested(seed)
        for criterion in criteria(net, seed):
            used.update(nr.reliability(net, criterion).reductions)
    assert used == {
        "block modules",
        "hinged modules",
        "independent blocks",
        "injections on one node",
        "irrelevant links",
        "links that never limit",
        "parallel links",
        "radial links",
        "series links",
        "terminals of degree two",
    }


def test_a_long_radial_feeder():
    net = nr.Network()
    net.add_supply(0)
    for node in range(1, 3001):
        net.add_link(node - 1 - node % 3 // 2, node, capacity=4000, unavailability=1e-5)
        net.add_demand(node, 1)
    result = nr.reliability(net)
    assert result.method == "reduction"
    assert gc.isenabled()
    assert result.unreliability == close(-math.expm1(3000 * math.log1p(-1e-5)))


@pytest.mark.slow
def test_a_long_chain_of_bridges():
    net = nr.Network()
    for start in range(0, 900, 3):
        for tail, head in ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3)):
            net.add_link(start + tail, start + head, capacity=1, availability=0.9)
    for criterion in (nr.Connected(0, 900), nr.Flow(0, 900, 1)):
        assert nr.reliability(net, criterion).reliability == close(0.97848**300)


def test_a_long_ladder():
    """The recurrence follows which ends of the last rung the source reaches."""
    rungs, up, down = 1000, 0.999, 0.001
    net = nr.Network()
    for rung in range(rungs):
        net.add_link((rung, 0), (rung, 1), capacity=1, availability=up)
        for side in (0, 1) if rung else ():
            net.add_link((rung - 1, side), (rung, side), capacity=1, availability=up)
    both, near, far = up, down, 0.0
    for _ in range(rungs - 1):
        only_near, only_far = (both * down + near) * up, (both * down + far) * up
        both = both * up * up + (only_near + only_far) * up
        near, far = only_near * down, only_far * down
    ends = (0, 0), (rungs - 1, 1)
    for criterion in (nr.Connected(*ends), nr.Flow(*ends, 1)):
        assert nr.reliability(net, criterion).reliability == close(both + far)


def test_the_result_tells_what_solved_what():
    result = nr.reliability(nr.datasets.load("rts79"), rtol=1e-2)
    (core,) = result.cores
    assert (core.method, core.nodes, core.exact) == ("partition", 22, False)
    assert result.reductions["parallel links"] == 4
    assert "1 core of 22 nodes" in str(result)


def ample(seed):
    """Return a network in which every capacity and supply covers all the demands."""
    rng, net = random.Random(seed), nr.Network()
    for link in structures.nested(seed, links=11).links.values():
        stated = {"availability": rng.choice((0.9, 0.9, 1, 0)), "directed": link.directed}
        net.add_link(link.source, link.target, rng.choice((None, 7.5)), **stated)
    nodes = list(net.nodes)
    for node in rng.sample(nodes, 4):
        net.add_node(node, unavailability=rng.choice((0.1, 1e-30)))
    for node in rng.choices(nodes, k=rng.randint(1, 3)):
        net.add_supply(node, 7.5, availability=0.8)
    for node in rng.choices(nodes, k=3):
        net.add_demand(node, rng.choice((2.5, {0.1: 0.5, 2.5: 0.5}, {0: 0.5, 1: 0.5})))
    return net


@pytest.mark.parametrize("seed", SEEDS)
def test_ample_amounts_leave_a_question_of_connectivity(seed):
    found = nr.reliability(ample(seed), conditionals=True, rtol=0)
    expected = nr.reliability(ample(seed), conditionals=True, **UNREDUCED)
    assert found.unreliability == close(expected.unreliability)
    for name, chances in expected.conditionals.items():
        assert found.conditionals[name] == close(chances), name


def test_a_ring_with_ample_capacity_and_random_loads():
    size, down = 2000, 1e-4
    rng, net = random.Random(1), nr.Network()
    net.add_supply(0)
    for node in range(size):
        net.add_link(node, (node + 1) % size, 5000, unavailability=down)
        net.add_demand(node, {0.1: 0.5, round(rng.uniform(1, 2), 3): 0.5})
    result = nr.reliability(net)
    assert result.method == "reduction"
    assert gc.isenabled()
    assert result.reliability == close((1 - down) ** (size - 1) * (1 - down + size * down))


def test_a_loose_tolerance_pays_for_no_dear_module():
    net = nr.datasets.grid(4, capacity={0: 0.05, 1: 0.15, 2: 0.8})
    net.add_link(0, 15, 1, availability=0.9)
    (core,) = nr.reliability(net, nr.Flow(0, 15, 3), method="partition", rtol=0.1).cores
    assert not core.folded
    assert not core.exact


def test_a_link_that_never_limits_is_contracted_once_its_end_must_work():
    net = nr.Network()
    net.add_node(0, availability=0.8)
    net.add_link("source", 0, availability=0.9)
    net.add_link(0, 2)
    for pair in structures.BRIDGE[1:]:
        net.add_link(*pair, availability=0.9)
    result = nr.reliability(net, nr.Connected("source", 1))
    assert result.method == "reduction"
    assert result.reliability == close(0.9 * 0.8 * (1 - 0.1 * (1 - 0.99 * 0.9)))
