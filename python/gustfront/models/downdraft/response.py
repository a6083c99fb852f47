"""The scalars of many columns that share a sounding, from a surrogate: a spline through a few that are run in full."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront.errors import RunError
from gustfront.models.downdraft.many_sources import Sources
from gustfront.models.downdraft.spline import Spline, estimate_errors, farthest_points

Indices = NDArray[np.intp]
Outcome = dict[str, float] | RunError
#: Runs the columns under some of the sources, and gives their outcomes in that order.
Runner = Callable[[Sources, Indices], Sequence[Outcome]]

#: The scalars, each with the least value that it can have.
SCALARS = {
    "peak_downdraft": 0.0,
    "outflow_speed": 0.0,
    "low_level_theta_e_difference": -np.inf,
    "surface_rain_rate": 0.0,
    "surface_theta_difference": -np.inf,
    "strongest_downdraft": 0.0,
    "strongest_outflow": 0.0,
}
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 0.02, 0.1  # the larger holds; the second is in m/s, K or mm/h

# These are judgements. They change how many columns are run, and the check tests the outcome.
_FEW = 150  # columns, of which interpolation would save little
_FIRST_NODES = 64
_FEWEST_NODES = 16  # that did not fail; with fewer, every column is run
_MOST_NODES = 1500  # more would cost more in the spline than in the model
_CHECKS = 16  # columns with the largest estimated errors, and as many over the range of rates
_MARGIN = 0.5  # the share of the tolerance that errors are kept to, since only some columns are checked
_SATURATING_MM_PER_H = 2.0  # R0 of _scale


class Columns(NamedTuple):
    """The outcome for each source."""

    values: Array  #: by source and scalar; NaN where the model failed
    source_rate: Array  #: mm/h
    in_full: NDArray[np.bool_]  #: whether the values are the model's own
    first_failure: str
    runs: int  #: of the model, without those that earlier sources had needed
    checked: Array  #: the model's values in the columns that tested the interpolation
    errors: Array  #: the interpolation's there


def share_of_tolerance(errors: Array, values: Array) -> Array:
    """For each column, that of its worst scalar."""
    tolerance = np.maximum(RELATIVE_TOLERANCE * abs(values), ABSOLUTE_TOLERANCE)
    return np.asarray((abs(errors) / tolerance).max(axis=1))


def _rows(outcomes: Sequence[Outcome]) -> Array:
    rows = [[np.nan if isinstance(one, RunError) else one[name] for name in SCALARS] for one in outcomes]
    return np.reshape(rows, (-1, len(SCALARS)))


def _first_failure(outcomes: Sequence[Outcome]) -> str:
    return next((str(one) for one in outcomes if isinstance(one, RunError)), "")


def run_all(sources: Sources, runner: Runner) -> Columns:
    """Run every column in full."""
    outcomes = runner(sources, np.arange(len(sources)))
    rate, _ = sources.coordinates()
    in_full = np.ones(len(sources), np.bool_)
    return Columns(_rows(outcomes), rate, in_full, _first_failure(outcomes), len(sources), _rows([]), _rows([]))


def _scale(rate: Array) -> Array:
    """s = R / (R + R0), which is in proportion to the rate R of light precipitation, and 1 for heavy."""
    return np.maximum(rate / (rate + _SATURATING_MM_PER_H), 1e-12)[:, None]


def _transformed(values: Array, rate: Array) -> Array:
    """y = arsinh(value / s), which the spline interpolates.

    It levels off in light rain, where the values are in proportion to the rate, and is a logarithm in heavy rain,
    where they follow a power law.
    """
    return np.asarray(np.arcsinh(values / _scale(rate)))


def _restored(transformed: Array, rate: Array) -> Array:
    """value = s sinh(y), kept from overflowing and from falling under the scalar's least value."""
    return np.asarray(np.maximum(np.sinh(transformed.clip(-50, 50)) * _scale(rate), list(SCALARS.values())))


class _Map:
    """The columns of one call, as they are filled in."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.rate, self.points = sources.coordinates()
        self.keys = [row.tobytes() for row in sources.table]  # equal sources have one key, and share a run
        self.values = np.full((len(sources), len(SCALARS)), np.nan)
        self.in_full = np.zeros(len(sources), np.bool_)


def _largest_by_node(nearest: Indices, errors: Array) -> Indices:
    """Of the columns that have the same ``nearest`` node, the one with the largest error. The largest come first."""
    order = np.argsort(-errors, kind="stable")
    _, first_of_each = np.unique(nearest[order], return_index=True)
    return order[np.sort(first_of_each)]


def _to_check(errors: Array, nearest: Indices, rate: Array, predicted: Array) -> Indices:
    """Columns with the largest estimated errors, with the maps' extremes, and evenly spaced in rank of rate."""
    ranked = np.argsort(rate, kind="stable")[np.linspace(0, rate.size - 1, _CHECKS).astype(np.intp)]
    extremes = np.concatenate([predicted.argmin(axis=0), predicted.argmax(axis=0)])
    return np.unique(np.concatenate([_largest_by_node(nearest, errors)[:_CHECKS], extremes, ranked]))


class Response:
    """A surrogate for one dry column's answer to its sources. It keeps its runs, so later sources need few new ones.

    The spline's nodes are sources that were asked for, chosen by adaptive sampling with leave-one-out cross-validation.
    Where the answer is rough, or the model fails, that ends with every column being run.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._allowed_error = _MARGIN  # the largest estimate that needs no new node, in tolerances
        self._outcomes: dict[bytes, Outcome] = {}
        self._nodes: dict[bytes, tuple[Array, float, Array]] = {}  # point, rate and values
        self._runs = 0

    def _run(self, map_: _Map, columns: Indices) -> None:
        new = {map_.keys[at]: at for at in columns.tolist() if map_.keys[at] not in self._outcomes}
        outcomes = self._runner(map_.sources, np.array(list(new.values()), np.intp))
        self._outcomes.update(zip(new, outcomes, strict=True))
        self._runs += len(new)
        map_.values[columns] = _rows([self._outcomes[map_.keys[at]] for at in columns])
        map_.in_full[columns] = True

    def _add_nodes(self, map_: _Map, columns: Indices) -> None:
        self._run(map_, columns)
        for at in columns[: _MOST_NODES - len(self._nodes)]:
            self._nodes[map_.keys[at]] = map_.points[at].copy(), map_.rate[at], map_.values[at].copy()

    def _interpolate(self, map_: _Map) -> tuple[Array, Array]:
        """Fill the map. Return the model's values, and the errors, in the columns of the check that was passed."""
        while not map_.in_full.all():
            left = np.flatnonzero(~map_.in_full)
            nodes, rate, values = map(np.array, zip(*self._nodes.values(), strict=True))
            good = np.isfinite(values).all(axis=1)
            if good.sum() < _FEWEST_NODES:
                self._add_nodes(map_, left)
                break

            # Fit the spline, and cross-validate it. The error at a node where the model failed is infinite.
            spline = Spline(nodes[good], _transformed(values[good], rate[good]))
            node_errors = np.full(len(nodes), np.inf)
            node_errors[good] = share_of_tolerance(_restored(spline.left_out, rate[good]) - values[good], values[good])
            estimated, nearest = estimate_errors(map_.points[left], nodes, node_errors)

            # Refine it where the estimated error is too large: by one column beside each node, or at the last by all.
            too_large = np.flatnonzero(estimated > self._allowed_error)
            if too_large.size:
                if len(nodes) < _MOST_NODES:
                    too_large = too_large[_largest_by_node(nearest[too_large], estimated[too_large])]
                self._add_nodes(map_, left[too_large])
                continue

            # Check it on columns that are not nodes. If it fails, they become nodes, and the refinement is stricter.
            predicted = _restored(spline(map_.points[left]), map_.rate[left])
            map_.values[left] = predicted
            chosen = _to_check(estimated, nearest, map_.rate[left], predicted)
            self._run(map_, left[chosen])
            truth = map_.values[left[chosen]]
            errors = predicted[chosen] - truth
            if (share_of_tolerance(errors, truth) <= _MARGIN).all():
                return truth, errors
            self._add_nodes(map_, left[chosen])
            self._allowed_error /= 2
        return _rows([]), _rows([])

    def __call__(self, sources: Sources) -> Columns:
        map_ = _Map(sources)
        earlier_runs = self._runs
        self._run(map_, np.flatnonzero([key in self._nodes for key in map_.keys]))
        if len(set(map_.keys)) <= _FEW and len(self._nodes) < _FEW:
            self._add_nodes(map_, np.flatnonzero(~map_.in_full))
        elif len(self._nodes) < _FIRST_NODES:
            self._add_nodes(map_, farthest_points(map_.points, _FIRST_NODES))
        checked, errors = self._interpolate(map_)
        failure = _first_failure([self._outcomes[map_.keys[at]] for at in np.flatnonzero(map_.in_full)])
        kept = {*self._nodes, *map_.keys}  # so that a long series takes no more memory than a short one
        self._outcomes = {key: outcome for key, outcome in self._outcomes.items() if key in kept}
        return Columns(map_.values, map_.rate, map_.in_full, failure, self._runs - earlier_runs, checked, errors)
