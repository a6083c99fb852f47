"""From a recording to a volume: one sweep for each field and elevation, and one position."""

import re

import numpy as np

from gustfront._core.limits import ALTITUDES, LATITUDES, LONGITUDES
from gustfront.errors import warn
from gustfront.radar.geometry import geographic_to_grid, grid_to_geographic
from gustfront.radar.io.formats import import_pyart
from gustfront.radar.io.nexrad import listed_site
from gustfront.radar.io.recording import Recording
from gustfront.radar.sweeps import SAME_TILT_DEG, ray_spacing
from gustfront.radar.volume import FIELD_MEANINGS, RHOHV, Sweep, Volume

SITE_KEYS = ("latitude_deg", "longitude_deg", "altitude_m")
SITE_LIMITS = (LATITUDES, LONGITUDES, ALTITUDES)
Site = tuple[float | None, float | None, float | None]

_CORRECTED = re.compile("(?<!un)corrected", re.IGNORECASE)
_STILL_M = 100.0  # an antenna that moves or strays by less, about a gate, is taken not to


def _choose(name: str, scans: list[dict[str, Sweep]], notes: list[str]) -> tuple[Sweep, ...]:
    """One sweep per elevation: one with echo, a whole turn, ρhv beside it, the longest range; then the first."""

    def merit(scan: dict[str, Sweep]) -> tuple[bool, int, bool, float, int]:
        sweep = scan[name]
        sixths = round(sweep.azimuth_deg.size * ray_spacing(sweep.azimuth_deg) / 60)
        has_rhohv = RHOHV in scan and bool(np.isfinite(scan[RHOHV].values).any())
        return bool(np.isfinite(sweep.values).any()), sixths, has_rhohv, sweep.range_m[-1], -numbers[id(scan)]

    numbers = {id(scan): number for number, scan in enumerate(scans, 1)}
    tilts: list[list[dict[str, Sweep]]] = []
    for scan in sorted((scan for scan in scans if name in scan), key=lambda scan: scan[name].fixed_angle_deg):
        if not tilts or scan[name].fixed_angle_deg - tilts[-1][0][name].fixed_angle_deg >= SAME_TILT_DEG:
            tilts.append([])
        tilts[-1].append(scan)
    chosen = [max(tilt, key=merit) if len(tilt) > 1 else tilt[0] for tilt in tilts]
    for tilt, best in zip(tilts, chosen, strict=True):
        if others := ", ".join(str(numbers[id(scan)]) for scan in tilt if scan is not best):
            notes.append(f"{name} at {best[name].fixed_angle_deg:.1f}° is sweep {numbers[id(best)]}, not {others}")
    return tuple(scan[name] for scan in chosen)


def _course(recording: Recording, notes: list[str]) -> tuple[tuple[float, float, float], tuple[float, float]]:
    """The antenna's position at the recording's time, and the steady velocity (m/s) that fits its track best."""
    track = np.concatenate([np.empty((4, 0)), *recording.track], axis=1)
    time, latitude, longitude, altitude = track[
        :, np.isfinite(track).all(axis=0) & (abs(track[1]) < 90) & track[1:3].any(axis=0)
    ]
    if not time.size:
        return recording.site, (0.0, 0.0)
    path = np.transpose(geographic_to_grid(latitude[0], longitude[0], latitude, longitude))
    if (moved := np.hypot(*np.ptp(path, axis=0))) < _STILL_M:
        return recording.site, (0.0, 0.0)
    terms = np.stack([np.ones_like(time), time - time.mean()], axis=1)
    middle, velocity = fit = np.linalg.lstsq(terms, path)[0]
    stray = np.hypot(np.hypot(*(path - terms @ fit).T), altitude - altitude.mean()).max()
    notes.append(f"the antenna moved {moved / 1000:.1f} km; each ray is placed along its course")
    if stray > _STILL_M:
        warn(
            f"{recording.name}: the antenna moved {moved / 1000:.1f} km, and not steadily; "
            f"rays are up to {stray / 1000:.1f} km out of place"
        )
    start = grid_to_geographic(latitude[0], longitude[0], *(middle - velocity * time.mean()))
    return (float(start[0]), float(start[1]), float(altitude.mean())), (float(velocity[0]), float(velocity[1]))


def assemble(recording: Recording, given: Site) -> Volume:
    """The volume. ``given`` has the parts of the position that the caller will put in."""
    notes = list(dict.fromkeys(recording.notes + recording.warnings))
    for text in dict.fromkeys(recording.warnings):
        warn(f"{recording.name}: {text}")
    if unread := [own for own, name in recording.variables.items() if not name]:
        notes.append(f"left unread: {', '.join(unread)}")
    site, velocity = _course(recording, notes)
    if not (abs(site[0]) <= 90 and abs(site[1]) <= 360) or site[:2] == (0, 0):
        site = (np.nan, np.nan, site[2] or np.nan)
    if missing := [n for n in range(3) if given[n] is None and not site[n] > SITE_LIMITS[n][0] - 1]:
        import_pyart()
        station, site_in_table = listed_site(recording)
        site = tuple(site_in_table[n] if n in missing else site[n] for n in range(3))  # type: ignore[assignment]
        notes.append(f"{', '.join(SITE_KEYS[n] for n in missing)} taken from Py-ART's table for {station}")
    fields, rhis = (
        {name: sweeps for name in (*FIELD_MEANINGS, *recording.meanings) if (sweeps := _choose(name, scans, notes))}
        for scans in (recording.scans, recording.rhis)
    )
    latitude, longitude, altitude = map(float, site)
    about = (tuple(notes), recording.name, recording.frequency_hz)
    corrected = tuple(name for own, name in recording.variables.items() if name and _CORRECTED.search(own))
    more = (rhis, recording.meanings, velocity)
    return Volume(latitude, longitude, altitude, recording.time, fields, *about, {}, *more, corrected=corrected)
