"""Independent random variables, and the tape that remembers how they were merged."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from netrel.runtime.arrays import Floats

Level: TypeAlias = int | float
"""An integer of any size, or one of the two infinities."""

FATAL: Level = -math.inf
"""The level of a state that fails the system, whatever the other variables do."""

UNLIMITED: Level = math.inf

MAX_STATES = 10_000
"""A merge is left undone when its result would have more states."""

_MAX_PAIRS = 1_000_000
_MAX_RECORDED = 50_000_000
_MAX_REMEMBERED_STATES = 16


@dataclass(eq=False, slots=True)
class Variable:
    """A random level. The levels never fall from one state to the next."""

    levels: Sequence[Level]
    probabilities: Sequence[float]

    @property
    def sound_levels(self) -> list[Level]:
        """The levels that are not fatal."""
        if FATAL not in self.levels:
            return list(self.levels)
        return [level for level in self.levels if level != FATAL]


Conditionals: TypeAlias = dict[Variable, Floats]
"""For each variable, one row a state: the probabilities of the outcomes given that state."""


def constant(level: Level) -> Variable:
    """Return a variable that always has the same level."""
    return Variable((level,), (1.0,))


def down_and_up(variable: Variable) -> tuple[float, float]:
    """Return the probabilities that an edge or a node is down and that it is up."""
    down = up = 0.0
    for level, probability in zip(variable.levels, variable.probabilities, strict=True):
        if level > 0:
            up += probability
        else:
            down += probability
    return down, up


class Step(Protocol):
    """The making of one variable, `result`, from others."""

    result: Variable

    def pass_back(self, rows: Floats) -> Conditionals:
        """Return the conditionals of the inputs, given those of the result."""
        ...


@dataclass(slots=True)
class _Merge:
    """`table` gives the result's state for each combination of the inputs' states."""

    result: Variable
    inputs: tuple[Variable, ...]
    table: list[int]

    def pass_back(self, rows: Floats) -> Conditionals:
        spread = rows[self.table]
        if len(self.inputs) == 1:
            return {self.inputs[0]: spread}
        one, other = self.inputs
        spread = spread.reshape(len(one.levels), len(other.levels), -1)
        return {
            one: np.asarray(other.probabilities) @ spread,
            other: np.asarray(one.probabilities) @ spread.transpose(1, 0, 2),
        }


class _Table(NamedTuple):
    """The rising `levels` of a new variable, and its state for each combination of old states."""

    levels: list[Level]
    states: list[int]

    @classmethod
    def of(cls, outcomes: list[Level]) -> "_Table":
        levels = sorted(set(outcomes))
        state = {level: index for index, level in enumerate(levels)}
        return cls(levels, [state[level] for level in outcomes])


def _merge_table(
    rule: Callable[..., Level], limits: tuple[Level, ...], count: int, *levels: Level
) -> _Table:
    """Tabulate `rule` for each of the first `count` levels with each of the others."""
    ones, others = levels[:count], levels[count:]
    bound = partial(rule, *limits) if limits else rule
    return _Table.of(
        [
            FATAL if one == FATAL or other == FATAL else bound(one, other)
            for one in ones
            for other in others
        ]
    )


_remembered_table = lru_cache(maxsize=1024, typed=True)(_merge_table)


@lru_cache(maxsize=1024, typed=True)
def _rising_levels(
    rule: Callable[..., Level], limits: tuple[Level, ...], *levels: Level
) -> list[Level] | None:
    """Return what `rule` makes of the levels, or None if it joins or reorders any."""
    mapped = [FATAL if level == FATAL else rule(*limits, level) for level in levels]
    return mapped if mapped == sorted(set(mapped)) else None


class Tape:
    """Makes new variables from old ones. Each variable may be used once.

    With `with_conditionals`, states of probability 0 are kept and every step is recorded, so that
    conditional probabilities can pass back to the original variables.
    """

    def __init__(self, *, with_conditionals: bool) -> None:
        self.with_conditionals = with_conditionals
        self._steps: list[Step] = []
        self._recorded = 0

    def map(self, variable: Variable, rule: Callable[[Level], Level]) -> Variable:
        """Return `rule(variable)`, with equal levels joined. A fatal state stays fatal."""
        if len(variable.levels) == 1 and rule(variable.levels[0]) == variable.levels[0]:
            return variable
        levels = [FATAL if level == FATAL else rule(level) for level in variable.levels]
        if levels == sorted(set(levels)) and (
            self.with_conditionals or all(variable.probabilities)
        ):
            if levels == list(variable.levels):
                return variable
            if not self.with_conditionals:  # no states are joined, and no step is recorded
                return Variable(levels, variable.probabilities)
        return self._collect((variable,), _Table.of(levels), variable.probabilities)

    def map_each(
        self, variables: Iterable[Variable], rule: Callable[..., Level], *limits: Level
    ) -> list[Variable]:
        """Return `rule(*limits, variable)` for each, as `map` would. The rule reads nothing else.

        Most variables of a large network have the same few levels, which are mapped only once.
        """
        results = []
        given: Sequence[Level] = ()
        levels, changes = None, True
        for variable in variables:
            if variable.levels != given:
                given = variable.levels
                is_short = len(given) <= _MAX_REMEMBERED_STATES
                levels = _rising_levels(rule, limits, *given) if is_short else None
                changes = levels != list(given)
            if not levels or 0.0 in variable.probabilities or (changes and self.with_conditionals):
                variable = self.map(variable, partial(rule, *limits))
            elif changes:
                variable = Variable(levels, variable.probabilities)
            results.append(variable)
        return results

    def merge(
        self, one: Variable, other: Variable, rule: Callable[..., Level], *limits: Level
    ) -> Variable | None:
        """Return `rule(*limits, one, other)`, fatal where either is, or None if it is too large.

        The rule reads nothing else, so what it makes of a few levels is remembered.
        """
        pairs = len(one.levels) * len(other.levels)
        if pairs > _MAX_PAIRS or self._recorded > _MAX_RECORDED:
            return None
        tabulate = _remembered_table if pairs <= _MAX_REMEMBERED_STATES else _merge_table
        table = tabulate(rule, limits, len(one.levels), *one.levels, *other.levels)
        if len(table.levels) > MAX_STATES:
            return None
        probabilities = [
            first * second for first in one.probabilities for second in other.probabilities
        ]
        return self._collect((one, other), table, probabilities)

    def record(self, step: Step) -> None:
        """Remember a step, if conditionals are wanted."""
        if self.with_conditionals:
            self._steps.append(step)

    def pass_back(self, conditionals: Conditionals) -> None:
        """Add the conditionals of all the variables from which the given ones were made."""
        for step in reversed(self._steps):
            rows = conditionals.pop(step.result, None)
            if rows is not None:
                conditionals.update(step.pass_back(rows))

    def _collect(
        self, inputs: tuple[Variable, ...], table: _Table, probabilities: Sequence[float]
    ) -> Variable:
        levels, states = table
        totals = [0.0] * len(levels)
        for index, probability in enumerate(probabilities):
            totals[states[index]] += probability
        if not self.with_conditionals and not all(totals):
            levels = [level for level, total in zip(levels, totals, strict=True) if total]
            totals = [total for total in totals if total]
        whole = math.fsum(totals)  # 1 but for rounding, which long chains would add up
        result = Variable(levels, totals if whole == 1 else [total / whole for total in totals])
        if self.with_conditionals:
            self._recorded += len(states)
            self._steps.append(_Merge(result, inputs, states))
        return result
