"""Continuous-time Markov chains, with the digits of their rarest states."""

from netrel.markov.chain import Chain

__all__ = [
    "Chain",
]
