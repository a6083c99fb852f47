"""What the downburst in still air and the one in wind share: the air, the source, and the way through time."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_number, check_steps
from gustfront._io.progress import progress_bar
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import MASSES, NUMBERS
from gustfront.microphysics.spectra import Spectrum
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.domain import BaseState
from gustfront.models.downburst.setup import DownburstOptions
from gustfront.models.downdraft.setup import Environment, Setup, SourceAt, times_of_output
from gustfront.models.downdraft.source import VaryingSource, bulk_source, rain_source, stone_source, with_series
from gustfront.models.downdraft.source_amounts import warn_of_unnatural_source
from gustfront.sounding.dataset import arrays
from gustfront.thermodynamics import exner

TYPICAL_SPEED = 25.0  # m/s, to judge the cost of a span of time


def resting_state(air: Environment) -> BaseState:
    """The resting environment, from its half levels."""
    cells = air[1::2]
    factor = exner(cells.pressure)
    theta = cells.temperature / factor
    calm = np.zeros_like(theta)
    return BaseState(cells.pressure, factor, cells.dry_density, theta, cells.qv, calm, air[::2].dry_density, calm)


def empty_column(sounding: xr.Dataset, options: DownburstOptions, height: float) -> Setup:
    """The levels and the air of a downburst from ``height`` (m), with nothing falling yet."""
    levels = options.column(height, ceiling=float(arrays(sounding, "z")[0][-1]))
    return Setup(levels, Environment.of(sounding, levels.half_levels, stable=True), height, None, None)


class Source:
    """What falls from ``height`` (m). ``column`` has it with the levels and the air, and ``grid`` has the cells."""

    def __init__(
        self,
        sounding: xr.Dataset,
        options: DownburstOptions,
        height: float,
        rain: Spectrum | None,
        ice: Spectrum | None,
        series: Sequence[SourceAt],
    ) -> None:
        self.column = column = with_series(replace(empty_column(sounding, options, height), rain=rain, ice=ice), series)
        warn_of_unnatural_source(column)
        self.grid = options.grid(column.options.top)
        check_steps(options.duration * TYPICAL_SPEED / min(self.grid.dx, self.grid.dz))
        self._entries = [(*MASSES, *NUMBERS).index(name) for name in options.scheme.variables]
        self._steady = bulk_source(column, rain_source(column), stone_source(column))
        self._varying = VaryingSource(column)
        #: The times (s) at which a step must end.
        self.breaks = {options.mean_start, *column.options.source_time, *self._varying.breaks}

    def flux(self, start: float, end: float) -> Array:
        """Of each of the scheme's variables (kg/m2/s or 1/m2/s), between two times (s), before ``source_factor``."""
        fluxes = self._varying.during(start, end)[2] if self.column.series else self._steady
        return fluxes[self._entries]


class ShaftModel(ResolvedAir):
    """The air under a source of precipitation."""

    options: DownburstOptions
    _source: Source

    @property
    def _latest(self) -> float:
        """The time (s) past which the model cannot run."""
        return np.inf

    @abstractmethod
    def _run_towards(self, stop: float) -> None:
        """Run for a second or two at most, and not past ``stop`` (s). No break of the source lies before that."""

    @abstractmethod
    def summary(self) -> xr.Dataset:
        """The time means, the extremes and the water budget of the run so far."""

    @with_units()
    def advance_to(self, time: float) -> None:
        """Run on.

        Parameters
        ----------
        time : float
            When to stop (s from the start).
        """
        check_number("time", time, self.time, 1e7)
        if time > self._latest:
            raise InputError(f"this model ends at {self._latest:g} s, with the source's track; raise the duration")
        for stop in sorted({time, *(moment for moment in self._source.breaks if self.time < moment < time)}):
            while self.time < stop:
                self._run_towards(stop)

    def _pauses(self, duration: float, output_every: float) -> Iterator[float]:
        check_number("duration", duration, 1e-4, 1e7)
        check_number("output_every", output_every, 1e-4, 1e7)
        check_steps(duration / output_every)
        if self.time == 0:
            yield self.time
        with progress_bar(duration, "downburst", initial=self.time) as advance_bar:
            for stop in times_of_output(duration, output_every).tolist():
                if (span := stop - self.time) > 0:
                    self.advance_to(stop)
                    advance_bar(span)
                    yield stop

    def run(self) -> xr.Dataset:
        """Run to the end of the options' ``duration``, and return all of the output."""
        return self._history(self.options.duration, self.options.output_every).assign(self.summary().data_vars)
