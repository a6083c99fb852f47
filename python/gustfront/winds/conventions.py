"""How wind files name their fields, axes and times."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.spellings import convert
from gustfront._units.variables import COMMON
from gustfront.errors import InputError, nearest

# Other names for our variables, in lower case and in order of preference.
ALIASES = {
    "u": "uinterp u_wind x_wind eastward_wind swath_eastward_wind",
    "v": "vinterp v_wind y_wind northward_wind swath_northward_wind",
    "w": "winterp w_wind upward_air_velocity vertical_wind swath_upward_air_velocity",
    "reflectivity": "corrected_reflectivity dbz dbzh dz equivalent_reflectivity_factor "
    "maxdbz maxdz meannbrdbz refl_10cm swath_reflectivity",
    "qc": "qcloud",
    "qr": "qrain",
    "qi": "qice",
    "qs": "qsnow",
    "qg": "qgraup",
    "theta_base": "th0",
    "qv_base": "qv0",
    "pressure_base": "prs0",
    "density_base": "rho0",
}
_AXIS_NAMES = {
    "x": "x xh xf x_relative projection_x_coordinate",
    "y": "y yh yf y_relative projection_y_coordinate",
    "z": "z zh zf height altitude projection_z_coordinate",
    "time": "time t",
}
_AXES = {name: axis for axis, names in _AXIS_NAMES.items() for name in names.split()}
# Names that mean an axis only if no other does.
_LOOSE_AXES = {
    **dict.fromkeys(("x0", "eastward_distance"), "x"),
    **dict.fromkeys(("y0", "northward_distance"), "y"),
    **dict.fromkeys(("z0", "level", "levels", "lev", "alt"), "z"),
}
_SECOND = np.timedelta64(1, "s")


def find_variable(data: xr.Dataset, name: str) -> str | None:
    """The file's name for one of our variables: by name first, then by standard name."""
    wanted = [name, *ALIASES.get(name, "").split()]
    if name in data:
        return name
    lower = {str(key).lower(): str(key) for key in data.data_vars}
    if named := [lower[alias] for alias in wanted if alias in lower]:
        return named[0]
    if name in COMMON and COMMON[name].standard_name:
        wanted.append(COMMON[name].standard_name)
    found = [str(key) for key, field in data.data_vars.items() if str(field.attrs.get("standard_name")) in wanted]
    if len(found) > 1:
        raise InputError(
            f"{' and '.join(found)} could each be {name}; choose with variables={{{name!r}: {found[0]!r}}}"
        )
    return found[0] if found else None


def find_axis(data: xr.Dataset, dimension: str) -> tuple[str, xr.DataArray] | None:
    """Which of time, z, y and x a dimension is, and the variable that holds its points."""
    candidates = [str(name) for name, variable in data.variables.items() if variable.dims == (dimension,)]
    for name in sorted(candidates, key=lambda name: name != dimension):
        attrs = data[name].attrs
        for label in (attrs.get("axis"), name, attrs.get("standard_name")):
            if axis := _AXES.get(str(label).lower()):
                # Py-ART defines its axes in metres, but Grid.to_xarray drops their attributes.
                bare = not attrs and name in ("x", "y", "z") and "origin_altitude" in data.coords
                return axis, data[name].assign_attrs(units="m") if bare else data[name]
    for name in candidates:
        if (axis := _LOOSE_AXES.get(name.lower())) and (data[name].size > 1 or axis == "y"):
            return axis, data[name]
    return None


def with_stated_units(
    data: xr.Dataset, names: Mapping[str, str], implied: Mapping[str, str], stated: Mapping[str, str]
) -> xr.Dataset:
    """Label the variables. The user's ``stated`` units overrule the file's, and those a format's ``implied`` ones.

    Both go by our names or by the file's; ``names`` maps the first to the second.
    """
    meant = {ours: [theirs] for ours, theirs in names.items()}
    for found in filter(None, (find_axis(data, str(dimension)) for dimension in data.dims)):
        meant.setdefault(found[0], []).append(str(found[1].name))
    meant = {str(name): [str(name)] for name in data.variables} | meant
    data = data.copy()
    for name, unit in implied.items():
        for theirs in meant.get(name, ()):
            data[theirs].attrs["units"] = str(data[theirs].attrs.get("units", "")).strip() or unit
    if "reflectivity" in names and data[names["reflectivity"]].attrs.get("units") in ("1", "dB"):
        label = f"{names['reflectivity']} {data[names['reflectivity']].attrs.get('standard_name')}"
        if "dbz" in label.lower():  # CF has no decibels, so writers put 1
            data[names["reflectivity"]].attrs["units"] = "dBZ"
    for name, unit in stated.items():
        if name not in meant:
            raise InputError(f"units: there is no {name!r}; the nearest is {nearest(str(name), meant)}")
        for theirs in meant[name]:
            data[theirs].attrs["units"] = str(unit)
    return data


def in_units(field: xr.DataArray, units: str) -> Array:
    """A variable's values in the given units."""
    if not str(field.attrs.get("units", "")).strip():
        raise InputError(f"{field.name} has no units; state them, as in units={{'{field.name}': '{units}'}}")
    if field.dtype.kind not in "fiu":
        raise InputError(f"{field.name} does not hold numbers")
    try:
        return convert(field.values, str(field.attrs["units"]), units)
    except InputError as error:
        raise InputError(f"{field.name}: {error}") from None


def read_times(time: xr.DataArray) -> tuple[Array, np.datetime64 | None]:
    """Times in seconds, and the date from which they count if there is one."""
    values = np.atleast_1d(time.values)
    if values.dtype.kind == "m":
        return values / _SECOND, None
    if values.dtype.kind in "MO":
        dates = values if values.dtype.kind == "M" else np.array([_date(str(value)) for value in values])
        return (dates - dates.min()) / _SECOND, dates.min()
    if values.size == 1 and "units" not in time.attrs:  # one time needs no scale
        return np.zeros(1), None
    units, _, since = str(time.attrs.get("units", "")).partition(" since ")
    seconds = np.atleast_1d(in_units(time.assign_attrs(units=units), "s"))
    if since and re.match(r"\s*\d", since):
        return seconds, _date(since)
    return seconds, np.datetime64(time.attrs["origin"]) if "origin" in time.attrs else None


def _date(text: str) -> np.datetime64:
    import pandas as pd

    try:
        date: np.datetime64 = pd.to_datetime(text.strip(), utc=True, format="mixed").tz_localize(None).to_datetime64()
    except ValueError:
        raise InputError(f"time: {text[:40]!r} is not a date; write it like 2006-01-20T00:40:08Z") from None
    return date


def datum_height(data: xr.Dataset, z: xr.DataArray, ground_altitude: float | None) -> float:
    """The height above ground (m) of the level from which the file measures ``z``."""
    if "origin_altitude" in data.variables:
        origin = float(in_units(data["origin_altitude"], "m").flat[0])
        if ground_altitude is not None:
            return origin - ground_altitude
        # An origin below every radar is a datum such as sea level, and not the ground.
        radars = in_units(data["radar_altitude"], "m") if "radar_altitude" in data.variables else np.array([])
        return min(0.0, origin - float(radars.min())) if radars.size else 0.0
    label = " ".join(str(z.attrs.get(key, "")) for key in ("standard_name", "long_name", "units"))
    above_sea = re.search(r"altitude|sea.level|\b(a?msl|asl)\b", f"{z.name} {label}".lower())
    if ground_altitude is None and above_sea and not re.search(r"ground|\bagl\b", label.lower()):
        raise InputError(f"{z.name} is measured from sea level; give the ground's altitude in m as ground_altitude")
    return -(ground_altitude or 0.0)


def from_pyart(grid: Any) -> xr.Dataset:
    """A Py-ART Grid as the Dataset that its file would hold."""

    def variable(dims: tuple[str, ...], entry: dict[str, Any]) -> xr.Variable:
        attrs = {key: entry[key] for key in ("units", "standard_name") if key in entry}
        return xr.Variable(dims, np.ma.filled(np.ma.asarray(entry["data"], dtype=float), np.nan), attrs)

    variables = {name: variable(("z", "y", "x"), entry) for name, entry in grid.fields.items()}
    for name in ("time", "z", "y", "x", "origin_altitude", "radar_altitude"):
        if (entry := getattr(grid, name, None)) is not None:
            variables[name] = variable((name,), {"units": "m", **entry} if "altitude" in name else entry)
    return xr.Dataset(variables)
