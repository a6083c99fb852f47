"""What instruments at one place on the ground record, as a grid passes over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR, Meaning
from gustfront.models.cloud.domain import Domain

INTERVAL = 5.0  # s between readings

MEANINGS = {
    "station_time": Meaning("s", "time of the station's reading, since the start", "forecast_period"),
    "station_x": Meaning("m", "distance of the station east of where the source starts"),
    "station_y": Meaning("m", "distance of the station north of where the source starts"),
    "station_wind_speed": Meaning("m s-1", "wind speed at the station, at the lowest level", "wind_speed"),
    "station_wind_direction": Meaning("degree", "direction of the wind at the station", "wind_from_direction"),
    "station_temperature": Meaning("K", "temperature at the station, at the lowest level", "air_temperature"),
    "station_pressure_perturbation": Meaning("Pa", "pressure at the station minus the environment's"),
    "station_rain_rate": Meaning("mm h-1", "precipitation rate at the station", "lwe_precipitation_rate"),
}


def reading_times(time: float) -> Array:
    """The times (s) of the readings up to ``time``."""
    return INTERVAL * np.arange(int(time / INTERVAL) + 1, dtype=np.float64)


@dataclass(frozen=True)
class Station:
    """A reading is u and v (m/s), temperature (K), the pressure perturbation (Pa) and precipitation (kg/m2/s)."""

    x: float
    y: float
    undisturbed: Array  #: the reading where the grid is not

    def read(self, domain: Domain, offset: Array, planes: Sequence[Array]) -> Array:
        """A reading, bilinear in the ``planes`` of a grid that has moved by ``offset`` (m)."""
        column = (self.x - offset[0] - domain.x[0]) / domain.dx
        row = (self.y - offset[1] - domain.y[0]) / domain.dx
        if not (0 <= column <= domain.nx - 1 and 0 <= row <= domain.ny - 1):
            return self.undisturbed
        return np.concatenate([map_coordinates(plane, [[row], [column]], float, order=1) for plane in planes])

    def variables(self, record: Array, time: float) -> dict[str, Any]:
        """The output, from a ``record`` on (reading, quantity) that is filled up to ``time`` (s)."""
        times = reading_times(time)
        u, v, temperature, pressure, falling = record[: times.size].T.copy()
        series = {
            "station_time": times,
            "station_wind_speed": np.hypot(u, v),
            "station_wind_direction": (np.degrees(np.arctan2(u, v)) + 180) % 360,
            "station_temperature": temperature,
            "station_pressure_perturbation": pressure,
            "station_rain_rate": SECONDS_PER_HOUR * falling,
        }
        place = {"station_x": float(self.x), "station_y": float(self.y)}
        return {name: ("station_time", values) for name, values in series.items()} | place


def enter_step(record: Array, start: float, end: float, before: Array, after: Array) -> None:
    """Fill the readings that fall within a step (s), linearly between those at its two ends."""
    for index in range(int(start / INTERVAL) + 1, int(end / INTERVAL) + 1):
        record[index] = before + (after - before) * (index * INTERVAL - start) / (end - start)
