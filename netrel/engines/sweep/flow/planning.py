"""Choosing the order of a flow sweep, and predicting its cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from netrel.engines.sweep.flow.forecast import forecast
from netrel.engines.sweep.flow.outlook import Outlook, look_ahead
from netrel.engines.sweep.flow.script import MAX_WIDTH, WIDTH, Script, write_script
from netrel.engines.sweep.flow.units import Units, in_units
from netrel.engines.sweep.plan import Plan
from netrel.graph.order import link_order
from netrel.problem.statement import Problem
from netrel.problem.variables import MAX_STATES

_MAX_ENTRIES = 1 << 24
"""The regions of all layers together; each takes 24 bytes."""

_MAX_CELLS = 30_000_000
"""The conditionals may not take more numbers than this."""

_FEW_MARGINS = 64
_GROWTH = 10.0
_NARROW = 3
_SEARCHES = ((0.01, 1e12, 0.1), (1.0, 1000.0, 10.0))
"""The least and most predicted seconds that call for a search, and the most that it counts on."""


@dataclass(frozen=True)
class FlowPlan(Plan):
    """A plan with its steps, and every margin that may come out, in units."""

    units: Units
    script: Script
    margins: Sequence[int]


def plan(
    problem: Problem,
    search_seconds: float = math.inf,
    revised: Callable[[FlowPlan], FlowPlan] = lambda found: found,
) -> Plan | None:
    """Return a plan, or None if the network is too wide or its levels are too fine.

    The best plan of each search is `revised`, which may give it a better prediction.
    """
    units = in_units(problem)
    if units is None:
        return None
    pinned = units.pinned
    ends = [(edge.tail, edge.head) for edge in units.edges]
    if len({pair for pair in ends if pinned.isdisjoint(pair)}) > 2 * MAX_WIDTH * problem.node_count:
        return None
    order = link_order(problem.node_count, ends, growth=_GROWTH, sweep_cost=0.0, pinned=pinned)
    if (best := _plan_for(units, order.edges)) is None:
        return None
    chosen = None
    for least, most, stake in _SEARCHES if search_seconds > 0 else ():
        seconds = (chosen or best).seconds
        if best.width <= _NARROW or not least < seconds < most:
            break
        cost = min(seconds, stake) / sum(_GROWTH**width for width in order.widths)
        order = link_order(
            problem.node_count,
            ends,
            growth=_GROWTH,
            sweep_cost=cost,
            pinned=pinned,
            most_seconds=search_seconds,
        )
        plans = [best, _plan_for(units, order.edges), _plan_for(units, order.edges[::-1])]
        known, best = best, min(filter(None, plans), key=_seconds)
        if chosen is None or best is not known:
            chosen = min(filter(None, [chosen, revised(best)]), key=_seconds)
    return chosen or revised(best)


def _seconds(found: FlowPlan) -> float:
    return found.seconds


def _plan_for(units: Units, order: Sequence[int]) -> FlowPlan | None:
    script = write_script(units, order)
    if script is None or (1 << script.widths).sum() > _MAX_ENTRIES:
        return None
    outlook = look_ahead(units, script)
    margins = _margins(units, script, outlook)
    if margins is None or len(margins) * sum(map(len, script.levels)) > _MAX_CELLS:
        return None
    seconds, states = forecast(script, outlook)
    width = int(script.rows[:, WIDTH].max())
    return FlowPlan(order, seconds, states, width, units, script, margins)


def _margins(units: Units, script: Script, outlook: Outlook) -> Sequence[int] | None:
    """Return a list that holds every possible margin, or None if it would be too long."""
    if units.probe is None:
        return [0]
    highest = outlook.goal
    lowest = highest - outlook.deficits[-1]
    if highest - lowest < _FEW_MARGINS:
        return range(lowest, highest + 1)
    # A finite margin is a sum of levels, one each from some of the variables.
    sums, work = {0}, 0
    for levels in script.levels:
        work += len(sums) * len(levels)
        if len(sums) > MAX_STATES or work > 20 * MAX_STATES:
            if highest - lowest > MAX_STATES:
                return None
            return range(lowest, highest + 1)
        sums |= {total + level for total in sums for level in levels if level < units.ceiling}
    margins = sorted({total for total in sums if lowest <= total < highest} | {highest})
    return margins if len(margins) <= MAX_STATES else None
