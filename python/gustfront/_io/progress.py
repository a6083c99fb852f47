"""Progress and the time left, on standard error, on a terminal only.

A thread of its own has tqdm draw the line, so it goes on while a long step is in the Fortran or in a library. There
is one line for the whole process: the members of an ensemble stay quiet under its bar.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar

THREAD_NAME = "gustfront progress"

_QUIET_S = 1.0  # work that ends sooner shows nothing
_REDRAW_S = 0.2
_WIDTH = 80  # at most, and for a terminal that does not tell its size, as under script, ssh -t or a batch system
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
_T = TypeVar("_T")


@dataclass(eq=False)
class _Task:
    label: str
    total: float | None  #: None if the amount of work is not known
    initial: float = 0.0
    done: float = 0.0
    has_parts: bool = False  #: whether a task within it is one of its units
    thread: int = field(default_factory=threading.get_ident)
    start: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)


_tasks: list[_Task] = []  # the outermost first
_lock = threading.RLock()
_print_line: Callable[[str], None] | None = None  # while a line is on the screen
_hidden = False


def _share(tasks: list[_Task]) -> float:
    """How much of the first of these nested tasks is done."""
    first, *inner = tasks
    part = _share(inner) if inner and first.has_parts else 0.0
    return min(1.0, (first.done + part) / (first.total or 1))


def _line(tasks: list[_Task], width: int) -> str:
    """The outermost task of known size, or else what is being waited for."""
    from tqdm import tqdm

    now = time.monotonic()
    gone = now - tasks[0].start
    counted = [task for task in tasks if task.total]
    if not counted:
        return f"{tasks[-1].label}  {tqdm.format_interval(gone)}"[:width]
    task = counted[0]
    share = _share([one for one in counted if one.thread == task.thread])
    rate = max(0, share - task.initial / (task.total or 1)) / (now - task.start or 1)
    return tqdm.format_meter(share, 1, gone, width, task.label, ascii=" #", rate=rate, bar_format=_BAR)


def _width() -> int:
    with suppress(OSError, ValueError):
        return min(os.get_terminal_size(sys.stderr.fileno()).columns or _WIDTH, _WIDTH)
    return _WIDTH


def _draw(outermost: _Task) -> None:
    global _print_line
    pause = _QUIET_S
    while not outermost.ended.wait(pause):
        with _lock, suppress(OSError, ValueError):  # the terminal has gone
            from tqdm import tqdm

            if outermost in _tasks:
                _print_line = _print_line or tqdm.status_printer(sys.stderr)
                _print_line(_line(_tasks, _width() - 1))
        pause = _REDRAW_S


@contextmanager
def cleared() -> Iterator[None]:
    """Take the line away while something else is printed."""
    global _print_line
    with _lock:
        if _print_line:
            with suppress(OSError, ValueError):
                _print_line("")
                print(end="\r", file=sys.stderr, flush=True)
            _print_line = None
        yield


def hide() -> None:
    """Show nothing from this process, which shares its parent's terminal."""
    global _hidden
    _hidden = True


@contextmanager
def _showing(task: _Task) -> Iterator[None]:
    if _hidden or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    with _lock:
        _tasks.append(task)
        if len(_tasks) == 1:
            threading.Thread(target=_draw, args=[task], name=THREAD_NAME, daemon=True).start()
    try:
        yield
    finally:
        task.ended.set()
        with _lock:
            if _tasks[:1] == [task]:  # what began within it and was abandoned, as after Ctrl-C, ends too
                with cleared():
                    _tasks.clear()
            elif task in _tasks:
                _tasks.remove(task)


@contextmanager
def progress_bar(total: float, label: str, *, initial: float = 0) -> Iterator[Callable[[float], object]]:
    """Yield a function that moves the bar on by its argument."""
    task = _Task(label, total, initial, initial)

    def advance(amount: float) -> None:
        task.done += amount

    with _showing(task):
        yield advance


@contextmanager
def converging(label: str) -> Iterator[Callable[[float, float, float, float], None]]:
    """Yield a function of an iteration's first error, its latest, its goal, and the share of its steps that is used.

    Errors shrink geometrically, so their logarithm tells how much of the way is gone.
    """
    task = _Task(label, 1)

    def move(first: float, latest: float, goal: float, used: float) -> None:
        way = math.log(first / max(latest, goal)) / math.log(first / goal) if first > max(latest, goal) and goal else 0
        task.done = max(task.done, used, way)

    with _showing(task):
        yield move


@contextmanager
def in_parts(parts: Collection[_T], label: str) -> Iterator[Iterator[_T]]:
    """Yield an iterator over parts of like size. A bar within a part moves this one on."""
    task = _Task(label, len(parts), has_parts=True)

    def each() -> Iterator[_T]:
        for part in parts:
            yield part
            task.done += 1

    with _showing(task):
        yield each()


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Show the time gone whenever no bar is running, for work whose length cannot be told."""
    with _showing(_Task(label, None)):
        yield
