"""One time's volumes on the model's cells."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
import xarray as xr

from gustfront._core.decibels import from_db
from gustfront._core.formulae import Array
from gustfront.constants import T_MELT
from gustfront.errors import InputError, collecting_warnings, warn
from gustfront.gridding import Grid
from gustfront.radar import geometry, retrieve_precipitation
from gustfront.radar.bands import Band
from gustfront.radar.sweeps import same_tilt, values_at_gates
from gustfront.radar.volume import KDP, VELOCITY, ZDR, ZH, Sweep, Volume
from gustfront.winds.synthesis import synthesise_winds
from gustfront.winds.synthesis.air import Air
from gustfront.winds.synthesis.gates import Frame, Motion
from gustfront.winds.synthesis.modes import Axes
from gustfront.winds.synthesis.scanned import ScannedRadar

# These values are judgements.
CLEAR_DBZ = 0.0  # stands for a gate that was scanned and had no echo
_SEEN = 0.5  # the share of the gates around a cell that must have a velocity
_MELTED_K = T_MELT + 5  # in colder air, ZDR and KDP may be those of melting ice
_WEAKEST_RAIN_DBZ = 20.0  # in weaker echo they are mostly noise


class Beams(NamedTuple):
    """One radar's view of the cells (z, y, x). Both are 0 where it has no velocity."""

    direction: Array  #: the unit vector n, with x, y and z along a first axis
    velocity: Array  #: of the air over the ground, along n (m/s)


class Observations(NamedTuple):
    """What the radars say of the cells (z, y, x) at one time."""

    time: float  #: on the model's clock (s)
    beams: dict[tuple[float, float], Beams]  #: by the radar's latitude and longitude
    wind: Array  #: u, v and w of the synthesis (m/s), along a first axis; NaN where there is none
    dbz: Array  #: :data:`CLEAR_DBZ` in clear air, and NaN where no radar looked
    rain: Array  #: its content (kg/m3) and echo (mm6/m3) by ZDR and KDP, along a first axis; NaN without them


def site(radar: ScannedRadar | Volume) -> tuple[float, float]:
    """What tells one radar from another."""
    return round(radar.latitude_deg, 2), round(radar.longitude_deg, 2)


def band_of(volume: Volume) -> Band | None:
    """Its band, which is S if it is not known; None if there are no tables of scattering for it."""
    return next((band for band in get_args(Band) if band == (volume.band or "S")), None)


def _sample(radar: ScannedRadar, sweeps: Sequence[Sweep], frame: Frame, axes: Axes, motion: Motion) -> Array:
    """Any field on a grid that moves with the storm, interpolated as the synthesis does the reflectivity."""
    other = copy.copy(radar)
    other.volume = replace(radar.volume, fields={ZH: tuple(sweeps)})
    return other.view(frame, axes, motion).reflectivity


def looked_at(radar: ScannedRadar, frame: Frame, axes: Axes, motion: Motion) -> Array:
    """The reflectivity (dBZ), with clear air. A gate that was not scanned, or was screened out, is not clear."""
    sweeps = []
    for sweep in radar.volume.fields.get(ZH, ()):
        measured = values_at_gates(same_tilt(radar.volume.unscreened.get(ZH, ()), sweep), sweep)
        clear = np.isnan(sweep.values) & ~(measured > CLEAR_DBZ)
        if sweep.unscanned is not None:
            clear &= ~sweep.unscanned
        sweeps.append(replace(sweep, values=np.where(clear, np.float32(CLEAR_DBZ), sweep.values)))
    return np.maximum(_sample(radar, sweeps, frame, axes, motion), CLEAR_DBZ)


def _beams(radar: ScannedRadar, frame: Frame, axes: Axes, motion: Motion, air: Air) -> Beams:
    view = radar.view(frame, axes, motion)
    sure = [
        one if one.doubtful is None else replace(one, values=np.where(one.doubtful, np.float32("nan"), one.values))
        for one in radar.volume.sweeps(VELOCITY)
    ]
    measured = _sample(radar, sure, frame, axes, motion)
    seen = (view.seen >= _SEEN) & np.isfinite(measured)
    beams = Beams(np.zeros((3, *seen.shape), np.float32), np.zeros(seen.shape, np.float32))
    if seen.any():
        place = np.array([axis[index] for axis, index in zip(axes, np.nonzero(seen)[::-1], strict=True)])
        passed = place + np.outer([*motion, 0.0], view.lag[seen])  # where the air was when the beam met it
        east, north, up = passed - radar.position(frame)[:, None]
        rise = np.radians(geometry.local_elevation(*geometry.range_and_elevation(np.hypot(east, north), up)))
        heading = np.arctan2(north, east)
        beams.direction[:, seen] = np.cos(rise) * np.cos(heading), np.cos(rise) * np.sin(heading), np.sin(rise)
        beams.velocity[seen] = measured[seen] + np.sin(rise) * air.fall_speed(view.reflectivity[seen], place, "auto")
    return beams


def _rain(radar: ScannedRadar, dbz: Array, frame: Frame, axes: Axes, motion: Motion, temperature: Array) -> Array:
    rain = np.full_like(dbz, np.nan, shape=(2, *dbz.shape))
    fields = radar.volume.fields
    if ZDR in fields and (band := band_of(radar.volume)):
        zdr, kdp = (_sample(radar, fields.get(name, ()), frame, axes, motion) for name in (ZDR, KDP))
        wet = (dbz > _WEAKEST_RAIN_DBZ) & np.isfinite(zdr) & (temperature > _MELTED_K)[:, None, None]
        if wet.any():
            found = retrieve_precipitation(dbz[wet], zdr[wet], kdp[wet], band=band)
            rain[:, wet] = found.rain_water_content, from_db(dbz[wet]) * (1 - found.ice_fraction)
    return rain


def _mean(fields: Sequence[Array]) -> Array:
    """Of the radars that have a value."""
    count = np.isfinite(fields).sum(axis=0)
    mean: Array = np.nansum(fields, axis=0) / np.where(count, count, np.nan).astype(fields[0].dtype)
    return mean


def _synthesis(radars: Sequence[ScannedRadar], frame: Frame, axes: Axes, motion: Motion, sounding: xr.Dataset) -> Array:
    if len(radars) > 1:
        grid = Grid(*axes, *frame.centre, frame.ground)
        try:
            with collecting_warnings():  # of poor crossing and the like, which the beams make up for
                winds = synthesise_winds([one.volume for one in radars], grid, sounding, storm_motion_m_s=motion)
            return np.stack([winds[name].values for name in "uvw"])
        except InputError as error:
            warn(f"at {frame.time} the wind is held along the beams alone, since {error}")
    return np.full((3, *(axis.size for axis in axes[::-1])), np.nan, np.float32)


def observe(
    radars: Sequence[ScannedRadar], time: float, frame: Frame, axes: Axes, motion: Motion, sounding: xr.Dataset
) -> Observations:
    """``axes`` are where the cells are over the ground at the frame's time, which is ``time`` (s) to the model."""
    air = Air(sounding, frame.ground)
    temperature = np.interp(axes[2], sounding["z"].values, sounding["temperature"].values)
    echoes = [looked_at(radar, frame, axes, motion) for radar in radars]
    rains = [_rain(radar, dbz, frame, axes, motion, temperature) for radar, dbz in zip(radars, echoes, strict=True)]
    beams = {site(radar): _beams(radar, frame, axes, motion, air) for radar in radars}
    return Observations(time, beams, _synthesis(radars, frame, axes, motion, sounding), _mean(echoes), _mean(rains))
