"""The levels that a file reports, in SI units, before they are cleaned."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._units.spellings import convert
from gustfront.errors import InputError

SURFACE_PRESSURE_RANGE = (400e2, 1100e2)  # Pa
MAX_VAPOUR_FRACTION = 0.15  # vapour pressure over pressure; twice that of the most humid air


class Quantity(NamedTuple):
    """The unit in which a quantity is held, its possible range, and a label for examples."""

    unit: str
    low: float
    high: float
    example: str


QUANTITIES = {
    "pressure": Quantity("Pa", 1.0, SURFACE_PRESSURE_RANGE[1], "pressure_hpa"),
    "height": Quantity("m", -1000.0, 80e3, "height_m"),
    "temperature": Quantity("K", 150.0, 340.0, "temperature_c"),
    "theta": Quantity("K", 200.0, 5000.0, "theta_k"),
    "dewpoint": Quantity("K", 100.0, 340.0, "dewpoint_c"),
    "dewpoint depression": Quantity("K", -5.0, 150.0, "dewpoint_depression_k"),
    "mixing ratio": Quantity("kg/kg", 0.0, 0.11, "qv (g/kg)"),
    "specific humidity": Quantity("kg/kg", 0.0, 0.1, "specific humidity (g/kg)"),
    "relative humidity": Quantity("%", 0.0, 120.0, "rh (%)"),
    "u": Quantity("m/s", -200.0, 200.0, "u (m/s)"),
    "v": Quantity("m/s", -200.0, 200.0, "v (m/s)"),
    "wind direction": Quantity("degree", 0.0, 360.0, "wind_direction_deg"),
    "wind speed": Quantity("m/s", 0.0, 200.0, "wind_speed_kt"),
}
# What a model gives beside its levels. Each is held as a column of one value.
SURFACE_QUANTITIES = {f"surface {name}": name for name in ("pressure", "height", "temperature", "dewpoint", "u", "v")}
QUANTITIES |= {
    surface: QUANTITIES[name]._replace(example=f"surface_{QUANTITIES[name].example}")
    for surface, name in SURFACE_QUANTITIES.items()
}
HUMIDITIES = ("dewpoint", "dewpoint depression", "mixing ratio", "specific humidity", "relative humidity")
# A humidity that stays below this, in % or kg/kg, was given as a fraction or in kg/kg under another unit's name.
DRIEST_PEAK = {"relative humidity": 1.2, "mixing ratio": 4e-5, "specific humidity": 4e-5}

# Archives' marks for "not reported". The positive ones count only where they are impossible.
_MISSING = (-99.9, -99.99, -999.0, -999.9, -999.99, -8888.0, -9999.0, -9999.9, -32768.0, -99999.0)
_MISSING_IF_IMPOSSIBLE = (-99.0, 99.9, 999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0)


@dataclass
class Reports:
    """One launch as reported. NaN marks what a level lacks."""

    source: str
    format: str
    rows: NDArray[np.int64]  # where each level stands in the source, for messages
    row_word: str = "line"
    values: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    above_ground: bool = False  # whether the heights are known to be measured from the ground
    surface_altitude: float | None = None
    time: str | None = None  # ISO 8601, UTC
    unread: list[str] = field(default_factory=list)  # the names of the columns that were not used

    def __getitem__(self, quantity: str) -> Array:
        """A quantity's values; all NaN if the source lacks it."""
        return self.values[quantity] if quantity in self.values else np.full(self.rows.size, np.nan)

    def add(self, quantity: str, values: Array, unit: str) -> None:
        """Take in a column, blank its missing-value marks, and refuse impossible values."""
        held = QUANTITIES[quantity]
        values = np.where(_among(values, _MISSING), np.nan, values)
        try:
            converted = convert(values, unit, held.unit, difference=quantity == "dewpoint depression")
        except InputError as error:
            raise InputError(f"{self.source}: {quantity}: {error}") from None
        impossible = (converted < held.low) | (converted > held.high)
        marks = impossible & _among(values, _MISSING_IF_IMPOSSIBLE)
        converted[marks] = np.nan
        if (wrong := np.flatnonzero(impossible & ~marks)).size:
            raise InputError(
                f"{self.where(wrong[0])}: a {quantity} of {values[wrong[0]]:g} {unit} is "
                "impossible; correct the value or the column's unit"
            )
        self.values[quantity] = converted

    def take(self, index: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Reports":
        """The same launch with some of its levels."""
        values = {name: column[index] for name, column in self.values.items()}
        return replace(self, rows=self.rows[index], values=values, notes=list(self.notes))

    def where(self, level: int | np.intp) -> str:
        """Name the source and the line of a level."""
        return f"{self.source}, {self.row_word} {self.rows[level]}"

    def note(self, levels: NDArray[np.bool_], message: str) -> None:
        """Record what befell the marked levels, if any; ``{}`` stands for their count."""
        if count := np.count_nonzero(levels):
            self.notes.append(message.format(f"{count} level{'s' * (int(count) > 1)}"))


def _among(values: Array, marks: tuple[float, ...]) -> NDArray[np.bool_]:
    """Which values are marks, to single precision."""
    with np.errstate(over="ignore"):
        return np.asarray((np.array(marks, dtype=np.float32)[:, None] == values.astype(np.float32)).any(axis=0))
