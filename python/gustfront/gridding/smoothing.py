"""The settings of a Barnes analysis of radar data, and their defaults from the data's spacing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gustfront._core.arguments import check_word
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError, warn
from gustfront.gridding.scans import HALF_BEAM_DEG, gate_spacing, ray_spacing
from gustfront.radar.volume import Sweep

Method = Literal["adaptive", "isotropic", "anisotropic"]

# Each method's directions, with their units.
DIRECTIONS = {
    "adaptive": {"range": "m", "azimuth": "deg", "elevation": "deg"},
    "isotropic": {"distance": "m"},
    "anisotropic": {"horizontal": "m", "vertical": "m"},
}
CUTOFF_WIDTHS = 3.0  # the default cut-off in units of sqrt(kappa), where the weight is 1e-4
_RINGING_WEIGHT = 0.05  # Askelson (2002, section 2.2.1, finding 4)
_WIDTH_LIMITS = {"m": (1.0, 1e6), "deg": (0.01, 180.0)}


class Window(NamedTuple):
    """The weight along one direction: exp(-d²/kappa) as far as the cut-off, and zero beyond."""

    kappa: float
    cutoff: float


def check_passes(passes: int, gamma: float) -> None:
    """Refuse a number of passes, or a factor on kappa for the later ones, that is out of range."""
    check_number("passes", passes, 1, 10, whole=True)
    check_number("gamma", gamma, 0.05, 1)


@with_units()
@dataclass(frozen=True, kw_only=True)
class Barnes:
    r"""How :func:`grid_volumes` averages the gates.

    Parameters
    ----------
    method : {'adaptive', 'isotropic', 'anisotropic'}, optional
        The directions of the weights: range, azimuth and elevation; one for all distances; or horizontal and vertical.
    passes : int, optional
        Each pass after the first analyses what the earlier ones left at the gates.
    gamma : float, optional
        Factor on kappa for those passes.
    average_reflectivity : {'db', 'linear'}, optional
        Average reflectivity in dBZ, or in mm6/m3.
    min_echo_fraction : float, optional
        A point has a value where gates with an echo carry at least this share of the weight.
    kappa_range_m2 : float, optional
        κ in range (m2), for 'adaptive'. A κ that is left out is the square of the coarser spacing, the data's or half
        the grid's.
    kappa_azimuth_deg2, kappa_elevation_deg2 : float, optional
        κ in angle (degree2), for 'adaptive'.
    kappa_distance_m2 : float, optional
        κ (m2) for 'isotropic'.
    kappa_horizontal_m2, kappa_vertical_m2 : float, optional
        κ (m2) for 'anisotropic'.
    cutoff_range_m, cutoff_distance_m, cutoff_horizontal_m, cutoff_vertical_m : float, optional
        How far the weights reach (m); by default 3√κ.
    cutoff_azimuth_deg, cutoff_elevation_deg : float, optional
        Likewise (degrees). In elevation the default also reaches the middle of the widest gap between tilts.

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

    method: Method = "adaptive"
    passes: int = 1
    gamma: float = 0.3
    average_reflectivity: Literal["db", "linear"] = "db"
    min_echo_fraction: float = 0.25
    kappa_range_m2: float | None = None
    kappa_azimuth_deg2: float | None = None
    kappa_elevation_deg2: float | None = None
    kappa_distance_m2: float | None = None
    kappa_horizontal_m2: float | None = None
    kappa_vertical_m2: float | None = None
    cutoff_range_m: float | None = None
    cutoff_azimuth_deg: float | None = None
    cutoff_elevation_deg: float | None = None
    cutoff_distance_m: float | None = None
    cutoff_horizontal_m: float | None = None
    cutoff_vertical_m: float | None = None

    def __post_init__(self) -> None:
        check_word("method", self.method, DIRECTIONS)
        check_word("average_reflectivity", self.average_reflectivity, ("db", "linear"))
        check_passes(self.passes, self.gamma)
        check_number("min_echo_fraction", self.min_echo_fraction, 0, 1)
        for method, directions in DIRECTIONS.items():
            for direction, unit in directions.items():
                for name, power in ((f"kappa_{direction}_{unit}2", 2), (f"cutoff_{direction}_{unit}", 1)):
                    if getattr(self, name) is None:
                        continue
                    check_number(name, getattr(self, name), *(limit**power for limit in _WIDTH_LIMITS[unit]))
                    if method != self.method:
                        raise InputError(f"{name} belongs to method '{method}', and the method is '{self.method}'")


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
