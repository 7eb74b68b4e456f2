"""The sets of a few outages that shed load, with the worst first."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from netrel.analysis.adequacy_study import study_of
from netrel.analysis.options import Options, budget_for, shared_options
from netrel.base.errors import InputError, MethodError, StoppedWarning, warn
from netrel.base.quantities import whole
from netrel.engines.contingencies import Outage, Outages, failing_sets
from netrel.model.components import Demand
from netrel.model.criteria import Criterion
from netrel.model.interchange import as_network
from netrel.model.network import Network
from netrel.model.outage import read_outage
from netrel.model.places import with_place
from netrel.model.system import System
from netrel.problem.question import Question

if TYPE_CHECKING:
    import pandas as pd

    from netrel.engines.adequacy import Study


@shared_options
def contingencies(
    system: Any,
    criterion: Criterion | None = None,
    *,
    max_order: int = 2,
    links_only: bool = False,
    profile: Any = None,
    step: int | str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Return each set of outages that sheds load while all else is at its best.

    At the time limit, the list so far comes with a warning.

    Parameters
    ----------
    system : Network, System, or a networkx or igraph graph
        The components, with their outage data.
    criterion : Criterion, optional
        By default, `Supplied()`.
    max_order : int, default 2
        The most outages in a set. A risk group is one outage, and so is a derated state.
    links_only : bool, default False
        Give the classical N-1 and N-2 lists: try every link, even one without outage data, and each
        risk group of links.
    profile : sequence, Series, mapping, DataFrame, a dataset's name or a path, optional
        Multipliers of the demands in each step, as for `adequacy`.
    step : int or "peak", optional
        The step of the profile and the series whose amounts are used, counted from 0. The peak is
        that of the load net of the varying supplies, and is the default if there is a profile. With
        neither, the amounts are those that the components state.
    **options

    Returns
    -------
    DataFrame
        `outages` (a tuple of names), `description`, `shed`, `probability` (of just these being
        out), `edns` (their product, by which the rows are sorted) and `minimal` (whether no part
        of the set sheds too). For `Flow`, `shed` is what the flow lacks; for `Connected` and a
        `System` it is 1. `attrs` has `kind`, `tried`, `complete_order` and `step`.

    Examples
    --------
    >>> from netrel import DCSupplied, datasets
    >>> found = contingencies(datasets.load("rbts"), DCSupplied(), max_order=1)
    >>> found.description.tolist(), found.shed.tolist()
    (['L9 (5 to 6)'], [20.0])
    """
    import pandas as pd

    max_order = whole(max_order, "max_order")
    question = _checked(system, criterion, links_only=links_only)
    moment = None if profile is None and step is None else _moment(question, profile, step)
    with budget_for(options) as budget:
        if budget.method != "auto":
            raise MethodError(f'contingencies tries every set, not by the method "{budget.method}"')
        outages = Outages(question, budget, links_only=links_only)
        found = failing_sets(question, outages, max_order, budget, moment)
    if found.complete_order < max_order:
        warn(
            f"stopped after {found.tried:,} sets, so only those of up to {found.complete_order} "
            "outages are all listed; raise time_limit, or lower max_order",
            StoppedWarning,
        )

    place = {name: at for at, name in enumerate(question.relevant)}
    names = [outage.part.name for outage in outages.listed]
    texts = [_described(question.system, outage) for outage in outages.listed]
    sets = [sorted(each, key=lambda number: place[names[number]]) for each in found.sets]
    lower, upper = outages.probabilities(sets)
    figures = {"": (lower + upper) / 2, "_lower": lower, "_upper": upper}
    columns = {
        "outages": pd.Series([tuple(names[at] for at in each) for each in sets], dtype=object),
        "description": [" + ".join(texts[at] for at in each) or "no outage" for each in sets],
        "shed": found.shed,
        "probability": figures[""],
        "edns": figures[""] * found.shed,
        "minimal": np.array(found.is_minimal, np.bool_),
    }
    kind = "exact" if (lower == upper).all() else "bounds"
    for end in ("_lower", "_upper") if kind == "bounds" else ():
        columns |= {f"probability{end}": figures[end], f"edns{end}": figures[end] * found.shed}
    frame = pd.DataFrame(columns)
    keys = ["edns" if kind == "exact" else "edns_lower", "shed"]
    frame = frame.sort_values(keys, ascending=False, kind="stable", ignore_index=True)
    frame.attrs.update(kind=kind, tried=found.tried, complete_order=found.complete_order)
    frame.attrs["step"] = None if moment is None else moment[1]
    return frame


def _checked(system: Any, criterion: Criterion | None, *, links_only: bool) -> Question:
    """Check the question. For the classical lists, give every link a failed state."""
    if not links_only:
        return Question.checked(system, criterion)
    net = as_network(system).copy()
    for name, link in list(net.links.items()):
        if not link.has_outage_data:
            net._links[name] = replace(link, outage=read_outage({"availability": 1}, str(link)))
    if not net.links:
        raise InputError("the network has no links; leave out links_only")
    question = Question.checked(net, criterion)
    if not question.criterion._uses_links:
        raise InputError("links play no part on a copper plate; leave out links_only")
    return question


def _moment(question: Question, profile: Any, step: Any) -> tuple[Study, int]:
    study = study_of(question, profile)
    if study.profile is None:
        raise InputError(f"step {step!r} needs a profile or series, and there is neither")
    if step is None or step == "peak":
        return study, int((study.load_outline.totals + study.lost_supply()).argmax())
    if isinstance(step, bool) or not isinstance(step, Integral) or not 0 <= int(step) < study.steps:
        raise InputError(f'step {step!r} is neither "peak" nor one of 0 to {study.steps - 1}')
    return study, int(step)


def _described(system: Network | System, outage: Outage) -> str:
    """Return a component's name, its place, and its amount unless it is wholly out."""
    part, amount = outage.part, float(outage.part.states[outage.state].amount)
    text = with_place(system, part) if isinstance(system, Network) else str(part.name)
    if amount or isinstance(part, Demand):
        text += f" {'up' if isinstance(part, Demand) else 'down'} to {amount:g}"
    return text
