"""Arrange a storm's fields, series and swaths as Datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning, describe
from gustfront.diagnostics.line_statistics import gust_front_position, leading_edge, stratiform_width
from gustfront.microphysics.bulk import Scheme, process_rates
from gustfront.models.cloud import output as cloud_output
from gustfront.models.cloud.domain import BaseState
from gustfront.models.cloud.ground import Ground

SERIES_INTERVAL = 60.0  # s
_SERIES = {
    **{name: cloud_output.MEANINGS[name] for name in ("w_max", "w_min", "surface_theta_perturbation_min")},
    "surface_wind_max": Meaning("m s-1", "strongest wind over the ground at the lowest level"),
    "domain_rain": Meaning("kg", "precipitation that has reached the ground since the start"),
    "updraft_helicity_max": Meaning("m2 s-2", "greatest updraft helicity"),
    "frame_u": Meaning("m s-1", "velocity of the grid over the ground along x, in the next minute"),
    "frame_v": Meaning("m s-1", "velocity of the grid over the ground along y, in the next minute"),
}
_SWATHS = {
    "gust": Meaning("m s-1", "strongest wind over the ground at the lowest level, at any step", "wind_speed_of_gust"),
    "updraft_helicity_swath": Meaning("m2 s-2", "greatest updraft helicity at any step"),
    "rain_swath": Meaning("mm", "precipitation on the ground", "lwe_thickness_of_precipitation_amount"),
    "hail_swath": Meaning("mm", "frozen precipitation on the ground, as liquid water"),
}
SERIES = tuple(_SERIES)
SWATHS = tuple(_SWATHS)
MEANINGS = {
    **cloud_output.MEANINGS,
    **_SERIES,
    **_SWATHS,
    "series_time": Meaning("s", "time since the start, of the series"),
    "x_ground": Meaning("m", "distance along x over the ground, from the grid's centre at the start"),
    "y_ground": Meaning("m", "distance along y over the ground, from the grid's centre at the start"),
    "grid_x": Meaning("m", "distance that the grid has moved along x"),
    "grid_y": Meaning("m", "distance that the grid has moved along y"),
    "pressure_perturbation_buoyant": Meaning("Pa", "part of the pressure perturbation that the buoyancy sets up"),
    "pressure_perturbation_dynamic": Meaning("Pa", "part of the pressure perturbation that the flow sets up"),
    "updraft_helicity": Meaning("m2 s-2", "updraft times vertical vorticity, integrated from 2 to 5 km"),
    "rain_accumulated": Meaning("mm", "precipitation since the start, in each cell of the moving grid"),
    "cold_pool_area": Meaning("m2", "area behind the gust front, at the lowest level"),
    "v_base": Meaning("m s-1", "wind of the base state along y"),
    "strongest_gust": Meaning("m s-1", "strongest wind over the ground at the lowest level"),
    "total_rain": Meaning("kg", "precipitation that reached the ground"),
    "gust_front_speed": Meaning("m s-1", "speed of the gust front over the ground, fitted to the last 3/7 of the run"),
    "steps": Meaning("1", "time steps"),
}


def rain_fields(scheme: Scheme, base: BaseState, fields: Mapping[str, Array]) -> dict[str, Array]:
    """The evaporation and the intercept of rain. They are found by level, and only where there is rain."""
    found: dict[str, Array] = {"prevp": np.zeros_like(fields["qr"])}
    if scheme.parameters["rain_shape"] == 0:
        found["n0r"] = np.full_like(fields["qr"], np.nan)
    for k, raining in enumerate(fields["qr"] > 0):
        if raining.any():
            air = {name: fields[name][k][raining] for name in ("temperature", *scheme.variables)}
            air |= {"pressure": base.pressure[k], "dry_density": base.density[k]}
            found["prevp"][k][raining] = process_rates(scheme, air).get("prevp", 0.0)
            if "n0r" in found:
                found["n0r"][k][raining] = cloud_output.rain_intercept(scheme, air)
    return found


def line_positions(x: Array, theta_perturbation: Array, rain_rate: Array, front_theta: float) -> dict[str, float]:
    """The squall line's distances (m), from planes on (y, x). Each is the mean of the rows that have one."""
    rows = {
        "gust_front_x": np.array([gust_front_position(x, row, front_theta) for row in theta_perturbation]),
        "leading_edge_x": np.array([leading_edge(x, row) for row in rain_rate]),
        "stratiform_width": np.array([stratiform_width(x, row) for row in rain_rate]),
    }
    return {name: np.nan if np.isnan(values).all() else float(np.nanmean(values)) for name, values in rows.items()}


def records(series: Array, ground: Ground, swaths: Array, scalars: Mapping[str, float]) -> xr.Dataset:
    """``series`` are on (minute, :data:`SERIES`), and ``swaths`` on (:data:`SWATHS`, y, x)."""
    variables: dict[str, Any] = {
        **{name: ("series_time", values.copy()) for name, values in zip(SERIES, series.T, strict=True)},
        **{name: (("y_ground", "x_ground"), one.astype(np.float32)) for name, one in zip(SWATHS, swaths, strict=True)},
        **scalars,
    }
    axes = {"series_time": SERIES_INTERVAL * np.arange(len(series)), "y_ground": ground.y, "x_ground": ground.x}
    return describe(xr.Dataset(variables, axes), MEANINGS)
