"""Make good what rain takes from ZH and ZDR on the way, from the differential phase."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.decibels import from_db
from gustfront._core.formulae import Array, broadcast
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import DECIBEL, Meaning
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.radar.bands import Band, check_band, nearest_band
from gustfront.radar.geometry import beam_height
from gustfront.radar.polarimetry.mixtures import MARSHALL_PALMER_INTERCEPT, Rain, rain_family, zdr_of_rain
from gustfront.radar.quality.kdp import propagation_phase
from gustfront.radar.scattering.lookup import Floats
from gustfront.radar.sweeps import same_tilt, values_at_gates
from gustfront.radar.volume import KDP, PHASE, RHOHV, ZDR, ZH, Sweep, Volume

__all__ = ["correct_attenuation", "path_attenuation"]

ZH_LOSS, ZDR_LOSS, SIGNAL_LOST = "path_attenuation", "path_differential_attenuation", "signal_lost"
LOSS_MEANINGS = {
    ZH_LOSS: Meaning(DECIBEL, "two-way attenuation (dB) that was added to the reflectivity"),
    ZDR_LOSS: Meaning(DECIBEL, "two-way attenuation (dB) that was added to the differential reflectivity"),
    SIGNAL_LOST: Meaning("1", "share of the gates that lie behind a lost signal"),
}
PATH_TEMPERATURE = T_MELT + 15  # K: of the rain along a low beam

_PATH_ZDR_DB = (0.8, 3.0)  # of rain that shifts the phase. Less is a sign of hail, and more would feed on itself.
_USUAL_ZDR_DB = 1.5
_SPARSEST_INTERCEPT = 1000.0  # Nw, per m3 and mm, of such rain. More ZDR than it has at a gate's ZH is an artefact.
_PASSES = 4
_LIGHT_DBZ, _HEAVIEST_DBZ = 35.0, 55.0  # of rain
_SLACK_DB = 0.2  # a radar's usual bias of ZDR
_NOTABLE_DB, _FEW_GATES, _MOST_FACTOR = 0.2, 3, 4.0
_LOST_DB, _MOST_LOSS_DB = 10.0, 40.0
_SETTLED_M = 15e3  # a receiver has recovered from the pulse by this range
_DRIFT_MARGIN_DB, _DRIFT_REACH_M = 10.0, 1000.0  # for a wet radome or a poor calibration; and the phase's smoothing
_FEW_RAYS = 5
_CORE_DBZ = 40.0  # above the melting level, a weaker echo is of dry ice, which shifts the phase but takes no power
_CLEAN_RHOHV = 0.95  # an echo with as much still has a signal, however weak


def _far_side_factor(zh: Array, zdr: Array, of_zdr: Array, rain: Rain) -> Array:
    """By ray, the factor on the loss of ZDR that leaves the light rain behind it a ZDR which light rain can have.

    The idea is Smyth and Illingworth's (1998). ``zh`` and ``zdr`` have been corrected.
    """
    behind = (zh <= _LIGHT_DBZ) & np.isfinite(zdr) & (of_zdr > np.maximum(0.5 * of_zdr[..., -1:], _NOTABLE_DB))
    least, most = np.zeros((2, *zh.shape))
    least[behind] = zdr_of_rain(rain, zh[behind], MARSHALL_PALMER_INTERCEPT) - _SLACK_DB
    most[behind] = zdr_of_rain(rain, zh[behind], _SPARSEST_INTERCEPT) + _SLACK_DB
    gates, found, least, most, loss = (
        one.sum(axis=-1, keepdims=True, where=behind) for one in (np.ones(zh.shape), zdr, least, most, of_zdr)
    )
    beyond = found - found.clip(least, most)
    return np.asarray((1 - beyond / np.maximum(loss, _NOTABLE_DB) * gates / (gates + _FEW_GATES)).clip(0, _MOST_FACTOR))


@with_units()
def path_attenuation(phase_deg: ArrayLike, zh_dbz: ArrayLike, zdr_db: ArrayLike, band: Band) -> tuple[Array, Array]:
    """The two-way losses of ZH and of ZDR along rays through rain.

    They are ∫ α dΦ and ∫ β dΦ (Bringi et al. 1990). The ratios α = AH / KDP and β = ADP / KDP are the forward
    operator's for gamma rain with each gate's corrected ZDR, which a few passes find. Where that leaves the light rain
    behind a cell with a ZDR that it cannot have, as wet hail does, the ray's loss of ZDR is scaled until it can.

    Parameters
    ----------
    phase_deg
        The differential phase of propagation (degrees), with the gates along the last axis. It starts from 0, has no
        gaps and does not fall.
    zh_dbz, zdr_db
        As measured (dBZ and dB), without bias. Where ZDR is NaN, the rain is taken to have 1.5 dB.
    band
        'S', 'C' or 'X'.

    Returns
    -------
    tuple of two arrays
        What must be added to ZH and to ZDR (dB).

    Examples
    --------
    >>> print(f"{path_attenuation([0, 10, 20], 45, 1.5, 'X')[0][-1]:.0f} dB")
    6 dB
    """
    check_band(band)
    phase, zh, zdr = map(np.atleast_1d, broadcast(phase_deg=phase_deg, zh_dbz=zh_dbz, zdr_db=zdr_db))
    if not np.isfinite(phase).all():
        raise InputError("phase_deg must have no gaps; fill them along each ray")
    rain = rain_family(band, PATH_TEMPERATURE)
    steps, (of_zh, of_zdr) = np.diff(phase, prepend=0.0), np.zeros((2, *phase.shape))
    active = (steps > 0) | (zh >= _LIGHT_DBZ)

    def at_gates(values: Array) -> Array:
        whole = np.zeros(phase.shape)
        whole[active] = values
        return whole

    for _ in range(_PASSES):
        true_zh, true_zdr = zh[active] + of_zh[active], np.nan_to_num(zdr[active] + of_zdr[active], nan=_USUAL_ZDR_DB)
        drops = np.fmin(true_zdr, zdr_of_rain(rain, true_zh, _SPARSEST_INTERCEPT)).clip(*_PATH_ZDR_DB)
        alpha, beta, kdp, delta = (
            np.interp(-drops, -rain.zdr_db, one)
            for one in (
                rain.attenuation / rain.kdp,
                rain.differential_attenuation / rain.kdp,
                rain.kdp,
                rain.backscatter_phase_deg,
            )
        )
        # Phase that is ahead of what the rain so far accounts for is backscatter, as far as those drops have any.
        gained = at_gates(np.nan_to_num(kdp * from_db(np.minimum(true_zh, _HEAVIEST_DBZ)))).cumsum(axis=-1)
        ahead = phase - gained * phase[..., -1:] / np.maximum(gained[..., -1:], 1e-30)
        backscatter = ahead[active].clip(0, np.maximum(delta, 0) * np.isfinite(true_zh))
        of_zh, of_zdr = (
            np.maximum(at_gates(ratio * steps[active]).cumsum(axis=-1) - at_gates(ratio * backscatter), 0)
            for ratio in (alpha, beta)
        )
        of_zdr *= _far_side_factor(zh + of_zh, zdr + of_zdr, of_zdr, rain)
    return of_zh, of_zdr


def _ratio_and_kdp(band: Band) -> tuple[float, float]:
    """AH / KDP (dB per degree), and KDP (°/km) for a Zh of 1 mm6/m3, of the smallest drops that shift the phase."""
    rain = rain_family(band, PATH_TEMPERATURE)
    loss, kdp = (float(np.interp(-_PATH_ZDR_DB[0], -rain.zdr_db, one)) for one in (rain.attenuation, rain.kdp))
    return loss / kdp, kdp


def _median_of_rays(values: Array, counted: NDArray[np.bool_]) -> Array:
    """At each range, or 0 where too few rays count."""
    enough = counted.sum(axis=0) >= _FEW_RAYS
    return np.asarray(np.nanmedian(np.where(enough, np.where(counted, values, np.nan), 0), axis=0))


def _without_drift(phase: Array, zh: Floats, usable: NDArray[np.bool_], range_m: Array, band: Band) -> Array:
    """The phase (degrees) less any rise near the radar that is far more than its echo could give.

    What the rays of weaker echo have in common is taken from all. Farther out the echo sets no bound, since hills or
    hail may have dimmed it.
    """
    from scipy.ndimage import maximum_filter1d

    if (near := int(np.searchsorted(range_m, _SETTLED_M))) < 2:
        return phase
    (alpha, kdp), gate_m = _ratio_and_kdp(band), float(range_m[1] - range_m[0])
    echo = np.nan_to_num(from_db(zh[:, :near] + alpha * phase[:, :near] + _DRIFT_MARGIN_DB))
    most = 2e-3 * gate_m * kdp * maximum_filter1d(echo, 2 * int(np.ceil(_DRIFT_REACH_M / gate_m)) + 1)
    steps = np.diff(phase[:, :near], prepend=0.0)
    excess, weaker = np.maximum(steps - most, 0), usable[:, :near] & (most <= _median_of_rays(most, usable[:, :near]))
    common = _median_of_rays(excess, weaker)
    drift = np.maximum(excess, np.minimum(steps, common)).cumsum(axis=1)
    return np.asarray(phase - np.pad(drift, ((0, 0), (0, range_m.size - near)), "edge"))


def losses_at(
    volume: Volume, like: Sweep, band: Band, melting_level_m: float | None = None
) -> tuple[Array, Array, NDArray[np.bool_]] | None:
    """The losses (dB) of ZH and ZDR at a sweep's gates, and where the signal is lost. None without phase or KDP."""
    tilt = {name: same_tilt(sweeps, like) for name, sweeps in {**volume.fields, **volume.unscreened}.items()}
    if measured := tilt.get(PHASE):
        on_like = replace(like, values=values_at_gates(measured, like))
        phase, usable = propagation_phase(on_like, tilt.get(ZH), tilt.get(RHOHV))
    elif tilt.get(KDP):
        kdp = values_at_gates(tilt[KDP], like).astype(np.float64)
        summed = 2e-3 * (like.range_m[1] - like.range_m[0]) * np.nan_to_num(kdp).cumsum(axis=1)
        phase, usable = np.maximum.accumulate(summed.clip(0), axis=1), np.isfinite(kdp)
    else:
        return None
    zh, zdr, rhohv = (values_at_gates(tilt.get(name), like) for name in (ZH, ZDR, RHOHV))
    phase = _without_drift(phase, zh, usable, like.range_m, band)
    if melting_level_m is not None:
        aloft = beam_height(like.range_m, like.elevation_deg[:, None]) > melting_level_m
        in_snow = aloft & (zh + _ratio_and_kdp(band)[0] * phase < _CORE_DBZ)
        phase = np.where(in_snow, 0, np.diff(phase, prepend=0.0)).cumsum(axis=1)
    of_zh, of_zdr = path_attenuation(phase, zh, np.where(usable, zdr, np.nan), band)
    usable |= np.isfinite(zh) & (rhohv >= _CLEAN_RHOHV)
    beyond_the_last = ~np.logical_or.accumulate(usable[:, ::-1], axis=1)[:, ::-1]
    return of_zh, of_zdr, (beyond_the_last & (of_zh >= _LOST_DB)) | (of_zh > _MOST_LOSS_DB)


def _corrected_sweeps(volume: Volume, band: Band, melting_level_m: float | None) -> Volume:
    """The sweeps in ``fields`` and ``unscreened``, corrected."""
    added: dict[str, list[Sweep]] = {ZH_LOSS: [], ZDR_LOSS: [], SIGNAL_LOST: []}
    for like in volume.fields.get(ZH, ()):
        if losses := losses_at(volume, like, band, melting_level_m):
            for sweeps, values in zip(added.values(), losses, strict=True):
                sweeps.append(replace(like, values=values.astype(np.float32)))
    if not added[ZH_LOSS]:
        return volume

    def corrected(one: Sweep, by: str | None = None) -> Sweep:
        loss = np.nan_to_num(values_at_gates(same_tilt(added[by], one), one)) if by else np.float32(0)
        lost = values_at_gates(same_tilt(added[SIGNAL_LOST], one), one) > 0
        blind = lost if one.unscanned is None else lost | one.unscanned
        values = np.where(lost, np.float32(np.nan), one.values + loss)
        return replace(one, values=values, unscanned=blind if blind.any() else None)

    def where_echo(loss: Sweep) -> Sweep:
        return replace(loss, values=loss.values + 0 * values_at_gates(same_tilt(fields[ZH], loss), loss))

    fields, unscreened = dict(volume.fields), dict(volume.unscreened)
    for group, name, by in (
        (fields, ZH, ZH_LOSS),
        (unscreened, ZH, ZH_LOSS),
        (fields, ZDR, ZDR_LOSS),
        (fields, KDP, None),
    ):
        if name in group:
            group[name] = tuple(corrected(one, by) for one in group[name])
    fields |= {name: tuple(map(where_echo, added[name])) for name in (ZH_LOSS, ZDR_LOSS)}
    return replace(volume, fields=fields | {SIGNAL_LOST: tuple(added[SIGNAL_LOST])}, unscreened=unscreened)


@with_units()
def correct_attenuation(volume: Volume, band: Band | None = None, *, melting_level_m: float | None = None) -> Volume:
    """Add to ZH and ZDR what rain has taken from them, by :func:`path_attenuation`.

    The phase is the measured one, or else the integral of KDP. Within 15 km, where a receiver's own phase may drift, a
    rise that is ten times what the echo could give is left out. The signal counts as lost behind the last gate of
    precipitation on a ray that has lost 10 dB, and wherever it has lost 40 dB.

    Parameters
    ----------
    volume : Volume
        With any bias of ZDR taken off. One that this function has corrected, or that has neither phase nor KDP, keeps
        its values.
    band : {"S", "C", "X"}, optional
        By default the radar's.
    melting_level_m : float, optional
        Height (m) above the antenna, over which an echo of under 40 dBZ is snow and takes nothing. Without it, all is
        rain.

    Returns
    -------
    Volume
        With three more fields: ``path_attenuation`` and ``path_differential_attenuation`` (dB), and ``signal_lost``,
        which is 1 behind a lost signal and 0 elsewhere. ZH, ZDR and KDP count as not scanned there.

    Examples
    --------
    >>> from gustfront.radar import correct_attenuation, synthetic_volume
    >>> "path_attenuation" in correct_attenuation(synthetic_volume()).fields
    True
    """
    band = nearest_band(volume) if band is None else band
    check_band(band)
    if melting_level_m is not None:
        check_number("melting_level_m", melting_level_m, -2e4, 2e4)
    if ZH_LOSS in volume.fields or ZH_LOSS in volume.rhis:
        return volume
    flat = _corrected_sweeps(volume, band, melting_level_m)
    rhis = replace(volume, fields=volume.rhis, unscreened=volume.unscreened_rhis)
    upright = _corrected_sweeps(rhis, band, melting_level_m)
    if not (losses := [*flat.fields.get(ZH_LOSS, ()), *upright.fields.get(ZH_LOSS, ())]):
        return replace(volume, notes=(*volume.notes, "not corrected for attenuation: there is no differential phase"))
    most = max(float(np.nan_to_num(one.values).max()) for one in losses)
    return replace(
        flat,
        rhis=upright.fields,
        unscreened_rhis=upright.unscreened,
        meanings={**volume.meanings, **LOSS_MEANINGS},
        notes=(*volume.notes, f"ZH and ZDR corrected for attenuation at {band} band, ZH by up to {most:.1f} dB"),
    )
