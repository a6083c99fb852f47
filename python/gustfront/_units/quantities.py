"""Take the unit off a caller's value, and give its numbers in the unit that the package wants.

It is a Pint quantity's, or in a ``units`` attribute. Masks and Dask arrays pass through: a conversion is arithmetic.
"""

import datetime
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from gustfront._units.spellings import factors, is_unit, pint_quantity
from gustfront._units.unit_names import as_written, unit_of_variable
from gustfront.errors import InputError

_MARKS = ("attrs", "units", "unit", "dask", "getncattr")
#: The types that are known to carry no unit, label or mask. It grows as others are met.
_PLAIN: set[type] = {float, int}


def are_plain(values: Any) -> bool:
    """Whether none of these values, or of what they hold, has a unit, a label or a mask, or is lazy."""
    return _PLAIN.issuperset(map(type, values)) or all(map(_is_plain, values))


def _is_plain(value: Any) -> bool:
    kind = type(value)
    if kind is np.ndarray:
        return bool(value.dtype.kind != "m")
    if kind in _PLAIN:
        return True
    # A subclass of NumPy's arrays may be masked, or keep a unit on the instance.
    if issubclass(kind, np.ndarray | datetime.timedelta | np.timedelta64) or any(hasattr(kind, one) for one in _MARKS):
        return False
    if isinstance(value, list | tuple | Mapping):
        return are_plain(value.values() if isinstance(value, Mapping) else value)
    _PLAIN.add(kind)
    return True


def is_xarray(value: object, kind: str = "DataArray") -> bool:
    """Tell an xarray object, without importing xarray."""
    return (xarray := sys.modules.get("xarray")) is not None and isinstance(value, getattr(xarray, kind))


def is_quantity(value: object) -> bool:
    """Tell a Pint quantity of any registry, without importing Pint."""
    return hasattr(type(value), "m_as")


def split(value: Any) -> tuple[Any, str | None]:
    """A value without its unit, and that unit if it has one. A DataArray keeps its labels."""
    if is_quantity(value):
        return value.magnitude, f"{value.units:D}"
    if isinstance(value, datetime.timedelta):
        return value.total_seconds(), "s"
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s")), "s"
    if is_xarray(value) or is_xarray(value, "Variable"):
        if value.dtype.kind == "m":
            return value / np.timedelta64(1, "s"), "s"
        if is_quantity(data := getattr(value, "variable", value)._data):  # .data would read a file
            return value.copy(deep=False, data=data.magnitude), f"{data.units:D}"
        unit = value.attrs.get("units")
    elif getattr(getattr(value, "dtype", None), "kind", "") == "m":  # durations of NumPy, Dask or pandas
        return (np.asarray(value) if hasattr(value, "to_numpy") else value) / np.timedelta64(1, "s"), "s"
    elif hasattr(value, "shape") and not hasattr(value, "columns"):  # of netCDF4, pandas, unyt or astropy
        unit = getattr(value, "attrs", {}).get("units") or getattr(value, "units", None) or getattr(value, "unit", None)
        if unit is not None:
            value = np.ma.asarray(value[...]) if hasattr(value, "getncattr") else np.asarray(value)
    else:
        unit = None
    return value, None if unit is None else str(unit).strip() or None


def _factors(unit: str, wanted: str) -> tuple[float, float] | None:
    """The scale and the offset that turn ``unit`` into ``wanted``, or into the first of ``a | b`` that fits."""
    for choice in wanted.split(" | "):
        if found := factors(unit.partition(" since ")[0], as_written(choice)):
            return (found[0], 0.0) if choice.startswith("delta ") else found
    return None


def scale_to_power(name: str, unit: str, base: str, power: float) -> float:
    """The factor that turns ``unit`` into ``base`` to this power."""
    try:
        ratio = (pint_quantity(1.0, unit) / pint_quantity(1.0, base) ** power).to_base_units()
    except (InputError, TypeError) as error:
        raise InputError(f"{name}: {error}") from None
    if not ratio.unitless:
        raise InputError(f"{name} has the unit {unit!r:.40}, which does not go with {base!r:.40}")
    return float(ratio.magnitude)


def _converted(name: str, numbers: Any, unit: str, wanted: str) -> Any:
    try:
        found = (1.0, 0.0) if unit == wanted else _factors(unit, wanted)
    except InputError as error:
        raise InputError(f"{name}: {error}; give it in {as_written(wanted)}") from None
    if found is None:
        need = "a pure number" if wanted == "1" else f"in {as_written(wanted)}, or in a unit that converts to that"
        raise InputError(f"{name} has the unit {unit!r:.40}, and must be {need}")
    if found == (1.0, 0.0):
        return numbers
    if getattr(numbers, "dtype", None) == np.float32:  # so that the conversion adds no rounding of its own
        numbers = numbers.astype(np.float64)
    converted = numbers * found[0] + found[1]
    if is_xarray(numbers) or is_xarray(numbers, "Variable"):
        converted.attrs = {"long_name": numbers.attrs["long_name"]} if "long_name" in numbers.attrs else {}
    return converted


def _is_inherited(variable: Any, coordinates: Any, wanted: str | None) -> bool:
    """Whether a unit that does not fit is only a coordinate's, which xarray keeps in ``300 - 0.0065 * z``."""
    label = variable.attrs.get("long_name"), variable.attrs.get("units")
    return (
        wanted is not None
        and all(label)
        and any(
            label == (one.attrs.get("long_name"), one.attrs.get("units")) and not one.equals(variable)
            for one in coordinates.variables.values()
        )
        and is_unit(label[1])
        and _factors(label[1], wanted) is None
    )


def _variable(name: str, variable: Any, wanted: str | None) -> Any:
    """An xarray Variable in the ``wanted`` unit, or else in its own, which its attributes then state."""
    if variable.dtype.kind not in "fiu":
        return variable
    numbers, unit = split(variable)
    if unit is None:
        return variable
    converted = numbers if wanted is None else _converted(name, numbers, unit, wanted)
    if converted is not variable:
        converted.attrs["units"] = unit if wanted is None else as_written(wanted)
    return converted


def _with_variables(name: str, labelled: Any, known: Mapping[str, str] | None, coordinates: bool = True) -> Any:
    """A Dataset's variables, or a DataArray's coordinates, each in the unit that its name stands for."""
    variables = labelled.variables if is_xarray(labelled, "Dataset") else labelled.coords.variables
    changed = {}
    for key, variable in variables.items():
        is_kept = not coordinates and key in ("time", "z", "y", "x")
        wanted = None if known is None or is_kept else known.get(key) or unit_of_variable(str(key))
        if variable.attrs.get("units") != wanted and _is_inherited(variable, labelled.coords, wanted):
            continue
        if (converted := _variable(f"{key} in {name}", variable, wanted)) is not variable:
            changed[key] = converted
    if axes := {key: changed.pop(key) for key in labelled.coords if key in changed}:
        labelled = labelled.assign_coords(axes)
    return labelled.assign(changed) if changed else labelled


def in_unit(name: str, value: Any, wanted: str | Mapping[str, str] | None, *, coordinates: bool = True) -> Any:
    """The argument ``name`` in the ``wanted`` unit, or an InputError. What has no unit is taken to be in that one.

    The variables of a Dataset go by their names, and so do those of a dictionary if ``wanted`` is a mapping, which
    adds to the usual names. With None, variables keep their units, as attributes, for a reader to judge.
    Without ``coordinates``, time, z, y and x stay as they are.
    """
    if _is_plain(value):
        return value
    if is_xarray(value, "Dataset"):
        return _with_variables(name, value, {} if isinstance(wanted, str) else wanted, coordinates)
    if type(value) in (list, tuple):
        return type(value)(in_unit(name, item, wanted) for item in value)
    if isinstance(value, dict):
        if not isinstance(wanted, Mapping):
            return {key: in_unit(f"{key} in {name}", item, wanted) for key, item in value.items()}
        each = {key: wanted.get(key) or unit_of_variable(str(key)) for key in value}
        return {
            key: in_unit(f"{key} in {name}", item, each[key], coordinates=coordinates) for key, item in value.items()
        }
    if not isinstance(wanted, str):
        return value
    numbers, unit = split(value)
    if unit is not None and not (is_xarray(value) and _is_inherited(value.variable, value.coords, wanted)):
        numbers = _converted(name, numbers, unit, wanted)
    if not is_xarray(numbers):
        return numbers.item() if unit and isinstance(numbers, np.ndarray) and not numbers.ndim else numbers
    if unit is not None:
        numbers = numbers.assign_attrs(units=as_written(wanted))
    return _with_variables(name, numbers, {}) if coordinates else numbers
