"""Maps of the ground under a grid that moves."""

from dataclasses import dataclass

import numpy as np

from gustfront._core.formulae import Array
from gustfront.models.cloud.domain import Domain


@dataclass(frozen=True)
class Ground:
    """Cells of the ground, which were under the grid's at the start. The grid lies on the nearest of them."""

    domain: Domain
    first: tuple[int, int]  #: the column and row of the south-west cell, counted from the grid's at the start
    last: tuple[int, int]  #: the same, when the grid is furthest to the north-east

    @classmethod
    def under(cls, domain: Domain, offsets: Array) -> "Ground":
        """All that the grid covers between these offsets (m), which are on (time, x or y)."""
        shifts = np.rint(np.asarray(offsets) / domain.dx).astype(int)
        return cls(domain, tuple(shifts.min(axis=0).tolist()), tuple(shifts.max(axis=0).tolist()))

    @property
    def x(self) -> Array:
        """The cells' centres (m)."""
        return float(self.domain.x[0]) + self.domain.dx * np.arange(self.first[0], self.last[0] + self.domain.nx, 1.0)

    @property
    def y(self) -> Array:
        """The cells' centres (m)."""
        return float(self.domain.y[0]) + self.domain.dx * np.arange(self.first[1], self.last[1] + self.domain.ny, 1.0)

    @property
    def shape(self) -> tuple[int, int]:
        """Of a map, on (y, x)."""
        return self.y.size, self.x.size

    def window(self, offset: Array) -> tuple[slice, slice]:
        """The rows and columns of a map that the grid covers, when it has moved by ``offset`` (m)."""
        column, row = np.clip(np.rint(offset / self.domain.dx).astype(int), self.first, self.last) - self.first
        return slice(row, row + self.domain.ny), slice(column, column + self.domain.nx)
