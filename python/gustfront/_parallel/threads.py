"""Work on threads, which suits what spends its time in Fortran or NumPy."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any

from gustfront._parallel import Workers


class Threads(Workers):
    """Daemons. Python would wait for a ThreadPoolExecutor's threads at its exit, and so Ctrl-C for a long member."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._started = 0
        self._ended = False
        self._tasks: SimpleQueue[Any] = SimpleQueue()

    def _serve(self) -> None:
        for future, call in iter(self._tasks.get, None):
            if self._ended:
                return
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
            del future, call  # an idle thread must not hold on to a large result

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, partial(function, *arguments, **keywords)))
        if self._started < self.count:
            self._started += 1
            Thread(target=self._serve, name="gustfront worker", daemon=True).start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._ended = True
        for _ in range(self._started):
            self._tasks.put(None)
