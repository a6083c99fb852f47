"""Work in other processes of this machine, which suits what spends its time in Python.

A process is forked when that is safe, which takes milliseconds. Otherwise loky starts a new interpreter. Unlike the
standard library's, its pool does not run the user's script again, and can be stopped in the middle of a task.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

import loky

from gustfront._io import progress
from gustfront._parallel import WorkerLostError, Workers
from gustfront.errors import RunError

_MOST_POOLS = 20  # each death costs a new pool; so many are more than a few bad members

_work: Any = None  # in a worker, the function that its pool serves


def _can_fork() -> bool:
    """Another thread might hold a lock, which in the copy would stay locked for ever."""
    others = [one for one in threading.enumerate() if one is not threading.current_thread()]
    return sys.platform == "linux" and all(one.name == progress.THREAD_NAME for one in others)


@contextmanager
def starting() -> Iterator[Any]:
    """Yield the multiprocessing context with which to start processes in this block."""
    try:
        with progress.cleared(), warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of its thread
            yield multiprocessing.get_context("fork" if _can_fork() else "loky")
    except (OSError, AssertionError) as error:  # multiprocessing asserts that a daemon has no children
        raise RunError(f"the worker processes could not be started ({error}); ask for fewer workers") from None


def become_worker(listening: Any, lifeline: Any) -> None:
    """Leave Ctrl-C and the terminal to the parent, and die with it. The arguments are the ends of its pipe."""

    def die_with_parent() -> None:
        wait([listening])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    lifeline.close()
    threading.Thread(target=die_with_parent, daemon=True).start()
    progress.hide()
    gc.freeze()  # what the parent has let go of is the parent's to close


def _join_pool(pipe: tuple[Any, Any], work: Any) -> None:
    """A new interpreter gets ``work`` as bytes, so that it is deaf to Ctrl-C before the slow imports begin."""
    global _work
    become_worker(*pipe)
    _work = pickle.loads(work) if isinstance(work, bytes) else work
    os.environ.setdefault("PYTHONFAULTHANDLER", "")  # or loky enables it, which fails if sys.stderr is no file
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # or loky takes a radar volume for a leak


def _do_work(item: Any) -> Any:
    return _work(item)


class Processes(Workers):
    """A pool of loky's, which is replaced when the death of a process has broken it."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pipe = multiprocessing.Pipe(duplex=False)
        self._pools: list[Any] = []
        self._work = None

    @contextmanager
    def serving(self, work: Any, running: Iterable[Any]) -> Iterator[Any]:
        """Each process gets ``work`` once, and so keeps what that remembers."""
        self._work = work
        with super().serving(_do_work, running) as task:
            yield task

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        if self._pools:
            with suppress(BrokenExecutor):
                return self._pools[-1].submit(function, *arguments, **keywords)  # type: ignore[no-any-return]
            self._pools[-1].shutdown()
        if len(self._pools) == _MOST_POOLS:
            raise RunError("the worker processes keep dying, perhaps for lack of memory; ask for fewer workers")
        with starting() as context:
            work = self._work if context.get_start_method() == "fork" else pickle.dumps(self._work)
            pool = loky.ProcessPoolExecutor(
                self.count, context=context, initializer=_join_pool, initargs=(self._pipe, work)
            )
            self._pools.append(pool)
            return pool.submit(function, *arguments, **keywords)  # type: ignore[no-any-return]

    def lost(self, error: BaseException) -> WorkerLostError | None:
        return WorkerLostError("its process died") if isinstance(error, BrokenExecutor) else None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pools:
            self._pools[-1].shutdown(kill_workers=cancel_futures)
        for end in self._pipe:
            end.close()
