"""What the set-ups make of their options: checks, a domain, and the warm or cold air that starts a storm."""

import math
from typing import Any

import numpy as np

from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._options.cloud import CloudOptions, SquallLineOptions
from gustfront.errors import InputError
from gustfront.models.cloud.domain import Domain


def check_whole_cells(ratio: str, cells: float, most: int) -> None:
    """Refuse a length that is not from 4 to ``most`` whole cells. ``ratio`` is such as "top over dz"."""
    if not math.isclose(cells, round(cells)) or not 4 <= round(cells) <= most:
        raise InputError(f"{ratio} must be a whole number from 4 to {most}, not {cells:g}")


def check_damping_and_viscosity(options: CloudOptions, *spacings: float) -> None:
    """Refuse a layer that fills the domain, and unstable mixing. ``spacings`` are the smallest (m) along each axis."""
    if options.damping_depth >= options.top and options.damping_rate:
        raise InputError(f"the damping layer, {options.damping_depth:g} m deep, fills the domain; make it thinner")
    stable = 0.25 / (options.dt * sum(spacing**-2 for spacing in spacings))
    check_number("viscosity, at this step and spacing,", options.viscosity or 0, 0, stable)


def domain_options(options: CloudOptions) -> dict[str, Any]:
    """The arguments of a ``Domain`` that these options settle."""
    same: tuple[str, ...] = ("dx", "damping_depth", "damping_rate", "vertical_order", "flux_limiter", "precision")
    same += ("mixing", "closure", "viscosity")
    return {"longest_step": options.dt, **{name: getattr(options, name) for name in same}}


def plane_domain(options: SquallLineOptions) -> Domain:
    """The core's description of a set-up in a vertical plane."""
    z_faces = np.arange(round(options.top / options.dz) + 1.0) * options.dz
    sides = (options.sides, options.sides)
    return Domain(nx=round(options.width / options.dx), z_faces=z_faces, sides=sides, **domain_options(options))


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
