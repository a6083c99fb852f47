"""The three polarimetric retrievals, with one kind of result."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.constants import RHO_HAIL_CORE, RHO_WATER
from gustfront.errors import warn
from gustfront.microphysics.spectra import RAIN_DIAMETERS_MM, moment
from gustfront.radar.bands import Band, check_band
from gustfront.radar.polarimetry import Retrieval, assumed_measurements, retrieve_size_distributions
from gustfront.radar.polarimetry.askelson import Assumption
from gustfront.radar.polarimetry.exact_retrieval import retrieve_exactly
from gustfront.radar.polarimetry.gamma_retrieval import Precipitation, retrieve_precipitation
from gustfront.radar.polarimetry.mixtures import LARGEST_ICE_MM, SPHERE_M3_PER_MM3, mean_fall_speed
from gustfront.radar.scattering.tmatrix import ROOM_TEMPERATURE, ice_limits

Method = Literal["gamma", "thesis", "exact"]


def _content(density: float, n0: Array, slope: Array, limits_mm: tuple[float, float]) -> Array:
    """Of an exponential distribution (kg/m3)."""
    return np.where(n0 == 0, 0, density * SPHERE_M3_PER_MM3 * moment(3, n0, slope, limits_mm))


def _as_precipitation(found: Retrieval, largest_ice_mm: float | None) -> Precipitation:
    rain, ice = (found.rain_n0_per_m3_mm, found.rain_slope_per_mm), (found.ice_n0_per_m3_mm, found.ice_slope_per_mm)
    water, unknown = _content(RHO_WATER, *rain, RAIN_DIAMETERS_MM), np.nan * found.ice_fraction
    rate = SECONDS_PER_HOUR * water * np.nan_to_num(mean_fall_speed(rain[1]))
    of_ice = *ice, _content(RHO_HAIL_CORE, *ice, ice_limits(largest_ice_mm))
    return Precipitation(
        found.ice_fraction, unknown, *rain, 0 * rain[1], rate, unknown, water, unknown, *of_ice, found.flags
    )


def retrieve(
    method: Method,
    zh_dbz: ArrayLike,
    zdr_db: ArrayLike,
    kdp_deg_per_km: ArrayLike,
    *,
    band: Band = "S",
    wet_bulb_temperature: ArrayLike = ROOM_TEMPERATURE,
    largest_ice_mm: float | None = None,
    assume: Assumption | None = None,
) -> Precipitation:
    """The arguments are those of ``retrieve_precipitation``. The exponential retrievals have NaN for their errors."""
    check_choice("retrieval", method, get_args(Method))
    check_band(band)
    if method == "gamma":
        return retrieve_precipitation(
            zh_dbz,
            zdr_db,
            kdp_deg_per_km,
            band=band,
            wet_bulb_temperature=wet_bulb_temperature,
            largest_ice_mm=LARGEST_ICE_MM if largest_ice_mm is None else largest_ice_mm,
            assume=assume,
        )
    if band != "S" and not assume:
        warn(f"retrieval = '{method}' is for S band, and will be biased at {band} band; the default, 'gamma', is not")
    measured = assumed_measurements(zh_dbz, assume) if assume else (zdr_db, kdp_deg_per_km)
    found = retrieve_size_distributions(zh_dbz, *measured, largest_ice_mm=largest_ice_mm)
    if method == "exact":  # assumed values are made for the thesis' split, which therefore stays
        share = found.ice_fraction if assume else None
        found = retrieve_exactly(zh_dbz, *measured, largest_ice_mm=largest_ice_mm, ice_fraction=share)
    return _as_precipitation(found, largest_ice_mm)
