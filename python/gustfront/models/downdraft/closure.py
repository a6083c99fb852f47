"""The constants of the column's closures, which stand in ``gf_downdraft_setup.f90``."""

from typing import Any, NamedTuple

from gustfront._core.extension import core
from gustfront.errors import InputError


class Closure(NamedTuple):
    """How a column stands in for the flow around a shaft. All are pure numbers."""

    lateral_mixing: float  #: α² of Askelson (2002) eq. 3.10
    wall_speed: float  #: the fall speed that the wall follows, over the mass-weighted one of the source
    pressure_power: float  #: of the column's area, to which the pressure's reach is proportional


CLOSURES = {
    name: Closure(*core.api_downdraft_setup.closure_constants(narrows=name == "narrowing"))
    for name in ("cylinder", "narrowing")
}


def dependent_defaults(given: Any) -> dict[str, Any]:
    """The options whose defaults depend on others, with a value in place of each None.

    ``given`` has the attributes ``numerics``, ``perturbation_pressure``, ``closure``, ``lateral_mixing`` and
    ``collisions``.
    """
    pressure = given.perturbation_pressure
    if pressure is None:
        pressure = given.numerics == "conservative"
    closure = given.closure or ("narrowing" if pressure else "cylinder")
    if closure == "narrowing" and not pressure:
        raise InputError("closure = 'narrowing' needs numerics = 'conservative' and perturbation_pressure")
    return {
        "perturbation_pressure": pressure,
        "closure": closure,
        "lateral_mixing": CLOSURES[closure].lateral_mixing if given.lateral_mixing is None else given.lateral_mixing,
        "collisions": closure == "narrowing" if given.collisions is None else given.collisions,
    }
