"""Find a sounding's quantities among labelled columns, whatever holds them."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gustfront._core.formulae import Array
from gustfront._units.spellings import convert, is_unit, measures
from gustfront.constants import GRAVITY
from gustfront.errors import InputError, nearest, warn
from gustfront.sounding.names import ENVIRONMENT, conventional_units, quantity_of, words_of
from gustfront.sounding.reports import DRIEST_PEAK, HUMIDITIES, QUANTITIES, SURFACE_QUANTITIES, Reports

_WINDS = (("u", "v"), ("wind direction", "wind speed"))
_VERTICAL = {"w", "wwind", "ascent", "asc", "rise", "vertical", "dz", "wcmp"}  # words in the name of no wind
_GEOPOTENTIAL = "m2 s-2"


class Field(NamedTuple):
    """A labelled column, whose numbers are parsed only if it is wanted."""

    name: str
    unit: str | None
    numbers: Callable[[], Array]
    description: str = ""
    label: str = ""  # the name and unit as written
    quantity: str | None = None  # what it holds, if that is known
    stated: bool = False  # whether the user said so

    def is_called(self, word: str) -> bool:
        """Tell whether ``word`` is the label or the name, in any case."""
        return word.strip().lower() in (self.label.lower(), self.name.lower())

    def fits(self) -> bool:
        """Tell whether the unit is one of the quantity."""
        return self.quantity is not None and measures(self.unit, QUANTITIES[self.quantity].unit)


def identify(fields: Sequence[Field], columns: Mapping[str, str]) -> list[Field]:
    """Say what each field holds: as the user's ``columns`` state, else by its name and unit."""
    implied = conventional_units([field.name for field in fields])
    exact = {name for field in fields for name in (field.name, field.label)}
    identified = []
    for given in fields:
        field = given._replace(unit=given.unit or implied.get(given.name.lower()))
        field = field._replace(quantity=field.quantity or quantity_of(field.name))
        for word, meaning in columns.items():  # a name in its exact case comes first, so that T and t stay apart
            if word in (field.name, field.label) or (word not in exact and field.is_called(word)):
                field = _as_stated(field, word, meaning)
        if not field.stated and field.name.lower() in ("u", "r") and measures(field.unit, "%"):
            field = field._replace(quantity="relative humidity")  # the WMO's symbol, and ECMWF's
        if not field.stated and field.name.lower() == "wind" and measures(field.unit, "degree"):
            field = field._replace(quantity="wind direction")
        if field.quantity is None and field.name.lower() == "vertcoord" and measures(field.unit, "Pa"):
            field = field._replace(quantity="pressure")
        if field.quantity in ("height", "surface height") and measures(field.unit, _GEOPOTENTIAL):
            field = _geopotential_height(field)
        identified.append(field)
    return identified


def _as_stated(field: Field, word: str, meaning: str) -> Field:
    name, colon, unit = (part.strip() for part in str(meaning).partition(":"))
    if not colon and not quantity_of(name) and is_unit(name):
        name, unit = "", name
    quantity = quantity_of(name) if name else field.quantity or quantity_of(field.name)
    if quantity is None:
        raise InputError(
            f"column {word!r} is said to be {meaning!r}; give NAME:UNIT with a sounding's quantity, "
            f"of which the nearest is {nearest(name or word, QUANTITIES)!r}"
        )
    if unit and not is_unit(unit):
        raise InputError(f"column {word!r} is given the unknown unit {unit!r}; write it like hPa, degC, m/s or g/kg")
    description = f"{field.description} {name}"
    return field._replace(quantity=quantity, unit=unit or field.unit, description=description, stated=True)


def _geopotential_height(field: Field) -> Field:
    return field._replace(unit="m", numbers=lambda: convert(field.numbers(), field.unit or "", _GEOPOTENTIAL) / GRAVITY)


def check_stated(source: str, fields: Sequence[Field], columns: Mapping[str, str]) -> None:
    """Refuse a statement about a column that is not there."""
    for word in columns:
        if not any(field.is_called(word) for field in fields):
            hint = f"; the nearest is {nearest(word, [field.name for field in fields])!r}" if fields else ""
            raise InputError(f"{source} has no column {word!r}{hint}")


def is_sounding(fields: Sequence[Field]) -> bool:
    """Whether these fields can place a temperature at a pressure."""
    found = {field.quantity for field in fields}
    return "pressure" in found and not found.isdisjoint({"temperature", "theta"})


def no_sounding(source: str, fields: Sequence[Field]) -> InputError:
    """The error for columns that lack pressure or temperature."""
    lacking = "temperature" if any(field.quantity == "pressure" for field in fields) else "pressure"
    listed = ", ".join(repr(field.name[:24]) for field in fields[:8]) + ", ..." * (len(fields) > 8)
    return InputError(
        f"{source}: no {lacking} column among {listed or 'its columns'}; name the columns "
        f"and their units, as in pressure_hpa,temperature_c,dewpoint_c, or use --column 'COLUMN={lacking}:UNIT'"
    )


def _candidates(fields: Sequence[Field]) -> dict[str, list[Field]]:
    """The fields of each quantity: the best ones, where there are several."""

    def merit(field: Field) -> tuple[bool, ...]:
        words = set(words_of(field.name))
        of_environment = bool(words & ENVIRONMENT)
        return field.stated, of_environment, field.fits(), bool(field.unit), "gps" not in words, "corrected" in words

    found: dict[str, list[Field]] = {}
    for field in fields:
        if field.quantity:
            found.setdefault(field.quantity, []).append(field)
    return {name: [one for one in some if merit(one) == max(map(merit, some))] for name, some in found.items()}


def fill(reports: Reports, fields: Sequence[Field]) -> Reports:
    """Give ``reports`` the quantities that the identified ``fields`` hold, and the names of the other fields."""
    found = _candidates(fields)
    _add(reports, "pressure", found["pressure"])
    heat = max(
        (name for name in ("temperature", "theta") if name in found),
        key=lambda name: (found[name][0].stated, found[name][0].fits()),
    )
    _add(reports, heat, found[heat])
    _add_humidity(reports, found)
    _add_wind(reports, found)
    for quantity in ("height", *SURFACE_QUANTITIES):
        if quantity in found and found[quantity][0].fits():
            found[quantity] = found[quantity][:1]
            _add(reports, quantity, found[quantity])
    if "height" in reports.values:
        height = found["height"][0]
        words = words_of(f"{height.name} {height.label} {height.unit} {height.description}".replace(".", ""))
        reports.above_ground = "agl" in words or "ground" in words

    unread = [one for one in fields if one.quantity not in reports.values or one not in found[one.quantity]]
    reports.unread = [field.label or field.name for field in unread]
    if not reports.values.keys() & {"u", "wind speed"}:
        speeds = [one for one in unread if measures(one.unit, "m/s") and not _VERTICAL & set(words_of(one.name))]
        unknown = [one for one in unread if any(one.quantity in pair for pair in _WINDS) and not one.fits()]
        if any(one.unit for one in unknown) or any(one.quantity is None for one in speeds):
            names = ", ".join(repr(one.label or one.name) for one in unread if one in speeds + unknown)
            warn(f"{reports.source}: no wind was read; if {names} hold it, say so as in --column 'COLUMN=u:m/s'")
    return reports


def _add_wind(reports: Reports, found: dict[str, list[Field]]) -> None:
    """Add the components, or else direction and speed. A pair in an unknown unit is passed over."""
    pairs = [pair for pair in _WINDS if all(quantity in found for quantity in pair)]
    if not pairs and any(quantity in found for pair in _WINDS for quantity in pair):
        reports.notes.append("ignored the wind, of which only one component is given")
    usable = [pair for pair in pairs if all(found[name][0].fits() or not found[name][0].unit for name in pair)]
    if usable:
        for quantity in max(usable, key=lambda pair: (found[pair[1]][0].stated, found[pair[1]][0].fits())):
            _add(reports, quantity, found[quantity])


def _add_humidity(reports: Reports, found: dict[str, list[Field]]) -> None:
    """The first humidity that has values must be sound; the others only fill its gaps."""
    given = [quantity for quantity in HUMIDITIES if quantity in found]
    given.sort(key=lambda quantity: (not found[quantity][0].stated, not found[quantity][0].fits()))
    have_one = False
    for quantity in given:
        try:
            _add(reports, quantity, found[quantity])
            peak = np.fmax.reduce(reports[quantity], initial=-1.0)
            unit = found[quantity][0].unit
            if 0 < peak < DRIEST_PEAK.get(quantity, 0.0) and unit not in ("kg/kg", "1"):
                del reports.values[quantity]
                raise InputError(
                    f"{reports.source}: the {quantity} is too small throughout to be in {unit}; "
                    "correct the column's unit"
                )
            have_one |= peak >= 0
        except InputError:
            if not have_one:
                raise


def _add(reports: Reports, quantity: str, fields: list[Field]) -> None:
    """Add a quantity. Several columns of it must agree."""
    fields = [field for field in fields if field.unit] or fields[:1]
    first = None
    for field in reversed(fields):
        values = field.numbers()
        reports.add(quantity, values, field.unit or _evident_unit(reports, quantity, field, values))
        if first is not None and not np.allclose(
            first, reports[quantity], rtol=1e-3, atol=_slack(quantity), equal_nan=True
        ):
            names = " and ".join(repr(field.name) for field in fields[:3])
            raise InputError(
                f"{reports.source}: columns {names} give different values of the {quantity}; "
                "remove or rename all but one"
            )
        first = reports[quantity]


def _slack(quantity: str) -> float:
    """How far rounding may part two columns of one quantity, in its SI unit."""
    return 1e-5 if QUANTITIES[quantity].unit == "kg/kg" else 0.3


def _evident_unit(reports: Reports, quantity: str, field: Field, values: Array) -> str:
    """The unit of a column that states none, where only one is possible."""
    peak = np.fmax.reduce(values, initial=-np.inf)
    if (
        peak == -np.inf
        or quantity == "wind direction"
        or (quantity == "relative humidity" and peak > DRIEST_PEAK[quantity])
    ):
        return QUANTITIES[quantity].unit
    remedy = f"label it as in {QUANTITIES[quantity].example!r}"
    if reports.row_word != "line":
        remedy += ", give it a units attribute"
    remedy += f", or state it with --column '{field.name}={quantity.replace(' ', '_')}:UNIT' (columns, in a namelist)"
    raise InputError(f"{reports.source}: column {field.name!r} has no known unit; {remedy}")
