"""The &storm group."""

from typing import Self

from pydantic import model_validator

from gustfront._options.cloud import TIMES, StormOptions
from gustfront.settings.declared import keys_of
from gustfront.settings.schema import key
from gustfront.settings.squall_line import CloudGroup


class StormGroup(keys_of(StormOptions, CloudGroup, width_km=(80.0, 80.0), sides=("open",))):  # type: ignore[misc]
    """The cloud model in three dimensions."""

    duration_s: float = key(7200.0, "Length of the run", *TIMES)
    output_every_s: float = key(900.0, "Interval of the fields and of the restart file", *TIMES)

    @model_validator(mode="after")
    def _one_or_two(self) -> Self:
        for name in ("width_km", "sides"):
            if len(getattr(self, name)) not in (1, 2):
                raise ValueError(f"{name} takes one value, or one for x and one for y")
        return self
