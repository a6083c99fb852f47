"""Supply the winds that radars do not see: those near the ground, and those outside the echo."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_memory, check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.winds.grid import COMPONENTS, SAME_POINT, SPACE, add_note, checked, regrid_all, spacing

_TOLERANCE = 1e-4  # the fill's error over its size


@with_units(max_depth="m")
def extend_to_ground(winds: xr.Dataset, *, max_depth: float = 1500.0) -> xr.Dataset:
    """Add levels down to the ground, and continue each column's lowest wind to them.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s), as :func:`read_winds` gives them.
    max_depth : float
        A column is left alone if its lowest wind is above both this height (m) and the grid's lowest level.

    Returns
    -------
    xarray.Dataset
        Below the lowest wind, ``u`` and ``v`` are held and ``w`` falls linearly to 0 at the ground. Other fields repeat
        the lowest level on the added ones.

    Examples
    --------
    >>> from gustfront.winds import extend_to_ground, squall_line_flow
    >>> aloft = squall_line_flow().sel(z=slice(1000, None))
    >>> extend_to_ground(aloft).z.values[:4].tolist()
    [200.0, 600.0, 1000.0, 1400.0]
    """
    winds = checked(winds)
    check_number("max_depth", max_depth, 0, 1e5)
    old, dz = winds.z.values, spacing(winds, "z")
    added = int(old[0] / dz + SAME_POINT)
    check_memory(3.0 * winds.nbytes * added / old.size, "the levels down to the ground")
    z = np.concatenate([np.maximum(old[0] - dz * np.arange(added, 0, -1), 0), old])
    extended = regrid_all(winds, "z", z)
    observed = np.isfinite(winds.u.values + winds.v.values + winds.w.values)
    lowest = observed.argmax(axis=-3, keepdims=True)
    base, heights = old[lowest], z[:, None, None]
    below = (heights < base) & (base <= max(max_depth, old[0]))
    for name in COMPONENTS:
        values = np.take_along_axis(winds[name].values, lowest, axis=-3)
        if name == "w":
            values = values * heights / np.where(base > 0, base, 1)
        extended[name] = extended[name].copy(data=np.where(below, values, extended[name].values))
    count = int((below & np.isfinite(extended.w.values)).sum())
    return add_note(extended, f"winds were continued to the ground at {count} points") if count else extended


@with_units(horizontal_scale="m", vertical_scale="m")
def fill_gaps(
    winds: xr.Dataset,
    *,
    u: ArrayLike | None = None,
    v: ArrayLike | None = None,
    horizontal_scale: float = 3000.0,
    vertical_scale: float = 1000.0,
) -> xr.Dataset:
    r"""Fill the gaps in u, v and w smoothly, and leave the data as they are.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s), as :func:`read_winds` gives them.
    u, v : array_like, optional
        The wind far from the data (m/s): one value, or one for each level. By default the level means. There w is 0.
    horizontal_scale, vertical_scale : float
        The distances (m) over which the departure from that wind falls by e.

    Returns
    -------
    xarray.Dataset
        The winds without gaps, and ``observed``, which is 1 at the data and 0 in the gaps.

    Notes
    -----
    In the gaps, the departure :math:`d` of each component solves

    .. math:: d = L_h^2 \, (d_{xx} + d_{yy}) + L_v^2 \, d_{zz}

    Examples
    --------
    >>> from gustfront.winds import fill_gaps, squall_line_flow
    >>> line = squall_line_flow()
    >>> filled = fill_gaps(line.where(line.x < 10e3))
    >>> int(filled.w.isnull().sum()), float(filled.observed.sel(x=20e3).max())
    (0, 0.0)
    """
    winds = checked(winds)
    check_number("horizontal_scale", horizontal_scale, 0, 1e5)
    check_number("vertical_scale", vertical_scale, 0, 2e4)
    scales = (vertical_scale, horizontal_scale, horizontal_scale)
    weights = [(scale / spacing(winds, axis)) ** 2 for scale, axis in zip(scales, SPACE, strict=True)]
    observed = np.isfinite(winds.u.values + winds.v.values + winds.w.values)
    if not observed.any(axis=(-3, -2, -1)).all():
        raise InputError("there are no winds to fill the gaps from; choose a time or a region with data")
    filled = winds.copy()
    for name, given in zip(COMPONENTS, (u, v, 0.0), strict=True):
        values = winds[name].values.astype(float)
        for time in np.ndindex(values.shape[:-3]):
            field, known = values[time], observed[time]
            profile = _background(name, given, field, known)[:, None, None]
            field[~known] = (profile + _relax(np.where(known, field - profile, 0), ~known, weights))[~known]
        filled[name] = winds[name].copy(data=values)
    if "observed" not in filled:
        attrs = {"units": "1", "long_name": "1 where the wind was given, 0 where it was filled in"}
        filled["observed"] = (winds.w.dims, observed.astype(float), attrs)
    return filled if observed.all() else add_note(filled, f"gaps were filled at {1 - observed.mean():.1%} of points")


def _background(name: str, given: ArrayLike | None, field: Array, known: np.ndarray) -> Array:
    """The profile far from the data. Levels without data take it from their neighbours."""
    levels = np.arange(len(field))
    if given is None:
        counts, sums = known.sum(axis=(1, 2)), field.sum(axis=(1, 2), where=known)
        return np.asarray(np.interp(levels, levels[counts > 0], sums[counts > 0] / counts[counts > 0]))
    profile = as_array(name, given)
    if profile.shape not in ((), levels.shape) or not np.isfinite(profile).all():
        raise InputError(f"{name} must be one finite value, or one for each of the {levels.size} levels")
    return np.broadcast_to(profile, levels.shape)


def _relax(departure: Array, gaps: np.ndarray, weights: list[float]) -> Array:
    """Solve for the departure in the gaps, where it is given as 0, with no gradient across the grid's edges.

    The operator's eigenvalues lie between 1 and 1 + 4 sum(weights), which fixes the steps of a Chebyshev iteration.
    """
    field = departure.astype(np.float32)
    radius = 2 * sum(weights)
    if radius == 0 or not gaps.any():
        return departure
    centre = 1 + radius
    step = _residual(field, gaps, weights) / centre
    ratio = radius / centre
    for _ in range(math.ceil(math.acosh(1 / _TOLERANCE) / math.acosh(centre / radius))):
        field += step
        previous, ratio = ratio, 1 / (2 * centre / radius - ratio)
        step *= ratio * previous
        step += 2 * ratio / radius * _residual(field, gaps, weights)
    return field.astype(float)


def _residual(field: np.ndarray, gaps: np.ndarray, weights: list[float]) -> np.ndarray:
    result = -field
    for axis, weight in enumerate(weights):
        slope = np.diff(field, axis=axis).swapaxes(0, axis)
        slope *= weight
        result.swapaxes(0, axis)[:-1] += slope
        result.swapaxes(0, axis)[1:] -= slope
    result *= gaps
    return result
