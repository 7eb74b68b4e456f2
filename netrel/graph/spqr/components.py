"""From a multigraph to its unique triconnected components: bundle, split and merge."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from netrel.graph.blocks import neighbours_of
from netrel.graph.spqr.splitting import Split, split_components

Kind = Literal["series", "parallel", "rigid"]

_MOST_REMEMBERED_EDGES = 32
"""Small blocks come in few shapes, and the search costs them more to set up than to run."""


class Part(NamedTuple):
    """A cycle, a bundle between two nodes, or a simple 3-connected graph. Edges are in no order."""

    kind: Kind
    edges: list[int]


class Triconnected(NamedTuple):
    """The parts, and the ends of the given edges followed by those of the virtual edges.

    A given edge lies in one part. A virtual edge lies in two, and is an edge of the SPQR tree.
    """

    parts: list[Part]
    ends: list[tuple[int, int]]


def triconnected_components(node_count: int, ends: Sequence[tuple[int, int]]) -> Triconnected:
    """Decompose a biconnected multigraph without self-loops on the nodes 0 .. node_count - 1.

    A graph of two nodes is one parallel part, even if it has only one or two edges.

    >>> found = triconnected_components(4, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)])
    >>> sorted(part.kind for part in found.parts), len(found.ends)
    (['parallel', 'series', 'series'], 7)
    """
    all_ends = [(u, v) for u, v in ends]
    if not all_ends or any(u == v for u, v in all_ends):
        raise ValueError("the graph has a self-loop or no edge; split it into its blocks first")
    if node_count == 2:
        return Triconnected([Part("parallel", list(range(len(ends))))], all_ends)
    simple, pieces = _bundle(all_ends)
    search = _remembered_split if len(simple) <= _MOST_REMEMBERED_EDGES else _split
    split = search(node_count, tuple(simple))
    split_ends = list(zip(split.tail, split.head, strict=True))
    index = [simple[(u, v) if u < v else (v, u)] for u, v in split_ends[: len(simple)]]
    for pair in split_ends[len(simple) :]:
        index.append(len(all_ends))
        all_ends.append(pair)
    for piece in split.pieces:
        edges = [index[edge] for edge in piece]
        pieces.append(Part(_kind(edges, all_ends), edges))
    return _merge(pieces, all_ends, len(ends))


def _split(node_count: int, pairs: tuple[tuple[int, int], ...]) -> Split:
    return split_components(neighbours_of(node_count, pairs), 0)


_remembered_split = lru_cache(maxsize=512)(_split)


def _bundle(ends: list[tuple[int, int]]) -> tuple[dict[tuple[int, int], int], list[Part]]:
    """Append a virtual edge for each set of parallel edges. Return the simple graph and bundles."""
    between: dict[tuple[int, int], list[int]] = {}
    for edge, (u, v) in enumerate(ends):
        between.setdefault((u, v) if u < v else (v, u), []).append(edge)
    simple, bundles = {}, []
    for pair, edges in between.items():
        if len(edges) > 1:
            edges.append(len(ends))
            ends.append(pair)
            bundles.append(Part("parallel", edges))
        simple[pair] = edges[-1]
    return simple, bundles


def _kind(edges: list[int], ends: list[tuple[int, int]]) -> Kind:
    node_count = len({node for edge in edges for node in ends[edge]})
    if node_count == 2:
        return "parallel"
    return "series" if node_count == len(edges) else "rigid"


def _merge(pieces: list[Part], ends: list[tuple[int, int]], real_count: int) -> Triconnected:
    """Join neighbouring cycles and neighbouring bundles, and renumber the virtual edges left."""
    owner_sum = [0] * len(ends)  # less one owner of a virtual edge, this gives the other
    for index, piece in enumerate(pieces):
        for edge in piece.edges:
            owner_sum[edge] += index
    result = Triconnected([], ends[:real_count])
    renumbered: dict[int, int] = {}
    merged = [False] * len(pieces)
    for first, (kind, _) in enumerate(pieces):
        if merged[first]:
            continue
        edges, waiting = [], [first]
        while waiting:
            index = waiting.pop()
            merged[index] = True
            for edge in pieces[index].edges:
                other = owner_sum[edge] - index
                if edge < real_count:
                    edges.append(edge)
                elif kind == "rigid" or pieces[other].kind != kind:
                    if edge not in renumbered:
                        renumbered[edge] = len(result.ends)
                        result.ends.append(ends[edge])
                    edges.append(renumbered[edge])
                elif not merged[other]:
                    waiting.append(other)
        result.parts.append(Part(kind, edges))
    return result
