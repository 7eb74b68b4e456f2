"""The hot loops of decision diagrams. Each can stop after any step and go on later."""

from typing import NamedTuple

from netrel.families.limits import Array
from netrel.runtime.compiled import kernel, kernel_inlined

# What `fold_nodes` makes of a source node, given the images of its children.
COPY = 0  # ZDD to ZDD
COVER = 1  # ZDD to the BDD of "holds one of the sets"; combines by "or"
SOLUTIONS = 2  # monotone BDD to the ZDD of its minimal solutions; combines by difference
MINIMAL = 3  # ZDD to the ZDD of its minimal sets; combines by dropping supersets

LEVEL, LOW, HIGH, NEXT = range(4)  # columns of a node
FIRST, SECOND, PHASE, KEPT = range(4)  # columns of a frame
SIZE, DEPTH, POSITION, RETURNED = range(4)  # registers
_START, _AFTER_LOW, _AFTER_MIDDLE, _AFTER_HIGH = range(4)


class Table(NamedTuple):
    """Distinct nodes in hash chains, a cache that may forget, and the stack of one operation."""

    nodes: Array
    buckets: Array
    cache: Array
    frames: Array
    registers: Array


@kernel_inlined
def slot_of(level: int, low: int, high: int, slots: int) -> int:
    """Return a hash below `slots`, which is a power of two."""
    mixed = int(level) * 12582917 + int(low) * 2654435761 + int(high) * 4256249161
    return (mixed ^ (mixed >> 23)) & (slots - 1)


@kernel
def rehash(table: Table, start: int, stop: int) -> None:
    """Chain a range of nodes into the buckets."""
    nodes, buckets = table.nodes, table.buckets
    for node in range(start, stop):
        slot = slot_of(nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH], len(buckets))
        nodes[node, NEXT] = buckets[slot]
        buckets[slot] = node


@kernel_inlined
def _node(table: Table, mode: int, level: int, low: int, high: int) -> int:
    """Return the one node with these fields, or `low` where the reduction rule drops it."""
    if high == (low if mode == COVER else 0):
        return low
    return unique_node(table, level, low, high, max(low, high))


@kernel_inlined
def unique_node(table: Table, level: int, low: int, high: int, later_child: int) -> int:
    """Find or make the node with these fields.

    A chain runs from new nodes to old ones, and a node is newer than its children. So the search
    can stop at the later child, which saves most reads from memory.
    """
    nodes = table.nodes
    slot = slot_of(level, low, high, len(table.buckets))
    node = int(table.buckets[slot]) if later_child + 1 < table.registers[SIZE] else 0
    while node > later_child:
        if nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return node
        node = int(nodes[node, NEXT])
    node = int(table.registers[SIZE])
    table.registers[SIZE] += 1
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
    nodes[node, NEXT] = table.buckets[slot]
    table.buckets[slot] = node
    return node


@kernel_inlined
def _known(table: Table, mode: int, first: int, second: int) -> int:
    """Return the result of combining two nodes if it takes no work, or else -1."""
    if second == 0 or mode == COPY:
        return first
    if mode == COVER:
        if first == 0 or second == 1 or first == second:
            return second
        if first == 1:
            return 1
    elif first == 0 or first == second or (mode == MINIMAL and second == 1):
        return 0
    slot = slot_of(0, first, second, len(table.cache))
    if table.cache[slot, 0] == first and table.cache[slot, 1] == second:
        return int(table.cache[slot, 2])
    return -1


@kernel_inlined
def _child(nodes: Array, mode: int, node: int, level: int, side: int) -> int:
    if nodes[node, LEVEL] == level:
        return int(nodes[node, side])
    return node if side == LOW or mode == COVER else 0


@kernel_inlined
def _call(table: Table, mode: int, first: int, second: int) -> None:
    """Put the result in the register RETURNED, or push a frame that will."""
    known = _known(table, mode, first, second)
    table.registers[RETURNED] = known
    if known < 0:
        frames, depth = table.frames, table.registers[DEPTH]
        frames[depth, FIRST], frames[depth, SECOND], frames[depth, PHASE] = first, second, _START
        table.registers[DEPTH] = depth + 1


@kernel_inlined
def _advance(table: Table, mode: int) -> None:
    """Take the top frame one phase on. A superset is sought on both sides of the second node."""
    nodes, frames, top = table.nodes, table.frames, table.registers[DEPTH] - 1
    first, second, phase = frames[top, FIRST], frames[top, SECOND], frames[top, PHASE]
    level, returned = min(nodes[first, LEVEL], nodes[second, LEVEL]), table.registers[RETURNED]
    if phase == _AFTER_HIGH:
        result = _node(table, mode, level, frames[top, KEPT], returned)
        cache, slot = table.cache, slot_of(0, first, second, len(table.cache))
        cache[slot, 0], cache[slot, 1], cache[slot, 2] = first, second, result
        table.registers[RETURNED], table.registers[DEPTH] = result, top
        return
    if phase == _AFTER_LOW:
        frames[top, KEPT] = returned
        phase = _AFTER_LOW if mode == MINIMAL else _AFTER_MIDDLE
        returned = _child(nodes, mode, first, level, HIGH)
    elif phase == _START:
        returned = _child(nodes, mode, first, level, LOW)
    frames[top, PHASE] = phase + 1
    side = HIGH if phase == _AFTER_MIDDLE else LOW
    _call(table, mode, returned, _child(nodes, mode, second, level, side))


@kernel
def fold_nodes(table: Table, mode: int, source: Array, images: Array, steps: int) -> int:
    """Give each source node its image, children first; return the steps taken.

    The image of (level, low, high) is (level, low', high' combined with low'). RETURNED is
    negative at depth 0 only while that combination has not begun. A step adds one node at most.
    """
    registers = table.registers
    for step in range(steps):
        position = registers[POSITION]
        if position == len(images) or registers[SIZE] == len(table.nodes):
            return step
        if registers[DEPTH] > 0:
            _advance(table, mode)
            continue
        low = images[source[LOW, position]]
        if registers[RETURNED] < 0:
            _call(table, mode, images[source[HIGH, position]], low)
        else:
            images[position] = _node(table, mode, source[LEVEL, position], low, registers[RETURNED])
            registers[POSITION], registers[RETURNED] = position + 1, -1
    return steps


@kernel_inlined
def _has_order(orders: Array, node: int, order: int) -> bool:
    return bool((orders[node, order >> 3] >> (order & 7)) & 1)


@kernel
def next_sets(source: Array, orders: Array, path: Array, depth: int, rows: Array) -> int:
    """Fill `rows` with the next sets of one order, as levels; return the depth to go on from.

    `path[:depth]` are the nodes whose elements are taken and `path[depth]` is the next to try.
    `orders` has a bit for each size of set under a node. The caller knows how many sets are left.
    """
    order, filled = rows.shape[1], 0
    while filled < len(rows):
        node = path[depth]
        if depth == order or not _has_order(orders, node, order - depth):
            if depth == order:
                for place in range(order):
                    rows[filled, place] = source[LEVEL, path[place]]
                filled += 1
            depth -= 1
            path[depth] = source[LOW, path[depth]]
        elif _has_order(orders, source[HIGH, node], order - depth - 1):
            depth += 1
            path[depth] = source[HIGH, node]
        else:
            path[depth] = source[LOW, node]
    return depth
