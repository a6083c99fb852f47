"""The radar values at one place, from the sweep that passes nearest a height."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.signatures import with_units
from gustfront.errors import InputError, warn
from gustfront.radar.geometry import Beam, bearing_and_distance, destination
from gustfront.radar.quality.attenuation import SIGNAL_LOST, ZDR_LOSS, ZH_LOSS
from gustfront.radar.quality.kdp import estimate_kdp
from gustfront.radar.quality.screening import DEBRIS_MAX_RHOHV, MIN_ECHO_DBZ, Echo, classify_echo
from gustfront.radar.sampling.places import Circle, Layer, as_seen
from gustfront.radar.sweeps import same_tilt
from gustfront.radar.volume import KDP, PHASE, RHOHV, ZDR, ZH, Volume

_LEAST_ECHO_SHARE = 0.5  # of the gates in the circle that must hold precipitation
_FAR_M = 500.0  # a sweep that misses the wanted height by more gives a warning


class NoEchoError(InputError):
    """The place was scanned, and has no precipitation."""


@dataclass(frozen=True, eq=False)
class Sample:
    """What :func:`sample_volume` finds at one place: medians in a circle on one sweep, NaN if not measured.

    Parameters
    ----------
    reflectivity_dbz : float
        Reflectivity (dBZ).
    zdr_db : float
        Differential reflectivity (dB).
    kdp_deg_per_km : float
        Specific differential phase (degrees/km).
    rhohv : float
        Correlation coefficient.
    height_m : float
        Height of the beam's centre (m above ground).
    elevation_deg, azimuth_deg : float
        The direction of the beam (degrees).
    range_m : float
        Distance from the radar (m along the ground).
    latitude_deg, longitude_deg : float
        The place (degrees north and east).
    radius_m : float
        Radius of the circle (m).
    gates : int
        How many gates in it have a reflectivity.
    patch : xarray.Dataset
        The sweep around the place.
    path_attenuation_db, path_differential_attenuation_db : float, optional
        What had been added to the reflectivity and to ZDR for attenuation (dB).

    Examples
    --------
    >>> from gustfront.radar import sample_volume, synthetic_volume
    >>> sample = sample_volume(synthetic_volume(), azimuth_deg=285, range_m=25e3, height_m=1500)
    >>> print(f"{sample.gates} gates, {sample.height_m:.0f} m up on the {sample.elevation_deg:.1f}° sweep")
    28 gates, 1391 m up on the 3.1° sweep
    """

    reflectivity_dbz: float
    zdr_db: float
    kdp_deg_per_km: float
    rhohv: float
    height_m: float  # of the beam's centre, above ground
    elevation_deg: float
    azimuth_deg: float
    range_m: float  # along the ground
    latitude_deg: float
    longitude_deg: float
    radius_m: float
    gates: int  # of reflectivity
    patch: xr.Dataset
    path_attenuation_db: float = np.nan  # that had been added to the reflectivity
    path_differential_attenuation_db: float = np.nan


def _median(values: Array) -> float:
    valid = values[np.isfinite(values)]
    return float(np.median(valid)) if valid.size else np.nan


def _refuse_unless_precipitation(where: str, measured_zh: Array, screened_zh: Array, rhohv: Array) -> None:
    zh, rho = _median(measured_zh), _median(rhohv)
    echo = classify_echo(zh, rho)
    if echo == Echo.DEBRIS:
        raise InputError(
            f"{where} is debris, not precipitation: {zh:.0f} dBZ with ρhv {rho:.2f}, under {DEBRIS_MAX_RHOHV}; "
            "choose another place or height"
        )
    if np.mean(measured_zh >= MIN_ECHO_DBZ) < _LEAST_ECHO_SHARE:
        raise NoEchoError(
            f"{where} has no echo: {np.sum(measured_zh >= MIN_ECHO_DBZ)} of {measured_zh.size} gates reach "
            f"{MIN_ECHO_DBZ:g} dBZ; choose another place or height"
        )
    if np.isfinite(screened_zh).mean() < _LEAST_ECHO_SHARE:
        raise NoEchoError(
            f"{where} has no echo from weather: ρhv is {rho:.2f}, and most gates are screened out; "
            "choose another place, or lower min_rhohv"
        )


def _place(volume: Volume, **keys: float | None) -> tuple[float, float]:
    """Azimuth (degrees) and distance (m) from either pair of keys."""
    given = {key: value for key, value in keys.items() if value is not None}
    if np.isfinite(list(given.values())).all():
        if set(given) == {"azimuth_deg", "range_m"} and given["range_m"] >= 0:
            return given["azimuth_deg"] % 360, given["range_m"]
        if set(given) == {"latitude_deg", "longitude_deg"}:
            site = (volume.latitude_deg, volume.longitude_deg)
            azimuth, distance = bearing_and_distance(*site, given["latitude_deg"], given["longitude_deg"])
            return float(azimuth), float(distance)
    raise InputError(f"a place is azimuth_deg and range_m (0 or more), or latitude_deg and longitude_deg, not {given}")


@with_units()
def sample_volume(
    volume: Volume,
    *,
    height_m: float,
    azimuth_deg: float | None = None,
    range_m: float | None = None,
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
    radius_m: float = 1000.0,
    ground_altitude_m: float | None = None,
    beam: Beam = "four_thirds",
) -> Sample:
    """The median radar values around one place, on the sweep that passes nearest a height.

    Parameters
    ----------
    volume : Volume
        From :func:`read_volume`.
    height_m : float
        The height (m above ground).
    azimuth_deg : float, optional
        The place's direction from the radar (degrees clockwise from north).
    range_m : float, optional
        Its distance (m along the ground).
    latitude_deg, longitude_deg : float, optional
        The place (degrees north and east), instead of those two.
    radius_m : float, optional
        Radius of the circle (m).
    ground_altitude_m : float, optional
        The ground (m above sea level); by default level with the antenna.
    beam : {'four_thirds', 'constant_curvature'}, optional
        The path of a ray: see :func:`gustfront.radar.geometry.beam_height`.

    Returns
    -------
    Sample
        The medians, and where they were taken. KDP is estimated if the volume has only the phase.

    Raises
    ------
    InputError
        If the place was not scanned, or has no echo, or has debris.

    Notes
    -----
    An RHI that crosses the circle counts as a sweep, within 250 m of its nearest beam's height.

    Examples
    --------
    >>> from gustfront.radar import sample_volume, synthetic_volume
    >>> sample = sample_volume(synthetic_volume(), azimuth_deg=285, range_m=25e3, height_m=1500)
    >>> print(f"{sample.reflectivity_dbz:.0f} dBZ, {sample.zdr_db:.1f} dB")
    51 dBZ, 2.2 dB
    """
    if not (radius_m > 0 and np.isfinite([radius_m, height_m, ground_altitude_m or 0]).all()):
        raise InputError("radius_m must be positive, and it, height_m and ground_altitude_m must be finite")
    place = _place(
        volume, azimuth_deg=azimuth_deg, range_m=range_m, latitude_deg=latitude_deg, longitude_deg=longitude_deg
    )
    antenna = 0.0 if ground_altitude_m is None else volume.altitude_m - ground_altitude_m
    where = f"{volume.name}: the place at {place[0]:.1f}°, {place[1] / 1000:.1f} km"
    rhis = volume.rhis.get(ZH, ())
    views = [
        (Circle(*as_seen(volume, one, *place), radius_m, beam), one)
        for one in (volume.fields.get(ZH, ()) if rhis else volume.sweeps(ZH))
    ]
    views += [(Layer(*as_seen(volume, one, *place), radius_m, beam, height_m - antenna), one) for one in rhis]
    over = [(circle, one) for circle, one in views if circle.is_scanned(one)]
    if not over:
        reach = max(one.range_m[-1] for _, one in views)
        planes = "; the RHIs are at " + ", ".join(f"{one.fixed_angle_deg:.1f}°" for one in rhis) if rhis else ""
        raise InputError(
            f"{where} was not scanned; choose one that the sweeps cover (they end at {reach / 1000:.0f} km{planes})"
        )
    circle, sweep = min(
        over, key=lambda view: np.hypot(antenna + view[0].height(view[1]) - height_m, view[0].aside(view[1]))
    )
    height = antenna + circle.height(sweep)
    where += f" ({height:.0f} m up on the {sweep.fixed_angle_deg:.1f}° {'RHI' if sweep in rhis else 'sweep'})"

    fields = {**volume.rhis, **volume.unscreened_rhis} if sweep in rhis else {**volume.fields, **volume.unscreened}
    tilt = {name: same_tilt(sweeps, sweep) for name, sweeps in fields.items()}
    if np.mean(circle.values(tilt.get(SIGNAL_LOST))) > 1 - _LEAST_ECHO_SHARE:
        raise InputError(f"{where} lies behind rain that has put the signal out; choose another place or height")
    zh, rhohv = circle.values(sweep), circle.values(tilt.get(RHOHV))
    _refuse_unless_precipitation(where, circle.values(tilt[ZH]), zh, rhohv)
    if abs(height - height_m) > _FAR_M:
        warn(f"{where} is as near as any sweep comes to {height_m:.0f} m")
    if tilt.get(KDP) is None and (phase := tilt.get(PHASE)):
        tilt[KDP] = estimate_kdp(phase, tilt[ZH], tilt.get(RHOHV))
    latitude, longitude = destination(volume.latitude_deg, volume.longitude_deg, *place)
    return Sample(
        reflectivity_dbz=_median(zh),
        zdr_db=_median(circle.values(tilt.get(ZDR))),
        kdp_deg_per_km=_median(circle.values(tilt.get(KDP))),
        rhohv=_median(rhohv),
        height_m=height,
        elevation_deg=circle.elevation(sweep),
        azimuth_deg=place[0],
        range_m=place[1],
        latitude_deg=float(latitude),
        longitude_deg=float(longitude),
        radius_m=radius_m,
        gates=int(np.isfinite(zh).sum()),
        patch=circle.patch({name: tilt.get(name) for name in (ZH, ZDR, KDP, RHOHV)}),
        path_attenuation_db=_median(circle.values(tilt.get(ZH_LOSS))),
        path_differential_attenuation_db=_median(circle.values(tilt.get(ZDR_LOSS))),
    )
