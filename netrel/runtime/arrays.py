"""The types of the arrays that kernels read and fill, and a mark for large tuples of them."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

Fields = TypeVar("Fields", bound=type)

BY_REFERENCE: set[type] = set()


def by_reference(kind: Fields) -> Fields:
    """Mark a named tuple that kernels pass on by its address, which is much less to compile.

    They may read its fields by name, and may not build, unpack or return one.
    """
    BY_REFERENCE.add(kind)
    return kind
