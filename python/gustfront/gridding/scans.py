"""Sweeps as the analysis sees them: placed on the grid, and carrying the quantities to be averaged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.formulae import Array
from gustfront._parallel.arrays import for_each
from gustfront.radar import geometry
from gustfront.radar.volume import Sweep

Single = NDArray[np.float32]

# The first axis of every array of sums: weights of the gates with an echo, weights of all gates, weighted data.
ECHO, SCANNED, DATA = 0, 1, 2

HALF_BEAM_DEG = 0.5
SMALLEST_WEIGHT = 1e-30
_POINTS_AT_ONCE = 20_000


class Site(NamedTuple):
    """A volume's antenna and start time, in the frame of a grid that may move with a storm."""

    latitude_deg: float
    longitude_deg: float
    height_m: float
    delay_s: float
    centre_deg: tuple[float, float]
    beam: geometry.Beam
    motion_m_s: tuple[float, float]

    def polar(self, x: ArrayLike, y: ArrayLike, time_s: ArrayLike) -> tuple[Array, Array]:
        """Azimuth and ground distance of the air at grid position x, y, at a time since the volume's start."""
        lapse = np.add(time_s, self.delay_s)
        east, north = self.motion_m_s
        place = geometry.grid_to_geographic(*self.centre_deg, np.add(x, east * lapse), np.add(y, north * lapse))
        return geometry.bearing_and_distance(self.latitude_deg, self.longitude_deg, *place)

    def slant(self, distance: Array, z: Array) -> tuple[Single, Single]:
        """Range and elevation, levels by columns, from the columns' distances and the levels' heights."""
        slant, elevation = np.empty((2, len(z), len(distance)), dtype=np.float32)
        block = max(_POINTS_AT_ONCE // len(z), 1)  # few enough to stay in the processor's cache

        def fill(start: int) -> None:
            part = slice(start, start + block)
            heights = (z[:, part] if z.shape[1] > 1 else z) - self.height_m
            slant[:, part], elevation[:, part] = geometry.range_and_elevation(distance[part], heights, beam=self.beam)

        for_each(fill, range(0, len(distance), block))
        return slant, elevation

    def gates(self, sweep: Sweep) -> tuple[Array, Array, Array]:
        """x, y and z of each gate of a sweep, at the grid's time."""
        return self.place(
            sweep.azimuth_deg[:, None], sweep.elevation_deg[:, None], sweep.range_m, sweep.time_s[:, None]
        )

    def place(self, azimuth: Array, elevation: Array, range_m: Array, time_s: Array) -> tuple[Array, Array, Array]:
        """x, y and z at the grid's time of what was measured at these angles (degrees), ranges and times."""
        lapse, distance = time_s + self.delay_s, geometry.ground_distance(range_m, elevation, beam=self.beam)
        place = geometry.destination(self.latitude_deg, self.longitude_deg, azimuth, distance)
        x, y = geometry.geographic_to_grid(*self.centre_deg, *place)
        z = self.height_m + geometry.beam_height(range_m, elevation, beam=self.beam)
        return x - self.motion_m_s[0] * lapse, y - self.motion_m_s[1] * lapse, z


class Scan(NamedTuple):
    """One field on one sweep. ``data`` is quantities by rays by gates; NaN in the first means no echo."""

    site: Site
    field: str
    sweep: Sweep
    data: Single

    def within(self, reach_m: float) -> "Scan":
        sweep = gates_within(self.sweep, reach_m)
        return self._replace(sweep=sweep, data=self.data[:, :, : len(sweep.range_m)])


def gates_within(sweep: Sweep, reach_m: float) -> Sweep:
    """A sweep up to its first gate beyond a range."""
    gates = int(np.searchsorted(sweep.range_m, reach_m)) + 1
    unscanned, doubtful = (None if mask is None else mask[:, :gates] for mask in (sweep.unscanned, sweep.doubtful))
    values = sweep.values[:, :gates]
    return replace(sweep, range_m=sweep.range_m[:gates], values=values, unscanned=unscanned, doubtful=doubtful)


def weighted_mean(sums: Single) -> Single:
    """The mean of each quantity, from an array of sums. NaN where no echo is in reach."""
    weight = sums[ECHO]
    return np.asarray(sums[DATA:] / np.where(weight > SMALLEST_WEIGHT, weight, np.float32(np.nan)), np.float32)


def ray_spacing(sweep: Sweep) -> float:
    """The usual step (degrees) from one ray to the next."""
    steps = np.diff(np.unique(sweep.azimuth_deg))
    return float(np.median(steps)) if steps.size else 2 * HALF_BEAM_DEG


def gate_spacing(sweep: Sweep) -> float:
    """The step (m) from one gate to the next; 0 if there is only one."""
    return float(np.ptp(sweep.range_m[:2]))


def nearest_ray(sweep: Sweep, azimuth_deg: Array) -> NDArray[np.intp]:
    """The index of the ray that is nearest to each azimuth, across north too."""
    rays = sweep.azimuth_deg
    around = np.concatenate([rays[-1:] - 360, rays, rays[:1] + 360])
    return np.asarray((np.searchsorted((around[1:] + around[:-1]) / 2, azimuth_deg) - 1) % len(rays))


def covered(sweeps: Sequence[Sweep], azimuth: Array, slant: Single, elevation: Single) -> NDArray[np.bool_]:
    """Which points (levels by columns) lie among a field's beams, so that a value there is no extrapolation."""
    tilts = [float(np.median(sweep.elevation_deg)) for sweep in sweeps]
    compass = np.linspace(0, 360, 3601)
    seen = np.zeros(compass.shape, dtype=bool)
    for sweep in sweeps:
        offset = geometry.wrap_degrees(sweep.azimuth_deg[nearest_ray(sweep, compass)] - compass)
        seen |= abs(offset) <= 1.5 * ray_spacing(sweep)
    first = min(float(sweep.range_m[0]) - gate_spacing(sweep) / 2 for sweep in sweeps)
    last = max(float(sweep.range_m[-1]) + gate_spacing(sweep) / 2 for sweep in sweeps)
    inside = (elevation >= min(tilts) - HALF_BEAM_DEG) & (elevation <= max(tilts) + HALF_BEAM_DEG)
    return np.asarray(inside & (slant >= first) & (slant <= last) & seen[np.rint(10 * azimuth).astype(int)])
