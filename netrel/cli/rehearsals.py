"""For each method, a small job that calls its kernels with the types that real jobs use."""

import math
from collections.abc import Callable
from itertools import pairwise, product
from typing import Any

import netrel as nr
from netrel.base.errors import held_warnings
from netrel.model.fault_tree import FaultTree, Gate

_RATES: dict[str, Any] = {"mttf_hours": 990, "mttr_hours": 10}
_BRIEF: dict[str, Any] = {"rng": 0, "rtol": 0.3}


def rehearse(name: str) -> None:
    """Run the job of one method."""
    with held_warnings():
        REHEARSALS[name]()


def _grid(side: int, capacity: int = 1, *, directed: bool = False, **outage: Any) -> nr.Network:
    """Return a grid whose first node supplies its last."""
    net = nr.Network()
    for link in nr.datasets.grid(side).links.values():
        ends = link.source, link.target
        net.add_link(*ends, capacity, directed=directed, reactance=0.1, **(outage or _RATES))
    first, *_, last = net.nodes
    net.add_supply(first, 3, **_RATES)
    net.add_demand(last, 2)
    return net


def _branching() -> nr.Network:
    """Return a network that is narrow along a tree and wide along a path."""
    net = nr.Network()
    for child, one, other in product(range(1, 121), range(4), range(4)):
        if (one - other) % 4 < 2:
            net.add_link(((child - 1) // 3, one), (child, other), **_RATES)
    return net


def _sweep() -> None:
    for net in (_grid(4), _grid(4, directed=True)):
        first, *_, last = net.nodes
        for criterion in (nr.Connected(), nr.Connected(first, last), nr.Supplied()):
            nr.reliability(net, criterion, method="sweep", conditionals=True)
        nr.node_reliability(net)
    wide = _grid(13, availability=0.9)
    nr.reliability(wide, nr.Connected(), method="sweep", time_limit=1)
    nr.reliability(wide, nr.Connected(*list(wide.nodes)[::12]), method="sweep", rtol=0.3)
    nr.reliability(_grid(11), nr.Connected(0, 120), method="sweep", conditionals=True, workers=2)
    nr.reliability(_branching(), nr.Connected(), method="sweep", conditionals=True, reduce=False)
    nr.reliability_polynomial(_grid(4), nr.Connected())
    nr.survival(_grid(4), nr.Connected(), hours=[10])


def _partition() -> None:
    nr.importance(nr.datasets.load("rbts"), method="partition")
    nr.reliability(nr.datasets.load("rts96"), rtol=0.01)
    nr.frequency(_grid(3, 2), nr.Connected(), method="partition")


def _cuts() -> None:
    for criterion in (nr.Connected(), nr.Supplied()):
        nr.cut_sets(_grid(5), criterion).probability()
        nr.path_sets(_grid(4), criterion).likeliest(1)
    # A search of the graph is faster than a diagram on these two.
    nr.cut_sets(_grid(30, directed=True), nr.Connected(0, 899), max_order=2)
    nr.path_sets(nr.datasets.complete(40, **_RATES), nr.Connected(0, 1), max_order=2)
    nr.bounds(nr.datasets.load("rbts"))


def _modules() -> None:
    net = _grid(3)
    names = list(net.links)
    net.add_module(nr.CommonCause(names[:8], failures_per_year=1))
    net.add_module(nr.Standby(names[8:10]))
    nr.frequency(net)
    nr.frequency(net, method="sequential", **_BRIEF)
    nr.availability_at(net, hours=10)
    net = _grid(3)
    net.add_module(nr.SharedRepair(names[:10], crews=2))
    nr.frequency(net, method="sequential", **_BRIEF)
    net = _grid(4)
    for pair in pairwise(net.links):
        net.add_module(nr.RiskGroup(pair, unavailability=0.01))
    nr.reliability(net, nr.Connected(), method="sweep", conditionals=True)


def _trees() -> None:
    events = tuple(range(80))  # the literals of the events are 2 to 160, and the gates' follow
    votes = Gate(20, tuple(range(2, 122, 2))), Gate(20, tuple(range(42, 162, 2)))
    tree = FaultTree(events, (*votes, Gate(1, (162, 164))), 166)
    system = nr.System(events, tree, availability=0.9)
    nr.reliability(system, conditionals=True)
    nr.cut_sets(system, max_order=2)


def _markov() -> None:
    for states, strides in ((2000, [1]), (2000, [1, 7, 45, 300])):
        steps = [sign * stride for stride in strides for sign in (1, -1)]
        chain = nr.markov.Chain(
            {(at, (at + step) % states): 1 + at % 2 for at in range(states) for step in steps}
        )
        chain.steady_state()
    nr.markov.coarsest_partition(chain, [at == 0 for at in range(states)])
    nr.markov.DiscreteChain([[0, 1], [1, 0]]).simulate(3, start=0, rng=0)


def _sample() -> None:
    for criterion in (nr.Connected(), nr.Supplied()):
        nr.frequency(_grid(4, 2), criterion, method="sample", **_BRIEF)
        nr.reliability(_grid(5, 2), criterion, method="sample", **_BRIEF)


def _adequacy() -> None:
    net = nr.datasets.load("rbts")
    for criterion in (nr.CopperPlate(), nr.Supplied()):
        for method in ("auto", "sample", "sequential"):
            nr.adequacy(net, criterion, profile="rts79", method=method, **_BRIEF)
    farms = nr.Network()
    farms.add_demand("bus", 90)
    for farm in range(20):
        name = farms.add_supply("bus", 10, **_RATES)
        farms.add_series({name: [5 + math.sin(hour * (1 + farm)) for hour in range(24)]})
    nr.adequacy(farms, nr.CopperPlate(), **_BRIEF)


def _dc() -> None:
    net = nr.datasets.load("rbts")
    assert isinstance(net, nr.Network)
    nr.dc_flow(net)
    nr.reliability(net, nr.DCSupplied(), rtol=0.3)
    nr.adequacy(net, nr.DCSupplied(), profile="rts79", method="sample", **_BRIEF)


def _storage() -> None:
    net = _grid(2, 2)
    net.add_storage(next(iter(net.nodes)), power=1, energy=4)
    for criterion in (nr.CopperPlate(), nr.Supplied(), nr.DCSupplied()):
        nr.adequacy(net, criterion, profile=[0.5, 1] * 12, **_BRIEF)


REHEARSALS: dict[str, Callable[[], None]] = {
    "sweep": _sweep,
    "partition": _partition,
    "cuts": _cuts,
    "modules": _modules,
    "trees": _trees,
    "markov": _markov,
    "sample": _sample,
    "adequacy": _adequacy,
    "dc": _dc,
    "storage": _storage,
}
