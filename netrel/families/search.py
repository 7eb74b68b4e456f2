"""Minimal transversals by depth-first search, after Murakami and Uno's MMCS.

Python's integers are the bit sets, so a small dual waits for no compiler.
"""

from typing import NamedTuple

import numpy as np

from netrel.families.limits import MOST_BYTES, Limit, Work, too_large
from netrel.families.masks import blank_masks, orders_of, unpacked
from netrel.families.stores import Listed

_SETS_WEIGHED = 8
_PAUSE = 500
_ROWS_AT_ONCE = 1024


class _Branch(NamedTuple):
    """Chosen elements, each of which alone hits some sets: those in its entry of `critical`."""

    chosen: int
    candidates: int
    unhit: int
    critical: list[int]
    allowances: tuple[int, ...]


class Search:
    """Holds the transversals found so far; `pruned` says whether a limit cut a branch off."""

    def __init__(self, store: Listed, limits: list[Limit]) -> None:
        self.pruned = False
        self._store, self._limits = store, limits
        self._found: list[int] = []
        self._sets: list[int] = []
        self._hits: list[int] = []
        self._costs = [limit.costs.tolist() for limit in limits]
        self._cheapest = [min(costs, default=0) for costs in self._costs]
        self._bytes = 8 * blank_masks(0, store.width).shape[1]

    def found(self) -> Listed:
        """Return the transversals so far."""
        octets = b"".join(one.to_bytes(self._bytes, "little") for one in self._found)
        masks = np.frombuffer(octets, "<u8").reshape(-1, self._bytes // 8)
        return Listed(masks.astype(np.uint64, copy=False), self._store.width)

    def run(self) -> Work[Listed]:
        """Find each minimal transversal within the limits once."""
        yield from self._prepare()
        count, width = self._store.count, self._store.width
        allowances = tuple(limit.allowance for limit in self._limits)
        stack = [_Branch(0, (1 << width) - 1, (1 << count) - 1, [], allowances)] if count else []
        self._found += [] if count else [0]
        effort, step_cost = 0, 1 + count // 8000
        while stack:
            branch = stack.pop()
            choices = self._fewest_choices(branch)
            self._expand(branch, choices, stack)
            effort += (8 + choices.bit_count() * (4 + len(branch.critical)) // 4) * step_cost
            if effort > _PAUSE:
                held = len(stack) * (len(branch.critical) + 2) * (count // 8 + 40)
                if held + len(self._found) * (3 * self._bytes + 128) > MOST_BYTES // 2:
                    raise too_large("the dual")
                yield effort
                effort = 0
        return self.found()

    def _prepare(self) -> Work[None]:
        """Give each set its elements, smallest set first, and each element the sets it hits."""
        masks, width = self._store.masks, self._store.width
        masks = masks[np.argsort(orders_of(masks), kind="stable")].astype("<u8")
        columns = [np.zeros((0, width), np.uint8)]
        for start in range(0, len(masks), _ROWS_AT_ONCE):
            part = masks[start : start + _ROWS_AT_ONCE]
            self._sets += [int.from_bytes(row.tobytes(), "little") for row in part]
            columns.append(np.packbits(unpacked(part)[:, :width], axis=0, bitorder="little"))
            yield len(part) // 2
        self._hits = [int.from_bytes(row.tobytes(), "little") for row in np.vstack(columns).T]

    def _fewest_choices(self, branch: _Branch) -> int:
        """Return the candidates in the set that has fewest, among the first sets not yet hit."""
        best, common, unhit = branch.candidates, branch.candidates, branch.unhit
        for _ in range(_SETS_WEIGHED):
            lowest = unhit & -unhit
            choices = self._sets[lowest.bit_length() - 1] & branch.candidates
            if choices.bit_count() < best.bit_count():
                best = choices
            common &= choices
            unhit ^= lowest
            if not unhit or best.bit_count() <= 1:
                break
        if common != best and not self._affords(branch.allowances, 2):
            self.pruned = True
            return common  # the last element must hit every set that is left
        return best

    def _affords(self, allowances: tuple[int, ...], count: int) -> bool:
        """Say whether `count` more elements may fit."""
        return all(
            left >= count * cost for left, cost in zip(allowances, self._cheapest, strict=True)
        )

    def _expand(self, branch: _Branch, choices: int, stack: list[_Branch]) -> None:
        """Add each choice in turn. A branch may later take the earlier choices, but no others."""
        candidates = branch.candidates & ~choices
        while choices:
            bit = choices & -choices
            choices ^= bit
            element = bit.bit_length() - 1
            hits = self._hits[element]
            critical = [alone ^ (alone & hits) for alone in branch.critical]
            if not all(critical):
                continue
            newly = branch.unhit & hits
            unhit = branch.unhit ^ newly
            left = branch.allowances
            if left:
                left = tuple(
                    [had - costs[element] for had, costs in zip(left, self._costs, strict=True)]
                )
            if left and not self._affords(left, 1 if unhit else 0):
                self.pruned = True
            elif unhit:
                critical.append(newly)
                stack.append(_Branch(branch.chosen | bit, candidates, unhit, critical, left))
                candidates |= bit
            else:
                self._found.append(branch.chosen | bit)
