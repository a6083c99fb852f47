"""The downburst in wind: three dimensions, on a grid that moves with the source."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory
from gustfront._units.signatures import with_units
from gustfront._units.variables import SECONDS_PER_HOUR, describe
from gustfront.errors import InputError, warn
from gustfront.microphysics.spectra import Spectrum
from gustfront.models.cloud.air import FIELDS_PER_OUTPUT
from gustfront.models.cloud.ground import Ground
from gustfront.models.cloud.moving import MovingAir
from gustfront.models.downburst import output, station
from gustfront.models.downburst.ground_output import MEANINGS, ground_axes, on_ground
from gustfront.models.downburst.setup import DownburstOptions, shares_in_plan
from gustfront.models.downburst.shaft import ShaftModel, Source, resting_state
from gustfront.models.downburst.wind import domain_in_wind, source_motion, wind_at
from gustfront.models.downdraft.column import SURFACE_DEPTH, layer_weights
from gustfront.models.downdraft.setup import SourceAt
from gustfront.models.downdraft.source import source_scalars

_COLD = -0.5  # K: the θ′ under which air belongs to the cold pool
_MAXIMA = ("descent", "wind", "perturbation")  # whose greatest values and late means are kept
_MAPS = ("gust", "gust_time", "rain_swath")
_TALLIES = ("last_step", "supplied", "fallen_early", "coldest", "side_time")


@with_units()
class MovingDownburstModel(ShaftModel, MovingAir):
    """A downburst in the sounding's wind that can be stepped, saved and restored.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`, with its wind over the ground.
    options : DownburstOptions, optional
        With ``ambient_wind=True``. The maps cover the source's track for their ``duration``, which ends the run.
    height : float
        Height (m) at which the precipitation is released.
    rain, ice : Spectrum, optional
        The size distributions of the rain and of the graupel or hail there.
    series : sequence of SourceAt, optional
        A source that changes, in place of ``rain`` and ``ice``. It is interpolated in time.

    Examples
    --------
    >>> from gustfront.models import DownburstOptions, MovingDownburstModel, Spectrum
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> air = weisman_klemp_profile(range(0, 6001, 250), shear=0.004)
    >>> options = DownburstOptions(ambient_wind=True, radius=1000, dr=500, dz=250, outer_radius=3000)
    >>> model = MovingDownburstModel(air, options, height=2000, rain=Spectrum(8000, 1.6))
    >>> model.advance_to(120)
    >>> print(f"the source is {-model.snapshot().source_x.item():.0f} m to the west")
    the source is 250 m to the west
    """

    def __init__(
        self,
        sounding: xr.Dataset,
        options: DownburstOptions | None = None,
        *,
        height: float,
        rain: Spectrum | None = None,
        ice: Spectrum | None = None,
        series: Sequence[SourceAt] = (),
    ) -> None:
        self.options = options = options or DownburstOptions(ambient_wind=True)
        check_kind("options", options, DownburstOptions)
        if not options.ambient_wind:
            raise InputError("MovingDownburstModel needs ambient_wind=True; for still air, use DownburstModel")
        self._source = Source(sounding, options, height, rain, ice, series)
        u, v = wind_at(sounding, self._source.grid.z)
        motion = source_motion(sounding, options)
        domain = domain_in_wind(sounding, options, self._source, motion)
        base = replace(resting_state(self._source.column.environment), u=u, v=v)
        MovingAir.__init__(self, domain, base, options.scheme, motion)
        self._ground = self._track(options.duration)
        check_memory(4 * FIELDS_PER_OUTPUT * self.cells, "one output along the source's track; shorten the run")
        self._shares = shares_in_plan(domain, options.radius, options.edge_width)
        weights = layer_weights(domain.z, SURFACE_DEPTH)
        self._depth = weights[weights > 0]  # each level's share of the layer next to the ground
        self._station = self._placed_station()
        self._state |= self._blank_records()
        self._state |= {name: np.zeros(1) for name in _TALLIES}
        self._state |= {name: np.zeros(len(_MAXIMA)) for name in ("strongest", "strongest_time", "late_integral")}
        self._state["strongest"][:] = self._maxima()
        if self._station:
            self._state["station_last"] = self._station.undisturbed.copy()

    @property
    def cells(self) -> int:
        """The size of a field of the output, which covers the whole track."""
        return self.domain.z.size * self._ground.x.size * self._ground.y.size

    def _track(self, duration: float) -> Ground:
        return Ground.under(self.domain, np.outer([0, duration], self._state["frame"]))

    def _placed_station(self) -> station.Station | None:
        x, y = self.options.station_x, self.options.station_y
        if x is None or y is None:
            return None
        base, domain = self.base, self.domain
        on_grid = (x, y) - np.outer(station.reading_times(self.options.duration), self._state["frame"])
        if not ((on_grid >= (domain.x[0], domain.y[0])) & (on_grid <= (domain.x[-1], domain.y[-1]))).all(axis=1).any():
            end_x, end_y = self.options.duration * self._state["frame"]
            warn(
                f"the station at ({x:g}, {y:g}) m is never under the grid, and records only the environment; "
                f"the source goes from (0, 0) to ({end_x:.0f}, {end_y:.0f}) m"
            )
        return station.Station(x, y, np.array([base.u[0], base.v[0], base.theta[0] * base.exner[0], 0, 0]))

    def _blank_records(self) -> dict[str, Array]:
        """The part of the state whose size depends on the duration, as it is before the shaft has any effect."""
        records = {name: np.zeros(self._ground.shape) for name in _MAPS}
        records["gust"][:] = np.hypot(self.base.u[0], self.base.v[0])
        if self._station:
            count = station.reading_times(self.options.duration).size
            records["station"] = np.tile(self._station.undisturbed, (count, 1))
        return records

    @property
    def _latest(self) -> float:
        return self.options.duration  # where the maps end

    def _run_towards(self, stop: float) -> None:
        state, column = self._state, self._source.column
        start = self.time
        # The core chooses the step, so the source is that of the likeliest one.
        steps = np.ceil((stop - start) / (state["last_step"][0] or self.domain.longest_step) * (1 - 1e-9))
        end = start + (stop - start) / steps
        flux = self._source.flux(start, end) * column.options.source_strength([start, end]).mean()
        self._water_flux = flux[: len(self.options.scheme.masses)].sum() * np.pi * self.options.radius**2
        self._step_start = start
        self._step(stop, np.multiply.outer(flux, self._shares), column.source_level)

    def _cooling(self) -> Array:
        """θ′ (K) at the lowest level."""
        return np.asarray(self._state["scalars"][0, 0] - self.base.theta[0])

    def _maxima(self) -> Array:
        """The ``_MAXIMA`` now (m/s). The wind is the vector mean of the layer next to the ground."""
        layer = slice(self._depth.size)
        u, v = (np.tensordot(self._depth, wind, 1) for wind in self._ground_wind(layer))
        departure = np.hypot(u - self._depth @ self.base.u[layer], v - self._depth @ self.base.v[layer])
        return np.array([abs(self._state["w"].min()), np.hypot(u, v).max(), departure.max()])

    def _keep(self, dt: float) -> None:
        state = self._state
        state["last_step"][0] = dt
        state["supplied"] += dt * self._water_flux
        maxima = self._maxima()
        state["strongest_time"][maxima > state["strongest"]] = self.time
        np.maximum(state["strongest"], maxima, out=state["strongest"])
        if self.time > self.options.mean_start:
            state["late_integral"] += dt * maxima
        else:
            state["fallen_early"][0] = self._fallen()
        self._keep_cold_pool()
        self._keep_ground(dt)

    def _keep_cold_pool(self) -> None:
        state, cooling = self._state, self._cooling()
        state["coldest"][0] = min(state["coldest"][0], cooling.min())
        sides = {"west": cooling[:, 0], "east": cooling[:, -1], "south": cooling[0], "north": cooling[-1]}
        reached = [name for name, side in sides.items() if side.min() < _COLD]
        if reached and not state["side_time"][0]:
            state["side_time"][0] = self.time
            warn(
                f"the cold pool reached the {reached[0]} side after {self.time:.0f} s, so the swath and the cold area "
                f"miss a part of it; raise the outer radius from {self.options.reach:.0f} m"
            )

    def _keep_ground(self, dt: float) -> None:
        """Enter a step in the swaths and in the station's record."""
        state, base = self._state, self.base
        u, v = self._ground_wind()
        falling = state["surface"][0]
        window = self._ground.window(state["offset"])
        speed = np.hypot(u, v)
        state["gust_time"][window][speed > state["gust"][window]] = self.time
        state["gust"][window] = np.maximum(state["gust"][window], speed)
        state["rain_swath"][window] += dt * falling
        if self._station:
            temperature = state["scalars"][0, 0] * base.exner[0]
            pressure = base.density[0] * (self._phi[0] - self._phi[-1].mean())
            reading = self._station.read(self.domain, state["offset"], (u, v, temperature, pressure, falling))
            station.enter_step(state["station"], self._step_start, self.time, state["station_last"], reading)
            state["station_last"][:] = reading

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from a saved state.

        Parameters
        ----------
        saved : dict
            What :meth:`save` returned, from a model of the same set-up. Its ``duration`` may have been another.
        """
        check_kind("the saved state", saved, Mapping)
        if np.shape(saved.get("w", ())) != self._state["w"].shape:
            raise InputError(
                "the saved state is not that of a model with this grid; "
                "to resume a run for longer than 1200 s, give both parts the same outer radius"
            )
        records = self._blank_records()
        corner = [slice(None, None, -1 if speed < 0 else 1) for speed in self._state["frame"][::-1]]
        for name, record in records.items():
            if np.ndim(earlier := saved.get(name, ())) != record.ndim:
                raise InputError(f"the saved state has no {name}; it is not that of a model with these options")
            from_start = tuple(corner) if name in _MAPS else ()  # tracks of any length begin in the same corner
            shared = tuple(slice(size) for size in np.minimum(np.shape(earlier), record.shape))
            record[from_start][shared] = np.asarray(earlier)[from_start][shared]
        super().restore({**saved, **records})

    @with_units()
    def on_track(self, record: xr.Dataset) -> xr.Dataset:
        """Put the output of a run of another duration on this one's track.

        Parameters
        ----------
        record : xarray.Dataset
            Snapshots of a model that differs only in its ``duration``.

        Returns
        -------
        xarray.Dataset
            With this model's ``x`` and ``y`` (m), and the environment where it had no cells.
        """
        return on_ground(record, self._ground, self.base)

    def snapshot(self) -> xr.Dataset:
        """The fields now, on the nearest cells of the ground, with a dimension ``time`` of one."""
        state, ground = self._state, self._ground
        fields = self._fields()
        fields.pop("turbulent_energy", None)
        planes = {"rain_rate": SECONDS_PER_HOUR * state["surface"][0], "surface_theta_perturbation": self._cooling()}
        variables: dict[str, Any] = {
            **{name: (("time", "z", "y", "x"), field[None]) for name, field in fields.items()},
            **{name: (("time", "y", "x"), plane[None].astype(np.float32)) for name, plane in planes.items()},
            "source_x": ("time", [state["offset"][0]]),
            "source_y": ("time", [state["offset"][1]]),
            **output.environment_profiles(self.base),
            "u_environment": ("z", self.base.u),
            "v_environment": ("z", self.base.v),
        }
        rows, columns = ground.window(state["offset"])
        coordinates = {"time": [float(self.time)], "z": self.domain.z, "y": ground.y[rows], "x": ground.x[columns]}
        about = output.attributes(self._source.column) | {"ambient_wind": 1}
        return describe(self.on_track(xr.Dataset(variables, coordinates, about)), MEANINGS)

    def _late(self) -> dict[str, float]:
        """The means from ``average_from`` on. Without a period, the last values."""
        state, period = self._state, self.time - self.options.mean_start
        if period > 0:
            maxima = state["late_integral"] / period
            falling = (self._fallen() - state["fallen_early"][0]) / period
        else:
            maxima = self._maxima()
            falling = state["surface"][0].sum() * self.domain.dx**2
        means = {f"late_{name}": value for name, value in zip(_MAXIMA, maxima, strict=True)}
        return means | {"surface_rain_rate": SECONDS_PER_HOUR * falling / (np.pi * self.options.radius**2)}

    def summary(self) -> xr.Dataset:
        """The swaths, the station's record, the extremes and the water budget of the run so far."""
        state, ground = self._state, self._ground
        row, column = np.unravel_index(state["gust"].argmax(), ground.shape)
        supplied = state["supplied"][0]
        area = np.pi * self.options.radius**2
        scalars = {
            **{f"strongest_{name}": value for name, value in zip(_MAXIMA, state["strongest"], strict=True)},
            "strongest_wind_time": state["strongest_time"][_MAXIMA.index("wind")],
            **self._late(),
            "coldest_theta": state["coldest"][0],
            "cold_area": np.count_nonzero(self._cooling() < _COLD) * self.domain.dx**2,
            "cold_pool_side_time": state["side_time"][0] or np.nan,
            "surface_rain": self._fallen(),
            "strongest_gust": state["gust"][row, column],
            "strongest_gust_x": ground.x[column],
            "strongest_gust_y": ground.y[row],
            "strongest_gust_time": state["gust_time"][row, column],
            "source_u": state["frame"][0],
            "source_v": state["frame"][1],
            "water_residual": output.unexplained_share(self._water_gained() - supplied, supplied, area),
            "steps": state["steps"][0],
            **source_scalars(self._source.column),
        }
        variables: dict[str, Any] = {
            **{name: (("y", "x"), state[name].copy()) for name in _MAPS},
            **{name: float(value) for name, value in scalars.items()},
            **(self._station.variables(state["station"], self.time) if self._station else {}),
        }
        return describe(xr.Dataset(variables, ground_axes(ground)), MEANINGS)
