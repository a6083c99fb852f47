"""The &microphysics group."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import model_validator

from gustfront._core.bulk_options import NUMERIC_OPTIONS
from gustfront.errors import InputError
from gustfront.settings.schema import Group, key

if TYPE_CHECKING:
    from gustfront.microphysics.bulk import Scheme

_LAW = "a and b of the fall speed a D^b (SI) of "


def _number(name: str, description: str) -> Any:
    """The key of a numeric option, with the range that the schemes accept."""
    return key(None, description, NUMERIC_OPTIONS[name].low, NUMERIC_OPTIONS[name].high)


class MicrophysicsGroup(Group):
    """A bulk scheme. A key without a value keeps the scheme's published one."""

    scheme: Literal["rutledge_hobbs", "lin", "morrison", "kessler"] = key("morrison", "The scheme")
    version: Literal["paper", "revised", "cm1"] = key(
        "paper", "Of morrison: the paper's; revised, with drop breakup; or that with CM1's approximations"
    )
    moments: Literal[1, 2] | None = key(None, "Moments of rain, snow and graupel; morrison has 2 by default")
    two_moment: tuple[Literal["cloud", "rain", "ice", "snow", "graupel"], ...] | None = key(
        None, "The species whose number is predicted, in place of moments"
    )
    rain_distribution: Literal["exponential", "gamma"] = key("exponential", "gamma is that of Willis (1984)")
    hail: bool = key(False, "Whether the graupel is dense, fast hail that can grow wet")
    rain_n0_per_m4: float | None = _number("rain_n0_per_m4", "Intercept of one-moment rain")
    snow_n0_per_m4: float | None = _number("snow_n0_per_m4", "Intercept of one-moment snow")
    graupel_n0_per_m4: float | None = _number("graupel_n0_per_m4", "Intercept of one-moment graupel")
    snow_density_kg_per_m3: float | None = _number("snow_density_kg_per_m3", "Density of snow")
    graupel_density_kg_per_m3: float | None = _number("graupel_density_kg_per_m3", "Density of graupel")
    rain_fall_speed: tuple[float, float] | None = key(None, _LAW + "rain")
    ice_fall_speed: tuple[float, float] | None = key(None, _LAW + "cloud ice")
    snow_fall_speed: tuple[float, float] | None = key(None, _LAW + "snow")
    graupel_fall_speed: tuple[float, float] | None = key(None, _LAW + "graupel")
    droplets_per_cm3: float | None = _number("droplets_per_cm3", "Number of cloud droplets")
    most_crystals_per_cm3: float | None = _number("most_crystals_per_cm3", "Cap on the predicted number of cloud ice")
    autoconversion_rate_per_s: float | None = _number("autoconversion_rate_per_s", "Kessler's rate")
    autoconversion_threshold_g_per_kg: float | None = _number(
        "autoconversion_threshold_g_per_kg", "Kessler's threshold"
    )
    ice_threshold_g_per_kg: float | None = _number("ice_threshold_g_per_kg", "Cloud ice that aggregation, psaut, needs")
    plate_fraction: float | None = _number("plate_fraction", "Of lin: its ice falls as graupel at 0, as plates at 1")
    rain_snow_efficiency: float | None = _number("rain_snow_efficiency", "Of collisions between rain and snow")
    graupel_cloud_threshold_g_per_kg: float | None = _number(
        "graupel_cloud_threshold_g_per_kg", "Cloud that riming needs to make graupel"
    )
    graupel_rain_threshold_g_per_kg: float | None = _number(
        "graupel_rain_threshold_g_per_kg", "Rain that a collision needs to make graupel"
    )
    graupel_snow_threshold_g_per_kg: float | None = _number(
        "graupel_snow_threshold_g_per_kg", "Snow that a collision needs to make graupel"
    )
    on: tuple[str, ...] = key((), "Processes to add to the scheme")
    off: tuple[str, ...] = key((), "Processes to switch off")
    scale: tuple[str, ...] = key((), "Processes whose rates are multiplied")
    scale_factors: tuple[float, ...] = key((), "The factor for each of them, from 0 to 1000")

    def build(self, **changes: Any) -> "Scheme":
        """The scheme that the group describes."""
        from gustfront.microphysics.bulk import bulk_scheme

        switches = {name: [process.lower() for process in getattr(self, name)] for name in ("on", "off")}
        scale = dict(zip(map(str.lower, self.scale), self.scale_factors, strict=False))
        if not len(scale) == len(self.scale) == len(self.scale_factors):
            raise InputError("scale must name each process once, and scale_factors must give one factor for each")
        options = {name: value for name, value in self if name != "scale_factors"}
        return bulk_scheme(**{**options, **switches, "scale": scale, **changes})

    @model_validator(mode="after")
    def _makes_a_scheme(self) -> Self:
        self.build()
        return self


class DownburstMicrophysicsGroup(MicrophysicsGroup):
    """A downburst has hail where the scheme allows it, and the revised `morrison`, unless told otherwise."""

    version: Literal["paper", "revised", "cm1"] | None = None  # type: ignore[assignment]
    hail: bool | None = None  # type: ignore[assignment]

    def defaults(self) -> dict[str, Any]:
        """The values of ``version`` and ``hail`` for this scheme."""
        has_graupel = self.scheme in ("morrison", "rutledge_hobbs")
        return {"version": "revised" if self.scheme == "morrison" else "paper", "hail": has_graupel}

    def build(self, **changes: Any) -> "Scheme":
        unstated = {name: value for name, value in self.defaults().items() if getattr(self, name) is None}
        return super().build(**unstated | changes)


class AssimilationMicrophysicsGroup(DownburstMicrophysicsGroup):
    """An assimilation has hail where the scheme allows it, unless told otherwise."""

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"version": "paper"}
