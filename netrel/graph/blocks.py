"""The blocks (biconnected components) of a multigraph, in linear time and without recursion."""

from collections.abc import Sequence


def incident_edges(node_count: int, ends: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Return the indices of the edges at each node, leaving out self-loops."""
    incident: list[list[int]] = [[] for _ in range(node_count)]
    for edge, (u, v) in enumerate(ends):
        if u != v:
            incident[u].append(edge)
            incident[v].append(edge)
    return incident


def find_blocks(node_count: int, ends: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Return the edge indices of each block.

    A bridge is a block of one edge, and a self-loop is in no block.

    >>> sorted(sorted(block) for block in find_blocks(4, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 3)]))
    [[0, 1, 2], [3]]
    """
    pending = [iter(edges) for edges in incident_edges(node_count, ends)]
    depth = [-1] * node_count
    low = [0] * node_count
    blocks: list[list[int]] = []
    open_edges: list[int] = []
    for root in range(node_count):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, 0)]  # a node, the edge into it, and that edge's place in open_edges
        while path:
            node, entry, place = path[-1]
            for edge in pending[node]:
                u, v = ends[edge]
                other = v if u == node else u
                if depth[other] < 0:
                    depth[other] = low[other] = len(path)
                    path.append((other, edge, len(open_edges)))
                    open_edges.append(edge)
                    break
                if edge != entry and depth[other] < depth[node]:
                    open_edges.append(edge)
                    low[node] = min(low[node], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    low[parent] = min(low[parent], low[node])
                    if low[node] >= depth[parent]:
                        blocks.append(open_edges[place:])
                        del open_edges[place:]
    return blocks
