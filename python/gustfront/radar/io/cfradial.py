"""CfRadial 1, from a file or from a Py-ART Radar, which has the same model. Sections are those of version 1.4."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from gustfront._core.formulae import Array
from gustfront.errors import InputError
from gustfront.radar.io import level3
from gustfront.radar.io.fields import Moment, Request, angle_factor, length_factor
from gustfront.radar.io.nexrad import network_frequency
from gustfront.radar.io.recording import Recording
from gustfront.radar.sweeps import Rays, filled
from gustfront.radar.volume import LIGHT_SPEED

Lookup = Callable[[str], tuple[Any, Any]]  # a variable's values and units; no values if it is absent


def first(values: Any) -> float:
    """The first valid number; NaN if there is none."""
    numbers = filled(values).ravel()
    return float(next(iter(numbers[np.isfinite(numbers)]), np.nan))


def words(values: Any) -> list[str]:
    """Strings, from an array of them or of their characters."""
    array = np.ma.asarray(values)
    if array.dtype == "S1":
        return [row.tobytes().decode("latin-1").strip("\0 ") for row in np.atleast_2d(array.filled(b""))]
    return [one.decode("latin-1") if isinstance(one, bytes) else str(one) for one in array.data.ravel()]


def measures(lookup: Lookup, name: str) -> Array:
    """A length in metres, an angle in degrees, or any other number as it is."""
    values, units = lookup(name)
    return np.atleast_1d(filled(values)) * length_factor(units) * angle_factor(units)


def stated_frequency(lookup: Lookup) -> float | None:
    """The radar's frequency (Hz), from its frequency or its wavelength."""
    values, units = lookup("frequency")
    frequency = first(values) * {"ghz": 1e9, "mhz": 1e6}.get(str(units).lower(), 1.0)
    if frequency > 0:
        return frequency * 1e9 if frequency < 1e3 else frequency  # no weather radar works under a kilohertz
    return frequency_of(first(measures(lookup, "wavelength")))


def frequency_of(wavelength: float) -> float | None:
    """The frequency (Hz) of a wavelength in metres or centimetres. Radars work from 0.3 to 25 cm, which tells which."""
    return LIGHT_SPEED / (wavelength if wavelength < 0.3 else wavelength / 100) if wavelength > 0 else None


def make_rays(
    recording: Recording, by_ray: Callable[[str], Array], time_s: Array, range_m: Array, angle: float, mode: str
) -> Rays:
    """One sweep's geometry, from its variables by ray (sections 4.4 to 4.9). The antenna's track is recorded."""
    start, step = by_ray("ray_start_range"), by_ray("ray_gate_spacing")
    if (stated := (step > 0) & np.isfinite(start)).any() and range_m.size > 1:
        own = start[:, None] + step[:, None] * np.arange(range_m.size)
        own[~stated] = own[stated][0]
        if np.nanmax(abs(own - range_m)) > 0.5 * step[stated].min():
            range_m = own
    recording.track.append(np.stack([time_s, by_ray("latitude"), by_ray("longitude"), by_ray("altitude")]))
    if ((by_ray("georefs_applied") == 0) & (abs(by_ray("heading")) > 1)).any():
        recording.warnings.append("its angles are not corrected for the platform's heading, pitch and roll")
    azimuth = np.where(by_ray("antenna_transition") == 1, np.nan, by_ray("azimuth"))
    return Rays(angle, azimuth, by_ray("elevation"), time_s, range_m, mode, first(by_ray("nyquist_velocity")))


def _recording(name: str, request: Request, lookup: Lookup, station: str) -> tuple[Recording, Array]:
    """A recording without sweeps, and the time (s) of each ray."""
    from netCDF4 import num2date

    times, units = lookup("time")
    start, later = np.asarray(num2date([0, 1], units, only_use_cftime_datetimes=False))
    seconds = filled(times) * (later - start).total_seconds()
    shift = int(first(seconds)) if abs(first(seconds)) > 3600 else 0  # they count from midnight, or from 1970
    latitude, longitude, altitude = (first(measures(lookup, key)) for key in ("latitude", "longitude", "altitude"))
    time = np.datetime64(str(start), "s") + np.timedelta64(shift, "s")
    recording = Recording(name, time, (latitude, longitude, altitude), request, station, stated_frequency(lookup))
    return recording, seconds - shift


def _add_sweeps(recording: Recording, seconds: Array, lookup: Lookup, moments: Mapping[str, Moment]) -> Recording:
    numbers = cache(partial(measures, lookup))

    def by_ray(rays: slice, name: str) -> Array:
        values = numbers(name)
        return (values if values.shape == seconds.shape else np.full(seconds.shape, first(values)))[rays]

    def part(moment: Moment, rays: slice) -> Moment:
        return moment._replace(load=lambda: moment.load()[rays])

    moments = {own: moment._replace(load=cache(moment.load)) for own, moment in moments.items()}
    modes, ranges = words(lookup("sweep_mode")[0]), numbers("range")
    for n, ends in enumerate(zip(numbers("sweep_start_ray_index"), numbers("sweep_end_ray_index"), strict=True)):
        rays, angle = slice(int(ends[0]), int(ends[1]) + 1), first(numbers("fixed_angle")[n : n + 1])
        distance, mode = ranges[n] if ranges.ndim > 1 else ranges, "".join(modes[n : n + 1])
        geometry = make_rays(recording, partial(by_ray, rays), seconds[rays], distance, angle, mode)
        recording.add_scan(geometry, {own: part(moment, rays) for own, moment in moments.items()})
    return recording


def read_cfradial(file: Any, name: str, request: Request) -> Recording:
    """The sweeps of an open ``netCDF4.Dataset``."""

    def lookup(key: str) -> tuple[Any, Any]:
        return (file[key][...], getattr(file[key], "units", "")) if key in file.variables else ([], "")

    def load(variable: Any) -> Any:
        if variable.ndim == 2:
            return variable[:]
        gates = np.arange(file["range"].shape[-1])  # rays of unequal length stand end to end (section 2.3)
        values = variable[:].take(np.asarray(file["ray_start_index"][:])[:, None] + gates, mode="clip")
        return np.ma.masked_where(gates >= np.asarray(file["ray_n_gates"][:])[:, None], values)

    if lacking := {"time", "elevation", "sweep_end_ray_index"} - set(file.variables):
        raise InputError(f"this CfRadial file has no {' or '.join(sorted(lacking))}")
    shapes = ((*file["time"].dimensions, file["range"].dimensions[-1]), ("n_points",))
    moments = {
        own: Moment(partial(load, one), str(getattr(one, "units", "")), str(getattr(one, "standard_name", "")))
        for own, one in file.variables.items()
        if one.dimensions in shapes
    }
    recording, seconds = _recording(name, request, lookup, str(getattr(file, "instrument_name", "")))
    return _add_sweeps(recording, seconds, lookup, moments)


def from_pyart(radar: Any, name: str, request: Request) -> Recording:
    """The sweeps of a Py-ART Radar."""
    variables = {**vars(radar), **(radar.instrument_parameters or {})}
    if radar.scan_type == "rhi" and not any("rhi" in mode for mode in words(radar.sweep_mode["data"])):
        variables["sweep_mode"] = {"data": ["rhi"] * radar.nsweeps}
    moments = {
        str(own): Moment(partial(one.get, "data"), str(one.get("units", "")), str(one.get("standard_name", "")))
        for own, one in radar.fields.items()
    }

    def lookup(key: str) -> tuple[Any, Any]:
        variable = variables.get(key) or {}
        return variable.get("data", []), variable.get("units", "")

    container = str(radar.metadata.get("original_container", ""))
    recording, seconds = _recording(name, request, lookup, "".join(words(radar.metadata.get("instrument_name", ""))))
    if container == "NEXRAD Level 3":
        level3.add_from_pyart(recording, radar, moments)
        return recording
    if container.startswith("NEXRAD") and not recording.frequency_hz:
        recording.frequency_hz = network_frequency(recording.station)
    return _add_sweeps(recording, seconds, lookup, moments)
