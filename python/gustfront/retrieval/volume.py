"""Pressure and temperature on all levels at once: Braun and Houze (1994) appendices B and C."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront import thermodynamics as thermo
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_memory
from gustfront._io.progress import in_parts
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import CP_DRY, GRAVITY
from gustfront.errors import InputError
from gustfront.retrieval.base_state import pressure_per_exner
from gustfront.retrieval.checks import RETRIEVED, checked_forcing, momentum_checks, warn_of_noise
from gustfront.retrieval.differences import derivative, spacings
from gustfront.retrieval.volume_equations import ENVIRONMENT_LENGTH, VERTICAL_SMOOTHING, Equations, in_frame
from gustfront.retrieval.volume_fit import Mask
from gustfront.winds.grid import SPACE

_BYTES_PER_POINT = 1000
_LIFT = 50.0  # m, over which the moist adiabat's slope is taken
_PASSES = 3  # of the temperature fit, each with the moist adiabat at the temperature of the last
_LARGEST_PERTURBATION = 30.0  # K; a larger one is noise, and does not enter the moist adiabat
_PRECIPITATING = 1e-5  # kg/kg

_EDDIES = {
    f"eddy_{axis}": Meaning("m s-2", f"mean advective acceleration less that of the mean u and w, along {axis}")
    for axis in "xz"
}


@with_units()
def average_along_line(forcing: xr.Dataset) -> xr.Dataset:
    """Average the forces along y, where they are known, into a section of one row.

    Parameters
    ----------
    forcing : xarray.Dataset
        From :func:`momentum_forcing`, with y along the line.

    Returns
    -------
    xarray.Dataset
        The means, in the forcing's units, and ``eddy_x`` and ``eddy_z`` (m/s2): the mean advection, less the advection
        by the mean u and w of themselves.

    Notes
    -----
    Each term is averaged whole, so the section keeps the effect of variations along the line: Braun and Houze (1994)
    eq. B3.

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow().isel(y=[0, 0, 0]).assign_coords(y=[0, 2000, 4000])
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> section = retrieval.average_along_line(retrieval.momentum_forcing(flow, base))
    >>> print(f"{section.sizes['y']} row, with eddies of {abs(section.eddy_x).max():.6f} m/s2")
    1 row, with eddies of 0.000000 m/s2
    """
    forcing = in_frame(checked_forcing(forcing))
    known = (forcing["force_x"] + forcing["force_z"]).notnull()
    count = known.sum("y")
    mean = (forcing.where(known).sum("y") / count.where(count > 0)).expand_dims(y=[float(forcing["y"].mean())], axis=1)
    mean.attrs = forcing.attrs
    for name in forcing:
        mean[name].attrs = forcing[name].attrs
    dz, _, dx = spacings(mean)
    for axis, name in (("x", "u"), ("z", "w")):
        if f"advection_{axis}" in mean:
            field = mean[name].values
            own = mean["u"].values * derivative(field, dx, 2) + mean["w"].values * derivative(field, dz, 0)
            mean[f"eddy_{axis}"] = (SPACE, mean[f"advection_{axis}"].values - own)
    return describe(mean, _EDDIES)


def _moist_adiabat(pressure: Array, theta_v: Array) -> Array:
    """The rate (K/m) at which the virtual potential temperature of saturated air grows as it rises."""
    exner = thermo.exner(pressure)
    temperature = virtual = theta_v * exner
    for _ in range(3):
        qv = thermo.saturation_mixing_ratio(pressure, temperature)
        temperature = temperature * virtual / thermo.virtual_temperature(temperature, qv)
    qv = thermo.saturation_mixing_ratio(pressure, temperature)
    higher = exner - GRAVITY * _LIFT / (CP_DRY * theta_v)
    air = thermo.saturation_adjustment(thermo.pressure_from_exner(higher), temperature * higher / exner, qv, 0.0)
    gain = thermo.virtual_temperature(air.temperature, air.qv) / higher
    return (gain - thermo.virtual_temperature(temperature, qv) / exner) / _LIFT


def _saturated(equations: Equations) -> tuple[Mask, Mask]:
    """The points that are taken as saturated, and those whose heating is known.

    Rising air is saturated above the lowest level's condensation level, where it holds precipitation (anywhere, if
    none is given). Other air with precipitation cools at an unknown rate. Air without it is adiabatic.
    """
    base = equations.base
    lifted = thermo.saturation_mixing_ratio(
        equations.profile("pressure_base"), base["theta_base"].values[0] * equations.profile("exner_base")
    )
    wet = equations.field("loading") > _PRECIPITATING if "loading" in equations.forcing else np.False_
    wet = wet if wet.any() else np.ones(lifted.size, bool)
    saturated = wet & (equations.field("w") > 0) & (lifted < base["qv_base"].values[0])
    return saturated, saturated | ~wet


def _temperature(
    equations: Equations, heating: Array | None, environment_length: float | None, vertical_smoothing: float
) -> tuple[Array, int]:
    """The virtual cloud potential temperature perturbation (K), and the most iterations that a solution took."""
    mesh = equations.mesh
    saturated, usable = _saturated(equations) if heating is None else (np.zeros(mesh.size, bool), np.isfinite(heating))
    fit = equations.temperature_fit(mesh.rim, environment_length, vertical_smoothing, usable)
    rate = np.zeros(mesh.size) if heating is None else np.nan_to_num(heating)
    stratification = equations.stratification("theta_v_base")
    w = equations.field("w")[saturated]
    pressure, theta_v = (equations.profile(name)[saturated] for name in ("pressure_base", "theta_v_base"))
    fitted = theta = np.zeros(mesh.size)
    iterations = 0
    with in_parts(range(_PASSES if saturated.any() else 1), "temperature") as passes:
        for _ in passes:
            perturbation = theta[saturated].clip(-_LARGEST_PERTURBATION, _LARGEST_PERTURBATION)
            rate[saturated] = w * _moist_adiabat(pressure, theta_v + perturbation)
            fitted = equations.temperature(fit, mesh.on_links(rate, 0) - stratification, guess=fitted)
            theta, iterations = mesh.level(fitted, mesh.rim), max(iterations, fit.iterations)
    return theta, iterations


@with_units(environment_length="m")
def retrieve_volume(
    forcing: xr.Dataset,
    base: xr.Dataset,
    *,
    heating: ArrayLike | None = None,
    environment_length: float | None = ENVIRONMENT_LENGTH,
    vertical_smoothing: float = VERTICAL_SMOOTHING,
) -> xr.Dataset:
    r"""Retrieve pressure and temperature on all levels at once, with the steady thermodynamic equation.

    Parameters
    ----------
    forcing : xarray.Dataset
        From :func:`momentum_forcing` or :func:`average_along_line`, with any gaps.
    base : xarray.Dataset
        From :func:`base_state`.
    heating : array_like, optional
        The rate :math:`Q` (K/s) at which the air's virtual cloud potential temperature changes, on the forcing's z, y
        and x; NaN where unknown. By default, rising air with precipitation follows the moist adiabat, and air without
        any the dry one.
    environment_length : float or None, optional
        The sides of the data are drawn weakly towards the base state, the more so the shorter this length (m). None
        frees them.
    vertical_smoothing : float, optional
        Weight of the temperature's squared vertical gradient, against 1 for the data.

    Returns
    -------
    xarray.Dataset
        ``pressure_perturbation`` (Pa), ``theta_cloud_perturbation`` (K) and their :func:`momentum_checks`. In each
        connected region, both have a mean of zero over its sides.

    Notes
    -----
    After Braun and Houze (1994), appendices B and C. The temperature is the least-squares fit to the horizontal
    gradients that the forces give, and to the equation below, which ties the levels together. The pressure is then
    fitted to the forces along all three axes.

    .. math:: \mathbf{v} \cdot \nabla \theta_c' + w \, d\theta_{v0}/dz = Q

    Examples
    --------
    Air that turns as a solid body at Ω = 0.01/s has ρ Ω² r² / 2 more pressure at a radius r than on its axis:

    >>> import xarray as xr
    >>> from gustfront import retrieval, sounding
    >>> grid = xr.Dataset(coords={"z": [100, 200, 300], "y": range(-1000, 1001, 250), "x": range(-1000, 1001, 250)})
    >>> z, y, x = xr.broadcast(grid.z, grid.y, grid.x)
    >>> vortex = xr.Dataset({"u": -0.01 * y, "v": 0.01 * x, "w": 0.0 * z})
    >>> base = retrieval.base_state(vortex, sounding.weisman_klemp_profile([0, 500]))
    >>> found = retrieval.retrieve_volume(retrieval.momentum_forcing(vortex, base), base).sel(z=200, y=0)
    >>> print(f"{found.pressure_perturbation.sel(x=1000) - found.pressure_perturbation.sel(x=0):.0f} Pa")
    57 Pa
    """
    forcing = in_frame(checked_forcing(forcing))
    check_memory(_BYTES_PER_POINT * float(forcing["force_z"].count()), "a retrieval of the volume; crop the winds")
    equations = Equations(forcing, base)
    mesh = equations.mesh
    given = None
    if heating is not None:
        given = as_array(
            "heating",
            heating.transpose(*SPACE, missing_dims="ignore") if isinstance(heating, xr.DataArray) else heating,
        )
        if given.shape not in ((), mesh.mask.shape):
            raise InputError(f"heating must be one number or have the shape {mesh.mask.shape}, not {given.shape}")
        given = mesh.gather(given)
    theta, theta_iterations = _temperature(equations, given, environment_length, vertical_smoothing)
    fit = equations.exner_fit()
    pressure = mesh.scatter(mesh.level(equations.exner(fit, theta), mesh.rim)) * pressure_per_exner(base, forcing)
    fields = {"pressure_perturbation": pressure, "theta_cloud_perturbation": mesh.scatter(theta)}
    result = xr.Dataset(
        {name: (SPACE, field) for name, field in fields.items()}, {axis: forcing[axis] for axis in SPACE}
    )
    result.update(momentum_checks(forcing, base, *fields.values()))
    result.attrs = forcing.attrs | {
        "method": "volume",
        "regions": int(mesh.region.max()) + 1,
        "theta_iterations": theta_iterations,
        "pressure_iterations": fit.iterations,
    }
    warn_of_noise(result)
    return describe(result, RETRIEVED)
