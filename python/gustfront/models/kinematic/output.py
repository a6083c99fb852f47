"""The kinematic model's result as a Dataset."""

import numpy as np
import xarray as xr

from gustfront._units.variables import Meaning, describe
from gustfront.microphysics.bulk import PROCESSES, precipitation_rate, reflectivity
from gustfront.microphysics.bulk.processes import RATE_MEANINGS
from gustfront.models.kinematic.state import CloudState
from gustfront.thermodynamics import exner

DIMS = ("z", "y", "x")

_MEANINGS = {
    **RATE_MEANINGS,
    "observed_reflectivity": Meaning("dBZ", "reflectivity that came with the winds"),
    "modelled": Meaning("1", "1 where the model was solved, 0 beyond the edge of the winds"),
    "inflow_reflectivity": Meaning("dBZ", "reflectivity of the air that enters"),
    "environment_temperature": Meaning("K", "temperature at the start, and of the air that enters"),
    "accumulated_precipitation": Meaning("mm", "precipitation on the ground since the start, as liquid water"),
    "condensate": Meaning("kg", "cloud and precipitation on the grid"),
    "mean_surface_rain_rate": Meaning("mm h-1", "precipitation on the ground, mean over the grid and the interval"),
    "unsteadiness": Meaning("1", "absolute change of the condensate in 5 min, over the condensate"),
    "steady_time": Meaning("s", "time from which the run was steady"),
    "water_inflow": Meaning("kg", "water that the wind brought in"),
    "water_outflow": Meaning("kg", "water that the wind took out"),
    "water_precipitated": Meaning("kg", "water that reached the ground"),
    "water_stored": Meaning("kg", "gain of water on the grid"),
}


def _radar_fields(state: CloudState) -> dict[str, np.typing.NDArray[np.float32]]:
    """Level by level, which keeps the copies small."""
    echo, flux = np.empty((2, *state.flow.shape), np.float32)
    for k, (pressure, density) in enumerate(zip(state.pressure, state.flow.density, strict=True)):
        level = dict(zip(state.names, state.fields[:, k], strict=True), pressure=pressure, dry_density=density)
        echo[k], flux[k] = reflectivity(state.scheme, level), precipitation_rate(state.scheme, level)
    echo[~state.inside] = flux[~state.inside] = np.nan
    return {"reflectivity": echo, "rain_rate": flux}


def assemble(state: CloudState, winds: xr.Dataset, inflow: xr.Dataset, history: xr.Dataset) -> xr.Dataset:
    """The last state, its winds and environment, the budget, and the time series in ``history``."""
    fields = dict(zip(state.names, state.fields, strict=True)) | _radar_fields(state)
    fields["theta"] = fields["temperature"] / exner(state.pressure)[:, None, None]
    if state.rates.size:
        rates = dict(zip(PROCESSES, state.rates, strict=True))
        fields |= {name: rates[name].astype(np.float32) for name in state.scheme.processes}
    result = winds.assign({name: (DIMS, field) for name, field in fields.items()})
    result["modelled"] = (DIMS, state.inside.astype(np.int8))
    profiles = inflow.rename(temperature="environment_temperature")
    kept = ("pressure", "dry_density", "environment_temperature", "inflow_reflectivity")
    result = result.assign({name: ("z", profiles[name].values) for name in kept if name in profiles})
    result = result.merge(history).assign(accumulated_precipitation=(DIMS[1:], state.fallen)).assign(state.budget())
    return describe(result, _MEANINGS)
