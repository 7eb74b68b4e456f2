"""The connectivity sweep: whether the first terminal reaches the others."""

from netrel.engines.sweep.connectivity.engine import plan, solve

__all__ = ["plan", "solve"]
