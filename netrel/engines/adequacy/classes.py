"""Classes of states that shed alike, and the likeliest of them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from netrel.base.quantities import Amount, exact
from netrel.engines.adequacy.study import Study
from netrel.model.components import DC_KEYWORDS, Component, Demand, Link, Supply
from netrel.problem.factors import Factor, product
from netrel.problem.likeliest import exit_rates, likeliest_states, tail_sums
from netrel.runtime.arrays import Floats, Integers

_MOST_MERGED = 4096


class Ranking(NamedTuple):
    """The likeliest classes, as rows of one vector for each factor, the likeliest first.

    `unclassified_probability[n]` is that of all but the first n, and `open_flux[n]` how often an
    hour those are left. Unless `is_whole`, there are more classes than rows.
    """

    rows: Integers
    probabilities: Floats
    unclassified_probability: Floats
    open_flux: Floats
    is_whole: bool


def merged(study: Study, factors: Sequence[Factor]) -> list[Factor]:
    """Join the supplies of a bus, its demands, and parallel links, each by their total.

    A total need not be a Markov chain: the flux between two totals is right all the same.
    """
    groups: dict[Hashable, list[Factor]] = defaultdict(list)
    apart = {name for risk in study.net.risk_groups.values() for name in risk.members}
    apart.update(study.varying)
    for place, factor in enumerate(factors):
        is_alone = len(factor.parts) == 1 and factor.parts[0].name not in apart
        group = groups[_place(factor.parts[0], study) if is_alone else place]
        if group and len(group[-1].probabilities) * len(factor.probabilities) <= _MOST_MERGED:
            factor = product(group.pop(), factor)
            factor = factor.lumped_by(_totals(factor, study))
        group.append(factor)
    return [factor for group in groups.values() for factor in group]


def _place(part: Component, study: Study) -> Hashable:
    """Return what parts have in common whose amounts can be added."""
    if isinstance(part, Link):
        if part.reverse_capacity is not None:
            return (part.name,)
        ends = part.source, part.target
        if study.model == "dc":  # flows part by reactance, so only twins add up
            levels = tuple(state.amount for state in part.states)
            data = (getattr(part, keyword) for keyword in DC_KEYWORDS)
            return (
                (ends, part.directed, part.controllable, levels, *data)
                if levels[:-1] == (0,)
                else (part.name,)
            )
        return "link", ends if part.directed else frozenset(ends)
    if isinstance(part, Supply) and study.model == "copper":
        return "supply"
    return part.kind, part.node if isinstance(part, Supply | Demand) else part.name


def _totals(factor: Factor, study: Study) -> Iterable[Hashable]:
    """Return each vector's total, and under DC flow what else tells two vectors apart."""
    amounts = [[state.amount for state in part.states] for part in factor.parts]
    if study.model != "dc":
        return _summed(amounts, factor.vectors)
    if isinstance(factor.parts[0], Link):
        return _summed([[amount > 0 for amount in own] for own in amounts], factor.vectors)
    minima = (exact(getattr(part, "minimum", None) or 0) for part in factor.parts)
    least = [[min(low, amount) for amount in own] for low, own in zip(minima, amounts, strict=True)]
    return zip(_summed(amounts, factor.vectors), _summed(least, factor.vectors), strict=True)


def _summed(amounts: Sequence[Sequence[Amount]], vectors: Integers) -> list[Amount]:
    """Add up in a unit that makes all amounts whole, which is far faster than in fractions."""
    scale = math.lcm(*(x.denominator for own in amounts for x in own if isinstance(x, Fraction)))
    totals = np.zeros(len(vectors), object)
    for own, column in zip(amounts, vectors.T, strict=True):
        totals += np.array([x if x == math.inf else int(x * scale) for x in own], object)[column]
    return list(totals)


def ranked(factors: Sequence[Factor], most: int) -> Ranking:
    """Rank up to `most` classes."""
    if not most:
        none, flux = np.zeros((0, len(factors)), np.int64), sum(f.flux.sum() for f in factors)
        return Ranking(none, np.zeros(0), np.ones(1), np.array([flux], float), is_whole=False)
    rows, tokens, missing, exits = likeliest_states(factors, most)
    probabilities, rates = tokens.copy(), np.zeros(len(rows))
    for factor, column in zip(factors, rows.T, strict=True):
        probabilities *= (factor.probabilities > 0)[column]
        rates += exit_rates(factor)[column]
    is_whole = len(rows) == math.prod(len(factor.probabilities) for factor in factors)
    rests = tail_sums(probabilities) + missing, tail_sums(tokens * rates) + exits.sum()
    return Ranking(rows, probabilities, *rests, is_whole)
