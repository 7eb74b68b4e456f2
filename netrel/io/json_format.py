"""netrel's own format, which loses nothing. Every version of it stays readable."""

import json
import math
from collections import Counter
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

from netrel.base.errors import InputError
from netrel.io import files, json_series, json_storage, slips
from netrel.io.json_modules import chain_in, chain_out, module_in, module_out, pairs_in, pairs_out
from netrel.io.json_values import (
    data_in,
    data_out,
    name_in,
    name_out,
    number_in,
    require_known,
    require_shallow,
    value_out,
)
from netrel.io.parts import KEYWORDS, NAMES, PLURAL, Batch, Part, build, keywords_of
from netrel.model.network import Network

FORMAT = "netrel"
VERSION = 1
"""It rises only if a key changes its meaning, as every release refuses keys that are new to it."""

_TITLES = ("name", "description")
_LISTS = (*PLURAL.values(), "stores", "modules", "series", "maintenance")
_KEYS = {
    kind: (*keywords, "data") + ("chain", "time_unit") * (kind != "node")
    for kind, keywords in KEYWORDS.items()
}
_FLAGS = ("directed", "controllable")


def read(path: Path, availability: float | None) -> Network:
    """Read a network, refusing whatever this version does not understand."""
    return _network(_document(files.read_text(path), path), path, availability)


def _document(text: str, path: Path) -> dict[str, Any]:
    try:
        document: dict[str, Any] = json.loads(
            text, object_pairs_hook=_object, parse_constant=_refuse_constant, parse_float=_float
        )
        if isinstance(document, dict):
            for kind, plural in PLURAL.items():
                if plain := _plain_batch(kind, document.get(plural), f"{path} {plural}"):
                    document[plural] = [plain]
        require_shallow(document)
        _check_document(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} line {error.lineno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: {files.TOO_DEEP}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None
    return document


def _network(document: dict[str, Any], path: Path, availability: float | None) -> Network:
    net = Network()
    try:
        net.base_mva = document.get("base_mva", net.base_mva)
        net.data = data_in(document.get("data", {}))
    except (InputError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None
    parts: list[Part | Batch] = []
    for kind, plural in PLURAL.items():
        for position, entry in enumerate(document.get(plural, ())):
            place = f"{path} {plural}[{position}]"
            parts.append(entry if isinstance(entry, Batch) else _part(kind, entry, place))
    build(parts, availability, net)
    listed = sum(len(x.places) if isinstance(x, Batch) else 1 for x in parts if x.kind == "node")
    if len(net.nodes) > listed:  # a file that netrel wrote lists them all
        slips.warn_of_twins(net, path)
    json_storage.add(net, document.get("stores", ()), str(path))
    for position, entry in enumerate(document.get("modules", ())):
        try:
            net.add_module(module_in(entry))
        except (InputError, OverflowError) as error:
            raise InputError(f"{path} modules[{position}]: {error}") from None
    json_series.add(net, document, str(path))
    net.name, net.description = (document.get(key, "") for key in _TITLES)
    return net


def write(net: Network, path: Path) -> None:
    """Write a network with one part a line, so that two files compare well."""
    head = {"format": FORMAT, "version": VERSION}
    head |= {key: str(getattr(net, key)) for key in _TITLES if getattr(net, key)}
    if net.base_mva != Network().base_mva:
        head["base_mva"] = net.base_mva
    if net.data:
        head["data"] = data_out(net.data)
    if net.time_axis is not None:
        head["time"] = json_series.axis_out(net.time_axis)
    members = [f'  "{key}": {_dumped(value)}' for key, value in head.items()]
    lists = {plural: [*map(_part_out, keywords_of(net, kind))] for kind, plural in PLURAL.items()}
    lists |= json_storage.lists_out(net)
    if net.modules:
        lists["modules"] = [*map(module_out, net.modules)]
    lists |= json_series.lists_out(net)
    for plural, entries in lists.items():
        lines = ",\n".join(f"    {_dumped(entry)}" for entry in entries)
        members.append(f'  "{plural}": [\n{lines}\n  ]' if entries else f'  "{plural}": []')
    text = "{\n" + ",\n".join(members) + "\n}\n"
    if net.series:
        files.require_readable(len(text), files.MAX_BYTES, "bytes", path)
    files.write_text(path, text)


def _part_out(keywords: dict[str, Any]) -> dict[str, Any]:
    def converted(key: str, value: Any) -> object:
        if key == "chain":
            return chain_out(value)
        if key == "data":
            return data_out(value)
        if key in ("capacity", "amount") and "chain" in keywords:
            return pairs_out(value)
        return name_out(value) if key in NAMES else value_out(value)

    return {key: converted(key, value) for key, value in keywords.items()}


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
    require_known(document, ("format", "version", "base_mva", "data", "time", *_TITLES, *_LISTS))
    for keys, expected, word in ((_TITLES, str, "text"), (_LISTS, list, "a list")):
        for key in keys:
            if key in document and not isinstance(document[key], expected):
                raise InputError(f"{key!r} must be {word}")


def _plain_batch(kind: str, entries: Any, place: str) -> Batch | None:
    """Return the entries as columns, if no value needs converting. That is far faster to build."""
    if not isinstance(entries, list) or set(map(type, entries)) != {dict}:
        return None
    columns = {}
    for key in dict.fromkeys(chain.from_iterable(entries)):
        columns[key] = [entry.get(key) for entry in entries]
        plain = {str, int} if key in NAMES else {bool} if key in _FLAGS else {int, float}
        if key not in KEYWORDS[kind] or not set(map(type, columns[key])) <= {*plain, type(None)}:
            return None
    return Batch(kind, [f"{place}[{n}]" for n in range(len(entries))], columns) if columns else None


def _part(kind: str, entry: object, place: str) -> Part:
    try:
        if not isinstance(entry, dict):
            raise InputError(f"a {kind} is an object with keys such as 'name', not {entry!r}")
        require_known(entry, _KEYS[kind])
        stated = {key: value for key, value in entry.items() if value is not None}
        keywords = {key: _value_in(key, value, "chain" in stated) for key, value in stated.items()}
    except (InputError, OverflowError) as error:
        raise InputError(f"{place}: {error}") from None
    return Part(kind, place, keywords)


def _value_in(key: str, value: object, has_chain: bool) -> object:
    if key in NAMES:
        return name_in(value)
    if key in (*_FLAGS, "time_unit"):
        return value
    if key == "data":
        return data_in(value)
    if key == "chain":
        return chain_in(value)
    if has_chain and key in ("capacity", "amount"):
        return pairs_in(value)
    if key not in ("capacity", "amount") or not isinstance(value, list):
        return number_in(key, value)
    distribution = {}
    for pair in value:
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"{key} holds {pair!r}; a distribution lists [amount, probability]")
        if (amount := number_in(key, pair[0])) in distribution:
            raise InputError(f"{key} {amount} stands twice in the distribution; merge the two")
        distribution[amount] = number_in(key, pair[1])
    return distribution


def _dumped(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"key {key!r} stands twice in one object; keep one")
    return found


@lru_cache(maxsize=1024)
def _float(text: str) -> float:
    return value if math.isfinite(value := float(text)) else _refuse_constant(text)


def _refuse_constant(text: str) -> NoReturn:
    raise InputError(f'{text} is not a JSON number; give a number, or "inf" for no limit')
