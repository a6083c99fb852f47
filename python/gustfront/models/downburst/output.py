"""Arrange the state of the downburst, and what was kept of its steps, as Datasets."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR, Meaning, describe
from gustfront.microphysics.bulk import Scheme, reflectivity
from gustfront.models.cloud import output as cloud_output
from gustfront.models.cloud.domain import BaseState
from gustfront.models.downburst.setup import source_shares
from gustfront.models.downdraft import output as downdraft_output
from gustfront.models.downdraft.column import SURFACE_DEPTH, layer_weights
from gustfront.models.downdraft.output import low_level_mean, strongest_descent
from gustfront.models.downdraft.setup import Setup
from gustfront.models.downdraft.source import source_scalars
from gustfront.models.squall_line.setup import CloudSetup
from gustfront.thermodynamics import equivalent_potential_temperature

MEAN_FIELDS = ("u", "w", "theta", "qv")  #: whose integrals over time the core keeps
_TRACE = 1e-2  # kg/m2 over the shaft: the least that the residual is a share of
_FAINTEST_RING = 1.0  # Pa

MEANINGS = {
    **cloud_output.MEANINGS,
    **downdraft_output.MEANINGS,
    "r": Meaning("m", "distance from the axis"),
    "u": Meaning("m s-1", "radial wind"),
    "vorticity": Meaning("s-1", "vorticity about the ring, du/dz - dw/dr"),
    "pressure_perturbation": Meaning("Pa", "pressure minus the environment's"),
    "pressure_perturbation_buoyant": Meaning("Pa", "part of the pressure perturbation that buoyancy sets up"),
    "pressure_perturbation_dynamic": Meaning("Pa", "part of the pressure perturbation that the motion sets up"),
    "surface_wind": Meaning("m s-1", "radial wind at the lowest level"),
    "surface_temperature": Meaning("K", "temperature at the lowest level", "air_temperature"),
    "shaft_w": Meaning("m s-1", "vertical velocity, mean over the shaft"),
    "ring_radius": Meaning("m", "radius of the ring vortex, where the dynamic pressure is lowest"),
    "ring_height": Meaning("m", "height of the ring vortex"),
    "w_mean": Meaning("m s-1", "vertical velocity, mean over the shaft and over time"),
    "theta_difference_mean": Meaning("K", "potential temperature minus the environment's, shaft and time mean"),
    "theta_e_difference_mean": Meaning("K", "theta-e minus the environment's, shaft and time mean"),
    "outflow_mean": Meaning("m s-1", "radial wind in the lowest 100 m, time mean"),
    "gust": Meaning("m s-1", "strongest wind at the lowest level, at any step"),
    "strongest_gust": Meaning("m s-1", "strongest wind at the lowest level, at any place and step"),
    "strongest_gust_radius": Meaning("m", "distance of the strongest gust from the axis"),
    "strongest_gust_time": Meaning("s", "time of the strongest gust"),
}


class Pressures(NamedTuple):
    """The last step's pressure perturbation over density (m2/s2), and its buoyant part."""

    whole: Array
    buoyant: Array


@dataclass(frozen=True)
class Shaft:
    """What stays the same through a run. ``column`` has the source, the levels and the times."""

    column: Setup
    grid: CloudSetup
    base: BaseState
    scheme: Scheme

    @property
    def average_from(self) -> float:
        return self.column.options.average_from or 0.0

    @cached_property
    def ring_area(self) -> Array:
        """For each radian (m2)."""
        return self.grid.x * self.grid.dx

    @cached_property
    def area(self) -> Array:
        """Each ring's share of the shaft."""
        inside = source_shares(self.grid, self.column.options.radius) * self.ring_area
        return np.asarray(inside / inside.sum())

    @cached_property
    def depth(self) -> Array:
        """Each level's share of the layer next to the ground."""
        return layer_weights(self.grid.z, SURFACE_DEPTH)


def _ring(grid: CloudSetup, dynamic_pressure: Array) -> dict[str, float]:
    k, i = np.unravel_index(dynamic_pressure.argmin(), dynamic_pressure.shape)
    found = dynamic_pressure[k, i] < -_FAINTEST_RING
    return {"ring_radius": grid.x[i] if found else np.nan, "ring_height": grid.z[k] if found else np.nan}


def environment_profiles(base: BaseState) -> dict[str, tuple[str, Array]]:
    """The environment's variables, but for the wind."""
    return {
        "pressure": ("z", base.pressure),
        "temperature_environment": ("z", base.theta * base.exner),
        "qv_environment": ("z", base.qv),
    }


def attributes(column: Setup) -> dict[str, Any]:
    """Of a result."""
    options = column.options
    return {"kind": "downburst", "radius_m": float(options.radius), "average_from_s": options.average_from or 0.0}


def snapshot(shaft: Shaft, time: float, state: Mapping[str, Array], phi: Pressures) -> xr.Dataset:
    """Fields are at the cells' centres, in single precision. Pressures are zero at the top of the outer side."""
    grid, base = shaft.grid, shaft.base
    theta, water = state["scalars"][0], dict(zip(shaft.scheme.variables, state["scalars"][2:], strict=True))
    u, w = (state["u"][:, 1:] + state["u"][:, :-1]) / 2, (state["w"][1:] + state["w"][:-1]) / 2
    temperature, perturbation = theta * base.exner[:, None], theta - base.theta[:, None]
    whole, buoyant = (base.density[:, None] * (one - one[-1, -1]) for one in phi)
    air = {"temperature": temperature, "pressure": base.pressure[:, None], "dry_density": base.density[:, None]}
    fields = {
        "u": u,
        "w": w,
        "vorticity": np.gradient(u, grid.dz, axis=0) - np.gradient(w, grid.dx, axis=1),
        "temperature": temperature,
        "theta": theta,
        "theta_perturbation": perturbation,
        "pressure_perturbation": whole,
        "pressure_perturbation_buoyant": buoyant,
        "pressure_perturbation_dynamic": whole - buoyant,
        **water,
        "reflectivity": reflectivity(shaft.scheme, air | water),
    }
    rows = {
        "surface_wind": u[0],
        "surface_temperature": temperature[0],
        "surface_theta_perturbation": perturbation[0],
        "rain_rate": SECONDS_PER_HOUR * state["surface"][0],
        "rain_accumulated": state["surface"][1],
    }
    variables: dict[str, Any] = {
        **{name: (("time", "z", "r"), field[None].astype(np.float32)) for name, field in fields.items()},
        **{name: (("time", "r"), row[None].copy()) for name, row in rows.items()},
        "shaft_w": (("time", "z"), (w @ shaft.area)[None]),
        **{name: ("time", [value]) for name, value in _ring(grid, whole - buoyant).items()},
        **environment_profiles(base),
    }
    coordinates = {"time": [float(time)], "z": grid.z, "r": grid.x}
    return describe(xr.Dataset(variables, coordinates, attributes(shaft.column)), MEANINGS)


def _means(shaft: Shaft, time: float, state: Mapping[str, Array]) -> tuple[dict[str, Array], float]:
    """The fields, and the precipitation that reaches the ground (kg/s for each radian). Without a period, the last."""
    if (period := time - shaft.average_from) > 0:
        fallen = state["surface"][1] @ shaft.ring_area - state["fallen_early"][0]
        return dict(zip(MEAN_FIELDS, state["integral"] / period, strict=True)), fallen / period
    u, w, scalars = state["u"], state["w"], state["scalars"]
    last = {"u": (u[:, 1:] + u[:, :-1]) / 2, "w": (w[1:] + w[:-1]) / 2, "theta": scalars[0], "qv": scalars[2]}
    return last, state["surface"][0] @ shaft.ring_area


def unexplained_share(unexplained: float, supplied: float, area: float) -> float:
    """The water residual, from masses (kg) and the shaft's area (m2)."""
    return float(unexplained / max(supplied, _TRACE * area))


def _water_residual(shaft: Shaft, state: Mapping[str, Array]) -> float:
    excess = state["scalars"][2 : 2 + len(shaft.scheme.masses)].sum(axis=0) - shaft.base.qv[:, None]
    held = shaft.grid.dz * (shaft.base.density @ excess @ shaft.ring_area)
    supplied, fallen = state["supplied"][0], state["surface"][1] @ shaft.ring_area
    unexplained = held + fallen - supplied - state["entered"][0]
    return unexplained_share(unexplained, supplied, shaft.column.options.radius**2 / 2)


def summary(shaft: Shaft, time: float, state: Mapping[str, Array]) -> xr.Dataset:
    """The variables that have no time."""
    base, z, (mean, fallen) = shaft.base, shaft.grid.z, _means(shaft, time, state)
    p, factor = base.pressure[:, None], base.exner[:, None]
    theta_e = equivalent_potential_temperature(p, mean["theta"] * factor, np.maximum(mean["qv"], 0))
    theta_e -= equivalent_potential_temperature(p, base.theta[:, None] * factor, base.qv[:, None])
    profiles = {
        "w_mean": mean["w"] @ shaft.area,
        "theta_difference_mean": (mean["theta"] - base.theta[:, None]) @ shaft.area,
        "theta_e_difference_mean": theta_e @ shaft.area,
    }
    outflow, ring = shaft.depth @ mean["u"], state["gust"].argmax()
    scalars = {
        **strongest_descent(z, profiles["w_mean"]),
        "strongest_downdraft": state["downdraft"][0],
        "outflow_speed": max(0.0, outflow.max()),
        "strongest_outflow": state["outflow"][0],
        "surface_theta_difference": shaft.depth @ profiles["theta_difference_mean"],
        "low_level_theta_e_difference": low_level_mean(z, profiles["theta_e_difference_mean"]),
        "surface_rain_rate": SECONDS_PER_HOUR * fallen / (shaft.column.options.radius**2 / 2),
        "strongest_gust": state["gust"][ring],
        "strongest_gust_radius": shaft.grid.x[ring],
        "strongest_gust_time": state["gust_time"][ring],
        "water_residual": _water_residual(shaft, state),
        "steps": state["steps"][0],
        **source_scalars(shaft.column),
    }
    variables: dict[str, Any] = {
        **{name: ("z", profile) for name, profile in profiles.items()},
        "outflow_mean": ("r", outflow),
        "gust": ("r", state["gust"].copy()),
        **{name: float(value) for name, value in scalars.items()},
    }
    return describe(xr.Dataset(variables), MEANINGS)
