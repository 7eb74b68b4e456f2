"""The names of components and nodes, which may be any hashable, in a form fit for JSON."""

from collections.abc import Callable, Collection, Hashable


def json_name(name: Hashable) -> str | int:
    """Return a name as a JSON value."""
    return name if isinstance(name, str | int) else str(name)


def key_maker(names: Collection[Hashable]) -> Callable[[Hashable], str]:
    """Return what turns each of these names into a JSON key, so that 1 and "1" stay apart."""
    return str if len(set(map(str, names))) == len(names) else repr
