"""Parcels: against an analytic flow, what the air conserves, the equation for w, and a change of frame."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront.errors import GustfrontWarning, InputError
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import CloudModel, CloudSetup, DownburstModel, DownburstOptions, Spectrum, StormModel, StormSetup
from gustfront.models.cloud.domain import BaseState, Domain
from gustfront.models.cloud.moving import MovingAir
from gustfront.models.cloud.parcels import ParcelBox, parcel_descent, trace_parcels
from gustfront.models.cloud.parcels.replay import Replay
from gustfront.sounding import weisman_klemp_profile

SOUNDING = weisman_klemp_profile(np.arange(0.0, 20001, 250))
CALM = SOUNDING.assign(u=0 * SOUNDING.u, v=0 * SOUNDING.u)
STRETCHED = 100 * np.cumsum([0, *1.2 ** np.arange(14)])
SINKING = 2e-3  # 1/s
SPIN_UP = 2e-5  # 1/s2
FORCES = ("parcel_buoyancy", "parcel_buoyant_pressure_force", "parcel_dynamic_pressure_force")


def spiral(x, y, z, time):
    """Air that sinks, spreads and turns ever faster."""
    return SINKING / 2 * x - SPIN_UP * time * y, SINKING / 2 * y + SPIN_UP * time * x, -SINKING * z


class Prescribed(MovingAir):
    """A wind over the ground that is given, on a grid that turns, with steps of two lengths."""

    steered = True

    def __init__(self, wind, dt=10.0, sides="open"):
        domain = Domain(nx=24, ny=20, dx=1000, z_faces=STRETCHED, corner=(-12e3, -10e3), sides=(sides, sides))
        super().__init__(domain, BaseState.of(CALM, domain, moist=False), None, (0, 0))
        self.wind = wind
        self.dt = dt
        self._blow()

    def _blow(self):
        domain, state = self.domain, self._state
        for index, name in enumerate("uvw"):
            axes = [domain.x + state["offset"][0], domain.y + state["offset"][1], domain.z]
            axes[index] = domain.z_faces if name == "w" else np.append(axes[index] - 500, axes[index][-1] + 500)
            z, y, x = np.meshgrid(*axes[::-1], indexing="ij")
            state[name][...] = self.wind(x, y, z, self.time)[index] - (*state["frame"], 0)[index]

    def _pauses(self, duration, output_every):
        while self.time < duration:
            self._set_frame((6, -3) if self.time < 150 else (-2, 5))
            dt = min(self.dt * (1 + self._state["steps"][0] % 2) / 1.5, duration - self.time)
            self._clock += dt
            self._state["offset"] += dt * self._state["frame"]
            self._state["steps"] += 1
            self._blow()
            self._stepped()
        yield self.time

    def _phi_buoyant(self):
        return self._phi

    def snapshot(self):
        return xr.Dataset()


def spiral_error(dt):
    box = ParcelBox(x=(1000, 4000), y=(-2000, 3000), z=(0, 1500), time=400, back=333, count=40, every=50)
    paths = trace_parcels(Prescribed(spiral, dt), box)
    time = paths.parcel_time
    assert time.values.tolist() == [67, 100, 150, 200, 250, 300, 350, 400]
    place = paths.parcel_x + 1j * paths.parcel_y
    exact = place[:, -1] * np.exp(SINKING / 2 * (time - 400) + 0.5j * SPIN_UP * (time**2 - 400**2))
    np.testing.assert_allclose(paths.parcel_origin_height, paths.parcel_z[:, -1] * np.exp(SINKING * 333), rtol=1e-5)
    np.testing.assert_allclose(paths.parcel_w, -SINKING * paths.parcel_z)
    return float(abs(place - exact).max(skipna=False))


def test_paths_converge_on_those_of_an_analytic_flow_at_second_order():
    coarse, fine = spiral_error(10), spiral_error(5)
    assert coarse < 2  # m, of about 5 km
    assert coarse / fine > 3.5


def test_a_path_starts_where_it_came_in_through_an_open_side():
    model = Prescribed(lambda x, y, z, time: (46, 0, -SINKING * z))
    paths = trace_parcels(model, ParcelBox(x=(-8e3, -8e3), y=(0, 0), z=(500, 500), time=140, on_grid=True, every=1))
    path = paths.isel(parcel=0).dropna("parcel_time")
    assert path.parcel_x[-1] == pytest.approx(-8e3 + 6 * 140)
    assert path.parcel_time[0] == pytest.approx(140 - 4000 / (46 - 6), abs=1)
    assert path.parcel_origin_height == pytest.approx(500 * np.exp(SINKING * 100), rel=3e-3)


def test_a_path_goes_on_through_periodic_sides():
    model = Prescribed(lambda x, y, z, time: (60, 2 * np.cos(2 * np.pi * x / 24e3), 0), sides="periodic")
    paths = trace_parcels(model, ParcelBox(x=(0, 5000), time=600, count=20))
    np.testing.assert_allclose(paths.parcel_x[:, -1] - paths.parcel_x[:, 0], 36e3)
    drift = paths.parcel_y - 2 / 60 * 24e3 / (2 * np.pi) * np.sin(2 * np.pi * paths.parcel_x / 24e3)
    assert np.ptp(drift.values, axis=1).max() < 2.5  # m, of 250


def test_a_box_that_a_steered_grid_has_left_costs_only_its_parcels():
    with pytest.warns(GustfrontWarning, match="20 of 20 parcels have no path"):
        paths = trace_parcels(Prescribed(spiral), ParcelBox(x=(14e3, 15e3), time=100, count=20))
    assert paths.parcel_origin_height.isnull().all()
    assert parcel_descent(paths).buoyant_work.isnull().all()


def bubble(sounding=CALM, scheme=None, **changes):
    setup = CloudSetup(width=16e3, top=8e3, dx=200, dz=200, dt=4, damping_depth=0, sides="periodic", precision="double")
    return CloudModel(sounding, scheme, replace(setup, **{"bubble_radius_x": 2000, "viscosity": 0} | changes))


def rms(values):
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))


def assert_forces_give_w(paths, share):
    """And not without any one of them."""
    gain = paths.parcel_w - paths.parcel_w[:, 0]
    pushes = [paths[name].cumulative_integrate("parcel_time") for name in FORCES]
    error = rms(sum(pushes) - gain)
    assert error < share * rms(gain)
    assert all(rms(sum(pushes) - push - gain) > 2 * error for push in pushes)


def test_a_dry_bubble_keeps_its_theta_and_obeys_its_forces():
    paths = trace_parcels(bubble(), ParcelBox(x=(6e3, 10e3), z=(500, 3000), time=240, every=4, count=200))
    lifted = np.interp(paths.parcel_z, CALM.z, CALM.theta)
    assert rms(paths.parcel_theta - paths.parcel_theta[:, 0]) < 0.03 * rms(lifted - lifted[:, :1])
    assert_forces_give_w(paths, 0.05)
    descent = parcel_descent(paths)
    work = descent.buoyant_work + descent.dynamic_work
    assert rms(work - descent.kinetic_energy_gain) < 0.1 * rms(work)


def test_a_young_cloud_keeps_its_theta_e():
    model = bubble(scheme=bulk_scheme())
    paths = trace_parcels(model, ParcelBox(x=(7.5e3, 8.5e3), z=(2000, 2800), time=300, every=4, count=50))
    assert (paths.parcel_theta[:, -1] - paths.parcel_theta[:, 0]).mean() > 3
    assert rms(paths.parcel_theta_e - paths.parcel_theta_e[:, 0]) < 0.5
    assert_forces_give_w(paths, 0.05)


def test_a_uniform_wind_only_carries_the_paths_along():
    box = ParcelBox(x=(6e3, 10e3), z=(0, 3000), time=120, count=30, on_grid=True)
    still = trace_parcels(bubble(), box)
    carried = trace_parcels(bubble(CALM.assign(u=CALM.u + 15), frame_u=15), box)
    carried["parcel_x"] = carried.parcel_x - 15 * carried.parcel_time
    xr.testing.assert_allclose(carried, still, atol=1e-8)
    # Now the air crosses the grid, and the model's own error shows.
    box = replace(box, x=(6e3 + 15 * 120, 10e3 + 15 * 120))
    crossing = trace_parcels(bubble(CALM.assign(u=CALM.u + 15)), box)
    rise = still.parcel_z[:, -1] - still.parcel_origin_height
    assert rms(crossing.parcel_origin_height - still.parcel_origin_height) < 0.02 * rms(rise)


def shaft():
    options = DownburstOptions(radius=1000, dr=125, dz=125, viscosity=5, edge_width=1000)
    return DownburstModel(CALM, options, height=2000, rain=Spectrum(8000, 1.3))


def test_rain_pushes_a_downburst_down_and_parcels_share_its_mass_evenly():
    paths = trace_parcels(shaft(), ParcelBox(x=(0, 800), z=(0, 1000), time=400, every=2, count=200))
    assert (paths.parcel_x[:, -1] < 400).mean() == pytest.approx(0.25, abs=0.01)
    assert paths.parcel_x.min() >= 0
    assert paths.parcel_z.min() > 0
    assert parcel_descent(paths).buoyant_work.mean() > 1
    assert_forces_give_w(paths, 0.1)


def storm():
    """Its grid follows it, and its levels are stretched."""
    air = weisman_klemp_profile(CALM.z.values, shear=0.004)
    setup = StormSetup(width=16e3, top=6e3, dx=500, dz=300, dz_ground=100, damping_depth=0, viscosity=0)
    return StormModel(air, None, replace(setup, bubble_radius_x=3000, bubble_theta=4, dt=5))


def test_the_forces_give_w_in_three_dimensions():
    box = ParcelBox(x=(-2e3, 2e3), y=(-2e3, 2e3), z=(0, 2500), on_grid=True, time=200, every=5, count=100)
    paths = trace_parcels(storm(), box)
    assert_forces_give_w(paths, 0.1)
    assert np.ptp(paths.parcel_z.values[::4, -1]) > 1500  # so that a figure may draw every fourth


@pytest.mark.parametrize("make", [bubble, shaft, storm])
def test_the_replay_takes_the_very_steps_of_the_run(make, tmp_path):
    model = make()
    replay = Replay(model, 80, 280, (300, 100), tmp_path)
    seen = {}

    def watch():
        seen[model.time] = model.save()["w"]
        replay.note(model)

    model.after_step = watch
    list(model.output_times(300, 100))
    replayed = [after for _, after in replay.backward()]
    times = np.array(list(seen))
    wanted = times[(times > 80) & (times <= times[times >= 280][0])][::-1]
    np.testing.assert_allclose([instant.time for instant in replayed], wanted, rtol=1e-12)
    for instant, time in zip(replayed, wanted, strict=True):
        np.testing.assert_allclose(instant.fields["w"], seen[time], atol=1e-4)


KINDS = {
    "squall_line": {"squall_line": {"width_km": 30, "top_m": 10000, "dz_m": 500, "damping_depth_m": 2000}},
    "downburst": {
        "precipitation": {"height_m": 2000, "rain_mm_per_h": 80, "rain_mean_diameter_mm": 1.5},
        "downburst": {"radius_m": 1000, "dr_m": 250, "dz_m": 250, "average_from_s": 100},
    },
    "storm": {"storm": {"width_km": (24, 24), "top_m": 10000, "dx_m": 2000, "dz_m": 1000, "damping_depth_m": 2000}},
}
KINDS["downburst in wind"] = KINDS["downburst"] | {
    "downburst": {"radius_m": 1500, "dr_m": 750, "dz_m": 500, "average_from_s": 100, "ambient_wind": True}
}


def namelist(name, parcels, duration=400):
    kind = name.split()[0]
    groups = {"experiment": {"kind": kind}, "sounding": {"profile": "weisman_klemp"}, **KINDS[name]}
    groups[kind] = groups[kind] | {"duration_s": duration, "output_every_s": 200}
    return groups if parcels is None else groups | {"parcels": parcels}


@pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")
@pytest.mark.parametrize("name", KINDS)
def test_parcels_leave_a_run_as_it_is_and_survive_a_resumption(name, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    parcels = {"count": 12, "back_s": 300, "z_m": (500, 2000)}
    plain = gustfront.run(namelist(name, None))
    whole = gustfront.run(namelist(name, parcels))
    xr.testing.assert_equal(whole.drop_dims(["parcel", "parcel_time"]), plain)
    assert ("parcel_y" in whole) == ("y" in whole.dims)
    assert whole.parcel_origin_height.notnull().all()
    gustfront.run(namelist(name, parcels, duration=200), output=tmp_path / "run.nc").close()
    with gustfront.run(namelist(name, parcels), output=tmp_path / "run.nc", resume=True) as resumed:
        for variable in (variable for variable in whole if variable.startswith("parcel")):
            xr.testing.assert_equal(resumed[variable], whole[variable])
    assert not list(tmp_path.glob("gustfront-parcels-*"))


def test_the_summary_tells_the_origin(command):
    coarse = ["squall_line.duration_s=100", "squall_line.dx_m=400", "squall_line.dz_m=400"]
    box = ["parcels.z_m=3000,3500", "parcels.count=7"]
    status, summary, _ = command("run", "density_current", *(f"--set={key}" for key in coarse + box))
    assert status == 0
    assert "7, from 100 s back to 0 s" in summary
    assert "100 % above 2 km" in summary


@pytest.mark.parametrize(
    ("name", "parcels", "message"),
    [
        ("squall_line", {"x_km": (20, 40)}, "x = 20 to 40 km, is not within the grid, which reaches from 0 to 30"),
        ("squall_line", {"z_m": (0, 11000)}, "z = 0 to 11 km, is not within"),
        ("squall_line", {"time_s": 500}, "time_s = 500 is after the end"),
        ("squall_line", {"x_km": (5, 2)}, "x_km takes two values, the lower first"),
        ("squall_line", {"z_m": (5,)}, "z_m takes two values"),
        ("squall_line", {"count": 1_000_000, "every_s": 0.001}, "needed for these paths"),
        ("downburst", {"y_km": (0, 1)}, "takes no y"),
        ("downburst", {"x_km": (-1, 1)}, "is not within the grid"),
        ("storm", {"y_km": (10, 14), "on_grid": True}, "y = 10 to 14 km, is not within the grid"),
    ],
)
@pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")
def test_a_bad_group_is_refused(name, parcels, message):
    with pytest.raises(InputError, match=message):
        gustfront.run(namelist(name, parcels))


def test_bad_arguments_are_refused():
    model = bubble(CALM.assign(u=CALM.u + 20), frame_u=20, sides="open")
    with pytest.raises(InputError, match="from 2 to 18 km over the ground at 100 s"):
        trace_parcels(model, ParcelBox(x=(0, 3000), time=100))
    model.advance(2)
    with pytest.raises(InputError, match="take a model from before it"):
        trace_parcels(model, ParcelBox(time=8))
    with pytest.raises(InputError, match="two numbers"):
        ParcelBox(x=(0, np.nan), time=100)
    with pytest.raises(InputError, match="lack parcel_z"):
        parcel_descent(model.snapshot())
