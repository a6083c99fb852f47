"""How far to trust a retrieval: Roux et al. (1984) appendix B and Tables 1-3."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_dataset
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import CP_DRY, GRAVITY
from gustfront.errors import InputError
from gustfront.retrieval.base_state import pressure_per_exner, profile
from gustfront.retrieval.checks import FIELDS, checked_forcing, gradient_data
from gustfront.retrieval.differences import gradient, level_mean, spacings
from gustfront.retrieval.forces import TERMS, subtracted
from gustfront.winds.grid import COMPONENTS

WIND_ERROR = (0.5, 0.32, 0.97)  # m/s in u, v and w: the paper's radars
_INPUT_PER_CHECK = 1.6  # B6
_OUTPUT_PER_INPUT = 0.2  # B7

_ESTIMATES = {
    "rms": "root mean square of the {} gradient data",
    "error_a_priori": "error of the {} gradient data, from the winds' errors",
    "error_a_posteriori": "error of the {} gradient data, from E_R",
    "error_retrieved": "error of the retrieved {} gradient, from E_R",
}
_MEANINGS = {
    f"{name}_gradient_{estimate}": Meaning(units, text.format(name))
    for name, units in (("pressure", "Pa m-1"), ("theta", "K m-1"))
    for estimate, text in _ESTIMATES.items()
}


@with_units()
def momentum_table(forcing: xr.Dataset) -> xr.Dataset:
    """The size of each term of the equation of motion, by level, as in Roux et al. (1984), Table 1.

    Parameters
    ----------
    forcing : xarray.Dataset
        From :func:`momentum_forcing`.

    Returns
    -------
    xarray.Dataset
        Root mean squares (m/s2) on ``z``, over the points where the force is known. The names are those of the forcing
        after ``rms_``; ``rms_loading_z`` is the precipitation's weight.

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow()
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> print(f"{retrieval.momentum_table(forcing).rms_advection_x.max():.3f} m/s2")
    0.005 m/s2
    """
    forcing = checked_forcing(forcing)
    terms = {name: forcing[name] for term in TERMS for axis in "xyz" if (name := f"{term}_{axis}") in forcing}
    terms["loading_z"] = (GRAVITY * forcing["loading"]).assign_attrs(long_name="weight of the precipitation")
    table = xr.Dataset(coords={"z": forcing["z"].values})
    for name, term in terms.items():
        size = np.sqrt(level_mean(term.values**2 + 0.0 * forcing[f"force_{name[-1]}"].values))
        table[f"rms_{name}"] = ("z", size, {"units": "m s-2", "long_name": f"rms {term.attrs['long_name']}"})
    return describe(table)


@with_units(wind_error="m s-1")
def retrieval_errors(
    result: xr.Dataset, forcing: xr.Dataset, base: xr.Dataset, *, wind_error: Sequence[float] = WIND_ERROR
) -> xr.Dataset:
    r"""The errors of the horizontal gradients on each level, as in Roux et al. (1984), Tables 2 and 3.

    Parameters
    ----------
    result : xarray.Dataset
        From :func:`retrieve_levels`.
    forcing, base : xarray.Dataset
        What it was retrieved from.
    wind_error : sequence of float, optional
        Uncorrelated errors (m/s) of u, v and w; by default those of the paper's radars.

    Returns
    -------
    xarray.Dataset
        Profiles whose names start with ``pressure_gradient_`` (Pa/m) or ``theta_gradient_`` (K/m). They end in ``rms``,
        the size of the data; ``error_a_priori``, what ``wind_error`` puts into the data; ``error_a_posteriori``, the
        same error judged from :math:`E_R`; and ``error_retrieved``, what is left of it after the fit.

    Notes
    -----
    The first error follows eqs. B1 to B5. The others are eqs. B6 and B7, which hold for the default smoothing. They are
    NaN in two dimensions, where any data are a gradient:

    .. math:: \sigma_G^2 = 1.6 E_R \overline{G^2}, \qquad \sigma_\mathrm{fit}^2 = 0.2 \sigma_G^2

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow()
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> errors = retrieval.retrieval_errors(retrieval.retrieve_levels(forcing, base), forcing, base)
    >>> print(f"{1000 * errors.pressure_gradient_error_a_priori.median():.0f} Pa/km")
    3 Pa/km
    """
    if as_array("wind_error", wind_error).shape != (3,):
        raise InputError("wind_error takes three values, for u, v and w")
    for error in wind_error:
        check_number("wind_error", error, 0, 100)
    forcing = checked_forcing(forcing)
    check_dataset("the result", result)
    if any(np.shape(result.get(f"momentum_check_{name}", 0)) != forcing["z"].shape for name in FIELDS):
        raise InputError("the result must be a retrieval from this forcing, with its momentum checks on every level")
    expected = _a_priori(forcing, base, np.square(wind_error))
    table = xr.Dataset(coords={"z": forcing["z"].values})
    for name, data in gradient_data(forcing, base).items():
        square = data.mean_square()
        check = result[f"momentum_check_{name}"].values if forcing.sizes["y"] > 1 else np.nan
        found = _INPUT_PER_CHECK * check * square
        variances = (square, expected[name] + 0.0 * square, found, _OUTPUT_PER_INPUT * found)
        for estimate, variance in zip(_ESTIMATES, variances, strict=True):
            table[f"{name}_gradient_{estimate}"] = ("z", np.sqrt(variance))
    return describe(table, _MEANINGS)


def _acceleration_variances(forcing: xr.Dataset, wind_variance: Array) -> list[Array]:
    """B1-B3 for centred differences, which pass 1 / (2 Δ²) of the variance, with the tendency's share added."""
    dz, dy, dx = spacings(forcing)
    u, v, w = velocity = [forcing[name].values for name in COMPONENTS]
    drift = np.subtract(subtracted(forcing), (forcing.attrs["frame_u"], forcing.attrs["frame_v"]))
    along_y = (v + drift[1]) / dy if forcing.sizes["y"] > 1 else 0.0
    gain = 0.5 * level_mean(((u + drift[0]) / dx) ** 2 + along_y**2 + (w / dz) ** 2)
    if span := forcing.attrs["tendency_span_s"]:
        gain += 2 / span**2
    return [
        gain * own
        + sum(
            other * level_mean(slope**2) for other, slope in zip(wind_variance, gradient(field, forcing), strict=True)
        )
        for field, own in zip(velocity, wind_variance, strict=True)
    ]


def _a_priori(forcing: xr.Dataset, base: xr.Dataset, wind_variance: Array) -> dict[str, Array]:
    """B4 and B5 for the differences of ``gradient_data``, away from the echo's rim."""
    dz, dy, dx = spacings(forcing)
    along_x, along_y, vertical = _acceleration_variances(forcing, wind_variance)
    has_y = forcing.sizes["y"] > 1
    horizontal = 0.5 * (along_x + has_y * along_y)  # each edge has the mean of two points
    theta_v = profile(base, "theta_v_base", forcing).ravel()
    across = 2 / dx**2 + has_y * 2 / dy**2
    return {
        "pressure": (pressure_per_exner(base, forcing).ravel() / (CP_DRY * theta_v)) ** 2 * horizontal,
        "theta": (theta_v / GRAVITY) ** 2 * (horizontal / (2 * dz**2) + across * vertical),
    }
