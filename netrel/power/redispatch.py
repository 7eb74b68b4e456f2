"""Mend a dispatch that overloads links, by shift factors for those links alone.

This is constraint generation: a link's limit joins the program only once a flow has passed it.
The program is Moslehi's, in chapter 9 of Wu et al., UCB/ERL M79/67, 1979.
"""

from typing import NamedTuple

import numpy as np

from netrel.power.case import Case, count_columns, is_dark, new_case
from netrel.power.flows import Flows, Wiring, new_flows, respond, solve
from netrel.power.grid import Grid
from netrel.power.tableau import FEASIBLE, UNDECIDED, Tableau, add_row, new_tableau, restore
from netrel.runtime.arrays import Flags, Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

SOUND, UNSOLVED = -1, -2

_MOST_ROWS = 400
_MOST_CELLS = 4_000_000
_EFFORT_A_LINK = 50  # a flow costs as much as pivoting on so many cells for each link
_ROUNDING = 1e-15
_DRIFT = 4


@by_reference
class Work(NamedTuple):
    """All that one thread's kernels read and write.

    `is_open` marks the buses whose shedding is not yet settled, and `is_blocked` those of them
    that cannot shed less. `probe` is all 0 between uses. `row_island` places the tableau's rows.
    """

    grid: Grid
    wiring: Wiring
    flows: Flows
    case: Case
    table: Tableau
    probe: Floats
    row_island: Integers
    is_open: Flags
    is_blocked: Flags


def new_work(grid: Grid, wiring: Wiring) -> Work:
    """Return the arrays of one thread."""
    columns, links = count_columns(grid), len(wiring.source)
    rows = min(links + len(wiring.start), _MOST_ROWS, 1 + _MOST_CELLS // columns)
    case, table = new_case(grid, wiring, rows), new_tableau(rows, columns)
    flags = np.zeros((2, len(case.load)), np.bool_)
    probe, row_island = np.zeros(links), np.zeros(rows, np.int64)
    return Work(grid, wiring, new_flows(wiring), case, table, probe, row_island, *flags)


@kernel
def overloaded(work: Work, slack: float) -> int:
    """Run the flow of the dispatch. Return the link furthest over its limit, SOUND or UNSOLVED."""
    grid, case, flows = work.grid, work.case, work.flows
    work.table.effort[0] += _EFFORT_A_LINK * len(case.limit)
    if len(case.limit) == 0:
        return SOUND
    for node in range(len(case.injection)):
        case.injection[node] = 0.0
    for column in range(len(grid.column_node)):
        case.injection[grid.column_node[column]] += _sign(grid, column) * case.value[column]
    for link in range(grid.free_shifts):
        case.shift[link] = case.value[len(grid.column_node) + link]
    for place, link in enumerate(grid.controlled):
        case.injection[work.wiring.source[link]] -= case.value[len(grid.column_node) + place]
        case.injection[work.wiring.target[link]] += case.value[len(grid.column_node) + place]
    if not solve(work.wiring, flows, case.injection, case.shift, slack):
        return UNSOLVED
    # Check the balance of each area, and the limits of the links.
    for node in range(len(case.injection)):
        if abs(flows.surplus[node]) > _DRIFT * slack:
            return UNSOLVED
    worst, most = SOUND, _DRIFT * slack
    for link in range(len(case.limit)):
        flow = flows.flow[link]
        excess = max(flow - case.limit[link], -flow - case.reverse_limit[link])
        if excess > most:
            worst, most = link, excess
    return worst


@kernel_inlined
def _sign(grid: Grid, column: int) -> float:
    return 1.0 if column < grid.sites else -1.0


@kernel
def begin(work: Work, link: int, slack: float) -> bool:
    """Start a tableau that serves all it can, with the areas' balances and one link's limit."""
    grid, case, table, area = work.grid, work.case, work.table, work.flows.area
    table.height[0] = 0
    for column in range(len(table.resting)):
        table.resting[column], table.gain[column] = column, 0.0
    for column in range(grid.sites, len(grid.column_node)):
        case.value[column], table.gain[column] = case.high[column], 1.0
    for home in range(len(area)):
        if area[home] == home and not is_dark(case, case.island[home], slack):
            if table.height[0] == len(table.basic):
                return False
            for node in range(len(area)):
                case.injection[node] = area[node] == home
            _state_row(work, case.injection, home)
            add_row(table, case, 0.0, 0.0)
    return link == UNSOLVED or _monitor(work, link, slack)


@kernel
def _state_row(work: Work, effect: Floats, node: int) -> None:
    """Write the next row, for the island of `node`, from the effect of injecting at each node."""
    grid, wiring, height = work.grid, work.wiring, work.table.height[0]
    row, first = work.table.rows[height], len(grid.column_node)
    work.row_island[height] = work.case.island[node]
    for column in range(first):
        row[column] = _sign(grid, column) * effect[grid.column_node[column]]
    for link in range(grid.free_shifts):
        row[first + link] = 0.0
    for place, link in enumerate(grid.controlled):
        row[first + place] = effect[wiring.target[link]] - effect[wiring.source[link]]


@kernel
def _monitor(work: Work, link: int, slack: float) -> bool:
    """Add a link's limit. By reciprocity, its shift factors are the response to a shift in it."""
    grid, case, table, flows = work.grid, work.case, work.table, work.flows
    if table.height[0] == len(table.basic):
        return False
    for node in range(len(case.injection)):
        case.injection[node] = 0.0
    work.probe[link] = 1.0
    is_solved = respond(work.wiring, flows, case.injection, work.probe)
    work.probe[link] = 0.0
    _state_row(work, flows.angle, work.wiring.source[link])
    # Free shifts are columns. Fixed ones drive a flow that takes up some of the limit.
    row, circling, size = table.rows[table.height[0]], 0.0, 0.0
    for other in range(len(case.shift)):
        if grid.free_shifts:
            row[len(grid.column_node) + other] = flows.flow[other]
        elif case.shift[other] != 0:
            circling += flows.flow[other] * case.shift[other]
            size += abs(flows.flow[other] * case.shift[other])
    # Under transport no link need carry more than the demand.
    needed = case.asked[work.row_island[table.height[0]]] + slack if grid.free_shifts else np.inf
    back, forth = min(case.reverse_limit[link], needed), min(case.limit[link], needed)
    add_row(table, case, -back - circling, forth - circling)
    return is_solved and size * _ROUNDING <= slack


@kernel_inlined
def unserved(work: Work) -> float:
    """Return the load that the dispatch sheds."""
    total = 0.0
    for bus in range(len(work.case.load)):
        total += work.case.load[bus] - work.case.value[work.grid.sites + bus]
    return total


@kernel
def mend(work: Work, slack: float, enough: float) -> int:
    """Pivot and add limits until the flow itself is sound. Return as `restore` does.

    More limits only shed more, so it also ends once more than `enough` is shed.
    """
    while True:
        outcome = restore(work.table, work.case, slack)
        if outcome != FEASIBLE or (enough < np.inf and unserved(work) > enough):
            return outcome
        link = overloaded(work, slack)
        if link == SOUND:
            return FEASIBLE
        if link == UNSOLVED or not _monitor(work, link, slack):
            return UNDECIDED
