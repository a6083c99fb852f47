"""The &downburst group."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from gustfront._options.shafts import ResolvedShaftOptions
from gustfront.settings.declared import keys_of
from gustfront.settings.downdraft import ShaftGroup

if TYPE_CHECKING:
    from gustfront.models.downburst import DownburstOptions


class DownburstGroup(keys_of(ResolvedShaftOptions, ShaftGroup)):  # type: ignore[misc]
    """A shaft of precipitation, with the air around it resolved in radius and height, or in the sounding's wind."""

    @model_validator(mode="after")
    def _whole_station(self) -> Self:
        self.require_together("station_x_m", "station_y_m")
        return self

    def build(self, **more: Any) -> "DownburstOptions":
        """The options that the group describes."""
        from gustfront.models.downburst.setup import WIND_ONLY, DownburstOptions

        values = self.arguments()
        if not self.ambient_wind:  # the check for unused keys has warned of these
            values |= dict.fromkeys(WIND_ONLY)
        return DownburstOptions(**values | more)
