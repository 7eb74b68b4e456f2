"""The predicted size and time of an exact flow sweep.

The constants are fitted to sweeps of grids, ladders, random regular graphs and power systems. On
other networks the time is often out by more than a factor of 3, so pilot runs correct it.
"""

import math

import numpy as np

from netrel.engines.sweep.flow.outlook import Outlook
from netrel.engines.sweep.flow.script import HEAD, HIGH, INSIDE, LOW, OUTSIDE, TAIL, Script
from netrel.runtime.arrays import Floats

_SCALE = 0.93
_SPREAD_POWER = 0.44
_WIDE_SPREAD = 3.0
"""Beyond this spread, which is some twenty units, hardly any two sums of amounts are equal."""

_WIDTH_POWER = 1.22
_LEVELS_POWER = 0.76
_BOTH_POLES, _SUPPLIES, _DEMANDS = 0.21, 0.24, 0.53
"""The supplies and demands that have been swept act like so many more nodes on the frontier."""

_BRANCH_POWER = 0.73
"""A step with b branches multiplies the states by at most b to this power."""

_STEP_SECONDS = 2e-5
_BRANCH_SECONDS = 4e-8
_ENTRY_SECONDS = 1.8e-9
_HOPELESS = 200.0


def branch_seconds(script: Script) -> Floats:
    """Return the time of one transition in each step."""
    return np.asarray(_BRANCH_SECONDS + _ENTRY_SECONDS * (1 << script.widths[1:]))


def forecast(script: Script, outlook: Outlook) -> tuple[float, float]:
    """Return the seconds and the peak number of states."""
    rows, widths = script.rows, script.widths[1:]
    sizes = 1 << script.widths
    spans = np.minimum(outlook.best - outlook.worst, outlook.tops.repeat(sizes))
    spread = (np.add.reduceat(np.log1p(spans), outlook.first[:-1]) / sizes)[1:]

    tails, heads = rows[:, TAIL], rows[:, HEAD]
    supplies = ((tails == OUTSIDE) | (heads == OUTSIDE)) & (rows[:, HIGH] > 0)
    demands = (tails == INSIDE) | (heads == INSIDE) | (rows[:, LOW] < 0)
    supplied, demanded = supplies.cumsum(), demands.cumsum()
    poles = _SUPPLIES * np.log1p(supplied) + _DEMANDS * np.log1p(demanded)
    poles += _BOTH_POLES * (supplied * demanded > 0)
    branches = np.array([len(set(levels)) for levels in script.levels])
    levels = np.log(branches).sum() / max(1, np.count_nonzero(branches > 1))
    scale = _SCALE * levels**_LEVELS_POWER * np.maximum(1, spread / _WIDE_SPREAD)
    saturated = scale * spread**_SPREAD_POWER * (widths + poles) ** _WIDTH_POWER

    # In logarithms, states[k] = min(states[k - 1] + growth of step k, saturated[k]).
    grown = np.cumsum(_BRANCH_POWER * np.log(branches))
    logarithms = grown + np.minimum(0, np.minimum.accumulate(saturated - grown))
    if logarithms.max() > _HOPELESS:
        return math.inf, math.inf
    states = np.exp(np.concatenate([[0], logarithms]))
    work = states[:-1] * branches @ branch_seconds(script)
    return float(work) + _STEP_SECONDS * len(rows), float(states.max())
