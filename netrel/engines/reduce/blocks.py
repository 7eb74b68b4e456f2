"""Reductions at cut nodes. Blocks leave the graph from the leaves of the block tree inwards.

A block whose needs are fixed becomes a problem of its own. Any other block of a flow problem is
replaced by its margin, a random injection at its cut node (Shogan's block modules, chapter 5 of Wu
et al., 1979). The small blocks go first, so that the largest stays as the core.
"""

import heapq
from collections import Counter
from itertools import chain

from netrel.engines.reduce.modules import ModuleSolver, fold
from netrel.engines.reduce.workspace import Workspace
from netrel.graph.blocks import nodes_of_blocks
from netrel.problem.statement import Edge, Problem
from netrel.problem.variables import UNLIMITED, Level, Variable, constant


def peel_blocks(space: Workspace, solver: ModuleSolver) -> list[Problem]:
    """Remove every leaf block that can go, and return the problems that were split off."""
    blocks = nodes_of_blocks(space.around)
    if len(blocks) < 2:
        return []
    # The block tree: once one cut node or one block is left in a sum, the sum names it.
    block_count = dict(Counter(chain.from_iterable(blocks)))
    block_sum = {node: 0 for node, count in block_count.items() if count > 1}
    cut_count, cut_sum = [0] * len(blocks), [0] * len(blocks)
    for index, nodes in enumerate(blocks):
        for node in nodes:
            if node in block_sum:
                block_sum[node] += index
                cut_count[index] += 1
                cut_sum[index] += node
    leaves: list[tuple[int, int, _Leaf]] = []
    split_off: list[Problem] = []

    def offer(index: int) -> None:
        if cut_count[index] == 1:
            leaf = _Leaf(space, blocks[index], cut_sum[index])
            heapq.heappush(leaves, (0 if leaf.stands_alone() else leaf.size(), index, leaf))

    for index in range(len(blocks)):
        offer(index)
    while leaves:
        _, index, leaf = heapq.heappop(leaves)
        if cut_count[index] != 1 or not leaf.leave(solver, split_off):
            continue
        block_count[leaf.cut] -= 1
        block_sum[leaf.cut] -= index
        if block_count[leaf.cut] == 1:
            parent = block_sum[leaf.cut]
            cut_count[parent] -= 1
            cut_sum[parent] -= leaf.cut
            offer(parent)
    return split_off


class _Leaf:
    """A block that meets the rest of the graph in one node, `cut`.

    Its `draw` is the sum of its injections if all are fixed demands, and otherwise None.
    """

    def __init__(self, space: Workspace, nodes: list[int], cut: int) -> None:
        self.space, self.inner, self.cut = space, nodes, cut
        nodes.remove(cut)
        self.injections: list[Variable] = []
        for node in nodes:
            self.injections += space.injections.get(node, ())
        self.draw: Level | None = 0
        for injection in self.injections:
            if injection.levels[-1] >= 0 or len(injection.sound_levels) != 1:
                self.draw = None
                break
            self.draw += injection.levels[-1]

    def size(self) -> int:
        """Return the number of pairs of neighbours in the block."""
        near = [self.space.around[node] for node in self.inner]
        return sum(len(others) + (self.cut in others) for others in near) // 2

    def stands_alone(self) -> bool:
        """Whether all that the rest needs to know of the block is that it works."""
        return self.draw is not None or self._hangs_on_source()

    def leave(self, solver: ModuleSolver, split_off: list[Problem]) -> bool:
        """Take the block out of the graph, if that is possible, and return whether it was."""
        space = self.space
        if not self.injections and all(map(space.is_plain, self.inner)):
            for node in self.inner:
                space.drop(node)
            return True
        if space.probe in self.inner:
            return False
        part = space.extract(self.inner, (self.cut,))
        if part.terminals is not None:
            if len(part.terminals) == len(space.terminals):
                return False  # it is the rest that is irrelevant
            holds_root = space.root in self.inner
            part.terminals.insert(len(part.terminals) if holds_root else 0, 0)
            self._remove()
            space.make_terminal(self.cut, root=holds_root)
        elif self.stands_alone():
            part.inject(0, constant(UNLIMITED))
            self._remove()
            if self.draw and not self._hangs_on_source():
                space.inject(self.cut, constant(self.draw))
        else:
            return self._fold(part, solver)
        space.counts["independent blocks"] += 1
        split_off.append(part)
        return True

    def _fold(self, part: Problem, solver: ModuleSolver) -> bool:
        levels = [level for injection in self.injections for level in injection.sound_levels]
        if self.cut in self.space.switches and min(levels) < 0 < max(levels):
            return False  # the block may serve itself through the cut node, which can fail
        part.probe = 0
        if self.space.probe is None:  # a margin beyond what the rest can use is of no interest
            most_given, most_taken = self._exchange_limits()
            part.probe = part.new_node()
            part.edges.append(Edge(0, part.probe, True, constant(most_given)))
            part.edges.append(Edge(part.probe, 0, True, constant(most_taken)))
        margin = fold(part, solver, self.space.tape)
        if margin is None:
            return False
        self.space.counts["block modules"] += 1
        self._remove()
        self.space.inject(self.cut, margin)
        return True

    def _exchange_limits(self) -> tuple[Level, Level]:
        """Return the most that the rest can ask of the block, and the most that it can give."""
        balance = self.space.balance
        for injection in self.injections:
            balance.count(injection, -1)
        limits = balance.peak_demand, balance.peak_supply
        for injection in self.injections:
            balance.count(injection, 1)
        return limits

    def _hangs_on_source(self) -> bool:
        if self.cut in self.space.switches or self.cut not in self.space.injections:
            return False
        return any(y.sound_levels == [UNLIMITED] for y in self.space.injections[self.cut])

    def _remove(self) -> None:
        for node in self.inner:
            self.space.remove(node)
