"""Gather a reference's quantities from the tables of a text, over all its pages and times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._io.tables import Table, read_tables
from gustfront._io.tables.printouts import Moment, plain_printout, unread_time
from gustfront._units.spellings import measures
from gustfront.errors import InputError
from gustfront.output.compare.quantities import AXES, Quantity, Reference, check_mapped, identify, unit_of

_TIME_LABEL = "TIME"  # of the coordinate that lines such as TIME = 300 SEC give


class _Piece(NamedTuple):
    """Rows of a table that share a time, or have none."""

    table: Table
    quantities: list[Quantity]
    rows: NDArray[np.intp]
    moment: Moment | None


def from_text(text: str, source: str, result: xr.Dataset, columns: Mapping[str, str]) -> Reference:
    """Read the tables that have a coordinate. Those with the same header are one table."""
    plain, moments = plain_printout(text)
    reference = Reference(source)
    found = [(table, _columns(table, result, columns)) for table in read_tables(plain, source)]
    clock = [Quantity(_TIME_LABEL, _TIME_LABEL, None, partial(np.zeros, 0))] if moments else []
    check_mapped(columns, [each for _, group in found for each in group] + clock, source)
    groups: dict[tuple[object, ...], list[_Piece]] = {}
    previous = None
    for table, quantities in found:
        if not any(_is_axis(each, result) for each in quantities):
            if previous and (table.fault or len(table.columns) == len(previous.columns)):
                raise InputError(
                    f"{source}, line {table.line_numbers[0]}: text above this line "
                    "interrupts the table; remove it, or begin it with #."
                )
            reference.notes.append(f"The table from line {table.line_numbers[0]} was not used.")
            continue
        previous = table
        has_time = any(each.ours == "time" for each in quantities)
        if not (has_time or moments or groups) and (line := unread_time(text, table.line_numbers[0])):
            reference.notes.append(f"Line {line} was not taken for the time of the rows; if it is, give --time.")
        for piece in _pieces(table, quantities, [] if has_time else moments):
            header = tuple((each.label, each.unit) for each in quantities)
            groups.setdefault((header, piece.moment and (piece.moment.unit,)), []).append(piece)
    if not groups:
        label = max(found, key=lambda pair: len(pair[0].line_numbers))[1][0].label[:40]
        raise InputError(
            f"{source} has no column of height, time, x or y under a header that names "
            f"every column; add one, or map one, as in --column '{label}=z:m'."
        )
    for pieces in groups.values():
        quantities = _share_units(_joined(pieces), result, reference.notes)
        axes = [each for each in quantities if _is_axis(each, result)]
        if pieces[0].moment:
            axes.insert(0, identify(_times(pieces, reference.notes), result, columns))
        _check_apart(pieces, axes, source)
        reference.quantities += [replace(each, axes=tuple(axes)) for each in quantities if not _is_axis(each, result)]
    reference.notes = list(dict.fromkeys(reference.notes))
    return reference


def _is_axis(quantity: Quantity, result: xr.Dataset) -> bool:
    return quantity.ours in (*AXES, *result.dims)


def _pieces(table: Table, quantities: list[Quantity], moments: Sequence[Moment]) -> list[_Piece]:
    """Part a table's rows by the last time announced above each."""
    times = [None, *(None if moment.value is None else moment for moment in moments)]
    last = np.searchsorted([moment.line for moment in moments], table.line_numbers)
    return [_Piece(table, quantities, np.flatnonzero(last == index), times[index]) for index in np.unique(last)]


def _joined(pieces: list[_Piece]) -> list[Quantity]:
    """The columns of pieces that have one header, each from end to end."""

    def read(column: int) -> Array:
        tables = {id(piece.table): piece.quantities[column] for piece in pieces}
        values = {key: quantity.read() for key, quantity in tables.items()}
        return np.concatenate([values[id(piece.table)][piece.rows] for piece in pieces])

    def blank(column: int) -> NDArray[np.bool_]:
        return np.concatenate([np.asarray(piece.quantities[column].blank)[piece.rows] for piece in pieces])

    return [replace(each, read=partial(read, at), blank=blank(at)) for at, each in enumerate(pieces[0].quantities)]


def _times(pieces: list[_Piece], notes: list[str]) -> Quantity:
    """The time of each row of pieces that all have one."""
    moments = [piece.moment for piece in pieces if piece.moment]
    values = np.array([moment.value for moment in moments], dtype=np.float64)
    span = " to ".join(dict.fromkeys(f"{value:g}" for value in (values.min(), values.max())))
    notes.append(f"Times were read from the lines above the rows: {span} {moments[0].unit or 'as written'}.")
    sizes = [piece.rows.size for piece in pieces]
    return Quantity(_TIME_LABEL, _TIME_LABEL, moments[0].unit, partial(np.repeat, values, sizes))


def _check_apart(pieces: list[_Piece], axes: list[Quantity], source: str) -> None:
    """Refuse tables that give the same point again, since something that was not understood tells them apart."""
    if len(pieces) == 1:
        return
    owners = [piece.table.line_numbers[piece.rows[0]] for piece in pieces for _ in piece.rows]
    first: dict[tuple[float, ...], int] = {}
    for line, point in zip(owners, zip(*(axis.read() for axis in axes), strict=True), strict=True):
        if first.setdefault(point, line) != line:
            raise InputError(
                f"{source} has several tables of the same points, from lines {first[point]} and {line}; "
                "keep one, or put a line such as TIME = 300 SEC above each."
            )


def _columns(table: Table, result: xr.Dataset, columns: Mapping[str, str]) -> list[Quantity]:
    quantities = []
    for column in table.columns:
        # In a result's own name, an ending such as _s or _m is no unit.
        whole = column.label in result.variables and column.name != column.label
        name, unit = (column.label, None) if whole else (column.name, column.unit)
        blank = np.array([not cell for cell in column.cells])
        quantity = Quantity(column.label, name, unit, partial(table.numbers, column), blank=blank)
        quantities.append(identify(quantity, result, columns))
    return quantities


def _share_units(columns: list[Quantity], result: xr.Dataset, notes: list[str]) -> list[Quantity]:
    """Give the unit of ``rv rc rr[kg/kg]`` to the whole group, and that of rv to ``rv_env``.

    A group is a run of columns that the result holds in one unit. Temperatures form none, since
    degrees Celsius and kelvin often stand side by side.
    """
    shared = list(columns)
    ours = [unit_of(result[each.ours]) if each.ours in result else None for each in columns]
    closing: Quantity | None = None
    for index in reversed(range(len(columns))):
        column = columns[index]
        if column.unit:
            closing = column if column.label.endswith(("]", ")")) else None
        elif closing and ours[index] == ours[index + 1] and not measures(ours[index], "K"):
            shared[index] = replace(column, unit=closing.unit if ours[index] else None)
        else:
            closing = None
    by_name = {each.ours: each.unit for each in shared}
    for index, column in enumerate(shared):
        counterpart, suffix, _ = (column.ours or "").partition("_environment")
        if column.unit is None and suffix and not measures(ours[index], "K"):
            shared[index] = replace(column, unit=by_name.get(counterpart))
    taken = [f"{new.label} in {new.unit}" for old, new in zip(columns, shared, strict=True) if old.unit != new.unit]
    if taken:
        notes.append(f"Units taken from their group: {', '.join(taken)}.")
    return shared
