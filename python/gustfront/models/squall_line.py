"""The two-dimensional anelastic cloud model, for squall lines and density currents."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gustfront._arguments import check_flags, check_kind
from gustfront._extension import core, named_values
from gustfront._formulae import Array, as_array, check_range
from gustfront._line_statistics import EDGE_RAIN_RATE, add_line_statistics
from gustfront.errors import InputError, RunError
from gustfront.limits import MAX_STEPS, check_memory, check_number, check_steps
from gustfront.models.bulk import PROCESSES, Scheme
from gustfront.models.squall_line_output import FIELDS_PER_OUTPUT, Step, snapshot
from gustfront.models.squall_line_setup import (
    CloudSetup,
    base_state,
    damping_rate,
    initial_perturbation,
    vertical_modes,
)
from gustfront.models.transport import BOUNDARY_CODES
from gustfront.progress import progress_bar
from gustfront.variables import SECONDS_PER_HOUR

_CELL_STEPS_PER_CALL = 6e6  # a second or two, so that Ctrl-C is heard; each call spends a step or two on work space
_BYTES_PER_CELL = 1500
_ROUND_OFF = 1e-6  # by which an amount may be negative


def _check_times(setup: CloudSetup, duration: float, output_every: float) -> None:
    check_number("duration", duration, setup.dt, 1e9)
    check_number("output_every", output_every, 1e-3, 1e9)


class CloudModel:
    """A storm that can be stepped, saved and restored. Without a scheme the air is dry."""

    def __init__(self, sounding: xr.Dataset, scheme: Scheme | None, setup: CloudSetup | None = None) -> None:
        if not (isinstance(scheme, Scheme | None) and isinstance(setup, CloudSetup | None)):
            raise InputError("scheme must come from bulk_scheme or be None, and setup must be a CloudSetup")
        self.setup = setup = setup or CloudSetup()
        self.scheme = scheme
        if setup.evaporation_n0r_cap and not (scheme and "nr" in scheme.variables):
            raise InputError("the cap on the rain intercept needs a scheme with two moments for rain")
        nz, nx = setup.z.size, setup.x.size
        check_memory(_BYTES_PER_CELL * nx * nz, f"{nx} by {nz} cells")
        self.base = base = base_state(sounding, setup, moist=scheme is not None)
        by_cell = (base.pressure, base.exner, base.density, base.theta, base.qv, base.u, damping_rate(setup, setup.z))
        by_face = (base.density_w, damping_rate(setup, setup.half_levels[::2]))
        self._given = (np.array(by_cell).T, np.array(by_face).T, *vertical_modes(base, setup.dz))
        self._settings = named_values(
            {
                **(scheme.parameters if scheme else {}),
                "dx": setup.dx,
                "dz": setup.dz,
                "dt": setup.dt,
                "sides": BOUNDARY_CODES[setup.sides],
                "moist": scheme is not None,
                "viscosity": -1 if setup.viscosity is None else setup.viscosity,
                "isotropic": setup.mixing == "isotropic",
                "intercept_cap": setup.evaporation_n0r_cap or 0,
                "cap_reach": setup.convective_width,
                "edge_flux": EDGE_RAIN_RATE / SECONDS_PER_HOUR,
            }
        )
        scalars = np.zeros((2 + len(scheme.variables if scheme else ()), nz, nx))
        scalars[0] = base.theta[:, None] + initial_perturbation(setup, base)
        scalars[2:3] = base.qv[:, None]
        self._state = {
            "scalars": scalars,
            "u": np.repeat(base.u[:, None], nx + 1, axis=1),
            "w": np.zeros((nz + 1, nx)),
            "surface": np.zeros((2, nx)),
            "entered": np.zeros(1),
        }
        self._last = Step(np.zeros((nz, nx)), {})
        self._longest_call = max(1, int(_CELL_STEPS_PER_CALL / (nz * nx)))
        self._lent = np.zeros(1, np.intc)
        self.steps = 0

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.steps * self.setup.dt

    def advance(self, steps: int, *, with_rates: bool = False) -> None:
        """Take some steps. With ``with_rates``, the next snapshot has the last one's evaporation and heating."""
        check_number("steps", steps, 1, MAX_STEPS, whole=True)
        check_flags(with_rates=with_rates)
        for left in range(steps, 0, -self._longest_call):
            self._run(min(left, self._longest_call), with_rates and left <= self._longest_call)

    def lend_threads(self, count: int) -> None:
        """From the next step on, leave ``count`` threads to other work. Any thread may call this, at any time."""
        check_number("count", count, 0, 10_000, whole=True)
        self._lent[0] = count

    def _run(self, steps: int, with_rates: bool) -> None:
        self._last = Step(self._last.phi, {})
        count = len(PROCESSES) if with_rates and self.scheme else 0
        state = (array.T for array in self._state.values())
        phi, rates, done, place, status = core.api_squall_line.advance(
            *self._settings, steps, count, *self._given, *state, self._lent
        )
        self.steps += done
        if status:
            raise RunError(self._blow_up(status, place[0] - 1, place[1] - 1))
        self._last = Step(phi.T, dict(zip(PROCESSES, rates.T, strict=False)))

    def _blow_up(self, status: int, i: int, k: int) -> str:
        setup, u, w = self.setup, self._state["u"][k, i + 1], self._state["w"][k + 1, i]
        where = f"the model blew up at x = {setup.x[i] / 1000:g} km, z = {setup.z[k] / 1000:g} km, t = {self.time:g} s"
        if status == 2:
            return f"{where}: the state is no longer finite, most likely because the step is too long"
        courant = setup.dt * (abs(u) / setup.dx + abs(w) / setup.dz)
        return (
            f"{where}: with u = {u:.0f} and w = {w:.0f} m/s the Courant number is {courant:.1f}, "
            f"so the step is too long; try {setup.dt / 2:g} s"
        )

    def snapshot(self) -> xr.Dataset:
        """The fields and series now, with a dimension ``time`` of one."""
        return snapshot(self.setup, self.base, self.scheme, self.time, self._state, self._last)

    def copy(self) -> "CloudModel":
        """A model in the same state. Stepping either leaves the other as it is."""
        other = copy.copy(self)
        other._state = {name: array.copy() for name, array in self._state.items()}
        other._lent = np.zeros_like(self._lent)
        return other

    def save(self) -> dict[str, Array]:
        """A copy of all that the run depends on. A model of the same set-up goes on from it bit for bit."""
        return {"steps": np.array(float(self.steps)), **{name: array.copy() for name, array in self._state.items()}}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from what :meth:`save` returned."""
        check_kind("the saved state", saved, Mapping)
        shapes = {"steps": (), **{name: array.shape for name, array in self._state.items()}}
        given = {name: as_array(f"the saved {name}", saved[name]) for name in shapes if name in saved}
        if {name: array.shape for name, array in given.items()} != shapes:
            raise InputError("the saved state is not that of a model with this grid and scheme")
        if spoilt := [name for name, array in given.items() if not np.isfinite(array).all()]:
            raise InputError(f"the saved {spoilt[0]} is not finite; restore a state from before the run failed")
        check_number("the saved steps", float(given["steps"]), 0, MAX_STEPS)
        theta, amounts = given["scalars"][0], given["scalars"][1:]
        check_range("temperature", theta * self.base.exner[:, None], "the saved temperature")
        if amounts.min() < -_ROUND_OFF or given["surface"].min() < -_ROUND_OFF:
            raise InputError("the saved state has negative water or turbulent energy; restore what save() returned")
        for name, array in self._state.items():
            array[...] = given[name]
        self.steps = int(given["steps"])

    def outputs(self, duration: float, output_every: float) -> Iterator[xr.Dataset]:
        """Run until ``duration`` (s) and yield a snapshot at each output time; from a fresh start, at 0 too."""
        for _ in self.output_times(duration, output_every):
            yield self.snapshot()

    def output_times(self, duration: float, output_every: float) -> Iterator[float]:
        """Run as :meth:`outputs` does, but yield only the time (s) at each pause."""
        _check_times(self.setup, duration, output_every)
        last, stride = round(duration / self.setup.dt), max(1, round(output_every / self.setup.dt))
        check_steps(last)
        if self.steps == 0:
            yield self.time
        with progress_bar(last, "step", initial=self.steps) as advance_bar:
            while self.steps < last:
                to_output = min(stride - self.steps % stride, last - self.steps)
                steps = min(self._longest_call, to_output)
                self.advance(steps, with_rates=steps == to_output)
                advance_bar(steps)
                if steps == to_output:
                    yield self.time


def run_squall_line(
    sounding: xr.Dataset,
    scheme: Scheme | None,
    setup: CloudSetup | None = None,
    *,
    duration: float = 25200.0,
    output_every: float = 600.0,
) -> xr.Dataset:
    """Run the cloud model for ``duration`` seconds, and return all of its output."""
    model = CloudModel(sounding, scheme, setup)
    _check_times(model.setup, duration, output_every)
    outputs = duration / max(output_every, model.setup.dt) + 2
    check_memory(
        8 * FIELDS_PER_OUTPUT * outputs * model.setup.x.size * model.setup.z.size, "this output; write less often"
    )
    snapshots = list(model.outputs(duration, output_every))
    history = xr.concat(snapshots, "time", data_vars="minimal", coords="minimal", compat="override", join="override")
    return add_line_statistics(history)
