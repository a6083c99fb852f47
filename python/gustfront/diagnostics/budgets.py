"""Where a cloud model's water and heat come from: chapters 4 and 5 of the rainband thesis."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_dataset, check_kind
from gustfront._core.decibels import from_db, to_db
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError
from gustfront.microphysics.bulk import PROCESSES
from gustfront.microphysics.bulk.processes import RATE_UNITS

_PHASES = {"vapour": "gas", "cloud": "liquid", "rain": "liquid", "ice": "solid", "snow": "solid", "graupel": "solid"}
_CHANGES = {
    ("gas", "liquid"): "condensation",
    ("liquid", "gas"): "evaporation",
    ("gas", "solid"): "deposition",
    ("solid", "gas"): "sublimation",
    ("liquid", "solid"): "freezing",
    ("solid", "liquid"): "melting",
}
_HEAT_MEANINGS = {
    "heating": Meaning("K s-1", "latent heating by all processes"),
    **{f"heating_{change}": Meaning("K s-1", f"latent heating by {change}") for change in _CHANGES.values()},
    "heating_condensation": Meaning("K s-1", "latent heating by condensation, less evaporation of cloud"),
    "heating_evaporation": Meaning("K s-1", "latent heating by evaporation of rain"),
}
_RATE_UNITS = "kg kg-1 s-1"


@with_units()
def along_line_mean(fields: xr.Dataset) -> xr.Dataset:
    """The mean along y of every variable.

    Parameters
    ----------
    fields : xarray.Dataset
        Fields with the dimension ``y``, such as a three-dimensional kinematic result.

    Returns
    -------
    xarray.Dataset
        The means, in the fields' units. Reflectivities are averaged in mm6/m3, and missing values are left out.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import along_line_mean
    >>> fields = xr.Dataset({"w": ("y", [1.0, 3.0]), "reflectivity": ("y", [20.0, 40.0])})
    >>> mean = along_line_mean(fields)
    >>> print(f"{mean.w:.0f} m/s, {mean.reflectivity:.0f} dBZ")
    2 m/s, 37 dBZ
    """
    check_dataset("fields", fields)
    if "y" not in fields.dims:
        raise InputError("an along-line mean needs the dimension y")
    means = {}
    for name, field in fields.data_vars.items():
        if "y" not in field.dims:
            means[name] = field
        elif field.attrs.get("units") == "dBZ" or name == "reflectivity":
            linear = field.copy(data=from_db(field.values)).mean("y", keep_attrs=True)
            means[name] = linear.copy(data=to_db(linear.values))
        else:
            means[name] = field.mean("y", keep_attrs=True)
    return xr.Dataset(means, attrs=fields.attrs)


def _mass_processes(fields: xr.Dataset) -> Mapping[str, tuple[str, str]]:
    """The donor and receiver of each rate in ``fields`` that moves water."""
    check_dataset("fields", fields)
    found = {name: (p.donor, p.receiver) for name, p in PROCESSES.items() if name in fields and p.donor != p.receiver}
    if not found:
        raise InputError("there are no process rates here; run the model with rates on")
    return found


@with_units(fields=RATE_UNITS)
def process_table(fields: xr.Dataset, species: str | None = "rain") -> xr.Dataset:
    """Rank the processes that feed or drain a species.

    Parameters
    ----------
    fields : xarray.Dataset
        Process rates (kg/kg/s) under the names of ``gustfront.microphysics.bulk.PROCESSES``.
    species : {'vapour', 'cloud', 'rain', 'ice', 'snow', 'graupel', None}, optional
        With None every process is listed, with its own sign.

    Returns
    -------
    xarray.Dataset
        The ``peak`` and ``mean`` rate (kg/kg/s) by ``process``, largest mean first. Sinks are negative.

    Notes
    -----
    Table 4.1 of the rainband thesis is ``process_table(along_line_mean(result))``.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import process_table
    >>> rates = xr.Dataset({"pracw": ("x", [4e-6, 2e-6]), "prevp": ("x", [0.0, 1e-6])})
    >>> table = process_table(rates, "rain")
    >>> table.process.values.tolist(), table.peak.values.tolist()
    (['pracw', 'prevp'], [4e-06, -1e-06])
    """
    if species is not None and not (isinstance(species, str) and species in _PHASES):
        raise InputError(f"species must be one of {', '.join(_PHASES)} or None, not {species!r:.40}")
    rows = {}
    for name, (donor, receiver) in _mass_processes(fields).items():
        if species in (None, donor, receiver):
            rate, sign = fields[name].values.ravel(), -1 if species == donor else 1
            if np.isnan(rate).all():
                raise InputError(f"{name} has no values in these fields; select a part that has data")
            rows[name] = sign * float(rate[np.nanargmax(abs(rate))]), sign * float(np.nanmean(rate, dtype=float))
    names = sorted(rows, key=lambda name: -abs(rows[name][1]))
    columns = {
        label: ("process", [rows[name][i] for name in names], {"units": _RATE_UNITS, "long_name": f"{label} rate"})
        for i, label in enumerate(("peak", "mean"))
    }
    return xr.Dataset(columns, {"process": names})


@with_units(fields=RATE_UNITS)
def heat_loads(fields: xr.Dataset) -> xr.Dataset:
    """Latent heating, and its part by each change of phase.

    Parameters
    ----------
    fields : xarray.Dataset
        ``temperature`` (K) and process rates (kg/kg/s).

    Returns
    -------
    xarray.Dataset
        ``heating`` (K/s) and its parts: ``heating_condensation``, ``heating_evaporation``, ``heating_deposition``,
        ``heating_sublimation``, ``heating_freezing`` and ``heating_melting``. As in Fig. 5.1 of the rainband thesis,
        the first is negative where cloud evaporates, and the second is that of rain alone.

    Notes
    -----
    Each rate :math:`P` warms the air by :math:`L P / c_p`: see :func:`gustfront.microphysics.bulk.latent_heating`.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import heat_loads
    >>> fields = xr.Dataset({"temperature": ("x", [290.0]), "prevp": ("x", [1e-6])})
    >>> print(f"{3600 * heat_loads(fields).heating_evaporation.item():.1f} K/h")
    -8.8 K/h
    """
    from gustfront.microphysics.bulk import latent_heating

    processes = _mass_processes(fields)
    if "temperature" not in fields:
        raise InputError("heat loads need the temperature (K)")
    temperature = fields["temperature"]
    loads = {name: np.zeros(temperature.shape, np.float32) for name in _HEAT_MEANINGS}
    for name, (donor, receiver) in processes.items():
        if change := _CHANGES.get((_PHASES[donor], _PHASES[receiver])):
            rate = fields[name].transpose(*temperature.dims).values
            heating = latent_heating({name: rate}, temperature.values)[name]
            loads[f"heating_{change}"] += heating
            loads["heating"] += heating
    parts = xr.Dataset({name: (temperature.dims, load) for name, load in loads.items()}, temperature.coords)
    return describe(parts, _HEAT_MEANINGS)


@with_units(model="dBZ", observed="dBZ", threshold="dBZ")
def reflectivity_agreement(model: xr.DataArray, observed: xr.DataArray, threshold: float = 20.0) -> dict[str, float]:
    """Score a model's reflectivity against an observed one.

    Parameters
    ----------
    model, observed : xarray.DataArray
        Reflectivity (dBZ) on one grid. Values under 0 dBZ count as 0.
    threshold : float, optional
        Reflectivity (dBZ) for the threat score.

    Returns
    -------
    dict
        The number of ``cells`` in which neither is NaN, and over those the ``bias`` (model minus observed) and ``rms``
        in dB, the ``correlation``, and the ``threat_score``: the number of cells in which both reach ``threshold`` over
        the number in which either does.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import reflectivity_agreement
    >>> scores = reflectivity_agreement(xr.DataArray([10.0, 25.0, 40.0]), xr.DataArray([22.0, 25.0, 34.0]))
    >>> scores["bias"], round(scores["threat_score"], 2)
    (-2.0, 0.67)
    """
    check_kind("model", model, xr.DataArray)
    check_kind("observed", observed, xr.DataArray)
    check_number("threshold (dBZ)", threshold, -np.inf, np.inf)
    if dict(model.sizes) != dict(observed.sizes):
        raise InputError(f"the two fields must be on one grid, not {dict(model.sizes)} and {dict(observed.sizes)}")
    ours, theirs = model.values, observed.transpose(*model.dims).values
    seen = np.isfinite(theirs) & np.isfinite(ours)
    if not seen.any():
        return {"cells": 0, **dict.fromkeys(("bias", "rms", "correlation", "threat_score"), np.nan)}
    ours, theirs = (np.maximum(field[seen], 0, dtype=float) for field in (ours, theirs))
    either = np.count_nonzero(np.maximum(ours, theirs) >= threshold)
    return {
        "cells": ours.size,
        "bias": float(np.mean(ours - theirs)),
        "rms": float(np.sqrt(np.mean((ours - theirs) ** 2))),
        "correlation": float(np.corrcoef(ours, theirs)[0, 1]) if np.ptp(ours) and np.ptp(theirs) else np.nan,
        "threat_score": float(np.count_nonzero(np.minimum(ours, theirs) >= threshold) / either) if either else np.nan,
    }
