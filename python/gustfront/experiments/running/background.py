"""Write a run's output on one of its threads while the others go on stepping."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from gustfront._core.extension import thread_count, threads
from gustfront._io.files import uninterrupted

Job = Callable[[], None]


@contextmanager
def in_background(lend_threads: Callable[[int], None]) -> Iterator[Callable[[Job], None]]:
    """Yield a function that starts a job once the one before has ended. With only one thread, it does the job at once.

    ``lend_threads`` is told how many threads the jobs have in use: a model whose threads shared a core with a job
    would crawl. A job's error is raised at the next start. However the block ends, it waits for the last job.
    """
    if thread_count() == 1:
        yield lambda job: job()
        return
    last: Future[None] | None = None

    def do(job: Job) -> None:
        try:
            with threads(1):
                job()
        finally:
            lend_threads(0)

    def start(job: Job) -> None:
        nonlocal last
        if last:
            last.result()
        lend_threads(1)
        last = pool.submit(do, job)

    with ThreadPoolExecutor(1) as pool:
        try:
            yield start
        finally:
            with uninterrupted():
                if last:
                    last.result()
