"""Work in other processes of this machine, which suits what spends its time in Python.

multiprocessing would run the user's script again in each, or else fork whatever other threads are doing. Here a
process is forked when that is safe, which takes milliseconds, and is otherwise a new interpreter.
"""

import ctypes
import gc
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, TypeVar

from gustfront._io.progress import THREAD_NAME, cleared
from gustfront._parallel.batches import Batches, run_batch
from gustfront.errors import RunError

_T = TypeVar("_T")
_R = TypeVar("_R")

_SET_PARENT_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of Linux's prctl
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _serve_anew; _serve_anew(int(sys.argv[1]))"


def _serve(pipe: Connection, work: Callable[[Any], Any]) -> None:
    """Answer each batch, until the pipe closes."""
    with suppress(EOFError, ConnectionError):
        while True:
            items = pipe.recv()
            try:
                pipe.send(run_batch(work, items))
            except Exception as error:
                pipe.send(error)


def _serve_anew(descriptor: int) -> None:
    pipe = Connection(descriptor)
    _serve(pipe, pipe.recv())


def _can_fork() -> bool:
    """Another thread might hold a lock, which in the copy would stay locked for ever."""
    others = [one for one in threading.enumerate() if one is not threading.current_thread()]
    return sys.platform == "linux" and all(one.name == THREAD_NAME for one in others)


@contextmanager
def _forked(work: Callable[[Any], Any], ours: Connection, theirs: Connection) -> Iterator[None]:
    with cleared(), warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of the bar's thread
        pid = os.fork()
    if not pid:
        try:
            ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)  # it shares the output's lock
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            gc.freeze()  # what the parent has let go of is the parent's to close
            ours.close()
            _serve(theirs, work)
        finally:
            os._exit(0)
    try:
        yield
    finally:
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


@contextmanager
def _started_anew(work: Callable[[Any], Any], ours: Connection, theirs: Connection) -> Iterator[None]:
    command = [sys.executable, "-c", _START, str(theirs.fileno()), *map(str, sys.path)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=quiet, stderr=quiet, pass_fds=[theirs.fileno()], start_new_session=True
    ) as process:
        try:
            theirs.close()
            ours.send(work)
            yield
        finally:
            process.kill()


@contextmanager
def processes(work: Callable[[Any], Any], count: int) -> Iterator[list[Connection]]:
    """Yield a pipe to each of so many processes, which answer a list of items as :func:`run_batch` does."""
    start, pipes = _forked if _can_fork() else _started_anew, []
    with ExitStack() as stack:
        try:
            for _ in range(count):
                ours, theirs = Pipe()
                pipes.append(stack.enter_context(ours))
                with theirs:
                    stack.enter_context(start(work, ours, theirs))
        except OSError as error:
            raise RunError(f"{count} worker processes could not be started ({error}); ask for fewer workers") from None
        yield pipes


def in_processes(work: Callable[[_T], _R], items: Sequence[_T], count: int) -> Generator[tuple[int, _R]]:
    """The others take over the batch of a process that dies."""
    batches, busy = Batches(len(items)), dict[Any, list[int]]()
    with processes(work, min(count, len(items))) as idle:

        def hand_out() -> None:
            while idle and batches:
                pipe = idle.pop()
                busy[pipe] = batches.take(count)
                with suppress(OSError):  # its death shows when it is read
                    pipe.send([items[place] for place in busy[pipe]])

        hand_out()
        while busy:
            pipe: Any = wait(busy)[0]
            batch = busy.pop(pipe)
            try:
                answer = pipe.recv()
            except (EOFError, OSError):
                batches.give_back(batch)
                hand_out()
                continue
            if isinstance(answer, Exception):
                raise answer
            batches.took(batch, answer[1])
            idle.append(pipe)
            hand_out()
            yield from zip(batch, answer[0], strict=True)
    if batches:
        raise RunError("every worker process has died, perhaps for lack of memory; ask for fewer workers")
