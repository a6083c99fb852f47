"""The air's density, and how fast the echo falls through it."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.interpolate import CubicSpline

from gustfront._core.decibels import from_db
from gustfront._core.formulae import Array, broadcast
from gustfront._units.signatures import pointwise
from gustfront.constants import GRAVITY, R_DRY, T_MELT
from gustfront.errors import InputError

_RAIN, _SNOW = (2.6, 0.107), (0.817, 0.063)  # a and b of a Z^b: Joss and Waldvogel (1970), Atlas et al. (1973)
_HAIL = (5.1, 1 / 14)  # of an exponential spectrum with an intercept of 4e4 m-4, whose stones fall at 114.5 D^0.5
_HAIL_DBZ = (35.0, 50.0)  # tuned by trial: as the strongest ice echo near by spans this, ice turns from snow to hail
_CELL_M, _CELLS = 4000.0, 11  # "near by" is a square of so many such cells, also by trial
_MELTING_K = 4.0  # above freezing, by which ice has turned to rain: a judgement
_SEA_LEVEL_DENSITY, _DENSITY_POWER = 1.2, 0.4  # kg/m3; Foote and du Toit (1969)
_STRONGEST_DBZ = 70.0  # a stronger echo falls no faster: a judgement
_HEIGHTS_M = np.arange(0.0, 100e3, 2000)
_STANDARD = (288.15, 0.0065, 216.65, 101325.0)  # K at sea level, K/m, K in the stratosphere, Pa at sea level


@pointwise("m s-1", density="kg m-3")
def fall_speed(
    reflectivity_dbz: ArrayLike, temperature: ArrayLike, density: ArrayLike, hail_share: ArrayLike = 0.0
) -> Array:
    """The fall speed of the echo, weighted by reflectivity as a Doppler radar weights it.

    It is a Z^b (1.2 / ρ)^0.4 with Z in mm6/m3. For rain, a = 2.6 and b = 0.107; for snow, 0.817 and 0.063; for hail,
    5.1 and 1/14. Ice turns to rain between 0 and 4 °C.

    Parameters
    ----------
    reflectivity_dbz : array_like
        Reflectivity (dBZ). NaN, for no echo, gives 0.
    temperature : array_like
        Of the air (K).
    density : array_like
        Of the air (kg/m3).
    hail_share : array_like
        From 0, where the ice is snow, to 1, where it is graupel or hail.

    Returns
    -------
    numpy.ndarray
        The speed (m/s, positive downward).

    Examples
    --------
    >>> from gustfront.winds.synthesis import fall_speed
    >>> fall_speed([40, 20], [290, 260], 1.2).round(1)
    array([7. , 1.1])
    """
    dbz, temperature, density, share = broadcast(
        reflectivity_dbz=reflectivity_dbz, temperature=temperature, density=density, hail_share=hail_share
    )
    rain, snow, hail = (a * from_db(b * np.minimum(dbz, _STRONGEST_DBZ)) for a, b in (_RAIN, _SNOW, _HAIL))
    ice = snow + (hail - snow) * share.clip(0, 1)
    speed = ice + (rain - ice) * np.clip((temperature - T_MELT) / _MELTING_K, 0, 1)
    return np.where(np.isnan(dbz), 0.0, speed * (_SEA_LEVEL_DENSITY / density) ** _DENSITY_POWER)


class Air:
    """Temperature and density by height: a sounding's, continued upward, or else the standard atmosphere's."""

    def __init__(self, sounding: xr.Dataset | None, ground_altitude_m: float) -> None:
        warmest, lapse_rate, coldest, pressure = _STANDARD
        if sounding is None:
            z, temperature = np.zeros(1), np.array([warmest - lapse_rate * ground_altitude_m])
            pressures = pressure * (temperature / warmest) ** (GRAVITY / (R_DRY * lapse_rate))
        elif isinstance(sounding, xr.Dataset) and {"z", "temperature", "pressure"} <= sounding.variables.keys():
            z, temperature, pressures = (sounding[name].values for name in ("z", "temperature", "pressure"))
        else:
            raise InputError("sounding must be a Dataset with z, temperature and pressure, as read_sounding gives")
        above = np.arange(0.0, _HEIGHTS_M[-1], 100)
        aloft = np.maximum(temperature[-1] - lapse_rate * above, min(coldest, temperature[-1]))
        thinning = np.cumsum(GRAVITY * np.diff(above) / (R_DRY * aloft[1:]))  # hydrostatic: d ln p = -g dz / (R T)
        self._z = np.append(z, z[-1] + above[1:])
        self._temperature = np.append(temperature, aloft[1:])
        log_pressure = np.append(np.log(pressures), np.log(pressures[-1]) - thinning)
        log_density = log_pressure - np.log(R_DRY * self._temperature)
        self.log_density = CubicSpline(_HEIGHTS_M, np.interp(_HEIGHTS_M, self._z, log_density))

    def fall_speed(self, dbz: Array, place: Array, ice: str) -> Array:
        """:func:`fall_speed` at these x, y and z (m). The ``ice`` is "snow", "hail", or "auto": hail near cores."""
        temperature = np.interp(place[2], self._z, self._temperature)
        ice_dbz = np.where(temperature < T_MELT, dbz, np.nan)
        share = _near_cores(ice_dbz, place) if ice == "auto" else float(ice == "hail")
        return fall_speed(dbz, temperature, np.exp(self.log_density(place[2])), share)


def _near_cores(dbz: Array, place: Array) -> Array:
    """From 0 far from any strong echo to 1 within about 20 km of one."""
    cells = np.floor(place[:2] / _CELL_M)
    corner = cells.min(axis=1, keepdims=True)
    cells = (cells - corner).astype(np.intp)
    strongest = np.zeros(cells.max(axis=1) + 1)
    strong = dbz > _HAIL_DBZ[0]
    np.maximum.at(strongest, tuple(cells[:, strong]), np.interp(dbz[strong], _HAIL_DBZ, (0, 1)))
    share = ndimage.uniform_filter(ndimage.maximum_filter(strongest, _CELLS), 3)
    return np.asarray(ndimage.map_coordinates(share, place[:2] / _CELL_M - corner - 0.5, order=1, mode="nearest"))
