"""Quick, continuous interpolation in tables of several dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


def position(values: Any, nodes: Floats) -> Floats:
    """Where values lie among evenly spaced nodes, as a fractional index that stops at both ends. NaN is at 0."""
    index = (values - float(nodes[0])) * (1 / float(nodes[1] - nodes[0]))
    return np.asarray(np.fmin(np.fmax(index, 0), nodes.size - 1))


def look_up(table: Floats, positions: Sequence[Floats]) -> Floats:
    """The quantities along a table's first axis, at fractional indices along its others.

    The interpolation is linear in Kuhn's simplices, so it reads n + 1 corners of a cell in n dimensions, not all 2ⁿ.
    With the fractions within the cell sorted, t1 ≥ ... ≥ tn, the value is f(c0) + Σ tk (f(ck) - f(ck-1)). Here c0 is
    the cell's first corner, and ck lies one step from it along each axis whose fraction is tk or more.
    """
    sizes = table.shape[1:]
    flat = table.reshape(len(table), -1)
    strides = [np.int32(np.prod(sizes[axis + 1 :])) for axis in range(len(sizes))]
    cells = [np.minimum(np.floor(place), size - 2) for place, size in zip(positions, sizes, strict=True)]
    fractions = [place - cell for place, cell in zip(positions, cells, strict=True)]
    first_corner = sum(cell.astype(np.int32) * stride for cell, stride in zip(cells, strides, strict=True))

    descending = list(fractions)  # by a bubble sort of whole arrays
    for end in range(len(descending) - 1, 0, -1):
        for k in range(end):
            descending[k : k + 2] = np.maximum(*descending[k : k + 2]), np.minimum(*descending[k : k + 2])

    previous: Any = flat.take(np.broadcast_to(first_corner, descending[0].shape), axis=1)
    result: Any = previous.copy()
    for fraction in descending:
        corner = first_corner + sum((one >= fraction) * stride for one, stride in zip(fractions, strides, strict=True))
        at_corner = flat.take(corner, axis=1)
        result += fraction * (at_corner - previous)
        previous = at_corner
    return np.asarray(result)
