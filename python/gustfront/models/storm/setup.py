"""The set-up of a storm in three dimensions: its options, levels and initial state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._options.classes import check_option, check_options, option_class
from gustfront._options.cloud import StormOptions
from gustfront.errors import InputError
from gustfront.models.cloud.domain import MAX_COLUMNS, MAX_LEVELS, BaseState, Domain
from gustfront.models.cloud.options import (
    check_damping_and_viscosity,
    check_whole_cells,
    domain_options,
    starting_theta,
)


def _pair(name: str, value: Any) -> tuple[Any, Any]:
    """The values for x and y, of one for both or one for each."""
    values = list(value) if isinstance(value, tuple | list | np.ndarray) and np.iterable(value) else [value]
    if len(values) not in (1, 2):
        raise InputError(f"{name} takes one value, or one for x and one for y, not {len(values)}")
    return values[0], values[-1]


@option_class
@dataclass(frozen=True, kw_only=True)
class StormSetup(StormOptions):
    """The options of the :class:`StormModel`: the keys of ``&storm``, in SI units.

    Examples
    --------
    >>> from gustfront.models import StormSetup
    >>> StormSetup(width=(120e3, 80e3), dz_ground=100.0).z_faces[:4].round()
    array([  0., 100., 210., 330.])
    """

    def __post_init__(self) -> None:
        check_options(self)
        for side in _pair("sides", self.sides):
            check_option(StormOptions, "sides", side)
        for width, start in zip(_pair("width", self.width), ("start_x", "start_y"), strict=True):
            check_option(StormOptions, "width", width)
            check_whole_cells("width over dx", width / self.dx, MAX_COLUMNS)
            check_number(start, getattr(self, start) or 0, 0, width)
        check_number("dz_ground", self.dz_ground or self.dz, 0.1, self.dz)
        if self.dz_ground in (None, self.dz):
            check_whole_cells("top over dz", self.top / self.dz, MAX_LEVELS)
        elif not 4 <= self.z_faces.size - 1 <= MAX_LEVELS:
            raise InputError(f"top, dz and dz_ground must give from 4 to {MAX_LEVELS} levels")
        check_damping_and_viscosity(self, self.dx, self.dx, self.dz_ground or self.dz)

    @property
    def z_faces(self) -> Array:
        """The heights (m) of the ground, the cells' boundaries and the top."""
        if self.dz_ground is None or self.dz_ground == self.dz:
            return np.linspace(0.0, self.top, round(self.top / self.dz) + 1)
        depths = np.minimum(self.dz_ground * self.dz_growth ** np.arange(MAX_LEVELS + 1), self.dz)
        faces = np.cumsum(depths)
        faces = faces[: np.searchsorted(faces, self.top) + 1]
        # The cells above the lowest shrink a little, to fit under the top.
        return np.append(0.0, np.interp(faces, faces[[0, -1]], [self.dz_ground, self.top]))


def storm_domain(setup: StormSetup) -> Domain:
    """The core's description of a set-up. x and y are 0 at its centre."""
    width_x, width_y = _pair("width", setup.width)
    return Domain(
        nx=round(width_x / setup.dx),
        ny=round(width_y / setup.dx),
        z_faces=setup.z_faces,
        corner=(-width_x / 2, -width_y / 2),
        sides=_pair("sides", setup.sides),
        surface_drag=setup.surface_drag,
        coriolis=setup.coriolis,
        courant=setup.courant,
        **domain_options(setup),
    )


def starting_place(setup: StormSetup, domain: Domain) -> Array:
    """x and y (m) on the grid, of the bubble's centre or the cold pool's edge."""
    given = zip((setup.start_x, setup.start_y), domain.corner, strict=True)
    return np.array([0.0 if start is None else corner + start for start, corner in given])


def initial_perturbation(setup: StormSetup, domain: Domain, base: BaseState) -> Array:
    """The potential temperature (K) that starts the storm, on (z, y, x)."""
    start_x, start_y = starting_place(setup, domain)
    x, y = np.meshgrid(domain.x - start_x, domain.y - start_y)
    if setup.start == "line":
        y -= setup.bubble_spacing * np.rint(y / setup.bubble_spacing)
    if setup.start in ("bubble", "line"):
        x = np.hypot(x, y * setup.bubble_radius_x / (setup.bubble_radius_y or setup.bubble_radius_x))
    return starting_theta(setup, x, domain.z[:, None, None], base.exner[:, None, None])
