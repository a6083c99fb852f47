"""Compare a result with a reference run, variable by variable."""

from gustfront.output.compare.differences import DEFAULT_TOLERANCES, Comparison, Difference, compare

__all__ = ["DEFAULT_TOLERANCES", "Comparison", "Difference", "compare"]
