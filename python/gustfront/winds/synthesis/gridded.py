"""Radial velocities that are already on a grid, as PyDDA takes them, as a source of the synthesis."""

import os
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from gustfront._core.formulae import Array
from gustfront._io.netcdf import open_netcdf
from gustfront._io.text import is_netcdf
from gustfront.errors import InputError
from gustfront.radar import geometry
from gustfront.radar.io.fields import Moment, Request, in_own_units
from gustfront.radar.sweeps import filled
from gustfront.radar.volume import VELOCITY, ZH
from gustfront.winds.conventions import in_units, read_times
from gustfront.winds.synthesis.gates import Frame, Gates, Motion, View, seconds
from gustfront.winds.synthesis.modes import Axes

_PYART = tuple(f"{what}_{part}" for what in ("radar", "origin") for part in ("latitude", "longitude", "altitude"))
_OURS = (
    *("radar_latitude_deg", "radar_longitude_deg", "radar_altitude_m"),
    *("centre_latitude_deg", "centre_longitude_deg", "ground_altitude_m"),
)


def is_gridded(source: Any) -> bool:
    """Whether this is a Dataset, a Py-ART Grid, or a netCDF file on z, y and x."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, xr.Dataset) or hasattr(source, "origin_latitude")
    if not (os.path.isfile(source) and is_netcdf(source)):
        return False
    try:
        with open_netcdf(source, load=False) as data:
            return {"z", "y", "x"} <= set(data.dims)
    except InputError:  # the radar readers know more kinds of HDF5
        return False


def _as_dataset(source: Any) -> xr.Dataset:
    if isinstance(source, xr.Dataset):
        return source
    if isinstance(source, str | os.PathLike):
        with open_netcdf(source, load=False) as data:
            return data.load()

    def described(entry: dict[str, Any]) -> dict[str, Any]:
        return {key: entry[key] for key in ("units", "standard_name") if key in entry}

    fields = {name: (tuple("zyx"), filled(one["data"]), described(one)) for name, one in source.fields.items()}
    sites = {n: (n, filled(one["data"])) for n in _PYART if "data" in (one := getattr(source, n) or {})}
    axes = {name: getattr(source, name) for name in ("time", *"zyx")}
    return xr.Dataset(fields, sites | {name: (name, filled(one["data"]), described(one)) for name, one in axes.items()})


class GriddedRadar:
    """One radar's grid from Py-ART, PyDDA or :func:`grid_volumes`. See :class:`Radar` for the methods."""

    def __init__(self, source: Any, field_names: dict[str, str]) -> None:
        data = _as_dataset(source)
        self._ours = "centre_latitude_deg" in data.attrs
        site = [
            np.ravel(data.attrs.get(a, []) if self._ours else data.get(b, []))
            for a, b in zip(_OURS, _PYART, strict=True)
        ]
        self.name = os.path.basename(source) if isinstance(source, str | os.PathLike) else "a grid"
        if any(part.size != 1 for part in site) or not all(data.sizes.get(axis, 0) > 1 for axis in "zyx"):
            raise InputError(
                f"{self.name} must hold one radar on z, y and x, with radar_latitude, origin_latitude and the like, as "
                "Py-ART writes them; grid each radar by itself"
            )
        self.latitude_deg, self.longitude_deg, self.altitude_m, *centre, self.ground = (float(a[0]) for a in site)
        if self.name == "a grid":
            self.name = f"the grid of the radar at {self.latitude_deg:.2f}°, {self.longitude_deg:.2f}°"
        self.centre = centre[0], centre[1]
        data = data.sortby(["z", "y", "x"])
        x, y, z = (in_units(data[n].assign_attrs({"units": "m"} | data[n].attrs), "m") for n in "xyz")
        self.axes: Axes = (x, y, z)  # Py-ART's to_xarray drops their units, which are always metres
        self.start = self.end = self._time(data)
        self.notes: tuple[str, ...] = ("its velocities were gridded beforehand",)
        self.velocity, self.reflectivity = self._fields(data, field_names)

    def _time(self, data: xr.Dataset) -> np.datetime64:
        if self._ours:
            return np.datetime64(str(data.attrs["valid_time"]).rstrip("Z"), "ms")
        lag, origin = read_times(data["time"]) if "time" in data.variables else (np.zeros(0), None)
        if origin is None or lag.size != 1:
            raise InputError(f"{self.name} must have one time, with its date")
        return np.datetime64(str(origin), "ms") + np.timedelta64(round(1e3 * float(lag[0])), "ms")

    def _fields(self, data: xr.Dataset, field_names: dict[str, str]) -> list[Array]:
        moments = {
            str(name): Moment(
                field.squeeze().transpose(*"zyx").to_numpy,
                field.attrs.get("units", ""),
                field.attrs.get("standard_name", ""),
            )
            for name, field in data.data_vars.items()
            if set(field.squeeze().dims) == set("zyx")
        }
        found = Request(None, field_names).candidates(moments)
        if VELOCITY not in found:
            raise InputError(f"{self.name} has no velocity among {', '.join(moments)}; say which it is in field_names")
        fields = [filled(in_own_units(name, moments[found[name][0]])) for name in (VELOCITY, ZH) if name in found]
        if not np.isfinite(fields[0]).any():
            raise InputError(f"{self.name} has no valid velocity")
        return [*fields, np.full_like(fields[0], np.nan)][:2]

    def position(self, frame: Frame) -> Array:
        place = geometry.geographic_to_grid(*frame.centre, self.latitude_deg, self.longitude_deg)
        return np.array([*place, self.altitude_m - frame.ground])

    def resolution(self, frame: Frame, axes: Axes) -> float:
        return float(np.diff(self.axes[0]).mean())

    def gates(self, frame: Frame, bounds: Array, steps: tuple[float, float, float], error: float) -> Gates:
        valid = np.nonzero(np.isfinite(self.velocity))
        x, y, z = (axis[at] for axis, at in zip(self.axes, valid[::-1], strict=True))
        volume = np.prod([np.gradient(axis)[at] for axis, at in zip(self.axes, valid[::-1], strict=True)], axis=0)
        if self._ours:
            place = geometry.grid_to_geographic(*self.centre, x, y)
        else:  # Py-ART's azimuthal equidistant projection
            place = geometry.destination(*self.centre, np.degrees(np.arctan2(x, y)), np.hypot(x, y))
        points = np.array([*geometry.geographic_to_grid(*frame.centre, *place), z + self.ground - frame.ground])
        east, north, up = points - self.position(frame)[:, None]
        rise = np.radians(geometry.local_elevation(*geometry.range_and_elevation(np.hypot(east, north), up)))
        heading = np.arctan2(north, east)
        ones = np.ones(x.size)
        direction = np.array([np.cos(rise) * np.cos(heading), np.cos(rise) * np.sin(heading), np.sin(rise)])
        lag = seconds(self.start, frame.time) * ones
        return Gates(points, direction, lag, self.velocity[valid], self.reflectivity[valid], volume, ones)

    def view(self, frame: Frame, axes: Axes, motion: Motion) -> View:
        lag = seconds(self.start, frame.time)
        x = axes[0] + motion[0] * lag
        y = axes[1][:, None] + motion[1] * lag
        place = geometry.grid_to_geographic(*frame.centre, x, y)
        if self._ours:
            x, y = geometry.geographic_to_grid(*self.centre, *place)
        else:
            azimuth, distance = geometry.bearing_and_distance(*self.centre, *place)
            x = distance * np.sin(np.radians(azimuth))
            y = distance * np.cos(np.radians(azimuth))
        wanted = axes[2][:, None, None] + frame.ground - self.ground, y, x
        index = np.broadcast_arrays(*(_index(axis, at) for axis, at in zip(self.axes[::-1], wanted, strict=True)))
        seen, echo, dbz = (
            map_coordinates(field.astype(float), index, order=1, mode="grid-constant")
            for field in (np.isfinite(self.velocity), np.isfinite(self.reflectivity), np.nan_to_num(self.reflectivity))
        )
        return View(seen, dbz / np.where(echo > 0, echo, np.nan), np.full(seen.shape, lag))


def _index(axis: Array, places: Array) -> Array:
    """The fractional index of each place, continued for a step beyond the ends."""
    longer = np.concatenate([2 * axis[:1] - axis[1], axis, 2 * axis[-1:] - axis[-2]])
    return np.asarray(np.interp(places, longer, np.arange(-1, axis.size + 1)))
