"""Least load shedding in given states."""

import math

import numpy as np


class Shedder:
    """Least load shedding under the model "dc", "transport" or "copper". One per thread.

    A state is a row of indices into the `states` of each of `net.components()`. It works exactly
    if it sheds nothing. An island that minimum outputs or phase shifts leave with no dispatch at
    all blacks out and sheds its whole demand; one with no demand is just switched off.
    """

    def __init__(self, net, model):
        self._net, self.model = net, model
        loaded = {demand.node for demand in net.demands.values()}
        self.buses = tuple(name for name in net.nodes if name in loaded)
        self.is_monotone_in_load = model != "dc" or not (
            any(getattr(unit, "minimum", None) for unit in net.supplies.values())
            or any(getattr(link, "phase_shift_degrees", None) for link in net.links.values())
        )

    def shed(self, states, scale=1.0):
        """Return the shedding at each of `buses`; `scale` is a number, (n,) or (n, buses)."""
        scale = np.asarray(scale, float)
        scale = scale[:, None] if scale.ndim == 1 else scale
        scale = np.broadcast_to(scale, (len(states), len(self.buses)))
        return np.array([self._solve(*pair) for pair in zip(states, scale)]).reshape(scale.shape)

    def total(self, states, scale=1.0):
        """Return the least total shedding of each state."""
        return self.shed(states, scale).sum(axis=1)

    def works(self, states, scale=1.0):
        """Return whether each state meets every demand."""
        return self.total(states, scale) == 0

    def loadability(self, states, ceiling):
        """Return the greatest common multiplier, up to `ceiling`, at which each state works."""
        return np.array([self._solve(row, np.ones(len(self.buses)), ceiling) for row in states])

    def _solve(self, row, scale, ceiling=None):
        from ortools.linear_solver import pywraplp

        net, dc, copper = self._net, self.model == "dc", self.model == "copper"
        amount = {p.name: float(p.states[k].amount) for p, k in zip(net.components(), row)}
        dead = {n for n, p in net.nodes.items() if p.has_outage_data and not amount[n] and not copper}
        lp = pywraplp.Solver.CreateSolver("GLOP")
        one = lp.Constraint(0, 0)
        balance = {n: one if copper else lp.Constraint(0, 0) for n in net.nodes}
        angle = {n: lp.NumVar(-math.inf, math.inf, "") for n in net.nodes}
        for name, link in net.links.items():
            if copper or not amount[name] or {link.source, link.target} & dead or link.source == link.target:
                continue
            flow = lp.NumVar(0 if link.directed else -amount[name], amount[name], "")
            balance[link.source].SetCoefficient(flow, -1)
            balance[link.target].SetCoefficient(flow, 1)
            if dc:
                shift = math.radians(getattr(link, "phase_shift_degrees", 0) or 0) * getattr(net, "base_mva", 100)
                law = lp.Constraint(shift, shift)
                law.SetCoefficient(flow, -link.reactance * (getattr(link, "tap", 1) or 1))
                law.SetCoefficient(angle[link.source], 1)
                law.SetCoefficient(angle[link.target], -1)
        for name, unit in net.supplies.items():
            if unit.node not in dead:
                least = min(float(getattr(unit, "minimum", 0) or 0), amount[name]) if dc else 0
                balance[unit.node].SetCoefficient(lp.NumVar(least, amount[name], ""), 1)
        load = scale * [sum(amount[n] for n, d in net.demands.items() if d.node == bus) for bus in self.buses]
        served = [lp.NumVar(0, size if ceiling is None else math.inf, "") for size in load]
        for bus, variable in zip(self.buses, served):
            balance[bus].SetCoefficient(variable, -1)
        if ceiling is not None:
            factor = lp.NumVar(0, float(ceiling), "")
            for variable, size in zip(served, load):
                lp.Add(variable == float(size) * factor)
            lp.Maximize(factor)
            return factor.solution_value() if lp.Solve() == lp.OPTIMAL else 0.0
        lp.Maximize(sum(served))
        if lp.Solve() != lp.OPTIMAL:
            return load
        short = load - [variable.solution_value() for variable in served]
        return np.where(short > 1e-9 * load.sum(), short, 0.0)
