"""Work on threads, which suits what spends its time in Fortran or NumPy."""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")


def on_threads(work: Callable[[_T], _R], items: Sequence[_T], count: int) -> Generator[tuple[int, _R]]:
    """The threads are daemons, unlike an executor's, so that Ctrl-C does not wait for a long item."""
    count = min(count, len(items))
    waiting: SimpleQueue[int | None] = SimpleQueue()
    finished: SimpleQueue[tuple[int, _R] | BaseException] = SimpleQueue()

    def serve() -> None:
        while (place := waiting.get()) is not None:
            try:
                finished.put((place, work(items[place])))
            except BaseException as error:
                finished.put(error)

    rest = iter(range(len(items)))
    for place in islice(rest, 2 * count):
        waiting.put(place)
    try:
        for _ in range(count):
            threading.Thread(target=serve, name="gustfront worker", daemon=True).start()
        for _ in items:
            if isinstance(result := finished.get(), BaseException):
                raise result
            yield result
            waiting.put(next(rest, None))
    finally:
        with suppress(Empty):
            while True:
                waiting.get_nowait()
        for _ in range(count):
            waiting.put(None)
