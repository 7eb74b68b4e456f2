"""Choosing the order of a connectivity sweep, or a tree, and predicting the cost."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from netrel.engines.sweep.connectivity import blocks, reach
from netrel.engines.sweep.connectivity.engine import build_sweep
from netrel.engines.sweep.connectivity.forecast import Shape, frontiers_along, shape_of
from netrel.engines.sweep.connectivity.schedule import usable_edges
from netrel.engines.sweep.pilot import piloted
from netrel.engines.sweep.plan import Plan
from netrel.graph.order import SEARCH_SHARE, link_order
from netrel.problem.statement import Problem
from netrel.runtime import policy

_STEP_SECONDS = 1.5e-5

_MOST_CELLS = 40_000_000
"""The limit on steps times slots."""

_NARROW, _WIDE = 6, 10
"""The order is sought as if the states grew at all widths as they do between these two."""

_FIRST_SEARCH_SECONDS = 0.03
_WORTH_A_SECOND_SEARCH = 1.5
_BEYOND_SEARCH = 1e4
"""A longer search is not expected to make a path so many times faster."""

_LEAST_JOIN_SECONDS = 1.5e-4


def plan(
    problem: Problem, search_seconds: float = math.inf, pinned: Sequence[int] = ()
) -> Plan | None:
    """Return the plan of a sweep, or None if the problem is too wide or is not about terminals.

    The order takes no account of the `pinned` nodes, which may stay on the frontier throughout.
    """
    return _within_memory(_path(problem, search_seconds, pinned))


def fastest_plan(problem: Problem, search_seconds: float = math.inf) -> Plan | None:
    """Return the plan of a sweep along a path, or along a tree if that is predicted to be faster.

    A long search for a path comes last, since a good tree makes it needless.
    """
    path = _path(problem, min(search_seconds, _FIRST_SEARCH_SECONDS))
    if path is not None and any(problem.edges[index].directed for index in path.order):
        return _within_memory(_directed_path(problem, path, search_seconds))
    if path is not None and path.seconds <= max(
        policy.TREE_SWEEP_SECONDS, _LEAST_JOIN_SECONDS * len(path.order)
    ):
        return path
    tree = None
    if path is not None:
        from netrel.engines.sweep.connectivity.tree.planning import plan_tree

        tree = plan_tree(problem, path, search_seconds)
        if tree is not None and _BEYOND_SEARCH * tree.seconds < path.seconds:
            return tree
    least = min((each.seconds for each in (path, tree) if each), default=math.inf)
    if least > _WORTH_A_SECOND_SEARCH and search_seconds > _FIRST_SEARCH_SECONDS:
        paths = path, _path(problem, min(search_seconds, SEARCH_SHARE * least))
        path = min(filter(None, paths), key=lambda each: each.seconds, default=None)
    if tree is not None and path is not None and tree.seconds < path.seconds:
        return tree
    return _within_memory(path)


def _directed_path(problem: Problem, first: Plan, search_seconds: float) -> Plan:
    """Predict by pilot runs, and search on if the sweep is long enough to repay that."""
    build = partial(build_sweep, problem, with_conditionals=False)
    best = piloted(first, build, search_seconds / 2)
    if best.seconds > _WORTH_A_SECOND_SEARCH and search_seconds > _FIRST_SEARCH_SECONDS:
        second = _path(problem, min(search_seconds, SEARCH_SHARE * best.seconds))
        if second is not None and second.seconds < first.seconds:
            best = min(best, piloted(second, build, search_seconds / 2), key=lambda p: p.seconds)
    return best


def _within_memory(path: Plan | None) -> Plan | None:
    return (
        path
        if path is None or path.states <= policy.MOST_LAYER_STATES
        else replace(path, seconds=math.inf)
    )


def _path(problem: Problem, search_seconds: float, pinned: Sequence[int] = ()) -> Plan | None:
    if problem.terminals is None:
        return None
    usable = usable_edges(problem)
    if len(set(problem.terminals)) < 2 or usable is None:
        return Plan((), 0.0, 1.0, 0)
    shape = shape_of(problem, usable)
    typical = shape.typical(np.array([_NARROW, _WIDE]))
    narrow, wide = shape.states(typical, shape.crossing(_WIDE)).tolist()
    growth = (wide / narrow) ** (1 / (_WIDE - _NARROW))
    order = link_order(
        problem.node_count,
        [problem.edges[index][:2] for index in usable],
        growth=growth,
        sweep_cost=_state_seconds(shape, _WIDE) * wide / growth**_WIDE,
        pinned=pinned,
        most_seconds=search_seconds,
    )
    width = max(order.widths)
    slots = width + len(pinned) + 2  # both ends of an edge may enter and leave in its step
    if slots > (reach if shape.directed_share else blocks).MAX_WIDTH:
        return None
    if slots * len(usable) > _MOST_CELLS:
        return None
    chosen = [usable[index] for index in order.edges]
    states = shape.states(frontiers_along(problem, chosen, order.widths), shape.crossing(width))
    seconds = len(chosen) * _STEP_SECONDS + float(states.sum()) * _state_seconds(shape, width)
    return Plan(chosen, seconds, float(states.max()), width)


def _state_seconds(shape: Shape, width: int) -> float:
    """Return the time that a state takes for each edge, with its share of the nodes' steps."""
    branches = 2 * (1 + shape.switch_share * 2 / shape.mean_degree)
    if shape.directed_share:
        return branches * reach.branch_seconds(width + 1)
    return branches * blocks.branch_seconds(blocks.layout(width + 1, shape.terminal_share == 1)[2])
