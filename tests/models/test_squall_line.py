import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import InputError, RunError
from gustfront._core.extension import thread_count, threads
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import CloudModel, CloudSetup, run_squall_line
from gustfront.settings import load_settings
from gustfront.sounding import linear_profile, weisman_klemp_profile

pytestmark = pytest.mark.fortran

Z = np.arange(0, 20001.0, 250)
SMALL = {"width": 43e3, "top": 15e3, "dz": 500.0, "dt": 10.0, "damping_depth": 3000.0}


def storm(scheme="morrison", shear=0.0048, **options):
    scheme = bulk_scheme(scheme) if isinstance(scheme, str) else scheme
    return CloudModel(weisman_klemp_profile(Z, shear=shear), scheme, CloudSetup(**SMALL | options))


@pytest.fixture(scope="module")
def density_current():
    return gustfront.run("density_current")


def test_the_density_current_matches_cm1(density_current):
    end = density_current.sel(time=900)
    assert end.gust_front_x.item() == pytest.approx(15764, rel=0.03)
    assert end.theta_perturbation_min.item() == pytest.approx(-9.61, abs=0.5)


@pytest.mark.parametrize("name", ["u", "w", "theta_perturbation", "pressure_perturbation"])
def test_its_early_fields_match_cm1(shared, density_current, name):
    cm1 = xr.load_dataset(shared / "reference/cm1/density_current.nc", decode_timedelta=False)
    ours, theirs = (run[name].sel(time=300).values.ravel() for run in (density_current, cm1))
    assert np.corrcoef(ours, theirs)[0, 1] > 0.9
    assert ours.std() == pytest.approx(theirs.std(), rel=0.2)


@pytest.mark.parametrize(("sides", "shear"), [("wall", 0), ("open", 0), ("periodic", 0), ("open", 0.0048)])
def test_an_undisturbed_atmosphere_stays_so(sides, shear):
    model = storm(shear=shear, sides=sides, start="none")
    model.advance(200)
    end = model.snapshot()
    assert abs(end.w).max() < (1e-7 if shear else 1e-12)  # the closure's seed of turbulence slowly mixes a shear
    assert abs(end.u - end.u_base).max() < 1e-3
    assert not end.qc.any()


def test_a_gravity_wave_has_its_analytic_period():
    air = linear_profile(Z / 20, surface_pressure=1e5, surface_temperature=280, lapse_rate=0, relative_humidity=0)
    options = {"width": 2000, "top": 1000, "dx": 50, "dz": 50, "dt": 4, "damping_depth": 0, "viscosity": 0}
    model = CloudModel(air, None, CloudSetup(sides="periodic", start="none", **options))
    state = model.save()
    shape = np.outer(np.sin(np.pi * model.setup.z / 1000), np.cos(np.pi * model.setup.x / 1000))
    state["scalars"][0] += 0.01 * shape
    model.restore(state)
    frequency = 9.80665 / np.sqrt(1005.7 * 280) / np.sqrt(2)  # N k / sqrt(k^2 + m^2), with k = m
    for _ in range(6):
        model.advance(20)
        amplitude = (model.snapshot().theta_perturbation[0].values * shape).sum() / (0.01 * (shape**2).sum())
        assert amplitude == pytest.approx(np.cos(frequency * model.time), abs=0.02)


@pytest.mark.parametrize(("mixing", "depth"), [("isotropic", 50), ("anisotropic", 12.5)])
def test_turbulence_in_a_neutral_shear_dissipates_what_it_gains(mixing, depth):
    air = linear_profile(Z / 20, surface_pressure=1e5, surface_temperature=280, lapse_rate=0, relative_humidity=0)
    options = {"width": 400, "top": 1000, "dx": 100, "dz": 12.5, "dt": 1, "damping_depth": 0, "mixing": mixing}
    model, shear = CloudModel(air, None, CloudSetup(sides="periodic", start="none", **options)), 0.02
    state = model.save()
    state["scalars"][0], state["u"][:] = 280, shear * (model.setup.z[:, None] - 500)
    model.restore(state)
    model.advance(2500)
    # 0.15 depth sqrt(e) shear^2 = 0.93 e^1.5 / length, where the length is the cube root of dx dx dz, 50 m.
    energy = model.snapshot().turbulent_energy.sel(z=500, method="nearest")
    assert energy.values == pytest.approx(0.15 * depth * 50 * shear**2 / 0.93, rel=0.01)


@pytest.mark.parametrize("sides", ["open", "periodic", "wall"])
def test_a_storm_conserves_air_and_water(sides):
    model = storm(shear=0 if sides == "wall" else 0.0048, sides=sides, start_x=8e3, bubble_theta=5)
    model.advance(240)
    state, base = model.save(), model.base
    divergence = (
        base.density[:, None] * np.diff(state["u"]) / 1000 + np.diff(base.density_w[:, None] * state["w"], axis=0) / 500
    )
    assert abs(divergence).max() < 1e-14
    end = model.snapshot()
    assert end.rain_accumulated.max() > 0.1
    assert abs(end.unexplained_water.item()) < 1e-12
    assert (abs(state["entered"].item()) > 1e3) == (sides == "open")
    assert state["scalars"].min() >= 0


def carried(shape, steps, **options):
    """A trace of θ that a wind of 10 m/s carries once round periodic sides, in neutral air."""
    air = linear_profile(Z / 20, surface_pressure=1e5, surface_temperature=280, lapse_rate=0, relative_humidity=0)
    grid = {"width": 4000, "top": 1000, "dx": 100, "dz": 250, "dt": 400 / steps, "damping_depth": 0, "viscosity": 0}
    model = CloudModel(air, None, CloudSetup(sides="periodic", start="none", **grid, **options))
    state = model.save()
    state["scalars"][0], state["u"][:] = 280 + 1e-7 * shape, 10
    model.restore(state)
    model.advance(steps)
    return (model.save()["scalars"][0, 1] - 280) / 1e-7


def test_the_flux_limiter_keeps_a_sharp_edge_from_overshooting():
    block = 1.0 * (abs(np.arange(40) - 20) < 8)
    plain, limited = (carried(block, 160, flux_limiter=on) for on in (False, True))
    assert plain.max() > 1.05
    assert -0.005 < limited.min() < limited.max() < 1.005
    assert abs(limited - block).mean() < 1.3 * abs(plain - block).mean()


@pytest.mark.parametrize("options", [{"vertical_order": 3}, {"flux_limiter": True}])
def test_other_advection_conserves_water_and_gives_nearly_the_same_cloud(options):
    models = [storm("kessler", dz=250, **keys) for keys in ({}, options)]
    for model in models:
        model.advance(60)
    usual, other = (model.snapshot() for model in models)
    assert abs(other.unexplained_water.item()) < 1e-12
    assert 1e-4 < abs(other.w - usual.w).max() / usual.w.max() < 0.3


def test_walls_are_mirrors_and_periodic_sides_have_no_seam():
    def w(**options):
        model = storm("kessler", shear=0, viscosity=50.0, **options)
        model.advance(60)
        return model.save()["w"]

    whole = w(width=40e3, sides="periodic")
    assert w(width=20e3, sides="wall", start_x=0) == pytest.approx(whole[:, 20:], abs=1e-8)
    assert w(width=40e3, sides="periodic", start_x=5e3) == pytest.approx(np.roll(whole, -15, axis=1), abs=1e-8)


def test_a_moving_frame_moves_only_the_grid():
    fixed, moving = (storm(None, shear=0, sides="periodic", frame_u=u, dx=500, width=40e3, dt=5) for u in (0, 10))
    for model in (fixed, moving):
        model.advance(60)
    shifted = moving.snapshot().roll(x=6)
    assert shifted.u.values == pytest.approx(fixed.snapshot().u.values, abs=0.05)


@pytest.mark.parametrize("scheme", ["kessler", "lin", "rutledge_hobbs", "morrison"])
def test_a_cold_pool_starts_a_storm_in_any_scheme(scheme):
    result = run_squall_line(
        weisman_klemp_profile(Z, shear=0.0048),
        bulk_scheme(scheme),
        CloudSetup(**SMALL, start="cold_pool"),
        duration=1800,
    )
    assert result.w_max.max() > 4
    assert result.reflectivity.max() > 20
    assert abs(result.water_residual) < 1e-12


def test_threads_chunks_and_restoring_change_no_bit():
    whole, pieces, restored = (storm(width=100e3, bubble_theta=5) for _ in range(3))
    with threads(1):
        whole.advance(150)
    with threads(2):
        pieces.advance(37, with_rates=True)
        pieces.lend_threads(5)
        pieces.advance(80)
        assert thread_count() == 2
        restored.restore(pieces.save())
        restored.advance(33)
    for name, array in whole.save().items():
        assert np.array_equal(array, restored.save()[name]), name


def test_a_copy_keeps_its_state_and_rates_while_the_model_steps_on():
    model = storm(bubble_theta=5)
    model.advance(100, with_rates=True)
    before, other = model.snapshot(), model.copy()
    assert before.heating.max() > 0
    model.advance(20, with_rates=True)
    xr.testing.assert_identical(other.snapshot(), before)
    other.advance(20, with_rates=True)
    xr.testing.assert_identical(other.snapshot(), model.snapshot())


def test_the_model_pauses_at_each_output_time_and_at_the_end():
    model = storm(None)
    assert [(time, model.steps) for time in model.output_times(70, 30)] == [(0, 0), (30, 3), (60, 6), (70, 7)]
    assert list(model.output_times(100, 30)) == [90, 100]


@pytest.mark.parametrize("sides", ["open", "periodic"])
@pytest.mark.parametrize(
    ("scheme", "viscosity"), [("morrison", None), ("morrison", 50), ("kessler", None), (None, None)]
)
def test_threads_that_take_whole_fields_or_share_levels_change_no_bit(scheme, viscosity, sides):
    def state(count):
        model = storm(scheme, bubble_theta=5, viscosity=viscosity, sides=sides)
        with threads(count):
            model.advance(100)
        return model.save()

    alone = state(1)
    assert scheme is None or alone["surface"].max() > 0
    for count in (2, 3, 7):  # 7 share the levels in every scheme, and 2 take whole fields of any moist one
        for name, array in state(count).items():
            assert np.array_equal(array, alone[name]), (count, name)


def test_the_intercept_cap_slows_evaporation_near_the_edge():
    free, capped = storm(bubble_theta=5), storm(bubble_theta=5, evaporation_n0r_cap=1e6)
    while not free.snapshot().rain_rate.max() > 5:
        free.advance(10)
    capped.restore(free.save())
    for model in (free, capped):
        model.advance(1, with_rates=True)
    now = free.snapshot()
    ratio = (capped.snapshot().prevp / now.prevp).where(now.prevp > 1e-9)
    # Eq. 4 at a fixed mass goes as the intercept to a power from 0.275 to 0.5. The bound on size may allow less.
    above = now.n0r > 2e6
    assert ratio.max() <= 1
    assert ratio.where(above).min() < 0.6
    assert (ratio / (1e6 / now.n0r) ** 0.5).where(above).min() > 1
    assert abs(ratio.where(now.n0r < 8e5) - 1).max() < 1e-6


def test_a_blow_up_names_the_place_the_time_and_the_cause():
    with pytest.raises(RunError, match=r"x = [\d.]+ km, z = [\d.]+ km, t = \d+ s: .*Courant.*try 30 s"):
        storm(dt=60, bubble_theta=15).advance(100)
    model = storm()
    model._state["scalars"][0, 3, 7] = np.nan  # restore() would refuse it
    with pytest.raises(RunError, match="t = 0 s: the state is no longer finite"):
        model.advance(5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": 43.5e3}, "width over dx must be a whole number"),
        ({"sides": "wall"}, "blows into the walls"),
        ({"sides": "opne"}, "did you mean 'open'"),
        ({"mixing": "isotopic"}, "did you mean 'isotropic'"),
        ({"viscosity": 1e5}, "viscosity, at this step and spacing"),
        ({"damping_depth": 15e3}, "fills the domain"),
        ({"dt": 200}, "unstable in this wind"),
        ({"top": 25e3}, "20000"),
        ({"scheme": "kessler", "evaporation_n0r_cap": 1e7}, "two moments for rain"),
    ],
)
def test_what_cannot_run_is_refused_first(options, cause):
    with pytest.raises(InputError, match=cause):
        storm(**options)


@pytest.mark.parametrize(("scheme", "share"), [("morrison", 0.2), ("rutledge_hobbs", 5e-3), ("lin", 5e-3)])
def test_single_precision_gives_the_same_young_storm_and_closes_its_water(scheme, share):
    """In double precision, noise of 3e-5 K in the bubble moves these fields by 0.09, 8e-5 and 6e-4 of their peaks.

    A threshold that rounding tips does more: in bubbles within 0.002 K of this one, rutledge_hobbs gives up to 4e-3.
    """
    models = [storm(scheme, precision=precision, bubble_theta=5) for precision in ("double", "single")]
    for model in models:
        model.advance(180)
    double, single = (model.snapshot() for model in models)
    assert double.rain_accumulated_mean > 0.005
    for name in ("w", "theta_perturbation", "qv", "qr"):
        assert 0 < abs(single[name] - double[name]).max() < share * abs(double[name]).max(), name
    assert abs(single.unexplained_water.item()) < 2e-7


def test_single_precision_keeps_the_traces_that_evaporate():
    """Each is under half the last digit of the vapour that it joins."""
    model = storm(shear=0, start="none", sides="periodic", viscosity=0, precision="single")
    state = model.save()
    state["scalars"][3, :3] = 4e-10
    model.restore(state)
    model.advance(1)
    change = model.save()["scalars"][2:4, :3].sum() - state["scalars"][2:4, :3].sum()
    assert not model.snapshot().qc.any()
    assert abs(change) < 0.1 * state["scalars"][3].sum()


@pytest.mark.parametrize("shear", [0, 0.0048])
def test_single_precision_leaves_undisturbed_air_so(shear):
    model = storm(shear=shear, start="none", precision="single")
    model.advance(200)
    end = model.snapshot()
    assert abs(end.w).max() < 1e-4
    assert abs(end.theta_perturbation).max() < 1e-3


@pytest.mark.parametrize(
    ("overrides", "precision"),
    [({}, "single"), ({"dt_s": 0.5}, "double"), ({"moist": False}, "double"), ({"precision": "double"}, "double")],
)
def test_only_a_moist_run_with_long_steps_is_in_single_precision_by_default(overrides, precision):
    settings = load_settings("squall_line", {f"squall_line.{key}": value for key, value in overrides.items()})
    assert settings.squall_line.precision == precision
