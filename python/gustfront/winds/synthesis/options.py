"""The choices of a synthesis."""

from dataclasses import dataclass

from gustfront._options.classes import check_options, option_class
from gustfront._options.synthesis import SynthesisOptions


@option_class
@dataclass(frozen=True)
class Synthesis(SynthesisOptions):
    """How :func:`synthesise_winds` weighs and smooths the measurements.

    Notes
    -----
    A gate that misses the fit by eight times its error has half its weight. The cut-offs hold where two beams cross at
    right angles, and by default are at least two grid spacings. The smoothing is Gaussian: a retrieval needs it since
    it differentiates twice, and a model so that its grid resolves the winds. ``ice="auto"`` takes hail within 20 km of
    an echo of 50 dBZ above the melting level, and snow where none reaches 35 dBZ.

    Examples
    --------
    >>> from gustfront.winds.synthesis import Synthesis
    >>> Synthesis(cutoff_m=4000).least_crossing
    20.0
    """

    @property
    def least_crossing(self) -> float:
        """``min_crossing_deg``, or its default."""
        return self.min_crossing_deg or (20.0 if self.purpose == "winds" else 30.0)

    def __post_init__(self) -> None:
        check_options(self)
