from dataclasses import replace

import numpy as np
import pytest

from gustfront import GustfrontWarning, InputError
from gustfront.gridding import Grid, grid_volumes
from gustfront.winds.synthesis import Synthesis, fall_speed, scan_storm, storm_winds, synthesise_winds
from gustfront.winds.synthesis.air import Air
from gustfront.winds.synthesis.gates import Gates
from gustfront.winds.synthesis.modes import Box, Modes
from gustfront.winds.synthesis.variational import Cutoffs, ObservationOperator, enclose, fit_gates

MOTION, OPTIONS = (10.0, 5.0), Synthesis(cutoff_m=3500)
GRID = Grid(np.arange(-12e3, 23e3, 1000), np.arange(-12e3, 15e3, 1500), np.arange(0.0, 11e3, 750), 35.0, -97.0)


def synthesise(radars, grid=GRID, options=OPTIONS, **keywords):
    return synthesise_winds(radars, grid, None, options, **{"storm_motion_m_s": MOTION} | keywords)


def errors(winds, time=0.0):
    x, y, z = (winds[axis].values for axis in "xyz")
    truth = storm_winds(x - MOTION[0] * time, y[:, None] - MOTION[1] * time, z[:, None, None])
    return np.array([np.sqrt(np.nanmean((winds[name].values - truth[name]) ** 2)) for name in "uvw"])


def random_gates(count, size, seed=0):
    random, ones = np.random.default_rng(seed), np.ones(count)
    direction = random.normal(size=(3, count))
    place = random.random((3, count)) * np.reshape(size, (3, 1))
    return Gates(place, direction / np.linalg.norm(direction, axis=0), 0 * ones, 0 * ones, 0 * ones, ones, ones)


@pytest.fixture(scope="module")
def pair():
    return scan_storm()


@pytest.fixture(scope="module")
def winds(pair):
    return synthesise(pair)


def test_the_operator_has_its_adjoint_on_a_mesh_whose_sizes_and_spacings_all_differ():
    mesh, random = (700.0 * np.arange(11), 1100.0 * np.arange(8), 400.0 * np.arange(14)), np.random.default_rng(1)
    modes = Modes(Box((12e3, 15e3, 7e3), (1400, 2200, 800)), Air(None, 0).log_density)
    operator = ObservationOperator(modes, mesh, random_gates(500, [axis[-1] for axis in mesh]))
    amplitudes, values = (random.normal(size=size).astype(np.float32) for size in (modes.shape, 500))
    assert len({*modes.shape[1:]}) == 3
    assert operator(amplitudes) @ values == pytest.approx(np.vdot(amplitudes, operator.adjoint(values)), rel=1e-4)


def test_the_modes_are_orthonormal():
    lengths = (12e3, 15e3, 7e3)
    modes = Modes(Box(lengths, (5000, 7000, 4000)), Air(None, 0).log_density)
    matrices = modes.matrices(tuple(length * (np.arange(24) + 0.5) / 24 for length in lengths))
    units = np.eye(np.prod(modes.shape), dtype=np.float32)
    winds = np.array([np.ravel(modes.winds(unit.reshape(modes.shape), matrices)) for unit in units])
    products = winds @ winds.T * np.prod(lengths) / 24**3
    exists = np.ones(modes.shape, dtype=bool)
    exists[1, 0] = modes.kh == 0  # with kz = 0 there is no w, so only a uniform wind can be a "divergent" mode
    assert products == pytest.approx(np.diag(exists.ravel().astype(float)), abs=1e-3)


def test_any_sum_of_waves_conserves_mass_and_stops_at_the_ground():
    air, axes = Air(None, 0), (20.0 * np.arange(5), 30.0 * np.arange(6), 10.0 * np.arange(400))
    modes = Modes(Box((12e3, 15e3, 7e3), (3000, 4000, 2000)), air.log_density)
    u, v, w = modes.winds(np.random.default_rng(2).normal(size=modes.shape).astype(np.float32), modes.matrices(axes))
    density = np.exp(air.log_density(axes[2]))[:, None, None]
    level = np.gradient(u, 20.0, axis=2) + np.gradient(v, 30.0, axis=1)
    assert (
        abs(level + np.gradient(density * w, 10.0, axis=0) / density)[1:-1, 1:-1, 1:-1].max() < 2e-3 * abs(level).max()
    )
    assert not w[0].any()


@pytest.mark.parametrize(("wavelength", "gain"), [(3000, 0.13), (4000, 0.5), (8000, 0.99)])
def test_the_fit_halves_a_wave_at_the_cut_off(wavelength, gain):
    size, cutoffs = (32e3, 12e3, 6e3), Cutoffs(4000, 3000)
    gates = random_gates(40_000, size)
    gates.direction[:] = np.eye(3)[:, np.arange(40_000) % 2]
    wave = np.sin(2 * np.pi * gates.place[0] / wavelength) * gates.direction[1]
    gates = gates._replace(velocity=wave, volume=gates.volume * np.prod(size) / 20_000)
    mesh, box = enclose(gates, cutoffs)
    operator = ObservationOperator(Modes(box, Air(None, 0).log_density), mesh, gates)
    fitted = wave - fit_gates(operator, gates, cutoffs, 1.0, 0.003, 100).misfit
    assert fitted @ wave / (wave @ wave) == pytest.approx(gain, abs=0.07)


def test_the_storm_is_found_and_its_errors_are_not_understated(winds):
    found = errors(winds)
    assert (found < [0.4, 0.4, 0.6]).all()
    expected = np.array([float((winds[f"{name}_error"] ** 2).mean()) ** 0.5 for name in "uvw"])
    assert ((found < expected) & (expected < 5 * found)).all()
    assert not winds["w"].isel(z=0).fillna(0).any()
    assert winds["continuity_residual"] < 0.15 * winds["horizontal_divergence"]
    assert (winds["radar_misfit"] < 1).all()


def test_points_without_echo_are_nan_and_those_within_it_are_not(winds):
    dbz = storm_winds(winds.x.values, winds.y.values[:, None], winds.z.values[:, None, None])["reflectivity"]
    assert np.isnan(winds["u"].values[dbz < -5]).all()
    assert np.isfinite(winds["u"].values[1:][dbz[1:] > 10]).mean() > 0.97
    assert np.nanmedian(abs(winds["reflectivity"].values - dbz)) < 0.3
    assert winds["crossing_angle"].sel(x=0, y=0, z=3000) == pytest.approx(
        np.degrees(np.arctan(22 / 28) + np.arctan(24 / 26)), abs=0.1
    )


def test_the_order_of_the_radars_does_not_matter(pair, winds):
    assert synthesise(pair[::-1]).identical(winds)


def test_another_grid_gives_the_same_winds(pair, winds):
    x, _, z = GRID.axes()
    finer = synthesise(pair, replace(GRID, x_m=np.arange(x[0], x[-1] + 1, 500), z_m=z[2:9]))
    assert float(abs(finer["w"] - winds["w"]).max()) < 0.05


def test_the_shift_for_the_storms_motion_matters(pair, winds):
    assert errors(synthesise(pair, storm_motion_m_s=(0, 0)))[2] > 1.5 * errors(winds)[2]


def test_bad_gates_do_not_pull_the_fit(pair, winds):
    random, sweeps = np.random.default_rng(3), []
    for number, sweep in enumerate(pair[0].sweeps("velocity")):
        values = sweep.values + np.where(
            random.random(sweep.values.shape) < 0.03, random.normal(0, 30, sweep.values.shape), 0
        )
        values[20 + 2 * number : 23 + 2 * number, 120 + 20 * (number % 3) :][:, :8] += 30
        sweeps.append(replace(sweep, values=values.astype(np.float32)))
    spoiled = synthesise([replace(pair[0], fields={**pair[0].fields, "velocity": tuple(sweeps)}), pair[1]])
    assert (errors(spoiled) < errors(winds) + 0.15).all()
    assert spoiled["radar_rejected"][0] > 0


def test_a_third_radar_fills_the_baseline():
    sites = [(-35e3, 0.0), (35e3, 0.0), (0.0, -35e3)]
    volumes = scan_storm(sites)
    two, three = synthesise(volumes[:2]), synthesise(volumes)
    assert two["u"].sel(y=0).isnull().all()
    assert three["u"].sel(y=0, x=0, z=3000).notnull()
    assert (two["v_error"] > 1.5 * two["u_error"]).sum() > 0.5 * two["u"].count()
    assert (errors(three) < 0.6).all()


def test_successive_scans_give_the_motion_a_series_and_a_composite(pair):
    volumes = [*pair, *scan_storm(time_s=300, seed=1)]
    series = synthesise(volumes, storm_motion_m_s=None)
    np.testing.assert_allclose(series.attrs["storm_motion_m_s"], MOTION, atol=0.5)
    np.testing.assert_allclose(series["time"], [0, 300])
    assert (errors(series.isel(time=1), 300) < 0.6).all()
    composite = synthesise(volumes, composite=True)
    assert composite.attrs["valid_time"] == "2000-01-01T00:02:30Z"
    assert (errors(composite, 150) < errors(series.isel(time=0))).all()
    assert composite["analysis_count"].max() == 2


def test_gridded_velocities_are_accepted(pair):
    grid = Grid(np.arange(-12e3, 15e3, 1000), np.arange(-12e3, 15e3, 1000), np.arange(500.0, 12e3, 500), 35.0, -97.0)
    result = synthesise([grid_volumes(one, grid, storm_motion_m_s=MOTION) for one in pair], None)
    assert result["w"].shape == (23, 27, 27)
    assert (errors(result, -120) < [1, 1, 1.5]).all()


@pytest.mark.filterwarnings("ignore")
def test_grids_of_pyart_are_accepted_as_objects_files_and_datasets(tmp_path):
    pyart, grids = pytest.importorskip("pyart"), []
    for x, y in (-25e3, -30e3), (25e3, -30e3):
        grid = pyart.testing.make_empty_grid((16, 21, 25), ((500, 8000), (-10e3, 10e3), (-12e3, 12e3)))
        longitude, latitude = pyart.core.cartesian_to_geographic(x, y, grid.get_projparams())
        grid.radar_longitude["data"], grid.radar_latitude["data"] = longitude, latitude
        grid.radar_altitude["data"] = grid.origin_altitude["data"]
        beam = np.array([grid.point_x["data"] - x, grid.point_y["data"] - y, grid.point_z["data"]])
        radial = (12 * beam[0] - 7 * beam[1] - 1.4 * beam[2]) / np.linalg.norm(beam, axis=0)
        grid.add_field("corrected_velocity", {"data": radial, "units": "m/s"})
        grid.add_field("reflectivity", {"data": 0 * radial - 30, "units": "dBZ"})
        grids.append(grid)
    pyart.io.write_grid(str(tmp_path / "grid.nc"), grids[1])
    result = synthesise([grids[0], tmp_path / "grid.nc"], None)
    np.testing.assert_allclose([result[name].mean() for name in "uvw"], [12, -7, 0], atol=0.3)
    np.testing.assert_allclose(synthesise([grid.to_xarray() for grid in grids], None)["w"], result["w"], atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a, b: [a], "the only radar.*vad_profile"),
        (lambda a, b: [a, replace(a, time=a.time + np.timedelta64(300, "s"))], "the only radar"),
        (lambda a, b: [a, replace(b, time=b.time + np.timedelta64(900, "s"))], "900 s apart"),
        (lambda a, b: [a, replace(a, longitude_deg=a.longitude_deg + 0.02)], "beams cross at .° at most"),
        (lambda a, b: [a, replace(b, latitude_deg=40.0)], "radar 2 has no velocity on it"),
        (lambda a, b: [a, replace(b, fields={"reflectivity": b.fields["reflectivity"]})], "has no velocity"),
        (lambda a, b: [a, "b.nc"], "results of read_volume"),
    ],
)
def test_what_gives_no_winds_is_refused_with_the_reason(pair, change, message):
    with pytest.raises(InputError, match=message):
        synthesise(change(*pair))


@pytest.mark.parametrize(
    ("radars", "options", "message"),
    [
        (lambda pair: [pair[0], scan_storm(time_s=240)[1]], {}, "240 s apart"),
        (lambda pair: pair, {"max_iterations": 2, "observation_error_m_s": 3}, "not converged"),
        (lambda pair: pair, {"min_crossing_deg": 85}, "at only"),
        (lambda pair: [pair[0], replace(pair[1], fields={"velocity": pair[1].fields["velocity"]})], {}, "fall speed"),
        (lambda pair: [pair[0], replace(pair[1], fields={k: v[5:7] for k, v in pair[1].fields.items()})], {}, "tilts"),
    ],
)
def test_what_gives_poor_winds_is_warned_of(pair, radars, options, message):
    with pytest.warns(GustfrontWarning, match=message):
        synthesise(radars(pair), options=replace(OPTIONS, **options))


def test_fall_speeds_follow_the_phase_and_the_density():
    rain, snow, hail, thin, none = fall_speed(
        [40, 40, 40, 40, np.nan], [290, 260, 260, 290, 290], [1.2, 1.2, 1.2, 0.6, 1], [0, 0, 1, 0, 0]
    )
    slope = (720 * 4e4 * 0.224 * 0.9**2 / 1e-14) ** (1 / 7)
    assert hail == pytest.approx(114.5 * 1871.25 / 720 / slope**0.5, rel=0.01)  # Γ(7.5)/Γ(7)
    assert (snow, rain, thin / rain, none) == pytest.approx((1.46, 6.97, 2**0.4, 0), abs=0.01)
