"""The &winds group."""

from typing import Any, Literal, Self

from pydantic import model_validator

from gustfront._core.limits import ALTITUDES
from gustfront.settings.schema import Group, InputPath, key

_FILE_KEYS = ("variables", "units", "ground_altitude_m", "echo_only")
_MESOSCALE_KEYS = ("mesoscale_updraft_m_per_s", "mesoscale_downdraft_m_per_s")
FLOW_KEYS = ("updraft_m_per_s", "downdraft_m_per_s", *_MESOSCALE_KEYS, "dx_m", "dz_m", "ny", "case")


class WindsGroup(Group):
    """The wind field: files, or an analytic flow. It is cropped, turned and made storm-relative, in that order."""

    file: tuple[InputPath, ...] = key((), "A Doppler analysis or model output, or successive ones; * is allowed")
    flow: Literal["narrow_cold_front", "squall_line"] | None = key(None, "An analytic flow, in place of a file")
    case: Literal["mean", "waves", "tornado", "rearward"] | None = key(None, "Which narrow_cold_front: the mean")
    time_index: int | None = key(None, "Which of several times to use, counted from 0", 0, 10**7)
    variables: tuple[str, ...] = key((), "The file's names for variables, as in 'u=u_mean', 'w=w_mean'")
    units: tuple[str, ...] = key((), "Units that the file lacks or has wrong, as in 'x=km', 'u=m/s'")
    ground_altitude_m: float | None = key(None, "The ground's height above sea level, if z needs it", *ALTITUDES)
    echo_only: bool | None = key(None, "Mask winds where the file's reflectivity is missing; true unless given")
    x_km: tuple[float, ...] = key((), "The least and greatest x to keep, before turning")
    y_km: tuple[float, ...] = key((), "The least and greatest y to keep, before turning")
    top_m: float | None = key(None, "The greatest height to keep", 1, 100_000)
    rotate_deg: float = key(0.0, "Turn the axes anticlockwise; at 90 the new x is the old y", -360, 360)
    storm_u_m_per_s: float = key(0.0, "The storm's motion along the turned x, which is subtracted", -100, 100)
    storm_v_m_per_s: float = key(0.0, "The storm's motion along the turned y, which is subtracted", -100, 100)
    updraft_m_per_s: float | None = key(None, "Peak updraft of a flow: 20 at the front, 5 in the squall line", 0, 60)
    downdraft_m_per_s: float | None = key(None, "Peak downdraft: 10 at the front, 1.5 in the squall line", 0, 60)
    mesoscale_updraft_m_per_s: float | None = key(None, "Peak of the squall line's trailing updraft: 0.5", 0, 3)
    mesoscale_downdraft_m_per_s: float | None = key(None, "Peak of the squall line's trailing downdraft: 0.5", 0, 3)
    dx_m: float | None = key(None, "Spacing of a flow's x and y: 300 at the front, 2000 in the squall line", 1, 8000)
    dz_m: float | None = key(None, "Spacing of a flow's levels: 300 at the front, 400 in the squall line", 1, 750)
    ny: int | None = key(None, "Rows of a flow along y: 1; 26 km with waves, 12 km with the tornado", 1, 100_000)

    def pairs(self, name: str) -> dict[str, str]:
        """The entries of ``variables`` or ``units``, as a mapping."""
        pairs = (entry.partition("=") for entry in getattr(self, name))
        return {ours.strip(): theirs.strip() for ours, _, theirs in pairs}

    @model_validator(mode="before")
    @classmethod
    def _name_the_case(cls, values: Any) -> Any:
        front = isinstance(values, dict) and values.get("flow") == "narrow_cold_front"
        return {"case": "mean", **values} if front else values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file and self.flow:
            raise ValueError("takes file or flow, not both")
        if self.flow != "squall_line" and (given := self.given(*_MESOSCALE_KEYS)):
            raise ValueError(f"{given[0]} applies only with flow = 'squall_line'")
        if self.case and self.flow != "narrow_cold_front":
            raise ValueError("case applies only with flow = 'narrow_cold_front'")
        if given := self.given(*(_FILE_KEYS if self.flow else FLOW_KEYS)):
            raise ValueError(f"{given[0]} applies only with {'file' if self.flow else 'flow'}")
        for name, example in (("variables", "'u=u_mean', 'w=w_mean'"), ("units", "'x=km', 'u=m/s'")):
            pairs = self.pairs(name)
            if len(pairs) < len(getattr(self, name)) or not all([*pairs, *pairs.values()]):
                raise ValueError(f"{name} takes one entry for each name, as in {example}")
        for name in self.given("x_km", "y_km"):
            limits = getattr(self, name)
            if len(limits) != 2 or limits[0] > limits[1]:
                raise ValueError(f"{name} takes two values, the least and then the greatest")
        return self
