"""Bayes' rule for the mixtures of rain and ice that can give one ZH, tabulated over ZDR and KDP.

A mixture is the rain's share f of Zh and its slope Λ, which are the last two axes of the arrays here:

    p(f, Λ | ZDR, KDP) ∝ p(ZDR | f, Λ) p(KDP | f, Λ) p(Λ | f) p(f)

Every error has Student's distribution, because radars have outliers and nature has drops that no gamma distribution
describes. A constant without a source is a judgement; none was fitted to measured rain.
"""

from functools import lru_cache

import numpy as np

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront.constants import T_MELT
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry import mixtures
from gustfront.radar.polarimetry.askelson import KDP_ERROR_DEG_PER_KM, Assumption
from gustfront.radar.polarimetry.mixtures import ICE_DBZ, LOG_RAIN_SLOPES, Rain, ice_family, rain_family
from gustfront.radar.scattering.lookup import Floats

ZH_NODES_DBZ = np.linspace(-10, 76, 44)
ZDR_NODES_DB = np.linspace(-1.5, 7, 86)
KDP_NODES = np.linspace(-1.5, 4.2, 39)  # arsinh of KDP in °/km. The table has two more, for a KDP that is missing.
WET_BULB_NODES = T_MELT + np.array([-25.0, -15, -10, -5, -2, 0, 2, 5, 10, 20, 30])

ZDR_ERROR_DB = 0.2  # a radar's usual standard deviation
_ZH_ERROR = np.log(10) / 10  # likewise: 1 dB, as a relative error

# What the particles' model is taken to miss.
_KDP_MODEL_ERROR = 0.15  # relative: the drops' shapes, and the radar's wavelength within its band
_RAIN_MODEL_ERROR = 0.15  # relative, of the rain's rate and water: the constraint on the shape
_WET_ICE_ZDR_ERROR_DB, _DRY_ICE_ZDR_ERROR_DB = 0.3, 0.7  # dry ice may be snow

# What is expected before measuring.
_USUAL_LOG_INTERCEPTS = (3.0, 4.5)  # log10 of Nw per m3 and mm, from continental to maritime rain: Bringi et al. (2003)
_SPREAD_BELOW, _SPREAD_ABOVE = 0.5, 0.25  # of log10 Nw beyond those
_HAIL_DBZ, _HAIL_WIDTH_DB = 55.0, 3.0  # where hail is as likely as not: Mason (1971)
_MELTED_K, _FROZEN_K, _PHASE_WIDTH_K = T_MELT + 2, T_MELT - 1, 1.5  # where ice, and rain, is as likely as not

_PRIOR_RANGE = 1e20  # from the least prior to certainty: single precision holds its products with the likelihoods
_ICE_ALONE = 0.003  # the rain's share of Zh that stands for none
# Rain alone, mixtures that are evenly spaced in √f, and ice alone.
_RAIN_SHARES = np.concatenate([[1.0], np.linspace(0.995, 0.12, 18) ** 2, [_ICE_ALONE]])[:, None]
_RAIN_ALONE, _WITH_ICE, _ALL = slice(1), slice(1, None), slice(None)  # of those shares
_ASSUMED_RAIN_SHARES = {"rain": 1.0, "mixed": 0.5, "ice": _ICE_ALONE}


def _logistic(x: float) -> float:
    return float(1 / (1 + np.exp(-x)))


def _student(value: Floats, centre: Floats | float = 0.0, scale: Floats | float = 1.0) -> Floats:
    """Student's density for six degrees of freedom, (1 + t²/6)^(-7/2) / scale, but for a factor. Single precision."""
    value, centre, scale = (np.asarray(one, np.float32) for one in (value, centre, scale))
    base = 6 / (6 + ((value - centre) / scale) ** 2)
    return np.asarray(base * base * base * np.sqrt(base) / scale)


def _share_prior(zh_dbz: float, wet_bulb: float) -> Array:
    """p(f) for ``_RAIN_SHARES``. Among mixtures, all shares are equally likely."""
    no_ice = _logistic((_HAIL_DBZ - zh_dbz) / _HAIL_WIDTH_DB) * _logistic((wet_bulb - _MELTED_K) / _PHASE_WIDTH_K)
    some_rain = _logistic((wet_bulb - _FROZEN_K) / _PHASE_WIDTH_K)
    widths = np.sqrt(_RAIN_SHARES[1:-1, 0])  # df = 2 √f d√f
    with_ice = np.append(some_rain * widths / widths.sum(), 1 - some_rain)
    return np.append(no_ice, (1 - no_ice) * with_ice)[:, None]


def _slope_prior(rain: Rain, zh_rain: Array, assumed: bool) -> Array:
    """p(Λ | f), from the normalised intercept Nw that each slope needs to give the rain's Zh."""
    intercept = rain.normalised_intercept * zh_rain
    if assumed:  # Only ZH is measured, and climate is all there is: log-normal about Marshall and Palmer's rain.
        deviation = np.log10(intercept / mixtures.MARSHALL_PALMER_INTERCEPT) / _SPREAD_BELOW
        density = np.exp(-(deviation**2) / 2) * np.gradient(deviation, axis=1)
    else:
        # Even in ZDR (Jeffreys' rule) over the usual intercepts, so as to favour no climate. Beyond them, sorting by
        # size makes sparse rain of large drops, which has a heavy tail, but nothing makes very dense rain.
        beyond = np.log10(intercept) - np.log10(intercept).clip(*_USUAL_LOG_INTERCEPTS)
        tails = np.where(beyond < 0, _student(beyond / _SPREAD_BELOW), np.exp(-((beyond / _SPREAD_ABOVE) ** 2) / 2))
        density = tails * -np.gradient(rain.zdr_db)
    density += 1e-100  # so that no row sums to 0
    return np.asarray(density / density.sum(axis=1, keepdims=True))


def _mixed_zdr(rain: Rain, ice_zdr_db: float) -> Array:
    """The ZDR (dB) of each mixture. Zv adds up, so 1 / Zdr = f / Zdr(rain) + (1 - f) / Zdr(ice)."""
    return -to_db(_RAIN_SHARES * from_db(-rain.zdr_db) + (1 - _RAIN_SHARES) * from_db(-ice_zdr_db))


def _zdr_likelihood(rain: Rain, ice: mixtures.Ice, zh_dbz: float, melting: bool) -> Floats:
    """p(ZDR | f, Λ) at ``ZDR_NODES_DB``: a split distribution, with one scale below its mode and another above."""
    mode = _mixed_zdr(rain, np.interp(zh_dbz, ICE_DBZ, ice.zdr_db))
    ice_error = _WET_ICE_ZDR_ERROR_DB if melting else _DRY_ICE_ZDR_ERROR_DB
    scale_below = np.hypot(ZDR_ERROR_DB, (1 - _RAIN_SHARES) * ice_error)
    # Melting stones may hold any water from their coat to all that they can, which only raises ZDR. The root mean
    # square of a rise that is uniform between 0 and a is a / √3.
    soaked = _mixed_zdr(rain, np.interp(zh_dbz, ICE_DBZ, ice.soaked_zdr_db))
    scale_above = np.hypot(scale_below, melting * (soaked - mode) / np.sqrt(3))
    t = (ZDR_NODES_DB.astype(np.float32)[:, None, None] - mode.astype(np.float32)) / scale_below.astype(np.float32)
    t = np.minimum(t, t * (scale_below / scale_above).astype(np.float32))  # rescales only what is above the mode
    return np.asarray(_student(t) * (2 / (scale_below + scale_above)).astype(np.float32))


def _kdp_likelihood(rain: Rain, ice: mixtures.Ice, zh_dbz: float) -> Floats:
    """p(KDP | f, Λ) at ``KDP_NODES``, and then twice 1, since a missing KDP favours no mixture."""
    kdp = from_db(zh_dbz) * (_RAIN_SHARES * rain.kdp + (1 - _RAIN_SHARES) * np.interp(zh_dbz, ICE_DBZ, ice.kdp))
    error = np.hypot(KDP_ERROR_DEG_PER_KM, kdp * np.hypot(_ZH_ERROR, _KDP_MODEL_ERROR))
    likelihood = np.ones((KDP_NODES.size + 2, *kdp.shape), np.float32)
    likelihood[:-2] = _student(np.sinh(KDP_NODES)[:, None, None], kdp, error)
    return likelihood


@lru_cache(maxsize=1024)
def estimates(band: Band, largest_ice_mm: float, wet_bulb: float, zh_dbz: float, assume: Assumption | None) -> Floats:
    """By ZDR and KDP: the ice's share of Zh and ln Λ of the rain; and the errors of that share, ln rate and ln water.

    An error is the root mean square about the estimate. That of the share is over the mixtures with ice, and so says
    how much ice could hide.
    """
    rain = rain_family(band, wet_bulb)
    if assume:  # Rain alone keeps its row, with next to no probability.
        shares = np.array([[1.0], [_ASSUMED_RAIN_SHARES[assume]]])
        share_prior = np.array([[1e-30], [1.0]])
        zdr_likelihood = kdp_likelihood = np.ones((2, shares.size, LOG_RAIN_SLOPES.size), np.float32)
    else:
        shares = _RAIN_SHARES
        share_prior = _share_prior(zh_dbz, wet_bulb)
        ice = ice_family(band, largest_ice_mm, wet_bulb > T_MELT)
        zdr_likelihood = _zdr_likelihood(rain, ice, zh_dbz, melting=wet_bulb > T_MELT)
        kdp_likelihood = _kdp_likelihood(rain, ice, zh_dbz)
    prior = 1 + _PRIOR_RANGE * (share_prior * _slope_prior(rain, from_db(zh_dbz) * shares, bool(assume)))

    def total(quantity: Array | float, rows: slice) -> Array:
        """Σ quantity p(ZDR | f, Λ) p(KDP | f, Λ) p(f, Λ), over every slope and some of the shares."""
        weighted = kdp_likelihood[:, rows] * (prior * quantity)[rows].astype(np.float32)
        # A product for each share is too small for BLAS's threads, whose number would change the rounding.
        by_share = zdr_likelihood[:, rows].swapaxes(0, 1) @ weighted.transpose(1, 2, 0)
        return np.asarray(by_share.sum(axis=0), np.float64)

    def rms_error(quantity: Array, estimate: Array, rows: slice, evidence: Array) -> Array:
        """√E[(x - estimate)²] = √(E[x²] - 2 E[x] estimate + estimate²), where ``evidence`` is the total of 1."""
        mean = total(quantity, rows) / evidence
        mean_square = total(quantity**2, rows) / evidence
        return np.asarray(np.sqrt(np.maximum(mean_square - 2 * mean * estimate + estimate**2, 0)))

    # Mixtures count by b = max(P(ice) - P(no ice), 0), so there is no ice until it is more likely than not:
    # f = (1 - b) + b E[f | ice].
    rain_evidence = total(1.0, _RAIN_ALONE)
    ice_evidence = total(1.0, _WITH_ICE)
    evidence = rain_evidence + ice_evidence
    ice_weight = np.maximum(ice_evidence - rain_evidence, 0) / evidence
    total_share = total(shares, _WITH_ICE)
    share_in_mixtures = ice_weight * total_share / ice_evidence
    rain_share = 1 - ice_weight + share_in_mixtures

    # The slope is that of the rain's mean ZDR, to which each of those two terms adds by its share of Zh.
    zdr_alone = (1 - ice_weight) * total(rain.zdr_db, _RAIN_ALONE) / rain_evidence
    zdr_in_mixtures = share_in_mixtures * total(shares * rain.zdr_db, _WITH_ICE) / total_share
    log_slope = np.interp(-(zdr_alone + zdr_in_mixtures) / rain_share, -rain.zdr_db, LOG_RAIN_SLOPES)

    errors = [rms_error(shares, rain_share, _WITH_ICE, ice_evidence)]
    for per_zh in (rain.rate / rain.rate.mean(), rain.water / rain.water.mean()):
        # The error of ln x is 2 ln(1 + error of √x / √x), lest the few mixtures with hardly any rain decide it.
        root = np.sqrt(rain_share * np.exp(np.interp(log_slope, LOG_RAIN_SLOPES, np.log(per_zh))))
        spread = 2 * np.log1p(rms_error(np.sqrt(shares * per_zh), root, _ALL, evidence) / root)
        errors.append(np.hypot(spread, np.hypot(_ZH_ERROR, _RAIN_MODEL_ERROR)))
    return np.array([1 - rain_share, log_slope, *errors], dtype=np.float32)
