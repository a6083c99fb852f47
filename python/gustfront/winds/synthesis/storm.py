"""An analytic three-dimensional storm, and radars that scan it: for examples, tests and the planning of a network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.formulae import Array, broadcast
from gustfront._core.limits import check_number
from gustfront._units.signatures import pointwise, with_units
from gustfront.errors import InputError
from gustfront.gridding.beams import AZIMUTHS_DEG, CENTRE_DEG, TIME, Scanner
from gustfront.gridding.scans import Site
from gustfront.radar import geometry
from gustfront.radar.io.nexrad import NEXRAD_FREQUENCY_HZ
from gustfront.radar.synthetic import NOTE, TILTS_DEG
from gustfront.radar.volume import VELOCITY, ZH, Volume
from gustfront.winds.synthesis.air import Air

_MOTION = (10.0, 5.0)  # m/s
_SCALE_HEIGHT_M = 9000.0
#: Each draft's x, y, radius and depth (m), its w at half that depth and the speed of its vortex (m/s).
_DRAFTS = ((0.0, 0.0, 5000.0, 12_000.0, 25.0, 15.0), (5000.0, 6000.0, 4000.0, 5000.0, -8.0, 0.0))
_ECHO_M = (2000.0, 2000.0, 18_000.0)  # x, y and radius
_WEAKEST_DBZ = 5.0
_SECONDS_PER_TILT = 15.0


@pointwise({})
def storm_winds(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> dict[str, Array]:
    """The storm that :func:`scan_storm` scans: a rotating updraft and a downdraft in a veering wind.

    Each draft has w = W f(z) (1 - s) exp(-s), with s = r²/a², and the radial wind -W (ρf)′/ρ (r/2) exp(-s) that
    satisfies continuity in air whose density falls by e in 9 km. The storm is steady, and moves at (10, 5) m/s.

    Parameters
    ----------
    x, y, z : array_like
        Distance (m) east and north of the updraft, and height (m).

    Returns
    -------
    dict of numpy.ndarray
        ``u``, ``v`` and ``w`` over the ground (m/s), and ``reflectivity`` (dBZ).

    Examples
    --------
    >>> from gustfront.winds.synthesis import storm_winds
    >>> float(storm_winds(0, 0, 6000)["w"])
    25.0
    """
    x, y, z = broadcast(x=x, y=y, z=z)
    u = -2 + 22 * np.tanh(z / 5000)
    v = 5 + 5 * np.sin(z / 2000) * np.exp(-z / 5000)
    w = 0 * z
    for east, north, radius, depth, peak, spin in _DRAFTS:
        dx = x - east
        dy = y - north
        phase = np.pi * np.minimum(z / depth, 1)
        s = (dx**2 + dy**2) / radius**2
        end = 1 + np.cos(phase)
        shape = np.sin(phase) * end  # f
        slope = np.pi / depth * (np.cos(phase) + np.cos(2 * phase))  # f′
        outward = -peak * (slope - shape / _SCALE_HEIGHT_M) * np.exp(-s) / 2
        turning = spin / radius * 2 * np.exp(0.5) * np.exp(-2 * s) * end / 2
        u = u + outward * dx - turning * dy
        v = v + outward * dy + turning * dx
        w = w + peak * shape * (1 - s) * np.exp(-s)
    spread = ((x - _ECHO_M[0]) ** 2 + (y - _ECHO_M[1]) ** 2) / _ECHO_M[2] ** 2
    core = np.exp(-((x - 4000) ** 2 + (y - 5000) ** 2) / 5000**2)
    return {"u": u, "v": v, "w": w, "reflectivity": 42 + 16 * core - 40 * spread - 37 * (z / 13_000) ** 4}


@with_units()
def scan_storm(
    sites_m: Sequence[tuple[float, float]] = ((-22e3, -28e3), (24e3, -26e3)),
    *,
    nyquist_m_s: float | None = None,
    noise_m_s: float = 1.0,
    time_s: float = 0.0,
    seed: int = 0,
    beam_width_deg: float = 0.0,
) -> list[Volume]:
    """Scan the storm of :func:`storm_winds` with 16 tilts in four minutes, as it moves.

    Parameters
    ----------
    sites_m : list of (float, float)
        The radars' distances (m) east and north of 35° N, 97° W, where the updraft is at 00:00 on 1 January 2000.
    nyquist_m_s : float, optional
        The velocity (m/s) at which the measurements fold.
    noise_m_s : float
        Their random error (m/s).
    time_s : float
        The middle of the scan (s from that time).
    seed : int
        Of the noise.
    beam_width_deg : float
        The one-way width at half power (degrees). By default the beams are thin.

    Returns
    -------
    list of Volume
        With ``reflectivity`` (dBZ) and ``velocity`` (m/s) where the echo is 5 dBZ or more.

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.winds.synthesis import scan_storm
    >>> (volume,) = scan_storm([(0, -30e3)], nyquist_m_s=12)
    >>> round(float(np.nanmax(volume.sweeps("velocity")[8].values)))
    12
    """
    if np.ndim(sites_m) != 2 or np.shape(sites_m)[1] != 2:
        raise InputError("sites_m must be a list of pairs of distances (m), east and north")
    check_number("noise_m_s", noise_m_s, 0, 100)
    check_number("time_s", time_s, -3600, 3600)
    random = np.random.default_rng(seed)
    air = Air(None, 0)
    duration = _SECONDS_PER_TILT * len(TILTS_DEG)
    start = round(time_s - duration / 2)
    noise = {ZH: 0.0, VELOCITY: noise_m_s}
    heading = np.radians(AZIMUTHS_DEG)[:, None]

    def target(place: Array) -> dict[str, Array]:
        storm = storm_winds(*place)
        return storm | {"w": storm["w"] - air.fall_speed(storm[ZH], place, "hail")}

    volumes = []
    for number, antenna in enumerate(sites_m, 1):
        latitude, longitude = map(float, geometry.grid_to_geographic(*CENTRE_DEG, *antenna))
        site = Site(latitude, longitude, 0.0, start, CENTRE_DEG, "four_thirds", _MOTION)
        east, north = np.add(_ECHO_M[:2], np.multiply(_MOTION, time_s)) - antenna
        distance = np.arange(125.0, np.hypot(east, north) + 1.3 * _ECHO_M[2], 250)
        offset = np.hypot(np.sin(heading) * distance - east, np.cos(heading) * distance - north)
        near = offset < 1.5 * _ECHO_M[2]
        scanner = Scanner(site, TILTS_DEG, distance, duration, beam_width_deg, _WEAKEST_DBZ, nyquist_m_s, noise)
        fields = scanner.sweeps(target, [near] * len(TILTS_DEG), random)
        when = TIME + np.timedelta64(start, "s")
        label = f"synthetic radar {number}"
        volumes.append(Volume(latitude, longitude, 0.0, when, fields, (NOTE,), label, NEXRAD_FREQUENCY_HZ))
    return volumes
