"""Trying every set of outages, order by order, in batches."""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from netrel.base.quantities import Amount, exact
from netrel.engines.adequacy import Study
from netrel.engines.contingencies.outages import Outages
from netrel.model.criteria import Flow
from netrel.problem.question import Question
from netrel.problem.state_tests import FlowTest, ShedderPool, StateTest
from netrel.problem.statement import state_flow
from netrel.runtime.arrays import Floats, Integers
from netrel.runtime.batches import run_batches
from netrel.runtime.budget import Budget

_CELLS_A_BATCH = 500_000
_MOST_FOUND = 2_000_000
_MOST_RANK = 2**62


class Contingencies(NamedTuple):
    """The `sets` of outages that fail the system, by their numbers, and what each sheds.

    All sets of up to `complete_order` outages were tried, and `tried` sets in all.
    """

    sets: list[tuple[int, ...]]
    shed: Floats
    is_minimal: list[bool]
    complete_order: int
    tried: int


def failing_sets(
    question: Question,
    outages: Outages,
    max_order: int,
    budget: Budget,
    moment: tuple[Study, int] | None = None,
) -> Contingencies:
    """Try all sets, until the time or the memory runs out. A `moment` is a step of a study."""
    batches = _Batches(question, outages, max_order, _measure(question, moment))
    sets: list[tuple[int, ...]] = []
    amounts, tried = [], 0
    with closing(run_batches(batches, budget)) as results:
        for failed, shed, count in itertools.islice(results, min(batches.ends[-1], _MOST_RANK)):
            sets += map(tuple, failed.tolist())
            amounts.append(shed)
            tried += count
            if len(sets) > _MOST_FOUND:
                break
    done = sum(end <= len(amounts) for end in batches.ends)
    complete = max_order if done == len(batches.ends) else done - 1
    return Contingencies(sets, np.concatenate(amounts), _minimal(sets, outages), complete, tried)


class _Batches:
    """Tries the sets of one numbered batch. Those of order k end before the batch `ends[k]`."""

    def __init__(
        self,
        question: Question,
        outages: Outages,
        max_order: int,
        measure: Callable[[Integers], Floats],
    ) -> None:
        parts, listed = list(question.system.components()), outages.listed
        column = {part.name: at for at, part in enumerate(parts)}
        self._intact = np.array([outages.best.get(p.name, len(p.states) - 1) for p in parts], int)
        self._columns = np.array([column[part.name] for part, _ in listed], np.int64)
        self._states = np.array([state for _, state in listed], np.int64)
        self._measure, self._size = measure, 1 + _CELLS_A_BATCH // (10 + len(parts))
        orders = range(min(max_order, len(set(self._columns.tolist()))) + 1)
        self._counts = [math.comb(len(listed), order) for order in orders]
        self.ends = list(itertools.accumulate(-(-count // self._size) for count in self._counts))

    def __call__(self, index: int, _: np.random.Generator) -> tuple[Integers, Floats, int]:
        """Return the sets that fail, what they shed, and how many were tried."""
        order = sum(end <= index for end in self.ends)
        if order == len(self.ends):  # a thread has run ahead of the last batch
            return np.zeros((0, 0), np.int64), np.zeros(0), 0
        first = (index - [0, *self.ends][order]) * self._size
        ranks = np.arange(first, min(first + self._size, self._counts[order]))
        sets = _unranked(ranks, order, len(self._states))
        sets = sets[np.diff(np.sort(self._columns[sets], axis=1), axis=1).all(axis=1)]
        rows = np.tile(self._intact, (len(sets), 1))
        np.put_along_axis(rows, self._columns[sets], self._states[sets], axis=1)
        shed = self._measure(rows)
        return sets[shed > 0], shed[shed > 0], len(sets)


def _unranked(ranks: Integers, order: int, count: int) -> Integers:
    """Return the sets at these ranks. All sets of the first n outages precede the others."""
    sets = np.empty((len(ranks), order), np.int64)
    for size in range(order, 0, -1):
        before = np.array([min(math.comb(last, size), _MOST_RANK) for last in range(count)])
        sets[:, size - 1] = np.searchsorted(before, ranks, side="right") - 1
        ranks = ranks - before[sets[:, size - 1]]
    return sets


def _minimal(sets: Sequence[tuple[int, ...]], outages: Outages) -> list[bool]:
    """Mark the sets that hold no smaller or milder one. Under DC flow, any subset may fail."""
    failing = set(map(frozenset, sets))
    by_name: dict[Hashable, list[tuple[int, int]]] = {}
    for number, (part, state) in enumerate(outages.listed):
        by_name.setdefault(part.name, []).append((state, number))
    choices = [
        [-1, *(number for other, number in by_name[part.name] if other >= state)]
        for part, state in outages.listed
    ]

    def is_minimal(own: tuple[int, ...]) -> bool:
        lesser = itertools.product(*(choices[number] for number in own))
        return not any(each != own and frozenset(each) - {-1} in failing for each in lesser)

    return list(map(is_minimal, sets))


def _measure(question: Question, moment: tuple[Study, int] | None) -> Callable[[Integers], Floats]:
    """Return what gives the shortfall of each state. Where nothing flows, a failure counts 1."""
    criterion = question.criterion
    if moment is not None:
        study, step = moment
        pool = study.shedders
        return partial(_shed, pool, study.multipliers[step][None], step)
    if criterion._flow_model is not None:
        return partial(_shed, ShedderPool(question.network, criterion._flow_model), 1.0, 0)
    if isinstance(criterion, Flow):
        amount = state_flow(question.network, criterion.source, criterion.sink)
        flow = replace(question, amount=amount)
        assert isinstance(flow.state_test, FlowTest)
        unit = flow.statement.amount(flow.state_test.circulation.unit)
        return partial(_lacking, question.state_test, flow.state_test, unit, criterion)
    return partial(_fails, question.state_test)


def _shed(pool: ShedderPool, scale: Floats | float, step: int, rows: Integers) -> Floats:
    with pool.borrowed() as shedder:
        return shedder.total(rows, scale, np.full(len(rows), step))


def _lacking(
    test: StateTest, flows: FlowTest, unit: Amount, criterion: Flow, rows: Integers
) -> Floats:
    """Return by how much the greatest flow falls short of the demand."""
    shed, demand = _fails(test, rows), exact(criterion.demand)
    carried = flows.margins(rows[shed > 0]).tolist()
    shed[shed > 0] = [float(demand - max(0, flow) * unit) for flow in carried]
    return shed


def _fails(test: StateTest, rows: Integers) -> Floats:
    return (~test.decide(rows)).astype(float)
