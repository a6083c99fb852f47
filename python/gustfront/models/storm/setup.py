"""The set-up of a storm in three dimensions: its options, levels and initial state."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice, check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.models.cloud.domain import BaseState, Domain
from gustfront.models.cloud.options import UNITS, CloudOptions, check_whole_cells, domain_options, starting_theta
from gustfront.models.squall_line.setup import MAX_COLUMNS, MAX_LEVELS
from gustfront.models.transport import BOUNDARY_CODES, Boundary

_RANGES = {
    "dz_growth": (1.01, 1.3),
    "courant": (0.05, 1.4),
    "surface_drag": (0, 0.1),
    "coriolis": (-0.01, 0.01),
    "bubble_spacing": (0.1, 1e8),
}


def _pair(name: str, value: Any) -> tuple[Any, Any]:
    """The values for x and y, of one for both or one for each."""
    values = list(value) if isinstance(value, tuple | list | np.ndarray) and np.iterable(value) else [value]
    if len(values) not in (1, 2):
        raise InputError(f"{name} takes one value, or one for x and one for y, not {len(values)}")
    return values[0], values[-1]


@with_units(
    **UNITS, dz_ground="m", frame_v="m s-1", coriolis="s-1", start_y="m", bubble_radius_y="m", bubble_spacing="m"
)
@dataclass(frozen=True, kw_only=True)
class StormSetup(CloudOptions):
    """The options of the :class:`StormModel`: the keys of ``&storm``, in SI units.

    Parameters
    ----------
    width : float or pair of float, optional
        The width of the domain along x and y (m). Each is a whole number of cells.
    top, dx, dz : float, optional
        The height of the rigid top, and the width and depth of a cell (m).
    dz_ground : float, optional
        The depth of the lowest cell (m), if that is to be less than ``dz``.
    dz_growth : float, optional
        The factor by which cells then deepen from level to level, until they reach ``dz``.
    dt : float, optional
        The longest time step (s).
    courant : float, optional
        The step is cut so that no cell's three Courant numbers add up to more than this.
    sides : {'open', 'periodic', 'wall'} or a pair of them, optional
        The lateral boundaries of x and y.
    frame_u, frame_v : float, optional
        The velocity of the grid over the ground (m/s). With one, the other is 0; with neither, it follows the storm.
    surface_drag : float, optional
        The drag coefficient, for the wind over the ground at the lowest level.
    coriolis : float, optional
        The Coriolis parameter (1/s). The environment's wind is taken to be geostrophic.
    start : {'bubble', 'line', 'cold_pool', 'none'}, optional
        What starts the storm. A line of bubbles runs along y, and so does the eastern edge of the cold pool.
    start_x, start_y : float, optional
        The centre of the bubble or the edge of the cold pool (m from the west and south sides); by default the middle.
    bubble_radius_y : float, optional
        The radius of the bubble along y (m); by default that along x.
    bubble_spacing : float, optional
        The distance between the bubbles of a line (m).
    bubble_theta, bubble_height, bubble_radius_x, bubble_radius_z : float, optional
        The bubble's excess of potential temperature (K), the height of its centre, and its radii (m).
    cold_pool_theta, noise, front_theta : float, optional
        As in :class:`CloudSetup` (K).
    cold_pool_depth, damping_depth : float, optional
        Likewise (m).
    damping_rate : float, optional
        Likewise (1/s).
    viscosity : float, optional
        Likewise (m2/s).
    closure : {'deardorff', 'skamarock'}, optional
        Likewise, but with another default.
    vertical_order, flux_limiter, mixing, bubble_in_temperature, seed, bright_band : optional
        Likewise.
    precision : {'single', 'double'}, optional
        Of the arithmetic.

    Examples
    --------
    >>> from gustfront.models import StormSetup
    >>> StormSetup(width=(120e3, 80e3), dz_ground=100.0).z_faces[:4].round()
    array([  0., 100., 210., 330.])
    """

    width: float | tuple[float, float] = 80e3
    dz: float = 500.0
    dz_ground: float | None = None
    dz_growth: float = 1.1
    dt: float = 12.0
    courant: float = 1.0
    closure: Literal["skamarock", "deardorff"] = "deardorff"
    sides: Boundary | tuple[Boundary, Boundary] = "open"
    frame_u: float | None = None
    frame_v: float | None = None
    surface_drag: float = 0.0
    coriolis: float = 0.0
    start_y: float | None = None
    bubble_theta: float = 2.0
    bubble_radius_x: float = 10e3
    bubble_radius_y: float | None = None
    bubble_spacing: float = 20e3
    precision: Literal["double", "single"] = "single"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, (low, high) in _RANGES.items():
            check_number(name, getattr(self, name), low, high)
        check_choice("start", self.start, ("bubble", "line", "cold_pool", "none"))
        for side in _pair("sides", self.sides):
            check_choice("sides", side, BOUNDARY_CODES)
        widths = _pair("width", self.width)
        for width in widths:
            check_number("width", width, 1.0, 1e8)
            check_whole_cells("width over dx", width / self.dx, MAX_COLUMNS)
        optional = {
            "dz_ground": (0.1, self.dz),
            "frame_u": (-100, 100),
            "frame_v": (-100, 100),
            "start_x": (0, widths[0]),
            "start_y": (0, widths[1]),
            "bubble_radius_y": (0.1, 1e8),
        }
        for name, (low, high) in optional.items():
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), low, high)
        if self.dz_ground in (None, self.dz):
            check_whole_cells("top over dz", self.top / self.dz, MAX_LEVELS)
        elif not 4 <= self.z_faces.size - 1 <= MAX_LEVELS:
            raise InputError(f"top, dz and dz_ground must give from 4 to {MAX_LEVELS} levels")
        self._check_damping_and_viscosity(self.dx, self.dx, self.dz_ground or self.dz)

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
