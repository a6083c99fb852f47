"""``kind = 'grid'``: Barnes analysis of radar volumes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice
from gustfront._options.barnes import DIRECTIONS
from gustfront._units.variables import shown_units
from gustfront.errors import warn
from gustfront.experiments.inputs import Inputs, optional_sounding
from gustfront.experiments.inputs.radar import (
    check_source,
    corrected,
    melting_level,
    scans_in_time,
    summarise_corrections,
)
from gustfront.experiments.running.series import moments, summarise_times, through_time
from gustfront.gridding import Barnes, Grid, add_size_distributions, grid_volumes
from gustfront.gridding.volumes import check_grid_size, choose_fields
from gustfront.radar.quality.attenuation import LOSS_MEANINGS, SIGNAL_LOST, ZDR_LOSS, ZH_LOSS
from gustfront.radar.volume import FIELD_MEANINGS, KDP, PHASE, ZDR, ZH, Volume
from gustfront.settings.barnes import BarnesGroup
from gustfront.settings.grid import ColumnsGroup
from gustfront.settings.kinds import GridSettings
from gustfront.settings.radar import RadarGroup
from gustfront.thermodynamics import wet_bulb_temperature

MOST_LOST = 0.5  # share of the weight behind a lost signal from which a point is masked
_SHOWN_UNITS = {"specific_differential_phase": "°/km", "velocity": "m/s"}


def make_grid(group: ColumnsGroup, z_km: Sequence[float], dz_km: float = 1.0) -> Grid:
    """The group's columns, at one height or from a lowest to a highest. Too large a grid is refused."""
    extents = {"x_km": (group.x_km, group.dx_km), "y_km": (group.y_km, group.dx_km), "z_km": (z_km, dz_km)}
    counts = [int((ends[-1] - ends[0]) / step + 1e-6) + 1 for ends, step in extents.values()]
    check_grid_size(counts)
    axes = []
    for count, (name, (ends, step)) in zip(counts, extents.items(), strict=True):
        axes.append(np.round(1000 * (ends[0] + step * np.arange(count)), 6))
        if abs(axes[-1][-1] - 1000 * ends[-1]) > 0.01:
            warn(f"&grid {name} is not a whole number of steps of {step:g} km, and ends at {axes[-1][-1] / 1000:g}")
    return Grid(axes[0], axes[1], axes[2], group.latitude_deg, group.longitude_deg, group.ground_altitude_m)


def check_radar(group: RadarGroup, fields: Sequence[str]) -> None:
    """Refuse what can be told without decoding a file."""
    check_source(group)
    for name in fields if group.synthetic else ():  # a file may hold a field of any name
        check_choice("&barnes fields", name, FIELD_MEANINGS)


def blends(radar: RadarGroup, barnes: BarnesGroup) -> bool:
    """Whether successive volumes are averaged, and not a series."""
    moves = bool(barnes.storm_u_m_per_s or barnes.storm_v_m_per_s)
    return moves if radar.blend_volumes is None else radar.blend_volumes


def anchored(grid: Grid, first: Mapping[str, Any]) -> Grid:
    """The grid where it lay for the first result of a series, if these are that result's attributes."""
    if not first:
        return grid
    centre = {name: first[f"centre_{name}"] for name in ("latitude_deg", "longitude_deg")}
    return replace(grid, **centre, ground_altitude_m=first["ground_altitude_m"])


def analyse(
    volumes: Sequence[Volume], grid: Grid, group: BarnesGroup, radar: RadarGroup, fields: Sequence[str] | None
) -> xr.Dataset:
    """Grid these fields as ``&barnes`` says, and with them what a correction for attenuation has left."""
    losses = [name for name in LOSS_MEANINGS if any(name in volume.fields for volume in volumes)]
    if losses:
        fields = list(dict.fromkeys([*choose_fields(volumes, fields), *losses]))
    result = grid_volumes(
        volumes,
        grid,
        Barnes(**group.arguments()),
        fields=fields,
        beam=radar.beam,
        blend=True,
        storm_motion_m_s=(group.storm_u_m_per_s, group.storm_v_m_per_s),
        response_wavelength_m=group.response_wavelength_km and 1000 * group.response_wavelength_km,
        response_direction=group.response_direction,
    )
    return _without_lost_points(result) if losses else result


def _without_lost_points(result: xr.Dataset) -> xr.Dataset:
    """Points behind a lost signal count as not scanned. The losses keep no weights of their own."""
    names = [name for name in result.attrs["fields"].split() if name not in LOSS_MEANINGS]
    for name in LOSS_MEANINGS:
        result = result.drop_vars(result[name].attrs.pop("ancillary_variables").split())
        result[name].values.clip(0, 1 if name == SIGNAL_LOST else None, out=result[name].values)
    lost = result[SIGNAL_LOST].values >= MOST_LOST
    for name in (ZH, f"{ZH}_echo_fraction", ZDR, KDP, ZH_LOSS, ZDR_LOSS):
        if name in result:
            result[name].values[lost] = np.nan
    return result.assign_attrs(fields=" ".join(names))


def _wet_bulb(settings: GridSettings, inputs: Inputs, grid: Grid) -> tuple[Array | None, float | None]:
    """Any sounding's at the grid's levels (K), and beyond its ends that of the nearer; and the melting level (m)."""
    z = grid.axes()[2]
    top = float(np.clip(z[-1], 1e3, 8e3))
    if not settings.grid.size_distributions or (air := optional_sounding(settings.sounding, inputs, top)) is None:
        return None, 1000 * settings.grid.melting_level_km
    wet_bulb = wet_bulb_temperature(*(air[name].values for name in ("pressure", "temperature", "qv")))
    return np.interp(z, air["z"].values, wet_bulb), melting_level(air["z"].values, wet_bulb)


def check(settings: GridSettings, inputs: Inputs) -> None:
    _wet_bulb(settings, inputs, make_grid(settings.grid, settings.grid.z_km, settings.grid.dz_km))
    check_radar(settings.radar, settings.barnes.fields)


def run(settings: GridSettings, inputs: Inputs) -> xr.Dataset:
    group, radar, method, fields = settings.grid, settings.radar, settings.precipitation, settings.barnes.fields or None
    grid = make_grid(group, group.z_km, group.dz_km)
    wet_bulb, melting = _wet_bulb(settings, inputs, grid)

    def step(volumes: list[Volume], first: Mapping[str, Any]) -> xr.Dataset:
        ready = corrected(
            volumes,
            radar,
            method,
            retrieves=group.size_distributions,
            uses_zdr=not group.assume,
            melting_level_m=melting,
            ground_altitude_m=grid.ground_altitude_m,
        )
        result = ready.record(analyse(ready.volumes, anchored(grid, first), settings.barnes, radar, fields))
        if not group.size_distributions:
            return result
        return add_size_distributions(
            result,
            assume=group.assume,
            retrieval=method.retrieval or "gamma",
            band=ready.band,
            wet_bulb_temperature=wet_bulb,
            melting_level_m=1000 * group.melting_level_km,
            largest_ice_mm=method.largest_ice_mm,
        )

    helpers = (ZH, ZDR, PHASE) if group.size_distributions or radar.correct_attenuation else ()
    scans = scans_in_time(radar, inputs, fields, helpers, blend=blends(radar, settings.barnes))
    if inputs.cluster and len(scans) == 1:
        warn("a cluster shares out the volumes of a series, and has no effect on one volume")
    return through_time(scans, step, settings, inputs)


def _span(result: xr.Dataset, name: str, units: str, factor: float = 1) -> str:
    """Of a variable, read one time at a time."""
    low, high, count = np.inf, -np.inf, 0
    for moment in moments(result):
        values = moment[name].values
        values = values[np.isfinite(values)]
        low, high, count = values.min(initial=low), values.max(initial=high), count + values.size
    if not count:
        return "no echo"
    return f"{factor * low:.3g} to {factor * high:.3g} {units}".strip() + f", at {count:,} points"


def summarise(result: xr.Dataset) -> dict[str, str]:
    about = result.attrs
    rows = {
        "radar": f"{about['radars']}, {about['valid_time']}",
        **summarise_times(result),
        "grid": f"{' x '.join(str(result.sizes[dim]) for dim in 'xyz')} points about latitude "
        f"{about['centre_latitude_deg']:.4f}°, longitude {about['centre_longitude_deg']:.4f}°; "
        f"ground {about['ground_altitude_m']:.0f} m above sea level",
        "analysis": f"{about['method']} Barnes, {about['passes']} pass{'es' if about['passes'] > 1 else ''}",
    }
    for direction, unit in DIRECTIONS[about["method"]].items():
        scale, shown = (1000, "km") if unit == "m" else (1, unit)
        kappa, cutoff = about[f"kappa_{direction}_{unit}2"] / scale**2, about[f"cutoff_{direction}_{unit}"] / scale
        rows[f"  {direction}"] = f"κ {kappa:.3g} {shown}², cut-off {cutoff:.3g} {shown}"
    names = about["fields"].split()
    for name in names + [ZH_LOSS] * (ZH_LOSS in result):
        units = _SHOWN_UNITS.get(name, shown_units(result[name].attrs["units"]))
        rows[name.replace("_", " ")] = _span(result, name, units)
    for name in ("rain_water_content", "ice_water_content"):
        if name in result:
            rows[name.replace("_", " ")] = _span(result, name, "g/m³", 1000)
    if "response_wavelength_m" in about and (amplitude := moments(result)[0][f"{names[0]}_response_amplitude"]).count():
        wave = f"{about['response_wavelength_m'] / 1000:g} km along {about['response_direction']}"
        rows["response"] = f"median amplitude {float(amplitude.median()):.2f} at {wave}"
    rows |= summarise_corrections(result)
    return rows | {f"note {number}": note for number, note in enumerate(about["radar_notes"].splitlines(), 1)}
