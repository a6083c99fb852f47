"""The cloud model in three dimensions, on a grid that moves over the ground, with a step that follows the wind."""

from typing import Literal

import numpy as np
import xarray as xr

from gustfront._core.extension import STATUS_NOT_FINITE
from gustfront._core.formulae import Array
from gustfront.errors import RunError
from gustfront.microphysics.bulk import Scheme, reflectivity
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.domain import BaseState, Domain


def at_centres(faces: Array, axis: int) -> Array:
    """A wind on the cells' faces along an axis, averaged to their centres."""
    along = np.moveaxis(faces, axis, 0)
    return np.moveaxis((along[1:] + along[:-1]) / 2, 0, axis)


class MovingAir(ResolvedAir):
    """The base of the three-dimensional set-ups. ``base`` has the wind over the ground, and ``frame`` is in m/s."""

    def __init__(self, domain: Domain, base: BaseState, scheme: Scheme | None, frame: tuple[float, float]) -> None:
        super().__init__(domain, base, scheme)
        self._state["offset"] = np.zeros(2)  # how far the grid has moved over the ground, along x and y (m)
        self._state["steps"] = np.zeros(1)
        self._set_frame(frame)

    def _set_frame(self, velocity: tuple[float, float]) -> None:
        """Give the grid another velocity over the ground (m/s). The wind over the ground stays as it is."""
        change = np.subtract(velocity, self._state["frame"])
        self._state["u"] -= change[0]
        self._state["v"] -= change[1]
        self._state["frame"][:] = velocity

    def _step(self, stop: float, source: Array | None = None, source_level: int = 0) -> float:
        """Take one of the equal steps that the wind allows up to ``stop`` (s), and return its length (s).

        ``source`` is a flux of the scheme's variables (kg/m2/s or 1/m2/s) on (variable, y, x). It enters the cells
        of ``source_level``, which counts from 1.
        """
        core = self._core
        flux = np.zeros(0) if source is None else source.reshape(-1)
        dt, place, status = core.api.api_cloud.step(core.handle, stop - self.time, source_level, flux)
        if status:
            cause = "the state is no longer finite" if status == STATUS_NOT_FINITE else "the wind outran the step"
            domain = self.domain
            x, y, z = (
                axis[index - 1] / 1000 for axis, index in zip((domain.x, domain.y, domain.z), place, strict=True)
            )
            raise RunError(
                f"the model stopped at x = {x:g} km, y = {y:g} km, z = {z:g} km on its grid, t = {self.time:g} s: "
                f"{cause}; try a smaller courant"
            )
        self._clock = stop if dt >= stop - self.time else self.time + dt
        self._state["offset"] += dt * self._state["frame"]
        self._state["steps"] += 1
        self._keep(dt)
        self._stepped()
        return float(dt)

    def _keep(self, dt: float) -> None:
        """Enter the step of ``dt`` (s) that has just ended in the set-up's swaths and extremes."""

    def _borrowed_snapshot(self) -> xr.Dataset:
        """A snapshot that may share its fields with the state, and so lasts only until the next step."""
        return self.snapshot()

    def _ground_wind(self, levels: int | slice = 0) -> tuple[Array, Array]:
        """u and v over the ground (m/s), at the centres of these levels' cells."""
        frame_u, frame_v = self._state["frame"].tolist()
        return at_centres(self._state["u"][levels], -1) + frame_u, at_centres(self._state["v"][levels], -2) + frame_v

    def _fields(self, bright_band: Literal["ramp", "blahak"] = "ramp") -> dict[str, Array]:
        """The output's fields on (z, y, x), in single precision. Pressures average zero over the top level."""
        base, (theta, energy) = self.base, self._state["scalars"][:2]

        def column(profile: Array) -> Array:
            return profile.astype(theta.dtype)[:, None, None]

        u, v = self._ground_wind(slice(None))
        phi_buoyant = self._phi_buoyant()
        phi_whole = self._phi if self.time else phi_buoyant  # the environment's wind sets up no pressure
        whole, buoyant = (column(base.density) * (phi - phi[-1].mean()) for phi in (phi_whole, phi_buoyant))
        fields = {
            "u": u,
            "v": v,
            "w": at_centres(self._state["w"], 0),
            "theta": theta,
            "theta_perturbation": theta - column(base.theta),
            "temperature": theta * column(base.exner),
            "pressure_perturbation": whole,
            "pressure_perturbation_buoyant": buoyant,
            "pressure_perturbation_dynamic": whole - buoyant,
            **({"turbulent_energy": energy} if self.domain.viscosity is None else {}),
            **self._water,
        }
        if self.scheme:
            fields["reflectivity"] = np.empty(theta.shape, np.float32)
            for k, echo in enumerate(fields["reflectivity"]):  # by level, as the operator works in double precision
                air = {name: fields[name][k] for name in ("temperature", *self.scheme.variables)}
                air |= {"pressure": base.pressure[k], "dry_density": base.density[k]}
                echo[...] = reflectivity(self.scheme, air, bright_band=bright_band)
        return {name: field.astype(np.float32, copy=False) for name, field in fields.items()}

    def _fallen(self) -> float:
        """All the precipitation (kg) that has reached the ground."""
        return float(self.domain.dx**2 * self._state["surface"][1].sum())

    def _water_gained(self) -> float:
        """Water (kg) in the air and on the ground, less the base state's and what came in through the sides."""
        if not self.scheme:
            return 0.0
        domain, water = self.domain, self._water
        by_level = sum(water[name].sum(axis=(1, 2), dtype=np.float64) for name in self.scheme.masses)
        held = (self.base.density * domain.dz) @ (by_level - domain.nx * domain.ny * self.base.qv)
        return float(domain.dx**2 * (held + self._state["surface"][1].sum()) - self._state["entered"][0])
