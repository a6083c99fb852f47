"""Read a reference run, and name its quantities and coordinates as a result does."""

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._io.netcdf import open_netcdf
from gustfront._io.text import is_netcdf, read_text
from gustfront._io.wrf import from_wrf, is_wrf
from gustfront.errors import InputError
from gustfront.output.compare.grads import is_grads, read_grads
from gustfront.output.compare.quantities import AXES, Quantity, Reference, check_mapped, identify, unit_of, values_of
from gustfront.output.compare.reference_tables import from_text

Source = xr.Dataset | str | os.PathLike[str]

_CM1_DIMENSIONS = {"ni": "xh", "nip1": "xf", "nj": "yh", "njp1": "yf", "nk": "zh", "nkp1": "zf"}  # before release 20
_FLAT_M = 1.0  # ground that varies by no more is flat
_WRF_SLAB_ROWS = 2  # a two-dimensional run of WRF has this many rows, which are equal


def read_reference(reference: Source, result: xr.Dataset, columns: Mapping[str, str]) -> Reference:
    """Read a Dataset, netCDF file, GrADS descriptor or text; ``columns`` is as in ``compare``."""
    if isinstance(reference, xr.Dataset):
        return _from_dataset(reference, "the reference", result, columns)
    source = str(reference)
    if is_netcdf(reference):
        return _from_dataset(open_netcdf(reference), source, result, columns)
    text = read_text(reference)
    if not is_grads(text):
        return from_text(text, source, result, columns)
    dataset, notes = read_grads(text, source)
    found = _from_dataset(dataset, source, result, columns)
    return Reference(source, [replace(each, blank=np.isnan(each.read())) for each in found.quantities], notes)


def _in_plain_terms(dataset: xr.Dataset, source: str, result: xr.Dataset) -> xr.Dataset:
    """Undo the conventions of WRF and CM1 that their names alone do not show."""
    if is_wrf(dataset):
        if "y" not in result.dims and dataset.sizes.get("south_north") == _WRF_SLAB_ROWS:
            dataset = dataset.isel(south_north=[0], south_north_stag=[0, 1], missing_dims="ignore")
        return from_wrf(dataset, source)
    if "nk" in dataset.dims:
        old = {name: new for name, new in _CM1_DIMENSIONS.items() if name in dataset.coords}
        dataset = dataset.drop_vars(old.values(), errors="ignore").rename(old)
    if "zhval" in dataset and "zh" in dataset.zhval.dims:
        lowest = dataset.zhval.isel(zh=0)
        if lowest.max() - lowest.min() > _FLAT_M:
            raise InputError(f"{source}: zhval shows that CM1's levels follow terrain; interpolate them to heights.")
    return dataset


def _from_dataset(dataset: xr.Dataset, source: str, result: xr.Dataset, columns: Mapping[str, str]) -> Reference:
    dataset = _in_plain_terms(dataset, source, result)
    found = {}
    for key in dataset.variables:
        name, variable = str(key), dataset[key]
        quantity = Quantity(name, name, unit_of(variable), partial(values_of, variable, source))
        found[key] = identify(quantity, result, columns)
    check_mapped(columns, list(found.values()), source)
    # A coordinate without a dimension is what is left of one that was selected from.
    points = [key for key in dataset.coords if not dataset[key].dims and found[key].ours in AXES]
    reference = Reference(source)
    for key, variable in dataset.data_vars.items():
        if found[key].ours in AXES:
            continue
        axes = [found[point] for point in points]
        curved = [key for key in variable.coords if dataset[key].ndim > 1 and found[key].ours == "z"][:1]
        for height in curved:  # heights that differ from column to column
            axes.append(replace(found[height], read=partial(_spread, dataset[height], variable.dims, source)))
        for place, dimension in enumerate(variable.dims):
            along = [k for k in found if dataset[k].dims == (dimension,)]
            named = [k for k in along if k == dimension] + [k for k in along if found[k].ours in AXES]
            shape = [-1 if index == place else 1 for index in range(variable.ndim)]
            if named:
                axis = found[next((k for k in named if found[k].ours), named[0])]
                axes.append(replace(axis, read=partial(_reshaped, axis.read, shape)))
            elif variable.shape[place] != 1 and not any(dimension in dataset[height].dims for height in curved):
                axes.append(Quantity(str(dimension), str(dimension), None, partial(np.zeros, 0)))
        reference.quantities.append(replace(found[key], axes=tuple(axes)))
    return reference


def _spread(coordinate: xr.DataArray, dimensions: tuple[Hashable, ...], source: str) -> Array:
    missing = [name for name in dimensions if name not in coordinate.dims]
    return values_of(coordinate.expand_dims(missing).transpose(*dimensions), source)


def _reshaped(read: Callable[[], Array], shape: list[int]) -> Array:
    return read().reshape(shape)
