"""The supercell: its speed on one core, its memory, its gain on two threads, and the cost of a finer grid.

Given CM1's run folder, the speed is also measured beside CM1's. The folder holds cm1.exe (serial, single precision,
-O3 -march=native) and the namelist.input of CM1's own supercell on 80 x 80 x 40 cells: 6 s steps for 90 minutes,
output every 15 minutes, and timestats = 1.
By default CM1 runs whole in each round, which takes ten minutes or more. Its steps grow dearer as the storm grows,
so a time that --minutes scales up is too short, and understates gustfront's lead.
"""

import argparse
import tempfile
import time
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

import gustfront
from gustfront._core.extension import threads
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import StormModel, StormSetup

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


def step_cost(minutes: float, **grid: float) -> float:
    """The mean processor time (s) of a step in the storm's first minutes, without the first minute and any output."""
    air = gustfront.read_sounding(SHARED / "reference/storm_series/input_sounding")
    setup = StormSetup(frame_u=12.5, frame_v=3.0, bubble_theta=1.0, bubble_height=1400, bubble_radius_z=1400, **grid)
    model = StormModel(air, bulk_scheme("morrison", hail=True), setup)
    ends: list[float] = []
    with threads(1):
        list(model.output_times(60, 60))
        model.after_step = lambda: ends.append(time.process_time())
        list(model.output_times(60 * minutes, 60 * minutes))
    seconds = (ends[-1] - ends[0]) / (len(ends) - 1)
    print(f"{model.cells} cells, {len(ends)} steps: {1e9 * seconds / model.cells:.0f} ns per cell and step", flush=True)
    return seconds


def scaling(minutes: float) -> None:
    """The same storm over the same minutes, in cells half as large along each axis."""
    base = step_cost(minutes)
    fine = step_cost(minutes, dx=500.0, dz=250.0)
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
            scaling(arguments.scaling_minutes)


if __name__ == "__main__":
    main()
