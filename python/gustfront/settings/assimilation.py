"""The &assimilation group."""

from typing import Self

from pydantic import model_validator

from gustfront._options.assimilation import AssimilationKeys
from gustfront.settings.declared import keys_of
from gustfront.settings.schema import InputPath, key


class AssimilationGroup(keys_of(AssimilationKeys)):  # type: ignore[misc]
    """The cloud model, held to the series of volumes in &radar. Its output is on the grid of &grid."""

    station_files: tuple[InputPath, ...] = key(
        (), "Surface stations' tables of time, temperature, pressure and wind speed, to draw beside the model's"
    )
    station_x_km: tuple[float, ...] = key((), "Those stations' distances east of the centre of &grid")
    station_y_km: tuple[float, ...] = key((), "Their distances north of it")

    @model_validator(mode="after")
    def _each_station_has_a_place(self) -> Self:
        if not len(self.station_files) == len(self.station_x_km) == len(self.station_y_km):
            raise ValueError("station_x_km and station_y_km take one value for each of station_files")
        return self
