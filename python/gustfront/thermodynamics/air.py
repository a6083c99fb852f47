"""Moist air: its density, its potential temperatures, and what evaporation and condensation make of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.extension import core
from gustfront._core.formulae import Array, evaluate, evaluate_several
from gustfront._units.signatures import BY_NAME, pointwise

_FORMULAE = core.api_thermodynamics


@pointwise("K")
def virtual_temperature(temperature: ArrayLike, qv: ArrayLike) -> Array:
    r"""The temperature at which dry air would have the moist air's density.

    Parameters
    ----------
    temperature : array_like
        Temperature (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        Virtual temperature (K). The weight of condensate is not in it.

    Notes
    -----
    From the gas laws of dry air and vapour, with :math:`\epsilon = R_d / R_v`:

    .. math:: T_v = T \, \frac{1 + q_v / \epsilon}{1 + q_v}

    Examples
    --------
    >>> from gustfront.thermodynamics import virtual_temperature
    >>> print(f"{virtual_temperature(300.0, 0.015):.1f} K")
    302.7 K
    """
    return evaluate(_FORMULAE.virtual_temperature, temperature=temperature, qv=qv)


@pointwise("kg kg-1", virtual_temperature="K")
def mixing_ratio_from_virtual_temperature(temperature: ArrayLike, virtual_temperature: ArrayLike) -> Array:
    r"""The vapour that accounts for a virtual temperature.

    Parameters
    ----------
    temperature : array_like
        Temperature (K).
    virtual_temperature : array_like
        Virtual temperature (K).

    Returns
    -------
    numpy.ndarray
        Vapour mixing ratio (kg/kg).

    Notes
    -----
    Askelson (2002) eq. 3.50, the inverse of :func:`virtual_temperature`:

    .. math:: q_v = \frac{T_v / T - 1}{1 / \epsilon - T_v / T}

    Examples
    --------
    >>> from gustfront.thermodynamics import mixing_ratio_from_virtual_temperature
    >>> print(f"{mixing_ratio_from_virtual_temperature(300.0, 302.7):.3f} kg/kg")
    0.015 kg/kg
    """
    return evaluate(
        _FORMULAE.mixing_ratio_from_virtual_temperature,
        temperature=temperature,
        virtual_temperature=virtual_temperature,
    )


@pointwise("kg m-3")
def air_density(pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike) -> Array:
    r"""Density of dry air and vapour together.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        Density (kg/m3).

    Notes
    -----
    The gas law, with the :func:`virtual_temperature`:

    .. math:: \rho = \frac{p}{R_d T_v}

    Examples
    --------
    >>> from gustfront.thermodynamics import air_density
    >>> print(f"{air_density(1000e2, 300.0, 0.015):.3f} kg/m3")
    1.151 kg/m3
    """
    return evaluate(_FORMULAE.air_density, pressure=pressure, temperature=temperature, qv=qv)


@pointwise("kg m-3")
def dry_air_density(pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike) -> Array:
    r"""Mass of the dry air alone in a volume of moist air: what turns a mixing ratio into a content.

    Parameters
    ----------
    pressure : array_like
        Total pressure (Pa).
    temperature : array_like
        Temperature (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        Density (kg/m3).

    Notes
    -----
    With :math:`\rho` from :func:`air_density`:

    .. math:: \rho_d = \frac{\rho}{1 + q_v}

    Examples
    --------
    >>> from gustfront.thermodynamics import dry_air_density
    >>> print(f"{dry_air_density(1000e2, 300.0, 0.015):.3f} kg/m3")
    1.134 kg/m3
    """
    return air_density(pressure, temperature, qv) / np.add(1, qv)


@pointwise("1")
def exner(pressure: ArrayLike) -> Array:
    r"""The Exner function: temperature over potential temperature.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa).

    Returns
    -------
    numpy.ndarray
        The Exner function (dimensionless).

    Notes
    -----
    With :math:`p_0` = 1000 hPa, :math:`R_d` = 287.04 and :math:`c_p` = 1005.7 J/kg/K:

    .. math:: \Pi = (p / p_0)^{R_d / c_p}

    Examples
    --------
    >>> from gustfront.thermodynamics import exner
    >>> print(f"{exner(500e2):.4f}")
    0.8205
    """
    return evaluate(_FORMULAE.exner, pressure=pressure)


@pointwise("Pa")
def pressure_from_exner(exner: ArrayLike) -> Array:
    r"""The pressure at which the Exner function has a value.

    Parameters
    ----------
    exner : array_like
        The Exner function (dimensionless).

    Returns
    -------
    numpy.ndarray
        Pressure (Pa).

    Notes
    -----
    The inverse of :func:`exner`:

    .. math:: p = p_0 \, \Pi^{c_p / R_d}

    Examples
    --------
    >>> from gustfront.thermodynamics import pressure_from_exner
    >>> print(f"{pressure_from_exner(0.9):.0f} Pa")
    69132 Pa
    """
    return evaluate(_FORMULAE.pressure_from_exner, exner=exner)


@pointwise("K")
def potential_temperature(pressure: ArrayLike, temperature: ArrayLike) -> Array:
    r"""The temperature that dry air would have if it were brought adiabatically to 1000 hPa.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature (K).

    Returns
    -------
    numpy.ndarray
        Potential temperature (K).

    Notes
    -----
    Poisson's equation, with the constants of :func:`exner`:

    .. math:: \theta = T \, (p_0 / p)^{R_d / c_p}

    Examples
    --------
    >>> from gustfront.thermodynamics import potential_temperature
    >>> print(f"{potential_temperature(700e2, 280.0):.1f} K")
    310.0 K
    """
    return evaluate(_FORMULAE.potential_temperature, pressure=pressure, temperature=temperature)


@pointwise("K")
def equivalent_potential_temperature(pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike) -> Array:
    r"""Pseudo-equivalent potential temperature, θe.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        θe (K).

    Notes
    -----
    Bolton (1980) eq. 43, with the temperature at the condensation level from his eq. 21:

    .. math::

       \theta_e = T \left(\frac{p_0}{p}\right)^{0.2854 (1 - 0.28 q_v)} \exp[(3376 / T_L - 2.54) \, q_v (1 + 0.81 q_v)]

    .. math:: T_L = 55 + \frac{2840}{3.5 \ln T - \ln(e / \mathrm{hPa}) - 4.805}

    MetPy uses his eq. 39, which differs by a few tenths of a kelvin in warm, moist air.

    Examples
    --------
    >>> from gustfront.thermodynamics import equivalent_potential_temperature
    >>> print(f"{equivalent_potential_temperature(1000e2, 300.0, 0.015):.1f} K")
    344.1 K
    """
    return evaluate(_FORMULAE.equivalent_potential_temperature, pressure=pressure, temperature=temperature, qv=qv)


@pointwise("K")
def wet_bulb_temperature(pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike) -> Array:
    r"""The temperature to which evaporation can cool air at constant pressure.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        Thermodynamic (isobaric) wet-bulb temperature (K).

    Notes
    -----
    The root, by Newton's method, of the balance of sensible and latent heat:

    .. math:: (c_p + q_v c_{pv}) (T - T_w) = L_v(T_w) \, [q_s(p, T_w) - q_v]

    Examples
    --------
    >>> from gustfront.thermodynamics import wet_bulb_temperature
    >>> print(f"{wet_bulb_temperature(1000e2, 300.0, 0.010):.1f} K")
    291.6 K
    """
    return evaluate(_FORMULAE.wet_bulb_temperature, pressure=pressure, temperature=temperature, qv=qv)


class AdjustedAir(NamedTuple):
    """The air after :func:`saturation_adjustment`.

    Parameters
    ----------
    temperature : numpy.ndarray
        Temperature (K).
    qv, qc : numpy.ndarray
        Mixing ratios of vapour and cloud water (kg/kg).

    Examples
    --------
    >>> from gustfront.thermodynamics import saturation_adjustment
    >>> temperature, qv, qc = saturation_adjustment(900e2, 290.0, 0.005, 0.001)
    >>> print(f"{temperature:.1f} K, {qv:.3f} and {qc:.3f} kg/kg")
    287.6 K, 0.006 and 0.000 kg/kg
    """

    temperature: Array
    qv: Array
    qc: Array


@pointwise(BY_NAME)
def saturation_adjustment(pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike, qc: ArrayLike) -> AdjustedAir:
    r"""Condense vapour or evaporate cloud until the air is just saturated or the cloud is gone.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa), which stays constant.
    temperature : array_like
        Temperature (K).
    qv, qc : array_like
        Mixing ratios of vapour and cloud water (kg/kg).

    Returns
    -------
    AdjustedAir
        The new ``temperature`` (K), ``qv`` and ``qc`` (kg/kg).

    Notes
    -----
    The step of Soong and Ogura (1973), iterated. The mass :math:`\delta \ge -q_c` that condenses solves

    .. math:: q_v - \delta = q_s(p, \, T + L_v(T) \, \delta / c_p)

    Examples
    --------
    >>> from gustfront.thermodynamics import saturation_adjustment
    >>> air = saturation_adjustment(900e2, 290.0, qv=0.016, qc=0.0)
    >>> print(f"{air.temperature:.1f} K, {1e3 * air.qc:.2f} g/kg of cloud")
    291.8 K, 0.75 g/kg of cloud
    """
    return AdjustedAir(
        *evaluate_several(_FORMULAE.saturation_adjustment, 3, pressure=pressure, temperature=temperature, qv=qv, qc=qc)
    )
