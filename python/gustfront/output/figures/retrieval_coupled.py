"""Sections of the retrieved temperature, pressure and water, the rain on the ground, and the convergence."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.output.figures.panels import AXIS_LABELS, shade, shade_echo, signed
from gustfront.output.figures.sections import draw_water
from gustfront.output.figures.style import new_figure


def _signed(axes: Axes, field: xr.DataArray, title: str, unit: str) -> None:
    shade(axes, field, title, unit, **signed(field))


def _rain(axes: Axes, surface: xr.Dataset) -> None:
    x, changed = surface["x"] / 1000, "control_rain_rate" in surface
    if changed:
        axes.plot(x, surface["control_rain_rate"], color="grey", linestyle="--", label="control")
    label = f"without {surface.attrs['remove_draft']}" if changed else None
    axes.plot(x, surface["rain_rate"], color="black", label=label)
    if changed:
        axes.legend()
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(title="Precipitation on the lowest level", xlabel=AXIS_LABELS["x"], ylabel="Rate (mm/h)")
    axes.set(ylim=0, xlim=(x[0], x[-1]))


def _convergence(axes: Axes, result: xr.Dataset) -> None:
    for name, label in (("water_change", "water"), ("theta_change", "temperature")):
        change = result[name].values
        axes.plot(result["iteration"], np.where((change > 0) & np.isfinite(change), change, np.nan), label=label)
    axes.axhline(result.attrs["tolerance"], color="grey", linestyle="--", label="tolerance")
    title = "Convergence" if result.attrs["converged"] else "Not converged"
    axes.set(title=title, xlabel="Iteration", ylabel="Relative change", yscale="log")
    axes.legend()


def draw(result: xr.Dataset) -> Figure:
    figure = new_figure(10)
    theta, pressure, wind, other, echo, water, rain, convergence = np.ravel(figure.subplots(4, 2))
    section = result.isel(y=0)
    _signed(theta, section["theta_perturbation"], "Potential temperature perturbation", "K")
    _signed(pressure, section["pressure_perturbation"], "Pressure perturbation", "Pa")
    _signed(wind, section["w"], "Vertical velocity", "m/s")
    draw_water(water, section)
    shade_echo(echo, section["reflectivity"], "Reflectivity of the retrieved water")
    if "control_qs" in section:
        change = section["qr"] + section["qs"] - section["control_qr"] - section["control_qs"]
        change = change + section.get("qg", 0) - section.get("control_qg", 0)
        _signed(other, 1000 * change, "Rain and precipitating ice, less the control's", "g/kg")
    elif "observed_reflectivity" in section:
        shade_echo(other, section["observed_reflectivity"], "Observed reflectivity")
    else:
        _signed(other, SECONDS_PER_HOUR * section["heating"], "Latent heating", "K/h")
    _rain(rain, section.isel(z=0))
    _convergence(convergence, result)
    return figure
