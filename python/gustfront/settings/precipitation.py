"""The &precipitation group."""

from typing import Literal, Self

from pydantic import model_validator

from gustfront._core.limits import ALTITUDES, LATITUDES, LONGITUDES
from gustfront.settings.schema import Group, key


class PolarimetryGroup(Group):
    """How radar values become rain and ice."""

    retrieval: Literal["gamma", "thesis", "exact"] | None = key(
        None,
        "Gamma rain and the ice that is needed, the thesis' fits, or the Rayleigh operator's inverse; "
        "by default gamma, and the thesis' with legacy numerics",
    )
    band: Literal["S", "C", "X"] | None = key(None, "The radar's band; by default what its files say, or else S")
    largest_ice_mm: float | None = key(
        None, "Diameter of the largest hail; by default 25 for the gamma retrieval, and otherwise 9", 1, 50
    )


class EchoGroup(PolarimetryGroup):
    """How radar values become the precipitation that falls."""

    height_m: float = key(1500.0, "Height at which the radar data are analysed and the precipitation enters", 0, 20000)
    assume: Literal["rain", "ice", "mixed"] | None = key(None, "What the echo is, in place of ZDR and KDP")


class PrecipitationGroup(EchoGroup):
    """What falls: a place under a radar, radar values or size distributions. With none of these, nothing falls."""

    height_m: float = key(1500.0, "Height at which the precipitation enters; the sweep nearest it is sampled", 0, 20000)
    azimuth_deg: float | None = key(None, "Azimuth of the place to sample, clockwise from north", 0, 360)
    range_km: float | None = key(None, "Distance of the place from the radar, along the ground", 0, 1000)
    latitude_deg: float | None = key(None, "Latitude of the place, in place of azimuth and range", *LATITUDES)
    longitude_deg: float | None = key(None, "Longitude of the place", *LONGITUDES)
    sample_radius_km: float = key(1.0, "Radius of the circle whose medians are the sample", 0.01, 50)
    ground_altitude_m: float | None = key(None, "Ground above sea level at the place, if not the antenna's", *ALTITUDES)
    storm_u_m_per_s: float = key(0.0, "Eastward motion of the place, from the first of several volumes on", -100, 100)
    storm_v_m_per_s: float = key(0.0, "Northward motion of the place", -100, 100)
    zh_dbz: float | None = key(None, "Reflectivity at horizontal polarisation", -30, 80)
    zdr_db: float | None = key(None, "Differential reflectivity", -8, 8)
    kdp_deg_per_km: float | None = key(None, "Specific differential phase; may be left out", -10, 30)
    rain_n0_per_m3_mm: float | None = key(None, "Intercept of the rain distribution", 0, 1e8)
    rain_slope_per_mm: float | None = key(None, "Slope of the rain distribution", 0.1, 50)
    ice_n0_per_m3_mm: float | None = key(None, "Intercept of the graupel and hail distribution", 0, 1e8)
    ice_slope_per_mm: float | None = key(None, "Slope of the graupel and hail distribution", -1, 50)
    rain_shape: float | None = key(
        None, "μ of a gamma distribution of rain; the intercept is then per mm^(1+μ)", -2, 20
    )
    ice_shape: float | None = key(None, "μ of a gamma distribution of graupel and hail", -2, 20)

    rain_g_per_kg: float | None = key(None, "Mixing ratio of the rain, in place of its intercept", 0, 100)
    rain_g_per_m3: float | None = key(None, "Content of the rain, in place of its intercept", 0, 100)
    rain_mm_per_h: float | None = key(None, "Rate of the rain in still air, in place of its intercept", 0, 3000)
    rain_mean_diameter_mm: float | None = key(None, "Mass-weighted mean diameter of the rain, in place of its slope")
    ice_g_per_kg: float | None = key(None, "Mixing ratio of the graupel and hail, in place of the intercept", 0, 100)
    ice_g_per_m3: float | None = key(None, "Content of the graupel and hail, in place of the intercept", 0, 100)
    ice_mm_per_h: float | None = key(None, "Their rate in still air, as liquid, in place of the intercept", 0, 3000)
    ice_mean_diameter_mm: float | None = key(None, "Their mass-weighted mean diameter, in place of the slope")

    def amount_keys(self, kind: str) -> list[str]:
        """The keys that say how much ``"rain"`` or ``"ice"`` falls."""
        return self.given(*(f"{kind}_{unit}" for unit in ("n0_per_m3_mm", "g_per_kg", "g_per_m3", "mm_per_h")))

    def _check_spectrum(self, kind: str) -> None:
        amounts, sizes = self.amount_keys(kind), self.given(f"{kind}_slope_per_mm", f"{kind}_mean_diameter_mm")
        for rivals in (amounts, sizes):
            if rivals[1:]:
                raise ValueError(f"give {rivals[0]} or {rivals[1]}, not both")
        if not amounts and (others := sizes + self.given(f"{kind}_shape")):
            raise ValueError(
                f"{others[0]} needs {kind}_n0_per_m3_mm as well, or {kind}_g_per_kg, {kind}_g_per_m3 or {kind}_mm_per_h"
            )
        may_be_marshall_palmer = kind == "rain" and not self.given("rain_n0_per_m3_mm", "rain_shape")
        if amounts and not sizes and not may_be_marshall_palmer:
            raise ValueError(f"{amounts[0]} needs {kind}_slope_per_mm as well, or {kind}_mean_diameter_mm")

    def place_keys(self) -> list[str]:
        """The keys that give a place to sample; empty if there is none."""
        return self.given("azimuth_deg", "range_km", "latitude_deg", "longitude_deg")

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        for kind in ("rain", "ice"):
            self._check_spectrum(kind)
        radar = self.given("zh_dbz", "zdr_db", "kdp_deg_per_km", "assume")
        spectra = self.amount_keys("rain") + self.amount_keys("ice")
        self.require_together("azimuth_deg", "range_km")
        self.require_together("latitude_deg", "longitude_deg")
        if place := self.place_keys():
            if others := place[2:] + [name for name in radar if name != "assume"] + spectra:
                raise ValueError(f"{place[0]} and {place[1]} name the place to sample; leave out {others[0]}")
            return self
        if self.ground_altitude_m is not None:
            raise ValueError("ground_altitude_m needs a place to sample")
        if radar and spectra:
            raise ValueError(f"takes radar values or size distributions, not both {radar[0]} and {spectra[0]}")
        if spectra and self.retrieval == "exact":
            raise ValueError(f"retrieval needs radar values, and {spectra[0]} gives the size distribution itself")
        if radar and self.zh_dbz is None:
            raise ValueError(f"{radar[0]} needs zh_dbz as well")
        if self.assume and (measured := self.given("zdr_db", "kdp_deg_per_km")):
            raise ValueError(f"assume stands in for {measured[0]}; give one of them")
        if radar and not self.given("zdr_db", "assume"):
            raise ValueError("zh_dbz needs zdr_db, or assume = 'rain', 'ice' or 'mixed'")
        return self
