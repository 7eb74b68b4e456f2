"""The states of the components from step to step, and the amounts that follow from them.

A chain's stay in a state is drawn at once, from the geometric distribution, and its next move is
entered in a calendar. The draws are SplitMix64's (Steele, Lea and Flood), seeded by the chain's key
and the year, so a component has the same history in every network that holds it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.engines.fixed_step.outages import Outages
from netrel.engines.fixed_step.terms import Terms
from netrel.runtime.arrays import Floats, Integers, by_reference
from netrel.runtime.compiled import kernel, kernel_inlined

NOBODY = 2**32 - 1

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@by_reference
class Present(NamedTuple):
    """One thread's simulation at one step.

    `due` has for each step the first chain that moves in it, and `also_due` for each chain the
    next. `downs` counts the nodes and risk groups that hold a component down. `held` is each
    term's level, and `weight` their sum in each group. `load_factor` has one entry.
    """

    stream: NDArray[np.uint64]
    chain_state: NDArray[Any]
    due: NDArray[Any]
    also_due: NDArray[Any]
    state: NDArray[Any]
    downs: Integers
    held: Floats
    weight: Floats
    load_factor: Floats


def new_present(outages: Outages, terms: Terms) -> Present:
    """Return the arrays of one thread."""
    chain_state, also_due = np.zeros((2, len(outages.keys)), np.uint32)
    state, downs = np.zeros(len(outages.start), np.uint32), np.zeros(len(outages.start), np.int64)
    due = np.full(len(terms.factors), NOBODY, np.uint32)
    held, weight = np.zeros(len(terms.group)), np.zeros(len(terms.column))
    stream = np.zeros_like(outages.keys)
    return Present(stream, chain_state, due, also_due, state, downs, held, weight, np.ones(1))


@kernel
def begin_year(outages: Outages, terms: Terms, present: Present, year: int) -> None:
    """Draw the factor on the load, and each chain's state from its steady state."""
    chains, count = outages.chains, len(outages.keys) - 1
    for chain in range(count + 1):
        present.stream[chain] = _mixed(outages.keys[chain] + np.uint64(year) * _GOLDEN)
    level = _pick(outages.load_probability_so_far, 0, len(outages.load_factors), present, count)
    present.load_factor[0] = outages.load_factors[level]
    # Find the states.
    for component in range(len(present.state)):
        present.state[component], present.downs[component] = outages.start[component], 0
    for chain in range(count):
        first, end = chains.first_state[chain], chains.first_state[chain + 1]
        state = _pick(chains.probability_so_far, first, end, present, chain)
        for place in range(chains.first_shown[state], chains.first_shown[state + 1]):
            component = chains.owner[chains.shown[place]]
            present.state[component] = chains.shown[place] - outages.first_slot[component]
        _stay(outages, present, chain, state, 0)
    for component in range(len(present.state)):
        for place in range(outages.first_member[component], outages.first_member[component + 1]):
            present.downs[outages.member[place]] += present.state[component] == 0
    # Sum the levels afresh, so that rounding does not build up from year to year.
    for group in range(len(present.weight)):
        present.weight[group] = 0.0
    for term in range(len(present.held)):
        present.held[term] = 0.0
    for component in range(len(present.state)):
        _refresh(terms, present, component)


@kernel_inlined
def has_moves(terms: Terms, present: Present, step: int) -> bool:
    """Return whether a chain is due in a step, or a link or a store changes by its factors."""
    return bool((present.due[np.uint64(step)] != NOBODY) | terms.moves_limits[np.uint64(step)])


@kernel_inlined
def make_moves(outages: Outages, terms: Terms, present: Present, step: int) -> bool:
    """Move the chains that are due in a step. Return whether a link or a store has changed."""
    chains, now = outages.chains, np.uint64(step)
    moves_limit = bool(terms.moves_limits[now])
    while present.due[now] != NOBODY:
        chain = present.due[now]
        present.due[now] = present.also_due[chain]
        before = present.chain_state[chain]
        first, end = chains.first_move[before], chains.first_move[before + 1]
        state = chains.target[np.uint64(_pick(chains.share_so_far, first, end, present, chain))]
        _stay(outages, present, chain, state, step)
        for place in range(chains.first_shown[state], chains.first_shown[state + 1]):
            component = chains.owner[chains.shown[place]]
            entered = chains.shown[place] - outages.first_slot[component]
            fall = int(entered == 0) - int(present.state[component] == 0)
            present.state[component] = entered
            _refresh(terms, present, component)
            moves_limit |= outages.is_limit[component]
            for at in range(outages.first_member[component], outages.first_member[component + 1]):
                present.downs[outages.member[at]] += fall
                _refresh(terms, present, outages.member[at])
                moves_limit = True
    return moves_limit


@kernel_inlined
def amount_at(terms: Terms, present: Present, step: int, place: int) -> float:
    """Return one amount of the case."""
    amount, row, at = 0.0, np.uint64(step), np.uint64(place)
    for group in range(terms.first_group[at], terms.first_group[at + np.uint64(1)]):
        amount += present.weight[group] * terms.factors[row, terms.column[group]]
    return amount


@kernel_inlined
def read_amounts(
    terms: Terms, present: Present, step: int, places: tuple[int, int], case: Floats
) -> None:
    """Fill in a stretch of the case, where rounding must leave nothing below 0."""
    # One loop over the groups is faster than one for each place. A place's last sum stays.
    row, place, amount = np.uint64(step), terms.place[0], 0.0
    for group in range(terms.first_group[places[0]], terms.first_group[places[1]]):
        amount = amount if terms.place[group] == place else 0.0
        amount += present.weight[group] * terms.factors[row, terms.column[group]]
        place = terms.place[group]
        case[place] = max(amount, 0.0)


@kernel_inlined
def _refresh(terms: Terms, present: Present, component: int) -> None:
    for term in range(terms.first_term[component], terms.first_term[component + 1]):
        level = terms.level[terms.first_level[term] + present.state[component]]
        level *= present.load_factor[0] if terms.is_load[term] else present.downs[component] == 0
        # In this order, a group of one term has no rounding.
        group = terms.group[term]
        present.weight[group] = present.weight[group] - present.held[term] + level
        present.held[term] = level


@kernel_inlined
def _stay(outages: Outages, present: Present, chain: int, state: int, step: int) -> None:
    """Put a chain in a state, and enter its next move unless that is after the last step."""
    present.chain_state[chain] = state
    further = math.log(_uniform(present, chain)) * outages.stay_scale[state]
    if further < len(present.due) - step - 1:
        moving = np.uint64(step + 1 + int(further))
        present.also_due[chain], present.due[moving] = present.due[moving], chain


@kernel_inlined
def _pick(so_far: Floats, first: int, end: int, present: Present, chain: int) -> int:
    """Draw a position by cumulative probabilities."""
    draw = _uniform(present, chain) if first + 1 < end else 0.0
    while first + 1 < end and so_far[first] <= draw:
        first += 1
    return first


@kernel_inlined
def _uniform(present: Present, chain: int) -> float:
    """Return a chain's next draw, which is strictly between 0 and 1."""
    present.stream[chain] += _GOLDEN
    return float(np.int64(_mixed(present.stream[chain]) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel_inlined
def _mixed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * _MIXERS[0]
    word = (word ^ (word >> np.uint64(27))) * _MIXERS[1]
    return word ^ (word >> np.uint64(31))
