"""The Dataset that holds a sounding: its variables, their units and their checks."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.formulae import Array
from gustfront._units.variables import COMMON
from gustfront.errors import InputError

_NAMES = ("z", "pressure", "temperature", "dewpoint", "qv", "theta", "density", "u", "v")
_ATTRIBUTES = {name: COMMON[name].attributes() for name in _NAMES}
_SLASHED = {"kg/kg": "kg kg-1", "kg/m3": "kg m-3", "m/s": "m s-1"}


def make_dataset(z: Array, variables: Mapping[str, Array], attrs: Mapping[str, object]) -> xr.Dataset:
    """Label SI arrays on the heights ``z`` (m above ground)."""
    return xr.Dataset(
        {name: ("z", values, _ATTRIBUTES[name]) for name, values in variables.items()},
        coords={"z": ("z", z, {**_ATTRIBUTES["z"], "axis": "Z", "positive": "up"})},
        attrs=attrs,
    )


def arrays(sounding: xr.Dataset, *names: str) -> list[Array]:
    """Return variables of a sounding, which must be in SI units. Absent winds are NaN."""
    remedy = "pass it through read_sounding first"
    if not isinstance(sounding, xr.Dataset):
        raise InputError(f"sounding is a {type(sounding).__name__}, not a Dataset; {remedy}")
    found = []
    for name in names:
        variable = sounding.variables.get(name)
        units, is_wind = COMMON[name].units, name in ("u", "v")
        if variable is None and is_wind:
            found.append(np.full(sounding.sizes["z"], np.nan))
            continue
        if variable is None or variable.dims != ("z",) or variable.dtype.kind not in "fiu":
            raise InputError(f"the sounding has no numeric variable {name}(z); {remedy}")
        stated = str(variable.attrs.get("units", units))
        if _SLASHED.get(stated, stated) != units:
            raise InputError(f"the sounding's {name} is not in {units}; {remedy}")
        values = np.asarray(variable.values, dtype=np.float64)
        if not is_wind and not np.isfinite(values).all():
            raise InputError(f"the sounding's {name} has missing values; {remedy}")
        found.append(values)
    return found


def checked_heights(z: ArrayLike) -> Array:
    """Return a copy of ``z`` (m), which must rise from the ground or above it."""
    try:
        heights = np.array(z, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("z must be numbers: heights in m above ground") from None
    if heights.ndim != 1 or heights.size == 0 or not np.isfinite(heights).all():
        raise InputError("z must be a one-dimensional list of finite heights in m above ground")
    if heights[0] < 0 or (heights[1:] <= heights[:-1]).any():
        raise InputError("z must increase from level to level and start at 0 m or above")
    return heights
