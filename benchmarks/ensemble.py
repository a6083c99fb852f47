"""Ensembles of the SARS soundings: two workers beside one, and what a member costs a Dask scheduler."""

import argparse
import logging
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import SHARED, command_cost, describe_machine, gustfront_command, median_times

import gustfront
from gustfront._parallel import BATCH_S, share_out
from gustfront._parallel.cluster import Cluster

EMPTY_TASKS = 500
TEN_THOUSAND = "ensemble.vary='downdraft.radius_m = 500:5450:50', 'sounding.relative_humidity_percent = 40:89.5:0.5'"


def report(name: str, one: float, two: float) -> None:
    print(f"{name:44}one worker {one:.2f} s   two {two:.2f} s   {one / two:.2f} times faster")


def processes(sars: Path, rounds: int) -> None:
    runs = [partial(gustfront.run, sars, {"ensemble.workers": count}) for count in (1, 2)]
    print(runs[1]().sizes["member"], "members")
    report("gustfront.run", *median_times(*runs, rounds=rounds))


def command(sars: Path, rounds: int, *keys: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        start = gustfront_command("run", sars, "-o", Path(scratch, "out.nc"), *keys)
        runs = [partial(command_cost, [*start, f"--set=ensemble.workers={count}"]) for count in (1, 2)]
        report(" ".join(["the command", *keys]), *median_times(*runs, rounds=rounds))


@contextmanager
def running_cluster(workers: int) -> Iterator[Any]:
    """A client of Dask's own LocalCluster. The scheduler has a thread to itself, and so has the client."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **options) as local,
        Client(local.scheduler_address) as client,
    ):
        yield client


def cluster(sars: Path, rounds: int) -> None:
    with running_cluster(1) as one, running_cluster(2) as two:
        runs = [partial(gustfront.run, sars, client=client) for client in (one, two)]
        report("a running Dask cluster", *median_times(*runs, rounds=rounds))


def processor_ms(client: Any, work: Callable[[], object]) -> np.ndarray:
    """What the work takes of the workers, the scheduler, and this thread."""

    def clocks() -> np.ndarray:
        workers, theirs = sum(client.run(time.process_time).values()), client.run_on_scheduler(time.thread_time)
        return 1e3 * np.array([workers, theirs, time.thread_time()])

    before = clocks()
    work()
    return clocks() - before


def scheduler(sars: Path, _rounds: int) -> None:
    """Tasks that do nothing keep the scheduler busy, so that its idle chores are not counted with them."""
    with running_cluster(2) as client, tempfile.TemporaryDirectory() as scratch:
        run = partial(gustfront.run, sars, client=client, output=Path(scratch, "out.nc"))
        members = run().sizes["member"]
        worker, whole, gathering = processor_ms(client, run) / members
        tasks = share_out(Cluster(client), abs, range(EMPTY_TASKS), in_order=True)
        empty = processor_ms(client, lambda: list(tasks)) / EMPTY_TASKS
    batch, size = empty[1], 1e3 * BATCH_S / worker
    print(f"a member takes a worker {worker:.1f} ms, and the run's own process {gathering:.2f} ms")
    print(f"a batch of {size:.0f} takes the scheduler {batch:.1f} ms: {batch / size:.2f} ms for each member")
    print(f"with its idle chores and the small batches at both ends, {whole:.2f} ms for each member")
    print(f"one scheduler feeds {1e3 * BATCH_S / batch:.0f} workers, and one run gathers from {worker / gathering:.0f}")


def memory(_sars: Path, _rounds: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "out.nc")
        keys = ("downdraft.numerics='conservative'", TEN_THOUSAND, "downdraft.duration_s=100")
        seconds, megabytes = command_cost(
            gustfront_command("run", "srivastava", "-o", output, *(f"--set={key}" for key in keys))
        )
        members = gustfront.open_result(output).sizes["member"]
        print(f"{members} members, summaries: {seconds:.0f} s, {megabytes:.0f} MB in the largest process")


PARTS = {
    "processes": processes,
    "command": command,
    "local": lambda sars, rounds: command(sars, rounds, "--set=ensemble.scheduler=local"),
    "memory": memory,
    "cluster": cluster,  # these come last, since they leave threads behind, and gustfront.run then no longer forks
    "scheduler": scheduler,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sars", nargs="?", type=Path, default=SHARED / "namelists" / "sars_ensemble.nml")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="each takes about 90 s")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    print(describe_machine())
    logging.disable(logging.INFO)
    warnings.simplefilter("ignore", gustfront.GustfrontWarning)
    for name in arguments.only:
        PARTS[name](arguments.sars, arguments.rounds)


if __name__ == "__main__":
    main()
