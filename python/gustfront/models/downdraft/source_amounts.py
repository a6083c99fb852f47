"""A source as people give it: by its mixing ratio, content or rate. And sources that nature does not make."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.constants import T_MELT
from gustfront.errors import InputError, warn
from gustfront.microphysics.spectra import ICE_DIAMETERS_MM, RAIN_DIAMETERS_MM, Spectrum
from gustfront.models.downdraft.setup import Setup
from gustfront.models.downdraft.source import source_fluxes

Kind = Literal["rain", "ice"]
Unit = Literal["g_per_kg", "g_per_m3", "mm_per_h"]

MARSHALL_PALMER_N0 = 8000.0  # m-3 mm-1
_SLOPES = (0.01, 40.0)  # mm-1, between which one is sought
_HEAVIEST = 20.0  # g/m3: Marshall-Palmer rain of over 600 mm/h
_COLDEST_RAIN = T_MELT - 10.0  # K


def amount(setup: Setup, unit: Unit) -> float:
    """How much the model's source holds or, in still air, lets fall. Ice counts as its water."""
    flux, speed = source_fluxes(setup)
    if unit == "mm_per_h":
        return SECONDS_PER_HOUR * float(flux.sum())
    per_kg = 1 / setup.environment.dry_density[2 * setup.source_level] if unit == "g_per_kg" else 1.0
    return float(1000 * (flux / speed).sum() * per_kg)


def _slope_at(target: float, falling: Callable[[float], float]) -> float:
    """The slope (mm-1) at which a function that falls with it has this value, by bisection of its logarithm."""
    low, high = _SLOPES
    for _ in range(40):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if falling(middle) > target else (low, middle)
    return float(middle)


def slope_for_mean_diameter(kind: Kind, diameter_mm: float, shape: float, largest_mm: float | None) -> float:
    """The slope (mm-1) at which the fourth moment over the third, within the model's sizes, is this diameter."""
    limits = RAIN_DIAMETERS_MM if kind == "rain" else (ICE_DIAMETERS_MM[0], largest_mm or ICE_DIAMETERS_MM[1])
    nodes, weights = np.polynomial.legendre.leggauss(96)
    sizes = limits[0] + (limits[1] - limits[0]) * (nodes + 1) / 2

    def mean_diameter(slope: float) -> float:
        return float(np.average(sizes, weights=weights * sizes**3 * Spectrum(1, slope, shape).number_density(sizes)))

    largest, smallest = map(mean_diameter, _SLOPES)
    if not smallest <= diameter_mm <= largest:
        raise InputError(
            f"{kind} that ends at {limits[1]:g} mm has a mean diameter of {smallest:.2f} to {largest:.1f} mm, not "
            f"{diameter_mm:g}" + ("; raise largest_ice_mm" if kind == "ice" and diameter_mm > largest else "")
        )
    return _slope_at(diameter_mm, mean_diameter)


def spectrum_holding(setup: Setup, kind: Kind, wanted: float, unit: Unit, sizes: Spectrum | None) -> Spectrum:
    """The spectrum like ``sizes`` that has this amount at the set-up's source. No sizes: Marshall-Palmer's."""

    def amount_of(spectrum: Spectrum) -> float:
        alone = replace(setup, rain=spectrum, ice=None) if kind == "rain" else replace(setup, rain=None, ice=spectrum)
        return amount(alone, unit)

    if sizes is None:
        slope = _slope_at(wanted, lambda slope: amount_of(Spectrum(MARSHALL_PALMER_N0, slope)))
        sizes = Spectrum(MARSHALL_PALMER_N0, slope)
    return replace(sizes, n0_per_m3_mm=sizes.n0_per_m3_mm * wanted / amount_of(sizes))


def warn_of_unnatural_source(setup: Setup) -> None:
    """Warn of more water than any storm holds, and of rain in air that would freeze it."""
    if (content := amount(setup, "g_per_m3") * max(setup.options.source_factor, default=1.0)) > _HEAVIEST:
        per_kg = content / setup.environment.dry_density[2 * setup.source_level]
        warn(
            f"the source holds {per_kg:.0f} g/kg ({content:.0f} g/m³) of precipitation, and storms hold under about "
            f"{_HEAVIEST:g} g/m³; an intercept is per m³ and mm, so Marshall and Palmer's 8e6 m⁻⁴ is 8000"
        )
    temperature = setup.environment.temperature[2 * setup.source_level]
    if setup.rain and setup.rain.n0_per_m3_mm and temperature < _COLDEST_RAIN:
        warn(
            f"the rain starts at {setup.source_height:g} m in air of {temperature - T_MELT:.0f} °C, far below "
            "freezing; start it lower, or give it as ice"
        )
