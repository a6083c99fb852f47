"""The place that ``&precipitation`` names: sampling it, and what a result keeps of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.experiments.inputs import SAME_GROUND_M, Inputs
from gustfront.experiments.inputs.precipitation import MEANINGS
from gustfront.experiments.inputs.radar import Corrected, corrected, scans_in_time, summarise_corrections
from gustfront.radar import Sample, Volume, sample_volume
from gustfront.radar.bands import Band
from gustfront.radar.geometry import destination, grid_to_geographic
from gustfront.radar.io.reading import only_volume
from gustfront.radar.quality.attenuation import LOSS_MEANINGS, ZDR_LOSS, ZH_LOSS
from gustfront.radar.sampling.sample import NoEchoError
from gustfront.settings.precipitation import PrecipitationGroup
from gustfront.settings.radar import RadarGroup

# Each attribute of a Sample that is kept, with its variable's name after "sample_".
_KEPT = {
    "height_m": ("height", Meaning("m", "height of the beam above ground at the sampled place")),
    "elevation_deg": ("elevation", Meaning("degree", "elevation of the sampled sweep")),
    "azimuth_deg": ("azimuth", Meaning("degree", "azimuth of the sampled place")),
    "range_m": ("range", Meaning("m", "distance of the sampled place from the radar, along the ground")),
    "latitude_deg": ("latitude", Meaning("degrees_north", "latitude of the sampled place", "latitude")),
    "longitude_deg": ("longitude", Meaning("degrees_east", "longitude of the sampled place", "longitude")),
    "radius_m": ("radius", Meaning("m", "radius of the sample")),
    "rhohv": ("rhohv", Meaning("1", "co-polar correlation coefficient of the sample")),
    "gates": ("gates", Meaning("1", "number of reflectivity gates in the sample")),
}

_LOSSES = {f"{name}_db": (name, LOSS_MEANINGS[name]) for name in (ZH_LOSS, ZDR_LOSS)}
_TRACKED = {
    **{name: MEANINGS[f"source_{name}"] for name in ("zh", "zdr", "kdp", "ice_fraction")},
    "rain_rate": Meaning("mm h-1", "precipitation rate of the source in still air, as liquid water"),
}


class Moment(NamedTuple):
    """The place in one volume, ``time`` seconds after the first. Without echo, it has no sample and no record."""

    time: float
    band: Band
    sample: Sample | None = None
    record: xr.Dataset | None = None


def _record(sample: Sample, ready: Corrected) -> xr.Dataset:
    volume = ready.volumes[0]
    kept = _KEPT | (_LOSSES if np.isfinite(sample.path_attenuation_db) else {})
    record = sample.patch.rename({name: f"patch_{name}" for name in sample.patch.data_vars})
    record = record.assign({f"sample_{name}": float(getattr(sample, key)) for key, (name, _) in kept.items()})
    record.attrs = {"radar": f"{volume.name} at {volume.time}Z", "radar_notes": "\n".join(volume.notes)}
    return ready.record(describe(record, {f"sample_{name}": meaning for name, meaning in kept.values()}))


def _place(group: PrecipitationGroup, site: tuple[float, float], lapse: float) -> dict[str, Any]:
    """Where the place is ``lapse`` seconds after the first volume, whose antenna stood at ``site``."""
    place: Any = group.latitude_deg, group.longitude_deg
    if group.azimuth_deg is not None and group.range_km is not None:
        if not lapse:
            return {"azimuth_deg": group.azimuth_deg, "range_m": 1000 * group.range_km}
        place = destination(*site, group.azimuth_deg, 1000 * group.range_km)
    if lapse:
        place = grid_to_geographic(
            float(place[0]), float(place[1]), lapse * group.storm_u_m_per_s, lapse * group.storm_v_m_per_s
        )
    return {"latitude_deg": float(place[0]), "longitude_deg": float(place[1])}


def _sample(group: PrecipitationGroup, radar: RadarGroup, volume: Volume, place: dict[str, Any]) -> Sample:
    sample = sample_volume(
        volume,
        height_m=group.height_m,
        radius_m=1000 * group.sample_radius_km,
        ground_altitude_m=group.ground_altitude_m,
        beam=radar.beam,
        **place,
    )
    if np.isnan(sample.zdr_db) and not group.assume:
        raise InputError(
            f"{volume.name} has no ZDR at this place; set assume = 'rain', 'ice' or 'mixed' in &precipitation"
        )
    return sample


def take_samples(
    group: PrecipitationGroup, radar: RadarGroup, inputs: Inputs, sounding_altitude: float
) -> list[Moment]:
    """The place in each volume. ``sounding_altitude`` (m) is NaN where it is unknown.

    In a series, a volume that cannot tell what falls is left out with a warning.
    """
    track, refusals, first = [], [], None
    scans = scans_in_time(radar, inputs)
    for scan in scans:
        volume = only_volume(scan(), "&radar files must be those of one radar for a downdraft")
        first = first or replace(volume, fields={}, unscreened={}, rhis={}, unscreened_rhis={})
        lapse = float((volume.time - first.time) / np.timedelta64(1, "s"))
        ready = corrected([volume], radar, group, uses_zdr=not group.assume)
        try:
            sample = _sample(
                group, radar, ready.volumes[0], _place(group, (first.latitude_deg, first.longitude_deg), lapse)
            )
            track.append(Moment(lapse, ready.band, sample, _record(sample, ready)))
        except InputError as refusal:
            track += [Moment(lapse, ready.band)] * isinstance(refusal, NoEchoError)
            refusals.append(refusal.with_traceback(None))
        del volume, ready
    if first is None or not any(one.sample for one in track):
        raise refusals[0]
    if left_out := [one for one in refusals if not isinstance(one, NoEchoError)]:
        warn(f"{len(left_out)} of the {len(scans)} volumes are left out; {left_out[0]}")
    if len(scans) == 1 and (group.storm_u_m_per_s or group.storm_v_m_per_s):
        warn("&precipitation storm_u_m_per_s and storm_v_m_per_s have no effect with one volume")
    if group.ground_altitude_m is None and abs(first.altitude_m - sounding_altitude) > SAME_GROUND_M:
        warn(
            f"heights count from the antenna, {first.altitude_m:.0f} m above sea level, but the sounding starts at "
            f"{sounding_altitude:.0f} m; set ground_altitude_m in &precipitation"
        )
    return track


def track_record(track: Sequence[Moment], sources: Sequence[dict[str, float]]) -> xr.Dataset:
    """The place and its source along ``track_time``. ``sources`` holds each moment's ``source_`` variables."""
    columns = {
        f"track_{name}": ([getattr(one.sample, key, np.nan) for one in track], meaning)
        for key, (name, meaning) in _KEPT.items()
        if name in ("height", "azimuth", "range", "latitude", "longitude")
    }
    for name, meaning in _TRACKED.items():
        columns[f"track_{name}"] = [one.get(f"source_{name}", np.nan) for one in sources], meaning
    variables = {name: ("track_time", values, meaning.attributes()) for name, (values, meaning) in columns.items()}
    about = Meaning("s", "start of each radar volume, since that of the first").attributes()
    return xr.Dataset(variables, {"track_time": ("track_time", [one.time for one in track], about)})


def summarise_sample(result: xr.Dataset) -> dict[str, str]:
    """Summary rows on the sampled place; none if there is none."""
    if "sample_height" not in result:
        return {}
    value = {name: float(result[f"sample_{name}"]) for name, _ in _KEPT.values()}
    rhohv = "" if np.isnan(value["rhohv"]) else f", ρhv {value['rhohv']:.2f}"
    rows = {
        "radar": result.attrs["radar"],
        "place": f"{value['azimuth']:.1f}°, {value['range'] / 1000:.1f} km "
        f"(latitude {value['latitude']:.4f}°, longitude {value['longitude']:.4f}°)",
        "sample": f"medians of {value['gates']:.0f} gates within {value['radius'] / 1000:g} km on the "
        f"{value['elevation']:.1f}° sweep, {value['height']:.0f} m up{rhohv}",
    }
    if "track_time" in result.dims:
        span = f"{result.sizes['track_time']} volumes over {float(np.ptp(result['track_time'].values)):.0f} s"
        rows["series"] = f"{span}; the sample and the source shown are the heaviest"
    if f"sample_{ZH_LOSS}" in result:
        of_zh, of_zdr = (float(result[f"sample_{name}"]) for name in (ZH_LOSS, ZDR_LOSS))
        rows["attenuation"] = f"{of_zh:.1f} dB added to ZH, and {of_zdr:.2f} dB to ZDR"
    return rows | summarise_corrections(result)
