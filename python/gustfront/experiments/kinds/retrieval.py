"""``kind = 'retrieval'``: pressure and temperature from observed or analytic winds."""

from typing import Any

import numpy as np
import xarray as xr

from gustfront import retrieval
from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, optional_sounding
from gustfront.experiments.inputs.station_series import with_station_series
from gustfront.experiments.inputs.winds import load_winds, select_time
from gustfront.experiments.kinds import winds as winds_synthesis
from gustfront.experiments.running import retrieval_volume
from gustfront.retrieval.checks import FIELDS, noisy_levels
from gustfront.retrieval.forces import EDDY_VISCOSITY, subtracted
from gustfront.retrieval.uncertainty import WIND_ERROR
from gustfront.settings.kinds import RetrievalSettings
from gustfront.settings.retrieval import RetrievalGroup
from gustfront.winds import subtract_motion


def _prepare(settings: RetrievalSettings, inputs: Inputs) -> tuple[xr.Dataset, xr.Dataset | None, xr.Dataset]:
    """The winds, the sounding and the base state."""
    if settings.microphysics is not None and settings.retrieval.method != "coupled":
        raise InputError("&microphysics applies only with &retrieval method = 'coupled'")
    winds = load_winds(settings.winds, inputs)
    select_time(winds, settings.winds)  # refuses a bad time_index in the namelist's terms
    sounding = optional_sounding(settings.sounding, inputs, float(winds["z"][-1]))
    return winds, sounding, retrieval.base_state(winds, sounding)


def check(settings: RetrievalSettings, inputs: Inputs) -> None:
    if settings.synthesis:
        winds_synthesis.check(settings, inputs)
        return
    _prepare(settings, inputs)


def _levels(group: RetrievalGroup, base: xr.Dataset, forcing: xr.Dataset) -> xr.Dataset:
    result = retrieval.retrieve_levels(forcing, base, smoothing=group.smoothing)
    result.update(retrieval.retrieval_errors(result, forcing, base, wind_error=group.wind_error_m_per_s or WIND_ERROR))
    if not group.station_x_km:
        return result
    return retrieval.tie_to_stations(
        result,
        x=1000 * np.array(group.station_x_km),
        y=1000 * np.array(group.station_y_km) if group.station_y_km else None,
        pressure=group.station_pressure_pa or None,
        theta=group.station_theta_k or None,
    )


def run(settings: RetrievalSettings, inputs: Inputs) -> xr.Dataset:
    settings, inputs = winds_synthesis.with_synthesis(settings, inputs)
    group, index = settings.retrieval, settings.winds.time_index
    winds, sounding, base = _prepare(settings, inputs)
    if group.find_frame:
        winds = subtract_motion(
            winds, *np.subtract(retrieval.steadiest_frame(winds, time_index=index), subtracted(winds))
        )
    viscosity = group.eddy_viscosity_m2_per_s
    forcing = retrieval.momentum_forcing(
        winds,
        base,
        time_index=index,
        tendency=group.tendency,
        coriolis=group.coriolis_per_s,
        subgrid=group.subgrid,
        eddy_viscosity=EDDY_VISCOSITY if viscosity is None else viscosity,
        loading="rain_and_ice"
        if group.loading == "auto" and settings.synthesis and "reflectivity" in winds
        else group.loading,
    )
    if group.method == "levels":
        result = _levels(group, base, forcing)
    else:
        result = retrieval_volume.run(settings, inputs, winds, base, forcing)
    now = select_time(winds, settings.winds)
    # A method may have averaged along y or changed the levels; it then brings its own copies of these.
    for extra in (
        forcing[["u", "v", "w", "loading"]],
        now[["reflectivity"] if "reflectivity" in now else []],
        base,
        retrieval.momentum_table(forcing),
    ):
        if all(np.array_equal(extra[axis], result[axis]) for axis in extra.dims):
            result.update({name: field for name, field in extra.items() if name not in result})
    cleaning = "" if sounding is None else sounding.attrs.get("cleaning", "")
    attrs: dict[Any, Any] = {**forcing.attrs, **result.attrs, "method": group.method, "sounding_cleaning": cleaning}
    return with_station_series(result.assign_attrs(attrs), group, winds["time"][index or 0])


def _span(field: xr.DataArray, form: str) -> str:
    known = field.values[np.isfinite(field.values)]
    return f"{known.min():{form}} to {known.max():{form}}" if known.size else "unknown"


def _median(field: xr.DataArray) -> float:
    known = field.values[np.isfinite(field.values)]
    return float(np.median(known)) if known.size else np.nan


def _trust(result: xr.Dataset) -> dict[str, str]:
    rows = {}
    for name, label, unit in (("pressure", "pressure", "Pa"), ("theta", "temperature", "K")):
        check = result[f"momentum_check_{name}"]
        rows[f"E_R of {label}"] = f"{_span(check, '.2f')}, median {_median(check):.2f}"
        if np.isfinite(error := _median(result.get(f"{name}_gradient_error_retrieved", np.nan * check))):
            rows[f"E_R of {label}"] += f"; gradients uncertain by {1000 * error:.2g} {unit}/km"
        if f"station_misfit_{name}" in result and (misfit := result[f"station_misfit_{name}"]).count():
            rows[f"stations' {label}"] = (
                f"{int(misfit.count())} used, {np.sqrt(float((misfit**2).mean())):.2g} {unit} rms misfit"
            )
    if noise := noisy_levels(result):
        rows["take care"] = noise
    elif result.sizes["y"] == 1 and result.attrs["method"] == "levels":
        rows["take care"] = "in 2-D, E_R shows only what the smoothing removed"
    return rows


def summarise(result: xr.Dataset) -> dict[str, str]:
    attrs = result.attrs
    rows = {"sounding": attrs["sounding_cleaning"]} if attrs["sounding_cleaning"] else {}
    if notes := attrs.get("notes"):
        rows["winds"] = "; ".join(notes.splitlines())
    pressure, theta = (result[name] for name in FIELDS.values())
    change = "taken as steady" if attrs["tendency"] == "steady" else f"changes over {attrs['tendency_span_s']:g} s"
    rows |= {
        "method": f"{attrs['method']}, at {int(pressure.count())} of {pressure.size} points",
        "frame": f"moves at ({attrs['frame_u']:.1f}, {attrs['frame_v']:.1f}) m/s; {change}",
        "loading": attrs["loading_source"].replace("_", " "),
        "pressure": f"{_span(pressure, '.0f')} Pa",
        "cloud temperature": f"{_span(theta, '.1f')} K",
    }
    return rows | _trust(result) | ({} if attrs["method"] == "levels" else retrieval_volume.summarise(result))
