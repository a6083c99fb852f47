"""Compute python/gustfront/radar/scattering/tmatrix_tables.npz. It needs rustmatrix, and about a minute.

The particles are spheroids seen from the side, with the stones' shapes and the canting of Ryzhkov et al. (2011,
J. Appl. Meteor. Climatol. 50, 873-894).
"""

from pathlib import Path

import numpy as np
from rustmatrix import Scatterer, orientation, radar, refractive, tmatrix_aux

from gustfront._core.formulae import Array
from gustfront.constants import RHO_HAIL_CORE, RHO_WATER, T_MELT
from gustfront.microphysics.particles import particle_mass, retained_water
from gustfront.radar.bands import WAVELENGTHS_MM
from gustfront.radar.scattering.tmatrix import (
    DROP_DIAMETERS_MM,
    DROP_TEMPERATURES,
    POWERS,
    STONE_DIAMETERS_MM,
    WATER_FRACTIONS,
)

TABLES = Path(__file__).resolve().parents[1] / "python/gustfront/radar/scattering/tmatrix_tables.npz"
SPEED_OF_LIGHT = 299.792458  # mm GHz
WATER_DIELECTRIC_FACTOR = 0.93  # the |K|² by which radars define reflectivity
DROP_CANTING_DEG, DRY_STONE_CANTING_DEG = 10.0, 40.0  # standard deviations
LARGEST_DROP_MM = 8.0


def water_index(wavelength_mm: float, temperature: float) -> complex:
    """The double Debye model of Liebe et al. (1991), as in Recommendation ITU-R P.840. The temperature is in K."""
    frequency, cold = SPEED_OF_LIGHT / wavelength_mm, 300 / temperature - 1
    static = 77.66 + 103.3 * cold
    middle, optical, relaxation = 0.0671 * static, 3.52, 20.20 - 146 * cold + 316 * cold**2
    first, second = (1 - 1j * frequency / (factor * relaxation) for factor in (1, 39.8))
    return complex((static - middle) / first + (middle - optical) / second + optical) ** 0.5


def drop_axis_ratio(diameter_mm: float) -> float:
    """Height over width, as Thurai et al. (2007) measured it on falling drops. The fit ends at 8 mm."""
    return min(float(tmatrix_aux.dsr_thurai_2007(min(diameter_mm, LARGEST_DROP_MM))), 1.0)


def stone_axis_ratio(diameter_mm: float, water_fraction: float) -> float:
    """From the dry stone's to the drop's as it melts. A small stone is no flatter than both of these."""
    dry, drop = max(1 - 0.02 * diameter_mm, 0.8), drop_axis_ratio(diameter_mm)
    return max(float(np.interp(water_fraction, (0, 0.2, 0.8, 1), (dry, 0.8, 0.56, drop))), min(dry, drop))


def particle(diameter_mm: float, wavelength_mm: float, index: complex, axis_ratio: float, canting_deg: float) -> Array:
    """The tables' columns for one particle per m3, each over its power of the diameter."""
    one = Scatterer(
        radius=diameter_mm / 2,
        wavelength=wavelength_mm,
        m=index,
        axis_ratio=1 / axis_ratio,
        Kw_sqr=WATER_DIELECTRIC_FACTOR,
        or_pdf=orientation.gaussian_pdf(canting_deg),
        orient=orientation.orient_averaged_fixed,
        n_alpha=7,
        n_beta=6,
    )
    one.set_geometry(tmatrix_aux.geom_horiz_back)
    zh, zv = radar.refl(one), radar.refl(one, False)
    covariance = np.sqrt(zh * zv) * radar.rho_hv(one) * np.exp(1j * radar.delta_hv(one))
    one.set_geometry(tmatrix_aux.geom_horiz_forw)
    columns = zh, zv, radar.Kdp(one), radar.Ai(one), radar.Ai(one, False), covariance.real, covariance.imag
    return np.array(columns) / diameter_mm**POWERS


def drop(diameter_mm: float, wavelength_mm: float, temperature: float) -> Array:
    index = water_index(wavelength_mm, temperature)
    return particle(diameter_mm, wavelength_mm, index, drop_axis_ratio(diameter_mm), DROP_CANTING_DEG)


def most_water(diameter_mm: float) -> float:
    """The largest share of its mass that a stone holds as water before it sheds."""
    shares = np.linspace(0, 1, 1001)
    mass = particle_mass(diameter_mm / 1000, 1 - shares)
    return float(shares[shares * mass <= retained_water((1 - shares) * mass)].max())


def stone(diameter_mm: float, wavelength_mm: float, water_fraction: float) -> Array:
    """Ice in water at 0 °C by Maxwell Garnett's rule, which for a small sphere is the same as a coat of water."""
    indices = water_index(wavelength_mm, T_MELT), refractive.mi(wavelength_mm, RHO_HAIL_CORE / 1000)
    index = refractive.mg_refractive(indices, (water_fraction / RHO_WATER, (1 - water_fraction) / RHO_HAIL_CORE))
    canting = DRY_STONE_CANTING_DEG + water_fraction * (DROP_CANTING_DEG - DRY_STONE_CANTING_DEG)
    return particle(diameter_mm, wavelength_mm, index, stone_axis_ratio(diameter_mm, water_fraction), canting)


def stones_of_one_size(diameter_mm: float, wavelength_mm: float) -> Array:
    """By water fraction. A stone with more water than it can hold counts as one with as much as it can."""
    held, place = np.unique(np.minimum(WATER_FRACTIONS, most_water(diameter_mm)), return_inverse=True)
    return np.array([stone(diameter_mm, wavelength_mm, share) for share in held])[place]


def main() -> None:
    tables = {}
    for band, wavelength in WAVELENGTHS_MM.items():
        drops = [
            [drop(size, wavelength, temperature) for temperature in DROP_TEMPERATURES] for size in DROP_DIAMETERS_MM
        ]
        stones = [stones_of_one_size(size, wavelength) for size in STONE_DIAMETERS_MM]
        tables |= {f"drops_{band}": np.float32(drops), f"stones_{band}": np.float32(stones)}
    np.savez_compressed(TABLES, **tables)
    print(f"wrote {TABLES.name}, {TABLES.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
