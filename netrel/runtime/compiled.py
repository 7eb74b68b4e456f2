"""Hot loops that Numba compiles on first use. Numba itself loads only then.

Loading Numba and one kernel takes longer than a tiny problem takes in plain Python. So within
`sparing_numba`, kernels that are not yet loaded run as they are written, until that has taken
long enough to be worth no more.
"""

import functools
import math
import time
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np

from netrel.runtime import clock, policy

Function = TypeVar("Function", bound=Callable[..., Any])

_IS_SPARING = ContextVar("sparing Numba", default=False)


class Kernel:
    """A function with the `options` under which it is compiled."""

    interpreted_seconds = 0.0
    """What all kernels together have spent in plain Python to spare loading them."""

    def __init__(self, function: Any, **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.options = function, options
        self._entry: Any = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Run the kernel."""
        if self._entry is None:
            if _IS_SPARING.get() and Kernel.interpreted_seconds < policy.INTERPRETED_SECONDS:
                return self._interpret(*arguments, **keywords)
            self._entry = self.dispatcher(is_entry=True)
        return self._entry(*arguments, **keywords)

    def dispatcher(self, *, is_entry: bool) -> Any:
        """Return Numba's object for calls from Python, or for those from other kernels."""
        with clock.paused():
            from netrel.runtime.compiler import dispatcher_of

            return dispatcher_of(self, is_entry)

    @property
    def _numba_type_(self) -> Any:
        """What Numba takes this object for when it meets it in another kernel."""
        return self.dispatcher(is_entry=False)._numba_type_

    def _interpret(self, *arguments: Any, **keywords: Any) -> Any:
        started = time.thread_time()
        try:
            with np.errstate(all="ignore"), clock.paused():  # integers wrap, as compiled ones do
                return interpreted(self)(*arguments, **keywords)
        finally:
            Kernel.interpreted_seconds += time.thread_time() - started

    def __reduce__(self) -> str:
        return str(self.py_func.__qualname__)


def kernel(function: Function) -> Function:
    """Compile a function that allocates no arrays, and so can go without reference counts."""
    return cast(Function, Kernel(function, _nrt=False))


def kernel_inlined(function: Function) -> Function:
    """Compile a `kernel` into its callers, which saves passing tuples of arrays around."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


def kernel_with_heap(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return cast(Function, Kernel(function))


@contextmanager
def sparing_numba(is_tiny: bool) -> Iterator[None]:
    """If a job `is_tiny`, let this thread run its kernels as Python, unless they are loaded."""
    token = _IS_SPARING.set(is_tiny or _IS_SPARING.get())
    try:
        yield
    finally:
        _IS_SPARING.reset(token)


def stop_sparing() -> None:
    """Compile every kernel that this process calls from now on, however small the job."""
    Kernel.interpreted_seconds = math.inf


@functools.cache
def interpreted(function: Any) -> Any:
    """Return a kernel, with all that it calls, as plain Python. It takes integers of any size."""
    source = function.py_func
    scope = dict(source.__globals__)
    for name in source.__code__.co_names:
        if isinstance(scope.get(name), Kernel):
            scope[name] = interpreted(scope[name])
    return types.FunctionType(source.__code__, scope, source.__name__, source.__defaults__)
