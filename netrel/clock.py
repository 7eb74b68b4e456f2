"""The clock that time limits run on. It stands still while kernels compile."""

import time

_discounted = [0.0]


def now() -> float:
    """Return the seconds since an arbitrary start."""
    return time.monotonic() - _discounted[0]


def discount(seconds: float) -> None:
    """Take time that was spent on compiling off the clock."""
    _discounted[0] += seconds
