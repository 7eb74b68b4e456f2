"""The paths of the built-in modules, whose states need not be listed."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netrel.base.quantities import HOURS_PER_YEAR
from netrel.engines.sequential.chains import Pace
from netrel.engines.sequential.history import Log
from netrel.model.components import Component
from netrel.model.membership import two_state_rates
from netrel.model.modules import AnyModule, CommonCause, SharedRepair, Standby, Weather
from netrel.model.processes import WeatherProcess
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_with_heap

_MEMORIES_OF_WARM_UP = 25
"""The start is then forgotten but for a factor of about exp(-25)."""


@by_reference
class Group(NamedTuple):
    """Two-state members under one rule, with a *spell*: a storm, or a common cause that lasts.

    `failure_rates` and `spell_rates` are indexed by whether the spell is on. A member's slot for
    up follows its `down_slot`. `strike_rate` is that of a common cause that does not last.
    """

    owner: Integers
    down_slot: Integers
    failure_rates: Floats
    repair_rates: Floats
    crews: int
    running: int
    spell_rates: tuple[float, float] = (0.0, 0.0)
    spell_downs_all: bool = False
    strike_rate: float = 0.0
    first_come: bool = False
    idle_share: float = 0.0
    start_failure: float = 0.0


def group_of(
    module: AnyModule,
    components: Sequence[Component],
    first_slot: Mapping[Hashable, int],
    owner: Integers,
) -> Group:
    """Return the rule of a built-in module for some of its members."""
    failures, repairs = map(np.array, zip(*map(two_state_rates, components), strict=True))
    slots = np.array([first_slot[component.name] for component in components], np.int64)
    plain = Group(
        owner[slots], slots, np.array([failures] * 2), repairs, len(components), len(components)
    )
    if isinstance(module, SharedRepair):
        return plain._replace(crews=int(module.crews), first_come=module.order == "first_come")
    if isinstance(module, Weather):
        weather = WeatherProcess(components, module)
        return plain._replace(
            failure_rates=np.array([weather.normal_rates, weather.storm_rates]),
            spell_rates=(1 / module.normal_hours, 1 / module.storm_hours),
        )
    if isinstance(module, CommonCause):
        rate = module.failures_per_year / HOURS_PER_YEAR
        if module.repair_hours is None:
            return plain._replace(strike_rate=rate)
        return plain._replace(spell_rates=(rate, 1 / module.repair_hours), spell_downs_all=True)
    assert isinstance(module, Standby)
    shares = float(module.idle_share), float(module.start_failure)
    return plain._replace(
        running=int(module.running), idle_share=shares[0], start_failure=shares[1]
    )


def pace_of(group: Group) -> Pace:
    """Return generous figures for a group's pace."""
    onset, end = group.spell_rates
    spell_share = onset / (onset + end) if onset else 0.0
    failures = np.array([1 - spell_share, spell_share]) @ group.failure_rates
    moving = (failures > 0) | (group.strike_rate > 0)
    failures, repairs = failures[moving], group.repair_rates[moving]
    hours = max([1 / (onset + end) if onset else 0.0, *(1 / repairs)])
    if group.crews < len(repairs):
        # A queue forgets more slowly as the crews' load nears 1, but within a member's life.
        load = float(np.sum(failures / repairs)) / group.crews
        life = max(np.max(1 / failures), np.sum(1 / repairs))
        hours = min(life, hours / (1 - math.sqrt(load)) ** 2) if load < 1 else life
    outages = np.minimum(failures + group.strike_rate, repairs).sum()
    shocks = spell_share * end * (len(moving) if group.spell_downs_all else 1)
    top = np.maximum(group.failure_rates.max(axis=0), group.repair_rates).sum()
    mean_rate = 2 * (outages + shocks) + group.strike_rate
    return Pace(float(mean_rate), float(top + max(onset, end) + group.strike_rate), float(hours))


def warm_up_hours(pace: Pace) -> float:
    """Return how long a group runs, from all up, before it counts as in the steady state."""
    return _MEMORIES_OF_WARM_UP * pace.memory_hours


@kernel_with_heap
def walk_group(group: Group, rng: np.random.Generator, span: tuple[float, float], log: Log) -> int:
    """Log a group over `span`, which starts before 0. Return the count, or -1 for a full log.

    `turn` is 0 for a member that is up, and otherwise orders the claims on a crew.
    """
    size = len(group.owner)
    turn, shown, rates = np.zeros(size, np.int64), group.down_slot + 1, np.zeros(size + 1)
    now, hours = span
    count = spell = step = 0
    while True:
        total = _set_rates(group, turn, spell, rates)
        now += max(rng.standard_exponential() / total, abs(now) * 2.0**-51)
        if total == 0 or now >= hours:
            return count
        if count + size > len(log.times):
            return -1
        step += 1
        mover = _pick(rates, total * rng.random())
        if mover == size and group.strike_rate > 0:
            turn[:] = step
        elif mover == size:
            spell = 1 - spell
        elif turn[mover]:
            turn[mover] = 0
        else:
            spare = _first_spare(group, turn)
            turn[mover] = step if group.first_come else mover + 1
            if mover < spare and group.start_failure > 0:
                _call_spares(group, rng, turn, spare)
        for member in range(size):
            is_down = turn[member] > 0 or (spell == 1 and group.spell_downs_all)
            slot = group.down_slot[member] + (0 if is_down else 1)
            if slot != shown[member] and now < 0:
                log.start[group.owner[member]] = slot
            elif slot != shown[member]:
                log.times[count], log.slots[count] = now, slot
                count += 1
            shown[member] = slot


@kernel
def _set_rates(group: Group, turn: Integers, spell: int, rates: Floats) -> float:
    """Give each member's rate of change, then the spell's or the strike's; return their sum."""
    size, spare = len(turn), _first_spare(group, turn)
    total = rates[size] = group.spell_rates[spell] + group.strike_rate
    for member in range(size):
        if turn[member]:
            is_served = group.crews >= size or _ahead_of(turn, member) < group.crews
            rates[member] = group.repair_rates[member] if is_served else 0.0
        else:
            duty = 1.0 if member < spare else group.idle_share
            rates[member] = duty * group.failure_rates[spell, member]
        total += rates[member]
    return total


@kernel
def _ahead_of(turn: Integers, member: int) -> int:
    ahead = 0
    for other in range(len(turn)):
        ahead += 0 < turn[other] < turn[member]
    return ahead


@kernel
def _first_spare(group: Group, turn: Integers) -> int:
    """Return the place from which on the members that are up do not run."""
    running = 0
    for member in range(len(turn)):
        if running == group.running:
            return member
        running += turn[member] == 0
    return len(turn)


@kernel
def _pick(rates: Floats, draw: float) -> int:
    """Return the place at which the sum passes `draw`; despite rounding, one with a rate."""
    picked = 0
    for place in range(len(rates)):
        if rates[place] > 0 and draw >= 0:
            picked = place
            draw -= rates[place]
    return picked


@kernel_with_heap
def _call_spares(group: Group, rng: np.random.Generator, turn: Integers, first: int) -> None:
    """Fail the spares in turn, until one starts."""
    for spare in range(first, len(turn)):
        if turn[spare] == 0:
            if group.failure_rates[0, spare] == 0 or rng.random() >= group.start_failure:
                return
            turn[spare] = spare + 1
