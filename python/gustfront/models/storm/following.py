"""Find the storm's updraft, and steer the grid so that it stays where it started."""

import numpy as np

from gustfront._core.formulae import Array
from gustfront.models.cloud.domain import BaseState, Domain
from gustfront.models.storm.diagnostics import layer_depths
from gustfront.models.storm.setup import StormSetup, starting_place

_STEERING_DEPTH = 6000.0  # m, of the layer whose mean wind is the first guess, and whose mean w marks the storm
_SMOOTHING = 2000.0  # m, the standard deviation of a Gaussian that leaves an updraft one peak
_WEAKEST = 0.3  # m/s, of a smoothed updraft that is followed
_REACH = 10e3  # m from its last place, at which a peak counts 1/e as much
_RIGHT_BIAS = 1e-5  # per m to the right of the shear: enough to decide between the halves of a symmetric split
_RESPONSE = 900.0  # s. A storm that changes its velocity by c strays at most c × this / e.
_FASTEST = 20.0  # m/s, by which the grid's velocity may differ from the first guess


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three values has its top, in cells from the middle one."""
    curvature = before - 2 * peak + after
    return (before - after) / (2 * curvature) if curvature < 0 else 0.0


class Follower:
    """A critically damped proportional-integral control of the grid's velocity. Its memory is the caller's array."""

    def __init__(self, setup: StormSetup, domain: Domain, base: BaseState) -> None:
        self._domain = domain
        self._home = starting_place(setup, domain)
        depths = layer_depths(domain, 0.0, _STEERING_DEPTH)
        self._weights = depths[depths > 0] / depths.sum()
        wind = np.stack([base.u, base.v])[:, depths > 0]
        free = np.array(domain.sides) != "wall"
        self.first_guess = free * (wind @ self._weights)  #: of the storm's velocity over the ground (m/s)
        shear_u, shear_v = wind[:, -1] - wind[:, 0]
        self._right = np.array([shear_v, -shear_u]) / max(np.hypot(shear_u, shear_v), 1.0)
        # A line has no place along its length.
        radii = np.array([setup.bubble_radius_x, setup.bubble_radius_y or setup.bubble_radius_x])
        compact = radii < domain.dx * np.array([domain.nx, domain.ny])
        self._axes = free & {"bubble": compact, "none": np.True_}.get(setup.start, np.array([True, False]))

    def first_memory(self) -> Array:
        """The storm's last place on the grid (m), and its velocity less the first guess (m/s), each along x and y."""
        return np.stack([self._home, np.zeros(2)])

    def _find(self, w: Array, last: Array) -> Array | None:
        """x and y (m) of the peak of the smoothed updraft that is strongest, and nearest to the ``last``."""
        from scipy.ndimage import gaussian_filter, maximum_filter

        domain, levels = self._domain, self._weights.size
        rising = np.maximum(np.einsum("k,kji->ij", self._weights, w[:levels] + w[1 : levels + 1]) / 2, 0)  # on (x, y)
        rising = rising.mean(axis=tuple(np.flatnonzero(~self._axes)), keepdims=True)
        modes = ["wrap" if side == "periodic" else "nearest" for side in domain.sides]
        smooth = gaussian_filter(rising, _SMOOTHING / domain.dx, mode=modes)
        i, j = np.nonzero((smooth > _WEAKEST) & (smooth == maximum_filter(smooth, 3, mode=modes)))
        if not i.size:
            return None
        places = np.where(self._axes, np.stack([domain.x[i], domain.y[j]], axis=1), self._home)
        moves = places - last
        best = np.argmax(np.log(smooth[i, j]) - (moves**2).sum(axis=1) / _REACH**2 + _RIGHT_BIAS * moves @ self._right)
        around = np.pad(smooth, 1, mode="reflect")[i[best] : i[best] + 3, j[best] : j[best] + 3]
        return np.asarray(places[best] + domain.dx * np.array([_vertex(*around[:, 1]), _vertex(*around[1])]))

    def steer(self, memory: Array, w: Array, interval: float) -> tuple[float, float]:
        """The grid's velocity (m/s) for the next ``interval`` (s), from w on its faces. ``memory`` is updated."""
        place, drift = memory
        change = drift
        if (found := self._find(w, place)) is not None:
            place[:] = found
            error = found - self._home
            change = drift + 2 * error / _RESPONSE
            if (speed := np.hypot(*change)) > _FASTEST:
                change *= _FASTEST / speed
            else:
                drift += interval * error / _RESPONSE**2
        frame_u, frame_v = self.first_guess + change
        return frame_u, frame_v
