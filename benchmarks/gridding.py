"""A ``grid`` run on a NEXRAD volume beside ``pyart.map.grid_from_radars``, with and without the reading."""

import bz2
import os
import re
import struct
import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import SHARED, command_cost, describe_machine, gustfront_command, median_times

NAMELIST = SHARED / "namelists" / "grid_volume.nml"
SERIES = 3


def allocated_mb(task: Callable[[], object]) -> float:
    """The most memory that a task holds at once."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def later_copies(file: Path, folder: Path) -> list[Path]:
    """A Level II volume as a series: copies whose volume header and radials are dated on successive days."""
    from gustfront.radar.io.nexrad import _unpacked

    data, copies = _unpacked(file.read_bytes()), []
    day = struct.unpack_from(">I", data, 12)[0]
    for index in range(SERIES):
        stamp = re.compile(b"(?s)(" + data[20:24] + b"....)" + re.escape(struct.pack(">H", day)))
        body = stamp.sub(lambda match, index=index: match[1] + struct.pack(">H", day + index), data[24:])
        blocks = (bz2.compress(body[start : start + 2**20]) for start in range(0, len(body), 2**20))
        packed = b"".join(struct.pack(">i", len(block)) + block for block in blocks)
        copies.append(folder / f"{file.name}_{index}")
        copies[-1].write_bytes(data[:12] + struct.pack(">I", day + index) + data[16:24] + packed)
    return copies


def main() -> int:
    if not NAMELIST.exists():
        print(f"skipped: needs {NAMELIST}")
        return 0
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYART_QUIET="1")  # before NumPy loads
    import pyart

    import gustfront
    from gustfront._core.extension import threads
    from gustfront.experiments.inputs import Inputs
    from gustfront.experiments.inputs.radar import radar_source, reading_options
    from gustfront.experiments.kinds.grid import analyse, make_grid
    from gustfront.radar import read_volumes
    from gustfront.settings.loading import load_settings

    settings = load_settings(NAMELIST)
    group, fields, file = settings.grid, list(settings.barnes.fields), settings.radar.files[0]
    volumes = read_volumes(radar_source(settings.radar, Inputs()), fields=fields, **reading_options(settings.radar))
    radar = pyart.io.read(file)
    grid = make_grid(group, group.z_km, group.dz_km)
    shape, limits = zip(*((len(axis), (axis[0], axis[-1])) for axis in grid.axes()[::-1]), strict=True)

    def analysis(count: int = 1) -> object:
        with threads(count):
            return analyse(volumes, grid, settings.barnes, settings.radar, fields)

    def run(count: int = 1, files: object = None) -> object:
        with threads(count):
            return gustfront.run(NAMELIST, radar=files)

    with TemporaryDirectory() as folder:
        files = later_copies(Path(file), Path(folder))
        peer, reading, reading_a_copy, whole, series, alone, alone_on_two, whole_on_two = median_times(
            lambda: pyart.map.grid_from_radars(
                radar, tuple(shape), limits, fields=fields, weighting_function="Barnes2"
            ),
            lambda: pyart.io.read(file),
            lambda: pyart.io.read(str(files[0])),
            run,
            lambda: run(files=files),
            analysis,
            lambda: analysis(2),
            lambda: run(2),
        )
        _, command_mb = command_cost(gustfront_command("run", NAMELIST, "-o", f"{folder}/grid.nc"))
    later = series / SERIES
    print(describe_machine())
    print(f"Py-ART: reading {reading:.2f} s, gridding {peer:.2f} s")
    print(f"the whole run     {whole:.2f} s   {(peer + reading) / whole:.1f} times faster than both")
    print(f"less that reading {whole - reading:.2f} s   (target: {peer / 5:.2f} s, for 5 times faster)")
    print(f"one of a series   {later - reading_a_copy:.2f} s   likewise (target: {peer / 8:.2f} s, for 8 times)")
    print(f"the analysis      {alone:.2f} s   {peer / alone:.1f} times faster, in {allocated_mb(analysis):.0f} MB")
    print(f"on two threads    the analysis {alone / alone_on_two:.2f} times as fast (target: 1.6)")
    print(f"                  the whole run {whole / whole_on_two:.2f} times")
    print(f"the whole command {command_mb:.0f} MB")
    return 0


if __name__ == "__main__":
    sys.exit(main())
