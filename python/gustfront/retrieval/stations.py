"""Fix the constants of the lowest level with measurements at the ground: Roux et al. (1984) section 3b."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_dataset
from gustfront._core.formulae import Array, as_array
from gustfront._units.signatures import with_units
from gustfront._units.unit_names import DELTA_K
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.retrieval.checks import FIELDS, RETRIEVED
from gustfront.winds.grid import spacing

_MEANINGS = {f"station_{axis}": Meaning("m", f"station's distance along {axis}") for axis in "xy"} | {
    f"station_misfit_{name}": Meaning(RETRIEVED[field].units, f"tied {field} less the station's")
    for name, field in FIELDS.items()
}
_LARGEST = {"pressure": 10_000.0, "theta": 50.0}  # Pa and K; more is no perturbation


@with_units(theta=DELTA_K)
def tie_to_stations(
    result: xr.Dataset,
    *,
    x: ArrayLike,
    y: ArrayLike | None = None,
    pressure: ArrayLike | None = None,
    theta: ArrayLike | None = None,
) -> xr.Dataset:
    """Shift each echo on the lowest retrieved level so that, on average, it agrees with the stations beneath it.

    Parameters
    ----------
    result : xarray.Dataset
        From :func:`retrieve_levels`.
    x, y : array_like
        Where the stations stand (m). A two-dimensional section needs no ``y``.
    pressure : array_like, optional
        The pressure perturbations that they measure (Pa); NaN for none.
    theta : array_like, optional
        Their perturbations of virtual potential temperature (K); NaN for none.

    Returns
    -------
    xarray.Dataset
        The result, with the differences that remain in ``station_misfit_pressure`` (Pa) and ``station_misfit_theta``
        (K). Higher levels, and echoes without a station, keep their constants.

    Notes
    -----
    After Roux et al. (1984), section 3b. Each station is compared with the nearest point.

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow()
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> tied = retrieval.tie_to_stations(retrieval.retrieve_levels(forcing, base), x=[20e3], pressure=[50.0])
    >>> print(f"{tied.pressure_perturbation.isel(z=0).sel(x=20e3, method='nearest').item():.0f} Pa")
    50 Pa
    """
    if not (isinstance(result, xr.Dataset) and {"echo_pressure", "x"} <= result.variables.keys()):
        raise InputError("only a result of retrieve_levels can be tied to stations")
    check_dataset("the result", result)
    if (y is None and result.sizes["y"] > 1) or (pressure is None and theta is None):
        raise InputError("stations need x, y (station_y_km) unless the winds are 2-D, and pressure or theta")
    given = {
        name: _column(name, values, as_array("x", x).size)
        for name, values in (("x", x), ("y", y), ("pressure", pressure), ("theta", theta))
        if values is not None
    }
    places = {axis: given.pop(axis) for axis in "xy" if axis in given}
    tied = result.drop_dims("station", errors="ignore").assign(
        {f"station_{axis}": ("station", at) for axis, at in places.items()}
    )
    column, on_grid = _nearest(result, "x", places["x"])
    row, within = _nearest(result, "y", places["y"]) if result.sizes["y"] > 1 else (0 * column, on_grid)
    for name, measured in given.items():
        if (np.abs(measured) > _LARGEST[name]).any():
            raise InputError(
                f"a station's {name} must be a perturbation, within ±{_LARGEST[name]:g}; subtract the environment's"
            )
        field, echoes = result[FIELDS[name]].values.copy(), result[f"echo_{name}"].values
        k = int(echoes.any(axis=(1, 2)).argmax())
        echo = np.where(on_grid & within & ~np.isnan(measured), echoes[k, row, column], 0)
        for number in np.unique(echo[echo > 0]):
            field[k][echoes[k] == number] += (measured - field[k, row, column])[echo == number].mean()
        if (lost := np.flatnonzero((echo == 0) & ~np.isnan(measured)) + 1).size:
            warn(
                f"no {FIELDS[name]} is known at {result['z'].values[k]:g} m above these stations (counted from 1), "
                f"which are left out: {', '.join(map(str, lost)):.80}"
            )
        tied[FIELDS[name]] = result[FIELDS[name]].copy(data=field)
        tied[f"station_misfit_{name}"] = ("station", np.where(echo > 0, field[k, row, column] - measured, np.nan))
    return describe(tied, _MEANINGS)


def _column(name: str, values: ArrayLike, count: int) -> Array:
    column = np.atleast_1d(as_array(name, values))
    if column.shape != (count,):
        raise InputError(f"{name} must hold one number for each of the {count} stations")
    return column


def _nearest(grid: xr.Dataset, axis: str, places: Array) -> tuple[np.ndarray, np.ndarray]:
    """The nearest points' indices, and whether each place is on the grid."""
    index = np.rint((places - grid[axis].values[0]) / spacing(grid, axis))
    inside = (index >= 0) & (index < grid.sizes[axis])
    return np.where(inside, index, 0).astype(int), inside
