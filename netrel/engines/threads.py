"""Running kernels on worker threads, so that a deadline or Ctrl-C can stop them."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from netrel.engines.budget import Budget
from netrel.graph.arrays import Integers

Result = TypeVar("Result")

_POLL_SECONDS = 0.05


def in_order(
    jobs: Sequence[Callable[[], Result]], stop: Integers, budget: Budget
) -> Generator[Result, None, None]:
    """Yield the results of `jobs` in their order, however many workers run them.

    The jobs watch `stop[0]` and return what they have once it is set. That happens at the
    deadline, and when the generator is closed or interrupted.
    """
    pool = ThreadPoolExecutor(budget.workers, thread_name_prefix="netrel")
    try:
        for future in [pool.submit(job) for job in jobs]:
            while not future.done():
                left = budget.seconds_left()
                if left <= 0:
                    stop[0] = 1
                wait([future], timeout=min(_POLL_SECONDS, max(left, 0.002)))
            yield future.result()
    finally:
        stop[0] = 1
        pool.shutdown(cancel_futures=True)
