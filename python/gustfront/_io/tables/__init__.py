"""Find the tables in delimited or fixed-width text, with their column names and units."""

import re
from dataclasses import dataclass, field

from gustfront._io.tables.headers import (
    Header,
    count_units,
    find_header,
    name_and_unit,
    split_labels,
    units_of_filled,
    usual_width,
)
from gustfront._io.tables.lines import (
    MISSING,
    SPACES,
    Line,
    count_values,
    cut_cells,
    is_comment,
    merit,
    split_cells,
    trimmed,
    uncommented,
)
from gustfront._io.tables.table import Column, Table
from gustfront._units.spellings import is_unit
from gustfront.errors import InputError

__all__ = ["MAX_CELLS", "Column", "Table", "read_tables"]

MAX_CELLS = 20_000_000
"""The most cells that one table may have."""

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAMPLE_LINES = 200
_AS_ASCII = {0x2212: ord("-")} | {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}  # and full-width forms
_RULE = re.compile(r"[-=_~+|:,;\s]*")


@dataclass
class _Block:
    """Rows of data, and the lines of text above them."""

    above: list[Line] = field(default_factory=list)
    rows: list[Line] = field(default_factory=list)


def read_tables(text: str, source: str) -> list[Table]:
    """Return the tables of numbers in ``text``, in order; ``source`` names it in errors.

    The delimiter is a comma, semicolon, tab, bar or spaces. A header is the line above the rows
    or the last comment there, and may have a row of units under it. Text without any table is
    an InputError.
    """
    lines = (text if text.isascii() else text.translate(_AS_ASCII)).split("\n")
    content = [line for line in lines if line.strip() and not is_comment(line)]
    sample = content[:: len(content) // _SAMPLE_LINES + 1]
    delimiter = max(_DELIMITERS, key=lambda each: sum(merit(line, each) for line in sample))
    tables = [_table(block, delimiter, source) for block in _blocks(lines, delimiter)]
    if not tables:
        raise InputError(f"{source} holds no table: a header, then rows of two or more numbers.")
    return tables


def _is_row(line: Line, last: Line | None, above: list[Line], delimiter: str) -> bool:
    """Tell data from text. After the row ``last``, a doubtful line is data: its junk is reported."""
    filled = [cell for cell in line.cells if cell]
    values = count_values(filled)
    if not values:
        return False
    words = sum(not (MISSING.fullmatch(cell) or count_values([cell])) for cell in filled)
    if last is not None:
        if delimiter == SPACES and count_values(last.cells[:1]) and _is_word(filled[0]):
            return False  # a footer, such as STOP 1
        alike = len(line.cells) == len(last.cells) and not any(c.endswith(":") for c in filled)
        return alike or values > words or bool(count_values(filled[:1]))
    if len(line.cells) == 1:  # Numbers that all touch.
        return any(len(split_labels(text, delimiter, line)[1]) == filled[0].count(".") > 1 for text in above[-1:])
    # A first row with junk in it, or with columns of text, is as wide as its header.
    headed = any(
        len(split_labels(text, delimiter, line)[0]) == len(filled)
        and (delimiter != SPACES or (count_values(filled[:1]) and not text.comment))
        for text in above[-1:]
    )
    return values > words or (headed and len(filled) > 1)


def _is_word(cell: str) -> bool:
    return not (re.search(r"\d", cell) or MISSING.fullmatch(cell) or count_values([cell]))


def _is_unit_row(cells: list[str]) -> bool:
    """Tell whether a line is units alone, among which "1" is no number."""
    units = (cell for cell in cells if cell not in ("", "1", "-"))
    return is_unit(next(units, "")) and all(map(is_unit, units))


def _blocks(lines: list[str], delimiter: str) -> list[_Block]:
    """Group the lines into runs of rows, each with the text above it."""
    blocks: list[_Block] = []
    pending: list[Line] = []
    in_rows = False
    for number, text in enumerate(lines, start=1):
        if _RULE.fullmatch(text.replace('""', "")):
            continue
        if is_comment(text):
            bare = uncommented(text)
            if not _RULE.fullmatch(bare):
                pending.append(Line(number, text, split_cells(bare, delimiter), comment=True))
            continue
        line = Line(number, text, split_cells(text, delimiter))
        last = blocks[-1].rows[-1] if blocks else None
        if _is_unit_row(line.cells) or not _is_row(line, last if in_rows else None, pending, delimiter):
            pending.append(line)
            in_rows = False
            continue
        if last is None or (pending and _begins_table(pending, line, last, delimiter)):
            blocks.append(_Block(pending))
        else:
            blocks[-1].rows.extend(stray for stray in pending if not stray.comment)
        blocks[-1].rows.append(line)
        pending, in_rows = [], True
    return blocks


def _begins_table(above: list[Line], row: Line, last: Line, delimiter: str) -> bool:
    """Tell whether the text between the rows ``last`` and ``row`` heads a new table."""
    header = find_header(above, [row], delimiter)
    if all(line.comment for line in above):
        return header is not None and len(header.labels) == len(row.cells) and count_units(header) > 0
    return header is not None or len(row.cells) != len(last.cells)


def _fit(row: Line, width: int, delimiter: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """Return the ``width`` cells of a row, or None if it is unclear which belongs where."""
    if delimiter == SPACES:
        return row.cells if len(row.cells) == width else cut_cells(row.text, spans)
    if len(trimmed(row.cells)) <= width <= len(row.cells):
        return row.cells[:width]
    return None


def _table(block: _Block, delimiter: str, source: str) -> Table:
    """Give a block its header, and put each cell in its column."""
    rows = block.rows
    header = find_header(block.above, rows, delimiter) or Header([""] * usual_width(rows), [], [], [])
    labels = header.labels
    if delimiter == "\t" and all(
        sum(map(bool, row.cells)) == sum(map(bool, labels)) > 1 for row in rows
    ):  # Runs of tabs that only line the columns up.
        labels = list(filter(None, labels))
        header = header._replace(units=units_of_filled(header))
        rows = [row._replace(cells=list(filter(None, row.cells))) for row in rows]
    width = len(labels)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"{source} has a table of over {MAX_CELLS} cells; thin it or use netCDF.")
    spans = header.spans
    if full := next((row for row in rows if len(row.text.split()) == width), None):
        spans = [word.span() for word in re.finditer(r"\S+", full.text)]
    grid, fault = [], None
    for row in rows:
        cells = _fit(row, width, delimiter, spans)
        if cells is None and fault is None:
            fault = (
                f"{source}, line {row.number}: {len(row.cells)} cells in a table of {width} "
                "columns; give each column one cell, or begin the line with #."
            )
        grid.append(cells or (row.cells + [""] * width)[:width])
    columns = []
    for index, written in enumerate(labels):
        label = written or f"column {index + 1}"
        name, unit = name_and_unit(label, header.units[index] if index < len(header.units) else "")
        columns.append(Column(label, name, unit, [cells[index] for cells in grid]))
    preamble = [line.text for line in block.above if line not in header.lines]
    return Table(source, columns, [row.number for row in rows], preamble, delimiter, fault)
