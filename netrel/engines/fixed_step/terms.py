"""Each amount of a case as a sum of terms: a component's level times a factor of the step."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.engines.adequacy.study import Study
from netrel.engines.fixed_step.layout import Layout
from netrel.engines.sequential.chains import starts_of
from netrel.model.components import Component, Demand, Link, Supply
from netrel.model.storage import Figure, Store
from netrel.runtime.arrays import Floats, Integers, by_reference

UNLIMITED = 1e150
"""Stands for no limit in a place of one term, since infinity times 0 is no number."""

SPAN_BITS = 3
"""A *span* is 2 ** SPAN_BITS rows of `Terms.floors`."""

_CONSTANT = 0
_MOST_FLOORS = 2_000_000


@by_reference
class Terms(NamedTuple):
    """Terms of one place and one column of `factors` form a *group*, whose levels are summed.

    Component c has the terms from `first_term[c]` on; one more component, the last, has all that
    never change. Term t has its levels by state from `first_level[t]` on. Place p has the groups
    from `first_group[p]` on, at least one, and `place` has the place of each group. `moves_limits`
    marks the steps in which a link or a store differs from the step before by its factors.

    A node's supply less its load is at least the sum of three: its one group at `Places.floor`,
    which takes every outage at its highest factor, and its two entries of `floors`, of which the
    second is to be multiplied by the factor on the load. Row r serves the steps from r << `shift`.
    `span_floors` has the least entries of each span of rows. `has_load` marks the buses.
    """

    first_term: Integers
    first_level: Integers
    level: Floats
    is_load: NDArray[np.bool_]
    group: Integers
    first_group: Integers
    place: Integers
    column: Integers
    factors: Floats
    moves_limits: NDArray[np.bool_]
    floors: Floats
    span_floors: Floats
    shift: int
    has_load: NDArray[np.bool_]


class _Term(NamedTuple):
    place: int
    levels: Floats
    column: int
    is_load: bool = False


class TermBuilder:
    """States the terms of a study.

    Attributes:
        peak_load: the sum of the demands' highest amounts.
        ceiling: more than any supply, or any link under transport, can be asked for.
    """

    def __init__(self, study: Study, layout: Layout) -> None:
        self._study, self._layout, self._places = study, layout, layout.places
        self._columns = [np.ones(study.steps)]
        self._column_of = {self._columns[_CONSTANT].tobytes(): _CONSTANT}
        self.peak_load = float(study.load_outline.peaks.sum() * study.load_factors[0].max())
        charging = sum(map(self._highest_charge, study.net.stores.values()))
        self.ceiling = 2 * (self.peak_load + charging) or 1.0

    def build(self, parts: Sequence[Component], changing: Collection[Hashable]) -> Terms:
        """Return the tables for `parts`. Those that are not `changing` have one possible state."""
        owned: list[list[_Term]] = []
        fixed = [term for at, store in self._stores() for term in self._figures(at, store)]
        stores = {store.name: at for at, store in self._stores()}
        for part in parts:
            is_store = isinstance(part, Store)
            terms = [*(self._of_store(stores[part.name]) if is_store else self._of(part))]
            if part.name not in changing:
                state = int(np.argmax([each.probability for each in part.states]))
                fixed += (term._replace(levels=term.levels[state : state + 1]) for term in terms)
            owned.append(terms if part.name in changing else [])
        owned.append(self._merged(fixed))
        floors, shift = self._take_floors(owned)
        bare = set(range(self._places.end)) - {term.place for each in owned for term in each}
        owned[-1] += (_Term(place, np.zeros(1), _CONSTANT) for place in sorted(bare))
        terms = [term for each in owned for term in each]
        groups = sorted({(term.place, term.column) for term in terms})
        used = sorted({column for _, column in groups})
        group_of = {group: at for at, group in enumerate(groups)}
        place, column = np.array(groups, np.int64).T
        loaded = [self._layout.number[bus] for bus in self._layout.bus_of]
        return Terms(
            first_term=starts_of([len(each) for each in owned]),
            first_level=starts_of([len(term.levels) for term in terms]),
            level=np.concatenate([term.levels for term in terms]),
            is_load=np.array([term.is_load for term in terms]),
            group=np.array([group_of[term.place, term.column] for term in terms]),
            first_group=np.searchsorted(place, np.arange(self._places.end + 1)),
            place=place,
            column=np.searchsorted(used, column),
            factors=np.column_stack([self._columns[each] for each in used]),
            moves_limits=self._moves_limits(groups),
            floors=floors,
            span_floors=np.minimum.reduceat(floors, np.arange(0, len(floors), 1 << SPAN_BITS)),
            shift=shift,
            has_load=np.isin(np.arange(self._layout.nodes), loaded),
        )

    def _stores(self) -> Iterator[tuple[int, Store]]:
        return enumerate(self._study.net.stores.values())

    def _highest_charge(self, store: Store) -> float:
        power = store.power if store.charge_power is None else store.charge_power
        filling = np.array(store.energy, float) / np.array(store.charge_efficiency, float)
        return float(np.minimum(np.array(power, float), filling / self._study.step_hours).max())

    def _of(self, part: Component) -> Iterator[_Term]:
        layout, places = self._layout, self._places
        amounts = np.array([float(state.amount) for state in part.states])
        if isinstance(part, Demand):
            column = self._column(self._study.factors(part))
            yield _Term(places.load + layout.bus_of[part.node], amounts, column, True)
            yield _Term(places.floor + layout.number[part.node], -amounts, column, True)
        elif isinstance(part, Supply):
            levels, column = self._capped(part, amounts, self.ceiling)
            yield from self._supplied(layout.number[part.node], levels, column)
        elif isinstance(part, Link) and part.name in layout.link_of:
            at = layout.link_of[part.name]
            ways = [at, places.reverse + at]
            if layout.ends[at][0] != layout.number[part.source]:
                ways.reverse()
            most = UNLIMITED if self._study.model == "dc" else self.ceiling
            yield _Term(ways[0], *self._capped(part, amounts, most))
            yield _Term(ways[1], *self._capped(part, np.array(part._reverse_amounts, float), most))

    def _supplied(self, node: int, levels: Floats, column: int) -> Iterator[_Term]:
        yield _Term(self._places.supply + self._layout.site_of[node], levels, column)
        yield _Term(self._places.floor + node, levels, column)

    def _capped(self, part: Component, amounts: Floats, most: float) -> tuple[Floats, int]:
        """Return a part's column, and amounts no greater than are sure to give `most`."""
        if (factors := self._study.varying.get(part.name)) is None:
            return np.minimum(amounts, most), _CONSTANT
        least = factors[factors > 0].min(initial=1.0)
        return np.minimum(amounts, most / least), self._column(factors)

    def _of_store(self, at: int) -> Iterator[_Term]:
        """Yield the amounts that are 0 while a store is down or out for maintenance."""
        store = list(self._study.net.stores.values())[at]
        layout, places = self._layout, self._places
        is_up = np.array([float(state.amount) for state in store.states])

        def while_up(figure: Figure, most: float) -> tuple[Floats, int]:
            values = np.minimum(np.array(figure, float), most)
            if values.ndim == 0:
                return is_up * values, self._column(self._study.factors(store))
            return is_up, self._column(values * self._study.factors(store))

        charge_power = store.power if store.charge_power is None else store.charge_power
        yield _Term(places.discharge + at, *while_up(store.power, UNLIMITED))
        yield _Term(places.charge + at, *while_up(charge_power, UNLIMITED))
        if store.inflow:
            yield from self._supplied(layout.store_nodes[at], *while_up(store.inflow, self.ceiling))
        if (link := layout.link_of.get(store.name)) is not None:
            yield _Term(link, *while_up(store.max_injection, self.ceiling))
            yield _Term(places.reverse + link, *while_up(store.max_withdrawal, self.ceiling))

    def _figures(self, at: int, store: Store) -> Iterator[_Term]:
        """Yield the figures of a store that hold in every state."""
        places, retention = self._places, 1 - np.array(store.loss_per_hour, float)
        figures = {
            places.energy: store.energy,
            places.charge_efficiency: store.charge_efficiency,
            places.discharge_efficiency: store.discharge_efficiency,
            places.retention: retention**self._study.step_hours,
        }
        for first, figure in figures.items():
            if (values := np.array(figure, float)).ndim == 0:
                yield _Term(first + at, values[None], _CONSTANT)
            else:
                yield _Term(first + at, np.ones(1), self._column(values))

    def _merged(self, fixed: Sequence[_Term]) -> list[_Term]:
        """Sum the terms that never change into one for each place, with the loads apart."""
        alike: dict[tuple[int, bool], dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for term in fixed:
            alike[term.place, term.is_load][term.column] += term.levels[0]
        merged = []
        for (place, is_load), levels in alike.items():
            column, level = next(iter(levels.items()))
            if len(levels) > 1:
                total = np.sum([each * self._columns[at] for at, each in levels.items()], axis=0)
                column, level = self._column(total), 1.0
            merged.append(_Term(place, np.array([level]), column, is_load))
        return merged

    def _take_floors(self, owned: list[list[_Term]]) -> tuple[Floats, int]:
        """Move the factors of the terms at `Places.floor` into a table, and return its shift."""
        steps, nodes, first = self._study.steps, self._layout.nodes, self._places.floor
        shift = (steps * nodes // _MOST_FLOORS).bit_length()
        blocks = np.arange(0, steps, 1 << shift)
        floors = np.zeros((nodes, 2, len(blocks)))
        for terms in owned:
            for at, (place, levels, column, is_load) in enumerate(terms):
                if place >= first and column != _CONSTANT:
                    factors = self._columns[column]
                    peak = 0.0 if terms is owned[-1] else factors.max()
                    rest = np.minimum.reduceat(levels.max() * (factors - peak), blocks)
                    floors[place - first, int(is_load)] += rest
                    terms[at] = _Term(place, levels * peak, _CONSTANT, is_load)
        return np.ascontiguousarray(floors.transpose(2, 0, 1)), shift

    def _column(self, factors: Floats) -> int:
        column = self._column_of.setdefault(factors.tobytes(), len(self._columns))
        if column == len(self._columns):
            self._columns.append(factors)
        return column

    def _moves_limits(self, groups: Sequence[tuple[int, int]]) -> NDArray[np.bool_]:
        places, moves = self._places, np.zeros(self._study.steps, np.bool_)
        limits = {
            column
            for place, column in groups
            if place < places.supply
            or places.discharge <= place < places.load
            or places.charge <= place < places.floor
        }
        for column in limits:
            moves[1:] |= np.diff(self._columns[column]) != 0
        return moves
