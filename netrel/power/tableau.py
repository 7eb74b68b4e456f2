"""A dense dual simplex for the few limits that bind. Callers check what it claims by `greatest`.

The variables are the columns, then one for each row, which equals that row times the columns.
Each lies between bounds. One that is not basic may rest between them while its gain is 0.
The leaving row is chosen by steepest edge, the entering variable by the bound-flipping ratio test.
"""

from typing import NamedTuple

import numpy as np

from netrel.power.case import Case
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

FEASIBLE, INFEASIBLE, UNDECIDED = 0, 1, 2

MOST_EFFORT = 1_000_000_000
"""The cells of a tableau that one call may pivot on: about half a second, so Ctrl-C is heard."""

_NEGLIGIBLE = 1e-11
_ROUNDING = 1e-14
_TIE_BREAK = 1e-12
_PIVOTS_PER_ROW = 30


@by_reference
class Tableau(NamedTuple):
    """The first `height[0]` of `rows` as stated, and in `body` as sums of the `resting` variables.

    `gain` is the objective in the same terms. `weights` on the rows, with `cut` for their sum,
    are the proof of a claim. `effort[0]` counts the cells that have been pivoted on.
    `candidates` is room for the ratio test.
    """

    height: Integers
    effort: Integers
    rows: Floats
    body: Floats
    basic: Integers
    resting: Integers
    candidates: Integers
    gain: Floats
    weights: Floats
    cut: Floats


def new_tableau(rows: int, columns: int) -> Tableau:
    """Return a tableau with room for `rows`."""
    basic, (resting, candidates) = np.zeros(rows, np.int64), np.zeros((2, columns), np.int64)
    floats = np.zeros(columns), np.zeros(rows), np.zeros(columns)
    stated, body = np.zeros((2, rows, columns))
    height, effort = np.zeros((2, 1), np.int64)
    return Tableau(height, effort, stated, body, basic, resting, candidates, *floats)


@kernel
def add_row(table: Tableau, case: Case, low: float, high: float) -> None:
    """Take in the row that the caller has written after the last one."""
    new, columns = table.height[0], len(table.resting)
    stated, line = table.rows[new], table.body[new]
    for place in range(columns):
        variable = table.resting[place]
        line[place] = stated[variable] if variable < columns else 0.0
    for row in range(new):
        if table.basic[row] < columns:
            _add_multiple(line, table.body[row], stated[table.basic[row]])
    table.basic[new] = columns + new
    case.low[columns + new], case.high[columns + new] = low, high
    table.height[0] += 1


@kernel_inlined
def restart(table: Tableau, case: Case) -> None:
    """Go back to the rows as stated, free of the rounding of all pivots. No gain may be left."""
    columns = len(table.resting)
    for column in range(columns):
        table.resting[column] = column
        case.value[column] = min(max(case.value[column], case.low[column]), case.high[column])
    for row in range(table.height[0]):
        table.basic[row] = columns + row
        for column in range(columns):
            table.body[row, column] = table.rows[row, column]


@kernel_inlined
def _add_multiple(line: Floats, other: Floats, times: float) -> None:
    if times != 0:
        for place in range(len(line)):
            line[place] += times * other[place]


@kernel
def restore(table: Tableau, case: Case, slack: float) -> int:
    """Pivot until every variable is within its bounds, or `weights` show that none can be."""
    for _ in range(_PIVOTS_PER_ROW * (table.height[0] + 1)):
        # Pricing: the basic variable that is furthest out of bounds leaves.
        row, miss = _worst_row(table, case, slack)
        if row < 0:
            return FEASIBLE
        sign = 1.0 if miss > 0 else -1.0
        # If all the others at their bounds cannot bring it back, its row is a Farkas proof.
        if _reach(table, case, row, sign) < abs(miss) - slack:
            weigh(table, table.body[row], sign)
            if table.basic[row] >= len(table.resting):
                table.weights[table.basic[row] - len(table.resting)] = sign
            return INFEASIBLE
        # Ratio test and pivot.
        place = _entering(table, case, row, sign, abs(miss) - slack)
        table.effort[0] += (table.height[0] + 1) * len(table.resting)
        if place < 0 or table.effort[0] > MOST_EFFORT:
            break
        leaving = table.basic[row]
        case.value[leaving] = case.low[leaving] if miss > 0 else case.high[leaving]
        _pivot(table, row, place)
    return UNDECIDED


@kernel_inlined
def _worst_row(table: Tableau, case: Case, slack: float) -> tuple[int, float]:
    """Work out the basic variables. Return the row furthest out of bounds, and what it lacks."""
    worst, worst_miss, furthest, resting_value = -1, 0.0, 0.0, table.cut
    for place in range(len(resting_value)):
        resting_value[place] = case.value[table.resting[place]]
    for row in range(table.height[0]):
        line, variable = table.body[row], table.basic[row]
        value = case.value[variable] = _dot(line, resting_value)
        miss = min(max(value, case.low[variable]), case.high[variable]) - value
        if abs(miss) > slack:
            distance = miss * miss / (_dot(line, line) + _NEGLIGIBLE)
            if distance >= furthest:
                worst, worst_miss, furthest = row, miss, distance
    return worst, worst_miss


@kernel
def _dot(one: Floats, other: Floats) -> float:
    """Return the inner product, in four sums that the processor can add up side by side."""
    first = second = third = fourth = 0.0
    for block in range(len(one) // 4):
        first += one[4 * block] * other[4 * block]
        second += one[4 * block + 1] * other[4 * block + 1]
        third += one[4 * block + 2] * other[4 * block + 2]
        fourth += one[4 * block + 3] * other[4 * block + 3]
    for place in range(len(one) // 4 * 4, len(one)):
        first += one[place] * other[place]
    return (first + second) + (third + fourth)


@kernel_inlined
def _room(case: Case, variable: int, effect: float) -> float:
    """Return how much a variable can still add to a sum in which its coefficient is `effect`."""
    if abs(effect) <= _NEGLIGIBLE:
        return 0.0
    bound = case.high[variable] if effect > 0 else case.low[variable]
    return float(effect * (bound - case.value[variable]))


@kernel_inlined
def _reach(table: Tableau, case: Case, row: int, sign: float) -> float:
    reach = 0.0
    for place in range(len(table.resting)):
        reach += _room(case, table.resting[place], sign * table.body[row, place])
    return reach


@kernel_inlined
def _entering(table: Tableau, case: Case, row: int, sign: float, lack: float) -> int:
    """Spend the cheapest variables to their bounds. Return the one that makes up the rest."""
    line, price, candidates, count = table.body[row], table.cut, table.candidates, 0
    for place in range(len(line)):
        if _room(case, table.resting[place], sign * line[place]) > 0:
            price[place] = (abs(table.gain[place]) + _TIE_BREAK) / abs(line[place])
            candidates[count] = place
            count += 1
    # Weighted selection: each round keeps the candidates on one side of a trial price.
    entering = -1
    while count:
        trial, cheaper = price[candidates[count // 2]], 0.0
        for place in candidates[:count]:
            if price[place] < trial:
                cheaper += _room(case, table.resting[place], sign * line[place])
        is_too_dear, kept = cheaper >= lack, 0
        if not is_too_dear:
            lack -= cheaper
        for place in candidates[:count]:
            variable, effect = table.resting[place], sign * line[place]
            if price[place] < trial if is_too_dear else price[place] > trial:
                candidates[kept] = place
                kept += 1
            elif not is_too_dear:
                if price[place] == trial:
                    lack -= _room(case, variable, effect)
                if lack <= 0 and entering < 0:
                    entering = place
                elif entering < 0 or price[place] < trial:
                    case.value[variable] = (case.high if effect > 0 else case.low)[variable]
        count = kept if entering < 0 else 0
    return entering


@kernel_inlined
def _pivot(table: Tableau, row: int, place: int) -> None:
    line = table.body[row]
    inverse = 1 / line[place]
    line[place] = -1.0
    for other in range(len(line)):
        line[other] *= -inverse
    for other in range(table.height[0] + 1):
        if other != row:
            changed = table.body[other] if other < table.height[0] else table.gain
            times, changed[place] = changed[place], 0.0
            _add_multiple(changed, line, times)
    table.basic[row], table.resting[place] = table.resting[place], table.basic[row]


@kernel
def weigh(table: Tableau, line: Floats, sign: float) -> None:
    """Set the weights with which the stated rows add up to a line of the tableau."""
    for row in range(table.height[0]):
        table.weights[row] = 0.0
    for place in range(len(line)):
        if table.resting[place] >= len(line):
            table.weights[table.resting[place] - len(line)] = -sign * line[place]


@kernel
def greatest(table: Tableau, case: Case, first: int, last: int) -> float:
    """Return a bound on the sum of the columns from `first` up to `last`, by weak duality.

    It holds for any weights, so no rounding in the tableau can spoil it. With no columns, a
    bound below 0 proves that nothing is feasible.
    """
    cut, columns, bound = table.cut, len(table.cut), 0.0
    for column in range(columns):
        cut[column] = 1.0 if first <= column < last else 0.0
    for row in range(table.height[0]):
        weight = table.weights[row]
        _add_multiple(cut, table.rows[row], weight)
        bound += _most(case, columns + row, -weight)
    for column in range(columns):
        bound += _most(case, column, cut[column])
    return bound


@kernel_inlined
def _most(case: Case, variable: int, weight: float) -> float:
    """Return the most that a weighted variable can be. Rounding is not multiplied by infinity."""
    if abs(weight) <= _ROUNDING:
        return float(weight * case.value[variable])
    return float(weight * (case.high[variable] if weight > 0 else case.low[variable]))
