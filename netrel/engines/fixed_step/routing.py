"""Years of a copper plate or of transport, with the stores dispatched by maximum flows.

The links keep their flows from step to step. While those flows leave no node short and the stores
are at rest, nothing can happen, and `quiet` passes over the steps. Otherwise the flow is mended:
from the nodes with a surplus to those that are short, from each store in turn to those that still
are, and from what surplus is left to each store in turn. No later path takes from an earlier one's
ends, so load comes first, and no store charges another.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.engines.fixed_step.history import Present, amount_at, begin_year, read_amounts
from netrel.engines.fixed_step.layout import Layout, Places
from netrel.engines.fixed_step.outages import Outages
from netrel.engines.fixed_step.quiet import pass_over
from netrel.engines.fixed_step.stores import Stores, offer, settle
from netrel.engines.fixed_step.terms import Terms
from netrel.graph.arrays import Graph, build_graph
from netrel.graph.maxflow import Search, new_search, push
from netrel.power.case import TOLERANCE
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

_BITS = 48
"""A flow as great as the ceiling has so many bits, which leaves room for sums."""

_MOST_SPARE = 1 << 62
"""Keeps the sum of very many unlimited supplies from overflowing."""


@by_reference
class Model(NamedTuple):
    """What a simulation reads. The arcs are the links, and then two for each node.

    One of the two comes from a source of all surpluses, and one goes to a sink of all shortfalls.
    `node_of` places the supplies and the loads of a case. Flows are whole multiples of `unit`, and
    a shortfall of at most `rounding` units is none.
    """

    outages: Outages
    terms: Terms
    places: Places
    step_hours: float
    initial: Floats
    graph: Graph
    node_of: Integers
    unit: float
    rounding: int


@by_reference
class Routes(NamedTuple):
    """One thread's flow, what it brings to each node, and each node's `surplus` with that.

    A node's `allowance` is how far its own supply may fall below its load under that flow.
    """

    capacity: Integers
    flow: Integers
    search: Search
    imports: Integers
    surplus: Integers
    allowance: Floats


class Log(NamedTuple):
    """The steps that shed load: the number of each from the first of year 0, its case and sum.

    `is_pro_rata` marks those in which the links let every bus shed the same share of its load.
    """

    moments: Integers
    cases: Floats
    shed: Floats
    is_pro_rata: NDArray[np.bool_]


def routing_of(
    layout: Layout, ceiling: float, peak_load: float
) -> tuple[Graph, Integers, float, int]:
    """Return the last four fields of a `Model`."""
    source, sink = layout.nodes, layout.nodes + 1
    arcs = [arc for node in range(layout.nodes) for arc in ((source, node), (node, sink))]
    unit = 2.0 ** (math.frexp(ceiling)[1] - _BITS)
    rounding = max(int(TOLERANCE * peak_load / unit), 4 * layout.nodes)
    graph = build_graph(layout.nodes + 2, [*layout.ends, *arcs])
    buses = (layout.number[bus] for bus in layout.bus_of)
    nodes = [0] * len(layout.ends) + [*layout.site_of, *layout.store_nodes, *buses]
    return graph, np.array(nodes, np.int64), unit, rounding


def new_routes(graph: Graph) -> Routes:
    """Return the arrays of one thread."""
    capacity, flow = np.zeros((2, len(graph.head)), np.int64)
    imports, surplus = np.zeros((2, len(graph.first) - 3), np.int64)
    return Routes(capacity, flow, new_search(graph), imports, surplus, np.zeros(len(imports)))


@kernel
def route_steps(
    model: Model, work: tuple[Present, Routes, Stores], log: Log, moments: tuple[int, int]
) -> tuple[int, int]:
    """Simulate between two moments, or until the log is full. Return the next, and the rows."""
    present, routes, stores = work
    outages, terms, places = model.outages, model.terms, model.places
    (moment, end), steps = moments, len(present.due)
    rows, is_restless = 0, True
    while moment < end and rows < len(log.shed):
        # Go to the next step in which something can happen.
        year, first = divmod(moment, steps)
        step, has_new_limits = first, True
        if first == 0:
            begin_year(outages, terms, present, year)
            _start_afresh(model, routes, stores)
        else:
            last = first if is_restless else min(steps, first + end - moment) - 1
            _find_allowances(model, routes)
            step, has_new_limits = pass_over(
                outages, terms, present, routes.allowance, (first, last)
            )
        moment += step - first + 1
        if has_new_limits:
            _fit_links(model, present, routes, step)
        # Serve the loads, and use the stores.
        case = log.cases[rows]
        read_amounts(terms, present, step, (places.supply, places.charge), case)
        _find_surpluses(model, routes, case, 1.0)
        short, spare = _serve_loads(model, routes)
        if is_restless or has_new_limits or short > model.rounding:
            read_amounts(terms, present, step, (places.charge, places.floor), case)
            is_restless = offer(places, model.step_hours, stores, case) or short > model.rounding
            short = _use_stores(model, routes, stores, case, (short, spare))
            if short > model.rounding:
                read_amounts(terms, present, step, (0, places.supply), case)
                log.moments[rows], log.shed[rows] = moment - 1, short * model.unit
                log.is_pro_rata[rows] = _is_pro_rata(model, routes, case, log.shed[rows])
                rows += 1
        _sum_imports(model, routes)
    return moment, rows


@kernel_inlined
def _find_allowances(model: Model, routes: Routes) -> None:
    """Allow each node its imports, and two units for rounding."""
    for node in range(len(routes.imports)):
        # A node that has no load and exports nothing is never short, whatever its floor says.
        imports = routes.imports[node]
        can_be_short = model.terms.has_load[node] | (imports < 0)
        routes.allowance[node] = (imports + 2) * model.unit if can_be_short else math.inf


@kernel_inlined
def _start_afresh(model: Model, routes: Routes, stores: Stores) -> None:
    for half in range(len(routes.flow)):
        routes.flow[half] = 0
    for store in range(len(stores.energy)):
        stores.energy[store] = model.initial[store]


@kernel_inlined
def _units(model: Model, amount: float) -> int:
    return int(min(amount * (1 / model.unit), 2.0**_BITS) + 0.5)


@kernel_inlined
def _fit_links(model: Model, present: Present, routes: Routes, step: int) -> None:
    """Give the links their limits, and cut their flows down to those."""
    for link in range(model.places.supply):
        forwards = _units(model, amount_at(model.terms, present, step, link))
        backwards = _units(
            model, amount_at(model.terms, present, step, model.places.reverse + link)
        )
        flow = min(max(routes.flow[2 * link], -backwards), forwards)
        routes.capacity[2 * link], routes.capacity[2 * link + 1] = forwards, backwards
        routes.flow[2 * link], routes.flow[2 * link + 1] = flow, -flow
    _sum_imports(model, routes)


@kernel_inlined
def _sum_imports(model: Model, routes: Routes) -> None:
    for node in range(len(routes.imports)):
        routes.imports[node] = 0
    for half in range(2 * model.places.supply):
        routes.imports[model.graph.head[half]] += routes.flow[half]


@kernel_inlined
def _find_surpluses(model: Model, routes: Routes, case: Floats, served: float) -> None:
    """Sum each node's surplus with a share of its load, and even out those of neighbours.

    That often leaves no node short, and gives the flow room to serve the next steps too.
    """
    places, surplus, flow, capacity = model.places, routes.surplus, routes.flow, routes.capacity
    for node in range(len(surplus)):
        surplus[node] = routes.imports[node]
    for place in range(places.supply, places.discharge):
        surplus[model.node_of[place]] += _units(model, case[place])
    for place in range(places.load, places.charge):
        surplus[model.node_of[place]] -= _units(model, served * case[place])
    for link in range(places.supply):
        half = np.uint64(2 * link)
        back = half + np.uint64(1)
        tail, head = np.uint64(model.graph.head[back]), np.uint64(model.graph.head[half])
        moved = (surplus[tail] - surplus[head]) >> 1
        moved = max(min(moved, capacity[half] - flow[half]), flow[back] - capacity[back])
        flow[half] += moved
        flow[back] -= moved
        surplus[tail] -= moved
        surplus[head] += moved


@kernel_inlined
def _serve_loads(model: Model, routes: Routes) -> tuple[int, int]:
    """Send the surpluses to the nodes that are short. Return what is still short, and spare."""
    nodes, short, spare = len(routes.surplus), 0, 0
    for node in range(nodes):
        half = 2 * model.places.supply + 4 * node
        routes.capacity[half] = max(routes.surplus[node], 0)
        routes.capacity[half + 2] = max(-routes.surplus[node], 0)
        short += routes.capacity[half + 2]
        spare = min(spare + routes.capacity[half], _MOST_SPARE)
        for each in range(half, half + 4):
            routes.flow[each] = 0
    wanted = min(short, spare)
    sent = _send(model.graph, routes, (nodes, nodes + 1), wanted) if wanted else 0
    return short - sent, spare - sent


@kernel_inlined
def _use_stores(
    model: Model, routes: Routes, stores: Stores, case: Floats, left: tuple[int, int]
) -> int:
    """Discharge and charge the stores, and put their powers in the case. Return what is short.

    `left` is what `_serve_loads` returned. No path is sought for more than that.
    """
    places, source, count = model.places, len(routes.surplus), len(stores.order)
    short, spare = left
    for turn in range(2 * count):
        is_discharge = turn < count
        store = stores.order[turn if is_discharge else 2 * count - 1 - turn]
        node = model.node_of[places.discharge + store]
        place = (places.discharge if is_discharge else places.charge) + store
        offered = _units(model, case[place])
        wanted = min(offered, spare)
        if is_discharge:
            wanted = min(offered, short) if short > model.rounding else 0
        ends = (node, source + 1) if is_discharge else (source, node)
        sent = _send(model.graph, routes, ends, wanted) if wanted > 0 else 0
        short, spare = (short - sent, spare) if is_discharge else (short, spare - sent)
        if sent < offered:
            case[place] = sent * model.unit
    settle(places, model.step_hours, stores.energy, case)
    return short


@kernel_inlined
def _is_pro_rata(model: Model, routes: Routes, case: Floats, shed: float) -> bool:
    places, load = model.places, 0.0
    for place in range(places.load, places.charge):
        load += case[place]
    _sum_imports(model, routes)
    _find_surpluses(model, routes, case, 1 - shed / load)
    for place in range(places.discharge, places.load):
        routes.surplus[model.node_of[place]] += _units(model, case[place])
    return _serve_loads(model, routes)[0] <= model.rounding


@kernel
def _send(graph: Graph, routes: Routes, ends: tuple[int, int], amount: int) -> int:
    limits = routes.capacity, routes.capacity
    return push(graph, routes.search, routes.flow, limits, ends, amount)
