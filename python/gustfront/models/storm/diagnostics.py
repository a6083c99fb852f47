"""Layers and the updraft helicity, on the cloud model's staggered grid."""

import numpy as np

from gustfront._core.formulae import Array
from gustfront.models.cloud.domain import Domain
from gustfront.models.cloud.moving import at_centres

HELICITY_LAYER = (2000.0, 5000.0)  # m


def layer_depths(domain: Domain, bottom: float, top: float) -> Array:
    """How much (m) of each level lies between two heights (m)."""
    return np.diff(np.clip(domain.z_faces, bottom, top))


def _difference(field: Array, axis: int, side: str) -> Array:
    """The centred change from cell to cell, which is one-sided at an edge."""
    if side == "periodic":
        return (np.roll(field, -1, axis) - np.roll(field, 1, axis)) / 2
    return np.asarray(np.gradient(field, axis=axis))


def updraft_helicity(domain: Domain, u: Array, v: Array, w: Array) -> Array:
    """∫ w (∂v/∂x − ∂u/∂y) dz over :data:`HELICITY_LAYER` where w > 0 (m2/s2), of winds on the faces."""
    depths = layer_depths(domain, *HELICITY_LAYER)
    levels = np.flatnonzero(depths)
    rising = np.maximum(w[levels] + w[levels + 1], 0) / 2
    along_x = _difference(at_centres(v[levels], 1), 2, domain.sides[0])
    along_y = _difference(at_centres(u[levels], 2), 1, domain.sides[1])
    return np.asarray(
        np.einsum("k,kji->ji", (depths[levels] / domain.dx).astype(w.dtype), rising * (along_x - along_y))
    )
