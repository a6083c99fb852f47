"""What a radar measures of a bulk scheme's particles at a point: the forward operator without the beam."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import poch

from gustfront._core.decibels import from_db, to_db
from gustfront._core.formulae import Array
from gustfront._units.signatures import BY_NAME, pointwise
from gustfront._units.variables import Meaning
from gustfront.constants import P_REFERENCE, RHO_HAIL_CORE, T_MELT
from gustfront.microphysics.bulk import Scheme, reflectivity, size_distribution
from gustfront.microphysics.bulk.catalogue import MASS_OF, NUMBER_OF, Species
from gustfront.microphysics.bulk.diagnostics import NO_ECHO_DBZ
from gustfront.microphysics.bulk.states import State, read_state
from gustfront.microphysics.particles import initial_ice_fraction
from gustfront.radar.bands import Band, check_band
from gustfront.radar.scattering.lookup import look_up, position
from gustfront.radar.scattering.tmatrix import DROP_TEMPERATURES, STONE_DIAMETERS_MM, drop_echo, stone_echo
from gustfront.radar.volume import FIELD_MEANINGS, KDP, ZDR, ZH

FALL_SPEED = "fall_speed"
_MEANINGS = {
    **{name: FIELD_MEANINGS[name] for name in (ZH, ZDR, KDP)},
    FALL_SPEED: Meaning("m s-1", "reflectivity-weighted fall speed"),
}
_TRACE = 1e-9  # kg/kg, below which a species has no echo
_LOG_SLOPES = np.linspace(np.log(0.1), np.log(1000), 400)  # of slopes per mm
_DIAMETERS_MM = np.geomspace(1e-4, 500, 800)
_WETTING = T_MELT + np.array([0.0, 1.0])  # K: where graupel is dry, and where it is wet, as in the scheme's own echo


@lru_cache(maxsize=16)
def _table(species: Species, shape: float, band: Band) -> Array:
    """Zh, Zv and KDP over the sixth moment of a gamma distribution, by column, slope and temperature.

    A particle beyond the end of the T-matrix tables scatters as the largest does, times the power of its size.
    """
    sizes = _DIAMETERS_MM
    if species == "rain":
        particles = drop_echo(sizes[:, None], DROP_TEMPERATURES, band, 3)
    else:
        coated = initial_ice_fraction(np.minimum(sizes, STONE_DIAMETERS_MM[-1]) / 1000)
        ice_fractions = np.stack([np.ones_like(coated), coated], axis=1)
        particles = stone_echo(sizes[:, None], ice_fractions, band, 3)
    scaled = np.exp(_LOG_SLOPES)[:, None] * sizes
    numbers = scaled ** (shape + 1) * np.exp(-scaled)  # in equal steps of ln D
    numbers /= (numbers @ sizes**6)[:, None]
    return np.ascontiguousarray(np.moveaxis(np.tensordot(numbers, particles, 1), -1, 0))


def _scattering(scheme: Scheme, species: Species, air: dict[str, Array], spectrum: Any, band: Band) -> Array:
    """One species' Zh and Zv (mm6/m3) and KDP (°/km), along the first axis."""
    if species not in ("rain", "graupel"):
        dbz = reflectivity(scheme, air)
        return np.outer([1, 1, 0], np.where(dbz > NO_ECHO_DBZ, from_db(dbz), 0))
    shape, slope = scheme.parameters[f"{species}_shape"], spectrum["slope"] / 1000
    if species == "graupel":  # as solid stones of the same mass
        slope = slope * np.cbrt(RHO_HAIL_CORE / scheme.parameters["graupel_density"])
    sixth_moment = air["dry_density"] * spectrum["number"] * poch(shape + 1, 6) / slope**6
    temperatures = DROP_TEMPERATURES if species == "rain" else _WETTING
    places = position(np.log(slope), _LOG_SLOPES), position(air["temperature"], temperatures)
    return np.asarray(sixth_moment * look_up(_table(species, shape, band), places))


def _fall_speed(scheme: Scheme, species: Species, air: dict[str, Array], slope: Array) -> Array:
    """The mean (m/s) of the scheme's V(D) = Σ aj D^(j + b), weighted by D⁶ N(D), within the scheme's cap."""
    values = scheme.parameters
    shape, power = values[f"{species}_shape"], values[f"{species}_speed_power"]
    speed = sum(values[f"{species}_speed_{j}"] * poch(shape + 7, j + power) / slope ** (j + power) for j in range(4))
    reference = values["reference_density"]
    thinness = reference / air["dry_density"] if reference else P_REFERENCE / air["pressure"]
    faster = thinness ** values[f"{species}_thinness_power"]
    cap = values[f"{species}_fastest"] * (faster if values["speed_caps_grow"] else 1)
    return np.asarray(np.clip(speed * faster, 0, cap))


@pointwise({name: one.units for name, one in _MEANINGS.items()}, state=BY_NAME)
def simulated_echo(scheme: Scheme, state: State, *, band: Band = "S") -> Any:
    """Return what a radar would measure of a bulk scheme's size distributions, before any loss on the way.

    Rain and graupel or hail scatter by the T-matrix tables of :func:`gustfront.radar.radar_variables`. Graupel counts
    as solid stones of the same mass, which gain a coat of water between 0 and 1 °C. Snow, cloud ice and cloud are
    Rayleigh spheres, with the scheme's own reflectivity and no ZDR or KDP.

    Parameters
    ----------
    scheme : Scheme
        From :func:`gustfront.microphysics.bulk.bulk_scheme`.
    state : xarray.Dataset or dict
        The air's ``pressure`` (Pa) and ``temperature`` (K), its ``dry_density`` (kg/m3) if that is known, and the
        scheme's mixing ratios (kg/kg) and numbers (per kg).
    band : {"S", "C", "X"}
        The radar's band.

    Returns
    -------
    xarray.Dataset or dict
        ``reflectivity`` (dBZ, at least -30), ``differential_reflectivity`` (dB), ``specific_differential_phase``
        (°/km), and the ``fall_speed`` (m/s, downward) weighted by reflectivity. Without an echo the last three are 0.

    Examples
    --------
    >>> from gustfront.assimilation import simulated_echo
    >>> from gustfront.microphysics.bulk import bulk_scheme
    >>> air = {"pressure": 90e3, "temperature": 290.0, "dry_density": 1.0, "qr": 1e-3}
    >>> [round(float(value), 1) for value in simulated_echo(bulk_scheme("lin"), air).values()]
    [43.4, 1.5, 0.3, 9.0]
    """
    check_band(band)
    cells = read_state(scheme, state)
    flat = {name: array.ravel() for name, array in cells.arrays.items()}
    known = ~cells.missing.ravel()
    sums = np.zeros((4, known.size))  # Zh, Zv, KDP, and Zh times the fall speed
    for species in scheme.species:
        present = np.flatnonzero(known & (flat.get(MASS_OF[species], 0.0) > _TRACE))
        if not present.size:
            continue
        names = "pressure", "temperature", "dry_density", MASS_OF[species], NUMBER_OF[species]
        air = {name: flat[name][present] for name in names if name in flat}
        spectrum = size_distribution(scheme, air, species)
        echo = _scattering(scheme, species, air, spectrum, band)
        sums[:3, present] += echo
        sums[3, present] += echo[0] * _fall_speed(scheme, species, air, spectrum["slope"])
    zh, zv = np.maximum(sums[:2], from_db(NO_ECHO_DBZ))
    return cells.wrap({ZH: to_db(zh), ZDR: to_db(zh / zv), KDP: sums[2], FALL_SPEED: sums[3] / zh}, _MEANINGS)
