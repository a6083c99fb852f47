"""The water that the wind carries out of the convective region: Braun and Houze (1994), Fig. 14."""

import numpy as np
import xarray as xr

from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.diagnostics.section import check_inside, vertical_section
from gustfront.errors import InputError

HYDROMETEORS = {"qc": "cloud water", "qr": "rain", "qi": "cloud ice", "qs": "snow", "qg": "graupel"}


def carried_water(fields: xr.Dataset, purpose: str) -> xr.Dataset:
    """The flux along x (kg/m2/s) of each hydrometeor that the fields have, on (z, x) under its mixing ratio's name."""
    air = vertical_section(fields, ("u", "dry_density"), purpose)
    if not (names := [name for name in HYDROMETEORS if name in fields]):
        raise InputError(f"{purpose} need one of {', '.join(HYDROMETEORS)}, and these fields have none")
    return vertical_section(fields, names, purpose) * air["u"] * air["dry_density"]


def rearward(fields: xr.Dataset) -> int:
    """1 if, on the whole, the wind carries the hydrometeors toward greater x, and otherwise -1."""
    return 1 if carried_water(fields, "the line's front and rear").to_dataarray().sum() > 0 else -1


@with_units()
def convective_rear(fields: xr.Dataset, share: float = 0.2) -> float:
    """Find where the convective region ends, behind the strongest updraft.

    Parameters
    ----------
    fields : xarray.Dataset
        ``u`` and ``w`` (m/s), ``dry_density`` (kg/m3) and one or more of ``qc``, ``qr``, ``qi``, ``qs`` and ``qg``
        (kg/kg), on ``z`` and ``x`` (m). Behind is the way in which the wind carries most of the hydrometeors.
    share : float, optional
        The region ends where a column's greatest ``w`` has fallen to this share of the strongest.

    Returns
    -------
    float
        The x (m) of that column.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import convective_rear
    >>> fields = xr.Dataset({"u": -10.0, "dry_density": 0.6, "qs": 1e-3, "w": ("x", [0.5, 1.0, 4.0, 10.0])})
    >>> convective_rear(fields.assign_coords(x=[0, 10e3, 20e3, 30e3], z=[5e3, 7e3]))
    10000.0
    """
    check_number("share", share, 0, 1)
    peaks = vertical_section(fields, ["w"], "the line's front and rear")["w"].fillna(0).max("z")[:: rearward(fields)]
    behind = peaks[int(peaks.values.argmax()) :]
    if not (weak := np.flatnonzero(behind.values[1:] <= share * behind.values[0])).size or behind[0] <= 0:
        raise InputError("there is no updraft here with weaker ascent behind it, so no rear of a convective region")
    return float(behind["x"][weak[0] + 1])


@with_units()
def hydrometeor_fluxes(fields: xr.Dataset, x: float | None = None) -> xr.Dataset:
    r"""Profiles of the water that the wind carries through one place, as in Braun and Houze (1994), Fig. 14.

    Parameters
    ----------
    fields : xarray.Dataset
        ``u`` (m/s), ``dry_density`` (kg/m3) and one or more of ``qc``, ``qr``, ``qi``, ``qs`` and ``qg`` (kg/kg), on
        ``z`` and ``x`` (m).
    x : float, optional
        The place (m). By default :func:`convective_rear`, which needs ``w`` too.

    Returns
    -------
    xarray.Dataset
        ``qs_flux`` and the like (kg/m2/s) on ``z``, positive toward greater x. ``qs_transport`` and the like (kg/m/s)
        are their integrals from the lowest level to the highest; NaN if a level is missing.

    Notes
    -----
    .. math:: F = \rho_d \, u \, q

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import hydrometeor_fluxes
    >>> fields = xr.Dataset({"u": -10.0, "dry_density": 0.6, "qs": 1e-3}, {"x": [0, 30e3], "z": [5e3, 7e3]})
    >>> print(f"{hydrometeor_fluxes(fields, x=10e3).qs_transport:.0f} kg/m/s")
    -12 kg/m/s
    """
    carried = carried_water(fields, "hydrometeor fluxes")
    x = convective_rear(fields) if x is None else x
    check_number("x (m)", x, -np.inf, np.inf)
    check_inside(carried, "x", "x", x)
    profiles = carried.sel(x=x) if x in carried["x"].values else carried.interp(x=x)
    found, meanings = xr.Dataset(), {}
    for name, flux in profiles.items():
        found[f"{name}_flux"], found[f"{name}_transport"] = flux.drop_attrs(), flux.integrate("z").drop_attrs()
        meanings[f"{name}_flux"] = Meaning("kg m-2 s-1", f"flux of {HYDROMETEORS[str(name)]} along x")
        meanings[f"{name}_transport"] = Meaning("kg m-1 s-1", f"flux of {HYDROMETEORS[str(name)]}, over all heights")
    return describe(found, meanings)
