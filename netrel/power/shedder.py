"""Least load shedding in given states: the screens first, then a cache, then the whole program."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from netrel.base.errors import InputError
from netrel.model.masks import Masks, checked_states
from netrel.model.network import Network
from netrel.power.case import SLACK, TOLERANCE, read_state, share_out
from netrel.power.flows import solve
from netrel.power.grid import build_grid, check_model, load_buses, with_steps
from netrel.power.program import Program
from netrel.power.redispatch import Work, new_work
from netrel.power.screens import LOADABILITY, SPLIT, TOTAL, VERDICT, screen
from netrel.runtime import abandon, policy
from netrel.runtime.arrays import Flags, Floats, Integers
from netrel.runtime.compiled import sparing_numba

_CELLS_A_CHUNK = 500_000
_ROUNDING = 1e-15
_CACHE_BYTES = 32_000_000
_ENTRY_BYTES = 300


class Shedder:
    """Least load shedding under the model "dc", "transport" or "copper". One per thread.

    A state is a row of indices into the `states` of each of `net.components()`. It works exactly
    if it sheds nothing. An island that minimum outputs or phase shifts leave with no dispatch at
    all blacks out and sheds its whole demand; one with no demand is just switched off.
    A `scale` multiplies the demands: it is a number, one a state, or one for each state and bus.
    `varying` has factors on the amounts of some components, by step of time. They apply to the
    states that are given with their `steps`.
    """

    def __init__(
        self, net: Network, model: str, varying: Mapping[Hashable, Floats] | None = None
    ) -> None:
        check_model(net, model)
        self._net, self.model, self._varying = net.copy(), model, varying
        self.buses: tuple[Hashable, ...] = load_buses(net)
        grid, wiring = build_grid(net, model)
        self.is_monotone_in_load = not (grid.minimum.any() or grid.shift.any())
        self._work = new_work(grid, wiring)
        self._masks = Masks(net.components())
        self._sizes = np.diff(grid.first).astype(np.int64)
        if varying:
            grid, self._places, self._offsets = with_steps(grid, net, varying)
            self._work = self._work._replace(grid=grid)
        self._cache: dict[tuple[int, bytes], Floats | float] = {}

    def __reduce__(self) -> tuple[type["Shedder"], tuple[object, ...]]:
        return Shedder, (self._net, self.model, self._varying)

    def shed(
        self, states: ArrayLike, scale: ArrayLike = 1.0, steps: Integers | None = None
    ) -> Floats:
        """Return what each of `buses` sheds: the least sum, and then the most even shares."""
        return self._answer(SPLIT, states, scale, steps)

    def total(
        self, states: ArrayLike, scale: ArrayLike = 1.0, steps: Integers | None = None
    ) -> Floats:
        """Return the least total shedding of each state."""
        return self._answer(TOTAL, states, scale, steps)[:, 0]

    def works(
        self, states: ArrayLike, scale: ArrayLike = 1.0, steps: Integers | None = None
    ) -> Flags:
        """Return whether each state meets every demand."""
        verdicts: Flags = self._answer(VERDICT, states, scale, steps)[:, 0] == 0
        return verdicts

    def shed_at(self, amounts: Floats) -> Floats:
        """Do as `shed` does for rows of any amounts, on a network of one-state components.

        A row has the amount of each component, and then each link's limit backwards.
        """
        return self._answer_at(SPLIT, amounts)

    def total_at(self, amounts: Floats) -> Floats:
        """Do as `total` does, for the rows of `shed_at`."""
        return self._answer_at(TOTAL, amounts)[:, 0]

    def loadability(self, states: ArrayLike, ceiling: float) -> Floats:
        """Return the greatest common multiplier, up to `ceiling`, at which each state works.

        It is rounded up within the tolerance, so that a multiplier that ties is not above it.
        """
        share = self._answer(LOADABILITY, states, ceiling)[:, 0]
        return np.minimum(share * (1 + SLACK), 1.0) * ceiling

    def dispatch(self, state: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return one state's flow in each link, output of each unit and shedding at each bus."""
        with sparing_numba(len(self._sizes) <= policy.TINY_DISPATCH_COMPONENTS):
            return self._dispatch(state)

    def _dispatch(self, state: ArrayLike) -> tuple[Floats, Floats, Floats]:
        grid, case = self._work.grid, self._work.case
        rows = self._checked_states(np.asarray(state)[None])
        rows, answers = rows.astype(np.int64), np.zeros((1, len(self.buses)))
        screen(self._work, SPLIT, rows, np.ones((1, 1)), answers)
        if np.isnan(answers[0, 0]):
            self._read(rows[0], np.ones(1))
            program = Program(self._work)
            shed, (by_site, flows) = program.split(), program.dispatch()
        else:
            # Refine the flows to their last digits, since they are shown.
            solve(self._work.wiring, self._work.flows, case.injection, case.shift, 0.0)
            shed, by_site, flows = answers[0], case.value[: grid.sites], self._work.flows.flow
            flows = flows * (abs(flows) > _ROUNDING * case.load.sum())
            flows[grid.controlled] = case.value[len(grid.column_node) :][: len(grid.controlled)]
        units = slice(grid.first_unit, grid.first_unit + len(grid.unit_site))
        amount = grid.amounts[grid.first[units] + rows[0, units]]
        least = np.minimum(grid.minimum, amount)
        room = np.minimum(amount - least, case.load.sum())
        site_least, site_room = (np.bincount(grid.unit_site, each) for each in (least, room))
        used = (by_site - site_least) / np.where(site_room > 0, site_room, math.inf)
        outputs = (least + room * used[grid.unit_site]) * (by_site[grid.unit_site] > 0)
        return flows, outputs, shed

    def _answer(
        self, question: int, states: ArrayLike, scale: ArrayLike, steps: Integers | None = None
    ) -> Floats:
        rows = self._checked_states(states)
        if self._varying and steps is not None:
            rows = rows.astype(np.int64)
            rows[:, self._places] += self._offsets[steps]
        return self._solve_rows(question, rows, self._checked_scales(scale, len(rows)))

    def _answer_at(self, question: int, amounts: Floats) -> Floats:
        """Let the rows stand in for the table of states, each at the index where it begins."""
        work, count, table = self._work, len(self._sizes), np.ravel(amounts)
        starts = np.arange(len(amounts)) * amounts.shape[1]
        states = np.broadcast_to(starts[:, None], (len(amounts), count))
        grid = work.grid._replace(amounts=table, reverse_amounts=table[count:])
        self._work = work._replace(grid=grid)
        try:
            return self._solve_rows(question, states, np.ones((1, 1)))
        finally:
            self._work = work

    def _solve_rows(self, question: int, rows: Integers, scales: Floats) -> Floats:
        """Screen the states in calls short enough for Ctrl-C, and solve what that leaves."""
        answers = np.zeros((len(rows), len(self.buses) if question == SPLIT else 1))
        settle = _on_plate if self.model == "copper" and question != LOADABILITY else screen
        start, step = 0, 1 + _CELLS_A_CHUNK // rows.shape[1]
        while start < len(rows):
            if start:
                abandon.check()
            some = slice(start, start + step)
            chunk = np.require(rows[some], np.int64, ["C", "W"])
            factors = np.require(scales[some] if len(scales) > 1 else scales, None, ["C", "W"])
            done = settle(self._work, question, chunk, factors, answers[some])
            for row in np.flatnonzero(np.isnan(answers[start : start + done, 0])).tolist():
                self._read(chunk[row], factors[min(row, len(factors) - 1)])
                answers[start + row] = self._solved(TOTAL if question == VERDICT else question)
            start += done
        return answers

    def _read(self, state: Integers, scale: Floats) -> None:
        grid, wiring, flows, case = self._work[:4]
        read_state(grid, wiring, flows, case, state, scale)
        share_out(grid, wiring, case, SLACK * case.load.sum())

    def _solved(self, question: int) -> Floats | float:
        """Answer for the case just read. States with the same limits share one solution."""
        case, sites = self._work.case, self._work.grid.sites
        ranges = case.limit, case.reverse_limit, case.low[:sites], case.high[:sites]
        limits = np.concatenate([case.load, *ranges])
        key = question, limits.tobytes()
        if key not in self._cache:
            if len(self._cache) * (2 * limits.nbytes + _ENTRY_BYTES) > _CACHE_BYTES:
                self._cache.clear()
            program = Program(self._work)
            ask = {TOTAL: program.total, SPLIT: program.split, LOADABILITY: program.loadability}
            self._cache[key] = ask[question]()  # type: ignore[assignment]
        return self._cache[key]

    def _checked_states(self, states: ArrayLike) -> Integers:
        return self._masks.apply(checked_states(states, self._sizes))

    def _checked_scales(self, scale: ArrayLike, count: int) -> Floats:
        """Return a table with one row or one a state, and one column or one a bus."""
        given = np.asarray(scale, np.float64)
        scales = given.reshape(-1, 1) if given.ndim < 2 else given
        if scales.shape[0] not in (1, count) or scales.shape[1:] not in ((1,), (len(self.buses),)):
            raise InputError(
                f"scale has the shape {given.shape}; give one number, one for each of the "
                f"{count} states, or a row of {len(self.buses)} for each"
            )
        if not (np.isfinite(scales) & (scales >= 0)).all():
            raise InputError("a multiplier of demand is negative or not finite")
        return scales


def _on_plate(work: Work, question: int, states: Integers, scales: Floats, answers: Floats) -> int:
    """Do as `screen` does for a copper plate, which need not wait for the kernels to compile."""
    grid, first = work.grid, work.grid.first.astype(np.int64)
    first_demand = grid.first_unit + len(grid.unit_site)
    units = slice(grid.first_unit, first_demand)
    demands = slice(first_demand, first_demand + len(grid.demand_bus))
    supply = grid.amounts[first[units] + states[:, units]].sum(axis=1)
    asked = grid.amounts[first[demands] + states[:, demands]]
    asked *= scales[:, grid.demand_bus] if scales.shape[1] > 1 else scales
    demand = asked.sum(axis=1)
    short = np.flatnonzero(demand - supply > TOLERANCE * demand)
    total = demand[short] - supply[short]
    if question == SPLIT:
        shed = asked[short] * (total / demand[short])[:, None]
        np.add.at(answers, (short[:, None], grid.demand_bus), shed)
    else:
        answers[short, 0] = total
    return len(states)
