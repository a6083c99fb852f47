"""Barnes analysis of radar volumes on a grid."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, Protocol, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.arguments import as_names, check_kind, check_word
from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_memory, check_number
from gustfront._io.progress import in_parts
from gustfront._options.barnes import DIRECTIONS
from gustfront._parallel.arrays import for_each, in_order
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.gridding.adaptive import AdaptiveSums
from gustfront.gridding.cartesian import CartesianSums
from gustfront.gridding.grid import Grid, empty_dataset
from gustfront.gridding.lattice import pieces
from gustfront.gridding.scans import DATA, ECHO, SCANNED, Scan, Single, Site, covered, gates_within, weighted_mean
from gustfront.gridding.smoothing import Barnes, Window, choose_windows
from gustfront.radar.doppler.dealiasing import warn_if_folded
from gustfront.radar.geometry import Beam, grid_to_geographic, wrap_degrees
from gustfront.radar.volume import FIELD_MEANINGS, Sweep, Volume, successive

Axes = tuple[Array, Array, Array]
Wave = tuple[int, float]  # axis (0 for x) and wavenumber (radians per metre)

_USUAL_FIELDS = (
    "reflectivity",
    "differential_reflectivity",
    "specific_differential_phase",
    "cross_correlation_ratio",
    "velocity",
)
_COMPANIONS = {
    "weight": ("1", "sum of the weights of the gates that gave the {}"),
    "echo_fraction": ("1", "share of the weight on gates with valid {}; missing where not scanned"),
    "response_amplitude": ("1", "amplitude response of the analysis of {}"),
    "response_phase": ("degree", "phase shift of the analysis of {}"),
}


def check_grid_size(counts: Sequence[float], fields: int = 1) -> None:
    """Refuse a grid of so many points along x, y and z if its analysis does not fit in memory."""
    size = " x ".join(f"{count:.0f}" for count in counts)
    check_memory(float(np.prod(counts, dtype=float)) * (90 + 35 * fields), f"a grid of {size} points; make it coarser")


def choose_fields(volumes: Sequence[Volume], fields: str | Sequence[str] | None) -> list[str]:
    present = list(dict.fromkeys(name for volume in volumes for name, sweeps in volume.fields.items() if sweeps))
    several = len({(volume.latitude_deg, volume.longitude_deg) for volume in volumes}) > 1
    if fields is None:
        fields = [name for name in _USUAL_FIELDS if name in present and not (several and name == "velocity")]
    names = as_names("fields", fields)
    if not present and any(volume.rhis for volume in volumes):
        raise InputError("the radar data are RHIs, which can be sampled but not gridded; give sweeps in azimuth (PPI)")
    if not names or set(names) - set(present):
        missing = next((f"{name!s:.40}" for name in names if name not in present), "field")
        raise InputError(f"there is no {missing} to grid; the radar data have {', '.join(present) or 'none'}")
    if several and "velocity" in names:
        raise InputError("radial velocities from different radars cannot be averaged; grid each radar by itself")
    return names


class Located(Protocol):
    """An antenna's place."""

    @property
    def latitude_deg(self) -> float: ...
    @property
    def longitude_deg(self) -> float: ...
    @property
    def altitude_m(self) -> float: ...


def grid_frame(volumes: Sequence[Located], grid: Grid) -> tuple[tuple[float, float], float]:
    """The grid's centre, and the altitude of its ground."""
    ground = min(volume.altitude_m for volume in volumes) if grid.ground_altitude_m is None else grid.ground_altitude_m
    if grid.latitude_deg is not None and grid.longitude_deg is not None:
        return (float(grid.latitude_deg), float(grid.longitude_deg)), float(ground)
    latitude, longitude = np.unique([(volume.latitude_deg, volume.longitude_deg) for volume in volumes], axis=0).T
    middle = longitude[0] + wrap_degrees(longitude - longitude[0]).mean()
    return (float(latitude.mean()), float(wrap_degrees(middle))), float(ground)


def site_of(
    volume: Volume,
    start: np.datetime64,
    centre: tuple[float, float],
    ground: float,
    beam: Beam,
    motion: tuple[float, float],
) -> Site:
    """The antenna at the grid's time. To one that moves, the echo has the storm's velocity less its own."""
    delay, (east, north) = float((volume.time - start) / np.timedelta64(1, "s")), volume.platform_m_s
    latitude, longitude = volume.latitude_deg, volume.longitude_deg
    if east or north:
        latitude, longitude = map(float, grid_to_geographic(latitude, longitude, -east * delay, -north * delay))
    return Site(
        latitude, longitude, volume.altitude_m - ground, delay, centre, beam, (motion[0] - east, motion[1] - north)
    )


def _survey(
    radars: Sequence[tuple[Site, Volume]], names: Sequence[str], axes: Axes
) -> tuple[dict[str, NDArray[np.bool_]], list[float], float]:
    """Where each field was scanned; each radar's range to the grid's far end; the usual distance to a radar."""
    x, y = (values.ravel() for values in np.meshgrid(*axes[:2]))
    scanned = {name: np.zeros(len(x) * len(axes[2]), dtype=bool) for name in names}
    farthest, nearest = [], np.full(x.shape, np.inf)
    for site, volume in radars:
        own = {name: volume.fields[name] for name in names if volume.fields.get(name)}
        azimuth, distance = site.polar(x, y, next(iter(own.values()))[0].time_s.mean() if any(site.motion_m_s) else 0)
        slant, elevation = site.slant(distance, axes[2][:, None])
        masks = in_order(partial(covered, azimuth=azimuth, slant=slant, elevation=elevation), own.values())
        for name, mask in zip(own, masks, strict=True):
            scanned[name] |= mask.ravel()
        duration = max(float(np.ptp(np.concatenate([sweep.time_s for sweep in field]))) for field in own.values())
        farthest.append(float(slant.max()) + (np.hypot(*site.motion_m_s) * duration if any(site.motion_m_s) else 0))
        nearest = np.minimum(nearest, distance)
    return scanned, farthest, float(np.median(nearest))


def _scan(site: Site, name: str, sweep: Sweep, reach_m: float, linear: bool, wave: Wave | None) -> Scan:
    """A sweep as far as it matters. A test wave rides along as two more quantities, to measure the response."""
    sweep = gates_within(sweep, reach_m)
    data = np.asarray(from_db(sweep.values) if linear else sweep.values, dtype=np.float32)[None]
    if wave:
        phase = wave[1] * site.gates(sweep)[wave[0]]
        data = np.concatenate([data, [np.cos(phase), np.sin(phase)]], dtype=np.float32)
    return Scan(site, name, sweep, data)


def _scheme(barnes: Barnes, windows: Mapping[str, Window], axes: Axes, factor: float) -> AdaptiveSums | CartesianSums:
    scaled = [window._replace(kappa=factor * window.kappa) for window in windows.values()]
    return (AdaptiveSums if barnes.method == "adaptive" else CartesianSums)(scaled, axes)


def _corrections(scans: Sequence[Scan], barnes: Barnes, windows: Mapping[str, Window], axes: Axes) -> Single:
    """What the later passes add to one field: each analyses what the passes before it left at the gates."""
    scheme, later = _scheme(barnes, windows, axes, 1), _scheme(barnes, windows, axes, barnes.gamma)
    scans = [scan._replace(data=scan.data.copy()) for scan in scans]
    added = np.zeros((1, 1), dtype=np.float32)
    for _ in range(barnes.passes - 1):
        analysed, start = scheme.at_gates(scans), 0
        for scan in scans:
            echo = np.isfinite(scan.data[0])
            scan.data[:, echo] -= analysed[:, start : (start := start + int(echo.sum()))]
        scheme = later
        added = added + np.nan_to_num(weighted_mean(scheme.on_grid(scans)[scans[0].field]))
    return added


def _variables(
    sums: Single, added: Single | None, scanned: NDArray[np.bool_], barnes: Barnes, linear: bool
) -> tuple[Single, dict[str, Any]]:
    """The analysed quantities of one field, masked, and the field's weights. They take the place of the sums."""
    blank = np.float32(np.nan)

    def finish(part: slice) -> None:
        own, inside = sums[:, part], scanned[part]
        means, weight = weighted_mean(own), own[ECHO] * inside
        fraction = np.minimum(weight / np.where(inside & (own[SCANNED] > 0), own[SCANNED], blank), 1)
        if added is not None:  # a correction that overshoots to no power at all has no value in dB
            means += np.where(linear & (means[0] + added[0, part] <= 0), np.float32(0), added[:, part])
        means = np.where(fraction >= min(barnes.min_echo_fraction, 1 - 1e-5), means, blank)
        if linear:
            means[0] = to_db(means[0])
        own[ECHO], own[SCANNED], own[DATA:] = weight, fraction, means

    for_each(finish, pieces(slice(0, len(scanned))))
    return sums[DATA:], {"weight": sums[ECHO], "echo_fraction": sums[SCANNED]}


def _store(
    result: xr.Dataset, name: str, meaning: Meaning, means: Single, companions: dict[str, Any], wave: Wave | None
) -> None:
    dims = ("z", "y", "x")
    shape = tuple(result.sizes[dim] for dim in dims)
    if wave:
        position = result[dims[2 - wave[0]]].values.reshape(-1, *[1] * wave[0])
        response = (means[1] + 1j * means[2]).reshape(shape) * np.exp(-1j * wave[1] * position)
        companions |= {"response_amplitude": abs(response), "response_phase": np.angle(response, deg=True)}
    meanings = {name: meaning}
    arrays = {name: means[0]}
    for ending, values in companions.items():
        units, text = _COMPANIONS[ending]
        meanings[f"{name}_{ending}"] = Meaning(units, text.format(name.replace("_", " ")))
        arrays[f"{name}_{ending}"] = values
    for key, values in arrays.items():
        result[key] = dims, np.ascontiguousarray(values, np.float32).reshape(shape), {"grid_mapping": "projection"}
    result[name].attrs["ancillary_variables"] = " ".join(list(arrays)[1:])
    describe(result, meanings)


def _record(volumes: Sequence[Volume], barnes: Barnes, windows: Mapping[str, Window]) -> dict[str, Any]:
    """Attributes that say what was analysed, and with which settings."""
    record: dict[str, Any] = {
        "radars": ", ".join(volume.name for volume in volumes),
        "radar_notes": "\n".join(f"{volume.name}: {note}" for volume in volumes for note in volume.notes),
    }
    for name in ("latitude_deg", "longitude_deg", "altitude_m"):
        record[f"radar_{name}"] = np.array([getattr(volume, name) for volume in volumes], dtype=float)
    for name in ("method", "passes", "gamma", "average_reflectivity", "min_echo_fraction"):
        record[name] = getattr(barnes, name)
    for direction, unit in DIRECTIONS[barnes.method].items():
        record[f"kappa_{direction}_{unit}2"], record[f"cutoff_{direction}_{unit}"] = windows[direction]
    return record


def _wave(wavelength_m: float | None, direction: str) -> Wave | None:
    check_word("response_direction", direction, ("x", "y", "z"))
    if wavelength_m is None:
        return None
    check_number("response_wavelength_m", wavelength_m, 1, 1e7)
    return "xyz".index(direction), 2 * np.pi / wavelength_m


def _in_order(volumes: Volume | Sequence[Volume]) -> list[Volume]:
    """The volumes in an order of their own, so that not even rounding depends on the caller's."""
    given = list(volumes) if isinstance(volumes, Sequence) else [volumes]
    if not given or not all(isinstance(volume, Volume) for volume in given):
        raise InputError("volumes must be one or more results of gustfront.radar.read_volume")
    return sorted(given, key=lambda volume: (volume.latitude_deg, volume.longitude_deg, volume.time, volume.name))


@with_units()
def grid_volumes(
    volumes: Volume | Sequence[Volume],
    grid: Grid,
    barnes: Barnes | None = None,
    *,
    fields: str | Sequence[str] | None = None,
    beam: Beam = "four_thirds",
    storm_motion_m_s: tuple[float, float] = (0.0, 0.0),
    response_wavelength_m: float | None = None,
    response_direction: Literal["x", "y", "z"] = "x",
    blend: bool = False,
) -> xr.Dataset:
    r"""Analyse the volumes of one or more radars on a grid.

    Parameters
    ----------
    volumes : Volume or sequence of Volume
        From :func:`gustfront.radar.read_volume`.
    grid : Grid
        The points.
    barnes : Barnes, optional
        The weights and passes; by default one adaptive pass.
    fields : str or sequence of str, optional
        The fields to analyse. By default those that the data have of reflectivity, ZDR, KDP, ρhv and, from one radar,
        velocity.
    beam : {'four_thirds', 'constant_curvature'}, optional
        The path of a ray: see :func:`gustfront.radar.geometry.beam_height`.
    storm_motion_m_s : tuple of float, optional
        The storm's motion east and north (m/s). Every ray is moved to where its echo was at the start of the earliest
        volume.
    response_wavelength_m : float, optional
        Also find what this analysis, with its passes and its missing gates, does to a plane wave of this length (m).
    response_direction : {'x', 'y', 'z'}, optional
        The axis along which that wave varies.
    blend : bool, optional
        Average successive volumes of one radar without a warning, as a storm motion does too.

    Returns
    -------
    xarray.Dataset
        Each field on (z, y, x), in the volume's units and NaN where unobserved, with ``<field>_weight`` and
        ``<field>_echo_fraction``. A wavelength adds ``<field>_response_amplitude`` and ``<field>_response_phase``
        (degrees).

    Notes
    -----
    A point's value is the mean of the gates' values :math:`f_i`, with the weights :math:`w_i` of :class:`Barnes`:

    .. math:: f = \sum w_i f_i \Big/ \sum w_i

    Examples
    --------
    >>> from gustfront.gridding import Grid, grid_volumes
    >>> from gustfront.radar import synthetic_volume
    >>> grid = Grid(x_m=range(-30000, -15000, 1000), y_m=range(-5000, 10000, 1000), z_m=1000)
    >>> analysis = grid_volumes(synthetic_volume(), grid, fields="reflectivity")
    >>> print(f"{analysis.reflectivity.max():.0f} dBZ")
    57 dBZ
    """
    barnes = Barnes() if barnes is None else barnes
    check_kind("grid", grid, Grid)
    check_kind("barnes", barnes, Barnes)
    check_word("beam", beam, get_args(Beam))
    volumes, axes = _in_order(volumes), grid.axes()
    names, wave = choose_fields(volumes, fields), _wave(response_wavelength_m, response_direction)
    volumes = [volume for volume in volumes if any(volume.fields.get(name) for name in names)]
    if as_array("storm_motion_m_s", storm_motion_m_s).shape != (2,):
        raise InputError("storm_motion_m_s must be two speeds, towards the east and the north")
    for speed in storm_motion_m_s:
        check_number("storm_motion_m_s", speed, -100, 100)
    check_grid_size([len(axis) for axis in axes], len(names) * (2 if wave else 1))
    (centre, ground), start = grid_frame(volumes, grid), min(volume.time for volume in volumes)
    motion = float(storm_motion_m_s[0]), float(storm_motion_m_s[1])
    radars = [(site_of(volume, start, centre, ground, beam, motion), volume) for volume in volumes]
    for volume in volumes if fields is None and "velocity" in names else ():  # the reader warns of a named field
        warn_if_folded(volume)
    if not (blend or any(motion)) and (pair := successive(volumes)):
        warn(f"{pair} are averaged; grid each by itself, or pass blend=True")

    scanned, farthest, distance = _survey(radars, names, axes)
    present = [volume.fields[name] for volume in volumes for name in names if volume.fields.get(name)]
    windows = choose_windows(barnes, present, axes, distance)
    margin = 2 * barnes.passes * next(iter(windows.values())).cutoff
    linear = {name: name == "reflectivity" and barnes.average_reflectivity == "linear" for name in names}
    scans = [
        _scan(site, name, sweep, reach + margin, linear[name], wave)
        for (site, volume), reach in zip(radars, farthest, strict=True)
        for name in names
        for sweep in volume.fields.get(name, ())
    ]
    result, sums = empty_dataset(grid, *centre), _scheme(barnes, windows, axes, 1).on_grid(scans)
    with in_parts(names, "further passes") as each:
        for name in each:
            own = [scan for scan in scans if scan.field == name]
            added = _corrections(own, barnes, windows, axes) if barnes.passes > 1 else None
            meaning = ChainMap(FIELD_MEANINGS, *(dict(one.meanings) for one in volumes)).get(name, Meaning("1", name))
            _store(result, name, meaning, *_variables(sums.pop(name), added, scanned[name], barnes, linear[name]), wave)
    if not any(mask.any() for mask in scanned.values()):
        warn("no beam passes through the grid, so it is empty; check its centre, extent and heights")
    if wave:
        result.attrs.update(response_wavelength_m=response_wavelength_m, response_direction=response_direction)
    return result.assign_attrs(
        _record(volumes, barnes, windows),
        kind="grid",
        fields=" ".join(names),
        valid_time=f"{np.datetime_as_string(start, 's')}Z",
        centre_latitude_deg=centre[0],
        centre_longitude_deg=centre[1],
        ground_altitude_m=ground,
        beam=beam,
        storm_motion_m_s=np.array(motion),
    )
