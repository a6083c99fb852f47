"""Work on a Dask cluster: the caller's, one at an address, or one that is started here for the run."""

import asyncio
import logging
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from gustfront._parallel import usable_cores
from gustfront._parallel.batches import Batches, WorkerLostError, run_batch
from gustfront._parallel.processes import processes
from gustfront.errors import GustfrontError, InputError, RunError, warn
from gustfront.settings.cluster import LOCAL

_T = TypeVar("_T")
_R = TypeVar("_R")

_CONNECT_S = 10
_AHEAD = 2  # tasks for each of a cluster's threads, so that none waits for the scheduler
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
#: No web pages, and little of the watching that would take the workers' cores.
_BARE = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.tick.interval": "1s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
}


def _held(work: Callable[[_T], _R]) -> Callable[[_T], _R]:
    """As a task's result, the function goes once to each worker, and is made again if its worker dies."""
    return work


def _called(work: Callable[[_T], _R], item: _T) -> _R:
    return work(item)


class Cluster:
    """A connected client. ``own`` has the pipes to the workers, if they were started for this run."""

    def __init__(self, client: Any, own: Sequence[Connection] = ()) -> None:
        self.client, self._own = client, own

    def _threads(self) -> int:
        return len(self._own) or int(sum(self.client.nthreads().values()))

    @contextmanager
    def _holding(self, work: Callable[[_T], _R], running: Any) -> Iterator[Any]:
        """Yield the future of ``work``. In the end, let go of it and of the futures in ``running``."""
        try:
            if not self._threads():
                warn("the Dask cluster has no workers yet; waiting for them")
            held = self.client.submit(_held, work, pure=False)
            try:
                yield held
            finally:
                for future in (*running, held):
                    future.release()
        except GustfrontError:
            raise
        except (OSError, RuntimeError) as error:
            raise RunError(f"the Dask cluster failed: {error!s:.200}") from None

    def _next(self, finished: "SimpleQueue[Any]") -> Any:
        while self.client.status == "running":
            with suppress(Empty):
                return finished.get(timeout=1)
            if self._own and all(pipe.poll() for pipe in self._own):
                raise RunError("every worker of the cluster has died, perhaps for lack of memory; ask for fewer")
        raise RunError("the connection to the scheduler was lost")

    def _result(self, future: Any) -> Any:
        """What a finished task gave, or a WorkerLostError if it had no chance to give a result or an error of ours."""
        try:
            return future.result()
        except GustfrontError:
            raise
        except (Exception, CancelledError) as error:
            if self.client.status != "running" or future.cancelled():
                raise RunError("the connection to the scheduler was lost, or the work was cancelled") from None
            return WorkerLostError(f"the cluster could not run it: {type(error).__name__}: {error!s:.300}")

    def in_batches(self, work: Callable[[_T], _R], items: Sequence[_T]) -> Generator[tuple[int, _R | WorkerLostError]]:
        """Dask runs again what a dead worker held. If it gives up on a batch, each item is tried by itself."""
        batches, running = Batches(len(items)), dict[Any, list[int]]()
        finished: SimpleQueue[Any] = SimpleQueue()
        with self._holding(work, running) as held:

            def send(batch: list[int]) -> None:
                future = self.client.submit(run_batch, held, _Opaque(items[place] for place in batch), pure=False)
                running[future] = batch
                future.add_done_callback(finished.put)

            threads = answers = 0
            while batches or running:
                if answers % (8 * threads or 1) == 0:  # a cluster may grow
                    threads = self._threads()
                while batches and len(running) < _AHEAD * (threads or 1):
                    send(batches.take(threads or 1))
                future = self._next(finished)
                batch, answer, answers = running.pop(future), self._result(future), answers + 1
                if not isinstance(answer, WorkerLostError):
                    batches.took(batch, answer[1])
                    yield from zip(batch, answer[0], strict=True)
                elif len(batch) == 1:
                    yield batch[0], answer
                else:
                    for place in batch:
                        send([place])

    def in_order(self, work: Callable[[_T], _R], items: Sequence[_T]) -> Generator[_R]:
        """For long items with large results, which wait on the workers until their turn. A lost one is an error."""
        running, waiting = deque[Any](), deque(items)
        finished: SimpleQueue[Any] = SimpleQueue()
        with self._holding(work, running) as held:
            while waiting or running:
                ahead = _AHEAD * (self._threads() or 1)
                while waiting and len(running) < ahead:
                    running.append(self.client.submit(_called, held, waiting.popleft(), pure=False))
                running[0].add_done_callback(finished.put)
                self._next(finished)
                if isinstance(result := self._result(running.popleft()), WorkerLostError):
                    raise result
                yield result
                del result


class _Opaque(deque[Any]):
    """A batch. Dask would search a list, and all that it holds, for futures."""


def _be_worker(place: tuple[str, str]) -> None:
    """Serve the scheduler at an address until it closes, with a folder for scratch files."""
    import dask
    from distributed import Worker

    async def serve() -> None:
        options: dict[str, Any] = {"nthreads": 1, "memory_limit": 0, "local_directory": place[1], **_LOOPBACK}
        async with Worker(place[0], death_timeout=6 * _CONNECT_S, **options) as worker:
            await worker.finished()

    logging.disable()
    with dask.config.set(_BARE):
        asyncio.run(serve())


@contextmanager
def _quiet() -> Iterator[None]:
    """Spare the user Dask's log, and its tracebacks beside our errors."""
    names = [name for name in logging.root.manager.loggerDict if name.partition(".")[0] == "distributed"]
    levels = {log: log.level for log in map(logging.getLogger, names)}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _start_local(stack: ExitStack, workers: int) -> tuple[str, list[Connection]]:
    """The scheduler's address, and the pipes to its workers.

    LocalCluster's own workers would each run the user's script again, and take seconds to import the package.
    """
    import dask
    from distributed import LocalCluster

    folder, last = stack.enter_context(tempfile.TemporaryDirectory()), stack.enter_context(ExitStack())
    pipes = stack.enter_context(processes(_be_worker, workers))  # while the scheduler has no thread yet
    with dask.config.set({**_BARE, "temporary-directory": folder}):
        local = LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=0, silence_logs=False, scheduler_kwargs={"dashboard": False}, protocol="tcp://", **_LOOPBACK
        )
    last.enter_context(local)  # it closes at once when the workers are gone
    for pipe in pipes:
        pipe.send([(local.scheduler_address, folder)])
    return local.scheduler_address, pipes


@contextmanager
def connected(client: Any, scheduler: str | None, workers: int | None, group: str) -> Iterator[Cluster]:
    """Yield the cluster of the caller's client, or else that of the ``scheduler`` in the namelist's ``group``."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a Dask cluster needs dask.distributed: pip install 'gustfront[dask]'") from None
    if client is not None:
        if not isinstance(client, Client) or client.status != "running":
            raise InputError("client must be a dask.distributed.Client that is connected")
        yield Cluster(client)
        return
    with _quiet(), ExitStack() as stack:
        address, pipes = _start_local(stack, workers or usable_cores()) if scheduler == LOCAL else (scheduler, [])
        try:
            own = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError(
                f"&{group} scheduler = {scheduler!r:.80} cannot be reached ({error!s:.100}); "
                f"start it, or use this machine with --set {group}.scheduler={LOCAL}"
            ) from None
        yield Cluster(stack.enter_context(own), pipes)
