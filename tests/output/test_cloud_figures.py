"""What the figures of a storm, of a downburst in wind and of their parcels show."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.quiver import Quiver
from PIL import Image

import gustfront
from gustfront import InputError
from gustfront.output.compare.differences import compare
from gustfront.output.figures import plot
from gustfront.output.figures.style import panels_of

pytestmark = pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")

AIR = {"sounding": {"profile": "weisman_klemp"}}
GRID = {"width_km": [36, 30], "dx_m": 3000, "dz_m": 1000, "top_m": 14000, "bubble_theta_k": 4}
STORM = AIR | {
    "experiment": {"kind": "storm"},
    "storm": GRID | {"duration_s": 1800, "output_every_s": 900, "frame_u_m_per_s": -6, "frame_v_m_per_s": 2},
    "parcels": {"x_km": [-5, 5], "y_km": [-5, 5], "on_grid": True, "count": 20, "back_s": 1200, "every_s": 60},
}
SHAFT = AIR | {
    "experiment": {"kind": "downburst"},
    "precipitation": {"height_m": 1500, "rain_mm_per_h": 150},
    "downburst": {"radius_m": 1500, "dr_m": 750, "dz_m": 300, "top_m": 3000, "duration_s": 600, "output_every_s": 300},
    "parcels": {"x_km": [0, 2], "count": 20, "every_s": 60},
}
MOVING = {"ambient_wind": True, "source_u_m_per_s": -4, "source_v_m_per_s": 3, "station_x_m": -2000, "station_y_m": 900}
IN_WIND = SHAFT | {"downburst": SHAFT["downburst"] | MOVING, "parcels": {"x_km": [-4, 0], "y_km": [0, 3], "count": 20}}
LINE = AIR | {
    "experiment": {"kind": "squall_line"},
    "squall_line": {"width_km": 60, "dz_m": 1000, "duration_s": 300, "output_every_s": 150, "frame_u_m_per_s": -5},
    "parcels": {"x_km": [25, 35], "z_m": [1000, 3000], "count": 20},
}


@pytest.fixture(scope="module")
def storm():
    return gustfront.run(STORM)


@pytest.fixture(scope="module")
def burst():
    return gustfront.run(IN_WIND)


def panel(figure, title):
    return next(axes for axes in panels_of(figure) if axes.get_title().startswith(title))


def assert_shows(axes, field):
    """Each cell has the field's value at the place where it is drawn."""
    mesh = axes.collections[0]
    corners = 1000 * mesh.get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    up, across = field.dims
    expected = field.sel({across: centres[0, :, 0], up: centres[:, 0, 1]}, method="nearest", tolerance=1)
    assert np.ptp(expected.fillna(0).values) > 0
    np.testing.assert_allclose(mesh.get_array().filled(np.nan), expected, rtol=1e-6)


def paths_in(axes):
    return next(one for one in axes.collections if type(one) is LineCollection)


def test_a_storm_shows_its_series_its_last_echo_and_its_swaths_on_the_ground(storm):
    figure = plot(storm)
    np.testing.assert_array_equal(panel(figure, "Strongest updraft").lines[0].get_xydata().T, [range(31), storm.w_max])
    echo = storm.reflectivity.isel(time=-1, z=0)
    for title, field in {"Reflectivity": echo.where(echo >= 0), "Precipitation": storm.rain_swath}.items():
        assert_shows(panel(figure, title), field)
        assert panel(figure, title).get_aspect() == 1


def test_a_storms_arrows_are_relative_to_the_grid(storm):
    axes = panel(plot(storm, time=0), "θ perturbation and wind")
    (wind,) = axes.findobj(Quiver)
    np.testing.assert_allclose(wind.U, float(storm.u_base[0]) + 6, atol=1e-4)
    np.testing.assert_allclose(wind.V, -2, atol=1e-4)
    assert axes.collections[0].get_clim()[1] == abs(storm.surface_theta_perturbation).max()


@pytest.mark.parametrize(("north", "chosen"), [(-110, "−7.5"), (-300, "10.5")])
def test_the_sections_go_through_the_right_mover_unless_the_left_one_prevails(storm, north, chosen):
    helicity = xr.zeros_like(storm.updraft_helicity)
    for y, strength in ((-7500, 100), (10500, north)):
        helicity += strength * np.exp(-((storm.x - 4500) ** 2 + (storm.y - y) ** 2) / 3000**2)
    figure = plot(storm.assign(updraft_helicity=helicity), time=1800)
    assert panel(figure, "West to east").get_title() == f"West to east at {chosen} km north"
    echo = storm.reflectivity.sel(time=1800, x=4500)
    assert_shows(panel(figure, "South to north at 4.5 km east"), echo.where(echo >= 0))


def test_a_downburst_shows_its_swath_its_track_and_the_stations_record(burst):
    figure = plot(burst)
    swath = panel(figure, "Strongest gust")
    assert_shows(swath, burst.gust)
    track, station, gust = (line.get_xydata() for line in swath.lines)
    np.testing.assert_allclose(track, [[0, 0], [-1.2, 0.9], [-2.4, 1.8]], atol=1e-6)
    np.testing.assert_allclose(station, [[-2, 0.9]])
    assert burst.gust.sel(x=1000 * gust[0, 0], y=1000 * gust[0, 1], method="nearest") == burst.gust.max()
    np.testing.assert_allclose(panel(figure, "Temperature").lines[0].get_ydata(), burst.station_temperature - 273.15)


def test_a_wind_that_turns_through_north_has_no_jump(burst):
    turning = np.linspace(340, 380, burst.station_time.size)
    figure = plot(burst.assign(station_wind_direction=("station_time", turning % 360)))
    axes = panel(figure, "Wind from")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), turning)
    assert axes.yaxis.get_major_formatter()(370) == "10"


def test_each_column_of_the_times_shows_its_own(storm, burst):
    assert_shows(panel(plot(burst, view="times"), "After 5.0 min"), np.hypot(burst.u, burst.v).sel(time=300)[0])
    titles = [axes.get_title() for axes in panels_of(plot(storm, view="times"))]
    assert titles[:2] == ["After 15 min", "After 30 min"]


def test_a_storms_paths_end_in_their_box_on_the_grid_and_have_their_origins_colour(storm):
    figure = plot(storm, view="parcels")
    lines = paths_in(panel(figure, "Reflectivity"))
    order = np.argsort(storm.parcel_origin_height.values)
    ends = storm.isel(parcel_time=-1, parcel=order)
    expected = np.transpose([ends.parcel_x + 6 * 1800, ends.parcel_y - 2 * 1800]) / 1000
    np.testing.assert_allclose([path[-1] for path in lines.get_segments()], expected, atol=1e-4)
    assert abs(expected).max() <= 5
    np.testing.assert_allclose(lines.get_array(), ends.parcel_origin_height / 1000)
    forces = {line.get_label(): line.get_ydata() for line in panel(figure, "Net forces").lines}
    np.testing.assert_allclose(forces["dynamic pressure"], storm.parcel_dynamic_pressure_force.mean("parcel"))


@pytest.mark.parametrize(("settings", "frame"), [(SHAFT, 0), (LINE, -5)])
def test_paths_in_two_dimensions_lie_on_the_section_and_stop_at_the_time(settings, frame):
    result = gustfront.run(settings)
    time = float(result.time[1])
    drawn = paths_in(panel(plot(result, view="parcels", time=time), "Reflectivity")).get_segments()
    then = result.sel(parcel_time=time).sortby("parcel_origin_height")
    expected = np.transpose([then.parcel_x - frame * time, then.parcel_z]) / 1000
    np.testing.assert_allclose([path[-1] for path in drawn], expected, atol=1e-4)


def test_the_command_animates_a_downburst(burst, command):
    gustfront.write_result(burst.isel(time=[1, 2]), "run.nc", compress=False)
    assert command("plot", "run.nc", "-o", "run.gif") == (0, "Wrote run.gif\n", "")
    with Image.open("run.gif") as animation:
        assert animation.n_frames == 2
    assert command("plot", "run.nc", "--view", "swaths") == (0, "Wrote run_swaths.png\n", "")


def test_a_view_that_the_result_cannot_give_is_refused(storm):
    with pytest.raises(InputError, match="&parcels"):
        plot(storm.drop_dims("parcel"), view="parcels")
    with pytest.raises(InputError, match="no single time"):
        plot(storm, view="swaths", time=900)
    with pytest.raises(InputError, match="neither a storm nor"):
        plot(storm.assign_attrs(kind="squall_line"), view="times")


def test_an_ensemble_shows_each_members_swath_and_planes():
    sweep = {"ensemble": {"vary": ["storm.bubble_theta_k = 3, 5"]}}
    result = gustfront.run({name: group for name, group in STORM.items() if name != "parcels"} | sweep)
    assert_shows(panels_of(plot(result))[1], result.gust.isel(member=1))
    assert_shows(panels_of(plot(result, time=1800))[0], result.rain_rate.isel(member=0, time=-1))


def test_a_storms_series_are_compared_at_the_references_times(storm):
    series = storm[["w_max"]].isel(series_time=slice(0, None, 7))
    series["w_max"] = series.w_max.copy(data=series.w_max.values + np.arange(5))
    for reference in (series, series.rename(series_time="time")):
        row = compare(storm, reference)["w_max"]
        assert (row.points, row.where) == (5, {"time": 1680})
        assert row.bias == pytest.approx(-2)
        assert compare(storm, reference, time=420)["w_max"].bias == pytest.approx(-1)
