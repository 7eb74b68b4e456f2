"""How likely it is that the system works."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

from netrel.analysis.checks import check_outage_data, checked_criterion
from netrel.analysis.figures import probability_of
from netrel.analysis.options import Options, budget_for, planner_for
from netrel.engines.planner import Core
from netrel.engines.problem import Statement, state_criterion
from netrel.engines.solution import Solution
from netrel.model.criteria import Criterion, Supplied
from netrel.model.interchange import as_network
from netrel.model.network import Network
from netrel.model.value import Value


@dataclass(frozen=True)
class Reliability:
    """The answer of `reliability`.

    Attributes:
        reliability: the probability that the criterion is met.
        unreliability: the probability that it is not, with all its digits however small.
        method: the engines that found them, or "reduction" if none was needed.
        reductions: how often each reduction applied.
        cores: the parts that were left for an engine, and which one solved each.
        conditionals: if asked for, the unreliability given each state of each component, in
            the order of the component's `states`.
    """

    reliability: Value
    unreliability: Value
    method: str
    reductions: Mapping[str, int] = field(default_factory=dict, repr=False)
    cores: tuple[Core, ...] = field(default=(), repr=False)
    conditionals: Mapping[Hashable, tuple[Value, ...]] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the figures and the method in plain types."""
        return {
            "reliability": self.reliability.to_dict(),
            "unreliability": self.unreliability.to_dict(),
            "method": self.method,
            "reductions": dict(self.reductions),
            "cores": [core.to_dict() for core in self.cores],
        }

    def __str__(self) -> str:
        trust = "exact" if self.unreliability.kind == "exact" else "guaranteed bounds"
        lines = [
            f"reliability    {self.reliability}",
            f"unreliability  {self.unreliability}",
            f"method         {self.method} ({trust})",
        ]
        if self.reductions:
            counts = ", ".join(f"{kind}: {count}" for kind, count in self.reductions.items())
            lines.append(f"reduced        {counts}")
        for method in sorted({core.method for core in self.cores}):
            solved = [core for core in self.cores if core.method == method]
            largest = max(solved, key=lambda core: core.links)
            which = "1 core of" if len(solved) == 1 else f"{len(solved)} cores of up to"
            lines.append(f"{method:<15}{which} {largest.nodes} nodes and {largest.links} links")
        return "\n".join(lines)


def reliability(
    system: Any,
    criterion: Criterion | None = None,
    *,
    conditionals: bool = False,
    **options: Unpack[Options],
) -> Reliability:
    """Return the probability that `system` meets `criterion`, by default `Supplied()`.

    `system` is a `Network` or a networkx or igraph graph. The options are `method`, `reduce`,
    `rtol`, `time_limit`, `workers` and `progress`.

    >>> net = Network()
    >>> for _ in range(2):
    ...     _ = net.add_link("s", "t", capacity=0.1, unavailability=1e-9)
    >>> from netrel import Flow
    >>> print(reliability(net, Flow("s", "t", 0.1)).unreliability)
    1e-18
    """
    net, criterion = as_network(system), checked_criterion(criterion)
    planner = planner_for(options, tracking=conditionals)
    with budget_for(options) as budget:
        statement = state_criterion(net, criterion)
        check_outage_data(net, uses_supplies=isinstance(criterion, Supplied))
        solution = planner.solve(statement.problem, budget)
    failed, working, undecided = solution.mass
    return Reliability(
        reliability=probability_of(working, failed, undecided, exact=solution.exact),
        unreliability=probability_of(failed, working, undecided, exact=solution.exact),
        method=planner.methods_used(),
        reductions=dict(+planner.reductions),
        cores=tuple(planner.cores),
        conditionals=_conditionals(net, statement, solution) if conditionals else None,
    )


def _conditionals(
    net: Network, statement: Statement, solution: Solution
) -> dict[Hashable, tuple[Value, ...]]:
    found = {}
    for part in net.components():
        variable = statement.variables.get(part.name)
        rows = None if variable is None else solution.conditionals.get(variable)
        sums = [solution.mass] * len(part.states) if rows is None else rows
        found[part.name] = tuple(probability_of(*row, exact=solution.exact) for row in sums)
    return found
