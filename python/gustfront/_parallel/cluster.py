"""Work on a Dask cluster: the caller's, one at an address, or one that is started here for the run."""

import asyncio
import logging
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from gustfront._parallel import WorkerLostError, Workers, usable_cores
from gustfront._parallel.processes import become_worker, starting
from gustfront.errors import GustfrontError, InputError, RunError, warn

_CONNECT_S = 10
_RECOUNT_S = 1.0  # a cluster may grow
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


def _held(work: Any) -> Any:
    """As a task's result, the function goes once to each worker, and is made again if its worker dies."""
    return work


class Cluster(Workers):
    """A connected client. ``own`` has the workers' processes, if they were started for this run.

    ``client.get_executor()`` would fetch each result at once. Here a series' grids wait on the workers for their turn.
    """

    def __init__(self, client: Any, own: Sequence[Any] = ()) -> None:
        self.client = client
        self._own = own

    def _recount(self) -> int:
        threads = len(self._own) or int(sum(self.client.nthreads().values()))
        self.count = threads or 1
        self._counted_at = time.monotonic()
        return threads

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        return self.client.submit(function, *arguments, pure=False, **keywords)

    @contextmanager
    def serving(self, work: Any, running: Iterable[Any]) -> Iterator[Any]:
        """Other work may be under way on the cluster: a series of maps runs its columns between its volumes."""
        try:
            if not self._recount():
                warn("the Dask cluster has no workers yet; waiting for them")
            held = self.submit(_held, work)
            try:
                yield held
            finally:
                for future in (*running, held):
                    future.release()
        except GustfrontError:
            raise
        except (OSError, RuntimeError) as error:
            raise RunError(f"the Dask cluster failed: {error!s:.200}") from None

    def check(self) -> None:
        if self.client.status != "running":
            raise RunError("the connection to the scheduler was lost")
        if self._own and not any(process.is_alive() for process in self._own):
            raise RunError("every worker of the cluster has died, perhaps for lack of memory; ask for fewer")
        if time.monotonic() > self._counted_at + _RECOUNT_S:
            self._recount()

    def lost(self, error: BaseException) -> WorkerLostError | None:
        """Dask runs again what a dead worker held, so this is a task that it has given up."""
        if isinstance(error, GustfrontError):
            return None
        if self.client.status != "running" or isinstance(error, CancelledError):
            raise RunError("the connection to the scheduler was lost, or the work was cancelled") from None
        return WorkerLostError(f"the cluster could not run it: {type(error).__name__}: {error!s:.300}")


def _be_worker(pipe: tuple[Any, Any], scheduler_file: Path) -> None:
    """Serve the scheduler that will write its address to a file, until it closes. Scratch files go beside that."""
    become_worker(*pipe)
    import dask
    from distributed import Worker

    async def serve() -> None:
        options: dict[str, Any] = {"nthreads": 1, "memory_limit": 0, "death_timeout": 6 * _CONNECT_S, **_LOOPBACK}
        async with Worker(scheduler_file=str(scheduler_file), **options) as worker:
            await worker.finished()

    logging.disable()
    with dask.config.set({**_BARE, "temporary-directory": str(scheduler_file.parent)}):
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


def _start_local(stack: ExitStack, workers: int) -> tuple[str, list[Any]]:
    """The scheduler's address, and its workers' processes. They are no pool, which the death of one would break.

    LocalCluster's own workers would each run the user's script again, and take seconds to import the package.
    """
    import dask
    from distributed import LocalCluster

    folder = stack.enter_context(tempfile.TemporaryDirectory())
    last = stack.enter_context(ExitStack())
    scheduler_file = Path(folder, "scheduler.json")
    pipe = tuple(map(stack.enter_context, Pipe(duplex=False)))
    with starting() as context:  # while the scheduler has no thread yet
        processes = [context.Process(target=_be_worker, args=(pipe, scheduler_file)) for _ in range(workers)]
        for process in processes:
            process.start()
            stack.callback(process.join)
            stack.callback(process.terminate)
    options = {"dashboard": False, "scheduler_file": str(scheduler_file)}
    with dask.config.set({**_BARE, "temporary-directory": folder}):
        local = LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=0, silence_logs=False, scheduler_kwargs=options, protocol="tcp://", **_LOOPBACK
        )
    last.enter_context(local)  # it closes at once when the workers are gone
    return local.scheduler_address, processes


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
        address, started = _start_local(stack, workers or usable_cores()) if scheduler == "local" else (scheduler, [])
        try:
            own = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError(
                f"&{group} scheduler = {scheduler!r:.80} cannot be reached ({error!s:.100}); "
                f"start it, or use this machine with --set {group}.scheduler=local"
            ) from None
        yield Cluster(stack.enter_context(own), started)
