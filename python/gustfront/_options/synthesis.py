"""The options of a synthesis of winds."""

from dataclasses import dataclass
from typing import Literal

from gustfront._options.declaring import option


@dataclass(frozen=True)  # and not by declarations, since these may be given by position
class SynthesisOptions:
    """Of ``Synthesis`` and &synthesis."""

    observation_error_m_s: float = option(1.0, "Random error of one gate's velocity", "m s-1", (0.01, 20))
    cutoff_m: float | None = option(
        None, "Horizontal wavelength that the fit halves; by default 3.3 beam widths", "m", (10, 500e3), in_km=True
    )
    vertical_cutoff_m: float | None = option(
        None, "Vertical wavelength that the fit halves; by default 0.7 of the horizontal", "m", (10, 50e3), in_km=True
    )
    smoothing_m: float | None = option(
        None, "Horizontal wavelength halved afterwards; by default 0, or 3 dx (kinematic)", "m", (0, 500e3), in_km=True
    )
    vertical_smoothing_m: float | None = option(
        None, "That in height; by default 0, 1.8 cut-offs (retrieval) or 3 dz (kinematic)", "m", (0, 50e3), in_km=True
    )
    purpose: Literal["winds", "retrieval", "kinematic"] = option("winds", "Sets the default smoothing and least angle")
    ice: Literal["auto", "snow", "hail"] = option("auto", "What falls above the melting level; auto has hail by cores")
    min_crossing_deg: float | None = option(
        None, "Least angle between two beams, for a point to have a wind; 20 for winds, else 30", "degree", (1, 89)
    )
    max_lag_s: float = option(600.0, "Scans of different radars that are further apart are refused", "s", (0, 1e6))
    tolerance: float = option(0.05, "The cost's gradient, in observation errors, that ends the fit", limits=(1e-4, 10))
    max_iterations: int = option(400, "Iterations after which it ends regardless, with a warning", limits=(1, 100_000))
