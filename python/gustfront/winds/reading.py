"""Read gridded winds into one form, whatever wrote them."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory, check_number
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import describe
from gustfront.errors import InputError, collecting_warnings, nearest, warn
from gustfront.winds.conventions import datum_height, find_axis, find_variable, in_units, read_times, with_stated_units
from gustfront.winds.formats import opened
from gustfront.winds.grid import (
    COMPONENTS,
    FASTEST_WIND,
    FIELDS,
    PROFILES,
    SPACE,
    add_note,
    is_even,
    regrid,
    regrid_all,
)
from gustfront.winds.terrain import Terrain, find_terrain, to_level_surfaces

_MEANINGS = FIELDS | PROFILES
_DEFAULT_FILL = 9.9e36  # Just under netCDF's own marker of missing data, which Py-ART writes without declaring it.
_MOST_REFINEMENT = 4  # An uneven axis gets at most this many times its points.
# What lies outside these bounds is a wrong unit, or a marker of missing data that the file does not declare.
_BOUNDS = {
    **dict.fromkeys(COMPONENTS, (-FASTEST_WIND, FASTEST_WIND)),
    **dict.fromkeys(("qc", "qr", "qi", "qs", "qg", "qv_base"), (-0.001, 0.1)),
    "reflectivity": (-500.0, 120.0),
    "theta_base": (150.0, 5000.0),
    "pressure_base": (1.0, 120_000.0),
    "density_base": (1e-5, 2.0),
    "altitude": (-1000.0, 1e6),
}


@with_units(source=AS_GIVEN, ground_altitude="m")
def read_winds(
    source: Any,
    *,
    variables: Mapping[str, str] | None = None,
    ground_altitude: float | None = None,
    echo_only: bool = True,
    units: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Read a wind field in the layout of Py-ART, PyDDA, MultiDop, FRACTL, SAMURAI, CEDRIC, HRD, CM1, WRF or CF.

    Parameters
    ----------
    source : path, xarray.Dataset, pyart.core.Grid or a list of them
        A list holds successive scans.
    variables : dict, optional
        The source's own name for any variable of the result, as in ``{"w": "WVAR"}``.
    ground_altitude : float, optional
        The ground's height (m above sea level), for heights that are measured from sea level or from a Py-ART origin.
    echo_only : bool
        Whether the winds are NaN where the reflectivity is missing.
    units : dict, optional
        Units that the source lacks or has wrong, by our name or its own, as in ``{"x": "km"}``.

    Returns
    -------
    xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s) on ``time`` (s) and evenly spaced, rising ``z`` (m above ground), ``y`` and ``x``
        (m). A 2-D field has one ``y``. Where one component is missing, all are NaN. ``reflectivity``, ``qc``, ``qr``,
        ``qi``, ``qs``, ``qg`` and the profiles ``theta_base``, ``qv_base``, ``pressure_base`` and ``density_base`` come
        along if the source has them. The attribute ``notes`` says what was changed.

    Examples
    --------
    >>> from gustfront.winds import read_winds, squall_line_flow
    >>> squall_line_flow().rename(w="WVAR").to_netcdf("line.nc")
    >>> read_winds("line.nc", variables={"w": "WVAR"}).w.dims
    ('time', 'z', 'y', 'x')
    """
    for name in variables or {}:
        if name not in _MEANINGS:
            raise InputError(f"variables: {name!r} is not read; the nearest is {nearest(str(name), _MEANINGS)}")
    if ground_altitude is not None:
        check_number("ground_altitude", ground_altitude, -500, 9000)
    scans, cautions = [], []
    for item in source if isinstance(source, list | tuple) else [source]:
        label = os.fspath(item) if isinstance(item, str | os.PathLike) else "winds"
        with collecting_warnings() as messages, opened(item) as grids:  # warnings are muted while a file is open
            for data, implied in grids:
                names = _names(data, variables or {})
                scan = _read_scan(
                    with_stated_units(data, names, implied, units or {}), names, variables or {}, ground_altitude
                )
                scans.append((label, _masked(scan, echo_only)))
        cautions += messages
    for message in dict.fromkeys(cautions):
        warn(message)
    if not scans:
        raise InputError("winds: the list of scans is empty")
    return describe(_joined(scans), PROFILES)


def _names(data: xr.Dataset, variables: Mapping[str, str]) -> dict[str, str]:
    """The source's name for each variable that it has."""
    held = ", ".join(str(name) for name, field in data.data_vars.items() if field.ndim > 1)[:200] or "no fields"
    for name in variables.values():
        if name not in data.data_vars:
            raise InputError(f"there is no variable {name!r}; it has {held}")
    found = {name: variables.get(name) or find_variable(data, name) for name in _MEANINGS}
    for name in ("u", "w"):
        if found[name] is None:
            raise InputError(f"found no {name}; name it with variables={{'{name}': 'NAME'}}. It has {held}")
    return {name: theirs for name, theirs in found.items() if theirs}


def _field(data: xr.Dataset, name: str, theirs: str) -> xr.DataArray:
    """One variable in our units, on rising axes with our names."""
    units = "m" if name == "altitude" else _MEANINGS[name].units
    field = data[theirs]
    coords: dict[str, Any] = {}
    for dimension in map(str, field.dims):
        found = find_axis(data, dimension)
        if found is None and field.sizes[dimension] == 1:
            field = field.squeeze(dimension)
            continue
        if found is None or found[0] in coords:
            raise InputError(f"{theirs} has the dimension {dimension}, which needs a coordinate named x, y, z or time")
        axis, coordinate = found
        points = read_times(coordinate)[0] if axis == "time" else in_units(coordinate, "m")
        if not (points.size and np.isfinite(points).all()) or np.unique(points).size < points.size:
            raise InputError(f"{coordinate.name} has missing or repeated values")
        coords[axis] = points
    check_memory(32.0 * field.size, f"reading {theirs}")
    values = in_units(field.load(), units)
    values[np.abs(field.values) >= _DEFAULT_FILL] = np.nan
    low, high = _BOUNDS[name]
    if (wrong := values[(values < low) | (values > high)]).size:
        raise InputError(f"{theirs} holds {wrong[0]:g} {units}; check its units and its _FillValue")
    result = xr.DataArray(values, coords, tuple(coords), name)
    return result.sortby([axis for axis, points in coords.items() if (np.diff(points) < 0).any()])


def _on_grid(field: xr.DataArray, grid: Mapping[str, Array]) -> xr.DataArray | None:
    """The field at the cells' centres, or None if it belongs to another grid."""
    for axis in map(str, field.dims):
        points, wanted = field[axis].values, grid.get(axis)
        if wanted is None:
            return None
        if axis != "time" and points.size == wanted.size + 1 and np.all((points[:-1] < wanted) & (wanted < points[1:])):
            field = regrid(field, axis, wanted)
        elif not np.array_equal(points, wanted):
            return None
    if field.name in PROFILES:
        profile = field.mean([axis for axis in field.dims if axis != "z"])
        return profile if profile.dims == ("z",) and profile.notnull().all() else None
    return field if set(grid) - set(field.dims) <= {axis for axis in grid if grid[axis].size == 1} else None


def _terrain(data: xr.Dataset, u: str, grid: Mapping[str, Array]) -> Terrain | None:
    """The true heights of a model's cells and of its ground, if they are not the nominal ones."""
    solid = [str(name) for name, one in data.variables.items() if one.ndim == data[u].ndim > 2]
    named = [name for name in solid if name in ("zhval", "zh") or data[name].attrs.get("standard_name") == "altitude"]
    heights = _on_grid(_field(data, "altitude", named[0]), grid) if named else None
    ground = _field(data, "altitude", "zs") if "zs" in data and data["zs"].ndim > 1 else None
    z = xr.DataArray(grid["z"], {"z": grid["z"]})
    if heights is None and ground is None:
        if re.search("hybrid|terrain.following|sigma", str(_coordinate(data, u, "z").attrs).lower()):
            warn("the levels follow the terrain, but their true heights are not given; they are taken as level")
        return None
    top = in_units(data["ztop"], "m").max() if "ztop" in data else 1.5 * grid["z"][-1] - 0.5 * grid["z"][-2]
    return find_terrain(z, heights, ground, float(top))


def _read_scan(
    data: xr.Dataset, names: Mapping[str, str], variables: Mapping[str, str], ground_altitude: float | None
) -> xr.Dataset:
    fields = {name: _field(data, name, theirs) for name, theirs in names.items()}
    # On a staggered grid u has the centres' heights, and w their positions.
    grid = {str(axis): fields["w"][axis].values for axis in fields["w"].dims}
    if min(fields[name].sizes.get(axis, 0) for name in "uw" for axis in "zx") < 2:
        raise InputError(f"{names['u']} and {names['w']} need at least two points along both x and z")
    grid["z"] = fields["u"].z.values
    winds = xr.Dataset(coords=grid, attrs={"notes": str(data.attrs.get("notes", ""))})
    winds.attrs.update({key: data.attrs[key] for key in ("subtracted_u", "subtracted_v") if key in data.attrs})
    terrain = _terrain(data, names["u"], grid)
    for name, field in fields.items():
        if (centred := _on_grid(terrain.lowest(field) if terrain and name in PROFILES else field, grid)) is not None:
            winds[name] = centred
        elif name in variables or name in ("u", "w"):
            raise InputError(f"{names[name]} does not cover the grid of {names['w' if name == 'u' else 'u']}")
        else:
            winds = add_note(winds, f"{names[name]} does not cover the winds' grid, and was left out")
    if "v" not in winds:
        if winds.sizes.get("y", 1) > 1:
            raise InputError("found no v, which a 3-D field needs; name it with variables={'v': 'NAME'}")
        winds = add_note(winds.assign(v=xr.zeros_like(winds.u)), "there is no v; it is taken as 0")
    times, origin = _times(data, names["w"])
    winds = winds.assign_coords(time=grid.get("time", times), y=grid.get("y", [0.0]))
    for name in [name for name in FIELDS if name in winds]:
        absent = [axis for axis in ("time", "y") if axis not in winds[name].dims]
        winds[name] = winds[name].expand_dims(absent).transpose("time", *SPACE).variable.copy()
    if origin is not None:
        winds.time.attrs["origin"] = str(origin)
    if terrain:
        winds = to_level_surfaces(winds, terrain, ground_altitude)
    elif shift := datum_height(data, _coordinate(data, names["u"], "z"), ground_altitude):
        winds = winds.assign_coords(z=winds.z.values + shift)
        winds = add_note(winds, f"heights were shifted by {shift:+g} m, to count from the ground")
    return _evened(winds)


def _coordinate(data: xr.Dataset, name: str, axis: str) -> Any:
    """The coordinate of one of a variable's axes, or None."""
    found = (find_axis(data, str(dimension)) for dimension in data[name].dims)
    return next((entry[1] for entry in found if entry and entry[0] == axis), None)


def _times(data: xr.Dataset, name: str) -> tuple[Array, np.datetime64 | None]:
    """A variable's times. One without that dimension has the source's only time, or else 0."""
    time = _coordinate(data, name, "time")
    if time is None and "time" in data.variables and data["time"].size == 1:
        time = data["time"]
    return (np.zeros(1), None) if time is None else read_times(time)


def _evened(winds: xr.Dataset) -> xr.Dataset:
    """Drop levels below the ground, and make each axis even."""
    if buried := int((winds.z < 0).sum()):
        winds = add_note(winds.isel(z=slice(buried, None)), f"{buried} levels below the ground were left out")
    if winds.sizes["z"] < 2:
        raise InputError("fewer than two levels are above the ground; check z and ground_altitude")
    for axis in SPACE:
        old = winds[axis].values
        if is_even(old):
            winds = winds.assign_coords({axis: np.linspace(old[0], old[-1], old.size)})
            continue
        steps = min(round(np.ptp(old) / np.diff(old).min()), _MOST_REFINEMENT * old.size)
        check_memory(3.0 * winds.nbytes * steps / old.size, f"making {axis} even")
        note = f"{axis} is uneven, and was interpolated to steps of {np.ptp(old) / steps:.4g} m"
        winds = add_note(regrid_all(winds, axis, np.linspace(old[0], old[-1], steps + 1)), note)
    return winds


def _masked(winds: xr.Dataset, echo_only: bool) -> xr.Dataset:
    """Give the three components one mask."""
    present = [winds[name].notnull() for name in COMPONENTS]
    observed = present[0] & present[1] & present[2]
    if echo_only and "reflectivity" in winds:
        observed &= winds.reflectivity.notnull()
    if not observed.any():
        raise InputError("no point has all of u, v and w" + (" inside the echo" if echo_only else ""))
    if dropped := int(((present[0] | present[1] | present[2]) & ~observed).sum()):
        winds = add_note(winds, f"{dropped} points that lack a component or an echo were masked")
    return winds.assign({name: winds[name].where(observed) for name in COMPONENTS})


def _joined(scans: list[tuple[str, xr.Dataset]]) -> xr.Dataset:
    """Put scans in order of time. Dated ones count from the earliest; the base state is the earliest's."""
    first_label, first = scans[0]
    for label, scan in scans[1:]:
        if not all(np.array_equal(scan[axis], first[axis]) for axis in SPACE):
            raise InputError(f"{label}: its grid differs from that of {first_label}; scans must share one")
        if set(scan) != set(first) or scan.time.attrs.keys() != first.time.attrs.keys():
            raise InputError(f"{label}: its variables or its kind of time differ from those of {first_label}")
    parts, attrs = [scan for _, scan in scans], {}
    if "origin" in first.time.attrs:
        origins = [np.datetime64(part.time.attrs["origin"], "us") for part in parts]
        times = [
            part.time.values + (origin - origins[0]) / np.timedelta64(1, "s")
            for part, origin in zip(parts, origins, strict=True)
        ]
        start = min(time[0] for time in times)
        parts = [part.assign_coords(time=time - start) for part, time in zip(parts, times, strict=True)]
        attrs = {"origin": str(origins[0] + np.timedelta64(round(start * 1e6), "us"))}
    parts.sort(key=lambda part: float(part.time[0]))
    winds = parts[0]
    if len(parts) > 1:
        winds = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
    if np.unique(winds.time).size < winds.time.size:
        raise InputError(f"{first_label}: two scans have the same time; each needs its own")
    if (np.diff(winds.time) < 0).any():
        winds = winds.sortby("time")
    winds.time.attrs = attrs
    notes = dict.fromkeys(line for part in parts for line in part.attrs["notes"].splitlines())
    return winds.assign_attrs(notes="\n".join(notes))
