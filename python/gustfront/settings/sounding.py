"""The &sounding group."""

from typing import Any, Literal, Self

from pydantic import model_validator

from gustfront.settings.schema import Group, InputPath, key

# The keys of each analytic profile, with their defaults.
PROFILE_DEFAULTS: dict[str, dict[str, float | str]] = {
    "linear": {
        "surface_pressure_hpa": 1000.0,
        "surface_temperature_c": 28.0,
        "lapse_rate_k_per_km": 7.0,
        "relative_humidity_percent": 70.0,
    },
    "weisman_klemp": {
        "surface_pressure_hpa": 1000.0,
        "surface_theta_k": 300.0,
        "max_qv_g_per_kg": 14.0,
        "shear_per_s": 0.0,
        "shear_depth_m": 2500.0,
        "hodograph": "straight",
    },
}


class SoundingGroup(Group):
    """The environment: a file, or an analytic profile."""

    file: InputPath | None = key(None, "A sounding in any format that gustfront reads")
    index: int | None = key(None, "Which sounding of a file that holds several, counted from 0", 0, 10**7)
    columns: tuple[str, ...] = key((), "What the file's columns hold, where it does not say: 'p=pressure:hPa', ...")
    result: InputPath | None = key(None, "An earlier result, whose sounding is taken in place of a file")
    profile: Literal["linear", "weisman_klemp"] | None = key(None, "An analytic profile, in place of a file")
    surface_pressure_hpa: float | None = key(None, "Pressure at the ground", 500, 1100)
    surface_temperature_c: float | None = key(None, "Temperature at the ground", -60, 60)
    lapse_rate_k_per_km: float | None = key(None, "Fall of temperature with height", -10, 15)
    relative_humidity_percent: float | None = key(None, "Relative humidity at every height", 0, 100)
    surface_theta_k: float | None = key(None, "Potential temperature at the ground", 270, 330)
    max_qv_g_per_kg: float | None = key(None, "Cap on the vapour mixing ratio", 0, 30)
    shear_per_s: float | None = key(None, "Shear of the wind near the ground", -0.05, 0.05)
    shear_depth_m: float | None = key(None, "Depth of the sheared layer", 1, 20000)
    hodograph: Literal["straight", "quarter_circle"] | None = key(
        None, "straight is along x and calm above the shear; quarter_circle is calm at the ground, and turns clockwise"
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_profile(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {**PROFILE_DEFAULTS.get(str(values.get("profile")), {}), **values}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = self.given("file", "profile", "result")
        if len(sources) > 1:
            raise ValueError(f"takes {sources[0]} or {sources[1]}, not both")
        if not all("=" in text for text in self.columns):
            raise ValueError("columns takes texts such as 'p=pressure:hPa'")
        allowed = (
            ["profile", *PROFILE_DEFAULTS[self.profile]] if self.profile else ["file", "index", "columns", "result"]
        )
        for name in self.given(*type(self).model_fields):
            if name not in allowed:
                owner = next((profile for profile, keys in PROFILE_DEFAULTS.items() if name in keys), None)
                raise ValueError(f"{name} applies only with " + (f"profile = '{owner}'" if owner else "file"))
        return self
