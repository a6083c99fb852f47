"""The downburst in wind: its symmetries, its budgets, the maps of the ground, and the ways to run it."""

import runpy

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import GustfrontWarning, InputError
from gustfront._core.extension import threads
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import DownburstModel, DownburstOptions, MovingDownburstModel, SourceAt, Spectrum, run_downburst
from gustfront.sounding import linear_profile

pytestmark = [pytest.mark.fortran, pytest.mark.filterwarnings("ignore:the cold pool reached")]

RAIN, HAIL = Spectrum(8000, 1.6), Spectrum(8000, 1.7)
Z = np.arange(0, 6001.0, 50)
SMALL = {"radius": 1000, "dr": 400, "dz": 200, "top": 2600, "outer_radius": 4000, "duration": 420, "output_every": 140}
COARSE = {"dr_m": 750, "dz_m": 300, "outer_radius_m": 4000, "duration_s": 400, "output_every_s": 200}
EXAMPLE = {f"downburst.{key}": value for key, value in COARSE.items()}
SCALARS = ("strongest_descent", "late_descent", "strongest_perturbation", "late_perturbation", "coldest_theta")


def air(u=0.0, v=0.0):
    calm = linear_profile(Z, surface_pressure=95e3, surface_temperature=305, lapse_rate=0.009, relative_humidity=0.4)
    return calm.assign(u=calm.u + u, v=calm.v + v)


def burst(u=0.0, v=0.0, **options):
    return run_downburst(air(u, v), **SMALL | {"height": 1400, "rain": RAIN, "ambient_wind": True} | options)


def test_a_calm_shaft_matches_the_one_about_an_axis():
    keys = {"dr": 250, "edge_width": 500}
    square, rings = burst(**keys), burst(**keys, ambient_wind=False)
    assert square.strongest_gust.item() == pytest.approx(rings.strongest_gust.item(), rel=0.05)
    assert square.w.min().item() == pytest.approx(rings.w.min().item(), rel=0.05)
    cooling = rings.surface_theta_perturbation[-1]
    assert square.cold_area.item() == pytest.approx(2 * np.pi * 250 * rings.r[cooling < -0.5].sum().item(), rel=0.1)
    fallen = 2 * np.pi * 250 * (rings.rain_accumulated[-1] @ rings.r).item()
    assert square.surface_rain.item() == pytest.approx(fallen, rel=0.02)


# Round-off in single precision grows to 0.06 m/s in these runs with Morrison's scheme, and to 0.002 with Kessler's.
ROUND_OFF = pytest.mark.parametrize(("scheme", "tolerance"), [("kessler", 0.01), ("morrison", 0.2)])


@ROUND_OFF
def test_swapping_x_and_y_swaps_the_result(scheme, tolerance):
    scheme = bulk_scheme(scheme)
    one = burst(2 + Z / 500, 1.0, source_u=6, source_v=3, station_x=1800, station_y=1000, scheme=scheme)
    other = burst(1.0, 2 + Z / 500, source_u=3, source_v=6, station_x=1000, station_y=1800, scheme=scheme)
    other = other.rename(x="y", y="x", u="v", v="u").transpose(..., "y", "x")
    for name in ("u", "v", "w", "theta", "gust", "rain_swath", "station_wind_speed", "strongest_wind"):
        xr.testing.assert_allclose(other[name], one[name], atol=tolerance)


@ROUND_OFF
def test_a_uniform_wind_without_drag_changes_only_the_frame(scheme, tolerance):
    east, south = 1200 / 140, -800 / 140  # whole cells between outputs
    keys = {"surface_drag": 0, "scheme": bulk_scheme(scheme)}
    first, second = burst(Z / 500 - 6, **keys), burst(Z / 500 - 6 + east, south, **keys)
    assert first.source_u.item() == pytest.approx(0, abs=0.01)  # the mean wind
    for name in (*SCALARS, "surface_rain", "steps"):
        assert second[name].item() == pytest.approx(first[name].item(), rel=tolerance / 10), name
    first = first.isel(time=-1)
    second = second.isel(time=-1).sel(x=first.x.values + 3600, y=first.y.values - 2400)
    np.testing.assert_allclose(second.u - east, first.u, atol=tolerance)
    np.testing.assert_allclose(second.theta, first.theta, atol=tolerance)


@pytest.mark.parametrize(
    "options",
    [
        {"ice": HAIL, "edge_width": 1000, "viscosity": 50},
        {"rain": None, "ice": HAIL, "scheme": bulk_scheme("lin"), "outer_radius": 2000},
        {"rain": None, "series": [SourceAt(0, RAIN, None), SourceAt(200, None, HAIL)]},
    ],
)
def test_water_closes(options):
    result = burst(Z / 300, 3.0, **options)
    assert result.strongest_descent > 2
    assert abs(result.water_residual) < 1e-4
    assert result.rain_swath.sum().item() * 400**2 == pytest.approx(result.surface_rain.item(), rel=1e-5)


@pytest.mark.parametrize(
    "source",
    [
        {"source_time": (0, 30, 60), "source_factor": (0, 1, 0), "edge_width": 1500},
        {"rain": None, "series": [SourceAt(0, RAIN, None), SourceAt(60, None, None)]},
    ],
)
def test_a_source_that_changes_supplies_its_integral(source):
    result = burst(5.0, **source, duration=60, scheme=bulk_scheme("kessler")).isel(time=-1)
    density = result.pressure / (287.04 * result.temperature_environment * (1 + 1.608 * result.qv_environment))
    held = (density * (result.qr + result.qc + result.qv - result.qv_environment)).sum() * 400**2 * 200
    assert held.item() == pytest.approx(30 * np.pi * 1000**2 * result.source_rain_rate.item() / 3600, rel=0.02)


def test_a_real_wind_lasts_under_drag():
    result = gustfront.run("downburst_in_wind", EXAMPLE | {"precipitation.rain_mm_per_h": 0})
    assert result.v_environment.max() > 15
    for name in ("u", "v"):
        assert abs(result[name] - result[f"{name}_environment"]).max() < 1e-3
    assert abs(result.theta_perturbation).max() < 0.02  # the closure's least energy still mixes a little heat
    assert np.ptp(result.gust.values) < 1e-3
    assert np.ptp(result.reflectivity.values) == 0


def test_the_wind_stays_the_soundings_far_from_the_shaft():
    result = gustfront.run("downburst_in_wind", EXAMPLE | {"downburst.outer_radius_m": 12000}).isel(time=-1)
    departure = np.hypot(result.u - result.u_environment, result.v - result.v_environment).max("z")
    far = np.hypot(result.x - result.source_x, result.y - result.source_y) > 10e3
    assert departure.max() > 5
    assert 0 < departure.where(far).max() < 0.5


def test_drag_acts_on_the_wind_over_the_ground():
    """The stress on a small departure is 2 C U u along a wind U, and so far greater in wind than in calm."""
    loss = [
        burst(wind, surface_drag=0).late_perturbation - burst(wind, surface_drag=0.01).late_perturbation
        for wind in (0.0, 20.0)
    ]
    assert loss[1] > 1.5 * loss[0] > 0


def test_the_station_reads_the_fields_and_the_swath_holds_them():
    """The source moves by whole cells between outputs, and the station is at a cell's centre."""
    result = burst(2 + Z / 500, 1.0, source_u=800 / 140, source_v=400 / 140, station_x=1800, station_y=1000)
    there = result.sel(x=1800, y=1000).isel(z=0)
    record = result.sel(station_time=result.time)
    np.testing.assert_allclose(record.station_temperature, there.temperature, atol=1e-3)
    np.testing.assert_allclose(record.station_rain_rate, there.rain_rate, atol=1e-3)
    np.testing.assert_allclose(record.station_pressure_perturbation, there.pressure_perturbation, atol=1e-2)
    towards = np.radians(record.station_wind_direction + 180)
    np.testing.assert_allclose(record.station_wind_speed * np.sin(towards), there.u, atol=1e-3)
    np.testing.assert_allclose(record.station_wind_speed * np.cos(towards), there.v, atol=1e-3)
    assert there.rain_rate.max() > 10
    assert (result.gust >= np.hypot(result.u, result.v).isel(z=0) - 1e-4).all()
    assert result.gust.max() == result.strongest_gust == pytest.approx(result.strongest_wind.item())


def test_the_late_means_are_those_of_the_steps_in_the_last_third():
    options = DownburstOptions(ambient_wind=True, **SMALL | {"dz": 50, "top": 1800, "duration": 240, "dr": 500})
    model, times, winds = MovingDownburstModel(air(Z / 200), options, height=800, rain=RAIN), [160.0], []

    def note():
        low = model.snapshot().sel(z=slice(100)).mean("z")
        times.append(model.time)
        winds.append(np.hypot(low.u, low.v).max().item())

    model.advance_to(160)
    model.after_step = note
    model.advance_to(240)
    assert model.summary().late_wind.item() == pytest.approx(np.average(winds, weights=np.diff(times)), rel=1e-5)


@pytest.mark.filterwarnings("error")
def test_the_default_domain_holds_the_trail_of_a_fast_source():
    result = burst(source_u=-15, source_v=0, outer_radius=None, dr=500, duration=1200, output_every=1200)
    cold = (result.surface_theta_perturbation[-1] < -0.5).any("y")
    assert result.x[cold].max() - result.source_x[-1] > 10e3
    assert np.isnan(result.cold_pool_side_time)


def test_a_cold_pool_at_a_side_is_warned_of():
    with pytest.warns(GustfrontWarning, match="reached the .* side.*raise the outer radius from 2000 m"):
        assert burst(outer_radius=2000).cold_pool_side_time < 420


def test_it_holds_against_cm1_on_the_same_cells(repository):
    script = runpy.run_path(repository / "scripts/validation/moving_shafts.py")
    found, cm1 = script["run"]("wk_shear_weak"), script["CASES"].loc["wk_shear_weak"]
    for name in script["SCORED"]:
        assert found[name] == pytest.approx(cm1[name], rel=0.25), name


@pytest.mark.parametrize("motion", [{}, {"downburst.source_u_m_per_s": -5, "downburst.source_v_m_per_s": 12}])
def test_threads_files_and_resuming_for_longer_change_nothing(tmp_path, motion):
    keys, output = EXAMPLE | motion | {"downburst.average_from_s": 100}, tmp_path / "out.nc"
    keys |= {"downburst.station_x_m": 0, "downburst.station_y_m": 2000}
    whole = gustfront.run("downburst_in_wind", keys)
    with threads(3):
        gustfront.run("downburst_in_wind", keys | {"downburst.duration_s": 200}, output=output)
        xr.testing.assert_identical(gustfront.run("downburst_in_wind", keys, output=output, resume=True), whole)


def test_members_with_different_tracks_share_a_map():
    members = gustfront.run("downburst_in_wind", EXAMPLE | {"ensemble.vary": "downburst.source_u_m_per_s = 0, 15"})
    assert not members.member_status.any()
    assert (np.diff(members.x) == 750).all()
    np.testing.assert_array_equal(members.gust.max(("y", "x")), members.strongest_gust)
    assert members.rain_swath.sum("y").idxmax("x").diff("member") > 1000


def test_it_samples_a_radar():
    groups = {
        "experiment": {"kind": "downburst"},
        "sounding": {"profile": "weisman_klemp", "shear_per_s": 0.004},
        "radar": {"synthetic": "supercell"},
        "precipitation": {"azimuth_deg": 276, "range_km": 27.5},
        "downburst": COARSE | {"ambient_wind": True, "radius_m": 1500},
    }
    result = gustfront.run(groups)
    assert result.sample_azimuth == 276
    assert result.source_u.item() == pytest.approx(-10 * 2500 / 2 / 6000, rel=0.01)
    assert result.strongest_descent > 0.5


def test_the_summaries_say_what_became_of_the_wind(command):
    changes = [f"--set={key}={value}" for key, value in EXAMPLE.items()]
    status, summary, _ = command("run", "downburst_in_wind", *changes)
    assert status == 0
    assert all(row in summary for row in ("source motion", "strongest wind", "cold pool", "station"))
    _, summary, error = command("run", "downburst_in_wind", *changes, "--set=downburst.ambient_wind=.false.")
    assert "the sounding's wind, up to" in summary
    assert "station_x_m has no effect without ambient_wind" in error


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"station_x": 0}, "both station_x and station_y"),
        ({"source_u": np.nan}, "source_u must be a number"),
        ({"ambient_wind": "yes"}, "ambient_wind must be True or False"),
        ({"u": np.nan}, "needs the sounding's wind"),
        ({"dr": 800}, "cells of 800 m cannot resolve"),
        ({"dr": 10, "outer_radius": 1e5}, "GB is needed"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        burst(**options)


def test_options_without_effect_are_warned_of():
    with pytest.warns(GustfrontWarning, match="source_u has no effect"):
        burst(ambient_wind=False, source_u=5, duration=10)
    with pytest.warns(GustfrontWarning, match="never under the grid"):
        burst(station_x=5e4, station_y=0, duration=10)


def test_a_model_refuses_what_it_cannot_do():
    options = DownburstOptions(ambient_wind=True, **SMALL)
    with pytest.raises(InputError, match="use MovingDownburstModel"):
        DownburstModel(air(), options, height=1400)
    model = MovingDownburstModel(air(), options, height=1400)
    with pytest.raises(InputError, match="raise the duration"):
        model.advance_to(500)
    assert model.time == 0
    with pytest.raises(InputError, match="not that of a model with this grid"):
        model.restore(DownburstModel(air(), DownburstOptions(**SMALL), height=1400).save())
