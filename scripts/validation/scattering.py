"""Print the tables of docs/polarimetry.md on the Rayleigh operator and its retrievals, and on large stones."""

from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront.constants import RHO_HAIL_CORE, RHO_WATER
from gustfront.microphysics.particles import initial_ice_fraction
from gustfront.microphysics.spectra import Spectrum
from gustfront.radar.bands import WAVELENGTHS_MM
from gustfront.radar.polarimetry.askelson import Flag, Retrieval, retrieve_size_distributions
from gustfront.radar.polarimetry.exact_retrieval import retrieve_exactly
from gustfront.radar.scattering.spectra import (
    CORE_PERMITTIVITY,
    WATER_PERMITTIVITY,
    scatter_bins,
    scatter_spectra,
)

TABLES = Path(__file__).resolve().parents[2] / "tests/radar/askelson_tables.csv"
OPERATORS = {"T-matrix": "tmatrix", "Rayleigh": "rayleigh"}
ORDERS = np.arange(1, 9)


def riccati(z: complex) -> Array:
    """Rows of the two Riccati-Bessel functions, each with its derivative."""
    return np.array(
        [[z * f(ORDERS, z), f(ORDERS, z) + z * f(ORDERS, z, derivative=True)] for f in (spherical_jn, spherical_yn)]
    )


def mie(diameter_mm: float, ice_fraction: float) -> float:
    """Z (mm6) of a coated sphere by the full series, matching the fields at each surface."""
    core_volume = ice_fraction / RHO_HAIL_CORE / (ice_fraction / RHO_HAIL_CORE + (1 - ice_fraction) / RHO_WATER)
    outer = np.pi * diameter_mm / WAVELENGTHS_MM["S"]
    inner, core, shell = outer * core_volume ** (1 / 3), CORE_PERMITTIVITY**0.5, WATER_PERMITTIVITY**0.5
    coefficients = []
    for power in (1, -1):  # electric, then magnetic
        value, slope = riccati(core * inner)[0]
        first, second = riccati(shell * inner)
        ratio = (shell / core) ** power * slope / value
        mixed = (first[1] - ratio * first[0]) / (second[1] - ratio * second[0])
        first, second = riccati(shell * outer)
        ratio = shell**-power * (first[1] - mixed * second[1]) / (first[0] - mixed * second[0])
        first, second = riccati(outer)
        outgoing = first + 1j * second
        coefficients.append((ratio * first[0] - first[1]) / (ratio * outgoing[0] - outgoing[1]))
    amplitude = ((2 * ORDERS + 1) * (-1) ** ORDERS * (coefficients[0] - coefficients[1])).sum()
    water = abs((WATER_PERMITTIVITY - 1) / (WATER_PERMITTIVITY + 2)) ** 2
    return float(abs(amplitude) ** 2 * WAVELENGTHS_MM["S"] ** 6 / (4 * np.pi**6 * water))


def forward(found: Retrieval, *, with_ice: bool = True) -> Array:
    """Rows of ZH, ZDR and KDP of a retrieval along one axis."""
    rain = zip(found.rain_n0_per_m3_mm, found.rain_slope_per_mm, strict=True)
    ice = zip(with_ice * found.ice_n0_per_m3_mm, found.ice_slope_per_mm, strict=True)
    pairs = zip(rain, ice, strict=True)
    return np.array(
        [
            scatter_spectra(*(Spectrum(*one) if one[0] else None for one in pair), scattering="rayleigh")
            for pair in pairs
        ]
    ).T


def span(values: Array) -> str:
    return f"{round(np.nanmin(values), 2) + 0:+.2f} to {round(np.nanmax(values), 2) + 0:+.2f}"


def main() -> None:
    rows = np.genfromtxt(TABLES, delimiter=",", names=True, skip_header=2, encoding="utf-8")
    zh, zdr, kdp = (rows[name] for name in ("zh_dbz", "zdr_db", "kdp_deg_km"))
    fitted = retrieve_size_distributions(zh, zdr, kdp)
    rain_only = forward(fitted, with_ice=False)[0]
    kept = to_db(np.nan_to_num(from_db(rain_only)) + np.nan_to_num(from_db(fitted.zh_ice_dbz)))
    print("| Returned minus given (dB) | ZH | ZDR |\n|---|---|---|")
    print(f"| Thesis' cases, its fits: the rain's error alone | {span((kept - zh)[np.isfinite(rain_only)])} | |")
    sweep = np.random.default_rng(0).uniform((0, 0, -0.5), (65, 5.5, 6), (3000, 3)).T
    sweep = sweep[:, (retrieve_exactly(*sweep).flags & Flag.UNREACHABLE) == 0]
    for label, given, found in (
        ("Thesis' cases, its fits", (zh, zdr), fitted),
        ("Thesis' cases, exact", (zh, zdr), retrieve_exactly(zh, zdr, kdp)),
        (f"{sweep.shape[1]} reachable random values, exact", sweep, retrieve_exactly(*sweep)),
    ):
        back = forward(found)
        print(f"| {label} | {span(back[0] - given[0])} | {span(back[1] - given[1])} |")
    sizes = np.array([5, 9, 12, 15, 20, 25, 30, 40, 50])
    print(f"\n| ZH minus that of a coated sphere (dB) | {' | '.join(f'{size} mm' for size in sizes)} |")
    print("|---" * (1 + sizes.size) + "|")
    coats: dict[str, Array | float] = {
        "dry": 1.0,
        "coat of eq. 3.66": initial_ice_fraction(sizes / 1000),
        "20 % meltwater": 0.8,
    }
    for (name, scattering), (label, coat) in product(OPERATORS.items(), coats.items()):
        shares = np.broadcast_to(coat, sizes.shape)
        stones = {"ice_diameter": sizes[:, None] / 1000, "ice_number": 1, "ice_fraction": shares[:, None]}
        errors = scatter_bins(**stones, scattering=scattering).zh_dbz - to_db(np.vectorize(mie)(sizes, shares))
        print(f"| {name}, {label} | {' | '.join(f'{error:+.1f}' for error in errors)} |")
