"""``kind = 'winds'``: the synthesis of Doppler radars, which also stands in for a wind file in other kinds."""

import os
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, optional_sounding
from gustfront.experiments.inputs.radar import check_source, radar_source, reading_options
from gustfront.experiments.kinds.grid import make_grid
from gustfront.gridding import Grid
from gustfront.gridding.scans import gates_within
from gustfront.radar import Volume, read_volumes, volume_series
from gustfront.radar.geometry import bearing_and_distance
from gustfront.radar.volume import VELOCITY, ZH
from gustfront.settings.grid import LevelsGroup
from gustfront.settings.kinds import KinematicSettings, RetrievalSettings, WindsSettings
from gustfront.settings.radar import RadarGroup
from gustfront.settings.synthesis import SynthesisGroup
from gustfront.winds.synthesis import Synthesis, synthesise_winds
from gustfront.winds.synthesis.gridded import is_gridded

Settings = WindsSettings | KinematicSettings | RetrievalSettings
_S = TypeVar("_S", KinematicSettings, RetrievalSettings)

_PROFILE_TOP_M = 20e3
_SPARE_REACH_M = 50e3  # beyond the grid, for the storm's drift and the gates around the grid


def _grid(settings: Settings) -> Grid:
    group = settings.grid or LevelsGroup.model_validate({})
    if group.z_km[0] < 0:
        raise InputError("&grid z_km begins under the ground, where there is no wind")
    return make_grid(group, group.z_km, group.dz_km)


def _near(volume: Volume, grid: Grid) -> Volume:
    """Copies of the sweeps as far as the grid, so that many volumes fit in memory."""
    reach = np.inf
    if grid.latitude_deg is not None and grid.longitude_deg is not None:
        apart = bearing_and_distance(volume.latitude_deg, volume.longitude_deg, grid.latitude_deg, grid.longitude_deg)
        reach = float(apart[1] + np.hypot(*(abs(axis).max() for axis in grid.axes()[:2]))) + _SPARE_REACH_M
    fields = {
        name: tuple(replace(near := gates_within(one, min(reach, 1e7)), values=near.values.copy()) for one in sweeps)
        for name, sweeps in volume.fields.items()
    }
    return replace(volume, fields=fields, unscreened={}, unscreened_rhis={})


def _radars(group: RadarGroup, inputs: Inputs, grid: Grid, sounding: xr.Dataset | None) -> list[Any]:
    """The grids of radial velocity as they are, and the volumes, which are read one at a time."""
    source = radar_source(group, inputs)
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    radars = [one for one in sources if is_gridded(one)]
    sources = [one for one in sources if not any(one is other for other in radars)]
    if group.latitude_deg is not None or group.altitude_m is not None:
        raise InputError("&radar gives one position for several radars; call read_volume for each, and pass radar=")
    if radars and group.dealias and not sources:
        raise InputError("gridded velocities cannot be dealiased; dealias the volumes before they are gridded")
    options: dict[str, Any] = reading_options(group) | {"fields": (VELOCITY, ZH), "sounding": sounding}
    files = [one for one in sources if isinstance(one, str | os.PathLike)]
    radars += [_near(load(), grid) for load in volume_series(files, **options)]
    objects = [one for one in sources if not isinstance(one, str | os.PathLike)]
    return radars + (read_volumes(objects, **options) if objects else [])


def check(settings: Settings, inputs: Inputs) -> None:
    _grid(settings)
    if optional_sounding(settings.sounding, inputs, _PROFILE_TOP_M) is None and settings.experiment.kind != "winds":
        raise InputError("a retrieval from synthesised winds needs a sounding (&sounding) for its base state")
    if inputs.radar is None:
        check_source(settings.radar or RadarGroup.model_validate({}))


def run(settings: Settings, inputs: Inputs) -> xr.Dataset:
    group = settings.synthesis or SynthesisGroup.model_validate({})
    radar = settings.radar or RadarGroup.model_validate({})
    grid = _grid(settings)
    sounding = optional_sounding(settings.sounding, inputs, _PROFILE_TOP_M)
    motion = group.storm_u_m_per_s, group.storm_v_m_per_s
    radars = _radars(radar, inputs, grid, sounding)
    return synthesise_winds(
        radars,
        None if settings.grid is None and not any(isinstance(one, Volume) for one in radars) else grid,
        sounding,
        Synthesis(**group.arguments() | {"purpose": settings.experiment.kind}),
        storm_motion_m_s=None if motion == (None, None) else (motion[0] or 0.0, motion[1] or 0.0),
        composite=group.composite,
        beam=radar.beam,
        field_names=radar.variables(),
    )


def with_synthesis(settings: _S, inputs: Inputs) -> tuple[_S, Inputs]:
    """The settings and inputs with the winds of ``&synthesis``, if there is one, as though they came from a file.

    Unless &winds says otherwise, the storm's motion is the synthesis's, and the time is the middle one.
    """
    if settings.synthesis is None or inputs.winds is not None:
        return settings, inputs
    check(settings, inputs)
    sources = settings.synthesis, settings.radar, settings.grid, settings.sounding
    winds, group = inputs.memo.get(sources, lambda: run(settings, inputs)), settings.winds
    changes: dict[str, Any] = {"time_index": winds.sizes.get("time", 1) // 2} if group.time_index is None else {}
    if not (group.storm_u_m_per_s or group.storm_v_m_per_s):
        motion = complex(*winds.attrs["storm_motion_m_s"]) * np.exp(-1j * np.radians(group.rotate_deg))
        changes |= {"storm_u_m_per_s": float(motion.real), "storm_v_m_per_s": float(motion.imag)}
    rows = summarise(winds)
    note = f"synthesised from {winds.sizes['radar']} radars, with median errors of {rows['median errors']}"
    winds = winds if "time" in winds.dims else winds.assign_coords(time=0.0)
    dated = winds["time"].assign_attrs(units=f"seconds since {winds.attrs['valid_time']}")
    winds = winds.assign_coords(time=dated).assign_attrs(notes=note)
    return settings.model_copy(update={"winds": group.model_copy(update=changes)}), replace(inputs, winds=winds)


def summarise(result: xr.Dataset) -> dict[str, str]:
    about, times = result.attrs, np.atleast_1d(result.attrs["analysis_times_s"])
    grid = " x ".join(str(result.sizes[axis]) for axis in "xyz")
    scans = f"{times.size} {'analyses' if 'time' in result.dims else 'in a composite'} over {np.ptp(times):.0f} s"
    rows = {
        "time": about["valid_time"] + (f"; {scans}" if times.size > 1 else ""),
        "winds": f"at {int(result['w'].notnull().sum() / result.sizes.get('time', 1)):,} of {grid} points; "
        f"w from {float(result['w'].min()):.1f} to {float(result['w'].max()):.1f} m/s",
        "storm motion": "({:.1f}, {:.1f}) m/s, {}".format(*about["storm_motion_m_s"], about["storm_motion_source"]),
        "cut-off": f"{about['cutoff_m'] / 1000:g} km across, {about['vertical_cutoff_m'] / 1000:g} km upward",
        "median errors": ", ".join(f"{name} {float(result[f'{name}_error'].median()):.1f}" for name in "uvw") + " m/s",
        "beams cross at": f"{float(result['crossing_angle'].where(result['w'].notnull()).median()):.0f}° (median)",
    }
    for number, name in enumerate(about["radars"].splitlines()):
        misfit, rejected = (float(result[f"radar_{key}"].isel(radar=number).max()) for key in ("misfit", "rejected"))
        rows[f"radar {number + 1}"] = f"{name}: misfit {misfit:.2f} m/s, {rejected:.1%} of the gates rejected"
    if np.isfinite(residual := float(result["continuity_residual"].max())):
        divergence = float(result["horizontal_divergence"].max())
        rows["continuity"] = f"residual {residual:.1e} /s on the grid, beside a divergence of {divergence:.1e} /s"
    rows["fit"] = (
        f"{float(result['iterations'].max()):.0f} iterations, gradient {float(result['convergence'].max()):.2g}"
    )
    if about["atmosphere"] == "standard":
        rows["sounding"] = "none; the density and melting level are the standard atmosphere's"
    return rows | {f"note {number}": note for number, note in enumerate(about["radar_notes"].splitlines(), 1)}
