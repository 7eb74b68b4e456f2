"""Indices from the likeliest classes of states, with the rest bounded."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from netrel.engines.adequacy.classes import Ranking, merged, ranked
from netrel.engines.adequacy.curves import Losses, losses, solves_a_state
from netrel.engines.adequacy.frequency import Patterns, by_moves
from netrel.engines.adequacy.loads import Loads
from netrel.engines.adequacy.study import Indices, Study
from netrel.engines.adequacy.sums import Sums, width
from netrel.problem.factors import Factor, state_rows
from netrel.problem.state_tests import ShedderPool
from netrel.runtime import policy
from netrel.runtime.abandon import OutOfTimeError
from netrel.runtime.batches import run_batches
from netrel.runtime.budget import Budget

_MOST_CLASSES = 2_000_000
_MOST_CELLS = 20_000_000
_MOST_PATTERN_BITS = 1 << 30

CELLS_A_SECOND = 2_000_000
"""About how many components' worth of states are solved in a second."""

_BATCH_CELLS = 200_000
"""Solves times components, for one batch."""


@dataclass(frozen=True)
class _Batches:
    """Solves the classes of a numbered batch."""

    study: Study
    loads: Loads
    factors: Sequence[Factor]
    ranking: Ranking
    size: int
    shedders: ShedderPool

    def __call__(self, index: int, _: np.random.Generator) -> Losses | None:
        some = slice(index * self.size, (index + 1) * self.size)
        rows = self.ranking.rows[some]
        if not len(rows):
            return None
        states = state_rows(list(self.study.net.components()), self.factors, list(rows.T))
        with self.shedders.borrowed() as shedder:
            return losses(shedder, self.loads, states, self.ranking.probabilities[some])


class Enumeration:
    """The classes that about `solves` solves can pay for, and the sums over those done so far."""

    def __init__(
        self,
        study: Study,
        factors: Sequence[Factor],
        solves: float,
        *,
        rated: bool,
        may_sample: bool = False,
    ):
        self._study, self._rated = study, rated
        self._loads, self._factors = Loads.of(study), merged(study, factors)
        self._shedders = study.shedders
        parts = len(list(study.net.components()))
        with self._shedders.borrowed() as shedder:
            cost, none = solves_a_state(shedder, self._loads), np.zeros((0, parts), np.int64)
            self._marks = [losses(shedder, self._loads, none, np.zeros(0)).pattern]
        room = _MOST_CELLS / max(1, len(self._factors)), _MOST_PATTERN_BITS / cost
        most = max(1, int(min(solves / cost, _MOST_CLASSES, *room)))
        likeliest = math.prod(float(factor.probabilities.max()) for factor in self._factors)
        if may_sample and most * likeliest < policy.HOPELESS_COVER:
            most = 0
        self._ranking = ranked(self._factors, most)
        self._size = max(1, _BATCH_CELLS // (cost * parts))
        self._patience = policy.PATIENT_SECONDS * CELLS_A_SECOND / (cost * parts)
        loads = study.load_outline.means
        self._most_shed = np.r_[loads.sum(), loads]
        self._lolp, self._edns = np.zeros((2, len(self._most_shed)))
        self._by_level = np.zeros((2, len(self._loads.shares)))
        self._done = 0

    def run(self, budget: Budget, *, hope: float = math.inf) -> Indices:
        """Solve until the bounds meet the budget's goal.

        Give up once it is clear that even all the ranked classes leave them wider than `hope`.
        With no time limit they could take hours, so bounds that must stay wide get a few seconds.
        """
        ranking = self._ranking
        rtol = 0.0 if budget.prefers_exact and ranking.is_whole else budget.rtol
        goal = rtol
        if not len(ranking.rows) or self._least_width(1.0) > hope:
            return self._indices()
        job = _Batches(self._study, self._loads, self._factors, ranking, self._size, self._shedders)
        with suppress(OutOfTimeError), closing(run_batches(job, budget)) as batches:
            for found in batches:
                assert found is not None
                self._add(found)
                undecided = ranking.unclassified_probability[self._done]
                budget.report(self._lolp[0], undecided)
                if self._done == len(ranking.rows) or self._least_width(undecided) > hope:
                    break
                is_patient = budget.deadline < math.inf or self._done < self._patience
                if not is_patient and self._least_width(undecided) > max(policy.WIDE, rtol):
                    break
                if goal and (reached := self._width(undecided)) <= goal:
                    indices = self._indices()
                    if (widest := width(indices.lolp, indices.edns, indices.lolf)) <= rtol:
                        return indices
                    goal = reached * max(0.01, 0.5 * rtol / widest)
        return self._indices()

    def _add(self, found: Losses) -> None:
        probabilities = self._ranking.probabilities[self._done : self._done + len(found.means)]
        self._lolp += (
            probabilities @ np.c_[Patterns(self._loads, found.pattern).failing(), found.shares]
        )
        self._edns += probabilities @ np.c_[found.means.sum(axis=1), found.means]
        self._by_level += found.by_level
        self._marks.append(found.pattern)
        self._done += len(probabilities)

    def _width(self, undecided: float) -> float:
        """Return the relative width of the bounds on EDNS, which is above that for LOLP."""
        if not self._edns[0]:
            return math.inf
        return float(undecided * max(self._most_shed[0] / self._edns[0], 1 / self._lolp[0]))

    def _least_width(self, undecided: float) -> float:
        """Return a width that the bounds cannot get below."""
        beyond = self._ranking.unclassified_probability[-1]
        most = self._edns[0] + undecided * self._most_shed[0]
        return float(beyond * self._most_shed[0] / most) if most else 0.0

    def _indices(self) -> Indices:
        ranking, done, hours = self._ranking, self._done, self._study.hours
        undecided = ranking.unclassified_probability[done]
        failing = unsure = 0.0
        if self._rated:
            patterns = Patterns(self._loads, np.concatenate(self._marks))
            failing, unsure = by_moves(self._factors, ranking.rows[:done], patterns)
            failing += float(ranking.probabilities[:done] @ patterns.at_steps())
            unsure += ranking.open_flux[done] + undecided * patterns.most_at_steps()
        lower = Sums(self._lolp, self._edns, failing, self._loads.by_step(self._by_level))
        if ranking.is_whole and done == len(ranking.rows):
            found = lower.exact(hours, "partition")
        else:
            shed = self._edns + undecided * self._most_shed
            loads = self._study.load_outline.totals
            by_step = lower.by_step + undecided * np.array([loads > 0, loads])
            upper = Sums(self._lolp + undecided, shed, failing + unsure, by_step)
            found = lower.up_to(upper, hours, "partition")
        return found if self._rated else replace(found, lolf=None)
