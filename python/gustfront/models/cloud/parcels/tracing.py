"""Integrate parcels back through the model's steps, and sample the air along their paths."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.arguments import check_kind
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._io.progress import progress_bar
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import warn
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.parcels.box import ParcelBox, check_box, fill
from gustfront.models.cloud.parcels.instant import Instant, boundaries, extent
from gustfront.models.cloud.parcels.replay import Replay
from gustfront.models.downdraft.setup import times_of_output
from gustfront.thermodynamics import equivalent_potential_temperature, exner

MEANINGS = {
    "parcel": Meaning("1", "number of the parcel"),
    "parcel_time": Meaning("s", "time since the start, along the parcels' paths"),
    "parcel_x": Meaning("m", "x of the parcel over the ground, or its distance from the axis"),
    "parcel_y": Meaning("m", "y of the parcel over the ground"),
    "parcel_z": Meaning("m", "height of the parcel"),
    "parcel_w": Meaning("m s-1", "vertical velocity of the parcel"),
    "parcel_theta": Meaning("K", "potential temperature of the parcel"),
    "parcel_theta_e": Meaning("K", "equivalent potential temperature of the parcel"),
    "parcel_buoyancy": Meaning("m s-2", "buoyancy of the parcel, with the weight of its condensate"),
    "parcel_buoyant_pressure_force": Meaning("m s-2", "upward acceleration by the pressure that buoyancy sets up"),
    "parcel_dynamic_pressure_force": Meaning("m s-2", "upward acceleration by the rest of the pressure"),
    "parcel_origin_height": Meaning("m", "height of the parcel at the start of its path"),
}


@dataclass(frozen=True)
class _Step:
    """The air through one step, linear in time at each point of the grid. Positions are over the ground (m)."""

    model: ResolvedAir
    before: Instant
    after: Instant

    def _blend(self, before: Array, after: Array, time: float) -> Array:
        return before + (time - self.before.time) / (self.after.time - self.before.time) * (after - before)

    def offset(self, time: float) -> Array:
        return self._blend(self.before.offset, self.after.offset, time)

    def _ends(self, name: str, position: Array, time: float) -> tuple[Array, Array]:
        on_grid = position - self.offset(time)[:, None]
        return self.before.at(self.model.domain, name, on_grid), self.after.at(self.model.domain, name, on_grid)

    def _value(self, name: str, position: Array, time: float) -> Array:
        return self._blend(*self._ends(name, position, time), time)

    def _wind(self, position: Array, time: float) -> Array:
        return np.array([self._value(name, position, time) for name in ("wvu" if len(position) == 3 else "wu")])

    def move(self, position: Array, start: float, end: float) -> Array:
        """Where parcels are at ``end`` (s), by Kutta's third-order method. None passes the ground or a wall."""
        dt = end - start
        first = self._wind(position, start)
        second = self._wind(position + dt / 2 * first, start + dt / 2)
        third = self._wind(position + dt * (2 * second - first), end)
        moved = position + dt / 6 * (first + 4 * second + third)
        domain = self.model.domain
        for axis, bounds in enumerate(extent(domain) + self.offset(end)[:, None]):
            if boundaries(domain)[axis] == "wall":
                moved[axis] = moved[axis].clip(*bounds)
        if domain.axisymmetric:
            moved[1] = abs(moved[1])
        return moved

    def inside(self, position: Array, time: float) -> NDArray[np.bool_]:
        """Whether each parcel is within the open sides."""
        domain = self.model.domain
        bounds = extent(domain) + self.offset(time)[:, None]
        beyond = (position < bounds[:, :1]) | (position > bounds[:, 1:])
        return np.asarray(~beyond[np.equal(boundaries(domain), "open")].any(axis=0))

    def sample(self, position: Array, time: float) -> dict[str, Array]:
        """The paths' variables, without their prefix."""
        found = dict(zip("zyx" if len(position) == 3 else "zx", position, strict=True))
        found |= {name: self._value(name, position, time) for name in ("w", "theta", "buoyancy")}
        pressure = np.interp(position[0], self.model.domain.z, self.model.base.pressure)
        vapour = self._value("qv", position, time).clip(0)
        found["theta_e"] = equivalent_potential_temperature(pressure, found["theta"] * exner(pressure), vapour)
        buoyant = self._ends("buoyant_pressure_force", position, time)
        found["buoyant_pressure_force"] = self._blend(*buoyant, time)
        # The core's pressure is that of the middle of the step, so the buoyant part is taken off as it was then.
        whole = self._ends("pressure_force", position, time)[1]
        found["dynamic_pressure_force"] = whole - np.mean(buoyant, axis=0)
        return found


def follow_back(
    model: ResolvedAir, box: ParcelBox, first: float, steps: Iterable[tuple[Instant, Instant]]
) -> xr.Dataset:
    """The paths of the box's air since ``first`` (s), through ``steps``, which come with the latest first."""
    times = np.append(box.time, box.time - times_of_output(box.time - first, box.every))
    times[-1] = first
    samples: list[dict[str, Array]] = []
    position = None
    now = box.time
    with progress_bar(box.time - first, "parcels") as advance_bar:
        for before, after in steps:
            step = _Step(model, before, after)
            if position is None:
                position = fill(box, model, step.offset(now))
                inside = step.inside(position, now)
                origin = np.where(inside, position[0], np.nan)
            while len(samples) < times.size and now > before.time:
                due = times[len(samples)]
                earlier = max(due, before.time)
                position = step.move(position, now, earlier)
                inside &= step.inside(position, earlier)
                origin = np.where(inside, position[0], origin)
                advance_bar(now - earlier)
                now = earlier
                if now == due:
                    found = step.sample(position, now)
                    samples.append({name: np.where(inside, values, np.nan) for name, values in found.items()})
    if outside := int(np.isnan(origin).sum()):
        warn(f"{outside} of {box.count} parcels have no path: the grid had moved from under the box; put it on_grid")
    variables = {
        f"parcel_{name}": (("parcel", "parcel_time"), np.stack([one[name] for one in samples[::-1]], axis=1))
        for name in samples[0]
    }
    paths = xr.Dataset(variables, {"parcel": np.arange(box.count, dtype=np.int32), "parcel_time": times[::-1]})
    return describe(paths.assign(parcel_origin_height=("parcel", origin)), MEANINGS)


@contextmanager
def tracing(
    model: ResolvedAir, box: ParcelBox, duration: float, output_every: float
) -> Iterator[Callable[[], xr.Dataset]]:
    """Take checkpoints while the model runs with these times (s). What this yields then gives the paths."""
    first = max(model.time, box.time - box.back)
    earlier_hook = model.after_step
    with TemporaryDirectory(prefix="gustfront-parcels-") as folder:
        replay = Replay(model, first, box.time, (duration, output_every), Path(folder))

        def after_step() -> None:
            replay.note(model)
            if earlier_hook:
                earlier_hook()

        model.after_step = after_step
        try:
            yield lambda: follow_back(model, box, first, replay.backward())
        finally:
            model.after_step = earlier_hook


@with_units(model=AS_GIVEN, box=AS_GIVEN)
def trace_parcels(model: ResolvedAir, box: ParcelBox, *, output_every: float | None = None) -> xr.Dataset:
    r"""Find where the air in a box will have come from. A copy of the model runs on to the box's time.

    Parameters
    ----------
    model : CloudModel, DownburstModel or StormModel
        A model before the box's time. The paths go back no further than its present, and it is left as it is.
    box : ParcelBox
        The air to trace, and how far back.
    output_every : float, optional
        The interval of output (s) of a run whose very steps are to be taken: a step that follows the wind is cut
        short for each output.

    Returns
    -------
    xarray.Dataset
        On (parcel, parcel_time): ``parcel_x``, ``parcel_y`` and ``parcel_z`` (m, over the ground), ``parcel_w`` (m/s),
        ``parcel_theta`` and ``parcel_theta_e`` (K), and the upward accelerations ``parcel_buoyancy``,
        ``parcel_buoyant_pressure_force`` and ``parcel_dynamic_pressure_force`` (m/s²). They are NaN before a parcel
        came in through an open side. ``parcel_origin_height`` (m) is where each path starts.

    Notes
    -----
    The parcels go back through the staggered winds of every step. Apart from mixing, damping and the error of
    interpolation, with :math:`\phi = p' / \rho_0` and its buoyant and dynamic parts,

    .. math:: dw/dt = B - (\theta / \theta_0) \, \partial (\phi_B + \phi_D) / \partial z

    Examples
    --------
    >>> from gustfront.models import CloudModel, CloudSetup, ParcelBox, trace_parcels
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> bubble = CloudModel(weisman_klemp_profile(range(0, 20001, 250)), None, CloudSetup(width=20e3))
    >>> paths = trace_parcels(bubble, ParcelBox(x=(10e3, 11e3), z=(1500, 2000), time=180, count=50))
    >>> print(f"it rose by {(paths.parcel_z[:, -1] - paths.parcel_origin_height).mean():.0f} m")
    it rose by 246 m
    """
    check_kind("model", model, ResolvedAir)
    check_kind("box", box, ParcelBox)
    if output_every is not None:
        check_number("output_every (s)", output_every, 1e-3, 1e7)
    check_box(box, model)
    with tracing(model.copy(), box, box.time, output_every or box.time) as paths:
        return paths()
