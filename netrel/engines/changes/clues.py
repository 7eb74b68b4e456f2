"""Where the pilot run of a comparison is to look for states in which two networks differ.

A change may rest on ways to fail that are negligible to the indices themselves: on the cuts through
what was changed, and under DC flow, where a new line moves all flows, on any overload. One that no
draw is likely to meet would leave the standard error far too small.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from netrel.engines.changes.coupling import Coupling
from netrel.engines.changes.overloads import overload_laws
from netrel.engines.sampling.bottleneck import tilted_laws
from netrel.engines.sampling.event import Clues, Event
from netrel.engines.sampling.reliability import graph_of, wires_among
from netrel.model.components import Component, Link, Supply
from netrel.model.network import Network
from netrel.problem.question import Question
from netrel.runtime.arrays import Floats
from netrel.runtime.budget import Budget

_SURVEY_SECONDS = 1.0
_MOST_CHANGED = 8
_EMPHASIS = np.array([0.5, 1.0])


def clues_to(
    event: Event, coupling: Coupling, questions: Sequence[Question], loads: Floats, budget: Budget
) -> Clues:
    """Return the clues from both graphs. `loads` multiply the demands in each band of time."""
    space, laws, cut_sets, background = coupling.space, [], [], None
    changed = _changed(*(each.network for each in questions))
    for question, columns in zip(questions, coupling.columns, strict=True):
        graph = graph_of(question, space, loads, columns)()
        outages, bottlenecks = graph.likeliest(budget.share(0.1))
        for ends in _sides(question.network, changed):
            bottlenecks += graph.around(*ends)
        laws += tilted_laws(space, bottlenecks)
        cut_sets += [space.column[space.owner[list(each)]].tolist() for each in outages]
        if background is None and (generation := graph.generation()).needed > 0:
            background = tilted_laws(space, [generation])[0]
            if question.criterion._flow_model == "dc":
                net, share = question.network, budget.share(0.2)
                laws += overload_laws(event, coupling.factors, net, generation, share)
    return Clues(
        is_monotone=False,
        cut_sets=cut_sets,
        is_wire=wires_among(coupling.factors),
        has_hour=len(loads) > 1,
        emphasis=_EMPHASIS,
        seconds=_SURVEY_SECONDS,
        background=background,
        laws=list({law.tobytes(): law for law in laws}.values()),
        tries_triples=True,
    )


def _changed(one: Network, other: Network) -> list[Component]:
    """Return the links and supplies that differ, unless most cuts would have one of them."""
    before: dict[Hashable, Component] = {**one.links, **one.supplies}
    after: dict[Hashable, Component] = {**other.links, **other.supplies}
    parts = [part for name, part in (before | after).items() if before.get(name) != after.get(name)]
    return parts if len(parts) <= _MOST_CHANGED else []


def _sides(net: Network, parts: list[Component]) -> list[tuple[int, int | None]]:
    """Return the number of each node that one of some parts serves, with that of its other end."""
    number = {name: place for place, name in enumerate(net.nodes)}
    ends: list[tuple[Hashable, Hashable]] = []
    for part in parts:
        if isinstance(part, Link):
            ends += [(part.source, part.target), (part.target, part.source)]
        elif isinstance(part, Supply):
            ends.append((part.node, None))
    return [(number[near], number.get(far)) for near, far in dict.fromkeys(ends) if near in number]
