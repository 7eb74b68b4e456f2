"""Branches, and blocks that are taken as cores unseen, held against their definitions."""

import itertools
import math
import random
from collections import Counter

import listing
import networkx as nx
import pytest
from structures import BRIDGE

import netrel as nr
from netrel.engines.reduce.cores import reduce_problem
from netrel.engines.reduce.shapes import find_branches, is_core
from netrel.problem.statement import state_criterion
from netrel.problem.variables import Tape


def bridged(rng):
    """Replace edges of a ring with chords by bridges, so that no node has only two neighbours."""
    graph = nx.circular_ladder_graph(rng.randint(3, 5))
    for _ in range(rng.randint(0, 6)):
        names = [*rng.choice(list(graph.edges)), len(graph), len(graph) + 1]
        if rng.random() < 0.5:
            graph.remove_edge(*names[:2])
        graph.add_edges_from((names[a], names[b]) for a, b in BRIDGE)
    return graph


def cut_off(graph, special):
    """Return the nodes that two others can cut off from all the special ones."""
    nodes = set()
    for poles in itertools.combinations(graph, 2):
        for piece in nx.connected_components(nx.restricted_view(graph, poles, [])):
            if piece.isdisjoint(special):
                nodes |= piece
    return nodes


def test_the_branches_hold_all_that_two_nodes_cut_off():
    rng = random.Random(1)
    for _ in range(40):
        graph = bridged(rng)
        special = rng.sample(list(graph), rng.randint(3, 6))
        left, folded = graph.copy(), set()
        for poles, inner in find_branches({node: list(graph[node]) for node in graph}, special):
            assert nx.node_boundary(left, inner) == set(poles)
            left.remove_nodes_from(inner)
            left.add_edge(*poles)
            folded.update(inner)
        assert folded.isdisjoint(special)
        # A chain of branches between special nodes is left to the rule for series links.
        assert all(left.degree[node] == 2 for node in cut_off(graph, special) - folded)


@pytest.mark.filterwarnings("ignore::netrel.ModelWarning")
def test_no_reduction_applies_to_a_block_that_is_taken_as_a_core():
    rng, verdicts = random.Random(2), Counter()
    for _ in range(600):
        net, size = nr.Network(), rng.randint(3, 6)
        chords = (pair for pair in itertools.combinations(range(size), 2) if rng.random() < 0.6)
        for pair in {*chords, *itertools.pairwise(range(size)), (0, size - 1)}:
            net.add_link(*pair, rng.randint(1, 2), availability=0.9, directed=rng.random() < 0.02)
        ends = rng.sample(range(size), 3)
        criterion = rng.choice([nr.Flow(*ends[:2], rng.randint(1, 3)), nr.Connected(*ends)])
        block = state_criterion(net, criterion).problem
        verdicts[is_core(block)] += 1
        if is_core(block):
            tape, refusal = Tape(with_conditionals=False), lambda _: pytest.fail("a module")
            reduced = reduce_problem(block, tape, math.inf, refusal)
            assert not +reduced.counts
            assert [len(core.edges) for core in reduced.cores] == [len(block.edges)]
    assert min(verdicts.values()) > 100


@pytest.mark.parametrize("criterion", [nr.Flow(0, 6, 3), nr.Connected(0, 6)], ids=str)
def test_bridges_in_series_are_cores_with_the_conditionals_of_the_listing(criterion):
    net = nr.Network()
    for index, (start, pair) in enumerate(itertools.product((0, 3), BRIDGE)):
        names = start, start + 3, start + 1, start + 2
        net.add_link(*(names[at] for at in pair), 2, availability=0.9 - index / 50)
    found = nr.reliability(net, criterion, conditionals=True)
    assert [(core.links, core.folded) for core in found.cores] == [(5, False)] * 2
    assert found.unreliability == pytest.approx(listing.unreliability(net, criterion), rel=1e-12)
    for name, chances in listing.conditionals(net, criterion).items():
        assert found.conditionals[name] == pytest.approx(chances, rel=1e-12)
