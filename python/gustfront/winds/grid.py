"""The form of a wind Dataset, and interpolation along its axes."""

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import COMMON, Meaning
from gustfront.errors import InputError

SPACE = ("z", "y", "x")
COMPONENTS = ("u", "v", "w")
FIELDS = {name: COMMON[name] for name in (*COMPONENTS, "reflectivity", "qc", "qr", "qi", "qs", "qg")}
PROFILES = {
    "theta_base": Meaning("K", "base-state potential temperature"),
    "qv_base": Meaning("kg kg-1", "base-state water vapour mixing ratio"),
    "pressure_base": Meaning("Pa", "base-state pressure"),
    "density_base": Meaning("kg m-3", "base-state density of the dry air"),
}
FASTEST_WIND = 300.0  # m/s
SAME_POINT = 1e-3  # of a grid spacing; allows for coordinates in single precision


def is_even(points: Array) -> bool:
    """Whether the points rise in equal steps."""
    steps = np.diff(points)
    return bool(steps.size == 0 or (steps.min() > 0 and np.ptp(steps) <= SAME_POINT * steps.mean()))


def spacing(winds: xr.Dataset, axis: str) -> float:
    """The grid spacing (m). A single row takes that of x."""
    points = winds[axis if winds.sizes[axis] > 1 else "x"].values
    return float(points[-1] - points[0]) / (len(points) - 1)


def checked(winds: xr.Dataset) -> xr.Dataset:
    """The winds with z, y and x last, or an error if they lack the form that ``read_winds`` gives."""
    if not (
        isinstance(winds, xr.Dataset)
        and all(name in winds and set(winds[name].dims) - {"time"} == set(SPACE) for name in COMPONENTS)
        and all(axis in winds.coords and is_even(winds[axis].values) for axis in SPACE)
        and min(winds.sizes["x"], winds.sizes["z"], 2 * winds.sizes["y"]) > 1
        and winds.z.values[0] >= 0
    ):
        raise InputError("winds must hold u, v and w on evenly spaced, rising z, y and x; pass them through read_winds")
    return winds.transpose(..., *SPACE)


def add_note(winds: xr.Dataset, note: str) -> xr.Dataset:
    """Add a line to the attribute ``notes``."""
    return winds.assign_attrs(notes="\n".join([*str(winds.attrs.get("notes", "")).splitlines(), note]))


def bracket(old: Array, new: Array) -> tuple[np.ndarray, np.ndarray, Array]:
    """For each new point, its two neighbours among the old and the second's weight. Ends are held.

    A point that falls on an old one has it as both neighbours, so that a gap beside it does not spread.
    """
    position = np.interp(new, old, np.arange(old.size))
    position = np.where(np.abs(position - position.round()) < SAME_POINT, position.round(), position)
    return np.floor(position).astype(int), np.ceil(position).astype(int), position % 1


def extrapolate(old: Array, values: Array, new: Array) -> Array:
    """Interpolate a profile linearly, and continue its slope beyond each end."""
    below = np.minimum(new - old[0], 0) * (values[1] - values[0]) / (old[1] - old[0])
    above = np.maximum(new - old[-1], 0) * (values[-1] - values[-2]) / (old[-1] - old[-2])
    return np.asarray(np.interp(new, old, values) + below + above)


def regrid(field: xr.DataArray, axis: str, points: Array) -> xr.DataArray:
    """Interpolate linearly along one axis. Beyond the ends values are held, but the base state keeps its trend."""
    old = field[axis].values
    if old.shape == points.shape and np.array_equal(old, points):
        return field
    if field.name == "theta_base":
        values = extrapolate(old, field.values, points)
    elif field.name in ("pressure_base", "density_base"):
        values = np.exp(extrapolate(old, np.log(field.values), points))
    else:
        lower, upper, weight = bracket(old, points)
        data = np.moveaxis(field.values, field.dims.index(axis), -1)
        values = np.moveaxis(data[..., lower] * (1 - weight) + data[..., upper] * weight, -1, field.dims.index(axis))
    coords = {**field.drop_vars(axis).coords, axis: (axis, points, field[axis].attrs)}
    return xr.DataArray(np.ascontiguousarray(values), coords, field.dims, field.name, field.attrs)


def regrid_all(winds: xr.Dataset, axis: str, points: Array) -> xr.Dataset:
    """Apply :func:`regrid` to every variable on the axis."""
    moved = {name: regrid(field, axis, points) for name, field in winds.data_vars.items() if axis in field.dims}
    return winds.drop_dims(axis).assign(moved)
