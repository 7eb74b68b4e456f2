"""A plain DC power flow on a network, to hold the readers against other power flows."""

import math

import numpy as np


def dc_flows(net, outputs, slack):
    """Return the flow on each link. `outputs` is the generation by node; `slack` adds the rest."""
    nodes, links = list(net.nodes), list(net.links.values())
    size = len(nodes)
    # The unknowns are the angles and then the flows, so that a reactance may be 0.
    matrix, right = np.zeros((size + len(links),) * 2), np.zeros(size + len(links))
    for row, link in enumerate(links, size):
        for end, sign in ((link.source, 1), (link.target, -1)):
            matrix[nodes.index(end), row] = matrix[row, nodes.index(end)] = sign
        matrix[row, row] = -link.reactance * (link.tap or 1) / net.base_mva
        right[row] = math.radians(link.phase_shift_degrees or 0)
    for node, power in outputs:
        right[nodes.index(node)] += power
    for demand in net.demands.values():
        right[nodes.index(demand.node)] -= demand.capacity
    at = nodes.index(slack)
    matrix[at], right[at] = np.eye(len(right))[at], 0
    return dict(zip(net.links, np.linalg.solve(matrix, right)[size:], strict=True))
