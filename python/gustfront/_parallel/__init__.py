"""Share out independent pieces of work among threads, among processes, or on a Dask cluster.

Each of those is a ``concurrent.futures.Executor``, and :func:`share_out` feeds any of them.
"""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from itertools import islice
from operator import length_hint
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from gustfront.errors import RunError

_T = TypeVar("_T")
_R = TypeVar("_R")

BATCH_S = 0.25  # a batch should take this long, so that sending it costs little, and a kill loses little
_BATCHES_PER_S = 50  # but longer, if all the workers together would finish more
_AHEAD = 2  # batches for each worker, so that none waits for its next


class WorkerLostError(RunError):
    """Stands for the result of an item that no worker could run."""


class Workers(Executor):
    """An executor, with what :func:`share_out` must know of it."""

    count: int  #: how many tasks run at once

    @contextmanager
    def serving(self, work: Any, running: Iterable[Any]) -> Iterator[Any]:
        """Yield what stands for ``work`` in a task. In the end, abandon the futures that ``running`` then holds."""
        try:
            yield work
        finally:
            self.shutdown(wait=False, cancel_futures=True)

    def check(self) -> None:
        """Bring ``count`` up to date, or raise RunError if no more results can come."""

    def lost(self, error: BaseException) -> WorkerLostError | None:
        """What to say of a task's error, if it was the worker that failed."""
        return None


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batch_size(last_size: int, last_s: float, left: int, workers: int) -> int:
    """Batches grow to suit the pace of the last. They shrink towards the end, so that the workers finish together."""
    fitting = last_size * max(BATCH_S, workers / _BATCHES_PER_S) / (last_s or 1e-9)
    return max(1, math.ceil(min(fitting, 4 * last_size, left / (4 * workers))))


def _run_batch(work: Callable[[_T], _R], batch: Iterable[tuple[int, _T]]) -> tuple[deque[tuple[int, _R]], float]:
    """The results with their places, and the time (s) that they took."""
    start = time.perf_counter()
    return deque((place, work(item)) for place, item in batch), time.perf_counter() - start


def _next_finished(finished: SimpleQueue[Any], workers: Workers) -> Any:
    while True:
        try:
            return finished.get(timeout=1)  # on Windows, Ctrl-C cannot end a wait that has no limit
        except Empty:
            workers.check()


def share_out(
    workers: Workers, work: Callable[[_T], _R], items: Iterable[_T], *, in_order: bool = False
) -> Generator[tuple[int, _R | WorkerLostError]]:
    """Yield each item's place and result as they come. With ``in_order``, items travel singly and come in turn.

    The items of a batch that was lost run again at the end, one at a time, so that only the one at fault is lost.
    """
    waiting = enumerate(items)
    left = length_hint(items)
    last_size, last_s = 0, 0.0
    suspects: deque[tuple[int, _T]] = deque()
    running: dict[Any, deque[tuple[int, _T]]] = {}  # not lists, all through which Dask would search for futures
    finished: SimpleQueue[Any] = SimpleQueue()
    with workers.serving(work, running) as task:

        def submit(batch: deque[tuple[int, _T]]) -> None:
            future = workers.submit(_run_batch, task, batch)
            running[future] = batch
            if not in_order:
                future.add_done_callback(finished.put)

        while True:
            workers.check()
            while len(running) < _AHEAD * workers.count:
                size = 1 if in_order else batch_size(last_size, last_s, left, workers.count)
                batch = deque(islice(waiting, size))
                if not batch:
                    break
                submit(batch)
                left -= size
            on_trial = not running
            if on_trial:
                if not suspects:
                    return
                submit(deque([suspects.popleft()]))
            if in_order:
                next(iter(running)).add_done_callback(finished.put)
            future = _next_finished(finished, workers)
            batch = running.pop(future)
            try:
                results, last_s = future.result()
            except Exception as error:
                lost = workers.lost(error)
                if not lost:
                    raise
                # A pool that breaks loses the batches of all its workers.
                if on_trial or (len(batch) == 1 and not isinstance(error, BrokenExecutor)):
                    yield batch[0][0], lost
                else:
                    suspects += batch
                continue
            last_size = len(batch)
            while results:
                yield results.popleft()
