"""``kind = 'kinematic'``: clouds and precipitation grown in observed or analytic winds."""

from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.limits import check_steps
from gustfront._units.variables import Meaning, describe
from gustfront.diagnostics.budgets import along_line_mean, heat_loads, process_table, reflectivity_agreement
from gustfront.diagnostics.frontogenesis import frontogenesis
from gustfront.experiments.inputs import Inputs, fine_heights, load_sounding
from gustfront.experiments.inputs.winds import load_winds, select_time
from gustfront.experiments.kinds import winds as winds_synthesis
from gustfront.microphysics.bulk import PROCESSES, latent_heating
from gustfront.models.kinematic.model import run_kinematic
from gustfront.retrieval import steadiest_frame
from gustfront.retrieval.forces import subtracted
from gustfront.settings.kinds import KinematicSettings
from gustfront.sounding import on_levels
from gustfront.winds.frames import mean_wind, subtract_motion
from gustfront.winds.grid import add_note

_TABLE_ROWS = 6


def _process_heating(result: xr.Dataset) -> xr.Dataset:
    heating = xr.Dataset()
    for name in PROCESSES.keys() & result.keys():
        for field in latent_heating({name: result[name].values}, result["temperature"].values).values():
            heating[f"heating_{name}"] = (result[name].dims, field.astype(np.float32))
    meanings = {f"heating_{name}": Meaning("K s-1", f"heating by {p.description}") for name, p in PROCESSES.items()}
    return describe(heating[sorted(map(str, heating))], meanings)


def _in_storm_frame(settings: KinematicSettings, scans: xr.Dataset) -> xr.Dataset:
    """The winds of the chosen time, less the storm's motion if that is to be estimated."""
    group, choice = settings.winds, settings.kinematic.storm_motion
    winds = select_time(scans, group)
    if choice == "given":
        return winds
    if choice == "steadiest":
        u, v = np.subtract(steadiest_frame(scans, time_index=group.time_index), subtracted(winds))
    else:
        u, v = mean_wind(winds)
    source = "the steadiest frame" if choice == "steadiest" else "the mean wind under 6 km"
    winds = subtract_motion(winds, u, v)
    return add_note(
        winds, "the storm was taken to move with {}, ({:.1f}, {:.1f}) m/s".format(source, *subtracted(winds))
    )


def _prepare(settings: KinematicSettings, inputs: Inputs) -> tuple[xr.Dataset, xr.Dataset]:
    """The sounding and the winds."""
    winds = _in_storm_frame(settings, load_winds(settings.winds, inputs))
    top = float(winds["z"].max() + abs(winds["z"].diff("z")).max())
    return load_sounding(settings.sounding, inputs, fine_heights(top)), winds


def check(settings: KinematicSettings, inputs: Inputs) -> None:
    if settings.synthesis:
        winds_synthesis.check(settings, inputs)
        return
    sounding, winds = _prepare(settings, inputs)
    on_levels(sounding, winds["z"].values)
    check_steps(settings.kinematic.duration_s / settings.kinematic.max_dt_s)


def run(settings: KinematicSettings, inputs: Inputs) -> xr.Dataset:
    settings, inputs = winds_synthesis.with_synthesis(settings, inputs)
    model, (sounding, winds) = settings.kinematic, _prepare(settings, inputs)
    options: dict[str, Any] = {name.removesuffix("_s"): value for name, value in model}
    profile = options.pop("inflow_height_m"), options.pop("inflow_dbz")
    options["inflow"] = "observed" if options.pop("inflow_observed") else profile if model.inflow_dbz else None
    del options["latent_heating"], options["frontogenesis"], options["storm_motion"]
    result = run_kinematic(sounding, winds, settings.microphysics.build(), **options)
    if any(name in result for name in PROCESSES):
        result.update(heat_loads(result))
        if model.latent_heating:
            result.update(_process_heating(result))
        if model.frontogenesis:
            result.update(frontogenesis(result))
    return result.assign_attrs(sounding_cleaning=sounding.attrs.get("cleaning", ""))


def _steadiness(result: xr.Dataset) -> str:
    since, change = float(result["steady_time"]), float(result["unsteadiness"][-1])
    if np.isnan(change):
        return "not tested: there is no cloud or precipitation"
    verdict = "not reached" if np.isnan(since) else f"from {since:.0f} s"
    return f"{verdict}; the condensate changes by {100 * change:.2g} % in 5 min at the end"


def _processes(result: xr.Dataset) -> dict[str, str]:
    """The thesis' Table 4.1."""
    if "heating" not in result:
        return {}
    rates = result[[name for name in PROCESSES if name in result]]
    table = process_table(along_line_mean(rates.where(result["reflectivity"].notnull())))
    rows = {"budget of rain": "peak and mean of the means along y, in mg/kg/s"}
    for name in table["process"].values[:_TABLE_ROWS]:
        peak, mean = (1e6 * float(table[column].sel(process=name)) for column in ("peak", "mean"))
        if peak:
            rows[f"  {name}"] = f"{peak:8.3g} {mean:9.3g}  {PROCESSES[name].description}"
    heating = 1000 * result["heating"]
    return rows | {"latent heating": f"{float(heating.min()):.3g} to {float(heating.max()):.3g} mK/s"}


def summarise(result: xr.Dataset) -> dict[str, str]:
    rows = {"sounding": result.attrs["sounding_cleaning"]} if result.attrs["sounding_cleaning"] else {}
    if notes := result.attrs.get("notes"):
        rows["winds"] = "; ".join(notes.splitlines())
    if "modelled" in result and not result["modelled"].all():
        rows["boundary"] = f"the edge of the winds, around {int(result['modelled'].sum())} cells"
        if not any(subtracted(result)):
            rows["take care"] = "no storm motion was taken off; give it in &winds, or set &kinematic storm_motion"
    changes = ", ".join(f"{name} {float(result[f'{name}_adjustment_rms']):.2f}" for name in "uvw")
    rows["mass balance"] = f"changed {changes} m/s (rms)"
    cells, rain = " × ".join(str(result.sizes[axis]) for axis in "xyz"), result["rain_rate"][0]
    rows |= {
        "run": f"{cells} cells, {float(result['time'][-1]):.0f} s in steps of {result.attrs['dt_s']:.3g} s",
        "steady state": _steadiness(result),
        "precipitation": f"peak {rain.max():.1f}, mean {rain.mean():.2f} mm/h at {rain.z:.0f} m",
        "peak reflectivity": f"{float(result['reflectivity'].max()):.1f} dBZ",
    }
    if "observed_reflectivity" in result:
        modelled = result["reflectivity"].where(result.get("wind_observed", 1) == 1)
        fit = reflectivity_agreement(modelled, result["observed_reflectivity"])
        rows["against the observed"] = "bias {bias:+.1f} dB, rms {rms:.1f} dB, correlation {correlation:.2f}".format(
            **fit
        )
    terms = (f"{name} {float(result[f'water_{name}']):.3g}" for name in ("inflow", "outflow", "precipitated", "stored"))
    return (
        rows
        | _processes(result)
        | {
            "water (kg)": ", ".join(terms),
            "unexplained water": f"{float(result['water_residual']):.1e} of the inflow",
        }
    )
