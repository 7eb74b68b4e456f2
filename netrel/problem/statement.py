"""A network and a criterion, restated in integers as one problem for the engines."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

from netrel.base.errors import InputError, MethodError
from netrel.base.quantities import Amount, Number, exact
from netrel.model.components import Component, Link
from netrel.model.criteria import (
    Connected,
    CopperPlate,
    Criterion,
    Flow,
    Supplied,
    require_distinct,
)
from netrel.model.network import Network
from netrel.problem.amounts import Scale, numbers_of
from netrel.problem.variables import FATAL, UNLIMITED, Level, Variable, constant


class Edge(NamedTuple):
    """A link between two numbered nodes."""

    tail: int
    head: int
    directed: bool
    capacity: Variable

    @property
    def is_firm(self) -> bool:
        """Whether the edge passes any amount both ways, in every state that is not fatal."""
        return not self.directed and self.capacity.sound_levels == [UNLIMITED]


new_edge: Callable[[tuple[int, int, bool, Variable]], Edge] = partial(tuple.__new__, Edge)
"""Makes an edge from a tuple of its fields, in half the time that its constructor takes."""


class SharedRisk(NamedTuple):
    """While the two-state `variable` is in state 0, so are its `members`, whatever their own."""

    variable: Variable
    members: tuple[Variable, ...]


@dataclass
class Problem:
    """Independent variables on a graph, and the condition that they must meet.

    With `terminals`, the first must reach the others over edges whose level is above 0.
    Otherwise a flow must exist in which no node sends out more than the sum of its `injections`,
    where a demand is negative; the outcome is then the most that `probe`, if given, can take in
    besides. A node whose switch is at 0 has all its edges cut; such a node is no terminal, no
    probe and has no negative injection. No series element may be fatal.

    Only state tests and `engines.dependence` take a problem with `risks`.
    """

    node_count: int
    edges: list[Edge] = field(default_factory=list)
    injections: dict[int, list[Variable]] = field(default_factory=dict)
    switches: dict[int, Variable] = field(default_factory=dict)
    series_elements: list[Variable] = field(default_factory=list)
    terminals: list[int] | None = None
    probe: int | None = None
    risks: list[SharedRisk] = field(default_factory=list)

    def new_node(self) -> int:
        """Add a node and return its number."""
        self.node_count += 1
        return self.node_count - 1

    def inject(self, node: int, variable: Variable) -> None:
        """Add a supply, or with negative levels a demand, to a node."""
        self.injections.setdefault(node, []).append(variable)

    def outlet(self, node: int) -> int:
        """Return a node that never fails and is served through `node`."""
        if node not in self.switches:
            return node
        outlet = self.new_node()
        self.edges.append(Edge(node, outlet, False, constant(UNLIMITED)))
        return outlet

    def variables(self) -> list[Variable]:
        """Return the variables of the edges, the injections and the switches."""
        injections = (variable for group in self.injections.values() for variable in group)
        return [*(edge.capacity for edge in self.edges), *injections, *self.switches.values()]


class Statement:
    """A `problem`, with the variable of each component and the amount that level 1 stands for.

    A component's variable has one state for each of the component's, in the same order.
    """

    def __init__(
        self,
        net: Network,
        numbers: list[Number] | None,
        *,
        uses_links: bool = True,
        relaxes: bool = False,
    ) -> None:
        """State the links and nodes. With no `numbers` to scale, a link is only up or down.

        If it `relaxes`, a link that cannot be stated gets the greater of its limits both ways.
        """
        self.problem = Problem(len(net.nodes))
        self._names: list[Hashable] = []
        self._variables: list[Variable] = []
        self._net, self._relaxes = net, relaxes
        self._number = number = {name: index for index, name in enumerate(net.nodes)}
        self._scale = Scale(numbers)
        edges = self.problem.edges
        for link, variable in zip(net.links.values(), self._state(net.links), strict=True):
            tail, head = number[link.source], number[link.target]
            if link.reverse_capacity is None or not uses_links:
                edges.append(new_edge((tail, head, link.directed, variable)))
            else:
                self._add_asymmetric(link, tail, head, variable)
        failing = {name: node for name, node in net.nodes.items() if node.outage is not None}
        switches = zip(map(number.__getitem__, failing), self._state(failing), strict=True)
        self.problem.switches.update(switches)

    @cached_property
    def variables(self) -> dict[Hashable, Variable]:
        """The variables by the names of their components, once all are stated."""
        return dict(zip(self._names, self._variables, strict=True))

    def amount(self, level: Level) -> Amount:
        """Return the amount that a level stands for."""
        return self._scale.amount(level)

    def level(self, number: Number) -> Level:
        """Return the level that stands for an amount."""
        return self._scale.level(number)

    def node(self, name: Hashable) -> int:
        """Return the number of a node that the user named."""
        return self._number[self._net.find_node(name)]

    def require(self, node: int) -> int:
        """Make the failure of `node` a failure of the system, and return the node."""
        if (switch := self.problem.switches.pop(node, None)) is not None:
            switch.levels = [FATAL if level == 0 else 0 for level in switch.levels]
            self.problem.series_elements.append(switch)
        return node

    def add_supplies_and_demands(self) -> None:
        """State the network's own injections."""
        problem, number = self.problem, self._number
        supplies, demands = self._net.supplies, self._net.demands
        for supply, variable in zip(supplies.values(), self._state(supplies), strict=True):
            problem.inject(number[supply.node], variable)
        nodes = [number[demand.node] for demand in demands.values()]
        variables = self._state(demands, sign=-1)
        if problem.switches:
            for node, variable in zip(nodes, variables, strict=True):
                if variable.levels[-1] < 0:
                    self.require(node)
            nodes = list(map(problem.outlet, nodes))
        for node, variable in zip(nodes, variables, strict=True):
            problem.inject(node, variable)

    def add_copper_plate(self) -> None:
        """State all the network's injections on one new node, which no link reaches."""
        plate = self.problem.new_node()
        for variable in self._state(self._net.supplies) + self._state(self._net.demands, sign=-1):
            self.problem.inject(plate, variable)

    def with_risks(self, *, uses_links: bool = True) -> "Statement":
        """State the risk groups, last of all. One that holds a series element is one itself."""
        for name, risk in self._net.risk_groups.items():
            names = (each for each in risk.members if uses_links or each in self._net.supplies)
            if members := tuple(self.variables[each] for each in names if each in self.variables):
                probabilities = [state.probability for state in risk.states]
                variable = self.variables[name] = Variable([0, UNLIMITED], probabilities)
                if any(member.levels[0] == FATAL for member in members):
                    variable.levels = [FATAL, 0]
                    self.problem.series_elements.append(variable)
                else:
                    self.problem.risks.append(SharedRisk(variable, members))
        return self

    def _add_asymmetric(self, link: Link, tail: int, head: int, variable: Variable) -> None:
        """State a link as an edge that fails and derates, and then a fixed arc for each way."""
        edges = self.problem.edges
        forth, back = variable.levels, list(map(self.level, link._reverse_amounts))
        variable.levels = levels = list(map(max, forth, back))
        if forth == back or not any(back):
            edges.append(Edge(tail, head, forth != back, variable))
        elif not any(forth):
            edges.append(Edge(head, tail, True, variable))
        elif all(way == [min(level, way[-1]) for level in levels] for way in (forth, back)):
            middle = self.problem.new_node()
            edges.append(Edge(tail, middle, False, variable))
            edges.append(Edge(middle, head, True, constant(forth[-1])))
            edges.append(Edge(head, middle, True, constant(back[-1])))
        elif self._relaxes:
            edges.append(Edge(tail, head, False, variable))
        else:
            raise MethodError(
                f"{link} has both derated states and a reverse_capacity, which this question "
                "cannot take; use adequacy, or state it as parallel links that are each up or "
                "down, or as two directed links in one Module"
            )

    def _state(self, parts: Mapping[Hashable, Component], sign: int = 1) -> list[Variable]:
        """Give each of the named parts its variable, and return those."""
        variables = self._scale.variables(parts.values(), sign)
        self._names += parts
        self._variables += variables
        return variables


def state_criterion(net: Network, criterion: Criterion) -> Statement:
    """State the problem of whether `net` meets a coherent criterion."""
    for kind, state in STATEMENTS.items():
        if isinstance(criterion, kind) and criterion.coherent:
            return state(net, criterion).with_risks(uses_links=criterion._uses_links)
    raise MethodError(f"this method needs a coherent criterion, and {criterion!r} is not")


def require_demands(net: Network) -> None:
    """Refuse a question about the demands of a network that has none."""
    if not net.demands:
        raise InputError(
            "the network has no demands to meet; add some, or ask whether nodes are "
            "connected (Connected, --connected) or a flow gets through (Flow, --flow)"
        )


def state_flow(net: Network, source: Hashable, sink: Hashable) -> Statement:
    """State the problem whose outcome is the greatest flow from `source` to `sink`."""
    statement = Statement(net, numbers_of(net, links_only=True))
    start, end = _ends(statement, net, source, sink)
    statement.problem.inject(start, constant(UNLIMITED))
    statement.problem.probe = statement.problem.outlet(end)
    return statement.with_risks()


def state_margin(net: Network, node: Hashable) -> Statement:
    """State the problem whose outcome is the margin at `node`."""
    statement = Statement(net, numbers_of(net))
    probe = statement.node(node)
    statement.add_supplies_and_demands()
    statement.problem.probe = statement.problem.outlet(probe)
    return statement.with_risks()


def state_relaxed_supply(net: Network) -> Statement:
    """State a problem that fails only where `Supplied` does, whatever the links are."""
    statement = Statement(net, numbers_of(net), relaxes=True)
    statement.add_supplies_and_demands()
    return statement.with_risks()


def _state_supplied(net: Network, criterion: Supplied | CopperPlate) -> Statement:
    require_demands(net)
    statement = Statement(net, numbers_of(net), uses_links=criterion._uses_links)
    if criterion._uses_links:
        statement.add_supplies_and_demands()
    else:
        statement.add_copper_plate()
    return statement


def _state_demand(net: Network, criterion: Flow) -> Statement:
    demand, numbers = exact(criterion.demand), numbers_of(net, links_only=True)
    statement = Statement(net, numbers if isinstance(demand, int) else [demand, *numbers])
    source, sink = _ends(statement, net, criterion.source, criterion.sink)
    statement.problem.inject(statement.require(source), constant(UNLIMITED))
    statement.problem.inject(statement.require(sink), constant(-statement.level(demand)))
    return statement


def _state_connection(net: Network, criterion: Connected) -> Statement:
    if not net.nodes:
        raise InputError("the network has no nodes; add some links")
    statement = Statement(net, None)
    named = Connected(*map(net.find_node, criterion.terminals)).terminals
    terminals = list(map(statement.node, named) if named else range(len(net.nodes)))
    statement.problem.terminals = terminals
    for node in terminals if statement.problem.switches else ():
        statement.require(node)
    return statement


STATEMENTS: dict[type[Criterion], Callable[[Network, Any], Statement]] = {
    Supplied: _state_supplied,
    CopperPlate: _state_supplied,
    Flow: _state_demand,
    Connected: _state_connection,
}
"""A row for each coherent criterion of a network."""


def _ends(statement: Statement, net: Network, source: Hashable, sink: Hashable) -> tuple[int, int]:
    require_distinct(net.find_node(source), net.find_node(sink))
    return statement.node(source), statement.node(sink)
