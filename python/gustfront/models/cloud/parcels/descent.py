"""What pushed parcels down: the work of the vertical forces along their paths."""

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_dataset
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError

_FORCES = ("parcel_buoyancy", "parcel_buoyant_pressure_force", "parcel_dynamic_pressure_force")
_UNITS = {"parcel_z": "m", "parcel_w": "m s-1", **dict.fromkeys(_FORCES, "m s-2")}
_MEANINGS = {
    "highest": Meaning("m", "greatest height along the path"),
    "strongest_descent": Meaning("m s-1", "greatest downward speed since the greatest height"),
    "buoyant_work": Meaning("J kg-1", "work of the buoyancy and its pressure, up to the strongest descent"),
    "dynamic_work": Meaning("J kg-1", "work of the dynamic pressure, up to the strongest descent"),
    "kinetic_energy_gain": Meaning("J kg-1", "gain of w2/2, up to the strongest descent"),
}


@with_units(paths=_UNITS)
def parcel_descent(paths: xr.Dataset) -> xr.Dataset:
    r"""The work that brought each parcel from its greatest height to its strongest descent after that.

    Parameters
    ----------
    paths : xarray.Dataset
        From :func:`trace_parcels`, or the result of a run with ``&parcels``.

    Returns
    -------
    xarray.Dataset
        For each parcel: ``highest`` (m), ``strongest_descent`` (m/s, positive), and ``buoyant_work`` and
        ``dynamic_work`` (J/kg), which are positive if they pushed it down. What ``kinetic_energy_gain`` (J/kg) lacks
        of their sum is lost to mixing, or is error.

    Notes
    -----
    The buoyancy is taken together with its own pressure, as only their sum is independent of the base state. The work
    of a force :math:`F` is :math:`\int F \, dz`, by the trapezoidal rule.

    Examples
    --------
    >>> from gustfront.models import CloudModel, CloudSetup, ParcelBox, parcel_descent, trace_parcels
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> cold = CloudModel(weisman_klemp_profile(range(0, 20001, 250)), None, CloudSetup(width=20e3, bubble_theta=-3))
    >>> paths = trace_parcels(cold, ParcelBox(x=(10e3, 11e3), z=(1000, 1500), time=180, count=50))
    >>> print(f"{parcel_descent(paths).buoyant_work.mean():.1f} J/kg")
    2.7 J/kg
    """
    check_dataset("paths", paths)
    if missing := [name for name in _UNITS if name not in paths]:
        raise InputError(f"these paths lack {missing[0]}; take them from trace_parcels, or from a run with &parcels")
    along = "parcel_time"
    z, w, time = paths["parcel_z"], paths["parcel_w"], paths[along]
    top_time = z.fillna(-np.inf).idxmax(along)
    fastest_time = w.where(time >= top_time).fillna(np.inf).idxmin(along)
    speeding_up = (time > top_time) & (time <= fastest_time)

    def work(force: xr.DataArray) -> xr.DataArray:
        pieces = (force + force.shift({along: 1})) / 2 * (z - z.shift({along: 1}))
        return pieces.where(speeding_up).sum(along)

    buoyancy, buoyant_pressure, dynamic_pressure = (paths[name] for name in _FORCES)
    descent = xr.Dataset(
        {
            "highest": z.max(along),
            "strongest_descent": (-w.where(time == fastest_time).sum(along)).clip(0),
            "buoyant_work": work(buoyancy + buoyant_pressure),
            "dynamic_work": work(dynamic_pressure),
            "kinetic_energy_gain": (w**2 - w.shift({along: 1}) ** 2).where(speeding_up).sum(along) / 2,
        }
    )
    return describe(descent.where(z.notnull().any(along)), _MEANINGS)
