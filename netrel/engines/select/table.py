"""The table of engines, and those that are exact or bound. Each loads when it is used."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from netrel.engines.dependence.group import Group, groups_of, irrelevant_variable
from netrel.engines.planner import Planner
from netrel.engines.select.engine import OTHER_SYSTEM, Engine
from netrel.engines.select.estimators import FixedSteps, Sampling, Simulation
from netrel.engines.select.wants import (
    Amounts,
    Conditionals,
    Connections,
    FailureRates,
    Probability,
    Shedding,
    Want,
)
from netrel.model.system import System
from netrel.problem.answer import Answer
from netrel.problem.joint import ModuleAnswer
from netrel.problem.question import Question
from netrel.problem.solution import VERDICTS, Solution
from netrel.problem.variables import Variable
from netrel.runtime.arrays import Floats
from netrel.runtime.budget import Budget
from netrel.runtime.runs import Steps, at_once, converted


class Decomposition(Engine):
    """Reductions, and a sweep or the partition on each core. Modules are joined to that."""

    methods = "auto", "sweep", "partition"
    gives = Probability, Conditionals, Amounts

    def refusal(self, question: Question, want: Want[Any], method: str) -> str | None:
        """Refuse all but a network under a coherent criterion."""
        if isinstance(question.system, System):
            return "needs a network" if method == "sweep" else OTHER_SYSTEM
        if not question.coherent:
            return "needs a coherent criterion" if method == "sweep" else OTHER_SYSTEM
        return super().refusal(question, want, method)

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Answer]:
        """Solve the question's statement."""
        statement, is_wanted = question.statement, isinstance(want, Conditionals)
        planner, groups = Planner(budget.method, budget.reduces, is_wanted), []
        if question.system._joint_modules or statement.problem.risks:
            from netrel.engines.dependence.solve import solve_network

            groups = groups_of(question.system, statement.variables, budget, whole=is_wanted)
            steps = solve_network(statement.problem, groups, planner, budget)
        else:
            solutions = planner.refine(statement.problem, budget)
            steps = converted(solutions, lambda solution: (planner.methods_used(), solution))

        def named(found: tuple[str, Solution]) -> Answer:
            variables = statement.variables if is_wanted else {}
            answer = _by_name(question, want, *found, variables, groups)
            return replace(answer, reductions=dict(+planner.reductions), cores=(*planner.cores,))

        return converted(steps, named)


class StructureFunction(Engine):
    """A decision diagram, a table of all states, or the partition, for a `System`."""

    methods = "auto", "partition"
    gives = Probability, Conditionals

    def refusal(self, question: Question, want: Want[Any], method: str) -> str | None:
        """Refuse a network, and the partition of a system that is not coherent."""
        if not isinstance(question.system, System):
            return OTHER_SYSTEM
        if method == "partition" and not question.coherent:
            return "needs a coherent system"
        return super().refusal(question, want, method)

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Answer]:
        """Solve the system, with its modules joined to it."""
        from netrel.engines.dependence.systems import join_to_system
        from netrel.engines.systems.solve import solve_system

        system = question.system
        assert isinstance(system, System)
        solver = join_to_system if system._joint_modules else solve_system
        is_wanted = isinstance(want, Conditionals)
        steps: Steps[Any] = solver(
            system, question.criterion, budget.method, budget, with_conditionals=is_wanted
        )
        return converted(steps, lambda found: _by_name(question, want, *found))


class DCPartition(Engine):
    """Boxes in which DC flow is proved to work or to fail."""

    methods = "auto", "partition"
    gives = Probability, Conditionals

    def refusal(self, question: Question, want: Want[Any], method: str) -> str | None:
        """Refuse other criteria, and modules."""
        if question.criterion._flow_model != "dc":
            return OTHER_SYSTEM
        if question.has_modules:
            return "needs independent components under DC flow"
        return super().refusal(question, want, method)

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Answer]:
        """Search the boxes."""
        from netrel.engines import dc
        from netrel.engines.dependence.risks import solve_dc_risks

        is_wanted = isinstance(want, Conditionals)
        solver = solve_dc_risks if question.risks else dc.refine
        steps = solver(question.network, budget, with_conditionals=is_wanted)
        return converted(steps, lambda found: _by_name(question, want, "partition", *found))


class CriticalMoves(Engine):
    """The frequency of a coherent system, from the conditionals that another engine gives."""

    methods = "auto", "sweep", "partition"
    gives = (FailureRates,)

    def refusal(self, question: Question, want: Want[Any], method: str) -> str | None:
        """Refuse what is not coherent, or has no conditionals."""
        if not question.coherent:
            return "needs a coherent system and criterion"
        return _bounder(question).refusal(question, Conditionals(), method)

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Any]:
        """Solve for the conditionals, more tightly while the frequency lags."""
        from netrel.engines.frequency import coherent_rates

        def conditionals(share: Budget) -> Steps[Answer]:
            return _bounder(question).refine(question, Conditionals(), share)

        return coherent_rates(question, conditionals, budget)


class Enumeration(Engine):
    """All states, or the likeliest with the rest bounded. It takes any system and criterion."""

    methods = ("auto",)
    gives = Probability, FailureRates

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Any]:
        """Test ever more states."""
        from netrel.engines.frequency import enumerate_states, rates_of

        steps = enumerate_states(question.state_test, question.factors(), budget)
        if isinstance(want, FailureRates):
            return converted(steps, rates_of)
        return converted(steps, lambda t: Answer(Solution(VERDICTS, t.mass, t.exact), t.method))


class SheddingBounds(Engine):
    """Convolution for generation alone, and the likeliest classes of states for a network."""

    methods = "auto", "partition"
    gives = (Shedding,)

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Any]:
        """Bound the indices. At constant load, the other engines narrow LOLP and LOLF."""
        from netrel.engines.select.shedding import bounded_indices

        def narrower(other: Want[Any], share: Budget) -> Steps[Any] | None:
            for engine in ENGINES:
                if engine.serves(question, other, share.method):
                    return engine.refine(question, other, share)
            return None

        assert isinstance(want, Shedding)
        return at_once(lambda: bounded_indices(question, want.study, narrower, budget))


class NodeSweep(Engine):
    """One sweep forwards and one backwards from each set of sources."""

    methods = "auto", "sweep"
    gives = (Connections,)

    def refine(self, question: Question, want: Want[Any], budget: Budget) -> Steps[Any]:
        """Reduce, sweep, and hand back the nodes that were removed."""
        from netrel.engines.nodes.solve import refine

        assert isinstance(want, Connections)
        return refine(question.network, want.searches, budget)


ENGINES: Sequence[Engine] = (
    Decomposition(),
    StructureFunction(),
    DCPartition(),
    CriticalMoves(),
    Enumeration(),
    SheddingBounds(),
    NodeSweep(),
    Sampling(),
    Simulation(),
    FixedSteps(),
)
"""In the order of preference, with those that estimate last."""


def _bounder(question: Question) -> Engine:
    return StructureFunction() if isinstance(question.system, System) else Decomposition()


def _by_name(
    question: Question,
    want: Want[Any],
    method: str,
    solution: Solution,
    variables: Mapping[Hashable, Variable],
    groups: Sequence[Group] = (),
) -> Answer:
    """Return a solution as an answer, with any conditionals under the names of the components."""
    if not isinstance(want, Conditionals):
        return Answer(solution, method)

    def rows(variable: Variable) -> Floats:
        own = solution.conditionals.get(variable)
        return solution.verdicts[None].repeat(len(variable.levels), 0) if own is None else own

    given = {
        p.name: rows(variables.get(p.name) or irrelevant_variable(p))
        for p in question.system.components()
    }
    irrelevant = {name for name in given if variables.get(name) not in solution.conditionals}
    if not (solution.exact or solution.working):  # some core may not have been begun
        irrelevant.clear()
    modules = tuple(ModuleAnswer(**vars(group.joint), given=rows(group.whole)) for group in groups)
    for module in modules:
        given.update((part.name, module.given_member(at)) for at, part in enumerate(module.parts))
        irrelevant -= {part.name for part in module.parts}
    return Answer(solution, method, given, frozenset(irrelevant), modules)
