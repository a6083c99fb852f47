"""ODIM HDF5 (EUMETNET OPERA, versions 2.0 to 2.4). Py-ART refuses gates that differ between sweeps."""

from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from gustfront._core.formulae import Array
from gustfront.errors import InputError
from gustfront.radar.geometry import wrap_degrees
from gustfront.radar.io.cfradial import first, frequency_of
from gustfront.radar.io.fields import Moment, Request
from gustfront.radar.io.recording import Recording
from gustfront.radar.sweeps import Rays


def _plain(value: Any) -> Any:
    """An attribute as a string, a number or an array. Some writers wrap single values in arrays."""
    value = np.asarray(value).item() if np.size(value) == 1 else value
    return value.decode("latin-1").strip("\0 ") if isinstance(value, bytes) else value


def attributes(*groups: Any) -> dict[str, Any]:
    """The what, where and how of nested groups of an ``h5py.File``. Those of the first, the innermost, count."""
    found = (group[kind].attrs for group in groups[::-1] for kind in ("how", "where", "what") if kind in group)
    return {key: _plain(value) for attrs in found for key, value in attrs.items()}


def _numbered(group: Any, stem: str) -> list[Any]:
    names = [name for name in group if name.removeprefix(stem).isdigit()]
    return [group[name] for name in sorted(names, key=lambda name: (len(name), name))]


def _time(about: Mapping[str, Any], prefix: str) -> np.datetime64:
    date, time = (about.get(prefix + key) or about[key] for key in ("date", "time"))
    return np.datetime64(datetime.strptime(date + time[:6], "%Y%m%d%H%M%S"), "s")


def _by_ray(about: Mapping[str, Any], key: str, count: int) -> Array | None:
    values = np.asarray(about.get(key, ()))
    return values.astype(np.float64) if values.shape == (count,) else None


def _middles(about: Mapping[str, Any], angle: str, count: int) -> Array | None:
    """The middle of each ray in "az" or "el", if the file has the angles at which they start (table 8)."""
    start, stop = (_by_ray(about, f"{end}{angle}A", count) for end in ("start", "stop"))
    if start is None or not np.ptp(start):
        return None
    return start + (np.median(wrap_degrees(np.diff(start))) if stop is None else wrap_degrees(stop - start)) / 2


def _rays(about: Mapping[str, Any], start: np.datetime64, shape: tuple[int, int], range_unit: float) -> Rays:
    count, gates = shape
    rays, is_rhi = np.arange(count), about.get("product") == "RHI" or about["object"] == "ELEV"
    angle = float(about.get("az_angle", about.get("azangle", np.nan)) if is_rhi else about["elangle"])
    if (azimuth := _middles(about, "az", count)) is None:
        width = (about.get("stopaz", 0.0) - about.get("startaz", 0.0)) % 360 or 360  # of a sector (table 4)
        edge = about.get("startaz", 0.0) if width < 360 else about.get("astart", 0.0)
        azimuth = np.full(count, angle) if is_rhi else edge + (rays + 0.5) * width / count
    stated = (_by_ray(about, "elangles", count), _middles(about, "el", count), _by_ray(about, "angles", count))
    elevation = next((one for one in stated if one is not None), np.full(count, np.nan if is_rhi else angle))
    began, ended = ((_time(about, prefix) - start) / np.timedelta64(1, "s") for prefix in ("start", "end"))
    time = began + (ended - began) * ((rays - int(about.get("a1gate", 0))) % count + 0.5) / count
    step = about["rscale"] if "rscale" in about else 1000 * about["range"] / gates
    distance = range_unit * about.get("rstart", 0.0) + step * (np.arange(gates) + 0.5)
    return Rays(angle, azimuth, elevation, time, distance, "rhi" if is_rhi else "", float(about.get("NI", np.nan)))


def nyquist_factor(quantity: str, gain: float, offset: float, nyquist_m_s: float) -> float:
    """The Nyquist velocity if this is a velocity or width whose codes span a fraction of it, -1 to 1; otherwise 1."""
    if quantity.startswith("VRAD"):
        is_fraction = 0.9 < abs(offset) < 1.1 and abs(gain) < 0.01
    else:
        is_fraction = quantity.startswith("WRAD") and 0.9 < 255 * gain < 1.1
    return nyquist_m_s if is_fraction and nyquist_m_s > 1.1 else 1.0


def _moment(data: Any, about: Mapping[str, Any]) -> Moment:
    """The code undetect marks a gate without echo, and nodata one that was not scanned (table 13)."""
    codes = cache(lambda: data[...])
    gain, offset = about.get("gain", 1.0), about.get("offset", 0.0)
    nodata, undetect = about.get("nodata", np.nan), about.get("undetect", np.nan)
    factor = nyquist_factor(about["quantity"], gain, offset, float(about.get("NI", np.nan)))
    return Moment(
        lambda: np.where(np.isin(codes(), [nodata, undetect]), np.nan, factor * (offset + gain * codes())),
        unscanned=None if nodata == undetect else lambda: codes() == nodata,
    )


def read_odim(file: Any, name: str, request: Request) -> Recording:
    """The sweeps of a polar volume or scan, from an open ``h5py.File``."""
    about = attributes(file)
    if about["object"] not in ("PVOL", "SCAN", "ELEV"):
        raise InputError(f"this ODIM file holds {about['object']!r:.20}, not a polar volume or scan")
    latitude, longitude, altitude = (float(about.get(key, np.nan)) for key in ("lat", "lon", "height"))
    recording = Recording(name, _time(about, ""), (latitude, longitude, altitude), request)
    range_unit = 1.0 if _plain(file.attrs.get("Conventions", "")) >= "ODIM_H5/V2_4" else 1000.0  # km until then
    for scan in _numbered(file, "dataset"):
        groups = [(group["data"], attributes(group, scan, file)) for group in _numbered(scan, "data")]
        if groups:
            about = {key: value for _, own in groups[::-1] for key, value in own.items()}
            frequency = first(about.get("frequency", 0))
            recording.frequency_hz = recording.frequency_hz or (
                frequency if frequency > 1e6 else frequency_of(first(about.get("wavelength", 0)))
            )
            rays = _rays(about, recording.time, groups[0][0].shape, range_unit)
            recording.add_scan(rays, {own["quantity"]: _moment(data, own) for data, own in groups})
    return recording
