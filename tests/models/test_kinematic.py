import numpy as np
import pytest
import xarray as xr

from gustfront import thermodynamics as thermo
from gustfront._core.extension import threads
from gustfront.constants import CP_DRY, GRAVITY
from gustfront.errors import GustfrontWarning, InputError, RunError
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import run_kinematic
from gustfront.sounding import linear_profile

pytestmark = pytest.mark.fortran

SNOW = ([2500, 6000], [25, 10])


def sounding(humidity=0.95, lapse_rate=5.4e-3):
    air = {"surface_pressure": 1e5, "surface_temperature": 286.0, "lapse_rate": lapse_rate}
    return linear_profile(np.arange(0, 7000.0, 50), relative_humidity=humidity, **air)


def winds(updraft=5.0, ny=1):
    """A wave in a wind along x."""
    grid = xr.Dataset(coords={"z": 400 * (np.arange(15) + 0.5), "y": 900.0 * np.arange(ny), "x": 600.0 * np.arange(24)})
    z, y, x = xr.broadcast(grid.z, grid.y, grid.x)
    phase = 2 * np.pi * x / 13800
    w = updraft * np.sin(phase) * np.sin(np.pi * z / 6000)
    u = 12 + updraft * 13800 / 12000 * np.cos(phase) * np.cos(np.pi * z / 6000)
    return xr.Dataset({"u": u, "v": 0 * y + 3, "w": w})


@pytest.mark.parametrize("ny", [1, 5])
@pytest.mark.parametrize("name", ["kessler", "lin", "rutledge_hobbs", "morrison"])
def test_the_water_budget_closes(name, ny):
    scheme = bulk_scheme(name)
    result = run_kinematic(sounding(), winds(ny=ny), scheme, duration=900, inflow=None if name == "kessler" else SNOW)
    assert abs(result.water_residual) < 1e-8
    assert result.water_precipitated > 0
    assert all(result[variable].min() >= 0 for variable in scheme.variables)
    assert set(scheme.processes) <= set(result)


def test_a_level_wind_changes_nothing_and_brings_in_its_vapour():
    result = run_kinematic(sounding(0.5), winds(0, ny=3), duration=600, stop_when_steady=True)
    assert abs(result.temperature - result.environment_temperature).max() < 1e-8
    column = 400 * (result.dry_density * result.qv[:, 0, 0]).sum()
    assert float(result.water_inflow) == pytest.approx(float(600 * column * (12 * 2700 + 3 * 14400)), rel=1e-6)
    assert np.isnan(result.steady_time)
    assert result.time[-1] == 600


def test_dry_air_keeps_its_potential_temperature():
    result = run_kinematic(sounding(0, lapse_rate=GRAVITY / CP_DRY), winds(), duration=600)
    assert np.ptp(result.theta.values) < 1e-5


def test_cloudy_air_keeps_its_equivalent_potential_temperature():
    """A wave moves saturated air by hundreds of metres, which changes its θ by kelvins."""
    air = sounding(1.0, lapse_rate=5.0e-3)
    result = run_kinematic(air, winds(2), bulk_scheme("kessler", off=["praut"]), duration=1500)
    low = result.sel(z=slice(0, 3000))
    theta_e = thermo.equivalent_potential_temperature(low.pressure.values[:, None, None], low.temperature, low.qv)
    start = thermo.equivalent_potential_temperature(air.pressure, air.temperature, air.qv)
    assert low.qc.max() > 5e-4
    assert start.min() - 0.3 < theta_e.min() < theta_e.max() < start[air.z <= 3000].max() + 0.3


@pytest.mark.parametrize("name", ["rutledge_hobbs", "morrison"])
def test_the_inflow_has_the_reflectivity_that_was_asked_for(name):
    still = {"snow_fall_speed": (0, 1), "rain_fall_speed": (0, 1)}
    scheme = bulk_scheme(name, off=bulk_scheme(name).processes, **still)
    result = run_kinematic(sounding(), winds(0), scheme, inflow=([0, 6000], [30, 12]), stop_when_steady=True)
    np.testing.assert_allclose(result.reflectivity[:, 0, 5], 30 - 3e-3 * result.z, atol=1e-3)
    assert ((result.qs > 0) == (result.environment_temperature < 273.15)).all()
    assert result.steady_time == result.time[-1] < 3000


def test_the_observed_inflow_is_the_mean_echo_where_air_enters():
    given = winds(0, ny=2)
    given["v"] *= 0
    given["v"] -= 1
    given["reflectivity"] = xr.where(given.x < 14000, 20.0, 50.0).broadcast_like(given.u).where(given.z > 3000).copy()
    given["reflectivity"][:, 0, 1:] = 50
    result = run_kinematic(sounding(), given, duration=10, inflow="observed")
    np.testing.assert_allclose(result.inflow_reflectivity, np.where(result.z > 3000, 20, np.nan))


def lobe(field, echo=None):
    """Winds that are known only from 4 to 10 km along x and under 5 km, but for one point."""
    known = (field.x > 4000) & (field.x < 10e3) & (field.z < 5000) & ~((field.x == 7200) & (field.z == 1000))
    field = field.where(known).transpose("z", "y", "x")
    return field if echo is None else field.assign(reflectivity=echo.broadcast_like(field.u))


@pytest.mark.parametrize("name", ["rutledge_hobbs", "morrison"])
def test_the_echo_at_the_edge_of_the_winds_is_carried_in(name):
    scheme = bulk_scheme(name, off=bulk_scheme(name).processes, snow_fall_speed=(0, 1), rain_fall_speed=(0, 1))
    field = winds(0)
    echo = xr.where(field.x < 4000, 30 - 3e-3 * field.z, 55.0)  # that within the winds, or downwind, must not count
    result = run_kinematic(sounding(0.5), lobe(field, echo), scheme, duration=1500).isel(y=0)
    upwind = result.sel(x=4800, z=slice(0, 4900))
    np.testing.assert_allclose(upwind.reflectivity, 30 - 3e-3 * upwind.z, atol=0.2)
    over_ice = thermo.mixing_ratio(upwind.pressure, thermo.ice_saturation_vapour_pressure(upwind.temperature))
    np.testing.assert_allclose(upwind.qv[upwind.z > 2500], over_ice[upwind.z > 2500], rtol=1e-3)
    assert (result.reflectivity.notnull() == result.modelled).all()
    assert result.modelled.sel(x=7200, z=1000)
    assert (result.x[0], result.x[-1]) == (4200 - 6 * 600, 9600 + 6 * 600)


@pytest.mark.parametrize(("name", "ny"), [("kessler", 1), ("morrison", 5)])
def test_the_budget_closes_within_the_edge(name, ny):
    field = winds(ny=ny)
    result = run_kinematic(sounding(), lobe(field, 30 + 0 * field.x), bulk_scheme(name), duration=600)
    assert abs(result.water_residual) < 1e-8
    assert 0 < result.water_precipitated < result.water_outflow < result.water_inflow
    assert result.pracw.where(result.modelled == 0).max() == 0 < result.pracw.max()
    assert result.accumulated_precipitation.where(result.modelled[0] == 0).max() == 0


def test_a_level_wind_brings_its_vapour_through_the_edge():
    result = run_kinematic(sounding(0.5), lobe(winds(0)), duration=600).sel(z=slice(0, 4900))
    column = 400 * (result.dry_density * result.qv[:, 0, 0]).sum()
    assert float(result.water_inflow) == pytest.approx(float(600 * column * 12 * 600), rel=1e-6)
    assert float(result.water_outflow) == pytest.approx(float(result.water_inflow), rel=1e-6)


def test_a_profile_overrules_the_echo_and_the_grid_can_be_the_boundary():
    field = winds(0)
    field = lobe(field, 50 + 0 * field.x)
    assert run_kinematic(sounding(), field, duration=60, inflow=SNOW).reflectivity.max() < 35
    whole = run_kinematic(sounding(), field, duration=60, boundary="grid")
    assert whole.reflectivity.shape == (15, 1, 24)
    assert (whole.reflectivity < 0).all()


def test_threads_and_output_options_change_nothing():
    with threads(1):
        alone = run_kinematic(sounding(), winds(ny=12), duration=60, inflow=SNOW, rates=False)
    with threads(2):
        shared = run_kinematic(sounding(), winds(ny=12), duration=60, inflow=SNOW, check_every=30)
    for name in ("temperature", *bulk_scheme().variables, "accumulated_precipitation", "water_residual"):
        xr.testing.assert_identical(alone[name], shared[name])
    assert "pcond" not in alone


def test_the_step_follows_the_courant_number():
    result = run_kinematic(sounding(), winds(0), duration=99, courant=0.5, max_dt=100)
    assert result.dt_s == 99 / 4


def test_a_broken_state_is_reported_with_place_and_time(monkeypatch):
    from gustfront.models.kinematic.state import CloudState

    check = CloudState._check

    def spoil(state):
        state.fields[3, 2, 0, 5] = np.nan
        check(state)

    monkeypatch.setattr(CloudState, "_check", spoil)
    with pytest.raises(RunError, match=r"qr is nan .* z = 1000 m, y = 0 m, x = 3000 m by 20 s"):
        run_kinematic(sounding(), winds(), duration=20)


def test_memory_is_checked_first(monkeypatch):
    monkeypatch.setattr("gustfront._core.limits.available_memory", lambda: 1e6)
    with pytest.raises(InputError, match="switch the rates off"):
        run_kinematic(sounding(), winds(ny=100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"courant": 1.5}, "courant"),
        ({"boundary": "echo"}, "boundary"),
        ({"scheme": "lin"}, "bulk_scheme"),
        ({"inflow": "observed"}, "come with reflectivity"),
        ({"inflow": "snow"}, "pair"),
        ({"inflow": ([3000, 2000], [10, 10])}, "rising"),
        ({"inflow": ([2000, 3000], [10, np.nan])}, "numbers"),
        ({"inflow": SNOW, "scheme": bulk_scheme("kessler")}, "no snow"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_kinematic(sounding(), winds(), **options)


def test_a_profile_in_kilometres_is_noticed():
    with pytest.warns(GustfrontWarning, match="no precipitation enters"):
        run_kinematic(sounding(), winds(), duration=10, inflow=([2.5, 6], [25, 10]))


def test_air_that_is_pushed_down_until_it_is_warm_is_warned_of():
    cell = winds()
    cell["u"] = cell.u - 12  # no wind brings in fresh air
    with pytest.warns(GustfrontWarning, match="has run away.*kind = 'assimilation'"):
        result = run_kinematic(sounding(0.3), cell, bulk_scheme("kessler"), duration=1800)
    assert (result.temperature - result.environment_temperature)[0].max() > 5
