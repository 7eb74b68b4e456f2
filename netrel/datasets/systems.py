"""The datasets that are structure functions, not networks."""

from collections.abc import Callable, Hashable, Mapping
from itertools import product
from typing import Any

from netrel.model.system import System

_OFFSHORE_JUMPS = ((4, 0), (4, 2), (2, 0), (0, 4), (2, 4))
_GENERATOR = (1.46, 27.74, 1.46, 730, 17520)
_OFFSHORE_RATES_PER_YEAR = {
    "S": (2, 12, 5, 4380, 17520),
    "A1": _GENERATOR,
    "L": (0.04, 9.09, 0.2, 10.95, 21.9),
    "A2": _GENERATOR,
    "A3": _GENERATOR,
}

# A tenth of a controller's failures block a bus or a board, and are counted with those.
_CONTROL_FAILURES_PER_HOUR = {"CB": 1e-4, "LAN": 1e-5, "C": 0.9e-5, "TB": 1e-5}
_CONTROL_REPAIR_HOURS = 10


def _first_rig(level: Mapping[Hashable, int]) -> int:
    standby = level["A2"] if level["S"] == 4 else 0
    return min(level["A1"] + standby, 4) if level["S"] else 0


def _second_rig(level: Mapping[Hashable, int]) -> int:
    standby = level["A2"] * level["L"] // 4 if level["S"] == level["A1"] == 4 else 0
    return min(level["A3"] + standby, 4) if level["S"] else 0


def _offshore(*names: str) -> dict[str, dict[str, Any]]:
    from netrel.markov import Chain

    rates = {n: dict(zip(_OFFSHORE_JUMPS, _OFFSHORE_RATES_PER_YEAR[n], strict=True)) for n in names}
    return {name: {"chain": Chain(rates[name]), "time_unit": "years"} for name in names}


def _control() -> System:
    routes = [(f"CB{i}", f"C{i}{j}", f"TB{i}{j}", f"LAN{j}") for i, j in product("12", repeat=2)]
    parts = {
        name: {"mttf_hours": 1 / rate, "mttr_hours": _CONTROL_REPAIR_HOURS}
        for kind, rate in _CONTROL_FAILURES_PER_HOUR.items()
        for route in routes
        for name in route
        if name.rstrip("12") == kind
    }
    return System.from_path_sets(parts, routes)


BUILDERS: dict[str, Callable[[], System]] = {
    "control": _control,
    "offshore": lambda: System(_offshore(*_OFFSHORE_RATES_PER_YEAR), _second_rig),
    "offshore_phi1": lambda: System(_offshore("S", "A1", "A2"), _first_rig),
}
