"""A search for the overloads that one outage of a link brings while one area is short of supply.

Under DC flow these are no cuts of the graph. Nor does a shortage of the whole system bring them
out, since it takes the units of all areas alike.
"""

import math
from collections.abc import Hashable, Iterator, Sequence

import networkx as nx
import numpy as np

from netrel.engines.sampling.bottleneck import Bottleneck, tilted_laws
from netrel.engines.sampling.event import Event
from netrel.engines.sampling.proposal import Proposal
from netrel.engines.sampling.reliability import wires_among
from netrel.engines.sampling.space import Space
from netrel.model.components import Supply
from netrel.model.network import Network
from netrel.problem.factors import Factor
from netrel.runtime.arrays import Flags, Floats
from netrel.runtime.budget import Budget

_CENTRES = 5
_AREA_SHARES = (0.05, 0.3, 0.55)
"""An area has the supplies nearest to its centre, up to these shares of all capacity."""

_LEAST_LOSS = 2 / 3
"""An area that is too small to make the system short loses this share of its capacity."""

_PROBES, _SECONDS = 24, 0.6
"""The draws for each area and link, and the work allowed for all, by the event's rough cost."""

_MOST_LAWS = 32
_FORCED = 50.0


def overload_laws(
    event: Event, factors: Sequence[Factor], net: Network, generation: Bottleneck, budget: Budget
) -> list[Floats]:
    """Put out each link in turn in each area's shortage. Return the laws that mattered most."""
    space, is_wire = event.space, wires_among(factors)
    if is_wire is None:
        return []
    shortages = [_shortage(space, generation, area) for area in _areas(factors, net)]
    laws = tilted_laws(space, [each for each in shortages if each.needed > 0])
    outages = np.setdiff1d(np.flatnonzero(is_wire[space.owner]), space.origin("down"))
    outages = outages[np.argsort(-space.probability[outages], kind="stable")]
    outages = outages[: int(_SECONDS / event.seconds / _PROBES / max(1, len(laws)))]
    forced, found = outages.repeat(_PROBES), list[tuple[float, int, int]]()
    rng = np.random.default_rng(budget.on_stream(0xA2EA).seed)
    for place, law in enumerate(laws):
        if budget.seconds_left() <= 0 or not len(forced):
            break
        proposal = Proposal(space, [law], shares=np.array([0.0, 1.0, 0.0]))
        picks = proposal.draw(len(forced), rng)
        masses = np.exp(proposal.log_weights(picks)) * space.probability[forced]
        picks[np.arange(len(picks)), space.owner[forced]] = forced
        hits, _ = event.observe(picks, rng)
        totals = np.bincount(hits // _PROBES, masses[hits], len(outages))
        found += [(totals[at], place, outages[at]) for at in np.flatnonzero(totals)]
    chosen = []
    for _, place, outage in sorted(found, reverse=True)[:_MOST_LAWS]:
        law = laws[place].copy()
        law[outage] += _FORCED
        chosen.append(space.normalised(law))
    return chosen


def _areas(factors: Sequence[Factor], net: Network) -> Iterator[Flags]:
    """Mark the factors of the supplies around centres that lie far apart, and that of time."""
    graph = nx.Graph((link.source, link.target) for link in net.links.values())
    units = [
        (place, part)
        for place, factor in enumerate(factors)
        for part in factor.parts
        if isinstance(part, Supply) and part.node in graph and part.states[-1].amount < math.inf
    ]
    if not units:
        return
    places = np.array([place for place, _ in units])
    sizes = np.array([float(unit.states[-1].amount) for _, unit in units])
    nearest, seen = np.full(len(units), math.inf), set()
    for _ in range(_CENTRES):
        centre: Hashable = units[int(nearest.argmax())][1].node
        reached = nx.single_source_shortest_path_length(graph, centre)
        hops = np.array([reached.get(unit.node, len(graph)) for _, unit in units])
        nearest, within = np.minimum(nearest, hops), np.bincount(hops, sizes).cumsum()
        for share in _AREA_SHARES:
            is_inside = hops <= np.searchsorted(within, share * sizes.sum())
            if is_inside.tobytes() not in seen:
                seen.add(is_inside.tobytes())
                yield np.isin(np.arange(len(factors)), [*places[is_inside], len(factors) - 1])


def _shortage(space: Space, generation: Bottleneck, area: Flags) -> Bottleneck:
    """Return the shortage of generation with all factors outside an area at their best."""
    best = np.maximum.reduceat(generation.rises, space.first[:-1])
    needed = max(generation.needed - best[~area].sum(), (1 - _LEAST_LOSS) * best[area][:-1].sum())
    return Bottleneck(generation.rises * area[space.owner], float(needed))
