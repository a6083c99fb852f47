"""Join a volume's gates into pieces whose folds agree among themselves.

A stretch of ray with like velocities is a region. Each pair of neighbouring gates votes for the difference in fold
between their regions, and regions merge, the surest first (Boruvka's method). A vote's weight is the log-likelihood
ratio of the nearest fold to the next, for velocity differences with a Cauchy distribution that widens with distance.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront.radar.sweeps import nearest_rays, ray_spacing
from gustfront.radar.volume import Sweep

Whole = NDArray[np.integer[Any]]
Single = NDArray[np.float32]

_BANDS = 4  # a region keeps to one of so many parts of the Nyquist interval
_SPREAD_M_S, _SPREAD_DISTANCE_M = 2.0, 250.0  # of the difference between gates so far apart; it grows as distance^(1/3)
_RING_WEIGHT = 0.1  # shear across beams, as in a mesocyclone, misleads many neighbouring gates at once
_UPRIGHT = 8.0  # a step up counts as so many steps along, since shear is mostly vertical
_TILT_STRIDE, _TILT_WEIGHT = 2, 0.3  # links between tilts: every second gate, and far from independent of each other
_LONGEST_LINK_M = 8000.0
_THRESHOLDS = (100.0, 100.0, 30.0, 30.0, 10.0, 10.0, 5.0, 5.0, 2.0, 2.0, 1.0, 1.0, 0.5, 0.2)  # of the evidence to merge
_IN_SWEEP = (5.0, 3.0, 2.0)  # first, without the votes between tilts, which shear misleads over wide areas
_TOUCHING = 2.5  # gates or rays apart: votes across a wider gap wait for those between tilts
_SPAN = 64  # of the differences in fold that a vote can name


class Votes(NamedTuple):
    """Each says, with a weight, that the fold of ``second`` is that of ``first`` plus ``step``."""

    first: Whole
    second: Whole
    step: Whole
    weight: NDArray[np.floating[Any]]


def _regions(values: Single, nyquist: float) -> tuple[Whole, int]:
    """The number of each gate's region (-1 without echo), and how many there are."""
    band = np.clip(np.floor((values + nyquist) * (_BANDS / (2 * nyquist))), 0, _BANDS - 1)
    echo = np.isfinite(values)
    begins = echo & (np.diff(band, axis=1, prepend=np.float32(-1)) != 0)
    numbers = np.cumsum(begins, dtype=np.int32).reshape(values.shape) - np.int32(1)
    return np.where(echo, numbers, np.int32(-1)), int(numbers[-1, -1]) + 1


def _vote(first: Whole, second: Whole, change: Single, distance: Any, share: Any, nyquist: float) -> Votes:
    """The votes of pairs of gates in these regions, whose velocities differ by ``change``."""
    step = -np.rint(change / (2 * nyquist))
    rest = abs(change + 2 * nyquist * step)
    spread = (_SPREAD_M_S * np.cbrt(np.maximum(distance / _SPREAD_DISTANCE_M, 1), dtype=np.float32)) ** 2
    weight = share * np.log((spread + (2 * nyquist - rest) ** 2) / (spread + rest**2))
    return Votes(first, second, step.astype(np.int32), np.where(distance <= _LONGEST_LINK_M, weight, 0))


def _within_sweep(sweep: Sweep, regions: Whole, nyquist: float) -> tuple[Votes, NDArray[np.bool_]]:
    """Between each gate and the next with an echo, along its ray and round its ring; and which of them touch."""
    found, gaps, spacing = [], [], ray_spacing(sweep.azimuth_deg)
    for ring in (False, True):
        own, values = (regions.T, sweep.values.T) if ring else (regions, sweep.values)
        line, place = np.nonzero(own >= 0)
        region, value = own[line, place], values[line, place]
        last = np.flatnonzero(np.diff(line, append=-1))
        following = np.arange(1, line.size + 1)
        following[last] = np.append(0, last[:-1] + 1) if ring else last
        a = np.flatnonzero(region != region[following])
        b = following[a]
        if ring:
            turn = (sweep.azimuth_deg[place[b]] - sweep.azimuth_deg[place[a]]) % 360
            distance, gap = np.radians(turn) * sweep.range_m[line[a]], np.maximum(turn / spacing, 1)
        else:
            distance, gap = sweep.range_m[place[b]] - sweep.range_m[place[a]], place[b] - place[a]
        gaps.append(gap)
        found.append(
            _vote(region[a], region[b], value[b] - value[a], distance, (_RING_WEIGHT if ring else 1) / gap, nyquist)
        )
    return _joined(found), np.concatenate(gaps) < _TOUCHING


def _between_sweeps(lower: Sweep, upper: Sweep, below: Whole, above: Whole, nyquist: float) -> Votes:
    """Between gates at the same azimuth and range."""
    rays, near = nearest_rays(lower, upper.azimuth_deg)
    gates = np.rint((upper.range_m - lower.range_m[0]) / (lower.range_m[1] - lower.range_m[0])).astype(np.intp)
    usable = (gates >= 0) & (gates < lower.range_m.size) & (np.arange(gates.size) % _TILT_STRIDE == 0)
    ray, gate = np.nonzero((above >= 0) & near[:, None] & usable)
    both = below[rays[ray], gates[gate]] >= 0
    top = ray[both], gate[both]
    bottom = rays[top[0]], gates[top[1]]
    rise = np.radians(abs(upper.fixed_angle_deg - lower.fixed_angle_deg)) * upper.range_m[top[1]]
    change = upper.values[top] - lower.values[bottom]
    distance = np.minimum(_UPRIGHT * rise, _LONGEST_LINK_M)
    return _vote(below[bottom], above[top], change, distance, _TILT_WEIGHT / (1 + (rise / 1000) ** 2), nyquist)


def _tally(votes: Votes, count: int) -> Votes:
    """The sum of the votes for each pair of regions and step, in that order."""
    first, second, step, weight = (part[(votes.first != votes.second) & (votes.weight > 0)] for part in votes)
    step = np.clip(np.where(first < second, step, -step), -_SPAN // 2, _SPAN // 2 - 1)
    key = (np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)) * _SPAN + step + _SPAN // 2
    key, index = np.unique(key, return_inverse=True)
    pair, step = np.divmod(key, _SPAN)
    return Votes(pair // count, pair % count, step - _SPAN // 2, np.bincount(index, weight, key.size).astype(float))


def _mergers(votes: Votes, count: int, threshold: float) -> tuple[Whole, Whole] | None:
    """Join each region to its surest neighbour: each one's new root, and its fold less the root's."""
    pair = np.cumsum(np.diff(votes.first * count + votes.second, prepend=-1) > 0) - 1
    lead = 2 * votes.weight - np.bincount(pair, votes.weight)[pair]
    sure = np.flatnonzero(lead >= threshold)
    if not sure.size:
        return None
    sure = sure[np.argsort(lead[sure])]
    best = np.full(count, -1)
    for end in (votes.first, votes.second):
        np.maximum.at(best, end[sure], np.arange(sure.size))
    region = np.flatnonzero(best >= 0)
    first, second, step = (part[sure[best[region]]] for part in votes[:3])
    root, shift = np.arange(count), np.zeros(count, dtype=np.int64)
    root[region], shift[region] = first + second - region, np.where(region == second, step, -step)
    mutual = region[(root[root[region]] == region) & (region == first)]
    root[mutual], shift[mutual] = mutual, 0
    while (root[root] != root).any():
        root, shift = root[root], shift + shift[root]
    return root, shift


def _moved(votes: Votes, root: Whole, shift: Whole) -> Votes:
    """The votes, once each region has joined its root."""
    step = votes.step + shift[votes.first] - shift[votes.second]
    return Votes(root[votes.first], root[votes.second], step, votes.weight)


def _joined(parts: Sequence[Votes]) -> Votes:
    return Votes(*map(np.concatenate, zip(*parts, strict=True)))


def _merge(votes: Votes, count: int, thresholds: Sequence[float]) -> tuple[Whole, Whole]:
    """Each region's piece and its fold within it, after a round at each threshold and any more at the last."""
    piece: Whole = np.arange(count)
    fold, rounds = np.zeros(count, dtype=np.int64), iter(thresholds)
    while votes.weight.size:
        threshold = next(rounds, thresholds[-1])
        if (found := _mergers(votes, count, threshold)) is None:
            if threshold == thresholds[-1]:
                break
            continue
        root, shift = found
        piece, fold, votes = root[piece], fold + shift[piece], _tally(_moved(votes, root, shift), count)
    return piece, fold


def _join_sweep(sweep: Sweep, nyquist: float, start: int) -> tuple[Sweep, Whole, Votes]:
    """The sweep, unfolded within its pieces; each gate's piece, counted from ``start``; and the votes between them."""
    regions, count = _regions(sweep.values, nyquist)
    votes, touching = _within_sweep(sweep, regions, nyquist)
    piece, fold = _merge(_tally(votes._replace(weight=votes.weight * touching), count), count, _IN_SWEEP)
    piece = np.unique(piece, return_inverse=True)[1] + start
    own, values = _by_gate(regions, sweep.values, piece, fold, nyquist)
    return replace(sweep, values=values), own, _moved(votes, piece, fold)


def _by_gate(regions: Whole, values: Single, piece: Whole, fold: Whole, nyquist: float) -> tuple[Whole, Single]:
    """Each gate's piece (-1 without echo), and its velocity in its region's fold."""
    shift = np.append(2 * nyquist * fold, 0).astype(np.float32)
    return np.append(piece, -1).astype(np.int32)[regions], values + shift[regions]


def join_gates(sweeps: Sequence[Sweep], nyquists: Sequence[float]) -> tuple[list[Whole], list[Single]]:
    """For each sweep, the piece of each gate (-1 without echo) and the velocities, unfolded within each piece.

    A piece spans sweeps only where they have the same Nyquist velocity (m/s).
    """
    joined, parts, votes, count = [], [], [], 0
    for sweep, nyquist in zip(sweeps, nyquists, strict=True):
        unfolded, own, between = _join_sweep(sweep, nyquist, count)
        joined.append(unfolded)
        parts.append(own)
        votes.append(between)
        count = max(count, int(own.max()) + 1)
    for i, j in pairwise(range(len(sweeps))):
        if np.isclose(nyquists[i], nyquists[j], rtol=0.01):
            votes.append(_between_sweeps(joined[i], joined[j], parts[i], parts[j], nyquists[i]))
    piece, fold = _merge(_tally(_joined(votes), count), count, _THRESHOLDS)
    found = [_by_gate(own, sweep.values, piece, fold, v) for own, sweep, v in zip(parts, joined, nyquists, strict=True)]
    return [own for own, _ in found], [values for _, values in found]
