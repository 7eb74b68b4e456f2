"""The state test of a flow problem, which mends the flow of one state to fit the next."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netrel.graph.maxflow import Search, new_search, push
from netrel.model.components import Component
from netrel.model.masks import Masks
from netrel.problem.circulation import NO_PROBE, Arcs, Circulation, build_circulation, set_limit
from netrel.problem.state_tests.base import StateTest, Verdicts
from netrel.problem.statement import Problem
from netrel.problem.variables import FATAL, Variable
from netrel.runtime.arrays import Integers, by_reference
from netrel.runtime.compiled import interpreted, kernel, kernel_inlined

_ARCS_PER_CALL = 1_000_000
_MACHINE_FLOW = 2**61


@by_reference
class Router(NamedTuple):
    """A circulation that is carried from one state to the next.

    Random arc a takes its state from the component `owner[a]`. A component below its state in
    `least` fails the system outright. `flow` is always conserved, but may exceed `capacity`.
    `risks` and `members` are those of `Masks`, and `masked` has room for a state.
    """

    arcs: Arcs
    owner: Integers
    least: Integers
    capacity: Integers
    flow: Integers
    search: Search
    risks: Integers
    members: Integers
    masked: Integers


class FlowTest(StateTest):
    """Decides whether a flow exists. Column c of a row is a state of `columns[c]`."""

    def __init__(
        self,
        problem: Problem,
        columns: Sequence[Variable | None],
        components: Sequence[Component] = (),
    ) -> None:
        super().__init__(components)
        self.problem, self.columns = problem, columns
        self.masks = Masks(components)
        fatal = {element: element.levels.count(FATAL) for element in problem.series_elements}
        self._least = np.array([fatal.get(each, 0) if each else 0 for each in columns], np.int64)
        self.seconds = self._cost()

    @cached_property
    def circulation(self) -> Circulation:
        """The problem as a circulation."""
        return build_circulation(self.problem)

    @property
    def fits(self) -> bool:
        """Whether the amounts fit in 64 bits, so that the test runs compiled."""
        arcs = self.circulation.arcs
        return self.circulation.fits and arcs.ceiling * len(arcs.first) < _MACHINE_FLOW

    @cached_property
    def owner(self) -> Integers:
        """The column of each random arc."""
        column = {variable: index for index, variable in enumerate(self.columns)}
        return np.array([column[each] for each in self.circulation.variables], np.int64)

    def new_router(self) -> Router:
        """Return a router with no flow yet, for one thread's calls of `carries`."""
        arcs = self.circulation.arcs
        if not self.fits:
            arcs = arcs._replace(level=arcs.level.astype(object))
        capacity = arcs.level.reshape(-1, 2)[arcs.first[:-1]].ravel()
        if arcs.probe != NO_PROBE:
            capacity = np.append(capacity, np.full(2, arcs.unlimited, capacity.dtype))
        flow = np.zeros_like(capacity)
        masks = self.masks.risks, self.masks.members, np.empty(len(self.columns), np.int64)
        return Router(arcs, self.owner, self._least, capacity, flow, new_search(arcs.graph), *masks)

    def decide(self, rows: Integers) -> Verdicts:
        """Return whether each state has a flow, with nothing left for the probe to supply."""
        return np.asarray(self.margins(rows) >= 0, np.bool_)

    def margins(self, rows: Integers) -> Integers:
        """Return each state's margin in the units of `circulation`; without a probe, 0 or less.

        The rows are routed in turn, in calls short enough for Ctrl-C.
        """
        router = self.new_router()
        margins = np.empty(len(rows), router.capacity.dtype)
        route_rows = _route_rows if self.fits else interpreted(_route_rows)
        step = 1 + _ARCS_PER_CALL // len(router.arcs.first)
        for start in range(0, len(rows), step):
            some = np.require(rows[start : start + step], np.int64, ["C", "W"])
            route_rows(router, some, margins[start : start + step])
        return margins

    def _cost(self) -> float:
        size = len(self.circulation.arcs.first) + 10
        return 2e-8 * size * (2 + size / 100) * (1 if self.fits else 100)


@kernel
def carries(router: Router, state: Integers) -> bool:
    """Return whether a state has a feasible flow, by diverting each arc's excess in turn.

    An excess that finds no other way proves a cut to be too small.
    """
    arcs, capacity, flow = router.arcs, router.capacity, router.flow
    if len(router.risks):
        _mask(router, state)
        state = router.masked
    for part in range(len(state)):
        if state[part] < router.least[part]:
            return False
    for arc in range(len(router.owner)):
        set_limit(arcs, capacity, arc, arcs.first[arc] + state[router.owner[arc]])
    _forget_drift(flow, arcs.ceiling)
    for half in range(len(flow)):
        excess = flow[half] - capacity[half]
        if excess > 0:
            ends = arcs.graph.head[half ^ 1], arcs.graph.head[half]
            moved = push(arcs.graph, router.search, flow, (capacity, capacity), ends, excess)
            flow[half] -= moved
            flow[half ^ 1] += moved
            if moved < excess:
                return False
    return True


@kernel_inlined
def _mask(router: Router, state: Integers) -> None:
    """Copy the state to `masked`, with the members of each group that is down at their worst."""
    masked = router.masked
    for part in range(len(state)):
        masked[part] = state[part]
    for pair in range(len(router.risks)):
        if state[router.risks[pair]] == 0:
            masked[router.members[pair]] = 0


@kernel_inlined
def _forget_drift(flow: Integers, ceiling: int) -> None:
    """Start afresh before what circles on unlimited arcs can add up to an overflow."""
    most = 0
    for half in range(len(flow)):
        most = max(most, flow[half])
    if most > ceiling:
        for half in range(len(flow)):
            flow[half] = 0


@kernel
def _route_rows(router: Router, rows: Integers, margins: Integers) -> None:
    for row in range(len(rows)):
        if not carries(router, rows[row]):
            margins[row] = -router.arcs.unlimited
        else:
            margins[row] = 0 if router.arcs.probe == NO_PROBE else _margin(router)


@kernel_inlined
def _margin(router: Router) -> int:
    """Send all that can go to the probe, whose arc is otherwise open both ways."""
    arcs, capacity, flow = router.arcs, router.capacity, router.flow
    half = 2 * arcs.probe
    capacity[half] = capacity[half + 1] = -arcs.unlimited
    ends = arcs.graph.head[half], arcs.graph.head[half + 1]
    room = arcs.ceiling - flow[half]
    flow[half] += push(arcs.graph, router.search, flow, (capacity, capacity), ends, room)
    flow[half + 1] = -flow[half]
    capacity[half] = capacity[half + 1] = arcs.unlimited
    return int(min(flow[half], arcs.ceiling))
