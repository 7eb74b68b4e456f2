"""netrel's own format, which loses nothing. Every version of it stays readable."""

import json
import math
import re
from collections.abc import Hashable, Mapping
from fractions import Fraction
from numbers import Integral
from pathlib import Path
from typing import Any, NoReturn

from netrel.io import cells, files
from netrel.io.parts import KEYWORDS, NAMES, PLURAL, Part, build, keywords_of
from netrel.model.errors import InputError, unknown
from netrel.model.network import Network

FORMAT = "netrel"
VERSION = 1

_TITLES = ("name", "description")
_DEEPEST_NAME = 32


def read(path: Path, availability: float | None) -> Network:
    """Read a network, refusing whatever this version does not understand."""
    text = files.read_text(path)
    try:
        document = json.loads(
            text, object_pairs_hook=_object, parse_constant=_refuse_constant, parse_float=_float
        )
        _check_document(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} line {error.lineno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a network") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    parts = [
        _part(kind, entry, f"{path} {plural}[{position}]")
        for kind, plural in PLURAL.items()
        for position, entry in enumerate(document.get(plural, ()))
    ]
    net = build(parts, availability)
    net.name, net.description = (document.get(key, "") for key in _TITLES)
    return net


def write(net: Network, path: Path) -> None:
    """Write a network with one part a line, so that two files compare well."""
    head = {"format": FORMAT, "version": VERSION}
    head |= {key: str(getattr(net, key)) for key in _TITLES if getattr(net, key)}
    members = [f'  "{key}": {_dumped(value)}' for key, value in head.items()]
    for kind, plural in PLURAL.items():
        entries = [
            {key: (_name_out if key in NAMES else _value_out)(value) for key, value in part.items()}
            for part in keywords_of(net, kind)
        ]
        lines = ",\n".join(f"    {_dumped(entry)}" for entry in entries)
        members.append(f'  "{plural}": [\n{lines}\n  ]' if entries else f'  "{plural}": []')
    files.write_text(path, "{\n" + ",\n".join(members) + "\n}\n")


def _check_document(document: object) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f'not a netrel network, which has "format": "{FORMAT}"; '
            "load a graph's JSON with networkx and use Network.from_networkx"
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f'version {version!r} is no version number; write "version": {VERSION}')
    if version > VERSION:
        raise InputError(f"format version {version} is newer than {VERSION}; upgrade netrel")
    _require_known(document, ("format", "version", *_TITLES, *PLURAL.values()))
    for keys, expected, word in ((_TITLES, str, "text"), (PLURAL.values(), list, "a list")):
        for key in keys:
            if key in document and not isinstance(document[key], expected):
                raise InputError(f"{key!r} must be {word}")


def _require_known(entry: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"{unknown('key', key, known)} (or a newer netrel wrote this file)")


def _part(kind: str, entry: object, place: str) -> Part:
    try:
        if not isinstance(entry, dict):
            raise InputError(f"a {kind} is an object with keys such as 'name', not {entry!r}")
        _require_known(entry, KEYWORDS[kind])
        keywords = {key: _value_in(key, value) for key, value in entry.items() if value is not None}
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return Part(kind, place, keywords)


def _value_in(key: str, value: object) -> object:
    if key in NAMES:
        return _name_in(value)
    if key == "directed":
        return value
    if key not in ("capacity", "amount") or not isinstance(value, list):
        return _number_in(key, value)
    distribution = {}
    for pair in value:
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"{key} holds {pair!r}; a distribution lists [amount, probability]")
        if (amount := _number_in(key, pair[0])) in distribution:
            raise InputError(f"{key} {amount} stands twice in the distribution; merge the two")
        distribution[amount] = _number_in(key, pair[1])
    return distribution


def _number_in(key: str, value: object) -> object:
    if isinstance(value, int | float):
        return value
    if isinstance(value, str) and re.fullmatch(r"inf|-?\d+/0*[1-9]\d*", value):
        return cells.number(value)
    raise InputError(
        f'{key} {value!r} is not a number; write it like 2.5, "1/3" or "inf", '
        "and a distribution like [[0, 0.1], [2, 0.9]]"
    )


def _name_in(value: object, depth: int = 0) -> Hashable:
    if isinstance(value, dict) or depth > _DEEPEST_NAME:
        raise InputError("a name is text, a number, or a list of these")
    return tuple(_name_in(item, depth + 1) for item in value) if isinstance(value, list) else value


def _name_out(name: object, depth: int = 0) -> object:
    if name is None or isinstance(name, str | bool):
        return name
    if isinstance(name, Integral):
        return int(name)
    if isinstance(name, float) and math.isfinite(name):
        return name
    if isinstance(name, tuple) and depth < _DEEPEST_NAME:
        return [_name_out(item, depth + 1) for item in name]
    raise InputError(f"a file cannot hold the name {name!r}; use text, a number or a tuple of them")


def _value_out(value: object) -> object:
    if isinstance(value, Mapping):
        return [[_value_out(amount), chance] for amount, chance in value.items()]
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    return "inf" if value == math.inf else value


def _dumped(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"key {key!r} stands twice in one object; keep one")
        found[key] = value
    return found


def _float(text: str) -> float:
    return value if math.isfinite(value := float(text)) else _refuse_constant(text)


def _refuse_constant(text: str) -> NoReturn:
    raise InputError(f'{text} is not a JSON number; give a number, or "inf" for no limit')
