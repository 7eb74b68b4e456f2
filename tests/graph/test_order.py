import math
import random
import subprocess
import sys
from itertools import combinations

import networkx as nx
import pytest

from netrel.graph.order import link_order


def width(ends, taken, pinned=()):
    before = {node for edge in taken for node in ends[edge]}
    after = {node for edge, pair in enumerate(ends) if edge not in taken for node in pair}
    return len(before & after - set(pinned))


def optimum(ends, growth):
    least = {frozenset(): 0}
    for size in range(1, len(ends) + 1):
        for taken in map(frozenset, combinations(range(len(ends)), size)):
            least[taken] = growth ** width(ends, taken) + min(least[taken - {e}] for e in taken)
    return least[frozenset(range(len(ends)))]


def shuffled(graph, seed):
    pick = random.Random(seed)
    index = dict(zip(graph, pick.sample(range(len(graph)), len(graph)), strict=True))
    ends = [(index[u], index[v]) for u, v in graph.edges()]
    pick.shuffle(ends)
    return len(graph), ends


@pytest.mark.parametrize("sweep_cost", [1e-9, 1e-4])
def test_widths_equal_a_recount_on_multigraphs(sweep_cost):
    pick = random.Random(1)
    for _ in range(150):
        count = pick.randint(1, 12)
        ends = [(pick.randrange(count), pick.randrange(count)) for _ in range(pick.randrange(25))]
        pinned = pick.sample(range(count), pick.randrange(min(count, 3)))
        order = link_order(count, ends, growth=3, sweep_cost=sweep_cost, pinned=pinned)
        assert sorted(order.edges) == list(range(len(ends)))
        widths = [width(ends, order.edges[: at + 1], pinned) for at in range(len(ends))]
        assert order.widths == widths
        assert order.seconds == pytest.approx(sweep_cost * sum(3**w for w in widths))


def test_small_graphs_come_near_the_optimum():
    ratios = []
    for seed in range(30):
        count, ends = shuffled(nx.gnm_random_graph(6 + seed % 3, 10, seed=seed), seed)
        ratios.append(link_order(count, ends, growth=3, sweep_cost=1).seconds / optimum(ends, 3))
    assert min(ratios) == 1
    assert max(ratios) < 1.2
    assert sum(ratios) / len(ratios) < 1.02


@pytest.mark.parametrize("cut_corners", [False, True])
@pytest.mark.parametrize("n", range(4, 21))
def test_a_shuffled_grid_gets_the_width_of_its_side(n, cut_corners):
    graph = nx.grid_2d_graph(n, n)
    for corner in [node for node in graph if cut_corners and graph.degree(node) == 2]:
        graph.add_edge(*graph[corner])
        graph.remove_node(corner)
    for seed in range(3):
        order = link_order(*shuffled(graph, seed), growth=3.5, sweep_cost=5e-3 / 3.5**n)
        assert max(order.widths) == n
        assert order.widths.count(n) <= 4 * n - 5  # as few as the sweep by diagonals has


def test_long_thin_graphs_stay_narrow():
    for graph, most in [
        (nx.path_graph(5000), 1),
        (nx.ladder_graph(3000), 2),
        (nx.star_graph(5000), 1),
        (nx.balanced_tree(2, 9), 9),
    ]:
        assert max(link_order(*shuffled(graph, 0), growth=3.5, sweep_cost=2e-8).widths) <= most


def test_the_search_is_repeatable_and_beats_the_quick_orders():
    graph = shuffled(nx.random_regular_graph(3, 60, seed=2), 0)
    first, second = (link_order(*graph, growth=3.5, sweep_cost=2e-8) for _ in range(2))
    assert first == second
    assert first.seconds < link_order(*graph, growth=3.5, sweep_cost=2e-18).seconds * 1e10 / 2


def test_the_prediction_does_not_overflow():
    order = link_order(*shuffled(nx.complete_graph(8), 0), growth=1e100, sweep_cost=1)
    assert 1e200 < order.seconds < math.inf


def test_a_cheap_sweep_does_not_load_numba():
    code = (
        "import sys; from netrel.graph.order import link_order;"
        "link_order(9, [(v, (v + 1) % 9) for v in range(9)], growth=3.5, sweep_cost=2e-8);"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
