"""The squall line on two threads beside one or, given CM1's run folder, on one core beside CM1.

The folder holds cm1.exe (serial) and a namelist.input for the same case: 600 x 1 x 80 cells of 1000 by 250 m,
5 s steps for 7 h, Morrison microphysics, output every 10 minutes, and timestats = 1. CM1 writes its output there.
"""

import argparse
import re
import resource
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median

from measure import command_cost, describe_machine, gustfront_command

CELL_STEPS = 600 * 80 * 5040


def children_seconds() -> float:
    """The processor time of all finished child processes."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_cost(output: Path, threads: int) -> tuple[float, float]:
    return command_cost(gustfront_command("run", "squall_line", "-o", output), threads)


def beside_cm1(scratch: Path, folder: Path) -> None:
    wall, megabytes = run_cost(scratch / "a.nc", 1)
    ours = children_seconds()
    print(f"one thread    {wall:.1f} s, {ours:.1f} s of processor time, {megabytes:.0f} MB", flush=True)
    log = subprocess.run(["./cm1.exe"], cwd=folder, check=True, capture_output=True, text=True).stdout
    seconds = children_seconds() - ours
    share = float(re.findall(r"microphy\s*:\s*[\d.]+\s+([\d.]+)%", log)[-1]) / 100
    print(f"CM1           {seconds:.0f} s of processor time, {seconds / ours:.1f} times as much")
    print(f"its microphysics: {1e9 * share * seconds / CELL_STEPS:.0f} ns per cell and step")


def on_two_threads(scratch: Path, rounds: int) -> None:
    """The cases take turns, so that a busy spell slows them alike. Two separate runs show what two cores can gain."""
    ones, twos, pairs = [], [], []
    for _ in range(rounds):
        ones.append(run_cost(scratch / "a.nc", 1)[0])
        twos.append(run_cost(scratch / "a.nc", 2)[0])
        with ThreadPoolExecutor(2) as pool:
            pairs.append(mean(cost[0] for cost in pool.map(run_cost, [scratch / "a.nc", scratch / "b.nc"], [1, 1])))
        print(f"one thread {ones[-1]:.1f} s, two {twos[-1]:.1f} s, two separate runs {pairs[-1]:.1f} s", flush=True)
    for name, pick in {"best": min, "median": median}.items():
        one, two, pair = pick(ones), pick(twos), pick(pairs)
        print(f"by the {name} times, two threads gain {one / two:.2f}, and two separate runs {2 * one / pair:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cm1", nargs="?", type=Path, help="CM1's run folder")
    parser.add_argument("--rounds", type=int, default=3, help="of the comparison of threads; about 3 min each")
    arguments = parser.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.cm1:
            beside_cm1(Path(scratch), arguments.cm1)
        else:
            on_two_threads(Path(scratch), arguments.rounds)


if __name__ == "__main__":
    main()
