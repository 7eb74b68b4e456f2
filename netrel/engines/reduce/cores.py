"""All reductions in turn, down to the cores that none of them can shrink."""

from collections import Counter
from dataclasses import dataclass, field

from netrel.engines.reduce.ample import as_connection
from netrel.engines.reduce.blocks import peel_blocks
from netrel.engines.reduce.local import reduce_locally
from netrel.engines.reduce.modules import ModuleSolver
from netrel.engines.reduce.reach import components, prune
from netrel.engines.reduce.separation_pairs import fold_separation_pairs
from netrel.engines.reduce.shapes import is_core
from netrel.engines.reduce.workspace import Workspace, fatal_at_zero
from netrel.problem.statement import Problem
from netrel.problem.variables import Tape, Variable
from netrel.runtime import clock

_ROUNDS = 4
"""Each round is linear in time, and later ones seldom find anything."""


@dataclass
class Reduced:
    """Independent cores and series elements, which must all work. At most one core has a probe."""

    cores: list[Problem] = field(default_factory=list)
    series_elements: list[Variable] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def reduce_problem(
    problem: Problem, tape: Tape, deadline: float, solver: ModuleSolver | None
) -> Reduced:
    """Reduce `problem`. Without a `solver` for modules, only the local rules are used."""
    reduced = Reduced()
    waiting = [problem]
    while waiting:
        space = Workspace(as_connection(waiting.pop(), tape), tape, reduced.counts)
        _reduce_and_prune(space, deadline)
        for _ in range(_ROUNDS):
            size = len(space.around)
            if solver is None or size < 3 or clock.now() >= deadline:
                break
            for block in peel_blocks(space, solver):
                (reduced.cores if is_core(block) else waiting).append(block)
            if len(space.around) < size:
                _reduce_and_prune(space, deadline)
            before_pairs = len(space.around)
            fold_separation_pairs(space, solver)
            if len(space.around) == before_pairs:
                break
            _reduce_and_prune(space, deadline)
        _collect(space, reduced)
    return reduced


def _reduce_and_prune(space: Workspace, deadline: float) -> None:
    reduce_locally(space, deadline)
    prune(space)
    reduce_locally(space, deadline)


def _collect(space: Workspace, reduced: Reduced) -> None:
    prune(space)
    for nodes in components(space):
        if not all(map(space.is_plain, nodes)):
            reduced.cores.append(space.extract(nodes))
    reduced.series_elements += space.series_elements
    reduced.series_elements += space.tape.map_each(space.needed, fatal_at_zero)
