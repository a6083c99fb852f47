"""The &parcels group."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from gustfront._options.cloud import ParcelOptions
from gustfront.settings.declared import keys_of

if TYPE_CHECKING:
    from gustfront.models.cloud.parcels.box import ParcelBox


class ParcelsGroup(keys_of(ParcelOptions, time_s=None)):  # type: ignore[misc]
    """Where the air in a box came from: its paths, and the forces along them."""

    @model_validator(mode="after")
    def _pairs(self) -> Self:
        for name in self.given("x_km", "y_km", "z_m"):
            sides = getattr(self, name)
            if len(sides) != 2 or sides[0] > sides[1]:
                raise ValueError(f"{name} takes two values, the lower first")
        return self

    def build(self, duration: float) -> "ParcelBox":
        """The box that the group describes, in a run of ``duration`` (s)."""
        from gustfront.models.cloud.parcels.box import ParcelBox

        given = {name: value for name, value in self.arguments().items() if value not in (None, ())}
        given.setdefault("time", duration)
        return ParcelBox(**given)
