"""Bayes' rule for the mixtures of rain and ice that can give one ZH, tabulated over ZDR and KDP.

A mixture is the rain's slope and its share of Zh. Every error has Student's distribution, because radars have outliers
and nature has drops that no gamma distribution describes. No constant here was fitted to measured rain.
"""

from functools import lru_cache

import numpy as np

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront.constants import T_MELT
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry.askelson import Assumption
from gustfront.radar.polarimetry.mixtures import (
    ICE_DBZ,
    LOG_RAIN_SLOPES,
    MARSHALL_PALMER_INTERCEPT,
    Rain,
    ice_family,
    rain_family,
)
from gustfront.radar.scattering.lookup import Floats

ZH_NODES_DBZ = np.linspace(-10, 76, 44)
ZDR_NODES_DB = np.linspace(-1.5, 7, 86)
KDP_NODES = np.linspace(-1.5, 4.2, 39)  # arsinh of KDP in °/km. The table has two more, for a KDP that is missing.
WET_BULB_NODES = T_MELT + np.array([-25.0, -15, -10, -5, -2, 0, 2, 5, 10, 20, 30])

# A radar's errors, as standard deviations: Askelson (2002, section 3.2.3.2) for KDP, and the usual figures otherwise.
ZH_ERROR_DB, ZDR_ERROR_DB, KDP_ERROR_DEG_PER_KM = 1.0, 0.2, 0.3
_ZH_ERROR = ZH_ERROR_DB * np.log(10) / 10  # relative

# What the particles' model is taken to miss.
_KDP_MODEL_ERROR = 0.15  # relative: the drops' shapes, and the radar's wavelength within its band
_RAIN_MODEL_ERROR = 0.15  # relative, of the rain's rate and water: the constraint on the shape
_WET_ICE_ZDR_ERROR_DB, _DRY_ICE_ZDR_ERROR_DB = 0.3, 0.7  # dry ice may be snow

# What is expected before measuring.
_USUAL_LOG_INTERCEPTS = (3.0, 4.5)  # log10 of Nw per m3 and mm, from continental to maritime rain: Bringi et al. (2003)
_SPARSER, _DENSER = 0.5, 0.25  # the spreads of log10 Nw beyond those
_HAIL_DBZ, _HAIL_WIDTH_DB = 55.0, 3.0  # where hail is as likely as not: Mason (1971)
_MELTED_K, _FROZEN_K, _PHASE_WIDTH_K = T_MELT + 2, T_MELT - 1, 1.5  # where ice, and rain, is as likely as not

_PRIOR_RANGE = 1e20  # from the least prior to certainty: single precision holds its products with the likelihoods
_ICE_ALONE = 0.003  # the rain's share of Zh that stands for none
_RAIN_SHARES = np.concatenate([[1.0], np.linspace(0.995, 0.12, 18) ** 2, [_ICE_ALONE]])[:, None]
_ASSUMED_RAIN_SHARES = {"rain": 1.0, "mixed": 0.5, "ice": _ICE_ALONE}


def _logistic(x: float) -> float:
    return float(1 / (1 + np.exp(-x)))


def _student(value: Floats, centre: Floats | float, scale: Floats | float) -> Floats:
    """The probability density with six degrees of freedom, but for a constant factor. It is in single precision."""
    value, centre, scale = (np.asarray(one, np.float32) for one in (value, centre, scale))
    base = 6 / (6 + ((value - centre) / scale) ** 2)
    return np.asarray(base * base * base * np.sqrt(base) / scale)


def _share_prior(zh_dbz: float, wet_bulb: float) -> Array:
    """The probability of each of ``_RAIN_SHARES``. Among mixtures, all shares are equally likely."""
    no_ice = _logistic((_HAIL_DBZ - zh_dbz) / _HAIL_WIDTH_DB) * _logistic((wet_bulb - _MELTED_K) / _PHASE_WIDTH_K)
    some_rain = _logistic((wet_bulb - _FROZEN_K) / _PHASE_WIDTH_K)
    widths = np.sqrt(_RAIN_SHARES[1:-1, 0])
    with_ice = np.append(some_rain * widths / widths.sum(), 1 - some_rain)
    return np.append(no_ice, (1 - no_ice) * with_ice)[:, None]


def _slope_prior(rain: Rain, zh_rain: Array) -> Array:
    """By share and slope. It is even in ZDR (Jeffreys' rule) over the usual intercepts, so as to favour no climate.

    Beyond them, sorting by size makes sparse rain of large drops, but nothing makes very dense rain.
    """
    log_intercept = np.log10(rain.normalised_intercept * zh_rain)
    beyond = log_intercept - log_intercept.clip(*_USUAL_LOG_INTERCEPTS)
    density = np.where(beyond < 0, _student(beyond / _SPARSER, 0.0, 1.0), np.exp(-((beyond / _DENSER) ** 2) / 2))
    density = density * -np.gradient(rain.zdr_db) + 1e-100
    return np.asarray(density / density.sum(axis=1, keepdims=True))


def _assumed_slope_prior(rain: Rain, zh_rain: Array) -> Array:
    """By share and slope, where only ZH is measured and climate is all there is: about Marshall and Palmer's rain."""
    spreads = np.log10(rain.normalised_intercept * zh_rain / MARSHALL_PALMER_INTERCEPT) / _SPARSER
    density = np.exp(-(spreads**2) / 2) * np.gradient(spreads, axis=1) + 1e-100
    return np.asarray(density / density.sum(axis=1, keepdims=True))


def _likelihoods(
    band: Band, largest_ice_mm: float, wet_bulb: float, zh_dbz: float, shares: Array
) -> tuple[Floats, Floats]:
    """Of each node of ZDR, and of each node of KDP, along a first axis before the share and the slope."""
    melting = wet_bulb > T_MELT
    rain, ice = rain_family(band, wet_bulb), ice_family(band, largest_ice_mm, melting)
    ice_zdr, soaked, ice_kdp = (np.interp(zh_dbz, ICE_DBZ, one) for one in (ice.zdr_db, ice.soaked_zdr_db, ice.kdp))
    zdr, wettest = (-to_db(shares * from_db(-rain.zdr_db) + (1 - shares) * from_db(-one)) for one in (ice_zdr, soaked))
    kdp = from_db(zh_dbz) * (shares * rain.kdp + (1 - shares) * ice_kdp)
    zdr_error = np.hypot(ZDR_ERROR_DB, (1 - shares) * (_WET_ICE_ZDR_ERROR_DB if melting else _DRY_ICE_ZDR_ERROR_DB))
    kdp_error = np.hypot(KDP_ERROR_DEG_PER_KM, kdp * np.hypot(_ZH_ERROR, _KDP_MODEL_ERROR))
    of_kdp = np.ones((KDP_NODES.size + 2, *kdp.shape), np.float32)
    of_kdp[:-2] = _student(np.sinh(KDP_NODES)[:, None, None], kdp, kdp_error)
    # Melting stones may hold any water from their coat to all that they can, which only raises ZDR.
    upward = np.hypot(zdr_error, melting * (wettest - zdr) / np.sqrt(3))
    excess = (ZDR_NODES_DB.astype(np.float32)[:, None, None] - zdr.astype(np.float32)) / zdr_error.astype(np.float32)
    excess = np.minimum(excess, excess * (zdr_error / upward).astype(np.float32))
    return _student(excess, 0.0, 1.0) * (2 / (zdr_error + upward)).astype(np.float32), of_kdp


@lru_cache(maxsize=1024)
def estimates(band: Band, largest_ice_mm: float, wet_bulb: float, zh_dbz: float, assume: Assumption | None) -> Floats:
    """By ZDR and KDP: the ice's share of Zh and ln Λ of the rain; and the errors of that share, ln rate and ln water.

    The share is the mean over the mixtures with ice, times the excess of their probability over that of rain alone, so
    it is zero until ice is more likely than not. The slope is that of the rain's mean ZDR. An error is the root mean
    square about the estimate. That of the share is over the mixtures with ice, and so says how much ice could hide.
    """
    rain, zh = rain_family(band, wet_bulb), float(from_db(zh_dbz))
    if assume:
        shares = np.array([[1.0], [_ASSUMED_RAIN_SHARES[assume]]])
        prior = np.array([[1e-30], [1.0]]) * _assumed_slope_prior(rain, zh * shares)
        of_zdr, of_kdp = np.ones((2, 2, *prior.shape), np.float32)
    else:
        shares = _RAIN_SHARES
        prior = _share_prior(zh_dbz, wet_bulb) * _slope_prior(rain, zh * shares)
        of_zdr, of_kdp = _likelihoods(band, largest_ice_mm, wet_bulb, zh_dbz, shares)
    prior = 1 + _PRIOR_RANGE * prior

    def total(quantity: Array | float, which: slice = slice(None)) -> Array:
        """The sum over the mixtures of a quantity times their probability, before it is normalised."""
        weighted = of_kdp[:, which] * (prior * quantity)[which].astype(np.float32)
        # A product for each share is too small for BLAS's threads, whose number would change the rounding.
        by_share = of_zdr[:, which].swapaxes(0, 1) @ weighted.transpose(1, 2, 0)
        return np.asarray(by_share.sum(axis=0), np.float64)

    alone, mixed = slice(1), slice(1, None)
    of_rain, of_ice = total(1.0, alone), total(1.0, mixed)
    evidence = of_rain + of_ice
    belief = np.maximum(of_ice - of_rain, 0) / evidence

    def departure(quantity: Array, estimate: Array, which: slice, weight: Array) -> Array:
        """The root mean square about an estimate."""
        mean, square = total(quantity, which) / weight, total(quantity**2, which) / weight
        return np.asarray(np.sqrt(np.maximum(square - 2 * mean * estimate + estimate**2, 0)))

    def log_error(per_zh: Array) -> Array:
        """It is found on the square root, lest the few mixtures with hardly any rain decide it."""
        scale = per_zh / per_zh.mean()
        root = np.sqrt(share * np.exp(np.interp(log_slope, LOG_RAIN_SLOPES, np.log(scale))))
        spread = 2 * np.log1p(departure(np.sqrt(shares * scale), root, slice(None), evidence) / root)
        return np.asarray(np.hypot(spread, np.hypot(_ZH_ERROR, _RAIN_MODEL_ERROR)))

    rain_in_mixtures = total(shares, mixed)
    from_alone, from_mixed = 1 - belief, belief * rain_in_mixtures / of_ice  # two parts of the rain's share
    share = from_alone + from_mixed
    rain_zdr = (
        from_alone * total(rain.zdr_db, alone) / of_rain
        + from_mixed * total(shares * rain.zdr_db, mixed) / rain_in_mixtures
    ) / share
    log_slope = np.interp(-rain_zdr, -rain.zdr_db, LOG_RAIN_SLOPES)
    errors = departure(shares, share, mixed, of_ice), log_error(rain.rate), log_error(rain.water)
    return np.array([1 - share, log_slope, *errors], dtype=np.float32)
