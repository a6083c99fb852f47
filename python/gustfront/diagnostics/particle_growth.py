"""Single ice particles that grow as they fall: Braun and Houze (1994), Fig. 11."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.extension import check_accepted, core
from gustfront._core.formulae import Array, check_range
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import RHO_WATER, T_MELT
from gustfront.diagnostics.section import Air, follow, line_stops, sampler, starting_state, vertical_section
from gustfront.diagnostics.trajectories import PATH_MEANINGS
from gustfront.errors import InputError

if TYPE_CHECKING:
    from gustfront.microphysics.bulk import Scheme

_MASS_FACTOR = np.pi / 6 * RHO_WATER  # mass over the cube of the melted diameter
_SMALLEST = 1e-6  # m: a particle that has shrunk to this is gone
_LAW = ("snow_fall_speed_a", "snow_fall_speed_b")
_PURPOSE = "growing particles"
_MEANINGS = {
    **PATH_MEANINGS,
    "diameter": Meaning("m", "melted diameter"),
    "end_diameter": Meaning("m", "melted diameter at the end of the trajectory"),
    "deposition": Meaning("kg", "mass gained by deposition, less that lost by sublimation"),
    "accretion": Meaning("kg", "mass gained by collecting cloud ice"),
}


def _surroundings(fields: xr.Dataset, scheme: "Scheme", fall_speed: Sequence[float] | None) -> xr.Dataset:
    """All that a particle's motion and growth take from the air."""
    from gustfront.microphysics.bulk import bulk_scheme

    air = vertical_section(fields, ("u", "w", "pressure", "temperature", "qv", "qi", "dry_density"), _PURPOSE)
    if fall_speed is None:
        law = vertical_section(fields, _LAW, f"without a fall_speed, {_PURPOSE}")
    else:
        given = bulk_scheme("lin", snow_fall_speed=fall_speed).parameters
        law = xr.Dataset(dict(zip(_LAW, (given["snow_speed_0"], given["snow_speed_power"]), strict=True)))
    names = ("pressure", "temperature", "qv")
    columns = np.array([air[name].values.ravel() for name in names])
    for name, column in zip(names, columns, strict=True):
        check_range(name, column)
    *results, refusal = core.api_ice_growth.ice_growth_factors(*scheme.packed, *columns)
    check_accepted(refusal)
    factors = np.where(np.isnan(columns).any(axis=0), np.nan, results)
    drive, flow, sticking = (air["u"].copy(data=factor.reshape(air["u"].shape)) for factor in factors)
    ice = sticking * air["dry_density"] * air["qi"]
    found = air[["u", "w", "temperature"]].assign(drive=drive, flow=flow, sticking_ice=ice, **law)  # type: ignore[arg-type]
    return vertical_section(found, map(str, found), _PURPOSE)


def _diameter(squared: Array) -> Array:
    return np.sqrt(np.maximum(squared, (0.5 * _SMALLEST) ** 2))


def _speed(diameter: Array, air: Air) -> Array:
    return np.asarray(air[_LAW[0]] * diameter ** air[_LAW[1]])


def _tendency(scheme: "Scheme", state: Array, air: Air) -> Array:
    """Of x, z, the squared diameter (which a small particle changes steadily), and the mass collected."""
    capacity, still, moving = (scheme.parameters[f"snow_{name}"] for name in ("capacity", "still", "moving"))
    diameter = _diameter(state[2])
    speed = _speed(diameter, air)
    ventilation = still + moving * air["flow"] * np.sqrt(speed * diameter)
    deposition = 2 * np.pi * capacity * diameter * ventilation * air["drive"]
    accretion = np.pi / 4 * diameter**2 * speed * air["sticking_ice"]
    swelling = (deposition + accretion) / (1.5 * _MASS_FACTOR * diameter)
    return np.array([air["u"], air["w"] - speed, swelling, accretion])


@with_units(fall_speed="1", stop_z="m")
def grow_particles(
    fields: xr.Dataset,
    x: ArrayLike,
    z: ArrayLike,
    diameter: ArrayLike,
    *,
    fall_speed: Sequence[float] | None = None,
    stop_z: float | None = None,
    duration: float = 21600.0,
    dt: float = 20.0,
) -> xr.Dataset:
    r"""Follow single ice particles that grow as they fall to 0 °C, as in Braun and Houze (1994), Fig. 11.

    Parameters
    ----------
    fields : xarray.Dataset
        A steady section on ``z`` and ``x`` (m): storm-relative ``u`` and ``w`` (m/s), ``pressure`` (Pa),
        ``temperature`` (K), ``qv`` and ``qi`` (kg/kg), and ``dry_density`` (kg/m3). The particles leave it as it is.
    x, z : array_like
        Where each particle starts (m).
    diameter : array_like
        Its melted diameter there (m).
    fall_speed : sequence of float, optional
        (a, b) of :math:`V = a D^b`, in SI units. By default the fields' ``snow_fall_speed_a`` and
        ``snow_fall_speed_b``.
    stop_z : float, optional
        A height (m) at which the paths end.
    duration, dt : float, optional
        The longest time for which to follow them, and the step (s).

    Returns
    -------
    xarray.Dataset
        The paths as from :func:`fall_trajectories`, with ``diameter`` and ``end_diameter`` (m), and the masses gained
        (kg) by ``deposition`` and ``accretion``.

    Notes
    -----
    Each grows as one snow particle of the scheme ``lin``, by deposition and by collecting cloud ice:

    .. math:: \frac{dm}{dt} = 2 \pi c D f \, \frac{S_i - 1}{A + B} + \frac{\pi}{4} D^2 V E \rho_d q_i

    Here :math:`c` is the capacitance over that of a sphere, :math:`f` the ventilation, :math:`S_i` the saturation ratio
    over ice, :math:`A + B` the resistance to the flow of heat and vapour, and :math:`E` the collection efficiency.

    Examples
    --------
    >>> from gustfront.diagnostics import grow_particles
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> from gustfront.thermodynamics import saturation_mixing_ratio
    >>> air = weisman_klemp_profile(range(3000, 8001, 500)).assign_coords(x=[0, 50e3])
    >>> air = air.assign(u=5.0, w=0.0, qi=2e-4, dry_density=air.density)
    >>> air["qv"] = saturation_mixing_ratio(air.pressure, air.temperature)
    >>> path = grow_particles(air, 0, 6000, 0.5e-3, fall_speed=(297, 0.82), dt=120).isel(trajectory=0)
    >>> print(f"{path.ending.item()}: {1e3 * path.end_diameter:.1f} mm")
    melting: 0.8 mm
    """
    from gustfront.microphysics.bulk import bulk_scheme

    scheme = bulk_scheme("lin")
    section = _surroundings(fields, scheme, fall_speed)
    start = starting_state(section, x=x, z=z, diameter=diameter)
    for size in start[2]:
        check_number("diameter (m)", size, _SMALLEST, 0.02)
    if (warm := sampler(section)(start)["temperature"] > T_MELT).any():
        raise InputError(f"ice cannot start at z = {start[1][warm][0]:g} m, where it is above 0 °C; start it higher")
    start = np.vstack([start[:2], start[2] ** 2, np.zeros_like(start[0])])
    stops = line_stops(section, start, None, stop_z)
    stops["melting"] = lambda _, air: T_MELT - air["temperature"]
    stops["sublimated"] = lambda state, _: state[2] - _SMALLEST**2
    paths = follow(section, start, partial(_tendency, scheme), stops, dt=dt, duration=duration)

    states, sizes = paths.states, _diameter(paths.states[2])
    result = paths._replace(states=np.array([*states[:2], sizes])).dataset(
        ("x", "z", "diameter"), fall_speed=_speed(sizes, sampler(section)(states))
    )
    gained, collected = _MASS_FACTOR * (sizes[:, -1] ** 3 - sizes[:, 0] ** 3), states[3, :, -1]
    gains = {"deposition": ("trajectory", gained - collected), "accretion": ("trajectory", collected)}
    return describe(result.assign(gains), _MEANINGS)
