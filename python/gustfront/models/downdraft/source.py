"""The source's size distributions, as the bins or the bulk fluxes of the core."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

import numpy as np

from gustfront._core.extension import LANES, check_accepted, core, named_values
from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import MASSES, NUMBERS
from gustfront.microphysics.particles import particle_mass
from gustfront.microphysics.spectra import ICE_DIAMETERS_MM
from gustfront.models.downdraft.setup import Setup, SourceAt
from gustfront.thermodynamics import wet_bulb_temperature

_LONGEST_HOLD = 15.0  # s for which a source that varies keeps its size distributions
_BY_RAIN_BIN = ("rain_diameter", "rain_speed", "rain_flux")
_BY_STONE_BIN = ("stone_largest", "stone_speed", "stone_flux", "ice_flux", "water_flux")
RAIN_COLUMNS = ("rain_diameter", "rain_flux")  #: of :func:`rain_source`, by the core's names
STONE_COLUMNS = ("stone_largest", "stone_flux", "ice_flux", "water_flux")  #: of :func:`stone_source`


def padded(bins: int) -> int:
    """The length of the core's arrays for this many bins: empty ones follow, up to a whole number of vectors."""
    return bins + -bins % LANES


def _source_bins(setup: Setup) -> dict[str, Array]:
    """The components of the core's ``source_t``, the stones' ``edges`` (mm), and the mean ``fall_speed`` (m/s)."""
    options, air, level = setup.options, setup.environment, 2 * setup.source_level
    settings = {
        **setup.core_spectra(),
        **{name: getattr(air, name)[level] for name in ("pressure", "temperature", "qv", "density")},
        "largest_ice": next((ice.largest_mm for ice in setup.ices), None) or ICE_DIAMETERS_MM[1],
        "rain_bins": options.rain_bins,
        "ice_bins": options.ice_bins,
    }
    bins = {
        **{name: np.empty(padded(options.rain_bins)) for name in _BY_RAIN_BIN},
        **{name: np.empty(padded(options.ice_bins)) for name in _BY_STONE_BIN},
        "edges": np.empty(options.ice_bins + 1),
    }
    fall_speed, refusal = core.api_downdraft_setup.source_bins(*named_values(settings), **bins)
    check_accepted(refusal)
    return bins | {"fall_speed": np.array(fall_speed)}


def stone_edges(setup: Setup) -> Array:
    """The edges (mm) of the stones' bins at the source. They widen with size, to span graupel and large hail."""
    return _source_bins(setup)["edges"]


def source_air(setup: Setup) -> tuple[float, float]:
    """The density and the wet-bulb temperature at the source."""
    air, level = setup.environment, 2 * setup.source_level
    return air.density[level], float(wet_bulb_temperature(air.pressure[level], air.temperature[level], air.qv[level]))


def rain_source(setup: Setup) -> Array:
    """Two columns: each bin's diameter (m), and the drops that enter it (per m2 and s), falling through still air."""
    return np.array(itemgetter(*RAIN_COLUMNS)(_source_bins(setup))).T


def stone_source(setup: Setup) -> Array:
    """Four columns: each bin's largest diameter (m), and its fluxes of stones, of ice and of meltwater (kg/m2/s)."""
    return np.array(itemgetter(*STONE_COLUMNS)(_source_bins(setup))).T


def source_diameters(setup: Setup) -> tuple[Array, Array]:
    """The diameters (m) at the centres of the bins of rain, and of stones, at the source."""
    bins = _source_bins(setup)
    stones = (bins["edges"][1:] + bins["edges"][:-1]) / 2000
    return bins["rain_diameter"], np.pad(stones, (0, bins["stone_flux"].size - stones.size), "edge")


def source_fluxes(setup: Setup) -> tuple[Array, Array]:
    """For each bin of rain and then of stones, the flux of mass (kg/m2/s) and the fall speed (m/s) at the source."""
    bins = _source_bins(setup)
    fluxes = [bins["rain_flux"] * particle_mass(bins["rain_diameter"]), bins["ice_flux"] + bins["water_flux"]]
    return np.concatenate(fluxes), np.concatenate([bins["rain_speed"], bins["stone_speed"]])


def source_fall_speed(setup: Setup) -> float:
    """The mass-weighted fall speed (m/s); zero if nothing falls."""
    return float(_source_bins(setup)["fall_speed"])


def source_scalars(setup: Setup) -> dict[str, float]:
    """The source's height (m), and its flux through still air as a depth of liquid (mm/h), ice included."""
    rate = SECONDS_PER_HOUR * float(source_fluxes(setup)[0].sum())
    return {"source_height": setup.source_height, "source_rain_rate": rate}


def bulk_source(setup: Setup, rain: Array, stones: Array) -> Array:
    """The same fluxes of mass and number, by entry of a bulk water array. Meltwater stays with its stones."""
    flux = dict.fromkeys((*MASSES, *NUMBERS), 0.0)
    if scheme := setup.options.scheme:
        flux |= {"qr": float(rain[:, 1] @ particle_mass(rain[:, 0])), "nr": rain[:, 1].sum()}
        if setup.has_ice and "qs" not in scheme.variables:
            raise InputError(f"the source holds ice, which scheme '{scheme.name}' does not have")
        kind = "g" if "qg" in scheme.variables else "s"
        flux |= {f"q{kind}": stones[:, 2:].sum(), f"n{kind}": stones[:, 1].sum()}
        flux = {name: value * (name in scheme.variables) for name, value in flux.items()}
    return np.array(list(flux.values()))


def with_series(setup: Setup, series: Sequence[SourceAt]) -> Setup:
    """The set-up with a source that varies in time. Its heaviest moment stands for it."""
    varying = replace(setup, series=series)
    if series and (setup.rain or setup.ice):
        raise InputError("give rain and ice, or a series of them, not both")
    moments = [replace(varying, rain=one.rain, ice=one.ice) for one in series]
    return max(moments, key=lambda one: source_fluxes(one)[0].sum(), default=setup)


class VaryingSource:
    """The tables of :func:`rain_source`, :func:`stone_source` and :func:`bulk_source` through a set-up's series."""

    def __init__(self, setup: Setup) -> None:
        moments = [replace(setup, rain=one.rain, ice=one.ice) for one in setup.series]
        bins = [(rain_source(one), stone_source(one)) for one in moments]
        self._tables = [(*tables, bulk_source(setup, *tables)) for tables in bins]
        self._times = [float(one.time) for one in setup.series]
        spans = pairwise(np.clip(self._times, 0, setup.options.duration))
        #: The times (s) at which a model must pause to take new tables.
        self.breaks = {float(t) for a, b in spans for t in np.linspace(a, b, int(np.ceil((b - a) / _LONGEST_HOLD)) + 1)}

    def during(self, start: float, end: float) -> list[Array]:
        """The mean tables between two times (s) that have no break between them."""
        place = float(np.interp((start + end) / 2, self._times, np.arange(len(self._times))))
        before, after = self._tables[int(place)], self._tables[int(np.ceil(place))]
        return [one + place % 1 * (other - one) for one, other in zip(before, after, strict=True)]
