"""Updrafts and downdrafts that conserve mass, of which the idealised flows are sums."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import describe
from gustfront.winds.grid import COMPONENTS, SPACE

_DENSITY_SCALE_HEIGHT = 9500.0  # m; typical of the troposphere
_HALF_STEP = 0.5  # m; for the streamfunction's derivatives


def _density(z: Array) -> Array:
    """Density over that at the ground."""
    return np.exp(-z / _DENSITY_SCALE_HEIGHT)


@dataclass(frozen=True)
class Draft:
    """A draft that is fastest (``speed``, m/s) at ``x`` and the height ``peak``. Lengths are in m."""

    speed: float
    x: float
    width: float
    base: float
    peak: float
    top: float
    lean: float = 0.0  # rearward, in m per m of height
    taper: float | None = None  # it slows most 1/taper of the way from its peak to its top; by default, half way

    def _mass_flux(self, z: Array) -> Array:
        """On the axis, per density at the ground (m/s)."""
        rise = np.sin(0.5 * np.pi * np.clip((z - self.base) / (self.peak - self.base), 0, 1))
        above = np.clip((z - self.peak) / (self.top - self.peak), 0, 1)
        fall = (1 - above) ** self.taper * (1 + self.taper * above) if self.taper else np.cos(0.5 * np.pi * above) ** 2
        # Convergence is strongest at the ground, but fades to nothing at a base or top aloft.
        return np.asarray(self.speed * _density(z) * ((rise**2 if self.base else rise) * fall))

    def convergence(self, z: Array) -> Array:
        """Of the horizontal wind (1/s), on the axis."""
        return (self._mass_flux(z + _HALF_STEP) - self._mass_flux(z - _HALF_STEP)) / (2 * _HALF_STEP * _density(z))

    def streamfunction(self, x: Array, z: Array) -> Array:
        """Minus the draft's mass flux ahead of x, per density at the ground (m2/s). w is a raised cosine in x."""
        across = np.clip((x - self.x + self.lean * (z - self.peak)) / self.width, -0.5, 0.5)
        ahead = 0.5 * self.width * (0.5 - across - np.sin(2 * np.pi * across) / (2 * np.pi))
        return np.asarray(-self._mass_flux(z) * ahead)

    def winds(self, x: Array, z: Array) -> tuple[Array, Array]:
        """u and w (m/s), from rho u = -d(psi)/dz and rho w = d(psi)/dx. Both are 0 ahead of the draft."""
        psi, step = self.streamfunction, _HALF_STEP
        scale = 2 * step * _density(z)
        return (psi(x, z - step) - psi(x, z + step)) / scale, (psi(x + step, z) - psi(x - step, z)) / scale

    def round_winds(self, x: Array, y: Array, z: Array) -> Array:
        """u, v and w (m/s), stacked, of an upright, Gaussian core about y = 0 that is as wide at half speed."""
        across, radius = x - self.x, self.width / (4 * np.sqrt(np.log(2)))
        inward = 0.5 * self.convergence(z) * disc_mean(across, y, radius)
        w = self._mass_flux(z) / _density(z) * np.exp(-(across**2 + y**2) / radius**2)
        return np.stack([-inward * across, -inward * y, w])


def disc_mean(x: Array, y: Array, radius: float) -> Array:
    """The mean of exp(-r²/radius²) over the disc about the origin whose rim passes through (x, y)."""
    square = np.maximum((x**2 + y**2) / radius**2, 1e-12)
    return np.asarray(-np.expm1(-square) / square)


def as_winds(u: Array, v: Array, w: Array, z: Array, y: Array, x: Array) -> xr.Dataset:
    """Components that broadcast to (z, y, x), in the form of ``read_winds``."""
    shape = (1, z.size, y.size, x.size)
    fields = {
        name: (("time", *SPACE), np.broadcast_to(part, shape).copy())
        for name, part in zip(COMPONENTS, (u, v, w), strict=True)
    }
    return describe(xr.Dataset(fields, {"time": [0.0], "z": z, "y": y, "x": x}, {"notes": ""}))
