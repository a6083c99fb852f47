"""The gates of a PPI or an RHI that lie at one place."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning, describe
from gustfront.radar.geometry import Beam, beam_height, ground_distance, range_and_elevation, wrap_degrees
from gustfront.radar.sweeps import nearest_rays
from gustfront.radar.volume import FIELD_MEANINGS, Sweep, Volume

_RHI_HALF_DEPTH_M = 250.0  # of the layer in which an RHI is sampled
_HALF_BEAM = np.radians(0.5)
_PATCH_POINTS, _PATCH_REACH_M = 129, 8000.0


def _gate_distances(sweep: Sweep, beam: Beam) -> Array:
    return ground_distance(sweep.range_m, sweep.fixed_angle_deg, beam=beam)


def _scanned(sweep: Sweep, gates: NDArray[np.bool_]) -> Array:
    """The values at those of these gates that were scanned; NaN if none was."""
    values = sweep.values[gates if sweep.unscanned is None else gates & ~sweep.unscanned]
    return np.asarray(values if values.size else [np.nan], dtype=np.float64)


@dataclass(frozen=True)
class Circle:
    """A place as the radar sees it: azimuth (degrees), and distance and radius along the ground (m)."""

    azimuth: float
    distance: float
    radius: float
    beam: Beam

    def is_scanned(self, sweep: Sweep) -> bool:
        distances = _gate_distances(sweep, self.beam)
        margin = max(self.radius, distances[1] - distances[0])
        in_sector = nearest_rays(sweep, np.array([self.azimuth]))[1][0]
        return bool(in_sector and distances[0] - margin <= self.distance <= distances[-1])

    def aside(self, sweep: Sweep) -> float:
        """How far (m) the sweep passes to the side of the place."""
        return 0.0

    def elevation(self, sweep: Sweep) -> float:
        return sweep.fixed_angle_deg

    def height(self, sweep: Sweep) -> float:
        """Of the beam over the place, above the antenna (m), at the measured elevation."""
        elevation = sweep.elevation_deg[nearest_rays(sweep, np.array([self.azimuth]))[0][0]]
        slant = np.interp(self.distance, ground_distance(sweep.range_m, elevation, beam=self.beam), sweep.range_m)
        return float(beam_height(slant, elevation, beam=self.beam))

    def values(self, sweep: Sweep | None) -> Array:
        """Those of the gates in the circle, or of the nearest gate if the circle holds none."""
        if sweep is None or not self.is_scanned(sweep):
            return np.array([np.nan])
        distances, turn = _gate_distances(sweep, self.beam), np.radians(sweep.azimuth_deg - self.azimuth)[:, None]
        squared = distances**2 + self.distance**2 - 2 * self.distance * distances * np.cos(turn)
        return _scanned(sweep, squared <= max(self.radius**2, squared.min()))

    def nearest(self, sweep: Sweep, east: Array, north: Array) -> Array:
        """The value of the gate that is nearest each of these places (m from the radar)."""
        rays, near = nearest_rays(sweep, np.degrees(np.arctan2(east, north)))
        indices = np.arange(sweep.range_m.size)
        gates = np.interp(np.hypot(east, north), _gate_distances(sweep, self.beam), indices, -1, -1)
        return np.where(near & (gates >= 0), sweep.values[rays, np.round(gates).astype(np.intp)], np.nan)

    def patch(self, sweeps: dict[str, Sweep | None]) -> xr.Dataset:
        """The nearest gate's value on a small square grid that is centred on the place."""
        offsets = np.linspace(-1, 1, _PATCH_POINTS) * max(_PATCH_REACH_M, 3 * self.radius)
        east = offsets + self.distance * np.sin(np.radians(self.azimuth))
        north = offsets[:, None] + self.distance * np.cos(np.radians(self.azimuth))
        patch = xr.Dataset(coords={"patch_y": offsets, "patch_x": offsets})
        for name, sweep in sweeps.items():
            if sweep is not None:
                patch[name] = (("patch_y", "patch_x"), self.nearest(sweep, east, north))
        axes = {
            "patch_x": Meaning("m", "distance east of the sampled place"),
            "patch_y": Meaning("m", "distance north of the sampled place"),
        }
        return describe(patch, FIELD_MEANINGS | axes)


@dataclass(frozen=True)
class Layer(Circle):
    """The same place for an RHI, which cuts through the circle at the height ``level`` (m) above the antenna."""

    level: float

    def _in_plane(self, sweep: Sweep) -> tuple[float, float]:
        """The place's distances (m) along the RHI and to its side."""
        turn = np.radians(self.azimuth - sweep.fixed_angle_deg)
        return self.distance * np.cos(turn), abs(self.distance * np.sin(turn))

    def aside(self, sweep: Sweep) -> float:
        return self._in_plane(sweep)[1]

    def _ray(self, sweep: Sweep) -> int:
        elevation = range_and_elevation(self._in_plane(sweep)[0], self.level, beam=self.beam)[1]
        return int(np.argmin(abs(sweep.elevation_deg - elevation)))

    def _gates(self, sweep: Sweep) -> tuple[Array, Array]:
        """Each gate's distance along the RHI from the place, and its height (m)."""
        gates = sweep.range_m, sweep.elevation_deg[:, None]
        return ground_distance(*gates, beam=self.beam) - self._in_plane(sweep)[0], beam_height(*gates, beam=self.beam)

    def is_scanned(self, sweep: Sweep) -> bool:
        beside = self.aside(sweep) <= max(self.radius, _HALF_BEAM * self.distance)
        return bool(
            beside and abs(self._gates(sweep)[0][self._ray(sweep)]).min() <= max(self.radius, np.ptp(sweep.range_m[:2]))
        )

    def elevation(self, sweep: Sweep) -> float:
        return float(sweep.elevation_deg[self._ray(sweep)])

    def height(self, sweep: Sweep) -> float:
        along, up = (one[self._ray(sweep)] for one in self._gates(sweep))
        is_steep = abs(self.elevation(sweep) - 90) < 45  # such a beam stays over the place at many heights
        return float(up[np.argmin(abs(up - self.level if is_steep else along))])

    def values(self, sweep: Sweep | None) -> Array:
        """Those of the gates in the circle, in a thin layer about the nearest beam."""
        if sweep is None or not self.is_scanned(sweep):
            return np.array([np.nan])
        along, up = self._gates(sweep)
        away = np.where(abs(up - self.height(sweep)) <= _RHI_HALF_DEPTH_M, abs(along), np.inf)
        return _scanned(sweep, away <= max(self.radius, away.min()))

    def nearest(self, sweep: Sweep, east: Array, north: Array) -> Array:
        turn = np.arctan2(east, north) - np.radians(sweep.fixed_angle_deg)
        along, across = np.hypot(east, north) * np.cos(turn), np.hypot(east, north) * np.sin(turn)
        slant, elevation = range_and_elevation(along, self.height(sweep), beam=self.beam)
        order = np.argsort(sweep.elevation_deg)
        rays = order[np.round(np.interp(elevation, sweep.elevation_deg[order], np.arange(order.size))).astype(np.intp)]
        gates = np.round(np.interp(slant, sweep.range_m, np.arange(sweep.range_m.size), -1, -1)).astype(np.intp)
        seen = (abs(across) <= np.maximum(_HALF_BEAM * slant, _RHI_HALF_DEPTH_M)) & (gates >= 0)
        return np.where(seen & (abs(sweep.elevation_deg[rays] - elevation) < 1), sweep.values[rays, gates], np.nan)


def as_seen(volume: Volume, sweep: Sweep, azimuth: float, distance: float) -> tuple[float, float]:
    """A place's azimuth and distance from an antenna that has moved on by the time that this sweep passes it."""
    place = distance * np.exp(1j * np.radians(azimuth))  # north + i east
    for _ in range(2 * any(volume.platform_m_s)):
        lapse = sweep.time_s[np.argmin(abs(wrap_degrees(sweep.azimuth_deg - azimuth)))]
        seen = place - lapse * complex(*volume.platform_m_s[::-1])
        azimuth, distance = float(np.angle(seen, deg=True) % 360), float(abs(seen))
    return azimuth, distance
