"""``kind = 'assimilation'``: the cloud model held to a series of radar volumes, with output written as it goes."""

import numpy as np
import xarray as xr

from gustfront.assimilation import AssimilationModel, AssimilationOptions, assimilate
from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, fine_heights, load_sounding
from gustfront.experiments.inputs.radar import check_source, volumes_in_turn
from gustfront.experiments.inputs.station_series import beside_model, read_stations
from gustfront.experiments.kinds.grid import make_grid
from gustfront.experiments.running.long_run import run_to_disk
from gustfront.gridding import Grid
from gustfront.output.trust import MISFITS, cold_pool, unseen_pool
from gustfront.settings.kinds import AssimilationSettings

_ANY_DATE = "2000-01-01T00:00:00"  # for a check of the stations' files, before a volume has told the date


def _prepare(settings: AssimilationSettings, inputs: Inputs) -> tuple[xr.Dataset, Grid, AssimilationOptions]:
    options = AssimilationOptions(**settings.assimilation.arguments())
    group = settings.grid
    if group.z_km[0] < 0 or 1000 * group.z_km[-1] > options.top:
        raise InputError(f"&grid z_km must lie between the ground and &assimilation top_m, {options.top:g} m")
    grid = make_grid(group, group.z_km, group.dz_km)
    read_stations(settings.assimilation, grid, str(options.date or _ANY_DATE))
    return load_sounding(settings.sounding, inputs, fine_heights(options.top + options.dz)), grid, options


def check(settings: AssimilationSettings, inputs: Inputs) -> None:
    _prepare(settings, inputs)
    if inputs.radar is None:
        check_source(settings.radar)


def run(settings: AssimilationSettings, inputs: Inputs) -> xr.Dataset:
    sounding, grid, options = _prepare(settings, inputs)
    scheme = settings.microphysics.build()
    volumes, unread = volumes_in_turn(settings.radar, inputs, sounding)

    def with_additions(summary: xr.Dataset, fields: xr.Dataset) -> xr.Dataset:
        stations = read_stations(settings.assimilation, grid, fields.attrs["valid_time"].removesuffix("Z"))
        summary["skipped_volumes"] += unread
        return summary.assign(beside_model(stations, fields))

    if inputs.output is None:
        result = assimilate(sounding, scheme, volumes, grid, options)
        return with_additions(result, result)
    model = AssimilationModel(sounding, scheme, volumes, grid, options)
    times = model.duration, options.output_every
    return run_to_disk(model, settings, inputs, *times, lambda fields: with_additions(model.summary(), fields))


def _misfits(result: xr.Dataset) -> dict[str, str]:
    """Of the later half of the volumes, since the model starts without a storm."""
    rows = {}
    later = result.isel(volume=slice(result.sizes["volume"] // 2, None))
    for name, unit in MISFITS.items():
        pair = later[[f"{name}_misfit", f"{name}_persistence"]].dropna("volume")
        if not pair.sizes["volume"]:
            rows[f"{name} misfit"] = "unknown: it needs verify = .true., and two times that measured it"
            continue
        model, moved = (float(np.sqrt((misfit**2).mean())) for misfit in pair.values())
        verdict = "better" if model < moved else "no better"
        rows[f"{name} misfit"] = f"{model:.1f} {unit}, {verdict} than the {moved:.1f} of the last volume, moved"
    return rows


def summarise(result: xr.Dataset) -> dict[str, str]:
    about = result.attrs
    used, skipped = (int(result[name].sum()) for name in ("radar_count", "skipped_volumes"))
    minutes = result["volume_time"].values / 60
    now = result.sel(time=0, method="nearest")
    gust = result["gust"]
    row, column = np.unravel_index(np.nanargmax(gust.values), gust.shape)
    at = gust[row, column]
    place = f"x = {float(at['x']) / 1000:g} km, y = {float(at['y']) / 1000:g} km"
    degrees = f"latitude {float(at['latitude']):.3f}°, longitude {float(at['longitude']):.3f}°"
    rows = {
        "time 0": about["valid_time"],
        "volumes": f"{used} used, from {minutes[0]:z.0f} to {minutes[-1]:z.0f} min; {skipped} skipped",
        "storm motion": "({:.1f}, {:.1f}) m/s, {}".format(*about["storm_motion_m_s"], about["storm_motion_source"]),
        "output": f"{result.sizes['time']} times, up to {float(result['time'][-1]) / 60:z.0f} min",
        "strongest gust": f"{float(at):.1f} m/s, {about['gust_height_m']:g} m up, at {place} ({degrees})",
        "cold pool": "none at time 0",
    }
    if cold := int(cold_pool(now).sum()):
        coldest = float(now["surface_theta_perturbation"].min())
        rows["cold pool"] = f"{float(now['cold_pool_area']) / 1e6:.0f} km2 at time 0, down to {coldest:.1f} K"
        rows["unseen"] = f"no radar saw the lowest kilometre in {int(unseen_pool(now).sum()) / cold:.0%} of it"
    return rows | _misfits(result)
