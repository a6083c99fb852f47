"""The choices of a synthesis."""

from dataclasses import dataclass
from typing import Literal, get_args

from gustfront._core.arguments import check_word
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units

Purpose = Literal["winds", "retrieval", "kinematic"]
Ice = Literal["auto", "snow", "hail"]

LIMITS = {
    "observation_error_m_s": (0.01, 20.0),
    "cutoff_m": (10.0, 500e3),
    "vertical_cutoff_m": (10.0, 50e3),
    "smoothing_m": (0.0, 500e3),
    "vertical_smoothing_m": (0.0, 50e3),
    "min_crossing_deg": (1.0, 89.0),
    "max_lag_s": (0.0, 1e6),
    "tolerance": (1e-4, 10.0),
    "max_iterations": (1, 100_000),
}


@with_units()
@dataclass(frozen=True)
class Synthesis:
    """How :func:`synthesise_winds` weighs and smooths the measurements.

    Parameters
    ----------
    observation_error_m_s : float
        The random error of one gate (m/s). A gate that misses the fit by eight times this has half its weight.
    cutoff_m, vertical_cutoff_m : float, optional
        The horizontal and the vertical wavelength (m) of which half the amplitude is kept, where two beams cross at
        right angles. By default they follow the width of the beams in the echo, and are at least two grid spacings.
    smoothing_m, vertical_smoothing_m : float, optional
        The wavelengths (m) that a Gaussian filter halves after the fit; 0 for none.
    purpose : {"winds", "retrieval", "kinematic"}
        Sets the default smoothing: none; 1.8 vertical cut-offs in height, since a retrieval differentiates twice; or
        three grid spacings each way, so that a model's grid resolves the winds.
    ice : {"auto", "snow", "hail"}
        What falls above the melting level. "auto" takes hail within 20 km of an echo of 50 dBZ at those heights, and
        snow where none reaches 35 dBZ.
    min_crossing_deg : float, optional
        Points where no two beams cross at this angle (degrees) or more are NaN: 20 for "winds", and otherwise 30.
    max_lag_s : float
        Scans whose middles are further apart (s) are refused.
    tolerance : float
        The gradient of the cost, in observation errors, at which the iterations stop.
    max_iterations : int
        After so many they stop regardless, with a warning.

    Examples
    --------
    >>> from gustfront.winds.synthesis import Synthesis
    >>> Synthesis(cutoff_m=4000).least_crossing
    20.0
    """

    observation_error_m_s: float = 1.0
    cutoff_m: float | None = None
    vertical_cutoff_m: float | None = None
    smoothing_m: float | None = None
    vertical_smoothing_m: float | None = None
    purpose: Purpose = "winds"
    ice: Ice = "auto"
    min_crossing_deg: float | None = None
    max_lag_s: float = 600.0
    tolerance: float = 0.05
    max_iterations: int = 400

    @property
    def least_crossing(self) -> float:
        """``min_crossing_deg``, or its default."""
        return self.min_crossing_deg or (20.0 if self.purpose == "winds" else 30.0)

    def __post_init__(self) -> None:
        check_word("purpose", self.purpose, get_args(Purpose))
        check_word("ice", self.ice, get_args(Ice))
        for name, (low, high) in LIMITS.items():
            if getattr(self, name) is not None or not name.endswith(("_m", "_deg")):
                check_number(name, getattr(self, name), low, high, whole=name == "max_iterations")
