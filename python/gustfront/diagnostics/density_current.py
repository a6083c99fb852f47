"""The speed at which a cold pool would spread as a density current: Roux et al. (1984), section 3."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.formulae import Array, broadcast, check_range
from gustfront._core.limits import check_number
from gustfront._units.signatures import pointwise, with_units
from gustfront._units.unit_names import DELTA_K
from gustfront._units.variables import Meaning, describe
from gustfront.constants import GRAVITY
from gustfront.diagnostics.section import check_inside, vertical_section
from gustfront.errors import InputError
from gustfront.thermodynamics import air_density, potential_temperature, virtual_temperature

_FROUDE = 0.85  # with which Roux et al. matched their squall line's speed
_MEANINGS = {
    "theta_v_deficit": Meaning("K", "virtual potential temperature of the ambient column, less that here"),
    "depth": Meaning("m", "depth of the cold pool"),
    "cold_density": Meaning("kg m-3", "mean density of the cold pool, at the ambient pressures"),
    "ambient_density": Meaning("kg m-3", "mean density of the ambient air over the same depth"),
    "speed": Meaning("m s-1", "speed of a density current, relative to the ambient air"),
    "ambient_x": Meaning("m", "x of the ambient column"),
    "froude": Meaning("1", "Froude number"),
}


@pointwise("m s-1", cold_density="kg m-3", ambient_density="kg m-3")
def density_current_speed(
    depth: ArrayLike, cold_density: ArrayLike, ambient_density: ArrayLike, *, froude: float = _FROUDE
) -> Array:
    r"""The speed at which a layer of cold air spreads into the air around it.

    Parameters
    ----------
    depth : array_like
        Depth :math:`H` of the cold air (m).
    cold_density, ambient_density : array_like
        Mean densities over that depth (kg/m3).
    froude : float, optional
        Froude number :math:`k`. The default is that with which Roux et al. matched their squall line's speed.

    Returns
    -------
    numpy.ndarray
        Speed (m/s) relative to the ambient air; zero if the cold air is no denser. Arguments broadcast, and NaN gives
        NaN.

    Notes
    -----
    Roux et al. (1984), section 3:

    .. math:: c = k \sqrt{g H \, (\rho_c - \rho_a) / \rho_a}

    Examples
    --------
    >>> from gustfront.diagnostics import density_current_speed
    >>> print(f"{density_current_speed(2000.0, 1.12, 1.10):.1f} m/s")
    16.1 m/s
    """
    check_number("froude", froude, 0.01, 10)
    deep, cold, ambient = broadcast(depth=depth, cold_density=cold_density, ambient_density=ambient_density)
    check_range("air_density", cold, "cold_density")
    check_range("air_density", ambient, "ambient_density")
    if (deep < 0).any():
        raise InputError(f"depth cannot be negative, and is {np.nanmin(deep):g} m")
    return np.asarray(froude * np.sqrt(GRAVITY * deep * np.maximum(cold / ambient - 1, 0)))[()]


def _depth(z: Array, excess: Array) -> float:
    """The height at which ``excess`` first falls to zero: NaN if that is not seen."""
    top = int(np.argmin(excess > 0))
    if not excess[top] <= 0:
        return np.nan
    return float(np.interp(0, excess[[top, top - 1]], z[[top, top - 1]])) if top else 0.0


def _layer_mean(z: Array, values: Array, depth: float) -> float:
    """The mean from the ground to ``depth``. The lowest level's value holds below it."""
    if not depth > 0:
        return float(values[0]) if depth == 0 else np.nan
    heights = np.array([0, *z[(z > 0) & (z < depth)], depth])
    layer = np.interp(heights, z, values)
    return float(np.average(layer[1:] + layer[:-1], weights=np.diff(heights)) / 2)


@with_units(ambient_x="m", threshold=DELTA_K)
def cold_pool(
    fields: xr.Dataset,
    *,
    ambient_x: float | None = None,
    depth: float | None = None,
    threshold: float = 1.0,
    froude: float = _FROUDE,
) -> xr.Dataset:
    """The depth, density and density-current speed of the cold air in each column of a section.

    Parameters
    ----------
    fields : xarray.Dataset
        ``pressure`` (Pa), ``temperature`` (K) and perhaps ``qv`` (kg/kg), on ``z`` and ``x`` (m).
    ambient_x : float, optional
        Columns are compared with the one nearest this x (m). By default, the end that is warmer at the lowest level.
    depth : float, optional
        A fixed depth (m) for the cold air, in place of ``threshold``.
    threshold : float, optional
        The cold air ends where its deficit of virtual potential temperature falls to this (K). A column in which it
        does not is NaN.
    froude : float, optional
        Froude number, as in :func:`density_current_speed`.

    Returns
    -------
    xarray.Dataset
        ``depth`` (m), ``cold_density`` and ``ambient_density`` (kg/m3) and ``speed`` (m/s) on ``x``;
        ``theta_v_deficit`` (K) on (z, x); and the ``ambient_x`` and ``froude`` that were used. The weight of
        hydrometeors is left out.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import cold_pool
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> air = weisman_klemp_profile([0, 1000, 2000]).expand_dims(x=[0.0, 20e3])
    >>> chill = xr.DataArray([[6.0, 3.0, 0.0], [0.0, 0.0, 0.0]], dims=("x", "z"))
    >>> pool = cold_pool(air.assign(temperature=air.temperature - chill)).sel(x=0)
    >>> print(f"{pool.depth:.0f} m deep, {pool.speed:.1f} m/s")
    1680 m deep, 12.1 m/s
    """
    check_number("threshold (K)", threshold, 0, 50)
    moist = isinstance(fields, xr.Dataset) and "qv" in fields
    air = vertical_section(fields, ("pressure", "temperature", *["qv"] * moist), "density currents")
    z, pressure, temperature = air["z"].values, air["pressure"].values, air["temperature"].values
    qv = air["qv"].values if moist else np.zeros_like(pressure)
    theta_v = potential_temperature(pressure, temperature) * virtual_temperature(temperature, qv) / temperature
    if ambient_x is not None:
        check_number("ambient_x (m)", ambient_x, -np.inf, np.inf)
        check_inside(air, "x", "ambient_x", ambient_x)
        column = int(abs(air["x"].values - ambient_x).argmin())
    else:
        column = 0 if theta_v[0, 0] > theta_v[0, -1] or np.isnan(theta_v[0, -1]) else -1
    if np.isnan(theta_v[0, column]):
        raise InputError("the ambient column has no data at the lowest level; choose another with ambient_x")
    deficit = theta_v[:, [column]] - theta_v
    if depth is None:
        depths = np.array([_depth(z, profile - threshold) for profile in deficit.T])
    else:
        check_number("depth (m)", depth, 1, z[-1])
        depths = np.full(deficit.shape[1], float(depth))
    outside = air_density(pressure[:, column], temperature[:, column], qv[:, column])
    inside = outside * theta_v[:, column] / theta_v.T
    cold = np.array([_layer_mean(z, profile, top) for profile, top in zip(inside, depths, strict=True)])
    ambient = np.array([_layer_mean(z, outside, top) for top in depths])
    speed = density_current_speed(depths, cold, ambient, froude=froude)
    along = {"depth": depths, "cold_density": cold, "ambient_density": ambient, "speed": speed}
    found = xr.Dataset({name: ("x", values) for name, values in along.items()}, air.coords)
    found = found.assign(theta_v_deficit=(("z", "x"), deficit), ambient_x=air["x"].values[column], froude=froude)
    return describe(found, _MEANINGS)
