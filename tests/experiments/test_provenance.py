"""A result says what made it, and runs again without its sounding's file."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import InputError
from gustfront.sounding import weisman_klemp_profile

SHAFT = {
    "experiment": {"kind": "downdraft"},
    "precipitation": {"height_m": 1500, "rain_mm_per_h": 50},
    "downdraft": {"duration_s": 100, "top_m": 2000},
}
BURST = {
    "experiment": {"kind": "downburst"},
    "precipitation": {"height_m": 1500, "rain_mm_per_h": 50},
    "downburst": {"duration_s": 60, "output_every_s": 30, "average_from_s": 0, "dr_m": 500, "dz_m": 500},
}
FROM_FILE = {"sounding": {"file": "launch.csv"}}


def write_launch(name="launch.csv", dewpoint=18):
    rows = f"1000,30,{dewpoint}\n850,17,10\n700,5,-8\n500,-12,-30\n300,-40,-55\n"
    Path(name).write_text("pressure_hpa,temperature_c,dewpoint_c\n" + rows)


@pytest.fixture(autouse=True)
def launch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_launch()


def test_a_result_records_its_version_its_commit_and_its_sounding():
    attributes = gustfront.run(SHAFT | FROM_FILE).attrs
    assert attributes["gustfront_version"] == gustfront.__version__
    assert re.fullmatch("[0-9a-f]{7,40}(-dirty)?|unknown", attributes["gustfront_commit"])
    stored = xr.Dataset.from_dict(json.loads(attributes["sounding_used"]))
    xr.testing.assert_identical(stored, gustfront.read_sounding(Path("launch.csv").resolve()))


@pytest.mark.parametrize(
    "groups", [SHAFT, BURST, SHAFT | {"ensemble": {"vary": "downdraft.radius_m = 500, 900", "workers": 1}}]
)
def test_a_result_runs_again_without_the_file_and_so_does_its_rerun(command, groups):
    first = gustfront.run(groups | FROM_FILE, output="first.nc")
    Path("launch.csv").unlink()
    assert command("run", "first.nc", "-o", "second.nc")[0] == 0
    Path("first.nc").unlink()
    Path("elsewhere").mkdir()
    xr.testing.assert_equal(gustfront.run(shutil.move("second.nc", "elsewhere")), first)


def test_a_long_sounding_from_python_is_held_too():
    sounding = weisman_klemp_profile(np.arange(0.0, 14000, 2), surface_theta=305)
    first = gustfront.run(BURST | {"sounding": {"profile": "linear"}}, sounding=sounding, output="first.nc")
    xr.testing.assert_equal(gustfront.run("first.nc"), first)


def test_a_file_that_has_changed_is_read_only_when_it_is_named():
    first = gustfront.run(SHAFT | FROM_FILE, output="first.nc")
    write_launch(dewpoint=10)
    xr.testing.assert_equal(gustfront.run("first.nc", output="second.nc"), first)
    xr.testing.assert_equal(gustfront.run(SHAFT | {"sounding": {"result": "first.nc"}}), first)
    drier = gustfront.run(SHAFT | FROM_FILE)
    assert not drier.equals(first)
    for name in ("first.nc", "second.nc"):
        xr.testing.assert_equal(gustfront.run(name, ["sounding.file=launch.csv"]), drier)


def test_a_run_resumes_with_the_same_sounding_from_anywhere_and_with_no_other():
    gustfront.run(BURST | FROM_FILE, output="out.nc")
    longer = {"downburst.duration_s": 90}
    straight = gustfront.run(BURST | FROM_FILE, longer)
    write_launch(dewpoint=10)
    with pytest.raises(InputError, match="made with another sounding"):
        gustfront.run(BURST | FROM_FILE, longer, output="out.nc", resume=True)
    resumed = gustfront.run(shutil.copy("out.nc", "copy.nc"), longer, output="out.nc", resume=True)
    xr.testing.assert_equal(resumed.w, straight.w)


@pytest.mark.parametrize("members", [{"soundings": "*.csv"}, {"vary": 'sounding.file = "launch.csv", "other.csv"'}])
def test_an_ensemble_over_soundings_needs_its_files(members):
    write_launch("other.csv", dewpoint=10)
    first = gustfront.run(SHAFT | {"ensemble": members | {"workers": 1}}, output="first.nc")
    assert "sounding_used" not in first.attrs
    xr.testing.assert_equal(gustfront.run("first.nc"), first)
    with pytest.raises(InputError, match=r"first\.nc holds no sounding"):
        gustfront.run(SHAFT | {"sounding": {"result": "first.nc"}})
