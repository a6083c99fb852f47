"""The &squall_line group, and the keys of a run that &storm shares with it."""

from gustfront._options.cloud import TIMES, SquallLineOptions
from gustfront.settings.declared import OptionsGroup, keys_of
from gustfront.settings.schema import key


class CloudGroup(OptionsGroup):
    """The keys that are no options of the model."""

    duration_s: float = key(25200.0, "Length of the run", *TIMES)
    output_every_s: float = key(600.0, "Interval of the output and of the restart file", *TIMES)
    moist: bool = key(True, "Whether there is water; if not, &microphysics is not used")


class SquallLineGroup(keys_of(SquallLineOptions, CloudGroup, precision=None)):  # type: ignore[misc]
    """The two-dimensional cloud model. The defaults are those of Morrison et al. (2009)."""
