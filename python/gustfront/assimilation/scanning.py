"""The forward operator: what a radar would measure of a cloud model's result."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import LATITUDES, LONGITUDES, check_memory, check_number
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront.assimilation.scanning_fields import FrozenStorm
from gustfront.errors import InputError, warn
from gustfront.gridding.beams import AZIMUTHS_DEG, CENTRE_DEG, TIME, Scanner
from gustfront.gridding.scans import Site
from gustfront.microphysics.bulk import Scheme
from gustfront.microphysics.bulk.catalogue import MASSES, NUMBERS
from gustfront.radar import geometry
from gustfront.radar.bands import WAVELENGTHS_MM, Band
from gustfront.radar.synthetic import TILTS_DEG
from gustfront.radar.volume import KDP, LIGHT_SPEED, VELOCITY, ZDR, ZH, Volume

_ERRORS = {ZH: 1.0, VELOCITY: 1.0, ZDR: 0.2, KDP: 0.3}  # dB, m/s, dB and °/km, with noise = 1
_LONGEST_RANGE_M = 300e3
_GATES_AT_ONCE = 8  # that are tested together for an echo nearby


def _check_result(result: xr.Dataset, scheme: Scheme) -> None:
    check_kind("result", result, xr.Dataset)
    check_kind("scheme", scheme, Scheme)
    if "member" in result.dims:
        raise InputError("this result is an ensemble; scan one member")
    if "w" not in result or set(result["w"].dims) - {"time"} not in ({"z", "y", "x"}, {"z", "x"}, {"z", "r"}):
        raise InputError("only the fields of a storm, a downburst, a squall line or an assimilation can be scanned")
    needed = ["time", "u", *(["v"] if "y" in result["w"].dims else []), "temperature", *scheme.variables]
    if lacking := [name for name in needed if name not in result.variables]:
        raise InputError(f"this result has no {', '.join(lacking)}; scan a moist run, with the scheme that made it")
    if not {"pressure", "pressure_base"} & result.keys():
        raise InputError("this result has no pressure")
    if others := [name for name in (*MASSES, *NUMBERS) if name in result and name not in scheme.variables]:
        raise InputError(f"this result has {others[0]}, which the scheme does not; give the scheme that made it")
    if thin := [name for name, size in result["w"].sizes.items() if size < 2 and name != "time"]:
        raise InputError(f"this result has one cell along {thin[0]}, and a scan needs two")


def _output_at(result: xr.Dataset, time_s: float | None) -> xr.Dataset:
    """The output of that time, or else the last."""
    times = np.atleast_1d(result["time"].values)
    if time_s is not None:
        check_number("time_s", time_s, -np.inf, np.inf)
    index = times.size - 1 if time_s is None else int(abs(times - time_s).argmin())
    if time_s is not None and not abs(times[index] - time_s) <= 0.5:
        raise InputError(f"this result has no output at {time_s:g} s; the nearest is at {times[index]:g} s")
    return result.isel(time=index, missing_dims="ignore")


def _track(result: xr.Dataset, now: xr.Dataset) -> tuple[Array, Array]:
    """Where the fields' origin is over the ground (m), and the velocity (m/s) of the model's grid, along x and y."""
    time = float(now["time"])
    origin = np.zeros(2)
    motion = np.array(result.attrs.get("storm_motion_m_s", (0, 0)), dtype=float)  # of an assimilation
    if "frame_u_m_per_s" in result.attrs:  # a squall line
        motion[0] = result.attrs["frame_u_m_per_s"]
        origin = motion * time
    elif "source_x" in now and time:  # a downburst in wind, whose fields are over the ground
        motion = np.array([now["source_x"], now["source_y"]]) / time
    elif "grid_x" in now:  # a storm
        origin = np.array([now["grid_x"], now["grid_y"]])
        if "frame_u" in result:
            motion = np.array([np.interp(time, result["series_time"], result[f"frame_{name}"]) for name in "uv"])
        elif time:
            motion = origin / time
    return origin, motion


def _pair(name: str, value: object, meaning: str) -> Array:
    pair = as_array(name, value)  # type: ignore[arg-type]
    if pair.shape != (2,) or not np.isfinite(pair).all():
        raise InputError(f"{name} must be two numbers: {meaning}")
    return pair


def _centre(result: xr.Dataset, given: tuple[float, float] | None) -> tuple[float, float]:
    """The latitude and longitude (degrees) of x = y = 0."""
    own = (
        result.attrs.get("centre_latitude_deg", CENTRE_DEG[0]),
        result.attrs.get("centre_longitude_deg", CENTRE_DEG[1]),
    )
    latitude, longitude = _pair("centre_deg", own if given is None else given, "latitude and longitude").tolist()
    check_number("the latitude of centre_deg", latitude, *LATITUDES)
    check_number("the longitude of centre_deg", longitude, *LONGITUDES)
    return latitude, longitude


@with_units(result=AS_GIVEN)
def scan(
    result: xr.Dataset,
    radar_m: tuple[float, float],
    scheme: Scheme,
    *,
    time_s: float | None = None,
    band: Band = "S",
    beam_width_deg: float = 1.0,
    tilts_deg: Sequence[float] = TILTS_DEG,
    gate_m: float = 250.0,
    duration_s: float = 240.0,
    weakest_dbz: float = 5.0,
    noise: float = 0.0,
    nyquist_m_s: float | None = None,
    seed: int = 0,
    centre_deg: tuple[float, float] | None = None,
) -> Volume:
    """Return the volume that a radar on the ground would measure of a cloud model's result.

    The echo is that of :func:`simulated_echo`, averaged over a Gaussian beam on the 4/3 earth. The storm is frozen at
    one output, and moves with the model's grid while the radar turns. Nothing is attenuated.

    Parameters
    ----------
    result : xarray.Dataset
        Of a storm, a downburst, a squall line or an assimilation. A squall line is the same at every y.
    radar_m : (float, float)
        The radar's place (m), east and north of the result's origin on the ground.
    scheme : Scheme
        The one that made the result.
    time_s : float, optional
        The output's time (s), and the middle of the scan. The default is the last.
    band : {"S", "C", "X"}
        The radar's band.
    beam_width_deg : float
        The one-way width at half power (degrees). With 0 the beams are thin.
    tilts_deg : list of float
        The elevations (degrees), rising. The default is 16, from 0.5 to 30. Each has 360 rays.
    gate_m : float
        The spacing of the gates (m). They reach the far edge of the grid, or 300 km.
    duration_s : float
        Of the scan (s).
    weakest_dbz : float
        The weakest echo (dBZ) that is measured.
    noise : float
        A factor on random errors of 1 dB in ZH, 1 m/s in velocity, 0.2 dB in ZDR and 0.3 °/km in KDP.
    nyquist_m_s : float, optional
        The velocity (m/s) at which the measurements fold.
    seed : int
        Of the noise.
    centre_deg : (float, float), optional
        The origin's latitude and longitude (degrees). The default is the result's own, or else 35° N, 97° W.

    Returns
    -------
    Volume
        With ``reflectivity`` (dBZ), ``velocity`` (m/s), ``differential_reflectivity`` (dB) and
        ``specific_differential_phase`` (°/km). A result without a date starts at 00:00 on 1 January 2000.

    Examples
    --------
    >>> import gustfront
    >>> from gustfront.assimilation import scan
    >>> from gustfront.settings import load_settings
    >>> result = gustfront.run("downburst", ["downburst.dr_m=500", "downburst.dz_m=300"])
    >>> volume = scan(result, (-10e3, 0), load_settings("downburst").microphysics.build(), band="C")
    >>> volume.band, len(volume.sweeps("velocity"))
    ('C', 16)
    """
    _check_result(result, scheme)
    antenna = _pair("radar_m", radar_m, "the distances (m) east and north")
    tilts = np.atleast_1d(as_array("tilts_deg", tilts_deg))
    if tilts.ndim != 1 or not (tilts.size and np.all(np.diff(tilts) > 0) and 0 <= tilts[0] <= tilts[-1] <= 89):
        raise InputError("tilts_deg must be a list of elevations that rise, from 0 to 89 degrees")
    check_number("gate_m", gate_m, 10, 5000)
    check_number("duration_s", duration_s, 0, 1800)
    check_number("weakest_dbz", weakest_dbz, -25, 70)
    check_number("noise", noise, 0, 10)
    check_number("seed", seed, 0, 2**63, whole=True)
    check_number("the radar's distance (km) from the origin", np.hypot(*antenna) / 1000, 0, 2000)
    centre = _centre(result, centre_deg)
    now = _output_at(result, time_s)
    time = float(now["time"])
    origin, motion = _track(result, now)
    storm = FrozenStorm(now, scheme, band, weakest_dbz)

    reach = storm.reach(*(antenna - origin)) + np.hypot(*motion) * duration_s / 2
    ranges = gate_m * (np.arange(max(np.ceil(min(reach, _LONGEST_RANGE_M) / gate_m), 2)) + 0.5)
    check_memory(4.0 * len(_ERRORS) * tilts.size * AZIMUTHS_DEG.size * ranges.size, "this scan; raise gate_m")
    start = round(time - duration_s / 2)
    latitude, longitude = map(float, geometry.grid_to_geographic(*centre, *antenna))
    site = Site(latitude, longitude, 0.0, start - time, centre, "four_thirds", (motion[0], motion[1]))
    errors = {name: noise * error for name, error in _ERRORS.items()}
    scanner = Scanner(site, tilts.tolist(), ranges, duration_s, beam_width_deg, weakest_dbz, nyquist_m_s, errors)

    def target(place: Array) -> dict[str, Array]:
        return storm(place - np.append(origin, 0)[:, None])

    def near_echo(tilt: float, times: Array) -> NDArray[np.bool_]:
        half = _GATES_AT_ONCE * gate_m / 2
        middles = np.arange(half, ranges[-1] + half, 2 * half)
        x, y, z = site.place(AZIMUTHS_DEG[:, None], np.array(tilt), middles, times[:, None])
        clearance = storm.clearance(np.array(np.broadcast_arrays(x - origin[0], y - origin[1], z)))
        near = clearance <= half + 2 * scanner.spread * (middles + half)
        return np.repeat(near, _GATES_AT_ONCE, axis=1)[:, : ranges.size]

    fields = scanner.sweeps(target, map(near_echo, tilts, scanner.times_s), np.random.default_rng(seed))
    if not any(np.isfinite(sweep.values).any() for sweep in fields[ZH]):
        warn(f"the radar sees no echo of {weakest_dbz:g} dBZ at {time:g} s")
    epoch = np.datetime64(str(result.attrs.get("valid_time", TIME)).removesuffix("Z"), "s")
    note = f"simulated from a model's result at {time:g} s, with beams of {beam_width_deg:g}°; not an observation"
    name = f"simulated radar at ({antenna[0] / 1000:g}, {antenna[1] / 1000:g}) km"
    frequency = 1000 * LIGHT_SPEED / WAVELENGTHS_MM[band]
    altitude = float(result.attrs.get("ground_altitude_m", 0.0))
    return Volume(latitude, longitude, altitude, epoch + np.timedelta64(start, "s"), fields, (note,), name, frequency)
