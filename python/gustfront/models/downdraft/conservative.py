"""Hold the state of the downdraft model in finite volumes, and step it in Fortran."""

from collections.abc import Sequence

import numpy as np

from gustfront._core.extension import check_accepted, code, constant, core, named_values
from gustfront._core.formulae import Array
from gustfront._core.limits import check_steps
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.microphysics.particles import particle_mass
from gustfront.models.downdraft.column import EXTREMES, SURFACE_DEPTH, TINY, Column, Particles, failure, layer_weights
from gustfront.models.downdraft.setup import Setup, times_of_output
from gustfront.models.downdraft.source import (
    RAIN_COLUMNS,
    STONE_COLUMNS,
    VaryingSource,
    bulk_source,
    rain_source,
    source_fall_speed,
    stone_edges,
    stone_source,
)

_PROFILES, _BUDGET = (names.decode().split() for names in core.api_conservative.output_names())
_LONGEST_STEP = constant("longest_step")  # s
_TYPICAL_SPEED = 20.0  # m/s, of precipitation in a downdraft
# The least that a residual is a share of (kg/m2, J/m2), lest the air's round-off be set against a trace of rain.
_TRACE = {"water": 1e-2, "energy": 1e3}


class ConservativeColumn(Column):
    """Its levels are the layers' centres. Its steps end at each time that it is advanced to."""

    def __init__(self, setup: Setup) -> None:
        options, scheme = setup.options, setup.options.scheme
        self.setup, self.environment, self._time = setup, setup.environment[1::2], 0.0
        check_steps(options.duration / self.typical_step)
        self.average_from = options.duration if options.average_from is None else options.average_from
        cells = self.environment
        self._rain_source, self._stone_source = rain_source(setup), stone_source(setup)
        self._bulk_source = bulk_source(setup, self._rain_source, self._stone_source)
        self._surface_weights = layer_weights(cells.z, SURFACE_DEPTH if options.closure == "narrowing" else options.dz)
        self._settings = named_values(
            {
                **(scheme.parameters if scheme else {}),
                **setup.core_settings(),
                "fall_speed": source_fall_speed(setup),
                "with_bins": scheme is None,
            }
        )
        self._wanted = [name for name in _PROFILES if self._is_reported(name)]
        self._varying = VaryingSource(setup)
        self._breaks = sorted({self.average_from, *options.source_time, *self._varying.breaks})

        levels = cells.z.size
        self._water = np.zeros((levels, self._bulk_source.size), order="F")
        self._rain = np.zeros((levels, len(self._rain_source)))
        self._stones = np.zeros((3, levels, len(self._stone_source)))
        self._budget = np.zeros(len(_BUDGET))
        self._sums = np.zeros((levels, len(_PROFILES)), order="F")
        self._area = np.zeros(levels)
        self._arrays = {
            **setup.core_environment(),
            **dict(zip(RAIN_COLUMNS, self._rain_source.T, strict=True)),
            **dict(zip(STONE_COLUMNS, self._stone_source.T, strict=True)),
            **{name: part.T for name, part in zip(("stones", "ice", "meltwater"), self._stones, strict=True)},
            "bulk_flux": self._bulk_source,
            "w": np.zeros(levels + 1),
            "area": self._area,
            "t": np.zeros(levels),
            "water": self._water,
            "mid": np.zeros((levels, code("n_midway")), order="F"),
            "rain": self._rain.T,
            "budget": self._budget,
            "sums": self._sums,
        }
        self.advance_to(0.0)

    def _is_reported(self, name: str) -> bool:
        options = self.setup.options
        if name in ("qi", "qs"):
            return options.scheme is not None and name in options.scheme.variables
        if name in ("core_w", "core_radius", "carried_off"):
            return options.closure == "narrowing" and name != "carried_off"
        return options.perturbation_pressure or name not in ("pressure_perturbation", "outflow")

    @property
    def time(self) -> float:
        return self._time

    @property
    def typical_step(self) -> float:
        return min(_LONGEST_STEP, self.setup.options.courant * self.setup.options.dz / _TYPICAL_SPEED)

    def output_times(self) -> Array:
        return times_of_output(self.setup.options.duration, self.setup.options.output_every)

    def advance_to(self, time: float) -> None:
        self.advance_through([time])

    def advance_through(self, times: Sequence[float]) -> None:
        options = self.setup.options
        stops = [self._time, *sorted({*times, *(moment for moment in self._breaks if self._time < moment < times[-1])})]
        if self.setup.series:
            for stop in stops[1:-1]:
                self.advance_to(stop)
            stops = stops[-2:]
            tables = self._rain_source, self._stone_source, self._bulk_source
            for table, mean in zip(tables, self._varying.during(*stops), strict=True):
                table[:] = mean
        strength = options.source_strength(stops)
        profiles, reached, level, status, refusal = core.api_conservative.advance(
            *self._settings,
            at_rest=self._time == 0,
            times=stops,
            strength=strength,
            average_from=self.average_from,
            **self._arrays,
        )
        check_accepted(refusal)
        if status:
            raise failure(status, self.environment.z[level - 1], reached)
        self._time, self.profiles = stops[-1], profiles.T

    def by_name(self, table: Array) -> dict[str, Array]:
        columns = dict(zip(_PROFILES, table, strict=True))
        return {name: columns[name] for name in self._wanted}

    def _means(self) -> Array:
        period = self._time - self.average_from
        return self._sums.T / period if period > 0 else self.profiles

    def mean_profiles(self) -> dict[str, Array]:
        return self.by_name(self._means())

    def _inside(self, amounts: Array) -> Array:
        """Of amounts by level and bin, the part within the source's circle."""
        return np.asarray(amounts / np.maximum(self._area, 1)[:, None])

    def particles(self) -> Particles:
        options = self.setup.options
        number, ice, water = self._inside(self._stones[:, :, : options.ice_bins])
        present = (number > 0) & (ice + water > 0)
        mass = np.where(present, ice + water, 1.0)
        fraction = np.where(present, ice / mass, 1.0)
        diameter = 1e-3 * np.cbrt(mass / np.maximum(number * particle_mass(1e-3, fraction), TINY))
        return Particles(
            self._rain_source[: options.rain_bins, 0],
            self._inside(self._rain[:, : options.rain_bins]),
            stone_edges(self.setup) / 1000,
            np.minimum(diameter, self._stone_source[: options.ice_bins, 0]),
            number * present,
            fraction,
        )

    def echo(self) -> tuple[Array, ...]:
        if self.setup.options.scheme:
            return (self._water.copy(),)
        number, ice, water = self._stones
        diameter, fraction = core.api_echo.mean_stones(
            largest=self._arrays["stone_largest"], number=number.T, ice=ice.T, water=water.T
        )
        echo, rayleigh = self.echo_of_bins(self._arrays["rain_diameter"], self._rain, diameter.T, number, fraction.T)
        area = np.maximum(self._area, 1)
        return echo / area[:, None], rayleigh / area

    def scalars(self) -> dict[str, float]:
        options, budget = self.setup.options, dict(zip(_BUDGET, self._budget.tolist(), strict=True))
        means = dict(zip(_PROFILES, self._means(), strict=True))
        landed = means["precipitation_flux"][0] + options.rain_in_outflow * options.dz * means["carried_off"].sum()

        def unexplained(kind: str, scale: float) -> float:
            made = budget[f"{kind}_stored"] - budget[f"{kind}_source"] - budget[f"{kind}_entered"]
            return made / max(scale, _TRACE[kind])

        return {
            "water_residual": unexplained("water", budget["water_source"]),
            "energy_residual": unexplained("energy", budget["latent"]),
            "outflow_speed": max(0.0, float(self._surface_weights @ means["outflow"])),
            "surface_rain_rate": SECONDS_PER_HOUR * float(landed),
            **{name: budget[name] for name in EXTREMES},
            "steps": budget["steps"],
        }
