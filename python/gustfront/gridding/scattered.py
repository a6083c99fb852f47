"""Barnes analysis of scattered points, by the direct sum."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.formulae import Array, as_array
from gustfront._units.signatures import Kept, Like, with_units
from gustfront.errors import InputError
from gustfront.gridding.response import PAIRS_AT_ONCE, Complex, as_frequency, as_positions, per_dimension
from gustfront.gridding.smoothing import CUTOFF_WIDTHS, check_passes


def _default_kappa(points: Array) -> float:
    """Koch, DesJardins and Kocin (1983), eq. 13, from the mean distance to the nearest neighbour."""
    from scipy.spatial import KDTree

    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        raise InputError("kappa cannot be found from the spacing of fewer than two points; give it")
    return float(5.052 * (2 * KDTree(distinct).query(distinct, k=2)[0][:, 1].mean() / np.pi) ** 2)


def _one_pass(points: Array, values: NDArray[Any], targets: Array, kappa: Array, cutoff: Array) -> NDArray[Any]:
    from scipy.sparse import coo_array
    from scipy.spatial import KDTree

    tree, means = KDTree(points / cutoff), np.full(len(targets), np.nan, dtype=values.dtype)
    counts = tree.query_ball_point(targets / cutoff, 1, p=np.inf, return_length=True)
    blocks = np.flatnonzero(np.diff(np.cumsum(counts) // PAIRS_AT_ONCE)) + 1
    for block in np.split(np.arange(len(targets)), blocks):
        pairs = KDTree(targets[block] / cutoff).sparse_distance_matrix(tree, 1, p=np.inf, output_type="ndarray")
        row, column = pairs["i"], pairs["j"]
        exponent = (points[column] - targets[block[row]]) ** 2 @ (1 / kappa)
        least = np.full(len(block), np.inf)  # taken out of both sums, so that far targets do not underflow
        np.minimum.at(least, row, exponent)
        weights = coo_array((np.exp(least[row] - exponent), (row, column)), shape=(len(block), len(points))).tocsr()
        reached = np.isfinite(least)
        means[block[reached]] = (weights @ values)[reached] / weights.sum(axis=1)[reached]
    return means


def _analyse(
    points: Array,
    values: NDArray[Any],
    targets: Array,
    kappa: ArrayLike | None,
    cutoff: ArrayLike | None,
    passes: int,
    gamma: float,
) -> NDArray[Any]:
    check_passes(passes, gamma)
    first = per_dimension("kappa", _default_kappa(points) if kappa is None else kappa, points.shape[1])
    reach = per_dimension("cutoff", CUTOFF_WIDTHS * first**0.5 if cutoff is None else cutoff, points.shape[1])
    analysis, current = _one_pass(points, values, targets, first, reach), first
    for _ in range(passes - 1):
        values = values - _one_pass(points, values, points, current, reach)
        current = gamma * first
        analysis += _one_pass(points, values, targets, current, reach)
    return analysis


@with_units(points=Like(), values=Kept(), targets=Like(), kappa=Like(2), cutoff=Like())
def barnes_analysis(
    points: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    *,
    kappa: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
    passes: int = 1,
    gamma: float = 0.3,
) -> Array:
    r"""Average values at scattered points onto targets.

    Parameters
    ----------
    points : array_like
        Positions in any unit of length, of shape (n,) or (n, dimensions).
    values : array_like
        One for each point, in any unit. Missing values are left out.
    targets : array_like
        Positions in the unit of ``points``: of any shape on a line, and otherwise (..., dimensions).
    kappa : array_like, optional
        κ (length squared), one number or one for each dimension. By default it follows from the mean distance between
        nearest neighbours, by Koch et al. (1983) eq. 13.
    cutoff : array_like, optional
        The weights' reach along each axis (length; may be infinite). By default 3√κ.
    passes : int, optional
        Each pass after the first analyses what the earlier ones left at the points.
    gamma : float, optional
        Factor on κ for those passes.

    Returns
    -------
    numpy.ndarray
        A value for each target, in the unit of ``values``; NaN where no point is in reach.

    Notes
    -----
    Askelson (2002) eq. 2.36, where :math:`d_{ij}` is the offset of point :math:`i` along dimension :math:`j`:

    .. math:: f = \frac{\sum_i w_i f_i}{\sum_i w_i}, \qquad w_i = \exp\Big(-\sum_j d_{ij}^2 / \kappa_j\Big)

    Examples
    --------
    >>> from gustfront.gridding import barnes_analysis
    >>> barnes_analysis([0.0, 1.0], [10.0, 20.0], targets=[0.0, 0.5], kappa=1.0).round(2)
    array([12.69, 15.  ])
    """
    points, targets, shape = as_positions(points, targets)
    values = as_array("values", values)
    if values.shape != points.shape[:1]:
        raise InputError(f"values must have shape {points.shape[:1]}, one for each point, not {values.shape}")
    if not (valid := np.isfinite(values)).any():
        return np.full(shape, np.nan)
    return _analyse(points[valid], values[valid], targets, kappa, cutoff, passes, gamma).reshape(shape)


@with_units(points=Like(), targets=Like(), frequency=Like(-1), kappa=Like(2), cutoff=Like())
def barnes_response(
    points: ArrayLike,
    targets: ArrayLike,
    frequency: ArrayLike,
    *,
    kappa: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
    passes: int = 1,
    gamma: float = 0.3,
) -> Complex:
    """What :func:`barnes_analysis` with the same settings does to a wave, all passes included.

    Parameters
    ----------
    points, targets : array_like
        Positions in any one unit of length, as for :func:`barnes_analysis`.
    frequency : array_like
        The wave's cycles per unit of length, along each dimension.
    kappa, cutoff : array_like, optional
        κ (length squared) and the weights' reach (length).
    passes : int, optional
        The number of passes.
    gamma : float, optional
        Factor on κ after the first.

    Returns
    -------
    numpy.ndarray
        The complex response (dimensionless) at each target, as from :func:`response_function`.

    Examples
    --------
    >>> from gustfront.gridding import barnes_response
    >>> for passes in (1, 2):
    ...     print(f"{abs(barnes_response(range(21), 10, frequency=0.2, kappa=2.0, passes=passes)):.2f}")
    0.45
    0.89
    """
    points, targets, shape = as_positions(points, targets)
    phase = 2j * np.pi * as_frequency(frequency, points.shape[1])
    analysed = _analyse(points, np.exp(points @ phase), targets, kappa, cutoff, passes, gamma)
    return np.asarray(analysed * np.exp(-(targets @ phase))).reshape(shape)
