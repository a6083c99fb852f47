"""The options that the squall line and the storm share, and the warm or cold air that starts either."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gustfront._core.arguments import check_flags
from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice, check_number
from gustfront._units.unit_names import DELTA_K
from gustfront.errors import InputError

UNITS = {
    **dict.fromkeys(("width", "damping_depth", "start_x", "cold_pool_depth"), "m"),
    **dict.fromkeys(("bubble_height", "bubble_radius_x", "bubble_radius_z"), "m"),
    **dict.fromkeys(("bubble_theta", "cold_pool_theta", "noise", "front_theta"), DELTA_K),
    "frame_u": "m s-1",
    "damping_rate": "s-1",
    "viscosity": "m2 s-1",
}
_RANGES = {
    "top": (1.0, 40e3),
    "dx": (0.1, 1e5),
    "dz": (0.1, 5e3),
    "dt": (1e-3, 600),
    "damping_depth": (0, 40e3),
    "damping_rate": (0, 1),
    "bubble_theta": (-50, 50),
    "bubble_height": (0, 40e3),
    "bubble_radius_x": (0.1, 1e8),
    "bubble_radius_z": (0.1, 1e5),
    "cold_pool_theta": (-50, 0),
    "cold_pool_depth": (0.1, 40e3),
    "noise": (0, 5),
    "front_theta": (-50, 0),
}


def check_whole_cells(ratio: str, cells: float, most: int) -> None:
    """Refuse a length that is not from 4 to ``most`` whole cells. ``ratio`` is such as "top over dz"."""
    if not math.isclose(cells, round(cells)) or not 4 <= round(cells) <= most:
        raise InputError(f"{ratio} must be a whole number from 4 to {most}, not {cells:g}")


@dataclass(frozen=True, kw_only=True)
class CloudOptions:
    """:class:`gustfront.models.CloudSetup` describes these, and the defaults are its own."""

    top: float = 20e3
    dx: float = 1000.0
    dz: float = 250.0
    dt: float = 5.0
    damping_depth: float = 5000.0
    damping_rate: float = 0.003
    vertical_order: Literal[3, 5] = 5
    flux_limiter: bool = False
    mixing: Literal["isotropic", "anisotropic"] = "isotropic"
    closure: Literal["skamarock", "deardorff"] = "skamarock"
    viscosity: float | None = None
    start: Literal["bubble", "line", "cold_pool", "none"] = "bubble"
    start_x: float | None = None
    bubble_theta: float = 3.0
    bubble_in_temperature: bool = False
    bubble_height: float = 1500.0
    bubble_radius_x: float = 4000.0
    bubble_radius_z: float = 1500.0
    cold_pool_theta: float = -5.0
    cold_pool_depth: float = 3000.0
    noise: float = 0.0
    seed: int = 0
    front_theta: float = -2.0
    bright_band: Literal["ramp", "blahak"] = "ramp"
    precision: Literal["double", "single"] = "double"

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            check_number(name, getattr(self, name), low, high)
        check_number("seed", self.seed, 0, 2**32, whole=True)
        check_flags(bubble_in_temperature=self.bubble_in_temperature, flux_limiter=self.flux_limiter)
        check_choice("vertical_order", self.vertical_order, (3, 5))
        check_choice("mixing", self.mixing, ("isotropic", "anisotropic"))
        check_choice("closure", self.closure, ("skamarock", "deardorff"))
        check_choice("bright_band", self.bright_band, ("ramp", "blahak"))
        check_choice("precision", self.precision, ("double", "single"))

    def _check_damping_and_viscosity(self, *spacings: float) -> None:
        """``spacings`` are the smallest (m) along each axis."""
        if self.damping_depth >= self.top and self.damping_rate:
            raise InputError(f"the damping layer, {self.damping_depth:g} m deep, fills the domain; make it thinner")
        stable = 0.25 / (self.dt * sum(spacing**-2 for spacing in spacings))
        check_number("viscosity, at this step and spacing,", 0 if self.viscosity is None else self.viscosity, 0, stable)


def domain_options(options: CloudOptions) -> dict[str, Any]:
    """The arguments of a ``Domain`` that these options settle."""
    same: tuple[str, ...] = ("dx", "damping_depth", "damping_rate", "vertical_order", "flux_limiter", "precision")
    same += ("mixing", "closure", "viscosity")
    return {"longest_step": options.dt, **{name: getattr(options, name) for name in same}}


def starting_theta(options: CloudOptions, x: Array, z: Array, exner: Array) -> Array:
    """The potential temperature (K) that starts the storm. Noise goes only where this is not zero.

    ``x`` (m) is the distance from the bubble's axis, or east of the cold pool's edge. It broadcasts with the heights
    ``z`` (m) and the Exner function there.
    """
    if options.start in ("bubble", "line"):
        distance = np.hypot(x / options.bubble_radius_x, (z - options.bubble_height) / options.bubble_radius_z)
        theta = np.where(distance < 1, options.bubble_theta * np.cos(np.pi / 2 * distance) ** 2, 0.0)
        if options.bubble_in_temperature:
            theta /= exner
    else:
        in_pool = (options.start == "cold_pool") & (x < 0)
        theta = options.cold_pool_theta * np.maximum(1 - z / options.cold_pool_depth, 0) * in_pool
    noise = np.random.default_rng(options.seed).uniform(-options.noise, options.noise, theta.shape)
    return np.asarray(theta + noise * ((theta != 0) | (options.start == "none")))
