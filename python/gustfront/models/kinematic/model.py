"""The kinematic cloud model of the rainband thesis (eqs. 3.11-3.13): clouds and precipitation in a given wind."""

import math
from typing import Literal

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_flags
from gustfront._core.flow import Flow
from gustfront._core.limits import check_choice, check_memory, check_number, check_steps
from gustfront._io.progress import progress_bar
from gustfront._units.signatures import with_units
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.errors import InputError, warn
from gustfront.microphysics.bulk import PROCESSES, Scheme, bulk_scheme
from gustfront.microphysics.bulk.states import check_levels
from gustfront.models.kinematic.edge import EdgedState, crop_to_edge, inside_edge
from gustfront.models.kinematic.inflow import InflowProfile, environment, precipitating_inflow
from gustfront.models.kinematic.output import assemble
from gustfront.models.kinematic.state import CloudState

STEADY_PERIOD = 300.0  # s, over which the steady-state test measures change
_VALUE_STEPS_PER_CALL = 8e6  # cells times fields times steps: about 0.2 s, so that Ctrl-C is heard
_RUNAWAY_K = 5.0  # of warming in sinking air at the lowest level, which buoyancy would have stopped
_RENAMED = {"reflectivity": "observed_reflectivity", "observed": "wind_observed"}


def _check_memory(winds: xr.Dataset, scheme: Scheme, rates: bool) -> None:
    per_cell = 250 + 12 * len(scheme.variables) + (8 * len(PROCESSES) + 4 * len(scheme.processes) if rates else 0)
    cells = math.prod(winds.sizes.get(axis, 1) for axis in "zyx")
    remedy = "a smaller grid, or switch the rates off" if rates else "a smaller grid"
    check_memory(per_cell * cells, f"the kinematic model on {cells:,} cells; use {remedy}")


def _prepare(
    sounding: xr.Dataset, winds: xr.Dataset, scheme: Scheme, rates: bool
) -> tuple[Flow, xr.Dataset, xr.Dataset]:
    """The balanced flow, its winds at the cells' centres, and the environment there."""
    from gustfront.winds import balance_winds, extend_to_ground, fill_gaps
    from gustfront.winds.grid import SAME_POINT, checked, spacing

    check_levels(float(checked(winds)["z"][-1]) / spacing(winds, "z"))
    _check_memory(winds, scheme, rates)
    kept = ("u", "v", "w", *_RENAMED)
    winds = extend_to_ground(winds.drop_vars([name for name in winds.data_vars if name not in kept]))
    _check_memory(winds, scheme, rates)
    dz = spacing(winds, "z")
    air = environment(sounding, dz * np.arange(0.5, max(1.5, float(winds["z"][-1]) / dz) + SAME_POINT))
    flow, winds = balance_winds(fill_gaps(winds), air["dry_density"])
    winds = winds.reset_coords(drop=True).rename({old: new for old, new in _RENAMED.items() if old in winds})
    return flow, winds, air


def _integrate(state: CloudState, n_steps: int, checks: int, tolerance: float, stop: bool, rates: bool) -> xr.Dataset:
    """Step to the end, or to a steady state, and return the series of up to ``checks`` even intervals."""
    longest_call = max(1, int(_VALUE_STEPS_PER_CALL / state.fields.size))
    rows, steady_time, fallen = [], np.nan, 0.0
    with progress_bar(n_steps, "steps") as advance_bar:
        for check in range(1, checks + 1):
            start, end = state.time, check * n_steps // checks
            while state.steps < end:
                steps = min(longest_call, end - state.steps)
                state.advance(steps, rates=rates and state.steps + steps == end and (stop or end == n_steps))
                advance_bar(steps)
            interval = state.time - start
            unsteadiness = state.change() * STEADY_PERIOD / interval
            rain_rate = (state.mean_fallen() - fallen) * SECONDS_PER_HOUR / interval
            fallen = state.mean_fallen()
            rows.append((state.time, state.condensate(), rain_rate, unsteadiness))
            steady_time = np.fmin(steady_time, state.time) if unsteadiness <= tolerance else np.nan
            if stop and unsteadiness <= tolerance:
                break
    time, *series = np.array(rows).T
    names = ("condensate", "mean_surface_rain_rate", "unsteadiness")
    history = xr.Dataset({name: ("time", values) for name, values in zip(names, series, strict=True)}, {"time": time})
    return history.assign(steady_time=steady_time)


def _warn_of_runaway(result: xr.Dataset) -> None:
    """A given wind goes on pushing air down after it has turned warm."""
    lowest = result.isel(z=0)
    warming = lowest["temperature"] - lowest["environment_temperature"]
    warmest = float(warming.where((lowest["w"] < 0) & (lowest["modelled"] == 1), 0).max())
    if warmest > _RUNAWAY_K:
        warn(
            f"the temperature near the ground has run away: steady winds have pushed air down until it is "
            f"{warmest:.1f} K warmer than the sounding, so trust neither it nor the evaporation there; "
            "for a cold pool, give a series of radar volumes to kind = 'assimilation'"
        )


@with_units(max_dt="s", inflow="m | dBZ", check_every="s")
def run_kinematic(
    sounding: xr.Dataset,
    winds: xr.Dataset,
    scheme: Scheme | None = None,
    *,
    duration: float = 3000.0,
    courant: float = 0.9,
    max_dt: float = 10.0,
    inflow: InflowProfile | None = None,
    check_every: float = STEADY_PERIOD,
    steady_tolerance: float = 0.01,
    stop_when_steady: bool = False,
    rates: bool = True,
    boundary: Literal["winds", "grid"] = "winds",
) -> xr.Dataset:
    r"""Grow clouds and precipitation from a sounding in steady winds, and return the last state.

    Parameters
    ----------
    sounding : xarray.Dataset
        The air at the start and the air that enters, from :mod:`gustfront.sounding`.
    winds : xarray.Dataset
        From :mod:`gustfront.winds`. They are extended to the ground, filled and balanced here.
    scheme : Scheme, optional
        The microphysics; by default ``bulk_scheme()``.
    duration : float
        The length of the run (s).
    courant : float
        The largest Courant number of a step.
    max_dt : float
        The longest step (s).
    inflow : (array_like, array_like) or "observed", optional
        Gives the entering air precipitation: a pair of heights (m) and reflectivities (dBZ), or the winds' echo.
    check_every : float
        The time between tests of steadiness (s).
    steady_tolerance : float
        The run is steady once its condensate changes by at most this fraction in 5 min.
    stop_when_steady : bool
        Whether it ends then.
    rates : bool
        Whether to add each process' rate in the last step.
    boundary : {"winds", "grid"}
        Where the model ends if the winds have gaps. With the first it is at their edge, and the air that enters there
        has the precipitation of their echo, unless ``inflow`` is a profile. The grid is cut down to them, and
        ``reflectivity`` and ``rain_rate`` are NaN beyond them. With the second, the model runs in the filled gaps too.

    Returns
    -------
    xarray.Dataset
        ``temperature`` (K), the mixing ratios (kg/kg), ``reflectivity`` (dBZ), ``rain_rate`` (mm/h), the rates
        (kg/kg/s), the balanced winds (m/s) and the water budget, with its ``water_residual``.

    Notes
    -----
    The rainband thesis, eqs. 3.11-3.13. Each mixing ratio is carried by the wind, falls at its own speed :math:`V`, and
    has the scheme's sources :math:`S`:

    .. math:: \partial_t q = -\mathbf{v} \cdot \nabla q + \partial_z (\rho V q) / \rho + S

    Examples
    --------
    >>> from gustfront import models, sounding, winds
    >>> air = sounding.weisman_klemp_profile(range(0, 8001, 250))
    >>> cloud = models.run_kinematic(air, winds.narrow_cold_front(), duration=300)
    >>> bool(cloud.qc.max() > 1e-3), bool(abs(cloud.water_residual) < 1e-10)
    (True, True)
    """
    check_number("duration", duration, 0.01, 1e7)
    check_number("courant", courant, 0.01, 1)
    check_number("max_dt", max_dt, 0.01, 120)
    check_number("check_every", check_every, 0.01, 1e7)
    check_number("steady_tolerance", steady_tolerance, 0, 1)
    check_choice("boundary", boundary, ("winds", "grid"))
    check_flags(stop_when_steady=stop_when_steady, rates=rates)
    scheme = bulk_scheme() if scheme is None else scheme
    if not (isinstance(sounding, xr.Dataset) and isinstance(winds, xr.Dataset) and isinstance(scheme, Scheme)):
        raise InputError("run_kinematic takes a sounding and winds, both as Datasets, and a scheme from bulk_scheme")
    flow, winds, air = _prepare(sounding, winds, scheme, rates)
    if inflow is not None:
        air = precipitating_inflow(scheme, air, inflow, flow, winds.get("observed_reflectivity"))
    winds["modelled"] = inside_edge(winds["wind_observed"]) | (boundary == "grid")
    edged = not winds["modelled"].all()
    if edged:
        flow, winds, air = crop_to_edge(flow, winds, air)

    n_steps = math.ceil(duration / min(max_dt, courant * flow.longest_step()))
    check_steps(n_steps)
    dt, echo = duration / n_steps, None if isinstance(inflow, tuple | list) else winds.get("observed_reflectivity")
    state = EdgedState(scheme, flow, air, winds, dt, echo) if edged else CloudState(scheme, flow, air, winds.coords, dt)
    checks = min(n_steps, max(1, round(duration / check_every)))
    history = _integrate(state, n_steps, checks, steady_tolerance, stop_when_steady, rates)
    result = assemble(state, winds, air, history)
    _warn_of_runaway(result)
    return result.assign_attrs(scheme=scheme.name, dt_s=state.dt, steady_tolerance=steady_tolerance)
