"""Set a surface station's record beside a retrieval: Roux et al. (1984) section 3b, figs. 5 and 6."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_dataset
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.retrieval.checks import FIELDS, RETRIEVED

_SLOWEST = 1.0  # m/s
_MEANINGS = {
    "series_time": Meaning("s", "time of the station's sample, since that of the winds"),
    "series_distance": Meaning("m", "distance of the sampled air ahead of the station, along the storm's motion"),
    "series_x": Meaning("m", "where the sampled air was along x, at the time of the winds"),
    "series_y": Meaning("m", "where the sampled air was along y, at the time of the winds"),
}
for _name, _field in FIELDS.items():
    _MEANINGS |= {
        f"series_{_name}": Meaning(RETRIEVED[_field].units, f"station's {_name}, less the constant that fits best"),
        f"series_retrieved_{_name}": Meaning(RETRIEVED[_field].units, f"{_field} over the sampled air"),
        f"series_height_{_name}": Meaning("m", f"height of the level of {_field} that is compared"),
    }


def _lowest_along(field: xr.DataArray, track: dict[str, Array]) -> tuple[Array, float]:
    """The field along a track, and its height: on the lowest level that has at least half the most values there."""
    along = field.interp({axis: ("sample", at) for axis, at in track.items() if field.sizes[axis] > 1})
    values = along.transpose("z", ..., "sample").values.reshape(field.sizes["z"], -1)
    counts = np.isfinite(values).sum(axis=1)
    level = int(np.argmax(counts >= counts.max() / 2))
    return values[level], float(field["z"][level])


@with_units(theta="K")
def station_series(
    result: xr.Dataset,
    time: ArrayLike,
    *,
    x: float,
    y: float = 0.0,
    pressure: ArrayLike | None = None,
    theta: ArrayLike | None = None,
) -> xr.Dataset:
    """Turn a station's time series into distance, and sample the retrieval along it.

    If the storm is steady and moves at c, what the station measures at time t was at (x, y) - c t at the time of the
    winds. The retrieval knows each level only to within a constant, so the station's values are shifted to its mean.

    Parameters
    ----------
    result : xarray.Dataset
        A retrieval. c is its frame's motion.
    time : array_like
        Of each sample (s), since the time of the winds.
    x, y : float
        The station's place on the grid (m).
    pressure, theta : array_like, optional
        Its pressure (Pa) and its temperature (K), whole or as perturbations. NaN where missing.

    Returns
    -------
    xarray.Dataset
        On ``sample``: ``series_distance``, ``series_x`` and ``series_y`` (m); ``series_pressure`` and
        ``series_retrieved_pressure`` (Pa); ``series_theta`` and ``series_retrieved_theta`` (K).
        ``series_height_pressure`` and ``series_height_theta`` (m) are the levels that were used.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.retrieval import station_series
    >>> grid = {"z": [500.0], "y": [0.0], "x": [-6e3, 0.0, 6e3]}
    >>> result = xr.Dataset({"pressure_perturbation": (list(grid), [[[90, 0, -90.0]]])}, grid)
    >>> result.attrs.update(frame_u=10.0, frame_v=0.0)
    >>> station_series(result, [-300, 300], x=0, pressure=[99_950, 100_050])["series_retrieved_pressure"].values
    array([-45.,  45.])
    """
    check_dataset("the result", result)
    check_number("x", x, -1e7, 1e7)
    check_number("y", y, -1e7, 1e7)
    given = {name: as_array(name, one) for name, one in (("pressure", pressure), ("theta", theta)) if one is not None}
    time = as_array("time", time)
    if not given or time.ndim != 1 or any(values.shape != time.shape for values in given.values()):
        raise InputError("a station's series needs a list of times, and a pressure or a theta for each")
    if "frame_u" not in result.attrs or any(FIELDS[name] not in result for name in given):
        raise InputError("a station's series can only be set beside a retrieval")
    u, v = float(result.attrs["frame_u"]), float(result.attrs["frame_v"])
    if np.hypot(u, v) < _SLOWEST:
        raise InputError("a station's time becomes distance only if the storm moves; give the storm's motion")
    track = {"x": x - u * time, "y": y - v * time}
    columns = {"time": time, "distance": -np.hypot(u, v) * time, **track}
    series = xr.Dataset({f"series_{name}": ("sample", values) for name, values in columns.items()})
    for name, measured in given.items():
        retrieved, height = _lowest_along(result[FIELDS[name]], track)
        both = np.isfinite(retrieved + measured)
        if not both.any():
            warn(f"the track of the station at ({x / 1000:g}, {y / 1000:g}) km meets no retrieved {name}")
        offset = np.mean((measured - retrieved)[both]) if both.any() else np.nan
        series[f"series_{name}"], series[f"series_retrieved_{name}"] = (
            ("sample", measured - offset),
            ("sample", retrieved),
        )
        series[f"series_height_{name}"] = height
    return describe(series, _MEANINGS)
