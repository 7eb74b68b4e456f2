"""Reliability of networks: exact where possible, guaranteed bounds where not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netrel.base.errors import InputError, MethodError, ModelWarning
from netrel.base.value import Value
from netrel.model.criteria import AtLeast, Connected, CopperPlate, DCSupplied, Flow, Supplied
from netrel.model.modules import CommonCause, Module, SharedRepair, Standby, Weather
from netrel.model.network import Network
from netrel.model.risks import RiskGroup, Scenarios
from netrel.model.system import System
from netrel.runtime.collector import collector_paused

if TYPE_CHECKING:
    from netrel import datasets, markov
    from netrel.analysis.adequacy import adequacy
    from netrel.analysis.availability_at import availability_at
    from netrel.analysis.bounds import bounds
    from netrel.analysis.boxes import boxes
    from netrel.analysis.capacity_credit import capacity_credit
    from netrel.analysis.coherence import coherence, coherent_subspace
    from netrel.analysis.coherence_sets import subminimal_sets
    from netrel.analysis.compare import compare
    from netrel.analysis.contingencies import contingencies
    from netrel.analysis.dc_flow import dc_flow
    from netrel.analysis.decomposition import decompose
    from netrel.analysis.distributions import flow_distribution, margin_distribution
    from netrel.analysis.frequency import frequency
    from netrel.analysis.importance import importance
    from netrel.analysis.interval import interval_availability
    from netrel.analysis.markov_cuts import markov_cuts
    from netrel.analysis.minimal_sets import cut_sets, cut_vectors, path_sets, path_vectors
    from netrel.analysis.node_reliability import node_reliability, pair_reliability
    from netrel.analysis.outage_table import outage_table
    from netrel.analysis.polynomial import reliability_polynomial
    from netrel.analysis.reinforce import reinforce
    from netrel.analysis.reliability import reliability
    from netrel.analysis.signature import signature
    from netrel.analysis.structure import (
        gale_measure,
        relevant_components,
        structural_modules,
        vulnerable_regions,
    )
    from netrel.analysis.survival import survival
    from netrel.engines.markov_cuts.repair import Shutdown
    from netrel.export import write
    from netrel.families import SetFamily, dual
    from netrel.io import read
    from netrel.report import plot
    from netrel.report.page import write_report

__all__ = [
    "AtLeast",
    "CommonCause",
    "Connected",
    "CopperPlate",
    "DCSupplied",
    "Flow",
    "InputError",
    "MethodError",
    "ModelWarning",
    "Module",
    "Network",
    "RiskGroup",
    "Scenarios",
    "SetFamily",
    "SharedRepair",
    "Shutdown",
    "Standby",
    "Supplied",
    "System",
    "Value",
    "Weather",
    "adequacy",
    "availability_at",
    "bounds",
    "boxes",
    "capacity_credit",
    "coherence",
    "coherent_subspace",
    "compare",
    "contingencies",
    "cut_sets",
    "cut_vectors",
    "datasets",
    "dc_flow",
    "decompose",
    "dual",
    "flow_distribution",
    "frequency",
    "gale_measure",
    "importance",
    "interval_availability",
    "margin_distribution",
    "markov",
    "markov_cuts",
    "node_reliability",
    "outage_table",
    "pair_reliability",
    "path_sets",
    "path_vectors",
    "plot",
    "read",
    "reinforce",
    "relevant_components",
    "reliability",
    "reliability_polynomial",
    "signature",
    "structural_modules",
    "subminimal_sets",
    "survival",
    "vulnerable_regions",
    "write",
    "write_report",
]

# These load on first use, so that `import netrel` stays free of Numba, OR-Tools and pandas.
_PACKAGES = {"datasets": "datasets", "markov": "markov", "plot": "report.plot"}
# A name that is not listed here is in the module of its own name, in `analysis`.
_HOMES = {
    "analysis.coherence": ("coherent_subspace",),
    "analysis.coherence_sets": ("subminimal_sets",),
    "analysis.decomposition": ("decompose",),
    "analysis.distributions": ("flow_distribution", "margin_distribution"),
    "analysis.interval": ("interval_availability",),
    "analysis.minimal_sets": ("cut_sets", "cut_vectors", "path_sets", "path_vectors"),
    "analysis.node_reliability": ("pair_reliability",),
    "analysis.polynomial": ("reliability_polynomial",),
    "analysis.structure": (
        "gale_measure",
        "relevant_components",
        "structural_modules",
        "vulnerable_regions",
    ),
    "engines.markov_cuts.repair": ("Shutdown",),
    "export": ("write",),
    "families": ("SetFamily", "dual"),
    "io": ("read",),
    "report.page": ("write_report",),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'netrel' has no attribute {name!r}")
    if name in _PACKAGES:
        return import_module(f"netrel.{_PACKAGES[name]}")
    home = next((home for home, names in _HOMES.items() if name in names), f"analysis.{name}")
    with collector_paused():
        globals()[name] = getattr(import_module(f"netrel.{home}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
