"""A run beside another, on a full disk, and on a terminal."""

import os
import pty
import re
import resource
import signal
import subprocess
import sys
import termios
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront._io import progress
from gustfront._io.locks import locked

RUN = [sys.executable, "-m", "gustfront", "run"]
SMALL = [f"squall_line.{one}" for one in ("width_km=40", "top_m=15000", "dz_m=500", "dt_s=10", "output_every_s=100")]


def options(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def test_a_second_run_is_refused_until_the_first_is_dead(command):
    line = ["squall_line", *options(*SMALL), "-o", "out.nc"]
    with subprocess.Popen([*RUN, *line, *options("squall_line.duration_s=86400")]) as first:
        try:
            while first.poll() is None and not Path("out.restart.nc").exists():
                time.sleep(0.01)
            first.send_signal(signal.SIGSTOP)
            Path("link.nc").symlink_to("out.nc")
            for second in (line, [*line, "--resume"], [*line[:-1], "out.cdf"], ["srivastava", "-o", "link.nc"]):
                status, _, error = command("run", *second)
                assert (status, "another run is writing" in error) == (2, True)
            assert first.poll() is None
        finally:
            first.kill()
    end = float(gustfront.open_result("out.partial.nc").time[-1]) + 100
    assert command("run", *line, *options(f"squall_line.duration_s={end}"), "--resume")[0] == 0
    assert sorted(path.name for path in Path().iterdir() if ".part." not in path.name) == [
        "link.nc", "out.nc", "out.restart.nc",
    ]  # fmt: skip


def test_a_lock_holds_within_a_process_and_for_its_own_output_only(tmp_path):
    with locked(tmp_path / "out.nc"):
        with pytest.raises(gustfront.InputError, match="another run"):
            gustfront.run("srivastava", output=tmp_path / "out.nc")
        gustfront.run("srivastava", ["downdraft.duration_s=60"], output=tmp_path / "other.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["other.nc"]


@pytest.mark.parametrize(("kilobytes", "threads"), [(70, 1), (400, 2)])
def test_a_full_disk_ends_with_status_1(tmp_path, kilobytes, threads):
    settings, output = [*SMALL, "squall_line.duration_s=600"], tmp_path / "out.nc"
    ended = subprocess.run(
        [*RUN, "squall_line", *options(*settings), "-o", output],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1024 * kilobytes,) * 2),
        env=os.environ | {"OMP_NUM_THREADS": str(threads)},
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, "is the disk full?" in ended.stderr, "Traceback" in ended.stderr) == (1, True, False)
    resumed = gustfront.run("squall_line", settings, output=output, resume=True)
    xr.testing.assert_identical(resumed, gustfront.run("squall_line", settings))


@pytest.mark.parametrize(
    ("example", "settings", "columns"),
    [("supercell_map", ["grid.dx_km=0.2", "downdraft.duration_s=20000"], 0), ("squall_line", [], 50)],
)
def test_a_terminal_shows_the_time_left(tmp_path, example, settings, columns):
    """A terminal that reports no size has ``columns = 0``."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24 * bool(columns), columns))
    shown = ""
    with subprocess.Popen([*RUN, example, *options(*settings)], cwd=tmp_path, stderr=terminal) as process:
        os.close(terminal)
        with suppress(OSError):  # the run has ended
            while not re.search(r"(columns|squall line) +\d+%.*\d\d:\d\d left", shown):
                shown += os.read(screen, 1000).decode()
        running = process.poll() is None
        process.kill()
    os.close(screen)
    assert running, shown
    assert max(map(len, shown.split("\r"))) < (columns or 80)


def test_the_time_left_follows_from_this_run_s_own_pace(monkeypatch):
    monkeypatch.setattr(progress.time, "monotonic", lambda: 30.0)
    resumed = progress._Task("members", 100, initial=40, done=50, start=0.0)
    assert re.fullmatch(r"members  50%\|#{20} {20}\| 00:30 gone, 02:30 left", progress._line([resumed], 77))
    outer, inner = progress._Task("a", 4, done=1, has_parts=True, start=0.0), progress._Task("b", 10, done=4)
    assert re.fullmatch(r"a  35%.*00:55 left", progress._line([outer, inner], 100))
    assert progress._line([progress._Task("drawing", None, start=-3600.0)], 100) == "drawing  1:00:30"


def test_an_iteration_s_bar_follows_the_logarithm_of_its_error(monkeypatch):
    tasks = []
    monkeypatch.setattr(progress, "_showing", lambda task: nullcontext(tasks.append(task)))
    with progress.converging("fit") as move:
        for error, used, share in [(np.inf, 0.1, 0.1), (1, 0.2, 0.5), (10, 0.3, 0.5), (np.nan, 0.6, 0.6), (0, 0.7, 1)]:
            move(100, error, 0.01, used)
            assert tasks[0].done == pytest.approx(share)
