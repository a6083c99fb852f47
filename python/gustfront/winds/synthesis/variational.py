"""The variational analysis: fit the modes' amplitudes a to the gates, about a background wind profile.

The cost is J = Σ W (H a - d)² + Σ R a². H a is the radial velocity at a gate, d the measured one less the background's,
W the volume of air that the gate stands for, and R the roughness. Where two radars look at right angles the fit is a
filter of gain 1 / (1 + R), a half at the cut-off, like that of Roux et al. (1984, section 2b) but steeper.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory
from gustfront._io.progress import converging
from gustfront.radar.doppler.vad import MEDIAN_TO_DEVIATION
from gustfront.winds.synthesis.gates import Gates
from gustfront.winds.synthesis.modes import Axes, Box, Modes, Single

# These values were tuned by trial, and no script repeats that. None is from a paper.
STEPS_PER_CUTOFF = 2.7  # of the mesh
_GAP = 4.0  # in horizontal cut-offs, between the data and their periodic image
_HEADROOM = 1.2  # in horizontal cut-offs, from the highest gate to the lid
_OUTER_SCALE = 2.4  # in cut-offs: longer waves are no likelier, so the winds relax to the background away from the data
_W_ROUGHNESS = 0.3  # that of w, beside that of u and v: a narrow draft is likelier than a narrow jet
_BACKGROUND_ROUGHNESS = 0.02  # at the vertical cut-off
_PRECONDITIONER_DENSITY = 0.03  # the gates' weight per volume that the preconditioner assumes
_FIRST_PASSES = (15, 8, 8)  # iterations before each new weighting of the gates
_HALF_WEIGHT_MISFIT = 8.0  # in observation errors

_BYTES_PER_MODE, _BYTES_PER_GATE = 130, 300


class Cutoffs(NamedTuple):
    """The wavelengths (m) at which the filter's gain is a half."""

    horizontal: float
    vertical: float

    def steps(self) -> tuple[float, float, float]:
        """The spacing (m) of the mesh along x, y and z."""
        return self.horizontal / STEPS_PER_CUTOFF, self.horizontal / STEPS_PER_CUTOFF, self.vertical / STEPS_PER_CUTOFF

    def squared_wavenumber(self, modes: Modes) -> Array:
        """κ² of each mode, on (z, y, x), where κ is the wavenumber over that of the cut-off."""
        squared = (modes.kh * self.horizontal) ** 2 + (modes.kz[:, None, None] * self.vertical) ** 2
        return np.asarray(squared / (2 * np.pi) ** 2)


def enclose(gates: Gates, cutoffs: Cutoffs) -> tuple[Axes, Box]:
    """The mesh from which the winds are interpolated to the gates, and the modes' box."""
    low = np.append(gates.place[:2].min(axis=1), 0)
    high = gates.place.max(axis=1)
    steps = np.array(cutoffs.steps())
    x, y, z = (step * np.arange(a // step, b // step + 2) for a, b, step in zip(low, high, steps, strict=True))
    gap = _GAP * cutoffs.horizontal
    lengths = float(np.ptp(x) + gap), float(np.ptp(y) + gap), float(z[-1] + _HEADROOM * cutoffs.horizontal)
    memory = _BYTES_PER_MODE * float(np.prod(lengths / steps)) + _BYTES_PER_GATE * gates.velocity.size
    check_memory(memory, "the synthesis; give it a longer cut-off or a smaller grid")
    return (x, y, z), Box(lengths, (2 * steps[0], 2 * steps[1], 2 * steps[2]))


def roughness(modes: Modes, cutoffs: Cutoffs) -> Single:
    """R = [(κ² + κ₀²) / (1 + κ₀²)]⁴ of each mode, with κ₀ that of the outer scale: about κ⁸, and 1 at the cut-off."""
    squared = cutoffs.squared_wavenumber(modes).astype(np.float32)
    return np.asarray(np.square(np.square((squared + _OUTER_SCALE**-2) / (1 + _OUTER_SCALE**-2))))


def smoothed(modes: Modes, amplitudes: Single, wavelengths: Cutoffs) -> Single:
    """The amplitudes after a Gaussian filter that halves these wavelengths. Continuity still holds."""
    return np.asarray(amplitudes * 0.5 ** wavelengths.squared_wavenumber(modes), dtype=np.float32)


class ObservationOperator:
    """H: sum the modes on the mesh, interpolate trilinearly to the gates, and project on the beams."""

    def __init__(self, modes: Modes, mesh: Axes, gates: Gates) -> None:
        self.modes = modes
        self.mesh = mesh
        self.matrices = modes.matrices(mesh, for_interpolation=True)
        self.shape = tuple(axis.size for axis in mesh[::-1])
        self.direction = gates.direction.astype(np.float32)
        count = gates.velocity.size
        index = np.zeros((count, 1), dtype=np.int32)  # of each gate's corners, which double with each axis
        weight = np.ones((count, 1), dtype=np.float32)
        for axis, place in zip(mesh[::-1], gates.place[::-1], strict=True):
            position = (place - axis[0]) / (axis[1] - axis[0])
            cell = position.astype(np.int32).clip(0, axis.size - 2)
            share = (position - cell).astype(np.float32)
            index = (index[:, :, None] * axis.size + np.stack([cell, cell + 1], axis=1)[:, None]).reshape(count, -1)
            weight = (weight[:, :, None] * np.stack([1 - share, share], axis=1)[:, None]).reshape(count, -1)
        rows = np.arange(0, index.size + 1, 8, dtype=np.int32)
        self.interpolation = sparse.csr_array((weight.ravel(), index.ravel(), rows), (count, np.prod(self.shape)))
        self._transpose = self.interpolation.T

    def __call__(self, amplitudes: Single) -> Single:
        u, v, w = (self.interpolation @ wind.ravel() for wind in self.modes.winds(amplitudes, self.matrices))
        return np.asarray(self.direction[0] * u + self.direction[1] * v + self.direction[2] * w)

    def spread(self, values: Single | Array) -> Single:
        """Share out a value of each gate among the mesh points around it."""
        return np.asarray(self._transpose @ values.astype(np.float32, copy=False)).reshape(self.shape)

    def adjoint(self, values: Single) -> Single:
        return self.modes.adjoint([self.spread(along * values) for along in self.direction], self.matrices)


class Fit(NamedTuple):
    amplitudes: Single
    background: Single  # the part of them that is the first guess
    misfit: Single  # by gate: measured less fitted (m/s)
    robust_weight: Single  # by gate: the share of its weight that it kept
    iterations: int
    gradient: float  # of the cost, per volume, in observation errors


def _robust_weight(misfit: Single, error: float) -> Single:
    """1 / (1 + (misfit / scale)⁴). The scale follows the observation error, or the misfits' own spread if larger."""
    scale = _HALF_WEIGHT_MISFIT * max(error, MEDIAN_TO_DEVIATION * float(np.median(abs(misfit))))
    return np.asarray(1 / (1 + np.square(np.square(misfit / np.float32(scale)))))


def _background(operator: ObservationOperator, gates: Gates, cutoffs: Cutoffs) -> Single:
    """The smooth, horizontally uniform wind that fits best: (Hᵀ W H + R) a = Hᵀ W d for the modes with kh = 0."""
    modes = operator.modes
    x, y, phi = operator.matrices[0]
    profiles = phi.astype(float) * x[0, 0] * y[0, 0]
    beam = -gates.direction[1], gates.direction[0]  # with kh = 0, the rotational mode is -v and the divergent one u
    by_level = [[operator.spread(gates.volume * a * b).sum(axis=(1, 2)) for a in beam] for b in beam]
    normal = np.block([[(profiles.T * weight) @ profiles for weight in row] for row in by_level])
    kz = modes.kz + modes.kz[1] / 10  # R goes as kz², and is not quite 0 for the first mode
    normal += np.diag(np.tile(_BACKGROUND_ROUGHNESS * (kz * cutoffs.vertical / (2 * np.pi)) ** 2, 2))
    data = operator.adjoint((gates.volume * gates.velocity).astype(np.float32))[:, :, 0, 0]
    amplitudes = np.zeros(modes.shape, dtype=np.float32)
    amplitudes[:, :, 0, 0] = np.linalg.solve(normal, data.ravel()).reshape(2, -1)
    return amplitudes


def fit_gates(
    operator: ObservationOperator, gates: Gates, cutoffs: Cutoffs, error: float, tolerance: float, most: int
) -> Fit:
    """Minimise J by iteratively reweighted least squares, in at ``most`` so many iterations.

    Each pass solves (Hᵀ W H + R) a = Hᵀ W d by conjugate gradients, preconditioned by an estimate of the diagonal.
    """

    def by_mode(w_factor: float) -> Single:
        """A factor that is 1 for u and v and ``w_factor`` for w, for the rotational and the divergent modes."""
        horizontal = operator.modes.cos_tilt**2
        return np.stack([np.ones_like(horizontal), horizontal + w_factor * (1 - horizontal)])

    penalty = roughness(operator.modes, cutoffs) * by_mode(_W_ROUGHNESS)
    steepness = float(np.average(gates.direction[2] ** 2, weights=gates.volume))  # the beams' mean sin²(elevation)
    preconditioner = 1 / (penalty + np.float32(_PRECONDITIONER_DENSITY) * by_mode(2 * steepness))
    background = _background(operator, gates, cutoffs)
    amplitudes = np.zeros_like(background)
    misfit = gates.velocity.astype(np.float32) - operator(background)
    unit = error**2 * float(gates.volume.sum())  # J, if each gate missed by the observation error
    iterations = 0
    first_norm = 0.0
    with converging("wind synthesis") as move_bar:
        for steps in (*_FIRST_PASSES, most):
            robust_weight = _robust_weight(misfit, error) if iterations else np.ones_like(misfit)
            weight = gates.volume.astype(np.float32) * robust_weight
            residual = operator.adjoint(weight * misfit) - penalty * amplitudes
            search: Single = np.asarray(preconditioner * residual)
            norm = float(np.vdot(residual, search))  # squared
            first_norm = first_norm or norm
            for _ in range(min(steps, most - iterations)):
                if norm <= tolerance**2 * unit:
                    break
                radial = operator(search)
                curvature = operator.adjoint(weight * radial)
                curvature += penalty * search
                step = np.float32(norm / float(np.vdot(search, curvature)))
                amplitudes += step * search
                misfit -= step * radial
                residual -= step * curvature
                preconditioned = preconditioner * residual
                previous_norm = norm
                norm = float(np.vdot(residual, preconditioned))
                search *= np.float32(norm / previous_norm)
                search += preconditioned
                iterations += 1
                move_bar(first_norm, norm, tolerance**2 * unit, iterations / most)
    return Fit(amplitudes + background, background, misfit, robust_weight, iterations, float(np.sqrt(norm / unit)))
