"""Size distributions of rain and of graupel and hail, in the units in which they are published."""

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.extension import constant
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._units.signatures import pointwise, with_units

# Smallest and largest diameters: Askelson (2002, section 3.2.3.2). Larger drops break up; larger stones shed.
RAIN_DIAMETERS_MM = (constant("smallest_rain_mm"), constant("largest_rain_mm"))
ICE_DIAMETERS_MM = (constant("smallest_ice_mm"), constant("largest_ice_mm"))
LARGEST_HAIL_MM = 50.0  # that the conservative model takes


def number_density(diameter_mm: ArrayLike, n0_per_m3_mm: ArrayLike, slope_per_mm: ArrayLike) -> Array:
    """Particles per m3 and mm of diameter: Askelson (2002) eq. 3.51."""
    return np.asarray(np.multiply(n0_per_m3_mm, np.exp(-np.multiply(slope_per_mm, diameter_mm))))


def moment(order: float, n0_per_m3_mm: ArrayLike, slope_per_mm: ArrayLike, limits_mm: tuple[float, float]) -> Array:
    """The integral of D**order N(D) between the limits (mm**order per m3). The slope may be negative."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half = (limits_mm[1] - limits_mm[0]) / 2
    diameters = limits_mm[0] + half * (nodes + 1)
    terms = (
        half * weight * diameter**order * number_density(diameter, n0_per_m3_mm, slope_per_mm)
        for diameter, weight in zip(diameters, weights, strict=True)
    )
    return np.asarray(sum(terms))


@with_units()
@dataclass(frozen=True)
class Spectrum:
    r"""A gamma size distribution, exponential by default.

    Parameters
    ----------
    n0_per_m3_mm : float
        Intercept N0 (1/m3/mm; with a shape μ, the mm are to the power 1 + μ).
    slope_per_mm : float
        Slope Λ (1/mm).
    shape : float, optional
        Shape μ (dimensionless).
    largest_mm : float, optional
        Diameter (mm) at which a distribution of ice ends, if not at 9 mm. Rain always ends at 8 mm.

    Notes
    -----
    With :math:`D` in mm; for μ = 0 this is Askelson (2002) eq. 3.51:

    .. math:: N(D) = N_0 \, D^\mu \, e^{-\Lambda D}

    Examples
    --------
    >>> from gustfront.microphysics import Spectrum
    >>> rain = Spectrum(n0_per_m3_mm=8000.0, slope_per_mm=2.0)
    >>> rain.number_density([1.0, 2.0]).round()
    array([1083.,  147.])
    """

    n0_per_m3_mm: float
    slope_per_mm: float
    shape: float = 0.0
    largest_mm: float | None = None

    def __post_init__(self) -> None:
        check_number("a spectrum's n0_per_m3_mm", self.n0_per_m3_mm, 0, sys.float_info.max)
        check_number("a spectrum's slope_per_mm", self.slope_per_mm, -2, 1e3)
        check_number("a spectrum's shape", self.shape, -2, 20)
        if self.largest_mm is not None:
            check_number("a spectrum's largest_mm", self.largest_mm, 1, LARGEST_HAIL_MM)

    @pointwise("m-3 mm-1")
    def number_density(self, diameter_mm: ArrayLike) -> Array:
        """N(D) at these diameters.

        Parameters
        ----------
        diameter_mm : array_like
            Diameter (mm).

        Returns
        -------
        numpy.ndarray
            Particles per volume and width of diameter (1/m3/mm).
        """
        exponential = number_density(diameter_mm, self.n0_per_m3_mm, self.slope_per_mm)
        return np.asarray(exponential * np.power(diameter_mm, float(self.shape)))
