"""The sources of many columns in one environment, as a table and as points in a space of four dimensions."""

from dataclasses import replace

import numpy as np

from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.microphysics.spectra import Spectrum, number_density
from gustfront.models.downdraft.setup import Setup
from gustfront.models.downdraft.source import source_diameters, source_fluxes

_BLOCK = 4096  # sources at a time
# The scales of the coordinates are judgements. They change how many columns must be run, not the tolerance.
_LIGHT_MM_PER_H = 0.3  # lighter precipitation acts in proportion to its rate
_USUAL_DROP_MM, _USUAL_STONE_MM = 1.5, 8.0
_STRETCH = np.array([1.0, 2.0, 2.0, 1.0])  # so that a step along each coordinate changes a column about as much


class Sources:
    """A ``table`` with a row for each source: the rain's N0, slope and shape, and the ice's N0 and slope.

    They are as in :class:`Spectrum`, and a species with an N0 of 0 is absent. ``dry`` is the column without them.
    """

    def __init__(self, dry: Setup, table: Array, largest_ice_mm: float | None) -> None:
        self.dry = dry
        self.table = np.nan_to_num(table)
        self.largest_ice_mm = largest_ice_mm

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

    def coordinates(self) -> tuple[Array, Array]:
        """Each source's rate R in still air (mm/h), and its point.

        With r for the rate in one of the model's bins, the coordinates are ln(R + light), the ice's share of R, and
        Σ r ln(D / usual) / R over the drops and over the stones. So a species' size counts less as the species fades.
        """
        # The bins' rates where N(D) is 1. A source's are these times its own N(D).
        flat_ice = Spectrum(1, 0, 0, self.largest_ice_mm) if self.table[:, 3].any() else None
        flat = replace(self.dry, rain=Spectrum(1, 0), ice=flat_ice)
        drop_mm, stone_mm = (1000 * diameter for diameter in source_diameters(flat))
        drop_rate, stone_rate = np.split(SECONDS_PER_HOUR * source_fluxes(flat)[0], [drop_mm.size])
        drop_weights = np.array([drop_rate, drop_rate * np.log(drop_mm / _USUAL_DROP_MM)]).T
        stone_weights = np.array([stone_rate, stone_rate * np.log(stone_mm / _USUAL_STONE_MM)]).T
        sums = []
        for block in np.split(self.table, range(_BLOCK, len(self), _BLOCK)):
            rain_n0, rain_slope, shape, ice_n0, ice_slope = block.T[..., None]
            drops = number_density(drop_mm, rain_n0, rain_slope) * drop_mm**shape
            stones = number_density(stone_mm, ice_n0, ice_slope)
            sums.append(np.hstack([drops @ drop_weights, stones @ stone_weights]))
        rain_rate, drop_size, ice_rate, stone_size = np.concatenate(sums).T
        rate = rain_rate + ice_rate
        mixture = np.column_stack([ice_rate, drop_size, stone_size]) / np.where(rate > 0, rate, 1)[:, None]
        return rate, _STRETCH * np.column_stack([np.log(rate + _LIGHT_MM_PER_H), mixture])
