"""Step a scheme on a user's parcels or columns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_flags
from gustfront._core.extension import core
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_number
from gustfront._units.signatures import BY_NAME, with_units
from gustfront._units.variables import SECONDS_PER_HOUR, describe
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import PROCESSES, check_refusal
from gustfront.microphysics.bulk.processes import RATE_MEANINGS
from gustfront.microphysics.bulk.schemes import Scheme
from gustfront.microphysics.bulk.states import MAX_LEVELS, Cells, State, read_state


def _layers(cells: Cells, thickness: ArrayLike | None) -> tuple[int, bool, Array]:
    """The vertical axis, whether it runs downward, and each layer's thickness from the ground up."""
    axis, z = cells.vertical() if cells.shape else (0, None)
    levels = cells.shape[axis] if cells.shape else 1
    if levels > MAX_LEVELS:
        raise InputError(f"the state needs a vertical axis of 1 to {MAX_LEVELS} levels")
    downward = z is not None and bool(z[0] > z[-1])
    if thickness is None:
        if z is None or z.size < 2:
            raise InputError("give the layers' thickness (m), or a state with a coordinate z of two or more levels")
        thickness = np.gradient(z) * (-1 if downward else 1)
    layers = as_array("thickness", thickness)
    if layers.shape not in ((), (levels,)) or not np.all((layers >= 0.1) & (layers < 1e5)):
        raise InputError("thickness must be one number, or one for each level, from 0.1 m to 100 km")
    layers = np.broadcast_to(layers, levels)
    return axis, downward, layers[::-1] if downward else layers


@with_units(state=BY_NAME, thickness="m")
def step_microphysics(
    scheme: Scheme,
    state: State,
    dt: float,
    *,
    thickness: ArrayLike | None = None,
    sedimentation: bool | None = None,
    rates: bool = False,
) -> Any:
    """Step a parcel or columns through every process of a scheme, and through sedimentation.

    Parameters
    ----------
    scheme : Scheme
        From :func:`bulk_scheme`.
    state : xarray.Dataset or dict
        As for :func:`process_rates`. The vertical is the dimension ``z`` (m) of a Dataset, or else the first axis,
        from the ground up. Single numbers are one parcel. It is not changed.
    dt : float
        The step (s).
    thickness : float or array_like, optional
        Of each layer (m). The default is the spacing of ``z``.
    sedimentation : bool, optional
        Whether water falls. By default it does in columns, and out of a parcel that has a ``thickness``. Without it
        each cell is a closed parcel, and the state needs no vertical.
    rates : bool
        Whether to return each process' rate. The rates of an earlier step are dropped.

    Returns
    -------
    xarray.Dataset or dict
        The new state. It also holds ``dry_density`` (kg/m3), which later steps keep so that water is conserved, and
        the ``rain_rate`` through the bottom (mm/h), which without sedimentation is 0 for each cell.

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme, step_microphysics
    >>> column = {"pressure": [95e3, 90e3], "temperature": 290.0, "qv": 0.008, "qr": 1e-3}
    >>> after = step_microphysics(bulk_scheme("kessler"), column, 10.0, thickness=500.0)
    >>> round(float(after["rain_rate"]))
    22
    >>> parcel = step_microphysics(bulk_scheme("kessler"), column | {"pressure": 90e3}, 10.0)
    >>> round(float(parcel["qv"] + parcel["qr"]), 12)
    0.009
    """
    check_number("dt", dt, 1e-6, 3600)
    cells = read_state(scheme, state)
    if cells.missing.any() or not cells.missing.size:
        raise InputError("the state is empty or has NaN; a column must be whole to be stepped")
    if sedimentation is None:
        sedimentation = bool(cells.shape) or thickness is not None
    check_flags(rates=rates, sedimentation=sedimentation)
    # Parcels are columns of one level, along an axis that the state lacks.
    axis, downward, layers = _layers(cells, thickness) if sedimentation else (0, False, np.ones(1))
    shape = cells.shape if sedimentation and cells.shape else (1, *cells.shape)
    order = slice(None, None, -1 if downward else 1)
    upright = (layers.size, *shape[:axis], *shape[axis + 1 :])

    def to_core(*names: str) -> Array:
        stack = np.zeros((len(names), *upright))
        for slot, name in zip(stack, names, strict=True):
            if name in cells.arrays:
                slot[...] = np.moveaxis(cells.arrays[name].reshape(shape), axis, 0)[order]
        return stack.reshape(len(names), layers.size, -1)

    def from_core(field: Array) -> Array:
        return np.moveaxis(field.reshape(upright)[order], 0, axis)

    (p, density, t), water = to_core("pressure", "dry_density", "temperature"), to_core(*scheme.variables)
    fallen, table, refusal = core.api_bulk.step_columns(
        *scheme.packed, dt, len(PROCESSES) if rates else 0, layers, p.T, density.T, t.T, water.T, sedimentation
    )
    check_refusal(refusal)
    fields = {"temperature": t, "dry_density": density, **dict(zip(scheme.variables, water, strict=True))}
    if rates:
        fields |= {name: rate for name, rate in zip(PROCESSES, table.T, strict=True) if name in scheme.processes}
    stepped = cells.wrap({name: from_core(field) for name, field in fields.items()}, RATE_MEANINGS)
    rain_rate = (fallen * SECONDS_PER_HOUR / dt).reshape(upright[1:])
    kept = {name: value for name, value in state.items() if name not in {*stepped, *PROCESSES, "rain_rate"}}
    if cells.template is None:
        return {**kept, **stepped, "rain_rate": rain_rate[()]}
    stepped["rain_rate"] = ([dim for dim in cells.template.dims if dim != "z" or not sedimentation], rain_rate)
    return describe(stepped).assign(kept).assign_attrs(getattr(state, "attrs", {}))
