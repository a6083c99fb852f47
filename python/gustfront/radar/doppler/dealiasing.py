"""Unfold radial velocities, and notice those that need it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError, warn
from gustfront.radar.doppler.reference_wind import LEVELS_M, choose_folds
from gustfront.radar.doppler.region_merging import merge_regions, nyquist_of
from gustfront.radar.sweeps import ray_spacing
from gustfront.radar.volume import VELOCITY, Sweep, Volume

NYQUIST_RANGE = (1.0, 200.0)  # m/s
# These values are judgements. V_N is the Nyquist velocity.
_WINDOW = (3, 5)  # rays and gates that a gate is compared with
_DOUBTFUL_MISS = 0.8  # of V_N: a gate that differs from its neighbours by more is doubtful; at 1, two folds fit equally
_GATES_TO_WARN = 100  # fewer are not worth a warning
_BEYOND, _BEYOND_M_S = 1.1, 0.5  # a radar records nothing faster than so many V_N plus so many m/s
_JUMP, _SMOOTH = 1.5, 0.25  # of V_N: a fold's edge is a step above the first, between two steps below the second
_EDGE_SHARE = 5e-4  # of the smooth gates: with more edges than this, and over 10, the velocities look folded


def looks_folded(sweeps: Sequence[Sweep]) -> bool:
    """Whether smooth stretches of ray often jump by nearly twice the Nyquist velocity, or twice the fastest value."""
    jumps = gates = 0
    for sweep in sweeps:
        values = sweep.values[::2]
        nyquist = max(float(np.nanmax(abs(values), initial=0)), nyquist_of(sweep))
        change = abs(np.diff(values, axis=1))
        smooth = (change[:, :-2] < _SMOOTH * nyquist) & (change[:, 2:] < _SMOOTH * nyquist)
        jumps += int(np.count_nonzero(smooth & (change[:, 1:-1] > _JUMP * nyquist)))
        gates += int(np.count_nonzero(smooth))
    return jumps > max(_EDGE_SHARE * gates, 10)


def warn_if_folded(volume: Volume) -> None:
    """Warn if the volume has velocities that look folded and have not been dealiased."""
    sweeps = [sweep for sweep in volume.fields.get(VELOCITY, ()) if sweep.doubtful is None]
    if looks_folded(sweeps):
        warn(f"the velocities of {volume.name} look folded; set dealias = .true. in &radar, or pass dealias=True")


def with_nyquist(volume: Volume, nyquist_m_s: float | None) -> Volume:
    """The volume, with this Nyquist velocity in place of each sweep's own."""
    if nyquist_m_s is None or VELOCITY not in volume.fields:
        return volume
    check_number("nyquist_m_s", nyquist_m_s, *NYQUIST_RANGE)
    sweeps = tuple(replace(sweep, nyquist_m_s=float(nyquist_m_s)) for sweep in volume.fields[VELOCITY])
    return replace(volume, fields={**volume.fields, VELOCITY: sweeps})


def _sounding_wind(sounding: xr.Dataset | None) -> Array | None:
    """u and v on ``LEVELS_M``, NaN beyond the sounding. One that is calm throughout has no winds."""
    if sounding is None:
        return None
    if not (isinstance(sounding, xr.Dataset) and {"z", "u", "v"} <= sounding.variables.keys()):
        raise InputError("sounding must be a Dataset with z, u and v, such as read_sounding and vad_profile give")
    table = np.array([sounding[name].values for name in "zuv"], dtype=float)
    z, u, v = table[:, np.isfinite(table).all(axis=0)]
    if not (u.any() or v.any()):
        return None
    return np.array([np.interp(LEVELS_M, z, wind, right=np.nan) for wind in (u, v)])


def _match_neighbours(sweep: Sweep, values: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Bring each of the ``values`` to the fold nearest its neighbours' mean, in place. Which still stand out?"""
    from scipy import ndimage  # slow to import, and few runs need it

    nyquist = nyquist_of(sweep)
    echo = np.isfinite(values)
    whole_turn = sweep.azimuth_deg.size * ray_spacing(sweep.azimuth_deg) > 355

    def sum_around(field: NDArray[np.float32]) -> NDArray[np.float32]:
        mean = ndimage.uniform_filter(field, _WINDOW, mode=("wrap" if whole_turn else "constant", "constant"))
        return np.asarray(mean[echo] * (_WINDOW[0] * _WINDOW[1]) - field[echo])

    own = values[echo]
    count = sum_around(echo.astype(np.float32))
    mean = sum_around(np.where(echo, values, 0)) / np.maximum(count, 1)
    miss = np.where(count > 2.5, mean - own, 0)  # it takes three neighbours
    change = np.float32(2 * nyquist) * np.rint(miss / (2 * nyquist))
    values[echo] = own + change
    doubtful = np.zeros(values.shape, dtype=bool)
    doubtful[echo] = abs(miss - change) > _DOUBTFUL_MISS * nyquist
    return doubtful


def _unfold(sweeps: Sequence[Sweep], wind: Array | None, name: str) -> list[Sweep]:
    """Merge the gates into regions, choose each region's fold, and check each gate against its neighbours."""
    labelled = merge_regions(sweeps)
    folds, in_doubt, sure = choose_folds(labelled, wind)
    if not sure and sum(np.count_nonzero(regions >= 0) for _, regions in labelled) >= _GATES_TO_WARN:
        warn(
            f"all the velocities of {name} may be a fold off, as its echo fills too narrow a sector for so low a "
            "Nyquist velocity; " + ("give a sounding with winds" if wind is None else "compare them with the sounding")
        )
    result = []
    for sweep, regions in labelled:
        values = sweep.values + (2 * nyquist_of(sweep) * folds).astype(np.float32)[regions]
        doubtful = _match_neighbours(sweep, values) | (in_doubt[regions] & (regions >= 0))
        result.append(replace(sweep, values=values, doubtful=doubtful))
    return result


@with_units()
def dealias_volume(volume: Volume, *, nyquist_m_s: float | None = None, sounding: xr.Dataset | None = None) -> Volume:
    """Unfold a volume's radial velocities: add 2 n times the Nyquist velocity to each gate, with n a whole number.

    Gates are joined into regions by continuity in range, in azimuth and between tilts. Each region then takes the
    fold that agrees best with one wind profile for the whole volume, and with the regions beside it.

    Parameters
    ----------
    volume : Volume
        From :func:`read_volume`, with ``velocity``. RHIs are left as they are.
    nyquist_m_s : float, optional
        The Nyquist velocity (m/s), in place of each sweep's own.
    sounding : xarray.Dataset, optional
        ``u`` and ``v`` (m/s) on ``z`` (m above the antenna's ground): a first guess of the profile. It matters when
        the echo fills a narrow sector and the wind near the ground exceeds the Nyquist velocity.

    Returns
    -------
    Volume
        Each sweep of ``velocity`` (m/s) has ``doubtful``, which is true at the gates whose fold is uncertain.

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.radar import Sweep, Volume, dealias_volume
    >>> azimuth = np.arange(0.5, 360)
    >>> westerly = np.outer(25 * np.sin(np.radians(azimuth)), np.ones(40)).astype(np.float32)
    >>> sweep = Sweep(0.0, azimuth, 0 * azimuth, 0 * azimuth, 250.0 * np.arange(40), (westerly + 10) % 20 - 10, 10.0)
    >>> volume = Volume(35.0, -97.0, 0.0, np.datetime64("2000-01-01"), {"velocity": (sweep,)})
    >>> round(float(dealias_volume(volume).sweeps("velocity")[0].values.max()))
    25
    """
    check_kind("volume", volume, Volume)
    volume = with_nyquist(volume, nyquist_m_s)
    wind = _sounding_wind(sounding)
    if VELOCITY in volume.rhis:
        warn(f"the RHIs of {volume.name} are not dealiased; only sweeps in azimuth are")
        if VELOCITY not in volume.fields:
            return volume
    sweeps = list(volume.sweeps(VELOCITY))
    notes = list(volume.notes)
    todo = [n for n, sweep in enumerate(sweeps) if sweep.doubtful is None and np.isfinite(sweep.values).any()]
    if lacking := [sweeps[n].fixed_angle_deg for n in todo if not sweeps[n].nyquist_m_s]:
        raise InputError(
            f"{volume.name} states no Nyquist velocity at {lacking[0]:.1f}°, which dealiasing needs; "
            "give nyquist_m_per_s in &radar, or pass nyquist_m_s"
        )
    if done := [n for n in todo if (abs(sweeps[n].values) > _BEYOND * nyquist_of(sweeps[n]) + _BEYOND_M_S).any()]:
        warn(
            f"{volume.name} has velocities beyond its Nyquist velocity of {sweeps[done[0]].nyquist_m_s:g} m/s, so it "
            "is taken as dealiased already and left as it is; if it is not, give the right Nyquist velocity"
        )
    elif todo:
        counts = np.zeros(3)
        for n, sweep in zip(todo, _unfold([sweeps[n] for n in todo], wind, volume.name), strict=True):
            moved = abs(sweep.values - sweeps[n].values) > NYQUIST_RANGE[0]
            sweeps[n] = sweep
            counts += [np.asarray(mask).sum() for mask in (moved, sweep.doubtful, np.isfinite(sweep.values))]
        changed, doubtful, gates = counts
        notes.append(f"dealiased: {changed / gates:.1%} of the gates unfolded, {doubtful / gates:.2%} doubtful")
    return replace(volume, fields={**volume.fields, VELOCITY: tuple(sweeps)}, notes=tuple(notes))
