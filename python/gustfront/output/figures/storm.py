"""A storm in three dimensions: its extremes through time, its echo and cold pool, two sections, and its swaths."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from gustfront.diagnostics.leading_edge import CONDENSATE
from gustfront.output.figures import plan_views as maps
from gustfront.output.figures.animation import elapsed
from gustfront.output.figures.panels import CLOUD_EDGE, arrows, clock, outline, signed
from gustfront.output.figures.plan_views import Place, plane_colours, true_to_scale
from gustfront.output.figures.radar_colours import field_style
from gustfront.output.figures.style import divided, heading, new_figure, stacked, with_minus

_SERIES = {
    "w_max": ("Strongest updraft", "Vertical velocity (m/s)"),
    "w_min": ("Strongest downdraft", "Vertical velocity (m/s)"),
    "surface_theta_perturbation_min": ("Coldest surface air", "Perturbation (K)"),
    "surface_wind_max": ("Strongest surface wind", "Speed (m/s)"),
}
_CLOSE_UP, _TOP = 32e3, 17e3  # m: the width and the greatest height of the sections
_MID_LEVEL = 4e3  # m
_UPDRAFT = 10.0  # m/s
_FRONT = -1.0  # K
_UPDRAFT_RADIUS = 2e3  # m
_PREVAILING = 0.1  # of the magnitude of updraft helicity: less of a surplus in one sense is no preference
_ROTATING = 10.0  # m2/s2: under this updraft helicity, the sections go through the strongest updraft
_KEY_SPEED = 40.0  # m/s
_MOMENT_HEIGHT = 3.1  # inches, without the row of maps
_UPDRAFT_LINE: dict[str, Any] = {"colors": "black", "linewidths": 1.1, "linestyles": "-"}
_FRONT_LINE: dict[str, Any] = {"colors": "navy", "linewidths": 1.1, "linestyles": "--"}
_CLOUD_LINE: dict[str, Any] = {"colors": "0.5", "linewidths": 0.7, "linestyles": "-"}


def _updraft(now: xr.Dataset, series: xr.Dataset) -> Place:
    """The updraft that rotates most as a whole: anticlockwise, unless the other sense prevails. Or the strongest."""
    from scipy.ndimage import uniform_filter

    every = series["updraft_helicity"].values
    helicity = now["updraft_helicity"] * (-1 if every.sum() < -_PREVAILING * abs(every).sum() else 1)
    cells = 1 + 2 * round(_UPDRAFT_RADIUS / float(now["x"][1] - now["x"][0]))
    helicity.values = uniform_filter(helicity.values, cells)
    if helicity.max() > _ROTATING:
        return maps.place_of_greatest(helicity)
    rising = now["w"].max("z")
    return maps.place_of_greatest(rising) if rising.max() > 0 else Place(0.0, 0.0)


def _close_up(now: xr.Dataset, place: Place) -> xr.Dataset:
    """A square about a place, moved to lie within the grid."""
    window = {}
    for axis, centre in place._asdict().items():
        first, last = now[axis].values[[0, -1]]
        start = max(first, min(centre - _CLOSE_UP / 2, last - _CLOSE_UP))
        window[axis] = slice(start, start + _CLOSE_UP)
    return now.sel(window).sel(z=slice(None, _TOP))


def _motion(series: xr.Dataset) -> dict[str, float]:
    """The grid's mean velocity over the ground (m/s), by the name of the wind."""
    last = series.isel(time=-1, missing_dims="ignore")
    return {wind: float(last[f"grid_{axis}"]) / (float(last["time"]) or 1) for wind, axis in ("ux", "vy")}


def _shade(axes: Axes, plane: xr.Dataset, series: xr.Dataset, title: str, *, bar: bool = True) -> None:
    """The echo; or in a dry run, θ′ on the scale of the start."""
    if "reflectivity" in plane:
        true_to_scale(axes, plane["reflectivity"], title, "dBZ" if bar else None, **field_style("reflectivity"))
    else:
        start = series["theta_perturbation"].isel(time=0, missing_dims="ignore")
        true_to_scale(axes, plane["theta_perturbation"], title, "K" if bar else None, **signed(start))


def _plan(axes: Axes, now: xr.Dataset, series: xr.Dataset, title: str, *, bar: bool = True) -> None:
    _shade(axes, now.isel(z=0), series, title, bar=bar)
    outline(axes, now["w"].sel(z=_MID_LEVEL, method="nearest"), [_UPDRAFT], **_UPDRAFT_LINE)
    outline(axes, now["surface_theta_perturbation"], [_FRONT], **_FRONT_LINE)


def _outlined(axes: Axes, section: xr.Dataset, series: xr.Dataset, title: str, *, bar: bool = True) -> None:
    _shade(axes, section, series, title, bar=bar)
    condensate = sum((section[name] for name in CONDENSATE if name in section), xr.zeros_like(section["w"]))
    outline(axes, condensate, [CLOUD_EDGE], **_CLOUD_LINE)
    outline(axes, section["w"], [_UPDRAFT], **_UPDRAFT_LINE)
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])


def _legend(part: Figure | SubFigure, now: xr.Dataset) -> None:
    level = float(now["z"].sel(z=_MID_LEVEL, method="nearest")) / 1000
    lines = {
        f"updraft of {_UPDRAFT:g} m/s (on maps, {level:.3g} km up)": _UPDRAFT_LINE,
        f"cold pool, {-_FRONT:g} K cold": _FRONT_LINE,
        "edge of the cloud": _CLOUD_LINE,
    }
    keys = [Line2D([], [], color=one["colors"], lw=one["linewidths"], ls=one["linestyles"]) for one in lines.values()]
    part.legend(keys, list(lines), loc="outside lower center", ncols=3)


def _moment(part: SubFigure, now: xr.Dataset, series: xr.Dataset, when: str = "On") -> None:
    """Three maps of the lowest level, over two sections through the main updraft."""
    place = _updraft(now, series)
    near = _close_up(now, place)
    motion = _motion(series)
    about = "{} the moving grid; maps at {:.0f} m. Winds are relative to its mean motion, ({u:z.1f}, {v:z.1f}) m/s"
    heading(part, with_minus(about.format(when, float(now["z"][0]), **motion)))
    top, bottom = divided(part, maps.row_height(now, 3), _MOMENT_HEIGHT - 0.4)
    whole, hook, cold = top.subplots(1, 3)
    _plan(whole, now, series, "Reflectivity" if "reflectivity" in now else "θ perturbation", bar=False)
    _plan(hook, near, series, "Near the main updraft")
    whole.indicate_inset((hook.get_xlim()[0], hook.get_ylim()[0], *np.ptp([hook.get_xlim(), hook.get_ylim()], axis=1)))
    maps.mark_cuts(hook, place)
    name = "surface_theta_perturbation"
    true_to_scale(cold, now[name], "θ perturbation and wind", "K", **plane_colours(series[name]))
    u, v = (now[wind].isel(z=0) - speed for wind, speed in motion.items())
    arrows(cold, u, v, _KEY_SPEED, (13, 13))
    for axes in (hook, cold):
        axes.set_ylabel("")
    for axes, along, wind in zip(bottom.subplots(1, 2), "xy", motion, strict=True):
        section, title = maps.cut(near, along, place)
        _outlined(axes, section, series, title, bar=along == "y")
        arrows(axes, section[wind] - motion[wind], section["w"], _KEY_SPEED, (12, 20))
    _legend(bottom, now)


def _series(part: SubFigure, result: xr.Dataset) -> None:
    seconds, unit = clock(result)
    for axes, (name, (title, label)) in zip(part.subplots(1, len(_SERIES)), _SERIES.items(), strict=True):
        curve = result[name]
        axes.plot(curve[curve.dims[0]] / seconds, curve, color="black")
        axes.set(title=title, xlabel=f"Time ({unit})", ylabel=label)
        axes.margins(x=0)


def _swaths(result: xr.Dataset) -> xr.Dataset:
    """Where it rained, without the swaths that are empty."""
    swaths = maps.swaths_of(result).load()
    if "rain_swath" in swaths:
        swaths = swaths.sel(maps.around(swaths["rain_swath"] > 0.01 * swaths["rain_swath"].max(), 10e3))
    return swaths[[name for name, swath in swaths.items() if name == "gust" or swath.max() > 0]]


def _swath_part(part: SubFigure, swaths: xr.Dataset, columns: int) -> None:
    heading(part, "Over the ground, through the whole run")
    maps.draw_swaths(part, swaths, columns)


def _swaths_height(swaths: xr.Dataset, columns: int) -> float:
    return 0.25 + -(-len(swaths) // columns) * maps.row_height(swaths, columns)


def draw(result: xr.Dataset) -> Figure:
    """The standard figure. A run that has not finished has no swaths yet, and shows its last time."""
    if "gust" not in result:
        return draw_time(result.isel(time=-1), result)
    swaths = _swaths(result)
    chief = swaths[[name for name in swaths if name != "hail_swath"]]
    heights = (2.0, maps.row_height(result, 3) + _MOMENT_HEIGHT, _swaths_height(chief, 3))
    figure, (series, moment, ground) = stacked(*heights)
    _series(series, result)
    now = result.isel(time=-1)
    _moment(moment, now, result, f"After {elapsed(now)}, on")
    _swath_part(ground, chief, 3)
    return figure


def draw_time(now: xr.Dataset, series: xr.Dataset) -> Figure:
    figure, (part,) = stacked(maps.row_height(now, 3) + _MOMENT_HEIGHT)
    _moment(part, now, series)
    return figure


def draw_swaths(result: xr.Dataset) -> Figure:
    swaths = _swaths(result)
    figure, (part,) = stacked(_swaths_height(swaths, 2))
    _swath_part(part, swaths, 2)
    return figure


def draw_times(result: xr.Dataset) -> Figure:
    """A column for each of four times: the whole grid, the main updraft's surroundings, and a section through it."""
    times = maps.some_times(result)
    figure = new_figure(6.9, maps.times_width(times))
    columns = figure.subplots(3, len(times), squeeze=False, height_ratios=(1, 1, 0.5)).T
    for (whole, hook, upright), now in zip(columns, times, strict=True):
        place = _updraft(now, result)
        near = _close_up(now, place)
        last = now is times[-1]
        _plan(whole, now, result, f"After {elapsed(now)}", bar=last)
        _plan(hook, near, result, "The main updraft", bar=last)
        maps.mark_cuts(hook, place, "x")
        _outlined(upright, maps.cut(near, "x", place)[0], result, "West to east", bar=last)
    for axes in columns[1:].flat:
        axes.set_ylabel("")
    _legend(figure, result)
    return figure
