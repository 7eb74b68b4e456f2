"""Continuous-time Markov chains, with the digits of their rarest states."""

from netrel.markov.chain import Chain
from netrel.markov.lumping import (
    SteadyStateRates,
    coarsest_partition,
    equivalent_rates,
    is_mergeable,
    lump,
)

__all__ = [
    "Chain",
    "SteadyStateRates",
    "coarsest_partition",
    "equivalent_rates",
    "is_mergeable",
    "lump",
]
