"""A squall line as Morrison et al. (2009, Figs. 1 to 11) show it, and a dry run of the same model."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gustfront.diagnostics.leading_edge import CONDENSATE, ICE, edge_times, leading_edge_mean, storm_speed
from gustfront.diagnostics.line_statistics import STRATIFORM_RAIN_RATES
from gustfront.output.figures import squall_line_panels as panels
from gustfront.output.figures.panels import (
    AXIS_LABELS,
    CLOUD_EDGE,
    arrows,
    clock,
    colour_bar,
    greatest,
    note,
    outline,
    shade,
    shade_echo,
    signed,
    stretch_of,
    top_of,
)
from gustfront.output.figures.style import heading, legend_below, new_figure, stacked, with_minus

_KEY_SPEED = 30.0  # m/s
_RAIN_LEVELS = (0.1, *STRATIFORM_RAIN_RATES, 10, 25, 50, 100)  # mm/h
_RAIN_COLOURS = ("white", "0.88", "#7fc8a9", "#fed976", "#fd8d3c", "#e31a1c", "#800026", "#3f007d")
_FRONT = "navy"


def _x_label(result: xr.Dataset) -> str:
    speed = result.attrs["frame_u_m_per_s"]
    return AXIS_LABELS["x"] + f", on a grid that moves at {speed:g} m/s" * bool(speed)


def _stormy(result: xr.Dataset) -> slice:
    """The stretch of x on which it rains, with room for the anvil."""
    return stretch_of(result["rain_rate"] > _RAIN_LEVELS[0], "x", 40e3)


def _reflectivity(axes: Axes, now: xr.Dataset, speed: float, when: str = "") -> None:
    now, front = now.sel(z=slice(None, panels.TOP)), now.attrs["front_theta_k"]
    shade_echo(axes, now["reflectivity"], f"Reflectivity{when}, and the wind relative to {speed:.1f} m/s")
    condensate = sum((now[name] for name in CONDENSATE if name in now), xr.zeros_like(now["w"]))
    outline(axes, condensate, [CLOUD_EDGE], colors="0.5", linewidths=0.7)
    outline(axes, now["theta_perturbation"].sel(z=slice(None, panels.RAIN_TOP)), [front], colors=_FRONT, linewidths=1.6)
    arrows(axes, now["u"] - speed, now["w"], _KEY_SPEED, (10, 34))
    axes.set_xlabel(_x_label(now))
    keys = [Line2D([], [], color="0.5", lw=0.7), Line2D([], [], color=_FRONT, lw=1.6)]
    legend_below(axes, 2, handles=keys, labels=["edge of the cloud", f"cold pool, {-front:g} K cold"])


def _hovmoller(axes: Axes, result: xr.Dataset) -> None:
    seconds, unit = clock(result)
    time = result["time"] / seconds
    filled = axes.contourf(
        result["x"] / 1000, time, result["rain_rate"], _RAIN_LEVELS, colors=_RAIN_COLOURS, extend="both"
    )
    colour_bar(axes, filled, "mm/h", format="%g")
    (front,) = axes.plot(result["gust_front_x"] / 1000, time, color=_FRONT, linewidth=1, label="gust front")
    light = Patch(color=_RAIN_COLOURS[2], label="stratiform, {:g} to {:g} mm/h".format(*STRATIFORM_RAIN_RATES))
    legend_below(axes, 2, handles=[light, front])
    axes.set(title="Rain at the ground", xlabel=_x_label(result), ylabel=f"Time ({unit})")


def _edge_means(part: SubFigure, result: xr.Dataset) -> None:
    if not edge_times(result).size:
        note(part.subplots(), "Relative to the leading edge", "No leading edge of rain in the last hour")
        return
    means = leading_edge_mean(panels.needed(result), smoothing=panels.smoothing_for(result))
    heading(part, f"Relative to the leading edge of rain: {panels.averaging(means, result)}")
    means = means.sel(x_relative=stretch_of(means["qr"] > 0.002 * greatest(means["qr"]), "x_relative", 30e3))
    names = ("qr", "prevp", "n0r", "total_ice", "heating", "w")
    for axes, name in zip(np.ravel(part.subplots(2, 3)), names, strict=True):
        if name not in means or (name == "total_ice" and not any(ice in result for ice in ICE)):
            note(axes, panels.PANELS[name].title, "Not in this scheme")
        elif name == "n0r":
            panels.edge_section(axes, means, name, {"cmap": "viridis", "norm": LogNorm(1e5, 1e9)})
        elif name in ("heating", "w"):
            panels.edge_section(axes, means, name)
        else:
            most = greatest(panels.PANELS[name].factor * means[name])
            panels.edge_section(axes, means, name, {"cmap": "Blues", "norm": PowerNorm(0.5, 0, most)})
        if name in names[:3]:
            axes.set_xlabel("")


def _cooling(axes: Axes, now: xr.Dataset, every: xr.DataArray, when: str = "") -> None:
    """θ′, on the scale and in the part of the domain that ``every`` time needs."""
    now = now.sel(x=stretch_of(abs(every) > 0.02 * greatest(every), "x"))
    theta, front = now["theta_perturbation"].sel(z=slice(None, top_of(every))), now.attrs["front_theta_k"]
    position = float(now["gust_front_x"]) / 1000
    where = with_minus(f"; the front is at {position:.2f} km") if np.isfinite(position) else ""
    shade(axes, theta, f"Potential temperature perturbation{when}{where}", "K", **signed(every))
    outline(axes, theta, [front], "%g K")
    axes.set_xlabel(_x_label(now))


def _draw_dry(result: xr.Dataset) -> Figure:
    last = result.sizes["time"] - 1
    shown = result.isel(time=sorted({round(last * share / 3) for share in (1, 2, 3)}))
    figure, (series, sections) = stacked(2.2, 2.1 * shown.sizes["time"])
    panels.time_series(series, result)
    every = shown["theta_perturbation"].load()
    for index, axes in enumerate(np.ravel(sections.subplots(shown.sizes["time"], 1, sharex=True))):
        _cooling(axes, shown.isel(time=index), every, f" after {float(shown['time'][index]) / 60:.3g} min")
        axes.label_outer()
    return figure


def draw(result: xr.Dataset) -> Figure:
    """The standard figure of a run, finished or not."""
    if "qv" not in result:
        return _draw_dry(result)
    figure, (series, storm, means) = stacked(2.1, 5.8, 4.1)
    panels.time_series(series, result)
    section, history = storm.subplots(2, 1, sharex=True, height_ratios=(4, 3))
    near, (seconds, unit) = result.sel(x=_stormy(result)), clock(result)
    now = near.isel(time=-1)
    _reflectivity(section, now, storm_speed(result), f" after {float(now['time']) / seconds:.3g} {unit}")
    section.tick_params(labelbottom=True)
    _hovmoller(history, near)
    _edge_means(means, result)
    return figure


def draw_time(now: xr.Dataset, series: xr.Dataset) -> Figure:
    if "qv" not in now:
        figure = new_figure(3.2)
        _cooling(figure.subplots(), now, series["theta_perturbation"])
        return figure
    speed = storm_speed(series) if "time" in series.dims else float(now.attrs["frame_u_m_per_s"])
    near = now.sel(x=_stormy(series))
    figure = new_figure(6.8)
    section, cold, rain = figure.subplots(3, sharex=True, height_ratios=(3, 1.5, 1.1))
    _reflectivity(section, near, speed)
    section.tick_params(labelbottom=True)
    theta = near["theta_perturbation"].sel(z=slice(None, panels.RAIN_TOP))
    colours = signed(series["surface_theta_perturbation_min"])
    shade(cold, theta, "Potential temperature perturbation", "K", **colours)
    cold.set_xlabel("")
    rain.plot(near["x"] / 1000, near["rain_rate"], color="black")
    rain.set_yscale("symlog", linthresh=1)
    rain.yaxis.set_major_formatter("{x:g}")
    rain.set(title="Rain at the ground", xlabel=_x_label(now), ylabel="Rate (mm/h)")
    rain.set_ylim(0, 1.5 * max(1, greatest(series["rain_rate"])))
    return figure
