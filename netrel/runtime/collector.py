"""Keeping Python's cycle collector from making linear work superlinear."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_LINKS = 2000


@contextmanager
def collector_paused(links: float = math.inf) -> Iterator[None]:
    """Hold the collector while netrel loads, compiles, reads or restates many `links`.

    That makes a great many small objects and few cycles, and each collection would visit them all.
    Only a call that found the collector on turns it on again, so threads cannot leave it off.
    """
    pauses = links >= _MANY_LINKS and gc.isenabled()
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        if pauses:
            gc.enable()
