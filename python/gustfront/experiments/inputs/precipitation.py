"""From ``&precipitation`` to the size distributions that enter the downdraft model."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.decibels import from_db
from gustfront._units.variables import DECIBEL, Meaning
from gustfront.errors import warn
from gustfront.microphysics.spectra import Spectrum
from gustfront.models.downdraft.setup import Setup, SourceAt
from gustfront.models.downdraft.source import source_air
from gustfront.models.downdraft.source_amounts import Kind, Unit, slope_for_mean_diameter, spectrum_holding
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry import retrievals
from gustfront.radar.polarimetry.askelson import Flag, assumed_measurements
from gustfront.radar.polarimetry.gamma_retrieval import Precipitation
from gustfront.radar.scattering.spectra import scatter_spectra
from gustfront.settings.precipitation import EchoGroup, PrecipitationGroup

MEANINGS = {
    "source_zh": Meaning("dBZ", "reflectivity of the source"),
    "source_zdr": Meaning(DECIBEL, "differential reflectivity of the source"),
    "source_kdp": Meaning("degree km-1", "specific differential phase of the source"),
    "source_ice_fraction": Meaning("1", "share of the source's reflectivity that ice gives"),
    "source_rain_n0": Meaning("m-3 mm-1", "intercept of the source's rain, for diameters in mm"),
    "source_rain_shape": Meaning("1", "shape of the gamma distribution of the source's rain"),
    "source_rain_error": Meaning("1", "standard error of the natural logarithm of the retrieved rain's rate"),
    "source_ice_fraction_error": Meaning("1", "standard error of the ice's share, if there is any ice"),
    "source_rain_slope": Meaning("mm-1", "slope of the source's rain"),
    "source_ice_n0": Meaning("m-3 mm-1", "intercept of the source's graupel and hail"),
    "source_ice_slope": Meaning("mm-1", "slope of the source's graupel and hail"),
}
_BOUNDED = {
    Flag.KDP_NEGATIVE: "KDP is negative, and counts as zero",
    Flag.RAIN_LIMITED: "the rain's ZDR is outside the range of the fits, and was bounded",
    Flag.ICE_LIMITED: "the ice's reflectivity is outside the range of the fit, and its slope was bounded",
    Flag.KDP_LIMITED: "no mixture with this ZH and ZDR has this KDP, and the nearest was taken",
    Flag.UNREACHABLE: "no mixture has this ZH and ZDR, and the nearest was taken",
}


@dataclass(frozen=True)
class Source:
    """What falls, from what height (m), and what is to be recorded of it."""

    height: float
    rain: Spectrum | None
    ice: Spectrum | None
    record: dict[str, float] = field(default_factory=dict)
    band: Band = "S"
    series: tuple[SourceAt, ...] = ()  #: if it varies in time. The rest is then of its heaviest moment.

    def variables(self) -> dict[str, float]:
        values = dict(self.record)
        for name, spectrum in (("rain", self.rain), ("ice", self.ice)):
            values[f"source_{name}_n0"] = spectrum.n0_per_m3_mm if spectrum else 0.0
            values[f"source_{name}_slope"] = spectrum.slope_per_mm if spectrum else np.nan
        return values | {"source_rain_shape": self.rain.shape if self.rain else np.nan}


def _spectrum(
    n0: float | None, slope: float | None, shape: float | None = None, largest: float | None = None
) -> Spectrum | None:
    return Spectrum(float(n0), float(slope), shape or 0.0, largest) if n0 and slope is not None else None


def retrieve(group: EchoGroup, zh: ArrayLike, zdr: ArrayLike, kdp: ArrayLike, column: Setup) -> Precipitation:
    """The retrieval that the group chooses, in the air at the column's source."""
    return retrievals.retrieve(
        group.retrieval or "gamma",
        zh,
        zdr,
        kdp,
        band=group.band or "S",
        wet_bulb_temperature=source_air(column)[1],
        largest_ice_mm=group.largest_ice_mm,
        assume=group.assume,
    )


def retrieved_variables(group: EchoGroup, found: Precipitation) -> dict[str, Any]:
    """What a result keeps of a retrieval besides the size distributions."""
    errors = {"source_ice_fraction_error": found.ice_fraction_error, "source_rain_error": found.rain_rate_error}
    return {"source_ice_fraction": found.ice_fraction, **(errors if group.retrieval == "gamma" else {})}


def from_radar_values(group: EchoGroup, zh: float, zdr: float, kdp: float, column: Setup) -> Source:
    """The source that gives this ZH (dBZ), ZDR (dB) and KDP (°/km) at the top of the column."""
    found = retrieve(group, zh, zdr, kdp, column)
    rain = _spectrum(float(found.rain_n0_per_m3_mm), float(found.rain_slope_per_mm), float(found.rain_shape))
    ice = _spectrum(float(found.ice_n0_per_m3_mm), float(found.ice_slope_per_mm), largest=group.largest_ice_mm)
    if group.assume and group.retrieval == "gamma":
        zdr, kdp = map(float, scatter_spectra(rain, ice, band=group.band or "S")[1:])
    elif group.assume:
        zdr, kdp = map(float, assumed_measurements(zh, group.assume))
    if reasons := [reason for flag, reason in _BOUNDED.items() if found.flags & flag]:
        warn(f"ZH {zh:.1f} dBZ, ZDR {zdr:.2f} dB, KDP {kdp:.2f} °/km: {'; '.join(reasons)}")
    record = {"source_zh": zh, "source_zdr": zdr, "source_kdp": kdp, **retrieved_variables(group, found)}
    return Source(column.height, rain, ice, {name: float(value) for name, value in record.items()}, group.band or "S")


def _given_spectrum(group: PrecipitationGroup, kind: Kind, column: Setup) -> Spectrum | None:
    """The rain or the ice, from an amount and a size."""
    if not (keys := group.amount_keys(kind)) or not (wanted := getattr(group, keys[0])):
        return None
    slope, diameter = getattr(group, f"{kind}_slope_per_mm"), getattr(group, f"{kind}_mean_diameter_mm")
    shape, largest = getattr(group, f"{kind}_shape") or 0.0, group.largest_ice_mm if kind == "ice" else None
    if diameter is not None:
        slope = slope_for_mean_diameter(kind, diameter, shape, largest)
    sizes = _spectrum(wanted, slope, shape, largest)
    unit = keys[0].removeprefix(f"{kind}_")
    return sizes if unit == "n0_per_m3_mm" else spectrum_holding(column, kind, wanted, cast(Unit, unit), sizes)


def _ice_share(rain: Spectrum | None, ice: Spectrum | None, band: Band) -> float:
    """Of the reflectivity."""
    if not (rain and ice):
        return float(ice is not None)
    return float(1 - from_db(scatter_spectra(rain, band=band)[0] - scatter_spectra(rain, ice, band=band)[0]))


def load_source(group: PrecipitationGroup, column: Setup) -> Source:
    """The source that the group gives by radar values or by size distributions. ``column`` has its levels and air."""
    if group.zh_dbz is None:
        rain, ice = _given_spectrum(group, "rain", column), _given_spectrum(group, "ice", column)
        band = group.band or "S"
        return Source(group.height_m, rain, ice, {"source_ice_fraction": _ice_share(rain, ice, band)}, band)
    zdr, kdp = (np.nan if value is None else value for value in (group.zdr_db, group.kdp_deg_per_km))
    return from_radar_values(group, group.zh_dbz, zdr, kdp, column)


def summarise_source(result: xr.Dataset) -> dict[str, str]:
    """Summary rows on the source of a downdraft result."""
    value = {name.removeprefix("source_"): float(result[name]) for name in MEANINGS if name in result}
    rows = {"source height": f"{float(result['source_height']):.0f} m"}
    if not (value["rain_n0"] or value["ice_n0"]):
        return rows | {"precipitation": "none; for what this air could give, try gustfront downburst SOUNDING"}
    if "source_rain_rate" in result:
        rows["source rate"] = f"{float(result['source_rain_rate']):.3g} mm/h in still air"
    if "zh" in value:
        kdp = "no KDP" if np.isnan(value["kdp"]) else f"KDP {value['kdp']:.2f} °/km"
        rows["radar values"] = (
            f"ZH {value['zh']:.1f} dBZ, ZDR {value['zdr']:.2f} dB, {kdp}; ice gives {value['ice_fraction']:.0%} of ZH"
        )
    if np.isfinite(value.get("rain_error", np.nan)):
        factor, share = np.exp(value["rain_error"]), value["ice_fraction_error"]
        rows["standard errors"] = f"a factor of {factor:.2f} in the rain's rate, {share:.2f} in the ice's share"
    if "assume" in result.attrs:
        rows["assumed"] = f"{result.attrs['assume']}; ZDR and KDP follow from that, and are not measurements"
    for name, label in (("rain", "rain"), ("ice", "graupel and hail")):
        n0, slope = value[f"{name}_n0"], value[f"{name}_slope"]
        rows[label] = f"N0 {n0:.4g} m-3 mm-1, slope {slope:.2f} mm-1" if n0 else "none"
    if value["rain_n0"] and (shape := value.get("rain_shape")):
        rows["rain"] = rows["rain"].replace("mm-1", "mm-(1+μ)", 1) + f", μ {shape:.2f}"
    return rows
