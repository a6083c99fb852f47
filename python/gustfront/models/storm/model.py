"""A whole storm in three dimensions, on a grid that follows it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_number, check_steps
from gustfront._io.progress import progress_bar
from gustfront._units.signatures import with_units
from gustfront._units.variables import SECONDS_PER_HOUR, describe
from gustfront.diagnostics.line_statistics import gust_front_speed
from gustfront.errors import InputError
from gustfront.microphysics.bulk import Scheme
from gustfront.models.cloud.air import check_cells
from gustfront.models.cloud.domain import BaseState
from gustfront.models.cloud.ground import Ground
from gustfront.models.cloud.moving import MovingAir
from gustfront.models.storm.diagnostics import updraft_helicity
from gustfront.models.storm.following import Follower
from gustfront.models.storm.output import (
    MEANINGS,
    SERIES,
    SERIES_INTERVAL,
    SWATHS,
    line_positions,
    rain_fields,
    records,
)
from gustfront.models.storm.setup import StormSetup, initial_perturbation, storm_domain

_DIGITS = 6  # of a time (s) at which a step ends, so that two such times never differ by round-off alone


def _next_multiple(time: float, interval: float) -> float:
    return round((math.floor((time + 10.0**-_DIGITS) / interval) + 1) * interval, _DIGITS)


def check_times(setup: StormSetup, duration: float, output_every: float) -> None:
    """Refuse a length of the run or an interval of the output (s) that is out of range."""
    check_number("duration", duration, 1e-3, 1e7)
    check_number("output_every", output_every, 1e-3, 1e9)
    check_steps(duration / min(setup.dt, output_every))


@with_units()
class StormModel(MovingAir):
    """A three-dimensional storm that can be stepped, saved and restored. The equations are the :class:`CloudModel`'s.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`, with its wind over the ground.
    scheme : Scheme or None
        From :func:`gustfront.microphysics.bulk.bulk_scheme`. Without one the air is dry.
    setup : StormSetup, optional
        The grid, the mixing and what starts the storm.

    Examples
    --------
    >>> from gustfront.models import StormModel, StormSetup
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> bubble = StormModel(weisman_klemp_profile(range(0, 20001, 250)), None, StormSetup(width=40e3, dx=2000.0))
    >>> [now.time.item() for now in bubble.outputs(duration=120, output_every=60)]
    [0.0, 60.0, 120.0]
    """

    def __init__(self, sounding: xr.Dataset, scheme: Scheme | None, setup: StormSetup | None = None) -> None:
        if not (isinstance(scheme, Scheme | None) and isinstance(setup, StormSetup | None)):
            raise InputError("scheme must come from bulk_scheme or be None, and setup must be a StormSetup")
        self.setup = setup = setup or StormSetup()
        domain = storm_domain(setup)
        check_cells(domain)
        base = BaseState.of(sounding, domain, moist=scheme is not None)
        self.steered = setup.frame_u is None and setup.frame_v is None  #: whether the grid follows the storm
        self._follower = None
        frame = (setup.frame_u or 0.0, setup.frame_v or 0.0)
        if self.steered:
            self._follower = Follower(setup, domain, base)
            frame = tuple(self._follower.first_guess)
        for side, wind, speed in zip(domain.sides, (base.u, base.v), frame, strict=True):
            if side == "wall" and (across := np.abs(wind - speed).max()) > 1e-6:
                raise InputError(f"a wind of {across:.1f} m/s blows into the walls; use open or periodic sides")
        super().__init__(domain, base, scheme, frame)
        state = self._state
        state["scalars"][0] += initial_perturbation(setup, domain, self.base)
        if self._follower:
            state["follower"] = self._follower.first_memory()
        state["reach"] = np.zeros((2, 2))  # the least and the greatest offset so far, along x and y (m)
        state["swaths"] = self._untouched(domain.plan)
        state["series"] = np.array([self._series()])

    def _untouched(self, shape: tuple[int, ...]) -> Array:
        """The swaths where no storm has been."""
        swaths = np.zeros((len(SWATHS), *shape))
        swaths[SWATHS.index("gust")] = np.hypot(self.base.u[0], self.base.v[0])
        return swaths

    def _helicity(self) -> Array:
        return updraft_helicity(self.domain, self._state["u"], self._state["v"], self._state["w"])

    def _series(self) -> list[float]:
        state = self._state
        now = {
            "w_max": state["w"].max(),
            "w_min": state["w"].min(),
            "surface_theta_perturbation_min": state["scalars"][0, 0].min() - self.base.theta[0],
            "surface_wind_max": np.hypot(*self._ground_wind()).max(),
            "domain_rain": self._fallen(),
            "updraft_helicity_max": self._helicity().max(),
            "frame_u": state["frame"][0],
            "frame_v": state["frame"][1],
        }
        return [float(now[name]) for name in SERIES]

    def _ground(self) -> Ground:
        """The ground that the grid has covered. The swaths grow to that."""
        state = self._state
        before = Ground.under(self.domain, state["reach"])
        state["reach"] = np.sort([*state["reach"], state["offset"]], axis=0)[[0, -1]]
        ground = Ground.under(self.domain, state["reach"])
        if ground != before:
            grown = self._untouched(ground.shape)
            rows, columns = before.shape
            column, row = np.subtract(before.first, ground.first)
            grown[:, row : row + rows, column : column + columns] = state["swaths"]
            state["swaths"] = grown
        return ground

    def _keep(self, dt: float) -> None:
        state = self._state
        rows, columns = self._ground().window(state["offset"])
        swath = dict(zip(SWATHS, state["swaths"][:, rows, columns], strict=True))
        np.maximum(swath["gust"], np.hypot(*self._ground_wind()), out=swath["gust"])
        np.maximum(swath["updraft_helicity_swath"], self._helicity(), out=swath["updraft_helicity_swath"])
        swath["rain_swath"] += dt * state["surface"][0]
        swath["hail_swath"] += dt * self._frozen
        if self.time == self._next_minute():
            if self._follower:
                self._set_frame(self._follower.steer(state["follower"], state["w"], SERIES_INTERVAL))
            state["series"] = np.vstack([state["series"], self._series()])

    def _next_minute(self) -> float:
        """The first time (s) that the series lack. A step ends there."""
        return SERIES_INTERVAL * len(self._state["series"])

    def _pauses(self, duration: float, output_every: float) -> Iterator[float]:
        check_times(self.setup, duration, output_every)
        end = round(float(duration), _DIGITS)
        if self.time == 0:
            self._phi_buoyant()  # here, so that a copy needs no core of its own
            yield self.time
        with progress_bar(end, "storm", initial=self.time) as advance_bar:
            while self.time < end:
                pause = min(_next_multiple(self.time, float(output_every)), end)
                while self.time < pause:
                    advance_bar(self._step(min(pause, self._next_minute())))
                yield self.time

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from a saved state.

        Parameters
        ----------
        saved : dict
            What :meth:`save` returned, from a model of the same set-up.
        """
        check_kind("the saved state", saved, Mapping)
        state = self._state
        own = {name: state[name] for name in ("series", "swaths")}  # these grow, so the saved ones have other shapes
        clock, reach = (as_array(f"the saved {name}", saved.get(name, np.nan)) for name in (self._CLOCK, "reach"))
        try:
            if clock.shape == () and reach.shape == (2, 2) and np.isfinite(clock + reach).all():
                minutes = max(int(clock // SERIES_INTERVAL), 0)
                shapes = {
                    "series": (minutes + 1, len(SERIES)),
                    "swaths": (len(SWATHS), *Ground.under(self.domain, reach).shape),
                }
                if all(np.shape(saved.get(name, 0)) == shape for name, shape in shapes.items()):
                    state.update({name: np.empty(shape) for name, shape in shapes.items()})
            super().restore(saved)
        except InputError:
            state.update(own)
            raise

    def _unexplained_water(self) -> float:
        domain = self.domain
        initial = domain.nx * domain.ny * domain.dx**2 * (self.base.density * domain.dz) @ self.base.qv
        return float(self._water_gained() / (initial + max(self._state["entered"][0], 0))) if initial else 0.0

    def snapshot(self) -> xr.Dataset:
        """The fields now, with a dimension ``time`` of one. Winds are over the ground, and x and y are on the grid."""
        return self._borrowed_snapshot().copy(deep=True)

    def _borrowed_snapshot(self) -> xr.Dataset:
        domain, base, state = self.domain, self.base, self._state
        fields = self._fields(self.setup.bright_band)
        fields["pressure"] = fields["pressure_perturbation"] + base.pressure.astype(np.float32)[:, None, None]
        if self.scheme:
            fields |= rain_fields(self.scheme, base, fields)
        cooling = fields["theta_perturbation"][0]
        planes = {
            "rain_rate": SECONDS_PER_HOUR * state["surface"][0],
            "rain_accumulated": state["surface"][1],
            "surface_theta_perturbation": cooling,
            "updraft_helicity": self._helicity(),
        }
        values = {
            "grid_x": state["offset"][0],
            "grid_y": state["offset"][1],
            "theta_perturbation_min": fields["theta_perturbation"].min(),
            "rain_rate_mean": planes["rain_rate"].mean(),
            "rain_accumulated_mean": planes["rain_accumulated"].mean(),
            "cold_pool_area": domain.dx**2 * np.count_nonzero(cooling <= self.setup.front_theta),
            **line_positions(domain.x, cooling, planes["rain_rate"], self.setup.front_theta),
            "unexplained_water": self._unexplained_water(),
        }
        variables: dict[str, Any] = {
            **{name: (("time", "z", "y", "x"), field[None]) for name, field in fields.items()},
            **{name: (("time", "y", "x"), plane[None].astype(np.float32)) for name, plane in planes.items()},
            **{name: ("time", [float(value)]) for name, value in values.items()},
            **{f"{name}_base": ("z", getattr(base, name)) for name in ("theta", "pressure", "density", "qv", "u", "v")},
        }
        axes = {"time": [float(self.time)], "z": domain.z, "y": domain.y, "x": domain.x}
        attributes = {"kind": "storm", "front_theta_k": self.setup.front_theta}
        return describe(xr.Dataset(variables, axes, attributes), MEANINGS)

    def summary(self) -> xr.Dataset:
        """The series of each minute, the swaths over the ground, and the scalars of the run so far."""
        state, ground = self._state, self._ground()
        scalars = {
            "strongest_gust": float(state["swaths"][SWATHS.index("gust")].max()),
            "total_rain": self._fallen(),
            "water_residual": self._unexplained_water(),
            "steps": float(state["steps"][0]),
        }
        return records(state["series"], ground, state["swaths"], scalars)


def last_additions(model: StormModel, snapshots: xr.Dataset) -> xr.Dataset:
    """What a result has besides all of a run's snapshots."""
    front = (snapshots["gust_front_x"] + snapshots["grid_x"]).to_dataset(name="gust_front_x")
    speed = gust_front_speed(front.assign_attrs(frame_u_m_per_s=0.0))
    return describe(model.summary().assign(gust_front_speed=speed), MEANINGS)


def whole_run(model: StormModel, duration: float, output_every: float) -> xr.Dataset:
    """Run a model from its start, and return all of its output."""
    check_times(model.setup, duration, output_every)
    snapshots = model._history(duration, output_every)
    return snapshots.assign(last_additions(model, snapshots))


@with_units()
def run_storm(
    sounding: xr.Dataset,
    scheme: Scheme | None,
    setup: StormSetup | None = None,
    *,
    duration: float = 7200.0,
    output_every: float = 900.0,
) -> xr.Dataset:
    """Run the three-dimensional :class:`StormModel`, and return all of its output.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`, with its wind over the ground.
    scheme : Scheme or None
        From :func:`gustfront.microphysics.bulk.bulk_scheme`. Without one the air is dry.
    setup : StormSetup, optional
        The grid, the mixing and what starts the storm.
    duration, output_every : float, optional
        The length of the run, and the interval of the fields (s).

    Returns
    -------
    xarray.Dataset
        Winds over the ground (m/s), temperatures (K), pressures (Pa), water (kg/kg) and ``reflectivity`` (dBZ) on
        (time, z, y, x); series such as ``w_max`` (m/s) on ``series_time``; and swaths such as ``gust`` (m/s) on
        (y_ground, x_ground).

    Examples
    --------
    >>> from gustfront.models import StormSetup, run_storm
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> setup = StormSetup(width=(40e3, 4e3), sides=("open", "periodic"), start="cold_pool")
    >>> pool = run_storm(weisman_klemp_profile(range(0, 20001, 250)), None, setup, duration=600)
    >>> print(f"{pool.strongest_gust:.0f} m/s")
    10 m/s
    """
    return whole_run(StormModel(sounding, scheme, setup), duration, output_every)
