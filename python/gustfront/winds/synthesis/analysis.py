"""The winds at one time, from one scan of each radar."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.winds.grid import COMPONENTS, SPACE
from gustfront.winds.synthesis import uncertainty
from gustfront.winds.synthesis.air import Air
from gustfront.winds.synthesis.gates import Frame, Gates, Motion, Radar, seconds
from gustfront.winds.synthesis.modes import Axes, Modes
from gustfront.winds.synthesis.options import Synthesis
from gustfront.winds.synthesis.variational import Cutoffs, Fit, ObservationOperator, enclose, fit_gates, smoothed

# These values are judgements.
_SEEN = 0.3  # the share of the gates around a point that must have a velocity
_MARGIN, _MARGIN_ABOVE = 1.0, 4.0  # in horizontal cut-offs: gates so far beyond the grid are fitted too
_POOR_SHARE = 0.25  # of the points that two radars see: if the beams cross well at fewer, there is a warning
_POOR_FIT = 3.0  # in observation errors: a radar's rms misfit that gets a warning
_MANY_REJECTED = 0.02  # the share of its gates that gets one

MEANINGS = {f"{name}_error": Meaning("m s-1", f"estimated standard error of {name}") for name in COMPONENTS} | {
    "crossing_angle": Meaning("degree", "angle in plan between the two beams that cross best, from 0 to 90"),
    "radar_count": Meaning("1", "number of radars that measured a velocity here"),
    "radar_x": Meaning("m", "antenna's distance along x"),
    "radar_y": Meaning("m", "antenna's distance along y"),
    "radar_misfit": Meaning("m s-1", "rms of the measured less the fitted radial velocity, without rejected gates"),
    "radar_bias": Meaning("m s-1", "mean of the measured less the fitted radial velocity, without rejected gates"),
    "radar_gates": Meaning("1", "number of gates that were fitted"),
    "radar_rejected": Meaning("1", "share of the fitted gates that lost most of their weight"),
    "continuity_residual": Meaning("s-1", "rms of the mass divergence over the density, by centred differences"),
    "horizontal_divergence": Meaning("s-1", "rms of the horizontal divergence, by centred differences"),
    "iterations": Meaning("1", "iterations of the fit"),
    "convergence": Meaning("1", "gradient of the cost at the end of the fit, in observation errors"),
}


class Plan(NamedTuple):
    """What the analyses of successive scans have in common."""

    axes: Axes
    air: Air
    motion: Motion
    cutoffs: Cutoffs
    smoothing: Cutoffs
    options: Synthesis


def gather(radar: Radar, frame: Frame, plan: Plan) -> Gates:
    """A radar's gates near the grid, moved to the frame's time."""
    margin = _MARGIN * plan.cutoffs.horizontal
    motion = np.array(plan.motion)[:, None]
    bounds = np.array([[axis[0] - margin, axis[-1] + margin] for axis in plan.axes[:2]])
    drift = motion * [seconds(time, frame.time) for time in (radar.start, radar.end)]
    gates = radar.gates(frame, bounds + np.sort(drift), plan.cutoffs.steps(), plan.options.observation_error_m_s)
    gates.place[:2] -= motion * gates.lag
    x, y, z = gates.place
    top = plan.axes[2][-1] + _MARGIN_ABOVE * plan.cutoffs.horizontal
    inside = (x == x.clip(*bounds[0])) & (y == y.clip(*bounds[1])) & (z >= 0) & (z <= top)
    return gates.where(np.flatnonzero(inside))


def _coverage(radars: Sequence[Radar], frame: Frame, plan: Plan) -> dict[str, Array]:
    """The reflectivity, the number of radars and their crossing angle. Geometry that gives no winds is refused."""
    least = plan.options.least_crossing
    views = [radar.view(frame, plan.axes, plan.motion) for radar in radars]
    seen = [view.seen >= _SEEN for view in views]
    angle = uncertainty.crossing_angle([radar.position(frame) for radar in radars], seen, plan.axes)
    blind = [radar.name for radar, own in zip(radars, seen, strict=True) if not own.any()]
    if np.isnan(angle).all():
        cause = f"{blind[0]} has no velocity on it" if blind else "their echoes do not overlap on it"
        raise InputError(f"no point of the grid is seen by two radars: {cause}; check the grid's centre and extent")
    if blind:
        warn(f"{blind[0]} has no velocity on the grid")
    share = np.count_nonzero(angle >= least) / np.count_nonzero(angle >= 0)
    advice = "the radars are too close together, or the storm is too near the line through them"
    if not share:
        raise InputError(f"the beams cross at {np.nanmax(angle):.0f}° at most, and winds need {least:g}°: {advice}")
    if share < _POOR_SHARE:
        warn(f"the beams cross at {least:g}° or more at only {share:.0%} of the points that two radars see: {advice}")
    echoes = np.array([view.reflectivity for view in views])
    weights = np.where(np.isfinite(echoes) & seen, [view.seen for view in views], 0)
    total = (weights * np.nan_to_num(echoes)).sum(axis=0)
    dbz = total / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    return {"reflectivity": dbz, "crossing_angle": angle, "radar_count": np.sum(seen, axis=0)}


def _report(radar: Radar, frame: Frame, gates: Gates, misfit: Array, weight: Array, error: float) -> dict[str, float]:
    """One radar's row of the result."""
    x, y, _ = radar.position(frame)
    kept = gates.number * (weight > 0.5)
    row = {"x": x, "y": y, "gates": gates.number.sum(), "misfit": np.nan, "bias": np.nan, "rejected": np.nan}
    if row["gates"]:
        row["rejected"] = 1 - kept.sum() / row["gates"]
        if np.isnan(gates.reflectivity).mean() > 0.5:
            warn(f"{radar.name} has no reflectivity at most of its gates, so their fall speed is taken as 0")
    if kept.any():
        row |= {"misfit": np.sqrt(np.average(misfit**2, weights=kept)), "bias": np.average(misfit, weights=kept)}
    if row["misfit"] > _POOR_FIT * error or row["rejected"] > _MANY_REJECTED:
        warn(
            f"the winds fit {radar.name} poorly: by {row['misfit']:.1f} m/s, with {row['rejected']:.0%} of its gates "
            "rejected; check its folds and position, the storm's motion and the observation error"
        )
    return row


def _reports(radars: Sequence[Radar], frame: Frame, parts: Sequence[Gates], fit: Fit, error: float) -> dict[str, Any]:
    ends = np.cumsum([part.velocity.size for part in parts])[:-1]
    misfits = np.split(fit.misfit.astype(float), ends)
    weights = np.split(fit.robust_weight.astype(float), ends)
    rows = [_report(radar, frame, parts[n], misfits[n], weights[n], error) for n, radar in enumerate(radars)]
    return {f"radar_{name}": ("radar", [float(row[name]) for row in rows]) for name in rows[0]}


def analyse(radars: Sequence[Radar], frame: Frame, plan: Plan) -> xr.Dataset:
    """The variables of :data:`MEANINGS`, the winds and the reflectivity, without coordinates."""
    options, axes = plan.options, plan.axes
    error = options.observation_error_m_s
    fields = _coverage(radars, frame, plan)
    parts = [gather(radar, frame, plan) for radar in radars]
    if sum(part.velocity.size > 0 for part in parts) < 2:
        raise InputError("fewer than two radars have usable gates on the grid: the rest are doubtful or isolated")
    gates = Gates.joined(parts)
    gates.velocity[:] += gates.direction[2] * plan.air.fall_speed(gates.reflectivity, gates.place, options.ice)
    mesh, box = enclose(gates, plan.cutoffs)
    modes = Modes(box, plan.air.log_density)
    operator = ObservationOperator(modes, mesh, gates)
    fit = fit_gates(operator, gates, plan.cutoffs, error, options.tolerance, options.max_iterations)
    if fit.gradient > options.tolerance:
        warn(
            f"the synthesis has not converged in {fit.iterations} iterations: the gradient is {fit.gradient:.2g}, "
            f"and the tolerance {options.tolerance:g}; raise max_iterations"
        )
    # Winds are given where the beams cross well, up to two steps beyond the mesh
    x, y, z = (abs(at - at.clip(own[0], own[-1])) <= 2 * (own[1] - own[0]) for at, own in zip(axes, mesh, strict=True))
    known = (fields["crossing_angle"] >= options.least_crossing) & x & y[:, None] & z[:, None, None]
    amplitudes = smoothed(modes, fit.amplitudes, plan.smoothing)
    winds = [np.where(known, wind, np.nan) for wind in modes.winds(amplitudes, modes.matrices(axes))]
    errors = uncertainty.standard_errors(operator, gates, plan.cutoffs, fit, error, axes)
    for name, wind, own in zip(COMPONENTS, winds, errors, strict=True):
        fields |= {name: wind, f"{name}_error": np.where(known, own, np.nan)}
    if np.isnan(fields["reflectivity"]).all():
        del fields["reflectivity"]
    result = xr.Dataset({name: (SPACE, field.astype(np.float32)) for name, field in fields.items()})
    residual, divergence = uncertainty.continuity_residual(winds, np.exp(plan.air.log_density(axes[2])), axes)
    result.update(_reports(radars, frame, parts, fit, error))
    result.update({"continuity_residual": residual, "horizontal_divergence": divergence})
    return describe(result.assign(iterations=np.int32(fit.iterations), convergence=fit.gradient), MEANINGS)
