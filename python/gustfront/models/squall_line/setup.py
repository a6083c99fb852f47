"""The set-up of the two-dimensional cloud model: its options, base state and initial state."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice, check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.models.cloud.domain import BaseState, Domain
from gustfront.models.cloud.options import UNITS, CloudOptions, check_whole_cells, domain_options, starting_theta
from gustfront.models.transport import BOUNDARY_CODES, Boundary

MAX_COLUMNS = 50_000
MAX_LEVELS = 1000


@with_units(**UNITS, evaporation_n0r_cap="m-4", convective_width="m")
@dataclass(frozen=True, kw_only=True)
class CloudSetup(CloudOptions):
    """The options of the :class:`CloudModel`: the keys of ``&squall_line``, in SI units.

    The defaults are those of Morrison et al. (2009).

    Parameters
    ----------
    width, top : float, optional
        The width of the domain and the height of its rigid top (m). Each is a whole number of cells.
    dx, dz : float, optional
        The width and depth of a cell (m).
    dt : float, optional
        Time step (s).
    sides : {'open', 'periodic', 'wall'}, optional
        The lateral boundaries.
    frame_u : float, optional
        Speed of the grid over the ground (m/s).
    damping_depth : float, optional
        Depth of the Rayleigh layer under the top (m).
    damping_rate : float, optional
        Its rate at the top (1/s).
    vertical_order : {5, 3}, optional
        Order of the vertical advection. The second is that of the paper's WRF.
    flux_limiter : bool, optional
        Whether the advection of θ and water is limited, so that sharp edges hardly overshoot.
    mixing : {'isotropic', 'anisotropic'}, optional
        Whether the turbulence closure has one length or, for very flat cells, a horizontal and a vertical one.
    closure : {'skamarock', 'deardorff'}, optional
        Whose constants it has: those of the paper's WRF, or Deardorff's own, which mix less.
    viscosity : float, optional
        A constant viscosity and diffusivity (m2/s), in place of the closure.
    start : {'bubble', 'cold_pool', 'none'}, optional
        What starts the storm.
    start_x : float, optional
        The centre of the bubble or the edge of the cold pool (m); by default the middle.
    bubble_theta : float, optional
        Excess of potential temperature at the bubble's centre (K). It falls to the edge as a cosine squared.
    bubble_in_temperature : bool, optional
        Whether that is an excess of temperature instead.
    bubble_height, bubble_radius_x, bubble_radius_z : float, optional
        The height of the bubble's centre, and its radii (m).
    cold_pool_theta : float, optional
        Excess of potential temperature in the cold pool at the ground (K; negative).
    cold_pool_depth : float, optional
        Height (m) at which that has fallen to zero.
    noise : float, optional
        Largest random potential temperature (K) added in the bubble or the pool; without either, everywhere.
    seed : int, optional
        Seed of that noise.
    front_theta : float, optional
        The perturbation of potential temperature (K) that marks the gust front.
    evaporation_n0r_cap : float, optional
        The largest rain intercept (1/m4) that evaporation uses in the convective region.
    convective_width : float, optional
        Reach of that region from the leading edge of rain (m).
    bright_band : {'ramp', 'blahak'}, optional
        How melting ice scatters; 'blahak' is the paper's.
    precision : {'double', 'single'}, optional
        Of the arithmetic. Single is nearly twice as fast, and suits storms with steps of a second or more.

    Examples
    --------
    >>> from gustfront.models import CloudSetup
    >>> setup = CloudSetup(width=100e3, dx=500.0)
    >>> setup.x.size, setup.z.size
    (200, 80)
    """

    width: float = 600e3
    sides: Boundary = "open"
    frame_u: float = 0.0
    start: Literal["bubble", "cold_pool", "none"] = "bubble"
    evaporation_n0r_cap: float | None = None
    convective_width: float = 50e3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("width", self.width, 1.0, 1e8)
        check_number("frame_u", self.frame_u, -100, 100)
        check_number("convective_width", self.convective_width, 0, 1e8)
        check_number("start_x", 0 if self.start_x is None else self.start_x, 0, self.width)
        if self.evaporation_n0r_cap is not None and not np.array_equal(self.evaporation_n0r_cap, 0):
            check_number("evaporation_n0r_cap", self.evaporation_n0r_cap, 1e3, 1e12)
        check_choice("sides", self.sides, BOUNDARY_CODES)
        check_choice("start", self.start, ("bubble", "cold_pool", "none"))
        check_whole_cells("width over dx", self.width / self.dx, MAX_COLUMNS)
        check_whole_cells("top over dz", self.top / self.dz, MAX_LEVELS)
        self._check_damping_and_viscosity(self.dx, self.dz)

    @property
    def x(self) -> Array:
        """The cells' centres (m) from the left side."""
        return (np.arange(round(self.width / self.dx)) + 0.5) * self.dx

    @property
    def z(self) -> Array:
        """The heights (m) of the cells' centres."""
        return (np.arange(round(self.top / self.dz)) + 0.5) * self.dz

    @property
    def half_levels(self) -> Array:
        """The heights (m) of w and of the cells, in turn."""
        return np.arange(2 * self.z.size + 1) * self.dz / 2


def plane_domain(setup: CloudSetup) -> Domain:
    """The core's description of a set-up."""
    sides = (setup.sides, setup.sides)
    return Domain(nx=setup.x.size, z_faces=setup.half_levels[::2], sides=sides, **domain_options(setup))


def base_state(sounding: xr.Dataset, setup: CloudSetup, moist: bool) -> BaseState:
    """The environment, with the wind across the line alone, relative to the grid."""
    base = BaseState.of(sounding, plane_domain(setup), moist)
    u = base.u - setup.frame_u
    if setup.sides == "wall" and np.abs(u).max() > 1e-6:
        raise InputError(f"a wind of {np.abs(u).max():.1f} m/s blows into the walls; use open or periodic sides")
    if np.abs(u).max() * setup.dt > setup.dx:
        raise InputError(
            f"a step of {setup.dt:g} s is unstable in this wind; use under {setup.dx / np.abs(u).max():.3g} s"
        )
    return replace(base, u=u, v=np.zeros_like(u))


def initial_perturbation(setup: CloudSetup, base: BaseState) -> Array:
    """The potential temperature (K) that starts the storm, by (z, x)."""
    x = setup.x - (setup.width / 2 if setup.start_x is None else setup.start_x)
    return starting_theta(setup, x, setup.z[:, None], base.exner[:, None])
