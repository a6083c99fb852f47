"""Gamma rain, and the ice that the measurements demand, from ZH, ZDR and KDP at S, C or X band."""

from itertools import product
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.formulae import broadcast
from gustfront._units.signatures import pointwise, short_signature
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.radar.bands import Band, check_band
from gustfront.radar.polarimetry import mixtures, posterior
from gustfront.radar.polarimetry.askelson import ICE_SLOPE_LIMITS_PER_MM, ZH_LIMITS_DBZ, Assumption, Flag
from gustfront.radar.scattering.lookup import Floats, look_up, position
from gustfront.radar.scattering.tmatrix import ROOM_TEMPERATURE, checked_temperature, ice_limits

_BLOCK = 16384  # gates at a time, so that the work stays in the processor's cache
_LN_PER_DB = float(np.log(10) / 10)
# These three are judgements.
_TRACE = 0.01  # a smaller share of Zh is none
_AT_LIMIT_PER_MM = 0.01  # a slope of the ice that is so near its limit is flagged
_OUTLIER_DB = 3 * posterior.ZDR_ERROR_DB  # a ZDR so far beyond what rain can have is flagged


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
    lowest = np.fmin.reduce(values, initial=np.nan)
    highest = np.fmax.reduce(values, initial=np.nan)
    first = int(np.clip(np.searchsorted(nodes, lowest, "right") - 1, 0, nodes.size - 2))
    return nodes[first : max(int(np.searchsorted(nodes, highest)), first + 1) + 1]


class _Tables:
    """As much of the retrieval's tables as some values of ZH (dBZ) and of the wet-bulb temperature (K) need."""

    def __init__(self, band: Band, largest_mm: float, assume: Assumption | None, zh: Floats, wet_bulb: Floats) -> None:
        self.assume = assume
        self.zh_nodes = _nodes_spanned(posterior.ZH_NODES_DBZ, zh)
        self.wet_bulb_nodes = _nodes_spanned(posterior.WET_BULB_NODES, wet_bulb)
        # The posterior's five estimates, by wet-bulb temperature, ZH, ZDR and KDP.
        nodes = product(self.wet_bulb_nodes.tolist(), self.zh_nodes.tolist())
        stacked = np.stack([posterior.estimates(band, largest_mm, *node, assume) for node in nodes], axis=1)
        self.estimates = stacked.reshape(-1, self.wet_bulb_nodes.size, self.zh_nodes.size, *stacked.shape[2:])
        # Amounts per unit of Zh: the rain's by wet-bulb temperature and slope; the ice's by ZH, dry and then melting.
        rain = [mixtures.rain_family(band, temperature) for temperature in self.wet_bulb_nodes.tolist()]
        self.rain = np.log([(one.n0, one.rate, one.water) for one in rain]).swapaxes(0, 1).astype(np.float32, order="C")
        self.largest_zdr = max(float(one.zdr_db.max()) for one in rain)
        ice = [mixtures.ice_family(band, largest_mm, melting) for melting in (False, True)]
        self.ice = np.hstack([(one.slope, np.log(one.n0), np.log(one.water)) for one in ice]).astype(np.float32)

    def retrieve(self, measured_zh: Floats, zdr: Floats, kdp: Floats, wet_bulb: Floats) -> Precipitation:
        """Of one block of gates, in single precision."""
        has_zh, has_zdr, has_kdp = map(np.isfinite, (measured_zh, zdr, kdp))
        known = has_zh & (has_zdr | bool(self.assume)) & np.isfinite(wet_bulb)
        zh = np.where(known, measured_zh.clip(*ZH_LIMITS_DBZ), np.nan)

        # Interpolate the posterior's estimates, at each gate's fractional indices.
        wet_bulb_index = np.interp(wet_bulb, self.wet_bulb_nodes, np.arange(self.wet_bulb_nodes.size))
        wet_bulb_index = np.fmax(wet_bulb_index, 0).astype(np.float32)  # NaN becomes 0
        if self.assume:
            zdr_index = kdp_index = np.zeros_like(zh)
        else:
            zdr_index = position(zdr, posterior.ZDR_NODES_DB)
            kdp_index = np.where(has_kdp, position(np.arcsinh(kdp), posterior.KDP_NODES), posterior.KDP_NODES.size)
        indices = [wet_bulb_index, position(zh, self.zh_nodes), zdr_index, kdp_index]
        ice_share, log_slope, share_error, rate_error, water_error = look_up(self.estimates, indices)

        # Stretch the share, so that a trace of either species is none and the result stays continuous.
        nan_if_unknown = 0 * zh  # to add NaN or 0 is quicker than to select
        ice_share = ((ice_share - _TRACE) / (1 - 2 * _TRACE)).clip(0, 1) + nan_if_unknown
        nan_if_no_rain = np.where(ice_share < 1, np.float32(0), np.float32(np.nan))
        nan_if_no_ice = np.where(ice_share > 0, np.float32(0), np.float32(np.nan))

        # An amount is the species' share of Zh, times Zh, times the amount per unit of Zh.
        log_zh = _LN_PER_DB * zh
        log_rain = look_up(self.rain, [wet_bulb_index, position(log_slope, mixtures.LOG_RAIN_SLOPES)])
        rain_n0, rate, water = (1 - ice_share) * np.exp(log_zh + log_rain)
        slope = np.exp(log_slope) + nan_if_no_rain
        ice_index = position(zh, mixtures.ICE_DBZ) + (wet_bulb > T_MELT) * np.float32(mixtures.ICE_DBZ.size)
        of_ice = look_up(self.ice, [ice_index])
        ice_slope = of_ice[0] + nan_if_no_ice
        ice_n0, ice_water = ice_share * np.exp(log_zh + of_ice[1:])

        conditions = {
            Flag.NO_ECHO: ~has_zh,
            Flag.ZDR_MISSING: ~has_zdr,
            Flag.KDP_MISSING: ~has_kdp,
            Flag.ZH_LIMITED: has_zh & (np.abs(measured_zh - zh) > 0),
            Flag.ICE_LIMITED: ice_slope < ICE_SLOPE_LIMITS_PER_MM[0] + _AT_LIMIT_PER_MM,
            Flag.UNREACHABLE: known & ((zdr < -_OUTLIER_DB) | (zdr > self.largest_zdr + _OUTLIER_DB)),
        }
        flags = np.asarray(sum(np.int16(flag) * holds for flag, holds in conditions.items()))
        spectrum = rain_n0, slope, mixtures.constrained_shape(slope)
        amounts = rate, rate_error + nan_if_no_rain, water, water_error + nan_if_no_rain
        ice = ice_n0, ice_slope, ice_water
        return Precipitation(ice_share, share_error + nan_if_unknown, *spectrum, *amounts, *ice, flags)


@pointwise({"rain_water_content": "kg m-3", "ice_water_content": "kg m-3"}, wet_bulb_temperature="K")
def retrieve_precipitation(
    zh_dbz: ArrayLike,
    zdr_db: ArrayLike | None,
    kdp_deg_per_km: ArrayLike | None = None,
    *,
    band: Band = "S",
    wet_bulb_temperature: ArrayLike = ROOM_TEMPERATURE,
    largest_ice_mm: float = mixtures.LARGEST_ICE_MM,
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
    zh, zdr, kdp, wet_bulb = (one.reshape(-1) for one in given)
    tables = _Tables(band, ice_limits(largest_ice_mm)[1], assume, zh, wet_bulb)
    found = [np.empty(zh.size, np.int16 if name == "flags" else np.float32) for name in Precipitation._fields]
    for start in range(0, zh.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        with np.errstate(over="ignore"):  # what single precision cannot hold is not a measurement
            measured = zh[block].astype(np.float32), zdr[block].astype(np.float32), kdp[block].astype(np.float32)
        for whole, part in zip(found, tables.retrieve(*measured, wet_bulb[block]), strict=True):
            whole[block] = part
    return Precipitation._make(one.reshape(given[0].shape)[()] for one in found)
