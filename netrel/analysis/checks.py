"""The checks that every question makes of its system and its criterion."""

from netrel.model.criteria import Criterion, Supplied
from netrel.model.errors import InputError, warn
from netrel.model.network import Network

_OUTAGE_HINT = "availability, unavailability, failures_per_year with repair_hours, or mttf_hours"


def checked_criterion(criterion: object) -> Criterion:
    """Return the criterion, or the default one for None."""
    if criterion is None:
        return Supplied()
    if isinstance(criterion, type) and issubclass(criterion, Criterion):
        raise InputError(f"the criterion is a class; write {criterion.__name__}(...)")
    if not isinstance(criterion, Criterion) or type(criterion) is Criterion:
        raise InputError(
            f"criterion {criterion!r} is not one of Supplied(), Flow(source, sink, demand) "
            "and Connected(*terminals)"
        )
    return criterion


def check_outage_data(net: Network, *, uses_supplies: bool) -> None:
    """Refuse a network in which nothing can fail, and warn if only some links can."""
    if not any(part.has_outage_data for part in net.components()):
        raise InputError(
            f"nothing in the network can fail: no component states an {_OUTAGE_HINT} with "
            "mttr_hours; check the spelling, or give the links an availability"
        )
    silent = [link for link in net.links.values() if not link.has_outage_data]
    if not silent:
        return
    graph = (*net.links.values(), *net.nodes.values())
    if any(0 < state.probability < 1 for link in net.links.values() for state in link.states):
        names = ", ".join(repr(link.name) for link in silent[:5]) + ", ..." * (len(silent) > 5)
        warn(
            f"{len(silent)} of {len(net.links)} links have no outage data and never fail "
            f"({names}); give them availability 1 if that is meant"
        )
    elif not uses_supplies and not any(part.has_outage_data for part in graph):
        warn("no link or node has outage data, and supplies play no part in this question")
