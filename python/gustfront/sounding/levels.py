"""A sounding on a model's levels (Askelson 2002, 3.46-3.50)."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront import thermodynamics as thermo
from gustfront._core.formulae import Array
from gustfront._units.signatures import with_units
from gustfront.errors import InputError, warn
from gustfront.sounding.dataset import arrays, checked_heights, make_dataset
from gustfront.sounding.hydrostatic import log_pressure_drop

ROUND_OFF_M = 2.0  # by which recomputed heights may fall short of the top level
SUPERADIABATIC_K = 0.5  # fall of potential temperature with height that earns a warning


@with_units()
def on_levels(sounding: xr.Dataset, z: ArrayLike, *, warn_if_unstable: bool = True) -> xr.Dataset:
    """Interpolate a sounding to a model's levels.

    Parameters
    ----------
    sounding : xarray.Dataset
        From :func:`read_sounding` or an analytic profile.
    z : array_like
        Heights (m above ground, increasing).
    warn_if_unstable : bool, optional
        Warn if potential temperature falls by more than 0.5 K with height among the levels.

    Returns
    -------
    xarray.Dataset
        ``pressure`` (Pa), ``temperature`` and ``theta`` (K), ``qv`` (kg/kg), the moist air's ``density`` (kg/m3), and
        ``u`` and ``v`` (m/s), on ``z``.

    Raises
    ------
    InputError
        If the sounding ends more than 2 m below the top of ``z``.

    Notes
    -----
    After Askelson (2002): temperature, virtual temperature and wind are linear in ln p (eq. 3.46), pressure is
    hydrostatic (eq. 3.49), and the mixing ratio follows from the two temperatures (eq. 3.50).

    Examples
    --------
    >>> from gustfront.sounding import on_levels, weisman_klemp_profile
    >>> sounding = weisman_klemp_profile([0, 1000, 2000])
    >>> on_levels(sounding, [500, 1500]).temperature.values.round(1)
    array([296.1, 288.7])
    """
    z = checked_heights(z)
    height, pressure, temperature, qv, u, v = arrays(sounding, "z", "pressure", "temperature", "qv", "u", "v")
    source = str(sounding.attrs.get("source", "sounding"))
    _check_span(source, height, pressure, z)

    virtual = thermo.virtual_temperature(temperature, qv)
    below = np.clip(np.searchsorted(height, z, side="right") - 1, 0, height.size - 2)
    above = below + 1
    layer = np.log(pressure[below] / pressure[above])
    slope = (virtual[above] - virtual[below]) / layer
    drop = log_pressure_drop(z - height[below], virtual[below], slope)
    weight = np.clip(drop / layer, 0.0, 1.0)

    def between(values: Array) -> Array:
        return values[below] + weight * (values[above] - values[below])

    level_temperature = between(temperature)
    level_virtual = np.maximum(between(virtual), level_temperature)  # round-off in dry air
    level_qv = thermo.mixing_ratio_from_virtual_temperature(level_temperature, level_virtual)
    return environment(
        z,
        pressure=pressure[below] * np.exp(-drop),
        temperature=level_temperature,
        qv=level_qv,
        wind=(between(u), between(v)),
        attrs={**sounding.attrs, "source": source},
        warn_if_unstable=warn_if_unstable,
    )


def environment(
    z: Array,
    *,
    pressure: Array,
    temperature: Array,
    qv: Array,
    wind: tuple[Array, Array],
    attrs: Mapping[str, object],
    warn_if_unstable: bool = True,
) -> xr.Dataset:
    """Complete a model's environment (SI), and warn if it is superadiabatic."""
    theta = thermo.potential_temperature(pressure, temperature)
    fall = np.maximum.accumulate(theta) - theta
    top = int(fall.argmax())
    if warn_if_unstable and fall[top] > SUPERADIABATIC_K:
        warn(
            f"{attrs['source']}: superadiabatic layer from {z[theta[:top].argmax()]:.0f} to "
            f"{z[top]:.0f} m, where potential temperature falls by {fall[top]:.1f} K; "
            "air there can sink without any precipitation"
        )
    variables = {
        "pressure": pressure,
        "temperature": temperature,
        "qv": qv,
        "theta": theta,
        "density": thermo.air_density(pressure, temperature, qv),
        "u": wind[0],
        "v": wind[1],
    }
    return make_dataset(z, variables, attrs)


def _check_span(source: str, height: Array, pressure: Array, z: Array) -> None:
    """Refuse a sounding that is out of order or does not cover ``z``."""
    ordered = (np.diff(height) > 0).all() and (np.diff(pressure) < 0).all()
    if height.size < 2 or not ordered or pressure[-1] <= 0:
        raise InputError(
            f"{source}: a sounding needs two or more levels of rising height and falling "
            "pressure; pass it through read_sounding first"
        )
    if z[-1] > height[-1] + ROUND_OFF_M:
        raise InputError(
            f"{source}: the sounding ends at {height[-1]:.0f} m above ground, below the model "
            f"top at {z[-1]:.0f} m; lower the top or use a deeper sounding"
        )
    if z[0] < height[0] - ROUND_OFF_M:
        raise InputError(
            f"{source}: the sounding starts at {height[0]:.0f} m above ground, above the lowest "
            f"level at {z[0]:.0f} m; use one that starts at the ground"
        )
