"""All the subsets of one size."""

from collections.abc import Hashable, Sequence

import numpy as np

from netrel.families.diagram import with_terminals
from netrel.families.family import SetFamily, from_diagram
from netrel.families.inputs import Probabilities


def subsets(
    elements: Sequence[Hashable],
    usable: Sequence[bool],
    size: int,
    probabilities: Probabilities | None,
) -> SetFamily:
    """Return the sets of `size` usable elements. A ZDD node knows how many to take and leave."""
    levels = np.flatnonzero(usable)
    spare = len(levels) - size
    if size == 0 or spare < 0:
        return SetFamily([()] * (size == 0), elements=elements, probabilities=probabilities)
    nodes = np.arange(size * (spare + 1))
    after, to_leave = np.divmod(nodes, spare + 1)
    low = np.where(to_leave > 0, nodes + 1, 0)
    high = np.where(after > 0, nodes + 1 - spare, 1)
    zdd = with_terminals(levels[-1 - after - to_leave], low, high, root=len(nodes) + 1)
    return from_diagram(elements, zdd, probabilities=probabilities)
