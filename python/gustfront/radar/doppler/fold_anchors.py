"""Find the fold of each piece of a volume as a whole, from a wind profile and from the pieces beside it.

The profile starts as the sounding, or as calm air with a wide uncertainty, and learns from each piece that is placed,
as a VAD would. A wrong fold adds a constant to the radial velocity, which no wind profile does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront.radar.doppler.fold_regions import Single, Whole
from gustfront.radar.geometry import beam_height
from gustfront.radar.volume import Sweep

LEVELS_M = np.arange(0.0, 21e3, 1000)
_SECTOR_DEG, _RING_M = 6.0, 4000.0  # the size of a cell
# A storm's own winds (m/s, and their growth per m of height), inflated because many cells have them in common
_CELL_ERROR, _CELL_ERROR_GROWTH = 25.0, 0.025
_STORM_MISFIT, _MOST_TRUST = 4.0, 16.0  # m/s by which a storm misses the profile; the most that a better fit earns
_FULL_CELL = 20  # gates
_DEPTH_M = 4000.0  # over which errors of the first guess are correlated
_REACH_M, _UPRIGHT = 10e3, 4.0  # how far a departure from the profile carries, and how much less so upward
_LARGE_GATES, _MOST_LARGE = 200, 30  # pieces that are placed one by one
_DOUBT = 0.3  # of the Nyquist interval: a piece that misses its reference by more is doubtful
_SURE = 1.5  # the least log-likelihood ratio of the largest piece's fold to the next


class _Cells(NamedTuple):
    piece: Whole
    gates: Array
    velocity: Array
    interval: Array
    place: Array  # cells by 3, with the height stretched
    design: Array  # cells by the profile's u and v: the radial velocity that each gives


def _cells(sweeps: Sequence[Sweep], nyquists: Sequence[float], pieces: list[Whole], values: list[Single]) -> _Cells:
    """Means over the gates of each piece in each sector and ring of each sweep."""
    rows = []
    for sweep, nyquist, piece, value in zip(sweeps, nyquists, pieces, values, strict=True):
        ray, gate = np.nonzero(piece >= 0)
        cell = (sweep.azimuth_deg // _SECTOR_DEG)[ray] * 1000 + (sweep.range_m // _RING_M)[gate]
        key, index = np.unique(piece[ray, gate] * np.int64(100_000) + cell.astype(np.int64), return_inverse=True)
        count = np.bincount(index)
        columns = value[ray, gate], sweep.azimuth_deg[ray], sweep.elevation_deg[ray], sweep.range_m[gate]
        means = [np.bincount(index, column) / count for column in columns]
        rows.append([key // 100_000, count, np.full(key.size, 2 * nyquist), *means])
    number, gates, interval, velocity, azimuth, elevation, distance = np.concatenate(rows, axis=1)
    east, north = np.cos(np.radians(elevation)) * [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]
    z = beam_height(distance, elevation).clip(0, LEVELS_M[-1])
    share = np.maximum(1 - abs(z[:, None] - LEVELS_M) / LEVELS_M[1], 0)
    place = np.stack([east * distance, north * distance, _UPRIGHT * z], axis=1)
    design = np.hstack([east[:, None] * share, north[:, None] * share])
    return _Cells(number.astype(np.intp), gates, velocity, interval, place, design)


def _first_guess(wind: Array | None) -> tuple[Array, Array]:
    """The inverse covariance of the profile, and its product with the mean."""
    guess = np.full((2, LEVELS_M.size), np.nan) if wind is None else wind
    error = np.where(np.isnan(guess[0]), np.minimum(8 + 2.5e-3 * LEVELS_M, 25), 6 + 0.5e-3 * LEVELS_M)
    covariance = np.outer(error, error) * np.exp(-abs(LEVELS_M[:, None] - LEVELS_M) / _DEPTH_M)
    precision = np.kron(np.eye(2), np.linalg.inv(covariance)).astype(float)
    return precision, precision @ np.nan_to_num(guess).ravel()


def _learn_from_shapes(
    cells: _Cells, members: list[NDArray[np.bool_]], weight: Array, precision: Array, pull: Array
) -> tuple[Array, Array, Array]:
    """Add what the variations within these pieces say of the profile, whatever their folds.

    Where one profile fits them far better than it would a storm, the cells' weights rise; they are returned too.
    """
    table = np.column_stack([cells.design, cells.velocity])
    table = np.concatenate([table[own] - np.average(table[own], 0, weight[own]) for own in members])
    weights = np.concatenate([weight[own] for own in members])
    sums = (table.T * weights) @ table
    profile = np.linalg.solve(precision + _MOST_TRUST * sums[:-1, :-1], pull + _MOST_TRUST * sums[:-1, -1])
    misfit = np.average((table[:, -1] - table[:, :-1] @ profile) ** 2, weights=weights)
    trust = np.clip(_STORM_MISFIT**2 / max(misfit, 1e-6), 1, _MOST_TRUST)
    return precision + trust * sums[:-1, :-1], pull + trust * sums[:-1, -1], trust * weight


def _departure(cells: _Cells, placed: NDArray[np.bool_], own: NDArray[np.bool_], profile: Array) -> Array:
    """The departure from the profile that the nearest placed cells lead one to expect."""
    from scipy.spatial import KDTree  # slow to import, and few runs need it

    known = np.flatnonzero(placed & (cells.gates >= min(_FULL_CELL / 4, cells.gates[placed].max(initial=0))))
    if not known.size:
        return np.zeros(own.sum())
    distance, nearest = KDTree(cells.place[known]).query(cells.place[own], list(range(1, min(known.size, 4) + 1)))
    residual = (cells.velocity[known] - cells.design[known] @ profile)[nearest]
    return np.asarray(np.average(residual * np.exp(-distance / _REACH_M), 1, 1 / (distance + _RING_M / 4) ** 2))


def anchor_pieces(
    sweeps: Sequence[Sweep], nyquists: Sequence[float], pieces: list[Whole], values: list[Single], wind: Array | None
) -> tuple[Array, NDArray[np.bool_], bool]:
    """By piece, the folds to add and whether they are in doubt; and whether the fold of the whole is sure.

    ``wind`` is u and v (m/s) on ``LEVELS_M``, NaN where unknown.
    """
    cells = _cells(sweeps, nyquists, pieces, values)
    size, error = np.bincount(cells.piece, cells.gates), _CELL_ERROR + _CELL_ERROR_GROWTH * cells.place[:, 2] / _UPRIGHT
    weight = np.minimum(cells.gates / _FULL_CELL, 1) / error**2
    large = np.argsort(-size, kind="stable")[: np.clip((size >= _LARGE_GATES).sum(), 1, _MOST_LARGE)]
    members = [cells.piece == piece for piece in large]
    precision, pull, weight = _learn_from_shapes(cells, members, weight, *_first_guess(wind))
    wanted, placed = np.zeros(size.size), np.zeros(cells.piece.size, dtype=bool)  # wanted: folds, before rounding
    for piece, own in zip(large, members, strict=True):
        profile, interval, total = (
            np.linalg.solve(precision, pull).astype(float),
            cells.interval[own][0],
            weight[own].sum(),
        )
        design, mean = (np.average(part[own], 0, weight[own]) for part in (cells.design, cells.velocity))
        expected = design @ profile + np.average(_departure(cells, placed, own, profile), 0, weight[own])
        wanted[piece] = (expected - mean) / interval
        folds = np.rint(wanted[piece])
        if not placed.any():
            variance = (design @ np.linalg.solve(precision, design) + 1 / total) / interval**2
            lead, wanted[piece] = (0.5 - abs(wanted[piece] - folds)) / variance, folds
        cells.velocity[own] += interval * folds
        precision, pull = (
            precision + total * np.outer(design, design),
            pull + total * design * (mean + interval * folds),
        )
        placed |= own
    if (rest := ~placed).any():
        profile = np.linalg.solve(precision, pull).astype(float)
        miss = cells.design[rest] @ profile + _departure(cells, placed, rest, profile) - cells.velocity[rest]
        total = np.bincount(cells.piece[rest], cells.gates[rest] * miss / cells.interval[rest], size.size)
        wanted += total / np.maximum(size, 1)
    return np.rint(wanted), abs(wanted - np.rint(wanted)) > _DOUBT, bool(lead > _SURE)
