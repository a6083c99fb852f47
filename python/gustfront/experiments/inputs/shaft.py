"""What the column and the downburst share: the source that a namelist describes, and the summary of a shaft."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._units.variables import COMMON
from gustfront.errors import InputError, warn
from gustfront.experiments.inputs import Inputs, precipitation
from gustfront.experiments.inputs.sample import Moment, summarise_sample, take_samples, track_record
from gustfront.models.downdraft.setup import Setup, SourceAt
from gustfront.models.downdraft.source import source_air, source_scalars
from gustfront.settings.kinds import DownburstSettings, DowndraftSettings
from gustfront.settings.precipitation import PrecipitationGroup
from gustfront.settings.radar import RadarGroup
from gustfront.sounding.dates import warn_if_far_apart

ShaftSettings = DowndraftSettings | DownburstSettings


class Shaft(NamedTuple):
    """What falls, the record of any radar sample, and the result's attributes."""

    source: precipitation.Source
    record: xr.Dataset | None
    attributes: dict[str, Any]

    def variables(self) -> dict[str, Any]:
        """All that a result keeps of them, but the attributes."""
        meanings = COMMON | precipitation.MEANINGS
        source = {name: ((), value, meanings[name].attributes()) for name, value in self.source.variables().items()}
        return source | {str(name): one for name, one in (self.record or {}).items()}


def needs_radar_files(settings: ShaftSettings) -> bool:
    """Whether the source is known only once radar files are decoded, which a check does not do."""
    return bool(settings.precipitation.place_keys() and settings.radar and settings.radar.files)


def _track(settings: ShaftSettings, inputs: Inputs, sounding: Mapping[str, Any]) -> list[Moment]:
    group, radar = settings.precipitation, settings.radar or RadarGroup()
    has_radar = inputs.radar is not None or bool(radar.files or radar.synthetic)
    if has_radar != bool(group.place_keys()):
        raise InputError(
            "&radar files and a place in &precipitation (azimuth_deg and range_km, or latitude_deg and "
            f"longitude_deg) go together; {'the place is' if has_radar else 'the files are'} missing"
        )
    if not has_radar:
        return []
    altitude = float(sounding.get("surface_altitude_m", np.nan))
    track = inputs.memo.get((group, radar, repr(altitude)), lambda: take_samples(group, radar, inputs, altitude))
    if not radar.synthetic:
        warn_if_far_apart(sounding.get("time"), next(one.record.attrs["radar"] for one in track if one.record))
    return track


def _given(group: PrecipitationGroup, inputs: Inputs, column: Setup) -> precipitation.Source:
    """The source that the group states, with a member's errors on those of ZH, ZDR and KDP that it has."""
    if inputs.radar_error:
        errors = dict(zip(("zh_dbz", "zdr_db", "kdp_deg_per_km"), inputs.radar_error, strict=True))
        group = group.model_copy(update={key: getattr(group, key) + errors[key] for key in group.given(*errors)})
    if group.zh_dbz is None:
        return precipitation.load_source(group, column)
    wet_bulb = source_air(column)[1] if group.retrieval == "gamma" else None
    return inputs.memo.get((group, wet_bulb), lambda: precipitation.load_source(group, column))


def _sampled(
    group: PrecipitationGroup, track: Sequence[Moment], error: Sequence[float], column_at: Callable[[float], Setup]
) -> tuple[precipitation.Source, xr.Dataset | None]:
    """The source under the place, and its record. That of a series enters at the mean height of its samples."""
    column = column_at(float(np.mean([one.sample.height_m for one in track if one.sample])))
    sources = []
    for _, band, sample, _ in track:
        if sample:
            zh, zdr, kdp = np.add((sample.reflectivity_dbz, sample.zdr_db, sample.kdp_deg_per_km), error).tolist()
            sources.append(
                precipitation.from_radar_values(group.model_copy(update={"band": band}), zh, zdr, kdp, column)
            )
        else:
            sources.append(precipitation.Source(column.height, None, None))
    if len(track) == 1:
        return sources[0], track[0].record
    if track[-2].time >= column.options.duration:
        warn(
            f"the run ends at {column.options.duration:g} s, and the volumes at {track[-1].time:g} s; raise duration_s"
        )
    scalars = [one.record | source_scalars(replace(column, rain=one.rain, ice=one.ice)) for one in sources]
    heaviest = int(np.argmax([one["source_rain_rate"] for one in scalars]))
    series = tuple(SourceAt(moment.time, one.rain, one.ice) for moment, one in zip(track, sources, strict=True))
    record = (track[heaviest].record or xr.Dataset()).assign(track_record(track, scalars).data_vars)
    return replace(sources[heaviest], series=series), record


def find_shaft(
    settings: ShaftSettings, inputs: Inputs, sounding: Mapping[str, Any], column_at: Callable[[float], Setup]
) -> Shaft:
    """``sounding`` holds the sounding's attributes. ``column_at`` gives the levels and air for a height (m)."""
    group = settings.precipitation
    if track := _track(settings, inputs, sounding):
        source, record = _sampled(group, track, inputs.radar_error or (0, 0, 0), column_at)
    else:
        source, record = _given(group, inputs, column_at(group.height_m)), None
    attributes = {
        "sounding_cleaning": sounding.get("cleaning", ""),
        "band": source.band,
        **(record.attrs if record else {}),
    }
    return Shaft(source, record, attributes | ({"assume": group.assume} if group.assume else {}))


def summarise_inputs(result: xr.Dataset) -> dict[str, str]:
    """Summary rows on the sounding, any radar sample, and the source."""
    rows = {"sounding": result.attrs["sounding_cleaning"]} if result.attrs["sounding_cleaning"] else {}
    return rows | summarise_sample(result) | precipitation.summarise_source(result)


def summarise_shaft(result: xr.Dataset) -> dict[str, str]:
    """Summary rows. A result of the first release lacks some."""
    value = {str(name): float(scalar) for name, scalar in result.items() if not scalar.ndim}
    start, end = result.attrs["average_from_s"], float(result["time"][-1])
    rows = summarise_inputs(result) | {
        "profiles": f"mean from {start:g} to {end:g} s" if start < end else f"at {end:g} s",
        "peak downdraft": f"{value['peak_downdraft']:.2f} m/s at {value['peak_downdraft_height']:.0f} m",
        "θe difference, lowest 500 m": f"{value['low_level_theta_e_difference']:.2f} K",
        "at the ground": f"{value['surface_rain_rate']:.1f} mm/h, outflow {value['outflow_speed']:.1f} m/s",
    }
    if "strongest_downdraft" in value:
        rows["at the ground"] += f", θ difference {value['surface_theta_difference']:.1f} K"
        rows["strongest at any time"] = (
            f"downdraft {value['strongest_downdraft']:.1f} m/s, outflow {value['strongest_outflow']:.1f} m/s"
        )
    return rows | {"unexplained water": f"{100 * value['water_residual']:.3g} % of the inflow"}
