"""A problem in the form that reductions change in place."""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import add

from netrel.problem.statement import Edge, Problem, new_edge
from netrel.problem.variables import FATAL, UNLIMITED, Level, Tape, Variable

Pair = tuple[int, int]

_DOWN_OR_UNLIMITED = [0, UNLIMITED]


class Balance:
    """Running totals of a flow problem's injections, which tell what levels still matter."""

    def __init__(self) -> None:
        self.peak_demand: Level = 0
        self._best_sum: Level = 0
        self._peak_supply: Level = 0
        self._unlimited = 0

    def count(self, injection: Variable, times: int) -> None:
        """Add an injection to the totals, or with `times` = -1 take it out."""
        levels = injection.levels
        if levels[0] == FATAL and not (levels := injection.sound_levels):
            return
        if (worst := levels[0]) < 0:
            self.peak_demand -= times * worst
        if (best := levels[-1]) == UNLIMITED:
            self._unlimited += times
        else:
            self._best_sum += times * best
            if best > 0:
                self._peak_supply += times * best

    @property
    def peak_supply(self) -> Level:
        """The most that the injections can give together."""
        return UNLIMITED if self._unlimited else self._peak_supply

    def clipped(self, level: Level) -> Level:
        """Simplify the level of one more injection, beside those that are counted."""
        if level >= self.peak_demand:
            return UNLIMITED
        return FATAL if not self._unlimited and level + self._best_sum < 0 else level


class Workspace:
    """The graph of a problem, with what lies side by side summed as it is added.

    Unlike in a `Problem`, any variable may have a fatal state, and a node with a switch may have
    injections that can be negative: one that is negative while the switch is at 0 is fatal.
    `touched` lists the nodes whose surroundings changed, and `firm` the edges that never limit.
    `needed` holds capacities that the system cannot do without. Every reduction adds to `counts`,
    and `pruned_at` is their total at the last pruning.
    """

    def __init__(self, problem: Problem, tape: Tape, counts: Counter[str]) -> None:
        self.tape, self.counts = tape, counts
        self.around: dict[int, dict[int, list[Edge]]] = {n: {} for n in range(problem.node_count)}
        self.injections: dict[int, list[Variable]] = {}
        switches = tape.map_each(problem.switches.values(), _same)
        self.switches = {
            node: switch
            for node, switch in zip(problem.switches, switches, strict=True)
            if switch.levels[0] == 0
        }
        self.series_elements = list(problem.series_elements)
        self.needed: list[Variable] = []
        self.is_flow = problem.terminals is None
        self.terminals = dict.fromkeys(problem.terminals or ())
        self.root = next(iter(self.terminals), None)
        self.probe = problem.probe
        self.is_undirected = not any(edge.directed for edge in problem.edges)
        self.touched = list(self.around)
        self.firm: list[Pair] = []
        self.pruned_at = -1
        self.balance = Balance()
        injections = [(node, y) for node, group in problem.injections.items() for y in group]
        for _, injection in injections:
            self.balance.count(injection, 1)
        for node, injection in injections:
            self.inject(node, injection, instead_of=[injection])
        capacities = tape.map_each([edge.capacity for edge in problem.edges], _capped, self.enough)
        self._place(zip(problem.edges, capacities, strict=True))

    @property
    def enough(self) -> Level:
        """A capacity that is as good as unlimited."""
        return UNLIMITED if self.probe is not None else self.balance.peak_demand or 1

    def is_plain(self, node: int) -> bool:
        """Whether a node only passes things on."""
        return node not in self.injections and node not in self.terminals and node != self.probe

    def special_nodes(self) -> list[int]:
        """Return the nodes that are not plain."""
        probe = () if self.probe is None or self.probe in self.injections else (self.probe,)
        return [*self.terminals, *self.injections, *probe]

    def add_edge(self, edge: Edge) -> None:
        """Add an edge, summed with a parallel one of the same direction."""
        capacity = edge.capacity
        if capacity.levels != _DOWN_OR_UNLIMITED or not all(capacity.probabilities):
            (capacity,) = self.tape.map_each((capacity,), _capped, self.enough)
        self._place([(edge, capacity)])
        self.touched += (edge.tail, edge.head)

    def take(self, node: int, other: int) -> list[Edge]:
        """Remove and return the edges between two nodes."""
        del self.around[other][node]
        self.touched += (node, other)
        return self.around[node].pop(other)

    def inject(self, node: int, injection: Variable, instead_of: Iterable[Variable] = ()) -> None:
        """Add an injection, which replaces some that were taken off their nodes."""
        for old in instead_of:
            self.balance.count(old, -1)
        if node in self.switches and injection.levels[-1] < 0:
            self.require(node)
        group = self.injections.setdefault(node, [])
        if group and self._may_sum(node, group[-1], injection):
            total = self.tape.merge(group[-1], injection, add)
            if total is not None:
                self.counts["injections on one node"] += 1
                self.balance.count(group.pop(), -1)
                injection = total
        injection = self.tape.map(injection, self.balance.clipped if self.probe is None else _same)
        if any(injection.sound_levels):
            self.balance.count(injection, 1)
            group.append(injection)
        else:
            self.discard([injection])
        if not group:
            del self.injections[node]
        self.touched.append(node)

    def require(self, node: int) -> None:
        """Make the failure of a node fatal. Its edges that never limit may then be contracted."""
        if (switch := self.switches.pop(node, None)) is not None:
            self.needed.append(switch)
            for other, edges in self.around[node].items():
                self.firm += ((node, other) for edge in edges if edge.is_firm)

    def make_terminal(self, node: int, *, root: bool) -> None:
        """Make a node a terminal, and perhaps the one that must reach the others."""
        if node not in self.terminals:
            self.require(node)
            self.terminals[node] = None
            self.touched.append(node)
        if root:
            self.root = node

    def discard(self, variables: Iterable[Variable]) -> None:
        """Let go of variables, whose fatal states still count."""
        for variable in variables:
            if variable.levels[0] == FATAL:
                self.series_elements.append(variable)

    def remove(self, node: int) -> None:
        """Remove a node with its edges, whose variables have all been used."""
        around = self.around
        near = around.pop(node)
        for other in near:
            del around[other][node]
        self.touched += near
        if node in self.injections:
            for injection in self.injections.pop(node):
                self.balance.count(injection, -1)
        if node in self.switches:
            del self.switches[node]
        if node in self.terminals:
            del self.terminals[node]

    def drop(self, node: int) -> None:
        """Remove a plain node whose edges are irrelevant."""
        for edges in self.around[node].values():
            self.discard([edge.capacity for edge in edges])
        self.counts["irrelevant links"] += len(self.around[node])
        self.remove(node)

    def extract(self, inner: Sequence[int], poles: Sequence[int] = ()) -> Problem:
        """Return a copy of the `inner` nodes, with their edges and all that is on them.

        Their other neighbours are the `poles`, which come first, as nodes 0, 1, ..., and are bare.
        """
        around = self.around
        number: dict[int, int] = {}
        for node in (*poles, *inner):
            number[node] = len(number)
        edges = []
        for node in inner:
            for other, bundle in around[node].items():
                if node < other or other in poles:
                    for tail, head, directed, capacity in bundle:
                        edges.append(new_edge((number[tail], number[head], directed, capacity)))
        part = Problem(len(number), edges)
        if not self.is_flow:
            part.terminals = []
        for node in inner:
            if node in self.switches:
                part.switches[number[node]] = self.switches[node]
            if part.terminals is not None and node in self.terminals:
                part.terminals.insert(0 if node == self.root else len(part.terminals), number[node])
            for injection in self.injections.get(node, ()):
                needs_outlet = node in self.switches and injection.sound_levels[0] < 0
                part.inject(part.outlet(number[node]) if needs_outlet else number[node], injection)
            if node == self.probe:
                part.probe = number[node]
        return part

    def _place(self, edges: Iterable[tuple[Edge, Variable]]) -> None:
        """Add edges, each given with its capacity as far as that is of use."""
        around = self.around
        for edge, capacity in edges:
            tail, head, directed, given = edge
            if tail == head or capacity.levels[-1] <= 0:
                self.counts["irrelevant links"] += 1
                self.discard([capacity])
                continue
            if (bundle := around[tail].get(head)) is not None:
                capacity = self._sum_parallel(bundle, edge, capacity)
            if capacity is not given:
                edge = new_edge((tail, head, directed, capacity))
            if bundle is None:
                around[tail][head] = around[head][tail] = [edge]
            else:
                bundle.append(edge)
            if capacity.levels[0] != 0 and edge.is_firm:
                self.firm.append((tail, head))

    def _sum_parallel(self, bundle: list[Edge], edge: Edge, capacity: Variable) -> Variable:
        """Take the last edge that runs like `edge` out of `bundle`, and add it to `capacity`."""
        for index in reversed(range(len(bundle))):
            other = bundle[index]
            if other.directed == edge.directed and (not edge.directed or other.tail == edge.tail):
                total = self.tape.merge(other.capacity, capacity, _capped_sum, self.enough)
                if total is None:
                    break
                self.counts["parallel links"] += 1
                del bundle[index]
                return total
        return capacity

    def _may_sum(self, node: int, one: Variable, other: Variable) -> bool:
        """A supply does not serve a demand on its own node while that has failed."""
        if node not in self.switches:
            return True
        levels = [*one.sound_levels, *other.sound_levels]
        return min(levels) >= 0 or max(levels) <= 0


def fatal_at_zero(level: Level) -> Level:
    """Turn a capacity that the system cannot do without into a series element."""
    return FATAL if level == 0 else 0


def _capped(enough: Level, level: Level) -> Level:
    return UNLIMITED if level >= enough else level


def _capped_sum(enough: Level, one: Level, other: Level) -> Level:
    return _capped(enough, one + other)


def _same(level: Level) -> Level:
    return level
