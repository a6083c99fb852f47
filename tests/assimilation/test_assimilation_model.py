"""The cloud model held to volumes that are made by hand, on a tiny grid."""

from dataclasses import replace

import numpy as np
import pytest

from gustfront import GustfrontWarning, InputError
from gustfront.assimilation import AssimilationModel, AssimilationOptions, assimilate
from gustfront.assimilation.nudging import EchoPull, WindPull, model_echo
from gustfront.assimilation.observations import Beams, Observations
from gustfront.gridding import Grid
from gustfront.microphysics.bulk import bulk_scheme, size_distribution
from gustfront.radar import Sweep, Volume, VolumeLoader
from gustfront.sounding import weisman_klemp_profile

START = np.datetime64("2000-01-01T12:00:00", "ms")
SOUNDING = weisman_klemp_profile(range(0, 12001, 250))
SOUNDING = SOUNDING.assign(u=0 * SOUNDING.u, v=0 * SOUNDING.v)
SCHEME = bulk_scheme(hail=True)
GRID = Grid(np.arange(10e3, 31e3, 2e3), np.arange(-10e3, 11e3, 2e3), [500.0, 2500.0], 0.0, 30.0)
TINY = AssimilationOptions(dx=3000, dz=1000, dz_ground=1000, top=8000, margin=6e3, storm_u=0, output_every=600)
SHAPE = (4, 5, 6)


def volume(seconds, wind=5.0, tilts=(0.5, 3, 6, 10, 15), blind=False):
    """A radar at the origin, with a shower 20 km to its east in a westerly wind. If blind, it misses the north."""
    azimuth, ranges = np.arange(1.0, 360, 2), np.arange(500.0, 45e3, 1000)
    east, north = (np.outer(part(np.radians(azimuth)), ranges) for part in (np.sin, np.cos))
    unscanned = (north > 0) & blind
    echo = np.where((np.hypot(east - 20e3, north) < 7e3) & ~unscanned, 1, np.nan)

    def sweep(tilt, values):
        rays = np.ones(azimuth.size)
        return Sweep(tilt, azimuth, tilt * rays, 0 * rays, ranges, (echo * values).astype("f4"), unscanned=unscanned)

    fields = {
        "reflectivity": tuple(sweep(tilt, 25.0) for tilt in tilts),
        "velocity": tuple(sweep(tilt, wind * east / ranges * np.cos(np.radians(tilt))) for tilt in tilts),
    }
    return Volume(0.0, 30.0, 0.0, START + np.timedelta64(seconds, "s"), fields)


def model(volumes=None, **changes):
    volumes = [volume(seconds) for seconds in (0, 600, 1200)] if volumes is None else volumes
    return AssimilationModel(SOUNDING, SCHEME, volumes, GRID, replace(TINY, **changes))


def relaxed(seen, frame, seconds, options):
    """The ground-relative wind in the middle of air that starts at rest over the ground."""
    pull = WindPull.of(seen, np.array(frame), options)
    u, v, w = np.full((4, 5, 7), -frame[0]), np.full((4, 6, 6), -frame[1]), np.zeros((5, 5, 6))
    for _ in range(10):
        pull.apply(u, v, w, seconds / 10)
    return np.array([u[2, 2, 3] + frame[0], v[2, 2, 3] + frame[1], w[2, 2, 3]])


def one_beam(wind=np.nan):
    beams = Beams(np.multiply.outer([0.6, 0.8, 0.0], np.ones(SHAPE)), np.full(SHAPE, 10.0))
    return Observations(0.0, {(0.0, 0.0): beams}, np.full((3, *SHAPE), wind), np.zeros(SHAPE), np.zeros((2, *SHAPE)))


def test_the_wind_along_a_beam_relaxes_at_the_stated_rate_and_that_across_it_is_left():
    u, v, w = relaxed(one_beam(), (7.0, -3.0), 50, AssimilationOptions(beam_time=100))
    assert 0.6 * u + 0.8 * v == pytest.approx(10 * (1 - np.exp(-0.5)), rel=0.03)
    assert [0.8 * u - 0.6 * v, w] == pytest.approx([0, 0], abs=0.01)


def test_a_synthesis_takes_the_place_of_the_beams():
    wind = relaxed(one_beam(wind=-4.0), (7.0, -3.0), 50, AssimilationOptions(wind_time=200))
    assert wind == pytest.approx(np.full(3, -4 * (1 - np.exp(-0.25))), rel=0.03)


def use_echo(air, dbz, rain=(np.nan, np.nan), w=0.0, dt=100.0):
    theta = air._state["scalars"][0]
    own = model_echo(SCHEME, air.base, theta, air._water, "S")
    pull = EchoPull(SCHEME, air.base, theta, air._water, air.options, dt)
    pull.apply(dbz + 0 * theta, own, np.multiply.outer(rain, 1 + 0 * theta), w + 0 * theta, air.domain.z)


def test_rain_is_removed_only_where_a_radar_looked_and_saw_none():
    air = model([volume(seconds, blind=True) for seconds in (0, 600, 1200)], echo_time=200)
    air._water["qr"][:] = 2e-3
    air._water["nr"][:] = 4e3
    use_echo(air, air._series.observations(0)[0].dbz)
    rain = air._water["qr"]
    assert rain[1, 0, 0] == pytest.approx(2e-3 * np.exp(-0.5), rel=0.01)  # the clear south
    assert (rain[:, air.domain.y > 2000] == np.float32(2e-3)).all()  # not scanned
    assert (rain[-1, :, 0] == np.float32(2e-3)).all()  # above the highest tilt


def test_missing_echo_heats_and_moistens_the_air_aloft_unless_it_sinks():
    for w, heated in ((0.0, True), (-5.0, False)):
        air = model(heating=0.01)
        use_echo(air, 60.0, w=w)
        warming = air._state["scalars"][0, :, 0, 0] - air.base.theta
        assert warming[[0, 3]] == pytest.approx([0, 1.0 * heated], abs=1e-3)
        assert (air._water["qv"][3, 0, 0] > 1.01 * air.base.qv[3]) == heated
        assert air._water["qr"][0].min() > 0
        assert air._water["qg"][-1].min() > 0


def test_no_precipitation_is_added_to_an_updraft():
    air = model()
    use_echo(air, 60.0, w=5.0)
    assert not air._water["qr"].any()
    assert not air._water["qg"].any()


def test_polarimetric_rain_gets_its_content_and_spectrum():
    intercept, slope = 8e6, 2000.0
    content = np.pi * 1000 * intercept / slope**4
    air = model(heating=0)
    use_echo(air, 40.0, rain=(content, 720e18 * intercept / slope**7), dt=1e5)
    state = {name: air._water[name][0, 0, 0] for name in ("qr", "nr")}
    state |= {"pressure": 95e3, "temperature": 295.0, "dry_density": air.base.density[0]}
    assert state["qr"] * state["dry_density"] == pytest.approx(content, rel=1e-3)
    assert size_distribution(SCHEME, state, "rain")["slope"] == pytest.approx(slope, rel=0.01)


def test_a_run_takes_up_the_measured_wind_and_reports_its_misfits():
    volumes = [volume(600 * number, wind=4.0 + 2 * number) for number in range(3)]
    result = assimilate(SOUNDING, SCHEME, volumes, GRID, replace(TINY, forecast=60))
    assert result.time.values.tolist() == [-1200, -600, 0, 60]
    assert result.valid_time == "2000-01-01T12:20:00Z"
    assert result.u.sel(time=0, x=20e3, y=0, z=500) == pytest.approx(8, abs=2)
    assert result.gust.sel(x=20e3, y=0) >= result.surface_u.sel(x=20e3, y=0).max() - 0.5
    assert result.velocity_persistence.values == pytest.approx([np.nan, 2, 2], abs=0.15, nan_ok=True)
    assert result.velocity_misfit[1] > 5  # the air was at rest, and the volume had not been used
    assert result.velocity_misfit[2] < result.velocity_misfit[1]
    assert (result.low_level_seen == 1).all()


def test_the_gust_front_is_the_edge_of_the_cold_pool_and_not_the_side_of_the_model():
    air = AssimilationModel(SOUNDING, SCHEME, [volume(0), volume(1200)], replace(GRID, x_m=range(0, 40001, 2000)), TINY)
    air._state["scalars"][0, 0][:, air.domain.x < 20e3] -= 2
    row = air.snapshot().sel(time=-1200, y=0)
    assert row.modelled[0] == 0
    (front,) = row.x[row.gust_front == 1].values
    assert front == pytest.approx(20e3, abs=2000)


def test_it_says_where_no_radar_saw_the_lowest_kilometre():
    air = model([volume(seconds, tilts=(3, 6, 10)) for seconds in (0, 600, 1200)], verify=False)
    list(air.output_times(10, 10))
    seen = air.summary().low_level_seen.sel(y=0)
    assert seen.sel(x=[10e3, 20e3, 26e3]).values.tolist() == [1, 1, 0]  # the beam's edge is 1 km up at 22 km


def test_a_restored_run_goes_on_bit_for_bit_and_may_forecast_further():
    first = model(forecast=60)
    list(first.output_times(300, 300))
    second = model(forecast=120)
    second.restore(first.save())
    for air in (first, second):
        list(air.output_times(1260, 300))
    for name, array in first.save().items():
        np.testing.assert_array_equal(second.save()[name], array)


def test_a_damaged_volume_is_skipped_and_leaves_a_gap():
    def damaged():
        raise InputError("it is cut short")

    loaders = [VolumeLoader(one.time, (), 0, lambda one=one: one) for one in map(volume, (0, 600, 1200))]
    loaders[1] = replace(loaders[1], read=damaged)
    with pytest.warns(GustfrontWarning) as caught:
        result = assimilate(SOUNDING, SCHEME, loaders, GRID, replace(TINY, verify=False))
    skipped, gap = (str(one.message) for one in caught)
    assert "skipped: it is cut short" in skipped
    assert "gap of 20 minutes" in gap
    assert result.volume_time.values.tolist() == [-1200, 0]
    assert result.skipped_volumes == 1


def test_a_short_series_is_warned_of():
    with pytest.warns(GustfrontWarning, match="span only 10 minutes"):
        model(time="2000-01-01T12:10:00")


@pytest.mark.parametrize(
    ("volumes", "changes", "message"),
    [
        ([volume(0)], {}, "has one: .* warm pool"),
        ([], {}, "has none"),
        (["a.nc", "b.nc"], {}, "volumes must be a list"),
        (None, {"time": "1999-01-01"}, "up to 1999"),
        (None, {"time": "noon"}, "time must be a date"),
        (None, {"beam_time": 1}, "beam_time"),
    ],
)
def test_bad_input_is_refused(volumes, changes, message):
    with pytest.raises(InputError, match=message):
        model(volumes, **changes)


def test_a_grid_without_echo_is_refused():
    elsewhere = replace(GRID, x_m=[-30e3, -20e3])
    with pytest.raises(InputError, match="no echo"):
        AssimilationModel(SOUNDING, SCHEME, [volume(0), volume(1200)], elsewhere, TINY)
