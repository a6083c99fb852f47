"""Units as data files spell them: find one in a column's label, and convert between two.

The table here comes first: Pint takes a second to load, and reads mb, kt and C as millibarn, kilotonne and coulomb.
Pint converts any other unit, but is never asked whether a word in a label is one.
"""

import math
import re
import unicodedata
from collections import Counter
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._units.variables import FIRST_DECIBEL
from gustfront.constants import T_MELT
from gustfront.errors import InputError

# Spellings of a simple unit, in lower case: (what it measures, its size in SI).
_SPELLINGS = {
    "m meter meters metre metres gpm": ("length", 1.0),
    "km kilometer kilometers kilometre kilometres": ("length", 1e3),
    "cm centimeter centimeters centimetre centimetres": ("length", 1e-2),
    "mm millimeter millimeters millimetre millimetres": ("length", 1e-3),
    "um μm micrometer micron": ("length", 1e-6),
    "ft foot feet": ("length", 0.3048),
    "kft": ("length", 304.8),
    "nmi": ("length", 1852.0),
    "mi mile miles": ("length", 1609.344),
    "s sec secs second seconds": ("time", 1.0),
    "min mins minute minutes": ("time", 60.0),
    "h hr hrs hour hours": ("time", 3600.0),
    "day days": ("time", 86400.0),
    "kg kilogram kilograms": ("mass", 1.0),
    "g gm gram grams": ("mass", 1e-3),
    "mg": ("mass", 1e-6),
    "pa pascal pascals": ("pressure", 1.0),
    "hpa mb mbs mbar millibar millibars hectopascal hectopascals": ("pressure", 1e2),
    "kpa kilopascal": ("pressure", 1e3),
    "bar": ("pressure", 1e5),
    "mmhg torr": ("pressure", 133.3224),
    "inhg": ("pressure", 3386.389),
    "k kelvin degk": ("temperature", 1.0),
    "c degc celsius degcelsius": ("temperature", 1.0),
    "f degf fahrenheit degfahrenheit": ("temperature", 5 / 9),
    "deg degree degrees ° degn dege degnorth degeast": ("angle", math.pi / 180),
    "rad radian radians": ("angle", 1.0),
    "j joule": ("energy", 1.0),
    "kj": ("energy", 1e3),
    "% percent pct": ("percentage", 1e-2),
    "dbz": ("reflectivity", 1.0),
    "db decibel decibels": ("decibels", 1.0),
}
_SIMPLE = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}
# Run-together spellings, as column names have them. "ms" is never milliseconds.
_CONTRACTIONS = {
    "m/s": "ms ms-1 ms1 mps",
    "m/s2": "ms2 ms-2",
    "km/h": "kmh kph kmh-1",
    "mi/h": "mph",
    "nmi/h": "kt kts kn knot knots",
    "mm/h": "mmh mmhr mmh-1",
    "kg/kg": "kgkg kgkg-1",
    "g/kg": "gkg gkg-1",
    "kg/m3": "kgm3 kgm-3",
    "g/m3": "gm3 gm-3",
    "j/kg": "jkg jkg-1",
    "1": "- unitless dimensionless fraction ratio",
}
_EXPANDED = {word: unit for unit, words in _CONTRACTIONS.items() for word in words.split()}
# Kelvin at the zero of each temperature scale, by the last word of its spelling.
_CELSIUS, _FAHRENHEIT = T_MELT, T_MELT - 32 * 5 / 9
_ZEROS = {"c": _CELSIUS, "celsius": _CELSIUS, "f": _FAHRENHEIT, "fahrenheit": _FAHRENHEIT}
# At the end of a name these are part of it, as in w_min, q_g and ice_fraction.
_NOT_SUFFIXES = frozenset({"min", "g", "1", "-", "fraction", "ratio", "j", "bar", "day", "rad"})
# What is written with a unit and does not change it: a datum, "true" north, the "RH" of a percentage.
_REMARKS = re.compile(
    r"[ _,]+(agl|a?msl|asl|a\.[gs]\.l\.?|above [a-z ]+|true)$|(?<=[mt])(agl|a?msl|asl)$"
    r"|^true[ _]|^rh ?(?=%)|(?<=%) ?rh$"
)
_POWER_OF_TEN = re.compile(r"(?:10 ?(?:\*\*|\^) ?|1\.?0?e)\(?([+-]?\d\d?)\)?[ *]+(.+)", re.I)
_DEGREES = re.compile(r"(?:°|^['`]|deg\.|deg(?:rees?)?)[ _]?(c|f|k|celsius|fahrenheit|n|e|north|east)\b")
_FACTOR = re.compile(r"([^\W\d_]+|%|°)([+-]?\d)?")
_BRACKETED = re.compile(r"(.*)(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_LONGEST_UNIT = 40


class _Unit(NamedTuple):
    """A value in SI is ``scale * value + zero``."""

    dimensions: frozenset[tuple[str, int]]
    scale: float
    zero: float = 0.0
    ratio_of: str = ""  # Tells kg/kg from %, which are both without dimension.


def is_unit(text: str) -> bool:
    """Tell whether the table knows the unit ``text``."""
    return _parse(text) is not None


def measures(unit: str | None, like: str) -> bool:
    """Tell whether the table knows ``unit``, and it measures the same thing as the unit ``like``."""
    return unit == like or (unit is not None and is_unit(unit) and factors(unit, like) is not None)


def split_label(label: str) -> tuple[str, str | None]:
    """Split a label such as ``T_env_K`` or ``p [hPa]`` into its name and unit, as written.

    Whatever stands in closing brackets is the unit, known or not. After an underscore, a space
    or a comma, only a known unit is one. The unit is None where the label has none.
    """
    label = label.strip()
    if label.endswith((")", "]")) and (match := _BRACKETED.fullmatch(label)):
        name, unit = match[1].rstrip(" _,"), (match[2] or match[3] or "").strip()
        unit = re.sub(r'^units?="?|"$', "", unit)  # as THREDDS writes it
        return (name, unit or None) if name else (label, None)
    for start in range(max(1, len(label) - _LONGEST_UNIT), len(label)):
        name, unit = label[:start].rstrip(" _,"), label[start + 1 :].strip()
        first = re.split("[_ ]", unit.lower())[0]
        suffix = first not in _NOT_SUFFIXES or name == "t" or name.lower() == "time"
        if label[start] in "_ ," and name and suffix and is_unit(unit):
            return name, unit
    return label, None


def convert(values: ArrayLike, from_unit: str, to_unit: str, *, difference: bool = False) -> NDArray[np.float64]:
    """Return ``values`` in ``to_unit``.

    With ``difference``, the values are differences, so that 1 degC is 1 K and not 274.15 K.
    """
    array = np.array(values, dtype=np.float64)
    if from_unit == to_unit:
        return array
    try:
        found = factors(from_unit, to_unit)
    except InputError as error:
        raise InputError(f"{error}; write it like m, hPa, K, degC, m/s, kt, g/kg or %.") from None
    # To Pint all ratios are alike, but a file's ppm or mol/mol is by volume, and no kg/kg.
    if found is None or (not is_unit(from_unit) and pint_quantity(1.0, from_unit).dimensionless):
        remedy = "check the unit" if is_unit(from_unit) else "write it like m, hPa, K, degC, m/s, kt, g/kg or %"
        raise InputError(f"{from_unit!r:.40} cannot be converted to {to_unit!r}; {remedy}.")
    scale, offset = found
    with np.errstate(over="ignore"):
        array *= scale
    if not difference:
        array += offset
    return array


@lru_cache(maxsize=1024)
def factors(from_unit: str, to_unit: str) -> tuple[float, float] | None:
    """The scale and the offset that turn one unit into another; None if they measure different things."""
    old, new = _parse(from_unit), _parse(to_unit)
    if old is None:
        return None if to_unit.startswith("dB") else _pint_factors(from_unit, to_unit)  # no decibels from linear units
    if new is None or old.dimensions != new.dimensions or len({old.ratio_of, new.ratio_of} - {""}) > 1:
        return None
    return old.scale / new.scale, (old.zero - new.zero) / new.scale


def _pint_factors(from_unit: str, to_unit: str) -> tuple[float, float] | None:
    target = pint_quantity(1.0, to_unit).units
    try:
        offset = pint_quantity(0.0, from_unit).m_as(target)
    except TypeError:  # Pint's DimensionalityError is one
        return None
    return float(pint_quantity(1.0, from_unit).m_as(target) - offset), float(offset)


def pint_spelling(unit: str) -> str:
    """A unit such as ``m s-1`` with its powers as Pint wants them."""
    return re.sub(r"(?<=[^\W\d_])(-?\d)\b", r"^\1", unit)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def pint_quantity(value: float, unit: str) -> Any:
    """The value as Pint's quantity, or an InputError if Pint does not know the unit."""
    try:
        return _registry().Quantity(value, pint_spelling(unit))
    except Exception:  # its parser fails in many ways
        raise InputError(f"the unit {unit!r:.40} is unknown") from None


@lru_cache(maxsize=1024)
def _parse(text: str) -> _Unit | None:
    """Parse a product of simple units with powers; a slash or "per" inverts the next one."""
    if len(text) > _LONGEST_UNIT:
        return None
    if power_of_ten := _POWER_OF_TEN.fullmatch(text.strip()):  # as in 10**-2 m/s
        unit = _parse(power_of_ten[2])
        return unit._replace(scale=unit.scale * 10.0 ** int(power_of_ten[1])) if unit and not unit.zero else None
    text = "dB" if text == FIRST_DECIBEL else text
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().strip()
    text = re.sub(r" ?\^ ?| ?\*\* ?|[{}]|\((?=-\d\))|(?<=-\d)\)", "", text.replace("\u2212", "-"))
    text = _DEGREES.sub(r"deg\1", _REMARKS.sub("", text)).replace("#/", "/")
    text = _EXPANDED.get(text, text)
    if text == "1":
        return _Unit(frozenset(), 1.0)
    text = re.sub(r"^(m|km|mm)_(s|h)$|^(k?g)_(kg|m3)$", lambda m: m[0].replace("_", "/"), text)
    words = re.sub(r"[_.*·]", " ", re.sub("^1 ?/", "/", text)).replace("/", " per ").split()
    powers: Counter[str] = Counter()
    scale, sign = 1.0, 1
    for word in words:
        if word == "per" and sign == 1:
            sign = -1
            continue
        match = _FACTOR.fullmatch(word)
        if not match or match[1] not in _SIMPLE:
            return None
        dimension, size = _SIMPLE[match[1]]
        power = sign * int(match[2] or 1)
        powers[dimension] += power
        scale *= size**power
        sign = 1
    # A product without any quotient, such as "c k" in T_c_K, is a name's end and a unit.
    if not words or sign == -1 or (len(words) > 1 and not re.search(r"per|/|-\d", text)):
        return None
    if not 0 < scale < math.inf:
        return None
    dimensions = frozenset(item for item in powers.items() if item[1] and item[0] != "percentage")
    zero = _ZEROS.get(text.removeprefix("deg"), 0.0)
    return _Unit(dimensions, scale, zero, "" if dimensions else next(iter(powers)))
