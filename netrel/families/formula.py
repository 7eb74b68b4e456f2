"""From a Boolean formula to its BDD, or to two BDDs that enclose it."""

from collections.abc import Sequence

import numpy as np

from netrel.families import diagram
from netrel.families import formula_kernels as kernels
from netrel.families.diagram import Diagram, empty_table, grown_table, refilled, with_terminals
from netrel.families.diagram_kernels import (
    DEPTH,
    FIRST,
    HIGH,
    KEPT,
    LEVEL,
    LOW,
    POSITION,
    SECOND,
    SIZE,
    Table,
    rehash,
)
from netrel.families.formula_kernels import DOWN, UNLIMITED, UP, Program
from netrel.families.limits import Array, Work, too_large
from netrel.runtime.compiled import sparing_numba

_LEAST_COLLECTED = 1 << 22
"""A smaller table grows without dropping its dead nodes."""

_STEPS_PER_MICROSECOND = 6


class Formula:
    """Conjunctions over `width` variables, which are in the order of their levels.

    An operand is an even number, or that plus 1 for its negation. 0 is false, 1 is true, and
    2 * (i + 1) is variable i.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.conjunctions: dict[tuple[int, int], int] = {}

    def both(self, one: int, other: int) -> int:
        """Return the operand for "one and other"."""
        if min(one, other) < 2:
            return max(one, other) if min(one, other) else 0
        fresh = 2 * (1 + self.width + len(self.conjunctions))
        return self.conjunctions.setdefault((one, other), fresh)

    def either(self, one: int, other: int) -> int:
        """Return the operand for "one or other"."""
        return self.both(one ^ 1, other ^ 1) ^ 1

    def at_least(self, needed: int, operands: Sequence[int]) -> int:
        """Return the operand for a vote. It is cheapest with the lowest variables first."""
        counts = [1] + [0] * needed
        for done, operand in enumerate(operands, 1):
            fewest = max(1, needed - len(operands) + done)
            for count in range(min(needed, done), fewest - 1, -1):
                counts[count] = self.either(counts[count], self.both(counts[count - 1], operand))
        return counts[needed]


class Construction:
    """One run of a formula's conjunctions, exact or truncated.

    With `costs`, which has each level's cost of being false and of being true, the run gives a
    diagram that implies the formula and one that it implies. Both are right for every state whose
    costs sum to no more than `allowance`.
    """

    def __init__(
        self, formula: Formula, root: int, costs: Array | None = None, allowance: int = 0
    ) -> None:
        width = formula.width
        operations = np.zeros((len(formula.conjunctions), 3), np.int64)
        operations[:, :2] = np.array(list(formula.conjunctions), np.int64).reshape(-1, 2)
        branch_costs = np.zeros((width, HIGH + 1), np.int64)
        self._roots = np.array([root])
        if costs is not None:
            operations, self._roots = _rounded_both_ways(operations, root, width)
            branch_costs[:, LOW:] = costs
        edges = np.zeros(1 + width + len(operations), np.int64)
        edges[1 : width + 1] = 2 * np.arange(2, width + 2)
        allowance = min(allowance, UNLIMITED - 1)
        self._program = Program(operations, edges, width + 1, branch_costs, allowance)
        self._small = len(operations) < diagram.INTERPRETED_STEPS // 32
        self._table = _table_of_variables(width, small=self._small)

    @property
    def progress(self) -> float:
        """The share of the conjunctions that are done."""
        return int(self._table.registers[POSITION]) / max(1, len(self._program.operations))

    def run(self) -> Work[list[Diagram]]:
        """Return the diagram, or the lower and the upper one. Raise if memory runs out."""
        registers, steps, steps_in_table = self._table.registers, 0, 0
        while registers[POSITION] < len(self._program.operations):
            capacity = len(self._table.nodes)
            if registers[SIZE] + registers[DEPTH] >= capacity:
                yield from self._make_room()
                steps_in_table = 0
            elif steps_in_table > 16 * capacity and capacity <= diagram.MOST_NODES // 8:
                # Many steps for few nodes mean that the cache forgets too much.
                self._table = yield from grown_table(self._table, small=self._small)
            # Short batches at first let a race between orders end early.
            batch = min(diagram.INTERPRETED_STEPS + steps // 4, diagram.STEPS)
            with sparing_numba(self._small):
                taken = kernels.conjoin(self._table, self._program, batch)
            steps, steps_in_table = steps + taken, steps_in_table + taken
            self._small = self._small and steps < diagram.INTERPRETED_STEPS
            if registers[POSITION] < len(self._program.operations):
                yield taken // _STEPS_PER_MICROSECOND
        edges = self._program.edges[self._roots >> 1] ^ (self._roots & 1)
        return [self._without_negations(edge) for edge in edges.tolist()]

    def _make_room(self) -> Work[None]:
        """Drop the nodes that no later operation needs, and grow if many are left."""
        table, program = self._table, self._program
        capacity = len(table.nodes)
        if capacity < min(_LEAST_COLLECTED, diagram.MOST_NODES):
            self._table = yield from grown_table(table, small=self._small)
            return
        waiting = program.operations[table.registers[POSITION] :, :2]
        needed = np.unique(np.r_[waiting.ravel(), self._roots] >> 1)
        frames = table.frames[: table.registers[DEPTH] + 1]
        with_low_branch = np.flatnonzero(frames[:-1, KEPT] >= 0)
        held: list[tuple[Array, Array | slice]] = [
            (program.edges, needed),
            (frames[:, FIRST], slice(None)),
            (frames[:, SECOND], slice(None)),
            (frames[:, KEPT], with_low_branch),
        ]
        marked = self._marked(np.concatenate([edges[where] for edges, where in held]))
        alive = marked[::2] | marked[1::2]
        numbers = np.cumsum(alive, dtype=np.int32) - 1
        if numbers[-1] + len(frames) > 0.75 * diagram.MOST_NODES:
            raise too_large("the decision diagram")
        yield capacity // 64
        nodes = np.compress(alive, table.nodes[: len(alive)], axis=0)
        held += [(nodes[:, LOW], slice(None)), (nodes[:, HIGH], slice(None))]
        for edges, where in held:
            old = edges[where]
            edges[where] = 2 * numbers[old >> 1] + (old & 1)
            yield len(old) // 128
        while capacity < min(3 * len(nodes), diagram.MOST_NODES):
            capacity *= 2
        # The old arrays are freed before the new ones are filled.
        self._table = table = table._replace(nodes=nodes, buckets=nodes, cache=nodes)
        self._table = yield from refilled(table, nodes, capacity, small=self._small)

    def _marked(self, edges: Array | int) -> Array:
        """Return for each edge whether it is a terminal, or one of `edges` leads to it."""
        marked = np.zeros(2 * self._table.registers[SIZE], bool)
        marked[:4] = marked[edges] = True
        with sparing_numba(self._small):
            for stop in range(len(marked), 4, -diagram.STEPS):
                kernels.mark_edges(self._table.nodes, marked, max(4, stop - diagram.STEPS), stop)
        return marked

    def _without_negations(self, root: int) -> Diagram:
        """Return the plain BDD of an edge, with a node for each edge that it leads to."""
        marked = self._marked(root)
        marked[2:4] = False  # node 1 of the table is not used
        edges = np.flatnonzero(marked)
        numbers = np.empty(len(marked), np.int32)
        numbers[edges] = np.arange(len(edges))
        nodes, negated = self._table.nodes.take(edges[2:] >> 1, axis=0), edges[2:] & 1
        low, high = numbers[nodes[:, LOW] ^ negated], numbers[nodes[:, HIGH] ^ negated]
        return with_terminals(nodes[:, LEVEL], low, high, root=int(numbers[root]))


def _table_of_variables(width: int, *, small: bool) -> Table:
    """Return a table in which node i + 2 is variable i."""
    table = empty_table(0, max(1 << 10, 1 << (2 * width + 4).bit_length()))
    table = table._replace(frames=np.zeros((width + 2, kernels.FRAME_COLUMNS), np.int64))
    table.nodes[2 : width + 2, LEVEL], table.nodes[2 : width + 2, HIGH] = np.arange(width), 1
    table.registers[:] = width + 2, -1, 0, 0
    with sparing_numba(small):
        rehash(table, 2, width + 2)
    return table


def _rounded_both_ways(operations: Array, root: int, width: int) -> tuple[Array, Array]:
    """Return each conjunction rounded down and then up, and the root's lower and upper operand."""

    def operands(exact: Array, rounding: int) -> Array:
        index, negated = exact >> 1, exact & 1
        doubled = 2 * index - width - 1 + (rounding ^ negated)  # negation swaps the two bounds
        return np.asarray(2 * np.where(index > width, doubled, index) + negated)

    both = np.repeat(operations, 2, axis=0)
    for rounding in (DOWN, UP):
        both[rounding::2, :2] = operands(operations[:, :2], rounding)
        both[rounding::2, 2] = rounding
    return both, np.array([operands(np.array(root), rounding) for rounding in (DOWN, UP)])
