"""The forward operator, against closed forms, direct integrals, the schemes' own echo and Py-ART."""

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import GustfrontWarning, InputError
from gustfront.assimilation import scan, simulated_echo
from gustfront.assimilation.scanning_fields import FrozenStorm
from gustfront.cli import main
from gustfront.constants import RHO_HAIL_CORE
from gustfront.microphysics import Spectrum
from gustfront.microphysics.bulk import bulk_scheme, reflectivity, size_distribution
from gustfront.radar import radar_variables, read_volume, write_volume
from gustfront.radar.volume import KDP, VELOCITY, ZDR, ZH
from gustfront.winds.synthesis import scan_storm

KESSLER = bulk_scheme("kessler")
AIR = {"pressure": 90e3, "temperature": 293.15, "dry_density": 1.0}
RAIN = simulated_echo(KESSLER, AIR | {"qr": 1e-3})
AXES = {"z": np.arange(250.0, 8000, 500), "y": np.arange(-9500.0, 10e3, 1000), "x": np.arange(-9500.0, 10e3, 1000)}
EARTH = 4 / 3 * 6371e3


def made(axes=AXES, time=600.0, **given):
    """A result with uniform rain in still air, but for the fields that are given as functions of the grid."""
    grid = xr.Dataset(coords={"time": [time], **axes})
    zero = xr.zeros_like(sum(grid[name] for name in grid.coords))
    fields = {"u": 0, "v": 0, "w": 0, "temperature": 293.15, "qv": 0, "qc": 0, "qr": 1e-3} | given
    fields = {name: zero + (value(grid) if callable(value) else value) for name, value in fields.items()}
    return grid.assign(fields).assign(pressure_base=90e3 + 0 * grid.z, density_base=1 + 0 * grid.z)


def gates(sweep, radar):
    """x, y and z of the gates, and the beam's direction there, on the 4/3 earth."""
    azimuth, tilt = np.radians(sweep.azimuth_deg)[:, None], np.radians(sweep.fixed_angle_deg)
    level, up = sweep.range_m * np.cos(tilt), EARTH + sweep.range_m * np.sin(tilt)
    angle = np.arctan2(level, up)
    east, north, rise = np.sin(azimuth), np.cos(azimuth), tilt + angle
    place = radar[0] + EARTH * angle * east, radar[1] + EARTH * angle * north, np.hypot(level, up) - EARTH
    return np.broadcast_arrays(*place), (east * np.cos(rise), north * np.cos(rise), np.sin(rise))


def quick(result, radar=(0, -20e3), **options):
    return scan(result, radar, KESSLER, **{"tilts_deg": [2], "centre_deg": (0, 30)} | options)


@pytest.mark.parametrize("band", "SCX")
@pytest.mark.parametrize("species", ["rain", "graupel"])
def test_the_echo_is_the_t_matrix_integral_of_the_spectrum(band, species):
    scheme = bulk_scheme("morrison", hail=True, graupel_density_kg_per_m3=RHO_HAIL_CORE)  # as the tables' stones
    air = AIR | ({"qr": 1e-3, "nr": 5e3} if species == "rain" else {"qg": 1e-3, "ng": 100.0})
    own = size_distribution(scheme, air, species)
    sizes = own["intercept"] / 1000, own["slope"] / 1000
    spectra = (Spectrum(*sizes),) if species == "rain" else (None, Spectrum(*sizes, largest_mm=50))
    expected, found = radar_variables(*spectra, band=band), simulated_echo(scheme, air, band=band)
    assert found[ZH] == pytest.approx(expected.zh_dbz, abs=0.2)
    assert found[ZDR] == pytest.approx(expected.zdr_db, abs=0.03)
    assert found[KDP] == pytest.approx(expected.kdp_deg_per_km, rel=0.03)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"scheme": "kessler"}, "qr"),
        ({"scheme": "rutledge_hobbs", "rain_distribution": "gamma"}, "qr"),
        ({"scheme": "lin"}, "qs"),
        ({"scheme": "morrison"}, "qs"),
        ({"scheme": "morrison"}, "qg"),
        ({"scheme": "morrison", "hail": True}, "qg"),
    ],
)
def test_small_particles_have_the_schemes_own_reflectivity(options, name):
    scheme, air = bulk_scheme(**options), AIR | {"temperature": 268.0, name: np.array([1e-5, 1e-4])}
    found = simulated_echo(scheme, air)
    assert found[ZH] == pytest.approx(reflectivity(scheme, air), abs=0.5)
    assert name != "qs" or not (found[ZDR].any() or found[KDP].any())


def test_the_fall_speed_is_weighted_by_each_particles_echo():
    scheme, air = bulk_scheme("rutledge_hobbs"), AIR | {"qr": 1e-3, "qg": 1e-3, "temperature": 270.0}
    size = np.linspace(0, 0.03, 3001)
    laws = {"rain": -0.267 + 5150 * size - 1.0225e6 * size**2 + 7.55e7 * size**3, "graupel": 19.3 * size**0.37}
    speeds, echoes = [], []
    for (species, law), other in zip(laws.items(), ("qg", "qr"), strict=True):
        weight = size**6 * np.exp(-size_distribution(scheme, air, species)["slope"] * size)
        speeds.append(np.average(law, weights=weight) * (1e5 / 90e3) ** 0.4)
        echoes.append(10 ** (simulated_echo(scheme, air | {other: 0})[ZH] / 10))
    assert simulated_echo(scheme, air)["fall_speed"] == pytest.approx(np.average(speeds, weights=echoes), rel=1e-6)


def test_the_fall_speed_keeps_the_schemes_cap_and_no_water_has_no_echo():
    found = simulated_echo(bulk_scheme(), AIR | {"qr": np.array([3e-3, 0, np.nan]), "nr": 100.0})
    np.testing.assert_allclose(found["fall_speed"], [9.1, 0, np.nan])
    assert [values[1] for values in found.values()] == pytest.approx([-30, 0, 0, 0])


@pytest.mark.parametrize("width", [0, 1])
def test_uniform_wind_and_rain(width):
    radar, wind = (3000, -20e3), {"u": 12, "v": -7, "w": 3}
    volume = quick(made(**wind), radar, tilts_deg=[1, 12], beam_width_deg=width)
    for index, sweep in enumerate(volume.sweeps(VELOCITY)):
        (x, y, z), along = gates(sweep, radar)
        edge = np.maximum(np.maximum(abs(x), abs(y)) - 10e3, z - 8000)
        inside = edge < -400
        expected = 12 * along[0] - 7 * along[1] + (3 - RAIN["fall_speed"]) * along[2]
        assert inside.sum() > 2000
        np.testing.assert_allclose(sweep.values[inside], expected[inside], atol=0.01)
        assert np.isnan(sweep.values[edge > 400]).all()
        for name in (ZH, ZDR, KDP):
            np.testing.assert_allclose(volume.sweeps(name)[index].values[inside], RAIN[name], rtol=1e-5)


@pytest.mark.parametrize("axis", ["z", "x"])
def test_a_beam_in_a_gradient_has_the_bias_of_a_gaussian(axis):
    """In Z = exp(k s), a Gaussian of deviation σ measures exp(k²σ²/2) times more, and from k σ² up the gradient."""
    radar, middle = (0, -60e3), {"z": 4000, "x": 0}[axis]
    result = made(qr=lambda g: 1e-4 * np.exp((g[axis] - middle).clip(-3000, 3000) / 1000), v=lambda g: 0.01 * g[axis])
    thin, wide = (quick(result, radar, tilts_deg=[3.6], beam_width_deg=width) for width in (0, 1))
    place, _ = gates(thin.sweeps(ZH)[0], radar)
    chosen = (abs(place[0]) < 600) & (abs(place[1]) < 600)
    sigma = 60e3 * np.radians(1) / np.sqrt(16 * np.log(2))
    k = 1.75 / 1000  # Z goes as the 7/4 power of the rain

    def change(name):
        return (wide.sweeps(name)[0].values - thin.sweeps(name)[0].values)[chosen].mean()

    assert change(ZH) == pytest.approx(10 * np.log10(np.e) * (k * sigma) ** 2 / 2, rel=0.07)
    assert change(VELOCITY) == pytest.approx(0.01 * k * sigma**2, rel=0.12)


def moving(kind):
    """A result whose w is a thousandth of x on the grid, the grid's place at 600 s, and its velocity."""
    w = {"w": lambda g: g.x / 1000}
    if kind == "squall_line":
        return made({name: AXES[name] for name in "zx"}, **w).assign_attrs(frame_u_m_per_s=10.0), 6000, 10
    if kind == "downburst":
        return made(**w).assign(source_x=("time", [6000.0]), source_y=("time", [0.0])), 0, 10
    if kind == "assimilation":
        return made(**w).assign_attrs(storm_motion_m_s=[15.0, 0.0]), 0, 15
    series = {"frame_u": ("series_time", [0.0, 20.0]), "frame_v": ("series_time", [0.0, 0.0])}
    storm = made(**w).assign(**series, grid_x=("time", [5000.0]), grid_y=("time", [0.0]))
    return storm.assign_coords(series_time=[0.0, 600.0]), 5000, 20


@pytest.mark.parametrize("kind", ["storm", "squall_line", "downburst", "assimilation"])
def test_the_storm_moves_with_its_grid_while_the_radar_turns(kind):
    result, place, speed = moving(kind)
    volume = quick(result, (2000, 0), tilts_deg=[30, 45], beam_width_deg=0, duration_s=200)
    assert volume.time == np.datetime64("2000-01-01T00:08:20")
    assert volume.sweeps(ZH)[1].time_s[[0, -1]] == pytest.approx([100, 200], abs=0.2)
    for sweep in volume.sweeps(VELOCITY):
        (x, _, _), along = gates(sweep, (2000, 0))
        w = (x - place - speed * (sweep.time_s[:, None] - 100)) / 1000
        np.testing.assert_allclose(sweep.values[:, :16], ((w - RAIN["fall_speed"]) * along[2])[:, :16], atol=0.005)


def test_rings_about_an_axis_are_scanned_as_a_whole_outflow():
    radar = (-8000, 3000)
    result = made({"z": AXES["z"], "r": np.arange(100.0, 5000, 200)}, u=lambda g: g.r / 250).drop_vars("v")
    (sweep,) = quick(result, radar, beam_width_deg=0).sweeps(VELOCITY)
    (x, y, _), along = gates(sweep, radar)
    inside = (np.hypot(x, y) > 100) & (np.hypot(x, y) < 4900)
    expected = (x * along[0] + y * along[1]) / 250 - RAIN["fall_speed"] * along[2]
    np.testing.assert_allclose(sweep.values[inside], expected[inside], atol=0.01)
    assert np.isnan(sweep.values[np.hypot(x, y) > 5010]).all()


def test_no_echo_is_lost_by_leaving_out_the_gates_far_from_it(monkeypatch):
    specks = np.random.default_rng(1).random([axis.size for axis in AXES.values()]) < 0.003
    result = made(qr=xr.DataArray(5e-3 * specks, AXES))
    options = {"radar": (30e3, -40e3), "tilts_deg": [1, 5], "beam_width_deg": 3, "weakest_dbz": -20, "gate_m": 500}
    some = quick(result, **options)
    monkeypatch.setattr(FrozenStorm, "clearance", lambda _, place: 0 * place[0])
    for one, whole in zip(some.sweeps(ZH), quick(result, **options).sweeps(ZH), strict=True):
        assert np.isfinite(whole.values).sum() > 20
        np.testing.assert_array_equal(one.values, whole.values)


def test_noise_has_its_stated_size_and_velocities_fold():
    result = made(v=30)
    exact, noisy, folded = quick(result), quick(result, noise=2), quick(result, nyquist_m_s=20)
    for name, error in {ZH: 2, VELOCITY: 2, ZDR: 0.4, KDP: 0.6}.items():
        assert np.nanstd(noisy.sweeps(name)[0].values - exact.sweeps(name)[0].values) == pytest.approx(error, rel=0.05)
    true = exact.sweeps(VELOCITY)[0].values
    np.testing.assert_allclose(folded.sweeps(VELOCITY)[0].values, np.where(true > 20, true - 40, true), atol=1e-4)
    assert not np.array_equal(quick(result, noise=2, seed=1).sweeps(ZH)[0].values, noisy.sweeps(ZH)[0].values, True)


def test_the_file_is_read_as_it_was_written(tmp_path):
    volume = quick(made(u=25), tilts_deg=[1, 4], band="X", nyquist_m_s=9, noise=1)
    write_volume(volume, tmp_path / "scan.nc")
    back = read_volume(tmp_path / "scan.nc")
    assert (back.time, back.band, back.latitude_deg) == (volume.time, "X", volume.latitude_deg)
    assert back.sweeps(VELOCITY)[1].nyquist_m_s == 9
    for name, sweeps in volume.fields.items():
        for one, other in zip(sweeps, back.sweeps(name), strict=True):
            np.testing.assert_array_equal(other.values, one.values)
            np.testing.assert_allclose(other.time_s, one.time_s)


@pytest.mark.filterwarnings("ignore:Py-ART's CfRadial module is deprecated")
def test_pyart_finds_the_gates_where_the_model_was_sampled(tmp_path):
    pyart = pytest.importorskip("pyart")
    for axis in "xyz":  # the drops rise at a thousandth of each coordinate in turn
        result = made(w=lambda g, axis=axis: g[axis] / 1000 + float(RAIN["fall_speed"]))
        write_volume(quick(result, (0, -15e3), tilts_deg=[8, 15], beam_width_deg=0), tmp_path / "scan.nc")
        radar = pyart.io.read(str(tmp_path / "scan.nc"))
        x, y = pyart.core.geographic_to_cartesian_aeqd(radar.gate_longitude["data"], radar.gate_latitude["data"], 30, 0)
        place = {"x": x, "y": y, "z": radar.gate_altitude["data"]}
        rise = np.radians(radar.elevation["data"])[:, None] + radar.range["data"] / EARTH
        inside = (abs(x) < 9000) & (abs(y) < 9000) & (place["z"] < 7500)
        sampled = 1000 * radar.fields[VELOCITY]["data"].filled(np.nan) / np.sin(rise)
        np.testing.assert_allclose(sampled[inside], place[axis][inside], atol=5)
    assert set(radar.fields) == {ZH, VELOCITY, ZDR, KDP}


def test_the_analytic_storm_keeps_its_values_and_a_wide_beam_lowers_its_peak():
    thin, wide = (scan_storm([(0, -30e3)], beam_width_deg=width)[0] for width in (0, 3))
    released = [23.104607, 20.922247, 22.218054]
    assert thin.sweeps(VELOCITY)[8].values[5, 120:123] == pytest.approx(released, abs=1e-5)
    assert 0.1 < np.nanmax(thin.sweeps(ZH)[8].values) - np.nanmax(wide.sweeps(ZH)[8].values) < 1


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: r.drop_vars("qr"), {}, "has no qr"),
        (lambda r: r.assign(qg=r.qr), {}, "has qg, which the scheme does not"),
        (lambda r: r.isel(x=0, y=0), {}, "only the fields of a storm"),
        (lambda r: r.isel(z=[0]), {}, "one cell along z"),
        (lambda r: r.expand_dims(member=2), {}, "one member"),
        (None, {"time_s": 300}, "the nearest is at 600 s"),
        (None, {"radar": (0, np.nan)}, "radar_m must be two numbers"),
        (None, {"tilts_deg": [3, 1]}, "elevations that rise"),
        (None, {"band": "K"}, "band must be"),
        (None, {"beam_width_deg": -1}, "beam_width_deg must be"),
        (None, {"nyquist_m_s": 0}, "nyquist_m_s must be"),
        (None, {"centre_deg": (100, 0)}, "latitude of centre_deg"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(InputError, match=message):
        quick(change(made()) if change else made(), **options)


def test_a_scan_without_echo_warns():
    with pytest.warns(GustfrontWarning, match="no echo of 5 dBZ at 600 s"):
        assert np.isnan(quick(made(qr=0)).sweeps(ZH)[0].values).all()


SHORT = {
    "downburst": "downburst.dr_m=500 downburst.dz_m=300 downburst.duration_s=240 downburst.average_from_s=0",
    "downburst_in_wind": "downburst.dr_m=600 downburst.dz_m=300 downburst.duration_s=150",
    "squall_line": "squall_line.duration_s=1200 squall_line.width_km=60 squall_line.dx_m=2000 squall_line.dz_m=500",
    "supercell": "storm.dx_m=3000 storm.width_km=36 storm.duration_s=1200 storm.bubble_theta_k=4",
}


@pytest.mark.parametrize("example", SHORT)
def test_the_command_scans_each_kind_with_its_own_scheme(example, tmp_path):
    result = gustfront.run(example, SHORT[example].split())
    gustfront.write_result(result, tmp_path / "out.nc")
    tilts = [str(tilt) for tilt in range(1, 30, 2)]
    assert main(["scan", str(tmp_path / "out.nc"), "--radar", "-5", "-12", "--beam-width", "0", "--tilts", *tilts]) == 0
    strongest = np.nanmax([sweep.values for sweep in read_volume(tmp_path / "out_scan.nc").sweeps(ZH)])
    assert strongest == pytest.approx(float(result.reflectivity[-1].max()), abs=3)


def test_the_command_refuses_another_kind_and_keeps_its_input(tmp_path, capsys):
    path = str(tmp_path / "out.nc")
    gustfront.write_result(gustfront.run("srivastava"), path)
    assert main(["scan", path, "--radar", "0", "0"]) == main(["scan", path, "--radar", "0", "0", "-o", path]) == 2
    errors = capsys.readouterr().err
    assert "only the cloud model can be scanned" in errors
    assert "an input of the command" in errors
