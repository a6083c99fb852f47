"""The exponential size distributions that the Rayleigh operator turns back into the measurements.

Spherical stones add nothing to KDP or to the difference reflectivity Zdp = Zh - Zv. So the ratio of these two gives
the rain's slope, Zdp gives its intercept, and the ice has the rest of Zh.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array, broadcast, check_range
from gustfront._units.signatures import BY_NAME, pointwise
from gustfront.microphysics.spectra import number_density
from gustfront.radar.polarimetry.askelson import (
    ICE_SLOPES_PER_MM,
    KDP_ERROR_DEG_PER_KM,
    MAX_RAIN_N0,
    Flag,
    Measurements,
    Retrieval,
    ice_distribution,
    ice_fraction_from_zdp,
)
from gustfront.radar.scattering.spectra import LARGEST_STONE_MM, rain_nodes, stone_nodes, warn_of_large_hail
from gustfront.radar.scattering.tmatrix import ice_limits

RAIN_SLOPE_LIMITS_PER_MM = (0.1, 20.0)
_TOLERANCE_DB = 0.01  # a larger miss is unreachable
_NEGLIGIBLE_ICE = 1e-4  # share of Zh: what interpolation in the tables can leave


class _RainTable(NamedTuple):
    """Rain of unit intercept. Each column rises with the slope."""

    slope: Array
    zh_over_zdp: Array
    kdp_over_zdp: Array
    minus_zdp_db: Array


@cache
def _rain_table() -> _RainTable:
    slopes, (diameters, weights) = np.geomspace(*RAIN_SLOPE_LIMITS_PER_MM, 2000), rain_nodes()
    zh, zv, kdp = (number_density(diameters, 1.0, slopes[:, None]) @ weights).T
    return _RainTable(slopes, zh / (zh - zv), kdp / (zh - zv), -to_db(zh - zv))


@lru_cache(maxsize=16)
def _ice_table(largest_mm: float, melting: bool) -> tuple[Array, Array]:
    """By slope, the linear Z of ice of unit intercept, and the share of it from stones beyond the size limit."""
    diameters, weights = stone_nodes(largest_mm, melting)
    by_size = number_density(diameters, 1.0, ICE_SLOPES_PER_MM[:, None]) * weights
    return by_size.sum(axis=1), by_size[:, diameters > LARGEST_STONE_MM].sum(axis=1) / by_size.sum(axis=1)


def _rain_slope(zh: Array, zdp: Array, kdp: Array, share: Array) -> tuple[Array, NDArray[np.bool_], NDArray[np.bool_]]:
    """The slope, where KDP set it, and where it misses KDP. Elsewhere it leaves the ice ``share`` of Zh, if it can."""
    table = _rain_table()
    all_rain = np.interp(zh / zdp, table.zh_over_zdp, table.slope)
    steepest = np.minimum(all_rain, np.interp(to_db(MAX_RAIN_N0 / zdp), table.minus_zdp_db, table.slope))
    kdp_of_all_rain = zh * np.interp(all_rain, table.slope, table.kdp_over_zdp / table.zh_over_zdp)
    by_kdp = np.isfinite(kdp) & (kdp_of_all_rain >= KDP_ERROR_DEG_PER_KM)
    wanted = np.where(
        by_kdp,
        np.interp(kdp / zdp, table.kdp_over_zdp, table.slope),
        np.interp((1 - share) * zh / zdp, table.zh_over_zdp, table.slope),
    )
    slope = np.minimum(wanted, steepest)
    missed = abs(zdp * np.interp(slope, table.slope, table.kdp_over_zdp) - kdp) > 1e-3 * (1 + abs(kdp))
    return slope, by_kdp, by_kdp & missed


@pointwise(BY_NAME)
def retrieve_exactly(
    zh_dbz: ArrayLike,
    zdr_db: ArrayLike,
    kdp_deg_per_km: ArrayLike | None = None,
    *,
    largest_ice_mm: float | None = None,
    melting: bool = True,
    ice_fraction: ArrayLike | None = None,
) -> Retrieval:
    """Find the exponential distributions of rain and ice that the Rayleigh operator turns back into the measurements.

    Parameters
    ----------
    zh_dbz, zdr_db : array_like
        Reflectivity (dBZ) and differential reflectivity (dB) at S band. Where either is NaN or masked the result is
        NaN; :func:`~gustfront.radar.polarimetry.assumed_measurements` supplies a ZDR.
    kdp_deg_per_km : array_like, optional
        Specific differential phase (degrees/km). Where it is missing, the ice's share comes from ZDR alone.
    largest_ice_mm : float, optional
        The diameter (mm) at which the ice ends; by default 9.
    melting : bool
        Whether the stones have the coat with which they enter the downdraft model, or are dry.
    ice_fraction : array_like, optional
        The ice's share of the linear ZH. It takes the place of KDP, as far as ZDR allows.

    Returns
    -------
    Retrieval
        Each species' slope (1/mm) and intercept (m-3 mm-1). ZH and ZDR come back unless ``flags`` has ``UNREACHABLE``,
        and KDP too unless it has ``KDP_MISSING``, ``KDP_UNUSED`` or ``KDP_LIMITED``.

    Notes
    -----
    Spherical stones add nothing to KDP or to :math:`Z_{dp} = Z_h - Z_v`. So :math:`K_{DP} / Z_{dp}` gives the rain's
    slope, :math:`Z_{dp}` gives its intercept, and the ice has the rest of :math:`Z_h`.

    Examples
    --------
    >>> from gustfront.microphysics import Spectrum
    >>> from gustfront.radar.exact_retrieval import retrieve_exactly
    >>> from gustfront.radar.scattering import scatter_spectra
    >>> found = retrieve_exactly(zh_dbz=52, zdr_db=1.5, kdp_deg_per_km=1.5)
    >>> rain = Spectrum(found.rain_n0_per_m3_mm, found.rain_slope_per_mm)
    >>> ice = Spectrum(found.ice_n0_per_m3_mm, found.ice_slope_per_mm)
    >>> [round(float(value), 2) for value in scatter_spectra(rain, ice, scattering="rayleigh")]
    [52.0, 1.5, 1.5]
    """
    given = Measurements.of(zh_dbz, zdr_db, kdp_deg_per_km)
    table, zh = _rain_table(), from_db(given.zh_dbz)
    zdp = zh * np.maximum(1 - from_db(-given.zdr_db), 1e-30)
    by_zdp = ice_fraction_from_zdp(given.zh_dbz, given.zdr_db)
    share, kdp = by_zdp, given.kdp
    if ice_fraction is not None:
        share, kdp = broadcast(ice_fraction=ice_fraction, zh_dbz=np.nan * zh)
        check_range("ice_fraction", share)
    slope, kdp_used, kdp_missed = _rain_slope(zh, zdp, kdp, share)

    zh_over_zdp = np.interp(slope, table.slope, table.zh_over_zdp)
    fraction = np.where(given.zdr_db <= 0, 1.0, 1 - zdp * zh_over_zdp / zh)
    fraction = np.where(fraction < _NEGLIGIBLE_ICE, 0.0, fraction)
    zh_rain, zh_ice = (1 - fraction) * zh, fraction * zh
    rain_n0 = zh_rain / zh_over_zdp * from_db(np.interp(slope, table.slope, table.minus_zdp_db))
    zdr_rain = np.where(zh_rain > 0, -to_db(1 - 1 / zh_over_zdp), np.nan)

    unit_z, oversized = _ice_table(ice_limits(largest_ice_mm)[1], bool(melting))
    ice_slope, ice_n0, ice_limited, ice_returned = ice_distribution(zh_ice, unit_z)
    warn_of_large_hail(ice_returned * np.interp(-ice_slope, -ICE_SLOPES_PER_MM, oversized), zh)

    returned = zh_rain + ice_returned
    zdr_returned = -to_db(1 - zh_rain / zh_over_zdp / returned)
    miss = np.maximum(abs(to_db(returned) - given.unbounded_zh_dbz), abs(zdr_returned - given.zdr_db))
    flags = given.flags(
        {
            Flag.RAIN_LIMITED: zdp * table.zh_over_zdp[0] > zh * (1 + _NEGLIGIBLE_ICE),
            Flag.ICE_LIMITED: ice_limited,
            Flag.KDP_UNUSED: np.isfinite(given.kdp + fraction) & ~kdp_used,
            Flag.KDP_LIMITED: kdp_missed,
            Flag.UNREACHABLE: miss > _TOLERANCE_DB,
        }
    )
    rain = to_db(zh_rain), zdr_rain, np.where(zh_rain > 0, slope, np.nan), rain_n0
    parts = by_zdp, np.where(kdp_used, fraction, np.nan), fraction, *rain, to_db(zh_ice), ice_slope, ice_n0, flags
    return Retrieval._make(np.asarray(part)[()] for part in parts)
