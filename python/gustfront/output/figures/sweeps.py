"""A sweep of one key as curves, and of two as contours, in the manner of Srivastava (1985)."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from gustfront._core.formulae import Array
from gustfront._units.unit_names import without_ending
from gustfront.output.figures.panels import colour_bar, label_contours, signed
from gustfront.output.figures.style import BLUE, in_words, legend_below, unit_text, with_unit
from gustfront.output.members import quantile_levels
from gustfront.output.sweeps import has_repeats, spelled, swept

# The words for the symbols in the keys' names.
_SYMBOLS = {
    "dr": "radial spacing", "dx": "horizontal spacing", "dz": "vertical spacing", "dt": "time step",
    "zh": "reflectivity", "zdr": "differential reflectivity", "kdp": "specific differential phase",
    "rhohv": "correlation coefficient", "n0": "intercept", "n0r": "rain intercept", "qv": "vapour mixing ratio",
    "theta": "potential temperature", "max": "greatest", "min": "least", "courant": "Courant number",
}  # fmt: skip
_KEYS = {
    "precipitation.assume": "Kind of precipitation",
    "precipitation.height_m": "Height of the source",
    "downdraft.radius_m": "Radius of the column",
}
_MOST_TICKS = 8


def key_words(varied: xr.DataArray) -> str:
    """A varied key, or an error of measurement, in words."""
    key = str(varied.attrs["long_name"])
    if "." not in key:
        return key
    words = " ".join(_SYMBOLS.get(word, word) for word in without_ending(key.partition(".")[2]).split("_"))
    return _KEYS.get(key, words[0].upper() + words[1:])


def key_label(varied: xr.DataArray) -> str:
    return with_unit(key_words(varied), varied.attrs.get("units", "1"))


def value_words(varied: xr.DataArray) -> str:
    """One value of a key, with its unit."""
    return f"{spelled(varied.values.item())} {unit_text(varied.attrs.get('units', '1'))}".strip()


def result_label(variable: xr.DataArray, units: str | None = None) -> str:
    """For the axis of a small panel."""
    return textwrap.fill(with_unit(in_words(variable), units or variable.attrs.get("units", "1")), 34)


def _is_geometric(values: Array) -> bool:
    """Whether rising values span a factor of ten, and are spread more evenly in their logarithms."""
    if values.size < 3 or not 0 < 10 * values[0] <= values[-1]:
        return False
    steps, ratios = np.diff(values), np.diff(np.log(values))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def place(axis: Axis, varied: xr.DataArray) -> Array:
    """Label an axis for a key, and return where its values lie: words side by side, and a geometric series evenly."""
    axis.set_label_text(key_label(varied))
    if varied.dtype.kind == "f":
        values, which = np.unique(varied.values, return_inverse=True)
        if not _is_geometric(values):
            axis.set_major_locator(MaxNLocator("auto", steps=(1, 2, 5, 10), integer=not (values % 1).any()))
            return np.asarray(varied.values)
        places = np.log10(values)
    else:
        values = np.array(list(dict.fromkeys(varied.values.tolist())), object)
        numbers = {value: number for number, value in enumerate(values)}
        places, which = np.arange(float(values.size)), np.array([numbers[value] for value in varied.values])
    step = -(-values.size // _MOST_TICKS)
    labels = list(map(spelled, values[::step].tolist()))
    crowded = axis.axis_name == "x" and sum(map(len, labels)) > 30  # type: ignore[attr-defined]
    slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(places[::step], labels, parse_math=False, **slant)  # type: ignore[arg-type]
    return np.asarray(places[which])


def _curves(axes: Axes, result: xr.Dataset, keys: Sequence[str], name: str) -> None:
    """Against the first key, with a curve for each value of any second, and the spread of any repeats."""
    middle = swept(result, keys, name)
    x, joined = place(axes.xaxis, middle[keys[0]]), middle[keys[0]].dtype.kind == "f"
    style: dict[str, Any] = {"ls": "-" if joined else "none", "marker": "" if joined and x.size > 30 else "o", "ms": 4}
    if len(keys) == 2:
        for curve in middle.T:
            axes.plot(x, curve, label=value_words(curve[keys[1]]), **style)
        legend_below(axes, 1 + (middle.shape[1] > 3), title=key_words(middle[keys[1]]))
    else:
        levels = quantile_levels(result) if has_repeats(result, keys) else np.empty(0)
        for pair in zip(levels[: levels.size // 2], levels[::-1], strict=False):
            low, high = (swept(result, keys, name, level).values for level in pair)
            if joined:
                axes.fill_between(x, low, high, color=BLUE, alpha=0.22, linewidth=0)
            else:
                axes.vlines(x, low, high, color=BLUE, alpha=0.22, linewidth=12)
        axes.plot(x, middle, color="black", **style)
    if not joined:
        axes.set_xlim(-0.5, x.size - 0.5)
    axes.set_ylabel(result_label(middle))


def _contours(axes: Axes, table: xr.DataArray) -> None:
    """The first key along x. Dots mark the runs, and crosses those that gave no value."""
    x, y = (place(axis, table[key]) for axis, key in zip((axes.xaxis, axes.yaxis), table.dims, strict=True))
    values = np.ma.masked_invalid(table.values.T)
    low, high = float(table.min()), float(table.max())
    levels = np.asarray(MaxNLocator(9, steps=(1, 2, 5, 10)).tick_values(low, high))
    colours = signed(1.3 * values) if low < 0 < high else {"cmap": "YlGnBu" if high > 0 else "YlGnBu_r"}
    filled = axes.contourf(x, y, values, levels, alpha=0.7, **colours)
    colour_bar(axes, filled, unit_text(table.attrs.get("units", "1")))
    if low < high:
        label_contours(axes, axes.contour(x, y, values, levels, colors="0.15", linewidths=0.6))
    places, lost = np.meshgrid(x, y), np.ma.getmaskarray(values)
    whole: dict[str, Any] = {"clip_on": False, "in_layout": False}
    if values.size <= 400:
        axes.plot(*(one[~lost] for one in places), ".", color="0.25", markersize=2, **whole)
    axes.plot(*(one[lost] for one in places), "x", color="0.25", markersize=4, **whole)
    axes.set_title(textwrap.fill(in_words(table), 48))


def is_contoured(result: xr.Dataset, keys: Sequence[str]) -> bool:
    return len(keys) == 2 and all(result[key].dtype.kind == "f" for key in keys)


def draw_sweep(axes: Axes, result: xr.Dataset, keys: Sequence[str], name: str) -> None:
    """One scalar of a sweep. A key whose values are words gives a curve for each."""
    if is_contoured(result, keys):
        _contours(axes, swept(result, keys, name))
    else:
        _curves(axes, result, sorted(keys, key=lambda key: result[key].dtype.kind != "f"), name)
