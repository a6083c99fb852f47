"""What sharpens or weakens a front: the four terms of the rainband thesis' eq. 5.1."""

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_dataset
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import DRY_LAPSE_RATE
from gustfront.errors import InputError

_MEANINGS = {
    f"frontogenesis_{name}": Meaning("K m-1 s-1", f"change of dT/dx following the air, by {cause}")
    for name, cause in (
        ("diabatic", "latent heating"),
        ("confluence", "the wind across the front"),
        ("shear", "the wind along the front"),
        ("tilting", "vertical motion"),
    )
}


def _gradient(field: xr.DataArray, axis: str) -> xr.DataArray:
    """Second-order differences; zero along an axis that the field does not vary on."""
    points = field.sizes.get(axis, 1)
    if points == 1:
        return 0 * field
    if axis not in field.coords or np.unique(field[axis]).size < points:
        raise InputError(f"frontogenesis needs a coordinate {axis} (m) without repeated values")
    return field.differentiate(axis, edge_order=2 if points > 2 else 1)


@with_units()
def frontogenesis(fields: xr.Dataset) -> xr.Dataset:
    r"""The four terms that change the temperature gradient across a front, following the air.

    Parameters
    ----------
    fields : xarray.Dataset
        ``u``, ``v``, ``w`` (m/s), ``temperature`` (K) and ``heating`` (K/s), on ``z``, ``x`` and perhaps ``y`` (m).

    Returns
    -------
    xarray.Dataset
        ``frontogenesis_diabatic``, ``frontogenesis_confluence``, ``frontogenesis_shear`` and ``frontogenesis_tilting``
        (K/m/s). With x pointing across the front to the warm air, a positive term sharpens the front.

    Notes
    -----
    Eq. 5.1 of the rainband thesis, with the heating :math:`Q`, subscripts for derivatives, and the terms in the order
    above:

    .. math:: \frac{d T_x}{dt} = Q_x - u_x T_x - v_x T_y - w_x (T_z + \Gamma_d)

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import frontogenesis
    >>> z, x = xr.broadcast(xr.DataArray([0, 500], {"z": [0, 500]}), xr.DataArray([0, 1000], {"x": [0, 1000]}))
    >>> fields = xr.Dataset({"u": -5e-3 * x, "v": 0 * x, "w": 0 * x, "heating": 0 * x, "temperature": 280 + 2e-3 * x})
    >>> print(f"{frontogenesis(fields).frontogenesis_confluence.mean():.0e} K/m/s")
    1e-05 K/m/s
    """
    check_dataset("fields", fields)
    for name in ("u", "v", "w", "temperature", "heating"):
        if name not in fields or not {"z", "x"} <= set(fields[name].dims):
            raise InputError(f"frontogenesis needs {name} on the dimensions z and x")
    temperature = fields["temperature"]
    stability = _gradient(temperature, "z") + DRY_LAPSE_RATE
    terms = (
        _gradient(fields["heating"], "x"),
        -_gradient(fields["u"], "x") * _gradient(temperature, "x"),
        -_gradient(fields["v"], "x") * _gradient(temperature, "y"),
        -_gradient(fields["w"], "x") * stability,
    )
    return describe(
        xr.Dataset({name: term.drop_attrs(deep=False) for name, term in zip(_MEANINGS, terms, strict=True)}), _MEANINGS
    )
