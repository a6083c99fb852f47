"""The downburst at its strongest gust, its pressure's two parts, and the wind and temperature at the ground."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gustfront.output.figures.panels import AXIS_LABELS, arrows, colour_bar, greatest, outline, shade, signed
from gustfront.output.figures.sample import SAMPLE_HEIGHT, draw_sample
from gustfront.output.figures.style import GREEN, heading, legend_below, new_figure, stacked

PRECIPITATION_G_PER_KG = (0.1, 1, 4)
_OVER_THE_SOURCE = 500.0  # m
GUST_MARK: dict[str, Any] = {
    "marker": "*",
    "linestyle": "",
    "color": "gold",
    "mec": "black",
    "ms": 11,
    "clip_on": False,
}


def source_top(result: xr.Dataset) -> float:
    """The height (m) up to which sections are drawn."""
    return float(result["source_height"]) + _OVER_THE_SOURCE


def outline_precipitation(axes: Axes, section: xr.Dataset, form: str | None = "%g g/kg") -> None:
    """Rain, snow and hail together, in green."""
    water = 1000 * sum((section[name] for name in ("qs", "qg") if name in section), section["qr"])
    outline(axes, water, PRECIPITATION_G_PER_KG, form, colors=GREEN, linewidths=1)


def _near(result: xr.Dataset) -> xr.Dataset:
    """The part of the domain that the downburst reaches."""
    wind = abs(result["surface_wind"])
    reached = (wind >= 0.1 * wind.max()).any([dim for dim in wind.dims if dim != "r"])
    radius = max(1.15 * float(result["r"][reached].max()), 1.5 * float(result["strongest_gust_radius"]))
    return result.sel(z=slice(0, source_top(result)), r=slice(0, radius))


def _flow(axes: Axes, now: xr.Dataset, series: xr.Dataset) -> None:
    title = "Potential temperature perturbation, wind, and precipitation in green"
    shade(axes, now["theta_perturbation"], title, "K", **signed(series["theta_perturbation"]))
    arrows(axes, now["u"], now["w"], max(greatest(series["u"]), greatest(series["w"])), (14, 36))
    outline_precipitation(axes, now)


def _ground(axes: Axes, field: xr.DataArray, title: str, unit: str) -> None:
    mesh = axes.pcolormesh(field["r"] / 1000, field["time"] / 60, field, rasterized=True, **signed(field))
    colour_bar(axes, mesh, unit)
    axes.set(title=title, xlabel=AXIS_LABELS["r"], ylabel="Time (min)", ylim=field["time"][[0, -1]].values / 60)


def draw(result: xr.Dataset) -> Figure:
    figure, (*sample, top, bottom) = stacked(*[SAMPLE_HEIGHT] * ("sample_height" in result), 5.6, 3.3)
    if sample:
        draw_sample(sample[0], result)
    near = _near(result)
    now = _near(result.sel(time=float(result["strongest_gust_time"]), method="nearest")).load()
    heading(top, f"After {float(now['time']) / 60:.1f} min, at the strongest gust")
    cells = top.add_gridspec(2, 2, height_ratios=(1.4, 1))
    _flow(top.add_subplot(cells[0, :]), now, now)
    parts = {part: now[f"pressure_perturbation_{part}"] / 100 for part in ("buoyant", "dynamic")}
    for column, (part, field) in enumerate(parts.items()):
        title = f"Pressure perturbation: the {part} part"
        shade(top.add_subplot(cells[1, column]), field, title, "hPa", **signed(list(parts.values())))

    heading(bottom, f"The whole run; the ground is the level at {float(result['z'][0]):g} m")
    wind, cooling, shaft = bottom.subplots(1, 3)
    minutes, gust = result["time"] / 60, [float(result[f"strongest_gust{end}"]) for end in ("", "_radius", "_time")]
    _ground(wind, near["surface_wind"], "Outward wind at the ground", "m/s")
    wind.plot(gust[1] / 1000, gust[2] / 60, label=f"gust of {gust[0]:.1f} m/s", **GUST_MARK)
    legend_below(wind)
    _ground(cooling, near["surface_theta_perturbation"], "Potential temperature\nperturbation at the ground", "K")
    shaft.plot(minutes, -result["shaft_w"].min("z"), label="downdraft, mean over the shaft")
    shaft.plot(minutes, result["surface_wind"].max("r"), "--", label="wind at the ground")
    shaft.set(xlabel="Time (min)", ylabel="Speed (m/s)", title="The strongest at each time", ylim=0)
    shaft.margins(x=0)
    legend_below(shaft)
    return figure


def draw_time(now: xr.Dataset, series: xr.Dataset) -> Figure:
    series = _near(series)
    now = now.sel(r=series["r"], z=series["z"])
    figure = new_figure(6.8)
    flow, pressure, wind = figure.subplots(3, sharex=True, height_ratios=(2.6, 1.6, 1))
    _flow(flow, now, series)
    colours = signed(series["pressure_perturbation"] / 100)
    shade(pressure, now["pressure_perturbation"] / 100, "Pressure perturbation", "hPa", **colours)
    wind.plot(now["r"] / 1000, now["surface_wind"], color="black")
    every = series["surface_wind"].values
    wind.update_datalim([(0, every.min()), (0, np.maximum(every.max(), 0.1))])
    wind.set(title=f"Outward wind at {float(now['z'][0]):g} m", xlabel=AXIS_LABELS["r"], ylabel="Speed (m/s)")
    for axes in (flow, pressure):
        axes.set_xlabel("")
    return figure
