"""Rain and graupel/hail size distributions from ZH, ZDR and KDP at S band.

Equation numbers are those of Askelson (2002, section 3.2.3.2). Every function works on whole arrays.
"""

import enum
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array, as_array, broadcast
from gustfront._units.signatures import BY_NAME, pointwise, short_signature
from gustfront.constants import RHO_HAIL_CORE
from gustfront.errors import InputError
from gustfront.microphysics.spectra import number_density
from gustfront.radar.scattering.spectra import ICE_DIELECTRIC_FACTOR, RHO_SOLID_ICE
from gustfront.radar.scattering.tmatrix import ice_limits, quadrature

Assumption = Literal["rain", "ice", "mixed"]

_ZDP_SLOPE, _ZDP_OFFSET_DB = 0.876, 9.482  # eq. 3.53
_KDP_FACTOR, _KDP_POWER = 64840.0, 1.386  # eq. 3.54
_N0_OFFSET_DB, _N0_POWER = 5.78, 5.536  # eq. 3.59, with the values that the thesis' tables were computed with
KDP_ERROR_DEG_PER_KM = 0.3  # the noise of a measurement

# Eq. 3.64: a melting stone's backscatter over that of a drop of its size, at an electromagnetic wetness of 0.6.
WET_ICE_BACKSCATTER = 0.6 + 0.4 * (ICE_DIELECTRIC_FACTOR / 0.93) * (RHO_HAIL_CORE / RHO_SOLID_ICE) ** 2

# Bounds that the thesis does not have. None touches a row of its tables.
ZH_LIMITS_DBZ = (-50.0, 80.0)
RAIN_ZDR_LIMITS_DB = (0.2, 6.0)
MAX_RAIN_N0 = 8e4  # per m3 and mm: ten times Marshall and Palmer's
ICE_SLOPE_LIMITS_PER_MM = (-0.5, 6.0)
ICE_SLOPES_PER_MM = np.linspace(ICE_SLOPE_LIMITS_PER_MM[1], ICE_SLOPE_LIMITS_PER_MM[0], 3251)  # of the tables


class Flag(enum.IntFlag):
    """Where a retrieval left the range of the fits. The bits of ``Retrieval.flags``.

    Examples
    --------
    >>> from gustfront.radar.polarimetry import Flag, retrieve_size_distributions
    >>> Flag.KDP_NEGATIVE in Flag(int(retrieve_size_distributions(45, 1.5, -0.2).flags))
    True
    """

    NO_ECHO = 1
    ZDR_MISSING = 2
    ZDR_NOT_POSITIVE = 4
    KDP_MISSING = 8
    KDP_NEGATIVE = 16
    RAIN_LIMITED = 32
    ICE_LIMITED = 64
    ZH_LIMITED = 128
    KDP_UNUSED = 256  # this and the next two belong to the exact retrieval
    KDP_LIMITED = 512
    UNREACHABLE = 1024


@short_signature
class Retrieval(NamedTuple):
    """What ZH, ZDR and KDP say of the precipitation. An absent species has intercept 0, and NaN otherwise.

    Parameters
    ----------
    ice_fraction_zdp, ice_fraction_kdp, ice_fraction : numpy.ndarray
        The ice's share of the linear ZH: by the difference reflectivity, by KDP, and as it was used.
    zh_rain_dbz, zh_ice_dbz : numpy.ndarray
        The reflectivity of each species (dBZ).
    zdr_rain_db : numpy.ndarray
        The differential reflectivity of the rain alone (dB).
    rain_slope_per_mm, ice_slope_per_mm : numpy.ndarray
        Λ of N(D) = N0 exp(-Λ D) (1/mm).
    rain_n0_per_m3_mm, ice_n0_per_m3_mm : numpy.ndarray
        N0 (m-3 mm-1).
    flags : numpy.ndarray
        The sum of the bits of :class:`Flag` that hold.

    Examples
    --------
    >>> from gustfront.microphysics import Spectrum
    >>> from gustfront.radar.polarimetry import retrieve_size_distributions
    >>> found = retrieve_size_distributions(51, 2.7, 1.1)
    >>> rain = Spectrum(found.rain_n0_per_m3_mm, found.rain_slope_per_mm)
    """

    ice_fraction_zdp: Array
    ice_fraction_kdp: Array
    ice_fraction: Array
    zh_rain_dbz: Array
    zdr_rain_db: Array
    rain_slope_per_mm: Array
    rain_n0_per_m3_mm: Array
    zh_ice_dbz: Array
    ice_slope_per_mm: Array
    ice_n0_per_m3_mm: Array
    flags: NDArray[np.int16]


class Measurements(NamedTuple):
    """ZH, ZDR and KDP (°/km) on one shape, bounded, with NaN for what is not finite."""

    zh_dbz: Array
    zdr_db: Array
    kdp: Array
    unbounded_zh_dbz: Array

    @classmethod
    def of(cls, zh_dbz: ArrayLike, zdr_db: ArrayLike, kdp: ArrayLike | None) -> "Measurements":
        given = broadcast(zh_dbz=zh_dbz, zdr_db=zdr_db, kdp_deg_per_km=np.nan if kdp is None else kdp)
        zh, zdr, phase = (np.where(np.isfinite(values), values, np.nan) for values in given)
        return cls(np.clip(zh, *ZH_LIMITS_DBZ), np.clip(zdr, -30, 30), np.clip(phase, -1e6, 1e6), zh)

    def flags(self, others: Mapping[Flag, NDArray[np.bool_]]) -> NDArray[np.int16]:
        """The flags of the measurements themselves, and these."""
        conditions = {
            Flag.NO_ECHO: np.isnan(self.zh_dbz),
            Flag.ZDR_MISSING: np.isnan(self.zdr_db),
            Flag.ZDR_NOT_POSITIVE: self.zdr_db <= 0,
            Flag.KDP_MISSING: np.isnan(self.kdp),
            Flag.KDP_NEGATIVE: self.kdp < 0,
            Flag.ZH_LIMITED: np.abs(self.zh_dbz - self.unbounded_zh_dbz) > 0,
            **others,
        }
        return np.asarray(sum(int(flag) * holds for flag, holds in conditions.items()), dtype=np.int16)


def ice_fraction_from_zdp(zh_dbz: ArrayLike, zdr_db: ArrayLike) -> Array:
    """The share of ZH that ice gives, from the difference reflectivity: eqs. 3.52, 3.53 and 3.55."""
    zh, zdr = broadcast(zh_dbz=zh_dbz, zdr_db=zdr_db)
    zdp = from_db(zh) * (1 - from_db(-np.maximum(zdr, 0)))
    return np.asarray(np.clip(1 - from_db(_ZDP_OFFSET_DB - zh) * zdp**_ZDP_SLOPE, 0, 1))


def ice_fraction_from_kdp(zh_dbz: ArrayLike, kdp_deg_per_km: ArrayLike) -> Array:
    """The share of ZH that ice gives, from the specific differential phase: eqs. 3.54 and 3.56."""
    zh, kdp = broadcast(zh_dbz=zh_dbz, kdp_deg_per_km=kdp_deg_per_km)
    return np.asarray(np.clip(1 - _KDP_FACTOR * np.clip(kdp, 0, 1e6) ** _KDP_POWER / from_db(zh), 0, 1))


@pointwise(("dB", "degree km-1"))
def assumed_measurements(zh_dbz: ArrayLike, assume: Assumption) -> tuple[Array, Array]:
    """ZDR and KDP to go with the ZH of a single-polarisation radar.

    Parameters
    ----------
    zh_dbz : array_like
        Reflectivity (dBZ).
    assume : {"rain", "mixed", "ice"}
        What the echo is made of.

    Returns
    -------
    zdr_db : numpy.ndarray
        Differential reflectivity (dB).
    kdp_deg_per_km : numpy.ndarray
        Specific differential phase (degrees/km).

    Notes
    -----
    Askelson (2002), section 3.3.4. For rain they are the least values that leave no ice by eqs. 3.53 and 3.54; for a
    mixture, half of those; for ice, zero.

    Examples
    --------
    >>> from gustfront.radar.polarimetry import assumed_measurements
    >>> zdr, kdp = assumed_measurements(50, "rain")
    >>> print(f"{zdr:.1f} dB, {kdp:.1f} degrees/km")
    2.4 dB, 1.4 degrees/km
    """
    shares = {"rain": 1 + 1e-12, "mixed": 0.5, "ice": 0.0}  # a hair over 1, so that rounding leaves no ice
    if assume not in shares:
        raise InputError(f"assume must be one of {', '.join(shares)}, not {assume!r}")
    zh = np.clip(as_array("zh_dbz", zh_dbz), *ZH_LIMITS_DBZ)
    zdp_over_zh = from_db((zh - _ZDP_OFFSET_DB) / _ZDP_SLOPE - zh)
    zdr = -to_db(np.maximum(1 - zdp_over_zh, from_db(-RAIN_ZDR_LIMITS_DB[1])))
    kdp = (from_db(zh) / _KDP_FACTOR) ** (1 / _KDP_POWER)
    return shares[assume] * zdr, shares[assume] * kdp


def _rain_distribution(zh: Array, zdr_db: Array) -> tuple[Array, Array, Array]:
    """The bounded ZDR, and the slope and intercept of eqs. 3.58 and 3.59, from rain's linear ZH."""
    n0_at_1_db = zh * from_db(_N0_OFFSET_DB)
    least_zdr = (n0_at_1_db / MAX_RAIN_N0) ** (1 / _N0_POWER)
    zdr = np.where(zh > 0, np.clip(np.maximum(zdr_db, least_zdr), *RAIN_ZDR_LIMITS_DB), np.nan)
    return zdr, 3.118 * zdr**-0.7188, np.where(zh == 0, 0.0, n0_at_1_db * zdr**-_N0_POWER)


def cheng_english_intercept(slope_per_mm: Array) -> Array:
    """N0 of hail (per m3 and mm): eq. 3.65."""
    return np.asarray(100.0 * np.maximum(slope_per_mm, 0.2) ** 4.11)


@lru_cache(maxsize=16)
def _wet_ice_table(limits_mm: tuple[float, float]) -> Array:
    """Eq. 3.64 for a unit intercept, at ``ICE_SLOPES_PER_MM``."""
    diameters, widths = quadrature(limits_mm)
    return WET_ICE_BACKSCATTER * number_density(diameters, 1.0, ICE_SLOPES_PER_MM[:, None]) @ (widths * diameters**6)


def ice_distribution(zh: Array, unit_zh: Array) -> tuple[Array, Array, NDArray[np.bool_], Array]:
    """Slope and intercept by eq. 3.65 from ice's linear ZH, where the slope is at a bound, and the ZH that they give.

    ``unit_zh`` is the ZH of a unit intercept at ``ICE_SLOPES_PER_MM``.
    """
    table = cheng_english_intercept(ICE_SLOPES_PER_MM) * unit_zh
    largest = table >= np.maximum.accumulate(table)  # the thesis' ice has three roots between 41.1 and 48.0 dBZ
    slope = np.asarray(np.interp(to_db(zh), to_db(table[largest]), ICE_SLOPES_PER_MM[largest]))
    # Eq. 3.65 holds about 0.3 g/m3 however weak the echo. Below the table, the intercept falls with ZH instead.
    returned = np.minimum(zh, table.max())
    n0 = np.where(zh == 0, 0.0, returned / from_db(np.interp(-slope, -ICE_SLOPES_PER_MM, to_db(unit_zh))))
    return slope, n0, ((zh > 0) & (zh < table[0])) | (zh > returned), returned


@pointwise(BY_NAME)
def retrieve_size_distributions(
    zh_dbz: ArrayLike,
    zdr_db: ArrayLike,
    kdp_deg_per_km: ArrayLike | None = None,
    *,
    largest_ice_mm: float | None = None,
) -> Retrieval:
    r"""Split the echo into rain and ice, and fit an exponential size distribution to each.

    Parameters
    ----------
    zh_dbz, zdr_db : array_like
        Reflectivity (dBZ) and differential reflectivity (dB) at S band. Where either is NaN or masked the result is
        NaN; :func:`assumed_measurements` supplies a ZDR.
    kdp_deg_per_km : array_like, optional
        Specific differential phase (degrees/km). Where it is missing, the ice's share comes from ZDR alone.
    largest_ice_mm : float, optional
        The diameter (mm) at which the ice ends; by default 9.

    Returns
    -------
    Retrieval
        The ice's share of ZH, and each species' slope (1/mm) and intercept (m-3 mm-1). Any ZH and ZDR give a finite
        result, and ``flags`` says where it was bounded.

    Notes
    -----
    Askelson (2002), section 3.2.3.2. The rain's ZH is estimated from :math:`Z_{dp} = Z_h - Z_v` and from KDP (eqs. 3.53
    and 3.54), and the ice has the rest. The first estimate counts four times as much below 50 dBZ, and equally above.

    .. math:: Z_{Hr} = 0.876 \, Z_{DP} + 9.482 \ \mathrm{dB}, \qquad Z_{hr} = 64840 \, K_{DP}^{1.386}

    The rain's distribution follows from its ZH and ZDR (eqs. 3.58 and 3.59):

    .. math:: \Lambda = 3.118 \, Z_{DRr}^{-0.7188}, \qquad N_0 = 10^{0.1 (Z_{Hr} + 5.78)} Z_{DRr}^{-5.536}

    The ice has :math:`N_0 = 100 \, \Lambda^{4.11}` (eq. 3.65), with the slope that gives its ZH.

    Examples
    --------
    >>> from gustfront.radar.polarimetry import retrieve_size_distributions
    >>> found = retrieve_size_distributions(zh_dbz=51, zdr_db=2.7, kdp_deg_per_km=1.1)
    >>> print(f"{found.ice_fraction:.0%} of ZH is ice; the rain's slope is {found.rain_slope_per_mm:.2f} per mm")
    21% of ZH is ice; the rain's slope is 1.19 per mm
    """
    given = Measurements.of(zh_dbz, zdr_db, kdp_deg_per_km)
    zh_db, zdr, kdp, _ = given

    by_zdp, by_kdp = ice_fraction_from_zdp(zh_db, zdr), ice_fraction_from_kdp(zh_db, kdp)
    kdp_weight = np.where(zh_db >= 50, 0.5, 0.2)
    fraction = np.where(np.isnan(kdp), by_zdp, by_zdp + kdp_weight * (by_kdp - by_zdp))

    zh = from_db(zh_db)
    zh_ice, zh_rain = fraction * zh, (1 - fraction) * zh
    zv_rain = np.maximum(zh * from_db(-zdr) - zh_ice, 1e-30)  # ice scatters alike at both polarisations
    wanted_zdr = to_db(zh_rain / zv_rain)
    zdr_rain, rain_slope, rain_n0 = _rain_distribution(zh_rain, wanted_zdr)
    ice_slope, ice_n0, ice_limited, _ = ice_distribution(zh_ice, _wet_ice_table(ice_limits(largest_ice_mm)))

    flags = given.flags({Flag.RAIN_LIMITED: np.abs(zdr_rain - wanted_zdr) > 0, Flag.ICE_LIMITED: ice_limited})
    fractions = by_zdp, by_kdp, fraction
    rain = to_db(zh_rain), zdr_rain, rain_slope, rain_n0
    ice = to_db(zh_ice), ice_slope, ice_n0
    return Retrieval._make(np.asarray(part)[()] for part in (*fractions, *rain, *ice, flags))
