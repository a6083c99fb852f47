"""Soundings in Datasets, netCDF files and DataFrames: a sonde's record, or a model's profile at one place."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._io.wrf import from_wrf, is_wrf
from gustfront._units.spellings import convert, measures, split_label
from gustfront.errors import InputError
from gustfront.sounding.columns import Field, check_stated, fill, identify, is_sounding, no_sounding
from gustfront.sounding.dates import dataset_date
from gustfront.sounding.names import quantity_of
from gustfront.sounding.ordering import each_launch
from gustfront.sounding.reports import SURFACE_QUANTITIES, Reports
from gustfront.sounding.rows import Launch

if TYPE_CHECKING:
    import pandas as pd

_Placed = tuple[Field, tuple[Hashable, ...]]  # a field, and its dimensions of more than one point


def _field(source: str, label: str, values: object, unit: object, description: object = "") -> Field:
    """A column of a Dataset or DataFrame, whose unit may stand in its label instead."""
    name, labelled = (label, None) if quantity_of(label) else split_label(label)

    def numbers() -> Array:
        try:
            array = np.asarray(values)
            if array.dtype.kind not in "fiuOUS":
                raise TypeError
            with np.errstate(invalid="ignore"):
                return array.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{source}: {label!r} holds values that are not numbers") from None

    # ARM gives the datum with the unit: "meters above Mean Sea Level"
    stated, _, datum = str(unit or "").partition(" above ")
    return Field(name, stated or labelled, numbers, f"{description} {datum}", label)


def _placed(dataset: xr.Dataset, source: str, columns: Mapping[str, str]) -> list[_Placed]:
    fields, dimensions = [], []
    for key, stored in dataset.variables.items():
        variable = stored.isel({d: 0 for d, n in stored.sizes.items() if n == 1})
        data = variable.data  # a Pint quantity carries its own unit
        unit = variable.attrs.get("units", getattr(data, "units", None))
        standard_name = str(variable.attrs.get("standard_name", ""))
        field = _field(source, str(key), getattr(data, "magnitude", data), unit, variable.attrs.get("long_name", ""))
        by_name, quantity = quantity_of(field.name), quantity_of(standard_name)
        if by_name in SURFACE_QUANTITIES or quantity is None:  # the standard name of t2m is air_temperature
            quantity = by_name
        if key in dataset.dims and measures(field.unit, "Pa"):
            quantity = "pressure"
        if field.unit or key not in dataset.dims or any(map(field.is_called, columns)):
            fields.append(field._replace(quantity=quantity))
            dimensions.append(variable.dims)
    check_stated(source, fields, columns)
    return list(zip(identify(fields, columns), dimensions, strict=True))


def dataset_launches(dataset: xr.Dataset, source: str, kind: str, columns: Mapping[str, str]) -> list[Launch]:
    """The soundings of a Dataset: one for each of a model's times, or those along a sonde's record."""
    if is_wrf(dataset):
        dataset = from_wrf(dataset, source).rename({"z": "height_agl"}).drop_vars("zf")
        dataset = dataset.rename({"HGT": "terrain"} if "HGT" in dataset else {})
    placed = _placed(dataset, source, columns)
    if not is_sounding(varying := [field for field, along in placed if along]):
        raise no_sounding(source, varying)
    heat = [along for field, along in placed if field.quantity in ("temperature", "theta") and along]
    pressure = {name for field, along in placed if field.quantity == "pressure" for name in along}
    dims = max(heat, key=lambda along: (len(pressure & set(along)), len(along)))
    times = [name for name in dims if "time" in str(name).lower() or name == "step"]
    levels = [name for name in dims if name not in times]
    if len(times) == len(levels) == 1 and _pressure_varies(placed, level := levels[0]):

        def at(time: int) -> Reports:
            one = dataset.isel({times[0]: time})
            return _profile(one, _placed(one, source, columns), level, source, kind)

        return [partial(at, time) for time in range(dataset.sizes[times[0]])]
    if len(dims) > 1:
        raise InputError(
            f"{source}: pressure and temperature span the dimensions "
            f"{', '.join(sorted(map(str, dims)))}; select one profile, as with Dataset.isel"
        )
    return each_launch(_profile(dataset, placed, dims[0], source, kind))


def _pressure_varies(placed: list[_Placed], dimension: Hashable) -> bool:
    return any(
        (np.abs(np.diff(field.numbers(), axis=along.index(dimension))) > 0).any()
        for field, along in placed
        if field.quantity == "pressure" and dimension in along
    )


def _profile(dataset: xr.Dataset, placed: list[_Placed], level: Hashable, source: str, kind: str) -> Reports:
    """The fields along the dimension ``level``, those on other isobaric levels, and those of the surface."""
    size = dataset.sizes[level]
    isobaric: dict[Hashable, Array] = {
        along[0]: convert(field.numbers(), field.unit or "", "Pa")
        for field, along in placed
        if along == (field.label,) and field.quantity == "pressure" and field.fits()
    }
    fields = []
    for field, along in placed:
        if along == (level,):
            fields.append(field)
        elif not along and field.quantity in SURFACE_QUANTITIES:
            fields.append(field._replace(numbers=partial(np.full, size, field.numbers())))
        elif len(along) == 1 and {level, *along} <= isobaric.keys() and field.quantity not in (None, "pressure"):
            fields.append(field._replace(numbers=partial(_matched, field, isobaric[along[0]], isobaric[level])))
    if not is_sounding(fields):
        raise no_sounding(source, fields)
    reports = Reports(source, kind, np.arange(size), row_word="level", time=dataset_date(dataset))
    altitude = dataset.attrs.get("surface_altitude_m")
    reports.surface_altitude = float(altitude) if isinstance(altitude, int | float) else None
    fill(reports, fields)
    if level in isobaric and not reports.values.keys() & {"surface pressure", "surface height"}:
        reports.notes.append("took the lowest level as the ground, since no surface pressure is given")
    return reports


def _matched(field: Field, own: Array, wanted: Array) -> Array:
    """A field on the pressures ``own`` at the pressures ``wanted``; NaN at those that it lacks."""
    same = np.isclose(wanted[:, None], own)
    return np.where(same.any(axis=1), field.numbers()[same.argmax(axis=1)], np.nan)


def frame_launches(frame: "pd.DataFrame", source: str, stated: Mapping[str, str]) -> list[Launch]:
    """Units come from the labels, from ``attrs["units"]``, or from Siphon's ``units``."""
    units = frame.attrs.get("units", getattr(frame, "units", None))
    units = units if isinstance(units, Mapping) else {}
    columns = list(frame.items())
    labels = [label for label, _ in columns]
    for level, label in enumerate(frame.index.names):
        if label is not None and label not in labels:
            columns.append((label, frame.index.get_level_values(level).to_series()))
    fields = []
    for label, column in columns:
        values = column.astype(object).where(column.notna(), np.nan).to_numpy()
        fields.append(_field(source, str(label), values, units.get(label)))
    check_stated(source, fields, stated)
    if not is_sounding(fields := identify(fields, stated)):
        raise no_sounding(source, fields)
    return each_launch(fill(Reports(source, "DataFrame", np.arange(len(frame)), row_word="row"), fields))
