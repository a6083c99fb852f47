"""The rain and the ice that the gamma retrieval can find, and what each gives per unit of reflectivity."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gustfront._core.decibels import to_db
from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.constants import RHO_HAIL_CORE, RHO_WATER
from gustfront.microphysics.particles import rain_fall_speed
from gustfront.microphysics.spectra import RAIN_DIAMETERS_MM, number_density
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry.askelson import cheng_english_intercept
from gustfront.radar.scattering.lookup import Floats
from gustfront.radar.scattering.tmatrix import ice_limits, quadrature, rain_weights, stone_echo, stone_weights

LOG_RAIN_SLOPES = np.linspace(np.log(0.62), np.log(31), 64)  # ln of Λ in 1/mm, for a μ from -2 to 20
ICE_DBZ = np.linspace(-50, 80, 521)
MARSHALL_PALMER_INTERCEPT = 8000.0  # per m3 and mm
LARGEST_ICE_MM = 25.0  # unless told otherwise. Stones of up to 9 mm would need 10 g/m3 to give 65 dBZ.

_SEA_LEVEL_DENSITY = 1.2  # kg/m3, of the air for which rain rates are given
SPHERE_M3_PER_MM3 = np.pi / 6 * 1e-9
_HAIL_N0, _GRAUPEL_N0 = 40.0, 4000.0  # per m3 and mm: Lin et al. (1983), and Rutledge and Hobbs (1984)
_ICE_SLOPES_PER_MM = np.sinh(np.linspace(np.arcsinh(20), np.arcsinh(-0.5), 400))
_LEAST_RISE_DB, _LEAST_ZDR_RISE_DB = 0.05, 0.005  # of ZH and ZDR between slopes, so that tables can be inverted


class Rain(NamedTuple):
    """Constrained gamma rain at ``LOG_RAIN_SLOPES``. All but the first two are for a Zh of 1 mm6/m3."""

    zdr_db: Array
    backscatter_phase_deg: Array
    kdp: Array  # °/km
    n0: Array  # per m3 and mm^(1 + μ)
    normalised_intercept: Array  # Nw of Testud et al. (2001), per m3 and mm
    rate: Array  # mm/h
    water: Array  # kg/m3
    attenuation: Array  # dB/km, of ZH
    differential_attenuation: Array  # dB/km, of ZDR


class Ice(NamedTuple):
    """Exponential ice in an echo of ``ICE_DBZ``. All but the slope and the ZDRs are for a Zh of 1 mm6/m3."""

    slope: Array  # per mm
    zdr_db: Array
    soaked_zdr_db: Array  # if the stones held all the water that they can
    kdp: Array  # °/km
    n0: Array  # per m3 and mm
    water: Array  # kg/m3


def constrained_shape(slope_per_mm: Floats) -> Floats:
    """μ of gamma rain from its slope, by Λ = 1.935 + 0.735 μ + 0.0365 μ² (Brandes et al. 2003)."""
    return np.asarray((np.sqrt(0.735**2 + 4 * 0.0365 * (slope_per_mm - 1.935)) - 0.735) / (2 * 0.0365))


def _always_rising(values: Array, least_step: float) -> Array:
    """The values, raised where need be so that each exceeds the one before by ``least_step``."""
    rise = least_step * np.arange(values.size)
    return np.asarray(np.maximum.accumulate(values - rise) + rise)


def mean_fall_speed(slope_per_mm: Array) -> Array:
    """The mass-weighted fall speed (m/s) of exponential rain at sea level."""
    diameters, widths = quadrature(RAIN_DIAMETERS_MM)
    slopes = np.geomspace(0.05, 50, 400)
    mass = number_density(diameters, widths * diameters**3, slopes[:, None])
    mean_speed = mass @ rain_fall_speed(diameters / 1000, _SEA_LEVEL_DENSITY) / mass.sum(axis=1)
    return np.asarray(np.interp(slope_per_mm, slopes, mean_speed))


@lru_cache(maxsize=64)
def rain_family(band: Band, temperature: float) -> Rain:
    """The temperature (K) is the drops'."""
    slopes = np.exp(LOG_RAIN_SLOPES)[:, None]
    diameters, weights = rain_weights(band, temperature)
    number = number_density(diameters, 1.0, slopes) * diameters ** constrained_shape(slopes)  # D^μ exp(-Λ D)
    zh, zv, kdp, attenuation_h, attenuation_v, covariance_real, covariance_imaginary = (number @ weights).T
    # The moments Mn = ∫ Dⁿ N dD give Nw = 4⁴/6 M3⁵ / M4⁴ and the water, ρw π/6 M3. The rate is ρw π/6 ∫ V D³ N dD.
    cubes = quadrature(RAIN_DIAMETERS_MM)[1] * diameters**3
    third_moment = number @ cubes
    fourth_moment = number @ (cubes * diameters)
    flux = number @ (cubes * rain_fall_speed(diameters / 1000, _SEA_LEVEL_DENSITY))
    return Rain(
        zdr_db=_always_rising(to_db(zh / zv)[::-1], _LEAST_ZDR_RISE_DB)[::-1],  # it levels off in warm rain at C band
        backscatter_phase_deg=np.degrees(np.arctan2(covariance_imaginary, covariance_real)),
        kdp=kdp / zh,
        n0=1 / zh,
        normalised_intercept=4**4 / 6 * third_moment**5 / fourth_moment**4 / zh,
        rate=SECONDS_PER_HOUR * (RHO_WATER * SPHERE_M3_PER_MM3) * flux / zh,
        water=RHO_WATER * SPHERE_M3_PER_MM3 * third_moment / zh,
        attenuation=attenuation_h / zh,
        differential_attenuation=(attenuation_h - attenuation_v) / zh,
    )


def zdr_of_rain(rain: Rain, zh_dbz: Array, normalised_intercept: float) -> Array:
    """The ZDR (dB) of rain with this ZH and this Nw (per m3 and mm)."""
    return np.asarray(np.interp(-zh_dbz, to_db(rain.normalised_intercept / normalised_intercept), rain.zdr_db))


@lru_cache(maxsize=32)
def ice_family(band: Band, largest_mm: float, melting: bool) -> Ice:
    """The ice has the slope with which it would give the whole echo. A smaller share of the echo has fewer stones.

    The intercept of ice that gives it all is Cheng and English's (Askelson 2002, eq. 3.65), kept between hail's and
    graupel's. Without those bounds one echo can have three slopes, and the faintest holds 0.3 g/m3.
    """
    diameters, weights = stone_weights(band, largest_mm, melting)
    widths = quadrature(ice_limits(largest_mm))[1]
    zh_per_n0 = number_density(diameters, 1.0, _ICE_SLOPES_PER_MM[:, None]) @ weights[:, 0]
    intercept = cheng_english_intercept(_ICE_SLOPES_PER_MM).clip(_HAIL_N0, _GRAUPEL_N0)
    # The echo must rise with the stones' size. It would not where they end at a few millimetres, or resonate.
    dbz_by_slope = _always_rising(to_db(intercept * zh_per_n0), _LEAST_RISE_DB)
    slope = np.interp(ICE_DBZ, dbz_by_slope, _ICE_SLOPES_PER_MM)
    number = number_density(diameters, 1.0, slope[:, None])
    zh, zv, kdp = (number @ weights).T[:3]
    water = RHO_HAIL_CORE * SPHERE_M3_PER_MM3 * number @ (widths * diameters**3)
    soaked_zh, soaked_zv = (number @ (widths[:, None] * stone_echo(diameters, np.zeros(1), band, columns=2))).T
    return Ice(slope, to_db(zh / zv), to_db(soaked_zh / soaked_zv), kdp / zh, 1 / zh, water / zh)
