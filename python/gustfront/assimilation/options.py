"""The choices of an assimilation."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from gustfront._core.limits import check_number
from gustfront._options.assimilation import AssimilationKeys
from gustfront._options.classes import check_options, option_class
from gustfront.errors import InputError


@option_class
@dataclass(frozen=True, kw_only=True)
class AssimilationOptions(AssimilationKeys):
    """The options of the :class:`AssimilationModel`: the keys of ``&assimilation``, in SI units.

    Examples
    --------
    >>> from gustfront.assimilation import AssimilationOptions
    >>> print(AssimilationOptions(time="2000-01-01T13:00+01:00", forecast=900).date)
    2000-01-01T12:00:00
    """

    def __post_init__(self) -> None:
        check_options(self)
        check_number("dz_ground", self.dz_ground, 0, self.dz)
        _ = self.date

    @property
    def date(self) -> np.datetime64 | None:
        """``time`` in UTC, to the second."""
        if self.time is None:
            return None
        try:
            date = datetime.fromisoformat(str(self.time))
        except ValueError:
            raise InputError(f"time must be a date and time such as '2000-01-01T12:00:00', not {self.time!r}") from None
        return np.datetime64(date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date, "s")
