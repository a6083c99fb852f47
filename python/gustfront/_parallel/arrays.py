"""Share NumPy's work among as many threads as the core uses."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, TypeVar

from gustfront._core.extension import thread_count
from gustfront._parallel import share_out
from gustfront._parallel.threads import Threads

_T = TypeVar("_T")
_R = TypeVar("_R")


def in_order(work: Callable[[_T], _R], parts: Iterable[_T]) -> Iterator[_R]:
    """``work`` of each part in turn, while threads go on with the next few. So sums do not depend on threads."""
    if thread_count() == 1:
        return map(work, parts)
    placed: Iterator[Any] = share_out(Threads(thread_count()), work, parts, in_order=True)
    return map(itemgetter(1), placed)


def for_each(work: Callable[[_T], object], parts: Iterable[_T]) -> None:
    """Do ``work`` on parts that do not touch each other."""
    deque(in_order(work, parts), maxlen=0)
