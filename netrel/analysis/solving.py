"""The step that many questions share: the chance of failure, and how components sway it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from netrel.analysis.checks import check_outage_data, require_independent
from netrel.analysis.figures import probability_of
from netrel.analysis.options import Options, budget_for, planner_for
from netrel.engines.planner import Core
from netrel.engines.problem import state_criterion
from netrel.engines.solution import Solution
from netrel.engines.variables import Variable
from netrel.graph.arrays import Floats
from netrel.model.criteria import Criterion, Supplied
from netrel.model.network import Network
from netrel.model.system import System
from netrel.model.value import Value


@dataclass(frozen=True)
class Answer:
    """The probabilities (failed, working, open), in `mass` and in each row of `given`.

    If asked for, `given` has one row for each state of each component.
    """

    mass: Floats
    exact: bool
    given: Mapping[Hashable, Floats]
    method: str
    reductions: Mapping[str, int] = field(default_factory=dict)
    cores: tuple[Core, ...] = ()

    def failure(self, row: Floats) -> Value:
        """Return the probability of failure in `mass` or in a row of `given`."""
        return probability_of(row[0], row[1], row[2], exact=self.exact)

    def success(self, row: Floats) -> Value:
        """Return the probability of success in `mass` or in a row of `given`."""
        return probability_of(row[1], row[0], row[2], exact=self.exact)


def solve(
    system: Network | System, criterion: Criterion, options: Options, *, tracking: bool = False
) -> Answer:
    """Answer a checked question, with the conditionals if `tracking`."""
    require_independent(system, "this method")
    planner = planner_for(options, tracking=tracking)
    with budget_for(options) as budget:
        if isinstance(system, System):
            from netrel.engines.systems.solve import solve_system

            method, solution, variables = solve_system(
                system, criterion, planner.method, budget, tracking=tracking
            )
        else:
            statement = state_criterion(system, criterion)
            check_outage_data(system, uses_supplies=isinstance(criterion, Supplied))
            solution, variables = planner.solve(statement.problem, budget), statement.variables
            method = planner.methods_used()
    given = _by_name(system, solution, variables) if tracking else {}
    reductions = dict(+planner.reductions)
    return Answer(solution.mass, solution.exact, given, method, reductions, tuple(planner.cores))


def _by_name(
    system: Network | System, solution: Solution, variables: Mapping[Hashable, Variable]
) -> dict[Hashable, Floats]:
    given = {}
    for part in system.components():
        rows = solution.conditionals.get(variables[part.name]) if part.name in variables else None
        given[part.name] = solution.mass[None].repeat(len(part.states), 0) if rows is None else rows
    return given
