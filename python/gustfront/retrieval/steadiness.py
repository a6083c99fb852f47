"""The speed of the frame in which a storm is most nearly steady."""

import math
from itertools import product

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.signatures import with_units
from gustfront.errors import InputError, warn
from gustfront.retrieval.checks import edge_gradient, edge_mean
from gustfront.retrieval.differences import gradient, shifted
from gustfront.retrieval.fitting import fit_levels
from gustfront.retrieval.forces import neighbours, scans, subtracted
from gustfront.winds.grid import COMPONENTS

_FASTEST, _COARSE_STEP, _PRECISION = 40.0, 4.0, 0.01  # m/s
_LEVELS = 8  # that scans are compared on
_LEAST_OVERLAP = 0.25  # of the observed points
_RESOLVED = 1e-6  # the least change with speed, relative to the most, that counts as information


@with_units()
def steadiest_frame(winds: xr.Dataset, *, time_index: int | None = None) -> tuple[float, float]:
    """Find the motion over the grid in which the winds are steadiest.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s) from :mod:`gustfront.winds`, of one scan or several.
    time_index : int, optional
        Which of several scans to work on, from 0.

    Returns
    -------
    tuple of float
        The motion along x and y (m/s). A component that the winds say nothing of, as along a uniform line, stays at
        what :func:`gustfront.winds.subtract_motion` took away.

    Notes
    -----
    With several scans it is the motion, up to 40 m/s along each axis, that leaves the least change between
    ``time_index`` and its neighbours. With one it is the motion whose steady accelerations come closest to being a
    pressure gradient, which needs three-dimensional winds and is much less sure.

    Examples
    --------
    A storm that has moved 3 km in 5 minutes:

    >>> import xarray as xr
    >>> from gustfront import retrieval, winds
    >>> flow = winds.squall_line_flow()[["u", "v", "w"]]
    >>> scans = xr.concat([flow, flow.interp(x=flow.x - 3000).assign_coords(x=flow.x)], "time")
    >>> print("{:.0f}, {:.0f} m/s".format(*retrieval.steadiest_frame(scans.assign_coords(time=[0, 300]), time_index=0)))
    10, 0 m/s
    """
    winds, index = scans(winds, time_index)
    u, v = _from_scans(winds, index) if winds.sizes["time"] > 1 else _from_momentum(winds.isel(time=0))
    if max(abs(u), abs(v)) >= _FASTEST:
        warn(f"the steadiest frame found, ({u:.0f}, {v:.0f}) m/s, is too fast for a storm; give the motion yourself")
    return float(u), float(v)


def _from_scans(winds: xr.Dataset, index: int) -> Array:
    """Try a lattice of speeds, then ever finer ones about the best."""
    lags = neighbours(winds, index)
    filled = np.flatnonzero(winds["w"][index].notnull().any(("y", "x")).values)
    levels = filled[:: max(1, -(-filled.size // _LEVELS))]
    fields = {time: np.stack([winds[name].values[time, levels] for name in COMPONENTS]) for time in (index, *lags)}
    least = max(1.0, _LEAST_OVERLAP * len(lags) * np.count_nonzero(~np.isnan(fields[index])))

    def change(speed: Array) -> float:
        rates = np.array(
            [(shifted(fields[time], winds, *(speed * lag)) - fields[index]) / lag for time, lag in lags.items()]
        )
        known = rates[~np.isnan(rates)]
        return float(known @ known / known.size) if known.size >= least else np.inf

    varies = [np.nanmax(np.abs(np.diff(fields[index], axis=axis)), initial=0.0) > _RESOLVED for axis in (-1, -2)]
    best = np.where(varies, 0.0, subtracted(winds))
    step, reach = _COARSE_STEP, round(_FASTEST / _COARSE_STEP)
    while step > _PRECISION / 2:
        offsets = product(*(range(-reach, reach + 1) if free else [0] for free in varies))
        trials = best + step * np.array(
            sorted(offsets, key=lambda offset: math.hypot(*offset))
        )  # a tie keeps the nearest
        changes = [change(speed) for speed in trials]
        if np.isinf(min(changes)):
            raise InputError("the scans overlap too little to find the steadiest frame; give the storm's motion")
        best, step, reach = trials[np.argmin(changes)], step / 2, 2
    return best


def _from_momentum(winds: xr.Dataset) -> Array:
    """The acceleration is linear in the frame's speed, and so is its part that no gradient fits."""
    if winds.sizes["y"] == 1:
        raise InputError("one 2-D scan fits every frame equally well; give the storm's motion, or several scans")
    u, v, w = (winds[name].values for name in COMPONENTS)
    shear = [gradient(component, winds) for component in (u, v)]
    advection = [u * row[0] + v * row[1] + w * row[2] for row in shear]
    data = [edge_mean(*advection)]
    data += [edge_mean(*(row[axis] + 0.0 * advection[0] for row in shear)) for axis in (0, 1)]
    left = []
    for given, fit in zip(data, fit_levels(data, winds, smoothing=0.0), strict=True):
        left.append(
            np.concatenate([(a - b).ravel() for a, b in zip(given, edge_gradient(fit.values, winds), strict=True)])
        )
    columns = np.transpose(left)[~np.isnan(left).any(axis=0)]
    if np.sum(columns[:, 1:] ** 2) <= _RESOLVED**2 * sum(np.nansum(part**2) for given in data[1:] for part in given):
        raise InputError("one scan without vorticity fits every frame; give the storm's motion, or several scans")
    return np.asarray(np.linalg.lstsq(columns[:, 1:], columns[:, 0], rcond=_RESOLVED)[0] + subtracted(winds))
