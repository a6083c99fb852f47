"""The storm in three dimensions: its symmetries, budgets and analytic limits."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from gustfront import InputError
from gustfront._core.extension import threads
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import CloudSetup, StormModel, StormSetup, run_squall_line, run_storm
from gustfront.models.storm.diagnostics import updraft_helicity
from gustfront.models.storm.following import Follower
from gustfront.models.storm.setup import storm_domain
from gustfront.sounding import weisman_klemp_profile

HEIGHTS = np.arange(0.0, 16001, 250)
CALM = weisman_klemp_profile(HEIGHTS)
SHEARED = weisman_klemp_profile(HEIGHTS, shear=0.004, shear_depth=6000, hodograph="quarter_circle")
SCHEME = bulk_scheme(hail=True)
GRID = {"dx": 2000.0, "dz": 800.0, "top": 16e3, "bubble_theta": 4.0, "bubble_radius_x": 8e3, "precision": "double"}
SMALL = StormSetup(width=(32e3, 28e3), surface_drag=0.003, **GRID)
TIMES = {"duration": 1500, "output_every": 750}


def assert_alike(one, other, names, share=1e-5):
    """Equal, to a share of each variable's largest value."""
    for name in names:
        largest = float(np.abs(other[name]).max())
        assert largest > 0, name
        np.testing.assert_allclose(one[name], other[name], rtol=0, atol=share * largest, err_msg=name)


@pytest.fixture(scope="module")
def storm():
    return run_storm(SHEARED, SCHEME, SMALL, **TIMES)


def test_swapping_x_and_y_changes_nothing_else(storm):
    swapped = SHEARED.assign(u=SHEARED.v, v=SHEARED.u)
    other = run_storm(swapped, SCHEME, replace(SMALL, width=SMALL.width[::-1]), **TIMES)
    pairs = {"x": "y", "u": "v", "x_ground": "y_ground", "grid_x": "grid_y"}
    other = other.rename(pairs | {b: a for a, b in pairs.items()}).transpose(..., "y", "x", "y_ground", "x_ground")
    names = ["u", "v", "w", "qr", "qs", "pressure_perturbation_dynamic", "gust", "rain_swath", "grid_x", "grid_y"]
    assert_alike(other, storm, names)


def test_a_uniform_wind_changes_only_the_frame():
    setup = replace(SMALL, surface_drag=0.0, coriolis=1e-4)
    still = run_storm(SHEARED, SCHEME, setup, **TIMES)
    blown = run_storm(SHEARED.assign(u=SHEARED.u - 25, v=SHEARED.v + 9), SCHEME, setup, **TIMES)
    back = blown.assign(u=blown.u + 25, v=blown.v - 9, grid_x=blown.grid_x + 25 * blown.time)
    assert_alike(back, still, ["u", "v", "w", "qr", "pressure_perturbation", "domain_rain", "grid_x"])


@pytest.mark.parametrize("side", ["open", "periodic"])
def test_a_storm_that_is_uniform_in_y_is_the_squall_line(side):
    air = weisman_klemp_profile(HEIGHTS, shear=0.004)
    same = GRID | {"start": "cold_pool", "start_x": 25e3, "dt": 10.0, "frame_u": 2.0}
    scheme = bulk_scheme("lin")  # with Morrison's, round-off grows to 3e-3 m/s in this time
    line = run_squall_line(
        air, scheme, CloudSetup(width=60e3, sides=side, closure="deardorff", flux_limiter=True, **same), **TIMES
    )
    storm = run_storm(air, scheme, StormSetup(width=(60e3, 8e3), sides=(side, "periodic"), **same), **TIMES)
    fields = ["u", "w", "theta_perturbation", "pressure_perturbation", "qv", "qr", "rain_rate", "rain_accumulated_mean"]
    assert_alike(storm.isel(y=1, time=[1, 2]), line.isel(time=[1, 2]), fields)
    np.testing.assert_allclose(storm.gust_front_x + 30e3, line.gust_front_x, atol=0.1)
    assert abs(storm.v).max() < 1e-6


@pytest.mark.parametrize(("side", "precision", "most"), [("periodic", "double", 1e-12), ("open", "single", 1e-5)])
def test_water_closes(side, precision, most):
    setup = replace(SMALL, sides=side, precision=precision, dz_ground=200.0, dz_growth=1.3)
    result = run_storm(SHEARED, SCHEME, setup, **TIMES)
    assert result.total_rain > 1e6
    assert abs(result.water_residual) < most


def test_the_swaths_hold_the_series(storm):
    assert float(storm.rain_swath.sum()) * SMALL.dx**2 == pytest.approx(float(storm.domain_rain[-1]), rel=1e-5)
    assert (storm.hail_swath <= storm.rain_swath).all()
    assert storm.surface_wind_max.max() <= storm.strongest_gust < 1.1 * storm.surface_wind_max.max()
    assert storm.updraft_helicity_swath.max() == pytest.approx(float(storm.updraft_helicity_max.max()), rel=0.05)
    np.testing.assert_array_equal(storm.series_time, np.arange(0, 1501, 60))


@pytest.mark.parametrize("frame", [(9.0, -6.0), (-9.0, 6.0)])
def test_the_swath_stays_on_the_ground_whichever_way_the_grid_moves(frame):
    setup = StormSetup(width=32e3, top=4e3, damping_depth=0, bubble_theta=-8, bubble_radius_x=3e3, start_x=18e3)
    gust = run_storm(CALM, None, replace(setup, frame_u=frame[0], frame_v=frame[1]), duration=600).gust ** 4
    centre = [float((gust * gust[axis]).sum() / gust.sum()) for axis in ("x_ground", "y_ground")]
    np.testing.assert_allclose(centre, [2e3, 0], atol=400)


def test_the_answer_does_not_depend_on_the_threads(storm):
    with threads(2):
        xr.testing.assert_identical(run_storm(SHEARED, SCHEME, SMALL, **TIMES), storm)


def test_a_restored_model_goes_on_bit_for_bit(storm):
    first, second = StormModel(SHEARED, SCHEME, SMALL), StormModel(SHEARED, SCHEME, SMALL)
    list(first.output_times(750, 750))
    saved = first.save()
    for name in ("series", "swaths", "reach", "u"):
        with pytest.raises(InputError, match="not that of a model"):
            second.restore(saved | {name: saved[name][1:]})
    assert second.summary().sizes["series_time"] == 1
    second.restore(saved)
    (last,) = second.outputs(**TIMES)
    xr.testing.assert_equal(last, storm[list(last)].isel(time=[-1]))
    xr.testing.assert_equal(second.summary(), storm[list(second.summary())])


def test_stretched_levels_keep_the_environment_as_it_is():
    setup = replace(SMALL, start="none", dz_ground=50.0, dz_growth=1.2, coriolis=1e-4, viscosity=0.0)
    depths = np.diff(setup.z_faces)
    assert (depths[0], depths.sum()) == pytest.approx((50, 16e3))
    assert depths.max() <= 800
    assert (depths[1:] / depths[:-1]).max() <= 1.2 + 1e-9
    end = run_storm(SHEARED, None, setup, duration=600).isel(time=-1)
    for departure in (end.w, end.theta_perturbation, end.u - end.u_base, end.v - end.v_base):
        assert abs(departure).max() < 1e-5


def pushed(speed, duration, **options):
    """u and v on z, after calm air was set moving along x. The grid moves too."""
    setup = StormSetup(width=8e3, dx=2e3, top=80.0, dz=20.0, damping_depth=0, start="none", sides="periodic")
    model = StormModel(CALM, None, replace(setup, viscosity=0.0, frame_u=3.0, frame_v=-2.0, **options))
    state = model.save()
    model.restore(state | {"u": state["u"] + speed})
    *_, end = model.outputs(duration, duration)
    return end.u.values[0, :, 0, 0], end.v.values[0, :, 0, 0]


def test_the_coriolis_force_gives_an_inertial_oscillation():
    u, v = pushed(5.0, 2400, coriolis=1e-3)
    np.testing.assert_allclose(u, 5 * np.cos(2.4), atol=1e-3)
    np.testing.assert_allclose(v, -5 * np.sin(2.4), atol=1e-3)


def test_drag_slows_the_wind_over_the_ground_as_one_over_time():
    u, v = pushed(10.0, 1800, surface_drag=0.002)
    assert u[0] == pytest.approx(10 / (1 + 0.002 * 10 * 1800 / 20), rel=0.01)
    np.testing.assert_allclose(u[1:], 10, atol=1e-4)
    np.testing.assert_allclose(v, 0, atol=1e-4)


def test_the_step_follows_the_courant_number():
    air = CALM.assign(u=CALM.u + 30, v=CALM.v - 19)
    setup = StormSetup(width=4e3, start="none", sides="periodic", frame_u=0.0, courant=0.5, dt=60.0, top=16e3)
    assert run_storm(air, None, setup, duration=600).steps == 60  # 49 m/s crosses half a cell in just over 10 s


def test_the_pressure_is_buoyant_at_first_and_then_high_upshear_of_the_updraft(storm):
    first, last = storm.isel(time=0), storm.isel(time=-1).sel(z=4400)
    assert not first.pressure_perturbation_dynamic.any()
    under, over = first.pressure_perturbation_buoyant.sel(x=0, y=0, z=[400, 2800], method="nearest")
    assert under < 0 < over
    # Linear theory: p′ goes as the shear, which is along x here, times the gradient of w.
    core = last.w.argmax(...)
    upshear, downshear = last.pressure_perturbation_dynamic[core["y"], int(core["x"]) + np.array([-1, 1])]
    assert upshear > downshear + 10


def test_the_updraft_helicity_of_a_rising_solid_rotation():
    domain = storm_domain(StormSetup(width=6e3, dz_ground=130.0))
    nz = domain.z.size
    u = np.broadcast_to(-0.01 * domain.y[:, None], (nz, 6, 7))
    v = np.broadcast_to(0.01 * domain.x, (nz, 7, 6))
    w = np.full((nz + 1, 6, 6), 10.0)
    np.testing.assert_allclose(updraft_helicity(domain, u, v, w), 10 * 0.02 * 3000)
    assert not updraft_helicity(domain, u, v, -w).any()


@pytest.mark.parametrize(("left_strength", "kept"), [(1.0, -1), (0.7, -1), (1.5, 1)])
def test_after_a_split_the_grid_keeps_to_the_stronger_storm_or_else_the_right_one(left_strength, kept):
    setup = StormSetup(top=16e3)
    model = StormModel(weisman_klemp_profile(HEIGHTS, shear=0.005), None, setup)
    domain, follower = model.domain, Follower(setup, model.domain, model.base)
    memory, frame, offset = follower.first_memory(), follower.first_guess, np.zeros(2)
    for time in np.arange(60, 7201, 60):
        offset += 60 * np.array(frame)
        w = np.zeros((domain.z.size + 1, *domain.plan))
        for side, strength in ((-1, 1.0), (1, left_strength)):
            x, y = time * np.array([3.0, 6.0 * side]) - offset
            w += 10 * strength * np.exp(-((domain.x - x) ** 2 + (domain.y[:, None] - y) ** 2) / 3e3**2)
        frame = follower.steer(memory, w, 60.0)
        assert np.hypot(*memory[0]) < 6e3
    np.testing.assert_allclose(frame, [3, 6 * kept], atol=0.2)


def test_a_line_of_bubbles():
    setup = StormSetup(width=(20e3, 36e3), start="line", bubble_spacing=12e3, bubble_radius_x=4e3, start_x=5.5e3)
    setup = replace(setup, start_y=18.5e3, bubble_height=1250.0, top=16e3)
    warm = StormModel(CALM, None, setup).snapshot().theta_perturbation.sel(z=1250, time=0)
    np.testing.assert_allclose(warm.sel(x=-4500, y=[-11500, -5500, 500, 2500, 12500]), [2, 0, 2, 1, 2], atol=1e-4)


def test_the_quarter_circle_has_one_size_of_shear_and_turns_clockwise():
    np.testing.assert_allclose(np.hypot(np.diff(SHEARED.u), np.diff(SHEARED.v))[:24], 250 * 0.004, rtol=2e-3)
    radius = 0.004 * 2000 / (np.pi / 2)
    np.testing.assert_allclose(SHEARED.u.sel(z=[0, 2000, 9000]), [0, radius, radius + 16])
    np.testing.assert_allclose(SHEARED.v.sel(z=[0, 2000, 9000]), [0, radius, radius])


def test_a_grid_beyond_the_memory_is_refused_before_any_array_is_made():
    tracemalloc.start()
    with pytest.raises(InputError, match="GB is needed for 40000 by 40000 by 40 cells"):
        StormModel(CALM, SCHEME, StormSetup(width=4000e3, dx=100.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": (8e3, 8e3, 8e3)}, "one for x and one for y"),
        ({"width": (8e3, 8.5e3)}, "whole number"),
        ({"width": "wide"}, "width must be a number"),
        ({"sides": ("open", "periodc")}, "did you mean 'periodic'"),
        ({"sides": "wall"}, "blows into the walls"),
        ({"dz_ground": 600.0}, "dz_ground must be a number from 0.1 to 500"),
        ({"dz_ground": 1.0, "dz": 5.0}, "from 4 to 1000 levels"),
        ({"start_y": 90e3}, "start_y"),
        ({"frame_v": np.nan}, "frame_v"),
        ({"courant": 3.0}, "courant"),
        ({"viscosity": 1e3, "dz_ground": 20.0}, "viscosity, at this step"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        StormModel(SHEARED, None, StormSetup(top=16e3, **options))
