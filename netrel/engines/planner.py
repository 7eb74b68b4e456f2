"""Solving a whole problem: reduce it, run an engine on what is left, and combine the answers."""

from dataclasses import replace

from netrel.engines.budget import Budget
from netrel.engines.merge import merge_alike
from netrel.engines.partition import solve as partition
from netrel.engines.problem import Problem
from netrel.engines.solution import Solution, certain, in_series, of_gate
from netrel.engines.variables import Tape


def solve(problem: Problem, budget: Budget, *, tracking: bool = False) -> Solution:
    """Solve `problem`. With `tracking`, give the conditionals of its variables too."""
    tape = Tape(tracking=tracking)
    core = merge_alike(problem, tape)
    gates = [of_gate(gate, tracking=tracking) for gate in core.gates]
    budget = replace(budget, failed_elsewhere=in_series(gates, certain(works=True)).failed)
    solution = in_series(gates, partition.solve(replace(core, gates=[]), budget, tracking=tracking))
    tape.pass_back(solution.conditionals)
    return solution
