"""Orders of the elements that tend to keep a family's diagrams small."""

from collections.abc import Iterator

import numpy as np

from netrel.families.diagram import Diagram
from netrel.families.limits import Array
from netrel.families.masks import members, orders_of, unpacked

_FEW_ELEMENTS = 12
_MOST_CORRELATED = 1500
_SAMPLE_CELLS = 4_000_000
_MOST_MEMBERS = 200_000


def candidate_orders(masks: Array, width: int) -> Iterator[Array]:
    """Yield the given order and, for many elements, some that keep related ones together."""
    yield np.arange(width)
    if width <= _FEW_ELEMENTS or len(masks) < 2:
        return
    if width <= _MOST_CORRELATED:
        yield _by_correlation(masks, width)
    if orders_of(masks).sum() <= _MOST_MEMBERS:
        yield _by_bandwidth(masks, width)


def span(zdd: Diagram) -> int:
    """Return the sum over the levels of the subfamilies that are open there.

    It foretells the size of the union's BDD better than the number of nodes, which for disjoint
    sets is the same in every order.
    """
    opened = zdd.level.copy()
    for children in (zdd.low, zdd.high):
        np.minimum.at(opened, children[2:], zdd.level[2:] - 1)
    return int((zdd.level[2:] - opened[2:]).sum(dtype=np.int64))


def _by_correlation(masks: Array, width: int) -> Array:
    """Take next the element most tied to those taken, by going with them or by excluding them."""
    most = _SAMPLE_CELLS // width
    if len(masks) > most:
        masks = masks[np.random.default_rng(0).choice(len(masks), most, replace=False)]
    table = unpacked(masks)[:, :width].astype(float)
    table -= table.mean(axis=0)
    table /= np.maximum(np.linalg.norm(table, axis=0), 1e-9)
    ties = np.round(table.T @ table, 9) ** 2
    np.fill_diagonal(ties, 0)
    totals = np.maximum(ties.sum(axis=1), 1e-12)
    share, order = -1e-9 * totals, []
    for _ in range(width):
        order.append(int(share.argmax()))
        share += ties[order[-1]] / totals
        share[order[-1]] = -np.inf
    return np.array(order)


def _by_bandwidth(masks: Array, width: int) -> Array:
    """Return the reverse Cuthill-McKee order of the graph that joins sets to their elements."""
    from scipy.sparse import csgraph, csr_array

    columns = members(masks)
    rows = width + np.repeat(np.arange(len(masks), dtype=np.int32), orders_of(masks))
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(width + len(masks),) * 2)
    order: Array = csgraph.reverse_cuthill_mckee(graph)
    return order[order < width].astype(np.int64)
