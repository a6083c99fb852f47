"""Winds as a sum of orthonormal modes, each of which obeys anelastic continuity and has w = 0 at the ground.

A mode is u = U X′ Y φ, v = V X Y′ φ, w = W X Y ψ. X(x) and Y(y) are sines or cosines, and X′ is dX/dx over kx.
ψ(z) vanishes at the ground and at a lid, and d(ρψ)/dz = kz ρ φ. So continuity is kx U + ky V = kz W, which leaves
two amplitudes, the rotational a and the divergent b. With tan(heading) = ky / kx and tan(tilt) = kh / kz,

    U = b cos(tilt) cos(heading) + a sin(heading),  V = b cos(tilt) sin(heading) - a cos(heading),  W = b sin(tilt).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from gustfront._core.formulae import Array

Single = NDArray[np.float32]
Axes = tuple[Array, Array, Array]  # x, y and z (m)
Matrices = list[tuple[Single, Single, Single]]  # for u, v and w: points by modes along x, y and z


class Box(NamedTuple):
    """The periods along x and y and the height of a lid (m), and the shortest wavelength along each axis (m)."""

    lengths: tuple[float, float, float]
    shortest: tuple[float, float, float]


class Modes:
    """The modes in a box, for air whose ``log_density`` is a smooth function of height."""

    def __init__(self, box: Box, log_density: CubicSpline) -> None:
        self.log_density = log_density
        self.lengths = box.lengths
        self.lid = box.lengths[2]
        self.kx = _wavenumbers(box.lengths[0], box.shortest[0])
        self.ky = _wavenumbers(box.lengths[1], box.shortest[1])
        self.kh = np.hypot(self.kx, self.ky[:, None])  # on (y, x)

        # Rayleigh-Ritz: each ψ is a sum of sines f, and kz² is an eigenvalue of ∫ Df Dfᵀ dz, with Df = d(ρf)/dz / ρ
        count = max(int(2 * (self.lid / box.shortest[2])), 2)
        self._sine_wavenumbers = np.pi / self.lid * np.arange(1, count + 1)
        dz = self.lid / (8 * count)  # the midpoint rule, with 16 points to the shortest wave
        z = dz * (np.arange(8 * count) + 0.5)
        _, slopes = self._sines(z)
        eigenvalues, self._eigenvectors = np.linalg.eigh(dz * slopes.T @ slopes)
        self.kz = np.append(0.0, np.sqrt(eigenvalues))  # the first mode has ψ = 0, and φ in proportion to ρ
        self._density_norm = np.sqrt(dz * np.exp(2 * log_density(z)).sum())

        heading = np.arctan2(self.ky[:, None], self.kx)
        self._cos_heading, self._sin_heading = np.cos(heading).astype(np.float32), np.sin(heading).astype(np.float32)
        tilt = np.arctan2(self.kh, self.kz[:, None, None])
        self.cos_tilt, self.sin_tilt = np.cos(tilt).astype(np.float32), np.sin(tilt).astype(np.float32)
        self.shape = (2, *tilt.shape)  # of the amplitudes: a and b, by kz, ky and kx

    def _sines(self, z: Array) -> tuple[Array, Array]:
        """The sines f that vanish at the ground and the lid, and Df = df/dz + f d(ln ρ)/dz."""
        phase = z[:, None] * self._sine_wavenumbers
        norm = np.sqrt(2 / self.lid)
        sines = norm * np.sin(phase)
        return sines, norm * self._sine_wavenumbers * np.cos(phase) + self.log_density(z, 1)[:, None] * sines

    def vertical(self, z: Array) -> tuple[Array, Array]:
        """ψ and φ, as heights by modes."""
        sines, slopes = self._sines(z)
        psi = np.column_stack([np.zeros(z.size), sines @ self._eigenvectors])
        first = np.exp(self.log_density(z)) / self._density_norm
        return psi, np.column_stack([first, slopes @ self._eigenvectors / self.kz[1:]])

    def matrices(self, axes: Axes, *, for_interpolation: bool = False) -> Matrices:
        """The modes' values on a grid. Linear interpolation damps a wave by sinc²(kΔ/2), which can be undone first."""

        def scaled(pair: tuple[Array, Array], k: Array, points: Array) -> list[Single]:
            gain = np.sinc(k * (points[1] - points[0]) / (2 * np.pi)) ** -2 if for_interpolation else 1
            return [(matrix * gain).astype(np.float32) for matrix in pair]

        x, x_prime = scaled(_fourier(axes[0], self.kx, self.lengths[0]), self.kx, axes[0])
        y, y_prime = scaled(_fourier(axes[1], self.ky, self.lengths[1]), self.ky, axes[1])
        psi, phi = scaled(self.vertical(axes[2]), self.kz, axes[2])
        return [(x_prime, y, phi), (x, y_prime, phi), (x, y, psi)]

    def winds(self, amplitudes: Single, matrices: Matrices) -> list[Single]:
        """u, v and w on (z, y, x)."""
        rotational, divergent = amplitudes
        outward = self.cos_tilt * divergent
        u = _transform(self._cos_heading * outward + self._sin_heading * rotational, *matrices[0])
        v = _transform(self._sin_heading * outward - self._cos_heading * rotational, *matrices[1])
        w = _transform(self.sin_tilt * divergent, *matrices[2])
        return [u, v, w]

    def adjoint(self, winds: list[Single], matrices: Matrices) -> Single:
        """The transpose of :meth:`winds`."""
        u, v, w = (_transform(part, x.T, y.T, z.T) for part, (x, y, z) in zip(winds, matrices, strict=True))
        amplitudes = np.empty(self.shape, dtype=np.float32)
        np.subtract(self._sin_heading * u, self._cos_heading * v, out=amplitudes[0])
        np.add(self.cos_tilt * (self._cos_heading * u + self._sin_heading * v), self.sin_tilt * w, out=amplitudes[1])
        return amplitudes


def _wavenumbers(period: float, shortest: float) -> Array:
    """2π / period times 0, 1, 1, 2, 2, ...: the mean, and then a cosine and a sine of each harmonic."""
    harmonics = np.arange(1, 2 * int(period / shortest) + 2) // 2
    return np.asarray(2 * np.pi / period * harmonics)


def _fourier(points: Array, k: Array, period: float) -> tuple[Array, Array]:
    """X and X′, as points by modes. For k = 0, both are the constant."""
    phase = points[:, None] * k - np.pi / 2 * (np.arange(k.size) % 2 == 0)
    value = np.sqrt(2 / period) * np.cos(phase)
    slope = -np.sqrt(2 / period) * np.sin(phase)
    value[:, 0] = slope[:, 0] = np.sqrt(1 / period)
    return value, slope


def _transform(field: Single, x: Single, y: Single, z: Single) -> Single:
    """Apply one matrix along each axis of a field on (z, y, x)."""
    field = y @ (field.reshape(-1, x.shape[1]) @ x.T).reshape(len(field), -1, len(x))
    return (z @ field.reshape(len(field), -1)).reshape(len(z), len(y), len(x))
