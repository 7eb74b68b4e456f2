"""The likeliest cuts of a network, found from its graph rather than by drawing states.

A flow exists unless the arcs into some set of nodes carry less than the set's demand. With the
weight -log E exp(-t * capacity) on each arc, the weight of such a cut is minus the logarithm of
Chernoff's bound on its probability, so likely cuts are minimum cuts. One is found around each
demand. Its arcs are then held up and the search is repeated, so that no cut hides the next.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.engines.sampling.bottleneck import Bottleneck
from netrel.engines.sampling.space import Space
from netrel.graph.arrays import Graph
from netrel.graph.maxflow import Search, new_search, push
from netrel.problem.circulation import NO_PROBE, build_circulation
from netrel.problem.state_tests import FlowTest
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.budget import Budget
from netrel.runtime.compiled import kernel

_CUTS_PER_DEMAND = 4
_SEARCH_WORK = 400_000
"""The demands that are searched around, times the half arcs."""

_MOST_BOTTLENECKS = 32
_NEARBY_CUTS, _MOST_NEARBY_NODES = 10, 6
_MOST_CELLS = 4_000_000
_EXACT_CEILING = 2**40
_HEAVIEST = 2**24
_ENDLESS = 2**48


class GraphCuts(NamedTuple):
    """The cuts that fail only with all their `outages`, and the likeliest of the others."""

    outages: list[tuple[int, ...]]
    bottlenecks: list[Bottleneck]


class CutGraph:
    """The circulation of a flow test, with the capacity of each half arc in each state of a space.

    Where the graph `is_exact`, a state that leaves one of its cuts short is certain to fail.
    """

    def __init__(
        self,
        space: Space,
        test: FlowTest,
        goal: int = 0,
        loads: Floats | None = None,
        places: Integers | None = None,
    ) -> None:
        """A probe must be sent `goal`. In the last factor's states, `loads` multiply demands.

        `places` has the space's column for each of the test's, where they differ.
        """
        circulation = test.circulation
        if not circulation.fits:
            circulation = build_circulation(test.problem, "up")
            goal = goal * test.circulation.unit // circulation.unit
        arcs = circulation.arcs
        self._space, self._graph, self._hub = space, arcs.graph, test.problem.node_count
        self._loads, self._unlimited = loads, 64.0 * arcs.ceiling
        self.is_exact = test.circulation.fits and arcs.ceiling < _EXACT_CEILING and loads is None

        # A slot is one state of one arc. The probe is one more arc, which is a demand.
        self._first = arcs.first
        self._levels = np.minimum(arcs.level.reshape(-1, 2).astype(float), self._unlimited)
        if arcs.probe != NO_PROBE:
            self._first = np.append(arcs.first, arcs.first[-1] + 1)
            self._levels = np.vstack([self._levels, [0.0, -float(goal)]])
        if loads is not None:
            self._levels[self._levels < 0] *= loads.max()
        self._arc = np.repeat(np.arange(len(self._first) - 1), np.diff(self._first))

        # Each of `_states` puts an arc in one of `_slots`. Other arcs stay in their `_fixed` slots.
        arc_of = np.full(len(space.base), -1)
        arc_of[test.owner if places is None else places[test.owner]] = np.arange(len(test.owner))
        settings = space.settings()
        self._states, columns, indices = settings[:, arc_of[settings[1]] >= 0]
        self._slots = self._first[arc_of[columns]] + indices
        self._factor = np.full(len(self._first) - 1, -1)
        self._factor[arc_of[columns]] = space.owner[self._states]
        self._fixed = self._first[1:][self._factor < 0] - 1
        self._marginals = np.bincount(self._slots, space.probability[self._states], len(self._arc))
        self._marginals = np.where(
            np.isin(np.arange(len(self._arc)), self._fixed), 1.0, self._marginals
        )
        self._lowest = self._least(self._levels)

    def generation(self) -> Bottleneck:
        """Return the cut around all nodes, which is short if generation is."""
        return self._bottleneck(
            self._halves_into(np.arange(len(self._graph.first) - 1) != self._hub)
        )

    def likeliest(self, budget: Budget) -> GraphCuts:
        """Search for cuts until the deadline."""
        space, lowest = self._space, self._lowest
        tilts = self._tilts(12)
        weights = np.array([self._weights(tilt) for tilt in tilts])
        levels = self._levels - lowest.reshape(-1, 2)[self._arc]
        least_rise = self._least(np.where(levels > 0, levels, np.inf))
        factor = self._factor.repeat(2)
        is_lone = np.append(space.ordered, True)[factor]
        outages, others = [], []
        for halves in {each.tobytes(): each for each in self._candidates(weights, budget)}.values():
            if (needed := -lowest[halves].sum()) <= 0:
                continue
            random = halves[least_rise[halves] < np.inf]
            if is_lone[random].all() and (least_rise[random] >= needed).all():
                outages.append(tuple(sorted(space.first[factor[random]].tolist())))
            else:
                others.append((weights[:, halves].sum(axis=1).max(), halves))
        others.sort(key=lambda other: other[0])
        count = min(_MOST_BOTTLENECKS, 2 + _MOST_CELLS // (len(self._slots) + len(space.owner)))
        bottlenecks = (self._bottleneck(halves) for _, halves in others[:count])
        return GraphCuts(outages, [each for each in bottlenecks if each.needed > 0])

    def around(self, node: int, outside: int | None) -> list[Bottleneck]:
        """Return the likeliest cuts around few nodes, which hold `node` and not `outside`.

        The likeliest sets of each size grow by one neighbour.
        """
        graph, weights = self._graph, np.array([self._weights(tilt) for tilt in self._tilts(12)])
        barred = {self._hub, outside}

        @cache
        def entering(inside: frozenset[int]) -> Integers:
            leaving = np.concatenate(
                [graph.leaving[graph.first[at] : graph.first[at + 1]] for at in inside]
            )
            return np.sort(leaving[[head not in inside for head in graph.head[leaving]]] ^ 1)

        @cache
        def rank(inside: frozenset[int]) -> tuple[bool, float, list[int]]:
            halves = entering(inside)
            is_safe = bool(self._lowest[halves].sum() >= 0)
            return is_safe, float(weights[:, halves].sum(axis=1).max()), sorted(inside)

        found = beam = [frozenset([node])]
        for _ in range(_MOST_NEARBY_NODES - 1):
            grown = {
                inside | {tail}
                for inside in beam
                for tail in graph.head[entering(inside) ^ 1].tolist()
                if tail not in barred
            }
            beam = sorted(grown, key=rank)[:_NEARBY_CUTS]
            found = found + beam
        cuts = (self._bottleneck(entering(each)) for each in sorted(found, key=rank)[:_NEARBY_CUTS])
        return [each for each in cuts if each.needed > 0]

    def _least(self, by_slot: Floats) -> Floats:
        """Return for each half arc the least entry among its slots that can occur."""
        possible = np.where(self._marginals[:, None] > 0, by_slot, np.inf)
        return np.minimum.reduceat(possible, self._first[:-1]).ravel()

    def _tilts(self, count: int) -> Floats:
        """Return tilts from one that sees mean capacities to one that sees only outages."""
        sizes = self._levels[(self._levels > 0) & (self._levels < self._unlimited)]
        if not len(sizes):
            return np.array([700 / self._unlimited])
        return np.geomspace(0.5 / sizes.max(), 50 / sizes.min(), count)

    def _weights(self, tilt: float) -> Floats:
        """Return -log E exp(-tilt * capacity) for each half arc."""
        rises = np.maximum(self._levels - self._lowest.reshape(-1, 2)[self._arc], 0.0)
        rises[self._levels >= self._unlimited] = np.inf
        means = np.add.reduceat(self._marginals[:, None] * np.exp(-tilt * rises), self._first[:-1])
        with np.errstate(divide="ignore"):
            return np.asarray(tilt * self._lowest - np.log(means.ravel()))

    def _candidates(self, weights: Floats, budget: Budget) -> Iterator[Integers]:
        """Yield the half arcs of cuts: around all nodes, around each demand, and minimum cuts."""
        graph, nodes = self._graph, np.arange(len(self._graph.first) - 1)
        yield self._halves_into(nodes != self._hub)
        targets = np.unique(graph.head[self._lowest < 0])
        stars = [
            np.sort(graph.leaving[graph.first[at] : graph.first[at + 1]] ^ 1) for at in targets
        ]
        yield from stars
        if not stars:
            return

        # In a large network, search around the weakest demands and some evenly spread ones.
        count = 1 + _SEARCH_WORK // len(graph.head) // 2
        weakest = np.argsort([weights[:, star].sum(axis=1).max() for star in stars], kind="stable")
        targets = np.union1d(targets[weakest[:count]], targets[:: 1 + len(targets) // count])
        search, outages_only = new_search(graph), np.maximum(weights[[-1, len(weights) // 2]], 0)
        for weight in (*outages_only, *weights[[1, 4]]) if len(weights) > 1 else outages_only[:1]:
            finite = np.abs(weight[np.isfinite(weight)]).max(initial=1e-300)
            whole = np.minimum(weight / finite * _HEAVIEST, 4 * _ENDLESS).astype(np.int64)
            # The flows run backwards, from a demand to the hub, so that searches start at the cut.
            capacity = np.maximum(whole, 0).reshape(-1, 2)[:, ::-1].flatten()
            flow = np.zeros_like(capacity)
            for half in np.flatnonzero(whole < 0).tolist():
                _send(graph, search, flow, capacity, (graph.head[half], self._hub), -whole[half])
            for target in targets:
                if budget.seconds_left() <= 0:
                    return
                sides = np.zeros((_CUTS_PER_DEMAND, len(nodes)), np.bool_)
                ends = target, self._hub
                found = _cuts_around(graph, search, flow.copy(), capacity.copy(), ends, sides)
                yield from map(self._halves_into, sides[:found])

    def _halves_into(self, inside: NDArray[np.bool_]) -> Integers:
        heads = inside[self._graph.head]
        return np.flatnonzero(heads > heads.reshape(-1, 2)[:, ::-1].ravel())

    def _bottleneck(self, halves: Integers) -> Bottleneck:
        space, crosses = self._space, np.zeros(len(self._lowest))
        crosses[halves] = 1.0
        levels = (self._levels * crosses.reshape(-1, 2)[self._arc]).sum(axis=1)
        totals = np.bincount(self._states, levels[self._slots], len(space.owner)).astype(float)
        if self._loads is not None:
            demand = -np.minimum(self._lowest[halves], 0).sum()
            totals[space.first[-2] :] += demand * (1 - self._loads / self._loads.max())
        worst = np.minimum.reduceat(totals, space.first[:-1])
        needed = max(0.0, -float(levels[self._fixed].sum() + worst.sum()))
        return Bottleneck(np.minimum(totals - worst[space.owner], needed), needed)


@kernel
def _send(
    graph: Graph,
    search: Search,
    flow: Integers,
    capacity: Integers,
    ends: tuple[int, int],
    amount: int,
) -> int:
    return push(graph, search, flow, (capacity, capacity), ends, amount)


@kernel
def _cuts_around(
    graph: Graph,
    search: Search,
    flow: Integers,
    capacity: Integers,
    ends: tuple[int, int],
    sides: NDArray[np.bool_],
) -> int:
    """Mark in each row of `sides` the near side of one more minimum cut; return their number."""
    queue, rest = search.queue, _ENDLESS
    for found in range(len(sides)):
        rest -= _send(graph, search, flow, capacity, ends, rest)
        if rest == 0:
            return found
        # Mark the nodes that the flow can still reach.
        inside, visited, reached = sides[found], 0, 1
        queue[0], inside[ends[0]] = ends[0], True
        while visited < reached:
            node = queue[visited]
            visited += 1
            for position in range(graph.first[node], graph.first[node + 1]):
                half = graph.leaving[position]
                if flow[half] < capacity[half] and not inside[graph.head[half]]:
                    queue[reached], inside[graph.head[half]] = graph.head[half], True
                    reached += 1
        # Hold up the arcs of the cut, except those that never carry anything.
        for half in range(len(capacity)):
            if capacity[half] > 0 and inside[graph.head[half ^ 1]] > inside[graph.head[half]]:
                capacity[half] = 4 * _ENDLESS
    return len(sides)
