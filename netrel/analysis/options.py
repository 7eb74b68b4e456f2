"""The options that all questions share, checked and turned into a budget."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import TypedDict

from netrel import clock
from netrel.analysis.figures import probability_between
from netrel.analysis.progress import progress_bar
from netrel.engines.budget import Budget
from netrel.engines.planner import Planner
from netrel.model.errors import InputError, unknown
from netrel.model.quantities import non_negative
from netrel.model.value import Value

METHODS = ("auto", "sweep", "partition")

_DEFAULT_RTOL = 1e-6
_DEFAULT_SECONDS = 50.0


class Options(TypedDict, total=False):
    """How a question is answered.

    Attributes:
        method: "auto", "sweep" or "partition".
        reduce: False hands the network to the engine as it is.
        rtol: stop once the bounds are no wider than this times the unreliability; 0 is exact.
        time_limit: stop after this many seconds, with the bounds so far.
        workers: the number of threads; by default, one for each core.
        progress: True for a bar on stderr, or a function that is given the bounds so far.
    """

    method: str
    reduce: bool
    rtol: float | None
    time_limit: float | None
    workers: int | None
    progress: bool | Callable[[Value], object] | None


def planner_for(options: Options, *, tracking: bool = False) -> Planner:
    """Return a planner that keeps to the method that the options name."""
    method = options.get("method", "auto")
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    return Planner(method, bool(options.get("reduce", True)), tracking)


@contextmanager
def budget_for(options: Options) -> Iterator[Budget]:
    """Check the options, start the clock, and show progress for as long as the block runs.

    With neither `rtol` nor `time_limit`, the answer is exact if that takes a few seconds, and
    otherwise comes at a tolerance of 1e-6 or within a minute.
    """
    for name in options:
        if name not in Options.__annotations__:
            raise unknown("option", name, Options.__annotations__)
    rtol, seconds = options.get("rtol"), options.get("time_limit")
    by_default = rtol is None and seconds is None
    if by_default:
        rtol, seconds = _DEFAULT_RTOL, _DEFAULT_SECONDS
    rtol = 0.0 if rtol is None else float(non_negative(rtol, "rtol"))
    limit = math.inf if seconds is None else non_negative(seconds, "time_limit", unlimited=True)
    workers = _checked_workers(options.get("workers"))
    with _listener(options.get("progress"), rtol) as listen:

        def observe(failed: float, undecided: float) -> None:
            if listen is not None:
                listen(probability_between(failed, undecided))

        observer = None if listen is None else observe
        yield Budget(rtol, clock.now() + limit, by_default, workers, observer)


def _checked_workers(workers: object) -> int:
    if workers is None or workers == -1:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1:
        raise InputError(f"workers {workers!r} is not a whole number of 1 or more")
    return int(workers)


@contextmanager
def _listener(progress: object, rtol: float) -> Iterator[Callable[[Value], object] | None]:
    if progress is True:
        with progress_bar(rtol) as show:
            yield show
    elif progress is None or progress is False:
        yield None
    elif callable(progress):
        yield progress
    else:
        raise InputError(f"progress {progress!r} is neither True, False nor a function")
