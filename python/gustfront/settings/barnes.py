"""The &barnes group."""

from typing import Literal, Self

from pydantic import model_validator

from gustfront._options.barnes import BarnesOptions, method_of
from gustfront.settings.declared import keys_of
from gustfront.settings.schema import key


class BarnesGroup(keys_of(BarnesOptions)):  # type: ignore[misc]
    """The Barnes analysis. A kappa or cut-off that is left out follows from the spacing of data and grid."""

    fields: tuple[str, ...] = key((), "The fields to analyse; without it, the usual ones that the data have")
    storm_u_m_per_s: float = key(0.0, "Eastward storm motion, by which rays are moved to one time", -100, 100)
    storm_v_m_per_s: float = key(0.0, "Northward storm motion", -100, 100)
    response_wavelength_km: float | None = key(None, "Write the response to a wave of this length", 0.001, 10000)
    response_direction: Literal["x", "y", "z"] = key("x", "The axis along which that wave varies")

    @model_validator(mode="after")
    def _widths_of_the_method(self) -> Self:
        for name in self.given(*(name for name, _ in self if name.startswith(("kappa_", "cutoff_")))):
            if method_of(name) != self.method:
                raise ValueError(f"{name} belongs to method = '{method_of(name)}', and the method is '{self.method}'")
        return self
