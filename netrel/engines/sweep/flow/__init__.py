"""The flow sweep: multistate links, several supplies and demands, margins."""

from netrel.engines.sweep.flow.planning import plan
from netrel.engines.sweep.flow.sweep import fastest_plan, refine

__all__ = ["fastest_plan", "plan", "refine"]
