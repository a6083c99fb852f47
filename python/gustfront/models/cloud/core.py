"""The Fortran's side of a run: its solver and work space, which step a model's arrays in place."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from gustfront._core.extension import check_accepted, core, named_values, single_core
from gustfront.errors import InputError
from gustfront.microphysics.bulk import Scheme
from gustfront.models.cloud.domain import BaseState, Domain
from gustfront.models.transport import BOUNDARY_CODES


def core_settings(domain: Domain, scheme: Scheme | None) -> dict[str, float]:
    """The numbers that the Fortran reads by name."""
    settings = {
        **(scheme.parameters if scheme else {}),
        "dx": domain.dx,
        "sides_x": BOUNDARY_CODES[domain.sides[0]],
        "sides_y": BOUNDARY_CODES[domain.sides[1]],
        "third_order_z": domain.vertical_order == 3,
        "moist": scheme is not None,
        "closure": domain.viscosity is None,
        "viscosity": domain.viscosity or 0,
        "deardorff": domain.closure == "deardorff",
        "isotropic": domain.mixing == "isotropic",
        **{name: getattr(domain, name) for name in ("axisymmetric", "flux_limiter", "steady_wind", "surface_drag")},
        **{name: getattr(domain, name) for name in ("coriolis", "damping_depth", "damping_rate")},
        **{name: getattr(domain, name) for name in ("courant", "longest_step")},
    }
    if max(map(abs, settings.values())) > float(np.finfo(domain.dtype).max):
        raise InputError("a parameter of this scheme is too large for single precision; use precision = 'double'")
    return settings


class Core:
    """A model in the Fortran, which points to ``arrays`` for as long as it lives. ``api`` has its routines."""

    def __init__(self, domain: Domain, base: BaseState, scheme: Scheme | None, arrays: Mapping[str, Any]) -> None:
        self.api = single_core() if domain.precision == "single" else core
        self._arrays = {name: array.reshape(-1) for name, array in arrays.items()}
        self.handle, refusal = self.api.api_cloud.create(
            *named_values(core_settings(domain, scheme)),
            nx=domain.nx,
            ny=domain.ny,
            z_faces=domain.z_faces,
            pressure=base.pressure,
            exner=base.exner,
            density=base.density,
            density_w=base.density_w,
            **{f"{name}_base": getattr(base, name) for name in ("theta", "qv", "u", "v")},
            **self._arrays,
        )
        check_accepted(refusal)
        weakref.finalize(self, self.api.api_cloud.destroy, self.handle).atexit = False
