"""Water vapour: its pressure, its mixing ratio, saturation and latent heat."""

from numpy.typing import ArrayLike

from gustfront._core.extension import core
from gustfront._core.formulae import Array, evaluate
from gustfront._units.signatures import pointwise

_FORMULAE = core.api_thermodynamics


@pointwise("Pa")
def saturation_vapour_pressure(temperature: ArrayLike) -> Array:
    r"""Saturation vapour pressure over plane water.

    Parameters
    ----------
    temperature : array_like
        Temperature (K).

    Returns
    -------
    numpy.ndarray
        Vapour pressure (Pa).

    Notes
    -----
    Emanuel (1994) eq. 4.4.13. Below 0 °C it is that over supercooled water.

    .. math:: \ln(e_s / \mathrm{hPa}) = 53.67957 - 6743.769 / T - 4.8451 \ln T

    Examples
    --------
    >>> from gustfront.thermodynamics import saturation_vapour_pressure
    >>> print(f"{saturation_vapour_pressure(293.15):.0f} Pa")
    2337 Pa
    """
    return evaluate(_FORMULAE.saturation_vapour_pressure, temperature=temperature)


@pointwise("Pa")
def ice_saturation_vapour_pressure(temperature: ArrayLike) -> Array:
    r"""Saturation vapour pressure over plane ice.

    Parameters
    ----------
    temperature : array_like
        Temperature (K).

    Returns
    -------
    numpy.ndarray
        Vapour pressure (Pa).

    Notes
    -----
    After Emanuel (1994):

    .. math:: \ln(e_i / \mathrm{hPa}) = 23.33086 - 6111.72784 / T + 0.15215 \ln T

    Examples
    --------
    >>> from gustfront.thermodynamics import ice_saturation_vapour_pressure
    >>> print(f"{ice_saturation_vapour_pressure(253.15):.0f} Pa")
    103 Pa
    """
    return evaluate(_FORMULAE.ice_saturation_vapour_pressure, temperature=temperature)


@pointwise("K", vapour_pressure="Pa")
def dewpoint(vapour_pressure: ArrayLike) -> Array:
    """The temperature at which a vapour pressure saturates the air over water.

    Parameters
    ----------
    vapour_pressure : array_like
        Partial pressure of water vapour (Pa).

    Returns
    -------
    numpy.ndarray
        Dewpoint (K).

    Notes
    -----
    Solves :math:`e_s(T_d) = e` by Newton's method, so it is the exact inverse of :func:`saturation_vapour_pressure`.

    Examples
    --------
    >>> from gustfront.thermodynamics import dewpoint
    >>> print(f"{dewpoint(2000.0):.1f} K")
    290.7 K
    """
    return evaluate(_FORMULAE.dewpoint, vapour_pressure=vapour_pressure)


@pointwise("J kg-1")
def latent_heat(temperature: ArrayLike) -> Array:
    r"""Latent heat of vaporisation.

    Parameters
    ----------
    temperature : array_like
        Temperature (K).

    Returns
    -------
    numpy.ndarray
        Latent heat (J/kg).

    Notes
    -----
    Kirchhoff's law with the constant heat capacities of Emanuel (1994), 4190 J/kg/K for water and 1870 for vapour:

    .. math:: L_v = 2.501 \times 10^6 - (c_w - c_{pv}) (T - 273.15)

    Examples
    --------
    >>> from gustfront.thermodynamics import latent_heat
    >>> print(f"{latent_heat(293.15):.0f} J/kg")
    2454600 J/kg
    """
    return evaluate(_FORMULAE.latent_heat, temperature=temperature)


@pointwise("Pa")
def vapour_pressure(pressure: ArrayLike, qv: ArrayLike) -> Array:
    r"""Partial pressure of water vapour.

    Parameters
    ----------
    pressure : array_like
        Total pressure (Pa).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        Vapour pressure (Pa).

    Notes
    -----
    From the gas laws of dry air and vapour, with :math:`\epsilon = R_d / R_v = 0.622`:

    .. math:: e = \frac{p \, q_v}{\epsilon + q_v}

    Examples
    --------
    >>> from gustfront.thermodynamics import vapour_pressure
    >>> print(f"{vapour_pressure(1000e2, 0.010):.0f} Pa")
    1582 Pa
    """
    return evaluate(_FORMULAE.vapour_pressure, pressure=pressure, qv=qv)


@pointwise("kg kg-1", vapour_pressure="Pa")
def mixing_ratio(pressure: ArrayLike, vapour_pressure: ArrayLike) -> Array:
    r"""Mass of vapour for each mass of dry air.

    Parameters
    ----------
    pressure : array_like
        Total pressure (Pa).
    vapour_pressure : array_like
        Partial pressure of water vapour (Pa). It counts up to half of the total, which keeps the result finite in thin,
        hot air.

    Returns
    -------
    numpy.ndarray
        Vapour mixing ratio (kg/kg).

    Notes
    -----
    The inverse of :func:`vapour_pressure`:

    .. math:: q_v = \frac{\epsilon \, e}{p - e}

    Examples
    --------
    >>> from gustfront.thermodynamics import mixing_ratio
    >>> print(f"{mixing_ratio(1000e2, 2000.0):.4f} kg/kg")
    0.0127 kg/kg
    """
    return evaluate(_FORMULAE.mixing_ratio, pressure=pressure, vapour_pressure=vapour_pressure)


@pointwise("kg kg-1")
def saturation_mixing_ratio(pressure: ArrayLike, temperature: ArrayLike) -> Array:
    r"""Vapour mixing ratio of air that is saturated over water.

    Parameters
    ----------
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature (K).

    Returns
    -------
    numpy.ndarray
        Mixing ratio (kg/kg).

    Notes
    -----
    The :func:`mixing_ratio` of the :func:`saturation_vapour_pressure`:

    .. math:: q_s = \frac{\epsilon \, e_s(T)}{p - e_s(T)}

    Examples
    --------
    >>> from gustfront.thermodynamics import saturation_mixing_ratio
    >>> print(f"{saturation_mixing_ratio(1000e2, 293.15):.4f} kg/kg")
    0.0149 kg/kg
    """
    return evaluate(_FORMULAE.saturation_mixing_ratio, pressure=pressure, temperature=temperature)
