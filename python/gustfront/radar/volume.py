"""A radar volume in memory. Every field has its own sweeps, and every sweep its own geometry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from textwrap import shorten

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import COMMON, DECIBEL, Meaning
from gustfront.errors import InputError

ZH, ZDR, RHOHV = "reflectivity", "differential_reflectivity", "cross_correlation_ratio"
KDP, PHASE = "specific_differential_phase", "differential_phase"
VELOCITY, WIDTH = "velocity", "spectrum_width"

LIGHT_SPEED = 299792458.0  # m/s
_SAME_SITE_DEG = 0.002  # Level III rounds a position to a thousandth of a degree
# The highest frequency of each band: IEEE 521.
_BANDS_GHZ = {"UHF": 1, "L": 2, "S": 4, "C": 8, "X": 12, "Ku": 18, "K": 27, "Ka": 40, "V": 75, "W": 110}

FIELD_MEANINGS: dict[str, Meaning] = {
    "reflectivity": COMMON["reflectivity"],
    "differential_reflectivity": Meaning(DECIBEL, "differential reflectivity (dB)"),
    "specific_differential_phase": Meaning("degree km-1", "specific differential phase"),
    "cross_correlation_ratio": Meaning("1", "co-polar correlation coefficient"),
    "velocity": Meaning("m s-1", "radial velocity", "radial_velocity_of_scatterers_away_from_instrument"),
    "differential_phase": Meaning("degree", "differential phase"),
    "spectrum_width": Meaning("m s-1", "Doppler spectrum width"),
}


@with_units(values="dBZ | dB | degree km-1 | degree | m s-1 | 1")
@dataclass(frozen=True, eq=False)
class Sweep:
    """One field on one tilt.

    Parameters
    ----------
    fixed_angle_deg : float
        The nominal elevation (degrees). In an RHI it is the azimuth, and the rays rise in elevation.
    azimuth_deg : numpy.ndarray
        The measured centre of each ray (degrees clockwise from north), rising within [0, 360).
    elevation_deg : numpy.ndarray
        The measured elevation of each ray (degrees).
    time_s : numpy.ndarray
        The time of each ray (s), since the volume's ``time``.
    range_m : numpy.ndarray
        The centre of each gate (m), evenly spaced. None is negative.
    values : numpy.ndarray
        Rays by gates, in the field's unit (dBZ, dB, degrees/km, degrees or m/s). NaN is scanned, but without a valid
        echo.
    nyquist_m_s : float, optional
        The velocity (m/s) at which the measurements fold.
    unscanned : numpy.ndarray of bool, optional
        Rays by gates: true where a NaN says nothing of the echo.
    doubtful : numpy.ndarray of bool, optional
        Rays by gates, once dealiased: true where a velocity's fold is uncertain.

    Examples
    --------
    >>> from gustfront.radar import synthetic_volume
    >>> lowest = synthetic_volume().sweeps("reflectivity")[0]
    >>> lowest.fixed_angle_deg, lowest.values.shape
    (0.5, (360, 180))
    """

    fixed_angle_deg: float
    azimuth_deg: Array
    elevation_deg: Array
    time_s: Array
    range_m: Array
    values: NDArray[np.float32]
    nyquist_m_s: float | None = None
    unscanned: NDArray[np.bool_] | None = None
    doubtful: NDArray[np.bool_] | None = None

    def __repr__(self) -> str:
        size = f"{np.size(self.azimuth_deg)} rays by {np.size(self.range_m)} gates"
        reach_km = np.max(self.range_m, initial=0) / 1000
        valid = np.count_nonzero(np.isfinite(self.values))
        return f"<Sweep at {self.fixed_angle_deg:g}°: {size} to {reach_km:.0f} km, {valid} values>"


@with_units(time=AS_GIVEN)
@dataclass(frozen=True, eq=False)
class Volume:
    """One scan of one radar, as :func:`read_volume` gives it.

    Parameters
    ----------
    latitude_deg, longitude_deg : float
        The antenna's position (degrees), at ``time`` if it moves.
    altitude_m : float
        Its height (m above sea level).
    time : numpy.datetime64
        The start of the scan (UTC).
    fields : mapping of str to tuple of Sweep
        For each field, one sweep for each elevation, rising. ``FIELD_MEANINGS`` has their units.
    notes : tuple of str
        What was chosen, dropped, screened and estimated in reading.
    name : str
        What messages call it.
    frequency_hz : float, optional
        The radar's frequency (1/s).
    unscreened : mapping of str to tuple of Sweep
        Reflectivity and the correlation coefficient as they were measured, to tell debris from no echo. A run screens
        these anew, so empty them if you change those two ``fields``.
    rhis, unscreened_rhis : mapping of str to tuple of Sweep
        As ``fields`` and ``unscreened``, for the sweeps in elevation.
    meanings : mapping
        The units and long names of fields that are not in ``FIELD_MEANINGS``.
    platform_m_s : (float, float)
        The antenna's velocity (m/s), east and north.
    zdr_bias_db : float
        What has been subtracted from ZDR (dB).
    corrected : tuple of str
        The fields that the file calls corrected.

    Examples
    --------
    >>> from gustfront.radar import synthetic_volume
    >>> volume = synthetic_volume()
    >>> volume.band, len(volume.sweeps("reflectivity"))
    ('S', 16)
    """

    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    time: np.datetime64
    fields: Mapping[str, tuple[Sweep, ...]]
    notes: tuple[str, ...] = ()
    name: str = "radar"
    frequency_hz: float | None = None
    unscreened: Mapping[str, tuple[Sweep, ...]] = field(default_factory=dict)
    rhis: Mapping[str, tuple[Sweep, ...]] = field(default_factory=dict)
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    platform_m_s: tuple[float, float] = (0.0, 0.0)
    unscreened_rhis: Mapping[str, tuple[Sweep, ...]] = field(default_factory=dict)
    zdr_bias_db: float = 0.0
    corrected: tuple[str, ...] = ()

    def __repr__(self) -> str:
        site = f"latitude {self.latitude_deg:.4f}°, longitude {self.longitude_deg:.4f}°, altitude {self.altitude_m:g} m"
        lines = [f"<Volume {self.name!r} at {self.time}>", f"{site}, band {self.band or 'unknown'}"]
        for kind, fields in (("sweeps", self.fields), ("RHIs", self.rhis)):
            for name, sweeps in fields.items():
                angles = sorted(one.fixed_angle_deg for one in sweeps)
                span = f" from {angles[0]:g}° to {angles[-1]:g}°" if angles else ""
                lines.append(f"{name}: {len(sweeps)} {kind}{span}")
        if self.notes:
            lines.append(shorten(f"notes: {'; '.join(self.notes)}", width=200))
        return "\n  ".join(lines)

    @property
    def wavelength_m(self) -> float | None:
        """The radar's wavelength, if it is known."""
        return LIGHT_SPEED / self.frequency_hz if self.frequency_hz else None

    @property
    def band(self) -> str | None:
        """The letter of the radar's band, such as "S", "C" or "X", if it is known."""
        return next((name for name, top in _BANDS_GHZ.items() if 0 < (self.frequency_hz or 0) < 1e9 * top), None)

    def sweeps(self, name: str) -> tuple[Sweep, ...]:
        """The sweeps of a field.

        Parameters
        ----------
        name : str
            The field, such as ``"reflectivity"``. One that the volume lacks is an error.

        Returns
        -------
        tuple of Sweep
            One for each elevation, rising.
        """
        if name not in self.fields:
            raise InputError(f"{self.name} has no {name}; it has {', '.join(self.fields) or 'no field'}")
        return self.fields[name]


def successive(volumes: Sequence[Volume]) -> str:
    """Words for the first two volumes that one radar measured at different times; none if there are no such two."""
    for one, other in combinations(volumes, 2):
        apart = np.hypot(one.latitude_deg - other.latitude_deg, one.longitude_deg - other.longitude_deg)
        if one.time != other.time and (apart < _SAME_SITE_DEG or (any(one.platform_m_s) and any(other.platform_m_s))):
            return f"successive radar volumes ({one.name} at {one.time} and {other.name} at {other.time})"
    return ""
