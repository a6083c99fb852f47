"""The adaptive Barnes sums (Askelson 2002, eq. 2.32): filter each sweep in azimuth and range, then sample it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory
from gustfront._io.progress import in_parts
from gustfront._parallel.arrays import for_each, in_order
from gustfront.gridding.lattice import Bilinear, Filter, Places, first_corner, marked_cells, node_step, pieces
from gustfront.gridding.scans import (
    DATA,
    ECHO,
    HALF_BEAM_DEG,
    SCANNED,
    SMALLEST_WEIGHT,
    Scan,
    Single,
    Site,
    nearest_ray,
    weighted_mean,
)
from gustfront.gridding.smoothing import Window
from gustfront.radar.volume import Sweep

_BANDS_PER_DEG = 2
_OUT_OF_REACH = np.int16(2**15 - 1)  # the last band


def _band(elevation_deg: Any) -> Any:
    return np.asarray((elevation_deg + 90) * _BANDS_PER_DEG).astype(np.int16)


def _by_rays(scans: Sequence[Scan]) -> list[list[Scan]]:
    """Scans that share their rays, and so their weights in azimuth and elevation."""
    groups = defaultdict(list)
    for scan in scans:
        rays = (scan.sweep.azimuth_deg, scan.sweep.elevation_deg, scan.sweep.time_s)
        groups[tuple(values.tobytes() for values in rays)].append(scan)
    return list(groups.values())


class _Term(NamedTuple):
    """What one sweep adds to one of a field's sums, at some of a sampler's points."""

    field: str
    row: int
    points: slice | NDArray[np.intp]
    values: Single

    def add_to(self, totals: dict[str, Single]) -> None:
        if isinstance(self.points, slice):
            totals[self.field][self.row, self.points] += self.values
        else:
            np.add.at(totals[self.field][self.row], self.points, self.values)


class _Rays:
    """At each azimuth of a lattice, the summed weight of a sweep's rays and their mean elevation, which wanders."""

    def __init__(self, sweep: Sweep, azimuths: Array, window: Window) -> None:
        self.around = Filter(azimuths, sweep.azimuth_deg, window, azimuths[1] ** 2 / 3, circular=True)
        self.weight = self.around(np.ones_like(sweep.azimuth_deg, np.float32))
        usual = np.float32(np.median(sweep.elevation_deg))
        departure = self.around((sweep.elevation_deg - usual).astype(np.float32))
        self.tilt = usual + departure / np.maximum(self.weight, SMALLEST_WEIGHT)


class _Sampler:
    """Points in one radar's coordinates, sorted by elevation so that each sweep reaches one run of them."""

    def __init__(self, windows: Sequence[Window], scans: Sequence[Scan], place: tuple[Single, Array, Single]) -> None:
        self.along, self.around, self.up = windows
        slant, azimuth, elevation = place
        self.azimuths = np.linspace(0, 360, int(np.ceil(360 / node_step(self.around))) + 1)
        self.range_step = node_step(self.along)
        self.reach_m = max(float(scan.sweep.range_m[-1]) for scan in scans) + self.along.cutoff
        self.points, self.bands = self._sort(scans, slant.ravel(), elevation.ravel())
        farthest = min(slant.max(initial=0), np.float32(self.reach_m))
        self.shape = len(self.azimuths), int(farthest / np.float32(self.range_step)) + 2
        check_memory(12.0 * self.shape[0] * self.shape[1], "so small a kappa or cut-off; raise it")
        self.elevation = elevation.take(self.points)
        self.rows, self.columns = Places.empty(len(self.points)), Places.empty(len(self.points))
        by_column = Places.at((azimuth / self.azimuths[1]).astype(np.float32), self.shape[0])

        def locate(part: slice) -> None:
            points = self.points[part]
            self.rows.put(part, by_column.take(points % len(azimuth)))
            self.columns.put(part, Places.at(slant.take(points) / np.float32(self.range_step), self.shape[1]))

        for_each(locate, pieces(slice(0, len(self.points))))

    def _sort(self, scans: Sequence[Scan], slant: Single, elevation: Single) -> tuple[NDArray[np.intp], Any]:
        """The points that the scans reach, in the order of their bands of elevation; and those bands."""
        reach = max(self.up.cutoff, HALF_BEAM_DEG)
        wanted = slant <= self.reach_m
        wanted &= elevation <= max(float(scan.sweep.elevation_deg.max()) for scan in scans) + reach
        wanted &= elevation >= min(float(scan.sweep.elevation_deg.min()) for scan in scans) - reach
        bands = np.empty(len(slant), dtype=np.int16)
        for part in pieces(slice(0, len(slant))):
            bands[part] = np.where(wanted[part], _band(elevation[part]), _OUT_OF_REACH)
        points = np.argsort(bands, kind="stable")[: np.count_nonzero(wanted)]
        return points, bands.take(points)

    def terms(self, scans: Sequence[Scan]) -> list[_Term]:
        """What scans that share their rays add to the sums, which are in the order of ``points``."""
        rays = _Rays(scans[0].sweep, self.azimuths, self.around)
        limits = np.array([rays.tilt.min() - self.up.cutoff, rays.tilt.max() + self.up.cutoff])
        first, last = np.searchsorted(self.bands, _band(limits) + np.array([0, 1], dtype=np.int16))
        if first == last:
            return []
        ranges = self.range_step * np.arange(self.columns.node[first:last].max() + 2)
        by_gates = defaultdict(list)
        for scan in (scan.within(ranges[-1] + self.along.cutoff) for scan in scans):
            by_gates[scan.sweep.range_m.tobytes()].append(scan)
        terms: list[_Term] = []
        for group in by_gates.values():
            along = Filter(ranges, group[0].sweep.range_m, self.along, self.range_step**2 / 3)
            terms += self._terms_of_run(group, rays, along, slice(first, last))
        return terms

    def _terms_of_run(self, scans: Sequence[Scan], rays: _Rays, along: Filter, run: slice) -> Iterator[_Term]:
        """Of scans that share their gates too. Far from any echo, they add only to the sum of all weights."""
        nodes = np.zeros(self.shape, dtype=np.float32)  # azimuth by range

        def on_lattice(values: Single) -> Single:  # one lattice stays in the processor's cache, and several do not
            rays.around(along.across(values), out=nodes[:, : along.size])
            return nodes

        measured = [  # for the sweeps that have gaps
            None if scan.sweep.unscanned is None else on_lattice((~scan.sweep.unscanned).astype(np.float32)).flatten()
            for scan in scans
        ]
        echoes = [np.isfinite(scan.data[0]) for scan in scans]
        near_echo = marked_cells(on_lattice(np.logical_or.reduce(echoes).astype(np.float32)) > 0)
        every_gate, found, weights = along(np.ones_like(scans[0].sweep.range_m, np.float32)), [], []
        for part in pieces(run):
            rows, columns = self.rows.part(part), self.columns.part(part)
            offset = self.elevation[part] - rays.tilt.take(rows.node)
            weight = np.exp(offset**2 * np.float32(-1 / self.up.kappa)) * (abs(offset) <= self.up.cutoff)
            scanned = weight * rows.sample(rays.weight) * columns.sample(every_gate)
            for scan, lattice in zip(scans, measured, strict=True):
                own = scanned if lattice is None else weight * (Bilinear(rows, columns, self.shape).matrix() @ lattice)
                yield _Term(scan.field, SCANNED, part, own)
            near = np.flatnonzero(near_echo.take(first_corner(rows, columns, self.shape)) & (weight > 0))
            found.append(near + part.start)
            weights.append(weight.take(near))

        live, weight = np.concatenate(found), np.concatenate(weights)
        sample = Bilinear(self.rows.take(live), self.columns.take(live), self.shape).matrix()
        for scan, echo in zip(scans, echoes, strict=True):
            terms = {ECHO: echo.astype(np.float32)} | dict(enumerate(np.where(echo, scan.data, np.float32(0)), DATA))
            for index, term in terms.items():
                yield _Term(scan.field, index, live, weight * (sample @ on_lattice(term).ravel()))


def _taken(rows: Single, columns: NDArray[np.intp]) -> Single:
    """``rows[:, columns]``, by threads. ``wrap`` is the fastest mode."""
    taken = np.empty((len(rows), len(columns)), dtype=np.float32)
    for_each(lambda index: rows[index].take(columns, out=taken[index], mode="wrap"), range(len(rows)))
    return taken


class AdaptiveSums:
    """Weighted sums with windows in range, azimuth and elevation."""

    def __init__(self, windows: Sequence[Window], axes: tuple[Array, Array, Array]) -> None:
        self.windows, self.axes = windows, axes

    def _at(self, scans: Sequence[Scan], x: Array, y: Array, z: Array) -> dict[str, Single]:
        """Each field's sums at columns x, y and heights z (levels by 1, or 1 by columns)."""
        widths = {scan.field: DATA + len(scan.data) for scan in scans}
        totals: dict[str, Single] = {}
        sites: dict[Site, list[Scan]] = defaultdict(list)
        for scan in scans:
            sites[scan.site].append(scan)
        batches = [
            (site, batch) for site, own in sites.items() for batch in (_by_rays(own) if any(site.motion_m_s) else [own])
        ]
        with in_parts(batches, "gridding") as each:
            for site, batch in each:
                moving = any(site.motion_m_s)
                azimuth, distance = site.polar(x, y, batch[0].sweep.time_s.mean() if moving else 0.0)
                if moving:
                    azimuth, distance = site.polar(x, y, batch[0].sweep.time_s[nearest_ray(batch[0].sweep, azimuth)])
                slant, elevation = site.slant(distance, z)
                sampler = _Sampler(self.windows, batch, (slant, azimuth, elevation))
                count = len(sampler.points)  # one more sum stays zero, for the points that are out of reach
                fields = dict.fromkeys(scan.field for scan in batch)
                parts = {field: np.zeros((widths[field], count + 1), np.float32) for field in fields}
                with in_parts(_by_rays(batch), "gridding") as groups:
                    for terms in in_order(sampler.terms, groups):
                        for term in terms:
                            term.add_to(parts)
                points = sampler.points
                del sampler, slant, elevation
                unsorted = np.full(len(x) * len(z), count)
                for run in pieces(slice(0, count)):
                    unsorted[points[run]] = np.arange(run.start, run.stop)
                while parts:
                    field, part = parts.popitem()
                    part = _taken(part, unsorted)
                    totals[field] = totals[field] + part if field in totals else part
        return totals

    def on_grid(self, scans: Sequence[Scan]) -> dict[str, Single]:
        """Each field's sums at the grid's points, x varying fastest."""
        x, y = np.meshgrid(*self.axes[:2])
        return self._at(scans, x.ravel(), y.ravel(), self.axes[2][:, None])

    def at_gates(self, scans: Sequence[Scan]) -> Single:
        """The analysis of one field at each of its gates that has an echo, scan after scan."""
        places = [np.stack(scan.site.gates(scan.sweep))[:, np.isfinite(scan.data[0])] for scan in scans]
        x, y, z = np.concatenate(places, axis=1)
        return weighted_mean(self._at(scans, x, y, z[None])[scans[0].field])
