"""A network in the arrays that load shedding works on."""

import heapq
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from netrel.base.errors import InputError, MethodError, unknown
from netrel.model.components import Link
from netrel.model.network import Network
from netrel.model.series import scaled_amounts
from netrel.power.flows import Wiring
from netrel.runtime.arrays import Flags, Floats, Integers, by_reference

MODELS = ("dc", "transport", "copper")

_TIE_STIFFNESS = 1e4
_MOST_ELIMINATION_WORK = 100_000_000


@by_reference
class Grid(NamedTuple):
    """What the states of the components mean.

    State k of component c has the amount `amounts[first[c] + k]`, and the units start at
    component `first_unit`. A dispatch has a column for the output of each of the `sites` that
    have units, then one for the load served at each bus; `column_node` places both. Transport
    is DC flow with a free phase shifter in every link, and each of those is a column too. So is
    the flow in each of the `controlled` links. `reverse_amounts` are the links' limits backwards.
    """

    first: Integers
    amounts: Floats
    reverse_amounts: Floats
    first_unit: int
    sites: int
    free_shifts: int
    column_node: Integers
    unit_site: Integers
    minimum: Floats
    demand_bus: Integers
    switch_node: Integers
    controlled: Integers
    has_angle_law: Flags
    shift: Floats


def check_model(net: Network, model: str) -> None:
    """Refuse a network that the model cannot take."""
    if model not in MODELS:
        raise unknown("model", model, MODELS)
    if not net.demands:
        raise InputError("the network has no demands to meet; add some")
    for link in net.links.values() if model == "dc" else ():
        if link.controllable or (link.reactance is not None and not link.directed):
            continue
        place = f"{link} ({link.source!r} to {link.target!r})"
        if link.reactance is None:
            raise InputError(
                f"{place} has no reactance, which DC flow needs; give it one (0 for a bus tie), "
                "make it controllable, or ask for transport (Supplied)"
            )
        raise MethodError(
            f"{place} is directed, but under DC flow the angles decide the direction; "
            "make it undirected or controllable, or ask for transport (Supplied)"
        )


def load_buses(net: Network) -> tuple[Hashable, ...]:
    """Return the nodes that have a demand, in the network's order."""
    loaded = {demand.node for demand in net.demands.values()}
    return tuple(name for name in net.nodes if name in loaded)


def build_grid(net: Network, model: str) -> tuple[Grid, Wiring]:
    """Return the arrays of a checked network. A copper plate is one node with no links."""
    is_dc, is_copper = model == "dc", model == "copper"
    links = [] if is_copper else list(net.links.values())
    number, columns = (dict.fromkeys(net.nodes, 0), [[]]) if is_copper else _elimination(net)
    units = net.supplies.values()
    sites = _numbered(dict.fromkeys(number[unit.node] for unit in units))
    buses = _numbered(load_buses(net))
    switches = [name for name, node in net.nodes.items() if node.has_outage_data and not is_copper]
    reactance, shift = _electrical(links, net.base_mva) if is_dc else _uniform(len(links))
    has_angle_law = np.array([not (is_dc and link.controllable) for link in links], np.bool_)
    parts = list(net.components())
    grid = Grid(
        first=np.cumsum([0, *(len(part.states) for part in parts)]).astype(np.uint32),
        amounts=np.array([float(state.amount) for part in parts for state in part.states]),
        reverse_amounts=np.array([float(each) for link in links for each in link._reverse_amounts]),
        first_unit=len(net.links),
        sites=len(sites),
        free_shifts=0 if is_dc else len(links),
        column_node=_indices([*sites, *(number[bus] for bus in buses)]),
        unit_site=_indices(sites[number[unit.node]] for unit in units),
        minimum=np.array([float(unit.minimum or 0) if is_dc else 0.0 for unit in units]),
        demand_bus=_indices(buses[demand.node] for demand in net.demands.values()),
        switch_node=_indices(number[name] for name in switches),
        controlled=_indices(np.flatnonzero(~has_angle_law)),
        has_angle_law=has_angle_law,
        shift=shift * has_angle_law,
    )
    ends = [(number[link.source], number[link.target]) for link in links]
    return grid, _wiring(ends, np.where(has_angle_law, reactance, 1.0), columns)


def with_steps(
    grid: Grid, net: Network, varying: Mapping[Hashable, Floats]
) -> tuple[Grid, Integers, Integers]:
    """Give each varying component a further set of states for each distinct factor on its amounts.

    Return the grid, those components' places, and by step what to add to their states' indices.
    """
    parts = list(net.components())
    places = [place for place, part in enumerate(parts) if part.name in varying]
    amounts = np.split(grid.amounts, grid.first[1:-1])
    backwards = np.split(grid.reverse_amounts, grid.first[1:-1])  # empty for all but links
    offsets = []
    for place in places:
        factors, level = np.unique(varying[parts[place].name], return_inverse=True)
        offsets.append((level + 1) * len(amounts[place]))
        for table in (amounts, backwards):
            table[place] = scaled_amounts(np.r_[1.0, factors], table[place].tolist()).ravel()
    stepped = grid._replace(
        first=np.cumsum([0, *map(len, amounts)]).astype(np.uint32),
        amounts=np.concatenate(amounts),
        reverse_amounts=np.concatenate(backwards),
    )
    return stepped, np.array(places), np.column_stack(offsets).astype(np.int32)


def _numbered(names: Iterable[Hashable]) -> dict[Hashable, int]:
    return {name: index for index, name in enumerate(names)}


def _indices(values: Iterable[object]) -> Integers:
    """Unsigned, so that kernels need not look for indices that count from the end."""
    return np.fromiter(values, np.uint32)


def _uniform(count: int) -> tuple[Floats, Floats]:
    return np.ones(count), np.zeros(count)


def _electrical(links: list[Link], base_mva: float) -> tuple[Floats, Floats]:
    """Return reactances and shifts, in a unit of angle that makes the median reactance 1."""
    reactance = np.array([(link.reactance or 0.0) * (link.tap or 1.0) for link in links])
    shift = np.array([math.radians(link.phase_shift_degrees or 0) for link in links])
    unit = np.median(abs(reactance[reactance != 0])) if reactance.any() else 1.0
    return reactance / unit, shift * float(base_mva) / unit


def _wiring(ends: list[tuple[int, int]], reactance: Floats, columns: list[list[int]]) -> Wiring:
    is_tie = reactance == 0
    least = abs(reactance[~is_tie]).min(initial=1.0)
    entries = _numbered((node, row) for node, rows in enumerate(columns) for row in rows)
    return Wiring(
        source=_indices(source for source, _ in ends),
        target=_indices(target for _, target in ends),
        reactance=reactance,
        susceptance=1 / np.where(is_tie, least / _TIE_STIFFNESS, reactance),
        entry=np.array([entries.get((min(pair), max(pair)), -1) for pair in ends], np.int64),
        start=np.cumsum([0, *map(len, columns)]),
        below=_indices(row for rows in columns for row in rows),
        stiffest=float(1 / least),
    )


def _elimination(net: Network) -> tuple[dict[Hashable, int], list[list[int]]]:
    """Number the nodes by least degree. Return with them the later neighbours that each has."""
    index = _numbered(net.nodes)
    around: list[set[int]] = [set() for _ in index]
    for link in net.links.values():
        if link.source != link.target:
            around[index[link.source]].add(index[link.target])
            around[index[link.target]].add(index[link.source])
    queue = sorted((len(others), node) for node, others in enumerate(around))
    rank: dict[int, int] = {}
    work = 0
    while queue:
        degree, node = heapq.heappop(queue)
        if node in rank or degree != len(around[node]):
            continue
        rank[node] = len(rank)
        work += degree**2
        if work > _MOST_ELIMINATION_WORK:
            raise MethodError("the network is too densely meshed for load shedding; reduce it")
        for other in around[node]:
            around[other] |= around[node]
            around[other] -= {node, other}
            heapq.heappush(queue, (len(around[other]), other))
    columns = [sorted(rank[other] for other in around[node]) for node in rank]
    return {name: rank[node] for name, node in index.items()}, columns
