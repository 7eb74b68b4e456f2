"""Reliability of networks: exact where possible, guaranteed bounds where not."""

from netrel.model.criteria import Connected, Flow, Supplied
from netrel.model.errors import InputError, MethodError, ModelWarning
from netrel.model.network import Network
from netrel.model.value import Value

__all__ = [
    "Connected",
    "Flow",
    "InputError",
    "MethodError",
    "ModelWarning",
    "Network",
    "Supplied",
    "Value",
]
