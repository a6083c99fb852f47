"""Analytic environments: a constant lapse rate, and that of Weisman and Klemp (1982)."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront import thermodynamics as thermo
from gustfront._core.extension import constant, core
from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice
from gustfront._units.signatures import with_units
from gustfront.constants import CP_DRY, GRAVITY
from gustfront.errors import InputError
from gustfront.sounding.dataset import checked_heights
from gustfront.sounding.hydrostatic import bounded, pressures
from gustfront.sounding.levels import environment
from gustfront.sounding.reports import MAX_VAPOUR_FRACTION, SURFACE_PRESSURE_RANGE

_STEP_M = constant("hydrostatic_step")  # of the hydrostatic integration, whatever the model's levels
_HIGHEST_M = 50e3
_WK_EXPONENT = 1.25  # Weisman and Klemp (1982), equations 1 and 2
_WK_TROPOPAUSE_HUMIDITY = 0.25


@with_units(surface_pressure="Pa", surface_temperature="K", lapse_rate="K m-1", minimum_temperature="K")
def linear_profile(
    z: ArrayLike,
    *,
    surface_pressure: float,
    surface_temperature: float,
    lapse_rate: float,
    relative_humidity: float,
    minimum_temperature: float = 180.0,
) -> xr.Dataset:
    r"""Calm, hydrostatic air of constant lapse rate and relative humidity.

    Parameters
    ----------
    z : array_like
        Heights (m above ground, increasing).
    surface_pressure : float
        Pressure at the ground (Pa).
    surface_temperature : float
        Temperature at the ground (K).
    lapse_rate : float
        Fall of temperature with height, Γ (K/m).
    relative_humidity : float
        Vapour pressure over its saturation value, from 0 to 1.
    minimum_temperature : float, optional
        The air is isothermal above where it cools to this (K).

    Returns
    -------
    xarray.Dataset
        The variables of :func:`on_levels`.

    Notes
    -----
    .. math:: T = \max(T_0 - \Gamma z, \, T_\mathrm{min}), \qquad \frac{d \ln p}{dz} = -\frac{g}{R_d T_v}

    Examples
    --------
    >>> from gustfront.sounding import linear_profile
    >>> air = linear_profile(
    ...     [0, 3000], surface_pressure=1000e2, surface_temperature=300.0, lapse_rate=0.008, relative_humidity=0.5
    ... )
    >>> air.temperature.values, air.pressure.values.round(-2)
    (array([300., 276.]), array([100000.,  70100.]))
    """
    _check("surface_temperature", surface_temperature, 200.0, 340.0, "K")
    _check("lapse_rate", lapse_rate, -0.05, 0.05, "K/m")
    _check("relative_humidity", relative_humidity, 0.0, 1.0, "(a fraction)")
    _check("minimum_temperature", minimum_temperature, 150.0, surface_temperature, "K")
    z = checked_heights(z)
    _check_extent(z, surface_pressure)
    pressure, temperature, qv = core.api_downdraft_setup.linear_air(
        z, surface_pressure, surface_temperature, lapse_rate, relative_humidity, minimum_temperature
    )
    return _completed("linear profile", z, pressure, temperature, qv, (np.zeros_like(z), np.zeros_like(z)))


@with_units(
    surface_pressure="Pa",
    surface_theta="K",
    max_qv="kg kg-1",
    shear="s-1",
    shear_depth="m",
    tropopause_height="m",
    tropopause_theta="K",
    tropopause_temperature="K",
)
def weisman_klemp_profile(
    z: ArrayLike,
    *,
    surface_pressure: float = 1e5,
    surface_theta: float = 300.0,
    max_qv: float = 0.014,
    shear: float = 0.0,
    shear_depth: float = 2500.0,
    hodograph: Literal["straight", "quarter_circle"] = "straight",
    tropopause_height: float = 12000.0,
    tropopause_theta: float = 343.0,
    tropopause_temperature: float = 213.0,
) -> xr.Dataset:
    r"""The storm environment of Weisman and Klemp (1982).

    Parameters
    ----------
    z : array_like
        Heights (m above ground, increasing).
    surface_pressure : float, optional
        Pressure at the ground (Pa).
    surface_theta : float, optional
        Potential temperature at the ground, :math:`\theta_0` (K).
    max_qv : float, optional
        Cap on the vapour mixing ratio, which makes the mixed layer (kg/kg).
    shear : float, optional
        The size of the wind's change with height (1/s).
    shear_depth : float, optional
        Depth of the shear layer (m).
    hodograph : {'straight', 'quarter_circle'}, optional
        A straight one lies along x, and is calm above the shear layer, as in Morrison et al. (2009). The other is calm
        at the ground, and its shear turns from y to x in the lowest third of the layer, as for a supercell.
    tropopause_height : float, optional
        Height of the tropopause, :math:`z_t` (m).
    tropopause_theta : float, optional
        Potential temperature there, :math:`\theta_t` (K).
    tropopause_temperature : float, optional
        Temperature :math:`T_t` (K) that sets the stability of the isothermal stratosphere.

    Returns
    -------
    xarray.Dataset
        The variables of :func:`on_levels`.

    Notes
    -----
    Their eqs. 1 and 2 give potential temperature and relative humidity up to the tropopause:

    .. math:: \theta = \theta_0 + (\theta_t - \theta_0) (z / z_t)^{5/4}, \qquad H = 1 - \tfrac{3}{4} (z / z_t)^{5/4}

    Above it :math:`\theta = \theta_t \exp[g (z - z_t) / (c_p T_t)]` and :math:`H = 0.25`. Pressure is hydrostatic.

    Examples
    --------
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> air = weisman_klemp_profile([0, 2500, 12000], shear=0.004)
    >>> air.theta.values.round(1), air.u.values
    (array([300. , 306.1, 343. ]), array([-10.,   0.,   0.]))
    """
    _check("surface_theta", surface_theta, 200.0, 350.0, "K")
    _check("max_qv", max_qv, 0.0, 0.05, "kg/kg")
    _check("shear", shear, -0.1, 0.1, "1/s")
    _check("shear_depth", shear_depth, 0.0, _HIGHEST_M, "m")
    check_choice("hodograph", hodograph, ("straight", "quarter_circle"))
    _check("tropopause_height", tropopause_height, 1000.0, 25000.0, "m")
    _check("tropopause_theta", tropopause_theta, surface_theta, 500.0, "K")
    _check("tropopause_temperature", tropopause_temperature, 150.0, 300.0, "K")

    def state(height: Array, pressure: Array) -> tuple[Array, Array]:
        shape = np.minimum(height / tropopause_height, 1.0) ** _WK_EXPONENT
        above = np.maximum(height - tropopause_height, 0.0)
        theta = surface_theta + (tropopause_theta - surface_theta) * shape
        theta = theta * np.exp(GRAVITY * above / (CP_DRY * tropopause_temperature))
        temperature = theta * thermo.exner(pressure)
        humidity = 1.0 - (1.0 - _WK_TROPOPAUSE_HUMIDITY) * shape
        vapour = humidity * thermo.saturation_vapour_pressure(bounded(temperature))
        return temperature, np.minimum(thermo.mixing_ratio(pressure, vapour), max_qv)

    z = checked_heights(z)
    if hodograph == "quarter_circle" and shear_depth:
        wind = _quarter_circle(z, shear, shear_depth)
    else:
        wind = (shear * np.minimum(z - shear_depth, 0.0), np.zeros_like(z))
    return _balanced("Weisman-Klemp", z, surface_pressure, state, wind)


def _quarter_circle(z: Array, shear: float, depth: float) -> tuple[Array, Array]:
    """u and v (m/s) of a hodograph whose shear (1/s) has one size up to ``depth`` (m)."""
    turning_depth = depth / 3
    radius = shear * turning_depth / (np.pi / 2)
    angle = np.pi / 2 * np.minimum(z / turning_depth, 1.0)
    straight = shear * (np.clip(z, turning_depth, depth) - turning_depth)
    return radius * (1 - np.cos(angle)) + straight, radius * np.sin(angle)


def _check(name: str, value: object, low: float, high: float, unit: str) -> None:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} is {value!r}; give a number from {low:g} to {high:g} {unit}")


def _check_extent(z: Array, surface_pressure: float) -> None:
    _check("surface_pressure", surface_pressure, *SURFACE_PRESSURE_RANGE, "Pa")
    _check("the top of z", float(z[-1]), 0.0, _HIGHEST_M, "m")


def _balanced(
    name: str,
    z: Array,
    surface_pressure: float,
    state: Callable[[Array, Array], tuple[Array, Array]],
    wind: tuple[Array, Array],
) -> xr.Dataset:
    """Balance a profile whose ``state`` maps height and pressure to temperature and qv."""
    _check_extent(z, surface_pressure)
    source = f"{name} profile"
    fine = np.union1d(np.arange(0.0, z[-1], _STEP_M), z)
    pressure = pressures(fine, surface_pressure, partial(state, fine), source)
    pressure = pressure[np.searchsorted(fine, z)]
    return _completed(source, z, pressure, *state(z, pressure), wind)


def _completed(
    source: str, z: Array, pressure: Array, temperature: Array, qv: Array, wind: tuple[Array, Array]
) -> xr.Dataset:
    """The profile as a Dataset, unless no air could be like that."""
    if (impossible := temperature != bounded(temperature)).any():
        raise InputError(
            f"{source}: the air at {z[impossible][0]:.0f} m would have a temperature of "
            f"{temperature[impossible][0]:.0f} K; change the profile or lower the top"
        )
    steam = thermo.vapour_pressure(pressure, qv) > MAX_VAPOUR_FRACTION * pressure
    if np.any(steam):
        raise InputError(
            f"{source}: vapour makes up over {MAX_VAPOUR_FRACTION:.0%} of the air at "
            f"{z[np.argmax(steam)]:.0f} m; make the air cooler or drier, or lower the top"
        )
    return environment(
        z,
        pressure=pressure,
        temperature=temperature,
        qv=qv,
        wind=wind,
        attrs={"source": source, "format": "analytic", "cleaning": ""},
    )
