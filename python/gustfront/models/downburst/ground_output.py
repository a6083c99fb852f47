"""The names of the output of a downburst in wind, and its fields on the cells of the ground."""

from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning
from gustfront.microphysics.bulk.diagnostics import NO_ECHO_DBZ
from gustfront.models.cloud.domain import BaseState
from gustfront.models.cloud.ground import Ground
from gustfront.models.downburst import output, station

MEANINGS = {
    **output.MEANINGS,
    **station.MEANINGS,
    "x": Meaning("m", "distance east of where the source starts", "projection_x_coordinate"),
    "y": Meaning("m", "distance north of where the source starts", "projection_y_coordinate"),
    "u": Meaning("m s-1", "eastward wind over the ground", "x_wind"),
    "v": Meaning("m s-1", "northward wind over the ground", "y_wind"),
    "u_environment": Meaning("m s-1", "eastward wind of the environment"),
    "v_environment": Meaning("m s-1", "northward wind of the environment"),
    "source_x": Meaning("m", "distance that the source has moved to the east"),
    "source_y": Meaning("m", "distance that the source has moved to the north"),
    "source_u": Meaning("m s-1", "motion of the source to the east"),
    "source_v": Meaning("m s-1", "motion of the source to the north"),
    "gust_time": Meaning("s", "time of the strongest wind at the lowest level"),
    "rain_swath": Meaning("mm", "precipitation since the start", "lwe_thickness_of_precipitation_amount"),
    "strongest_gust_x": Meaning("m", "distance of the strongest gust east of where the source starts"),
    "strongest_gust_y": Meaning("m", "distance of the strongest gust north of where the source starts"),
    "strongest_descent": Meaning("m s-1", "strongest descent, at any place and step"),
    "strongest_wind": Meaning("m s-1", "strongest wind in the lowest 100 m, at any place and step"),
    "strongest_wind_time": Meaning("s", "time of the strongest wind in the lowest 100 m"),
    "strongest_perturbation": Meaning("m s-1", "greatest departure from the environment's wind in the lowest 100 m"),
    "late_descent": Meaning("m s-1", "strongest descent of each step, time mean"),
    "late_wind": Meaning("m s-1", "strongest wind in the lowest 100 m of each step, time mean"),
    "late_perturbation": Meaning("m s-1", "greatest departure from the environment's wind of each step, time mean"),
    "coldest_theta": Meaning("K", "lowest potential temperature perturbation at the lowest level, at any step"),
    "cold_area": Meaning("m2", "area that is over 0.5 K colder than the environment at the lowest level, at the end"),
    "cold_pool_side_time": Meaning("s", "time at which the cold pool reached a side of the grid, if it did"),
    "surface_rain": Meaning("kg", "precipitation on the ground at the end"),
}


def ground_axes(ground: Ground) -> dict[str, Array]:
    """``y`` and ``x`` (m). They are rounded, so that runs on the same cells share them whatever their domains."""
    return {"y": ground.y.round(6), "x": ground.x.round(6)}


def on_ground(part: xr.Dataset, ground: Ground, base: BaseState) -> xr.Dataset:
    """Fields on some of the ground's cells, widened to all of them. The rest hold the environment."""
    environment: dict[str, Any] = {
        "u": base.u,
        "v": base.v,
        "theta": base.theta,
        "temperature": base.theta.astype(np.float32) * base.exner.astype(np.float32),
        "qv": base.qv,
        "reflectivity": np.full_like(base.u, NO_ECHO_DBZ),
    }
    axes = ground_axes(ground)
    own, within = {}, {}
    for name, axis in axes.items():
        first = round((part[name].values[0] - axis[0]) / ground.domain.dx)
        start, stop = max(first, 0), min(first + part.sizes[name], axis.size)
        own[name] = slice(start - first, stop - first)
        within[name] = slice(start, stop)
    variables = {}
    for key, field in part.data_vars.variables.items():
        variables[key] = field
        if "x" in field.dims:
            whole = np.zeros((*field.shape[:-2], *ground.shape), field.dtype)
            if key in environment:
                whole[:] = environment[str(key)][:, None, None]
            whole[..., within["y"], within["x"]] = field.isel(own).values
            variables[key] = xr.Variable(field.dims, whole, field.attrs)
    coordinates = {name: (name, axis, part[name].attrs) for name, axis in axes.items()}
    return xr.Dataset(variables, {"time": part["time"], "z": part["z"], **coordinates}, part.attrs)
