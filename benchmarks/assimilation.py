"""The assimilation: its time with two radars and with one, and its memory with few volumes and with many."""

import argparse
import tempfile
from pathlib import Path

from measure import (
    SHARED,
    command_cost,
    describe_machine,
    gustfront_command,
    median_times,
    reference_program,
    with_processor_time,
)

SERIES = SHARED / "reference/storm_series"
CASES = {"two": ("[ab]_*.nc", 60), "one": ("b_*.nc", 400), "few": ("[ab]_1[12][05]?.nc", None)}  # files and target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="two or one radar, or a few of two radars' times")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        reference = reference_program(SHARED / "reference/downdraft", scratch)
        for name in arguments.cases:
            files, target = CASES[name]
            command = gustfront_command("run", SHARED / "namelists/assimilation.nml", "-o", scratch / f"{name}.nc")
            command.append(f"--set=radar.files='{SERIES / files}'")
            processor, (wall, megabytes) = with_processor_time(lambda one=command: command_cost(one, arguments.threads))
            (unit,) = median_times(reference, rounds=3)
            print(
                f"{len(list(SERIES.glob(files)))} volumes ({files}): {wall:.0f} s, or {wall / unit:.0f} runs of the "
                f"reference program (target: {target or 'none'}); {processor:.0f} s of processor; {megabytes:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
