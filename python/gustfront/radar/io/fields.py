"""Which of a file's variables is which field, and its values in the field's own units."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gustfront.errors import InputError
from gustfront.radar.volume import KDP, PHASE, RHOHV, VELOCITY, WIDTH, ZDR, ZH

FOOT = 0.3048  # m, by definition
KNOT = 1852 / 3600  # m/s, by definition

# In order of preference, after the field's own name with and without "corrected_". Case does not count.
_ALIASES = {
    ZH: "DBZH DBZ REF CZ DZ ZH reflectivity_horizontal equivalent_reflectivity_factor DBZHC DBZHCC DBZH_CLEAN "
    "TH DBTH total_power",
    ZDR: "ZDR DR ZD log_differential_reflectivity_hv ZDRC UZDR",
    KDP: "KDP KD specific_differential_phase_hv",
    RHOHV: "RHOHV RHO RH CC cross_correlation_ratio_hv copol_coeff copol_correlation_coeff URHOHV",
    VELOCITY: "VRADDH VRADH VRAD VEL VR VE mean_doppler_velocity radial_velocity",
    PHASE: "PHIDP PHI PH DP differential_phase_hv UPHIDP PSIDP",
    WIDTH: "WRADH WRAD WIDTH SW spectral_width",
}
# The standard names of CfRadial 1.4 (section 6.1) and 2, which may have "radar_" before and "_h" or "_hv" after.
_STANDARD_NAMES = {
    ZH: "(linear_)?equivalent_reflectivity_factor",
    ZDR: "(log_)?differential_reflectivity",
    KDP: "specific_differential_phase",
    RHOHV: "cross_correlation_ratio|correlation_coefficient",
    VELOCITY: "radial_velocity_of_scatterers_(away_from|towards?)_instrument",
    PHASE: "(total_)?differential_phase",
    WIDTH: "doppler_spectrum_width",
}
_SPELLINGS = {
    r"kilomet(er|re)s?": "km",
    r"centimet(er|re)s?": "cm",
    r"met(er|re)s?": "m",
    r"deg(ree)?s?|°": "deg",
    r"rad(ian)?s?": "rad",
    r"sec(ond)?s?": "s",
    r"hours?|hr": "h",
    r"knots?|kts?|kn\b": "kt",
    r"percent": "%",
    r"per|-1|[\s_/^*.()\[\]{}]": "",
}
_UNSTATED = ("", "none", "unitless", "unknown", "1", "-", "na", "dimensionless", "notset")
_RADIAN = float(np.degrees(1))
_SPEEDS = {"ms": 1.0, "mps": 1.0, "cms": 0.01, "kt": KNOT, "kmh": 1 / 3.6, "mph": 0.44704}
_FACTORS: dict[str, dict[str, float]] = {
    ZH: {"dbz": 1.0, "db": 1.0, "dbze": 1.0, "dbuz": 1.0},
    ZDR: {"db": 1.0, "dbz": 1.0},
    KDP: {"degkm": 1.0, "deg": 1.0, "degm": 1e3, "radkm": _RADIAN, "radm": 1e3 * _RADIAN},
    PHASE: {"deg": 1.0, "rad": _RADIAN},
    VELOCITY: _SPEEDS,
    WIDTH: _SPEEDS,
}
_LINEAR = {ZH: ("mm6m-3", "mm6m3", "z"), ZDR: ("ratio", "linear")}


class Moment(NamedTuple):
    """A variable of a file. ``load`` decodes it, as rays by gates, and ``unscanned`` marks the gates not measured."""

    load: Callable[[], Any]
    units: str = ""
    standard_name: str = ""
    unscanned: Callable[[], Any] | None = None


@dataclass(frozen=True)
class Request:
    """The fields to decode (None for all that are known), and the variables that the caller names for them."""

    fields: tuple[str, ...] | None = None
    names: Mapping[str, str] = field(default_factory=dict)

    def candidates(self, moments: Mapping[str, Moment]) -> dict[str, list[str]]:
        """For each field that is there, the variables that may stand for it, the best first."""
        present = {name.lower(): name for name in moments}
        found = {}
        for name, aliases in _ALIASES.items():
            usual = [f"corrected_{name}", name, *aliases.lower().split(), f"uncorrected_{name}"]
            standard = re.compile(f"(radar_|corrected_)?({_STANDARD_NAMES[name]})(_hv?)?")
            found[name] = [present[alias] for alias in usual if alias in present] or [
                own for own, moment in moments.items() if standard.fullmatch(moment.standard_name)
            ]
        others = {name: name for name in self.fields or () if name not in _ALIASES}
        for name, own in (others | dict(self.names)).items():
            found[name] = [own] if own in moments else [present[own.lower()]] if own.lower() in present else []
        return {name: matches for name, matches in found.items() if matches}


def _spelled(units: Any) -> str:
    """Units in one spelling, without signs of division: "meters_per_second" and "m s-1" are both "ms"."""
    text = str(units or "").lower()
    for pattern, short in _SPELLINGS.items():
        text = re.sub(pattern, short, text)
    return text


def length_factor(units: Any) -> float:
    """Metres in one of these units. A length whose units are not stated is in metres."""
    return {"km": 1000.0, "ft": FOOT, "feet": FOOT, "cm": 0.01}.get(_spelled(units), 1.0)


def angle_factor(units: Any) -> float:
    """Degrees in one of these units."""
    return _RADIAN if _spelled(units) == "rad" else 1.0


def in_own_units(name: str, moment: Moment) -> Any:
    """The values of a known field in the units of ``FIELD_MEANINGS``; those of any other as they are."""
    values, units = moment.load(), _spelled(moment.units)
    if name == RHOHV:
        return values / 100 if units == "%" else values
    if units in _LINEAR.get(name, ()):
        return 10 * np.ma.log10(values)
    factor = 1.0 if name not in _FACTORS or units in _UNSTATED else _FACTORS[name].get(units)
    if factor is None:
        raise InputError(f"{moment.units!r:.40} is no known unit of {name}")
    if name == WIDTH and np.count_nonzero(np.ma.filled(values < 0, False)) and not np.any(values > 0):
        raise InputError("its values are all negative, which no spectrum width is")
    if name == VELOCITY and "toward" in moment.standard_name:
        factor = -factor
    return values if factor == 1 else factor * values
