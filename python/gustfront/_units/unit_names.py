"""The unit that a name stands for: that of a namelist key, of an argument, or of a variable in a Dataset."""

import re
from functools import lru_cache

from gustfront._units.variables import COMMON

#: A temperature difference, to which 1 degC is 1 K.
DELTA_K = "delta K"

# The unit that a name's ending stands for. The longest that fits counts.
_ENDINGS = {
    "_m": "m", "_km": "km", "_mm": "mm", "_m2": "m2", "_km2": "km2", "_s": "s", "_hz": "s-1", "_per_s": "s-1",
    "_m_s": "m s-1", "_m_per_s": "m s-1", "_mm_per_h": "mm h-1", "_m2_per_s": "m2 s-1",
    "_deg": "degree", "_deg2": "degree2", "_deg_per_km": "degree km-1",
    "_pa": "Pa", "_hpa": "hPa", "_c": "degC", "_k": DELTA_K, "surface_theta_k": "K", "_k_per_km": "K km-1",
    "_k_per_s": "K s-1", "_dbz": "dBZ", "_db": "dB", "_db_per_km": "dB km-1", "_percent": "percent",
    "_g_per_kg": "g kg-1", "_g_per_m3": "g m-3", "_kg_per_m3": "kg m-3",
    "_per_mm": "mm-1", "_per_m3": "m-3", "_per_cm3": "cm-3", "_per_m4": "m-4", "_per_m3_mm": "m-3 mm-1",
}  # fmt: skip
# The variables that functions read from a Dataset, besides those of COMMON.
_VARIABLES = {
    "reflectivity|inflow_reflectivity": "dBZ | dB",
    "differential_reflectivity": "dB",
    "specific_differential_phase": "degree km-1",
    "r|gust_front_x|leading_edge_x|stratiform_width": "m",
    r"[uv]_base|w_m(ax|in)|velocity|gust_front_speed|(\w+_)?fall_speed": "m s-1",
    "(force|tendency|advection|subgrid|coriolis|eddy)_[xyz]": "m s-2",
    "theta_(v_)?base": "K",
    r"\w*theta\w*_(perturbation|difference)(_m\w+)?": DELTA_K,
    "heating": "K s-1",
    "pressure_(base|perturbation)": "Pa",
    "density_base": "kg m-3",
    "qv_base|loading": "kg kg-1",
    "n0[rs]": "m-4",
}
# Arguments that mean the same wherever they stand.
_ARGUMENTS = {
    **dict.fromkeys(("dx", "dy", "dz", "dr", "top", "height", "depth", "radius", "diameter"), "m"),
    **dict.fromkeys(("dt", "duration", "output_every"), "s"),
}


def unit_of_ending(name: str) -> str | None:
    """The unit in which a name such as ``range_km`` ends."""
    endings = [ending for ending in _ENDINGS if name.endswith(ending)]
    return _ENDINGS[max(endings, key=len)] if endings else None


def ending_of_unit(unit: str) -> str:
    """The ending that a namelist key has for a unit: the last of its spellings."""
    return [ending for ending, its in _ENDINGS.items() if its == unit and ending[0] == "_"][-1]


def without_ending(name: str) -> str:
    """A name such as ``range_km`` without its unit."""
    return min((name.removesuffix(ending) for ending in _ENDINGS if ending[0] == "_"), key=len)


@lru_cache(maxsize=1024)
def unit_of_variable(name: str) -> str | None:
    """The unit of the package's variable of this name, or of its time mean."""
    for pattern, unit in _VARIABLES.items():
        if re.fullmatch(pattern, name):
            return unit
    common = COMMON.get(name.removesuffix("_mean"))
    return common.units if common else None


def unit_of_argument(name: str) -> str:
    """The unit that the name of an argument or of a result implies; without any, it is a pure number."""
    return unit_of_ending(name) or _ARGUMENTS.get(name) or unit_of_variable(name) or "1"


def as_written(unit: str) -> str:
    """A unit of this module, as a ``units`` attribute has it."""
    return unit.partition(" | ")[0].removeprefix("delta ")
