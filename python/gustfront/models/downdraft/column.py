"""What the two numerical schemes of the downdraft model have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gustfront._core.extension import STATUS_NOT_FINITE, code, constant
from gustfront._core.formulae import Array
from gustfront.errors import RunError
from gustfront.models.downdraft.setup import Environment, Setup
from gustfront.radar.scattering.spectra import drop_table, stone_scattering
from gustfront.radar.scattering.tmatrix import drop_echo, summed_stone_echo

TINY = 1e-100  # keeps a ratio of two empty bins finite
SURFACE_DEPTH = constant("surface_depth")  # m: of the layer whose wind and temperature count as the ground's
EXTREMES = ("strongest_downdraft", "strongest_outflow")  #: that the core keeps of every step
_FAILURES = {
    STATUS_NOT_FINITE: "the state is no longer finite",
    code("status_unstable"): "air or precipitation crosses more than one level in a step",
}


class Particles(NamedTuple):
    """The bins at one time. Diameters are in m, and numbers per m3 by (level, bin)."""

    rain_diameter: Array
    rain_number: Array
    ice_edges: Array  #: of the bins in which the stones' spectrum is reported
    ice_diameter: Array  #: by (level, bin)
    ice_number: Array
    ice_fraction: Array  #: of a stone's mass


class Column(ABC):
    """A column at rest, to be advanced."""

    setup: Setup
    environment: Environment  #: at the levels of the profiles
    average_from: float  #: when the mean begins (s)
    profiles: Array  #: the latest, as the core's table by profile and level
    _drops: Array | None = None  #: what one drop gives, by level and bin, at the environment's temperature

    @property
    @abstractmethod
    def time(self) -> float:
        """Seconds since the start."""

    @property
    @abstractmethod
    def typical_step(self) -> float:
        """Seconds, to judge the cost of a span of time."""

    @abstractmethod
    def output_times(self) -> Array:
        """The times after the start at which to write; the last is the end."""

    @abstractmethod
    def advance_to(self, time: float) -> None: ...

    def advance_through(self, times: Sequence[float]) -> None:
        """Advance to each time in turn. A scheme that does so in one call frees the GIL for longer."""
        for time in times:
            self.advance_to(time)

    @abstractmethod
    def by_name(self, table: Array) -> dict[str, Array]:
        """The profiles that are reported, by the core's names, of a table whose first axis runs over all."""

    @abstractmethod
    def mean_profiles(self) -> dict[str, Array]: ...

    @abstractmethod
    def particles(self) -> Particles: ...

    @abstractmethod
    def echo(self) -> tuple[Array, ...]:
        """What gives the radar fields: :meth:`echo_of_bins`, or a bulk scheme's masses and numbers by level."""

    @abstractmethod
    def scalars(self) -> dict[str, float]:
        """At the end: ``water_residual``, ``outflow_speed`` and whatever else the scheme reports."""

    def echo_of_bins(
        self,
        rain_diameter: Array,
        rain_number: Array,
        ice_diameter: Array,
        ice_number: Array,
        ice_fraction: Array,
    ) -> tuple[Array, Array]:
        """By level, linear Zh, Zv and KDP, and the Z of Rayleigh's stones. The bins are as in :class:`Particles`."""
        band = self.setup.options.band
        if self.setup.options.scattering == "rayleigh":
            stones = stone_scattering(ice_diameter * ice_diameter * ice_diameter, ice_fraction)
            return rain_number @ drop_table(rain_diameter.tobytes()), np.einsum("ij,ij->i", ice_number, stones)
        if self._drops is None:
            self._drops = drop_echo(1000 * rain_diameter, self.environment.temperature[:, None], band, 3)
        echo = (rain_number[:, None] @ self._drops)[:, 0]
        if self.setup.has_ice:
            echo += summed_stone_echo(ice_number, 1000 * ice_diameter, ice_fraction, band, 3)
        return echo, np.zeros(len(echo))


def layer_weights(z: Array, depth: float) -> Array:
    """Each level's share of the layer from the ground to ``depth`` (m). Levels are evenly spaced cells' centres."""
    dz = z[1] - z[0]
    inside = np.clip(depth - (z - dz / 2), 0, dz)
    return np.asarray(inside / inside.sum())


def failure(status: int, height: float, time: float) -> RunError:
    return RunError(
        f"the downdraft model stopped at z = {height:g} m, t = {time:g} s: {_FAILURES[status]}; "
        "try a shorter step or less precipitation"
    )
