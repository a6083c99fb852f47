"""``kind = 'storm'``: the cloud model in three dimensions, with output and a restart file written as it goes."""

import numpy as np
import xarray as xr

from gustfront.experiments.inputs import Inputs, load_sounding
from gustfront.experiments.running.long_run import run_to_disk
from gustfront.experiments.running.parcels import check_parcels, summarise_parcels, traced
from gustfront.models.storm.model import StormModel, check_times, last_additions, whole_run
from gustfront.models.storm.setup import StormSetup, storm_domain
from gustfront.settings.kinds import StormSettings


def _model(settings: StormSettings, inputs: Inputs) -> StormModel:
    group = settings.storm
    setup = StormSetup(**group.arguments())
    check_times(setup, group.duration_s, group.output_every_s)
    sounding = load_sounding(settings.sounding, inputs, storm_domain(setup).half_levels)
    return StormModel(sounding, settings.microphysics.build() if group.moist else None, setup)


def check(settings: StormSettings, inputs: Inputs) -> None:
    check_parcels(_model(settings, inputs), settings.parcels, settings.storm.duration_s)


def run(settings: StormSettings, inputs: Inputs) -> xr.Dataset:
    model = _model(settings, inputs)
    times = settings.storm.duration_s, settings.storm.output_every_s
    with traced(model, settings.parcels, *times) as paths:
        if inputs.output is None:
            return whole_run(model, *times).assign(paths())
        return run_to_disk(
            model, settings, inputs, *times, lambda fields: last_additions(model, fields).assign(paths())
        )


def summarise(result: xr.Dataset) -> dict[str, str]:
    cells = " × ".join(str(result.sizes[axis]) for axis in "xyz")
    end = result[["grid_x", "grid_y", "cold_pool_area"]].isel(time=-1)
    gust = result["gust"]
    row, column = np.unravel_index(np.argmax(gust.values), gust.shape)
    place = f"x = {float(gust['x_ground'][column]) / 1000:g} km, y = {float(gust['y_ground'][row]) / 1000:g} km"
    rows = {
        "run": f"{cells} cells, {float(end['time']):g} s in {float(result['steps']):.0f} steps",
        "grid moved": f"{float(end['grid_x']) / 1000:.1f} km along x, {float(end['grid_y']) / 1000:.1f} km along y",
        "vertical velocity": f"{float(result['w_min'].min()):.1f} to {float(result['w_max'].max()):.1f} m/s",
        "updraft helicity": f"up to {float(result['updraft_helicity_swath'].max()):.0f} m2/s2",
        "coldest surface θ′": f"{float(result['surface_theta_perturbation_min'].min()):.2f} K",
        "cold pool": f"{float(end['cold_pool_area']) / 1e6:.0f} km2 at the end",
        "strongest gust": f"{float(result['strongest_gust']):.1f} m/s, {float(result['z'][0]):g} m up, at {place}",
    }
    if "qv" not in result:
        return rows | summarise_parcels(result)
    return rows | {
        "precipitation": f"{float(result['total_rain']):.3g} kg, up to {float(result['rain_swath'].max()):.1f} mm",
        "frozen part": f"up to {float(result['hail_swath'].max()):.2f} mm",
        "unexplained water": f"{float(result['water_residual']):.1e} of all",
        **summarise_parcels(result),
    }
