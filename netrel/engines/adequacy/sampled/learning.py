"""Fit the mixture to the ways in which the system sheds, from pilot draws.

A few drawn failures are repaired one component at a time, down to the *core* of outages that
they need. Each core seeds a row of the mixture, and cross-entropy steps then fit rows and shares.
So a way to fail need only turn up once, among any number of other outages, to be drawn often.
"""

import itertools
from contextlib import closing

import numpy as np
from scipy import sparse

from netrel.engines.adequacy.sampled.mixture import Mixture, high_loads, ladder
from netrel.engines.adequacy.sampled.space import Space
from netrel.engines.adequacy.sampled.terms import EXTRA, Draws, Failures, Judge
from netrel.engines.batches import run_batches
from netrel.engines.budget import Budget
from netrel.graph.arrays import Floats, Integers

TRUE_SHARE = 0.1
"""The share of the draws that always comes from the true distribution."""

_LADDER_SHARE, _EVEN_SHARE = 0.2, 0.2
_ROUNDS = 3
_LEAST_PILOT = 256
_DRAWS_A_CORE = 16
_MOST_ROWS = 96
_MOST_CELLS = 2_000_000
_STEPS = 3
_PRIOR_DRAWS = 10
_SIGNIFICANT = 2.5
_ESCAPE = 0.01
"""How often a core's row leaves one of its outages to chance."""


def learnt(judge: Judge, size: int, budget: Budget) -> Mixture:
    """Return the mixture after some rounds of pilot batches, which use the streams from 1 on."""
    space = judge.space
    rungs = ladder(space)
    room = min(_MOST_ROWS, 1 + _MOST_CELLS // len(space.chances))
    seeds = rungs[:0]
    mixture = _guarded(space, rungs, np.full(len(rungs), 1 / len(rungs)), len(rungs))
    used: list[Mixture] = []
    pool: list[Failures] = []
    for turn in range(1, _ROUNDS + 1):
        if budget.seconds_left() <= 0:
            break
        with closing(run_batches(Draws(judge, mixture, size), budget, stream=turn)) as batches:
            latest = _joined(list(itertools.islice(batches, -(-_LEAST_PILOT // size))))
        used.append(mixture)
        pool.append(latest)
        if not len((found := _joined(pool)).points):
            continue
        departures = space.departures(found.points)
        weights = 1 / sum(1 / each.weights(departures) for each in used)
        worth = _worth(found.terms, weights)
        scores = weights * (abs(found.terms) * worth).sum(axis=(1, 2))
        count = max(size, _LEAST_PILOT) // _DRAWS_A_CORE
        fresh = _core_rows(judge, latest, worth, count, budget)
        seeds = _distinct(np.r_[rungs[1:2], seeds, fresh][: 2 * room])
        mixture, seeds = _fitted(space, rungs, seeds, departures, scores / scores.sum(), room)
    return mixture


def _joined(batches: list[Failures]) -> Failures:
    return Failures(*map(np.concatenate, zip(*batches, strict=True)))


def _distinct(rows: Floats) -> Floats:
    return np.array(list({row.tobytes(): row for row in rows}.values()))


def _worth(terms: Floats, weights: Floats) -> Floats:
    """Return what a unit of each term counts: every figure has its say, however small it is."""
    sums = np.einsum("p,pkf->kf", weights, abs(terms))
    buses = (terms.shape[2] - 3) // 2
    say = np.tile(np.r_[1.0, np.full(buses, 1 / buses)], 2)
    says = np.array([np.r_[say, 0.0]] * 2)
    says[EXTRA] *= 6
    return np.divide(says, sums, out=np.zeros_like(sums), where=sums > np.finfo(float).tiny * 1e9)


def _core_rows(judge: Judge, found: Failures, worth: Floats, count: int, budget: Budget) -> Floats:
    """Return rows for the cores of the heaviest failures and of some others, the best first."""
    space, worth = judge.space, worth.ravel()
    if not len(found.points):
        return np.zeros((0, len(space.chances)))
    says = abs(found.terms).reshape(len(found.points), -1) * worth
    heavy = np.argsort(-found.weights * says.sum(axis=1), kind="stable")
    picks = np.unique(np.r_[heavy[: count // 2], heavy[:: 1 + 2 * len(heavy) // count]])
    figures = says[picks].argmax(axis=1)
    states = space.states(found.points[picks])
    _strip(judge, states, found.hours[picks], figures, budget)
    states, origin = np.unique(states, axis=0, return_index=True)
    given = np.array([space.no_better(state) for state in states])
    chances = np.add.reduceat(given, space.first[:-1], axis=1).prod(axis=1)
    from_band = np.cumsum(space.chances[::-1])[::-1][found.points[picks[origin], -1]]
    promise = chances * from_band * says[picks[origin], figures[origin]]
    rows = space.normalised(given[np.argsort(-promise, kind="stable")])
    rows += _ESCAPE * (space.normalised(space.chances) - rows)
    rows[:, space.bands] = high_loads(space)
    return rows


def _strip(
    judge: Judge, states: Integers, hours: Integers, figures: Integers, budget: Budget
) -> None:
    """Repair each state's components, the rarest outage first, if its term stays other than 0."""
    space = judge.space
    usual = np.zeros(len(space.best))
    for factor, columns in zip(space.factors, space.columns, strict=True):
        usual[columns] = np.einsum("v,vp->p", factor.chances, factor.vectors < factor.vectors[0])
    order = np.argsort(usual, kind="stable")
    untried = (states < space.best)[:, order]
    while len(rows := np.flatnonzero(untried.any(axis=1))) and budget.seconds_left() > 0:
        place = untried[rows].argmax(axis=1)
        untried[rows, place] = False
        trials = states[rows]
        trials[np.arange(len(rows)), order[place]] = space.best[order[place]]
        failing, terms = judge.terms(trials, hours[rows])
        kind, figure = np.divmod(figures[rows[failing]], terms.shape[2])
        kept = failing[terms[np.arange(len(failing)), kind, figure] != 0]
        states[rows[kept]] = trials[kept]


def _fitted(
    space: Space,
    rungs: Floats,
    seeds: Floats,
    departures: sparse.csr_array,
    scores: Floats,
    room: int,
) -> tuple[Mixture, Floats]:
    """Return the mixture that is likeliest to give the scored points, and its chief seeds."""
    tables, fixed = np.r_[rungs, seeds], len(rungs)
    shares = np.full(len(tables), 1 / len(tables))
    for _ in range(_STEPS):
        claims = Mixture(space, tables, shares).ratios(departures) * shares
        claims *= (scores / claims.sum(axis=1))[:, None]
        shares = np.maximum(claims.sum(axis=0), 1e-12)
        tables = np.r_[rungs, _moved(space, seeds, departures, claims[:, fixed:] / shares[fixed:])]
    chief = np.argsort(-shares[fixed:], kind="stable")[:room]
    return _guarded(space, tables, shares / shares.sum(), fixed), seeds[chief]


def _moved(space: Space, seeds: Floats, departures: sparse.csr_array, claims: Floats) -> Floats:
    """Move the seeds towards the points that they claim, where the difference is beyond chance.

    Fitting the noise in a thousand chances would spoil the weights. No outage gets much rarer
    than it truly is, or a failure that needs it would be missed.
    """
    seen = (departures.T @ claims).T
    best = space.first[:-1]
    claimed = claims.sum(axis=0)[:, None]
    seen[:, best] = np.maximum(0.0, claimed - np.add.reduceat(seen, best, axis=1))
    draws = (claimed > 0.5) / np.maximum((claims**2).sum(axis=0), 1e-9)[:, None]
    variance = (seen * abs(1 - seen) + seeds * (1 - seeds)) / 2
    is_real = (seen - seeds) ** 2 * draws > _SIGNIFICANT**2 * variance
    is_real[:, space.bands] = True
    trust = np.minimum(draws / (draws + _PRIOR_DRAWS), 0.95) * is_real
    floor = space.chances / 2
    floor[best] = floor[space.bands] = 0
    return space.normalised(np.maximum(seeds + trust * (seen - seeds), floor))


def _guarded(space: Space, tables: Floats, shares: Floats, rungs: int) -> Mixture:
    """Keep shares for the truth, the ladder and every row, in case the pilot was misled."""
    floor = np.full(len(tables), _EVEN_SHARE / len(tables))
    floor[0] += TRUE_SHARE
    floor[1:rungs] += _LADDER_SHARE / (rungs - 1)
    return Mixture(space, tables, floor + (1 - floor.sum()) * shares)
