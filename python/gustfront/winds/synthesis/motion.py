"""Estimate a storm's motion from its echo, which the beams pass at different times."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from gustfront._core.formulae import Array
from gustfront.winds.synthesis.gates import Frame, Motion, Radar
from gustfront.winds.synthesis.modes import Axes

# These values are judgements.
_POINTS = (36, 36, 12)  # at most, along x, y and z
_SHORTEST_LAG_S = 15.0  # rms, between two looks at one place: in less, the echo moves too little
_LEAST_CORRELATION, _FEWEST_POINTS, _FASTEST_M_S = 0.6, 100, 60.0  # what a match must keep to
_FIRST_STEP, _PRECISION = 5.0, 0.2  # m/s, of the simplex search


def _compare(pair: Sequence[Radar], frame: Frame, axes: Axes, motion: Motion) -> tuple[float, float]:
    """The correlation of two scans' reflectivity about each level's mean, and the rms time (s) between them."""
    one, other = (radar.view(frame, axes, motion) for radar in pair)
    both = np.isfinite(one.reflectivity + other.reflectivity)
    if both.sum() < _FEWEST_POINTS:
        return 0.0, 0.0
    level = np.nonzero(both)[0]
    count = np.maximum(np.bincount(level), 1)
    echoes = one.reflectivity[both], other.reflectivity[both]
    a, b = (dbz - (np.bincount(level, dbz) / count)[level] for dbz in echoes)
    correlation = a @ b / np.sqrt((a @ a) * (b @ b) + 1e-9)
    return float(correlation), float(np.sqrt(np.mean((one.lag - other.lag)[both] ** 2)))


def _around_echo(radar: Radar, frame: Frame, axes: Axes) -> Axes:
    """A coarse grid on the part of this one that has echo."""
    x, y, z = (np.linspace(axis[0], axis[-1], min(axis.size, most)) for axis, most in zip(axes, _POINTS, strict=True))
    echo = np.nonzero(np.isfinite(radar.view(frame, (x, y, z), (0.0, 0.0)).reflectivity))[::-1]
    if echo[0].size:
        x, y, z = (np.linspace(a[at.min()], a[at.max()], a.size) for a, at in zip((x, y, z), echo, strict=True))
    return x, y, z


def match_echoes(pair: Sequence[Radar], frame: Frame, axes: Axes, guess: Motion) -> Motion | None:
    """The motion in whose frame two scans agree best. None if they are too close in time, or do not match."""
    axes = _around_echo(pair[0], frame, axes)
    if _compare(pair, frame, axes, guess)[1] < _SHORTEST_LAG_S:
        return None

    def mismatch(motion: Array) -> float:
        return -_compare(pair, frame, axes, (motion[0], motion[1]))[0]

    simplex = np.add(guess, _FIRST_STEP * np.array([[0, 0], [-1, 0], [0, -1]]))
    options = {"initial_simplex": simplex, "xatol": _PRECISION, "fatol": 1.0, "maxfev": 100}
    best = minimize(mismatch, guess, method="Nelder-Mead", options=options)
    if -best.fun < _LEAST_CORRELATION or np.hypot(*best.x) > _FASTEST_M_S:
        return None
    return round(float(best.x[0]), 1), round(float(best.x[1]), 1)
