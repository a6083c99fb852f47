"""Specific differential phase by least squares along each ray (Ryzhkov and Zrnić 1996)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront.radar.sweeps import values_at_gates
from gustfront.radar.volume import Sweep

_HEAVY_DBZ = 40.0
_HEAVY_WINDOW_M, _LIGHT_WINDOW_M = 2000.0, 6000.0
_MIN_DBZ, _MIN_RHOHV = 10.0, 0.85  # below these the phase is mostly noise
_MAX_DEPARTURE_DEG, _MIN_CLOSE = 25.0, 0.85  # from the short window's mean; the share of its gates within that
_MIN_COVER = 0.6  # share of a window's gates that must be usable
_OFFSET_GATES = 10


def _fold(phase: Array, period: float) -> Array:
    return phase - period * np.round(phase / period)


def _half_window(sweep: Sweep, length_m: float) -> int:
    return max(round(float(length_m / 2 / (sweep.range_m[1] - sweep.range_m[0]))), 2)


def _window_sum(values: Array, half: int) -> Array:
    total = np.pad(values, ((0, 0), (half + 1, half))).cumsum(axis=1)
    return np.asarray(total[:, 2 * half + 1 :] - total[:, : -2 * half - 1])


def unfold_phase(phase_deg: Array, usable: NDArray[np.bool_], half: int) -> Array:
    """Differential phase (degrees; rays by gates) without folds or system offset; NaN where it is noise.

    The folds are counted on a circular mean over ``2 half + 1`` gates, so that one wild gate adds none.
    """
    if not usable.any():
        return np.full(phase_deg.shape, np.nan)
    period = 180.0 if np.nanmax(phase_deg) - np.nanmin(phase_deg) <= 180 else 360.0  # some processors fold at 180°
    to_radians = 2 * np.pi / period
    angle = np.where(usable, phase_deg, 0.0) * to_radians
    cosine, sine, count = (_window_sum(usable * part, half) for part in (np.cos(angle), np.sin(angle), np.ones(1)))
    mean = np.arctan2(sine, cosine) / to_radians
    close = usable & (np.abs(_fold(phase_deg - mean, period)) < _MAX_DEPARTURE_DEG)
    good = close & (count > half) & (_window_sum(close.astype(np.float64), half) >= _MIN_CLOSE * count)
    first = good & (good.cumsum(axis=1) <= _OFFSET_GATES)
    offset = np.angle(np.exp(1j * angle[first]).sum()) / to_radians
    latest = np.maximum.accumulate(np.where(good, np.arange(good.shape[1]), -1), axis=1)
    held = np.where(latest < 0, 0.0, np.take_along_axis(mean - offset, latest, axis=1))
    unfolded = _fold(np.diff(held, axis=1, prepend=0.0), period).cumsum(axis=1)
    return np.where(good, unfolded + _fold(phase_deg - mean, period), np.nan)


def _line_sums(values: Array, half: int) -> list[Array]:
    """In a moving window, the sums of 1, x, y, x² and xy over the gates x that have a value y."""
    valid = np.isfinite(values)
    x, y = valid * np.arange(values.shape[1], dtype=np.float64), np.where(valid, values, 0.0)
    return [_window_sum(part, half) for part in (valid * 1.0, x, y, x * x, x * y)]


def _slope(values: Array, half: int) -> Array:
    """The least-squares change per gate in a moving window, averaged over that window; NaN where gates are few."""
    n, sx, sy, sxx, sxy = _line_sums(values, half)
    fitted = np.isfinite(values) & (n >= _MIN_COVER * (2 * half + 1))
    covariance, variance = (_window_sum(fitted * part, half) for part in (n * sxy - sx * sy, n * sxx - sx * sx))
    return covariance / np.where(fitted, variance, np.nan)


def _unfolded(phase: Sweep, reflectivity: Sweep | None, rhohv: Sweep | None) -> Array:
    """:func:`unfold_phase` of a sweep, out to the last gate that any ray can use."""
    usable = np.isfinite(phase.values) & ~(values_at_gates(rhohv, phase) < _MIN_RHOHV)
    if reflectivity is not None:
        usable &= values_at_gates(reflectivity, phase) >= _MIN_DBZ
    reach = slice(int(np.flatnonzero(usable.any(axis=0)).max(initial=0)) + 1)
    half = _half_window(phase, _HEAVY_WINDOW_M)
    return unfold_phase(phase.values[:, reach].astype(np.float64), usable[:, reach], half)


def propagation_phase(phase: Sweep, reflectivity: Sweep | None, rhohv: Sweep | None) -> tuple[Array, NDArray[np.bool_]]:
    """The phase (degrees) that each ray has gained since its first usable gate, and which gates are usable.

    It is the rising curve nearest the smoothed phase, which takes out noise and the bumps of backscattering.
    """
    from scipy.optimize import isotonic_regression

    unfolded, half = _unfolded(phase, reflectivity, rhohv), _half_window(phase, _HEAVY_WINDOW_M)
    n, sx, sy, sxx, sxy = _line_sums(unfolded, half)
    usable, gained = np.zeros(phase.values.shape, np.bool_), np.zeros(phase.values.shape)
    usable[:, : n.shape[1]] = np.isfinite(unfolded) & (n > half)
    for ray in np.flatnonzero(usable.any(axis=1)):
        gates = np.flatnonzero(usable[ray])
        count, x, y, xx, xy = (one[ray, gates] for one in (n, sx, sy, sxx, sxy))
        smooth = (y + (count * xy - x * y) / (count * xx - x * x) * (count * gates - x)) / count
        rising = isotonic_regression(smooth).x
        gained[ray] = np.interp(np.arange(phase.range_m.size), gates, rising - rising[0])
    return gained, usable


def estimate_kdp(phase: Sweep, reflectivity: Sweep | None = None, rhohv: Sweep | None = None) -> Sweep:
    r"""Specific differential phase, from the slope of the differential phase in range.

    Parameters
    ----------
    phase : Sweep
        Differential phase (degrees). It may be folded.
    reflectivity : Sweep, optional
        Reflectivity (dBZ) of the same tilt. Gates under 10 dBZ are left out.
    rhohv : Sweep, optional
        Its correlation coefficient. Gates under 0.85 are left out.

    Returns
    -------
    Sweep
        KDP (degrees/km) at the gates of ``phase``.

    Notes
    -----
    The slope is a least-squares fit, over 2 km from 40 dBZ up and otherwise over 6 km. The phase is that of the way out
    and back:

    .. math:: K_{DP} = \tfrac{1}{2} \, d\Phi_{DP} / dr

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.radar import Sweep, estimate_kdp
    >>> ray, range_m = np.zeros(1), np.arange(125.0, 20e3, 250)
    >>> phase = Sweep(0.0, ray, ray, ray, range_m, values=3e-3 * range_m[None, :])
    >>> print(f"{estimate_kdp(phase).values[0, 40]:.2f} degrees/km")
    1.50 degrees/km
    """
    zh, unfolded = values_at_gates(reflectivity, phase), _unfolded(phase, reflectivity, rhohv)
    short, long = _half_window(phase, _HEAVY_WINDOW_M), _half_window(phase, _LIGHT_WINDOW_M)
    reach = slice(unfolded.shape[1])
    slope = np.where(zh[:, reach] >= _HEAVY_DBZ, _slope(unfolded, short), _slope(unfolded, long))
    kdp = np.full_like(phase.values, np.nan)
    kdp[:, reach] = 0.5 * slope * 1000 / (phase.range_m[1] - phase.range_m[0])
    return replace(phase, values=kdp)
