"""Time as one more factor of a sampled study: bands of load, and a moment within a band."""

from collections.abc import Iterator

import numpy as np

from netrel.engines.adequacy.study import Study
from netrel.problem.factors import plain_factor
from netrel.runtime.arrays import Floats, Integers

_EVEN_BANDS = 8
_MOST_GROUPS = 64


class Hours:
    """The states of `factor` are bands of moments, from the peak down. They narrow towards it.

    A *moment* is a step under one factor of load uncertainty, numbered with the step counting
    fastest. Steps with different components out for maintenance have bands of their own.

    Attributes:
        profile: the multipliers of each moment, with one column for all buses or one for each.
        tops: the highest multipliers in each band.
        hardest: rows of moments that stand for the bands: those of the highest load net of the
            varying supplies, and if there are any, those of the highest load.
        loads: the system's net load in each band, over its stated demand.
        mean_loads, peak_loads: each bus's greatest demand, averaged over time and at its peak.
    """

    def __init__(self, study: Study) -> None:
        factors, weights = study.load_factors
        self._steps = study.steps
        self.profile = np.kron(factors[:, None], study.multipliers)
        self.mean_loads = study.load_outline.means
        self.peak_loads = study.load_outline.peaks * factors.max()

        gross = np.kron(factors, study.load_outline.totals)
        net = np.asarray(gross + np.tile(study.lost_supply(), len(factors)), float)
        groups, has_link_out = (np.tile(each, len(factors)) for each in _groups(study))
        bands = list(self._bands(net, groups))
        if groups.any():
            bands.sort(key=lambda band: (not has_link_out[band[0]], -net[band].max()))
        self._order, self._edges = np.concatenate(bands), np.cumsum([0, *map(len, bands)])
        self._weights = weights.repeat(study.steps)[self._order] / study.steps
        self._below = np.r_[0.0, self._weights.cumsum()] if len(factors) > 1 else None
        self.factor = plain_factor(np.add.reduceat(self._weights, self._edges[:-1]))
        self.tops = np.maximum.reduceat(self.profile[self._order], self._edges[:-1])

        kinds = (net, gross) if study.varying else (net,)
        self.hardest = np.array([[band[load[band].argmax()] for band in bands] for load in kinds])
        stated = study.stated_loads()
        loads = net[self.hardest[0]] if study.varying else (self.tops * stated).sum(axis=1)
        self.loads = np.maximum(loads / (stated.sum() or 1.0), 1e-9)

    def draw(self, bands: Integers, rng: np.random.Generator) -> Integers:
        """Return a moment from each band."""
        first, end = self._edges[bands], self._edges[bands + 1]
        if self._below is None:
            return np.asarray(self._order[rng.integers(first, end)])
        places = np.searchsorted(self._below, rng.uniform(self._below[first], self._below[end]))
        return np.asarray(self._order[np.clip(places - 1, first, end - 1)])

    def steps(self, moments: Integers) -> Integers:
        """Return the step of each moment."""
        return moments % self._steps

    def later(self, moments: Integers, steps: int) -> Integers:
        """Return the moments that are so many steps later."""
        return moments - self.steps(moments) + self.steps(moments + steps)

    def _bands(self, net: Floats, groups: Integers) -> Iterator[Integers]:
        """Yield the moments of each band."""
        columns = self.profile.shape[1]
        rank = np.argsort(np.argsort(-net, kind="stable"))
        if columns > 1:  # the few highest moments of any one bus count as high too
            own = np.argsort(np.argsort(-self.profile, axis=0, kind="stable"), axis=0).min(axis=1)
            rank = np.minimum(rank, (own + 1) * columns)
        order = np.argsort(rank, kind="stable")
        even, growth = (2, 2) if groups.max() >= _EVEN_BANDS else (_EVEN_BANDS, 1)
        for group in range(groups.max() + 1):
            members = order[groups[order] == group]
            narrow = 2 ** np.arange(0, (len(members) // even).bit_length(), growth)
            edges = np.union1d(narrow, np.arange(even + 1) * len(members) // even)
            yield from np.split(members, edges[1:-1])


def _groups(study: Study) -> tuple[Integers, Integers]:
    """Return a group for each step, by what is out or far derated, and whether a link is.

    A failure that needs such an outage would else hide among the steps of low load.
    """
    links = [name for name in study.varying if name in study.net.links]
    groups = has_link_out = np.zeros(study.steps, np.int64)
    for parts, names in (
        (1, links),
        (4, links),
        (1, list(study.varying)),
        (4, list(study.varying)),
    ):
        levels = [
            np.ceil(parts * study.varying[name] / (study.varying[name].max() or 1))
            for name in names
        ]
        if levels:
            found = np.unique(np.column_stack([groups, *levels]), axis=0, return_inverse=True)[1]
            groups = found.ravel() if found.max() < _MOST_GROUPS else groups
    for name in links:
        has_link_out = has_link_out | (study.varying[name] <= study.varying[name].max() / 2)
    return groups, has_link_out
