"""Adequacy by next-event simulation, with amounts that change from step to step."""

from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netrel.engines.adequacy.by_step import ByStep
from netrel.engines.adequacy.study import Indices, Study
from netrel.engines.sequential.dynamics import Dynamics
from netrel.engines.sequential.history import History, lasting, rows_of, summed, tested_states
from netrel.engines.sequential.outages import effort_with_programs
from netrel.engines.sequential.renewals import Durations, read_durations
from netrel.engines.sequential.runs import (
    DOWN,
    OUTAGES,
    SHED,
    Effort,
    Record,
    Run,
    Simulator,
    simulate,
)
from netrel.model.components import Demand, Supply
from netrel.model.criteria import CopperPlate, Supplied
from netrel.problem.factors import sums_by
from netrel.problem.likeliest import consecutive
from netrel.problem.question import Question
from netrel.problem.state_tests import Verdicts
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.budget import Budget
from netrel.runtime.compiled import kernel

_MARGIN = 1e-9
"""The screen of generation against load passes on to the shedder all that comes this close."""

_SLIVER = 1e-7
"""A stretch that reaches this share of a step into it does so by rounding."""


def adequacy(study: Study, budget: Budget, durations: Durations | None = None) -> Indices:
    """Return the indices, with distributions in `extra["observed"]`. The profile is a year."""
    simulator = LoadSimulator(study, durations)
    steps = 0.0 if study.profile is None else 1 / study.step_hours
    record = simulate(simulator, budget, most_shed=simulator.most_load, steps=steps)
    return indices_of(record, study)


def indices_of(record: Record, study: Study) -> Indices:
    """Return what a record shows, whose runs have the LOLP and then the EDNS of each bus."""
    first, buses = SHED + 1, len(study.buses)
    lolp, edns, runs = record.value(DOWN), record.value(SHED), record.moments.runs
    totals, squares = record.by_step
    unseen = study.steps * np.array([lolp.upper, edns.upper])
    by_step = ByStep.estimate(totals, squares, runs, unseen)
    return Indices(
        lolp=lolp,
        edns=edns,
        lolf=record.value(OUTAGES, times=study.hours),
        bus_lolp=tuple(record.value(first + bus, like=DOWN) for bus in range(buses)),
        bus_edns=tuple(record.value(first + buses + bus, like=SHED) for bus in range(buses)),
        method="sequential",
        extra={"observed": record.observations(sheds=True)},
        by_step=ByStep.exact(totals / runs) if record.is_exact else by_step,
    )


class LoadSimulator(Simulator):
    """Sheds load in the segments that fail at their highest load, step by step."""

    def __init__(self, study: Study, durations: Durations | None) -> None:
        self._study, self._shedders = study, study.shedders
        components, is_copper = list(study.net.components()), study.model == "copper"
        moving = Question(study.net, CopperPlate() if is_copper else Supplied()).relevant
        dynamics = Dynamics(study.net, moving, read_durations(study.net, durations))

        # The highest multiplier of any demand in each step
        own = (
            study.factors(part) for part in study.net.demands.values() if part.name in study.varying
        )
        self._peaks = reduce(np.maximum, own, study.multipliers.max(axis=1))
        demands, highest = (
            study.net.demands.values(),
            self._peaks.max() * study.load_factors[0].max(),
        )
        self.most_load = highest * study.stated_loads().sum()
        self._demands_vary = any(len(demand.states) > 1 for demand in demands)
        self._offered, self._lost = self._supply_screen()
        self._asked = np.array(
            [
                float(state.amount) if isinstance(part, Demand) else 0.0
                for part in components
                for state in part.states
            ]
        )
        # Under DC flow, less load at only some buses can overload a line.
        with self._shedders.borrowed() as shedder:
            self._peak_decides = is_copper or (
                shedder.is_monotone_in_load
                and not study.varying
                and (study.multipliers.shape[1] == 1 or study.model != "dc")
            )
        super().__init__(dynamics, study.hours, self._effort(len(components), dynamics))

    def run(self, rng: np.random.Generator) -> Run:
        """Draw a history, and find what it sheds under each factor of load uncertainty.

        The figures are the mean over the factors, and the distributions those under a random one.
        """
        # A run of less than a year begins at any time of it. The step before a run tells whether
        # its first step begins an outage.
        clock = 0.0 if self.years else rng.random() * self.year_hours
        lead = 0.0 if self._study.profile is None else self._study.step_hours
        history = self.dynamics.history(rng, self.hours, lead)
        safe, (factors, weights) = self._safe_loads(history), self._study.load_factors
        runs = [self._shed(history, safe, (clock, lead), factor) for factor in factors]
        if len(runs) == 1:
            return runs[0]
        return runs[rng.choice(len(runs), p=weights)]._replace(
            figures=weights @ [run.figures for run in runs],
            by_step=np.tensordot(weights, [run.by_step for run in runs], 1),
        )

    def _shed(
        self, history: History, safe: Floats, start: tuple[float, float], factor: float
    ) -> Run:
        """Sum up a history under one factor on the load. `start` is its clock and its lead."""
        study, (clock, lead) = self._study, start
        peaks = factor * self._peaks + self._lost
        segments = self._suspects(history, safe, clock, peaks)
        begins, ends = history.edges[segments], history.edges[segments + 1]
        steps = np.zeros(len(segments), np.int64)
        if study.profile is not None:
            pieces = segments, _, _, steps = self._by_step(segments, begins, ends, clock)
            is_unsafe = safe[segments] < peaks[steps]
            segments, begins, ends, steps = (each[is_unsafe] for each in pieces)

        lengths = np.maximum(ends, 0.0) - np.maximum(begins, 0.0)
        totals, by_bus = np.zeros(len(segments)), np.zeros((2, len(study.buses)))
        for some, rows in rows_of(history, segments):
            with self._shedders.borrowed() as shedder:
                shed = shedder.shed(rows, factor * study.multipliers[steps[some]], steps[some])
            totals[some] = shed.sum(axis=1)
            by_bus += lengths[some] @ (shed > 0), lengths[some] @ shed
        failed = totals > 0
        run = self.summary(begins[failed], ends[failed], totals[failed], -lead)
        by_step = [sums_by(steps, lengths * each, study.steps) for each in (failed, totals)]
        return run._replace(
            figures=np.append(run.figures, by_bus / self.hours),
            by_step=np.array(by_step) * (study.steps / self.hours),
        )

    def _supply_screen(self) -> tuple[Floats, Floats]:
        """Return what each slot offers in its best step, and how much less all do in each step.

        The second is a multiplier of the least demand, so that it adds to those of the load.
        """
        study, offered = self._study, []
        lost, most = np.zeros(study.steps), 2 * self.most_load
        # The screen does not count on a supply that a risk group may take down.
        exposed = {name for risk in study.net.risk_groups.values() for name in risk.members}
        for part in study.net.components():
            amounts = np.zeros((1, len(part.states)))
            if isinstance(part, Supply) and study.model == "copper" and part.name not in exposed:
                amounts = np.minimum(study.amounts(part), most)
            offered.append(amounts.max(axis=0))
            lost += (offered[-1] - amounts).max(axis=1)
        least = sum(float(demand.states[-1].amount) for demand in study.net.demands.values())
        return np.concatenate(offered), lost / least if least else np.where(lost > 0, np.inf, 0.0)

    def _works(self, rows: Integers, scales: Floats | float = 1.0) -> Verdicts:
        with self._shedders.borrowed() as shedder:
            return shedder.works(rows, scales)

    def _effort(self, components: int, dynamics: Dynamics) -> Effort:
        is_copper = self._study.model == "copper"
        effort = Effort(3e4, 1e6, 4) if is_copper else effort_with_programs(components)
        if self._study.profile is None:
            return effort
        length = self._study.step_hours
        if dynamics.is_still:  # one whole year is then the exact answer
            return effort._replace(hours=1.0)
        if not self._peak_decides:
            return effort._replace(hours=2e3 * length, extra_rate=0.25 / length)
        return effort._replace(hours=(3e5 if is_copper else 4e4) * min(1.0, length))

    def _safe_loads(self, history: History) -> Floats:
        """Return for each segment a multiplier of the load up to which it is known to work."""
        if self._study.model != "copper":
            return np.full(len(history.edges) - 1, -1.0)
        margin = _MARGIN * self.most_load
        asked = summed(history, self._asked) if self._demands_vary else self._asked.sum()
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((summed(history, self._offered) - margin) / np.abs(asked))

    def _suspects(self, history: History, safe: Floats, clock: float, peaks: Floats) -> Integers:
        """Return the segments that may shed load, given the highest multiplier of each step."""
        segments = lasting(history)
        if self._study.model == "copper":
            segments = segments[safe[segments] < peaks.max()]
            highest = self._highest_in(history, segments, clock, peaks)
            return np.extract(safe[segments] < highest, segments)
        if self._study.profile is None:
            test = partial(self._works, scales=peaks[0])
            return segments[~tested_states(history, segments, test)]
        if not self._peak_decides:
            return segments
        highest = self._highest_in(history, segments, clock, peaks)
        works = np.empty(len(segments), np.bool_)
        for some, rows in rows_of(history, segments):
            works[some] = self._works(rows, highest[some])
        return segments[~works]

    def _highest_in(
        self, history: History, segments: Integers, clock: float, peaks: Floats
    ) -> Floats:
        spans = self._steps_of(history.edges[segments], history.edges[segments + 1], clock)
        highest = np.zeros(len(segments))
        _find_peaks(peaks, *spans, highest)
        return highest

    def _by_step(
        self, segments: Integers, begins: Floats, ends: Floats, clock: float
    ) -> tuple[NDArray[Any], ...]:
        """Cut segments where a step ends. Return each piece's segment, ends and step."""
        (firsts, counts), length = self._steps_of(begins, ends, clock), self._study.step_hours
        whole = np.repeat(np.arange(len(segments)), counts)
        steps = consecutive(firsts, counts)
        # The first and the last piece of a segment reach its ends, so that rounding leaves no gap.
        is_first, is_last = steps == firsts[whole], steps == (firsts + counts - 1)[whole]
        begins = np.where(is_first, begins[whole], steps * length - clock)
        ends = np.where(is_last, ends[whole], (steps + 1) * length - clock)
        kept = begins < ends
        return segments[whole][kept], begins[kept], ends[kept], steps[kept] % self._study.steps

    def _steps_of(self, begins: Floats, ends: Floats, clock: float) -> tuple[Integers, Integers]:
        """Return the first step that each stretch touches, and how many; time 0 is hour `clock`."""
        length = self._study.step_hours
        firsts = np.floor((begins + clock) / length + _SLIVER).astype(np.int64)
        counts = np.ceil((ends + clock) / length - _SLIVER).astype(np.int64) - firsts
        return firsts, np.maximum(counts, 1)


@kernel
def _find_peaks(profile: Floats, firsts: Integers, counts: Integers, peaks: Floats) -> None:
    for stretch in range(len(peaks)):
        hour, peak = firsts[stretch] % len(profile), 0.0
        for _ in range(min(counts[stretch], len(profile))):
            peak = max(peak, profile[hour])
            hour = hour + 1 if hour + 1 < len(profile) else 0
        peaks[stretch] = peak
