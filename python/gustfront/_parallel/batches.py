"""Group short items into batches, so that sending them to a worker costs little beside the work."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

from gustfront.errors import RunError

_T = TypeVar("_T")
_R = TypeVar("_R")

BATCH_S = 0.25  # a batch should take this long: about all that a kill can cost each worker
_BATCHES_PER_S = 50  # but longer, if all the workers together would finish more
_GROWTH = 4


class WorkerLostError(RunError):
    """Stands for the result of an item that no worker could run."""


def run_batch(work: Callable[[_T], _R], items: Sequence[_T]) -> tuple[list[_R], float]:
    """The results, and the time (s) that they took."""
    start = time.perf_counter()
    return [work(item) for item in items], time.perf_counter() - start


class Batches:
    """The places of the items that no worker has yet.

    Batches start with one item, and grow to suit the pace of the last. They shrink again towards the end, so that
    the workers finish together.
    """

    def __init__(self, count: int) -> None:
        self._waiting = deque(range(count))
        self._largest, self._item_s = 1, 0.0

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self, workers: int) -> list[int]:
        """The next batch, for one of so many workers."""
        fitting = max(BATCH_S, workers / _BATCHES_PER_S) / (self._item_s or 1e-9)
        size = math.ceil(min(fitting, self._largest, len(self) / (4 * workers)))
        return [self._waiting.popleft() for _ in range(size)]

    def took(self, batch: Sequence[int], seconds: float) -> None:
        """Learn from a batch that is done."""
        self._largest, self._item_s = max(self._largest, _GROWTH * len(batch)), seconds / len(batch)

    def give_back(self, batch: Sequence[int]) -> None:
        """Let another worker have these."""
        self._waiting.extendleft(reversed(batch))
