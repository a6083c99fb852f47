"""A comparison: a row of panels for each variable, with both runs and their difference."""

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gustfront._units.variables import COMMON
from gustfront.errors import InputError
from gustfront.output.compare.comparison import Comparison, Difference
from gustfront.output.figures.panels import colour_bar
from gustfront.output.figures.style import in_words, new_figure, with_unit

_MOST_ROWS = 8
_MOST_PROFILES = 6  # more times than these are drawn as a section
_RUNS = ("result", "reference", "difference")


def draw_comparison(comparison: Comparison) -> Figure:
    """Draw the variables that failed, then those that passed, then the others, as far as there is room."""
    pairs = list(zip(comparison.rows, comparison.aligned.values(), strict=True))
    if not pairs:
        raise InputError("nothing was compared, so there is nothing to draw")
    pairs.sort(key=lambda pair: (False, True, None).index(pair[0].passed))
    shown = pairs[:_MOST_ROWS]
    figure = new_figure(2.8 * len(shown))
    for (row, data), panels in zip(shown, figure.subplots(len(shown), 3, squeeze=False), strict=True):
        _draw_row(panels, row, data)
    rest = f" ({len(shown)} of {len(pairs)} variables; choose others with --variables)" * (len(pairs) > len(shown))
    figure.suptitle(f"Comparison {'passed' if comparison.passed else 'failed'}{rest}")
    return figure


def _label(variable: xr.DataArray, name: str = "") -> str:
    """In words, or else by the ``name`` that the printed table has."""
    name = name or str(variable.name)
    if common := COMMON.get(name.removesuffix("_mean")):
        variable = variable.assign_attrs(long_name=common.long_name + ", time mean" * name.endswith("_mean"))
    return textwrap.fill(with_unit(in_words(variable.rename(name)), variable.attrs.get("units", "")), 30)


def _draw_row(panels: Sequence[Axes], row: Difference, data: xr.Dataset) -> None:
    """Beyond two dimensions, draw the section through the largest difference."""
    varying = [axis for axis in ("z", "x", "y", "time", *map(str, data.dims)) if data.sizes.get(axis, 1) > 1]
    drawn = list(dict.fromkeys(varying))[:2]
    fixed = {axis: row.where[str(axis)] for axis in data.dims if axis not in drawn and axis != "point"}
    data = data.sel(fixed)
    label, first, band = _label(data.result, row.variable), "Result", ""
    if "point" in data.dims or not drawn:
        _draw_points(panels, data, label)
    elif len(drawn) == 1 or (drawn[1] == "time" and data.sizes["time"] <= _MOST_PROFILES):
        _draw_lines(panels, data, drawn[0], label, row.tolerance)
        first += " (dots: reference)"
        band = "; grey: tolerance" * (row.tolerance is not None)
    else:
        _draw_sections(panels, data, drawn, label)
    at = "".join(f", {axis} = {value:g} {data[axis].attrs.get('units', '')}" for axis, value in fixed.items())
    verdict = {True: "ok", False: "FAIL", None: "not judged"}[row.passed]
    if not row.covered:
        verdict += f", {row.points} of {row.points + row.outside} points"
    titles = (
        first + at,
        textwrap.fill(f"Reference: {row.column:.30}", 30),
        f"Result minus reference\n({verdict}{band})",
    )
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title)
        panel.locator_params(axis="x", nbins=4)
        panel.xaxis.labelpad += 10 * bool(0 < np.abs(panel.get_xlim()).max() < 1e-4)  # under the power of ten


def _draw_points(panels: Sequence[Axes], data: xr.Dataset, label: str) -> None:
    """Values that form no grid, against their height or else their number."""
    place = data["z"] if "z" in data.coords else xr.DataArray(np.arange(data.result.size), name="point")
    for panel, run in zip(panels, _RUNS, strict=True):
        panel.plot(np.ravel(data[run]), np.ravel(place), ".", rasterized=True)
        panel.set(xlabel=label, ylabel=_label(place))
    panels[1].sharex(panels[0])
    panels[0].autoscale()


def _draw_lines(panels: Sequence[Axes], data: xr.Dataset, axis: str, label: str, tolerance: float | None) -> None:
    """Profiles stand upright. The reference's points are repeated on the result's lines."""
    upright = axis == "z"
    several = data.result.ndim > 1
    lines = [data.isel(time=index) for index in range(data.sizes["time"])] if several else [data]
    for line, colour in zip(lines, colormaps["viridis"](np.linspace(0.1, 0.8, len(lines))), strict=True):
        name = f"{float(line.time):g} s" if several else None
        for panel, run, style in zip((*panels, panels[0]), (*_RUNS, "reference"), ("-", ".-", ".-", "."), strict=True):
            panel.plot(*(line[run], line[axis])[:: 1 if upright else -1], style, color=colour, label=name, ms=4)
    for panel in panels:
        panel.set(**dict(zip(("xlabel", "ylabel"), (label, _label(data[axis]))[:: 1 if upright else -1], strict=True)))
    (panels[1].sharex if upright else panels[1].sharey)(panels[0])
    if several:
        panels[1].legend()
    if tolerance is not None:
        (panels[2].axvspan if upright else panels[2].axhspan)(-tolerance, tolerance, color="0.9", zorder=0)


def _draw_sections(panels: Sequence[Axes], data: xr.Dataset, axes: list[str], label: str) -> None:
    """Both runs share a scale. One that holds both signs, like that of the difference, is centred on zero."""
    up, across = axes if axes[0] == "z" else axes[::-1]
    for panel, run in zip(panels, _RUNS, strict=True):
        scaled = np.array([data[name] for name in (_RUNS[2:] if run == "difference" else _RUNS[:2])])
        finite = scaled[np.isfinite(scaled)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
        if centred := run == "difference" or low < 0 < high:
            high = max(-low, high) or 1.0
            low = -high
        mesh = panel.pcolormesh(
            data[across], data[up], data[run].transpose(up, across),
            vmin=low, vmax=high, cmap="RdBu_r" if centred else "YlGnBu", rasterized=True,
        )  # fmt: skip
        colour_bar(panel, mesh, label)
        panel.set(xlabel=_label(data[across]), ylabel=_label(data[up]))
