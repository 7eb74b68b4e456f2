"""A continuous-time Markov chain."""

from collections.abc import Mapping

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from netrel.model.errors import InputError, MethodError
from netrel.model.value import Value


class Chain:
    """A chain given by its rates."""

    def __init__(self, rates, *, states=None):
        if states is None:
            states = dict.fromkeys(state for pair in rates for state in pair)
        self.states = tuple(states)
        self._index = {state: place for place, state in enumerate(self.states)}
        moves = sparse.dok_array((len(self), len(self)))
        for (origin, target), rate in rates.items():
            if not rate >= 0:
                raise InputError(f"the rate from {origin!r} to {target!r} is {rate}")
            if origin != target:
                moves[self.index(origin), self.index(target)] = rate
        self._moves = moves.tocsr()
        self.generator = (self._moves - sparse.diags_array(self._moves.sum(axis=1))).tocsr()

    @classmethod
    def from_generator(cls, generator, states=None):
        matrix = sparse.coo_array(generator)
        states = range(matrix.shape[0]) if states is None else list(states)
        entries = zip(matrix.row, matrix.col, matrix.data)
        return cls({(states[i], states[j]): x for i, j, x in entries if i != j}, states=states)

    @classmethod
    def explore(cls, start, moves, *, max_states=2_000_000):
        states, seen, rates = [start], {start}, {}
        for state in states:
            found = moves(state)
            for target, rate in found.items() if isinstance(found, Mapping) else found:
                if rate != 0:
                    rates[state, target] = rates.get((state, target), 0) + rate
                    if target not in seen:
                        seen.add(target)
                        states.append(target)
            if len(states) > max_states:
                raise MethodError(f"more than {max_states} states")
        return cls(rates, states=states)

    @property
    def rates(self):
        moves = self._moves.tocoo()
        entries = zip(moves.row, moves.col, moves.data.tolist())
        return {(self.states[i], self.states[j]): x for i, j, x in entries}

    def index(self, state):
        return self._index[state]

    def __len__(self):
        return len(self.states)

    def __eq__(self, other):
        return isinstance(other, Chain) and (self.states, self.rates) == (other.states, other.rates)

    def __hash__(self):
        return hash(len(self))

    def steady_state(self, start=None):
        if csgraph.connected_components(self._moves, connection="strong")[0] > 1:
            rates = self._moves.toarray()
            step = np.eye(len(self)) + self.generator.toarray() / (2 * rates.sum() + 1e-300)
            for _ in range(100):
                step = step @ step
                step /= step.sum(axis=1, keepdims=True)
            return self._start(self.states[0] if start is None else start) @ step
        rates = self._moves.toarray()
        for last in range(len(self) - 1, 0, -1):
            rates[:last, last] /= rates[last, :last].sum()
            rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
        weights = np.ones(len(self))
        for state in range(1, len(self)):
            weights[state] = weights[:state] @ rates[:state, state]
        return weights / weights.sum()

    def transient(self, t, start):
        return self._start(start) @ linalg.expm(self.generator.toarray() * t)

    def probability(self, states):
        return Value.exact(self.steady_state()[self._mask(states)].sum())

    def frequency(self, states):
        inside = self._mask(states)
        return Value.exact((self.steady_state() * inside) @ (self._moves @ (~inside * 1.0)))

    def mean_duration(self, states):
        inside = self._mask(states)
        return Value.exact(self.probability(inside) / self.frequency(inside))

    def stays_within(self, states, duration, start):
        inside = self._mask(states)
        end = self._start(start) @ linalg.expm(self.generator.toarray() * inside[:, None] * duration)
        return Value.exact(end[inside].sum()), Value.exact(end[~inside].sum())

    def _start(self, start):
        if isinstance(start, np.ndarray | list):
            return np.asarray(start, float)
        vector = np.zeros(len(self))
        for state, chance in (start if isinstance(start, Mapping) else {start: 1}).items():
            vector[self.index(state)] = chance
        return vector

    def _mask(self, states):
        if isinstance(states, np.ndarray) and states.dtype == bool:
            return states
        if callable(states):
            return np.array([bool(states(state)) for state in self.states])
        mask = np.zeros(len(self), bool)
        mask[[self.index(state) for state in states]] = True
        return mask
