"""A wind profile from one radar: the velocity-azimuth display of Browning and Wexler (1968)."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.radar.doppler.dealiasing import warn_if_folded
from gustfront.radar.geometry import beam_height, local_elevation
from gustfront.radar.volume import VELOCITY, Volume

MEDIAN_TO_DEVIATION = 1.4826  # a normal distribution's standard deviation over its median absolute deviation
# These values are judgements.
_HIGHEST_TILT_DEG = 45.0  # a steeper beam sees more of the fall speed than of the wind
_FEWEST_GATES = 100  # in a layer
_NARROWEST = 0.03  # the least eigenvalue of the fit's terms, which is 0.5 on a whole ring and 0.03 on 160° of one
_OUTLIER, _LEAST_DEVIATION = 4.0, 1.0  # a gate is left out if it misses by so many deviations, of at least so many m/s
_MEANINGS = {
    "misfit": Meaning("m s-1", "rms of the measured less the fitted radial velocity"),
    "gates": Meaning("1", "number of gates in the layer"),
}


def _fit(velocity: Array, azimuth: Array, rise: Array, distance: Array) -> list[float]:
    """u, v and the misfit in one layer."""
    harmonics = np.array([np.sin(azimuth), np.cos(azimuth), np.ones_like(azimuth)])
    if velocity.size < _FEWEST_GATES or np.linalg.eigvalsh(harmonics @ harmonics.T)[0] < _NARROWEST * velocity.size:
        return [np.nan] * 3
    terms = np.column_stack([*(harmonics[:2] * np.cos(rise)), np.sin(rise), distance / distance.max()])
    kept = np.ones(velocity.size, dtype=bool)
    for _ in range(4):  # each fit is without the outliers of the last
        wind = np.linalg.lstsq(terms[kept], velocity[kept], rcond=1e-4)[0]
        misfit = abs(velocity - terms @ wind)
        kept = misfit <= _OUTLIER * max(MEDIAN_TO_DEVIATION * float(np.median(misfit)), _LEAST_DEVIATION)
    return [wind[0], wind[1], np.sqrt(np.mean(misfit[kept] ** 2))]


@with_units()
def vad_profile(volume: Volume, z: ArrayLike | None = None, *, max_range_m: float = 40e3) -> xr.Dataset:
    """The mean wind over one radar, by height.

    In each layer, v_r = (u sin α + v cos α) cos e + a sin e + b r is fitted to the gates at azimuth α, elevation e and
    range r, without outliers. a and b take up the fall speed and the divergence.

    Parameters
    ----------
    volume : Volume
        With dealiased ``velocity``.
    z : array_like, optional
        The middles of two or more layers (m above the antenna), rising. The default is every 250 m up to 12 km.
    max_range_m : float
        Gates beyond this range (m) are left out.

    Returns
    -------
    xarray.Dataset
        ``u``, ``v`` and ``misfit`` (m/s) and ``gates`` on ``z``. NaN unless the echo reaches about half way round.

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.radar import Sweep, Volume, vad_profile
    >>> azimuth = np.arange(0.5, 360)
    >>> westerly = np.outer(12 * np.sin(np.radians(azimuth)), np.ones(100)).astype(np.float32)
    >>> sweep = Sweep(2.0, azimuth, 2 + 0 * azimuth, 0 * azimuth, 250.0 * np.arange(100), westerly)
    >>> volume = Volume(35.0, -97.0, 0.0, np.datetime64("2000-01-01"), {"velocity": (sweep,)})
    >>> vad_profile(volume, [250, 500])["u"].values.round(1)
    array([12., 12.])
    """
    check_kind("volume", volume, Volume)
    check_number("max_range_m", max_range_m, 100, 1e6)
    levels = np.arange(250.0, 12_001, 250) if z is None else as_array("z", z)
    if levels.ndim != 1 or levels.size < 2 or not (np.diff(levels) > 0).all():
        raise InputError("z must be two or more rising heights (m)")
    warn_if_folded(volume)
    edges = np.interp(np.arange(levels.size + 1) - 0.5, np.arange(levels.size), levels)
    edges[[0, -1]] = 2 * levels[[0, -1]] - edges[[1, -2]]
    columns = []
    for sweep in volume.sweeps(VELOCITY):
        good = np.isfinite(sweep.values) & (sweep.range_m <= max_range_m) & (sweep.fixed_angle_deg <= _HIGHEST_TILT_DEG)
        ray, gate = np.nonzero(good if sweep.doubtful is None else good & ~sweep.doubtful)
        distance, elevation = sweep.range_m[gate], sweep.elevation_deg[ray]
        angles = np.radians([sweep.azimuth_deg[ray], local_elevation(distance, elevation)])
        columns.append(np.vstack([beam_height(distance, elevation), sweep.values[ray, gate], angles, distance]))
    height, *data = np.concatenate(columns, axis=1)
    layer = np.searchsorted(edges, height) - 1
    members = [np.flatnonzero(layer == number) for number in range(levels.size)]
    u, v, misfit = np.transpose([_fit(*(column[own] for column in data)) for own in members])
    if np.isnan(u).all():
        warn(f"the echo does not surround {volume.name} within {max_range_m / 1000:g} km, so it gives no wind profile")
    fields = {"u": u, "v": v, "misfit": misfit, "gates": [own.size for own in members]}
    return describe(xr.Dataset({name: ("z", values) for name, values in fields.items()}, {"z": levels}), _MEANINGS)
