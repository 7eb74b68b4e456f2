"""The diagram of a question: from a sweep, a system's own diagram, its states, or its cuts."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from netrel.base.errors import MethodError
from netrel.base.quantities import exact
from netrel.engines.cutsets import minimal_sets, side_search
from netrel.engines.dependence import risk_sweep
from netrel.engines.structure.copies import restated
from netrel.engines.structure.diagram import FAILS, WORKS, StateDiagram
from netrel.engines.sweep import connectivity, flow
from netrel.engines.sweep.flow.planning import FlowPlan
from netrel.engines.sweep.flow.sweep import FlowSweep
from netrel.engines.sweep.layers import Stepper
from netrel.engines.sweep.plan import Indices, Sweep
from netrel.engines.systems.solve import known_diagram
from netrel.families.diagram import Diagram, layers
from netrel.model.components import Component
from netrel.model.criteria import AtLeast
from netrel.model.system import System
from netrel.problem.checks import check_outage_data
from netrel.problem.question import Question
from netrel.problem.statement import Problem, state_criterion
from netrel.problem.variables import FATAL, Variable
from netrel.runtime import policy
from netrel.runtime.abandon import OutOfTimeError
from netrel.runtime.budget import Budget


def too_large(what: str, budget: Budget) -> MethodError:
    """Return the error for a diagram that is out of reach."""
    limit = "the time limit" if budget.seconds_left() <= 0 else "memory"
    return MethodError(
        f"the system is too large for {what} within {limit}; "
        "reliability() gives bounds or an estimate at any one set of availabilities"
    )


def two_state_parts(
    question: Question, what: str, *, or_all_links: bool = False
) -> list[Component]:
    """Return the relevant components that have two states, or refuse what a diagram cannot hold."""
    if not question.coherent:
        raise MethodError(
            f"{what} needs a coherent system and criterion, since otherwise a later failure can "
            "undo an earlier one; reliability() gives the probability at one moment"
        )
    question.require_independent(what)
    parts = [part for part in question.relevant.values() if len(part.states) > 1]
    for part in parts:
        if len(part.states) > 2:
            raise MethodError(
                f"{part} has {len(part.states)} states, and {what} needs components that are up "
                "or down; reliability() takes any"
            )
    system, criterion = question.system, question.criterion
    if isinstance(system, System):
        return parts
    if parts:
        check_outage_data(
            system, uses_supplies=criterion.uses_supplies, uses_links=criterion._uses_links
        )
    elif or_all_links and criterion._uses_links:
        return [link for link in system.links.values() if not link.has_outage_data]
    return parts


def state_diagram(
    question: Question, parts: Sequence[Component], what: str, budget: Budget
) -> StateDiagram:
    """Return the diagram in which `parts` are down or up, and all others at their best."""
    if budget.method != "auto":
        raise MethodError(f"{what} comes from a decision diagram; leave out method=")
    question = question.about(restated(question.system, parts, 0.5))
    names = {part.name for part in parts}
    if isinstance(question.system, System):
        found = system_diagram(question, names, budget)
    else:
        found = _of_network(question, names, budget)
    found = found or _of_cuts(question, names, budget)
    if found is None:
        raise too_large(what, budget)
    return found


def swept(
    problem: Problem, names: Mapping[Variable, Hashable], budget: Budget
) -> StateDiagram | None:
    """Record the sweep of a problem. Variables that have no name stay at their best."""
    seconds = budget.order_search_seconds
    diagram: StateDiagram | None
    if problem.terminals is None:
        plan = None if problem.risks else flow.plan(problem, seconds)
        if not isinstance(plan, FlowPlan):
            return None
        diagram = _recorded(FlowSweep(plan), names, budget)
    elif (plan := (risk_sweep if problem.risks else connectivity).plan(problem, seconds)) is None:
        return None
    elif plan.order:
        build = risk_sweep.RiskSweep if problem.risks else connectivity.build_sweep
        diagram = _recorded(build(problem, plan, with_conditionals=False), names, budget)
    else:
        diagram = StateDiagram()
        diagram.root = WORKS if len(set(problem.terminals)) < 2 else FAILS
    if diagram is None:
        return None
    for element in problem.series_elements:
        if element.levels[-1] == FATAL:
            diagram.root = FAILS
        elif element in names and element.levels[0] == FATAL:
            diagram.put_in_series(names[element])
    return diagram


def _of_network(question: Question, names: set[Hashable], budget: Budget) -> StateDiagram | None:
    statement = state_criterion(question.network, question.criterion)
    problem, named = statement.problem, {}
    if not question.criterion._uses_links:
        problem = replace(problem, edges=[], switches={})
    for name, variable in statement.variables.items():
        if name in names:
            named[variable] = name
        else:
            variable.probabilities = [0.0] * (len(variable.levels) - 1) + [1.0]
    is_flow = problem.terminals is None
    return swept(problem, named, budget.share(0.7) if is_flow else budget)


def _recorded(
    sweep: Sweep, names: Mapping[Variable, Hashable], budget: Budget
) -> StateDiagram | None:
    """Go forwards for the transitions, and backwards to merge the states with the same future."""
    stepper = Stepper(sweep, policy.MOST_DIAGRAM_STATES, budget, with_conditionals=False)
    layer, transitions, states = stepper.first_layer(), [], 0
    for index in range(len(sweep.steps)):
        try:
            layer, targets = stepper.advance(index, layer, np.zeros(len(sweep.outcomes) + 1))
        except OutOfTimeError:
            return None
        transitions.append(targets)
        if stepper.dropped or (states := states + len(targets)) > policy.MOST_DIAGRAM_STATES:
            return None
    diagram, nodes = StateDiagram(), np.zeros(0, np.int32)
    for _, variable, branches in reversed(sweep.steps):
        # A decided target is ~0 or ~1, which counts from the end.
        targets, nodes = transitions.pop(), np.append(nodes, np.array([WORKS, FAILS], np.int32))
        up = nodes.take(targets[:, branches[-1] if branches else 0])
        if variable is not None and variable in names:
            up = diagram.add(names[variable], nodes.take(targets[:, branches[0]]), up)
        nodes = up
    diagram.root = int(nodes[0])
    return diagram


def system_diagram(question: Question, names: set[Hashable], budget: Budget) -> StateDiagram | None:
    """Return the diagram of a `System` from its known structure or its table, if it has either."""
    system, criterion = question.system, question.criterion
    assert isinstance(system, System)
    assert isinstance(criterion, AtLeast)
    needed, diagram = exact(criterion.level), StateDiagram()
    parts = {part.name: part for part in system.components()}
    fits = system.tree is None or system._tree_for(criterion.level)
    if fits and (known := known_diagram(system, budget)) is not None:
        order, decisions = known
        nodes: Indices = np.arange(len(decisions.no), dtype=np.int32)
        for index, own in reversed(layers(Diagram(*decisions))):
            name, states = order[index], parts[order[index]].states
            down, up = (
                nodes[(decisions.yes if state.amount >= needed else decisions.no)[own]]
                for state in (states[0], states[-1])
            )
            nodes[own] = diagram.add(name, down, up) if name in names else up
        diagram.root = int(nodes[decisions.root])
        return diagram
    if system.table is None:
        return None
    nodes = np.array([level >= needed for level in system.table], np.int32)
    for name, part in reversed(parts.items()):
        down, up = nodes.reshape(-1, len(part.states)).T[[0, -1]]
        nodes = diagram.add(name, down, up) if name in names else up
    diagram.root = int(nodes[0])
    return diagram


def _of_cuts(question: Question, names: set[Hashable], budget: Budget) -> StateDiagram | None:
    """A sweep of a connection, or a tree's diagram, that was too large leaves no hope for this."""
    system = question.system
    if system.tree if isinstance(system, System) else question.statement.problem.terminals:
        return None
    if budget.seconds_left() <= 0:
        return None
    cuts = side_search(minimal_sets, question, "cuts", budget)
    if not cuts.complete or cuts.count > policy.MOST_DIAGRAM_CUTS:
        return None
    kept = [cut for cut in map(frozenset, cuts) if cut <= names]
    if not kept or not all(kept):
        diagram = StateDiagram()
        diagram.root = FAILS if kept else WORKS
        return diagram
    order = [name for name in question.relevant if name in names]
    stated = System.from_cut_sets(order, kept, availability=0.5)
    return system_diagram(Question(stated, AtLeast(1)), names, budget)
