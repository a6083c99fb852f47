"""A sweep: an ensemble whose members run through the values of one key, or every pair of values of two."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gustfront._units.variables import shown_units
from gustfront.output.members import scalar_results

_MOST_ROWS, _MOST_COLUMNS, _MOST_SCALARS = 25, 11, 3


def varied_keys(result: xr.Dataset) -> list[str]:
    """The names of the variables that hold the varied keys. The long name of each is the key, as ``group.key``."""
    varied = {str(name): one for name, one in result.variables.items() if str(name).startswith("varied_")}
    return [name for name, one in varied.items() if "." in one.attrs.get("long_name", "") and one.dims == ("member",)]


def _combinations(result: xr.Dataset, keys: Sequence[str]) -> int:
    return len(set(zip(*(result[key].values.tolist() for key in keys), strict=True))) or 1


def swept_keys(result: xr.Dataset) -> list[str]:
    """The one or two keys of a sweep; none for any other ensemble. Of paired keys, the first stands for all."""
    keys: list[str] = []
    for key in varied_keys(result):
        if _combinations(result, [*keys, key]) > _combinations(result, keys):
            keys.append(key)
    complete = _combinations(result, keys) == math.prod(_combinations(result, [key]) for key in keys)
    return keys if complete and len(keys) <= 2 else []


def has_repeats(result: xr.Dataset, keys: Sequence[str]) -> bool:
    """Whether several members, such as draws or soundings, share their values of the keys."""
    return result.sizes["member"] > _combinations(result, keys)


def swept(result: xr.Dataset, keys: Sequence[str], name: str, level: float = 0.5) -> xr.DataArray:
    """A scalar with a dimension for each key: the quantile of the members there. Numbers are sorted, words not."""
    places, axes = zip(*(pd.factorize(result[key].values, result[key].dtype.kind == "f") for key in keys), strict=True)
    values = pd.Series(result[name].values).groupby(list(places)).quantile(level).to_numpy()
    coordinates = [(key, axis, result[key].attrs) for key, axis in zip(keys, axes, strict=True)]
    return xr.DataArray(values.reshape([len(axis) for axis in axes]), coordinates, name=name, attrs=result[name].attrs)


def spelled(value: Any) -> str:
    """A key's value in few characters: of a path, the file's name."""
    text = f"{value:g}" if isinstance(value, float) else str(value).rpartition("/")[2]
    return "".join(char if char.isprintable() else " " for char in text[-30:])


def _thinned(table: xr.DataArray, counts: Sequence[int]) -> xr.DataArray:
    """With at most so many evenly spread entries along each dimension, the first and last among them."""
    sizes = zip(table.dims, table.shape, counts, strict=False)
    return table.isel({dim: np.linspace(0, size - 1, min(size, most)).round().astype(int) for dim, size, most in sizes})


def _heading(variable: xr.DataArray) -> str:
    units = shown_units(variable.attrs.get("units", "1"))
    return str(variable.name) + f" ({units})" * bool(units)


def _cell(number: float) -> str:
    if np.isnan(number):
        return "-"
    return f"{number:.0f}" if 100 <= abs(number) < 1e6 else f"{number:#.3g}"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


def sweep_table(result: xr.Dataset) -> str:
    """The chief scalars against one key, or the first against two; nothing if this is no sweep."""
    keys, names = swept_keys(result), list(scalar_results(result))
    if not (keys and names):
        return ""
    whole = [swept(result, keys, name) for name in names[: _MOST_SCALARS if len(keys) == 1 else 1]]
    tables = [_thinned(table, (_MOST_ROWS, _MOST_COLUMNS)) for table in whole]
    down, *across = (result[key].attrs["long_name"] for key in keys)
    if across:
        about = f"{_heading(tables[0])}, with {across[0]} across"
        head, numbers = list(map(spelled, tables[0][keys[1]].values.tolist())), tables[0].values
    else:
        about = f"the chief results for each {down}"
        head, numbers = list(map(_heading, tables)), np.transpose([table.values for table in tables])
    about += "; medians" * has_repeats(result, keys) + "; some values only" * (tables[0].size < whole[0].size)
    rows = [
        [spelled(value), *map(_cell, row)]
        for value, row in zip(tables[0][keys[0]].values.tolist(), numbers, strict=True)
    ]
    return "\n".join([about, *_aligned([[down, *head], *rows])])
