"""Means that follow the leading edge of a squall line's rain (Morrison et al. 2009, Figs. 7 to 17)."""

from numbers import Real

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_dataset
from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import DECIBEL, Meaning, describe
from gustfront.constants import T_MELT
from gustfront.diagnostics.line_statistics import EDGE_RAIN_RATE, MEAN_PERIOD, gust_front_speed
from gustfront.errors import InputError
from gustfront.thermodynamics import virtual_temperature

PAPER_SMOOTHING = 20e3  # m
ICE = ("qi", "qs", "qg")
CONDENSATE = ("qc", "qr", *ICE)

_REACH = (-300e3, 100e3)  # m from the edge
_TIME_SLACK = 1e-6  # s
_NEEDED = ("leading_edge_x", "gust_front_x", "u", "theta", "theta_base")
_MEANINGS = {
    "x_relative": Meaning("m", "distance ahead of the leading edge of rain"),
    "total_ice": Meaning("kg kg-1", "mixing ratio of cloud ice, snow and graupel"),
    "thermal_buoyancy": Meaning("K", "buoyancy in thermal units, against the domain's mean profiles"),
    "buoyancy_flux": Meaning("K m s-1", "storm-relative flux of buoyancy, positive rearward"),
    "condensate_flux": Meaning("kg kg-1 m s-1", "storm-relative flux of condensate, positive rearward"),
    "storm_speed": Meaning("m s-1", "speed over the ground to which the fluxes are relative"),
}


def storm_speed(result: xr.Dataset) -> float:
    """The gust front's speed (m/s) over the ground, or the grid's while there is no front to follow."""
    speed = gust_front_speed(result)
    return speed if np.isfinite(speed) else float(result.attrs["frame_u_m_per_s"])


def edge_times(result: xr.Dataset, start: float | None = None, end: float | None = None) -> Array:
    """The output times (s) from ``start`` to ``end`` that have a leading edge; by default, of the last hour."""
    time = result["time"].values
    start, end = _period(result, start, end)
    inside = (time >= start - _TIME_SLACK) & (time <= end + _TIME_SLACK)
    return np.asarray(time[inside & np.isfinite(result["leading_edge_x"].values)])


def _period(result: xr.Dataset, start: float | None, end: float | None) -> tuple[float, float]:
    for name, time in (("start", start), ("end", end)):
        check_number(f"{name} (s)", 0 if time is None else time, -np.inf, np.inf)
    end = float(result["time"][-1]) if end is None else end
    return max(end - MEAN_PERIOD, 0.0) if start is None else start, end


def _check_run(argument: str, result: xr.Dataset) -> None:
    check_dataset(argument, result)
    kind = str(result.attrs.get("kind"))
    if kind != "squall_line":
        raise InputError(f"{argument} is of kind {kind!r:.40}: only a squall_line result has a leading edge of rain")
    if missing := [name for name in _NEEDED if name not in result or not result[name].ndim]:
        raise InputError(f"{argument} lacks {', '.join(missing)}: give the whole result, with its time axis")


def _fields(now: xr.Dataset, speed: float) -> dict[str, Array]:
    """Everything that is averaged, at one time, with reflectivity in mm⁶/m³."""
    fields = {str(name): field.values.astype(float) for name, field in now.data_vars.items() if "x" in field.dims}
    zero = np.zeros_like(fields["theta"])
    condensate = sum((fields.get(name, zero) for name in CONDENSATE), zero)
    virtual = fields["theta"] * virtual_temperature(T_MELT, fields.get("qv", zero)) / T_MELT  # θ aloft is no valid T
    # The paper's footnote 1: against the domain's mean profiles, and scaled by the base state's θ in place of g.
    lightness = virtual / virtual.mean(axis=1, keepdims=True) - 1 - condensate + condensate.mean(axis=1, keepdims=True)
    buoyancy = now["theta_base"].values[:, None] * lightness
    rearward = speed - fields["u"]
    if "reflectivity" in fields:
        fields["reflectivity"] = from_db(fields["reflectivity"])
    return fields | {
        "total_ice": sum((fields.get(name, zero) for name in ICE), zero),
        "thermal_buoyancy": buoyancy,
        "buoyancy_flux": rearward * buoyancy,
        "condensate_flux": rearward * condensate,
    }


def _mean(total: Array, count: Array, cells: float) -> Array:
    """``total / count`` in a centred window along the last axis, in which a cell that is cut counts in part."""
    if cells > 1:
        from scipy.ndimage import convolve1d

        reach = min(int(np.ceil(cells / 2)), total.shape[-1])
        weights = np.clip(cells / 2 + 0.5 - abs(np.arange(-reach, reach + 1)), 0, 1)
        total, count = (convolve1d(part, weights, mode="constant") for part in (total, count))
    return np.asarray(total / np.where(count > 0, count, np.nan))


def _edge_mean(argument: str, result: xr.Dataset, start: float, end: float, smoothing: float) -> xr.Dataset:
    if not (isinstance(smoothing, Real) and 0 <= float(smoothing) < np.inf):
        raise InputError(f"smoothing = {smoothing!s:.40}: give a width in metres, or 0 for none")
    times, x = edge_times(result, start, end), result["x"].values
    if not times.size:
        raise InputError(
            f"{argument} has no leading edge from {start:g} to {end:g} s: "
            f"the period needs an output with rain of at least {EDGE_RAIN_RATE} mm/h"
        )
    dx, speed = float(x[1] - x[0]), storm_speed(result.sel(time=slice(None, end + _TIME_SLACK)))
    offsets = np.arange(round(_REACH[0] / dx), round(_REACH[1] / dx) + 1)
    sums: dict[str, Array] = {}  # of the values, and of their number
    for time in times:
        now = result.sel(time=time)
        columns = offsets + round((float(now["leading_edge_x"]) - x[0]) / dx)
        for name, field in _fields(now, speed).items():
            shifted = field.take(columns, axis=-1, mode="clip")
            known = (columns >= 0) & (columns < x.size) & ~np.isnan(shifted)
            sums[name] = sums.get(name, 0) + np.stack([np.where(known, shifted, 0), known])
    reached = sums["theta"][1, 0] > 0
    means = {name: _mean(total, count, smoothing / dx)[..., reached] for name, (total, count) in sums.items()}
    if "reflectivity" in means:
        means["reflectivity"] = to_db(means["reflectivity"])
    variables = {
        name: (("z", "x_relative")[-mean.ndim :], mean, result[name].attrs if name in result else {})
        for name, mean in means.items()
    }
    period = {"average_from_s": float(times[0]), "average_to_s": float(times[-1]), "smoothing_m": float(smoothing)}
    dataset = xr.Dataset(variables, {"z": result["z"].values, "x_relative": dx * offsets[reached]}, period)
    return describe(dataset.assign(storm_speed=speed), _MEANINGS)


@with_units(start="s", end="s", smoothing="m")
def leading_edge_mean(
    result: xr.Dataset, *, start: float | None = None, end: float | None = None, smoothing: float = 0.0
) -> xr.Dataset:
    r"""Average a squall line's fields in time, each output shifted to its leading edge of rain.

    Parameters
    ----------
    result : xarray.Dataset
        A whole result of the kind ``squall_line``.
    start, end : float, optional
        The period (s); by default the last hour. Outputs that have no edge are left out.
    smoothing : float, optional
        Width (m) of a running mean across the line. That of Morrison et al. (2009) is 20 km.

    Returns
    -------
    xarray.Dataset
        The fields in their units, on ``z`` and ``x_relative`` (m), which runs from 300 km behind the edge to 100 km
        ahead, as far as the domain reaches. Reflectivity is averaged in linear units, ``n0r`` only where there is rain,
        and ``u`` stays ground-relative. Added are ``total_ice`` (kg/kg), ``thermal_buoyancy`` (K), ``buoyancy_flux`` (K
        m/s) and ``condensate_flux`` (kg/kg m/s). The fluxes are relative to the gust front's ``storm_speed`` (m/s), and
        positive rearward.

    Notes
    -----
    The buoyancy is that of the paper's footnote 1, with the condensate :math:`q` and bars for the domain's means at
    each height:

    .. math:: B = \theta_0 \, [\theta_v / \bar\theta_v - 1 - (q - \bar q)]

    Examples
    --------
    >>> import gustfront
    >>> from gustfront.diagnostics import leading_edge_mean
    >>> small = {"width_km": 40, "dx_m": 2000, "dz_m": 500, "dt_s": 10, "duration_s": 2400}
    >>> storm = gustfront.run("squall_line", {f"squall_line.{key}": value for key, value in small.items()})
    >>> rain = leading_edge_mean(storm).rain_rate
    >>> bool(rain.sel(x_relative=0) >= 0.5), bool(rain.sel(x_relative=2000) < 0.5)
    (True, True)
    """
    _check_run("the result", result)
    return _edge_mean("the result", result, *_period(result, start, end), smoothing)


def _grid(result: xr.Dataset) -> str:
    x, z = result["x"].values, result["z"].values
    return f"{x.size} by {z.size} cells of {x[1] - x[0]:g} by {z[1] - z[0]:g} m"


@with_units(start="s", end="s", smoothing="m")
def leading_edge_difference(
    result: xr.Dataset,
    other: xr.Dataset,
    *,
    start: float | None = None,
    end: float | None = None,
    smoothing: float = 0.0,
) -> xr.Dataset:
    """The :func:`leading_edge_mean` of one squall line minus that of another.

    Parameters
    ----------
    result, other : xarray.Dataset
        Whole results of the kind ``squall_line``, on one grid. Each follows its own edge and speed.
    start, end : float, optional
        The period (s); by default the last hour that both have reached.
    smoothing : float, optional
        Width (m) of a running mean across the line.

    Returns
    -------
    xarray.Dataset
        ``result`` minus ``other``, for the fields and places that both have, in the fields' units; reflectivity in dB.

    Examples
    --------
    >>> import gustfront
    >>> from gustfront.diagnostics import leading_edge_difference
    >>> small = {"width_km": 40, "dx_m": 2000, "dz_m": 500, "dt_s": 10, "duration_s": 2400}
    >>> storm = gustfront.run("squall_line", {f"squall_line.{key}": value for key, value in small.items()})
    >>> warmer = storm.assign(theta=storm.theta + 1)
    >>> print(f"{leading_edge_difference(warmer, storm).theta.mean():.1f} K")
    1.0 K
    """
    runs = {"the result": result, "the run to subtract": other}
    for argument, run in runs.items():
        _check_run(argument, run)
    if not all(np.array_equal(result[axis], other[axis]) for axis in ("x", "z")):
        raise InputError(f"the runs' grids differ ({_grid(result)}; {_grid(other)}): run both on one grid")
    if end is None:
        end = min(float(run["time"][-1]) for run in runs.values())
    start, end = _period(result, start, end)
    first, second = (_edge_mean(argument, run, start, end, smoothing) for argument, run in runs.items())
    difference = first - second
    for name, field in difference.data_vars.items():
        units, meaning = (first[name].attrs.get(key, "") for key in ("units", "long_name"))
        field.attrs = {"units": DECIBEL if units == "dBZ" else units, "long_name": f"difference in {meaning or name}"}
    difference.attrs = {"average_from_s": float(start), "average_to_s": float(end), "smoothing_m": float(smoothing)}
    return difference
