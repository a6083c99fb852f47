"""An ensemble: its maps, what its chief results depend on, how they are distributed, and its profiles."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gustfront._core.formulae import Array
from gustfront.output.figures.ensemble_maps import draw_maps, is_cloud_model, mapped_names, maps_height, without_volumes
from gustfront.output.figures.panels import clock, top_of
from gustfront.output.figures.style import BLUE, caption, heading, stacked
from gustfront.output.figures.sweeps import draw_sweep, is_contoured, key_words, place, result_label, value_words
from gustfront.output.members import finished, quantile_levels, scalar_results
from gustfront.output.sweeps import has_repeats, swept_keys

_COLUMNS, _MOST_LINES = 3, 10
_ROW = 3.0  # inches
_LEADING = (
    "w_mean",
    "theta_e_difference_mean",
    "qr_mean",
    "w_max",
    "surface_wind_max",
    "gust_front_x",
    "w",
    "shaft_w",
    "theta_e_difference",
    "reflectivity",
    "qr",
    "theta_perturbation",
    "pressure_perturbation",
    "theta_cloud_perturbation",
)
_SHOWN_IN = {"kg kg-1": (1000, "g/kg"), "m": (1e-3, "km")}
Panel = Callable[[Axes], None]


class _Part(NamedTuple):
    height: float  # inches
    draw: Callable[[SubFigure], None]


def _panels(about: str, panels: Sequence[Panel], columns: int = _COLUMNS, height: float = _ROW) -> list[_Part]:
    """Rows of panels under a heading, if there are any."""
    rows = -(-len(panels) // columns)

    def draw_part(part: SubFigure) -> None:
        heading(part, about)
        for number, panel in enumerate(panels, 1):
            panel(part.add_subplot(rows, min(columns, len(panels)), number))

    return [_Part(0.25 + height * rows, draw_part)] if panels else []


def _histogram(variable: xr.DataArray, levels: Array, axes: Axes) -> None:
    values = variable.values[np.isfinite(variable.values)]
    margin = 0.01 * (np.ptp(values) or abs(values).max() or 1)
    bins = np.linspace(values.min() - margin, values.max() + margin, int(np.clip(2 * values.size**0.5, 5, 40)))
    axes.hist(values, bins.tolist(), color=BLUE, alpha=0.5)
    for level, value in zip(levels, np.quantile(values, levels), strict=True):
        axes.axvline(value, color="black", linewidth=0.9, linestyle="-" if level == 0.5 else ":")
    axes.set(xlabel=result_label(variable), ylabel="Members")
    axes.locator_params(axis="x", nbins=5)
    axes.locator_params(axis="y", integer=True)


def _dependence(varied: xr.DataArray, variable: xr.DataArray, axes: Axes) -> None:
    alpha = min(1.0, 0.1 + 50 / varied.size)
    axes.plot(place(axes.xaxis, varied), variable.values, ".", color=BLUE, alpha=alpha, rasterized=True)
    axes.set_ylabel(result_label(variable))


def _level_mean(variable: xr.DataArray) -> xr.DataArray:
    across = [name for name in variable.dims if name not in ("member", "z", "time")]
    words = "mean on each level of " * bool(across) + variable.attrs.get("long_name", str(variable.name))
    return (variable.mean(across, keep_attrs=True) if across else variable).assign_attrs(long_name=words)


def _at_the_end(curves: xr.DataArray) -> xr.DataArray:
    """Profiles at each member's last time."""
    if not {"z", "time"} <= {*curves.dims}:
        return curves
    filled = curves.notnull().any("z").transpose("member", "time").values
    return curves.load().isel(time=xr.Variable("member", filled.shape[1] - 1 - np.argmax(filled[:, ::-1], axis=1)))


def _on_one_grid(places: Array, table: Array) -> Array:
    """Members may differ in their levels and times."""
    found = np.full(table.shape, np.nan)
    for row, own in zip(found, table, strict=True):
        if (known := np.isfinite(own)).any():
            row[:] = np.interp(places, places[known], own[known], left=np.nan, right=np.nan)
    return found


def _profiles(variable: xr.DataArray, every: xr.DataArray, key: xr.DataArray | None, levels: Array, axes: Axes) -> None:
    """Along height, or time: a line for each value of any ``key``, or else quantiles. The axes hold ``every`` time."""
    along, curves = "z" if "z" in variable.dims else "time", _at_the_end(_level_mean(variable))
    units = curves.attrs.get("units", "1")
    factor, unit = _SHOWN_IN.get(units, (1, units))
    scale, label = (1000.0, "Height (km)") if along == "z" else (clock(curves)[0], f"Time ({clock(curves)[1]})")
    curves = curves.dropna(along, how="all").transpose("member", along)
    places, pair = curves[along].values / scale, slice(None, None, 1 if along == "time" else -1)
    table = _on_one_grid(places, factor * curves.values)
    axes.set(**dict(zip(("xlabel", "ylabel"), (label, result_label(curves, unit))[pair], strict=True)))
    if key is not None:
        for row, value, colour in zip(table, key, colormaps["viridis"](np.linspace(0, 0.85, key.size)), strict=True):
            axes.plot(*(places, row)[pair], color=colour, label=value_words(value))
    else:
        quantiles, fill = (
            np.nanquantile(table, levels, axis=0),
            axes.fill_betweenx if along == "z" else axes.fill_between,
        )
        for low, high in zip(quantiles[: levels.size // 2], quantiles[::-1], strict=False):
            fill(places, low, high, color=BLUE, alpha=0.22, linewidth=0)
        if levels.size % 2:
            axes.plot(*(places, quantiles[levels.size // 2])[pair], color="black", linewidth=1)
    if along == "z":
        reach = curves if every is variable else _level_mean(every)
        axes.update_datalim([(factor * float(end), 0) for end in (reach.min(), reach.max())])
        axes.locator_params(axis="x", nbins=5)


def _profile_part(done: xr.Dataset, series: xr.Dataset, names: Sequence[str], keys: Sequence[str]) -> list[_Part]:
    few = len(keys) == 1 and not has_repeats(done, keys) and done.sizes["member"] <= _MOST_LINES
    key, levels = done[keys[0]] if few else None, quantile_levels(done)
    ordered = sorted(names, key=lambda name: (*_LEADING, name).index(name))
    chosen = list(islice((name for name in ordered if done[name].count()), _COLUMNS))

    means = [_level_mean(series[name]) for name in chosen if "z" in done[name].dims]
    top = min(top_of(*means, share=0.15), float(done["z"][-1])) / 1000 if means else 0

    def panel(name: str, axes: Axes) -> None:
        variable = done[name]
        _profiles(variable, variable if series is done else series[name], key, levels, axes)
        if top and "z" in variable.dims:
            axes.set_ylim(0, top)
        if key is not None and name == chosen[0]:
            axes.figure.legend(axes.lines, list(map(value_words, key)), loc="outside lower center", ncols=5)

    about = "Quantiles of the members" if key is None else f"A line for each value: {key_words(key).lower()}"
    ending = "; profiles at the end of the run" * any({"z", "time"} <= {*done[name].dims} for name in chosen)
    return _panels(about + ending, [partial(panel, name) for name in chosen], height=_ROW + 0.5 * few)


def _profile_names(done: xr.Dataset) -> list[str]:
    floats = {str(name): one.dims for name, one in done.data_vars.items() if one.dtype.kind == "f"}
    if {"x", "r"} & {*floats.get("w", ())}:  # its mean over a level is near zero
        del floats["w"]
    return [name for name, dims in floats.items() if dims == ("member", "time") or {"member", "z"} <= {*dims}]


def _scalar_parts(result: xr.Dataset, keys: Sequence[str]) -> list[_Part]:
    """A sweep, or else the first scalar against what was varied; then the distributions, unless a sweep says it all."""
    done, names, repeats = finished(result), list(scalar_results(result)), has_repeats(result, keys)
    if keys:
        panels = [partial(draw_sweep, result=result, keys=keys, name=name) for name in names]
        about = (
            "The sweep, with the median of the members at each value"
            if repeats
            else "The sweep, with a dot for each run"
        )
        parts = (
            _panels(about, panels[:4], 2, 3.6)
            if is_contoured(result, keys)
            else _panels(about, panels[:_COLUMNS], height=_ROW + (len(keys) - 1))
        )
        if not repeats:
            return parts
    else:
        varied = [one for name in done.variables if str(name).startswith("varied_") and (one := done[name]).ndim]
        varied = [one for one in varied if len(set(one.values.tolist())) > 1][: 2 * _COLUMNS]
        parts = _panels(
            "A dot for each member", [partial(_dependence, one, done[name]) for name in names[:1] for one in varied]
        )
    histograms = [partial(_histogram, done[name], quantile_levels(done)) for name in names[:_COLUMNS]]
    return parts + _panels("All members together", histograms, height=2.5)


def _assembled(parts: Sequence[_Part], result: xr.Dataset, keys: Sequence[str]) -> Figure:
    figure, places = stacked(*[part.height for part in parts] or [0.5])
    for part, subfigure in zip(parts, places, strict=False):
        part.draw(subfigure)
    words = f"{finished(result).sizes['member']} of {result.sizes['member']} members done."
    if not parts:
        words += " No scalar differs between them."
    elif has_repeats(result, keys) or not keys:
        words += f" The quantiles are {', '.join(f'{100 * level:g}' for level in quantile_levels(result))} %."
    caption(figure, words)
    return figure


def _maps(done: xr.Dataset, series: xr.Dataset) -> list[_Part]:
    return [_Part(maps_height(done), partial(draw_maps, done=done, series=series))] if mapped_names(done) else []


def draw(result: xr.Dataset) -> Figure:
    result = without_volumes(result, whole_run=True)
    done, keys = finished(result), swept_keys(result)
    parts = _maps(done, done)
    if not parts or keys or is_cloud_model(done):
        parts += _scalar_parts(result, keys)
    if (is_cloud_model(done) or not mapped_names(done)) and not is_contoured(result, keys):
        parts += _profile_part(done, done, _profile_names(done), keys)
    return _assembled(parts, result, keys)


def draw_time(now: xr.Dataset, series: xr.Dataset) -> Figure:
    """The maps, or else the profiles that change."""
    done, keys = finished(without_volumes(now, whole_run=False)), swept_keys(now)
    every = done if series is now else finished(without_volumes(series, whole_run=False))
    names = [name for name in _profile_names(done) if not name.endswith("_mean") and name in _LEADING]
    parts = _maps(done, every) or _profile_part(done, every, names, keys)
    return _assembled(parts, now, keys) if parts else draw(now)
