import random
from dataclasses import replace

import numpy as np
import pytest
import strategies
from hypothesis import given
from sweep_problems import (
    assert_like_listing,
    assert_same,
    link,
    random_problem,
    rows,
    shuffled,
    swept,
)
from sweep_steps import tiny_pieces

import netrel as nr
from netrel.engines.sweep import connectivity, layers, rounds
from netrel.engines.sweep.connectivity.schedule import usable_edges
from netrel.engines.sweep.connectivity.tree import engine
from netrel.engines.sweep.connectivity.tree.planning import plan_tree
from netrel.engines.sweep.plan import Plan, TreePlan
from netrel.problem.statement import Problem, state_criterion
from netrel.runtime import clock
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Run, finish


def undirected(problem):
    return replace(problem, edges=[edge._replace(directed=False) for edge in problem.edges])


def tree_plan(problem):
    return plan_tree(problem, Plan(usable_edges(problem), 1e9, 1e9, 100), 0.01)


def any_tree(problem, seed):
    """Join subtrees at random, whether they touch or not."""
    rng, plan = random.Random(seed), tree_plan(problem)
    leaves = len(plan.joins) + 1
    waiting, joins = list(range(leaves)), []
    while len(waiting) > 1:
        rng.shuffle(waiting)
        joins.append((waiting.pop(), waiting.pop()))
        waiting.append(leaves + len(joins) - 1)
    return replace(plan, joins=joins)


def joined(problem, plan=None, budget=None, *, with_conditionals=True):
    plan, budget = plan or tree_plan(problem), budget or Budget()
    assert isinstance(plan, TreePlan)
    return finish(connectivity.refine(problem, plan, budget, with_conditionals=with_conditionals))


def assert_bounds(bounds, exact, problem):
    pairs = [(rows(bounds, each), rows(exact, each)) for each in bounds.conditionals]
    for inner, truth in [(bounds.mass, exact.mass), *pairs]:
        assert (inner[..., :2] <= truth[..., :2] * (1 + 1e-12)).all()
        assert (truth[..., :2] <= (inner[..., :2] + inner[..., 2:]) * (1 + 1e-12)).all()


def tree_of_grids(side, depth):
    """Return grids that hang on each other by whole sides, each with three below it."""
    net = nr.Network()

    def add(name, top, depth):
        node = {(x, y): top[x] if y == 0 else f"{name}:{x},{y}" for x in span for y in span}
        for (x, y), one in node.items():
            for other in node.get((x + 1, y)) if y else None, node.get((x, y + 1)):
                if other:
                    net.add_link(one, other, availability=0.8)
        for index, places in enumerate(sides if depth else ()):
            add(f"{name}{index}", [node[place] for place in places], depth - 1)

    span = range(side)
    sides = [(0, y) for y in span], [(side - 1, y) for y in span], [(x, side - 1) for x in span]
    add("g", [f"top{x}" for x in span], depth)
    return net


@pytest.mark.slow
@strategies.seeded(150)
@given(strategies.problems("connected", max_nodes=6))
def test_agrees_with_the_listing(case):
    net, criterion = case
    statement = state_criterion(net, criterion)
    problem = statement.problem
    if any(edge.directed for edge in problem.edges) or len(connectivity.plan(problem).order) < 2:
        return
    assert_like_listing(joined(problem), net, criterion, statement)


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_the_sweep_along_a_path(seed):
    problem = undirected(random_problem(seed, nodes=14, links=28))
    expected = swept(problem, with_conditionals=True)
    assert_same(joined(problem), expected, problem)
    plain = joined(problem, with_conditionals=False)
    np.testing.assert_allclose(plain.mass, expected.mass, rtol=1e-11)


@pytest.mark.parametrize("seed", range(40))
def test_any_tree_gives_the_same(seed):
    problem = undirected(random_problem(seed, nodes=7, links=11))
    found = joined(problem, any_tree(problem, seed))
    assert_same(found, swept(problem, with_conditionals=True), problem)


@pytest.mark.parametrize("nodes", [14, 24, 40])
@pytest.mark.parametrize("every_node", [False, True])
def test_keys_of_several_words(nodes, every_node):
    """A random tree has nearly all nodes on its boundaries, and few links can fail."""
    rng = random.Random(nodes)
    pairs = [(rng.randrange(node), node) for node in range(1, nodes)]
    pairs += [rng.sample(range(nodes), 2) for _ in range(nodes)]
    downs = [0.3] * 8 + [0] * (nodes - 1) + [1] * nodes
    edges = [link(*pair, downs[at if at < 8 else at + 1]) for at, pair in enumerate(pairs)]
    problem = Problem(nodes, edges, terminals=[*range(nodes)] if every_node else [0, 3, nodes - 1])
    if not every_node:
        problem.switches = {node: link(0, 0, 0.2).capacity for node in (1, nodes - 2)}
    for _ in range(6):
        rng.choice(edges[:nodes]).capacity.probabilities = (1, 0)
        found = joined(problem, any_tree(problem, rng.random()), with_conditionals=False)
        np.testing.assert_allclose(found.mass, swept(problem).mass, rtol=1e-11)


def test_a_tiny_unreliability_keeps_its_digits():
    edges = [link(*ends, 1e-9) for ends in [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]]
    found = joined(Problem(4, edges, terminals=[0, 3]))
    assert found.failed == pytest.approx(2.000000002e-18, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(30))
def test_dropped_states_and_pairs_leave_valid_bounds(seed, monkeypatch):
    problem = undirected(random_problem(seed, nodes=12, links=30))
    exact = swept(problem, with_conditionals=True)
    monkeypatch.setattr(rounds, "_FIRST_LIMIT", 12)
    monkeypatch.setattr(engine, "PAIRS_PER_STATE", 1 + seed % 4)
    monkeypatch.setattr(layers, "LAYER_BYTES", 1200)
    bounds = joined(problem, replace(tree_plan(problem), states=1))
    assert not bounds.exact
    assert_bounds(bounds, exact, problem)


@pytest.mark.parametrize("seed", [34, 64, 264])
def test_a_layer_may_be_left_empty_where_the_kept_states_disagree_on_a_node(seed, monkeypatch):
    problem = undirected(random_problem(seed, nodes=8, links=14))
    exact = swept(problem, with_conditionals=True)
    monkeypatch.setattr(rounds, "_FIRST_LIMIT", 1)
    plan = replace(tree_plan(problem), seconds=1e4)
    assert_bounds(joined(problem, plan, Budget(rtol=0.5)), exact, problem)


def test_records_that_do_not_fit_leave_bounds(monkeypatch):
    problem = shuffled(nr.datasets.grid(6, availability=0.9), 0, 35)
    monkeypatch.setattr(engine, "RECORD_BYTES", 30_000)
    bounds = joined(problem)
    assert 0 < bounds.unclassified < 0.5
    assert_bounds(bounds, swept(problem, with_conditionals=True), problem)


@pytest.mark.parametrize("seed", range(4))
def test_the_digits_do_not_depend_on_the_workers(seed, monkeypatch):
    problem = undirected(random_problem(seed, nodes=12, links=26))
    expected = swept(problem, with_conditionals=True)
    tiny_pieces(monkeypatch, 3e-6)
    monkeypatch.setattr(engine, "_TILE_BRANCHES", 3)
    alone, shared = (joined(problem, budget=Budget(workers=count)) for count in (1, 3))
    assert_same(alone, expected, problem)
    assert shared.mass.tolist() == alone.mass.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("with_conditionals", [False, True])
def test_the_bounds_hold_at_each_pause_and_at_the_deadline(with_conditionals, monkeypatch):
    problem = shuffled(nr.datasets.grid(14, availability=0.99))
    plan = tree_plan(problem)
    ticks = iter(np.arange(0, 1000, 0.001))
    monkeypatch.setattr(clock, "now", lambda: next(ticks))
    budget = Budget(deadline=2.5)
    steps = connectivity.refine(problem, plan, budget, with_conditionals=with_conditionals)
    run = Run(steps, budget)
    while not run.finished:
        found = run.advance(0.02)
        assert not found.exact
        assert found.failed <= 4.577962182e-4
        assert found.failed + found.unclassified >= 4.577962181e-4
    assert found.unclassified < 1e-3


def test_a_grid_is_swept_along_a_path():
    problem = shuffled(nr.datasets.grid(11, availability=0.9), 0, 120)
    assert not isinstance(connectivity.fastest_plan(problem, 0.02), TreePlan)


@pytest.mark.slow
def test_a_network_like_a_tree_is_swept_along_one():
    net = tree_of_grids(4, 4)
    criterion = nr.Connected("g0000:3,3", "g1111:3,3", "g2222:0,3")
    problem = state_criterion(net, criterion).problem
    plan = connectivity.fastest_plan(problem, 0.02)
    assert isinstance(plan, TreePlan)
    found = nr.reliability(net, criterion)
    assert (found.method, found.unreliability.kind) == ("sweep", "exact")
    assert found.unreliability == pytest.approx(joined(problem, plan).failed, rel=1e-11)


@pytest.mark.parametrize(
    ("name", "terminals", "expected"),
    [
        ("spain", (1053, 33468), 0.6609045204494),
        ("germany", (143307, 134530), 0.98076749159),
        ("italy", (9590, 42949), 0.9817368195493),
    ],
)
@pytest.mark.filterwarnings("ignore:.*listed both ways")
def test_national_power_grids(shared, name, terminals, expected):
    net = nr.read(shared / "samples" / "graphs" / f"osm_{name}.csv", availability=0.875)
    found = nr.reliability(net, nr.Connected(*map(str, terminals)))
    assert (found.method, found.unreliability.kind) == ("sweep", "exact")
    assert found.unreliability == pytest.approx(expected, rel=1e-11)
