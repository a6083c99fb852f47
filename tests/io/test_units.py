import random
import subprocess
import sys

import pint
import pytest

from gustfront._units.spellings import _SIMPLE, convert, is_unit, split_label
from gustfront.errors import InputError


@pytest.mark.parametrize(
    ("label", "name", "unit"),
    [
        ("T_env_K", "T_env", "K"),
        ("Temperature (degC)", "Temperature", "degC"),
        ("p[hPa]", "p", "hPa"),
        ("wind speed_m/s", "wind speed", "m/s"),
        ("RV_KGKG", "RV", "KGKG"),
        ("w_ms", "w", "ms"),
        ("w_m_s", "w", "m_s"),
        ("w m s-1", "w", "m s-1"),
        ("T_deg_C", "T", "deg_C"),
        ("T_c_K", "T_c", "K"),
        ("height_m_agl", "height", "m_agl"),
        ("relative humidity_%", "relative humidity", "%"),
        ("z (furlong)", "z", "furlong"),
        ("time_min", "time", "min"),
        ("w_min", "w_min", None),
        ("theta_e", "theta_e", None),
        ("K", "K", None),
    ],
)
def test_split_label(label, name, unit):
    assert split_label(label) == (name, unit)


@pytest.mark.parametrize(
    ("value", "old", "new", "expected"),
    [
        (20, "°C", "K", 293.15),
        (20, "degrees Celsius", "kelvin", 293.15),
        (212, "degF", "C", 100),
        (-40, "C", "F", -40),
        (850, "MB", "Pa", 85000),
        (3600, "knots", "m s-1", 1852),
        (36, "km/h", "ms", 10),
        (1, "m s⁻¹", "cm s^-1", 100),
        (12, "g/kg", "kg kg-1", 0.012),
        (12, "gkg", "1", 0.012),
        (50, "%", "1", 0.5),
        (3.6, "mm h-1", "m/s", 1e-6),
        (8000, "m-3 mm-1", "m-4", 8e6),
        (1000, "ft", "km", 0.3048),
        (7, "C/km", "K m-1", 0.007),
        (180, "degree_N", "rad", 3.141592653589793),
        (2, "widgets", "widgets", 2),
        (1, "atm", "hPa", 1013.25),  # this and the next two are Pint's
        (10, "yard s-1", "m/s", 9.144),
        (491.67, "degR", "K", 273.15),
    ],
)
def test_convert(value, old, new, expected):
    assert convert(value, old, new) == pytest.approx(expected, rel=1e-12)


def test_a_difference_has_no_offset():
    assert convert([9, 18], "F", "K", difference=True) == pytest.approx([5, 10])


@pytest.mark.parametrize(
    ("old", "new"),
    [("m", "K"), ("%", "g/kg"), ("dBZ", "dB"), ("cubits", "m"), ("", "1"), ("psi", "m"), ("ppm", "kg/kg"), ("W", "dB")],
)
def test_unknown_and_incompatible_units_are_refused(old, new):
    with pytest.raises(InputError, match=repr(old)):
        convert(1.0, old, new)


def test_the_table_has_pints_sizes():
    registry = pint.UnitRegistry()
    in_pint = {"hpa": "hPa", "kpa": "kPa", "mmhg": "mmHg", "inhg": "inHg", "f": "delta_degF", "kj": "kJ", "mb": "mbar"}
    alike = "km cm mm um ft kft nmi mi min hour day gram mg bar torr degree percent"
    for word in [*in_pint, *alike.split()]:
        size = registry.Quantity(1.0, in_pint.get(word, word)).to_base_units().magnitude
        assert _SIMPLE[word][1] == pytest.approx(size, rel=1e-6), word


def test_labels_and_usual_units_load_no_pint():
    code = (
        "import sys; from gustfront._units.spellings import *; convert(1, 'kt', 'm s-1');"
        "assert split_label('wind_at')[1] is None and not measures('week', 's') and 'pint' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_pints_temperature_difference_is_no_temperature():
    with pytest.raises(InputError, match="cannot be converted"):
        convert(3.0, "delta_degree_Celsius", "degC")


def test_any_label_splits_and_any_known_unit_converts():
    rng = random.Random(2)
    pieces = [*"mskKC/_ ()[]-19%°^²", "kg", "per", "deg"]
    for _ in range(3000):
        label = "".join(rng.choices(pieces, k=rng.randrange(7)))
        assert label.strip().startswith(split_label(label)[0])
        if is_unit(label):
            assert convert(2.0, label, f"{label} ") == 2.0
