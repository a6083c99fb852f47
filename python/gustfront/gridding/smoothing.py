"""The settings of a Barnes analysis of radar data, and their defaults from the data's spacing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gustfront._core.formulae import Array
from gustfront._options.barnes import DIRECTIONS, BarnesOptions, method_of
from gustfront._options.classes import check_option, check_options, option_class
from gustfront.errors import InputError, warn
from gustfront.gridding.scans import HALF_BEAM_DEG, gate_spacing, ray_spacing
from gustfront.radar.volume import Sweep

CUTOFF_WIDTHS = 3.0  # the default cut-off in units of sqrt(kappa), where the weight is 1e-4
_RINGING_WEIGHT = 0.05  # Askelson (2002, section 2.2.1, finding 4)


class Window(NamedTuple):
    """The weight along one direction: exp(-d²/kappa) as far as the cut-off, and zero beyond."""

    kappa: float
    cutoff: float


def check_passes(passes: int, gamma: float) -> None:
    """Refuse a number of passes, or a factor on kappa for the later ones, that is out of range."""
    check_option(BarnesOptions, "passes", passes)
    check_option(BarnesOptions, "gamma", gamma)


@option_class
@dataclass(frozen=True, kw_only=True)
class Barnes(BarnesOptions):
    r"""How :func:`grid_volumes` averages the gates.

    A κ that is left out is the square of the coarser spacing, the data's or half the grid's. A cut-off is by default
    3√κ, and in elevation it also reaches the middle of the widest gap between tilts.

    Notes
    -----
    The adaptive weight is that of Askelson (2002) eq. 2.32, in a gate's offsets from the grid point in range, azimuth
    and elevation. It widens with range, as the beams do:

    .. math:: w = \exp(-r^2 / \kappa_r - \phi^2 / \kappa_\phi - \theta^2 / \kappa_\theta)

    The other methods have offsets in x, y and z instead. The weights are computed in ``gridding/adaptive.py`` and
    ``gridding/cartesian.py``.

    Examples
    --------
    >>> from gustfront.gridding import Barnes, ideal_response
    >>> barnes = Barnes(method="isotropic", kappa_distance_m2=1000.0**2)
    >>> print(f"{ideal_response(1 / 5000, barnes.kappa_distance_m2):.0%} of a 5 km wave is left")
    67% of a 5 km wave is left
    """

    def __post_init__(self) -> None:
        check_options(self)
        for name, value in vars(self).items():
            if name.startswith(("kappa_", "cutoff_")) and value is not None and method_of(name) != self.method:
                raise InputError(f"{name} belongs to method '{method_of(name)}', and the method is '{self.method}'")


def _step(axis: Array) -> float:
    return float(np.median(np.diff(axis))) if len(axis) > 1 else 0.0


def choose_windows(
    barnes: Barnes, fields: Sequence[Sequence[Sweep]], axes: tuple[Array, Array, Array], distance_m: float
) -> dict[str, Window]:
    """The window along each direction of the method, for sweeps at a typical distance from a grid.

    The default kappa is the square of the coarsest spacing, which leaves 8 % of a wave of two spacings.
    """
    sweeps = [sweep for field in fields for sweep in field]
    gaps = [np.diff([sweep.fixed_angle_deg for sweep in field]) for field in fields if len(field) > 1]
    azimuth = max(map(ray_spacing, sweeps))
    elevation = max([2 * HALF_BEAM_DEG, *(float(np.median(gap)) for gap in gaps)])
    along = max(*map(gate_spacing, sweeps), _step(axes[0]) / 2, _step(axes[1]) / 2, 1.0)
    horizontal = max(along, distance_m * np.radians(azimuth))
    vertical = max(_step(axes[2]) / 2, distance_m * np.radians(elevation), 1.0)
    spacing = {"range": along, "azimuth": azimuth, "elevation": elevation}
    spacing |= {"horizontal": horizontal, "vertical": vertical, "distance": max(horizontal, vertical)}
    windows = {}
    for direction, unit in DIRECTIONS[barnes.method].items():
        kappa = float(getattr(barnes, f"kappa_{direction}_{unit}2") or spacing[direction] ** 2)
        cutoff = CUTOFF_WIDTHS * kappa**0.5
        if direction == "elevation":  # reach the middle of the widest gap between tilts
            cutoff = max([cutoff, *(0.55 * float(gap.max()) for gap in gaps)])
        cutoff = float(getattr(barnes, f"cutoff_{direction}_{unit}") or cutoff)
        if (last := np.exp(-(cutoff**2) / kappa)) > _RINGING_WEIGHT:
            warn(
                f"the {direction} cut-off ends the weights at {last:.2f}, so the response will ring; "
                "make it at least 1.8 times the square root of kappa"
            )
        windows[direction] = Window(kappa, cutoff)
    return windows
