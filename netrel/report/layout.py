"""Where to draw the nodes of a network, and which links would lie on each other."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable

import igraph
import numpy as np
from numpy.typing import NDArray

from netrel.model.components import Link
from netrel.model.network import Network

_Points = NDArray[np.float64]

_MOST_RELAXED = 1200
"""Kamada and Kawai's springs join every pair of nodes, so a larger piece keeps its sketch."""

_PIVOTS = 40
_JITTER = 0.15
_STEPS_PER_NODE = 60


def positions(net: Network) -> dict[Hashable, tuple[float, float]]:
    """Return a place in the unit square for each node, the same on every call.

    Both axes have one scale, and the drawing is centred. The pieces of a disconnected network lie
    side by side. No global random state is read or changed.

    >>> net = Network()
    >>> _ = net.add_node("alone")
    >>> positions(net)
    {'alone': (0.5, 0.5)}
    """
    if not net.nodes:
        return {}
    index = {node: place for place, node in enumerate(net.nodes)}
    ends = [(index[link.source], index[link.target]) for link in net.links.values()]
    graph = igraph.Graph(n=len(index), edges=ends).simplify()
    pieces = sorted(graph.connected_components(), key=len, reverse=True)
    points = np.empty((len(index), 2))
    points[np.concatenate(pieces)] = _shelved([_drawn(graph, piece) for piece in pieces])
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    points = np.clip(points / (np.ptp(points, axis=0).max() or 1) + 0.5, 0, 1)
    return {node: (x, y) for node, (x, y) in zip(index, points.tolist(), strict=True)}


def bundles(links: Iterable[Link]) -> list[list[Link]]:
    """Return the links grouped by their two ends, whichever way they point."""
    by_ends = defaultdict(list)
    for link in links:
        by_ends[frozenset((link.source, link.target))].append(link)
    return list(by_ends.values())


def _drawn(whole: igraph.Graph, nodes: list[int]) -> _Points:
    """Return a connected piece lying on its long side, with links about 1 long."""
    if len(nodes) <= 2:
        return np.array([(place, 0.0) for place in range(len(nodes))])
    graph = whole.induced_subgraph(nodes)
    points = _levelled(_sketch(graph), graph)
    # Twins have the same distances to all others, and would lie on one spot.
    points += np.random.default_rng(0).normal(0, _JITTER, points.shape)
    if len(nodes) <= _MOST_RELAXED:
        # The springs' rest length is such that the diameter spans the root of the node count.
        start = points * math.sqrt(len(nodes)) / graph.diameter()
        steps = _STEPS_PER_NODE * len(nodes)
        points = np.array(graph.layout_kamada_kawai(seed=start.tolist(), maxiter=steps).coords)
    return _levelled(points, graph)


def _sketch(graph: igraph.Graph) -> _Points:
    """Return the centred squares of the distances to a few nodes that lie far apart."""
    rows = [np.array(graph.distances(0)[0], dtype=float)]
    while len(rows) < min(_PIVOTS, graph.vcount()):
        farthest = int(np.min(rows, axis=0).argmax())
        rows.append(np.array(graph.distances(farthest)[0], dtype=float))
    squares: _Points = np.square(rows).T
    squares -= squares.mean(axis=1, keepdims=True)
    return squares


def _levelled(points: _Points, graph: igraph.Graph) -> _Points:
    """Project on the two principal axes, and scale the mean link to 1."""
    centred = points - points.mean(axis=0)
    flat = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    flat *= np.where(flat[0] > 0, -1, 1)  # the sign of an axis is otherwise the library's choice
    sources, targets = np.array(graph.get_edgelist()).T
    scaled: _Points = flat / (np.linalg.norm(flat[sources] - flat[targets], axis=1).mean() or 1)
    return scaled


def _shelved(pieces: list[_Points]) -> _Points:
    """Set the pieces in rows, a link's length apart, to fill about a square."""
    sizes = np.array([np.ptp(piece, axis=0) + 1 for piece in pieces])
    width = max(sizes[:, 0].max(), 1.2 * math.sqrt(sizes.prod(axis=1).sum()))
    left = top = bottom = 0.0
    placed = []
    for piece, (across, down) in zip(pieces, sizes, strict=True):
        if left + across > width:
            left, top = 0.0, bottom
        placed.append(piece - piece.min(axis=0) + (left, top))
        left, bottom = left + across, max(bottom, top + down)
    return np.concatenate(placed)
