import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import GustfrontWarning, InputError
from gustfront.experiments.inputs.station_series import read_series
from gustfront.output.figures import plot
from gustfront.settings import load_settings
from gustfront.winds import read_winds
from gustfront.winds.synthesis import scan_storm, storm_winds

GROUPS = {
    "grid": {
        "latitude_deg": 35.0,
        "longitude_deg": -97.0,
        "x_km": (-10.0, 12.0),
        "y_km": (-9.0, 9.0),
        "z_km": (0.5, 9.0),
    },
    "sounding": {"profile": "weisman_klemp"},
    "synthesis": {"storm_u_m_per_s": 10.0, "storm_v_m_per_s": 5.0, "cutoff_km": 3.5},
}
NOW = xr.DataArray(60.0, attrs={"origin": "2000-01-01T00:00:00"})
pytestmark = pytest.mark.filterwarnings("ignore:.*mostly noise")


def groups(kind, **more):
    return {"experiment": {"kind": kind}, **GROUPS, **more}


@pytest.fixture(scope="module")
def pair():
    return scan_storm()


def test_the_example_runs_and_its_result_is_a_wind_file(command):
    status, printed, error = command(
        "run", "dual_doppler_storm", "-o", "out.nc", "--set", "synthesis.cutoff_km=4", "--plot"
    )
    assert (status, error) == (0, "")
    assert "misfit" in printed
    winds = read_winds("out.nc").isel(time=0)
    truth = storm_winds(winds.x.values, winds.y.values[:, None], winds.z.values[:, None, None])
    assert np.nanstd(winds["w"].values - truth["w"]) < 0.7


def test_the_chain_gives_the_pressure_of_the_exact_winds_and_draws_a_station(pair, tmp_path):
    times = np.arange(-500, 501, 100)
    (tmp_path / "station.csv").write_text("time_s,pressure_hpa\n" + "".join(f"{t},{980 + t / 500}\n" for t in times))
    station = {"series_files": [tmp_path / "station.csv"], "series_x_km": [1.0], "series_y_km": [0.0]}
    result = gustfront.run(groups("retrieval", retrieval=station), radar=pair)
    assert (result.attrs["frame_u"], result.attrs["frame_v"], result.attrs["loading_source"]) == (10, 5, "rain_and_ice")
    truth = storm_winds(result.x.values, result.y.values[:, None], result.z.values[:, None, None])
    exact = xr.Dataset(
        {name: (("z", "y", "x"), values, result[name].attrs) for name, values in truth.items()}, result.coords
    )
    exact = exact.where(result["w"].notnull())
    plain = {"experiment": {"kind": "retrieval"}, "sounding": GROUPS["sounding"]}
    best = gustfront.run(plain | {"winds": {"storm_u_m_per_s": 10.0, "storm_v_m_per_s": 5.0}}, winds=exact)
    assert xr.corr(result["pressure_perturbation"], best["pressure_perturbation"]) > 0.95

    record = result.isel(series=0)
    np.testing.assert_allclose([record["series_x"], record["series_y"]], [1000 - 10 * times, -5 * times])
    np.testing.assert_allclose(np.diff(record["series_pressure"]), 20, atol=1e-6)
    over = result["pressure_perturbation"].sel(z=record["series_height_pressure"], x=-1000, y=-1000)
    assert record["series_retrieved_pressure"][7] == pytest.approx(float(over))
    assert "Pressure perturbation\nat the stations" in [axes.get_title() for axes in plot(result).axes]


def test_successive_volumes_give_a_tendency_in_turned_axes(pair):
    result = gustfront.run(groups("retrieval", winds={"rotate_deg": 90.0}), radar=[*pair, *scan_storm(time_s=240)])
    assert (result.attrs["frame_u"], result.attrs["frame_v"]) == pytest.approx((5, -10))
    assert (result.attrs["tendency"], result.attrs["tendency_span_s"]) == ("scans", 240)
    assert result["rms_tendency_x"].median() < 0.1 * result["rms_advection_x"].median()  # the storm is steady


def test_a_motion_from_single_scans_is_called_rough(pair):
    with pytest.warns(GustfrontWarning, match="from one scan of each radar"):
        result = gustfront.run(groups("retrieval", synthesis={"cutoff_km": 5.0}), radar=pair)
    assert (result.attrs["frame_u"], result.attrs["frame_v"]) == pytest.approx((10, 5), abs=3)


@pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")
def test_clouds_grow_in_synthesised_winds(pair):
    coarse = {"grid": GROUPS["grid"] | {"dx_km": 2.0, "y_km": (-8.0, 8.0)}, "kinematic": {"duration_s": 120.0}}
    result = gustfront.run(groups("kinematic", **coarse), radar=pair)
    cloud = result["qc"].max([dim for dim in result["qc"].dims if dim not in "xy"])
    assert cloud.sel(x=0, y=0, method="nearest") > 1e-3
    assert "synthesised from 2 radars" in result.attrs["notes"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (groups("retrieval", winds={"flow": "squall_line"}), "takes the place of &winds flow"),
        ({"experiment": {"kind": "retrieval"}, "radar": {"synthetic": "dual_doppler"}}, "add &synthesis"),
        (groups("retrieval", retrieval={"series_x_km": [1.0]}), "one value for each of series_files"),
    ],
)
def test_settings_that_disagree_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_settings(settings)


def test_a_stations_dates_units_and_missing_values_are_read(tmp_path):
    rows = [
        "time,pressure [hPa],temperature [degC]",
        "2000-01-01T00:03:00Z,-9999,21.5",
        "2000-01-01T01:00:00+01:00,980.5,25",
        "2000-01-01T00:04:00,981,20",
    ]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    time, values = read_series(str(tmp_path / "a.csv"), NOW)
    np.testing.assert_allclose(
        [time, *values.values()], [[-60, 120, 180], [98050, np.nan, 98100], [298.15, 294.65, 293.15]]
    )
    (tmp_path / "a.csv").write_text("time_s,pressure\n0,980\n60,981\n")
    with pytest.raises(InputError, match="pressure needs a unit"):
        read_series(str(tmp_path / "a.csv"), NOW)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("date,time", "2000-02-03,23:59", "2000-02-04,00:02"),
        ("Time (UTC),Date", "23:59:00,03.02.2000", "00:02:00,04.02.2000"),
        ("valid", "2/3/2000 11:59 PM", "2/4/2000 12:02 AM"),
        ("timestamp", "3 Feb 2000 23:59", "4 Feb 2000 00:02"),
        ("date", "200002032359", "200002040002"),
        ("time", "23:59", "00:02"),
    ],
)
def test_a_stations_times_however_they_are_written(tmp_path, header, first, second):
    names = "Pressure tendency (hPa),Temperature dew point (C),Pressure (hPa),Air temperature (C)"
    path, now = tmp_path / "a.csv", xr.DataArray(60.0, attrs={"origin": "2000-02-04T00:00:00"})
    path.write_text(f'{header},{names}\n{first},0.1,9,"1,000.5",25\n{second},0.2,9,"1,001.5",20\n')
    time, values = read_series(str(path), now)
    np.testing.assert_allclose([time, *values.values()], [[-120, 60], [100050, 100150], [298.15, 293.15]])


@pytest.mark.parametrize(
    ("rows", "cause"), [("time (CST),p_hpa\n12:00,980", "in CST"), ("date,p_hpa\n2000-01-01,980", "like")]
)
def test_a_stations_times_are_not_guessed(tmp_path, rows, cause):
    (tmp_path / "a.csv").write_text(rows)
    with pytest.raises(InputError, match=cause):
        read_series(str(tmp_path / "a.csv"), NOW)


def test_the_supercell_is_found_from_its_folded_velocities(shared):
    result = gustfront.run(shared / "namelists/dual_doppler.nml")
    with xr.open_dataset(shared / "reference/cm1/supercell_snapshots.nc") as file:
        model = file[["u", "v", "w", "dbz"]].isel(time=1).load()
    scored = (model["dbz"].values >= 5) & (result["crossing_angle"].values >= 30)
    for name, moving, limit in ("u", 12.5, 3.4), ("v", 3, 2.8), ("w", 0, 3.5):
        error = abs(result[name].values - model[name].values - moving)[scored]
        assert np.sqrt(np.nanmean(error**2)) < limit
        assert 0.9 < np.mean(error < 2 * result[f"{name}_error"].values[scored]) < 0.98


def test_the_supercells_pressure_and_temperature_follow_from_its_folded_velocities(shared):
    correlations = runpy.run_path(str(Path(__file__).parents[2] / "scripts/validation/retrieval.py"))["correlations"]
    pressure, temperature = correlations(gustfront.run(shared / "namelists/radar_to_pressure.nml"))
    assert pressure > 0.86
    assert temperature > 0.55
