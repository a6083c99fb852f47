"""What parcels need of the model at the end of a step, and its values between the cells."""

from dataclasses import dataclass

import numpy as np

from gustfront._core.formulae import Array
from gustfront.constants import EPSILON, GRAVITY
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.domain import Domain

FIELDS_PER_INSTANT = 8
#: The row of a position, which is (z, y, x) or (z, x), along which each field lies on the cells' faces.
_ON_FACES = {"u": -1, "v": 1, "w": 0, "buoyancy": 0, "buoyant_pressure_force": 0, "pressure_force": 0}


def grid_motion(model: ResolvedAir) -> tuple[Array, Array]:
    """How far the grid has moved over the ground (m), and its velocity (m/s), along (z, y, x) or (z, x)."""
    if model.domain.ny > 1:
        return np.array([0, *model._state["offset"][::-1]]), np.array([0, *model._state["frame"][::-1]])
    velocity = np.array([0, model._frame_u])
    return model.time * velocity, velocity


def extent(domain: Domain) -> Array:
    """The grid's lower and upper bounds (m), on (z, y, x or z, x; lower or upper)."""
    west, south = domain.corner
    rows = [(south, south + domain.ny * domain.dx)] if domain.ny > 1 else []
    return np.array([domain.z_faces[[0, -1]], *rows, (west, west + domain.nx * domain.dx)])


def boundaries(domain: Domain) -> list[str]:
    """What bounds the grid along (z, y, x) or (z, x)."""
    return ["wall", *domain.sides[: len(domain.plan)][::-1]]


def interpolate(domain: Domain, field: Array, position: Array, on_faces: int | None = None) -> Array:
    """A field, linearly, at positions on the grid (m). Beyond its last points it is constant, unless periodic.

    So the wind under the lowest level is that level's, while w falls to zero at the ground.
    """
    from scipy.ndimage import map_coordinates

    staggered = None if on_faces is None else on_faces % field.ndim
    heights = domain.z_faces if staggered == 0 else domain.z
    indices = [np.interp(position[0], heights, np.arange(heights.size))]
    for axis in range(1, field.ndim):
        cells = (position[axis] - extent(domain)[axis, 0]) / domain.dx
        shift = 0.0 if axis == staggered else 0.5
        if boundaries(domain)[axis] == "periodic":
            indices.append(cells % domain.plan[axis - 1] - shift)
        else:
            indices.append(np.clip(cells - shift, 0, field.shape[axis] - 1))
    return np.asarray(map_coordinates(field, indices, output=np.float64, order=1, mode="grid-wrap"))


@dataclass(frozen=True)
class Instant:
    """The air at the end of a step, each field where the core has it. Winds are over the ground."""

    time: float  #: s
    offset: Array  #: how far the grid has moved (m), along (z, y, x) or (z, x)
    fields: dict[str, Array]  #: in SI units; ``pressure_force`` is that which acted through the step

    def at(self, domain: Domain, name: str, position: Array) -> Array:
        """A field at positions on the grid (m)."""
        return interpolate(domain, self.fields[name], position, _ON_FACES.get(name))

    @classmethod
    def of(cls, model: ResolvedAir) -> "Instant":
        """A copy of the model's air now."""
        state = model._state
        offset, velocity = grid_motion(model)
        theta = state["scalars"][0]
        fields = {"u": state["u"] + float(velocity[-1]), "w": state["w"].copy(), "theta": theta.copy()}
        if "v" in state:
            fields["v"] = state["v"] + float(velocity[1])
        fields["qv"] = model._water["qv"].copy() if model.scheme else np.zeros_like(theta)
        return cls(model.time, offset, fields | _vertical_forces(model))


def _vertical_forces(model: ResolvedAir) -> dict[str, Array]:
    """The terms of the equation for w (m/s2) on its levels: see :class:`CloudModel`."""
    theta, water = model._state["scalars"][0], model._water

    def column(profile: Array) -> Array:
        return profile.astype(theta.dtype).reshape(-1, *[1] * (theta.ndim - 1))

    def on_faces(field: Array) -> Array:
        return np.concatenate([field[:1], (field[1:] + field[:-1]) / 2, field[-1:]])

    theta_ratio = theta / column(model.base.theta)
    lightness = theta_ratio - 1
    if model.scheme:
        lightness += (1 / EPSILON - 1) * (water["qv"] - column(model.base.qv))
        lightness -= sum(water[name] for name in model.scheme.masses if name != "qv")
    buoyancy = on_faces(GRAVITY * lightness)
    per_depth = on_faces(theta_ratio)[1:-1] / column(np.diff(model.domain.z))

    def force(phi: Array) -> Array:
        """At the ground and the top, where w stays zero, the pressure balances the buoyancy."""
        return np.concatenate([-buoyancy[:1], -per_depth * np.diff(phi, axis=0), -buoyancy[-1:]])

    return {
        "buoyancy": buoyancy,
        "buoyant_pressure_force": force(model._phi_buoyant()),
        "pressure_force": force(model._phi),
    }
