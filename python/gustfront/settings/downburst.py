"""The &downburst group."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from gustfront.settings.downdraft import ShaftGroup
from gustfront.settings.schema import key

if TYPE_CHECKING:
    from gustfront.models.downburst import DownburstOptions


class DownburstGroup(ShaftGroup):
    """A shaft of precipitation, with the air around it resolved in radius and height, or in the sounding's wind."""

    duration_s: float = key(1200.0, "Length of the run", 0.001, 86400)
    average_from_s: float | None = key(
        None, "Start of the time mean; by default 3/4 of the run, or 2/3 in wind", 0, 86400
    )
    output_every_s: float | None = key(
        None, "Interval of the output and of the restart file; by default 30 s, or 300 s in wind", 0.001, 86400
    )
    radius_m: float = key(3000.0, "Radius of the source", 50, 50000)
    edge_width_m: float = key(0.0, "Width over which the source tapers to nothing, centred on its radius", 0, 100000)
    dr_m: float | None = key(
        None,
        "Width of a ring, or of a cell in wind; by default 50 m with 10 to 30 in the radius, or 250 m with 4 to 8",
        1,
        5000,
    )
    dz_m: float | None = key(None, "Depth of a level; by default dr_m, and at most 50 m, or 100 m in wind", 1, 1000)
    outer_radius_m: float | None = key(
        None,
        "Radius of the domain, by default 4 to 12 times the source's; in wind, before the outflow's drift is added",
        100,
        1e6,
    )
    top_m: float | None = key(None, "Height of the rigid top; by default 2500 m above the source", 100, 30000)
    courant: float = key(1.0, "Courant number, which sets the step", 0.01, 1.3)
    surface_drag: float = key(0.005, "Drag coefficient of the ground, for the wind at the lowest level", 0, 0.1)
    viscosity_m2_per_s: float | None = key(None, "A constant viscosity in place of the turbulence closure", 0, 1e5)
    ambient_wind: bool = key(False, "Whether to run in three dimensions, in the sounding's wind")
    source_u_m_per_s: float | None = key(
        None, "The source's motion to the east; by default the mean wind under 6 km", -100, 100
    )
    source_v_m_per_s: float | None = key(None, "The source's motion to the north; likewise", -100, 100)
    station_x_m: float | None = key(
        None, "A place whose weather is recorded: east of where the source starts", -1e6, 1e6
    )
    station_y_m: float | None = key(None, "That place, north of where the source starts", -1e6, 1e6)

    @model_validator(mode="after")
    def _whole_station(self) -> Self:
        self.require_together("station_x_m", "station_y_m")
        return self

    def build(self, **more: Any) -> "DownburstOptions":
        """The options that the group describes."""
        from gustfront.models.downburst.setup import WIND_ONLY, DownburstOptions

        values = self.without_units("_m2_per_s", "_m_per_s", "_m", "_s")
        if not self.ambient_wind:  # the check for unused keys has warned of these
            values |= dict.fromkeys(WIND_ONLY)
        return DownburstOptions(**values | more)
