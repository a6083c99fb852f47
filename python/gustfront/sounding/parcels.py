"""What a parcel that sinks through a sounding could gain: DCAPE."""

import numpy as np
import xarray as xr

from gustfront import thermodynamics as thermo
from gustfront._core.formulae import Array
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import R_DRY
from gustfront.errors import InputError
from gustfront.sounding.dataset import arrays

_SOURCE_LAYER = (500e2, 700e2)  # Pa, in which the parcel's level is sought
_LEVELS = 200  # of the integral

_MEANINGS = {
    "dcape": Meaning("J kg-1", "downdraft convective available potential energy"),
    "dcape_speed": Meaning("m s-1", "speed of a parcel that turned all of its DCAPE into motion"),
    "parcel_temperature": Meaning("K", "temperature of the saturated sinking parcel"),
    "pressure": Meaning("Pa", "pressure", "air_pressure"),
}


def saturated_temperature(pressure: Array, theta_e: float) -> Array:
    """The temperature (K) at each pressure (Pa) on the pseudoadiabat of this θe (K), by bisection."""
    cold, warm = np.full(pressure.shape, 150.0), np.full(pressure.shape, 325.0)
    for _ in range(30):
        t = (cold + warm) / 2
        above = (
            thermo.equivalent_potential_temperature(pressure, t, thermo.saturation_mixing_ratio(pressure, t)) > theta_e
        )
        cold, warm = np.where(above, cold, t), np.where(above, t, warm)
    return np.asarray(t)


@with_units()
def downdraft_cape(sounding: xr.Dataset) -> xr.Dataset:
    r"""Find the energy of a parcel that evaporation keeps saturated as it sinks to the ground.

    Parameters
    ----------
    sounding : xarray.Dataset
        From :func:`read_sounding` or an analytic profile. It must reach 700 hPa.

    Returns
    -------
    xarray.Dataset
        ``dcape`` (J/kg), ``dcape_speed`` = √(2 DCAPE) (m/s), and ``parcel_temperature`` (K) by ``pressure`` (Pa).

    Notes
    -----
    As in MetPy, the parcel starts at the lowest θe between 700 and 500 hPa, and follows its pseudoadiabat:

    .. math:: \mathrm{DCAPE} = R_d \int_{p_\mathrm{start}}^{p_\mathrm{ground}} (T_{v,\mathrm{env}} - T_v) \, d\ln p

    Examples
    --------
    >>> from gustfront.sounding import downdraft_cape, weisman_klemp_profile
    >>> found = downdraft_cape(weisman_klemp_profile(range(0, 6001, 100)))
    >>> print(f"{found.dcape:.0f} J/kg, {found.dcape_speed:.0f} m/s")
    815 J/kg, 40 m/s
    """
    p, t, qv = arrays(sounding, "pressure", "temperature", "qv")
    if p[-1] > _SOURCE_LAYER[1] or p[0] < _SOURCE_LAYER[0]:
        raise InputError(
            f"{sounding.attrs.get('source', 'the sounding')} spans {p[0] / 100:.0f} to {p[-1] / 100:.0f} hPa, and "
            "DCAPE needs air between 700 and 500 hPa"
        )

    def at(pressure: Array) -> tuple[Array, Array, Array]:
        return pressure, *(np.interp(-np.log(pressure), -np.log(p), values) for values in (t, qv))  # type: ignore[return-value]

    layer = np.clip(p, *_SOURCE_LAYER)
    theta_e = thermo.equivalent_potential_temperature(*at(layer))
    path, t_around, qv_around = at(np.geomspace(layer[theta_e.argmin()], p[0], _LEVELS))
    parcel = saturated_temperature(path, theta_e.min())
    deficit = thermo.virtual_temperature(t_around, qv_around)
    deficit -= thermo.virtual_temperature(parcel, thermo.saturation_mixing_ratio(path, parcel))
    energy = R_DRY * float(np.trapezoid(deficit, np.log(path)))
    variables = {
        "dcape": energy,
        "dcape_speed": np.sqrt(2 * max(energy, 0)),
        "parcel_temperature": ("pressure", parcel),
    }
    return describe(xr.Dataset(variables, {"pressure": path}), _MEANINGS)
