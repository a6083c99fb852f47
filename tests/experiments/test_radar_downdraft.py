import warnings
from dataclasses import replace

import numpy as np
import pytest

import gustfront
from gustfront import GustfrontWarning, InputError
from gustfront.experiments import summarise
from gustfront.output.figures import plot
from gustfront.radar import Sweep, Volume, read_volume, sample_volume
from gustfront.radar.io.formats import import_pyart

ZH, ZDR, RHOHV = "reflectivity", "differential_reflectivity", "cross_correlation_ratio"
EAST = {"azimuth_deg": 90, "range_km": 30}


@pytest.fixture(scope="module")
def volume():
    """Rain to the north and east, debris to the south, insects to the south-west and nothing to the west."""
    azimuth, distance = np.arange(360) + 0.5, 125 + 250.0 * np.arange(200)

    def sweeps(values):
        return tuple(
            Sweep(angle, azimuth, np.full(360, angle), 0 * azimuth, distance, np.float32(values(angle) + 0 * distance))
            for angle in (1.0, 2.0, 3.0)
        )

    sector = np.digitize(azimuth, [135, 200, 250, 315])[:, None]
    fields = {
        ZH: sweeps(lambda angle: np.choose(sector, [43 + angle, 60, 15, np.nan, 43 + angle])),
        ZDR: sweeps(lambda angle: 0 * sector + 1.5),
        RHOHV: sweeps(lambda angle: np.choose(sector, [0.99, 0.5, 0.5, np.nan, 0.99])),
        "differential_phase": sweeps(lambda angle: (0 * sector + 350 + 2 * 0.6 * distance / 1000) % 360),
    }
    return Volume(0.0, 179.9, 300.0, np.datetime64("2020-01-01T00:00:00"), fields)


def run(radar, **precipitation):
    groups = {
        "experiment": {"kind": "downdraft"},
        "sounding": {"profile": "weisman_klemp"},
        "precipitation": {"height_m": 1200, **precipitation},
        "downdraft": {"duration_s": 60, "average_from_s": 0},
    }
    return gustfront.run(groups, radar=radar)


def test_a_place_runs_as_its_values_at_its_real_height(volume):
    result = run(volume, **EAST)
    height = 30e3 * np.tan(np.radians(2)) + 30e3**2 / (2 * 4 / 3 * 6370e3)
    assert float(result["sample_height"]) == pytest.approx(height, abs=1)
    assert [float(result[f"source_{name}"]) for name in ("zh", "zdr", "kdp")] == pytest.approx([45, 1.5, 0.6], abs=1e-4)
    typed = run(None, height_m=height, zh_dbz=45, zdr_db=1.5, kdp_deg_per_km=0.6)
    np.testing.assert_allclose(result["w"], typed["w"], atol=1e-4)
    assert "on the 2.0° sweep, 1101 m up" in summarise(result)


def test_latitude_and_longitude_north_and_ground_altitude(volume):
    result = run(volume, latitude_deg=0, longitude_deg=179.9 + np.degrees(30 / 6370) - 360)
    assert (float(result["sample_azimuth"]), float(result["sample_range"])) == pytest.approx((90, 30e3))
    north, east = (sample_volume(volume, azimuth_deg=a, range_m=30e3, height_m=1200) for a in (0, 90))
    assert north.gates == east.gates
    raised = sample_volume(volume, azimuth_deg=90, range_m=30e3, height_m=1200, ground_altitude_m=-300)
    assert (raised.elevation_deg, raised.height_m) == pytest.approx((1, 600 + 577), abs=0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"azimuth_deg": 180, "range_km": 30}, "is debris, not precipitation: 60 dBZ with ρhv 0.50"),
        ({"azimuth_deg": 225, "range_km": 30}, "no echo from weather"),
        ({"azimuth_deg": 270, "range_km": 30}, "has no echo: 0 of"),
        ({"azimuth_deg": 90, "range_km": 80}, "was not scanned"),
        ({"azimuth_deg": 90}, "needs range_km"),
        ({**EAST, "zh_dbz": 40}, "leave out zh_dbz"),
        ({**EAST, "latitude_deg": 1, "longitude_deg": 1}, "leave out latitude_deg"),
        ({}, "the place is missing"),
    ],
)
def test_refusals(volume, keys, message):
    with pytest.raises(InputError, match=message):
        run(volume, **keys)


def test_a_place_needs_a_radar():
    with pytest.raises(InputError, match="the files are missing"):
        run(None, **EAST)


def test_warnings(volume):
    with pytest.warns(GustfrontWarning, match="is for S band.*at C band"):
        run(replace(volume, frequency_hz=5.6e9), **EAST, retrieval="thesis")
    with pytest.warns(GustfrontWarning, match="35.0 GHz.*as X band"):
        run(replace(volume, frequency_hz=35e9), **EAST)
    with pytest.warns(GustfrontWarning, match="as near as any sweep comes to 3000 m"):
        run(volume, **EAST, height_m=3000)


def test_single_polarisation_needs_an_assumption(volume):
    single = replace(volume, fields={ZH: volume.fields[ZH]})
    with pytest.raises(InputError, match="no ZDR at this place; set assume"):
        run(single, **EAST)
    result = run(single, **EAST, assume="ice")
    assert float(result["source_ice_fraction"]) == 1
    assert "ice; ZDR and KDP follow" in summarise(result)


def test_the_figure_shows_the_place_from_the_file_alone(volume, tmp_path):
    gustfront.write_result(run(volume, azimuth_deg=130, range_km=30), tmp_path / "out.nc")
    result = gustfront.open_result(tmp_path / "out.nc")
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in result.variables.values())
    assert list(result["patch_reflectivity"].sel(patch_x=0, patch_y=[-8000, 8000])) == [60, 45]
    axes = next(axes for axes in plot(result).axes if axes.get_title() == "Reflectivity")
    assert axes.patches[0].center == pytest.approx((22.98, -19.28), abs=0.01)


def run_moore(shared, *overrides):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*superadiabatic", GustfrontWarning)
        return gustfront.run(shared / "namelists/moore_2013.nml", overrides)


def test_moore_is_the_median_of_the_products_gates(shared):
    result = run_moore(shared)
    assert (float(result["sample_elevation"]), float(result["sample_height"])) == pytest.approx((3.1, 1360), rel=0.005)
    for name, product, gate in [("zh", "Q", 1000), ("zdr", "X", 250), ("kdp", "K", 250)]:
        path = next(shared.glob(f"data/radar/KTLX_2013*/*_N3{product}TLX*"))
        with warnings.catch_warnings(action="ignore"):
            radar = import_pyart().io.read_nexrad_level3(str(path))
        ground = gate * (np.arange(radar.ngates) + 0.5) * np.cos(np.radians(3.1))
        places = ground * np.exp(1j * np.radians(radar.azimuth["data"][:, None] + 0.5))
        inside = abs(places - 24500 * np.exp(1j * np.radians(284))) <= 1000
        (field,) = radar.fields.values()
        assert float(result[f"source_{name}"]) == pytest.approx(np.ma.median(field["data"][inside]), abs=0.05)


def test_moore_debris_and_clear_air_are_refused(shared):
    volume = read_volume(list(shared.glob("data/radar/KTLX_2013*/*")))
    for azimuth, height, message in [(266.5, 200, "debris.*66 dBZ"), (266.5, 1400, "debris"), (100, 1400, "no echo")]:
        with pytest.raises(InputError, match=message):
            sample_volume(volume, azimuth_deg=azimuth, range_m=22500, height_m=height)


def test_real_single_polarisation_volume(shared):
    files = f"radar.files='{shared}/data/radar/KTLX19990503_235621.gz'"
    with pytest.warns(GustfrontWarning, match="days apart"):
        result = run_moore(shared, files, "precipitation.assume='rain'", "precipitation.azimuth_deg=275")
    assert float(result["source_ice_fraction"]) == 0
    assert float(result["source_zh"]) > 40
    assert float(result["peak_downdraft"]) > 1
