"""The &parcels group."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from gustfront.settings.schema import Group, key

if TYPE_CHECKING:
    from gustfront.models.cloud.parcels.box import ParcelBox


class ParcelsGroup(Group):
    """Where the air in a box came from: its paths, and the forces along them."""

    x_km: tuple[float, ...] = key((), "West and east side of the box, or its radii about an axis; default the grid's")
    y_km: tuple[float, ...] = key((), "South and north side, in three dimensions; default the grid's")
    z_m: tuple[float, ...] = key((0.0, 500.0), "Bottom and top of the box")
    on_grid: bool = key(False, "Whether x_km and y_km are on the moving grid, and not over the ground")
    time_s: float | None = key(None, "When the air is in the box; default the end of the run", 0.001, 1e7)
    back_s: float = key(1200.0, "How far back to follow it; at most to the start", 0.001, 1e7)
    count: int = key(500, "Number of parcels, each for the same mass of air", 1, 1_000_000)
    every_s: float = key(10.0, "Interval of the paths' output; the parcels move at every step", 0.001, 1e7)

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

        return ParcelBox(
            x=[1000 * side for side in self.x_km] or None,
            y=[1000 * side for side in self.y_km] or None,
            z=self.z_m,
            on_grid=self.on_grid,
            time=self.time_s or duration,
            back=self.back_s,
            count=self.count,
            every=self.every_s,
        )
