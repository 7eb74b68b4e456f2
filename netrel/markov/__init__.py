"""Markov chains, with the digits of their rarest states."""

from netrel.markov.chain import Chain
from netrel.markov.discrete import DiscreteChain
from netrel.markov.lumping import (
    coarsest_partition,
    equivalent_rates,
    is_mergeable,
    lump,
)
from netrel.markov.truncation import explore_truncated, truncate, truncate_sequentially

__all__ = [
    "Chain",
    "DiscreteChain",
    "coarsest_partition",
    "equivalent_rates",
    "explore_truncated",
    "is_mergeable",
    "lump",
    "truncate",
    "truncate_sequentially",
]
