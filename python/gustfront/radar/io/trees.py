"""Recordings from xradar DataTrees, which follow CfRadial 2."""

import os
from functools import partial
from typing import Any

import numpy as np

from gustfront._core.formulae import Array
from gustfront.errors import InputError
from gustfront.radar.io.cfradial import first, make_rays, measures, stated_frequency, words
from gustfront.radar.io.fields import Moment, Request
from gustfront.radar.io.nexrad import network_frequency
from gustfront.radar.io.odim import nyquist_factor
from gustfront.radar.io.recording import Recording

# What xradar makes of the codes for "no data" and "not scanned" in the one- and two-byte types of the IRIS
# Programmer's Manual (chapter 4). It keeps no record of the type.
_SIGMET_TWO_BYTES = (-327.68, 327.67)
_SIGMET_CODES = {
    "DBZH": (-32.0, 95.5),
    "DBTH": (-32.0, 95.5),
    "ZDR": (-8.0,),
    "WRADH": (0.0, 655.35),
    "PHIDP": (-180 / 254, 180.0, -360 / 65534, 360.0),
    "RHOHV": (-1 / 65536,),
}


def _origin(root: Any, node: Any) -> str:
    """The format that xradar read. A tree that was copied or saved has lost its engine."""
    if engine := node.encoding.get("engine"):
        return str(engine)
    if "VCP" in str(root.attrs.get("scan_name")):
        return "nexradlevel2"
    return "iris" if root.attrs.get("source") == "Sigmet" else ""


def source_file(node: Any) -> str | None:
    """The file that a sweep was read from, if it is still there."""
    named = (str(one.encoding.get("source")) for one in (node, *node.variables.values()))  # by xradar's version
    return next(filter(os.path.isfile, named), None)


def _measured(node: Any, own: str, origin: str) -> Any:
    """The values, without the codes for "no echo" that xradar decodes as numbers."""
    variable = node[own].transpose(..., "range")
    values, about = variable.values, {**variable.encoding, **variable.attrs}
    scale, offset = about.get("scale_factor", 1.0), about.get("add_offset", 0.0)
    if "scale_factor" in variable.attrs:  # opened without decoding
        values = np.where(values == about.get("_FillValue"), np.nan, values * scale + offset)
    codes = [about["_Undetect"]] if "_Undetect" in about else []
    if "scale_factor" in about:
        codes += {"nexradlevel2": [0, 1], "rainbow": [0]}.get(origin, [])
    for code in codes:
        values = np.where(np.abs(values - (code * scale + offset)) < 0.01 * abs(scale), np.nan, values)
    if origin == "iris":
        for code in (*_SIGMET_TWO_BYTES, *_SIGMET_CODES.get(own, ())):
            values = np.where(np.isclose(values, code, rtol=1e-6, atol=0), np.nan, values)
        beside = next((name for name in ("WRADH", "DBZH") if name in node), None)
        if own == "VRADH" and beside and not source_file(node):  # "no data" comes as 0 m/s; the file tells it best
            values = np.where((values == 0) & np.isnan(_measured(node, beside, origin)), np.nan, values)
    if "scale_factor" not in about:
        low, high = about.get("valid_range", (about.get("valid_min", -np.inf), about.get("valid_max", np.inf)))
        values = np.where((values < float(low)) | (values > float(high)), np.nan, values)
    if origin == "odim" and "nyquist_velocity" in node:
        values = values * nyquist_factor(own, scale, offset, first(node["nyquist_velocity"].values))
    return values


def _moment(node: Any, own: str, origin: str) -> Moment:
    variable = node[own].transpose(..., "range")
    has_nodata = origin == "odim" and variable.encoding.get("_FillValue") != variable.attrs.get("_Undetect")
    return Moment(
        partial(_measured, node, own, origin),
        str(variable.attrs.get("units", "")),
        str(variable.attrs.get("standard_name", "")),
        (lambda: np.isnan(variable.values)) if has_nodata else None,
    )


def _lookup(datasets: list[Any], key: str) -> tuple[Any, Any]:
    holder = next((one for one in datasets if key in one.variables), None)
    return ([], "") if holder is None else (holder[key].values, holder[key].attrs.get("units", ""))


def _by_ray(datasets: list[Any], rays: Any, key: str) -> Array:
    """A variable of the sweep for each of its rays."""
    values = measures(partial(_lookup, datasets), key)
    return values if values.shape == rays.shape else np.full(rays.shape, first(values))


def from_xradar(tree: Any, name: str, request: Request) -> Recording:
    """The sweeps of an xradar DataTree."""
    root, needed = tree.to_dataset(), {"azimuth", "elevation", "range", "time"}
    groups = [[one.to_dataset(inherit=False) for one in child.subtree] for child in tree.children.values()]
    sweeps = [group for group in groups if needed <= set(group[0].variables) and group[0]["time"].size]
    if not sweeps:
        raise InputError("it has no sweep with an azimuth, an elevation, a range and a time")
    lookup = partial(_lookup, [root, *(one for group in groups for one in group)])
    latitude, longitude, altitude = (first(measures(lookup, key)) for key in ("latitude", "longitude", "altitude"))
    start = np.datetime64(min(np.nanmin(group[0]["time"].values) for group in sweeps), "s")
    station = str(root.attrs.get("instrument_name", "")).removeprefix("None")
    recording = Recording(name, start, (latitude, longitude, altitude), request, station, stated_frequency(lookup))
    times = np.sort(np.concatenate([group[0]["time"].values for group in sweeps]))
    for group in sweeps:
        node, origin = group[0], _origin(root, group[0])
        if origin == "nexradlevel2":
            recording.frequency_hz = network_frequency(station)
        for key in ("latitude", "longitude", "altitude"):
            if key in root.variables and root[key].shape == times.shape:  # a moving antenna, ray by ray
                rays = np.searchsorted(times, node["time"].values)
                group = [*group, node[[]].assign({key: ("ray", root[key].values[rays], root[key].attrs)})]
        own = partial(_lookup, group)
        seconds = (node["time"].values - start) / np.timedelta64(1, "s")
        angle = first([*measures(own, "sweep_fixed_angle"), *measures(own, "fixed_angle")])
        by_ray, mode = partial(_by_ray, group, seconds), "".join(words(own("sweep_mode")[0]))
        names = [str(key) for key, one in node.data_vars.items() if one.ndim == 2 and "range" in one.dims]
        recording.add_scan(
            make_rays(recording, by_ray, seconds, measures(own, "range"), angle, mode),
            {key: _moment(node, key, origin) for key in names},
        )
    return recording
