"""The array form of a graph, as the compiled kernels read it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netrel.runtime.arrays import Integers, by_reference


@by_reference
class Graph(NamedTuple):
    """Arc a has the halves 2a (tail to head) and 2a + 1 (back), so `half ^ 1` is the reverse.

    The halves that leave node v are `leaving[first[v]:first[v + 1]]`.
    """

    first: Integers
    leaving: Integers
    head: Integers


def build_graph(node_count: int, ends: Sequence[tuple[int, int]]) -> Graph:
    """Return the graph whose arc a runs from `ends[a][0]` to `ends[a][1]`."""
    pairs = np.array(ends, dtype=np.int64).reshape(-1, 2)
    tails = pairs.ravel()
    first = np.zeros(node_count + 1, dtype=np.int64)
    np.cumsum(np.bincount(tails, minlength=node_count), out=first[1:])
    leaving = np.argsort(tails, kind="stable").astype(np.int64)
    return Graph(first, leaving, pairs[:, ::-1].flatten())
