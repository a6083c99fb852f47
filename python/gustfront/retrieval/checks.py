"""The gradients that a retrieval is fitted to, and how well it fits them: Roux et al. (1984) eqs. 2 and 4, and E_R."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_dataset
from gustfront._core.formulae import Array, as_array
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import CP_DRY, GRAVITY
from gustfront.errors import InputError, warn
from gustfront.retrieval.base_state import pressure_per_exner, profile
from gustfront.retrieval.differences import derivative, level_mean, spacings
from gustfront.winds.grid import SPACE

# By B6 and B7, the retrieved gradients hold as much noise as signal at about this E_R.
MOSTLY_NOISE = 0.5

RETRIEVED = {
    "pressure_perturbation": Meaning("Pa", "pressure perturbation"),
    "theta_cloud_perturbation": Meaning("K", "virtual cloud potential temperature perturbation"),
    "momentum_check_pressure": Meaning("1", "share of the pressure gradient data left unfitted (E_R)"),
    "momentum_check_theta": Meaning("1", "share of the temperature gradient data left unfitted (E_R)"),
}
FIELDS = {"pressure": "pressure_perturbation", "theta": "theta_cloud_perturbation"}


class Edges(NamedTuple):
    """A horizontal vector midway between points: ``x`` on (z, y, x - 1) and ``y`` on (z, y - 1, x)."""

    x: Array
    y: Array

    def mean_square(self) -> Array:
        """The mean squared length on each level."""
        return level_mean(self.x**2, self.y**2) * (2 if self.y.size else 1)


def edge_gradient(field: Array, grid: xr.Dataset) -> Edges:
    """The horizontal gradient of a field on (z, y, x)."""
    _, dy, dx = spacings(grid)
    return Edges(np.diff(field, axis=2) / dx, np.diff(field, axis=1) / dy)


def edge_mean(along_x: Array, along_y: Array) -> Edges:
    """A vector at the points, averaged to the edges."""
    return Edges(0.5 * (along_x[..., 1:] + along_x[..., :-1]), 0.5 * (along_y[:, 1:] + along_y[:, :-1]))


def checked_forcing(forcing: xr.Dataset) -> xr.Dataset:
    """The forcing on (z, y, x), or an error if it is something else."""
    if not (
        isinstance(forcing, xr.Dataset)
        and all(f"force_{axis}" in forcing and set(forcing[f"force_{axis}"].dims) == set(SPACE) for axis in SPACE)
    ):
        raise InputError("forcing must hold force_x, force_y and force_z on z, y and x; make it with momentum_forcing")
    check_dataset("the forcing", forcing)
    return forcing.transpose(*SPACE, ...)


def gradient_data(forcing: xr.Dataset, base: xr.Dataset) -> dict[str, Edges]:
    """What the winds say of the gradients of "pressure" (A of eq. 2, in Pa/m) and of "theta" (B of eq. 4, in K/m).

    B takes ∇π′ from A, where the paper takes it from the fitted pressure. That would filter one of its two terms
    twice, and leave it without curl however wrong the winds were, which is what E_R looks for.
    """
    forcing = checked_forcing(forcing)
    theta_v, dz = profile(base, "theta_v_base", forcing), spacings(forcing)[0]
    exner = edge_mean(*(forcing[name].values / (CP_DRY * theta_v) for name in ("force_x", "force_y")))
    vertical = edge_gradient(forcing["force_z"].values, forcing)
    theta = (
        theta_v / GRAVITY * (CP_DRY * theta_v * derivative(a, dz, 0) - f) for a, f in zip(exner, vertical, strict=True)
    )
    return {"pressure": Edges(*(pressure_per_exner(base, forcing) * a for a in exner)), "theta": Edges(*theta)}


def misfit(field: Array, data: Edges, grid: xr.Dataset) -> Array:
    """E_R on each level: the squared misfit of the gradient, over the squared data. NaN where there are no data."""
    errors = [fitted - given for fitted, given in zip(edge_gradient(field, grid), data, strict=True)]
    size = level_mean(*(given**2 + 0.0 * error for given, error in zip(data, errors, strict=True)))
    return np.asarray(level_mean(*(error**2 for error in errors)) / np.where(size > 0, size, np.nan))


@with_units()
def momentum_checks(
    forcing: xr.Dataset, base: xr.Dataset, pressure_perturbation: ArrayLike, theta_cloud_perturbation: ArrayLike
) -> xr.Dataset:
    r"""How much of the winds' forces a pressure and a temperature leave unexplained, by level.

    Parameters
    ----------
    forcing : xarray.Dataset
        From :func:`momentum_forcing`.
    base : xarray.Dataset
        From :func:`base_state`.
    pressure_perturbation : array_like
        Any pressure (Pa) on the forcing's (z, y, x).
    theta_cloud_perturbation : array_like
        Any virtual cloud potential temperature perturbation (K) on them.

    Returns
    -------
    xarray.Dataset
        ``momentum_check_pressure`` and ``momentum_check_theta`` (dimensionless) on ``z``: 0 for a perfect fit, and
        about 0.7 for a fit to noise.

    Notes
    -----
    The :math:`E_R` of Roux et al. (1984), for a field :math:`C` whose gradient the forces give as :math:`\mathbf{G}`:

    .. math:: E_R = \sum |\nabla_h C - \mathbf{G}|^2 \Big/ \sum |\mathbf{G}|^2

    Examples
    --------
    A uniform pressure explains nothing:

    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow()
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> nothing = 0 * forcing.w.values
    >>> print(retrieval.momentum_checks(forcing, base, nothing, nothing).momentum_check_pressure.min().item())
    1.0
    """
    data, checks = gradient_data(forcing, base), xr.Dataset(coords={"z": forcing["z"].values})
    shape = tuple(forcing.sizes[axis] for axis in SPACE)
    for name, given in zip(FIELDS, (pressure_perturbation, theta_cloud_perturbation), strict=True):
        field = as_array(FIELDS[name], given)
        if field.shape != shape:
            raise InputError(f"{FIELDS[name]} must have the forcing's shape {shape}, not {field.shape}")
        checks[f"momentum_check_{name}"] = ("z", misfit(field, data[name], forcing))
    return describe(checks, RETRIEVED)


def noisy_levels(result: xr.Dataset) -> str:
    """A sentence on the levels that are mostly noise; empty if there are none."""
    found = []
    for name, label in (("pressure", "pressure"), ("theta", "temperature")):
        check = result[f"momentum_check_{name}"]
        if (heights := result["z"].values[check.values > MOSTLY_NOISE] / 1000).size:
            span = f"{heights[0]:g}" + (f" to {heights[-1]:g}" if heights.size > 1 else "")
            found.append(f"{label} on {heights.size} of {int(check.count())} levels ({span} km)")
    return f"mostly noise (E_R above {MOSTLY_NOISE}): {' and '.join(found)}" if found else ""


def warn_of_noise(result: xr.Dataset) -> None:
    """Warn if E_R says that some levels are mostly noise."""
    if text := noisy_levels(result):
        warn(f"the retrieval is {text}; check the winds, the storm's motion and the time between scans")
