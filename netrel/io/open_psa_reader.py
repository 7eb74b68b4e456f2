"""Reads a fault tree in the Open-PSA Model Exchange Format as a `System`."""

from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

from netrel.base.errors import InputError, unknown, warn
from netrel.io.open_psa import NAME_ATTRIBUTE, OWN_TREE, name_in
from netrel.io.open_psa_document import CONNECTIVES, Document, Tag
from netrel.io.open_psa_probabilities import Probabilities
from netrel.model.fault_tree import ODD, CycleError, FaultTree, Gate, Note, inputs_first
from netrel.model.system import System

_MOST_NAMED = 20


def read(
    path: Path,
    availability: float | None,
    *,
    top: str | None = None,
    mission_hours: float | None = None,
) -> System:
    """Return the system that fails when the top event occurs. Its components are the basic events.

    With `top`, the events that are not under that gate are left out.
    """
    return _system(Document(path), path, availability, top, mission_hours)


def _system(
    document: Document,
    path: Path,
    availability: float | None,
    top: str | None,
    mission_hours: float | None,
) -> System:
    defined = document.events
    inputs = {
        name: [document.resolved(reference) for reference in _references(_formula(tag))]
        for name, tag in defined.items()
        if tag.name == "define-gate"
    }
    _require_no_cycle(inputs, document)
    chosen = _top_gate(path, inputs, top)
    under_top = inputs_first([chosen], lambda name: inputs.get(name, ()))
    used = set(under_top)
    events = [
        name
        for name, tag in defined.items()
        if tag.name == "define-basic-event" and (name in used or (top is None and tag.content()))
    ]
    probabilities = Probabilities(document, mission_hours)
    outages = [probabilities.outage(defined[name]) for name in events]
    _require_probabilities(path, events, outages, availability)
    probabilities.warn_of_mission_time(path)

    home = next(tag for tag in document.trees if tag.scope == defined[chosen].scope)
    note = home.note()
    if {"name": "complete", "value": "false"} in note.attributes:
        warn(f"{path}: the tree was written from an incomplete family, so it gives only a bound")
    names = _component_names([defined[name] for name in events], events, home.scope == OWN_TREE)
    tree = _Builder(document, events, inputs).tree(under_top, names)
    return System(
        dict(zip(names, outages, strict=True)),
        tree,
        availability=availability,
        name=str(_stated_name(home) or "") if home.scope == OWN_TREE else home.scope,
        description=note.label.strip(),
    )


class _Builder:
    """Numbers the events, and turns formulas into gates."""

    def __init__(self, document: Document, events: list[str], inputs: dict[str, list[str]]) -> None:
        self._document, self._inputs, self._first_gate = document, inputs, len(events) + 1
        self._literals = {name: 2 * node for node, name in enumerate(events, 1)}
        self._gates: list[Gate] = []

    def tree(self, under_top: list[str], names: Sequence[Hashable]) -> FaultTree:
        """Return the tree of the definitions `under_top`, which has the top gate last."""
        defined, gate_names = self._document.events, {}
        for name in under_top:
            tag = defined[name]
            if tag.name == "define-house-event":
                state = tag.content()
                self._literals[name] = int(state is not None and state.truth())
            elif tag.name == "define-gate":
                formula = _formula(tag)
                literal = self._literal(formula, iter(self._inputs[name]))
                if formula.name == "not" or formula.name not in CONNECTIVES:
                    literal = self._added(Gate(1, (literal,)))
                self._literals[name], gate_names[literal >> 1] = literal, name
        notes = {
            literal >> 1: note
            for name, literal in self._literals.items()
            if literal > 1 and (note := defined[name].note()) != Note()
        }
        top = self._literals[under_top[-1]]
        return FaultTree(tuple(names), tuple(self._gates), top, gate_names, notes)

    def _literal(self, formula: Tag, references: Iterator[str]) -> int:
        if formula.name == "constant":
            return int(formula.truth())
        if formula.name not in CONNECTIVES:
            return self._literals[next(references)]
        inputs = tuple(self._literal(child, references) for child in formula.children)
        if not inputs or (formula.name == "not" and len(inputs) > 1):
            wanted = "one" if formula.name == "not" else "at least one"
            raise InputError(
                f"{formula.place}: <{formula.name}> has {len(inputs)} inputs; give it {wanted}"
            )
        if formula.name == "not":
            return inputs[0] ^ 1
        events = [literal for literal in inputs if literal > 1]
        if formula.name in ("atleast", "xor") and len(set(events)) < len(events):
            warn(f"{formula.place}: <{formula.name}> repeats an input, which counts each time")
        return self._added(Gate(_needed(formula), inputs))

    def _added(self, gate: Gate) -> int:
        self._gates.append(gate)
        return 2 * (self._first_gate + len(self._gates) - 1)


def _formula(gate: Tag) -> Tag:
    if (formula := gate.content()) is None:
        raise InputError(f"{gate.place}: gate {gate.required('name')!r} needs a formula")
    return formula


def _references(formula: Tag) -> Iterator[Tag]:
    if formula.name in CONNECTIVES:
        for child in formula.children:
            yield from _references(child)
    elif formula.name != "constant":
        yield formula


def _needed(formula: Tag) -> int:
    count = len(formula.children)
    if formula.name != "atleast":
        return {"and": count, "or": 1, "xor": ODD}[formula.name]
    text = formula.required("min")
    if not (text.isdecimal() and len(text) < 10 and int(text) <= count):
        raise InputError(
            f"{formula.place}: <atleast> has min {text!r} and {count} inputs; "
            f"write a whole number up to {count}"
        )
    return int(text)


def _require_no_cycle(inputs: dict[str, list[str]], document: Document) -> None:
    try:
        inputs_first(inputs, lambda name: inputs.get(name, ()))
    except CycleError as cycle:
        raise InputError(
            f"{document.events[cycle.args[0]].place}: the gates {' -> '.join(cycle.args)} form a "
            "cycle; remove one of these inputs"
        ) from None


def _top_gate(path: Path, inputs: dict[str, list[str]], wish: str | None) -> str:
    if not inputs:
        raise InputError(f"{path}: no <define-gate>, so there is no top event; define one")
    if wish is not None:
        if not isinstance(wish, str) or wish not in inputs:
            raise InputError(f"{path}: top: {unknown('gate', wish, inputs)}")
        return wish
    used = {name for names in inputs.values() for name in names}
    tops = [name for name in inputs if name not in used]
    if len(tops) > 1:
        raise InputError(
            f"{path}: there are {len(tops)} top gates, {_listed(tops)}; choose one, as in "
            f"top={tops[0]!r} or --top-gate {tops[0]}"
        )
    return tops[0]


def _require_probabilities(
    path: Path, events: list[str], outages: list[Any], availability: float | None
) -> None:
    bare = [name for name, outage in zip(events, outages, strict=True) if outage is None]
    if bare and availability is None:
        raise InputError(
            f"{path}: no probability is stated for the basic events {_listed(bare)}; give each a "
            "<float>, or all of them one availability (availability=, --availability)"
        )


def _component_names(tags: list[Tag], identifiers: list[str], is_own: bool) -> Sequence[Hashable]:
    """Return the identifiers or, in a file that netrel wrote, the names that they stand for."""
    if not is_own:
        return identifiers
    names = [_own_name(tag) for tag in tags]
    return names if len(set(names)) == len(names) else identifiers


def _own_name(event: Tag) -> Hashable:
    name = _stated_name(event)
    return event.note().label or event.required("name") if name is None else name


def _stated_name(tag: Tag) -> Hashable | None:
    stated = [one for one in tag.note().attributes if one.get("name") == NAME_ATTRIBUTE]
    return name_in(stated[0].get("value", "")) if stated else None


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more
