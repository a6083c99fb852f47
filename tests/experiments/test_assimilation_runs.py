"""``kind = 'assimilation'`` from a namelist: files, resuming, stations, ensembles, the summary and the figure."""

import shutil

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import gustfront
from gustfront.assimilation import AssimilationModel, scan
from gustfront.experiments import summarise
from gustfront.output.figures import plot, save_figure
from gustfront.output.history import partial_path
from gustfront.radar import read_volumes, write_volume
from gustfront.settings import load_settings

pytestmark = pytest.mark.filterwarnings("ignore:the volumes span only")

TINY = {
    "radar.synthetic": None,
    "grid.x_km": [0, 42],
    "grid.y_km": [-9, 21],
    "grid.z_km": [0.25, 4.25],
    "grid.dx_km": 3,
    "grid.dz_km": 2,
    "assimilation.storm_u_m_per_s": 12,
    "assimilation.storm_v_m_per_s": 4,
    "assimilation.dx_m": 5000,
    "assimilation.dz_m": 1000,
    "assimilation.forecast_s": 300,
}
STATION = """time, temperature_c, pressure_hpa, wind_gust_kt
2000-01-01T00:25:00, 26, 1000, 10
2000-01-01T00:30:00, 25, 1000.5, 20
2000-01-01T00:35:00, 22, 1001, 40
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four volumes of one radar."""
    path = tmp_path_factory.mktemp("volumes")
    small = {"storm.width_km": 30, "storm.dx_m": 3000, "storm.bubble_theta_k": 4, "storm.duration_s": 2100}
    storm = gustfront.run("supercell", small | {"storm.output_every_s": 300})
    scheme = load_settings("supercell").microphysics.build()
    radar = {"tilts_deg": [0.5, 3, 6, 10, 15], "gate_m": 1500, "beam_width_deg": 0}
    for time in range(1200, 2101, 300):
        write_volume(scan(storm, (15e3, -25e3), scheme, time_s=time, **radar), path / f"{time}.nc")
    return path


@pytest.fixture(scope="module")
def keys(folder):
    return TINY | {"radar.files": str(folder / "*.nc")}


@pytest.fixture(scope="module")
def unbroken(keys):
    with pytest.warns(gustfront.GustfrontWarning, match="span only 15 minutes"):
        return gustfront.run("gust_front", keys)


def test_time_counts_from_the_last_volume_and_the_scheme_has_hail(unbroken):
    assert unbroken.attrs["valid_time"] == "2000-01-01T00:35:00Z"
    assert unbroken.time.values.tolist() == [-900, -600, -300, 0, 300]
    assert "hail = .true." in unbroken.attrs["namelist"]
    assert unbroken.theta_perturbation.dims == ("time", "z", "y", "x")
    assert unbroken.gust.dims == ("y", "x")
    assert not load_settings("gust_front", ["microphysics.scheme=kessler"]).microphysics.hail


def test_volumes_in_memory_stand_in_for_files(unbroken, folder):
    result = gustfront.run("gust_front", TINY, radar=read_volumes(sorted(folder.iterdir())))
    xr.testing.assert_equal(result, unbroken)


def test_an_interrupted_run_can_be_drawn_and_resumes(unbroken, keys, tmp_path, monkeypatch):
    output, step = tmp_path / "run.nc", AssimilationModel._step

    def interrupted(model, stop):
        if model.time > 650:
            raise KeyboardInterrupt
        return step(model, stop)

    with monkeypatch.context() as patch:
        patch.setattr(AssimilationModel, "_step", interrupted)
        with pytest.raises(KeyboardInterrupt, match="--resume"):
            gustfront.run("gust_front", keys, output=output)
    so_far = gustfront.open_result(partial_path(output))
    assert "00:30:00" in plot(so_far).subfigs[0].get_suptitle()
    xr.testing.assert_equal(gustfront.run("gust_front", keys, output=output, resume=True), unbroken)


def test_a_finished_run_forecasts_further(unbroken, keys, tmp_path):
    gustfront.run("gust_front", keys | {"assimilation.forecast_s": 0}, output=tmp_path / "run.nc")
    xr.testing.assert_equal(gustfront.run("gust_front", keys, output=tmp_path / "run.nc", resume=True), unbroken)


def test_a_damaged_file_is_skipped_and_counted(folder, tmp_path):
    copies = shutil.copytree(folder, tmp_path / "copies")
    (copies / "1500.nc").write_bytes((folder / "1500.nc").read_bytes()[:2000])
    with pytest.warns(gustfront.GustfrontWarning, match=r"skipped .*1500\.nc"):
        result = gustfront.run("gust_front", TINY | {"radar.files": str(copies / "*")})
    assert result.volume_time.values.tolist() == [-900, -300, 0]
    assert "3 used, from -15 to 0 min; 1 skipped" in summarise(result)


def test_the_summary_says_how_far_to_trust_it(unbroken):
    made = unbroken.copy(deep=True)
    made["surface_theta_perturbation"][:] = 0
    made["surface_theta_perturbation"][:, :2, :2] = -3
    made["low_level_seen"][:] = 1
    made["low_level_seen"][0] = 0
    for name, values in {"velocity_misfit": [np.nan, 50, 1, 7], "velocity_persistence": [np.nan, 1, 4, 4]}.items():
        made[name][:] = values
    text = summarise(made)
    assert "lowest kilometre in 50% of it" in text
    assert "5.0 m/s, no better than the 4.0" in text
    legend = plot(made).subfigs[0].legends[0]
    assert "no radar saw" in legend.get_texts()[-1].get_text()


def test_a_station_stands_beside_the_model(keys, tmp_path):
    (tmp_path / "station.csv").write_text(STATION)
    place = {"assimilation.station_x_km": 21, "assimilation.station_y_km": 6}
    station = place | {"assimilation.station_files": str(tmp_path / "station.csv"), "assimilation.verify": False}
    result = gustfront.run("gust_front", keys | station, output=tmp_path / "run.nc")
    assert result.station_time.values.tolist() == [[-600, -300, 0]]
    assert result.station_speed[0, -1] == pytest.approx(40 * 1852 / 3600)
    over = result.sel(x=21e3, y=6e3)
    np.testing.assert_allclose(result.station_model_speed.squeeze(), np.hypot(over.surface_u, over.surface_v), 1e-5)
    panel = next(axes for axes in plot(result).axes if axes.get_title() == "Change of temperature at 1")
    np.testing.assert_allclose(panel.lines[0].get_xydata(), [[-10, 0], [-5, -1], [0, -4]])


def test_the_animation_has_a_frame_for_each_output(unbroken, tmp_path):
    save_figure(unbroken.isel(time=[2, 3]), tmp_path / "storm.gif")
    with Image.open(tmp_path / "storm.gif") as animation:
        assert animation.n_frames == 2


def test_a_member_is_the_run_alone(unbroken, keys):
    with pytest.warns(gustfront.GustfrontWarning, match="members have warnings"):
        members = gustfront.run("gust_front", keys | {"ensemble.vary": "sounding.surface_theta_k = 300, 301"})
    np.testing.assert_array_equal(members.gust[0], unbroken.gust)
    assert (members.gust[1] != unbroken.gust).any()
    assert "Strongest gust" in " ".join(
        text.get_text() for text in plot(members).findobj(lambda a: hasattr(a, "get_text"))
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["assimilation.time=noon"], "date and time"),
        (["grid.z_km=0.25,19.25"], "between the ground and"),
        (["radar.synthetic="], "needs files"),
        (["assimilation.station_x_km=3"], "one value for each"),
        (
            ["assimilation.station_files=s.csv", "assimilation.station_x_km=300", "assimilation.station_y_km=0"],
            "outside",
        ),
    ],
)
def test_check_refuses_bad_keys(command, tmp_path, changes, message):
    (tmp_path / "s.csv").write_text(STATION)
    status, _, error = command("check", "gust_front", *(f"--set={change}" for change in changes))
    assert status == 2
    assert message in error


def test_the_shared_namelist_is_valid(command, shared):
    assert command("check", shared / "namelists/assimilation.nml")[0] == 0
