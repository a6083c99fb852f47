"""What a comparison found: the differences, the values behind them, and the verdict."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._units.variables import describe, shown_units

_SPARSEST_GRID = 4  # cells for each point, above which scattered points are listed and not gridded


class Pairs(NamedTuple):
    """Both runs at the reference's points. The coordinates broadcast against the values."""

    points: dict[str, Array]
    result: Array
    reference: Array
    compared: NDArray[np.bool_]

    def dataset(self, unit: str) -> xr.Dataset:
        """Label the compared values: on their coordinates if they form a grid, else along ``point``."""
        shape, keep = self.compared.shape, self.compared
        points = {axis: np.broadcast_to(values, shape)[keep] for axis, values in self.points.items()}
        result, reference = (np.broadcast_to(values, shape)[keep] for values in (self.result, self.reference))
        runs = {"result": result, "reference": reference, "difference": result - reference}
        axes = {axis: np.unique(values, return_inverse=True) for axis, values in points.items()}
        sizes = [values.size for values, _ in axes.values()]
        if axes and math.prod(sizes) <= _SPARSEST_GRID * result.size:
            cells = np.ravel_multi_index([place for _, place in axes.values()], sizes)
            if np.unique(cells).size == cells.size:
                gridded = xr.Dataset(coords={axis: values for axis, (values, _) in axes.items()})
                for name, values in runs.items():
                    grid = np.full(sizes, np.nan)
                    grid.flat[cells] = values
                    gridded[name] = (tuple(axes), grid, {"units": unit})
                return describe(gridded)
        listed = {name: ("point", values, {"units": unit}) for name, values in runs.items()}
        return describe(xr.Dataset(listed, {axis: ("point", values) for axis, values in points.items()}))


@dataclass(frozen=True)
class Difference:
    """The result minus the reference for one variable: a row of a :class:`Comparison`.

    Parameters
    ----------
    variable : str
        The result's name for the variable.
    column : str
        The reference's label for it.
    unit : str
        The result's unit, which the differences and the tolerance have.
    largest : float
        The largest absolute difference; NaN if a value on either side is not finite.
    where : dict
        The coordinates of the largest difference (m and s).
    rms, bias : float
        The root mean square and the mean of the differences.
    points : int
        How many points were compared.
    tolerance : float, optional
        The largest absolute difference that passes. Without one the row is not judged.
    outside : int, optional
        How many of the reference's points lie outside the result's range.
    covered : bool, optional
        Whether enough of the reference's points were compared for it to pass.
    pairs : Pairs, optional
        The values of both runs, which :attr:`Comparison.aligned` labels.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.output.compare import compare
    >>> ours = xr.Dataset({"w": ("z", [0.0, -5.0], {"units": "m/s"})}, {"z": ("z", [0, 1000], {"units": "m"})})
    >>> row = compare(ours, ours.copy(data={"w": [0.0, -4.0]}))["w"]
    >>> row.largest, row.where, row.bias, row.passed
    (1.0, {'z': 1000.0}, -0.5, False)
    """

    variable: str
    column: str
    """The reference's label for the variable."""
    unit: str
    largest: float
    """The largest absolute difference; NaN if a value on either side is not finite."""
    where: dict[str, float]
    """The coordinates of the largest difference, in metres and seconds."""
    rms: float
    bias: float
    points: int
    tolerance: float | None = None
    outside: int = 0
    """How many of the reference's points lie outside the result's range."""
    covered: bool = True
    """Whether enough of the reference's points were compared for it to pass."""
    pairs: Pairs | None = field(default=None, repr=False, compare=False)

    @property
    def passed(self) -> bool | None:
        """Whether it is within tolerance: None without one, and False for NaN or too few points."""
        if not math.isfinite(self.largest):
            return False
        return None if self.tolerance is None else self.covered and self.largest <= self.tolerance


@dataclass(frozen=True)
class Comparison:
    """The differences from a reference, as :func:`compare` returns them. ``str()`` gives them as a table.

    Parameters
    ----------
    rows : list of Difference
        One for each variable that was compared. ``comparison["w"]`` finds a row by name.
    not_compared : dict
        The reason for each column or variable of the reference that has no row.
    notes : list of str
        How the reference was read, and which of its points were left out.
    missed : list of str, optional
        The variables that have a tolerance, and lie wholly outside the result's range.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.output.compare import compare
    >>> ours = xr.Dataset({"w": ("z", [0.0, -5.0], {"units": "m/s"})}, {"z": ("z", [0, 1000], {"units": "m"})})
    >>> comparison = compare(ours, ours.copy(data={"w": [0.0, -4.0]}))
    >>> comparison.passed, comparison.aligned["w"].difference.values
    (False, array([ 0., -1.]))
    """

    rows: list[Difference]
    not_compared: dict[str, str]
    """The reason for each column or variable of the reference that has no row."""
    notes: list[str]
    missed: list[str] = field(default_factory=list)
    """The variables that have a tolerance, and lie wholly outside the result's range."""

    @property
    def aligned(self) -> dict[str, xr.Dataset]:
        """For each variable, ``result``, ``reference`` and ``difference`` at the points that were compared.

        A variable that is compared twice is named the second time with its column, as ``w (winterp)``.
        """
        found: dict[str, xr.Dataset] = {}
        for row in self.rows:
            if row.pairs is not None:
                name = f"{row.variable} ({row.column})" if row.variable in found else row.variable
                with np.errstate(invalid="ignore"):
                    found[name] = row.pairs.dataset(row.unit)
        return found

    @property
    def passed(self) -> bool:
        """True if at least one variable was judged, and none failed."""
        verdicts = {row.passed for row in self.rows}
        return True in verdicts and False not in verdicts and not self.missed

    def __getitem__(self, name: str) -> Difference:
        """Return the row of a variable or column; ``w`` also finds ``w_mean``."""
        for row in sorted(self.rows, key=lambda row: row.variable != name):
            if name in (row.variable, row.variable.removesuffix("_mean"), row.column):
                return row
        raise KeyError(name)

    def __str__(self) -> str:
        """Return the table, what was left out of it, and the verdict."""
        lines = [*_table(self.rows), ""] if self.rows else []
        for reason in dict.fromkeys(self.not_compared.values()):
            labels = [label for label, why in self.not_compared.items() if why == reason]
            lines.append(f"Not compared ({reason}): {', '.join(labels)}.")
        return "\n".join([*lines, *self.notes, self._verdict()])

    def _verdict(self) -> str:
        if self.passed:
            judged = [row.variable for row in self.rows if row.passed]
            return f"PASSED: {', '.join(judged)} within tolerance."
        failed = ", ".join([*(row.variable for row in self.rows if row.passed is False), *self.missed])
        if self.missed or any(row.passed is False and not row.covered for row in self.rows):
            return (
                f"FAILED: {failed}. Too much of the reference lies outside the result's range; "
                "check the units of its coordinates, or use --time or --min-coverage."
            )
        if failed:
            return f"FAILED: {failed}."
        if self.rows:
            return "FAILED: nothing was judged; set a tolerance with --tolerance NAME=VALUE."
        return "FAILED: nothing was compared."


def _table(rows: list[Difference]) -> list[str]:
    """Lay the rows out with text to the left and numbers to the right."""
    heads = "variable reference unit largest at rms bias points tolerance verdict"
    cells = [heads.split()]
    for row in rows:
        where = " ".join(f"{axis}={value:g}" for axis, value in row.where.items())
        verdict = {True: "ok", False: "FAIL", None: "not judged"}[row.passed]
        if row.passed is False and not row.covered:
            verdict = f"FAIL ({row.points} of {row.points + row.outside} points)"
        cells.append([
            row.variable, row.column, shown_units(row.unit) or "1", f"{row.largest:.3g}", where, f"{row.rms:.3g}",
            f"{row.bias:+.3g}", str(row.points),
            "-" if row.tolerance is None else f"{row.tolerance:g}",
            verdict if math.isfinite(row.largest) else "FAIL (not finite)",
        ])  # fmt: skip
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    layout = list(zip("<<<><>>>><", widths, strict=True))
    return [
        "  ".join(f"{c:{side}{width}}" for c, (side, width) in zip(line, layout, strict=True)).rstrip()
        for line in cells
    ]
