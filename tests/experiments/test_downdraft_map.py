import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import GustfrontWarning, InputError, RunError
from gustfront._core.extension import threads
from gustfront._parallel import share_out
from gustfront._parallel.threads import Threads
from gustfront.experiments import summarise
from gustfront.experiments.kinds.downdraft_map import Status
from gustfront.experiments.running import map_columns
from gustfront.models.downdraft.response import SCALARS
from gustfront.output.figures import save_figure
from gustfront.radar import Sweep, Volume, synthetic_volume
from gustfront.settings import load_settings

ZH, ZDR, KDP = "reflectivity", "differential_reflectivity", "specific_differential_phase"
MAPS = ["peak_downdraft", "outflow_speed", "low_level_theta_e_difference", "source_rain_rate"]
COLUMN = {"sounding": {"profile": "weisman_klemp"}, "downdraft": {"duration_s": 200, "top_m": 1500}}
COARSE = {"grid.dx_km": 0.75, "grid.y_km": [-5, 16], "downdraft.top_m": 1200, "downdraft.dz_m": 200}


def storm(debris_dbz=65):
    """Rain that strengthens eastward, debris 30 km east, no echo north of 3 km, and gates that end at 35 km."""
    azimuth, distance = np.arange(360) + 0.5, 125 + 250.0 * np.arange(140)
    x, y = (distance / 1000 * f(np.radians(azimuth))[:, None] for f in (np.sin, np.cos))

    def sweeps(rain, debris):
        values = np.float32(np.where(y > 3, np.nan, np.where(np.hypot(x - 30, y) < 1.2, debris, rain)))
        return tuple(Sweep(a, azimuth, np.full(360, a), 0 * azimuth, distance, values) for a in (1.0, 2.0, 3.0))

    fields = {
        ZH: sweeps(15 + x, debris_dbz),
        ZDR: sweeps(np.where(x < 15, 0.2, 1.5), debris_dbz / 20),
        "cross_correlation_ratio": sweeps(0.99, 0.5),
        "differential_phase": sweeps(1.2 * distance / 1000, 1.2 * distance / 1000),
    }
    return Volume(35.0, -97.0, 0.0, np.datetime64("2020-01-01T00:00:00"), fields)


def run(volume, overrides=(), output=None):
    groups = {
        "experiment": {"kind": "downdraft_map"},
        "grid": {"x_km": [26, 38], "y_km": [-2, 6], "dx_km": 2},
        "precipitation": {"height_m": 1000},
    }
    return gustfront.run(groups | COLUMN, overrides, radar=volume, output=output)


def test_masks_file_summary_and_figure(tmp_path):
    result = run(storm(), output=tmp_path / "map.nc")
    places = {Status.COMPUTED: (26, 0), Status.DEBRIS: (30, 0), Status.NO_ECHO: (26, 6), Status.UNOBSERVED: (38, 0)}
    for status, (x, y) in places.items():
        assert result["column_status"].sel(x=1000 * x, y=1000 * y) == status
    for name in MAPS:
        np.testing.assert_array_equal(result[name].notnull(), result["column_status"] == Status.COMPUTED)
    assert result["column_status"].attrs["flag_meanings"] == "computed debris no_echo unobserved failed signal_lost"
    assert result["latitude"].dims == result["peak_downdraft"].dims == ("y", "x")
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in result.variables.values())
    assert "1 debris" in summarise(result)
    save_figure(result, tmp_path / "map.png")
    assert (tmp_path / "map.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "keys",
    [{}, {"precipitation.retrieval": "exact", "precipitation.largest_ice_mm": 12}, {"microphysics.scheme": "lin"}],
)
def test_a_point_is_a_single_downdraft(keys):
    point = run(storm(), keys).sel(x=32000, y=-2000)
    values = dict(zip(("zh_dbz", "zdr_db", "kdp_deg_per_km"), (float(point[n]) for n in (ZH, ZDR, KDP)), strict=True))
    assert list(values.values()) == pytest.approx([47, 1.5, 0.6], abs=0.1)
    groups = {"experiment": {"kind": "downdraft"}, "precipitation": {"height_m": 1000, **values}}
    single = gustfront.run(groups | COLUMN, keys)
    assert [float(point[name]) for name in MAPS] == pytest.approx([float(single[name]) for name in MAPS], rel=1e-9)


@pytest.fixture(scope="module")
def supercell():
    """A map of rain and hail by coarse columns, interpolated and in full."""
    return [gustfront.run("supercell_map", COARSE | {"map.every_column": every}) for every in (False, True)]


def test_an_interpolated_map_is_the_full_one_within_the_tolerance(supercell):
    fast, full = supercell
    columns = int((full["column_status"] == Status.COMPUTED).sum())
    assert fast["source_ice_fraction"].max() > 0.3
    assert fast["column_run"].sum() == fast["model_runs"] < columns / 2
    assert full["column_run"].sum() == full["model_runs"] == columns
    for name in SCALARS:
        np.testing.assert_allclose(fast[name], full[name], rtol=0.01, atol=0.03, err_msg=name)
        xr.testing.assert_equal(*(one[name].where(fast["column_run"]) for one in supercell))


def test_the_error_is_reported(supercell):
    fast, full = supercell
    assert fast["checked_columns"] >= 16
    assert full["interpolation_error"] == 0 < fast["interpolation_error"] < 0.02
    true_error = float(abs(fast["outflow_speed"] - full["outflow_speed"]).max())
    assert true_error / 3 < fast["outflow_speed_interpolation_error"] < 0.1
    assert "interpolated" in summarise(fast)
    assert "interpolated" not in summarise(full)


def test_later_volumes_reuse_the_runs():
    first = synthetic_volume()
    volumes = [replace(first, time=first.time + np.timedelta64(n, "m")) for n in (0, 5, 10)]
    volumes[2] = replace(volumes[2], longitude_deg=first.longitude_deg + 0.0005)
    series = gustfront.run("supercell_map", COARSE, radar=volumes)
    runs = series["model_runs"].values
    assert runs[1] == 0 < runs[2] < runs[0] / 2
    np.testing.assert_array_equal(series["outflow_speed"][0], series["outflow_speed"][1])


def test_a_map_of_the_first_release_runs_every_column(repository):
    assert load_settings(repository / "tests/released/map.nc").map.every_column


def test_neither_debris_nor_threads_change_any_value():
    keys = {"radar.min_rhohv": 0, "radar.zdr_bias_db": 0.25, "barnes.passes": 2}
    first = run(storm(50), keys)
    with threads(3):
        xr.testing.assert_equal(first, run(storm(70), keys))
    assert float(first[ZDR].mean()) == pytest.approx(1.25, abs=1e-4)


def test_single_polarisation_needs_an_assumption():
    volume = replace(storm(), fields={ZH: storm(45).fields[ZH]})
    with pytest.raises(InputError, match="has no ZDR; set assume"):
        run(volume)
    result = run(volume, {"precipitation.assume": "rain"})
    assert result["source_ice_n0"].max() == 0 < result["peak_downdraft"].min()
    assert "not masked" in summarise(result)


def test_an_empty_map_warns_and_is_drawn(tmp_path):
    with pytest.warns(GustfrontWarning, match="maps are empty"):
        result = run(storm(), {"grid.y_km": 10, "grid.x_km": [20, 24]})
    assert "3 no echo" in summarise(result)
    save_figure(result, tmp_path / "map.png")


def test_failed_columns_are_masked(monkeypatch):
    real, calls = map_columns.summarise_setup, iter(range(1000))

    def fails(setup):
        raise RunError("it blew up")

    monkeypatch.setattr(map_columns, "summarise_setup", lambda setup: (real if next(calls) else fails)(setup))
    with pytest.warns(GustfrontWarning, match="1 of .* columns failed.*blew up"):
        result = run(storm())
    assert result["peak_downdraft"].values[result["column_status"] == Status.FAILED].tolist() == pytest.approx(
        [np.nan], nan_ok=True
    )
    monkeypatch.setattr(map_columns, "summarise_setup", fails)
    with pytest.raises(RunError, match="every column failed"):
        run(storm())


def test_an_interrupt_waits_for_no_column():
    release, done = threading.Event(), []

    def column(index):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        done.append(release.wait(10))
        return {}

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        list(share_out(Threads(1), column, range(50)))
    signal.signal(signal.SIGINT, before)
    assert not done
    release.set()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"precipitation.zh_dbz": 40}, "zh_dbz"),
        ({"precipitation.height_m": 2000}, "above the model top"),
        ({"downdraft.spectra": True}, "keeps no profiles"),
        ({"microphysics.scheme": "kessler", "precipitation.assume": "mixed"}, "holds ice"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(InputError, match=message):
        run(storm(), keys)


@pytest.mark.filterwarnings("ignore:.*superadiabatic")
def test_the_moore_tornado_is_masked_and_its_hook_is_not(shared):
    keys = {"grid.x_km": [-24.5, -22.5], "grid.y_km": [-1.5, 6.5], "grid.dx_km": 2}
    result = gustfront.run(shared / "namelists/moore_2013_map.nml", keys)
    assert result["column_status"].sel(x=-22500, y=-1500) == Status.DEBRIS
    assert result["column_status"].sel(x=-24500, y=6500) == Status.COMPUTED
    hook = result.sel(x=-24500, y=6500)
    assert hook["outflow_speed"] > 2 * hook["peak_downdraft"] > 1
