"""DC power flow and least load shedding, one state at a time."""

from netrel.power.shedder import Shedder

__all__ = ["Shedder"]
