"""Arrange the state of the cloud model at one time as a Dataset."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR, describe
from gustfront.diagnostics.line_statistics import gust_front_position, leading_edge, stratiform_width
from gustfront.microphysics.bulk import Scheme, latent_heating, reflectivity
from gustfront.models.cloud.domain import BaseState
from gustfront.models.cloud.output import MEANINGS, rain_intercept
from gustfront.models.squall_line.setup import CloudSetup


class Step(NamedTuple):
    """What the last step left besides the state: pressure over density, and any process rates by name."""

    phi: Array
    rates: Mapping[str, Array]


def _moist_fields(scheme: Scheme, air: Mapping[str, Array], rates: Mapping[str, Array]) -> dict[str, Array]:
    zero = np.zeros_like(air["qv"])
    acting = {name: rates[name] for name in scheme.processes if rates}
    heating = sum(latent_heating(acting, air["temperature"]).values(), zero)
    fields = {"prevp": rates.get("prevp", zero), "heating": heating}
    if scheme.parameters["rain_shape"] == 0:
        fields["n0r"] = rain_intercept(scheme, air)
    return fields


def _unexplained_water(setup: CloudSetup, base: BaseState, water: Array, state: Mapping[str, Array]) -> float:
    held = setup.dx * setup.dz * (base.density @ water.sum(axis=(0, 2)))
    initial = setup.width * setup.dz * (base.density @ base.qv)
    entered, fallen = state["entered"][0], setup.dx * state["surface"][1].sum()
    return float((held + fallen - initial - entered) / (initial + max(entered, 0))) if initial else 0.0


def snapshot(
    setup: CloudSetup, base: BaseState, scheme: Scheme | None, time: float, state: Mapping[str, Array], last: Step
) -> xr.Dataset:
    """Fields are at the cells' centres, in single precision. ``u`` is relative to the ground, and ``x`` to the grid."""
    state = {name: array.astype(np.float64) for name, array in state.items()}
    (theta, energy), water, u, w = state["scalars"][:2], state["scalars"][2:], state["u"], state["w"]
    density, perturbation = base.density[:, None], theta - base.theta[:, None]
    pressure_perturbation = density * (last.phi - last.phi[-1].mean())
    fields = {
        "u": (u[:, 1:] + u[:, :-1]) / 2 + setup.frame_u,
        "w": (w[1:] + w[:-1]) / 2,
        "theta": theta,
        "theta_perturbation": perturbation,
        "temperature": theta * base.exner[:, None],
        "pressure": base.pressure[:, None] + pressure_perturbation,
        "pressure_perturbation": pressure_perturbation,
    }
    if setup.viscosity is None:
        fields["turbulent_energy"] = energy
    if scheme:
        fields |= dict(zip(scheme.variables, water, strict=True))
        air = fields | {"pressure": base.pressure[:, None], "dry_density": density}
        fields["reflectivity"] = reflectivity(scheme, air, bright_band=setup.bright_band)
        fields |= _moist_fields(scheme, air, last.rates)
    rain_rate, accumulated = SECONDS_PER_HOUR * state["surface"][0], state["surface"][1]
    rows = {"rain_rate": rain_rate, "rain_accumulated": accumulated, "surface_theta_perturbation": perturbation[0]}
    series = {
        "w_max": w.max(),
        "w_min": w.min(),
        "theta_perturbation_min": perturbation.min(),
        "surface_theta_perturbation_min": perturbation[0].min(),
        "rain_rate_mean": rain_rate.mean(),
        "rain_accumulated_mean": accumulated.mean(),
        "gust_front_x": gust_front_position(setup.x, perturbation[0], setup.front_theta),
        "leading_edge_x": leading_edge(setup.x, rain_rate),
        "stratiform_width": stratiform_width(setup.x, rain_rate),
        "unexplained_water": _unexplained_water(setup, base, water[: len(scheme.masses) if scheme else 0], state),
    }
    profiles = {"theta": base.theta, "pressure": base.pressure, "density": base.density, "qv": base.qv}
    variables: dict[str, Any] = {
        **{name: (("time", "z", "x"), field[None].astype(np.float32)) for name, field in fields.items()},
        **{name: (("time", "x"), row[None].copy()) for name, row in rows.items()},
        **{name: ("time", [float(value)]) for name, value in series.items()},
        **{f"{name}_base": ("z", profile) for name, profile in (profiles | {"u": base.u + setup.frame_u}).items()},
    }
    attributes = {"kind": "squall_line", "frame_u_m_per_s": setup.frame_u, "front_theta_k": setup.front_theta}
    return describe(xr.Dataset(variables, {"time": [float(time)], "z": setup.z, "x": setup.x}, attributes), MEANINGS)
