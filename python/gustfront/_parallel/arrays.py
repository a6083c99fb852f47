"""Share NumPy's work among as many threads as the core uses."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from gustfront._core.extension import thread_count

_T = TypeVar("_T")
_R = TypeVar("_R")


def in_order(work: Callable[[_T], _R], parts: Iterable[_T]) -> Iterator[_R]:
    """Yield ``work`` of each part in turn, while threads go on with the next few. So sums do not depend on threads."""
    if (count := thread_count()) == 1:
        yield from map(work, parts)
        return
    with ThreadPoolExecutor(count) as pool:
        begun: deque[Future[_R]] = deque()
        for part in parts:
            begun.append(pool.submit(work, part))
            if len(begun) > 2 * count:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()


def for_each(work: Callable[[_T], object], parts: Iterable[_T]) -> None:
    """Do ``work`` on parts that do not touch each other."""
    deque(in_order(work, parts), maxlen=0)
