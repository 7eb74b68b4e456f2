"""What a truncated chain can say: plain approximations, and guaranteed bounds.

The bounds follow from cycles between visits to the start. Until a cycle first leaves the kept
states, it is a cycle of the chain whose cut moves lead to the start. The rest of it is unknown,
but lasts no longer on average than the slowest way back.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from netrel.markov.chain import Chain
from netrel.markov.lumping import chain_of, moves_of
from netrel.model.errors import InputError, MethodError
from netrel.model.value import Value

Floats = NDArray[np.float64]

_SOLVER_ERROR = 1e-9
_MAX_WORK = 1_000_000_000
_WORK_A_STEP = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Truncation:
    """The steady state of a chain, seen from some of its states. No figure here is exact.

    `states` are those kept, the start first. `restored` are those among them that were put back
    because a state would be absorbing without them. A set of states is a predicate, an iterable
    of states, or a boolean array in the order of `states`.
    """

    states: tuple[Any, ...]
    restored: tuple[Any, ...]
    _inner: sparse.csr_array
    _exits: Floats
    _time_outside: float | None = None
    _whole: Chain | None = None

    def approximate_steady_state(self) -> Floats:
        """Return the steady state with the cut moves dropped. Its error is unknown."""
        return self._approximation.copy()

    def approximate_probability(self, states: Any) -> float:
        """Return a set's probability with the cut moves dropped. Its error is unknown."""
        return float(self._approximation[self._masks(states)[0]].sum())

    def approximate_frequency(self, states: Any) -> float:
        """Return how often a set is left, with the cut moves dropped. Its error is unknown."""
        return float(self._approximation @ _leaving(self._inner, self._masks(states)[0]))

    def steady_state_bounds(self) -> tuple[Floats, Floats]:
        """Return guaranteed lower and upper bounds on the probability of each kept state."""
        chances, missing = self._certain
        upper = np.minimum(1, (chances + missing) * (1 + _SOLVER_ERROR))
        return chances * (1 - _SOLVER_ERROR), upper

    def probability(self, states: Any) -> Value:
        """Return guaranteed bounds on a set's probability in the whole chain."""
        chances, missing = self._certain
        return _widened(float(chances[self._masks(states)[0]].sum()), missing, most=1)

    def frequency(self, states: Any) -> Value:
        """Return guaranteed bounds on how often the whole chain leaves a set."""
        if self._whole is None:
            raise MethodError(
                "bounds on a frequency need the rates of the states left out; truncate a whole "
                "Chain, or use approximate_frequency"
            )
        chances, missing = self._certain
        leaving = _leaving(moves_of(self._whole), self._masks(states)[1])
        return _widened(float(chances @ leaving[self._places]), missing * leaving.max())

    @property
    def missing(self) -> float | None:
        """The probability that the lower bounds leave unplaced, or None if there are no bounds."""
        return None if self._whole is None and self._time_outside is None else self._certain[1]

    def to_dict(self) -> dict[str, Any]:
        """Return the counts of states, and the probability missing."""
        return {"states": len(self.states), "restored": len(self.restored), "missing": self.missing}

    def __str__(self) -> str:
        restored = f" ({len(self.restored):,} restored)" if self.restored else ""
        trust = "error unknown"
        if self.missing is not None:
            trust = f"probability missing {Value.bounds(0, self.missing).brief(2)}"
        return f"truncated to {len(self.states):,} states{restored}; {trust}"

    def __repr__(self) -> str:
        return f"<chain truncated to {len(self.states):,} states>"

    @cached_property
    def _approximation(self) -> Floats:
        return chain_of(self._inner).steady_state()

    @cached_property
    def _certain(self) -> tuple[Floats, float]:
        """Lower bounds on the kept states' probabilities, and what they lack of 1."""
        if self._whole is None and self._time_outside is None:
            raise MethodError(
                "nothing is known of the states left out, so there are no bounds; give "
                "time_outside or net_repair_rate, or use the approximate_ methods"
            )
        size = len(self.states)
        ends = np.arange(size), np.zeros(size, np.int64)
        homewards = sparse.csr_array((self._exits, ends), shape=(size, size))
        chances = chain_of(self._inner + homewards).steady_state()
        if not self._exits.any():
            return chances, 0.0
        # The floor keeps an outflow that underflows from passing for none.
        unknown = max(float(chances @ self._exits), 1e-300) * self._return_time()
        if unknown == math.inf:
            return np.zeros(size), 1.0
        return chances / (1 + unknown), unknown / (1 + unknown)

    def _return_time(self) -> float:
        """Return a bound on the mean time from leaving the kept states to being at the start."""
        if self._whole is not None:
            moves = moves_of(self._whole)
            reached = csgraph.breadth_first_order(moves, self._places[0])[0]
            return _slowest_return(moves[reached][:, reached], np.zeros(len(reached)), 0.0)
        assert self._time_outside is not None
        return self._time_outside + _slowest_return(self._inner, self._exits, self._time_outside)

    @cached_property
    def _places(self) -> list[int]:
        return list(map(self._whole.index, self.states)) if self._whole else []

    def _masks(self, states: Any) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Return which kept states lie in a set, and which of all the known states."""
        known = self.states if self._whole is None else self._whole.states
        places = slice(None) if self._whole is None else self._places
        inside = np.zeros(len(known), bool)
        if callable(states):
            inside[:] = [bool(states(state)) for state in known]
        elif isinstance(states, np.ndarray) and states.dtype == bool:
            if states.shape != (len(self.states),):
                raise InputError(f"the mask has shape {states.shape} for {len(self.states)} states")
            inside[places] = states
        elif isinstance(states, str) or not isinstance(states, Iterable):
            raise InputError(f"{states!r} is not a set of states; give a list or a predicate")
        else:
            numbers = {state: number for number, state in enumerate(known)}
            for state in states:
                if state not in numbers:
                    raise InputError(f"state {state!r} is not known here; give a predicate instead")
                inside[numbers[state]] = True
        return inside[places], inside


def _leaving(moves: sparse.csr_array, inside: NDArray[np.bool_]) -> Floats:
    return np.where(inside, moves @ (~inside).astype(np.float64), 0.0)


def _widened(lower: float, width: float, most: float = math.inf) -> Value:
    upper = (lower + width) * (1 + _SOLVER_ERROR)
    return Value.bounds(lower * (1 - _SOLVER_ERROR), min(most, upper))


def _slowest_return(moves: sparse.csr_array, exits: Floats, time_outside: float) -> float:
    """Return a bound on the mean time to state 0 from any other, if an exit may lead anywhere.

    Follow the chain for some jumps, or to an exit. If that takes a mean time t and ends at state 0
    with chance h, the slowest state's time T is at most t + (1 - h) T, so at most t / h. This
    holds for any number of jumps, and subtracts nothing.
    """
    if len(exits) == 1:
        return 0.0
    stays = 1 / (moves.sum(axis=1) + exits)[1:]
    jumps = sparse.diags_array(stays) @ moves[1:]
    onwards = sparse.csr_array(jumps[:, 1:])
    first = np.column_stack([stays * (1 + exits[1:] * time_outside), jumps[:, [0]].toarray()])
    so_far, best = first, math.inf
    for doubling in range(max(6, (_MAX_WORK // (onwards.nnz + _WORK_A_STEP)).bit_length() - 1)):
        for _ in range(2**doubling):
            so_far = first + onwards @ so_far
        with np.errstate(divide="ignore", over="ignore"):
            bound = float((so_far[:, 0] / so_far[:, 1]).max())
        if 0.95 * best < bound < math.inf:
            return min(best, bound)
        best = min(best, bound)
    return best
