"""A downburst in wind: its swaths, the outflow near its strongest gust, two sections, and a station's record."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle

from gustfront.constants import T_MELT
from gustfront.output.figures import plan_views as maps
from gustfront.output.figures.downburst import GUST_MARK, PRECIPITATION_G_PER_KG, outline_precipitation, source_top
from gustfront.output.figures.panels import arrows, greatest, signed
from gustfront.output.figures.plan_views import Place, plane_colours, true_to_scale
from gustfront.output.figures.style import caption, divided, heading, new_figure, stacked, with_minus

#: Each of the station's series: its title, its label, and the factor and the offset to that unit.
_RECORD = {
    "station_wind_speed": ("Wind speed", "m/s", 1, 0),
    "station_wind_direction": ("Wind from", "Degrees", 1, 0),
    "station_temperature": ("Temperature", "°C", 1, -T_MELT),
    "station_pressure_perturbation": ("Pressure change", "hPa", 0.01, 0),
    "station_rain_rate": ("Rain", "mm/h", 1, 0),
}
_GREEN = "Green: precipitation of {:g}, {:g} and {:g} g/kg".format(*PRECIPITATION_G_PER_KG)
_DESCENDING = 1.0  # m/s
_SECTIONS_HEIGHT = 2.1  # inches


def _near(result: xr.Dataset) -> xr.Dataset:
    """The part of the ground that the downburst reaches, with any station, up to the source."""
    change = abs(result["gust"] - result["gust"].median())
    marked = (change > 0.15 * change.max()) | (result["rain_swath"] > 0.01 * result["rain_swath"].max())
    places = [(0.0, 0.0)]
    if "station_x" in result:
        places.append((float(result["station_x"]), float(result["station_y"])))
    for x, y in places:
        marked.values[abs(result["y"] - y).values.argmin(), abs(result["x"] - x).values.argmin()] = True
    return result.sel(maps.around(marked, result.attrs["radius_m"])).sel(z=slice(0, source_top(result)))


def _downdraft(now: xr.Dataset) -> Place:
    """The strongest descent at a third of the source's height; until there is any, the source."""
    descent = -now["w"].sel(z=float(now["source_height"]) / 3, method="nearest")
    if descent.max() > _DESCENDING:
        return maps.place_of_greatest(descent)
    return Place(float(now["source_x"]), float(now["source_y"]))


def _after(now: xr.Dataset) -> str:
    return f"After {float(now['time']) / 60:.1f} min"


def _circle(axes: Axes, now: xr.Dataset) -> None:
    centre = (float(now["source_x"]) / 1000, float(now["source_y"]) / 1000)
    axes.add_artist(Circle(centre, now.attrs["radius_m"] / 1000, fill=False, color="0.2", linewidth=0.9))


def _wind(axes: Axes, now: xr.Dataset, series: xr.Dataset, title: str, *, bar: bool = True) -> None:
    """The speed at the lowest level, which is white where it is the environment's."""
    u, v = (now[name].isel(z=0).load() for name in "uv")
    ambient = float(np.hypot(now["u_environment"][0], now["v_environment"][0]))
    excess = max(greatest(series["gust"]) - ambient, 1.0)
    lull = min(excess, ambient)
    shades = ListedColormap(colormaps["PuOr_r"](0.5 + 0.42 * np.linspace(-lull / excess, 1, 256)))
    colours = {"cmap": shades, "vmin": ambient - lull, "vmax": ambient + excess}
    true_to_scale(axes, (u**2 + v**2) ** 0.5, title, "m/s" if bar else None, **colours)
    _circle(axes, now)


def _cooling(axes: Axes, now: xr.Dataset, series: xr.Dataset, title: str, *, bar: bool = True) -> None:
    name = "surface_theta_perturbation"
    true_to_scale(axes, now[name], title, "K" if bar else None, **plane_colours(series[name]))
    _circle(axes, now)


def _section(axes: Axes, section: xr.Dataset, series: xr.Dataset, title: str, *, bar: bool = True) -> None:
    """θ′, with room for more than the ground has. A shallow outflow would not show on equal axes."""
    colours = signed(1.5 * greatest(series["surface_theta_perturbation"]))
    true_to_scale(axes, section["theta_perturbation"], title, "K" if bar else None, **colours)
    axes.set_aspect("auto")
    outline_precipitation(axes, section, None)


def _moment(part: SubFigure, now: xr.Dataset, series: xr.Dataset, when: str = "Maps") -> None:
    """Two maps of the lowest level, over two sections through the downdraft."""
    heading(part, f"{when} at {float(now['z'][0]):.0f} m, with the source as a circle. {_GREEN}")
    top, bottom = divided(part, maps.row_height(now, 2), _SECTIONS_HEIGHT)
    wind, cold = top.subplots(1, 2)
    speed = 1.5 * greatest(series["gust"])
    _wind(wind, now, series, "Wind over the ground")
    arrows(wind, now["u"].isel(z=0), now["v"].isel(z=0), speed, (16, 16))
    _cooling(cold, now, series, "θ perturbation")
    place = _downdraft(now)
    maps.mark_cuts(cold, place)
    cold.set_ylabel("")
    for axes, along, across in zip(bottom.subplots(1, 2), "xy", "uv", strict=True):
        section, title = maps.cut(now, along, place)
        _section(axes, section, series, f"{title}: θ perturbation")
        arrows(axes, section[across], section["w"], speed, (9, 16))


def _moment_height(near: xr.Dataset) -> float:
    return 0.25 + maps.row_height(near, 2) + _SECTIONS_HEIGHT


def _swaths(part: SubFigure, near: xr.Dataset) -> None:
    heading(part, f"Through the whole run; gusts are at {float(near['z'][0]):.0f} m")
    gust, rain = maps.draw_swaths(part, maps.swaths_of(near)[["gust", "rain_swath"]], 2)
    strongest, x, y, seconds = (float(near[f"strongest_gust{end}"]) for end in ("", "_x", "_y", "_time"))
    for axes in (gust, rain):
        axes.plot(near["source_x"] / 1000, near["source_y"] / 1000, ".-", color="0.2", lw=0.8, label="source's track")
        if "station_x" in near:
            station = (near["station_x"] / 1000, near["station_y"] / 1000)
            axes.plot(*station, "^", color="white", mec="black", ms=7, label="station")
    gust.plot(x / 1000, y / 1000, label=f"gust of {strongest:.1f} m/s after {seconds / 60:.1f} min", **GUST_MARK)
    part.legend(handles=list(gust.lines), loc="outside lower center", ncols=3)


def _swaths_height(near: xr.Dataset) -> float:
    return 0.6 + maps.row_height(near, 2)


def _record(part: SubFigure, result: xr.Dataset) -> None:
    x, y = (float(result[f"station_{axis}"]) / 1000 for axis in "xy")
    heading(part, with_minus(f"The station, {x:g} km east and {y:g} km north"))
    for axes, (name, (title, unit, factor, offset)) in zip(part.subplots(1, 5), _RECORD.items(), strict=True):
        values = factor * result[name].values + offset
        if name == "station_wind_direction":  # without a jump at north
            known = np.isfinite(values)
            values[known] = np.unwrap(values[known], period=360)
            axes.yaxis.set_major_formatter(lambda degrees, _: f"{degrees % 360:g}")
        axes.plot(result["station_time"] / 60, values, color="black")
        axes.set(title=title, xlabel="Time (min)", ylabel=unit)
        axes.margins(x=0)


def draw(result: xr.Dataset) -> Figure:
    near = _near(result)
    figure, (ground, moment, *station) = stacked(
        _swaths_height(near), _moment_height(near), *[2.1] * ("station_x" in result)
    )
    _swaths(ground, near)
    later = near.isel(time=slice(1, None))
    now = later.sel(time=float(result["strongest_gust_time"]), method="nearest")
    _moment(moment, now, near, f"{_after(now)}: maps")
    if station:
        _record(station[0], result)
    return figure


def draw_time(now: xr.Dataset, series: xr.Dataset) -> Figure:
    series = _near(series)
    figure, (part,) = stacked(_moment_height(series))
    _moment(part, now.sel({axis: series[axis] for axis in "xyz"}), series)
    return figure


def draw_swaths(result: xr.Dataset) -> Figure:
    near = _near(result)
    figure, (part,) = stacked(_swaths_height(near))
    _swaths(part, near)
    return figure


def draw_times(result: xr.Dataset) -> Figure:
    """A column for each of four times: the wind and θ′ at the lowest level, and a section through the downdraft."""
    near = _near(result)
    times = maps.some_times(near)
    height = maps.row_height(near, 3)
    figure = new_figure(2 * height + _SECTIONS_HEIGHT - 0.7, maps.times_width(times))
    columns = figure.subplots(3, len(times), squeeze=False, height_ratios=(height, height, 1.7)).T
    for (wind, cold, upright), now in zip(columns, times, strict=True):
        last = now is times[-1]
        _wind(wind, now, near, f"{_after(now)}: wind", bar=last)
        _cooling(cold, now, near, "θ perturbation", bar=last)
        place = _downdraft(now)
        maps.mark_cuts(cold, place, "x")
        _section(upright, maps.cut(now, "x", place)[0], near, "West to east", bar=last)
    for axes in columns[1:].flat:
        axes.set_ylabel("")
    caption(figure, f"Maps are at {float(near['z'][0]):.0f} m, with the source as a circle. {_GREEN}.")
    return figure
