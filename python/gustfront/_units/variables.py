"""Units and descriptions of output variables. A name means the same in every kind of result."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import xarray as xr


class Meaning(NamedTuple):
    """The CF attributes of a variable."""

    units: str
    long_name: str
    standard_name: str = ""

    def attributes(self) -> dict[str, str]:
        found = {key: text for key, text in self._asdict().items() if text}
        if self.standard_name.endswith("temperature"):
            found["units_metadata"] = "temperature: on_scale"
        return found


DECIBEL = "dB"  # as CF's standard names, CfRadial and Pint spell it
FIRST_DECIBEL = "0.1 lg(re 1)"  # as UDUNITS spells it, and release 0.1.0 did

COMMON = {
    "time": Meaning("s", "time since the start", "forecast_period"),  # CF's "time" would need a date
    "z": Meaning("m", "height above ground", "height"),
    "y": Meaning("m", "distance along y", "projection_y_coordinate"),
    "x": Meaning("m", "distance along x", "projection_x_coordinate"),
    "u": Meaning("m s-1", "wind along x", "x_wind"),
    "v": Meaning("m s-1", "wind along y", "y_wind"),
    "w": Meaning("m s-1", "vertical velocity", "upward_air_velocity"),
    "temperature": Meaning("K", "temperature", "air_temperature"),
    "dewpoint": Meaning("K", "dewpoint", "dew_point_temperature"),
    "theta": Meaning("K", "potential temperature", "air_potential_temperature"),
    "pressure": Meaning("Pa", "pressure", "air_pressure"),
    "density": Meaning("kg m-3", "air density", "air_density"),
    "dry_density": Meaning("kg m-3", "density of the dry air"),
    "qv": Meaning("kg kg-1", "water vapour mixing ratio", "humidity_mixing_ratio"),
    "qc": Meaning("kg kg-1", "cloud water mixing ratio", "cloud_liquid_water_mixing_ratio"),
    "qr": Meaning("kg kg-1", "rain mixing ratio"),
    "qi": Meaning("kg kg-1", "cloud ice mixing ratio"),
    "qs": Meaning("kg kg-1", "snow mixing ratio"),
    "qg": Meaning("kg kg-1", "graupel or hail mixing ratio"),
    "nc": Meaning("kg-1", "cloud droplets per mass of dry air"),
    "nr": Meaning("kg-1", "raindrops per mass of dry air"),
    "ni": Meaning("kg-1", "cloud ice crystals per mass of dry air"),
    "ns": Meaning("kg-1", "snowflakes per mass of dry air"),
    "ng": Meaning("kg-1", "graupel or hail particles per mass of dry air"),
    "reflectivity": Meaning("dBZ", "reflectivity", "equivalent_reflectivity_factor"),
    "rain_rate": Meaning("mm h-1", "precipitation rate, as liquid water", "lwe_precipitation_rate"),
    "water_residual": Meaning("1", "unexplained water over inflow"),
}
_AXES = {"z": {"axis": "Z", "positive": "up"}, "y": {"axis": "Y"}, "x": {"axis": "X"}}

SECONDS_PER_HOUR = 3600.0  # also turns a flux of water in kg m-2 s-1 into mm/h


def describe(dataset: "xr.Dataset", meanings: Mapping[str, Meaning] | None = None) -> "xr.Dataset":
    """Set, in place, the attributes of each variable that is in :data:`COMMON` or in ``meanings``."""
    known = {**COMMON, **(meanings or {})}
    for name, variable in dataset.variables.items():
        if name in known:
            variable.attrs.update(known[str(name)].attributes(), **_AXES.get(str(name), {}))
    return dataset


def shown_units(units: str) -> str:
    """A unit as people write it; nothing for a pure number."""
    return {FIRST_DECIBEL: DECIBEL, "1": ""}.get(units, units)
