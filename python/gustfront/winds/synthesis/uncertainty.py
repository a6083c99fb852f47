"""The uncertainty of synthesised winds: their standard errors, the beams' crossing angle, and continuity.

The error variance of each component is α s F + β G. Read as a Gaussian likelihood exp(-J / 2s), the cost J of the
variational analysis leaves the posterior variance s F. G stands for the waves that the cut-off removes.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from gustfront._core.formulae import Array
from gustfront.winds.synthesis.gates import Gates
from gustfront.winds.synthesis.modes import Axes, Modes, Single
from gustfront.winds.synthesis.variational import STEPS_PER_CUTOFF, Cutoffs, Fit, ObservationOperator, roughness

_ALPHA, _BETA = (1.0, 1.0, 0.25), (1.0, 1.0, 2.0)  # for u, v and w: tuned on simulated squall lines
_DENSITIES = np.geomspace(1e-4, 1e2, 19)  # the data densities at which F is tabulated, three to a decade
# The other values are judgements. Widths are the standard deviations of Gaussians, in mesh steps.
_NEAR, _FAR = 0.15 * STEPS_PER_CUTOFF, 0.6 * STEPS_PER_CUTOFF  # the two widths over which a gate informs
_FAR_SHARE = 0.1  # of its weight
_SCALE_WIDTH = STEPS_PER_CUTOFF  # s is estimated over about a cut-off
_MEAN_SHARE = 0.1  # with this much of the mesh's mean, which decides where there are no gates
_PROFILE_DENSITY = 0.3  # the one data density for which the variance of w is shared out by height


def crossing_angle(positions: Sequence[Array], seen: Sequence[NDArray[np.bool_]], axes: Axes) -> Array:
    """The angle (0 to 90°) between the two beams that cross best at each point, in plan. NaN with under two beams."""
    headings = [np.arctan2(axes[1][:, None] - y, axes[0] - x) for x, y, _ in positions]
    best = np.full(seen[0].shape, np.nan)
    for i, j in combinations(range(len(seen)), 2):
        angle = np.degrees(np.arcsin(abs(np.sin(headings[i] - headings[j]))))
        best = np.fmax(best, np.where(seen[i] & seen[j], angle, np.nan))
    return best


def _data_density(operator: ObservationOperator, gates: Gates, weight: Array) -> Array:
    """On the mesh, xx, yy and xy of the tensor C = Σ W r rᵀ per volume, with r the beam's horizontal part."""
    cell = np.prod([axis[1] - axis[0] for axis in operator.mesh])
    east, north = gates.direction[:2]
    density = [operator.spread(weight * product / cell) for product in (east**2, north**2, east * north)]
    near, far = (gaussian_filter(density, (0, n, n, n), mode="constant", truncate=3) for n in (_NEAR, _FAR))
    return np.asarray((1 - _FAR_SHARE) * near + _FAR_SHARE * far)


def _principal_axes(xx: Array, yy: Array, xy: Array) -> tuple[Array, Array, Array]:
    """The greater and the lesser eigenvalue of C, and cos² of the angle from x to the greater's axis."""
    mean = (xx + yy) / 2
    radius = np.hypot((xx - yy) / 2, xy)
    return mean + radius, mean - radius, 0.5 + (xx - yy) / (4 * radius + 1e-20)


def _tables(modes: Modes, penalty: Single) -> Array:
    """For level beams of each uniform density c: F of u or v, F of w, and the fit's degrees of freedom, all per m3.

    A rotational amplitude has the variance s / (R + c). A divergent one has s / (R + c cos² tilt), as w is not seen.
    """
    distinct = np.s_[:, ::2, ::2]  # a sine and a cosine have the same variance, so one counts for both
    count = np.outer(*(np.where(k[::2] > 0, 2, 1) for k in (modes.ky, modes.kx))).astype(np.float32)
    cos2 = modes.cos_tilt[distinct] ** 2
    rows = []
    for density in _DENSITIES.astype(np.float32):
        rotational = count / (penalty[distinct] + density)
        divergent = count / (penalty[distinct] + density * cos2)
        horizontal = float((rotational + cos2 * divergent).sum())
        rows.append([horizontal / 2, float(((1 - cos2) * divergent).sum()), density * horizontal])
    return np.asarray(np.transpose(rows) / np.prod(modes.lengths))


def _look_up(table: Array, density: Array) -> Array:
    return np.asarray(np.interp(np.log(np.maximum(density, _DENSITIES[0])), np.log(_DENSITIES), table))


def _w_profile(modes: Modes, penalty: Single, z: Array) -> Single:
    """The variance of w by height over its mean, Σ variance ψ²: 0 at the ground, from which its errors build up."""
    variance = (modes.sin_tilt**2 / (penalty + _PROFILE_DENSITY * modes.cos_tilt**2)).sum(axis=(1, 2))[1:]
    psi = modes.vertical(z)[0].astype(np.float32)[:, 1:]
    return np.asarray(modes.lid * psi**2 @ variance / variance.sum())[:, None, None]


def _local_mean(field: Array | Single) -> Array:
    return np.asarray(gaussian_filter(field, _SCALE_WIDTH, truncate=2) + _MEAN_SHARE * np.mean(field))


def _on_grid(field: Array | Single, mesh: Axes, axes: Axes) -> Array:
    """Linear interpolation from the mesh."""
    for number, (old, new) in enumerate(zip(mesh, axes, strict=True)):
        hats = np.maximum(1 - abs(new.clip(old[0], old[-1])[:, None] - old) / (old[1] - old[0]), 0).astype(np.float32)
        field = np.moveaxis(np.tensordot(hats, field, (1, 2 - number)), 0, 2 - number)
    return np.asarray(field)


def standard_errors(
    operator: ObservationOperator, gates: Gates, cutoffs: Cutoffs, fit: Fit, error: float, axes: Axes
) -> list[Array]:
    """√(α s F + β G) for u, v and w (m/s) on a grid, given the observation ``error`` (m/s)."""
    modes, mesh = operator.modes, operator.mesh
    penalty = roughness(modes, cutoffs)
    weight = gates.volume * fit.robust_weight
    density = _data_density(operator, gates, weight)
    horizontal, vertical, freedom = _tables(modes, penalty)

    # s = Σ R a² / degrees of freedom (MacKay 1992), taken locally, + error² × the volume of a mean gate
    u, v, w = modes.winds(np.sqrt(penalty) * (fit.amplitudes - fit.background), operator.matrices)
    major, minor, _ = _principal_axes(*density)
    degrees = (_look_up(freedom, major) + _look_up(freedom, minor)).astype(np.float32) / 2
    scale = _local_mean(u**2 + v**2 + w**2) / _local_mean(degrees) + error**2 * weight.sum() / gates.number.sum()
    scale = _on_grid(scale, mesh, axes)

    # F, as if the gates were everywhere as they are here: F_u = F(major) cos² + F(minor) sin², and F_v the reverse
    major, minor, cos2 = _principal_axes(*(_on_grid(part, mesh, axes) for part in density))
    best, worst = _look_up(horizontal, major), _look_up(horizontal, minor)
    profile = _w_profile(modes, penalty, axes[2])
    f_u = worst + cos2 * (best - worst)
    f_v = best + cos2 * (worst - best)
    f_w = (_look_up(vertical, major) + _look_up(vertical, minor)) / 2 * profile

    # G, the local variance of the finest waves that are kept: those that twice the cut-off would remove
    coarse = roughness(modes, Cutoffs(2 * cutoffs.horizontal, 2 * cutoffs.vertical))
    u, v, w = modes.winds(fit.amplitudes * coarse / (1 + coarse), operator.matrices)
    g_uv = _on_grid(gaussian_filter((u**2 + v**2) / 2, 1, truncate=3), mesh, axes)
    g_w = _on_grid(gaussian_filter(w**2, 1, truncate=3), mesh, axes) * np.minimum(profile, 1)

    terms = zip(_ALPHA, (f_u, f_v, f_w), _BETA, (g_uv, g_uv, g_w), strict=True)
    return [np.sqrt(alpha * scale * f + beta * g) for alpha, f, beta, g in terms]


def continuity_residual(winds: Sequence[Array], density: Array, axes: Axes) -> tuple[float, float]:
    """By centred differences: the rms of div(ρV)/ρ, and of its horizontal part (1/s). NaN if the grid is too thin."""
    if min(axis.size for axis in axes) < 3:
        return np.nan, np.nan
    u, v, w = winds
    rho = density[:, None, None]
    horizontal = np.gradient(u, axes[0], axis=2) + np.gradient(v, axes[1], axis=1)
    total = (horizontal + np.gradient(rho * w, axes[2], axis=0) / rho)[1:-1, 1:-1, 1:-1]
    known = np.isfinite(total)
    if not known.any():
        return np.nan, np.nan
    return float(np.sqrt(np.mean(total[known] ** 2))), float(np.sqrt(np.mean(horizontal[1:-1, 1:-1, 1:-1][known] ** 2)))
