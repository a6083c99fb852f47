"""Turn a user's arrays into those of the core, and results back into the user's kind of array."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array, as_array, broadcast, check_range
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import MASSES, NUMBERS
from gustfront.microphysics.bulk.schemes import Scheme
from gustfront.thermodynamics import dry_air_density

MAX_LEVELS = 2000  # the core keeps some work arrays of a column on the stack

#: A Dataset, or a mapping from names to arrays that broadcast.
State = Mapping[Any, Any]


@dataclass(frozen=True)
class Cells:
    """A state's arrays, all of one shape. ``template`` has their dimensions, if they came from xarray."""

    arrays: dict[str, Array]
    template: xr.DataArray | None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.arrays["temperature"].shape

    @property
    def missing(self) -> np.typing.NDArray[np.bool_]:
        """Where any value is NaN."""
        return np.asarray(np.isnan(sum(self.arrays.values())))

    def columns(self, *names: str) -> Array:
        """One row for each cell and one column for each name, zero where the state has none."""
        table = np.zeros((self.arrays["temperature"].size, len(names)), order="F")
        for column, name in enumerate(names):
            if name in self.arrays:
                table[:, column] = self.arrays[name].ravel()
        return table

    def flat(self, name: str) -> Array:
        """One value for each cell, zero if the state has none."""
        return self.columns(name)[:, 0]

    def air(self) -> dict[str, Array]:
        """Pressure, density and temperature, under the names of the core's arguments."""
        return {"p": self.flat("pressure"), "rho": self.flat("dry_density"), "t": self.flat("temperature")}

    def vertical(self) -> tuple[int, Array | None]:
        """The vertical axis, which is ``z`` or else the first, and its heights if it has any."""
        if self.template is None:
            return 0, None
        if "z" not in self.template.dims:
            raise InputError("an xarray state needs a dimension z")
        z = as_array("z", self.template["z"]) if "z" in self.template.coords else None
        if z is not None and not (np.all(np.diff(z) > 0) or np.all(np.diff(z) < 0)):
            raise InputError("z must rise or fall from each level to the next; sort the state by z")
        return self.template.dims.index("z"), z

    def wrap(self, values: Mapping[str, Array], meanings: Mapping[str, Meaning]) -> Any:
        """Results of this shape, NaN where the state is, as a Dataset for xarray and otherwise as a dict."""
        missing = self.missing
        shaped = {name: np.where(missing, np.nan, array.reshape(self.shape))[()] for name, array in values.items()}
        if self.template is None:
            return shaped
        dataset = xr.Dataset({name: (self.template.dims, array) for name, array in shaped.items()})
        return describe(dataset, meanings).assign_coords(self.template.coords)


def _on_one_grid(labelled: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    try:
        return dict(zip(labelled, xr.broadcast(*xr.align(*labelled.values(), join="exact", copy=False)), strict=True))
    except ValueError:
        raise InputError(f"the coordinates of {', '.join(labelled)} differ; put them on one grid") from None


def read_state(scheme: Scheme, state: State, **others: Any) -> Cells:
    """Check and broadcast a state. Water that it lacks is zero; water that the scheme lacks is an error."""
    if not isinstance(scheme, Scheme):
        raise InputError("scheme must come from gustfront.microphysics.bulk.bulk_scheme")
    if not isinstance(state, Mapping) or not {"pressure", "temperature"} <= state.keys():
        raise InputError("the state must be a Dataset or a dict with pressure (Pa) and temperature (K)")
    for name in MASSES:
        if name in state and name not in scheme.variables and np.any(np.asarray(state[name]) != 0):
            raise InputError(f"the state has {name}, which scheme '{scheme.name}' does not; drop it or move it")
    given = {
        name: state[name] for name in ("temperature", "pressure", "dry_density", *scheme.variables) if name in state
    }
    given |= others
    labelled = _on_one_grid({name: value for name, value in given.items() if isinstance(value, xr.DataArray)})
    template = next(iter(labelled.values()), None)
    arrays = dict(zip(given, broadcast(**given | labelled), strict=True))
    if template is not None and any(np.ndim(given[name]) for name in given.keys() - labelled.keys()):
        raise InputError("DataArrays cannot be mixed with plain arrays, whose axes have no names; give all as one kind")
    for name, values in arrays.items():
        if name not in others:
            check_range("number" if name in NUMBERS else "qv" if name in MASSES else name, values, name)
    if "dry_density" not in arrays:
        qv = arrays.get("qv", 0.0)
        arrays["dry_density"] = np.asarray(dry_air_density(arrays["pressure"], arrays["temperature"], qv))
    return Cells(arrays, template)


def check_levels(levels: float) -> None:
    """Refuse winds that have too many levels, counted from the ground, for the microphysics."""
    if not levels < MAX_LEVELS + 0.5:
        raise InputError(
            f"these winds have {levels:.0f} levels from the ground, and the limit is {MAX_LEVELS}; raise dz"
        )
