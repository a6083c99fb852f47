"""What the benchmarks share: timing beside a peer, the cost of a command, and the machine's description."""

import os
import platform
import re
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

SHARED = Path(__file__).resolve().parents[2] / "shared"

T = TypeVar("T")


def median_times(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median wall time (s) of each task. They take turns, so that a busy spell slows them alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for kept, task in zip(times, tasks, strict=True):
            start = time.perf_counter()
            task()
            kept.append(time.perf_counter() - start)
    return [statistics.median(kept) for kept in times]


def reference_program(folder: Path, scratch: Path) -> Callable[[], object]:
    """Compile the legacy-style downdraft program of this folder, and return what runs its Srivastava case."""
    program, case = scratch / "legacy", (folder / "srivastava.in").read_bytes()
    subprocess.run(["gfortran", "-O2", "-o", program, folder / "legacy_downdraft.f90"], check=True)
    return lambda: subprocess.run([program], input=case, check=True, stdout=subprocess.DEVNULL)


def command_cost(command: Sequence[str | Path], threads: int = 1) -> tuple[float, float]:
    """Wall time (s) and peak memory (MB) of a command."""
    # A child starts with its parent's peak memory on record, so a small process launches the command.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    environment = {**os.environ, "OMP_NUM_THREADS": str(threads)}
    output = subprocess.check_output([sys.executable, "-S", "-c", launcher, *command], env=environment)
    seconds, kibibytes = map(float, output.split())
    return seconds, kibibytes * 1024 / 1e6


def with_processor_time(task: Callable[[], T]) -> tuple[float, T]:
    """The processor time (s) of the programs that a task runs, and what it returns."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = task()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime, result


def cm1_cost(folder: Path, scratch: Path, minutes: float, whole_minutes: float) -> tuple[float, float]:
    """CM1's processor time (s) for the whole run, scaled from its first minutes, and its microphysics' share.

    The folder holds cm1.exe and a namelist.input with timestats = 1. It is left as it is.
    """
    namelist = re.sub(r"timax\s*=[^,]*", f"timax = {60.0 * minutes}", (folder / "namelist.input").read_text())
    (scratch / "namelist.input").write_text(namelist)
    program = folder.resolve() / "cm1.exe"
    seconds, log = with_processor_time(lambda: subprocess.check_output([program], cwd=scratch, text=True))
    share = float(re.findall(r"microphy\s*:\s*[\d.]+\s+([\d.]+)%", log)[-1]) / 100
    return seconds * whole_minutes / minutes, share


def on_two_threads(command: Sequence[str | Path], scratch: Path, rounds: int) -> None:
    """Print what a `gustfront run` gains on two threads. Two separate runs show what two cores can gain.

    The cases take turns, so that a busy spell slows them alike.
    """

    def wall_time(output: str, threads: int = 1) -> float:
        return command_cost([*command, "-o", scratch / output], threads)[0]

    ones, twos, pairs = [], [], []
    for _ in range(rounds):
        ones.append(wall_time("a.nc"))
        twos.append(wall_time("a.nc", threads=2))
        with ThreadPoolExecutor(2) as pool:
            pairs.append(statistics.mean(pool.map(wall_time, ["a.nc", "b.nc"])))
        print(f"one thread {ones[-1]:.1f} s, two {twos[-1]:.1f} s, two separate runs {pairs[-1]:.1f} s", flush=True)
    picks: dict[str, Callable[[list[float]], float]] = {"best": min, "median": statistics.median}
    for name, pick in picks.items():
        one, two, pair = pick(ones), pick(twos), pick(pairs)
        print(f"by the {name} times, two threads gain {one / two:.2f}, and two separate runs {2 * one / pair:.2f}")


def gustfront_command(*arguments: str | Path) -> list[str | Path]:
    return [sys.executable, "-m", "gustfront", *arguments]


def describe_machine() -> str:
    from gustfront._core.extension import VARIANT

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, core build {VARIANT}"
