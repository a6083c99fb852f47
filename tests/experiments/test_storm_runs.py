"""``kind = 'storm'`` from a namelist: streaming, resuming and ensembles."""

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront.models import StormModel
from gustfront.output.history import partial_path

TINY = {
    "storm.width_km": [30, 24],
    "storm.dx_m": 3000,
    "storm.bubble_theta_k": 4,
    "storm.duration_s": 1200,
    "storm.output_every_s": 400,
}
MEMBERS = TINY | {"ensemble.vary": "sounding.shear_per_s = 0.002, 0.006"}


@pytest.fixture(scope="module")
def unbroken():
    return gustfront.run("supercell", TINY)


def test_a_finished_run_goes_on_for_longer(unbroken, tmp_path):
    gustfront.run("supercell", TINY | {"storm.duration_s": 800}, output=tmp_path / "run.nc")
    xr.testing.assert_equal(gustfront.run("supercell", TINY, output=tmp_path / "run.nc", resume=True), unbroken)
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in unbroken.variables.values())


def test_an_interrupted_run_leaves_its_fields_and_resumes(unbroken, tmp_path, monkeypatch):
    output, step = tmp_path / "run.nc", StormModel._step

    def interrupted(model, stop):
        if model.time > 900:
            raise KeyboardInterrupt
        return step(model, stop)

    with monkeypatch.context() as patch:
        patch.setattr(StormModel, "_step", interrupted)
        with pytest.raises(KeyboardInterrupt, match="--resume"):
            gustfront.run("supercell", TINY, output=output)
    np.testing.assert_array_equal(gustfront.open_result(partial_path(output)).w, unbroken.w[:3])
    xr.testing.assert_equal(gustfront.run("supercell", TINY, output=output, resume=True), unbroken)


def test_members_on_different_tracks_share_one_ground():
    members = gustfront.run("supercell", MEMBERS)
    alone = gustfront.run("supercell", TINY | {"sounding.shear_per_s": 0.002})
    assert members.sizes["x_ground"] > alone.sizes["x_ground"]
    np.testing.assert_array_equal(members.gust[0].sel(x_ground=alone.x_ground, y_ground=alone.y_ground), alone.gust)
    np.testing.assert_array_equal(members.w_max[0], alone.w_max)


def test_dask_gives_the_members_of_threads():
    pytest.importorskip("distributed")
    on_cluster = gustfront.run("supercell", MEMBERS | {"ensemble.scheduler": "local", "ensemble.workers": 1})
    xr.testing.assert_equal(on_cluster, gustfront.run("supercell", MEMBERS))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("storm.width_km=30000", "GB is needed for 20000 by 20000"),
        ("storm.width_km=30,30,30", "one for x and one for y"),
        ("storm.width_km=-30", "width_km = -30 is out of range"),
        ("storm.sides='open','closed'", "is not known"),
        ("storm.dz_ground_m=900", "dz_ground"),
    ],
)
def test_bad_keys_are_refused(command, change, message):
    status, _, error = command("run", "supercell", "--set", change)
    assert status == 2
    assert message in error


def test_a_key_without_effect_is_pointed_out(command):
    assert "no effect unless start = 'line'" in command("check", "supercell", "--set", "storm.bubble_spacing_km=9")[2]
