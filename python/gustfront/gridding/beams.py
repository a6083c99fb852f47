"""From a storm to a radar's gates: the beams of every simulated scan."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront.gridding.scans import Site
from gustfront.radar import geometry
from gustfront.radar.volume import KDP, VELOCITY, ZDR, ZH, Sweep

#: Where and when a simulated storm is, unless it says so itself.
CENTRE_DEG, TIME = (35.0, -97.0), np.datetime64("2000-01-01T00:00:00")
AZIMUTHS_DEG = np.arange(0.5, 360)
# Gauss-Hermite rules: places in standard deviations, and weights. A storm changes faster with height.
_UPWARD = ((-np.sqrt(3), 1 / 6), (0.0, 2 / 3), (np.sqrt(3), 1 / 6))
_SIDEWAYS = ((-1.0, 1 / 2), (1.0, 1 / 2))

#: From x, y and z (m) along the first axis to what is there: reflectivity, perhaps ZDR and KDP, and the particles'
#: ``u``, ``v`` and ``w`` over the ground (m/s).
Target = Callable[[Array], Mapping[str, Array]]


@dataclass(frozen=True)
class Scanner:
    """A radar that turns once at each tilt. The ``site`` has the motion of the storm, which is otherwise frozen."""

    site: Site
    tilts_deg: Sequence[float]
    range_m: Array
    duration_s: float
    beam_width_deg: float
    weakest_dbz: float
    nyquist_m_s: float | None
    noise: Mapping[str, float]  #: the fields to measure, each with its standard error

    def __post_init__(self) -> None:
        check_number("beam_width_deg", self.beam_width_deg, 0, 5)
        check_number("nyquist_m_s", 1 if self.nyquist_m_s is None else self.nyquist_m_s, 1, 200)

    @property
    def spread(self) -> float:
        """The standard deviation (radians) of the two-way pattern, exp(-8 ln 2 θ²/width²)."""
        return float(np.radians(self.beam_width_deg) / (4 * np.sqrt(np.log(2))))

    @property
    def times_s(self) -> Array:
        """When each ray is measured, by tilt and azimuth, since the start."""
        turns = np.arange(len(self.tilts_deg))[:, None] + AZIMUTHS_DEG / 360
        return np.asarray(self.duration_s / len(self.tilts_deg) * turns)

    def _measure(self, target: Target, azimuth: Array, tilt: float, range_m: Array, time: Array) -> dict[str, Array]:
        """The means over the beam at these gates. The velocity is weighted by reflectivity."""
        site = self.site
        centre = np.array(site.place(azimuth, np.array(tilt), range_m, time))
        antenna = geometry.geographic_to_grid(*site.centre_deg, site.latitude_deg, site.longitude_deg)
        outward = centre[:2] + np.multiply.outer(site.motion_m_s, time + site.delay_s) - np.reshape(antenna, (2, 1))
        east, north = outward / np.hypot(*outward)
        rise = np.radians(geometry.local_elevation(range_m, tilt))
        along = np.array([np.cos(rise) * east, np.cos(rise) * north, np.sin(rise)])
        upward = np.array([-np.sin(rise) * east, -np.sin(rise) * north, np.cos(rise)])
        sideways = np.array([north, -east, np.zeros_like(east)])

        zh, zv, kdp, flux = np.zeros((4, range_m.size))
        rule = product(_UPWARD, _SIDEWAYS) if self.beam_width_deg else [((0.0, 1.0), (0.0, 1.0))]
        for (up, up_weight), (side, side_weight) in rule:
            turn = self.spread * (up * upward + side * sideways)
            found = target(centre + range_m * turn)
            weight = up_weight * side_weight
            power = weight * from_db(found[ZH])
            zh += power
            zv += power / from_db(found.get(ZDR, 0.0))
            kdp += weight * found.get(KDP, 0.0)
            flux += power * sum(found[name] * part for name, part in zip("uvw", along + turn, strict=True))
        return {ZH: to_db(zh), VELOCITY: flux / zh, ZDR: to_db(zh / zv), KDP: kdp}

    def sweeps(
        self, target: Target, near: Iterable[NDArray[np.bool_]], random: np.random.Generator
    ) -> dict[str, tuple[Sweep, ...]]:
        """Each field's sweeps, with noise and folding. They are NaN where the echo, without noise, is too weak.

        ``near`` has, for each tilt, the gates by ray that may have an echo. No other is computed.
        """
        fields: dict[str, tuple[Sweep, ...]] = dict.fromkeys(self.noise, ())
        nyquist = self.nyquist_m_s
        for tilt, time, chosen in zip(self.tilts_deg, self.times_s, near, strict=True):
            ray, gate = np.nonzero(chosen)
            exact = self._measure(target, AZIMUTHS_DEG[ray], tilt, self.range_m[gate], time[ray])
            elevation = np.full_like(AZIMUTHS_DEG, tilt)
            for name, error in self.noise.items():
                measured = random.normal(exact[name], error) if error else exact[name]
                if name == VELOCITY and nyquist:
                    measured = (measured + nyquist) % (2 * nyquist) - nyquist
                values = np.full((AZIMUTHS_DEG.size, self.range_m.size), np.nan, dtype=np.float32)
                values[ray, gate] = np.where(exact[ZH] >= self.weakest_dbz, measured, np.nan)
                fields[name] += (Sweep(tilt, AZIMUTHS_DEG.copy(), elevation, time, self.range_m, values, nyquist),)
        return fields
