"""The shipped examples, and the synthetic volume that lets those of radar run without data."""

import re
import subprocess
import sys

import numpy as np
import pytest

import gustfront
from gustfront.experiments.inputs import input_files
from gustfront.radar import read_volume, sample_volume, synthetic_volume
from gustfront.settings import load_settings
from gustfront.settings.examples import describe_example, list_examples
from gustfront.settings.kinds import KINDS

SHORTENED = {
    "gust_front": ["assimilation.dx_m=4000", "assimilation.time=2000-01-01T00:40:00"],
    "supercell_hook": [],
    "downburst": ["downburst.dr_m=250", "downburst.dz_m=200", "downburst.output_every_s=300"],
    "supercell_map": ["grid.dx_km=3"],
    "supercell_grid": ["grid.dx_km=1"],
    "cold_front": ["kinematic.duration_s=120"],
    "dual_doppler_storm": ["grid.dx_km=2", "grid.dz_km=1"],
    "retrieval_squall_line": [],
    "density_current": ["squall_line.duration_s=100", "squall_line.dx_m=400", "squall_line.dz_m=400"],
    "downburst_in_wind": ["downburst.dr_m=600", "downburst.dz_m=300", "downburst.output_every_s=600"],
    "supercell": ["storm.dx_m=3000", "storm.duration_s=1800"],
    "radar_error_ensemble": ["ensemble.draws=2"],
}


@pytest.mark.parametrize("name", list_examples())
def test_an_example_is_valid_and_has_its_files(name):
    path = list_examples()[name]
    assert all("namelists" in file for file in input_files(load_settings(name)))  # a missing file raises
    assert describe_example(path).endswith(".")


def test_the_list_is_by_question_with_a_time_for_each_and_the_tables_folded(command):
    def times(*options):
        listing = command("examples", *options)[1]
        assert all(part.partition("\n")[0].endswith("?") for part in listing.split("\n\n")[:-1])
        return dict(re.findall(r"(?m)^  (\S+) +(\d+ (?:s|min))  \S", listing))

    assert times("--all").keys() == list_examples().keys(), "run python scripts/time_examples.py NAME"
    assert times().keys() == {re.sub("^table_3_.*", "table_3_*", name) for name in list_examples()}


def test_every_kind_has_a_picture_in_the_gallery(repository):
    scripts = "".join(path.read_text(encoding="utf-8") for path in (repository / "docs/gallery").rglob("*.py"))
    assert {load_settings(name).experiment.kind for name in re.findall(r'run\(\s*"(\w+)"', scripts)} == set(KINDS)


def test_every_kind_has_an_example_that_is_run():
    assert {load_settings(name).experiment.kind for name in SHORTENED} == set(KINDS)


@pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")
@pytest.mark.parametrize("name", SHORTENED)
def test_an_example_runs_and_draws(name, command, tmp_path):
    status, summary, error = command("run", name, "--plot", *(f"--set={change}" for change in SHORTENED[name]))
    assert status == 0, error
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    if "radar" in load_settings(name).groups() and name.startswith("supercell"):
        assert "synthetic supercell" in summary.partition("\n")[2]  # whatever the title is
        assert "not an observation" in gustfront.open_result(f"{name}.nc").attrs["radar_notes"]


def test_the_synthetic_volume_needs_no_radar_extra():
    code = "import sys, gustfront; sys.modules['pyart'] = None; gustfront.run('supercell_grid', ['grid.dx_km=1'])"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_synthetic_storm_has_a_hook_a_notch_hail_and_debris():
    volume = read_volume(synthetic_volume())

    def sample(azimuth_deg, range_km):
        return sample_volume(volume, azimuth_deg=azimuth_deg, range_m=1000 * range_km, height_m=200, radius_m=400)

    hook, hail = sample(276, 27.5), sample(290.3, 24.5)
    assert 40 < hook.reflectivity_dbz < 50 < hail.reflectivity_dbz
    assert hook.zdr_db > 1 > hail.zdr_db
    assert hook.rhohv > 0.98 > hail.rhohv
    with pytest.raises(gustfront.InputError, match="debris"):
        sample(270, 25)
    with pytest.raises(gustfront.InputError, match="echo"):
        sample(273, 22)


def test_the_map_masks_the_debris_alone():
    result = gustfront.run("supercell_map", {"grid.x_km": [-27, -23], "grid.y_km": [-2, 2]})
    debris = result.column_status == 1
    assert debris.sel(x=-25e3, y=0)
    assert np.hypot(result.x + 25e3, result.y).where(debris).max() < 1500


def test_files_and_synthetic_data_are_not_mixed():
    with pytest.raises(gustfront.InputError, match="files or synthetic"):
        load_settings("supercell_grid", ["radar.files=KTLX"])
    assert load_settings("supercell_grid", ["radar.files=KTLX", "radar.synthetic="]).radar.synthetic is None
