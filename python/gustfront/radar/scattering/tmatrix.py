"""What a radar measures of rain and of dry or melting hail at S, C and X band, from T-matrix tables.

The particles are canting spheroids, seen from the side; scripts/scattering_tables.py describes them and makes the
tables. A particle's echo is seven columns that add up over a population: Zh and Zv (mm6/m3), KDP (°/km), the
attenuation at each polarisation (dB/km), and the real and imaginary parts of the co-polar covariance (mm6/m3).
"""

from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.decibels import to_db
from gustfront._core.extension import core
from gustfront._core.formulae import Array, as_array, broadcast, check_range
from gustfront._core.limits import check_number
from gustfront._units.signatures import short_signature, with_units
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.microphysics.particles import initial_ice_fraction
from gustfront.microphysics.spectra import ICE_DIAMETERS_MM, LARGEST_HAIL_MM, RAIN_DIAMETERS_MM, Spectrum
from gustfront.radar.bands import Band, check_band
from gustfront.radar.scattering.lookup import look_up, position

__all__ = ["PolarimetricVariables", "radar_variables", "radar_variables_of_bins"]

DROP_DIAMETERS_MM = np.linspace(0.1, 10, 100)
DROP_TEMPERATURES = T_MELT + np.linspace(-20, 40, 7)  # K
STONE_DIAMETERS_MM = np.linspace(0.1, 60.1, 121)  # the model's stones of 50 mm can grow by a fifth
WATER_FRACTIONS = np.linspace(0, 1, 21) ** 2  # of a stone's mass; the first film of water changes the most
POWERS = np.array([6, 6, 3, 3, 3, 6, 6])  # the tables hold each column over this power of the diameter (mm)
ROOM_TEMPERATURE = T_MELT + 20  # K


@short_signature
class PolarimetricVariables(NamedTuple):
    """What a radar would measure, before any loss on the way. NaN where there is no echo.

    Parameters
    ----------
    zh_dbz, zdr_db, kdp_deg_per_km : numpy.ndarray
        Reflectivity (dBZ), differential reflectivity (dB) and specific differential phase (°/km).
    rhohv : numpy.ndarray
        Co-polar correlation coefficient.
    attenuation_db_per_km, differential_attenuation_db_per_km : numpy.ndarray
        One-way loss of ZH and of ZDR (dB/km).
    backscatter_phase_deg : numpy.ndarray
        Differential phase on backscattering (degrees).

    Examples
    --------
    >>> from gustfront.microphysics import Spectrum
    >>> from gustfront.radar import radar_variables
    >>> round(float(radar_variables(Spectrum(8000, 2.0)).rhohv), 2)
    0.99
    """

    zh_dbz: Array
    zdr_db: Array
    kdp_deg_per_km: Array
    rhohv: Array
    attenuation_db_per_km: Array
    differential_attenuation_db_per_km: Array
    backscatter_phase_deg: Array


@cache
def _table(name: str) -> Array:
    """By column, diameter, and temperature or water fraction."""
    with (files("gustfront.radar.scattering") / "tmatrix_tables.npz").open("rb") as file, np.load(file) as tables:
        return np.ascontiguousarray(np.moveaxis(tables[name], -1, 0), dtype=np.float64)


def drop_echo(diameter_mm: Array, temperature: ArrayLike, band: Band, columns: int = POWERS.size) -> Array:
    """The first ``columns``, along a new last axis, of one drop per m3 at a temperature (K)."""
    places = position(diameter_mm, DROP_DIAMETERS_MM), position(np.asarray(temperature), DROP_TEMPERATURES)
    found = look_up(_table(f"drops_{band}")[:columns], np.broadcast_arrays(*places))
    cube = diameter_mm * diameter_mm * diameter_mm
    return np.stack(
        [one * (cube if power == 3 else cube * cube) for one, power in zip(found, POWERS, strict=False)], -1
    )


def summed_stone_echo(number: Array, diameter_mm: Array, ice_fraction: Array, band: Band, columns: int) -> Array:
    """By cell, the first ``columns`` of stones that are given by cell and bin. ``number`` is per m3."""
    echo: Array = core.api_echo.summed_echo(
        table=_table(f"stones_{band}")[:columns].T,
        ends=(STONE_DIAMETERS_MM[0], STONE_DIAMETERS_MM[-1]),
        powers=POWERS[:columns],
        number=number.T,
        diameter=diameter_mm.T,
        ice_fraction=ice_fraction.T,
    )
    return echo.T


def stone_echo(diameter_mm: Array, ice_fraction: Array, band: Band, columns: int = POWERS.size) -> Array:
    """The first ``columns``, along a new last axis, of one stone per m3 with this share of ice in its mass."""
    stones = np.broadcast_arrays(1.0, diameter_mm, ice_fraction)
    if not stones[0].size:
        return np.zeros((*stones[0].shape, columns))
    number, diameter, fraction = (one.reshape(-1, 1) for one in stones)
    return summed_stone_echo(number, diameter, fraction, band, columns).reshape(*stones[0].shape, columns)


def ice_limits(largest_mm: float | None) -> tuple[float, float]:
    """The smallest and largest diameters (mm) of a distribution of ice."""
    if largest_mm is None:
        return ICE_DIAMETERS_MM
    check_number("largest_ice_mm", largest_mm, 1, LARGEST_HAIL_MM)
    return ICE_DIAMETERS_MM[0], float(largest_mm)


@lru_cache(maxsize=16)
def quadrature(limits_mm: tuple[float, float]) -> tuple[Array, Array]:
    """Diameters and widths (mm) that integrate over sizes: Gauss' rule in the diameter's root, to span large hail."""
    nodes, weights = np.polynomial.legendre.leggauss(96)
    low, high = np.sqrt(limits_mm)
    roots = low + (high - low) * (nodes + 1) / 2
    return roots**2, (high - low) * weights * roots


def rain_weights(band: Band, temperature: float) -> tuple[Array, Array]:
    """Diameters (mm), and the weights that integrate a distribution of rain to its columns."""
    diameters, widths = quadrature(RAIN_DIAMETERS_MM)
    return diameters, widths[:, None] * drop_echo(diameters, temperature, band)


def stone_weights(band: Band, largest_mm: float | None, melting: bool) -> tuple[Array, Array]:
    """The same for ice. Melting stones have the coat of Askelson's (2002) eq. 3.66, as in the downdraft's source."""
    diameters, widths = quadrature(ice_limits(largest_mm))
    coated = initial_ice_fraction(diameters / 1000)
    return diameters, widths[:, None] * stone_echo(diameters, coated if melting else np.ones_like(coated), band)


def as_measured(echo: Array) -> PolarimetricVariables:
    """From the seven columns, along the last axis."""
    zh, zv, kdp, horizontal, vertical, real, imaginary = np.moveaxis(np.where(echo[..., :1] > 0, echo, np.nan), -1, 0)
    rhohv = np.minimum(np.hypot(real, imaginary) / np.sqrt(zh) / np.sqrt(zv), 1)
    values = to_db(zh), to_db(zh / zv), kdp, rhohv, horizontal, horizontal - vertical
    return PolarimetricVariables._make(
        np.asarray(one)[()] for one in (*values, np.degrees(np.arctan2(imaginary, real)))
    )


def checked_temperature(temperature: ArrayLike, name: str = "temperature") -> Array:
    """As an array, if it can be in kelvins."""
    values = as_array(name, temperature)
    check_range("temperature", values, name)
    return values


@with_units()
def radar_variables(
    rain: Spectrum | None = None,
    ice: Spectrum | None = None,
    *,
    band: Band = "S",
    temperature: float = ROOM_TEMPERATURE,
    melting: bool = True,
) -> PolarimetricVariables:
    """The polarimetric variables of two size distributions.

    Each is an integral over sizes, such as Zh = λ⁴ / (π⁵ 0.93) ∫ σh(D) N(D) dD, with the cross sections of the
    T-matrix method and the particles of Ryzhkov et al. (2011).

    Parameters
    ----------
    rain, ice : Spectrum, optional
        The size distributions; None for a species that is absent.
    band : {"S", "C", "X"}
        The radar's band.
    temperature : float
        Of the drops (K). The tables end at -20 and 40 °C.
    melting : bool
        Whether the stones have the coat with which they enter the downdraft model, or are dry.

    Returns
    -------
    PolarimetricVariables
        ZH (dBZ), ZDR (dB), KDP (°/km), ρhv, the attenuations (dB/km) and the backscatter phase (degrees).

    Examples
    --------
    >>> from gustfront.microphysics import Spectrum
    >>> from gustfront.radar import radar_variables
    >>> found = radar_variables(Spectrum(8000, 2.0), band="X")
    >>> print(f"{found.zh_dbz:.0f} dBZ, {found.attenuation_db_per_km:.1f} dB/km")
    49 dBZ, 0.7 dB/km
    """
    if not (isinstance(rain, Spectrum | None) and isinstance(ice, Spectrum | None)):
        raise InputError("rain and ice must each be a gustfront.models.Spectrum or None")
    check_band(band)
    kelvin = checked_temperature(temperature)
    if kelvin.ndim or np.isnan(kelvin):
        raise InputError(f"temperature must be one number, not {temperature!r:.40}")
    echo = np.zeros(POWERS.size)
    if rain:
        diameters, weights = rain_weights(band, float(kelvin))
        echo += rain.number_density(diameters) @ weights
    if ice:
        diameters, weights = stone_weights(band, ice.largest_mm, melting)
        echo += ice.number_density(diameters) @ weights
    return as_measured(echo)


def _bins(kind: str, nodes_mm: Array, **given: ArrayLike) -> list[Array]:
    """Diameters (mm), numbers and the particles' state, on one shape. A bin whose state is NaN has NaN particles."""
    diameter, number, state = map(np.atleast_1d, broadcast(**given))
    if np.any((number < 0) | (number > 1e20)):
        raise InputError(f"{kind}_number must lie between 0 and 1e20 per m3")
    if np.any((diameter < 0) | ((1000 * diameter > nodes_mm[-1] * (1 + 1e-9)) & (number > 0))):
        raise InputError(f"{kind}_diameter must lie between 0 and {nodes_mm[-1] / 1000:.2g} m, where the tables end")
    return [np.where(number == 0, 0, 1000 * diameter), np.where(np.isnan(state) & (number > 0), np.nan, number), state]


@with_units(rain_diameter="m", rain_number="m-3", ice_diameter="m", ice_number="m-3")
def radar_variables_of_bins(
    *,
    rain_diameter: ArrayLike | None = None,
    rain_number: ArrayLike | None = None,
    ice_diameter: ArrayLike | None = None,
    ice_number: ArrayLike | None = None,
    ice_fraction: ArrayLike = 1.0,
    band: Band = "S",
    temperature: ArrayLike = ROOM_TEMPERATURE,
) -> PolarimetricVariables:
    """The polarimetric variables of particles in bins: the sums that :func:`radar_variables` takes as integrals.

    The bins lie along the last axis, and all arrays of one species broadcast against each other.

    Parameters
    ----------
    rain_diameter, ice_diameter
        Of the sphere of equal volume (m): up to 0.01 for drops, and 0.06 for stones.
    rain_number, ice_number
        Particles in each bin (per m3).
    ice_fraction
        The share of a stone's mass that is ice. Water beyond what a stone can hold without shedding is left out.
    band
        'S', 'C' or 'X'.
    temperature
        Of the drops (K).

    Returns
    -------
    PolarimetricVariables
        On the shape of the other axes.

    Examples
    --------
    >>> print(f"{radar_variables_of_bins(rain_diameter=[1e-3, 3e-3], rain_number=[500, 20]).zdr_db:.1f} dB")
    1.3 dB
    """
    if (rain_diameter is None) != (rain_number is None) or (ice_diameter is None) != (ice_number is None):
        raise InputError("rain_diameter and rain_number go together, and so do ice_diameter and ice_number")
    check_band(band)
    rain, stones = np.zeros((2, POWERS.size))
    if rain_diameter is not None and rain_number is not None:
        given = {"rain_diameter": rain_diameter, "rain_number": rain_number}
        size, number, kelvin = _bins("rain", DROP_DIAMETERS_MM, **given, temperature=checked_temperature(temperature))
        rain = (number[..., None] * drop_echo(size, kelvin, band)).sum(axis=-2)
    if ice_diameter is not None and ice_number is not None:
        given = {"ice_diameter": ice_diameter, "ice_number": ice_number, "ice_fraction": ice_fraction}
        size, number, share = _bins("ice", STONE_DIAMETERS_MM, **given)
        check_range("ice_fraction", share)
        stones = (number[..., None] * stone_echo(size, share, band)).sum(axis=-2)
    return as_measured(np.add(*broadcast(rain=rain, ice=stones)))
