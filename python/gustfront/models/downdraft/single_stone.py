"""One stone of graupel or hail, falling through a sounding by the physics of the downdraft model."""

import math

import numpy as np
import xarray as xr

from gustfront._core.extension import core
from gustfront._core.limits import check_choice, check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.microphysics.particles import particle_mass
from gustfront.microphysics.spectra import LARGEST_HAIL_MM
from gustfront.models.downdraft.setup import Environment

_STEP = 0.5  # m, at most
_SMALLEST = 5e-4  # m: a smaller stone can melt within a few steps

_HISTORY = {
    "fall_time": Meaning("s", "time since the stone's release"),
    "diameter": Meaning("m", "diameter of the stone with its coat of water"),
    "fall_speed": Meaning("m s-1", "terminal speed"),
    "ice_mass": Meaning("kg", "mass of the core"),
    "water_mass": Meaning("kg", "mass of the coat"),
    "shed_mass": Meaning("kg", "water shed since the release"),
    "vapour_mass": Meaning("kg", "vapour taken up since the release, less that given off"),
}
_HEIGHTS = {
    "shedding_height": Meaning("m", "height at which the stone begins to shed"),
    "melted_height": Meaning("m", "height at which the last ice melts or sublimates"),
}


@with_units()
def fall_stone(
    sounding: xr.Dataset, diameter: float, height: float, *, ice_fraction: float = 1.0, shedding: bool = True
) -> xr.Dataset:
    """Drop one stone of graupel or hail through still air.

    Parameters
    ----------
    sounding : xarray.Dataset
        The air, from :mod:`gustfront.sounding`.
    diameter : float
        The stone's diameter at first (m).
    height : float
        Height (m) from which it falls.
    ice_fraction : float, optional
        The share of its mass that is ice at first.
    shedding : bool, optional
        Whether it sheds the water beyond :func:`retained_water`.

    Returns
    -------
    xarray.Dataset
        ``fall_time`` (s), ``diameter`` (m), ``fall_speed`` (m/s), and ``ice_mass``, ``water_mass``, ``shed_mass`` and
        ``vapour_mass`` (kg), on ``z``, about every metre. They are NaN below ``melted_height`` (m). That and
        ``shedding_height`` (m) are NaN if the stone reaches the ground first.

    Notes
    -----
    The stone melts by :func:`melting_rates`, as those of the downdraft model's bins do.

    Examples
    --------
    >>> from gustfront.models import fall_stone
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> stone = fall_stone(weisman_klemp_profile(range(0, 5001, 100)), diameter=5e-3, height=4000)
    >>> print(f"melted {stone.melted_height / 1000:.1f} km above the ground")
    melted 2.2 km above the ground
    """
    check_number("diameter, in m,", diameter, _SMALLEST, LARGEST_HAIL_MM / 1000)
    check_number("height", height, 1, 30e3)
    check_number("ice_fraction", ice_fraction, 0.01, 1)
    check_choice("shedding", shedding, (True, False))
    z = np.linspace(0.0, height, 2 * math.ceil(height / (2 * _STEP)) + 1)
    air = Environment.of(sounding, z)[::-1]
    mass = float(particle_mass(diameter, ice_fraction))
    profiles = {name: np.empty(z.size) for name in _HISTORY}
    reached = core.api_stone.fall(
        p=air.pressure,
        t=air.temperature,
        qv=air.qv,
        dz=z[1],
        first_ice=ice_fraction * mass,
        first_water=(1 - ice_fraction) * mass,
        shedding=shedding,
        **profiles,
    )
    for values in profiles.values():
        values[reached:] = np.nan
    shed = air.z[profiles["shed_mass"] > 0]
    stone = xr.Dataset({name: ("z", values[::-2]) for name, values in profiles.items()}, {"z": z[::2]})
    stone["shedding_height"] = shed[0] if shed.size else np.nan
    stone["melted_height"] = air.z[reached] if reached < z.size else np.nan
    return describe(stone, _HISTORY | _HEIGHTS)
