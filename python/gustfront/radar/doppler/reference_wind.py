"""Choose the fold of each region as a whole, against a reference wind profile and the regions beside it.

The profile x is u and v on ``LEVELS_M``, and gives the radial velocities H x. It is fitted as in a velocity-azimuth
display, by Bayesian least squares: the prior is the sounding or calm air, and each region updates it once its fold is
chosen. A wrong fold adds a constant to the radial velocity, which no profile does over a wide sector.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront.radar.doppler.region_merging import Integers, nyquist_of
from gustfront.radar.geometry import beam_height
from gustfront.radar.volume import Sweep

Mask = NDArray[np.bool_]

# These values are judgements, with no source or fit behind them. The comments say what each does.
LEVELS_M = np.arange(0.0, 21e3, 1000)
_SOUNDING_ERROR = 6 + 0.5e-3 * LEVELS_M  # m/s: the prior's standard error where the sounding has winds
_CALM_ERROR = np.minimum(8 + 2.5e-3 * LEVELS_M, 25)  # and where it has none
_PRIOR_DEPTH_M = 4000.0  # over which those errors are correlated
_SECTOR_DEG, _RING_M = 6.0, 4000.0  # the size of a cell, whose gates are averaged into one observation
_CELL_ERROR = 25.0  # m/s: a storm's own winds, inflated because many cells have them in common
_CELL_ERROR_GROWTH = 0.025  # m/s per m of height, so that the lowest cells decide
_FULL_CELL = 20  # gates: a cell with fewer has less weight, in proportion
_STORM_MISFIT = 4.0  # m/s by which a storm misses the profile; a better fit raises the cells' weights
_MOST_GAIN = 16.0  # the most that it raises them, which a misfit of 1 m/s earns
_DEPARTURE_M = 10e3  # a departure from the profile falls by e in this distance
_HEIGHT_STRETCH = 4.0  # and so many times faster upward
_LARGE_GATES, _MOST_LARGE = 200, 30  # regions of so many gates update the profile, up to so many of them
_DOUBTFUL_FOLDS = 0.3  # a region that misses its reference by more is doubtful; at 0.5, two folds fit equally
_SURE_LOG_ODDS = 1.5  # of the largest region's fold against the next best: 4.5 to 1


class _Cells(NamedTuple):
    """Means over the gates of one region in one sector and ring of one sweep."""

    region: Integers
    gates: Array  # how many
    velocity: Array  # m/s
    interval: Array  # 2 V_N (m/s)
    weight: Array  # 1 / variance (s2/m2)
    position: Array  # cells by x, y and the stretched height (m)
    design: Array  # H: cells by the profile's u and v


def _cells(labelled: Sequence[tuple[Sweep, Integers]]) -> _Cells:
    rows = []
    for sweep, regions in labelled:
        ray, gate = np.nonzero(regions >= 0)
        # One sort key, in decimal digits: the region, two for the sector and three for the ring
        cell = (sweep.azimuth_deg // _SECTOR_DEG)[ray] * 1000 + (sweep.range_m // _RING_M)[gate]
        key, index = np.unique(regions[ray, gate] * np.int64(100_000) + cell.astype(np.int64), return_inverse=True)
        count = np.bincount(index)
        columns = sweep.values[ray, gate], sweep.azimuth_deg[ray], sweep.elevation_deg[ray], sweep.range_m[gate]
        means = [np.bincount(index, column) / count for column in columns]
        rows.append([key // 100_000, count, np.full(key.size, 2 * nyquist_of(sweep)), *means])
    region, gates, interval, velocity, azimuth, elevation, distance = np.concatenate(rows, axis=1)
    z = beam_height(distance, elevation).clip(0, LEVELS_M[-1])
    weight = np.minimum(gates / _FULL_CELL, 1) / (_CELL_ERROR + _CELL_ERROR_GROWTH * z) ** 2
    # v_r = (u sin azimuth + v cos azimuth) cos elevation, with u and v linear between the levels
    east, north = np.cos(np.radians(elevation)) * [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]
    share = np.maximum(1 - abs(z[:, None] - LEVELS_M) / LEVELS_M[1], 0)
    design = np.hstack([east[:, None] * share, north[:, None] * share])
    position = np.stack([east * distance, north * distance, _HEIGHT_STRETCH * z], axis=1)
    return _Cells(region.astype(np.intp), gates, velocity, interval, weight, position, design)


def _first_estimate(cells: _Cells, members: list[Mask], wind: Array) -> tuple[Array, Array, float]:
    """The profile's inverse covariance P and the vector P x before any fold is chosen, and the gain of the weights W.

    The velocities v about each region's own mean do not depend on its fold. They add Hᵀ W H to the prior's P, and
    Hᵀ W v to its P x. The gain is above 1 if one profile fits them better than it would a storm.
    """
    error = np.where(np.isnan(wind[0]), _CALM_ERROR, _SOUNDING_ERROR)
    covariance = np.outer(error, error) * np.exp(-abs(LEVELS_M[:, None] - LEVELS_M) / _PRIOR_DEPTH_M)
    precision = np.kron(np.eye(2), np.linalg.inv(covariance))
    information = precision @ np.nan_to_num(wind).ravel()
    table = np.column_stack([cells.design, cells.velocity])  # H, with v as a last column
    table = np.concatenate([table[own] - np.average(table[own], 0, cells.weight[own]) for own in members])
    weight = np.concatenate([cells.weight[own] for own in members])
    sums = (table.T * weight) @ table
    profile = np.linalg.solve(precision + _MOST_GAIN * sums[:-1, :-1], information + _MOST_GAIN * sums[:-1, -1])
    mean_square = np.average((table[:, -1] - table[:, :-1] @ profile) ** 2, weights=weight)
    gain = np.clip(_STORM_MISFIT**2 / max(mean_square, 1e-6), 1, _MOST_GAIN)
    return precision + gain * sums[:-1, :-1], information + gain * sums[:-1, -1], gain


def _departure(cells: _Cells, settled: Mask, own: Mask, profile: Array) -> Array:
    """v - H x at the ``own`` cells, by inverse-distance weighting of the four nearest whose fold is settled."""
    from scipy.spatial import KDTree  # slow to import, and few runs need it

    known = np.flatnonzero(settled & (cells.gates >= min(_FULL_CELL / 4, cells.gates[settled].max(initial=0))))
    if not known.size:
        return np.zeros(own.sum())
    ranks = list(range(1, min(known.size, 4) + 1))
    distance, nearest = KDTree(cells.position[known]).query(cells.position[own], ranks)
    residual = (cells.velocity[known] - cells.design[known] @ profile)[nearest]
    return np.asarray(np.average(residual * np.exp(-distance / _DEPARTURE_M), 1, 1 / (distance + _RING_M / 4) ** 2))


def choose_folds(labelled: Sequence[tuple[Sweep, Integers]], wind: Array | None) -> tuple[Array, Mask, bool]:
    """By region, the folds to add and whether they are doubtful; and whether the fold of the whole is sure.

    A region's fold is the whole number nearest the mean of (H x + departure - v) / 2 V_N over its cells.
    ``labelled`` is from :func:`merge_regions`, and ``wind`` is u and v (m/s) on ``LEVELS_M``, NaN where unknown.
    """
    cells = _cells(labelled)
    size = np.bincount(cells.region, cells.gates)
    large = np.argsort(-size, kind="stable")[: np.clip((size >= _LARGE_GATES).sum(), 1, _MOST_LARGE)]
    members = [cells.region == region for region in large]
    prior = np.full((2, LEVELS_M.size), np.nan) if wind is None else wind
    precision, information, gain = _first_estimate(cells, members, prior)
    folds = np.zeros(size.size)  # before rounding
    settled = np.zeros(cells.region.size, dtype=bool)
    for region, own in zip(large, members, strict=True):  # the largest first, each as one observation
        profile = np.linalg.solve(precision, information).astype(float)
        interval = cells.interval[own][0]
        weight = gain * cells.weight[own]
        design = np.average(cells.design[own], 0, weight)
        measured = np.average(cells.velocity[own], 0, weight)
        expected = design @ profile + np.average(_departure(cells, settled, own, profile), 0, weight)
        folds[region] = (expected - measured) / interval
        fold = np.rint(folds[region])
        if region == large[0]:  # for a Gaussian miss of d folds, the log odds are ((1 - d)² - d²) / (2 variance)
            variance = (design @ np.linalg.solve(precision, design) + 1 / weight.sum()) / interval**2
            log_odds = (0.5 - abs(folds[region] - fold)) / variance
            folds[region] = fold  # doubt here is doubt of the whole volume, so its gates are not marked
        cells.velocity[own] += interval * fold
        precision = precision + weight.sum() * np.outer(design, design)
        information = information + weight.sum() * design * (measured + interval * fold)
        settled |= own
    rest = ~settled
    if rest.any():  # the small regions, all at once
        profile = np.linalg.solve(precision, information).astype(float)
        miss = cells.design[rest] @ profile + _departure(cells, settled, rest, profile) - cells.velocity[rest]
        total = np.bincount(cells.region[rest], cells.gates[rest] * miss / cells.interval[rest], size.size)
        folds += total / np.maximum(size, 1)
    return np.rint(folds), abs(folds - np.rint(folds)) > _DOUBTFUL_FOLDS, bool(log_odds > _SURE_LOG_ODDS)
