"""What fails in a study, as Markov chains in discrete time, and what each takes down with it."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.base.errors import InputError, MethodError
from netrel.engines.adequacy.study import Study
from netrel.engines.sequential.chains import Chains, starts_of, tabulate
from netrel.model.components import Component
from netrel.model.processes import Process, component_process
from netrel.model.time_axis import duration
from netrel.problem.checks import lacks_rates, no_rates
from netrel.problem.question import Question
from netrel.runtime.arrays import Floats, Integers, by_reference

_MOST_STATES = 4096
_ROUNDING = 1e-9


@by_reference
class Outages(NamedTuple):
    """Chains that leave each state in a step with the probability step / mean stay.

    `stay_scale` is 1 / log(1 - that probability). Component c has the slots from `first_slot[c]`
    on, and is in the state `start[c]` unless a chain moves it. While in state 0 it takes down the
    components of `member` from `first_member[c]` on. `is_limit` marks the links and the stores.
    Each chain has a key for its draws, and the last key is that of the factor on the load.
    """

    chains: Chains
    stay_scale: Floats
    first_slot: Integers
    start: Integers
    first_member: Integers
    member: Integers
    is_limit: NDArray[np.bool_]
    keys: NDArray[np.uint64]
    load_factors: Floats
    load_probability_so_far: Floats


def outages_of(
    question: Question, study: Study, seed: np.random.SeedSequence
) -> tuple[Outages, list[Component], set[Hashable]]:
    """Return the tables, the components that they number, and the names of those that change."""
    parts = [*study.net.components(), *study.net.stores.values()]
    processes = _processes(question, study.step_hours)
    first_slot = starts_of([len(part.states) for part in parts])
    owner = np.repeat(np.arange(len(parts)), np.diff(first_slot))
    index = {part.name: at for at, part in enumerate(parts)}
    chains, _ = tabulate(processes, {name: first_slot[at] for name, at in index.items()}, owner)
    with np.errstate(divide="ignore"):
        stay_scale = 1 / np.log1p(-np.minimum(study.step_hours / chains.mean_stay, 1.0))
    members = _members(study)
    listed = [[index[name] for name in members.get(part.name, ())] for part in parts]
    start = [np.argmax([state.probability for state in part.states]) for part in parts]
    names = [[part.name for part in process.parts] for process in processes]
    factors, probabilities = study.load_factors
    tables = Outages(
        chains,
        stay_scale,
        first_slot,
        np.array([*start, 0], np.int64),
        starts_of([*map(len, listed), 0]),
        np.array([member for each in listed for member in each], np.int64),
        np.array([*(part.kind in ("link", "store") for part in parts), True]),
        np.array([_key(seed, each) for each in (*names, [])], np.uint64),
        factors,
        np.cumsum(probabilities),
    )
    return tables, parts, {name for each in (*names, *members.values()) for name in each}


def _processes(question: Question, step_hours: float) -> list[Process]:
    question.require_no_scenarios("the simulation of storage")
    stores = list(question.network.stores.values())
    if unrated := [*question.unrated, *filter(lacks_rates, stores)]:
        raise no_rates(unrated, "the simulation of storage")
    lone = map(component_process, [*question.lone_components, *stores])
    processes = [*filter(None, lone), *question.processes()]
    for process in processes:
        if process.size > _MOST_STATES:
            raise MethodError(
                f"the module of {process.parts[0]} has more than {_MOST_STATES:,} states, too many "
                'to simulate with storage; split it, or use without_storage() and "sequential"'
            )
        _require_short_step(process, step_hours)
    return processes


def _require_short_step(process: Process, step_hours: float) -> None:
    """Refuse a step in which a state would be left with a probability above 1."""
    least = step_hours * (1 - _ROUNDING)
    times = [
        (f"the mean {what} of {part}", hours)
        for part in process.parts
        if part.outage is not None and part.outage.unavailability
        for what, hours in (
            ("repair time", part.outage.mttr_hours),
            ("time to failure", part.outage.mttf_hours),
        )
    ]
    is_plain = len(process.parts) == 1 and process.size == 2 and times
    if not is_plain and (fastest := -process.chain().generator.diagonal().min()):
        times.append((f"the shortest mean stay in the chain of {process.parts[0]}", 1 / fastest))
    for what, hours in times:
        if hours is not None and hours < least:
            raise InputError(
                f"a step of {duration(step_hours)} is longer than {what}, {duration(hours)}; "
                "storage is simulated step by step, so give the series or the profile shorter steps"
            )


def _members(study: Study) -> dict[Hashable, set[Hashable]]:
    """Return what each node that can fail and each risk group takes down."""
    net = study.net
    at_node: dict[Hashable, set[Hashable]] = defaultdict(set)
    for link in net.links.values():
        at_node[link.source].add(link.name)
        at_node[link.target].add(link.name)
    for parts in (net.supplies, net.stores):
        for name, part in parts.items():
            at_node[part.node].add(name)
    failing = (name for name, node in net.nodes.items() if node.has_outage_data)
    members = {} if study.model == "copper" else {name: at_node[name] for name in failing}
    groups = {
        name: set(risk.members).union(*(members.get(each, ()) for each in risk.members))
        for name, risk in net.risk_groups.items()
    }
    return members | groups


def _key(seed: np.random.SeedSequence, names: Iterable[Hashable]) -> int:
    """Return 64 random bits that follow from the seed and some names alone."""
    words = sorted(f"{isinstance(name, str)} {name}" for name in names)
    salt = seed.generate_state(4).astype("<u4").tobytes()
    return int.from_bytes(hashlib.blake2b(ascii(words).encode(), digest_size=8, key=salt).digest())
