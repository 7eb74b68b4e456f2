"""What an adequacy engine is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from netrel.model.components import Component, Demand
from netrel.model.series import highest_amount, scaled_amounts
from netrel.model.time_axis import TimeAxis

if TYPE_CHECKING:
    from netrel.base.value import Value
    from netrel.engines.adequacy.by_step import ByStep
    from netrel.model.network import Network
    from netrel.problem.state_tests import ShedderPool
    from netrel.runtime.arrays import Floats, Integers

HOURS_WITHOUT_PROFILE = 8760

_SEVEN_STEPS = 0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006
"""The usual probabilities of a normal error of -3 to 3 standard deviations."""


class LoadOutline(NamedTuple):
    """The highest demand: that of all buses in each step, and each bus's mean and peak."""

    totals: Floats
    means: Floats
    peaks: Floats


@dataclass(frozen=True, eq=False)
class Study:
    """A network, the model of its flows, and its amounts step by step.

    Time is cyclic: the first step follows the last. `amounts` combines all that changes with it,
    so an engine never reads the network's own series or maintenance.

    Attributes:
        buses: the nodes that have a demand, in the order of `Shedder.buses`.
        profile: multiplies their demands: (steps,) for all alike, or (steps, buses). It is None
            only if nothing changes with time; then there is one step, which lasts a year.
        stated_axis: the steps of the profile, unless they are plain hours.
        varying: what else multiplies the amounts of some components in each step.
        load_uncertainty: the standard deviation of one more factor on all demands, which is drawn
            once for all steps.
    """

    net: Network
    model: Literal["dc", "transport", "copper"]
    buses: tuple[Hashable, ...]
    profile: Floats | None = None
    stated_axis: TimeAxis | None = None
    varying: Mapping[Hashable, Floats] = field(default_factory=dict)
    load_uncertainty: float = 0.0

    @property
    def axis(self) -> TimeAxis:
        """The steps of time."""
        if self.profile is None:
            return TimeAxis(1, HOURS_WITHOUT_PROFILE)
        return self.stated_axis or TimeAxis(len(self.profile))

    @property
    def steps(self) -> int:
        """The number of steps."""
        return self.axis.steps

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.axis.step_hours

    @property
    def hours(self) -> float:
        """The length of the period that totals are taken over."""
        return self.axis.hours

    @cached_property
    def shedders(self) -> ShedderPool:
        """What finds the shedding of states. On a large grid, it is too dear to build twice."""
        from netrel.problem.state_tests import ShedderPool

        return ShedderPool(self.net, self.model, self.varying)

    @cached_property
    def multipliers(self) -> Floats:
        """The profile with a row for each step, and one column or one for each bus."""
        return np.ones((1, 1)) if self.profile is None else self.profile.reshape(self.steps, -1)

    @property
    def load_factors(self) -> tuple[Floats, Floats]:
        """The values of the uncertain factor on all demands, and their probabilities."""
        if not self.load_uncertainty:
            return np.ones(1), np.ones(1)
        deviations: Floats = np.arange(-3.0, 4.0)
        return 1 + self.load_uncertainty * deviations, np.array(_SEVEN_STEPS)

    def factors(self, part: Component) -> Floats:
        """Return what multiplies a component's stated amounts in each step."""
        factors = self.varying.get(part.name, np.ones(self.steps))
        if isinstance(part, Demand):
            column = self._bus_columns[part.node] if self.multipliers.shape[1] > 1 else 0
            return factors * self.multipliers[:, column]
        return factors

    def amounts(self, part: Component) -> Floats:
        """Return a component's amount by step and state, before the factor of load uncertainty."""
        return scaled_amounts(self.factors(part), [float(state.amount) for state in part.states])

    @property
    def is_constant(self) -> bool:
        """Whether the stated amounts are the only ones."""
        return self.profile is None and not self.load_uncertainty

    def stated_loads(self) -> Floats:
        """Return the highest demand that each bus states."""
        demands = self.net.demands.values()
        buses = [self._bus_columns[demand.node] for demand in demands]
        return np.asarray(np.bincount(buses, list(map(highest_amount, demands))), float)

    @cached_property
    def highest_loads(self) -> Floats:
        """The highest demand by step and bus, before the factor of load uncertainty."""
        loads = np.zeros((len(self.buses), self.steps))
        for demand in self.net.demands.values():
            loads[self._bus_columns[demand.node]] += highest_amount(demand) * self.factors(demand)
        return loads.T

    @cached_property
    def load_outline(self) -> LoadOutline:
        """The margins of `highest_loads`. Where all demands move alike, it is not built."""
        if self.multipliers.shape[1] == 1 and self.net.demands.keys().isdisjoint(self.varying):
            stated, common = self.stated_loads(), self.multipliers[:, 0]
            return LoadOutline(stated.sum() * common, stated * common.mean(), stated * common.max())
        loads = self.highest_loads
        return LoadOutline(loads.sum(axis=1), loads.mean(axis=0), loads.max(axis=0))

    def lost_supply(self) -> Floats:
        """Return by how much the supplies are below their stated capacities in each step.

        An unlimited supply counts as twice the peak load.
        """
        lost, most = np.zeros(self.steps), 2 * self.load_outline.totals.max()
        for name, supply in self.net.supplies.items():
            if name in self.varying:
                stated = highest_amount(supply)
                lost += (most if stated == np.inf else stated) * (1 - self.varying[name])
        return lost

    def patterns(self) -> Integers:
        """Return a number for each step, which is the same where all of `varying` is."""
        if not self.varying:
            return np.zeros(self.steps, np.int64)
        factors = np.column_stack(list(self.varying.values()))
        return np.unique(factors, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def _bus_columns(self) -> dict[Hashable, int]:
        return {bus: column for column, bus in enumerate(self.buses)}


@dataclass(frozen=True)
class Indices:
    """The figures of a study.

    `lolp` and `edns` are averages over the steps. `lolf` counts the losses of load that
    begin in `Study.hours`, from one step to the next too; it is None if rates are lacking.
    `bus_lolp` and `bus_edns` follow `Study.buses`.
    """

    lolp: Value
    edns: Value
    lolf: Value | None
    bus_lolp: tuple[Value, ...]
    bus_edns: tuple[Value, ...]
    method: str
    extra: Mapping[str, Any] = field(default_factory=dict)
    by_step: ByStep | None = field(default=None, compare=False)
