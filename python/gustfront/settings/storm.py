"""The &storm group."""

from typing import Literal, Self

from pydantic import model_validator

from gustfront.settings.schema import key
from gustfront.settings.squall_line import CloudGroup, Side, like


class StormGroup(CloudGroup):
    """The cloud model in three dimensions."""

    width_km: tuple[float, ...] = key((80.0, 80.0), "Width of the domain along x and y; one value serves for both")
    dz_m: float = like("dz_m", 500.0)
    dt_s: float = like("dt_s", 12.0, "Longest time step")
    duration_s: float = like("duration_s", 7200.0)
    output_every_s: float = like("output_every_s", 900.0, "Interval of the fields and of the restart file")
    sides: tuple[Side, ...] = key(("open",), "The lateral boundaries of x and y; one value serves for both")
    frame_u_m_per_s: float | None = like(
        "frame_u_m_per_s", None, "Velocity of the grid over the ground; without this and frame_v it follows the storm"
    )
    start: Literal["bubble", "line", "cold_pool", "none"] = key("bubble", "What starts the storm; line is of bubbles")
    bubble_theta_k: float = like("bubble_theta_k", 2.0)
    bubble_radius_x_km: float = like("bubble_radius_x_km", 10.0)
    closure: Literal["skamarock", "deardorff"] = key("deardorff", CloudGroup.model_fields["closure"].description or "")
    precision: Literal["single", "double"] = key("single", "Of the arithmetic")
    frame_v_m_per_s: float | None = like("frame_u_m_per_s", None, "Velocity of the grid along y; 0 with frame_u alone")
    start_y_km: float | None = like("start_x_km", None, "Centre of the bubble, from the south side; default the middle")
    bubble_radius_y_km: float | None = like("bubble_radius_x_km", None, "Its radius along y; default that along x")
    bubble_spacing_km: float = key(20.0, "Distance between the bubbles of a line, which runs along y", 0.001, 1e5)
    dz_ground_m: float | None = like("dz_m", None, "Depth of the lowest cell, if that is to be less than dz_m")
    dz_growth: float = key(1.1, "Factor by which cells then deepen from level to level, up to dz_m", 1.01, 1.3)
    courant: float = key(1.0, "The most that a cell's three Courant numbers add up to", 0.05, 1.4)
    surface_drag: float = key(0.0, "Drag coefficient, for the wind over the ground at the lowest level", 0, 0.1)
    coriolis_per_s: float = key(0.0, "Coriolis parameter; the sounding's wind is taken to be geostrophic", -0.01, 0.01)

    @model_validator(mode="after")
    def _one_or_two(self) -> Self:
        for name in ("width_km", "sides"):
            if len(getattr(self, name)) not in (1, 2):
                raise ValueError(f"{name} takes one value, or one for x and one for y")
        if not all(0.01 <= width <= 40000 for width in self.width_km):
            raise ValueError("width_km must be from 0.01 to 40000")
        return self
