"""One state as limits on a dispatch, and the dispatch that shares everything pro rata."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.power.flows import Flows, Wiring, factorise, flatten, unite
from netrel.power.grid import Grid
from netrel.runtime.arrays import Flags, Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

TOLERANCE = 1e-10
"""Shedding of at most this share of a state's demand is rounding, and counts as none."""

SLACK = TOLERANCE / 10
"""The share of the demand by which a dispatch may pass a limit."""


@by_reference
class Case(NamedTuple):
    """A state: the `load` of each bus, the limits of each link and the range of each column.

    An `island` is the synchronous areas that controllable links join, named by its last node.
    `least`, `most` and `asked` are the sums of output and load in each island. The arrays `low`,
    `high` and `value` have room after the columns for the rows of a tableau.
    """

    load: Floats
    limit: Floats
    reverse_limit: Floats
    shift: Floats
    is_up: Flags
    island: NDArray[Any]
    least: Floats
    most: Floats
    asked: Floats
    injection: Floats
    low: Floats
    high: Floats
    value: Floats


def count_columns(grid: Grid) -> int:
    """Return the number of amounts that a dispatch chooses."""
    return len(grid.column_node) + grid.free_shifts + len(grid.controlled)


def new_case(grid: Grid, wiring: Wiring, spare_rows: int) -> Case:
    """Return the arrays of one thread."""
    nodes, links = len(wiring.start) - 1, len(wiring.source)
    variables = count_columns(grid) + spare_rows
    load, is_up = np.zeros(len(grid.column_node) - grid.sites), np.ones(nodes, np.bool_)
    limit, reverse_limit, shift = np.zeros((3, links))
    by_node, by_variable = np.zeros((4, nodes)), np.zeros((3, variables))
    island = np.zeros(nodes, np.uint32)
    return Case(load, limit, reverse_limit, shift, is_up, island, *by_node, *by_variable)


@kernel
def read_state(
    grid: Grid, wiring: Wiring, flows: Flows, case: Case, state: Integers, scale: Floats
) -> None:
    """Fill in a case, and factorise if the topology is new. `scale` has one entry, or one a bus."""
    first_demand = grid.first_unit + len(grid.unit_site)
    for switch in range(len(grid.switch_node)):
        component = first_demand + len(grid.demand_bus) + switch
        case.is_up[grid.switch_node[switch]] = _amount(grid, state, component) > 0
    if _read_links(grid, wiring, flows, case, state):
        factorise(wiring, flows)
    _find_islands(grid, wiring, flows, case)
    _read_units(grid, case, state)
    for bus in range(len(case.load)):
        case.load[bus] = 0.0
    for demand in range(len(grid.demand_bus)):
        case.load[grid.demand_bus[demand]] += _amount(grid, state, first_demand + demand)
    for bus in range(len(case.load)):
        case.load[bus] *= scale[min(bus, len(scale) - 1)]
    _sum_islands(grid, case)


@kernel_inlined
def _amount(grid: Grid, state: Integers, component: int) -> float:
    place = np.uint64(component)
    return grid.amounts[np.uint64(grid.first[place] + state[place])]  # type: ignore[no-any-return]


@kernel_inlined
def _read_links(grid: Grid, wiring: Wiring, flows: Flows, case: Case, state: Integers) -> bool:
    """Return whether any link has opened or closed since the last state."""
    limit, reverse_limit, closed, changes = case.limit, case.reverse_limit, flows.closed, 0
    for link in range(len(limit)):
        place = np.uint64(grid.first[link] + state[link])
        limit[link], reverse_limit[link] = grid.amounts[place], grid.reverse_amounts[place]
    for link in range(len(limit) if len(grid.switch_node) else 0):
        if not (case.is_up[wiring.source[link]] and case.is_up[wiring.target[link]]):
            limit[link] = reverse_limit[link] = 0.0
    for link in range(len(limit)):
        is_closed = (limit[link] + reverse_limit[link] > 0) & grid.has_angle_law[link]
        changes += closed[link] != is_closed
        closed[link] = is_closed
    return changes > 0


@kernel_inlined
def _find_islands(grid: Grid, wiring: Wiring, flows: Flows, case: Case) -> None:
    for node in range(len(case.island)):
        case.island[node] = flows.area[node]
    for link in grid.controlled:
        if case.limit[link] + case.reverse_limit[link] > 0:
            unite(case.island, wiring.source[link], wiring.target[link])
    if len(grid.controlled):
        flatten(case.island)


@kernel_inlined
def _read_units(grid: Grid, case: Case, state: Integers) -> None:
    for site in range(grid.sites):
        case.low[site] = case.high[site] = 0.0
    for unit in range(len(grid.unit_site)):
        site, amount = grid.unit_site[unit], _amount(grid, state, grid.first_unit + unit)
        if case.is_up[grid.column_node[site]]:
            case.low[site] += min(grid.minimum[unit], amount)
            case.high[site] += amount


@kernel_inlined
def _sum_islands(grid: Grid, case: Case) -> None:
    island = case.island
    for node in range(len(island)):
        case.least[node] = case.most[node] = case.asked[node] = 0.0
    for site in range(grid.sites):
        case.least[island[grid.column_node[site]]] += case.low[site]
        case.most[island[grid.column_node[site]]] += case.high[site]
    for bus in range(len(case.load)):
        case.asked[island[grid.column_node[grid.sites + bus]]] += case.load[bus]


@kernel_inlined
def total_demand(case: Case) -> float:
    """Return the sum of the loads."""
    demand = 0.0
    for bus in range(len(case.load)):
        demand += case.load[bus]
    return demand


@kernel_inlined
def is_dark(case: Case, island: int, slack: float) -> bool:
    """Return whether an island has no load, no output, or more output than it can take."""
    asked = case.asked[island]
    return bool(asked == 0 or case.most[island] == 0 or case.least[island] > asked + slack)


@kernel_inlined
def deficit(case: Case, slack: float) -> float:
    """Return what the islands must shed whatever their links can carry."""
    short = 0.0
    for island in range(len(case.asked)):
        if case.asked[island] > 0:
            supply = 0.0 if is_dark(case, island, slack) else case.most[island]
            short += max(case.asked[island] - supply, 0.0)
    return short


@kernel
def share_out(grid: Grid, wiring: Wiring, case: Case, slack: float) -> None:
    """Give every column a range, and a value that is pro rata within its island."""
    low, high, value, island = case.low, case.high, case.value, case.island
    headroom = case.injection
    # Each site gives the same share of its headroom.
    for node in range(len(island)):
        headroom[node] = 0.0
    for site in range(grid.sites):
        home = island[grid.column_node[site]]
        if is_dark(case, home, slack):
            low[site] = high[site] = 0.0
        high[site] = max(low[site], min(high[site], case.asked[home]))
        headroom[home] += high[site] - low[site]
    for site in range(grid.sites):
        home = island[grid.column_node[site]]
        wanted = case.asked[home] - case.least[home]
        share = min(wanted / headroom[home], 1.0) if wanted > 0 and headroom[home] > 0 else 0.0
        value[site] = low[site] + share * (high[site] - low[site])
    # Each bus is served the same share of its load.
    for column in range(grid.sites, len(grid.column_node)):
        home = island[grid.column_node[column]]
        low[column] = high[column] = value[column] = 0.0
        if not is_dark(case, home, slack):
            high[column] = case.load[column - grid.sites]
            value[column] = high[column] * min(case.most[home] / case.asked[home], 1.0)
    # Fixed shifts act in the islands that are in service. Free shifts and set flows start at 0.
    for link in range(len(case.shift)):
        case.shift[link] = 0.0
        if grid.shift[link] != 0 and not is_dark(case, island[wiring.source[link]], slack):
            case.shift[link] = grid.shift[link]
    for link in range(grid.free_shifts):
        column = len(grid.column_node) + link
        rating = max(case.limit[link], case.reverse_limit[link])
        high[column] = min(rating, case.asked[island[wiring.source[link]]])
        low[column], value[column] = -high[column], 0.0
    for place, link in enumerate(grid.controlled):
        column = len(grid.column_node) + place
        low[column] = high[column] = value[column] = 0.0
        if not is_dark(case, island[wiring.source[link]], slack):
            low[column], high[column] = -case.reverse_limit[link], case.limit[link]
