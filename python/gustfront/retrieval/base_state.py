"""The hydrostatic state that retrieved perturbations are measured from."""

import numpy as np
import xarray as xr

from gustfront import thermodynamics as thermo
from gustfront._core.formulae import Array
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import CP_DRY, R_DRY
from gustfront.errors import InputError, warn
from gustfront.sounding import on_levels
from gustfront.winds.grid import PROFILES, checked

BASE = PROFILES | {
    "theta_v_base": Meaning("K", "base-state virtual potential temperature"),
    "exner_base": Meaning("1", "base-state Exner function"),
}


@with_units()
def base_state(winds: xr.Dataset, sounding: xr.Dataset | None = None) -> xr.Dataset:
    """The hydrostatic air from which retrieved perturbations are measured, on the winds' levels.

    Parameters
    ----------
    winds : xarray.Dataset
        From :mod:`gustfront.winds`.
    sounding : xarray.Dataset, optional
        The environment. Without it, the winds' own ``theta_base`` (K), ``pressure_base`` (Pa) and ``qv_base`` (kg/kg).

    Returns
    -------
    xarray.Dataset
        ``theta_base`` and ``theta_v_base`` (K), ``qv_base`` (kg/kg), ``pressure_base`` (Pa), ``exner_base``, and the
        dry air's ``density_base`` (kg/m3), on ``z``.

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> base = retrieval.base_state(winds.squall_line_flow(), sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> print(f"{base.theta_v_base.interp(z=5000):.1f} K")
    314.9 K
    """
    z = checked(winds)["z"].values
    if sounding is not None:
        levels = on_levels(sounding, z)
        theta, qv, pressure = (levels[name].values for name in ("theta", "qv", "pressure"))
    elif "theta_base" in winds and "pressure_base" in winds:
        if "qv_base" not in winds:
            warn("the winds' base state has no qv_base, and is taken as dry; give a sounding to include the vapour")
        theta, pressure = winds["theta_base"].values, winds["pressure_base"].values
        qv = winds["qv_base"].values if "qv_base" in winds else np.zeros(z.size)
        if not (theta.shape == pressure.shape == qv.shape == z.shape and np.isfinite(theta + pressure + qv).all()):
            raise InputError("the winds' base state must have one value on every level; give a sounding instead")
    else:
        raise InputError("the winds hold no theta_base and pressure_base, so a retrieval needs a sounding (&sounding)")
    exner = thermo.exner(pressure)
    profiles = {
        "theta_base": theta,
        "qv_base": qv,
        "theta_v_base": thermo.virtual_temperature(theta * exner, qv) / exner,
        "pressure_base": pressure,
        "exner_base": exner,
        "density_base": thermo.dry_air_density(pressure, theta * exner, qv),
    }
    return describe(xr.Dataset({name: ("z", values) for name, values in profiles.items()}, {"z": z}), BASE)


def profile(base: xr.Dataset, name: str, grid: xr.Dataset) -> Array:
    """One profile of the base state, shaped to multiply the fields of ``grid``."""
    if not (isinstance(base, xr.Dataset) and name in base and np.array_equal(base["z"].values, grid["z"].values)):
        raise InputError("base must be on the levels of these winds; make it with base_state")
    return np.asarray(base[name].values)[:, None, None]


def pressure_per_exner(base: xr.Dataset, grid: xr.Dataset) -> Array:
    """cp θv0 ρ0 (Pa), which turns π′ into p′, shaped like :func:`profile`."""
    return CP_DRY / R_DRY * profile(base, "pressure_base", grid) / profile(base, "exner_base", grid)
