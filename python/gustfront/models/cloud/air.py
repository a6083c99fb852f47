"""The state of the cloud model, which all of its set-ups share."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_kind
from gustfront._core.extension import thread_count
from gustfront._core.formulae import Array, as_array, check_range
from gustfront._core.limits import MAX_STEPS, check_memory, check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.microphysics.bulk import Scheme
from gustfront.models.cloud.core import Core, core_settings
from gustfront.models.cloud.domain import BaseState, Domain

CELL_STEPS_PER_CALL = 6e6  # a second or two, so that Ctrl-C is heard
FIELDS_PER_OUTPUT = 24  # at most
_FIELDS_HELD = 100  # by a run that stores its output: the state, the core's work space, and what is being written
_FIELDS_PER_THREAD = 4  # of the transport
_ROUND_OFF = 1e-6  # by which an amount may be negative


def check_cells(domain: Domain) -> None:
    """Refuse a grid that the memory cannot hold."""
    fields = _FIELDS_HELD + _FIELDS_PER_THREAD * thread_count()
    shape = " by ".join(str(count) for count in (*domain.plan[::-1], domain.z.size))
    check_memory(fields * np.dtype(domain.dtype).itemsize * domain.cells, f"{shape} cells")


def _uniform(profile: Array, plan: tuple[int, ...], dtype: type[np.floating]) -> Array:
    """A field that has the profile's value all over each level."""
    return np.asarray(np.multiply.outer(profile.astype(dtype), np.ones(plan, dtype)))


class ResolvedAir(ABC):
    """Air on a staggered grid that can be copied, saved and restored. It starts as its base state.

    Fields are on (z, y, x), or on (z, x) in two dimensions. Winds lie on the cells' faces, relative to the grid.
    """

    _CLOCK: ClassVar[str] = "seconds"  #: the name under which the run's progress is saved
    _frame_u = 0.0  #: the speed (m/s) of a grid in two dimensions over the ground

    def __init__(self, domain: Domain, base: BaseState, scheme: Scheme | None) -> None:
        check_cells(domain)
        core_settings(domain, scheme)
        self.domain, self.scheme = domain, scheme
        self.base = base.rounded(domain.dtype)
        self.after_step: Callable[[], None] | None = None  #: called after every step, at some cost in speed
        nz, plan, dtype = domain.z.size, domain.plan, domain.dtype
        scalars = np.zeros((2 + len(scheme.variables if scheme else ()), nz, *plan), dtype)
        scalars[0] = _uniform(base.theta, plan, dtype)
        scalars[2:3] = _uniform(base.qv, plan, dtype)
        # The core points to these arrays, so they are changed in place and never replaced.
        self._state: dict[str, Any] = {
            "scalars": scalars,  # theta, the turbulent energy, and the scheme's variables
            "u": _uniform(base.u, (*plan[:-1], domain.nx + 1), dtype),
            "w": np.zeros((nz + 1, *plan), dtype),
            "surface": np.zeros((2, *plan)),  # precipitation now (kg/m2/s), and since the start (kg/m2)
            "entered": np.zeros(1),  # water through the sides (kg; in two dimensions, for each metre or radian)
        }
        if domain.ny > 1:
            self._state["v"] = _uniform(base.v, (domain.ny + 1, domain.nx), dtype)
            self._state["frame"] = np.zeros(2)  # the grid's velocity over the ground (m/s)
        self._phi = np.zeros((nz, *plan), dtype)  # the last step's pressure perturbation over density (m2/s2)
        self._frozen = np.zeros(plan)  # the frozen part of the precipitation in the last step (kg/m2/s)
        self._lent = np.zeros(1, np.intc)
        self._clock = 0.0
        self._made_core: Core | None = None
        self._kept_phi_buoyant: Array | None = None

    @property
    def _core(self) -> Core:
        """Made at the first step, so that a copy that is only read costs no work space."""
        if self._made_core is None:
            state, scalars = self._state, self._state["scalars"]
            arrays = {
                **{name: state[name] for name in ("u", "w", "entered")},
                "v": state.get("v", np.zeros(0, scalars.dtype)),
                "frame": state.get("frame", np.zeros(2)),
                "theta": scalars[0],
                "energy": scalars[1],
                "water": scalars[2:],
                "phi": self._phi,
                "falling": state["surface"][0],
                "fallen": state["surface"][1],
                "frozen": self._frozen,
                "lent": self._lent,
            }
            self._made_core = Core(self.domain, self.base, self.scheme, arrays)
        return self._made_core

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_made_core": None, "after_step": None}

    def _stepped(self) -> None:
        """To be called after each call of the core, once the clock is set. With ``after_step``, a call is one step."""
        self._kept_phi_buoyant = None
        if self.after_step:
            self.after_step()

    def _phi_buoyant(self) -> Array:
        """The part of the pressure perturbation over density (m2/s2) that the buoyancy sets up."""
        if self._kept_phi_buoyant is None:
            phi = np.empty_like(self._phi)
            self._core.api.api_cloud.buoyant_pressure(self._core.handle, phi.reshape(-1))
            self._kept_phi_buoyant = phi
        return self._kept_phi_buoyant

    @property
    def _water(self) -> dict[str, Array]:
        """Views of the scheme's variables, by name."""
        return dict(zip(self.scheme.variables if self.scheme else (), self._state["scalars"][2:], strict=True))

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._clock

    @property
    def cells(self) -> int:
        """The size of the grid."""
        return self.domain.cells

    @abstractmethod
    def snapshot(self) -> xr.Dataset:
        """The fields and series now, with a dimension ``time`` of one."""

    @abstractmethod
    def _pauses(self, duration: float, output_every: float) -> Iterator[float]:
        """Check the arguments of :meth:`output_times`, and do its work."""

    @with_units()
    def output_times(self, duration: float, output_every: float) -> Iterator[float]:
        """Run as :meth:`outputs` does, but make no snapshots.

        Parameters
        ----------
        duration, output_every : float
            The time at which to stop, and the interval of the pauses (s).

        Yields
        ------
        float
            The time (s) at each pause.
        """
        return self._pauses(duration, output_every)

    @with_units()
    def outputs(self, duration: float, output_every: float) -> Iterator[xr.Dataset]:
        """Run, and yield a snapshot at each output time; from a fresh start, at 0 too.

        Parameters
        ----------
        duration, output_every : float
            The time at which to stop, and the interval of the output (s).

        Yields
        ------
        xarray.Dataset
            A :meth:`snapshot`.
        """
        for _ in self.output_times(duration, output_every):
            yield self.snapshot()

    def _history(self, duration: float, output_every: float) -> xr.Dataset:
        """All of :meth:`outputs`, in memory."""
        check_memory(
            8 * FIELDS_PER_OUTPUT * (duration / output_every + 2) * self.cells, "this output; write less often"
        )
        snapshots = list(self.outputs(duration, output_every))
        return xr.concat(snapshots, "time", data_vars="minimal", coords="minimal", compat="override", join="override")

    def lend_threads(self, count: int) -> None:
        """From the next step on, leave some threads to other work. Any thread may call this, at any time.

        Parameters
        ----------
        count : int
            How many.
        """
        check_number("count", count, 0, 10_000, whole=True)
        self._lent[0] = count

    def copy(self) -> Self:
        """A model in the same state. Stepping either leaves the other as it is."""
        if self._made_core:
            self._phi_buoyant()  # so that the copy needs no core for a snapshot
        other = copy.copy(self)
        other._state = {name: array.copy() for name, array in self._state.items()}
        other._phi = self._phi.copy()
        other._frozen = self._frozen.copy()
        other._lent = np.zeros_like(self._lent)
        return other

    def save(self) -> dict[str, Array]:
        """A copy of all that the run depends on. A model of the same set-up goes on from it bit for bit."""
        return {self._CLOCK: np.array(self._clock), **{name: array.copy() for name, array in self._state.items()}}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from a saved state.

        Parameters
        ----------
        saved : dict
            What :meth:`save` returned, from a model of the same set-up.
        """
        check_kind("the saved state", saved, Mapping)
        shapes = {self._CLOCK: (), **{name: array.shape for name, array in self._state.items()}}
        given = {name: as_array(f"the saved {name}", saved[name]) for name in shapes if name in saved}
        if {name: array.shape for name, array in given.items()} != shapes:
            raise InputError("the saved state is not that of a model with this grid and scheme")
        if spoilt := [name for name, array in given.items() if not np.isfinite(array).all()]:
            raise InputError(f"the saved {spoilt[0]} is not finite; restore a state from before the run failed")
        check_number(f"the saved {self._CLOCK}", float(given[self._CLOCK]), 0, MAX_STEPS)
        theta, amounts = given["scalars"][0], given["scalars"][1:]
        check_range("temperature", theta.T * self.base.exner, "the saved temperature")
        if amounts.min() < -_ROUND_OFF or given["surface"].min() < -_ROUND_OFF:
            raise InputError("the saved state has negative water or turbulent energy; restore what save() returned")
        for name, array in self._state.items():
            array[...] = given[name]
        self._clock = float(given[self._CLOCK])
        self._kept_phi_buoyant = None
