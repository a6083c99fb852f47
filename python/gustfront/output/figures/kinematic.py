"""Maps of the model's echo, beside the observed one if there is one, and sections of along-line means."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.diagnostics.budgets import along_line_mean
from gustfront.output.figures.panels import shade, shade_echo, signed, top_of
from gustfront.output.figures.sections import draw_water
from gustfront.output.figures.style import WATER, heading, stacked


def _history(axes: Axes, result: xr.Dataset) -> None:
    axes.plot(result["time"] / 60, result["mean_surface_rain_rate"], "o-", color="black", markersize=2.5)
    if np.isfinite(steady := float(result["steady_time"])):
        axes.axvline(steady / 60, color="grey", linestyle="--", label="steady from here")
        axes.legend()
    axes.set(title="Mean precipitation on the ground", xlabel="Time (min)", ylabel="Rate (mm/h)", xlim=0, ylim=0)


def _maps(part: SubFigure, result: xr.Dataset) -> None:
    row, compared = part.subplots(1, 3), "observed_reflectivity" in result
    echo = result["observed_reflectivity" if compared else "reflectivity"]
    level = result.isel(z=int((echo >= 30).sum(("y", "x")).values.argmax()))
    at = f"at {float(level['z']) / 1000:.3g} km"
    shade_echo(row[0], level["reflectivity"], f"Model reflectivity {at}")
    if compared:
        shade_echo(row[1], level["observed_reflectivity"], f"Observed reflectivity {at}")
    else:
        shade(row[1], level["w"], f"Vertical velocity {at}", "m/s", **signed(level["w"]))
    shade(row[2], result["accumulated_precipitation"], "Precipitation on the ground", "mm", cmap="Blues", vmin=0)


def draw(result: xr.Dataset) -> Figure:
    figure, (*maps, sections) = stacked(*[2.8] * (result.sizes["y"] > 1), 7.8)
    if maps:
        _maps(maps[0], result)
        heading(sections, "Means along y")
    echo, wind, rain, heat, water, history = np.ravel(sections.subplots(3, 2))
    shown = ("reflectivity", "w", "temperature", "rain_rate", "heating", *WATER)
    mean = along_line_mean(result[[name for name in shown if name in result]])
    mean = mean.sel(z=slice(None, top_of(*(mean[name] for name in ("w", *WATER) if name in mean))))
    shade_echo(echo, mean["reflectivity"], "Model reflectivity")
    shade(wind, mean["w"], "Vertical velocity", "m/s", **signed(mean["w"]))
    shade(rain, mean["rain_rate"], "Precipitation rate", "mm/h", cmap="Blues", vmin=0)
    if "heating" in mean:
        heating = SECONDS_PER_HOUR * mean["heating"]
        shade(heat, heating, "Latent heating", "K/h", **signed(heating))
    else:
        warming = mean["temperature"] - result["environment_temperature"]
        shade(heat, warming, "Temperature perturbation", "K", **signed(warming))
    draw_water(water, mean)
    _history(history, result)
    return figure
