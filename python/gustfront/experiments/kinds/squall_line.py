"""``kind = 'squall_line'``: the two-dimensional cloud model, with output and a restart file written as it goes."""

import numpy as np
import xarray as xr

from gustfront._core.limits import check_steps
from gustfront.diagnostics.line_statistics import add_line_statistics
from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, load_sounding
from gustfront.experiments.running.long_run import run_to_disk
from gustfront.experiments.running.parcels import check_parcels, summarise_parcels, traced
from gustfront.microphysics.bulk import Scheme
from gustfront.models.squall_line.model import CloudModel
from gustfront.models.squall_line.setup import CloudSetup
from gustfront.settings.kinds import SquallLineSettings


def _prepare(settings: SquallLineSettings, inputs: Inputs) -> tuple[xr.Dataset, Scheme | None, CloudSetup]:
    group = settings.squall_line
    setup = CloudSetup(**group.arguments())
    if group.duration_s < group.dt_s:
        raise InputError(f"&squall_line duration_s = {group.duration_s:g} is less than one step, dt_s = {group.dt_s:g}")
    check_steps(group.duration_s / group.dt_s)
    scheme = settings.microphysics.build() if group.moist else None
    return load_sounding(settings.sounding, inputs, setup.half_levels), scheme, setup


def check(settings: SquallLineSettings, inputs: Inputs) -> None:
    check_parcels(CloudModel(*_prepare(settings, inputs)), settings.parcels, settings.squall_line.duration_s)


def run(settings: SquallLineSettings, inputs: Inputs) -> xr.Dataset:
    group = settings.squall_line
    model = CloudModel(*_prepare(settings, inputs))
    times = group.duration_s, max(group.output_every_s, group.dt_s)
    with traced(model, settings.parcels, *times) as paths:
        if inputs.output is None:
            return add_line_statistics(model._history(*times)).assign(paths().data_vars)

        def finish(fields: xr.Dataset) -> xr.Dataset:
            statistics = add_line_statistics(fields).drop_vars(fields.variables).drop_encoding()
            return statistics.assign(paths().data_vars)

        return run_to_disk(model, settings, inputs, *times, finish)


def summarise(result: xr.Dataset) -> dict[str, str]:
    end = {str(name): float(series[-1]) for name, series in result.items() if series.dims == ("time",)}
    speed, front = float(result["gust_front_speed"]), end["gust_front_x"] / 1000
    rows = {
        "run": f"{result.sizes['x']} × {result.sizes['z']} cells, {float(result['time'][-1]):g} s",
        "vertical velocity": f"{float(result['w_min'].min()):.1f} to {float(result['w_max'].max()):.1f} m/s",
        "coldest surface θ′": f"{float(result['surface_theta_perturbation_min'].min()):.2f} K",
        "gust front": "none"
        if np.isnan(front)
        else f"at {front:.2f} km" + (f", {speed:.1f} m/s" if np.isfinite(speed) else ""),
    }
    rows |= summarise_parcels(result)
    if "qv" not in result:
        return rows
    intercepts = {region: float(result[f"n0r_{region}_arithmetic_mean"]) for region in ("convective", "stratiform")}
    found = ", ".join(f"{region} {value:.2g} m-4" for region, value in intercepts.items() if np.isfinite(value))
    return rows | {
        "stratiform rain": f"{end['stratiform_width'] / 1000:.0f} km wide at the end",
        "mean rain intercept": found or "no rain in either region",
        "mean precipitation": f"{end['rain_accumulated_mean']:.2f} mm",
        "unexplained water": f"{float(result['water_residual']):.1e} of all",
    }
