"""``kind = 'downburst'``: the downdraft's sounding and source, with the air around the shaft resolved."""

import numpy as np
import xarray as xr

from gustfront.constants import T_MELT
from gustfront.experiments.inputs import Inputs, fine_heights, load_sounding
from gustfront.experiments.inputs.shaft import Shaft, find_shaft, needs_radar_files, summarise_inputs, summarise_shaft
from gustfront.experiments.running.long_run import run_to_disk
from gustfront.experiments.running.parcels import check_parcels, summarise_parcels, traced
from gustfront.models.downburst.model import model_for
from gustfront.models.downburst.moving import MovingDownburstModel
from gustfront.models.downburst.setup import HEADROOM
from gustfront.models.downburst.shaft import ShaftModel, empty_column
from gustfront.models.downburst.wind import STEERING_DEPTH
from gustfront.settings.kinds import DownburstSettings
from gustfront.sounding.dataset import arrays

_SWEEP_ALLOWANCE = 3000.0  # m by which a sampled sweep may lie above height_m, in an analytic sounding
_UNUSED_WIND = "unused_wind_m_per_s"  # attribute of a run in still air: the sounding's strongest under the model's top
_CALM = 0.5  # m/s


def _sounding(settings: DownburstSettings, inputs: Inputs) -> xr.Dataset:
    group, source = settings.downburst, settings.precipitation
    top = source.height_m + HEADROOM + (group.dz_m or 0) + _SWEEP_ALLOWANCE * bool(source.place_keys())
    return load_sounding(
        settings.sounding, inputs, fine_heights(max(group.top_m or top, STEERING_DEPTH * group.ambient_wind))
    )


def _prepare(settings: DownburstSettings, inputs: Inputs) -> tuple[ShaftModel, Shaft]:
    options, sounding = settings.downburst.build(scheme=settings.microphysics.build()), _sounding(settings, inputs)
    shaft = find_shaft(settings, inputs, sounding.attrs, lambda height: empty_column(sounding, options, height))
    source = shaft.source
    rain, ice = (None, None) if source.series else (source.rain, source.ice)
    model = model_for(options)(sounding, options, height=source.height, rain=rain, ice=ice, series=source.series)
    z, u, v = arrays(sounding, "z", "u", "v")
    speed = np.interp(model.domain.z, z, np.nan_to_num(np.hypot(u, v))).max()
    if speed >= _CALM and not options.ambient_wind:
        shaft.attributes[_UNUSED_WIND] = float(speed)
    return model, shaft


def check(settings: DownburstSettings, inputs: Inputs) -> None:
    if needs_radar_files(settings):
        empty_column(_sounding(settings, inputs), settings.downburst.build(), settings.precipitation.height_m)
    else:
        check_parcels(_prepare(settings, inputs)[0], settings.parcels, settings.downburst.duration_s)


def run(settings: DownburstSettings, inputs: Inputs) -> xr.Dataset:
    model, shaft = _prepare(settings, inputs)
    times = model.options.duration, model.options.output_every
    with traced(model, settings.parcels, *times) as paths:
        if inputs.output is None:
            return model.run().assign(shaft.variables()).assign(paths().data_vars).assign_attrs(shaft.attributes)
        source = xr.Dataset(shaft.variables(), attrs=shaft.attributes)

        def finish(_: xr.Dataset) -> xr.Dataset:
            return source.assign(model.summary().data_vars).assign(paths().data_vars)

        if isinstance(model, MovingDownburstModel):
            return run_to_disk(model, settings, inputs, *times, finish, refit=model.on_track)
        return run_to_disk(model, settings, inputs, *times, finish)


def _summarise_still_air(result: xr.Dataset) -> dict[str, str]:
    gust, radius, time = (float(result[f"strongest_gust{end}"]) for end in ("", "_radius", "_time"))
    rows = summarise_shaft(result)
    water = {"unexplained water": rows.pop("unexplained water")}
    where = f"{radius / 1000:.1f} km from the axis after {time:.0f} s, {float(result['z'][0]):g} m up"
    rows["strongest gust"] = f"{gust:.1f} m/s, {where}"
    if wind := result.attrs.get(_UNUSED_WIND):
        rows["still air"] = f"the sounding's wind, up to {wind:.0f} m/s, is left out; ambient_wind = .true. uses it"
    rows["run"] = f"{result.sizes['r']} × {result.sizes['z']} cells, {float(result['steps']):.0f} steps"
    return rows | water


def _place(x: float, y: float) -> str:
    return f"x = {x / 1000:z.1f} km, y = {y / 1000:z.1f} km"


def _summarise_station(result: xr.Dataset) -> dict[str, str]:
    if "station_time" not in result:
        return {}
    speed, temperature = result["station_wind_speed"], result["station_temperature"] - T_MELT
    peak = speed.idxmax()
    direction = result["station_wind_direction"].sel(station_time=peak)
    return {
        "station": _place(float(result["station_x"]), float(result["station_y"])),
        "its wind": f"{speed[0]:.1f} m/s at first, and at most {speed.max():.1f} m/s from {direction:.0f}° "
        f"after {peak:.0f} s",
        "its temperature": f"{temperature[0]:.1f} °C at first, and from {temperature.min():.1f} "
        f"to {temperature.max():.1f} °C",
    }


def _summarise_in_wind(result: xr.Dataset) -> dict[str, str]:
    value = {str(name): float(scalar) for name, scalar in result.items() if not scalar.ndim}
    start, end = result.attrs["average_from_s"], float(result["time"][-1])
    late = f"on average from {start:g} to {end:g} s" if start < end else f"at {end:g} s"
    ambient = float(np.hypot(result["u_environment"][0], result["v_environment"][0]))
    cold_pool = f"θ′ down to {value['coldest_theta']:z.1f} K; {value['cold_area'] / 1e6:.0f} km² at the end"
    if np.isfinite(reached := value["cold_pool_side_time"]):
        cold_pool += f"; it reached a side after {reached:.0f} s"
    width, depth = float(result["x"][1] - result["x"][0]), float(result["z"][1] - result["z"][0])
    return {
        **summarise_inputs(result),
        "source motion": f"{value['source_u']:z.1f} m/s east, {value['source_v']:z.1f} m/s north",
        "strongest descent": f"{value['strongest_descent']:.1f} m/s; {value['late_descent']:.1f} m/s {late}",
        "strongest wind": f"{value['strongest_wind']:.1f} m/s in the lowest 100 m; {value['late_wind']:.1f} m/s {late}",
        "strongest gust": f"{value['strongest_gust']:.1f} m/s at "
        f"{_place(value['strongest_gust_x'], value['strongest_gust_y'])} after {value['strongest_gust_time']:.0f} s, "
        f"{depth / 2:g} m up, where the sounding has {ambient:.1f} m/s",
        "cold pool": cold_pool,
        "on the ground": f"up to {float(result['rain_swath'].max()):.1f} mm",
        **_summarise_station(result),
        "run": f"cells of {width:g} by {depth:g} m, {value['steps']:.0f} steps",
        "unexplained water": f"{100 * value['water_residual']:.3g} % of the inflow",
    }


def summarise(result: xr.Dataset) -> dict[str, str]:
    rows = _summarise_in_wind(result) if result.attrs.get("ambient_wind") else _summarise_still_air(result)
    return rows | summarise_parcels(result)
