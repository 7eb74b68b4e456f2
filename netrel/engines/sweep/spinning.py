"""Short waits between threads that do not put them to sleep.

A step of a sweep takes milliseconds, and to wake a thread can take a good part of one, above all
in a virtual machine. So a thread *spins* for a moment: it waits in a kernel, without the GIL.
That is only done while the system says that no thread has to queue for a core.
"""

import math
import os
import time

import numpy as np

from netrel.runtime.arrays import Floats
from netrel.runtime.compiled import kernel

_SPINS = 250_000
"""These take about 2 ms, which is longer than a job."""

_STATISTICS = "/proc/thread-self/schedstat"
_READING_SECONDS = 0.02
_MOST_QUEUED_SHARE = 0.2


def new_counter() -> Floats:
    """Return an array whose first entry counts, and which shares no line of the cache."""
    return np.zeros(24)[8:10]


def spin(own: Floats, reached: int, other: Floats, awaited: int, delay: int = 0) -> None:
    """Post the count that this thread has `reached`, and wait a moment for the other's.

    After that, `delay` more spins pass. They let the other thread give up the GIL.
    """
    _spin(own, reached, other, awaited, _SPINS, delay)


class CoreWatch:
    """Whether a thread has lately had a core whenever it wanted one. Only Linux tells."""

    def __init__(self) -> None:
        self.has_core = True
        self._read_at = -math.inf
        self._last: tuple[int, int] | None = None

    def look(self) -> None:
        """Bring `has_core` up to date for the calling thread, unless that was done just now."""
        if (now := time.perf_counter()) < self._read_at + _READING_SECONDS:
            return
        last, self._last, self._read_at = self._last, _running_and_queued(), now
        if self._last is None:
            self.has_core = False
        elif last is not None:
            ran, queued = self._last[0] - last[0], self._last[1] - last[1]
            self.has_core = queued < _MOST_QUEUED_SHARE * (ran + queued)


def _running_and_queued() -> tuple[int, int] | None:
    """Return the nanoseconds for which this thread has run, and has waited for a core."""
    try:
        file = os.open(_STATISTICS, os.O_RDONLY)
        try:
            ran, queued, *_ = map(int, os.read(file, 100).split())
        finally:
            os.close(file)
    except (OSError, ValueError):
        return None
    return ran, queued


@kernel
def _spin(own: Floats, reached: int, other: Floats, awaited: int, spins: int, delay: int) -> None:
    """The root takes a few nanoseconds. Storing it makes the compiler read `other` each time."""
    own[0] = reached
    while spins > 0 and delay >= 0:
        own[1] = math.sqrt(own[1] + 1)
        if other[0] >= awaited:
            delay -= 1
        else:
            spins -= 1
