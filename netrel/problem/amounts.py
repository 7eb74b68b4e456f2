"""The amounts in the states of components, as levels: integers at one scale."""

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from itertools import chain
from typing import Any, cast

from netrel.base.quantities import Amount, Number, exact
from netrel.model.components import Capacity, Component
from netrel.model.network import Network
from netrel.problem.variables import UNLIMITED, Level, Variable


def numbers_of(net: Network, *, links_only: bool = False) -> list[Number]:
    """Return the amounts that the components state, as far as they are not plain integers."""
    links = net.links.values()
    parts = links if links_only else chain(links, net.supplies.values(), net.demands.values())
    numbers: list[Any] = []
    for part in parts:
        if type(capacity := part.capacity) is not int and capacity is not None:
            numbers += capacity if isinstance(capacity, dict) else (capacity,)
    for link in links:
        if link.reverse_capacity is not None:
            numbers += link._reverse_amounts
    return [number for number in numbers if type(number) is not int]


class Scale:
    """The least scale at which some `numbers` are whole. With None, an amount is 0 or unlimited.

    Where numbers are keys, so are their types: a float stands for its decimal, and not for the
    fraction that it equals.
    """

    def __init__(self, numbers: list[Number] | None) -> None:
        typed = set(zip(numbers or (), map(type, numbers or ()), strict=True))
        self._amounts = {key: exact(key[0]) for key in typed}
        finite = (amount for amount in self._amounts.values() if not isinstance(amount, float))
        self._factor = None if numbers is None else math.lcm(*{x.denominator for x in finite})
        self._orders: dict[Hashable, tuple[list[Level], list[Number]]] = {}

    def amount(self, level: Level) -> Amount:
        """Return the amount that a level stands for."""
        return level if isinstance(level, float) else Fraction(level, self._factor)

    def level(self, number: Number) -> Level:
        """Return the level that stands for a number."""
        if self._factor is None:
            return UNLIMITED if number > 0 else 0
        amount = self._amounts.get((number, type(number)))
        if isinstance(amount := exact(number) if amount is None else amount, float):
            return amount
        return amount.numerator * self._factor // amount.denominator

    def variables(self, parts: Iterable[Component], sign: int = 1) -> list[Variable]:
        """Return a variable with the `states` of each part. For demands, the `sign` is -1.

        This is far faster than asking each part for its states. Like parts share their lists,
        which nobody changes in place.
        """
        variables = []
        last: Capacity | None = None
        levels, probabilities = self._states(last, sign)
        with_outage = [0, *levels]
        for part in parts:
            capacity = part.capacity
            if capacity != last or (self._amounts and _types(capacity) != _types(last)):
                levels, probabilities = self._states(last := capacity, sign)
                with_outage = [0, *levels]
            if (outage := part.outage) is None:
                variables.append(Variable(levels, probabilities))
            else:
                variables.append(
                    Variable(with_outage, (outage.unavailability, outage.availability))
                )
        return variables

    def _states(self, capacity: Capacity | None, sign: int) -> tuple[list[Level], list[float]]:
        """Return the levels of a capacity from worst to best, and their probabilities."""
        if capacity is None:
            return [UNLIMITED], [1.0]
        if not isinstance(capacity, dict):
            return [sign * self.level(cast(Number, capacity))], [1.0]
        key = tuple(capacity), _types(capacity) if self._amounts else None, sign
        if (order := self._orders.get(key)) is None:
            numbers = sorted(capacity, key=exact, reverse=sign < 0)
            order = self._orders[key] = [sign * self.level(each) for each in numbers], numbers
        total = math.fsum(capacity.values())
        return order[0], [capacity[number] / total for number in order[1]]


def _types(capacity: Capacity | None) -> object:
    """Return the type of each number in a capacity."""
    if isinstance(capacity, dict):
        return frozenset(zip(capacity, map(type, capacity), strict=True))
    return type(capacity)
