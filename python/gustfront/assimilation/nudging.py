"""Newtonian relaxation of the model's state to the observations. The functions change their arrays in place."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront._core.decibels import from_db
from gustfront._core.formulae import Array
from gustfront.assimilation.observations import CLEAR_DBZ, Observations
from gustfront.assimilation.options import AssimilationOptions
from gustfront.assimilation.scanning_echo import simulated_echo
from gustfront.constants import T_MELT
from gustfront.microphysics.bulk import Scheme, mixing_ratio_from_reflectivity
from gustfront.microphysics.bulk.catalogue import MASS_OF, NUMBER_OF, Species
from gustfront.models.cloud.domain import BaseState
from gustfront.models.cloud.moving import at_centres
from gustfront.radar.bands import Band
from gustfront.radar.volume import ZH
from gustfront.thermodynamics import saturation_mixing_ratio

_WATER_DENSITY = 1000.0  # kg/m3
_ICE_OVER_WATER = 0.224  # the echo of ice over that of the drops that it would melt to (Smith 1984)
_PRECIPITATION = ("qr", "nr", "qs", "ns", "qg", "ng")
_CLOUD = ("qc", "nc", "qi", "ni")

# These values are judgements.
_TRACE = 1e-7  # kg/kg of precipitation, which has no echo
_DETECTED_DBZ = 10.0  # a radar may miss a weaker echo
_HAIL_DBZ = 30.0  # a weaker echo of ice is taken for snow, which is left to the model
_FULL_EXCESS = 20.0  # dB of missing echo, at which cells are started at the full rate
_START_LAYER = (1500.0, 9000.0)  # m


class WindPull(NamedTuple):
    """dV/dt = b - A V at the centres of a box of cells, for the wind V on the moving grid.

    A = I / τ and b = V_s / τ for a synthesis V_s. For a beam along n, A = n nᵀ / τ and b = n v_r / τ.
    """

    box: tuple[slice, ...]  #: along z, y and x
    matrix: Array  #: A (1/s), on (3, 3, z, y, x)
    vector: Array  #: b (m/s2), on (3, z, y, x)

    @classmethod
    def of(cls, seen: Observations, frame: Array, options: AssimilationOptions) -> "WindPull":
        """``frame`` is the grid's velocity over the ground (m/s)."""
        known = np.isfinite(seen.wind).all(axis=0)
        matrix = np.multiply.outer(np.eye(3), known / options.wind_time)
        vector = np.where(known, seen.wind, 0) / options.wind_time
        count = sum(beams.direction.any(axis=0).astype(int) for beams in seen.beams.values())
        rate = ~known / options.beam_time / np.maximum(np.divide(count, 2), 1)  # more than two radars share the rate
        for direction, velocity in seen.beams.values():
            matrix += rate * direction * direction[:, None]
            vector += rate * direction * velocity
        vector -= matrix[:, 0] * frame[0] + matrix[:, 1] * frame[1]
        cells = np.nonzero(known | (rate * count > 0))
        box = tuple(slice(index.min(), index.max() + 1) if index.size else slice(0, 0) for index in cells)
        return cls(box, matrix[..., *box].astype(np.float32), vector[..., *box].astype(np.float32))

    def apply(self, u: Array, v: Array, w: Array, dt: float) -> None:
        """Relax the winds on the cells' faces for ``dt`` (s). The next step's pressure restores continuity."""
        faces = []
        for wind, axis in ((u, 2), (v, 1), (w, 0)):
            wider = [slice(part.start, part.stop + (n == axis)) for n, part in enumerate(self.box)]
            faces.append((wind[*wider], axis))
        centred = np.stack([at_centres(wind, axis) for wind, axis in faces])
        halves = dt / 2 * (self.vector - np.einsum("ij...,j...->i...", self.matrix, centred))
        for (wind, axis), half in zip(faces, halves, strict=True):
            np.moveaxis(wind, axis, 0)[1:] += np.moveaxis(half, axis, 0)
            np.moveaxis(wind, axis, 0)[:-1] += np.moveaxis(half, axis, 0)
        w[[0, -1]] = 0


def _air(base: BaseState, theta: Array, cells: NDArray[np.bool_]) -> dict[str, Array]:
    level = np.nonzero(cells)[0]
    return {
        "temperature": theta[cells] * base.exner[level],
        "pressure": base.pressure[level],
        "dry_density": base.density[level],
    }


def model_echo(scheme: Scheme, base: BaseState, theta: Array, water: Mapping[str, Array], band: Band) -> Array:
    """The model's reflectivity (dBZ), which is at least that of clear air."""
    wet = np.asarray(sum(water[name] for name in ("qr", "qs", "qg") if name in water)) > _TRACE
    dbz = np.full_like(theta, CLEAR_DBZ)
    amounts = {name: np.maximum(field[wet], 0) for name, field in water.items() if name in _PRECIPITATION}
    dbz[wet] = np.maximum(simulated_echo(scheme, _air(base, theta, wet) | amounts, band=band)[ZH], CLEAR_DBZ)
    return dbz


def _number(content: Array, echo: Array) -> Array:
    """Per m3, of the exponential spectrum of drops with this content W (kg/m3) and echo Z (mm6/m3).

    W = π ρ N / Λ³ and Z = 720 N / Λ⁶, so N = 720 (W / π ρ)² / Z.
    """
    return np.asarray(720e18 * (content / (np.pi * _WATER_DENSITY)) ** 2 / np.maximum(echo, 1e-6))


class EchoPull(NamedTuple):
    """What the echo does to the heat and the water in ``dt`` (s)."""

    scheme: Scheme
    base: BaseState
    theta: Array
    water: Mapping[str, Array]
    options: AssimilationOptions
    dt: float

    def apply(self, dbz: Array, own: Array, rain: Array, w: Array, z: Array) -> None:
        """``dbz`` and ``rain`` are as in :class:`Observations`.

        The model's ``own`` echo (dBZ) and ``w`` (m/s) are at the centres, whose heights are ``z`` (m).
        """
        self._remove(dbz, own)
        self._start_cells(dbz, own, w, z)
        self._add(dbz, own, np.isnan(rain[0]) & (w < self.options.echo_w))
        self._set_rain(rain)

    @property
    def _share(self) -> float:
        return float(-np.expm1(-self.dt / self.options.echo_time))

    def _remove(self, dbz: Array, own: Array) -> None:
        """Thin out particles, at their own sizes, where they give too much echo; in clear air, the cloud too."""
        excess = own - np.maximum(dbz, _DETECTED_DBZ) - self.options.echo_tolerance
        cells = excess > 0
        kept = 1 - self._share * (1 - from_db(-excess[cells]))
        cloud_kept = np.where(dbz[cells] <= CLEAR_DBZ, kept, 1)
        for name, field in self.water.items():
            if name in _PRECIPITATION + _CLOUD:
                field[cells] *= cloud_kept if name in _CLOUD else kept

    def _start_cells(self, dbz: Array, own: Array, w: Array, z: Array) -> None:
        """Heat and moisten the air in strong echo aloft, in proportion to the echo that the model lacks."""
        options = self.options
        lack = np.minimum(dbz - own - options.echo_tolerance, 2 * (dbz - options.start_dbz))
        aloft = (z > _START_LAYER[0]) & (z < _START_LAYER[1])
        cells = (lack > 0) & aloft[:, None, None] & (w > options.start_w)
        time = self.dt * np.minimum(lack[cells] / _FULL_EXCESS, 1)
        self.theta[cells] += options.heating * time
        air = _air(self.base, self.theta, cells)
        deficit = saturation_mixing_ratio(air["pressure"], air["temperature"]) - self.water["qv"][cells]
        self.water["qv"][cells] -= np.maximum(deficit, 0) * np.expm1(-time / options.moistening_time)

    def _add(self, dbz: Array, own: Array, allowed: NDArray[np.bool_]) -> None:
        """Add rain or hail where that is ``allowed``, and the model has too little echo."""
        wanted = dbz - self.options.echo_tolerance
        lacking = (wanted > np.maximum(own, _DETECTED_DBZ)) & allowed
        warm = self.theta * self.base.exner[:, None, None] > T_MELT
        places: dict[Species, NDArray[np.bool_]] = {"rain": warm, "graupel": ~warm & (dbz > _HAIL_DBZ)}
        for species, place in places.items():
            mass, number = MASS_OF[species], NUMBER_OF[species]
            cells = lacking & place
            dielectric = 1.0 if species == "rain" else _ICE_OVER_WATER
            if mass in self.water:
                air = _air(self.base, self.theta, cells)
                whole = self.options.echo_share * mixing_ratio_from_reflectivity(
                    self.scheme, air, wanted[cells], species
                )
                share = self._share * (1 - from_db(own[cells] - wanted[cells]))
                self.water[mass][cells] += share * whole
                if number in self.water:
                    per_m3 = _number(whole * air["dry_density"], from_db(wanted[cells]) / dielectric)
                    self.water[number][cells] += share * per_m3 / air["dry_density"]

    def _set_rain(self, rain: Array) -> None:
        """Relax the rain's content and number to those that ZDR and KDP give."""
        cells = np.isfinite(rain[0])
        content, echo = rain[:, cells].astype(float)
        density = self.base.density[np.nonzero(cells)[0]]
        for name, per_m3 in (("qr", content), ("nr", _number(content, echo))):
            if name in self.water:
                self.water[name][cells] += self._share * (per_m3 / density - self.water[name][cells])
