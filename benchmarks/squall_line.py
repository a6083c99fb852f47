"""The squall line on two threads beside one or, given CM1's run folder, on one core beside CM1.

The folder holds cm1.exe (serial) and a namelist.input for the same case: 600 x 1 x 80 cells of 1000 by 250 m,
5 s steps for 7 h, Morrison microphysics, output every 10 minutes, and timestats = 1.
By default CM1 runs only the first 20 minutes, and its time is scaled up. Its cost per step hardly changes as the
storm grows. gustfront always runs the whole command.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from measure import cm1_cost, command_cost, describe_machine, gustfront_command, on_two_threads, with_processor_time

MINUTES = 420
CELL_STEPS = 600 * 80 * 5040


def beside_cm1(scratch: Path, folder: Path, rounds: int, minutes: float, precision: str) -> None:
    setting = f"squall_line.precision='{precision}'"
    command = gustfront_command("run", "squall_line", "--set", setting, "-o", scratch / "a.nc")
    ours, theirs = [], []
    for _ in range(rounds):
        seconds, (wall, megabytes) = with_processor_time(lambda: command_cost(command))
        ours.append(seconds)
        seconds, share = cm1_cost(folder, scratch, minutes, MINUTES)
        theirs.append(seconds)
        print(
            f"gustfront {ours[-1]:.1f} s ({wall:.1f} s on the clock, {megabytes:.0f} MB); CM1 {seconds:.0f} s, "
            f"with {1e9 * share * seconds / CELL_STEPS:.0f} ns of microphysics per cell and step",
            flush=True,
        )
    print(f"by the median processor times, {median(theirs) / median(ours):.1f} times faster than CM1 (target: 20)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cm1", nargs="?", type=Path, help="CM1's run folder")
    parser.add_argument("--rounds", type=int, default=5, help="about a minute each")
    parser.add_argument("--minutes", type=float, default=20, help=f"of the storm that CM1 runs, out of {MINUTES}")
    parser.add_argument("--precision", choices=("single", "double"), default="single", help="of gustfront beside CM1")
    arguments = parser.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.cm1:
            beside_cm1(Path(scratch), arguments.cm1, arguments.rounds, arguments.minutes, arguments.precision)
        else:
            on_two_threads(gustfront_command("run", "squall_line"), Path(scratch), arguments.rounds)


if __name__ == "__main__":
    main()
