"""A spline through scattered points, an estimate of its error, and a first choice of its nodes."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gustfront._core.formulae import Array

_BLOCK = 512  # points at a time, so that their distances stay in the processor's cache
# The next two are judgements.
_NEIGHBOURS = 4  # nodes whose errors count at a point
_LEAST_GROWTH = 1.0  # of an error, per unit of distance: nodes that agree say nothing of what lies far from them
_SLACK = 1e-9  # keeps the equations regular if nodes nearly coincide, or all lie in one plane


def _basis(points: Array, nodes: Array) -> Array:
    distance = cdist(points, nodes)
    return np.hstack([distance * distance * distance, np.ones((len(points), 1)), points])


class Spline:
    """The cubic polyharmonic spline, s(x) = Σ w_i |x - x_i|³ + a + b·x, through rows of ``values`` at ``nodes``.

    The weights solve [[Φ, P], [Pᵀ, 0]] [w, a, b] = [values, 0], where Φij = |xi - xj|³ and P has rows (1, xi).
    ``left_out`` has, for each node, what the spline through all the others gives there. With A for that matrix, it is
    value_i - w_i / (A⁻¹)ii (Rippa 1999), which needs the inverse that SciPy's ``RBFInterpolator`` does not give.
    """

    def __init__(self, nodes: Array, values: Array) -> None:
        count = len(nodes)
        rows = _basis(nodes, nodes)  # [Φ, P]
        matrix = np.diag(np.where(np.arange(rows.shape[1]) < count, _SLACK, -_SLACK))
        matrix[:count] += rows
        matrix[count:, :count] = rows[:, count:].T
        inverse = np.linalg.inv(matrix)
        self._nodes = nodes
        self._weights = inverse[:, :count] @ values
        self.left_out: Array = values - self._weights[:count] / inverse.diagonal()[:count, None]

    def __call__(self, points: Array) -> Array:
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        return np.vstack([_basis(block, self._nodes) @ self._weights for block in blocks])


def estimate_errors(points: Array, nodes: Array, node_errors: Array) -> tuple[Array, NDArray[np.intp]]:
    """The estimated error at each point, and its nearest node, from the nodes' leave-one-out errors e.

    Such an error has grown over the distance h to the next node. At a distance d from the nearest node, the estimate
    is d max(e / h) over the nodes around. This is a heuristic, and pessimistic wherever the function is smooth.
    """
    tree = KDTree(nodes)
    spacing = tree.query(nodes, k=2)[0][:, 1]  # a node's nearest is itself
    growth = np.maximum(node_errors / np.maximum(spacing, _SLACK), _LEAST_GROWTH)
    distance, around = tree.query(points, _NEIGHBOURS)
    return np.maximum(distance[:, 0], _SLACK) * growth[around].max(axis=1), around[:, 0]


def farthest_points(points: Array, count: int) -> NDArray[np.intp]:
    """Farthest-point sampling: the extremes of each coordinate, and then always the farthest from those chosen."""
    chosen = np.unique([points.argmin(axis=0), points.argmax(axis=0)]).tolist()
    distance = cdist(points[chosen], points).min(axis=0)
    while len(chosen) < count and distance.any():
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, cdist(points[chosen[-1:]], points)[0])
    return np.array(chosen, np.intp)
