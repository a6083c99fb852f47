"""A radar volume as a source of the synthesis."""

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront.errors import InputError, warn
from gustfront.gridding.scans import HALF_BEAM_DEG, Site, gate_spacing, gates_within, nearest_ray, ray_spacing
from gustfront.gridding.volumes import site_of
from gustfront.radar import geometry
from gustfront.radar.sweeps import same_tilt, values_at_gates
from gustfront.radar.volume import VELOCITY, ZH, Sweep, Volume
from gustfront.winds.synthesis.gates import Frame, Gates, Motion, View
from gustfront.winds.synthesis.modes import Axes, Single

# _PATCH and _DEPTH were tuned by trial, and the rest are judgements.
_SPECKLE = 5.0  # in observation errors: how far a gate may be from the median of the five around it on its ray
_PATCH = 0.8  # of a mesh step: the size of the patch of gates that is averaged into a superobservation
_DEPTH = 3.0  # in mesh steps: the deepest layer that a sweep stands for
_STEEPEST_DEG = 85.0  # keeps 1 / cos(tilt) finite
_FEWEST_TILTS = 3  # with fewer there is a warning, since w needs the divergence at several heights


def _without_speckle(values: Single, ray: NDArray[np.intp], gate: NDArray[np.intp], error: float) -> NDArray[np.bool_]:
    """Which of these gates have neighbours along the ray, and are like them."""
    padded = np.pad(values, ((0, 0), (2, 2)), constant_values=np.nan)
    near = np.sort(padded.ravel()[(ray * padded.shape[1] + gate)[:, None] + np.arange(5)], axis=1)
    count = np.isfinite(near).sum(axis=1)
    rows = np.arange(ray.size)
    median = (near[rows, (count - 1) // 2] + near[rows, count // 2]) / 2
    return np.asarray((count > 1) & (abs(values[ray, gate] - median) <= _SPECKLE * error))


class ScannedRadar:
    """The sweeps of velocity of one volume, without their doubtful gates. See :class:`Radar` for the methods."""

    def __init__(self, volume: Volume, beam: geometry.Beam) -> None:
        if VELOCITY in volume.rhis and VELOCITY not in volume.fields:
            raise InputError(f"{volume.name} has only RHIs, and a synthesis needs sweeps in azimuth (PPI)")
        self.volume = volume
        self.beam = beam
        self.name = volume.name
        self.notes = volume.notes
        self.latitude_deg = volume.latitude_deg
        self.longitude_deg = volume.longitude_deg
        self.altitude_m = volume.altitude_m
        self.sweeps = sorted(volume.sweeps(VELOCITY), key=lambda sweep: sweep.fixed_angle_deg)
        if not any(np.isfinite(sweep.values).any() for sweep in self.sweeps):
            raise InputError(f"{volume.name} has no valid velocity")
        if len(self.sweeps) < _FEWEST_TILTS:
            warn(
                f"{volume.name} has under {_FEWEST_TILTS} tilts of velocity; w comes from the divergence through the "
                "storm's depth, so do not trust it"
            )
        times = np.concatenate([sweep.time_s for sweep in self.sweeps])
        self.start, self.end = (volume.time + np.timedelta64(round(1e3 * t), "ms") for t in (times.min(), times.max()))
        self.tilts = np.array([np.median(sweep.elevation_deg) for sweep in self.sweeps])

    def _site(self, frame: Frame, motion: Motion = (0.0, 0.0)) -> Site:
        return site_of(self.volume, frame.time, frame.centre, frame.ground, self.beam, motion)

    def _echo(self, sweep: Sweep) -> Sweep | None:
        return same_tilt(self.volume.fields.get(ZH, ()), sweep)

    def position(self, frame: Frame) -> Array:
        site = self._site(frame)
        x, y = geometry.geographic_to_grid(*frame.centre, site.latitude_deg, site.longitude_deg)
        return np.array([x, y, site.height_m])

    def resolution(self, frame: Frame, axes: Axes) -> float:
        x, y, _ = self.position(frame)
        distance = np.hypot(axes[0] - x, axes[1][:, None] - y)
        echo = self.view(frame, axes, (0.0, 0.0)).seen.sum(axis=0) + 1e-9
        width = max(2 * HALF_BEAM_DEG, float(np.median([ray_spacing(sweep) for sweep in self.sweeps])))
        return max(np.radians(width) * float(np.average(distance, weights=echo)), gate_spacing(self.sweeps[0]))

    def gates(self, frame: Frame, bounds: Array, steps: tuple[float, float, float], error: float) -> Gates:
        site = self._site(frame)
        antenna = self.position(frame)
        reach = float(np.hypot(*abs(bounds - antenna[:2, None]).max(axis=1)))
        beam = 2 * HALF_BEAM_DEG
        layers = np.radians(np.diff([self.tilts[0] - beam, *self.tilts, self.tilts[-1] + beam]))
        parts = []
        for whole, tilt, layer in zip(self.sweeps, self.tilts, (layers[1:] + layers[:-1]) / 2, strict=True):
            steep = np.radians(min(abs(tilt), _STEEPEST_DEG))
            sweep = gates_within(whole, 1.05 * reach / np.cos(steep))
            length = _PATCH * min(steps[0], steps[2] / max(np.sin(steep), 1e-6))
            count, means = self._means(sweep, length, _PATCH * steps[0], error)
            velocity, dbz, azimuth, elevation, distance, time = means
            x, y, z = site.place(azimuth, elevation, distance, time)
            lag = time + site.delay_s
            moved = np.multiply.outer(self.volume.platform_m_s, lag)
            heading = np.arctan2(y - antenna[1] - moved[1], x - antenna[0] - moved[0])
            rise = geometry.local_elevation(distance, elevation, beam=self.beam)
            level = np.cos(np.radians(rise))
            up = np.sin(np.radians(rise))
            area = count * gate_spacing(sweep) * distance * np.radians(ray_spacing(sweep)) * level
            volume = area * np.minimum(distance * layer, _DEPTH * steps[2])
            direction = np.array([level * np.cos(heading), level * np.sin(heading), up])
            parts.append(Gates(np.array([x, y, z]), direction, lag, velocity, dbz, volume, count))
        return Gates.joined(parts)

    def _means(self, sweep: Sweep, length: float, width: float, error: float) -> tuple[Array, list[Array]]:
        """Over patches: the number of good gates, and their velocity, dBZ, azimuth, elevation, range and time."""
        values = sweep.values if sweep.doubtful is None else np.where(sweep.doubtful, np.nan, sweep.values)
        ray, gate = np.nonzero(np.isfinite(values))
        good = _without_speckle(values, ray, gate, error)
        ray = ray[good]
        gate = gate[good]
        per_ring = max(round(length / gate_spacing(sweep)), 1)
        ring = gate // per_ring
        rays = sweep.azimuth_deg.size
        apart = np.maximum(sweep.range_m[::per_ring], 1) * np.radians(ray_spacing(sweep))
        per_sector = np.clip(np.rint(width / apart), 1, max(rays // 36, 1)).astype(np.intp)  # rays, by ring
        patch = ring * rays + ray // per_sector[ring]
        count = np.bincount(patch)
        used = np.flatnonzero(count)
        dbz = values_at_gates(self._echo(sweep), sweep)[ray, gate]
        echoes = np.bincount(patch, np.isfinite(dbz))[used]
        columns = sweep.azimuth_deg[ray], sweep.elevation_deg[ray], sweep.range_m[gate], sweep.time_s[ray]
        velocity, *rest = (np.bincount(patch, column)[used] / count[used] for column in (values[ray, gate], *columns))
        mean_dbz = np.bincount(patch, np.nan_to_num(dbz))[used] / np.where(echoes, echoes, np.nan)
        return count[used].astype(float), [velocity, mean_dbz, *rest]

    def view(self, frame: Frame, axes: Axes, motion: Motion) -> View:
        site = self._site(frame, motion)
        x, y = (part.ravel() for part in np.meshgrid(*axes[:2]))
        layers = []  # for each sweep, by column: the elevation at each level is compared with its tilt
        for sweep, tilt in zip(self.sweeps, self.tilts, strict=True):
            azimuth, distance = site.polar(x, y, np.median(sweep.time_s))
            time = sweep.time_s[nearest_ray(sweep, azimuth)]
            if any(site.motion_m_s):
                azimuth, distance = site.polar(x, y, time)
            slant = geometry.slant_range(distance, tilt)
            seen, _ = _look_up(sweep, azimuth, slant)
            echo, dbz = _look_up(self._echo(sweep), azimuth, slant)
            layers.append([seen, echo, dbz, time + site.delay_s])
        distance = site.polar(x, y, -site.delay_s + float(np.mean([layer[3].mean() for layer in layers])))[1]
        elevation = site.slant(distance, axes[2][:, None])[1]
        position = np.interp(elevation, self.tilts, np.arange(self.tilts.size))
        below = position.astype(np.intp)
        above = np.minimum(below + 1, self.tilts.size - 1)
        share = (position - below).astype(np.float32)
        columns = np.arange(x.size)
        table = np.array(layers, np.float32).transpose(1, 0, 2)  # quantity by sweep by column
        seen, echo, dbz, lag = ((1 - share) * part[below, columns] + share * part[above, columns] for part in table)
        inside = (elevation >= self.tilts[0] - HALF_BEAM_DEG) & (elevation <= self.tilts[-1] + HALF_BEAM_DEG)
        shape = axes[2].size, axes[1].size, axes[0].size
        dbz = dbz / np.where(inside & (echo > 0), echo, np.nan)
        return View((seen * inside).reshape(shape), dbz.reshape(shape), lag.reshape(shape))


def _look_up(sweep: Sweep | None, azimuth: Array, distance: Array) -> tuple[Array, Array]:
    """Bilinear weights of the four gates around each place: their sum over those with echo, and times the values."""
    weight, total = np.zeros((2, azimuth.size))
    if sweep is None:
        return weight, total
    rays = sweep.azimuth_deg
    step = ray_spacing(sweep)
    after = np.searchsorted(rays, azimuth) % rays.size
    position = (distance - sweep.range_m[0]) / gate_spacing(sweep)
    first = np.floor(position.clip(-2, sweep.range_m.size)).astype(np.intp)
    for ray in (after - 1, after):
        across = np.maximum(1 - abs(geometry.wrap_degrees(rays[ray] - azimuth)) / step, 0)
        for gate in (first, first + 1):
            value = sweep.values[ray, gate.clip(0, sweep.range_m.size - 1)]
            valid = np.isfinite(value) & (gate >= 0) & (gate < sweep.range_m.size)
            share = np.where(valid, across * (1 - abs(position - gate)), 0)
            weight += share
            total += share * np.where(valid, value, 0)
    return weight, total
