"""The two ways to hold a family: as a list of masks, or as a ZDD. Elements are indices here."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from netrel.families import diagram_sums as sums
from netrel.families import masks as bits
from netrel.families.diagram import Diagram, fold, reduced, within
from netrel.families.diagram_kernels import COPY
from netrel.families.limits import Array, Limit, Work, finish
from netrel.families.ordering import candidate_orders, span


@dataclass(frozen=True, eq=False)
class Listed:
    """Distinct sets, a mask for each, in any order."""

    masks: Array
    width: int

    @property
    def count(self) -> int:
        """The number of sets."""
        return len(self.masks)

    @cached_property
    def counts(self) -> dict[int, int]:
        """The number of sets of each order that has any."""
        counts = np.bincount(bits.orders_of(self.masks)).tolist()
        return {order: count for order, count in enumerate(counts) if count}

    @cached_property
    def _ranking(self) -> Array:
        ranking = bits.alphabetical(self.masks)
        return ranking[np.argsort(bits.orders_of(self.masks)[ranking], kind="stable")]

    @cached_property
    def _keys(self) -> Array:
        return np.sort(bits.row_keys(self.masks))

    def used(self) -> Array:
        """Return the elements that are in some set."""
        return bits.members(np.bitwise_or.reduce(self.masks, axis=0, keepdims=True))

    def blocks(self) -> Iterator[Array]:
        """Yield the sets, smallest first, as arrays with a row of elements for each set."""
        start = 0
        for order, count in self.counts.items():
            for part in bits.mask_blocks(self.masks[self._ranking[start : start + count]]):
                yield bits.members(part).reshape(len(part), order)
            start += count

    def holds(self, indices: list[int]) -> bool:
        """Say whether this set is in the family."""
        key = bits.row_keys(bits.masks_from([indices], 64 * self.masks.shape[1]))
        place = int(np.searchsorted(self._keys, key)[0])
        return place < self.count and bool(self._keys[place] == key[0])

    def within(self, limit: Limit) -> "Listed":
        """Return the sets that keep to a limit."""
        kept = bits.costs_of(self.masks, limit.costs) <= limit.allowance
        return Listed(self.masks[kept], self.width)

    def cheapest(self, count: int, costs: Array) -> list[list[int]]:
        """Return the `count` sets of least cost."""
        masks = self.masks[self._ranking]
        masks = masks[np.argsort(bits.costs_of(masks, costs), kind="stable")[:count]]
        found = iter(bits.members(masks).tolist())
        return [list(itertools.islice(found, order)) for order in bits.orders_of(masks).tolist()]

    def listed(self) -> "Listed":
        """Return the family as masks."""
        return self

    def shared(self) -> "Shared":
        """Return the family as a ZDD, with the elements in their own order."""
        return Shared(reduced(bits.trie(self.masks)), np.arange(self.width))

    def well_ordered(self) -> "Work[Shared]":
        """Build the ZDD in a few orders of the elements, and keep the narrowest."""
        found = []
        for columns in candidate_orders(self.masks, self.width):
            source = bits.trie(bits.permuted(self.masks, columns))
            yield 500 + len(source.level) // 8
            found.append(Shared((yield from fold(source, COPY)), columns))
        return min(found, key=lambda store: span(store.zdd))


@dataclass(frozen=True, eq=False)
class Shared:
    """A reduced ZDD, in which level i stands for element `columns[i]`."""

    zdd: Diagram
    columns: Array

    @property
    def width(self) -> int:
        """The number of elements."""
        return len(self.columns)

    @cached_property
    def count(self) -> int:
        """The number of sets."""
        return sums.count_sets(self.zdd)

    @cached_property
    def counts(self) -> dict[int, int]:
        """The number of sets of each order that has any."""
        return sums.count_by_order(self.zdd, self.count)

    @cached_property
    def _levels(self) -> Array:
        return np.argsort(self.columns)

    def used(self) -> Array:
        """Return the elements that are in some set."""
        return self.columns[np.flatnonzero(np.bincount(self.zdd.level[2:]))]

    def blocks(self) -> Iterator[Array]:
        """Yield the sets, smallest first, as arrays with a row of elements for each set."""
        return (self.columns[rows] for rows in sums.level_blocks(self.zdd, self.counts))

    def holds(self, indices: list[int]) -> bool:
        """Say whether this set is in the family."""
        return sums.holds(self.zdd, self._levels[indices].tolist())

    def within(self, limit: Limit) -> "Shared":
        """Return the sets that keep to a limit."""
        kept = finish(within(self.zdd, Limit(limit.costs[self.columns], limit.allowance)))
        return self if kept is self.zdd else Shared(reduced(kept), self.columns)

    def cheapest(self, count: int, costs: Array) -> list[list[int]]:
        """Return the `count` sets of least cost."""
        found = itertools.islice(sums.cheapest_sets(self.zdd, costs[self.columns]), count)
        return [self.columns[levels].tolist() for levels in found]

    def listed(self) -> Listed:
        """Return the family as masks."""
        masks, start = bits.blank_masks(self.count, self.width), 0
        for block in self.blocks():
            rows = np.arange(start, start + len(block)).repeat(block.shape[1])
            bits.add_members(masks, rows, block.ravel())
            start += len(block)
        return Listed(masks, self.width)

    def shared(self) -> "Shared":
        """Return the family as a ZDD."""
        return self

    def well_ordered(self) -> "Work[Shared]":
        """Keep the order, which has served to build the diagram."""
        yield 0
        return self


Store: TypeAlias = Listed | Shared
