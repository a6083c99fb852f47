"""Undo what a line printer's layout adds to a table: carriage control, pages, times and wrapped rows."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from gustfront._io.tables.headers import label_spans
from gustfront._io.tables.lines import SPACES, count_values, is_comment, split_cells
from gustfront._units.spellings import convert, is_unit, measures, split_label

__all__ = ["Moment", "plain_printout", "unread_time"]

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_AMOUNT = re.compile(rf"\s*({_NUMBER})(?![\d.:/-])\s*[(\[]?([a-z]*)", re.I)
_TIME = re.compile(
    r"\b(time|t|after|at)(?:_([a-z]+))?\b(?: *[(\[] *([a-z]+) *[)\]]| in ([a-z]+))?\s*(\.{2,} *=?|=|:|is\b)?", re.I
)
# Hours, minutes and seconds. In a page's header, or without these words, they are the time of day.
_CLOCK = re.compile(r"(?:(?:model|simulation|elapsed|forecast) +time\W*?|\btime *= *)(\d+):(\d\d):(\d\d)\b", re.I)
_PAGE_HEADER = re.compile(r"\b(date|page|run|job|cpu|wall)\b|\d[-/]\w+[-/]\d", re.I)
# What stands before a time that is not the table's.
_OTHER_TIME = re.compile(
    r"\b(cpu|wall|clock|run|total|end|final|stop|start|max\w*|min\w*|output|print|delta|averaging|relaxation"
    r"|execution|integration|stops?|ends?|starts?|begins?)\W{1,2}$",
    re.I,
)
_ANY_TIME = re.compile(r"\btime\b\W*\d|\d *(sec|min|hr|hour)", re.I)
_MEAN = re.compile(r"\btime[- ](mean|averag)|\b(means?|averag\w+) (over|from|between|profiles?)\b", re.I)
_ASIDE = re.compile(rf"\bpage\b\W*(no\W*)?\d|=\s*{_NUMBER}", re.I)
_ECHOED_NAMELIST = re.compile(r"^[ 01]*[&$][a-z]\w*\s[^&$=]*=[^&$]*?(?:[&$]end|(?<=[\s,])/|\$) *$", re.I | re.M)
_BLANK_SIGN = re.compile(r"(?<=\d[ED]) (?=\d\d(?![\d.]))")  # before Fortran 77, as in 0.5000E 03
_BOXED = re.compile(r"[ 01]? *([I*!:]) .* \1 .* \1 *")


class Moment(NamedTuple):
    """The time of the rows below a line. It has no value above time means, and no unit if the line gives none."""

    line: int
    value: float | None
    unit: str | None = None


def plain_printout(text: str) -> tuple[str, list[Moment]]:
    """Return a printout with one line for each row and only headers between, and the times that it announces.

    Lines are blanked and never removed, so each row keeps its number.
    """
    text = _BLANK_SIGN.sub("+", _ECHOED_NAMELIST.sub(lambda group: "\n" * group[0].count("\n"), text))
    lines = _without_carriage_control(list(map(_unboxed, text.split("\n"))))
    moments = []
    for index, line in enumerate(lines):
        if _is_row(line) or not line.strip():
            continue
        if moment := _moment(index + 1, line):
            moments.append(moment)
        if (moment and moment.value is not None) or _ASIDE.search(line):
            labels = re.split(r"\s{2,}\S+\s*=|\bpage\b", line, flags=re.I)[0]
            lines[index] = labels if "=" not in labels and _count_units(labels) > 1 else ""
    _unwrap(lines)
    return "\n".join(lines), moments


def unread_time(text: str, first_row: int) -> int | None:
    """Return the number of the last line above a row that seems to give a time, for a text that announces none."""
    above = list(enumerate(text.split("\n", first_row)[: first_row - 1], 1))
    return next((number for number, line in reversed(above) if _ANY_TIME.search(line)), None)


def _unboxed(line: str) -> str:
    """Blank the sides of a box that is drawn with I, asterisks, exclamation marks or colons, and its rules."""
    if box := _BOXED.fullmatch(line):
        return re.sub(rf"(?<!\S){re.escape(box[1])}(?!\S)", " ", line)
    return "" if re.fullmatch(r" *(\*{12,}|I[-I+=]{5,}I) *", line) else line


def _cells(line: str) -> list[str]:
    return split_cells(line, SPACES)


def _is_row(line: str) -> bool:
    """Tell whether a line holds numbers and nothing else."""
    cells = _cells(line)
    return bool(cells) and count_values(cells) == len(cells)


def _count_units(line: str) -> int:
    labels = [line[start:end] for start, end in label_spans(line)]
    return sum(is_unit(split_label(label)[1] or label.strip("()[]")) for label in labels)


def _runs(lines: list[str]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the places of each run of rows, after those of the lines of text above it."""
    filled = [index for index, line in enumerate(lines) if re.search(r"[\w*]", line)]
    above: list[int] = []
    for is_row, run in groupby(filled, key=lambda index: _is_row(lines[index])):
        if is_row:
            yield above, list(run)
        else:
            above = list(run)


def _without_carriage_control(lines: list[str]) -> list[str]:
    """Blank the first character where it told the printer to skip a line (0), turn the page (1) or overprint (+)."""
    if any(line[:1] not in " 01+" for line in lines):
        return lines
    lines = [
        f" {line[1:]}"
        if re.fullmatch(r"[01+](\s*|\s*[-=*_]{3}.*|\s*[A-Za-z(].*)", line) and not _is_data(line)
        else line
        for line in lines
    ]
    for above, rows in _runs(lines):
        widths = {len(_cells(lines[index])) for index in rows if lines[index][0] == " "}
        widths = widths or {len(label_spans(lines[index])) for index in above[-1:]}
        for index in rows:
            line = lines[index]
            if line[1:2] in (" ", "-") and len(_cells(line)) not in widths and len(_cells(line[1:])) in widths:
                lines[index] = f" {line[1:]}"
    return lines


def _is_data(line: str) -> bool:
    """Tell a row that begins with NaN or asterisks from a title or a rule."""
    return len(_cells(line)) > 1 and _is_row(line)


def _moment(number: int, line: str) -> Moment | None:
    """Read ``TIME = 300 SEC``, ``T (MIN): 5``, ``AFTER 1 HR 30 MIN`` and the like."""
    if _MEAN.search(line):
        return Moment(number, None)
    if (clock := _CLOCK.search(line)) and not _PAGE_HEADER.search(line):
        return Moment(number, 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3]), "s")
    if (alone := _AMOUNT.fullmatch(line.strip(" *=-"))) and len(alone[2]) > 1 and measures(alone[2], "s"):
        return Moment(number, _seconds("", alone, alone[2]), "s")
    for match in _TIME.finditer(line):
        amount = _AMOUNT.match(line, match.end())
        if amount is None or _OTHER_TIME.search(line, 0, match.start()) or (match[2] and not measures(match[2], "s")):
            continue
        if match[1].lower() in ("at", "after") and "=" in line[: match.start()]:
            continue  # as in WMIN = -4 AT 300 S
        unit = next((word for word in (*match.group(2, 3, 4), amount[2]) if measures(word, "s")), None)
        if unit:
            return Moment(number, _seconds(line, amount, unit), "s")
        if match[1].lower() == "time" and match[5]:
            return Moment(number, _value(amount))
    return None


def _value(amount: re.Match[str]) -> float:
    return float(amount[1].lower().replace("d", "e"))


def _seconds(line: str, amount: re.Match[str], unit: str) -> float:
    """Add up an amount of time and those in smaller units that follow it."""
    size = float(convert(1.0, unit, "s"))
    rest = _AMOUNT.match(line, amount.end())
    if rest and measures(rest[2], "s") and convert(max(_value(rest), 1.0), rest[2], "s") < size:
        return _value(amount) * size + _seconds(line, rest, rest[2])
    return _value(amount) * size


def _unwrap(lines: list[str]) -> None:
    """Join, in place, the lines of rows that were too long for the page, and those of their header."""
    for above, rows in list(_runs(lines)):
        counts = [len(_cells(lines[index])) for index in rows]
        if not above or any(re.search(r"[,;|]", lines[index]) for index in rows[:1]):
            continue
        widths = [len(label_spans(lines[index].lstrip("#!"))) for index in above]
        period = next((place + 1 for place, count in enumerate(counts) if count != counts[0]), 0)
        if not period and counts[0] < widths[-1] == _count_units(lines[above[-1]]):  # every line is full
            period = widths[-1] // counts[0]
        pattern = counts[:period]
        if period < 2 or pattern[-1] > pattern[0] or counts != pattern * (len(counts) // period):
            continue
        if widths[-1] != sum(pattern):
            if sum(widths[-period:]) != sum(pattern) or any(is_comment(lines[index]) for index in above[-period:]):
                continue
            _join(lines, above[-period:])
        for start in range(0, len(rows), period):
            _join(lines, rows[start : start + period])


def _join(lines: list[str], places: list[int]) -> None:
    joined = " ".join(lines[index] for index in places)
    for index in places:
        lines[index] = ""
    lines[places[0]] = joined
