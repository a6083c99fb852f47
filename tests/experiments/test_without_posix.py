"""Namelists run without the names that Windows lacks, and under its rule that an open file keeps its name.

This is not Windows. The libraries keep their POSIX branches (psutil's needs SIGKILL), and the worker processes keep
every name.
"""

import os
import subprocess
import sys

import xarray as xr

import gustfront
from gustfront.settings.namelist import format_namelist

ENSEMBLE = {
    "experiment": {"kind": "downdraft", "title": "θ in 32 shafts"},
    "ensemble": {"vary": "downdraft.radius_m = 500:2050:50", "keep": "summaries", "workers": 2},
    "sounding": {"profile": "linear"},
    "precipitation": {"height_m": 1000, "zh_dbz": 50, "zdr_db": 2.0, "kdp_deg_per_km": 1.5},
    "downdraft": {"top_m": 2000, "duration_s": 100},
}
SCRIPT = """
import errno, os, pathlib, signal, sys, threading
import filelock, loky, psutil  # these choose their system's branch as they are imported

def unless_open(change):
    def checked(*paths, **keywords):
        held = {file.path for file in psutil.Process().open_files()}
        if held & {os.path.realpath(path) for path in paths}:
            raise PermissionError(errno.EACCES, "the file is open", paths[0])
        return change(*paths, **keywords)
    return checked

def no_proc(path, *given, read=pathlib.Path.read_text, **keywords):
    if path.parts[1:2] in [("proc",), ("sys",)]:
        raise FileNotFoundError(path)
    return read(path, *given, **keywords)

import numpy, xarray, netCDF4
for name in ("fcntl", "resource", "termios", "pwd", "grp"):
    sys.modules[name] = None
for name in "fork register_at_fork sched_getaffinity sysconf pread pwrite getuid killpg setsid O_DIRECTORY".split():
    vars(os).pop(name, None)
os.process_cpu_count = os.cpu_count  # as Python defines it without sched_getaffinity
for name in "SIGALRM SIGHUP SIGUSR1 SIGSTOP alarm setitimer pthread_kill".split():
    vars(signal).pop(name, None)
for name in ("replace", "rename", "unlink", "remove"):
    setattr(os, name, unless_open(getattr(os, name)))
pathlib.Path.read_text = no_proc
threading.Thread(target=threading.Event().wait, daemon=True).start()  # Linux too then starts new interpreters

from gustfront._parallel.processes import Processes
from gustfront.cli import main

pools = set()
submit = Processes.submit
Processes.submit = lambda pool, *given: pools.add(pool.count) or submit(pool, *given)
cloud = ["run", "density_current", "--set=squall_line.dx_m=800", "--set=squall_line.dz_m=800"]
assert main(["run", "srivastava", "--set=downdraft.duration_s=60", "--text", "column.txt"]) == 0
assert main(["run", "shafts.nml"]) == 0
assert pools == {2}
assert main([*cloud, "--set=squall_line.duration_s=20"]) == 0
assert main([*cloud, "--set=squall_line.duration_s=40", "--resume"]) == 0
"""


def test_a_column_an_ensemble_and_a_cloud_model_run(tmp_path):
    (tmp_path / "shafts.nml").write_text(format_namelist(ENSEMBLE), encoding="utf-8")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")  # without a guard of __main__
    not_utf_8 = {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ended = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=os.environ | not_utf_8, capture_output=True, encoding="cp1252"
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    assert ended.stdout.count("\\u03b8 in 32 shafts") == 1
    on_one_thread = gustfront.run(ENSEMBLE, {"ensemble.workers": 1})
    xr.testing.assert_equal(gustfront.open_result(tmp_path / "shafts.nc"), on_one_thread)
    assert gustfront.open_result(tmp_path / "density_current.nc").time[-1] == 40
    assert not [path for path in tmp_path.iterdir() if {".part", ".partial", ".packing", ".lock"} & {*path.suffixes}]
