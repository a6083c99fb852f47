"""The bias of a radar's ZDR, from its light rain."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gustfront._core.formulae import Array
from gustfront.radar.bands import Band, check_band, nearest_band
from gustfront.radar.geometry import beam_height
from gustfront.radar.polarimetry.mixtures import rain_family, zdr_of_rain
from gustfront.radar.quality.attenuation import PATH_TEMPERATURE, ZH_LOSS, losses_at
from gustfront.radar.sweeps import same_tilt, values_at_gates
from gustfront.radar.volume import RHOHV, ZDR, ZH, Volume

NOTABLE_BIAS_DB = 0.3

_LIGHT_RAIN_DBZ = (15.0, 28.0)
_LIGHT_RAIN_RHOHV = 0.98  # melting snow and insects have less
_NEAREST_M, _HIGHEST_M = 5000.0, 2500.0  # beyond the nearest clutter, and below most melting layers
_STEEPEST_DEG = 7.0  # drops look rounder from below
_CLEAR_PATH_DB = 0.5  # of attenuation, which takes about 0.1 dB from ZDR
_USUAL_INTERCEPT = 4000.0  # Nw, per m3 and mm: it gives the 0.2 dB at 20 to 22 dBZ of Ryzhkov et al. (2005)
_FEWEST_GATES = 500


def _light_rain(volume: Volume, band: Band) -> Iterator[Array]:
    """Two rows for each sweep: the ZH (dBZ) and the ZDR (dB) of its gates of light rain."""
    measured = {**volume.unscreened, **volume.fields}
    for whole in volume.fields.get(ZDR, ()):
        elevation = whole.elevation_deg[:, None]
        low = (beam_height(whole.range_m, elevation) <= _HIGHEST_M) & (elevation <= _STEEPEST_DEG)
        if (reach := low.any(axis=0)).sum() < 2:
            continue
        zdr = replace(whole, range_m=whole.range_m[reach], values=whole.values[:, reach])
        zh, rhohv = (values_at_gates(same_tilt(measured.get(name, ()), zdr), zdr) for name in (ZH, RHOHV))
        light = (zh >= _LIGHT_RAIN_DBZ[0]) & (zh <= _LIGHT_RAIN_DBZ[1]) & (rhohv >= _LIGHT_RAIN_RHOHV)
        light &= low[:, reach] & np.isfinite(zdr.values) & (zdr.range_m >= _NEAREST_M)
        if band != "S" and ZH_LOSS not in measured and light.any() and (losses := losses_at(volume, zdr, band)):
            light &= losses[0] <= _CLEAR_PATH_DB
        yield np.array([zh[light], zdr.values[light]], np.float64)


def estimate_zdr_bias(volume: Volume, band: Band | None = None) -> float:
    """The bias of a radar's ZDR: the usual excess of its light rain over what the forward operator gives.

    Light rain is 15 to 28 dBZ with ρhv of 0.98 or more, up to 2.5 km above the antenna, and not behind rain that takes
    0.5 dB from ZH. Its true ZDR is taken to rise from 0.1 to 0.4 dB over that range. The usual excess is the
    mean of the densest half, which leaves out the large drops at a storm's edge unless they are most of the light rain.

    Parameters
    ----------
    volume : Volume
        With reflectivity, ZDR and ρhv.
    band : {"S", "C", "X"}, optional
        By default the radar's.

    Returns
    -------
    float
        What should be subtracted from the volume's ZDR (dB). NaN if there are under 500 gates of light rain.

    Examples
    --------
    The made-up supercell has large drops throughout.

    >>> from gustfront.radar import estimate_zdr_bias, synthetic_volume
    >>> round(estimate_zdr_bias(synthetic_volume()), 1)
    0.8
    """
    band = nearest_band(volume) if band is None else band
    check_band(band)
    upright = replace(volume, fields=volume.rhis, unscreened=volume.unscreened_rhis)
    zh, zdr = np.hstack([np.empty((2, 0)), *_light_rain(volume, band), *_light_rain(upright, band)])
    if zh.size < _FEWEST_GATES:
        return np.nan
    usual = zdr_of_rain(rain_family(band, PATH_TEMPERATURE), zh, _USUAL_INTERCEPT)
    excess, half = np.sort(zdr - usual), zh.size // 2
    first = int(np.argmin(excess[half:] - excess[:-half]))
    return float(excess[first : first + half].mean())
