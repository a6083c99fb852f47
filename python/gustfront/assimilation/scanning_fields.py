"""One time of a cloud model's result, as a beam meets it: in three dimensions, along a line, or about an axis."""

from itertools import product

import numpy as np
import xarray as xr
from scipy.ndimage import distance_transform_edt

from gustfront._core.formulae import Array
from gustfront.assimilation.scanning_echo import FALL_SPEED, simulated_echo
from gustfront.microphysics.bulk import Scheme
from gustfront.microphysics.bulk.diagnostics import NO_ECHO_DBZ
from gustfront.radar.bands import Band
from gustfront.radar.volume import KDP, ZDR, ZH


class FrozenStorm:
    """The echo and the winds of ``now``, which has no dimension ``time``. A cell's values hold out to its faces."""

    def __init__(self, now: xr.Dataset, scheme: Scheme, band: Band, weakest_dbz: float) -> None:
        self._about_axis = "r" in now["w"].dims
        self._dims = [name for name in ("z", "y", "x", "r") if name in now["w"].dims]
        self._axes = [now[name].values.astype(float) for name in self._dims]
        self._ends = [(1.5 * axis[0] - 0.5 * axis[1], 1.5 * axis[-1] - 0.5 * axis[-2]) for axis in self._axes]
        self._ends[0] = (-np.inf, self._ends[0][1])  # the lowest level's values hold down to the ground

        def field(name: str) -> Array:
            return np.asarray(now[name].broadcast_like(now["w"]).transpose(*self._dims).values)

        state = {name: field(name) for name in ("temperature", *scheme.variables)}
        state["pressure"] = field("pressure_base" if "pressure_base" in now else "pressure")
        if "density_base" in now:
            state["dry_density"] = field("density_base")
        echo = simulated_echo(scheme, state, band=band)
        # ZDR and the fall speed are weighted by this in interpolation, since a cell without an echo has neither.
        strength = echo[ZH] - NO_ECHO_DBZ
        v = field("v") if "y" in self._dims else np.zeros_like(strength)
        columns = strength, strength * echo[ZDR], strength * echo[FALL_SPEED], echo[KDP], field("u"), v, field("w")
        self._table = np.nan_to_num(np.stack(columns, axis=-1, dtype=np.float32)).reshape(-1, len(columns))
        self._shape = strength.shape

        # The distance (m) from each cell to any place with an echo, or less.
        steps = [np.diff(axis).min() for axis in self._axes]
        cell = np.linalg.norm([np.diff(axis).max() for axis in self._axes])
        quiet = ~(echo[ZH] >= weakest_dbz)
        self._clearance = np.full(quiet.shape, np.inf) if quiet.all() else distance_transform_edt(quiet, steps) - cell

    def _coordinates(self, place: Array) -> list[Array]:
        x, y, z = place
        return [np.hypot(x, y) if name == "r" else {"x": x, "y": y, "z": z}[name] for name in self._dims]

    def _indices(self, place: Array) -> tuple[list[Array], Array]:
        """The fractional indices of places, and how far (m) each lies outside the grid."""
        indices, outside = [], np.zeros(place.shape[1:])
        for values, axis, (low, high) in zip(self._coordinates(place), self._axes, self._ends, strict=True):
            indices.append(np.interp(values, axis, np.arange(axis.size)))
            outside = np.maximum(outside, np.maximum(low - values, values - high))
        return indices, outside

    def reach(self, x: float, y: float) -> float:
        """The distance (m) from a place to the farthest edge of the grid. A line is seen squarely."""
        if self._about_axis:
            return float(np.hypot(x, y) + self._ends[1][1])
        across = zip(self._coordinates(np.array([x, y, 0.0]))[1:], self._ends[1:], strict=True)
        return float(np.linalg.norm([max(own - low, high - own) for own, (low, high) in across]))

    def clearance(self, place: Array) -> Array:
        """A distance (m) from each place, given by x, y and z along the first axis, within which there is no echo."""
        indices, outside = self._indices(place)
        return np.asarray(np.maximum(self._clearance[tuple(np.rint(indices).astype(np.intp))], outside))

    def __call__(self, place: Array) -> dict[str, Array]:
        """The echo and the particles' velocity at those places, by linear interpolation. ZH is interpolated in dBZ."""
        indices, outside = self._indices(place)
        cells = [np.minimum(index.astype(np.intp), size - 2) for index, size in zip(indices, self._shape, strict=True)]
        beyond = [(index - cell).astype(np.float32) for index, cell in zip(indices, cells, strict=True)]
        shares = [(1 - part, part) for part in beyond]
        first = np.ravel_multi_index(cells, self._shape)
        total = np.zeros((first.size, self._table.shape[1]), np.float32)
        for corner in product((0, 1), repeat=len(cells)):
            weight = np.prod([share[step] for share, step in zip(shares, corner, strict=True)], axis=0)
            total += weight[:, None] * self._table.take(first + np.ravel_multi_index(corner, self._shape), axis=0)
        total[outside > 0, :4] = 0
        strength, zdr, fall, kdp, u, v, w = total.T
        if self._about_axis:
            u, v = u * place[:2] / np.maximum(np.hypot(*place[:2]), 1.0)
        weights = np.maximum(strength, 1e-6)
        return {ZH: strength + NO_ECHO_DBZ, ZDR: zdr / weights, KDP: kdp, "u": u, "v": v, "w": w - fall / weights}
