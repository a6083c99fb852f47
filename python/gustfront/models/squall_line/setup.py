"""The set-up of the two-dimensional cloud model: its options, base state and initial state."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._options.classes import check_options, option_class
from gustfront._options.cloud import SquallLineOptions
from gustfront.errors import InputError
from gustfront.models.cloud.domain import MAX_COLUMNS, MAX_LEVELS, BaseState
from gustfront.models.cloud.options import check_damping_and_viscosity, check_whole_cells, plane_domain, starting_theta


@option_class
@dataclass(frozen=True, kw_only=True)
class CloudSetup(SquallLineOptions):
    """The options of the :class:`CloudModel`: the keys of ``&squall_line``, in SI units.

    The defaults are those of Morrison et al. (2009).

    Examples
    --------
    >>> from gustfront.models import CloudSetup
    >>> setup = CloudSetup(width=100e3, dx=500.0)
    >>> setup.x.size, setup.z.size
    (200, 80)
    """

    def __post_init__(self) -> None:
        if self.evaporation_n0r_cap is not None and np.array_equal(self.evaporation_n0r_cap, 0):  # 0 also means no cap
            object.__setattr__(self, "evaporation_n0r_cap", None)
        check_options(self)
        check_number("start_x", self.start_x or 0, 0, self.width)
        check_whole_cells("width over dx", self.width / self.dx, MAX_COLUMNS)
        check_whole_cells("top over dz", self.top / self.dz, MAX_LEVELS)
        check_damping_and_viscosity(self, self.dx, self.dz)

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
