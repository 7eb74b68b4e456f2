"""Minimal cut sets and path sets read from a network's graph, with no tests of single states."""

from netrel.engines.direct.solve import minimal_sets

__all__ = ["minimal_sets"]
