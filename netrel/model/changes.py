"""Changed copies of components, for what-if studies."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace

from netrel.model.components import Capacity, Component, Demand
from netrel.model.outage import read_outage
from netrel.model.quantities import Amount, Number, exact, non_negative, plain


def scaled(
    parts: Mapping[Hashable, Component], scale: object, what: str
) -> Mapping[Hashable, Component]:
    """Return `parts` with every finite amount multiplied by `scale`."""
    factor = exact(non_negative(scale, what))
    if factor == 1:
        return parts
    return {
        name: part
        if part.capacity is None
        else replace(part, capacity=_scaled_capacity(part.capacity, factor))
        for name, part in parts.items()
    }


def held(part: Component, *, works: bool) -> Component:
    """Return `part` held in its working or its failed state."""
    capacity = part.capacity
    if isinstance(part, Demand):
        return replace(part, capacity={plain(part.states[-1 if works else 0].amount): 1.0})
    if isinstance(capacity, Mapping):
        capacity = max(capacity)
    outage = read_outage({"availability": int(works)}, str(part))
    return replace(part, capacity=capacity, outage=outage)


def _scaled_capacity(capacity: Capacity, factor: Amount) -> Capacity:
    if not isinstance(capacity, Mapping):
        return _scaled_amount(capacity, factor)
    distribution: dict[Number, float] = {}
    for amount, chance in capacity.items():
        key = _scaled_amount(amount, factor)
        distribution[key] = min(1.0, distribution.get(key, 0.0) + chance)
    return distribution


def _scaled_amount(amount: Number, factor: Amount) -> Number:
    return amount if amount == math.inf else plain(exact(amount) * factor)
