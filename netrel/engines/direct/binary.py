"""A network and a criterion, restated with two states for each element and one for all else."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from netrel.engines.problem import Edge, Problem, state_criterion
from netrel.engines.variables import FATAL, Variable
from netrel.model.components import Demand
from netrel.model.criteria import Criterion
from netrel.model.network import Network


@dataclass(frozen=True)
class Binary:
    """A problem, and the number of the element behind each variable that has two states."""

    problem: Problem
    elements: dict[Variable, int]

    @property
    def is_doomed(self) -> bool:
        """Whether a node that the criterion needs is always down."""
        return any(gate.levels[-1] == FATAL for gate in self.problem.gates)

    @property
    def gates(self) -> list[int]:
        """The elements that the criterion needs whatever the others do."""
        return [self.elements[gate] for gate in self.problem.gates if gate in self.elements]


def restate(net: Network, criterion: Criterion, free: Sequence[Hashable]) -> Binary | None:
    """Return the problem of the elements `free`, or None if some other component is random."""
    statement = state_criterion(net, criterion)
    numbers = {name: number for number, name in enumerate(free)}
    elements = {}
    for part in net.components():
        number = numbers.pop(part.name, None)
        if (variable := statement.variables.get(part.name)) is None:
            continue
        levels = variable.levels
        if number is None:
            held = {level for level, chance in zip(levels, variable.chances, strict=True) if chance}
            if len(held) != 1:
                return None
            variable.levels, variable.chances = [*held], [1.0]
        else:
            worst = levels[0] if len(levels) > 1 or isinstance(part, Demand) else 0
            variable.levels, variable.chances = [worst, levels[-1]], [0.5, 0.5]
            elements[variable] = number
    if numbers:
        return None
    return Binary(_as_connection(statement.problem) or statement.problem, elements)


def _as_connection(problem: Problem) -> Problem | None:
    """Restate a flow problem in which any one link or supply that is up can serve all demands.

    A new root is joined to each supply's node, and must reach the nodes of the demands.
    """
    if problem.terminals is not None:
        return None
    root = problem.node_count
    edges, terminals, total = list(problem.edges), {root: None}, 0
    for node, group in problem.injections.items():
        for variable in group:
            if variable.levels[0] >= 0:
                edges.append(Edge(root, node, False, variable))
            elif variable.levels[-1] < 0:
                terminals[node] = None
                total -= int(variable.levels[0])
            else:  # whether the node is a terminal depends on the state
                return None
    if any(0 < level < total for edge in edges for level in edge.capacity.levels):
        return None
    return replace(
        problem, node_count=root + 1, edges=edges, injections={}, terminals=list(terminals)
    )
