"""The &barnes group."""

from typing import Literal, Self

from pydantic import model_validator

from gustfront.settings.schema import Group, key

_DIRECTIONS = {
    "adaptive": ("range", "azimuth", "elevation"),
    "isotropic": ("distance",),
    "anisotropic": ("horizontal", "vertical"),
}


class BarnesGroup(Group):
    """The Barnes analysis. A kappa or cut-off that is left out follows from the spacing of data and grid."""

    method: Literal["adaptive", "isotropic", "anisotropic"] = key("adaptive", "The weight function")
    fields: tuple[str, ...] = key((), "The fields to analyse; without it, the usual ones that the data have")
    passes: int = key(1, "Number of passes", 1, 10)
    gamma: float = key(0.3, "Factor on kappa after the first pass", 0.05, 1)
    average_reflectivity: Literal["db", "linear"] = key("db", "The units in which reflectivity is averaged")
    min_echo_fraction: float = key(0.25, "Least share of the weight that gates with an echo must carry", 0, 1)
    kappa_range_km2: float | None = key(None, "Smoothing in range (adaptive)", 1e-5, 1e4)
    kappa_azimuth_deg2: float | None = key(None, "Smoothing in azimuth (adaptive)", 1e-3, 1e3)
    kappa_elevation_deg2: float | None = key(None, "Smoothing in elevation (adaptive)", 1e-3, 1e3)
    kappa_distance_km2: float | None = key(None, "Smoothing in every direction (isotropic)", 1e-5, 1e4)
    kappa_horizontal_km2: float | None = key(None, "Smoothing along x and y (anisotropic)", 1e-5, 1e4)
    kappa_vertical_km2: float | None = key(None, "Smoothing along z (anisotropic)", 1e-5, 1e4)
    cutoff_range_km: float | None = key(None, "Reach in range (adaptive)", 0.001, 1000)
    cutoff_azimuth_deg: float | None = key(None, "Reach in azimuth (adaptive)", 0.01, 180)
    cutoff_elevation_deg: float | None = key(None, "Reach in elevation (adaptive)", 0.01, 180)
    cutoff_distance_km: float | None = key(None, "Reach along each axis (isotropic)", 0.001, 1000)
    cutoff_horizontal_km: float | None = key(None, "Reach along x and y (anisotropic)", 0.001, 1000)
    cutoff_vertical_km: float | None = key(None, "Reach along z (anisotropic)", 0.001, 1000)
    storm_u_m_per_s: float = key(0.0, "Eastward storm motion, by which rays are moved to one time", -100, 100)
    storm_v_m_per_s: float = key(0.0, "Northward storm motion", -100, 100)
    response_wavelength_km: float | None = key(None, "Write the response to a wave of this length", 0.001, 10000)
    response_direction: Literal["x", "y", "z"] = key("x", "The axis along which that wave varies")

    def widths(self) -> list[str]:
        """The kappas and cut-offs that are given."""
        return self.given(*(name for name, _ in self if name.startswith(("kappa_", "cutoff_"))))

    @model_validator(mode="after")
    def _widths_of_the_method(self) -> Self:
        for name in self.widths():
            owner = next(method for method, own in _DIRECTIONS.items() if name.split("_")[1] in own)
            if owner != self.method:
                raise ValueError(f"{name} belongs to method = '{owner}', and the method is '{self.method}'")
        return self
