"""The diagnostics of Morrison et al. (2009) for a line that moves toward +x, shared by the model and its analyses."""

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning, describe

EDGE_RAIN_RATE = 0.5  # mm/h
STRATIFORM_RAIN_RATES = (0.5, 5.0)  # mm/h
CONVECTIVE_REGION = (-50e3, 0.0)  # m from the leading edge
STRATIFORM_REGION = (-np.inf, -100e3)
MEAN_PERIOD = 3600.0  # s, at the end of the run
_SPEED_SHARE = 3 / 7  # of the run, at its end: the paper's mature phase is from 4 to 7 h

_MEANINGS = {
    "gust_front_speed": Meaning("m s-1", "speed of the gust front over the ground, fitted to the last 3/7 of the run"),
    "n0r_convective_arithmetic_mean": Meaning("m-4", "mean rain intercept to 50 km behind the edge, in the last hour"),
    "n0r_stratiform_arithmetic_mean": Meaning(
        "m-4", "mean rain intercept from 100 km behind the edge, in the last hour"
    ),
}


def gust_front_position(x: Array, theta_perturbation: Array, threshold: float = -2.0) -> float:
    """The last place (m) where a row of θ′ rises through ``threshold`` (K), interpolated; NaN if it is never colder."""
    cold = np.flatnonzero(theta_perturbation <= threshold)
    if not cold.size:
        return np.nan
    pair = slice(cold[-1], cold[-1] + 2)
    return float(np.interp(threshold, theta_perturbation[pair], x[pair]))


def leading_edge(x: Array, rain_rate: Array) -> float:
    """The last column (m) with at least 0.5 mm/h; NaN if there is none."""
    raining = x[rain_rate >= EDGE_RAIN_RATE]
    return float(raining[-1]) if raining.size else np.nan


def stratiform_width(x: Array, rain_rate: Array) -> float:
    """The summed width (m) of the columns with 0.5 to 5 mm/h that lie behind the heaviest rain."""
    behind = rain_rate[: np.argmax(rain_rate)]
    light, heavy = STRATIFORM_RAIN_RATES
    return float(np.count_nonzero((behind >= light) & (behind <= heavy)) * (x[1] - x[0]))


def gust_front_speed(result: xr.Dataset) -> float:
    """The least-squares speed (m/s) over the ground, in the last 3/7 of the run; NaN without two positions."""
    time, position = result["time"].values.astype(float), result["gust_front_x"].values
    used = (time >= (1 - _SPEED_SHARE) * time[-1] - 1e-6) & np.isfinite(position)
    if used.sum() < 2:
        return np.nan
    return float(np.polyfit(time[used], position[used], 1)[0] + result.attrs["frame_u_m_per_s"])


def _mean_intercept(result: xr.Dataset, region: tuple[float, float]) -> float:
    if "n0r" not in result:
        return np.nan
    late = result[["n0r", "leading_edge_x"]].sel(time=slice(float(result["time"][-1]) - MEAN_PERIOD, None))
    ahead = late["x"].values - late["leading_edge_x"].values[:, None, None]
    intercept = late["n0r"].values
    chosen = intercept[(ahead >= region[0]) & (ahead <= region[1]) & np.isfinite(intercept)]
    return float(chosen.mean(dtype=np.float64)) if chosen.size else np.nan


def add_line_statistics(result: xr.Dataset) -> xr.Dataset:
    """A cloud-model history, with the scalars that sum it up."""
    scalars = {
        "gust_front_speed": gust_front_speed(result),
        "n0r_convective_arithmetic_mean": _mean_intercept(result, CONVECTIVE_REGION),
        "n0r_stratiform_arithmetic_mean": _mean_intercept(result, STRATIFORM_REGION),
        "water_residual": float(result["unexplained_water"][-1]),
    }
    return describe(result.assign(scalars), _MEANINGS)
