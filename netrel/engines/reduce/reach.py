"""Reductions by reachability: drop what no supply reaches, and what leads to no demand."""

from collections.abc import Iterable, Mapping

from netrel.engines.reduce.workspace import Workspace
from netrel.problem.statement import Edge
from netrel.problem.variables import FATAL, constant


def reached(
    around: Mapping[int, Mapping[int, list[Edge]]],
    starts: Iterable[int],
    *,
    backwards: bool = False,
) -> set[int]:
    """Return the nodes to which a path leads from `starts`, or from which one leads to them."""
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        node = waiting.pop()
        for other, edges in around[node].items():
            if other in seen:
                continue
            start = other if backwards else node
            for edge in edges:
                if not edge.directed or edge.tail == start:
                    seen.add(other)
                    waiting.append(other)
                    break
    return seen


def prune(space: Workspace) -> None:
    """Remove the edges that lie on no path from a source to a sink."""
    if space.pruned_at != space.counts.total():
        _prune(space)
        space.pruned_at = space.counts.total()


def _prune(space: Workspace) -> None:
    if space.is_flow:
        injections = [(node, y) for node, group in space.injections.items() for y in group]
        sources = [node for node, injection in injections if injection.levels[-1] > 0]
        sinks = [node for node, injection in injections if injection.sound_levels[0] < 0]
        if space.probe is not None:
            sources += [space.probe] * bool(sinks)
            sinks.append(space.probe)
    else:
        sources = [node for node in space.terminals if node == space.root]
        sinks = [node for node in space.terminals if node != space.root]
    if space.is_undirected and sources and sinks and len(components(space)) == 1:
        return
    supplied = _reached_in(space, sources)
    if not space.is_flow and not (sinks and supplied.issuperset(sinks)):
        if sinks:
            space.series_elements.append(constant(FATAL))
        space.terminals.clear()
        supplied.clear()
    useful = supplied & _reached_in(space, sinks, backwards=True)
    if len(useful) == len(space.around):
        return
    for node in [node for node in space.around if node not in useful]:
        for other in list(space.around[node]):
            edges = space.take(node, other)
            space.counts["irrelevant links"] += len(edges)
            space.discard(edge.capacity for edge in edges)


def components(space: Workspace) -> list[list[int]]:
    """Return the nodes of each connected component, whatever the directions."""
    seen: set[int] = set()
    return [_spread(space, [start], seen) for start in space.around if start not in seen]


def _reached_in(space: Workspace, starts: list[int], *, backwards: bool = False) -> set[int]:
    """Return what `reached` does, without a look at the edges if none is directed."""
    if not space.is_undirected:
        return reached(space.around, starts, backwards=backwards)
    seen: set[int] = set()
    _spread(space, starts, seen)
    return seen


def _spread(space: Workspace, starts: list[int], seen: set[int]) -> list[int]:
    """Return `starts` and the new nodes connected to them, breadth first. All become `seen`."""
    nodes = list(starts)
    seen.update(starts)
    for node in nodes:
        for other in space.around[node]:
            if other not in seen:
                seen.add(other)
                nodes.append(other)
    return nodes
