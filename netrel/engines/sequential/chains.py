"""The paths of Markov processes whose states can be listed."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netrel.engines.sequential.history import Log
from netrel.markov.arrays import Moves, exit_rates
from netrel.model.processes import Process
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel_with_heap

_MOST_FOR_EIGENVALUES = 512


class Pace(NamedTuple):
    """How fast a process moves, per hour, and the hours for which it remembers its state."""

    mean_rate: float
    top_rate: float
    memory_hours: float


@by_reference
class Chains(NamedTuple):
    """Several chains, with their states numbered in one row.

    Chain c has the states from `first_state[c]` on. State s has the moves from `first_move[s]`
    on, and holds the slots of `shown` from `first_shown[s]` on. `probability_so_far` is cumulative
    within a chain, and `share_so_far` within a state.
    """

    first_state: Integers
    probability_so_far: Floats
    mean_stay: Floats
    first_move: Integers
    share_so_far: Floats
    target: Integers
    first_shown: Integers
    shown: Integers
    owner: Integers


def tabulate(
    processes: Sequence[Process], first_slot: Mapping[Hashable, int], owner: Integers
) -> tuple[Chains, list[Pace]]:
    """Return the tables of some processes, and the pace of each."""
    blocks, probabilities, shown, paces = [], [], [], []
    for process in processes:
        chain = process.chain()
        generator, steady = chain.generator, chain.steady_state(start=process.start)
        blocks.append(generator)
        probabilities.append(np.cumsum(steady))
        firsts = [first_slot[part.name] for part in process.parts]
        shown += list(np.array([process.indices(state) for state in chain.states]) + firsts)
        leaving = -generator.diagonal()
        paces.append(Pace(float(steady @ leaving), leaving.max(), _memory_hours(generator)))
    moves = sparse.csr_array(sparse.block_diag(blocks) if blocks else (0, 0))
    moves.data = np.maximum(moves.data, 0.0)
    moves.eliminate_zeros()
    with np.errstate(divide="ignore"):
        mean_stay = 1 / exit_rates(moves)
    shares = [np.cumsum(row) / row.sum() for row in np.split(moves.data, moves.indptr[1:-1])]
    tables = Chains(
        starts_of([len(each) for each in probabilities]),
        np.concatenate([np.zeros(0), *probabilities]),
        mean_stay,
        moves.indptr.astype(np.int64),
        np.concatenate(shares),
        moves.indices.astype(np.int64),
        starts_of([len(slots) for slots in shown]),
        np.concatenate([np.zeros(0, np.int64), *shown]),
        owner,
    )
    return tables, paces


def starts_of(sizes: Sequence[int]) -> Integers:
    """Return where each of some stretches begins, and where the last one ends."""
    return np.cumsum([0, *sizes], dtype=np.int64)


def _memory_hours(generator: Moves) -> float:
    """Return the relaxation time, or infinity if that is not known."""
    if generator.shape[0] > _MOST_FOR_EIGENVALUES:
        return math.inf
    decays = np.sort(-np.linalg.eigvals(generator.toarray()).real)
    if len(decays) == 1:
        return 0.0
    return float(1 / decays[1]) if decays[1] > 1e-13 * decays[-1] else math.inf


@kernel_with_heap
def walk_chains(chains: Chains, rng: np.random.Generator, hours: float, log: Log) -> int:
    """Log each chain from a draw of its steady state. Return the count, or -1 for a full log."""
    count, shown, first_shown = 0, chains.shown, chains.first_shown
    for chain in range(len(chains.first_state) - 1):
        state, draw = chains.first_state[chain], rng.random()
        while (
            state + 1 < chains.first_state[chain + 1] and chains.probability_so_far[state] <= draw
        ):
            state += 1
        width = first_shown[state + 1] - first_shown[state]
        for place in range(first_shown[state], first_shown[state + 1]):
            log.start[chains.owner[shown[place]]] = shown[place]
        now = chains.mean_stay[state] * rng.standard_exponential()
        while now < hours:
            if count + width > len(log.times):
                return -1
            move, last = chains.first_move[state], chains.first_move[state + 1] - 1
            draw = rng.random() if move < last else 0.0
            while move < last and chains.share_so_far[move] <= draw:
                move += 1
            before, state = first_shown[state], chains.target[move]
            for place in range(width):
                slot = shown[first_shown[state] + place]
                if slot != shown[before + place]:
                    log.times[count], log.slots[count] = now, slot
                    count += 1
            # The second term keeps a stay from being lost in rounding.
            now += max(chains.mean_stay[state] * rng.standard_exponential(), now * 2.0**-51)
    return count
