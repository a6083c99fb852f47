"""The sources of many columns in one environment, as a table and as points in a space of four dimensions."""

from dataclasses import replace

import numpy as np

from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.microphysics.spectra import Spectrum, number_density
from gustfront.models.downdraft.setup import Setup
from gustfront.models.downdraft.source import source_diameters, source_fluxes

_BLOCK = 4096  # sources at a time
_LIGHT_MM_PER_H = 0.3  # lighter precipitation acts in proportion to its rate
_USUAL_MM = np.array([1.5, 8.0])  # of drops, and of stones
_STRETCH = np.array([1.0, 2.0, 2.0, 1.0])  # so that a step along each coordinate changes a column about as much


class Sources:
    """A ``table`` with a row for each source: the rain's N0, slope and shape, and the ice's N0 and slope.

    They are as in :class:`Spectrum`, and a species with an N0 of 0 is absent. ``dry`` is the column without them.
    """

    def __init__(self, dry: Setup, table: Array, largest_ice_mm: float | None) -> None:
        self.dry, self.table, self.largest_ice_mm = dry, np.nan_to_num(table), largest_ice_mm

    def __len__(self) -> int:
        return len(self.table)

    def setup(self, index: int) -> Setup:
        """The column under one source."""
        rain_n0, rain_slope, shape, ice_n0, ice_slope = self.table[index].tolist()
        return replace(
            self.dry,
            rain=Spectrum(rain_n0, rain_slope, shape) if rain_n0 else None,
            ice=Spectrum(ice_n0, ice_slope, 0.0, self.largest_ice_mm) if ice_n0 else None,
        )

    def _moments(self) -> Array:
        """By source and species, the sums over the model's bins of the rate (mm/h), and of that times ln(D / usual)."""
        ice = Spectrum(1, 0, 0, self.largest_ice_mm) if self.table[:, 3].any() else None
        flat = replace(self.dry, rain=Spectrum(1, 0), ice=ice)
        sizes = [1000 * diameter for diameter in source_diameters(flat)]
        rates = np.split(SECONDS_PER_HOUR * source_fluxes(flat)[0], [sizes[0].size])
        of_drops, of_stones = (
            np.array([rate, rate * np.log(size / usual)]).T
            for rate, size, usual in zip(rates, sizes, _USUAL_MM, strict=True)
        )
        moments = []
        for block in np.split(self.table, range(_BLOCK, len(self), _BLOCK)):
            rain_n0, rain_slope, shape, ice_n0, ice_slope = block.T[..., None]
            drops = number_density(sizes[0], rain_n0, rain_slope) * sizes[0] ** shape
            moments.append(np.stack([drops @ of_drops, number_density(sizes[1], ice_n0, ice_slope) @ of_stones], 1))
        return np.concatenate(moments)

    def coordinates(self) -> tuple[Array, Array]:
        """Each source's rate in still air (mm/h), and its point.

        The coordinates are the logarithm of the rate, the ice's share of it, and the mean logarithmic size of the drops
        and of the stones, each times its species' share. So the size of a species counts less as the species fades.
        """
        rates, sizes = np.moveaxis(self._moments(), -1, 0)
        rate = rates.sum(axis=1)
        mixture = np.column_stack([rates[:, 1], sizes]) / np.where(rate > 0, rate, 1)[:, None]
        return rate, _STRETCH * np.column_stack([np.log(rate + _LIGHT_MM_PER_H), mixture])
