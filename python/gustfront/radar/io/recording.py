"""What one file or object holds, before any choice among its sweeps is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning
from gustfront.errors import InputError
from gustfront.radar.io.fields import Moment, Request, in_own_units
from gustfront.radar.sweeps import Rays, make_sweep
from gustfront.radar.volume import FIELD_MEANINGS, Sweep


@dataclass
class Recording:
    """``scans`` holds the fields of each turn of the antenna, in the file's order. Unknown values are NaN."""

    name: str
    time: np.datetime64
    site: tuple[float, float, float]  # latitude and longitude (degrees), altitude of the antenna (m)
    request: Request = field(default_factory=Request)
    station: str = ""
    frequency_hz: float | None = None
    dated_by_volume: bool = False  # whether ``time`` is the volume's, however few sweeps there are
    scans: list[dict[str, Sweep]] = field(default_factory=list)
    rhis: list[dict[str, Sweep]] = field(default_factory=list)
    track: list[Array] = field(default_factory=list)  # rows of time (s), latitude, longitude and altitude, by ray
    contents: set[tuple[str, float]] = field(default_factory=set)  # variable and fixed angle, decoded or not
    span_s: tuple[float, float] = (np.inf, -np.inf)  # of the rays, since ``time``
    variables: dict[str, str] = field(default_factory=dict)  # the field that each stands for, or ""
    meanings: dict[str, Meaning] = field(default_factory=dict)  # of the fields that are not in FIELD_MEANINGS
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_scan(self, rays: Rays, moments: Mapping[str, Moment], gates: Mapping[str, Array] | None = None) -> None:
        """Decode the requested fields of one sweep. ``gates`` has the ranges (m) of moments that have their own."""
        sweeps: dict[str, Sweep] = {}
        kind, number = rays.kind(), len(self.scans) + 1
        self.scans.append(sweeps if kind == "PPI" else {})
        if kind not in ("PPI", "RHI"):
            self.notes.append(f"left out sweep {number}, which is {kind}")
            return
        if kind == "RHI":
            self.rhis.append(sweeps)
            self.notes.append(f"sweep {number} is an RHI, which can be sampled but is not gridded")
        self.contents |= {(own, round(rays.angle(kind), 1)) for own in moments}
        times = np.nan_to_num(rays.time_s)
        self.span_s = (min(self.span_s[0], times.min()), max(self.span_s[1], times.max()))
        self.variables = dict.fromkeys(moments, "") | self.variables
        for name, (own, *others) in self.request.candidates(moments).items():
            self.variables |= dict.fromkeys([own, *others], name)
            if self.request.fields is not None and name not in self.request.fields:
                continue
            if others:
                self.notes.append(f"{name} is {own}, not {' or '.join(others)}")
            moment = moments[own]
            try:
                values = in_own_units(name, moment)
            except InputError as error:
                self.warnings.append(f"left out {own}: {error}")
                continue
            own_rays = rays._replace(range_m=gates[own]) if gates else rays
            if sweep := make_sweep(own_rays, kind, values, moment.unscanned() if moment.unscanned else None):
                sweeps[name] = sweep
            else:
                self.notes.append(f"dropped sweep {number} of {name}, which has under two rays or gates")
            if name not in FIELD_MEANINGS:
                self.meanings[name] = Meaning(moment.units or "1", moment.standard_name.replace("_", " ") or name)
