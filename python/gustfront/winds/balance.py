"""Adjust winds to anelastic mass balance on a staggered grid."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.flow import Flow
from gustfront._core.formulae import Array, as_array
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError
from gustfront.winds.grid import COMPONENTS, SAME_POINT, SPACE, checked, extrapolate, regrid_all, spacing

_REPORT = {
    **{f"{name}_adjustment_rms": Meaning("m s-1", f"rms change of {name} for mass balance") for name in COMPONENTS},
    "adjustment_max": Meaning("m s-1", "largest change of the wind for mass balance"),
    "divergence_before_rms": Meaning("s-1", "rms divergence of the mass flux over density, as given"),
    "divergence_after_rms": Meaning("s-1", "rms divergence of the mass flux over density, once balanced"),
}


@with_units(top=AS_GIVEN)
def balance_winds(
    winds: xr.Dataset, density: ArrayLike, *, top: Literal["closed", "open"] = "closed"
) -> tuple[Flow, xr.Dataset]:
    r"""Make the least change to the winds, in kinetic energy, that leaves the mass flux without divergence.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s) of one time, without gaps, that start within one level of the ground.
    density : array_like or xarray.DataArray
        Of dry air (kg/m3): a value for each of the winds' levels, or a DataArray with its own ``z``.
    top : {"closed", "open"}
        Whether air may cross the top. None crosses the ground, and the sides are open.

    Returns
    -------
    flow : Flow
        The mass fluxes (kg/m2/s) through the faces of cells that are centred on x, y and z = (k + 1/2) dz.
    winds : xarray.Dataset
        The winds at those centres. ``u_adjustment_rms`` (and v, w) and ``adjustment_max`` (m/s), and
        ``divergence_before_rms`` and ``divergence_after_rms`` (1/s), say how much changed. They leave out the gaps that
        :func:`fill_gaps` has marked.

    Notes
    -----
    The change is the gradient of a potential, which is 0 at the open boundaries:

    .. math:: \mathbf{v} = \mathbf{v}_0 - \nabla \phi

    .. math:: \nabla \cdot (\rho \nabla \phi) = \nabla \cdot (\rho \mathbf{v}_0)

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.winds import balance_winds, squall_line_flow
    >>> line = squall_line_flow()
    >>> flow, balanced = balance_winds(line, 1.2 * np.exp(-line.z.values / 9000))
    >>> bool(balanced.divergence_after_rms < 1e-12 < balanced.divergence_before_rms)
    True
    """
    if top not in ("closed", "open"):
        raise InputError(f"top must be 'closed' or 'open', not {top!r}")
    cells = _cells(checked(winds))
    steps = [spacing(cells, axis) for axis in SPACE]
    faces = np.arange(cells.z.size + 1) * steps[0]
    rho, rho_faces = (_density(density, winds.z.values, z)[:, None, None] for z in (cells.z.values, faces))
    weights = (rho_faces, rho, rho)
    first = [weights[axis] * _to_faces(cells[name].values, axis) for axis, name in enumerate("wvu")]
    fluxes = [flux.copy() for flux in first]
    fluxes[0][[0, -1] if top == "closed" else 0] = 0
    before = _divergence(fluxes, steps)
    potential = _solve(before, rho.ravel(), rho_faces.ravel(), steps, top)
    changes = {}
    for axis, name in enumerate("wvu"):
        if potential.shape[axis] > 1:
            fluxes[axis] -= weights[axis] * _gradient(potential, axis, top) / steps[axis]
        change = ((fluxes[axis] - first[axis]) / weights[axis]).swapaxes(0, axis)
        changes[name] = (0.5 * (change[1:] + change[:-1])).swapaxes(0, axis)
        cells[name] = cells[name].copy(data=cells[name].values + changes[name])
    counted = cells.observed.values >= cells.observed.values.max() if "observed" in cells else ...
    report = {f"{name}_adjustment_rms": changes[name] for name in COMPONENTS}
    report |= {"divergence_before_rms": before / rho, "divergence_after_rms": _divergence(fluxes, steps) / rho}
    cells = cells.assign({name: np.sqrt(np.mean(values[counted] ** 2)) for name, values in report.items()})
    cells["adjustment_max"] = np.sqrt(sum(change[counted] ** 2 for change in changes.values())).max()
    cells["dry_density"] = ("z", rho.ravel())
    flow = Flow(fluxes[2], fluxes[1], fluxes[0], rho.ravel(), (steps[2], steps[1], steps[0]))
    return flow, describe(cells, _REPORT)


def _cells(winds: xr.Dataset) -> xr.Dataset:
    """The winds at the heights (k + 1/2) dz, up to their own top."""
    if winds.sizes.get("time", 1) > 1:
        raise InputError(f"these winds have {winds.time.size} times; choose one, as in winds.isel(time=0)")
    winds = winds.isel(time=0, missing_dims="ignore")
    if not all(np.isfinite(winds[name].values).all() for name in COMPONENTS):
        raise InputError("these winds have gaps; pass them through fill_gaps")
    z, dz = winds.z.values, spacing(winds, "z")
    if z[0] > dz * (1 + SAME_POINT):
        raise InputError(f"these winds start {z[0]:g} m up; pass them through extend_to_ground")
    centres = (np.arange(max(2, int(z[-1] / dz + 0.5 + SAME_POINT))) + 0.5) * dz
    cells = regrid_all(winds, "z", centres).copy()
    if centres[0] < z[0]:
        cells["w"] = cells.w * np.minimum(centres / z[0], 1)[:, None, None]
    return cells


def _density(density: ArrayLike, levels: Array, z: Array) -> Array:
    """The density at the heights ``z``, taken as exponential between its levels."""
    if isinstance(density, xr.DataArray) and density.dims == ("z",) and "z" in density.coords:
        density = density.sortby("z")
        levels = density.z.values.astype(float)
    values = as_array("density", density)
    if values.shape != levels.shape or levels.size < 2 or not np.all((values > 0) & np.isfinite(values)):
        raise InputError(f"density needs a positive value for each of the {levels.size} levels")
    return np.exp(extrapolate(levels, np.log(values), z))


def _to_faces(centres: Array, axis: int) -> Array:
    """Interpolate to the faces: cubically, which spares narrow drafts, and linearly near the ends."""
    if centres.shape[axis] == 1:
        return centres.repeat(2, axis)
    padded = np.pad(centres.swapaxes(0, axis), ((2, 2), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray((9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16).swapaxes(0, axis)


def _divergence(fluxes: list[Array], steps: list[float]) -> Array:
    return np.asarray(sum(np.diff(flux, axis=axis) / steps[axis] for axis, flux in enumerate(fluxes)))


def _gradient(potential: Array, axis: int, top: str) -> Array:
    """Differences across the faces. The potential is 0 on an open boundary and level across a closed one."""
    low, high = (potential.take([end], axis) for end in (0, -1))
    closed_top = axis == 0 and top == "closed"
    return np.diff(potential, axis=axis, prepend=low if axis == 0 else -low, append=high if closed_top else -high)


def _solve(divergence: Array, rho: Array, rho_faces: Array, steps: list[float], top: str) -> Array:
    """Solve div(rho grad p) = divergence, by sine transforms along x and y and normal modes along z."""
    from scipy.fft import dstn, idstn
    from scipy.linalg import eigh

    vertical = np.diff(rho_faces[:, None] * _gradient(np.eye(rho.size), 0, top), axis=0) / steps[0] ** 2
    eigenvalues, modes = eigh(vertical, np.diag(rho))
    eigenvalues = eigenvalues[:, None, None]
    axes = [axis for axis in (1, 2) if divergence.shape[axis] > 1]
    for axis in axes:
        size = divergence.shape[axis]
        wavenumber = 2 * np.sin(0.5 * np.pi * np.arange(1, size + 1) / size) / steps[axis]
        eigenvalues = eigenvalues - (wavenumber[:, None] if axis == 1 else wavenumber) ** 2
    spectrum = np.tensordot(modes.T, dstn(divergence, axes=axes), 1) / eigenvalues
    return np.asarray(idstn(np.tensordot(modes, spectrum, 1), axes=axes))
