"""What the coupled retrieval starts from: a balanced section of the winds, and a scheme for each of its columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.bulk_options import FALL_SPEED_RANGES, NUMERIC_OPTIONS
from gustfront._core.decibels import from_db, to_db
from gustfront._core.flow import Flow
from gustfront._core.formulae import Array, as_array
from gustfront._units.variables import Meaning
from gustfront.errors import InputError
from gustfront.microphysics.bulk import Scheme
from gustfront.microphysics.bulk.catalogue import NUMBER_OF
from gustfront.microphysics.bulk.states import check_levels
from gustfront.retrieval.base_state import base_state, profile
from gustfront.retrieval.checks import checked_forcing
from gustfront.retrieval.volume import average_along_line
from gustfront.winds import balance_winds, extend_to_ground, fill_gaps
from gustfront.winds.grid import COMPONENTS, SAME_POINT, SPACE, regrid, regrid_all, spacing

Draft = Literal["updraft", "downdraft", "both"]

#: What may vary along x: the scheme's parameter, its range and its meaning.
ALONG_X = {
    "n0r": ("rain_intercept", NUMERIC_OPTIONS["rain_n0_per_m4"][2:], Meaning("m-4", "intercept of rain")),
    "n0s": (
        "snow_intercept",
        NUMERIC_OPTIONS["snow_n0_per_m4"][2:],
        Meaning("m-4", "intercept of precipitating ice"),
    ),
    "snow_fall_speed_a": (
        "snow_speed_0",
        FALL_SPEED_RANGES["a"],
        Meaning("1", "a of the ice fall speed a D^b, in SI units"),
    ),
    "snow_fall_speed_b": ("snow_speed_power", FALL_SPEED_RANGES["b"], Meaning("1", "b of the ice fall speed a D^b")),
}


@dataclass(frozen=True)
class Section:
    """All on cells that reach the ground: the forcing, the base state, and the filled and balanced winds."""

    forcing: xr.Dataset
    base: xr.Dataset
    winds: xr.Dataset
    flow: Flow
    reflectivity: Array | None  # dBZ on (z, x)


def _mean_echo(reflectivity: xr.DataArray, forcing: xr.Dataset) -> xr.DataArray:
    """The mean along y in linear units, on (z, x). NaN counts as no echo."""
    if not (
        isinstance(reflectivity, xr.DataArray)
        and set(reflectivity.dims) == set(SPACE)
        and all(np.array_equal(reflectivity[axis], forcing[axis]) for axis in SPACE)
    ):
        raise InputError("reflectivity must be a DataArray on the forcing's z, y and x, of one time")
    ordered = reflectivity.transpose(*SPACE)
    mean = np.nan_to_num(from_db(ordered.values.astype(float))).mean(axis=1)
    return ordered.isel(y=0, drop=True).copy(data=to_db(np.where(mean > 0, mean, np.nan)))


def make_section(forcing: xr.Dataset, base: xr.Dataset, reflectivity: xr.DataArray | None) -> Section:
    """Average along y, continue the winds to the ground and into the gaps, and balance them."""
    profile(base, "density_base", checked_forcing(forcing))
    mean = average_along_line(forcing)
    if np.isnan(mean["w"].values).all():
        raise InputError("the forces are nowhere known; check the winds' mask")
    check_levels(float(mean["z"][-1]) / spacing(mean, "z"))
    filled = fill_gaps(extend_to_ground(mean[list(COMPONENTS)]))
    flow, winds = balance_winds(filled, base["density_base"], top="open")
    z, old = winds["z"].values, mean["z"].values
    margin = (0.5 + SAME_POINT) * spacing(mean, "z")
    moved = regrid_all(mean, "z", z).where(winds["z"] > old[0] - margin).transpose(*SPACE)
    moved = moved.assign({name: winds[name].where(moved[name].notnull()) for name in COMPONENTS})
    profiles = {name: regrid(base[name], "z", z) for name in ("theta_base", "qv_base", "pressure_base")}
    echo = None if reflectivity is None else regrid(_mean_echo(reflectivity, forcing), "z", z).values
    return Section(moved, base_state(winds.assign(profiles)), winds, flow, echo)


def along_x(name: str, value: ArrayLike, x: Array, limits: tuple[float, float]) -> Array:
    """One number, one for each column, or a DataArray with its own x, which is interpolated and held at its ends."""
    values = as_array(name, value)
    if not np.all((values >= limits[0]) & (values <= limits[1])):
        raise InputError(f"{name} must lie between {limits[0]:g} and {limits[1]:g}")
    if isinstance(value, xr.DataArray) and value.dims == ("x",) and "x" in value.coords and value.size:
        order = np.argsort(value["x"].values)
        return np.asarray(np.interp(x, value["x"].values[order], values[order]))
    if values.shape not in ((), x.shape):
        raise InputError(f"{name} must be one number, one for each of the {x.size} columns, or a DataArray on x")
    return np.full(x.shape, values)


def column_schemes(
    scheme: Scheme, x: Array, given: Mapping[str, ArrayLike | None]
) -> tuple[list[Scheme], dict[str, Array]]:
    """A scheme for each column, and the values along x of everything in :data:`ALONG_X`."""
    if not isinstance(scheme, Scheme):
        raise InputError("scheme must come from gustfront.microphysics.bulk.bulk_scheme")
    rows = {}
    for name, (parameter, limits, _) in ALONG_X.items():
        value, species = given[name], parameter.partition("_")[0]
        predicted = parameter.endswith("_intercept") and NUMBER_OF[species] in scheme.variables
        if value is not None and (predicted or not (species in scheme.species and scheme.parameters[parameter])):
            raise InputError(f"{name} has no effect in scheme '{scheme.name}' with these distributions")
        rows[name] = (
            np.full(x.shape, float(scheme.parameters[parameter])) if value is None else along_x(name, value, x, limits)
        )
    changes = ({ALONG_X[name][0]: float(row[column]) for name, row in rows.items()} for column in range(x.size))
    return [Scheme(scheme.name, {**scheme.parameters, **change}) for change in changes], rows


def without_draft(motion: Array, columns: np.ndarray, draft: Draft) -> Array:
    """A vertical velocity or flux with no upward or downward part, or neither, in some columns."""
    low, high = {"updraft": (-np.inf, 0.0), "downdraft": (0.0, np.inf), "both": (0.0, 0.0)}[draft]
    return np.where(columns, motion.clip(low, high), motion)
