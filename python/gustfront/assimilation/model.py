"""The three-dimensional cloud model, held to a series of radar volumes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory, check_number
from gustfront._io.progress import progress_bar
from gustfront._options.cloud import TIMES
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import SECONDS_PER_HOUR, describe
from gustfront.assimilation.misfits import MISFITS, misfits
from gustfront.assimilation.nudging import EchoPull, WindPull, model_echo
from gustfront.assimilation.observations import Observations
from gustfront.assimilation.options import AssimilationOptions
from gustfront.assimilation.output import MEANINGS, covered, edge, regrid
from gustfront.assimilation.series import LONGEST_INTERVAL, Series
from gustfront.errors import InputError, warn
from gustfront.gridding.grid import Grid, empty_dataset
from gustfront.microphysics.bulk import Scheme
from gustfront.microphysics.bulk.diagnostics import NO_ECHO_DBZ
from gustfront.models.cloud.air import FIELDS_PER_OUTPUT
from gustfront.models.cloud.domain import BaseState
from gustfront.models.cloud.moving import MovingAir, at_centres
from gustfront.radar import Volume, VolumeLoader
from gustfront.sounding import on_levels

_ECHO_INTERVAL = 30.0  # s between two uses of the echo, since the model's own is dear
_MISSING = -1.0  # in the state, which must be finite, for a time or a misfit that there is not
_DIGITS = 6  # of a time (s) at which a step ends
_LEFT_OUT = ("turbulent_energy", "pressure_perturbation_buoyant", "pressure_perturbation_dynamic")


class _Held(NamedTuple):
    """One of the two times that the model is held between."""

    seen: Observations
    pull: WindPull


@with_units(volumes=AS_GIVEN)
class AssimilationModel(MovingAir):
    """A storm that is nudged to radar volumes, on cells that move with it. It can be stepped, saved and restored.

    The wind relaxes to the synthesis where two radars determine it, and elsewhere along each beam. The echo starts
    cells, adds and removes precipitation, and with ZDR sets the rain. The clock runs from the first volume's middle.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`, with its wind over the ground.
    scheme : Scheme
        From :func:`gustfront.microphysics.bulk.bulk_scheme`.
    volumes : list of Volume or VolumeLoader
        Dealiased volumes of one or more radars, in any order. Loaders are read one time at once.
    grid : Grid
        Where the storm is sought and the output is wanted. It is fixed over the ground.
    options : AssimilationOptions, optional
        The times, the model's cells and the weights.

    Examples
    --------
    >>> from gustfront.assimilation import AssimilationModel, AssimilationOptions
    >>> from gustfront.gridding import Grid
    >>> from gustfront.microphysics.bulk import bulk_scheme
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> from gustfront.winds.synthesis import scan_storm
    >>> air = weisman_klemp_profile(range(0, 20001, 250))
    >>> volumes = [scan_storm([(0, -30e3)], time_s=time)[0] for time in (-600, 0, 600)]
    >>> grid = Grid(range(-8000, 8001, 4000), range(-8000, 8001, 4000), [500], 35.0, -97.0)
    >>> coarse = AssimilationOptions(dx=4000, dz=1500, storm_u=10, storm_v=5, output_every=600)
    >>> AssimilationModel(air, bulk_scheme(hail=True), volumes, grid, coarse).duration
    1200.0
    """

    def __init__(
        self,
        sounding: xr.Dataset,
        scheme: Scheme,
        volumes: Sequence[Volume | VolumeLoader],
        grid: Grid,
        options: AssimilationOptions | None = None,
    ) -> None:
        self.options = options = AssimilationOptions() if options is None else options
        check_kind("options", options, AssimilationOptions)
        check_kind("scheme", scheme, Scheme)
        check_kind("grid", grid, Grid)
        x, y, z = grid.axes()
        if z[0] < 0 or z[-1] > options.top:
            raise InputError(f"the grid's levels must lie between the ground and the model's top, {options.top:g} m")
        check_memory(8.0 * FIELDS_PER_OUTPUT * x.size * y.size * z.size, "fields on this grid; make it coarser")
        on_levels(sounding, [0.0, options.top])  # refuses a sounding that will not do, before any volume is read
        self.grid = grid
        self._series = series = Series(volumes, grid, sounding, options)
        self.zero = series.zero  #: the options' time on the model's clock (s)
        self.duration = series.zero + options.forecast  #: the end of the run on that clock (s)
        super().__init__(series.domain, BaseState.of(sounding, series.domain, moist=True), scheme, series.motion)
        self._scheme = scheme
        self._held: dict[int, _Held] = {}  # by the index of the time; replaced and never changed, as copies share it
        self._state |= {
            "between": np.full(2, _MISSING),  # the indices of the two times
            "echo_used": np.zeros(1),  # when it last was (s)
            "volumes": np.full((len(series.groups), 2 + len(MISFITS)), _MISSING),  # time, radars and misfits
            "low_looks": np.zeros((y.size, x.size)),
            "gust": np.zeros((y.size, x.size)),
            "arrival": np.full((y.size, x.size), _MISSING),
        }
        self._keep(0.0)

    def _hold(self, seen: Observations) -> _Held:
        return _Held(seen, WindPull.of(seen, self._state["frame"], self.options))

    def _take_next_time(self) -> None:
        """Read the next time that can be used, score its forecast, and let go of the earlier of the two."""
        state, series = self._state, self._series
        latest = int(state["between"][1])
        before = self._held.get(latest)
        for index in range(max(latest + 1, series.first), series.last + 1):
            found = series.observations(index)
            if found and (before is None or found[0].time > before.seen.time):
                break
        else:
            raise InputError(f"no volume after the first {self.time:g} s can be read any longer")
        seen, low = found
        self._held = ({latest: before} if before else {}) | {index: self._hold(seen)}
        state["between"][:] = latest, index
        state["low_looks"] += low
        state["volumes"][index, :2] = seen.time, len(seen.beams)
        if before and (gap := seen.time - before.seen.time) > LONGEST_INTERVAL:
            date = series.frame.time + np.timedelta64(round(before.seen.time), "s")
            warn(f"there is a gap of {gap / 60:.0f} minutes after the volume of {date}, in which the model runs freely")
        if before and self.options.verify:
            state["volumes"][index, 2:] = np.nan_to_num(
                misfits(before.seen, seen, *self._forecast(seen.time)), nan=_MISSING
            )

    def _forecast(self, stop: float) -> tuple[Array, Array]:
        """The wind over the ground (m/s) and the echo (dBZ) of a copy that runs freely until ``stop`` (s)."""
        free = self.copy()
        free._held = {}
        while free.time < stop:
            free._step(stop)
        wind = np.stack([*free._ground_wind(slice(None)), at_centres(free._state["w"], 0)])
        return wind, free._echo()

    def _echo(self) -> Array:
        return model_echo(self._scheme, self.base, self._state["scalars"][0], self._water, self._series.band)

    def _next_stop(self) -> float:
        """The time (s) up to which the volumes in hand serve, after reading more if need be."""
        if self.time >= self._series.end:
            self._held = {}
            return math.inf
        if not self._held:  # at the start, or restored
            for index in self._state["between"][self._state["between"] >= 0].astype(int).tolist():
                if not (found := self._series.observations(index)):
                    raise InputError("a volume that the saved run was using can no longer be read; start afresh")
                self._held = self._held | {index: self._hold(found[0])}
        while (latest := max((held.seen.time for held in self._held.values()), default=0.0)) <= self.time:
            self._take_next_time()
        return min(latest, self._series.end)

    def _nudge(self, dt: float) -> None:
        """The weights are linear in time. Across a gap, each time's falls to 0 before the other's begins to rise."""
        state = self._state
        before, after = self._held.values()
        span = after.seen.time - before.seen.time
        reach = span if span <= LONGEST_INTERVAL else LONGEST_INTERVAL / 2
        weights = [max(1 - abs(self.time - held.seen.time) / reach, 0.0) for held in (before, after)]
        for held, weight in zip((before, after), weights, strict=True):
            held.pull.apply(state["u"], state["v"], state["w"], weight * dt)
        waited = self.time - state["echo_used"][0]
        if waited >= _ECHO_INTERVAL:
            state["echo_used"][0] = self.time
            if total := sum(weights):
                dbz = (weights[0] * before.seen.dbz + weights[1] * after.seen.dbz) / total
                rain = (weights[0] * before.seen.rain + weights[1] * after.seen.rain) / total
                pull = EchoPull(self._scheme, self.base, state["scalars"][0], self._water, self.options, total * waited)
                pull.apply(dbz, self._echo(), rain, at_centres(state["w"], 0), self.domain.z)

    def _map(self, field: Array, outside: Array | float) -> Array:
        """A field's last two axes on the grid's y and x, with another value ``outside`` the model."""
        x, y, _ = self.grid.axes()
        own_x = self.domain.x + self._state["offset"][0]
        own_y = self.domain.y + self._state["offset"][1]
        inside = covered(own_y, y)[:, None] & covered(own_x, x)
        return np.where(inside, regrid(regrid(field, -2, own_y, y), -1, own_x, x), outside).astype(np.float32)

    def _keep(self, dt: float) -> None:
        state = self._state
        gust = self._map(np.hypot(*self._ground_wind()), np.hypot(self.base.u[0], self.base.v[0]))
        np.maximum(state["gust"], gust, out=state["gust"])
        cold = self._map(state["scalars"][0, 0] - self.base.theta[0], 0.0) <= self.options.front_theta
        state["arrival"][cold & (state["arrival"] == _MISSING)] = self.time
        if self._held:
            self._nudge(dt)

    def _pauses(self, duration: float, output_every: float) -> Iterator[float]:
        check_number("duration", duration, TIMES[0], self.duration)
        check_number("output_every", output_every, *TIMES)
        end = round(float(duration), _DIGITS)
        if self.time == 0:
            self._phi_buoyant()  # here, so that a copy needs no core of its own
            yield self.time
        with progress_bar(end, "assimilation", initial=self.time) as advance_bar:
            while self.time < end:
                count = math.floor((self.time - self.zero + 10.0**-_DIGITS) / output_every) + 1
                pause = min(round(self.zero + count * output_every, _DIGITS), end)
                while self.time < pause:
                    advance_bar(self._step(min(pause, self._next_stop())))
                yield self.time

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from a saved state. The volumes that it was between are read again.

        Parameters
        ----------
        saved : dict
            What :meth:`save` returned, from a model of the same volumes and set-up.
        """
        super().restore(saved)
        self._held = {}

    def _on_grid(self, variables: Mapping[str, Any], **coordinates: Any) -> xr.Dataset:
        series = self._series
        result = empty_dataset(self.grid, *series.frame.centre).assign_coords(coordinates).assign(variables)
        for field in result.data_vars.values():
            field.attrs.update({"grid_mapping": "projection"} if field.dims[-2:] == ("y", "x") else {})
        return describe(result, MEANINGS).assign_attrs(
            kind="assimilation",
            valid_time=f"{series.date}Z",
            centre_latitude_deg=series.frame.centre[0],
            centre_longitude_deg=series.frame.centre[1],
            ground_altitude_m=series.frame.ground,
            storm_motion_m_s=np.array(series.motion),
            storm_motion_source=series.motion_source,
            front_theta_k=self.options.front_theta,
            gust_height_m=float(self.domain.z[0]),
            model_cells=np.array([self.domain.nx, self.domain.ny, self.domain.z.size]),
        )

    def snapshot(self) -> xr.Dataset:
        """The fields now on the grid, with ``time`` from the options'. Beyond the model they are the sounding's."""
        domain, base, state = self.domain, self.base, self._state
        fields = {name: field for name, field in self._fields().items() if name not in _LEFT_OUT}
        far = {name: getattr(base, name) for name in ("u", "v", "theta", "qv")}
        far |= {"temperature": base.theta * base.exner, "reflectivity": np.full(domain.z.size, NO_ECHO_DBZ)}
        far["pressure"] = base.pressure
        fields["pressure"] = fields["pressure_perturbation"] + base.pressure.astype(np.float32)[:, None, None]
        maps = {
            "surface_theta_perturbation": self._map(fields["theta_perturbation"][0], 0.0),
            "surface_u": self._map(fields["u"][0], base.u[0]),
            "surface_v": self._map(fields["v"][0], base.v[0]),
            "rain_rate": self._map(SECONDS_PER_HOUR * state["surface"][0], 0.0),
            "modelled": self._map(np.ones(domain.plan), 0.0).round(),
        }
        maps["gust_front"] = edge(maps["surface_theta_perturbation"] <= self.options.front_theta, maps["modelled"] == 0)
        variables: dict[str, Any] = {}
        levels = self.grid.axes()[2]
        for name, field in fields.items():
            outside = regrid(far.get(name, 0 * domain.z), 0, domain.z, levels)[:, None, None]
            variables[name] = ("time", "z", "y", "x"), self._map(regrid(field, 0, domain.z, levels), outside)[None]
        variables |= {name: (("time", "y", "x"), one[None].astype(np.float32)) for name, one in maps.items()}
        cold = np.count_nonzero(fields["theta_perturbation"][0] <= self.options.front_theta)
        values = {"cold_pool_area": cold * domain.dx**2, "frame_u": state["frame"][0], "frame_v": state["frame"][1]}
        variables |= {name: ("time", [float(value)]) for name, value in values.items()}
        return self._on_grid(variables, time=[round(self.time - self.zero, _DIGITS)])

    def summary(self) -> xr.Dataset:
        """The swath of gusts, the gust front's arrival, each volume's misfits, and who saw the lowest kilometre."""
        state = self._state
        reached = len(state["volumes"]) if self.time >= self._series.end else int(state["between"][1])
        used = state["volumes"][state["volumes"][:, 1] > 0]
        times, *series = np.where(used == _MISSING, np.nan, used).T
        variables = {
            "gust": (("y", "x"), state["gust"].astype(np.float32)),
            "gust_front_arrival": (("y", "x"), np.where(state["arrival"] < 0, np.nan, state["arrival"] - self.zero)),
            "low_level_seen": (("y", "x"), state["low_looks"] / max(len(used), 1)),
            **{name: ("volume", one) for name, one in zip(("radar_count", *MISFITS), series, strict=True)},
            **{f"radar_{axis}": ("radar", one) for axis, one in zip("xy", self._series.antennas.T, strict=True)},
            "skipped_volumes": float(sum(map(len, self._series.groups[: reached + 1])) - series[0].sum()),
            "strongest_gust": float(state["gust"].max()),
            "steps": float(state["steps"][0]),
        }
        return self._on_grid(variables, volume_time=("volume", times - self.zero))


@with_units(volumes=AS_GIVEN)
def assimilate(
    sounding: xr.Dataset,
    scheme: Scheme,
    volumes: Sequence[Volume | VolumeLoader],
    grid: Grid,
    options: AssimilationOptions | None = None,
) -> xr.Dataset:
    """Find a storm's cold pool and gusts from its radar volumes: run the :class:`AssimilationModel` in memory.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`, with its wind over the ground.
    scheme : Scheme
        From :func:`gustfront.microphysics.bulk.bulk_scheme`.
    volumes : list of Volume or VolumeLoader
        Dealiased volumes of one or more radars, over 20 minutes or more.
    grid : Grid
        Where the storm is sought and the output is wanted.
    options : AssimilationOptions, optional
        The times, the model's cells and the weights.

    Returns
    -------
    xarray.Dataset
        Winds over the ground (m/s), ``theta_perturbation`` (K), ``pressure_perturbation`` (Pa) and water (kg/kg) on
        (time, z, y, x); ``gust_front`` on (time, y, x); ``gust`` (m/s), ``gust_front_arrival`` (s) and
        ``low_level_seen`` on (y, x); and ``velocity_misfit`` beside ``velocity_persistence`` (m/s) by volume.

    Examples
    --------
    >>> from gustfront.assimilation import AssimilationOptions, assimilate
    >>> from gustfront.gridding import Grid
    >>> from gustfront.microphysics.bulk import bulk_scheme
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> from gustfront.winds.synthesis import scan_storm
    >>> air = weisman_klemp_profile(range(0, 20001, 250))
    >>> volumes = [scan_storm([(0, -30e3)], time_s=time)[0] for time in (-600, 0, 600)]
    >>> grid = Grid(range(-8000, 8001, 4000), range(-8000, 8001, 4000), [500], 35.0, -97.0)
    >>> coarse = AssimilationOptions(dx=4000, dz=1500, storm_u=10, storm_v=5, output_every=600)
    >>> assimilate(air, bulk_scheme(hail=True), volumes, grid, coarse)["time"].values.tolist()
    [-1200.0, -600.0, 0.0]
    """
    model = AssimilationModel(sounding, scheme, volumes, grid, options)
    every = model.options.output_every
    points = math.prod(axis.size for axis in grid.axes())
    check_memory(8 * FIELDS_PER_OUTPUT * (model.duration / every + 2) * points, "this output; write less often")
    return model._history(model.duration, every).assign(model.summary())
