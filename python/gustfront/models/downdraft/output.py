"""Arrange what the downdraft model computed as a Dataset."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import COMMON, SECONDS_PER_HOUR, Meaning, describe
from gustfront.microphysics.bulk import Scheme, reflectivity
from gustfront.microphysics.bulk.catalogue import MASSES, NUMBERS
from gustfront.microphysics.bulk.diagnostics import NO_ECHO_DBZ
from gustfront.models.downdraft.column import SURFACE_DEPTH, TINY, Column, Particles, layer_weights
from gustfront.models.downdraft.source import source_scalars
from gustfront.radar.scattering.spectra import in_radar_units, scatter_spectra
from gustfront.radar.volume import FIELD_MEANINGS, KDP, ZDR, ZH
from gustfront.thermodynamics import exner

LOW_LEVEL_DEPTH = 500.0  # m

MEANINGS = {
    "buoyancy": Meaning("m s-2", "buoyancy"),
    "buoyancy_thermal": Meaning("m s-2", "buoyancy from the temperature difference"),
    "buoyancy_vapour": Meaning("m s-2", "buoyancy from the vapour difference"),
    "buoyancy_loading": Meaning("m s-2", "buoyancy from the weight of cloud and precipitation"),
    "theta_e_difference": Meaning("K", "equivalent potential temperature, downdraft minus environment"),
    "theta_v_difference": Meaning("K", "virtual potential temperature, downdraft minus environment"),
    "temperature_environment": Meaning("K", "temperature of the environment"),
    "qv_environment": Meaning("kg kg-1", "water vapour mixing ratio of the environment"),
    "peak_downdraft": Meaning("m s-1", "strongest downdraft of the mean profile"),
    "peak_downdraft_height": Meaning("m", "height of the strongest downdraft"),
    "low_level_theta_e_difference": Meaning("K", "mean theta-e difference of the lowest 500 m"),
    "outflow_speed": Meaning("m s-1", "speed at which air leaves the column along the ground"),
    "strongest_downdraft": Meaning("m s-1", "strongest downdraft at any step"),
    "strongest_outflow": Meaning("m s-1", "strongest outflow along the ground at any step"),
    "surface_theta_difference": Meaning("K", "mean theta difference of the lowest 100 m"),
    "surface_rain_rate": Meaning("mm h-1", "precipitation at the ground over the shaft's area, time mean"),
    "source_rain_rate": Meaning("mm h-1", "precipitation rate of the source in still air, as liquid water"),
    "energy_residual": Meaning("1", "unexplained energy over the latent heat exchanged"),
    "steps": Meaning("1", "number of time steps"),
    "pressure_perturbation": Meaning("Pa", "pressure on the column's axis minus the environment's"),
    "outflow": Meaning("m s-1", "radial wind where the air leaves the column"),
    "core_w": Meaning("m s-1", "vertical velocity inside the narrowed shaft"),
    "core_radius": Meaning("m", "radius of the narrowed shaft"),
    "source_height": Meaning("m", "height of the model level at which precipitation enters"),
    "rain_diameter": Meaning("mm", "raindrop diameter"),
    "ice_diameter": Meaning("mm", "graupel or hail diameter"),
    "rain_spectrum": Meaning("m-3 mm-1", "raindrops per volume and diameter"),
    "ice_spectrum": Meaning("m-3 mm-1", "graupel and hail per volume and diameter"),
    "ice_mass_fraction": Meaning("1", "share of a stone's mass that is ice"),
}


class Snapshot(NamedTuple):
    """The column at one time (s): the core's table of profiles, any (level, bin) spectra, and what gives the echo."""

    time: float
    profiles: Array
    spectra: Mapping[str, Array]
    echo: tuple[Array, ...]


def _centres_mm(edges: Array) -> Array:
    return np.asarray(500 * (edges[1:] + edges[:-1]))


def _spectra(particles: Particles) -> dict[str, Array]:
    """Stones are counted by their present diameter, shared between the two nearest bins."""
    centres = _centres_mm(particles.ice_edges)
    place = np.interp(1000 * particles.ice_diameter, centres, np.arange(centres.size)).round(9)
    lower, level = np.minimum(place.astype(int), centres.size - 2), np.arange(len(place))[:, None]
    number, ice = np.zeros((2, *place.shape))
    for bins, share in ((lower, 1 - (place - lower)), (lower + 1, place - lower)):
        np.add.at(number, (level, bins), share * particles.ice_number)
        np.add.at(ice, (level, bins), share * particles.ice_number * particles.ice_fraction)
    return {
        "rain_spectrum": particles.rain_number / (1000 * (particles.rain_diameter[1] - particles.rain_diameter[0])),
        "ice_spectrum": number / (1000 * np.diff(particles.ice_edges)),
        "ice_mass_fraction": ice / np.where(number > 0, number, np.nan),
    }


def take_snapshot(column: Column) -> Snapshot:
    spectra = _spectra(column.particles()) if column.setup.options.spectra else {}
    return Snapshot(column.time, column.profiles, spectra, column.echo())


def _bulk_reflectivity(scheme: Scheme, column: Column, history: Mapping[str, Array], water: Array) -> Array:
    """The profiles are those of the middle of a step. They take the mean sizes of the ``water`` at its end."""
    at_end = dict(zip((*MASSES, *NUMBERS), np.moveaxis(np.maximum(water, 0), -1, 0), strict=True))
    state = {name: np.maximum(history[name], 0) for name in ("temperature", *scheme.masses)}
    for mass, number in zip(MASSES[1:], NUMBERS, strict=True):
        if number in scheme.variables:
            state[number] = at_end[number] * state[mass] / (at_end[mass] + TINY)
    air = {"pressure": column.environment.pressure, "dry_density": column.environment.dry_density}
    return np.asarray(reflectivity(scheme, air | state))


def _radar_fields(column: Column, snapshots: Sequence[Snapshot], history: Mapping[str, Array]) -> dict[str, Array]:
    """On (time, z), and NaN where there is no echo."""
    setup, echo = column.setup, [np.array(part) for part in zip(*(one.echo for one in snapshots), strict=True)]
    if setup.options.scheme:
        fields = {ZH: _bulk_reflectivity(setup.options.scheme, column, history, *echo)}
    else:
        if setup.options.scattering == "rayleigh":
            scatter_spectra(setup.rain, setup.ice, scattering="rayleigh")  # warns of hail that is too large for it
        fields = dict(zip((ZH, ZDR, KDP), in_radar_units(*echo), strict=True))
    return {name: np.where(fields[ZH] > NO_ECHO_DBZ + 1e-6, values, np.nan) for name, values in fields.items()}


def _named_for_output(profiles: Mapping[str, Array]) -> dict[str, Array]:
    renamed = dict(profiles)
    renamed["rain_rate"] = SECONDS_PER_HOUR * renamed.pop("precipitation_flux")
    return renamed


def low_level_mean(z: Array, profile: Array) -> float:
    """Of the levels up to 500 m, or of the lowest if it is higher."""
    return float(profile[z <= max(LOW_LEVEL_DEPTH, z[0]) + 1e-6].mean())


def strongest_descent(z: Array, w: Array) -> dict[str, float]:
    """The peak of a mean profile of w (m/s), and its height (m)."""
    return {"peak_downdraft": max(0.0, -float(w.min())), "peak_downdraft_height": float(z[w.argmin()])}


def headline(column: Column) -> dict[str, float]:
    """The scalars of a finished run."""
    z, means = column.environment.z, column.mean_profiles()
    theta_difference = means["theta"] - column.environment.temperature / exner(column.environment.pressure)
    aloft = z > 0  # the legacy scheme never ventilates its level at the ground
    return {
        **strongest_descent(z, means["w"]),
        "surface_theta_difference": float(layer_weights(z[aloft], SURFACE_DEPTH) @ theta_difference[aloft]),
        "low_level_theta_e_difference": low_level_mean(z, means["theta_e_difference"]),
        "surface_rain_rate": SECONDS_PER_HOUR * float(means["precipitation_flux"][0]),
        **source_scalars(column.setup),
        **column.scalars(),
    }


def assemble(column: Column, snapshots: Sequence[Snapshot], extra: Mapping[str, Any] | None = None) -> xr.Dataset:
    """The result of a run, with any ``extra`` variables."""
    air, means = column.environment, column.mean_profiles()
    history = column.by_name(np.stack([snapshot.profiles for snapshot in snapshots], axis=1))
    variables: dict[str, Any] = {name: (("time", "z"), values) for name, values in _named_for_output(history).items()}
    radar = _radar_fields(column, snapshots, history)
    variables |= {name: (("time", "z"), values) for name, values in radar.items()}
    meanings = {**COMMON, **FIELD_MEANINGS, **MEANINGS}
    for name, values in _named_for_output(means).items():
        variables[f"{name}_mean"] = ("z", values)
        meanings[f"{name}_mean"] = Meaning(meanings[name].units, f"{meanings[name].long_name}, time mean")
    coordinates: dict[str, Any] = {"time": [float(snapshot.time) for snapshot in snapshots], "z": air.z}
    if snapshots[0].spectra:
        bins = column.particles()
        coordinates |= {"rain_diameter": 1000 * bins.rain_diameter, "ice_diameter": _centres_mm(bins.ice_edges)}
    for name in snapshots[0].spectra:
        size = f"{name.partition('_')[0]}_diameter"
        variables[name] = (("time", "z", size), np.array([snapshot.spectra[name] for snapshot in snapshots]))
    environment = {"pressure": air.pressure, "temperature_environment": air.temperature, "qv_environment": air.qv}
    variables |= {name: ("z", values) for name, values in environment.items()} | headline(column)
    attributes = {"kind": "downdraft", "numerics": column.setup.options.numerics, "average_from_s": column.average_from}
    return describe(xr.Dataset({**variables, **(extra or {})}, coordinates, attributes), meanings)
