"""The names of components and nodes, which may be any hashable, in a form fit for JSON."""

from collections.abc import Callable, Collection, Hashable
from numbers import Integral


def json_name(name: object) -> object:
    """Return a name as a JSON value. A tuple becomes a list, as in netrel's own files."""
    if isinstance(name, tuple):
        return [json_name(part) for part in name]
    if isinstance(name, Integral) and not isinstance(name, int):
        return int(name)
    return name if name is None or isinstance(name, str | int | float) else str(name)


def key_maker(names: Collection[Hashable]) -> Callable[[Hashable], str]:
    """Return what turns each of these names into a JSON key, so that 1 and "1" stay apart."""
    return str if len(set(map(str, names))) == len(names) else repr
