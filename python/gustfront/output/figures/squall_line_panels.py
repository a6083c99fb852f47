"""The panels that the figures of one squall line and of two have in common."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.diagnostics.leading_edge import CONDENSATE, PAPER_SMOOTHING
from gustfront.output.figures.panels import clock, shade, signed
from gustfront.output.figures.style import RED

TOP = 14e3  # m, the highest that a section shows
RAIN_TOP = 6e3  # m, the same for the fields of rain

_SERIES = {
    "w_max": ("Strongest updraft", "Vertical velocity (m/s)"),
    "w_min": ("Strongest downdraft", "Vertical velocity (m/s)"),
    "surface_theta_perturbation_min": ("Coldest surface air", "Perturbation (K)"),
    "rain_rate_mean": ("Domain-mean rain", "Rate (mm/h)"),
}


class Panel(NamedTuple):
    """A field's title, its unit and the factor to that from SI, and the greatest height (m) shown."""

    title: str
    unit: str
    factor: float = 1.0
    top: float = TOP


PANELS = {
    "qr": Panel("Rain", "g/kg", 1000, RAIN_TOP),
    "prevp": Panel("Evaporation of rain", "g/kg/h", 1000 * SECONDS_PER_HOUR, RAIN_TOP),
    "n0r": Panel("Rain intercept", "m⁻⁴", 1, RAIN_TOP),
    "total_ice": Panel("Total ice", "g/kg", 1000),
    "heating": Panel("Latent heating", "K/h", SECONDS_PER_HOUR),
    "theta_perturbation": Panel("Potential temperature perturbation", "K"),
    "w": Panel("Vertical velocity", "m/s"),
    "thermal_buoyancy": Panel("Buoyancy", "K"),
    "buoyancy_flux": Panel("Rearward flux of buoyancy", "K m/s"),
    "condensate_flux": Panel("Rearward flux of condensate", "g/kg m/s", 1000),
}


def edge_section(axes: Axes, means: xr.Dataset, name: str, colours: Mapping[str, Any] | None = None) -> None:
    """One field against the distance from the leading edge. Without ``colours``, zero is white."""
    panel = PANELS[name]
    field = panel.factor * means[name].sel(z=slice(None, panel.top))
    shade(axes, field, panel.title, panel.unit, **(colours or signed(field)))
    axes.axvline(0, color="0.4", linewidth=0.6)


def needed(result: xr.Dataset) -> xr.Dataset:
    """A result without the fields that no panel draws on, which then stay on disk."""
    kept = {*PANELS, *CONDENSATE, "u", "theta", "qv"}
    return result[[name for name, field in result.data_vars.items() if field.ndim < 3 or name in kept]]


def smoothing_for(result: xr.Dataset) -> float:
    """The width (m) of the paper's horizontal means, or 0 where they would blur the whole domain."""
    return PAPER_SMOOTHING if np.ptp(result["x"].values) >= 5 * PAPER_SMOOTHING else 0.0


def averaging(means: xr.Dataset, result: xr.Dataset) -> str:
    """How the means were taken, in words."""
    seconds, unit = clock(result)
    start, end = (means.attrs[f"average_{name}_s"] / seconds for name in ("from", "to"))
    when = f"mean from {start:.3g} to {end:.3g} {unit}" if start < end else f"at {end:.3g} {unit}"
    return when + (f" and over {means.attrs['smoothing_m'] / 1000:g} km" if means.attrs["smoothing_m"] else "")


def time_series(part: SubFigure, *runs: xr.Dataset) -> list[Axes]:
    """A row of series for one run or two (Morrison et al. 2009, Fig. 1). A dry run shows its front, not rain."""
    seconds, unit = clock(runs[0])
    row = list(np.ravel(part.subplots(1, len(_SERIES))))
    for run, style in zip(runs, ({"color": "black"}, {"color": RED, "linestyle": "--"}), strict=False):
        curves = {words: run[name] for name, words in _SERIES.items()}
        if "qv" not in run:
            del curves[_SERIES["rain_rate_mean"]]
            travelled = run.attrs["frame_u_m_per_s"] * run["time"]
            curves["Gust front", "Place on the ground (km)"] = (run["gust_front_x"] + travelled) / 1000
        for axes, ((title, label), curve) in zip(row, curves.items(), strict=True):
            axes.plot(run["time"] / seconds, curve, marker="." if curve.size < 12 else "", **style)
            axes.set(title=title, xlabel=f"Time ({unit})", ylabel=label)
    return row
