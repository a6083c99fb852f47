"""The box whose air is traced, and the parcels that fill it."""

from dataclasses import dataclass

import numpy as np

from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_memory
from gustfront._options.classes import check_options, option_class
from gustfront._options.cloud import ParcelOptions
from gustfront.errors import InputError
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.parcels.instant import boundaries, extent, grid_motion

_BYTES_PER_POINT = 120  # of a path: its variables, and a copy while they are written
_FASTEST_TURN = 50.0  # m/s by which a grid that follows a storm might change its velocity


@option_class
@dataclass(frozen=True, kw_only=True)
class ParcelBox(ParcelOptions):
    """The air to trace: the keys of ``&parcels`` without their units. A pair of sides has the lower first.

    Examples
    --------
    >>> from gustfront.models import ParcelBox
    >>> ParcelBox(x=(-2000, 2000), y=(0, 3000), time=3600).z
    (0.0, 500.0)
    """

    def __post_init__(self) -> None:
        check_options(self)
        for name in ("x", "y", "z"):
            if name == "z" or getattr(self, name) is not None:
                sides = as_array(name, getattr(self, name))
                if sides.shape != (2,) or not np.isfinite(sides).all() or sides[0] > sides[1]:
                    raise InputError(f"the box's {name} must be two numbers (m), the lower first")
                object.__setattr__(self, name, tuple(sides.tolist()))


def _sides(box: ParcelBox, model: ResolvedAir, offset: Array) -> Array:
    """The box's bounds over the ground (m), as :func:`extent` orders them, when the grid has moved by ``offset``."""
    sides = extent(model.domain) + offset[:, None]
    for axis, given in enumerate((box.z, box.y, box.x) if model.domain.ny > 1 else (box.z, box.x)):
        if given is not None:
            sides[axis] = np.add(given, offset[axis] if box.on_grid else 0)
    return sides


def check_box(box: ParcelBox, model: ResolvedAir) -> None:
    """Refuse a box that is not within the grid at its time, as far as that can be told now."""
    domain, ahead = model.domain, box.time - model.time
    if ahead <= 0:
        raise InputError(f"the box is at {box.time:g} s and the model at {model.time:g} s; take a model from before it")
    if box.y is not None and domain.ny == 1:
        raise InputError("this model has two dimensions, so the box takes no y")
    check_memory(_BYTES_PER_POINT * box.count * (min(box.back, ahead) / box.every + 2), "these paths; take fewer")
    offset, velocity = grid_motion(model)
    offset = offset + ahead * velocity
    grid = extent(domain) + offset[:, None]
    sides = _sides(box, model, offset)
    for axis, name in enumerate("zyx" if domain.ny > 1 else "zx"):
        over_ground = axis > 0 and not box.on_grid
        if over_ground and boundaries(domain)[axis] == "periodic":
            continue
        slack = _FASTEST_TURN * ahead if over_ground and getattr(model, "steered", False) else 1e-6
        if sides[axis, 0] < grid[axis, 0] - slack or sides[axis, 1] > grid[axis, 1] + slack:
            asked, held = (np.array([sides[axis], grid[axis]]) - (0 if over_ground else offset[axis])) / 1000
            where = f" over the ground at {box.time:g} s" if over_ground and offset[axis] else ""
            raise InputError(
                f"the box, from {name} = {asked[0]:g} to {asked[1]:g} km, is not within the grid, "
                f"which reaches from {held[0]:g} to {held[1]:g} km{where}"
            )


def fill(box: ParcelBox, model: ResolvedAir, offset: Array) -> Array:
    """Positions over the ground (m) on (z, y, x or z, x; parcel): a Halton sequence, even in the air's mass."""
    from scipy.stats.qmc import Halton

    domain = model.domain
    sides = _sides(box, model, offset)
    points = Halton(len(sides), scramble=False).random(box.count + 1)[1:]  # the first is a corner
    shares = np.random.default_rng(0).permutation(points).T  # in order, every fourth would lie in one thin layer
    mass_below = np.append(0, np.cumsum(model.base.density * domain.dz))
    sides[0] = np.interp(sides[0], domain.z_faces, mass_below)
    if domain.axisymmetric:
        sides[1] **= 2
    position = sides[:, :1] + shares * np.diff(sides)
    position[0] = np.interp(position[0], mass_below, domain.z_faces)
    if domain.axisymmetric:
        position[1] **= 0.5
    return np.asarray(position)
