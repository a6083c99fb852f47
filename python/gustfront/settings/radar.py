"""The &radar group."""

from typing import Any, Literal, Self

from pydantic import model_validator

from gustfront._core.limits import ALTITUDES, LATITUDES, LONGITUDES
from gustfront.settings.schema import Group, InputPath, key


class RadarGroup(Group):
    """Radar files, and how to read them."""

    files: tuple[InputPath, ...] = key((), "Radar files, chunks or Level III products; patterns such as * are allowed")
    synthetic: Literal["supercell", "dual_doppler", "series"] | None = key(
        None, "Made-up volumes in place of files, for examples; series has two radars on a simulated storm"
    )
    latitude_deg: float | None = key(None, "Latitude of the antenna, in place of the file's", *LATITUDES)
    longitude_deg: float | None = key(None, "Longitude of the antenna, in place of the file's", *LONGITUDES)
    altitude_m: float | None = key(None, "Height of the antenna above sea level, in place of the file's", *ALTITUDES)
    zdr_bias_db: float | Literal["estimate"] = key(
        0.0, "Bias of the radar's ZDR, from -8 to 8, which is subtracted; 'estimate' takes it from the light rain"
    )
    correct_attenuation: bool | None = key(
        None, "Whether ZH and ZDR are corrected for attenuation; by default, for the gamma retrieval at C and X band"
    )
    min_rhohv: float = key(0.8, "Gates with a lower correlation coefficient are not weather; 0 keeps all", 0, 1)
    beam: Literal["four_thirds", "constant_curvature"] = key("four_thirds", "The model of the beam's path")
    field_names: tuple[str, ...] = key((), "Which variable of the files is which field, as in 'reflectivity=DBZHC'")
    dealias: bool = key(False, "Whether to unfold the radial velocities")
    nyquist_m_per_s: float | None = key(None, "The Nyquist velocity, in place of the file's", 1, 200)
    blend_volumes: bool | None = key(
        None,
        "Whether successive volumes of one radar are averaged; by default, if &barnes has a storm motion",
    )

    def variables(self) -> dict[str, str]:
        """The variable that ``field_names`` gives for each field."""
        return {name.strip(): own.strip() for name, _, own in (pair.partition("=") for pair in self.field_names)}

    @model_validator(mode="before")
    @classmethod
    def _bias(cls, values: Any) -> Any:
        bias = values.get("zdr_bias_db", 0) if isinstance(values, dict) else 0
        if bias != "estimate" and not (type(bias) in (int, float) and abs(bias) <= 8):
            raise ValueError(f"zdr_bias_db must be a number from -8 to 8, or 'estimate', not {bias!r:.40}")
        return values

    @model_validator(mode="after")
    def _pairs(self) -> Self:
        from gustfront.radar.volume import FIELD_MEANINGS

        if not all(name in FIELD_MEANINGS and own for name, own in self.variables().items()):
            raise ValueError(f"field_names are like 'reflectivity=DBZHC'; the fields are {', '.join(FIELD_MEANINGS)}")
        return self

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        self.require_together("latitude_deg", "longitude_deg")
        return self

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.files and self.synthetic:
            raise ValueError("takes files or synthetic, not both; remove one (--set radar.synthetic= does)")
        return self
