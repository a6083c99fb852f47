"""Single raindrops and melting stones, computed by the Fortran of the downdraft model.

Units are SI: diameters in m, pressure in Pa, temperature in K, mixing ratios in kg/kg. Arguments broadcast.
Equation numbers are those of Askelson (2002).
"""

from typing import NamedTuple

from numpy.typing import ArrayLike

from gustfront._core.extension import core
from gustfront._core.formulae import Array, evaluate, evaluate_several
from gustfront._units.signatures import pointwise

_FORMULAE = core.api_particles


@pointwise("m s-1", air_density="kg m-3")
def rain_fall_speed(diameter: ArrayLike, air_density: ArrayLike) -> Array:
    r"""Terminal speed of a raindrop.

    Parameters
    ----------
    diameter : array_like
        Diameter of the sphere of equal volume (m).
    air_density : array_like
        Density of the air (kg/m3).

    Returns
    -------
    numpy.ndarray
        Speed (m/s), positive downward. It is zero below 0.11 mm, where the fit turns negative.

    Notes
    -----
    Askelson (2002) eqs. 3.19 and 3.20, after Atlas et al. (1973), in SI units:

    .. math:: v = (9.65 - 10.3 \, e^{-600 D}) \, (1.2 / \rho)^{0.45}

    Examples
    --------
    >>> from gustfront.microphysics import rain_fall_speed
    >>> rain_fall_speed([1e-3, 2e-3, 5e-3], 1.2).round(1)
    array([4. , 6.5, 9.1])
    """
    return evaluate(_FORMULAE.rain_fall_speed, diameter=diameter, air_density=air_density)


@pointwise("m s-1", air_density="kg m-3")
def ice_fall_speed(diameter: ArrayLike, air_density: ArrayLike) -> Array:
    r"""Terminal speed of graupel or hail.

    Parameters
    ----------
    diameter : array_like
        Diameter (m).
    air_density : array_like
        Density of the air (kg/m3).

    Returns
    -------
    numpy.ndarray
        Speed (m/s), positive downward.

    Notes
    -----
    Askelson (2002) eqs. 3.25 and 3.26, in SI units. From 23 mm up the second term is the lesser: a sphere of density
    :math:`\rho_i` = 870 kg/m3 and drag coefficient :math:`C_D` = 0.6, in air of :math:`\rho_0` = 0.993 kg/m3.

    .. math::

       v = \min\left[11.6 \, (100 D)^{0.71}, \sqrt{\frac{4 \rho_i g D}{3 C_D \rho_0}}\right] (\rho_0 / \rho)^{0.42}

    Examples
    --------
    >>> from gustfront.microphysics import ice_fall_speed
    >>> ice_fall_speed([5e-3, 10e-3, 40e-3], 0.993).round(1)
    array([ 7.1, 11.6, 27.6])
    """
    return evaluate(_FORMULAE.ice_fall_speed, diameter=diameter, air_density=air_density)


@pointwise("kg")
def particle_mass(diameter: ArrayLike, ice_fraction: ArrayLike = 0.0) -> Array:
    r"""Mass of a sphere of water around a core of ice.

    Parameters
    ----------
    diameter : array_like
        Outer diameter (m).
    ice_fraction : array_like, optional
        The core's share of the mass, from 0 (a raindrop) to 1.

    Returns
    -------
    numpy.ndarray
        Mass (kg).

    Notes
    -----
    The volumes add, with densities :math:`\rho_w` = 1000 and :math:`\rho_i` = 870 kg/m3:

    .. math:: m = \frac{\pi}{6} \, \frac{\rho_w D^3}{1 + f \, (\rho_w / \rho_i - 1)}

    Examples
    --------
    >>> from gustfront.microphysics import particle_mass
    >>> print(f"{1e3 * particle_mass(0.01, ice_fraction=1.0):.3f} g")
    0.456 g
    """
    return evaluate(_FORMULAE.particle_mass, diameter=diameter, ice_fraction=ice_fraction)


@pointwise("1")
def initial_ice_fraction(diameter: ArrayLike) -> Array:
    r"""The share of a melting stone's mass that is ice when it enters the model.

    Parameters
    ----------
    diameter : array_like
        Outer diameter (m).

    Returns
    -------
    numpy.ndarray
        The share, from 0 to 1. It is 0.7 below 1 mm.

    Notes
    -----
    Askelson (2002) eq. 3.66. The core is 0.1 mm narrower than the stone:

    .. math:: f = \frac{\rho_i s}{\rho_i s + \rho_w (1 - s)}, \qquad s = (1 - 0.1\,\mathrm{mm} / D)^3

    Examples
    --------
    >>> from gustfront.microphysics import initial_ice_fraction
    >>> initial_ice_fraction([0.5e-3, 2e-3, 8e-3]).round(2)
    array([0.7 , 0.84, 0.96])
    """
    return evaluate(_FORMULAE.initial_ice_fraction, diameter=diameter)


@pointwise("kg", ice_mass="kg")
def retained_water(ice_mass: ArrayLike) -> Array:
    r"""The most water that a melting core holds before it sheds.

    Parameters
    ----------
    ice_mass : array_like
        Mass of the core (kg).

    Returns
    -------
    numpy.ndarray
        Mass of the water (kg).

    Notes
    -----
    Rasmussen and Heymsfield (1987):

    .. math:: m_w = 0.268\,\mathrm{g} + 0.1389 \, m_i

    Examples
    --------
    >>> from gustfront.microphysics import retained_water
    >>> print(f"{1e3 * retained_water(1e-3):.3f} g")
    0.407 g
    """
    return evaluate(_FORMULAE.retained_water, ice_mass=ice_mass)


@pointwise("kg s-1")
def evaporation_rate(diameter: ArrayLike, pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike) -> Array:
    r"""The mass that one raindrop loses as it falls at its terminal speed.

    Parameters
    ----------
    diameter : array_like
        Diameter (m).
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature of the air (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    numpy.ndarray
        Loss of mass (kg/s); negative in supersaturated air.

    See Also
    --------
    gustfront.microphysics.bulk.process_rates : The evaporation of a whole distribution of drops, in a bulk scheme.

    Notes
    -----
    Askelson (2002) eqs. 3.27 to 3.29. Vapour of diffusivity :math:`D_v` flows from the drop's surface, which is
    saturated at the wet-bulb temperature, to air of vapour density :math:`\rho_v`:

    .. math:: -\frac{dm}{dt} = 2 \pi D \, D_v f_v \, [\rho_{vs}(T_w) - \rho_v]

    The ventilation :math:`f_v` (Beard and Pruppacher 1971) is :math:`1 + 0.108 X^2` up to :math:`X = 1.4` and
    :math:`0.78 + 0.308 X` above, where :math:`X = Sc^{1/3} Re^{1/2}`. The code is ``drop_growth_rate`` in
    ``fortran/bin/gf_bin_particles.f90``.

    Examples
    --------
    >>> from gustfront.microphysics import evaporation_rate, particle_mass
    >>> loss = evaporation_rate(1e-3, 900e2, 293.15, 0.008)
    >>> print(f"{loss:.1e} kg/s, or {loss / particle_mass(1e-3):.1%} of the drop each second")
    2.6e-09 kg/s, or 0.5% of the drop each second
    """
    return evaluate(_FORMULAE.evaporation_rate, diameter=diameter, pressure=pressure, temperature=temperature, qv=qv)


class MeltingRates(NamedTuple):
    """What happens to one stone in a second: see :func:`melting_rates`."""

    melting: Array  #: ice that turns to water (kg/s): eq. 3.39
    condensation: Array  #: vapour that it takes up (kg/s; negative when it evaporates): eq. 3.32
    conduction: Array  #: heat that it takes from the air (W): eq. 3.37


@pointwise(("kg s-1", "kg s-1", "W"))
def melting_rates(
    diameter: ArrayLike, ice_fraction: ArrayLike, pressure: ArrayLike, temperature: ArrayLike, qv: ArrayLike
) -> MeltingRates:
    r"""The heat balance of a water-coated stone that falls at its terminal speed.

    Parameters
    ----------
    diameter : array_like
        Outer diameter (m).
    ice_fraction : array_like
        The core's share of the mass, from 0 to 1.
    pressure : array_like
        Pressure (Pa).
    temperature : array_like
        Temperature of the air (K).
    qv : array_like
        Vapour mixing ratio (kg/kg).

    Returns
    -------
    MeltingRates
        ``melting`` of its ice (kg/s), ``condensation`` on it (kg/s; negative when it evaporates), and ``conduction`` of
        heat to it from the air (W).

    Notes
    -----
    Askelson (2002) eqs. 3.32, 3.37 and 3.39. The heat :math:`Q` and the latent heat of the condensation :math:`C` go
    into the melting :math:`M`:

    .. math:: C = 2 \pi D \, D_v f_v \, [\rho_v - \rho_{vs}(T_s)], \qquad Q = 2 \pi D \, k_a f_h \, (T - T_s)

    .. math:: L_f M = Q + L_v C

    The ventilations :math:`f_v`, :math:`f_h` and the surface temperature :math:`T_s` follow the regimes of Rasmussen
    and Heymsfield (1987). The surface is at 0 °C, except at Reynolds numbers of 3000 to 6000, where heat crosses the
    coat by conduction. Above 6000 the core is bare.

    Examples
    --------
    >>> from gustfront.microphysics import melting_rates
    >>> rates = melting_rates(5e-3, 0.9, 800e2, 283.15, 0.008)
    >>> print(f"{1e6 * rates.melting:.2f} mg/s melt, with {rates.conduction:.2f} W from the air")
    0.55 mg/s melt, with 0.10 W from the air
    """
    air = {"pressure": pressure, "temperature": temperature, "qv": qv}
    return MeltingRates(
        *evaluate_several(_FORMULAE.melting_rates, 3, diameter=diameter, ice_fraction=ice_fraction, **air)
    )
