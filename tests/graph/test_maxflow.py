"""The max-flow kernel against OR-Tools."""

import numpy as np
import pytest
from ortools.graph.python.max_flow import SimpleMaxFlow

from netrel.graph.arrays import build_graph
from netrel.graph.maxflow import new_search, push

PLENTY = 10**15


def random_case(rng):
    nodes, arcs = int(rng.integers(2, 30)), int(rng.integers(1, 90))
    graph = build_graph(nodes, rng.integers(nodes, size=(arcs, 2)).tolist())
    forward = rng.integers(0, rng.choice([3, 100, 10**12]), size=arcs)
    backward = np.where(rng.random(arcs) < 0.5, forward, 0)
    return graph, np.column_stack([forward, backward]).ravel()


def peer_value(graph, capacity):
    solver = SimpleMaxFlow()
    solver.add_arc_with_capacity(0, 1, 0)
    for half, limit in enumerate(capacity):
        solver.add_arc_with_capacity(int(graph.head[half ^ 1]), int(graph.head[half]), int(limit))
    assert solver.solve(0, 1) == solver.OPTIMAL
    return solver.optimal_flow()


def assert_is_flow(graph, flow, capacity, value):
    assert (flow <= capacity).all()
    assert (flow[::2] == -flow[1::2]).all()
    arriving = np.zeros(len(graph.first) - 1, np.int64)
    np.add.at(arriving, graph.head, flow)
    assert arriving.tolist() == [-value, value] + [0] * (len(arriving) - 2)


@pytest.mark.parametrize("seed", range(4))
def test_cold_and_warm_starts_reach_the_maximum(seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        graph, capacity = random_case(rng)
        search, flow = new_search(graph), np.zeros_like(capacity)
        lower = rng.integers(0, capacity + 1)
        value = push(graph, search, flow, (lower, lower), (0, 1), PLENTY)
        assert value == peer_value(graph, lower)
        assert_is_flow(graph, flow, lower, value)
        value += push(graph, search, flow, (lower, capacity), (0, 1), PLENTY)
        assert value == peer_value(graph, capacity)
        assert_is_flow(graph, flow, capacity, value)


def test_preferred_capacity_is_used_first():
    rng = np.random.default_rng(0)
    for _ in range(100):
        graph, capacity = random_case(rng)
        preferred, flow = rng.integers(0, capacity + 1), np.zeros_like(capacity)
        amount = peer_value(graph, preferred)
        assert push(graph, new_search(graph), flow, (preferred, capacity), (0, 1), amount) == amount
        assert_is_flow(graph, flow, preferred, amount)
