"""The options of a Barnes analysis of radar data."""

from typing import Any, Literal

from gustfront._options.declaring import declarations, option

#: Each method's directions, with their units.
DIRECTIONS = {
    "adaptive": {"range": "m", "azimuth": "deg", "elevation": "deg"},
    "isotropic": {"distance": "m"},
    "anisotropic": {"horizontal": "m", "vertical": "m"},
}
_LIMITS = {"m": (1, 1e6), "m2": (1, 1e12), "degree": (0.01, 180), "degree2": (0.01**2, 180**2)}


def _width(meaning: str, unit: str) -> Any:
    return option(None, meaning, unit, _LIMITS[unit], in_km=unit in ("m", "m2"))


def method_of(width: str) -> str:
    """The method to which a kappa or a cut-off belongs."""
    return next(method for method, directions in DIRECTIONS.items() if width.split("_")[1] in directions)


@declarations
class BarnesOptions:
    """Of ``Barnes`` and &barnes."""

    method: Literal["adaptive", "isotropic", "anisotropic"] = option(
        "adaptive", "The weights' directions: range, azimuth and elevation; any distance; or horizontal and vertical"
    )
    passes: int = option(1, "Number of passes; each analyses what the earlier ones left at the gates", limits=(1, 10))
    gamma: float = option(0.3, "Factor on kappa after the first pass", limits=(0.05, 1))
    average_reflectivity: Literal["db", "linear"] = option("db", "Whether to average reflectivity in dBZ or in mm6/m3")
    min_echo_fraction: float = option(0.25, "Least share of the weight that gates with echo must carry", limits=(0, 1))
    kappa_range_m2: float | None = _width("Smoothing in range; adaptive", "m2")
    kappa_azimuth_deg2: float | None = _width("Smoothing in azimuth; adaptive", "degree2")
    kappa_elevation_deg2: float | None = _width("Smoothing in elevation; adaptive", "degree2")
    kappa_distance_m2: float | None = _width("Smoothing in every direction; isotropic", "m2")
    kappa_horizontal_m2: float | None = _width("Smoothing along x and y; anisotropic", "m2")
    kappa_vertical_m2: float | None = _width("Smoothing along z; anisotropic", "m2")
    cutoff_range_m: float | None = _width("Reach in range; adaptive", "m")
    cutoff_azimuth_deg: float | None = _width("Reach in azimuth; adaptive", "degree")
    cutoff_elevation_deg: float | None = _width("Reach in elevation; adaptive", "degree")
    cutoff_distance_m: float | None = _width("Reach along each axis; isotropic", "m")
    cutoff_horizontal_m: float | None = _width("Reach along x and y; anisotropic", "m")
    cutoff_vertical_m: float | None = _width("Reach along z; anisotropic", "m")
