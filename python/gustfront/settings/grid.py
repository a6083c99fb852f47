"""The &grid group."""

from typing import Literal, Self

from pydantic import model_validator

from gustfront._core.limits import ALTITUDES, LATITUDES, LONGITUDES
from gustfront.settings.schema import Group, key

_EXTENT_LIMITS_KM = {"x_km": (-3000, 3000), "y_km": (-3000, 3000), "z_km": (-1, 50)}


class ColumnsGroup(Group):
    """The horizontal grid."""

    x_km: tuple[float, ...] = key((-150.0, 150.0), "First and last distance east of the centre")
    y_km: tuple[float, ...] = key((-150.0, 150.0), "First and last distance north of the centre")
    dx_km: float = key(1.0, "Spacing along x and y", 0.001, 100)
    latitude_deg: float | None = key(None, "Latitude of the centre; without it, the middle of the radars", *LATITUDES)
    longitude_deg: float | None = key(None, "Longitude of the centre", *LONGITUDES)
    ground_altitude_m: float | None = key(
        None, "Height of the ground above sea level; without it, the lowest antenna's", *ALTITUDES
    )

    @model_validator(mode="after")
    def _extents(self) -> Self:
        self.require_together("latitude_deg", "longitude_deg")
        for name, (low, high) in _EXTENT_LIMITS_KM.items():
            ends = getattr(self, name, None)
            if ends is not None and not (len(ends) in (1, 2) and low <= ends[0] <= ends[-1] <= high):
                raise ValueError(f"{name} must be one value, or a first and a greater last, from {low} to {high}")
        return self


class LevelsGroup(ColumnsGroup):
    """The grid."""

    z_km: tuple[float, ...] = key((0.5, 15.0), "Lowest and highest level above the ground, or one level")
    dz_km: float = key(0.5, "Spacing of the levels", 0.001, 50)


class GridGroup(LevelsGroup):
    """The grid, and what is derived on it."""

    size_distributions: bool = key(False, "Whether to add rain and ice water contents and size distributions")
    assume: Literal["rain", "ice", "mixed"] | None = key(None, "What the echo is made of, in place of ZDR and KDP")
    melting_level_km: float = key(
        4.0,
        "Height of a wet-bulb temperature of 0 °C, for the rain and ice, without a &sounding",
        -5,
        10,
    )

    @model_validator(mode="after")
    def _assumption_used(self) -> Self:
        if self.assume and not self.size_distributions:
            raise ValueError("assume needs size_distributions = .true.")
        return self
