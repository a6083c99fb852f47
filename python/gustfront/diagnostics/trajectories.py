"""The paths of falling precipitation, and its growth along them: Braun and Houze (1994), Fig. 10."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.arguments import as_names, check_flags
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.diagnostics.section import (
    Air,
    follow,
    line_stops,
    sampler,
    starting_state,
    vertical_section,
    with_graupel_in_snow,
)
from gustfront.errors import InputError
from gustfront.microphysics.bulk import PROCESSES
from gustfront.microphysics.bulk.processes import RATE_UNITS

#: Less rain and precipitating ice than this (kg/kg) has no fall speed to follow.
LEAST_PRECIPITATION = 1e-8
PATH_MEANINGS = {
    "end_time": Meaning("s", "time at the end of the trajectory"),
    "end_x": Meaning("m", "x at the end of the trajectory"),
    "end_z": Meaning("m", "height at the end of the trajectory"),
    "fall_speed": Meaning("m s-1", "fall speed through the air"),
}
_MEANINGS = {
    **PATH_MEANINGS,
    "growth": Meaning("kg kg-1", "integral of the process rate along the trajectory, forward in time"),
    "process": Meaning("1", "name of the process"),
}
_PURPOSE = "fall trajectories"


def _motion(fields: xr.Dataset, fall_speed: float | xr.DataArray | None) -> xr.Dataset:
    """``u``, ``w``, ``fall_speed`` and, if that is the fields' own, the ``precipitation`` that has it."""
    from scipy.ndimage import distance_transform_edt

    winds = vertical_section(fields, ("u", "w"), _PURPOSE)
    if fall_speed is None:
        water = with_graupel_in_snow(fields, ("rain_fall_speed", "ice_fall_speed", "qr", "qs"), _PURPOSE)
        total = water["qr"] + water["qs"]
        flux = sum(
            (water[q] * water[speed]).where(water[q] != 0, 0)
            for q, speed in (("qr", "rain_fall_speed"), ("qs", "ice_fall_speed"))
        )
        empty = total.values < LEAST_PRECIPITATION
        # Empty cells take the nearest speed, so that a path reaches the precipitation's edge and does not hover at it.
        nearest = distance_transform_edt(empty, return_distances=False, return_indices=True)
        speeds = (flux / total.where(~empty, 1)).values[tuple(nearest)]
        return winds.assign(fall_speed=(total.dims, speeds), precipitation=total)
    if not isinstance(fall_speed, xr.DataArray):
        check_number("fall_speed (m/s, downward)", fall_speed, 0, 100)
    else:
        try:
            xr.align(fields, fall_speed, join="exact", copy=False)
        except ValueError:
            raise InputError("fall_speed must be on the grid of the fields") from None
        if (fall_speed < 0).any():
            raise InputError("fall_speed is positive downward, and cannot be negative")
    return vertical_section(fields.assign(fall_speed=fall_speed), ("u", "w", "fall_speed"), _PURPOSE)


def _velocity(_: Array, air: Air) -> Array:
    return np.array([air["u"], air["w"] - air["fall_speed"]])


@with_units(fields=RATE_UNITS, stop_x="m", stop_z="m")
def fall_trajectories(
    fields: xr.Dataset,
    x: ArrayLike,
    z: ArrayLike,
    *,
    backward: bool = False,
    fall_speed: float | xr.DataArray | None = None,
    processes: Iterable[str] | None = None,
    stop_x: float | None = None,
    stop_z: float | None = None,
    duration: float = 21600.0,
    dt: float = 20.0,
) -> xr.Dataset:
    r"""Follow precipitation through a steady section, as in Braun and Houze (1994), Fig. 10.

    Parameters
    ----------
    fields : xarray.Dataset
        Storm-relative ``u`` and ``w`` (m/s), on ``z`` and ``x`` (m).
    x, z : array_like
        Where each path starts (m).
    backward : bool, optional
        Go back in time, to where the precipitation came from.
    fall_speed : float or xarray.DataArray, optional
        Speed :math:`V` (m/s, positive downward). By default the mean of the fields' ``rain_fall_speed`` and
        ``ice_fall_speed``, weighted by ``qr`` and by ``qs`` with any ``qg``.
    processes : sequence of str, optional
        The rates (kg/kg/s) to integrate along each path; by default every rate of mass in the fields.
    stop_x, stop_z : float, optional
        Lines (m) at which the paths end.
    duration, dt : float, optional
        The longest time for which to follow them, and the step (s).

    Returns
    -------
    xarray.Dataset
        ``time`` (s, negative if ``backward``), ``x``, ``z`` (m) and ``fall_speed`` (m/s) on (trajectory, step), and
        ``growth`` (kg/kg) on (trajectory, process). ``end_time``, ``end_x`` and ``end_z`` give the last point, and
        ``ending`` its cause.

    Notes
    -----
    The fields are interpolated bilinearly, and the classical Runge-Kutta method integrates

    .. math:: dx / dt = u, \qquad dz / dt = w - V

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.diagnostics import fall_trajectories
    >>> fields = xr.Dataset({"u": 10.0, "w": 0.0}, {"x": [0, 50e3], "z": [0, 5e3]})
    >>> path = fall_trajectories(fields, 0, 3000, fall_speed=6.0).isel(trajectory=0)
    >>> print(f"{path.ending.item()}: x = {path.end_x:.0f} m after {path.end_time:.0f} s")
    bottom: x = 5000 m after 500 s
    """
    check_flags(backward=backward)
    section = _motion(fields, fall_speed)
    if processes is None:
        processes = (name for name, p in PROCESSES.items() if name in fields and p.donor != p.receiver)
    names = as_names("processes", processes)
    rates = vertical_section(fields, names, _PURPOSE) if names else None
    start = starting_state(section, x=x, z=z)
    stops = line_stops(section, start, stop_x, stop_z)
    if "precipitation" in section:
        stops["no precipitation"] = lambda _, air: air["precipitation"] - LEAST_PRECIPITATION
    paths = follow(section, start, _velocity, stops, dt=dt, duration=duration, backward=backward)

    growth = np.zeros((start.shape[1], len(names)))
    if rates is not None:
        for column, rate in enumerate(sampler(rates)(paths.states).values()):
            growth[:, column] = (0.5 * (rate[:, 1:] + rate[:, :-1]) * abs(np.diff(paths.times))).sum(axis=1)
    result = paths.dataset(("x", "z"), fall_speed=sampler(section)(paths.states)["fall_speed"])
    result = result.assign(growth=(("trajectory", "process"), growth)).assign_coords(process=np.array(names, str))
    return describe(result, _MEANINGS)
