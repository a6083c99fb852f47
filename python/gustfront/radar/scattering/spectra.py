"""ZH, ZDR and KDP from size distributions, by the T-matrix tables or, on request, by Rayleigh-Gans scattering.

The latter is for S band. Its raindrops are oblate spheroids that do not cant, seen from the side, and its stones are
spheres of ice in a shell of meltwater. Equation numbers are those of Askelson (2002).
"""

from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.decibels import to_db
from gustfront._core.extension import core
from gustfront._core.formulae import Array, as_array, broadcast, check_range, evaluate
from gustfront._core.limits import check_choice
from gustfront._units.signatures import pointwise, with_units
from gustfront.constants import GRAVITY, RHO_HAIL_CORE, RHO_WATER
from gustfront.errors import InputError, warn
from gustfront.microphysics.spectra import RAIN_DIAMETERS_MM, Spectrum
from gustfront.radar.bands import WAVELENGTHS_MM, Band
from gustfront.radar.scattering.tmatrix import ice_limits, quadrature, radar_variables, radar_variables_of_bins

Scattering = Literal["tmatrix", "rayleigh"]

LARGEST_STONE_MM = 12.0  # beyond it, a soaked stone begins to resonate
WATER_PERMITTIVITY = (9.02 + 0.90j) ** 2  # at S band and 10 °C
ICE_DIELECTRIC_FACTOR, RHO_SOLID_ICE = 0.176, 920.0  # |K|² and kg/m3: eq. 3.61

_WATER_K = (WATER_PERMITTIVITY - 1) / (WATER_PERMITTIVITY + 2)
_CORE_K = ICE_DIELECTRIC_FACTOR**0.5 * RHO_HAIL_CORE / RHO_SOLID_ICE  # eq. D6
CORE_PERMITTIVITY = (1 + 2 * _CORE_K) / (1 - _CORE_K)
_SURFACE_TENSION = 0.07275  # N/m
_LARGEST_DROP_MM = 10.0
_NOTABLE_SHARE = 0.1  # of ZH


class RadarVariables(NamedTuple):
    """What a radar would measure. NaN where there is no echo.

    Parameters
    ----------
    zh_dbz : numpy.ndarray
        Reflectivity at horizontal polarisation (dBZ).
    zdr_db : numpy.ndarray
        Differential reflectivity (dB).
    kdp_deg_per_km : numpy.ndarray
        Specific differential phase (degrees/km).

    Examples
    --------
    Spherical stones scatter alike at both polarisations:

    >>> from gustfront.microphysics import Spectrum
    >>> from gustfront.radar.scattering import scatter_spectra
    >>> zh, zdr, kdp = scatter_spectra(ice=Spectrum(100, 1.0), scattering="rayleigh")
    >>> print(zdr, kdp)
    0.0 0.0
    """

    zh_dbz: Array
    zdr_db: Array
    kdp_deg_per_km: Array


@pointwise("1", diameter="m")
def axis_ratio(diameter: ArrayLike) -> Array:
    r"""Height over width of a raindrop in equilibrium.

    Parameters
    ----------
    diameter : array_like
        That of a sphere of the drop's volume (m), up to 0.01.

    Returns
    -------
    numpy.ndarray
        The axis ratio :math:`r` (dimensionless).

    Notes
    -----
    Green (1975): at a spheroid's equator, the surface tension :math:`\sigma` balances the weight of the water above.

    .. math:: \frac{\rho_w g D^2}{4 \sigma} = r^{-7/3} - 2 r^{-2/3} + r^{-1/3}

    Examples
    --------
    >>> from gustfront.radar.scattering import axis_ratio
    >>> axis_ratio([1e-3, 3e-3, 5e-3]).round(2)
    array([0.98, 0.84, 0.71])
    """
    size = as_array("diameter", diameter)
    if np.any((size < 0) | (size > _LARGEST_DROP_MM / 1000)):
        raise InputError(f"a raindrop's diameter must lie between 0 and {_LARGEST_DROP_MM / 1000:g} m")
    bond = RHO_WATER * GRAVITY * (size / 2) ** 2 / _SURFACE_TENSION
    root = np.ones_like(bond)  # the ratio to the power -1/3
    for _ in range(12):  # Newton's method on a convex function
        root = root - (root**7 - 2 * root**2 + root - bond) / (7 * root**6 - 4 * root + 1)
    return np.asarray(root**-3)


def drop_scattering(diameter: Array) -> Array:
    """Zh, Zv (mm6/m3) and KDP (°/km), along a new last axis, of one drop per m3 of each diameter (m)."""
    squared = np.maximum(axis_ratio(diameter) ** -2 - 1, 0)  # the second eccentricity's square
    safe = np.sqrt(np.maximum(squared, 1e-4))
    along = (1 + squared) * np.where(squared > 1e-4, (safe - np.arctan(safe)) / safe**3, 1 / 3 - squared / 5)
    horizontal, vertical = (
        (1000 * diameter) ** 3 / (3 / (WATER_PERMITTIVITY - 1) + 3 * depolarisation)
        for depolarisation in ((1 - along) / 2, along)
    )
    kdp = np.degrees(1e-3 * np.pi**2 / (2 * WAVELENGTHS_MM["S"]) * (horizontal - vertical).real)
    return np.stack([abs(horizontal / _WATER_K) ** 2, abs(vertical / _WATER_K) ** 2, kdp], axis=-1)


@cache
def _shell_polynomials() -> tuple[Array, Array]:
    """Two quadratics in the ice's share of the mass, whose ratio is a coated sphere's |K|² over water's."""
    shell, inner = WATER_PERMITTIVITY, CORE_PERMITTIVITY
    volume, core_volume = np.array([1, RHO_WATER / RHO_HAIL_CORE - 1]), np.array([0, RHO_WATER / RHO_HAIL_CORE])
    above = (shell - 1) * (inner + 2 * shell) * volume + (inner - shell) * (1 + 2 * shell) * core_volume
    below = (shell + 2) * (inner + 2 * shell) * volume + 2 * (shell - 1) * (inner - shell) * core_volume
    return np.convolve(above, above.conj()).real, abs(_WATER_K) ** 2 * np.convolve(below, below.conj()).real


def stone_scattering(cubed_diameter: Array, ice_fraction: Array) -> Array:
    """Z (mm6/m3) of one stone per m3, from its outer diameter cubed (m3) and the share of ice in its mass."""
    above, below = ((c[2] * ice_fraction + c[1]) * ice_fraction + c[0] for c in _shell_polynomials())
    return np.asarray(1e18 * cubed_diameter**2 * above / below)


@lru_cache(maxsize=16)
def drop_table(diameters: bytes) -> Array:
    """:func:`drop_scattering` of a set of bins, which is remembered. Empty bins of any size may pad it."""
    return drop_scattering(np.minimum(np.frombuffer(diameters), _LARGEST_DROP_MM / 1000))


@cache
def rain_nodes() -> tuple[Array, Array]:
    """Diameters (mm), and the three columns of weights that integrate a distribution of rain to Zh, Zv and KDP."""
    diameters, widths = quadrature(RAIN_DIAMETERS_MM)
    return diameters, widths[:, None] * drop_scattering(diameters / 1000)


def stone_nodes(largest_mm: float | None, melting: bool) -> tuple[Array, Array]:
    """Diameters (mm), and the weights that integrate a distribution of stones to Z. The coat is that of eq. 3.66."""
    diameters, widths = quadrature(ice_limits(largest_mm))
    coated = evaluate(core.api_particles.initial_ice_fraction, diameter=diameters / 1000)
    return diameters, widths * stone_scattering((diameters / 1000) ** 3, coated if melting else np.ones_like(coated))


def in_radar_units(rain: Array, stones: Array | float) -> RadarVariables:
    """From rain's linear Zh, Zv and KDP along the last axis, and the stones' linear Z."""
    zh, zv = to_db(rain[..., 0] + stones), to_db(rain[..., 1] + stones)
    return RadarVariables(zh[()], (zh - zv)[()], np.where(np.isnan(zh), np.nan, rain[..., 2])[()])


def warn_of_large_hail(oversized: ArrayLike, zh: ArrayLike) -> None:
    """Warn if the linear Z of the stones beyond the size limit is a notable part of the whole anywhere."""
    share = np.nan_to_num(np.divide(oversized, np.maximum(zh, 1e-300))).max(initial=0)
    if share > _NOTABLE_SHARE:
        warn(
            f"hail over {LARGEST_STONE_MM:g} mm gives up to {share:.0%} of the reflectivity, and is too large for "
            "Rayleigh scattering; ZH and ZDR may be wrong by several dB"
        )


def check_scattering(scattering: Scattering, band: Band) -> None:
    """Refuse an unknown operator, and Rayleigh's at a band that it does not describe."""
    check_choice("scattering", scattering, get_args(Scattering))
    check_choice("band", band, get_args(Band))
    if scattering == "rayleigh" and band != "S":
        raise InputError(f"scattering = 'rayleigh' is for S band; use 'tmatrix' at {band} band")


def scatter_spectra(
    rain: Spectrum | None = None,
    ice: Spectrum | None = None,
    *,
    melting: bool = True,
    band: Band = "S",
    scattering: Scattering = "tmatrix",
) -> RadarVariables:
    """ZH, ZDR and KDP of two size distributions.

    Parameters
    ----------
    rain, ice : Spectrum, optional
        The size distributions; None for a species that is absent.
    melting : bool
        Whether the stones have the coat with which they enter the downdraft model, or are dry.
    band : {"S", "C", "X"}
        The radar's band.
    scattering : {"tmatrix", "rayleigh"}
        The tables of :func:`~gustfront.radar.radar_variables` at 20 °C, or Rayleigh-Gans scattering at S band.

    Returns
    -------
    RadarVariables
        ZH (dBZ), ZDR (dB) and KDP (degrees/km).

    Notes
    -----
    The linear Zh and Zv, and KDP, are integrals over sizes of one particle's value times N(D).

    Examples
    --------
    >>> from gustfront.microphysics import Spectrum
    >>> from gustfront.radar.scattering import scatter_spectra
    >>> zh, zdr, kdp = scatter_spectra(rain=Spectrum(8000, 2.0))
    >>> print(f"{zh:.0f} dBZ, {zdr:.1f} dB, {kdp:.1f} degrees/km")
    47 dBZ, 1.7 dB, 0.6 degrees/km
    """
    check_scattering(scattering, band)
    if scattering == "tmatrix":
        return RadarVariables(*radar_variables(rain, ice, band=band, melting=melting)[:3])
    if not (isinstance(rain, Spectrum | None) and isinstance(ice, Spectrum | None)):
        raise InputError("rain and ice must each be a gustfront.models.Spectrum or None")
    diameters, weights = rain_nodes()
    of_rain = rain.number_density(diameters) @ weights if rain else np.zeros(3)
    if ice is None:
        return in_radar_units(of_rain, 0.0)
    diameters, weights = stone_nodes(ice.largest_mm, melting)
    by_size = ice.number_density(diameters) * weights
    warn_of_large_hail(by_size[diameters > LARGEST_STONE_MM].sum(), of_rain[0] + by_size.sum())
    return in_radar_units(of_rain, by_size.sum())


def _bins(kind: str, **given: ArrayLike) -> list[Array]:
    diameter, number, *others = map(np.atleast_1d, broadcast(**given))
    check_range("diameter", diameter, f"{kind}_diameter")
    if np.any((number < 0) | (number > 1e20)):
        raise InputError(f"{kind}_number must lie between 0 and 1e20 per m3")
    return [diameter, number, *others]


@with_units(rain_diameter="m", rain_number="m-3", ice_diameter="m", ice_number="m-3")
def scatter_bins(
    *,
    rain_diameter: ArrayLike | None = None,
    rain_number: ArrayLike | None = None,
    ice_diameter: ArrayLike | None = None,
    ice_number: ArrayLike | None = None,
    ice_fraction: ArrayLike = 1.0,
    band: Band = "S",
    scattering: Scattering = "tmatrix",
) -> RadarVariables:
    """ZH, ZDR and KDP of particles in bins, which lie along the last axis. The other axes broadcast.

    Parameters
    ----------
    rain_diameter, ice_diameter : array_like, optional
        Of each bin's particles (m).
    rain_number, ice_number : array_like, optional
        The particles in each bin (m-3).
    ice_fraction : array_like
        The share of a stone's mass that is ice.
    band : {"S", "C", "X"}
        The radar's band.
    scattering : {"tmatrix", "rayleigh"}
        The tables of :func:`~gustfront.radar.radar_variables` at 20 °C, or Rayleigh-Gans scattering at S band.

    Returns
    -------
    RadarVariables
        ZH (dBZ), ZDR (dB) and KDP (degrees/km).

    Examples
    --------
    A small drop is round, so Z is the sum of D⁶, with D in mm:

    >>> from gustfront.radar.scattering import scatter_bins
    >>> print(f"{scatter_bins(rain_diameter=[1e-3], rain_number=[1000]).zh_dbz:.0f} dBZ")
    30 dBZ
    """
    check_scattering(scattering, band)
    if scattering == "tmatrix":
        drops: dict[str, Any] = {"rain_diameter": rain_diameter, "rain_number": rain_number}
        ice: dict[str, Any] = {"ice_diameter": ice_diameter, "ice_number": ice_number}
        return RadarVariables(*radar_variables_of_bins(**drops, **ice, ice_fraction=ice_fraction, band=band)[:3])
    rain, stones, oversized = np.zeros(3), np.zeros(()), np.zeros(())
    if (rain_diameter is None) != (rain_number is None) or (ice_diameter is None) != (ice_number is None):
        raise InputError("rain_diameter and rain_number go together, and so do ice_diameter and ice_number")
    if rain_diameter is not None and rain_number is not None:
        number = _bins("rain", rain_diameter=rain_diameter, rain_number=rain_number)[1]
        rain = (number[..., None] * drop_scattering(as_array("rain_diameter", rain_diameter))).sum(axis=-2)
    if ice_diameter is not None and ice_number is not None:
        size, number, share = _bins("ice", ice_diameter=ice_diameter, ice_number=ice_number, ice_fraction=ice_fraction)
        check_range("ice_fraction", share)
        by_size = np.where(number == 0, 0, number * stone_scattering(size**3, share))
        stones, oversized = by_size.sum(axis=-1), (by_size * (size > LARGEST_STONE_MM / 1000)).sum(axis=-1)
    warn_of_large_hail(oversized, sum(broadcast(rain=rain[..., 0], ice=stones)))
    return in_radar_units(rain, stones)
