"""Choosing the tree of a sweep, and predicting its cost."""

import numpy as np

from netrel.engines.sweep.connectivity.forecast import Frontiers, shape_of
from netrel.engines.sweep.connectivity.tree.states import MAX_NODES, pair_seconds
from netrel.engines.sweep.plan import Plan, TreePlan
from netrel.graph.branches import Joins, annealed, boundaries, by_elimination
from netrel.problem.statement import Problem

PAIRS_PER_STATE = 16
"""A join may take so many pairs for each state that its layer may keep."""

JOIN_SECONDS = 6e-5
_WIDEST = 2 * MAX_NODES // 3 - 2
"""A join's three boundaries hold each of its nodes twice, but for the ends of single edges."""

_SLACK = 2
"""By so many nodes a tree may be wider than what it is to beat, since the search narrows it."""

_LEAST_CROSSING = 0.7
"""The boundary of a subtree is seldom one curve, so its partitions cross even in a planar graph."""

_LEAST_STAKE = 0.1
_SEARCH_SHARE = 0.4
_MOST_SEARCH_SECONDS = 3.0


def leaf_ends(problem: Problem, edges: list[int], switches: list[int]) -> list[tuple[int, int]]:
    """Return the ends of the leaves. A node that can fail is a loop."""
    return [problem.edges[index][:2] for index in edges] + [(node, node) for node in switches]


def plan_tree(problem: Problem, path: Plan, search_seconds: float) -> TreePlan | None:
    """Plan for the undirected edges of a `path`, unless a first tree is clearly wider than that."""
    edges = sorted(path.order)
    nodes = {node for index in edges for node in problem.edges[index][:2]}
    switches = sorted(nodes.intersection(problem.switches))
    ends = leaf_ends(problem, edges, switches)
    joins = by_elimination(problem.node_count, ends, min(path.width + _SLACK, _WIDEST - _SLACK))
    if not joins:
        return None
    width = max(map(len, boundaries(ends, joins)))
    shape = shape_of(problem, edges)
    crossing = max(shape.crossing(width), _LEAST_CROSSING)
    typical = shape.typical(np.arange(min(width + _SLACK, _WIDEST) + 1))

    def allowance(pairs: float) -> float:
        """A tree that stays dearer than the path is soon given up."""
        seconds = pairs * pair_seconds(width)
        stake = min(seconds, path.seconds * max(path.seconds / seconds, _LEAST_STAKE))
        return min(_SEARCH_SHARE * stake, search_seconds, _MOST_SEARCH_SECONDS)

    joins = annealed(ends, joins, shape.states(typical, crossing), allowance)
    frontiers, join_sizes = _frontiers(problem, ends, joins)
    width = int(frontiers.sizes.max())
    states = shape.states(frontiers, crossing)
    pairs = states[np.array(joins)].prod(axis=1)
    seconds = JOIN_SECONDS * len(joins) + (pairs * [*map(pair_seconds, join_sizes)]).sum()
    most = max(states.max(), pairs.max() / PAIRS_PER_STATE)
    return TreePlan(edges, float(seconds), float(most), width, switches, joins)


def _frontiers(
    problem: Problem, ends: list[tuple[int, int]], joins: Joins
) -> tuple[Frontiers, list[int]]:
    """Return the boundaries of the subtrees, and the number of nodes in each join."""
    terminals, found = set(problem.terminals or ()), list(boundaries(ends, joins))
    links, behind, join_sizes = [1] * len(ends), [0] * len(ends), []
    for staying, (one, other) in zip(found[len(ends) :], joins, strict=True):
        both = found[one].keys() | found[other].keys()
        links.append(links[one] + links[other])
        behind.append(behind[one] + behind[other] + len(terminals & both - staying.keys()))
        join_sizes.append(len(both))
    sizes = np.array([*map(len, found)])
    return Frontiers(
        sizes=sizes,
        links=np.array(links),
        terminals_behind=np.array(behind),
        terminals=np.array([len(terminals.intersection(each)) for each in found]),
        switches=np.array([sum(node in problem.switches for node in each) for each in found]),
        exits=sizes,
        entries=sizes,
    ), join_sizes
