"""What a weighted average does to a wave: the response functions of Askelson (2002, section 2.2.2).

A response R is complex. The analysis of cos(2π ν·x) at x is abs(R) cos(2π ν·x + angle(R)). Frequencies ν are in
cycles per unit of length, in whatever unit the positions have.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array, as_array, broadcast
from gustfront._units.signatures import Like, with_units
from gustfront.errors import InputError

Complex = NDArray[np.complex128]

PAIRS_AT_ONCE = 2_000_000


def as_positions(points: ArrayLike, targets: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    """Points and targets as rows of coordinates, and the shape of a result at the targets."""
    points, targets = as_array("points", points), as_array("targets", targets)
    if points.ndim == 1:
        points, targets = points[:, None], targets[..., None]
    if points.ndim != 2 or not points.size or targets.shape[-1:] != points.shape[1:]:
        raise InputError(
            "points must have shape (n,) or (n, dimensions), and targets the same last axis; "
            f"they have {points.shape} and {targets.shape}"
        )
    if not (np.isfinite(points).all() and np.isfinite(targets).all()):
        raise InputError("points and targets must be finite; drop those that have no position")
    return points, targets.reshape(-1, points.shape[1]), targets.shape[:-1]


def per_dimension(name: str, given: ArrayLike, dimensions: int) -> Array:
    """A positive setting that is given once, or once for each dimension."""
    values = as_array(name, given)
    if values.shape not in ((), (dimensions,)) or not (values > 0).all():
        raise InputError(f"{name} must be a positive number, or one for each of the {dimensions} dimensions")
    return np.broadcast_to(values, dimensions)


def as_frequency(frequency: ArrayLike, dimensions: int) -> Array:
    """The frequency of one plane wave, as a vector."""
    vector = np.atleast_1d(as_array("frequency", frequency))
    if vector.shape != (dimensions,) or not np.isfinite(vector).all():
        raise InputError(f"frequency must have one finite number for each of the {dimensions} dimensions")
    return vector


@with_units(points=Like(), targets=Like(), frequency=Like(-1))
def response_function(
    points: ArrayLike, targets: ArrayLike, frequency: ArrayLike, weight: Callable[[Array], ArrayLike]
) -> Complex:
    r"""What a weighted average of any points does to a wave, at each target.

    Parameters
    ----------
    points : array_like
        Positions in any unit of length, of shape (n,) or (n, dimensions).
    targets : array_like
        Positions in that unit: of any shape on a line, and otherwise (..., dimensions).
    frequency : array_like
        The wave's cycles per unit of length, ν, along each dimension.
    weight : callable
        Takes offsets, point minus target, of shape (targets, n) or (targets, n, dimensions), and returns weights of
        shape (targets, n).

    Returns
    -------
    numpy.ndarray
        The complex response R (dimensionless); NaN where the weights sum to zero. The analysis of cos(2π ν·x) is abs(R)
        cos(2π ν·x + angle(R)).

    Notes
    -----
    Askelson (2002) eqs. 2.72 and 2.89, in any dimension:

    .. math:: R(x) = \frac{\sum_k w(x_k - x) \, e^{2 \pi i \nu \cdot (x_k - x)}}{\sum_k w(x_k - x)}

    Examples
    --------
    The mean of three neighbours leaves two thirds of a wave of six spacings:

    >>> from gustfront.gridding import response_function
    >>> print(f"{abs(response_function(range(9), 4, 1 / 6, weight=lambda offset: 1.0 * (abs(offset) <= 1))):.3f}")
    0.667
    """
    check_kind("weight", weight, Callable)
    flat = as_array("points", points).ndim == 1
    points, targets, shape = as_positions(points, targets)
    vector, block = as_frequency(frequency, points.shape[1]), max(PAIRS_AT_ONCE // len(points), 1)
    response = np.full(len(targets), np.nan, dtype=np.complex128)
    for start in range(0, len(targets), block):
        offsets = points - targets[start : start + block, None]
        weights = as_array("the weights", weight(offsets[..., 0] if flat else offsets))
        if weights.shape != offsets.shape[:2]:
            raise InputError(f"weight must return shape {offsets.shape[:2]}, one for each pair, not {weights.shape}")
        total, waves = weights.sum(axis=1), np.exp(2j * np.pi * (offsets @ vector))
        np.divide((weights * waves).sum(axis=1), total, out=response[start : start + block], where=total != 0)
    return response.reshape(shape)


@with_units(limits=Like(), targets=Like(), frequency=Like(-1))
def bounded_response(
    limits: tuple[float, float], targets: ArrayLike, frequency: float, weight: Callable[[Array], ArrayLike]
) -> Complex:
    r"""The response of a weighted average of continuous data between two limits on a line.

    Parameters
    ----------
    limits : tuple of float
        The ends :math:`a` and :math:`b` of the data, in any unit of length.
    targets : array_like
        Positions in that unit.
    frequency : float
        The wave's cycles per unit of length, ν.
    weight : callable
        Takes an array of offsets, point minus target, and returns their weights.

    Returns
    -------
    numpy.ndarray
        The complex response (dimensionless) at each target, as from :func:`response_function`.

    Notes
    -----
    Askelson (2002) eq. 2.49:

    .. math:: R(x) = \int_a^b w(s - x) \, e^{2 \pi i \nu (s - x)} ds \Big/ \int_a^b w(s - x) \, ds

    The integrals are Gauss-Legendre sums over 200 panels, exact to rounding for a smooth weight and a wave that are no
    narrower than a panel.

    Examples
    --------
    At the edge of the data the wave is shifted, and in the middle it is not:

    >>> import numpy as np
    >>> from gustfront.gridding import bounded_response
    >>> response = bounded_response((0, 20), [0, 10], 0.2, weight=lambda offset: np.exp(-(offset**2)))
    >>> abs(response).round(2), abs(np.angle(response, deg=True)).round()
    (array([0.87, 0.67]), array([39.,  0.]))
    """
    check_kind("weight", weight, Callable)
    ends = as_array("limits", limits)
    if ends.shape != (2,) or not (np.isfinite(ends).all() and ends[0] < ends[1]):
        raise InputError("limits must be two finite numbers, the lower one first")
    nodes, shares = np.polynomial.legendre.leggauss(12)
    starts, width = np.linspace(ends[0], ends[1], 200, endpoint=False, retstep=True)
    points, shares = (starts[:, None] + width * (nodes + 1) / 2).ravel(), np.tile(shares, len(starts))
    return response_function(points, targets, frequency, lambda offsets: shares * np.asarray(weight(offsets)))


@with_units(frequency=Like(-1), kappa=Like(2))
def ideal_response(frequency: ArrayLike, kappa: ArrayLike) -> Array:
    r"""The response of one Barnes pass over continuous, unbounded data.

    Parameters
    ----------
    frequency : array_like
        The wave's cycles per unit of length, ν.
    kappa : array_like
        κ, in the square of that unit.

    Returns
    -------
    numpy.ndarray
        The share of the wave's amplitude that is left. Multiply the factors of several dimensions.

    Notes
    -----
    The Fourier transform of the weight :math:`\exp(-d^2 / \kappa)`, as in Askelson (2002), section 2.2.2:

    .. math:: R = \exp(-\kappa \pi^2 \nu^2)

    Examples
    --------
    >>> from gustfront.gridding import ideal_response
    >>> ideal_response([1 / 2, 1 / 4, 1 / 8], kappa=1.0).round(2)
    array([0.08, 0.54, 0.86])
    """
    frequency, kappa = broadcast(frequency=frequency, kappa=kappa)
    return np.asarray(np.exp(-kappa * (np.pi * frequency) ** 2))
