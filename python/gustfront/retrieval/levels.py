"""Pressure and cloud temperature, one level at a time: Roux et al. (1984) section 2."""

import xarray as xr

from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError
from gustfront.retrieval.checks import FIELDS, RETRIEVED, gradient_data, misfit, warn_of_noise
from gustfront.retrieval.fitting import fit_levels
from gustfront.winds.grid import SPACE

SMOOTHING = 0.35  # puts the filter's half gain at a wavelength of 3.7 grid spacings

_MEANINGS = RETRIEVED | {
    f"echo_{name}": Meaning("1", f"number of the level's echo that shares one constant in {field}; 0 outside")
    for name, field in FIELDS.items()
}


@with_units()
def retrieve_levels(forcing: xr.Dataset, base: xr.Dataset, *, smoothing: float = SMOOTHING) -> xr.Dataset:
    r"""Fit a pressure and a temperature to the forces on each level.

    Parameters
    ----------
    forcing : xarray.Dataset
        From :func:`momentum_forcing`.
    base : xarray.Dataset
        From :func:`base_state`.
    smoothing : float, optional
        μ over dx dy. A wave of wavenumber k is damped by 1 / (1 + μ k²).

    Returns
    -------
    xarray.Dataset
        ``pressure_perturbation`` (Pa) and ``theta_cloud_perturbation`` (K) on (z, y, x), NaN at points without a
        neighbour. Each separate echo on each level, numbered in ``echo_pressure`` and ``echo_theta``, has an unknown
        constant, and is given a mean of zero. Also the :func:`momentum_checks`, with a warning if they show levels that
        are mostly noise.

    Notes
    -----
    Roux et al. (1984) eq. 6. Each field :math:`C`, whose gradient the forces give as :math:`\mathbf{G}`, minimises

    .. math:: \int |\nabla_h C - \mathbf{G}|^2 + \mu \, (C_{xx}^2 + 2 C_{xy}^2 + C_{yy}^2) \; dx \, dy

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow()
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> pressure = retrieval.retrieve_levels(forcing, base).pressure_perturbation.sel(z=3000, method="nearest")
    >>> print(f"from {pressure.min():.0f} to {pressure.max():.0f} Pa")
    from -48 to 38 Pa
    """
    check_number("smoothing", smoothing, 0, 1000)
    data = gradient_data(forcing, base)
    result = xr.Dataset(
        coords={axis: forcing[axis].values for axis in SPACE}, attrs={**forcing.attrs, "method": "levels"}
    )
    for name, fit in zip(data, fit_levels(list(data.values()), forcing, smoothing), strict=True):
        result[FIELDS[name]] = (SPACE, fit.values)
        result[f"echo_{name}"] = (SPACE, fit.echo)
        result[f"momentum_check_{name}"] = ("z", misfit(fit.values, data[name], forcing))
    if not result["echo_pressure"].any():
        raise InputError(
            "the winds give no pressure gradient: that needs neighbours along each axis, and scans that overlap; "
            "check the mask, or use tendency = 'steady'"
        )
    warn_of_noise(result)
    return describe(result, _MEANINGS)
