"""The two-dimensional anelastic cloud model, for squall lines and density currents."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_flags
from gustfront._core.extension import STATUS_NOT_FINITE
from gustfront._core.formulae import Array
from gustfront._core.limits import MAX_STEPS, check_number, check_steps
from gustfront._io.progress import progress_bar
from gustfront._units.signatures import with_units
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.diagnostics.line_statistics import EDGE_RAIN_RATE, add_line_statistics
from gustfront.errors import InputError, RunError
from gustfront.microphysics.bulk import PROCESSES, Scheme
from gustfront.models.cloud.air import CELL_STEPS_PER_CALL, ResolvedAir
from gustfront.models.cloud.options import plane_domain
from gustfront.models.squall_line.output import Step, snapshot
from gustfront.models.squall_line.setup import CloudSetup, base_state, initial_perturbation


def _check_times(setup: CloudSetup, duration: float, output_every: float) -> None:
    check_number("duration", duration, setup.dt, 1e9)
    check_number("output_every", output_every, 1e-3, 1e9)


@with_units()
class CloudModel(ResolvedAir):
    r"""A two-dimensional storm that can be stepped, saved and restored.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`. Its ``u`` blows across the line.
    scheme : Scheme or None
        From :func:`gustfront.microphysics.bulk.bulk_scheme`. Without one the air is dry.
    setup : CloudSetup, optional
        The grid, the mixing and what starts the storm.

    Notes
    -----
    The anelastic equations of Lipps and Hemler (1982), with the full θ in the pressure force as in Durran (1989). With
    :math:`\phi = p' / \rho_0` and the condensate :math:`q`, and apart from mixing and damping:

    .. math:: \nabla \cdot (\rho_0 \mathbf{v}) = 0

    .. math:: D\mathbf{v}/Dt = -(\theta / \theta_0) \nabla \phi + g (\theta' / \theta_0 + 0.608 q_v' - q) \, \hat z

    Examples
    --------
    >>> from gustfront.models import CloudModel, CloudSetup
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> bubble = CloudModel(weisman_klemp_profile(range(0, 20001, 250)), None, CloudSetup(width=20e3))
    >>> bubble.advance(24)
    >>> print(f"{bubble.snapshot().w_max.item():.1f} m/s after {bubble.time:.0f} s")
    2.0 m/s after 120 s
    """

    _CLOCK = "steps"

    def __init__(self, sounding: xr.Dataset, scheme: Scheme | None, setup: CloudSetup | None = None) -> None:
        if not (isinstance(scheme, Scheme | None) and isinstance(setup, CloudSetup | None)):
            raise InputError("scheme must come from bulk_scheme or be None, and setup must be a CloudSetup")
        self.setup = setup = setup or CloudSetup()
        if setup.evaporation_n0r_cap and not (scheme and "nr" in scheme.variables):
            raise InputError("the cap on the rain intercept needs a scheme with two moments for rain")
        super().__init__(plane_domain(setup), base_state(sounding, setup, moist=scheme is not None), scheme)
        self._state["scalars"][0] += initial_perturbation(setup, self.base)
        self._frame_u = setup.frame_u
        self._rates: dict[str, Array] = {}
        self._longest_call = max(1, int(CELL_STEPS_PER_CALL / self.cells))

    @property
    def steps(self) -> int:
        """Steps since the start."""
        return int(self._clock)

    @steps.setter
    def steps(self, count: int) -> None:
        self._clock = float(count)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.steps * self.setup.dt

    def advance(self, steps: int, *, with_rates: bool = False) -> None:
        """Take some steps.

        Parameters
        ----------
        steps : int
            How many.
        with_rates : bool, optional
            Give the next snapshot the last step's evaporation and heating.
        """
        check_number("steps", steps, 1, MAX_STEPS, whole=True)
        check_flags(with_rates=with_rates)
        at_once = 1 if self.after_step else self._longest_call
        for left in range(steps, 0, -at_once):
            self._run(min(left, at_once), with_rates and left <= at_once)

    def _run(self, steps: int, with_rates: bool) -> None:
        setup, core = self.setup, self._core
        rates = np.empty((len(PROCESSES) if with_rates and self.scheme else 0, *self._phi.shape), self.domain.dtype)
        self._rates = {}
        done, place, status = core.api.api_squall_line.advance(
            core.handle,
            dt=setup.dt,
            intercept_cap=setup.evaporation_n0r_cap or 0,
            cap_reach=setup.convective_width,
            edge_flux=EDGE_RAIN_RATE / SECONDS_PER_HOUR,
            steps=steps,
            rates=rates.T,
        )
        self.steps += done
        if status:
            raise RunError(self._blow_up(status, place[0] - 1, place[2] - 1))
        self._rates = dict(zip(PROCESSES, rates, strict=False))
        self._stepped()

    def _blow_up(self, status: int, i: int, k: int) -> str:
        setup, u, w = self.setup, self._state["u"][k, i : i + 2].mean(), self._state["w"][k : k + 2, i].mean()
        where = f"the model blew up at x = {setup.x[i] / 1000:g} km, z = {setup.z[k] / 1000:g} km, t = {self.time:g} s"
        if status == STATUS_NOT_FINITE:
            return f"{where}: the state is no longer finite, most likely because the step is too long"
        courant = setup.dt * (abs(u) / setup.dx + abs(w) / setup.dz)
        return (
            f"{where}: with u = {u:.0f} and w = {w:.0f} m/s the Courant number is {courant:.1f}, "
            f"so the step is too long; try {setup.dt / 2:g} s"
        )

    def snapshot(self) -> xr.Dataset:
        """The fields and series now, with a dimension ``time`` of one."""
        last = Step(self._phi.astype(np.float64), self._rates)
        return snapshot(self.setup, self.base, self.scheme, self.time, self._state, last)

    def _pauses(self, duration: float, output_every: float) -> Iterator[float]:
        _check_times(self.setup, duration, output_every)
        last, stride = round(duration / self.setup.dt), max(1, round(output_every / self.setup.dt))
        check_steps(last)
        if self.steps == 0:
            yield self.time
        with progress_bar(last, "squall line", initial=self.steps) as advance_bar:
            while self.steps < last:
                to_output = min(stride - self.steps % stride, last - self.steps)
                steps = min(self._longest_call, to_output)
                self.advance(steps, with_rates=steps == to_output)
                advance_bar(steps)
                if steps == to_output:
                    yield self.time


@with_units()
def run_squall_line(
    sounding: xr.Dataset,
    scheme: Scheme | None,
    setup: CloudSetup | None = None,
    *,
    duration: float = 25200.0,
    output_every: float = 600.0,
) -> xr.Dataset:
    """Run the two-dimensional :class:`CloudModel`, and return all of its output.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`. Its ``u`` blows across the line.
    scheme : Scheme or None
        From :func:`gustfront.microphysics.bulk.bulk_scheme`. Without one the air is dry.
    setup : CloudSetup, optional
        The grid, the mixing and what starts the storm.
    duration, output_every : float, optional
        The length of the run, and the interval of the output (s).

    Returns
    -------
    xarray.Dataset
        Winds (m/s), temperatures (K), water (kg/kg) and ``reflectivity`` (dBZ) on (time, z, x); series such as
        ``w_max`` (m/s) and ``gust_front_x`` (m); and the line's statistics, such as ``gust_front_speed`` (m/s).

    Examples
    --------
    >>> from gustfront.models import CloudSetup, run_squall_line
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> setup = CloudSetup(width=40e3, start="cold_pool")
    >>> pool = run_squall_line(weisman_klemp_profile(range(0, 20001, 250)), None, setup, duration=600, output_every=300)
    >>> (pool.gust_front_x.values / 1000).round()
    array([20., 22., 25.])
    """
    model = CloudModel(sounding, scheme, setup)
    _check_times(model.setup, duration, output_every)
    return add_line_statistics(model._history(duration, max(output_every, model.setup.dt)))
