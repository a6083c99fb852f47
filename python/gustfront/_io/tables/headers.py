"""Find the labels and units of a table's columns in the text above it."""

import bisect
import contextlib
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from gustfront._io.tables.lines import SPACES, Line, count_values, cut_cells, trimmed, uncommented
from gustfront._units.spellings import convert, is_unit, split_label
from gustfront.errors import InputError

# A word ends at a unit in brackets if the next label touches it, as in Z(M)W(M/S).
_WORD = re.compile(r"""\w+\([^()]*\)(?=[A-Za-z]\w*\()|(?:"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|\S)+""")
_PHRASE = re.compile(r"\S+(?: \S+)*")


class Header(NamedTuple):
    labels: list[str]
    units: list[str]
    spans: list[tuple[int, int]]
    lines: list[Line]


def count_units(header: Header) -> int:
    """Count the known units in a header."""
    units = [split_label(label)[1] or "" for label in header.labels] + header.units
    return sum(map(is_unit, units))


def label_spans(text: str) -> list[tuple[int, int]]:
    """Return the places of the words of a line, each with the unit in brackets that follows it."""
    spans: list[tuple[int, int]] = []
    for word in _WORD.finditer(text):
        if spans and word[0][0] in "([" and text[spans[-1][1] - 1] not in ")]":
            spans[-1] = (spans[-1][0], word.end())
        else:
            spans.append(word.span())
    return spans


def split_labels(line: Line, delimiter: str, row: Line) -> tuple[list[str], list[tuple[int, int]]]:
    """Split a line of text into labels and, where spaces part them, their places."""
    if delimiter != SPACES and (delimiter != "\t" or len(trimmed(line.cells)) > 1):
        return trimmed(line.cells), []
    text = uncommented(line.text) if line.comment else line.text
    spans = label_spans(text)
    phrases = [phrase.span() for phrase in _PHRASE.finditer(text)]
    touching = any(cell.count(".") > 1 for cell in row.cells) and cut_cells(row.text, spans)
    if len(spans) != len(row.cells) <= len(phrases) and not touching:
        spans = phrases
    return [text[start:end].strip('"') for start, end in spans], spans


def _header_ending(lines: list[Line], delimiter: str, row: Line) -> Header:
    """Read the last of ``lines`` as labels, or as the units of the labels above it."""
    labels, spans = split_labels(lines[-1], delimiter, row)
    units = [label.strip("()[] ") for label in labels]
    known = sum(map(is_unit, units))
    if len(lines) > 1 and 2 * known > sum(map(bool, units)):
        names, places = split_labels(lines[-2], delimiter, row)
        if places and spans and len(units) < len(names):
            under = [""] * len(names)
            for unit, (start, end) in zip(units, spans, strict=True):
                index = bisect.bisect(places, start, key=lambda place: place[1])
                if index < len(places) and places[index][0] < end:
                    under[index] = f"{under[index]} {unit}".strip()
            units = under
        if len(units) <= len(names):
            return Header(names, units, places, lines[-2:])
    return Header(labels, [], spans, lines[-1:])


def find_header(above: list[Line], rows: list[Line], delimiter: str) -> Header | None:
    """Choose between the last line of text and the last comment, if either can be the header."""
    width = usual_width(rows)
    row = next(row for row in rows if len(trimmed(row.cells)) == width)
    worded = [line for line in above if 2 * count_values(line.cells) <= len(trimmed(line.cells))]
    plain = [line for line in worded if not line.comment]
    found = []
    for lines in filter(None, (plain, worded)):
        header = _header_ending(lines, delimiter, row)
        count = len(header.labels)
        if delimiter == SPACES:
            fits = count == width or (count > width and cut_cells(row.text, header.spans))
        else:
            fits = count >= width or not header.lines[0].comment
        if fits and count > 1:
            found.append(header)
    return max(found, key=lambda each: (count_units(each), len(each.labels) == width), default=None)


def usual_width(rows: list[Line]) -> int:
    return Counter(len(trimmed(row.cells)) for row in rows).most_common(1)[0][0]


def name_and_unit(label: str, below: str) -> tuple[str, str | None]:
    """Split a label that has the unit ``below`` under it. Units that disagree give no known one."""
    name, unit = split_label(label)
    if unit is None or below in ("", "-"):
        return name, unit or below or None
    with contextlib.suppress(InputError):
        if np.allclose(convert([0, 1], unit, below), [0, 1]):
            return name, unit
    return (name, f"{unit} or {below}") if label.endswith((")", "]")) else (label, below)


def units_of_filled(header: Header) -> list[str]:
    """Return the units under the labels that are not blank."""
    units = list(filter(None, header.units))
    if len(units) == sum(map(bool, header.labels)):
        return units
    return [unit for label, unit in zip(header.labels, header.units, strict=False) if label]
