"""The models' transport scheme on its own: fifth order in space, third in time, conservative and positive."""

import numpy as np
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_flags, check_kind
from gustfront._core.extension import code, core
from gustfront._core.flow import Flow
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import MAX_STEPS, check_number
from gustfront._options.cloud import Boundary as Boundary
from gustfront.errors import InputError

__all__ = ["BOUNDARY_CODES", "Boundary", "Flow", "advect"]

BOUNDARY_CODES = {"open": code("open_boundary"), "periodic": code("periodic_boundary"), "wall": code("wall_boundary")}
_CELL_STEPS_PER_CALL = 1e8  # about a second, so that Ctrl-C is heard


def advect(
    q: ArrayLike,
    flow: Flow,
    dt: float,
    steps: int = 1,
    *,
    boundaries: tuple[Boundary, Boundary, Boundary] = ("open", "open", "open"),
    inflow: ArrayLike = 0.0,
    positive: bool = True,
) -> tuple[Array, float]:
    """Carry ``q``, an amount per kg of air, and return it with the net amount that entered the grid.

    ``boundaries`` are those of x, y and z. ``inflow`` is the value, by level, of air that enters an open one.
    """
    check_kind("flow", flow, Flow)
    check_flags(positive=positive)
    check_number("steps", steps, 0, MAX_STEPS, whole=True)
    check_number("dt", dt, 0, flow.longest_step())
    field, entering = as_array("q", q).copy(), as_array("inflow", inflow)
    if field.shape != flow.shape or entering.shape not in ((), flow.density.shape):
        raise InputError(f"q must have the flow's shape, {flow.shape}, and inflow one value or one for each level")
    if not (np.isfinite(field).all() and np.isfinite(entering).all()):
        raise InputError("q and inflow must be finite")
    if positive and min(field.min(), entering.min()) < 0:
        raise InputError("q and inflow must not be negative, unless positive=False")
    listed = boundaries if isinstance(boundaries, tuple | list) else ()
    if len(listed) != 3 or not all(isinstance(boundary, str) and boundary in BOUNDARY_CODES for boundary in listed):
        raise InputError(f"boundaries must be three of {', '.join(BOUNDARY_CODES)}")
    grid = (flow.spacing, [BOUNDARY_CODES[boundary] for boundary in boundaries], flow.density)
    entering = np.broadcast_to(entering, flow.density.shape)
    entered, longest_call = 0.0, max(1, int(_CELL_STEPS_PER_CALL / field.size))
    for done in range(0, steps, longest_call):
        entered += core.api_transport.advect_steps(
            *grid, flow.x.T, flow.y.T, flow.z.T, dt, min(longest_call, steps - done), positive, entering, field.T
        )
    return field, entered
