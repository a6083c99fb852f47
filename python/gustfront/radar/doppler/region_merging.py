"""Region-based dealiasing: join a volume's gates into regions whose folds agree among themselves.

A gate's true velocity is the measured one plus 2 n V_N, with n its fold and V_N the Nyquist velocity. Each stretch of
ray with like velocities starts as a region. Neighbouring gates vote for the difference in fold between their regions,
and each region merges with its surest neighbour, round after round (Boruvka's algorithm for a spanning tree).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront.radar.sweeps import nearest_rays, ray_spacing
from gustfront.radar.volume import Sweep

Integers = NDArray[np.integer[Any]]

# These values are judgements, with no source or fit behind them. The comments say what each does.
_BANDS = 4  # a first region keeps to one of so many parts of ±V_N, so that it cannot hold a fold's jump of 2 V_N
_SPREAD_M_S = 2.0  # the usual difference between gates that are close together
_SPREAD_DISTANCE_M = 250.0  # beyond this, the difference grows as distance^(1/3), as in inertial turbulence
_LONGEST_LINK_M = 8000.0  # gates of one sweep that are further apart do not vote
_AZIMUTH_WEIGHT = 0.1  # shear across beams, as in a mesocyclone, misleads many neighbouring gates at once
_TOUCHING = 2.5  # gates or rays apart, so one may be missing: votes across a wider gap wait for those between tilts
_TILT_STRETCH = 8.0  # a step up counts as so many steps along, since shear is mostly vertical
_TILT_WEIGHT = 0.3  # votes between tilts are far from independent of each other
_TILT_DEPTH_M = 1000.0  # between tilts so far apart, that weight is halved
_TILT_STRIDE = 2  # only every second gate votes between tilts
# The margin that a merger needs, round by round. It falls, so that weak links wait for the votes of larger regions.
_SWEEP_MARGINS = (5.0, 3.0, 2.0)  # first without the tilts, which shear misleads; tuned by trial from a single 5
_VOLUME_MARGINS = (100.0, 100.0, 30.0, 30.0, 10.0, 10.0, 5.0, 5.0, 2.0, 2.0, 1.0, 1.0, 0.5, 0.2)
_STEPS = 64  # room in a sort key for the steps -32 to 31


class Votes(NamedTuple):
    """Each says, with a weight, that the fold of region ``second`` is that of ``first`` plus ``step``."""

    first: Integers
    second: Integers
    step: Integers
    weight: NDArray[np.floating[Any]]


def nyquist_of(sweep: Sweep) -> float:
    """V_N (m/s), or 0 if the sweep states none."""
    return float(sweep.nyquist_m_s or 0)


def _first_regions(values: NDArray[np.float32], nyquist: float) -> tuple[Integers, int]:
    """Number the stretches of ray that keep to one band: each gate's (-1 without echo), and how many there are."""
    band = np.clip(np.floor((values + nyquist) * (_BANDS / (2 * nyquist))), 0, _BANDS - 1)
    echo = np.isfinite(values)
    begins = echo & (np.diff(band, axis=1, prepend=np.float32(-1)) != 0)
    numbers = np.cumsum(begins, dtype=np.int32).reshape(values.shape) - np.int32(1)
    return np.where(echo, numbers, np.int32(-1)), int(numbers[-1, -1]) + 1


def _vote(first: Integers, second: Integers, change: Any, distance: Any, share: Any, nyquist: float) -> Votes:
    """The votes of pairs of gates in these regions, whose velocities differ by ``change`` (m/s) over ``distance`` (m).

    Each is for the step that leaves the least difference δ. Its weight is a ``share`` of the log-likelihood ratio of
    that step to the next best, for differences with a Cauchy distribution of scale s: ln[(s² + (2V_N - δ)²)/(s² + δ²)].
    """
    step = -np.rint(change / (2 * nyquist))
    difference = abs(change + 2 * nyquist * step)
    s2 = (_SPREAD_M_S * np.cbrt(np.maximum(distance / _SPREAD_DISTANCE_M, 1), dtype=np.float32)) ** 2
    weight = share * np.log((s2 + (2 * nyquist - difference) ** 2) / (s2 + difference**2))
    return Votes(first, second, step.astype(np.int32), np.where(distance <= _LONGEST_LINK_M, weight, 0))


def _borders(regions: Integers, *, cyclic: bool) -> tuple[Integers, Integers, Integers]:
    """Where the next gate with echo along a row is in another region: the row, and the two gates' columns."""
    row, column = np.nonzero(regions >= 0)
    region = regions[row, column]
    last = np.flatnonzero(np.diff(row, append=-1))  # of each row: followed by the row's first, or else by itself
    following = np.arange(1, row.size + 1)
    following[last] = np.append(0, last[:-1] + 1) if cyclic else last
    border = np.flatnonzero(region != region[following])
    return row[border], column[border], column[following[border]]


def _within_sweep(sweep: Sweep, regions: Integers, nyquist: float) -> tuple[Votes, NDArray[np.bool_]]:
    """The votes along rays and in azimuth, each divided by its gap in gates or rays; and whose gates touch."""
    ray, near, far = _borders(regions, cyclic=False)
    change = sweep.values[ray, far] - sweep.values[ray, near]
    distance = sweep.range_m[far] - sweep.range_m[near]
    radial = _vote(regions[ray, near], regions[ray, far], change, distance, 1 / (far - near), nyquist)

    gate, left, right = _borders(regions.T, cyclic=True)
    turn = (sweep.azimuth_deg[right] - sweep.azimuth_deg[left]) % 360
    gap = np.maximum(turn / ray_spacing(sweep.azimuth_deg), 1)
    change = sweep.values[right, gate] - sweep.values[left, gate]
    distance = np.radians(turn) * sweep.range_m[gate]
    azimuthal = _vote(regions[left, gate], regions[right, gate], change, distance, _AZIMUTH_WEIGHT / gap, nyquist)
    return _joined([radial, azimuthal]), np.append(far - near, gap) < _TOUCHING


def _between_sweeps(lower: Sweep, upper: Sweep, below: Integers, above: Integers) -> Votes:
    """The votes of gates at the same azimuth and range in two sweeps, whose regions are ``below`` and ``above``."""
    rays, near = nearest_rays(lower, upper.azimuth_deg)
    gates = np.rint((upper.range_m - lower.range_m[0]) / (lower.range_m[1] - lower.range_m[0])).astype(np.intp)
    usable = (gates >= 0) & (gates < lower.range_m.size) & (np.arange(gates.size) % _TILT_STRIDE == 0)
    ray, gate = np.nonzero((above >= 0) & near[:, None] & usable)
    both = below[rays[ray], gates[gate]] >= 0
    top = ray[both], gate[both]
    bottom = rays[top[0]], gates[top[1]]
    rise = np.radians(abs(upper.fixed_angle_deg - lower.fixed_angle_deg)) * upper.range_m[top[1]]
    change = upper.values[top] - lower.values[bottom]
    distance = np.minimum(_TILT_STRETCH * rise, _LONGEST_LINK_M)
    share = _TILT_WEIGHT / (1 + (rise / _TILT_DEPTH_M) ** 2)
    return _vote(below[bottom], above[top], change, distance, share, nyquist_of(lower))


def _joined(parts: Sequence[Votes]) -> Votes:
    return Votes(*map(np.concatenate, zip(*parts, strict=True)))


def _tally(votes: Votes, count: int) -> Votes:
    """Sum the votes for each pair of the ``count`` regions and each step. The result is sorted by pair."""
    counted = (votes.first != votes.second) & (votes.weight > 0)
    first, second, step, weight = (column[counted] for column in votes)
    pair = np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)
    step = np.clip(np.where(first < second, step, -step), -_STEPS // 2, _STEPS // 2 - 1)
    key, index = np.unique(pair * _STEPS + step + _STEPS // 2, return_inverse=True)
    pair, step = np.divmod(key, _STEPS)
    return Votes(pair // count, pair % count, step - _STEPS // 2, np.bincount(index, weight, key.size).astype(float))


def _boruvka_round(votes: Votes, count: int, least_margin: float) -> tuple[Integers, Integers] | None:
    """Join each region to its surest neighbour: the root of each one's tree, and its fold less the root's.

    A step's margin is its weight less that of all other steps for the same pair. None if no margin is enough.
    """
    pair = np.cumsum(np.diff(votes.first * count + votes.second, prepend=-1) > 0) - 1
    margin = 2 * votes.weight - np.bincount(pair, votes.weight)[pair]
    edges = np.flatnonzero(margin >= least_margin)
    if not edges.size:
        return None
    edges = edges[np.argsort(margin[edges])]
    best = np.full(count, -1)  # the rank of each region's surest edge
    for end in (votes.first, votes.second):
        np.maximum.at(best, end[edges], np.arange(edges.size))
    region = np.flatnonzero(best >= 0)
    first, second, step = (column[edges[best[region]]] for column in votes[:3])
    parent = np.arange(count)
    parent[region] = np.where(region == second, first, second)
    shift = np.zeros(count, dtype=np.int64)
    shift[region] = np.where(region == second, step, -step)
    roots = region[(parent[parent[region]] == region) & (region == first)]  # of two that chose each other, the first
    parent[roots] = roots
    shift[roots] = 0
    while (parent[parent] != parent).any():  # pointer jumping, until every parent is a root
        shift = shift + shift[parent]
        parent = parent[parent]
    return parent, shift


def _relabelled(votes: Votes, root: Integers, shift: Integers) -> Votes:
    """The votes, once each region has joined its root and shifted its fold."""
    step = votes.step + shift[votes.first] - shift[votes.second]
    return Votes(root[votes.first], root[votes.second], step, votes.weight)


def _merge(votes: Votes, count: int, margins: Sequence[float]) -> tuple[Integers, Integers]:
    """Each region's root and its fold less the root's, after a round at each margin and any more at the last."""
    merged: Integers = np.arange(count)
    fold = np.zeros(count, dtype=np.int64)
    votes = _tally(votes, count)
    rounds = iter(margins)
    while votes.weight.size:
        margin = next(rounds, margins[-1])
        if mergers := _boruvka_round(votes, count, margin):
            root, shift = mergers
            fold = fold + shift[merged]
            merged = root[merged]
            votes = _tally(_relabelled(votes, root, shift), count)
        elif margin == margins[-1]:
            break
    return merged, fold


def _unfolded(sweep: Sweep, regions: Integers, merged: Integers, fold: Integers) -> tuple[Sweep, Integers]:
    """The sweep with each region in its fold, and each gate's merged region. Index -1, for no echo, is appended."""
    shift = np.append(2 * nyquist_of(sweep) * fold, 0).astype(np.float32)
    return replace(sweep, values=sweep.values + shift[regions]), np.append(merged, -1).astype(np.int32)[regions]


def merge_regions(sweeps: Sequence[Sweep]) -> list[tuple[Sweep, Integers]]:
    """Each sweep, unfolded within its regions, with the region of each gate (-1 without echo)."""
    labelled, votes = [], []
    total = 0  # regions are numbered through the volume
    for sweep in sweeps:
        regions, count = _first_regions(sweep.values, nyquist_of(sweep))
        within, touching = _within_sweep(sweep, regions, nyquist_of(sweep))
        merged, fold = _merge(within._replace(weight=within.weight * touching), count, _SWEEP_MARGINS)
        merged = np.unique(merged, return_inverse=True)[1] + total
        labelled.append(_unfolded(sweep, regions, merged, fold))
        votes.append(_relabelled(within, merged, fold))
        total = int(merged.max(initial=total - 1)) + 1
    for (lower, below), (upper, above) in pairwise(labelled):
        if np.isclose(nyquist_of(lower), nyquist_of(upper), rtol=0.01):  # or a fold is not the same step in both
            votes.append(_between_sweeps(lower, upper, below, above))
    merged, fold = _merge(_joined(votes), total, _VOLUME_MARGINS)
    return [_unfolded(sweep, regions, merged, fold) for sweep, regions in labelled]
