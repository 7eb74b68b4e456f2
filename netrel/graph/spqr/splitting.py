"""The path search, which cuts a simple biconnected graph at its separation pairs."""

from typing import NamedTuple

import numpy as np

from netrel.graph.blocks import Neighbours
from netrel.graph.spqr.palm import PalmTree, palm_tree

# A candidate (highest, a, b) stands for a pair {a, b} that may cut off the nodes a .. highest.
# This one marks where the candidates of a path begin.
_MARK = (-1, -1, -1)


class Split(NamedTuple):
    """The edges of each split component, and the ends of the given edges and then the virtual ones.

    A split component is a triple bond, a triangle or a simple 3-connected graph. The last holds the
    root. Each other one ends with the virtual edge that stands for it in a later one.
    """

    pieces: list[list[int]]
    tail: list[int]
    head: list[int]


def split_components(neighbours: Neighbours, root: int) -> Split:
    """Split a simple biconnected graph that has at least three nodes."""
    tree = palm_tree(neighbours, root)
    search = _PathSearch(tree)
    search.run(tree.tour.tolist())
    original = tree.original.tolist()
    tail, head = ([original[node] for node in ends] for ends in (search.tail, search.head))
    return Split(search.pieces, tail, head)


class _PathSearch:
    """The graph that remains while pieces are cut off and virtual edges take their place."""

    def __init__(self, tree: PalmTree) -> None:
        tail, head, count = tree.tail, tree.head, len(tree.size)
        self.size: list[int] = tree.size.tolist()
        self.low1: list[int] = tree.low1.tolist()
        self.low2: list[int] = tree.low2.tolist()
        self.tail: list[int] = tail.tolist()
        self.head: list[int] = head.tolist()
        self.starts_path: list[bool] = tree.starts_path.tolist()
        self.is_last: list[bool] = np.append(tail[:-1] != tail[1:], True).tolist()
        self.present = [True] * len(tail)

        arcs = np.flatnonzero(tail < head)
        arcs = arcs[np.argsort(head[arcs])]
        self.arc_into: list[int] = [-1, *arcs.tolist()]
        self.parent: list[int] = [0, *tail[arcs].tolist()]
        self.child_count: list[int] = np.bincount(tail[arcs], minlength=count).tolist()
        self.degree: list[int] = np.bincount(np.append(tail, head)).tolist()

        # The fronds into each node form a linked list, in the order of the visit, that ends in -1.
        fronds = tree.tour[tree.tour >= 0]
        fronds = fronds[tail[fronds] > head[fronds]]
        first_frond, next_frond = [-1] * count, [-1] * len(tail)
        for frond, node in zip(fronds[::-1].tolist(), head[fronds[::-1]].tolist(), strict=True):
            next_frond[frond], first_frond[node] = first_frond[node], frond
        self.first_frond, self.next_frond = first_frond, next_frond
        # A virtual frond inherits the place in that list of a frond that it stands for. Listing
        # it only when it is the highest would lose it once the higher ones are cut off.
        self.listed_as: dict[int, int] = {}
        self.replaced_by: dict[int, int] = {}
        self.visited: list[int] = []
        self.candidates = [_MARK]
        self.pieces: list[list[int]] = []

    def run(self, tour: list[int]) -> None:
        for edge in tour:
            if edge < 0:
                self._back_up(~edge)
            elif (other := self.head[edge]) < (node := self.tail[edge]):
                if self.starts_path[edge]:
                    self._propose(node, other, node)
                self.visited.append(edge)
            elif self.starts_path[edge]:
                self._propose(other + self.size[other] - 1, self.low1[other], node)
                self.candidates.append(_MARK)
        self.pieces.append(self.visited)

    def _propose(self, highest: int, a: int, b: int) -> None:
        """Add the candidate of a new path, which absorbs those that the path jumps over."""
        while self.candidates[-1][1] > a:
            absorbed, _, b = self.candidates.pop()
            highest = max(highest, absorbed)
        self.candidates.append((highest, a, b))

    def _back_up(self, arc: int) -> None:
        """Cut off what can be cut off on the way back over a tree arc."""
        candidates, node, child = self.candidates, self.tail[arc], self.head[arc]
        self.visited.append(self.arc_into[child])
        if node != 0 and (candidates[-1][1] == node or self.degree[child] == 2):
            child = self._cut_stretches(node, child)
        if self.low1[child] < node <= self.low2[child] and (
            self.parent[node] != 0 or not self.is_last[arc]
        ):
            self._cut_subtree(node, child)
        if self.starts_path[arc]:
            while candidates.pop() is not _MARK:
                pass
        while candidates[-1] is not _MARK:
            highest, a, b = candidates[-1]
            if node in (a, b) or self._high_point(node) <= highest:
                break
            candidates.pop()

    def _cut_stretches(self, node: int, child: int) -> int:
        """Cut off what lies between `node` and a descendant (type 2). Return the new child."""
        while True:
            highest, a, b = self.candidates[-1]
            if a == node and self.parent[b] == node:
                self.candidates.pop()
                continue
            if self.degree[child] == 2 and self.child_count[child]:
                piece = [self._take(), self._take()]
                child = self.head[piece[1]]
                twins = [self._take()] if self._last_joins(node, child) else []
            elif a == node:
                self.candidates.pop()
                child = b
                piece, twins = self._take_stretch(highest, a, b)
            else:
                return child
            virtual = self._close(piece, node, child)
            if twins:
                virtual = self._close([*twins, virtual], node, child)
            self._insert(virtual)
            self.visited.append(virtual)

    def _take_stretch(self, highest: int, a: int, b: int) -> tuple[list[int], list[int]]:
        """Take the edges within a .. highest, and apart from them those that join a and b."""
        piece: list[int] = []
        twins: list[int] = []
        while self.visited:
            edge = self.visited[-1]
            if not (a <= self.tail[edge] <= highest and a <= self.head[edge] <= highest):
                break
            (twins if self._last_joins(a, b) else piece).append(self._take())
        return piece, twins

    def _cut_subtree(self, node: int, child: int) -> None:
        """Cut off a subtree that hangs on `node` and one ancestor only (type 1)."""
        low, end = self.low1[child], child + self.size[child]
        piece = []
        while self.visited:
            edge = self.visited[-1]
            if not (child <= self.tail[edge] < end or child <= self.head[edge] < end):
                break
            piece.append(self._take())
        frond = next(edge for edge in piece if self.head[edge] == low)
        virtual = self._close(piece, node, low)
        if self._last_joins(node, low):
            frond = self._take()
            virtual = self._close([frond, virtual], node, low)
        if low == self.parent[node]:
            arc = self.arc_into[node]
            self._remove(arc)
            self._insert(self._close([arc, virtual], low, node))
            return
        self.listed_as[virtual] = self.listed_as.get(frond, frond)
        self.replaced_by[self.listed_as[virtual]] = virtual
        self._insert(virtual)
        self.visited.append(virtual)

    def _high_point(self, node: int) -> int:
        """Return the tail of the first visited frond into `node` that remains, or -1."""
        frond = self.first_frond[node]
        while frond >= 0 and not self.present[self.replaced_by.get(frond, frond)]:
            frond = self.first_frond[node] = self.next_frond[frond]
        return self.tail[frond] if frond >= 0 else -1

    def _last_joins(self, u: int, v: int) -> bool:
        if not self.visited:
            return False
        edge = self.visited[-1]
        return (self.tail[edge], self.head[edge]) in ((u, v), (v, u))

    def _close(self, piece: list[int], tail: int, head: int) -> int:
        """Finish a piece with a new virtual edge, and return that edge."""
        virtual = len(self.tail)
        self.tail.append(tail)
        self.head.append(head)
        self.present.append(False)
        piece.append(virtual)
        self.pieces.append(piece)
        return virtual

    def _take(self) -> int:
        edge = self.visited.pop()
        self._remove(edge)
        return edge

    def _insert(self, edge: int) -> None:
        tail, head = self.tail[edge], self.head[edge]
        self.present[edge] = True
        self.degree[tail] += 1
        self.degree[head] += 1
        if tail < head:
            self.child_count[tail] += 1
            self.parent[head], self.arc_into[head] = tail, edge

    def _remove(self, edge: int) -> None:
        tail, head = self.tail[edge], self.head[edge]
        self.present[edge] = False
        self.degree[tail] -= 1
        self.degree[head] -= 1
        if tail < head:
            self.child_count[tail] -= 1
