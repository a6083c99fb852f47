"""An ensemble of maps: a column for each of a few members, or for a low, a middle and a high quantile of many."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from gustfront.output.figures.downdraft_map import MAP_FIELDS, map_colours
from gustfront.output.figures.grid import field_colours, field_words, focus, map_shape
from gustfront.output.figures.panels import MAP_LABELS, NO_DATA, shade, signed
from gustfront.output.figures.plan_views import PLANES, SWATHS, plane_colours, swaths_of
from gustfront.output.figures.style import heading, with_unit
from gustfront.output.figures.sweeps import key_words, value_words
from gustfront.output.members import quantile_levels
from gustfront.output.sweeps import varied_keys

_MOST_MEMBERS, _MOST_FIELDS = 4, 3
_SIGNED = ("pressure_perturbation", "theta_cloud_perturbation", "w")
_FIELDS = {"retrieval": _SIGNED[:2], "winds": ("w", "reflectivity"), "kinematic": ("reflectivity",)}


def is_cloud_model(result: xr.Dataset) -> bool:
    """Whether the members are storms, assimilations or downbursts in wind, with their maps."""
    return result.attrs["kind"] in ("storm", "assimilation", "downburst") and "y" in result.dims


def without_volumes(result: xr.Dataset, *, whole_run: bool) -> xr.Dataset:
    """What is drawn of the cloud model in three dimensions: its swaths and series, or else its planes at each time.

    The fields then stay on disk. Any other kind is returned as it is.
    """
    if not is_cloud_model(result):
        return result
    numbers = result.drop_dims(set(result.dims) - {"member", "series_time"}).drop_vars("time", errors="ignore")
    if not whole_run:
        return numbers.assign(result[[name for name in PLANES if name in result]].data_vars)
    numbers = numbers.rename(series_time="time") if "series_time" in numbers.dims else numbers
    return numbers.assign(swaths_of(result).drop_vars("hail_swath", errors="ignore").data_vars)


def mapped_names(done: xr.Dataset) -> list[str]:
    """The fields that are drawn as maps; none if the members are not maps, or if only their summaries were kept."""
    if min(done.sizes.get("x", 1), done.sizes.get("y", 1)) < 2:
        return []
    if done.attrs["kind"] == "downdraft_map":
        return [name for name in MAP_FIELDS if name != "reflectivity" or "member_radar" in done]
    if is_cloud_model(done):
        return [name for name in (*SWATHS, *PLANES) if name in done]
    names = _FIELDS.get(done.attrs["kind"]) or str(done.attrs.get("fields", "reflectivity")).split()
    return [name for name in names if name in done][:_MOST_FIELDS]


def maps_height(done: xr.Dataset) -> float:
    """In inches."""
    columns = max(2, done.sizes["member"] if done.sizes["member"] <= _MOST_MEMBERS else 3)
    return 0.8 + len(mapped_names(done)) * (0.55 + map_shape(done) * (8.6 / columns - 0.2))


def _gapless(field: xr.DataArray, axis: str) -> xr.DataArray:
    """A member's field on the union of all members' points, each of which takes the value of the cell that holds it."""
    own = field.dropna(axis, how="all")
    if own.sizes[axis] < 2:
        return field
    return own.reindex({axis: field[axis]}, method="nearest", tolerance=0.5001 * np.diff(own[axis]).min())


def _plane(field: xr.DataArray, level: int | None) -> xr.DataArray:
    """The members' maps of a field, with its extremes through any times."""
    members = []
    for one in field.reset_coords(drop=True):
        one = one if level is None else _gapless(one, "z").isel(z=level)
        if "time" in one.dims:
            falling = str(field.name).endswith("difference")
            one = one.reduce((np.fmin if falling else np.fmax).reduce, "time")
        members.append(_gapless(_gapless(one, "x"), "y"))
    return xr.concat(members, "member", coords="minimal", compat="override")


def _quantiles(maps: xr.DataArray, levels: list[float]) -> xr.DataArray:
    """At each point, of the members that have a value there."""
    values, counts = maps.values, maps.count("member").values
    found, partial = np.quantile(values, levels, axis=0), (counts > 0) & (counts < len(values))
    if partial.any():
        found[:, partial] = np.nanquantile(values[:, partial], levels, axis=0)
    return maps.isel(member=[0] * len(levels)).copy(data=found)


def _member_words(done: xr.Dataset) -> list[str]:
    """What tells a few members apart."""
    names = [*varied_keys(done), *(name for name in ("member_sounding", "member_radar") if name in done)]
    names = [name for name in names if len(set(done[name].values.tolist())) > 1]
    if not names:
        return [f"Member {number}" for number in done["member"].values]
    about = {name: key_words(done[name]) + ": " if name.startswith("varied_") else "" for name in names[:2]}
    members = range(done.sizes["member"])
    return ["\n".join(words + value_words(done[name][index]) for name, words in about.items()) for index in members]


def _look(done: xr.Dataset, every: xr.DataArray) -> tuple[str, str, dict[str, Any]]:
    """A field's words, its unit, and colours for all its values."""
    name = str(every.name)
    if is_cloud_model(done):
        return *(SWATHS | PLANES)[name], plane_colours(every)
    if name in MAP_FIELDS:
        return *MAP_FIELDS[name], map_colours(every)
    return *field_words(done, name), signed(every, 0.999) if name in _SIGNED else field_colours(every)


def draw_maps(part: SubFigure, done: xr.Dataset, series: xr.Dataset) -> None:
    """A row for each field, on one scale that suits all the times of ``series``."""
    names, few, level = mapped_names(done), done.sizes["member"] <= _MOST_MEMBERS, None
    every = quantile_levels(done).tolist()
    levels = sorted({every[0], 0.5, every[-1]})
    titles = _member_words(done) if few else ["Median" if one == 0.5 else f"{100 * one:g} % quantile" for one in levels]
    about = "The members" if few else "Quantiles of the members at each point"
    if "z" in (first := series[names[0]]).dims:
        level = focus(first.reduce(np.fmax.reduce, [dim for dim in ("member", "time") if dim in first.dims]))["z"]
        about += f", at a height of {float(done['z'][level]) / 1000:g} km"
    heading(part, about + "; extremes through all times" * ("time" in done[names[0]].dims) + ". Grey: no value")
    rows = part.subplots(len(names), len(titles), sharex=True, sharey=True, squeeze=False)
    for row, name in zip(rows, names, strict=True):
        maps = _plane(done[name], level)
        maps = maps if few else _quantiles(maps, levels)
        words, unit, colours = _look(done, maps if series is done else series[name])
        label = textwrap.fill(with_unit(words, unit), 20)
        for axes, one, title in zip(row, maps, titles, strict=True):
            shade(axes, one, title * (name == names[0]), label if axes is row[-1] else None, **colours)
            axes.set(xlabel=MAP_LABELS["x"], ylabel=MAP_LABELS["y"], aspect="equal", facecolor=NO_DATA)
            axes.label_outer()
