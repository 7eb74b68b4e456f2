"""Adequacy by importance sampling of states and hours, with generation alone as a control."""

from netrel.engines.adequacy.sampled.solve import sample

__all__ = ["sample"]
