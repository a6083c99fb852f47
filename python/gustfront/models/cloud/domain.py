"""The cloud model's cells, boundaries and numerics, and the environment on its levels."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront.errors import warn
from gustfront.models.transport import Boundary
from gustfront.sounding import on_levels
from gustfront.thermodynamics import exner

MAX_COLUMNS = 50_000
MAX_LEVELS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Domain:
    """What the core needs of any set-up, which checks it. Cells are square in plan."""

    nx: int
    ny: int = 1  #: 1 in a vertical plane or about an axis, where there is no v
    dx: float  #: m
    z_faces: Array  #: heights of the ground, the cells' boundaries and the top (m)
    corner: tuple[float, float] = (0.0, 0.0)  #: x and y of the south-west corner (m)
    sides: tuple[Boundary, Boundary] = ("open", "open")  #: of x and of y
    axisymmetric: bool = False  #: x is the radius
    damping_depth: float = 0.0  #: of the Rayleigh layer under the top (m)
    damping_rate: float = 0.0  #: at the top (1/s)
    vertical_order: Literal[3, 5] = 5
    flux_limiter: bool = False
    mixing: Literal["isotropic", "anisotropic"] = "isotropic"
    closure: Literal["skamarock", "deardorff"] = "skamarock"  #: whose constants the turbulence closure has
    viscosity: float | None = None  #: in place of the turbulence closure (m2/s)
    surface_drag: float = 0.0  #: coefficient, for the wind over the ground at the lowest level
    coriolis: float = 0.0  #: f (1/s), which acts on the departure from the environment's wind
    steady_wind: bool = False  #: the environment's shear is not mixed, and makes no turbulence
    courant: float = 1.0  #: of an adaptive step: the most that a cell's Courant numbers add up to
    longest_step: float = 10.0  #: of an adaptive step (s)
    precision: Literal["double", "single"] = "double"

    @cached_property
    def x(self) -> Array:
        """The cells' centres (m), on the grid."""
        return self.corner[0] + (np.arange(self.nx) + 0.5) * self.dx

    @cached_property
    def y(self) -> Array:
        """The cells' centres (m), on the grid."""
        return self.corner[1] + (np.arange(self.ny) + 0.5) * self.dx

    @cached_property
    def z(self) -> Array:
        """The heights (m) of the cells' centres."""
        return (self.z_faces[1:] + self.z_faces[:-1]) / 2

    @cached_property
    def dz(self) -> Array:
        """The depth (m) of each level."""
        return np.diff(self.z_faces)

    @property
    def half_levels(self) -> Array:
        """The heights (m) of w and of the cells, in turn."""
        return np.sort(np.concatenate([self.z_faces, self.z]))

    @property
    def plan(self) -> tuple[int, ...]:
        """The shape of a level: (y, x), or (x,) in two dimensions."""
        return (self.ny, self.nx) if self.ny > 1 else (self.nx,)

    @property
    def cells(self) -> int:
        """The size of the grid."""
        return self.nx * self.ny * self.z.size

    @property
    def dtype(self) -> type[np.floating]:
        """Of the fields."""
        return np.float32 if self.precision == "single" else np.float64


@dataclass(frozen=True)
class BaseState:
    """The environment at the cells' levels, and its dry density at those of w.

    The wind is over the ground in three dimensions, and relative to the grid in two.
    """

    pressure: Array
    exner: Array
    density: Array
    theta: Array
    qv: Array
    u: Array
    density_w: Array
    v: Array

    @classmethod
    def of(cls, sounding: xr.Dataset, domain: Domain, moist: bool) -> "BaseState":
        """A sounding on a domain's levels, with its wind over the ground."""
        air = {str(name): field.values for name, field in on_levels(sounding, domain.half_levels).items()}
        if np.isnan(air["u"]).any():
            warn("the sounding has no wind, so the air starts at rest")
        density = air["density"] / (1 + air["qv"])
        cell = {name: values[1::2] for name, values in air.items()}
        calm = np.isnan(air["u"]).any()
        return cls(
            pressure=cell["pressure"],
            exner=exner(cell["pressure"]),
            density=density[1::2],
            theta=cell["theta"],
            qv=cell["qv"] * moist,
            u=np.zeros_like(cell["u"]) if calm else cell["u"],
            density_w=density[::2],
            v=np.zeros_like(cell["v"]) if calm else np.nan_to_num(cell["v"]),
        )

    def rounded(self, dtype: type[np.floating]) -> "BaseState":
        """As a core of this precision sees it, so that undisturbed air shows no perturbation."""
        return BaseState(*(getattr(self, one.name).astype(dtype).astype(np.float64) for one in fields(self)))
