"""Quick, continuous interpolation in tables of several dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


def position(values: Any, nodes: Floats) -> Floats:
    """Where values lie among evenly spaced nodes, as a fractional index that stops at both ends. NaN is at 0."""
    first, step = float(nodes[0]), float(nodes[1] - nodes[0])
    return np.asarray(np.fmin(np.fmax((values - first) * (1 / step), 0), nodes.size - 1))


def look_up(table: Floats, positions: Sequence[Floats]) -> Floats:
    """The quantities along a table's first axis, at fractional indices along its others.

    The interpolation is linear in Kuhn's simplices: it walks from a cell's first corner to its last, along the axis
    of the largest fraction first. That reads n + 1 corners of a cell in n dimensions, and not all 2**n.
    """
    sizes, flat = table.shape[1:], table.reshape(len(table), -1)
    strides = [np.int32(np.prod(sizes[axis + 1 :])) for axis in range(len(sizes))]
    cells = [np.minimum(np.floor(place), size - 2) for place, size in zip(positions, sizes, strict=True)]
    fractions = [place - cell for place, cell in zip(positions, cells, strict=True)]
    first = sum(cell.astype(np.int32) * stride for cell, stride in zip(cells, strides, strict=True))

    falling = list(fractions)
    for end in range(len(falling) - 1, 0, -1):
        for at in range(end):
            falling[at : at + 2] = np.maximum(*falling[at : at + 2]), np.minimum(*falling[at : at + 2])

    start: Any = flat.take(np.broadcast_to(first, falling[0].shape), axis=1)
    result: Any = start.copy()
    for fraction in falling:
        corner = first + sum((one >= fraction) * stride for one, stride in zip(fractions, strides, strict=True))
        reached = flat.take(corner, axis=1)
        result += fraction * (reached - start)
        start = reached
    return np.asarray(result)
