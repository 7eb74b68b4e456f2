"""A problem as a circulation with one variable on each arc, in the arrays of the kernel.

Following Hagstrom, every injection becomes an arc from one extra node, the hub. The problem
works when a circulation exists, and its margin is the most that the probe can send to the hub.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal, NamedTuple

import numpy as np

from netrel.graph.arrays import Graph, build_graph
from netrel.problem.statement import Problem
from netrel.problem.variables import FATAL, UNLIMITED, Level, Variable, constant
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel_inlined

NO_PROBE = -1

_MACHINE_TOTAL = 2**56
"""Levels that sum to less leave room for flows and for an 'unlimited' in 64 bits."""


@by_reference
class Arcs(NamedTuple):
    """Arc a has the states `first[a]` to `first[a + 1] - 1`; the random arcs come first.

    In state s an arc carries up to `level[2 * s]` forwards and `level[2 * s + 1]` backwards.
    `below[s]` is the probability of the arc's states up to s. The arc `probe` carries the
    margin, and a margin of `ceiling` is unlimited.
    """

    graph: Graph
    first: Integers
    level: Integers
    probability: Floats
    below: Floats
    random_count: int
    probe: int
    ceiling: int
    unlimited: int


@kernel_inlined
def set_limit(arcs: Arcs, limits: Integers, arc: int, state: int) -> None:
    """Give both halves of an arc the levels of a state."""
    limits[2 * arc] = arcs.level[2 * state]
    limits[2 * arc + 1] = arcs.level[2 * state + 1]


class _Arc(NamedTuple):
    tail: int
    head: int
    variable: Variable
    kind: Literal["directed", "undirected", "injection"]


@dataclass
class Circulation:
    """`arcs`, the variable on each random arc, and the level that one unit of flow stands for."""

    arcs: Arcs
    variables: list[Variable]
    unit: int

    @property
    def fits(self) -> bool:
        """Whether the levels are machine integers, so that the compiled kernel can run."""
        return bool(self.arcs.level.dtype != object)

    def outcome(self, value: int) -> Level:
        """Return the outcome that the kernel wrote as `value`."""
        if value == -self.arcs.unlimited:
            return FATAL
        return UNLIMITED if value == self.arcs.ceiling else value * self.unit


def build_circulation(
    problem: Problem, rounding: Literal["down", "up"] | None = None
) -> Circulation:
    """Lay out `problem`. Levels too fine for 64 bits are rounded if asked, or else kept whole."""
    listed, node_count = _list_arcs(problem)
    listed.sort(key=_split_order)
    finite = [[abs(x) for x in arc.variable.levels if isinstance(x, int)] for arc in listed]
    unit = math.gcd(*(level for levels in finite for level in levels)) or 1
    total = sum(max(levels, default=0) for levels in finite)
    if rounding is not None and total // unit >= _MACHINE_TOTAL:
        unit = 2 * total // _MACHINE_TOTAL
    ceiling = total // unit + len(listed) + 1
    unlimited = max(2**62, 64 * ceiling)

    def scaled(level: Level) -> int:
        if isinstance(level, float):
            return unlimited
        return -(-level // unit) if rounding == "up" else level // unit

    levels: list[int] = []
    for arc in listed:
        forward = [scaled(level) for level in arc.variable.levels]
        back = max(0, -forward[0])
        for level in forward:
            levels += (level, level if arc.kind == "undirected" else back)
    variables = [arc.variable for arc in listed]
    dtype: Any = np.int64 if unlimited == 2**62 else object
    ends = [(arc.tail, arc.head) for arc in listed]
    if problem.probe is not None:
        ends.append((problem.probe, problem.node_count))
    arcs = Arcs(
        graph=build_graph(node_count, ends),
        first=np.array([0, *accumulate(len(v.levels) for v in variables)], np.int64),
        level=np.array(levels, dtype),
        probability=np.array(
            [probability for v in variables for probability in v.probabilities], np.float64
        ),
        below=np.array([x for v in variables for x in accumulate(v.probabilities)], np.float64),
        random_count=sum(len(v.levels) > 1 for v in variables),
        probe=NO_PROBE if problem.probe is None else len(listed),
        ceiling=ceiling,
        unlimited=unlimited,
    )
    return Circulation(arcs, variables[: arcs.random_count], unit)


def _split_order(arc: _Arc) -> tuple[bool, bool, float]:
    """Random arcs first, in the order in which the partition splits on them.

    Links come before injections, so that the likely boxes can rely on all links they use.
    The safest links and the most variable injections lead, which gave the fewest boxes on grids
    with megawatt data.
    """
    is_injection = arc.kind == "injection"
    rank = -_log_spread(arc.variable) if is_injection else arc.variable.probabilities[0]
    return len(arc.variable.levels) == 1, is_injection, rank


def _log_spread(variable: Variable) -> float:
    """Return the logarithm of the finite levels' standard deviation, whatever their size."""
    finite = [
        pair
        for pair in zip(variable.levels, variable.probabilities, strict=True)
        if isinstance(pair[0], int)
    ]
    top = max((abs(level) for level, _ in finite), default=0) or 1
    mean = sum(level / top * probability for level, probability in finite)
    variance = sum(probability * (level / top - mean) ** 2 for level, probability in finite)
    return math.log(top) + math.log(variance + 1e-300) / 2


def _list_arcs(problem: Problem) -> tuple[list[_Arc], int]:
    """Return the arcs and the number of nodes. A node that can fail is split by its switch."""
    hub = problem.node_count
    count = hub + 1
    arcs: list[_Arc] = []
    exits: dict[int, int] = {}
    for node, switch in problem.switches.items():
        exits[node] = count
        arcs.append(_Arc(node, count, switch, "directed"))
        count += 1
    for tail, head, directed, capacity in problem.edges:
        if tail == head:
            continue
        if directed or not (tail in exits or head in exits):
            kind: Literal["directed", "undirected"] = "directed" if directed else "undirected"
            arcs.append(_Arc(exits.get(tail, tail), head, capacity, kind))
            continue
        # Both directions pass through one arc, from either exit to either entry.
        arcs.append(_Arc(count, count + 1, capacity, "directed"))
        for node in (tail, head):
            arcs.append(_Arc(exits.get(node, node), count, constant(UNLIMITED), "directed"))
            arcs.append(_Arc(count + 1, node, constant(UNLIMITED), "directed"))
        count += 2
    for node, variables in problem.injections.items():
        arcs += (_Arc(hub, node, variable, "injection") for variable in variables)
    if problem.terminals:
        root, *others = problem.terminals
        arcs.append(_Arc(hub, root, constant(UNLIMITED), "injection"))
        arcs += (_Arc(hub, node, constant(-1), "injection") for node in others)
    return arcs, count
