"""Gamma rain, and the ice that the measurements demand, from ZH, ZDR and KDP at S, C or X band."""

from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.formulae import broadcast
from gustfront._units.signatures import pointwise, short_signature
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.radar.bands import Band, check_band
from gustfront.radar.polarimetry.askelson import ICE_SLOPE_LIMITS_PER_MM, ZH_LIMITS_DBZ, Assumption, Flag, ice_limits
from gustfront.radar.polarimetry.mixtures import (
    ICE_DBZ,
    LARGEST_ICE_MM,
    LOG_RAIN_SLOPES,
    constrained_shape,
    ice_family,
    rain_family,
)
from gustfront.radar.polarimetry.posterior import (
    KDP_NODES,
    WET_BULB_NODES,
    ZDR_ERROR_DB,
    ZDR_NODES_DB,
    ZH_NODES_DBZ,
    estimates,
)
from gustfront.radar.scattering.lookup import Floats, look_up, position
from gustfront.radar.scattering.tmatrix import ROOM_TEMPERATURE, checked_temperature

__all__ = ["Precipitation", "retrieve_precipitation"]

_BLOCK = 16384  # gates at a time, so that the work stays in the processor's cache
_TRACE = 0.01  # a smaller share of Zh is none
_LN_PER_DB = float(np.log(10) / 10)
_OUTLIER_DB = 3 * ZDR_ERROR_DB


@short_signature
class Precipitation(NamedTuple):
    """What ZH, ZDR and KDP say of the precipitation. An absent species has amounts of 0, and NaN otherwise.

    Each error is one standard deviation: the truth lies within it about two times in three.

    Parameters
    ----------
    ice_fraction, ice_fraction_error : numpy.ndarray
        The share of Zh that ice gives, and its error if there is any ice. Beside a share of 0, that is how much ice
        the measurements could hide.
    rain_n0_per_m3_mm, rain_slope_per_mm, rain_shape : numpy.ndarray
        N0, Λ and μ of the rain, N(D) = N0 D^μ exp(-Λ D) with D in mm. N0 is per m3 and mm^(1 + μ).
    rain_rate_mm_per_h, rain_rate_error : numpy.ndarray
        The rain rate (mm/h) in still air at sea level, and the error of its natural logarithm: 0.3 is a factor of 1.35.
    rain_water_content, rain_water_content_error : numpy.ndarray
        The rain's mass (kg/m3), and the error of its natural logarithm.
    ice_n0_per_m3_mm, ice_slope_per_mm, ice_water_content : numpy.ndarray
        The exponential distribution of graupel and hail, and its mass (kg/m3).
    flags : numpy.ndarray
        Bits of :class:`~gustfront.radar.polarimetry.Flag`.

    Examples
    --------
    >>> from gustfront.radar import retrieve_precipitation
    >>> float(retrieve_precipitation(40, 1.2).ice_fraction)
    0.0
    """

    ice_fraction: Floats
    ice_fraction_error: Floats
    rain_n0_per_m3_mm: Floats
    rain_slope_per_mm: Floats
    rain_shape: Floats
    rain_rate_mm_per_h: Floats
    rain_rate_error: Floats
    rain_water_content: Floats
    rain_water_content_error: Floats
    ice_n0_per_m3_mm: Floats
    ice_slope_per_mm: Floats
    ice_water_content: Floats
    flags: NDArray[np.int16]


def _nodes_spanned(nodes: Floats, values: Floats) -> Floats:
    """The two or more nodes between which all the values lie, as far as the nodes reach."""
    low, high = (extreme.reduce(values, initial=np.nan) for extreme in (np.fmin, np.fmax))
    first = int(np.clip(np.searchsorted(nodes, low, "right") - 1, 0, nodes.size - 2))
    return nodes[first : max(int(np.searchsorted(nodes, high)), first + 1) + 1]


class _Tables:
    """As much of the retrieval's tables as some values of ZH (dBZ) and of the wet-bulb temperature (K) need."""

    def __init__(self, band: Band, largest_mm: float, assume: Assumption | None, zh: Floats, wet_bulb: Floats) -> None:
        self.assume = assume
        self.zh, self.wet_bulb = _nodes_spanned(ZH_NODES_DBZ, zh), _nodes_spanned(WET_BULB_NODES, wet_bulb)
        nodes = [(warmth, echo) for warmth in self.wet_bulb.tolist() for echo in self.zh.tolist()]
        stacked = np.stack([estimates(band, largest_mm, *node, assume) for node in nodes], axis=1)
        self.estimates = stacked.reshape(-1, self.wet_bulb.size, self.zh.size, *stacked.shape[2:])
        rain = [rain_family(band, warmth) for warmth in self.wet_bulb.tolist()]
        self.rain = np.log([(one.n0, one.rate, one.water) for one in rain]).swapaxes(0, 1).astype(np.float32, order="C")
        self.largest_zdr = max(float(one.zdr_db.max()) for one in rain)
        ice = [ice_family(band, largest_mm, melting) for melting in (False, True)]
        self.ice = np.hstack([(one.slope, np.log(one.n0), np.log(one.water)) for one in ice]).astype(np.float32)

    def retrieve(self, measured_zh: Floats, zdr: Floats, kdp: Floats, wet_bulb: Floats) -> Precipitation:
        """Of one block of gates, in single precision."""
        has_zh, has_zdr, has_kdp = map(np.isfinite, (measured_zh, zdr, kdp))
        known = has_zh & (has_zdr | bool(self.assume)) & np.isfinite(wet_bulb)
        zh = np.where(known, measured_zh.clip(*ZH_LIMITS_DBZ), np.nan)
        warmth = np.fmax(np.interp(wet_bulb, self.wet_bulb, np.arange(self.wet_bulb.size)), 0).astype(np.float32)
        measured = position(zdr, ZDR_NODES_DB), np.where(has_kdp, position(np.arcsinh(kdp), KDP_NODES), KDP_NODES.size)
        places = [warmth, position(zh, self.zh), *([0 * warmth] * 2 if self.assume else measured)]
        share, log_slope, *errors = look_up(self.estimates, places)

        unknown = 0 * zh  # NaN there, and 0 elsewhere
        share = ((share - _TRACE) / (1 - 2 * _TRACE)).clip(0, 1) + unknown
        no_rain, no_ice = (np.where(has, np.float32(0), np.float32(np.nan)) for has in (share < 1, share > 0))
        slope, log_zh = np.exp(log_slope) + no_rain, _LN_PER_DB * zh
        n0, rate, water = (1 - share) * np.exp(
            log_zh + look_up(self.rain, [warmth, position(log_slope, LOG_RAIN_SLOPES)])
        )
        of_ice = look_up(self.ice, [position(zh, ICE_DBZ) + (wet_bulb > T_MELT) * np.float32(ICE_DBZ.size)])
        ice_slope, (ice_n0, ice_water) = of_ice[0] + no_ice, share * np.exp(log_zh + of_ice[1:])

        conditions = {
            Flag.NO_ECHO: ~has_zh,
            Flag.ZDR_MISSING: ~has_zdr,
            Flag.KDP_MISSING: ~has_kdp,
            Flag.ZH_LIMITED: has_zh & (np.abs(measured_zh - zh) > 0),
            Flag.ICE_LIMITED: ice_slope < ICE_SLOPE_LIMITS_PER_MM[0] + _TRACE,
            Flag.UNREACHABLE: known & ((zdr < -_OUTLIER_DB) | (zdr > self.largest_zdr + _OUTLIER_DB)),
        }
        flags = np.asarray(sum(np.int16(flag) * holds for flag, holds in conditions.items()))
        rain = n0, slope, constrained_shape(slope), rate, errors[1] + no_rain, water, errors[2] + no_rain
        return Precipitation(share, errors[0] + unknown, *rain, ice_n0, ice_slope, ice_water, flags)


@pointwise({"rain_water_content": "kg m-3", "ice_water_content": "kg m-3"}, wet_bulb_temperature="K")
def retrieve_precipitation(
    zh_dbz: ArrayLike,
    zdr_db: ArrayLike | None,
    kdp_deg_per_km: ArrayLike | None = None,
    *,
    band: Band = "S",
    wet_bulb_temperature: ArrayLike = ROOM_TEMPERATURE,
    largest_ice_mm: float = LARGEST_ICE_MM,
    assume: Assumption | None = None,
) -> Precipitation:
    """The rain and the ice in a radar's echo, with their uncertainty. The arrays broadcast.

    This inverts :func:`~gustfront.radar.radar_variables` by Bayes' rule, for errors of 1 dB in ZH, 0.2 dB in
    ZDR and 0.3 °/km in KDP. The rain is gamma, with Λ = 1.935 + 0.735 μ + 0.0365 μ² (Brandes et al. 2003). There is no
    ice until it is more likely than not. The result is continuous in the measurements, and gives ZH back.

    Parameters
    ----------
    zh_dbz, zdr_db : array_like
        Reflectivity (dBZ) and differential reflectivity (dB), corrected for attenuation and bias. Where either is NaN
        or masked the result is NaN.
    kdp_deg_per_km : array_like, optional
        Specific differential phase (°/km). It may be missing anywhere, and it counts for nothing where it is noise.
    band : {"S", "C", "X"}
        The radar's band.
    wet_bulb_temperature : array_like
        Of the air (K). It is the drops' temperature, sets how likely ice is, and above 0 °C makes the ice wet.
    largest_ice_mm : float
        Diameter (mm) at which the ice ends.
    assume : {"rain", "ice", "mixed"}, optional
        Stands in for ZDR and KDP; a mixture has half of Zh in each. The errors then take it for true.

    Returns
    -------
    Precipitation
        In single precision.

    Examples
    --------
    >>> from gustfront.radar import retrieve_precipitation
    >>> found = retrieve_precipitation([45, 62], [1.5, 0.6], [0.8, 1.0])
    >>> print([round(float(share), 1) for share in found.ice_fraction])
    [0.0, 0.9]
    """
    check_band(band)
    if assume not in (None, *get_args(Assumption)):
        raise InputError(f"assume must be one of {', '.join(get_args(Assumption))}, not {assume!r}")
    given = broadcast(
        zh_dbz=zh_dbz,
        zdr_db=np.nan if zdr_db is None or assume else zdr_db,
        kdp_deg_per_km=np.nan if kdp_deg_per_km is None or assume else kdp_deg_per_km,
        wet_bulb_temperature=checked_temperature(wet_bulb_temperature, "wet_bulb_temperature"),
    )
    shape, columns = given[0].shape, [one.reshape(-1) for one in given]
    tables = _Tables(band, ice_limits(largest_ice_mm)[1], assume, columns[0], columns[3])
    kinds = [np.int16 if name == "flags" else np.float32 for name in Precipitation._fields]
    found = [np.empty(columns[0].size, kind) for kind in kinds]
    for start in range(0, columns[0].size, _BLOCK):
        block = slice(start, start + _BLOCK)
        with np.errstate(over="ignore"):  # what single precision cannot hold is not a measurement
            zh, zdr, kdp = (one[block].astype(np.float32) for one in columns[:3])
        for whole, part in zip(found, tables.retrieve(zh, zdr, kdp, columns[3][block]), strict=True):
            whole[block] = part
    return Precipitation._make(one.reshape(shape)[()] for one in found)
