"""Next-event simulation, in independent runs that each start in the steady state."""

from netrel.engines.sequential.hourly import adequacy

__all__ = ["adequacy"]
