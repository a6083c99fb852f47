"""From ``&radar`` to volumes: read, sorted by time, and corrected."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import DECIBEL, Meaning
from gustfront.constants import T_MELT
from gustfront.errors import InputError, warn
from gustfront.experiments.inputs import Inputs, RadarSource, expand
from gustfront.radar import Volume, VolumeLoader, read_volume, read_volumes, synthetic_volume, volume_series
from gustfront.radar.bands import WAVELENGTHS_MM, Band, nearest_band
from gustfront.radar.io.files import is_archive
from gustfront.radar.quality.attenuation import correct_attenuation
from gustfront.radar.quality.zdr_bias import NOTABLE_BIAS_DB, estimate_zdr_bias
from gustfront.radar.volume import KDP, VELOCITY, ZDR, ZH, successive
from gustfront.settings.precipitation import PolarimetryGroup
from gustfront.settings.radar import RadarGroup

#: Reads the volumes of one time.
Scan = Callable[[], list[Volume]]

_BIAS = Meaning(DECIBEL, "bias (dB) of the radar's ZDR, estimated from light rain; of several radars, the greatest")
_SYNTHETIC_NYQUIST = 16.0  # m/s


def check_source(group: RadarGroup) -> None:
    """Refuse a group that names no data."""
    if not (group.files or group.synthetic):
        raise InputError("&radar needs files = '...', or synthetic = 'supercell'")


def radar_source(group: RadarGroup, inputs: Inputs) -> RadarSource:
    """What the caller gave, or else the group's made-up volume or its files."""
    if inputs.radar is not None:
        return inputs.radar
    check_source(group)
    if group.synthetic == "dual_doppler":
        from gustfront.winds.synthesis import scan_storm

        return scan_storm(nyquist_m_s=_SYNTHETIC_NYQUIST)
    if group.synthetic == "series":
        from gustfront.experiments.inputs.simulated import simulated_series

        return inputs.memo.get("simulated series", simulated_series)
    if group.synthetic:
        return synthetic_volume()
    return [file for pattern in group.files for file in expand(pattern) or [pattern]]


def reading_options(group: RadarGroup) -> dict[str, Any]:
    """The group as keywords of ``read_volumes`` and ``volume_series``."""
    options = group.model_dump(include={"latitude_deg", "longitude_deg", "altitude_m", "zdr_bias_db", "min_rhohv"})
    return options | {"field_names": group.variables(), "dealias": group.dealias, "nyquist_m_s": group.nyquist_m_per_s}


def _read_later(load: Callable[[], Volume], **options: Any) -> list[Volume]:
    """Without options, as the loader gives it."""
    return read_volumes(load(), **options) if options else [load()]


def scans_in_time(
    group: RadarGroup,
    inputs: Inputs,
    fields: Sequence[str] | None = None,
    optional_fields: Sequence[str] = (),
    *,
    blend: bool = False,
) -> list[Scan]:
    """One reader for each of the successive volumes of one radar; or else, and with ``blend``, one for all volumes."""
    source: Any = radar_source(group, inputs)
    given = list(source) if isinstance(source, list | tuple) else [source]
    options = reading_options(group)
    options.update(fields=fields, optional_fields=optional_fields)
    if given and all(isinstance(one, VolumeLoader) for one in given):
        if not blend and len({one.radar for one in given}) == 1:
            return [partial(_read_later, one, **options) for one in sorted(given, key=lambda one: one.time)]
        source = [load() for load in given]
    elif not blend and given and all(isinstance(one, str | os.PathLike | bytes) for one in given):
        loaders = volume_series(given, **options) if given[1:] or is_archive(given[0]) else []
        if len(loaders) > 1 and not any(one.radar for one in loaders):
            return [partial(_read_later, one) for one in loaders]
    volumes = read_volumes(source, **options)
    if blend or not (pair := successive(volumes)):
        return [volumes.copy]
    if not all(map(successive, combinations(volumes, 2))):
        raise InputError(
            f"these are {pair}, among others; give the volumes of one radar or of one time, "
            "or set blend_volumes = .true. in &radar to average them"
        )
    return [[volume].copy for volume in volumes]


def _surveyed(files: Sequence[Any], options: dict[str, Any]) -> tuple[list[VolumeLoader], int]:
    """The volumes of the files whose headers can be read, and the number of the other files."""
    kept = list(files)
    while True:
        try:
            return volume_series(kept, **options), len(files) - len(kept)
        except InputError as error:
            others = [one for one in kept if isinstance(one, bytes) or not str(error).startswith(f"{os.fspath(one)}:")]
            if not 0 < len(others) < len(kept):
                raise
            warn(f"skipped {error}")
            kept = others


def _read_again(load: VolumeLoader, **options: Any) -> Volume:
    return read_volume(load(), **options)


def _with_losses_made_good(load: Callable[[], Volume]) -> Volume:
    return correct_attenuation(load())


def volumes_in_turn(group: RadarGroup, inputs: Inputs, sounding: xr.Dataset) -> tuple[list[VolumeLoader], int]:
    """A loader for each volume of any radars, and the number of files that are skipped as damaged."""
    source: Any = radar_source(group, inputs)
    given = list(source) if isinstance(source, list | tuple) else [source]
    if not given:
        raise InputError("no radar file was given")
    options = reading_options(group)
    options.update(sounding=sounding, fields=(ZH,), optional_fields=(VELOCITY, ZDR, KDP))
    files = [one for one in given if isinstance(one, str | os.PathLike | bytes)]
    loaders, skipped = _surveyed(files, options) if files else ([], 0)
    places: dict[tuple[float, float], int] = {}
    first_free = 1 + max((one.radar for one in (*loaders, *given) if isinstance(one, VolumeLoader)), default=-1)
    for one in given:
        if isinstance(one, VolumeLoader):
            loaders.append(replace(one, read=partial(_read_again, one, **options)))
        elif not isinstance(one, str | os.PathLike | bytes):
            volume = one if isinstance(one, Volume) else read_volume(one, field_names=group.variables())
            place = round(volume.latitude_deg, 2), round(volume.longitude_deg, 2)
            radar = places.setdefault(place, first_free + len(places))
            loaders.append(VolumeLoader(volume.time, (volume.name,), radar, partial(read_volume, one, **options)))
    if group.given("latitude_deg", "altitude_m") and len({one.radar for one in loaders}) > 1:
        raise InputError("&radar gives one position for several radars; call read_volume for each, and pass radar=")
    if group.correct_attenuation:
        loaders = [replace(one, read=partial(_with_losses_made_good, one)) for one in loaders]
    return loaders, skipped


class Corrected(NamedTuple):
    """Volumes that are ready for a retrieval, their band, and the estimated bias of ZDR (dB) if one was sought."""

    volumes: list[Volume]
    band: Band
    zdr_bias_db: float | None

    def record(self, result: xr.Dataset) -> xr.Dataset:
        """The result with the bias."""
        return (
            result if self.zdr_bias_db is None else result.assign(zdr_bias=((), self.zdr_bias_db, _BIAS.attributes()))
        )


def _band(volume: Volume, stated: Band | None) -> Band:
    band = stated or nearest_band(volume)
    if volume.frequency_hz and volume.band != band:
        warn(f"{volume.name} was measured at {volume.frequency_hz / 1e9:.1f} GHz, but is treated as {band} band")
    return band


def _with_bias(volume: Volume, band: Band) -> tuple[Volume, float]:
    """The volume with a note of its bias, and that bias (dB), including what has been subtracted."""
    left = estimate_zdr_bias(volume, band)
    bias = volume.zdr_bias_db + left
    if abs(left) > NOTABLE_BIAS_DB:
        warn(
            f"{volume.name}: light rain shows ZDR to be {abs(left):.1f} dB too {'high' if left > 0 else 'low'}, which "
            f"makes too {'little' if left > 0 else 'much'} water or ice; "
            f"set zdr_bias_db = {bias:.2f}, or 'estimate', in &radar"
        )
    note = (
        "too little light rain for the bias of ZDR"
        if np.isnan(left)
        else f"light rain gives ZDR a bias of {bias:.2f} dB"
    )
    return replace(volume, notes=(*volume.notes, note)), bias


def melting_level(z: Array, wet_bulb: Array) -> float | None:
    """The height (m) above which a profile's wet-bulb temperature (K) stays under 0 °C. None if its top is warmer."""
    if not (warm := np.flatnonzero(wet_bulb > T_MELT)).size:
        return float(z[0])
    top = int(warm[-1])
    return None if top == z.size - 1 else float(np.interp(T_MELT, wet_bulb[[top + 1, top]], z[[top + 1, top]]))


def corrected(
    volumes: Sequence[Volume],
    radar: RadarGroup,
    group: PolarimetryGroup,
    *,
    retrieves: bool = True,
    uses_zdr: bool = True,
    melting_level_m: float | None = None,
    ground_altitude_m: float | None = None,
) -> Corrected:
    """Estimate the bias of ZDR and correct the attenuation, as far as the settings or a retrieval ask for that.

    The melting level counts from the ground, which is by default at the lowest antenna.
    """
    ground = min(volume.altitude_m for volume in volumes) if ground_altitude_m is None else ground_altitude_m
    ready, bands, biases = [], list[Band](), []
    for volume in volumes:
        bands.append(band := _band(volume, group.band) if retrieves or radar.correct_attenuation else "S")
        wants_bias = (retrieves and uses_zdr and not radar.synthetic) or radar.zdr_bias_db == "estimate"
        if wants_bias and (ZDR in volume.fields or ZDR in volume.rhis):
            volume, bias = _with_bias(volume, band)
            biases.append(bias)
        by_default = radar.correct_attenuation is None and retrieves and group.retrieval == "gamma" and band != "S"
        if by_default and ZH in volume.corrected:
            note = "not corrected for attenuation, since the file calls its reflectivity corrected"
            volume = replace(volume, notes=(*volume.notes, note))
        elif by_default or radar.correct_attenuation:
            level = None if melting_level_m is None else melting_level_m + ground - volume.altitude_m
            volume = correct_attenuation(volume, band, melting_level_m=level)
        ready.append(volume)
    band = max(bands, key=WAVELENGTHS_MM.__getitem__)
    if retrieves and len(set(bands)) > 1:
        warn(f"the radars are of {' and '.join(sorted(set(bands)))} band, and their average is treated as {band} band")
    return Corrected(ready, band, max(biases, key=lambda one: abs(np.nan_to_num(one, nan=0)), default=None))


def summarise_corrections(result: xr.Dataset) -> dict[str, str]:
    """A summary row on the bias of ZDR, if it was sought."""
    if "zdr_bias" not in result:
        return {}
    if not (bias := result["zdr_bias"]).count():
        return {"ZDR bias": "unknown: too little light rain"}
    ends = dict.fromkeys(f"{float(one):+.2f}" for one in (bias.min(), bias.max()))
    return {"ZDR bias": f"{' to '.join(ends)} dB, from light rain"}
