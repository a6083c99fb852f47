"""Compare a result with a reference run, variable by variable."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory
from gustfront._io.netcdf import reading_netcdf
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.spellings import convert
from gustfront.errors import InputError, nearest
from gustfront.output.compare.comparison import Comparison, Difference, Pairs
from gustfront.output.compare.quantities import CLOCKS, Quantity, Reference, unit_of, values_of
from gustfront.output.compare.reference import Source, read_reference
from gustfront.output.netcdf import open_result

__all__ = ["DEFAULT_TOLERANCES", "Comparison", "Difference", "compare"]

DEFAULT_TOLERANCES: Mapping[str, float] = {"w": 0.05, "theta_e_difference": 0.1}
"""The largest absolute differences that pass, in m/s and K."""

# Coordinates this close, relative to their size, are one point: single precision rounds so.
_SAME_POINT = 2e-7
_OUTSIDE = "outside the result's range"


class _NotComparedError(Exception):
    """A quantity cannot be compared, for the reason given."""


@with_units(result=AS_GIVEN, reference=AS_GIVEN)
def compare(
    result: Source,
    reference: Source,
    *,
    columns: Mapping[str, str] | None = None,
    tolerances: Mapping[str, float] | None = None,
    variables: Iterable[str] | None = None,
    time: float | None = None,
    min_coverage: float = 0.5,
) -> Comparison:
    """Compare a result with a reference, at the reference's points and in the result's units.

    Parameters
    ----------
    result : xarray.Dataset or path-like
        A result, or its netCDF file.
    reference : xarray.Dataset or path-like
        A Dataset, a netCDF file, a GrADS descriptor, a table or a printout.
    columns : dict, optional
        Maps a column of the reference to a variable, as ``"name"`` or ``"name:unit"``.
    tolerances : dict, optional
        The largest absolute differences that pass, in the result's units, by variable or column. They add to
        ``DEFAULT_TOLERANCES``.
    variables : sequence of str, optional
        Compare only these variables or columns.
    time : float, optional
        The time to compare (s). Without it, a reference that has no time is compared with the result's time means,
        ``NAME_mean``.
    min_coverage : float, optional
        A variable fails unless all of its points, or more than this share of them, lie within the result's range.

    Returns
    -------
    Comparison
        A row for each variable, and the verdict. The result is interpolated linearly; the reference never is.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.output.compare import compare
    >>> z = ("z", [0.0, 1000.0], {"units": "m"})
    >>> ours = xr.Dataset({"w": ("z", [0.0, -5.0], {"units": "m/s"})}, {"z": z})
    >>> theirs = xr.Dataset({"w": ("z", [0.0, -498.0], {"units": "cm/s"})}, {"z": z})
    >>> found = compare(ours, theirs)
    >>> found.passed, round(found["w"].largest, 3)
    (True, 0.02)
    """
    tolerances = dict(tolerances or {})
    for name, value in tolerances.items():
        if not (isinstance(value, Real) and 0 <= value < math.inf):
            raise InputError(f"the tolerance of {name} is {value!r}; give a number of 0 or more.")
    if time is not None and not (isinstance(time, Real) and math.isfinite(time)):
        raise InputError(f"time is {time!r}; give a number of seconds.")
    if not (isinstance(min_coverage, Real) and 0 <= min_coverage <= 1):
        raise InputError(f"the least coverage is {min_coverage!r}; give a number from 0 to 1.")
    wanted = [variables] if isinstance(variables, str) else list(variables or ())
    ours, theirs = _read(result, reference, columns or {})
    comparison = Comparison([], {}, theirs.notes)
    names: dict[str, bool] = {}  # Each name that the user may give, and whether it was compared.
    gaps: dict[str, list[str]] = {}
    for quantity in theirs.quantities:
        variable = _counterpart(ours, quantity, time)
        own = _names(quantity, variable)
        try:
            if wanted and not any(word.lower() in own for word in wanted):
                raise _NotComparedError("not asked for")
            row = _difference(ours, variable, quantity, time, theirs.source, gaps)
        except _NotComparedError as reason:
            comparison.not_compared[quantity.label] = str(reason)
            if str(reason) == _OUTSIDE and {*own} & {*DEFAULT_TOLERANCES, *map(str.lower, tolerances)}:
                comparison.missed.append(str(variable))
            names = dict.fromkeys(own, False) | names
            continue
        covered = not row.outside or row.points > min_coverage * (row.points + row.outside)
        comparison.rows.append(_judged(replace(row, covered=covered), own, tolerances))
        names |= dict.fromkeys(own, True)
    comparison.notes.extend(f"Left out of {', '.join(labels)}: {gap}." for gap, labels in gaps.items())
    for word in (*wanted, *tolerances):
        if not names.get(word.lower()):
            raise InputError(_unmatched(word, comparison, theirs.quantities, theirs.source))
    return comparison


def _read(result: Source, reference: Source, columns: Mapping[str, str]) -> tuple[xr.Dataset, Reference]:
    """Both runs. Of a result's file, only the variables that the reference has are read."""
    if isinstance(result, xr.Dataset):
        return result, read_reference(reference, result, columns)
    with open_result(result, load=False) as stored:
        theirs = read_reference(reference, stored, columns)
        needed = {f"{quantity.ours}{end}" for quantity in theirs.quantities for end in ("", "_mean")}
        ours = stored.drop_vars(set(stored.data_vars) - needed)
        check_memory(8 * sum(float(one.size) for one in ours.values()), f"reading {result}")
        with reading_netcdf(result):
            return ours.load(), theirs


def _counterpart(result: xr.Dataset, quantity: Quantity, time: float | None) -> str | None:
    """Return the variable to compare with: the time mean, where no time is known."""
    timeless = time is None and all(axis.ours != "time" for axis in quantity.axes)
    mean = f"{quantity.ours}_mean"
    if quantity.ours and timeless and "time" in result[quantity.ours].dims and mean in result:
        return mean
    return quantity.ours


def _names(quantity: Quantity, variable: str | None) -> list[str]:
    """Return what the user may call a quantity, in lower case, the most specific first."""
    ours = variable or quantity.name
    names = (quantity.label, ours, quantity.name, ours.removesuffix("_mean"))
    return [name.lower() for name in names]


def _judged(row: Difference, names: list[str], tolerances: Mapping[str, float]) -> Difference:
    """Give a row the tolerance of its most specific name, or the default."""
    given = {name.lower(): float(value) for name, value in tolerances.items()}
    default = DEFAULT_TOLERANCES.get(row.variable.removesuffix("_mean"))
    return replace(row, tolerance=next((given[name] for name in names if name in given), default))


def _unmatched(word: str, comparison: Comparison, quantities: list[Quantity], source: str) -> str:
    """Say why a name among the tolerances or variables matches no row."""
    for quantity in quantities:
        if word.lower() in _names(quantity, quantity.ours):
            reason = comparison.not_compared[quantity.label]
            return f"{word!r} was not compared with {source}: {reason}."
    choices = [row.variable.removesuffix("_mean") for row in comparison.rows] or [
        quantity.ours or quantity.label for quantity in quantities
    ]
    hint = f"; the nearest is {nearest(word, choices)!r}" if choices else ""
    return f"{word!r} matches nothing that was compared with {source}{hint}."


def _converted(quantity: Quantity, unit: str | None, source: str) -> Array:
    """Return the values of a quantity in the result's ``unit``."""
    values = quantity.read()
    remedy = f"--column '{quantity.label}={quantity.ours}:UNIT'"
    if unit is None:
        raise InputError(f"the result's {quantity.ours} has no units attribute; give it one.")
    if quantity.unit is None:
        raise InputError(f"{source}: {quantity.label!r} has no unit; state it in the file or with {remedy}.")
    if quantity.ours == "z" and quantity.unit.lower().endswith(("msl", "asl", "sea level")):
        raise InputError(f"{source}: {quantity.label!r} must be height above the ground.")
    difference = any(word in str(quantity.ours) for word in ("difference", "perturbation"))
    try:
        return convert(values, quantity.unit, unit, difference=difference)
    except InputError as error:
        raise InputError(f"{source}, {quantity.label!r}: {error}\nIf the file mislabels it, use {remedy}.") from None


def _points(result: xr.Dataset, name: str, quantity: Quantity, time: float | None, source: str) -> dict[str, Array]:
    """Return the reference's coordinates in our units, for the variable ``name``."""
    dimensions = result[name].dims
    points: dict[str, Array] = {}
    for axis in quantity.axes:
        if axis.ours is None:
            raise _NotComparedError(f"no coordinate is known for the dimension {axis.label}")
        if axis.ours in points:
            raise InputError(f"{source} gives {axis.ours} twice, also as {axis.label!r}; keep one.")
        usual = "s" if axis.ours == "time" else "m"
        unit = unit_of(result[axis.ours]) if axis.ours in result.coords else usual
        values = _converted(axis, unit or usual, source)
        if not np.isfinite(values).all():
            raise InputError(f"{source}: the coordinate {axis.label!r} has gaps; fill them in.")
        if axis.ours not in (*dimensions, "time") and np.unique(values).size > 1:
            raise _NotComparedError(f"the result's does not vary with {axis.ours}")
        points[axis.ours] = values
    for dimension in map(str, dimensions):
        if dimension not in result.coords:
            raise _NotComparedError(f"the result has no coordinate {dimension}")
        if dimension == "time" and time is not None:
            points.setdefault("time", np.array(time, dtype=np.float64))
        elif result.sizes[dimension] == 1:
            points.setdefault(dimension, values_of(result[dimension][0], "the result"))
        if dimension not in points:
            remedy = "; choose one with --time" if dimension == "time" else ""
            raise _NotComparedError(f"the reference has no {dimension}{remedy}")
    return points


def _interpolate(variable: xr.DataArray, points: Mapping[str, Array]) -> tuple[Array, Array]:
    """Interpolate linearly along every dimension. Also return 1 inside the grid, and 0 outside."""
    inside = np.ones(())
    sides = []
    for dimension in map(str, variable.dims):
        grid = values_of(variable[dimension], "the result")
        order = np.argsort(grid)
        grid, wanted = grid[order], points[dimension]
        if not (grid.size and np.isfinite(grid).all() and (np.diff(grid) > 0).all()):
            raise InputError(f"the result's coordinate {dimension} has gaps or repeated values.")
        slack = _SAME_POINT * np.abs(grid).max()
        inside = inside * ((wanted >= grid[0] - slack) & (wanted <= grid[-1] + slack))
        place = np.interp(wanted, grid, np.arange(grid.size))
        closest = np.rint(place).astype(int)
        place = np.where(np.abs(grid[closest] - wanted) <= slack, closest, place)
        below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
        pair = [(order[below], 1 - (place - below)), (order[above], place - below)]
        sides.append(pair if (above != below).any() else pair[:1])
    values = values_of(variable, "the result")
    total = np.zeros(())
    for corner in itertools.product(*sides):
        weight = math.prod(share for _, share in corner)
        total = total + weight * values[tuple(index for index, _ in corner)]
    return total, inside


@np.errstate(all="ignore")  # A value that is not finite fails its row.
def _difference(
    result: xr.Dataset,
    name: str | None,
    quantity: Quantity,
    time: float | None,
    source: str,
    gaps: dict[str, list[str]],
) -> Difference:
    """Compare one variable, and enter it in ``gaps`` under each reason for which points were left out."""
    if name is None:
        raise _NotComparedError("not in the result; map it with --column")
    if result[name].dtype.kind not in "fiubm":
        raise _NotComparedError("not numbers")
    if clocks := [dimension for dimension in result[name].dims if dimension in CLOCKS]:
        result = result[[name]].drop_vars("time", errors="ignore").rename({clocks[0]: "time"})
    points = _points(result, name, quantity, time, source)
    unit = unit_of(result[name])
    expected = _converted(quantity, unit, source)
    actual, inside = _interpolate(result[name], points)
    keep = np.ones(expected.shape, dtype=bool)
    if time is not None and "time" in points:
        keep &= np.isclose(points["time"], time, rtol=_SAME_POINT, atol=0)
        if not keep.any():
            raise _NotComparedError(f"the reference has no values at {time:g} s")
    outside = np.count_nonzero(keep & (inside == 0) & np.logical_not(quantity.blank))
    for left_out, why in (
        (inside == 0, _OUTSIDE),
        (quantity.blank, "blank in the reference"),
        (np.isnan(actual) & np.isnan(expected), "missing on both sides"),
    ):
        if count := np.count_nonzero(keep & left_out):
            keep &= np.logical_not(left_out)
            if not keep.any():
                raise _NotComparedError(why)
            gaps.setdefault(f"{count} of the points, {why}", []).append(quantity.label)
    if not keep.any():
        raise _NotComparedError("no values")
    errors = np.asarray(actual - expected)[keep]
    sizes = np.where(np.isfinite(errors), np.abs(errors), np.nan)
    worst = int(np.argmax(sizes))  # The first NaN, if there is one.
    where = {axis: float(np.broadcast_to(values, keep.shape)[keep][worst]) for axis, values in points.items()}
    return Difference(
        variable=name,
        column=quantity.label,
        unit=str(unit),
        largest=float(sizes[worst]),
        where=where,
        rms=float(np.sqrt(np.mean(errors**2))),
        bias=float(np.mean(errors)),
        points=errors.size,
        outside=int(outside),
        pairs=Pairs(points, actual, expected, np.asarray(keep)),
    )
