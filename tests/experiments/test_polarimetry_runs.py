"""Runs at each band, with the corrections, and through successive volumes."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import GustfrontWarning, InputError
from gustfront.experiments import run_to_file, summarise
from gustfront.experiments.inputs import Inputs
from gustfront.experiments.inputs.radar import melting_level
from gustfront.experiments.kinds import grid
from gustfront.models import SourceAt, Spectrum, run_downburst, run_downdraft
from gustfront.output.figures import plot
from gustfront.radar import Sweep, Volume, VolumeLoader
from gustfront.radar.volume import KDP, RHOHV, ZDR, ZH
from gustfront.settings import load_settings
from gustfront.sounding import weisman_klemp_profile

START = np.datetime64("2020-01-01T00:00:00")
AIR = {"sounding": {"profile": "weisman_klemp"}}
COLUMN = AIR | {"downdraft": {"duration_s": 200, "top_m": 1500}}
PLACE = {"azimuth_deg": 90, "range_km": 20, "height_m": 700}
KINDS = {
    "grid": {"grid": {"x_km": [18, 24], "y_km": [-1, 1], "z_km": 0.7, "size_distributions": True}},
    "downdraft_map": COLUMN | {"grid": {"x_km": [20, 23], "y_km": 0, "dx_km": 3}, "precipitation": {"height_m": 700}},
    "downdraft": COLUMN | {"precipitation": PLACE},
    "downburst": AIR
    | {"precipitation": PLACE, "downburst": {"duration_s": 200, "radius_m": 500, "dr_m": 250, "dz_m": 175}},
}


def volume(seconds=0, zh=45.0, frequency_hz=2.8e9, **others):
    """A cell that is 20 km east at the start, and moves east at 30 m/s. ``others`` are functions of the range (km)."""
    azimuth, distance = np.arange(0.0, 360, 2), 125 + 250.0 * np.arange(140)
    inside = abs(distance * np.exp(1j * np.radians(azimuth - 90))[:, None] - 20e3 - 30 * seconds) < 1800
    fields = {ZH: np.where(inside, zh, np.nan), ZDR: np.where(inside, 1.5, np.nan), RHOHV: 0.99}
    fields |= {name: function(distance / 1000) for name, function in others.items()}
    sweeps = {
        name: tuple(
            Sweep(a, azimuth, 0 * azimuth + a, 0 * azimuth, distance, np.float32(values + 0 * inside))
            for a in (1.0, 2.0, 3.0)
        )
        for name, values in fields.items()
    }
    return Volume(35.0, -97.0, 0.0, START + np.timedelta64(seconds, "s"), sweeps, frequency_hz=frequency_hz)


def settings(kind):
    return {"experiment": {"kind": kind}} | KINDS[kind]


def run(kind, radar, keys=(), **options):
    return gustfront.run(settings(kind), keys, radar=radar, **options)


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({}, ("gamma", 25, "tmatrix")),
        ({"downdraft.numerics": "legacy"}, ("thesis", 9, "tmatrix")),
        ({"precipitation.retrieval": "exact"}, ("exact", 9, "rayleigh")),
    ],
)
def test_defaults_follow_the_numerics_and_the_retrieval(keys, wanted):
    found = load_settings(settings("downdraft"), keys)
    assert (found.precipitation.retrieval, found.precipitation.largest_ice_mm, found.downdraft.scattering) == wanted


@pytest.mark.parametrize("value", ["9", "'guess'", ".true."])
def test_a_bias_is_a_number_or_the_estimate(value):
    with pytest.raises(InputError, match="from -8 to 8, or 'estimate'"):
        load_settings(settings("grid"), [f"radar.zdr_bias_db={value}"])


@pytest.mark.parametrize("band", ["S", "C", "X"])
def test_the_model_shows_the_measurements_at_their_band(band):
    given = {"zh_dbz": 47, "zdr_db": 1.8, "band": band.lower(), "height_m": 1000}
    result = gustfront.run(
        settings("downdraft") | {"precipitation": given}, {"downdraft.duration_s": 40, "downdraft.dz_m": 20}
    )
    top = result.sel(time=40, z=990)
    assert (float(top[ZH]), float(top[ZDR])) == pytest.approx((47, 1.8), abs=0.3)
    assert (result.attrs["band"], float(result["source_ice_fraction"])) == (band, 0)


@pytest.mark.parametrize("kind", ["grid", "downdraft_map", "downdraft"])
def test_attenuation_is_corrected_at_the_radars_band(kind):
    faded = {ZH: lambda r: 42 - 0.5 * r, ZDR: lambda r: 1.2 - 0.055 * r, KDP: lambda r: 1 + 0 * r}
    radar = volume(frequency_hz=9.4e9, **faded)

    def at_the_place(result):
        if kind == "downdraft":
            return float(result["source_zh"]), float(result.get("sample_path_attenuation", 0))
        point = result.sel(x=20e3, y=0).squeeze()
        return float(point[ZH]), float(point.get("path_attenuation", 0))

    result = run(kind, radar)
    assert (*at_the_place(result), result.attrs["band"]) == pytest.approx((42, 10, "X"), abs=1)
    assert "attenuation" in summarise(result)
    assert at_the_place(run(kind, radar, {"radar.correct_attenuation": False})) == pytest.approx((32, 0), abs=0.1)
    assert at_the_place(run(kind, replace(radar, corrected=(ZH,)))) == pytest.approx((32, 0), abs=0.1)


@pytest.mark.parametrize("kind", ["grid", "downdraft_map"])
@pytest.mark.parametrize(("zh", "loss"), [(25, 0), (45, 3)])
def test_above_the_melting_level_only_a_core_attenuates(kind, zh, loss):
    fields = {ZH: lambda r: zh + 0 * r, ZDR: lambda r: 0.3 + 0 * r, KDP: lambda r: 0.3 + 0 * r}
    cold = {"sounding.profile": "linear", "sounding.surface_temperature_c": -2}
    result = run(kind, volume(frequency_hz=9.4e9, **fields), cold)
    assert result["path_attenuation"].sel(x=20e3, y=0).item() == pytest.approx(loss, abs=0.3)


def test_the_melting_level_is_the_top_of_the_highest_warm_layer():
    z, celsius = 1000.0 * np.arange(4), [[-1, 3, 1, -3], [-1, -2, -3, -4], [9, 6, 3, 1]]
    assert [melting_level(z, 273.15 + np.array(one)) for one in celsius] == [pytest.approx(2250), 0, None]


def test_a_map_tells_a_lost_signal_from_no_echo():
    def ending(function):
        return lambda r: np.where(r < 21, function(r), np.nan)

    fields = {ZH: ending(lambda r: 45 - r), ZDR: ending(lambda r: 1.5 - 0.12 * r), KDP: ending(lambda r: 2 + 0 * r)}
    result = run("downdraft_map", volume(frequency_hz=9.4e9, **fields))
    assert "1 computed, 1 signal lost" in summarise(result)
    assert plot(result).legends[0].get_texts()[-1].get_text() == "signal lost"


@pytest.mark.parametrize("kind", ["grid", "downdraft_map", "downdraft"])
def test_a_biased_zdr_is_reported_and_can_be_mended(kind):
    radar = volume(**{ZH: lambda r: np.where(r < 15, 22, 50), ZDR: lambda r: np.where(r < 15, 0.2, 1.8) - 1.9})
    ice = "ice_fraction" if kind == "grid" else "source_ice_fraction"
    with pytest.warns(GustfrontWarning, match="1.9 dB too low.*'estimate'"):
        assert run(kind, radar)[ice].min() > 0.5
    result = run(kind, radar, ["radar.zdr_bias_db='estimate'"])
    assert (float(result["zdr_bias"]), float(result[ice].max())) == pytest.approx((-1.9, 0), abs=0.05)
    assert "from light rain" in summarise(result)


def test_a_grid_takes_its_phase_from_the_sounding_or_the_melting_level():
    radar = volume(zh=30, **{ZDR: lambda r: 0.3 + 0 * r})
    cold = {"sounding.profile": "linear", "sounding.surface_temperature_c": -8}
    for keys, share in (({}, 0), ({"grid.melting_level_km": -1}, 1), (cold, 1)):
        assert float(run("grid", radar, keys)["ice_fraction"].mean()) == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("kind", ["grid", "downdraft_map"])
def test_successive_volumes_give_a_time_dimension(kind, tmp_path):
    volumes = [volume(100, 50), volume(0)]
    series, stored = run(kind, volumes), run(kind, volumes, output=tmp_path / "series.nc")
    assert series["time"].values.tolist() == [0, 100]
    xr.testing.assert_identical(series.drop_attrs(deep=False), stored.drop_attrs(deep=False))
    assert series.attrs.keys() == stored.attrs.keys()
    xr.testing.assert_allclose(series.isel(time=1, drop=True), run(kind, volumes[0]))
    assert "2 volumes over 1.7 minutes" in summarise(stored)
    assert plot(stored).axes
    assert "time" not in run(kind, volumes, {"radar.blend_volumes": True}).dims
    with pytest.raises(InputError, match="one radar or of one time"):
        run(kind, [*volumes, replace(volumes[0], latitude_deg=35.2)])


@pytest.mark.parametrize("kind", ["grid", "downdraft_map"])
def test_a_cluster_gives_the_same_series(kind, monkeypatch):
    pytest.importorskip("distributed")
    volumes = [volume(0, 40), volume(50, 50), volume(100, 45)]
    expected, here, real = run(kind, volumes), [], grid.grid_volumes
    monkeypatch.setattr(grid, "grid_volumes", lambda *given, **keys: here.append(1) or real(*given, **keys))
    found = run(kind, volumes, {"cluster.workers": 1})
    xr.testing.assert_identical(found.assign_attrs(namelist=""), expected.assign_attrs(namelist=""))
    assert len(here) == 1


def test_a_later_volume_may_lack_a_field():
    single = replace(volume(100), fields={ZH: volume(100).fields[ZH]})
    series = run("grid", [volume(0), single], {"grid.size_distributions": False})
    assert series[ZDR].count(["z", "y", "x"]).astype(bool).values.tolist() == [True, False]


def test_a_series_on_disk_holds_one_volume_at_a_time(tmp_path):
    wide = load_settings(
        settings("grid"),
        {"grid.x_km": [-30, 30], "grid.y_km": [-30, 30], "grid.dx_km": 0.4, "grid.size_distributions": False},
    )
    peaks = []
    for count in (2, 4):
        times = START + np.arange(count).astype("m8[s]")
        loaders = [VolumeLoader(time, ("made up",), 0, lambda n=n: volume(n)) for n, time in enumerate(times)]
        tracemalloc.start()
        run_to_file(wide, Inputs(radar=loaders, output=tmp_path / "series.nc"), [])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.15 * peaks[0]


@pytest.mark.parametrize("kind", ["downdraft", "downburst"])
def test_a_place_that_moves_with_the_storm_drives_the_source(kind, tmp_path):
    volumes = [volume(0, 40), volume(100, 50), volume(200, 45)]
    result = run(kind, volumes, {"precipitation.storm_u_m_s": 30}, output=tmp_path / "run.nc")
    assert result["track_zh"].values.tolist() == [40, 50, 45]
    np.testing.assert_allclose(result["track_range"], [20e3, 23e3, 26e3], atol=5)
    assert float(result["source_rain_rate"]) == pytest.approx(float(result["track_rain_rate"][1]))
    assert abs(float(result["water_residual"])) < 1e-6
    assert "3 volumes over 200 s" in summarise(result)
    passing = run(kind, volumes)
    assert passing["track_rain_rate"].values[1:].tolist() == [0, 0]
    assert passing["strongest_downdraft"] < 0.3 * result["strongest_downdraft"]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (run_downdraft, {"top": 1500, "rain_bins": 16, "ice_bins": 16}),
        (run_downburst, {"radius": 500, "dr": 250, "dz": 200}),
    ],
)
def test_a_series_that_only_grows_is_a_source_factor(model, options):
    air, common = weisman_klemp_profile(np.arange(0.0, 4001, 50)), {"height": 1000, "duration": 300, **options}
    rain, ice = Spectrum(4000, 2), Spectrum(20, 0.8, largest_mm=20)
    scaled = model(air, rain=rain, ice=ice, source_time=[0, 200], source_factor=[0, 1], **common)
    varying = model(air, series=[SourceAt(0, None, None), SourceAt(200, rain, ice)], **common)
    for name in ("peak_downdraft", "surface_rain_rate", "source_rain_rate"):
        assert float(varying[name]) == pytest.approx(float(scaled[name]), rel=0.02)
    with pytest.raises(InputError, match="times must rise"):
        model(air, series=[SourceAt(1, rain, None), SourceAt(0, rain, None)], **common)


def test_a_series_needs_the_conservative_numerics():
    with pytest.raises(InputError, match="varies in time needs numerics = 'conservative'"):
        run("downdraft", [volume(0), volume(10)], {"downdraft.numerics": "legacy"})
