"""The quantities of a reference run, and the result's names for them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._units.spellings import is_unit, measures
from gustfront.errors import InputError, nearest

AXES = ("time", "z", "y", "x")
CLOCKS = ("series_time", "station_time", "parcel_time")  #: the times of what a model keeps more often than its fields
# Other programs' names for our variables, in lower case and without underscores.
_OTHER_NAMES = {
    "z": "height zagl heightagl zh zf",
    "y": "yh yf",
    "x": "xh xf",
    "time": "mtime planetime seriestime stationtime parceltime",
    "u": "uinterp",
    "v": "vinterp",
    "temperature": "t temp",
    "theta": "th potentialtemperature",
    "w": "verticalvelocity winterp",
    "pressure": "p penv pres prs",
    "temperature_environment": "tenv",
    "qv_environment": "rvenv qvenv",
    "qv": "rv qvapor",
    "qc": "rc qcloud",
    "qr": "rr qrain",
    "qg": "rg rgh qgraup",
    "qi": "qice",
    "qs": "qsnow",
    "nc": "ncc qncloud",
    "nr": "ncr qnrain",
    "ni": "nci qnice",
    "ns": "ncs qnsnow",
    "ng": "ncg qngraupel",
    "theta_perturbation": "thpert",
    "pressure_perturbation": "prspert",
    "theta_base": "th0",
    "pressure_base": "prs0",
    "qv_base": "qv0",
    "u_base": "u0",
    "reflectivity": "dbz refl10cm",
    "rain_accumulated": "rainnc",
    "theta_e_difference": "dthetae",
    "theta_v_difference": "dthetav",
}
_ALIASES = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}


@dataclass(frozen=True)
class Quantity:
    """A column or variable of the reference."""

    label: str
    name: str
    """The label without its unit."""
    unit: str | None
    read: Callable[[], Array]
    """Returns the values. Junk in a column that is never compared does no harm."""
    ours: str | None = None
    """The result's name for it."""
    axes: tuple["Quantity", ...] = ()
    """Its coordinates, whose values broadcast against its own."""
    blank: NDArray[np.bool_] | bool = False
    """Where the reference gives no value."""

    def is_called(self, word: str) -> bool:
        """Tell whether ``word`` is the label or the name, in any case."""
        return word.strip().lower() in (self.label.lower(), self.name.lower())


@dataclass
class Reference:
    """The quantities of a reference, and what a reader of the comparison should know of them."""

    source: str
    quantities: list[Quantity] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def values_of(variable: xr.DataArray, source: str) -> Array:
    """Return a variable's values as floats, with durations in seconds."""
    values = variable.to_numpy()
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if values.dtype.kind not in "fiub":
        raise InputError(f"{source}: {variable.name} holds dates or text; it must hold numbers.")
    return np.asarray(values, dtype=np.float64)


def unit_of(variable: xr.DataArray) -> str | None:
    """Return the unit of :func:`values_of`, if the variable states one."""
    return "s" if variable.dtype.kind == "m" else str(variable.attrs.get("units", "")).partition(" since ")[0] or None


def _plain(name: str) -> str:
    return re.sub(r"[\s_]", "", name.lower())


def identify(quantity: Quantity, result: xr.Dataset, columns: Mapping[str, str]) -> Quantity:
    """Find our name for a quantity: as the user mapped it, else by its own name."""
    known = [*(str(name) for name in result.variables if name not in CLOCKS), *AXES]
    # A name in its exact case comes first, so that T and t can be mapped apart.
    for word in sorted(columns, key=lambda word: word not in (quantity.label, quantity.name)):
        if quantity.is_called(word):
            name, _, unit = (part.strip() for part in columns[word].partition(":"))
            if name not in known:
                raise InputError(
                    f"column {word!r} is mapped to {name!r}, which the result lacks; "
                    f"the nearest is {nearest(name, known)!r}."
                )
            if unit and not is_unit(unit) and (name in AXES or unit != unit_of(result[name])):
                raise InputError(f"column {word!r} is mapped with the unknown unit {unit!r}.")
            return replace(quantity, ours=name, unit=unit or quantity.unit)
    if quantity.name in known:
        return replace(quantity, ours=quantity.name)
    plain = _plain(quantity.name)
    if plain == "t" and measures(quantity.unit, "s"):
        return replace(quantity, ours="time")
    for name in known:
        if _plain(name) == plain:
            return replace(quantity, ours=name)
    alias = _ALIASES.get(plain)
    return replace(quantity, ours=alias if alias in known else None)


def check_mapped(columns: Iterable[str], quantities: list[Quantity], source: str) -> None:
    """Refuse a mapping of a column that is not there."""
    for word in columns:
        if not any(quantity.is_called(word) for quantity in quantities):
            labels = [quantity.label for quantity in quantities]
            hint = f"; the nearest is {nearest(word, labels)!r}" if labels else ""
            raise InputError(f"{source} has no column or variable {word!r}{hint}.")
