"""The &downdraft group."""

from typing import Self

from pydantic import model_validator

from gustfront._options.shafts import ColumnOptions
from gustfront.settings.declared import OptionsGroup, keys_of


class ShaftGroup(OptionsGroup):
    """What the column and the downburst share."""

    duration_s: float
    average_from_s: float | None

    @model_validator(mode="after")
    def _mean_within_run(self) -> Self:
        if self.average_from_s is not None and self.average_from_s > self.duration_s:
            raise ValueError(
                f"average_from_s = {self.average_from_s:g} is after the end, duration_s = {self.duration_s:g}"
            )
        return self


class DowndraftGroup(keys_of(ColumnOptions, ShaftGroup, scattering=None)):  # type: ignore[misc]
    """The 1.5D downdraft model."""
