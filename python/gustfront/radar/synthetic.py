"""A made-up supercell as an S-band radar would scan it, for examples and tests. Its shapes are drawn, not simulated."""

import numpy as np

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront.microphysics.spectra import Spectrum
from gustfront.radar.geometry import beam_height, ground_distance
from gustfront.radar.io.nexrad import NEXRAD_FREQUENCY_HZ
from gustfront.radar.scattering.spectra import scatter_spectra
from gustfront.radar.volume import KDP, RHOHV, ZDR, ZH, Sweep, Volume

TILTS_DEG = (0.5, 0.9, 1.3, 1.8, 2.4, 3.1, 4.0, 5.1, 6.4, 8.0, 10.0, 12.5, 15.6, 19.5, 24.0, 30.0)
_SECONDS_PER_TILT = 18.0
_TORNADO_EAST_KM = -25.0
_FIRST_RAY = 255  # the storm lies between this azimuth and north
_MELTING_LEVEL_KM = 4.0
_SLOPES_PER_MM = np.geomspace(0.8, 8, 24)
NOTE = "synthetic data: drawn from formulae, and not an observation"


def _blob(x: Array, y: Array, centre: tuple[float, float], radii: tuple[float, float], turn_deg: float = 0) -> Array:
    """Squared distance from the centre of a turned ellipse, in its radii."""
    offset = (x - centre[0] + 1j * (y - centre[1])) * np.exp(-1j * np.radians(turn_deg))
    return np.asarray((offset.real / radii[0]) ** 2 + (offset.imag / radii[1]) ** 2)


def _hook_dbz(x: Array, y: Array) -> Array:
    """A band that spirals cyclonically inward, from north of the tornado round its western side."""
    turned = (np.degrees(np.arctan2(y, x)) - 45) % 360 - 45  # from north
    radius = 6.5 * np.exp(-turned / 135)
    beyond_ends = (turned - turned.clip(0, 240)) / 25
    return np.asarray(50 - turned / 60 - 9 * ((np.hypot(x, y) - radius) / (0.5 + radius / 6)) ** 2 - 9 * beyond_ends**2)


def _storm(east: Array, north: Array, z: Array, rain_table: Array) -> dict[str, Array]:
    """The fields at these places (km). ``rain_table`` has rows of ZH, ZDR and KDP at unit intercept, by slope."""
    x, y = east - _TORNADO_EAST_KM - 0.3 * z, north  # the storm leans downshear
    flank = from_db(53 - 14 * _blob(x, y, (6, 9), (8.5, 3.6), 25) ** 1.5)
    echo = (flank + from_db(_hook_dbz(x, y) - 0.6 * z**2)) * from_db(-0.9 * np.maximum(z - 5, 0) ** 2)
    liquid = ((_MELTING_LEVEL_KM - z) / 1.5).clip(0, 1)
    rain = liquid * echo
    ice = echo - rain + from_db(58 - 13 * _blob(x, y, (2, 8.5), (2.4, 1.8)) - 0.25 * (z - 3) ** 2)
    debris = from_db(60 - 13 * _blob(x + 0.3 * z, y, (0, 0), (0.55, 0.55)) - 12 * z**2)

    # Drops are larger in heavier rain, and largest in an arc along the flank's inflow side.
    slope = (4.4 - 0.05 * to_db(echo + 1)) * (1 - 0.3 * np.exp(-_blob(x, y, (7, 6), (7, 1.6), 25)))
    zh, zdr, kdp = (np.interp(slope, _SLOPES_PER_MM, row) for row in rain_table)
    horizontal = np.maximum(rain + ice + debris, 1e-3)
    vertical = horizontal - rain * (1 - from_db(-zdr))  # stones and debris tumble
    fields = {
        ZH: to_db(horizontal),
        ZDR: to_db(horizontal / vertical),
        KDP: kdp * rain / from_db(zh),
        RHOHV: 0.99 - 0.2 * (rain / horizontal) * (ice / horizontal) - 0.5 * debris / horizontal,
    }
    return {name: np.where(horizontal >= 1, values, np.nan) for name, values in fields.items()}


def synthetic_volume() -> Volume:
    """A made-up dual-polarisation volume of a supercell, with a hook, a hail core and a debris signature.

    Returns
    -------
    Volume
        Reflectivity (dBZ), ZDR (dB), KDP (degrees/km) and ρhv. The tornado is 25 km due west of the radar.
        :func:`read_volume` screens the volume like any other.

    Notes
    -----
    The rain's ZDR and KDP are the Rayleigh operator's for exponential size distributions, without noise or attenuation.

    Examples
    --------
    >>> from gustfront.radar import synthetic_volume
    >>> [sweep.fixed_angle_deg for sweep in synthetic_volume().sweeps("reflectivity")]
    [0.5, 0.9, 1.3, 1.8, 2.4, 3.1, 4.0, 5.1, 6.4, 8.0, 10.0, 12.5, 15.6, 19.5, 24.0, 30.0]
    """
    rain_table = np.array([scatter_spectra(Spectrum(1.0, slope), scattering="rayleigh") for slope in _SLOPES_PER_MM]).T
    azimuth, distance = np.arange(0.5, 360), np.arange(125.0, 45e3, 250)
    sweeps: dict[str, list[Sweep]] = {}
    for number, tilt in enumerate(TILTS_DEG):
        place = 1e-3 * ground_distance(distance, tilt) * np.exp(1j * np.radians(90 - azimuth[_FIRST_RAY:]))[:, None]
        fields = _storm(place.real, place.imag, 1e-3 * beam_height(distance, tilt), rain_table)
        elevation, time = np.full_like(azimuth, tilt), _SECONDS_PER_TILT * (number + azimuth / 360)
        for name, values in fields.items():
            turn = np.pad(values.astype(np.float32), ((_FIRST_RAY, 0), (0, 0)), constant_values=np.nan)
            sweeps.setdefault(name, []).append(Sweep(tilt, azimuth, elevation, time, distance, turn))
    return Volume(
        latitude_deg=35.0,
        longitude_deg=-97.0,
        altitude_m=350.0,
        time=np.datetime64("2000-01-01T00:00:00"),
        fields={name: tuple(tilts) for name, tilts in sweeps.items()},
        notes=(NOTE,),
        name="synthetic supercell",
        frequency_hz=NEXRAD_FREQUENCY_HZ,
    )
