"""The path search, which cuts a simple biconnected graph at its separation pairs."""

from collections.abc import Sequence

from netrel.graph.spqr.palm import PalmTree, palm_tree

# A candidate (highest, a, b) stands for a pair {a, b} that may cut off the nodes a .. highest.
# This one marks where the candidates of a path begin.
_MARK = (-1, -1, -1)


def split_components(
    node_count: int, ends: Sequence[tuple[int, int]]
) -> tuple[list[list[int]], list[tuple[int, int]]]:
    """Return the edges of each split component, and the ends of the virtual edges.

    A split component is a triple bond, a triangle or a simple 3-connected graph. The virtual edges
    are numbered on from the given ones.
    """
    tree = palm_tree(node_count, ends)
    search = _PathSearch(tree)
    search.run()
    virtual = zip(search.tail[len(ends) :], search.head[len(ends) :], strict=True)
    return search.pieces, [(tree.original[u], tree.original[v]) for u, v in virtual]


class _PathSearch:
    """The graph that remains while pieces are cut off and virtual edges take their place."""

    def __init__(self, tree: PalmTree) -> None:
        count = len(tree.parent)
        self.tree = tree
        self.tail, self.head = list(tree.tail), list(tree.head)
        self.parent = list(tree.parent)
        self.fronds_into = [list(fronds) for fronds in tree.fronds_into]
        self.present = [False] * len(self.tail)
        self.degree, self.child_count, self.arc_into = [0] * count, [0] * count, [-1] * count
        # A virtual frond inherits the place in `fronds_into` of a frond that it stands for. Listing
        # it only when it is the highest would lose it once the higher ones are cut off.
        self.listed_as: dict[int, int] = {}
        self.replaced_by: dict[int, int] = {}
        self.visited: list[int] = []
        self.candidates = [_MARK]
        self.pieces: list[list[int]] = []
        for edge in range(len(self.tail)):
            self._insert(edge)

    def run(self) -> None:
        tree = self.tree
        done = [0] * len(tree.parent)
        path = [0]
        while True:
            node = path[-1]
            if done[node] == len(tree.leaving[node]):
                path.pop()
                if not path:
                    break
                above = path[-1]
                edges = tree.leaving[above]
                self._back_up(edges[done[above] - 1], is_last=done[above] == len(edges))
                continue
            edge = tree.leaving[node][done[node]]
            done[node] += 1
            other = tree.head[edge]
            if other > node:
                if tree.starts_path[edge]:
                    self._propose(other + tree.size[other] - 1, tree.low1[other], node)
                    self.candidates.append(_MARK)
                path.append(other)
            else:
                if tree.starts_path[edge]:
                    self._propose(node, other, node)
                self.visited.append(edge)
        self.pieces.append(self.visited)

    def _propose(self, highest: int, a: int, b: int) -> None:
        """Add the candidate of a new path, which absorbs those that the path jumps over."""
        while self.candidates[-1][1] > a:
            absorbed, _, b = self.candidates.pop()
            highest = max(highest, absorbed)
        self.candidates.append((highest, a, b))

    def _back_up(self, arc: int, *, is_last: bool) -> None:
        """Cut off what can be cut off on the way back over a tree arc."""
        tree, candidates = self.tree, self.candidates
        node, child = tree.tail[arc], tree.head[arc]
        self.visited.append(self.arc_into[child])
        if node != 0:
            child = self._cut_stretches(node, child)
        if tree.low1[child] < node <= tree.low2[child] and (self.parent[node] != 0 or not is_last):
            self._cut_subtree(node, child)
        if tree.starts_path[arc]:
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
        low, end = self.tree.low1[child], child + self.tree.size[child]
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
        fronds = self.fronds_into[node]
        while fronds and not self.present[self.replaced_by.get(fronds[-1], fronds[-1])]:
            fronds.pop()
        return self.tail[fronds[-1]] if fronds else -1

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
