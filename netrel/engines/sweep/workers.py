"""The threads that share the jobs of one step."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from netrel.engines.sweep.spinning import CoreWatch, new_counter, spin

_CORES = os.cpu_count() or 1
_SPEED_POWER = 0.7

_YIELDING_SPINS = 4000
"""Threads that are called together start so many spins apart, or they would meet at the GIL."""


class _Task:
    """The jobs of one call of `Workers.run`, and the `errors` of the helpers.

    Each thread has a run of jobs as its own, so that from step to step it works on the same memory.
    """

    def __init__(self, number: int, job: Callable[[int], object], count: int, threads: int) -> None:
        self.number, self._job = number, job
        self._waiting = [
            deque(range(count * rank // threads, count * (rank + 1) // threads))
            for rank in range(threads)
        ]
        self.errors: list[BaseException] = []

    def work(self, rank: int, after_each: Callable[[], None] = lambda: None) -> None:
        """Do a thread's own jobs, and then the last of the others'. An error cancels the rest."""
        own = self._waiting[rank]
        try:
            for waiting in self._waiting[rank:] + self._waiting[:rank]:
                for number in _taken(waiting.popleft if waiting is own else waiting.pop):
                    self._job(number)
                    after_each()
        finally:
            self.cancel()

    def cancel(self) -> None:
        """Let no thread begin another job."""
        for waiting in self._waiting:
            waiting.clear()


class _Helper:
    """A thread that works on the tasks to which it is called. `watches` are those of all threads.

    One counter has the number of the last task that it was given, and one of the last that it left.
    """

    def __init__(self, watches: list[CoreWatch]) -> None:
        self._rank, self._watches = len(watches), watches
        watches.append(CoreWatch())
        self._called, self._finished = new_counter(), new_counter()
        self._busy, self._handover = threading.Lock(), threading.Lock()
        self._thread = ThreadPoolExecutor(1, "netrel")
        self._task: _Task | None = None
        self._is_awake = self._is_dismissed = False

    def call(self, task: _Task) -> None:
        """Hand over a task, and wake the thread if it no longer spins."""
        with self._handover:
            self._task, self._called[0] = task, task.number
            was_awake, self._is_awake = self._is_awake, True
        if not was_awake:
            self._thread.submit(self._help)

    def wait(self, task: _Task) -> None:
        """Wait for the job that the thread has begun. One that has not yet woken is not awaited."""
        if self._busy.locked() and self._may_spin():
            spin(self._called, task.number, self._finished, task.number)
        with self._busy:
            self._task = None

    def dismiss(self) -> None:
        """End the thread now."""
        self._is_dismissed = True
        self._called[0] += 1
        self._thread.shutdown()

    def _help(self) -> None:
        """Work on tasks for as long as each follows soon after the last."""
        delay, is_called = self._rank * _YIELDING_SPINS, True
        while is_called and not self._is_dismissed:
            number = self._work()
            if self._may_spin():
                spin(self._finished, number, self._called, number + 1, delay)
            with self._handover:  # a call may have come since the spin ended
                is_called = self._is_awake = bool(self._called[0] > number)

    def _work(self) -> int:
        """Work on the latest task unless it is over, and return its number."""
        with self._busy:
            if (task := self._task) is None:
                return int(self._called[0])
            try:
                task.work(self._rank)
                self._watches[self._rank].look()
            except BaseException as error:
                task.errors.append(error)
            return task.number

    def _may_spin(self) -> bool:
        return all(watch.has_core for watch in self._watches)


class Workers:
    """The calling thread and its helpers, which start when first needed and end with this object.

    A step takes milliseconds, so its jobs never go to the user's executor. `speed` is how many
    times faster than one thread all `count` are expected to be. The calling thread calls `check`
    after each of its jobs, which may raise to stop the work.
    """

    def __init__(self, workers: int, check: Callable[[], None] = lambda: None) -> None:
        self.count, self._check = min(workers, _CORES), check
        self.speed = self.count**_SPEED_POWER
        self._helpers: list[_Helper] = []
        self._watches = [CoreWatch()]
        self._tasks = 0

    def run(self, job: Callable[[int], object], count: int) -> None:
        """Call `job` with each number below `count`.

        An exception, such as Ctrl-C, is raised once the jobs that have begun have ended.
        """
        self._tasks += 1
        threads = max(1, min(self.count, count))
        task = _Task(self._tasks, job, count, threads)
        if threads == 1:
            task.work(0, self._check)
            return
        while len(self._helpers) < threads - 1:
            self._helpers.append(_Helper(self._watches))
        helpers = self._helpers[: threads - 1]
        try:
            for helper in helpers:
                helper.call(task)
            task.work(0, self._check)
            self._watches[0].look()
        finally:
            task.cancel()
            for helper in helpers:
                helper.wait(task)
        if task.errors:
            raise task.errors[0]

    def dismiss(self) -> None:
        """End the helpers now."""
        for helper in self._helpers:
            helper.dismiss()
        self._helpers, self._watches = [], self._watches[:1]


def _taken(take: Callable[[], int]) -> Iterator[int]:
    try:
        while True:
            yield take()
    except IndexError:
        return
