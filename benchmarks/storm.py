"""The supercell: its speed on one core, its memory, its gain on two threads, and the cost of a finer grid.

Given CM1's run folder, the speed is also measured beside CM1's. The folder holds cm1.exe (serial, single precision,
-O3 -march=native) and the namelist.input of CM1's own supercell on 80 x 80 x 40 cells: 6 s steps for 90 minutes,
output every 15 minutes, and timestats = 1.
By default CM1 runs whole in each round, which takes ten minutes or more. Its steps grow dearer as the storm grows,
so a time that --minutes scales up is too short, and understates gustfront's lead.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import xarray as xr
from measure import (
    SHARED,
    cm1_cost,
    command_cost,
    describe_machine,
    gustfront_command,
    on_two_threads,
    reference_program,
    with_processor_time,
)

MINUTES = 90
PARTS = ("speed", "memory", "threads", "scaling")


def supercell(**keys: float) -> list[str | Path]:
    """The command that runs the supercell, with these keys of &storm changed."""
    changes = [f"--set=storm.{key}={value}" for key, value in keys.items()]
    return gustfront_command("run", SHARED / "namelists/supercell.nml", *changes)


class Run:
    """A run of the supercell on one thread, and what it cost."""

    def __init__(self, scratch: Path, **keys: float) -> None:
        output = scratch / "a.nc"
        command = [*supercell(**keys), "-o", output]
        self.seconds, (_, self.megabytes) = with_processor_time(lambda: command_cost(command))
        with xr.open_dataset(output) as result:
            self.cells = result.sizes["x"] * result.sizes["y"] * result.sizes["z"]
            self.steps = int(result["steps"].max())


def speed(scratch: Path, rounds: int, cm1: Path | None, cm1_minutes: float) -> None:
    """The programs take turns, so that a busy spell slows them alike."""
    reference = reference_program(SHARED / "reference/downdraft", scratch)
    ours, references, theirs = [], [], []
    for _ in range(rounds):
        run = Run(scratch)
        ours.append(run.seconds)
        references.append(with_processor_time(reference)[0])
        print(f"gustfront {run.seconds:.1f} s for {run.steps} steps; reference program {references[-1]:.2f} s")
        if cm1:
            theirs.append(cm1_cost(cm1, scratch, cm1_minutes, MINUTES)[0])
            print(f"CM1 {theirs[-1]:.0f} s, from {cm1_minutes:g} of its {MINUTES} minutes", flush=True)
    print(f"by the median processor times, {median(ours) / median(references):.1f} runs of the reference program")
    if cm1:
        print(f"and {median(theirs) / median(ours):.1f} times faster than CM1 (target: 8)")


def memory(scratch: Path) -> None:
    """The same command on a tiny grid shows what Python and the libraries take."""
    whole = Run(scratch)
    tiny = Run(scratch, dx_m=5000)
    each = 1e6 * (whole.megabytes - tiny.megabytes) / (whole.cells - tiny.cells)
    print(f"peak memory {whole.megabytes:.0f} MB with {whole.cells} cells, {tiny.megabytes:.0f} MB with {tiny.cells}")
    print(f"{each:.0f} bytes for each further cell (target: under 400)", flush=True)


def step_cost(scratch: Path, minutes: float, **grid: float) -> float:
    """The mean processor time (s) of a step in the storm's first minutes.

    A run of one minute, which writes as many fields, is subtracted. That leaves out the start-up and the output.
    """
    short, long = (Run(scratch, duration_s=end, output_every_s=end, **grid) for end in (60, 60 * minutes))
    seconds = (long.seconds - short.seconds) / (long.steps - short.steps)
    print(f"{long.cells} cells, {long.steps} steps: {1e9 * seconds / long.cells:.0f} ns per cell and step", flush=True)
    return seconds


def scaling(scratch: Path, minutes: float) -> None:
    """The same storm over the same minutes, in cells half as large along each axis."""
    base = step_cost(scratch, minutes)
    fine = step_cost(scratch, minutes, dx_m=500, dz_m=250)
    print(f"with eight times the cells, a step costs {fine / base:.1f} times as much (target: at most 10)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cm1", nargs="?", type=Path, help="CM1's run folder")
    parser.add_argument("--only", choices=PARTS, action="append", help="a part to measure; may be repeated")
    parser.add_argument("--rounds", type=int, default=3, help="of the speed and the threads")
    parser.add_argument("--minutes", type=float, default=MINUTES, help="of the storm that CM1 runs")
    parser.add_argument("--scaling-minutes", type=float, default=45, help="of the storm that both grids run")
    arguments = parser.parse_args()
    parts = arguments.only or PARTS
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if "speed" in parts:
            speed(scratch, arguments.rounds, arguments.cm1, arguments.minutes)
        if "memory" in parts:
            memory(scratch)
        if "threads" in parts:
            on_two_threads(supercell(), scratch, arguments.rounds)
        if "scaling" in parts:
            scaling(scratch, arguments.scaling_minutes)


if __name__ == "__main__":
    main()
