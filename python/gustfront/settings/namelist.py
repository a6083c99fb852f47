"""Read and write Fortran namelists.

The reader takes what gfortran takes, unless it looks like a slip that Fortran would drop or misread without a
word. That is refused with its cause.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gustfront.errors import InputError

Scalar = bool | int | float | str

MAX_REPEAT = 100_000

_TOKEN = r"""(?x)
    (?P<skip>[\s\u200b\ufeff]+|[!\#].*)
  | (?P<end>[&$](?i:end)\b|\$(?!\w){slash})
  | (?P<group>[&$]\w*)
  | (?P<key>[^\s=,'"!/&]+(?:[ \t]*\([^()\n]*\))*)\s*=
  | (?P<value>(?:\d{{1,9}}\*)?(?:'(?:[^'\n]|''|{wrap})*'(?!\w)|"(?:[^"\n]|""|{wrap})*"(?!\w))|[^\s=,'"!&{stop}]+)
  | (?P<comma>,)
  | (?P<stray>.)
"""
_WRAP = r"\n(?![ \t]*[&$][A-Za-z])"  # Text may go on in the next line, unless that starts a group.
_IN_FILE = re.compile(_TOKEN.format(slash="|/", stop="/", wrap=_WRAP))
_IN_OPTION = re.compile(_TOKEN.format(slash="", stop="", wrap=_WRAP))
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
# An exponent may lack its letter, as in 1.5+3. But 10-20 is more likely a range or a date than 1e-19.
_REAL = re.compile(r"(?![+-]?[0-9]+-)([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:(?:[edq]|(?=[+-]))([+-]?[0-9]+))?")
_LOGICAL = re.compile(r"\.?(t|tru|true|f|fal|fals|false)\.?")
_SUBSCRIPT = re.compile(r"\(([+-]?[0-9]{1,9})?(?:(:)([+-]?[0-9]{1,9})?(?::([+-]?[0-9]{1,9}))?)?\)")
_OPENING = r"(?:[^\S\n]|[,\u200b\ufeff])*([&$](?!(?i:end)\b)[A-Za-z]\w*)(?![^\s,/!#])"
_GROUP_HERE, _GROUP_ON_A_LINE = re.compile(_OPENING), re.compile("^" + _OPENING, re.MULTILINE)
_ASSIGNMENT = re.compile(r"[!#].*|\b([A-Za-z]\w*)[ \t]*(?:\([^()\n]*\)[ \t]*)?=(?!=)")


@dataclass
class Elements:
    """Some elements of a list, by their position from 1. The others keep their defaults."""

    given: dict[int, Scalar]
    subscripted: bool

    def over(self, default: object, *, is_list: bool) -> list[Scalar]:
        """The whole list. A ValueError, which reads on from the key's name, says why there is none."""
        if not is_list and (self.subscripted or self.given.keys() != {1}):
            raise ValueError("takes one value, without a subscript or a comma before it")
        known = dict(enumerate(default, 1) if isinstance(default, tuple) else ()) | self.given
        if holes := [position for position in range(1, max(known)) if position not in known]:
            raise ValueError(f"lacks element {holes[0]}, which has no default")
        return [known[position] for position in sorted(known)]


Value = Scalar | list[Scalar] | Elements | None


@dataclass
class Namelist:
    """Values by group and key, in lower case, and the line of each ``(group, key)`` and ``(group, "")``.

    A null value, or text that is all blank, is None.
    """

    groups: dict[str, dict[str, Value]] = field(default_factory=dict)
    lines: dict[tuple[str, str], int] = field(default_factory=dict)


class _Token(NamedTuple):
    kind: str
    text: str
    line: int
    end: int = 0


class _SyntaxError(Exception):
    def __init__(self, token: _Token, message: str) -> None:
        super().__init__(message)
        self.line = token.line


def _tokens(text: str, pattern: re.Pattern[str], start: int = 0) -> Iterator[_Token]:
    line = 1 + text.count("\n", 0, start)
    for match in pattern.finditer(text, start):
        kind = str(match.lastgroup)
        if kind != "skip":
            yield _Token(kind, match[kind], line, match.end())
        line += match[0].count("\n")


def _scalars(token: _Token) -> list[Scalar | None]:
    """The value that a token spells, the several of ``3*1.5``, or the nulls of ``3*``."""
    repeat, text = 1, token.text.replace("\n", "")
    if counted := re.fullmatch(r"([0-9]{1,9})\*(.*)", text):
        repeat, text = int(counted[1]), counted[2]
        if not 1 <= repeat <= MAX_REPEAT:
            raise _SyntaxError(token, f"a repeat count must be from 1 to {MAX_REPEAT}, not {repeat}")
    if not text:
        return [None] * repeat
    if text[0] in "'\"":
        return [text[1:-1].replace(2 * text[0], text[0]).rstrip(" ")] * repeat
    if re.search("[‘’‚“”„`´]", text):
        raise _SyntaxError(token, f"{text} has typographic quotes; use straight ones, ' or \"")
    if ";" in text:
        raise _SyntaxError(token, f"{text} has a semicolon; separate values with commas, and use decimal points")
    plain = re.sub("[−–‑]", "-", text.lower())
    value: Scalar = text
    if _INTEGER.fullmatch(plain):
        value = int(plain)
    elif real := _REAL.fullmatch(plain):
        value = float(f"{real[1]}e{real[2] or 0}")
    elif _LOGICAL.fullmatch(plain):
        value = "t" in plain
    return [value] * repeat


def _values(key: _Token, tokens: list[_Token]) -> list[Scalar | None]:
    """What stands to the right of one ``=``, with None for each null value."""
    values: list[Scalar | None] = []
    previous = "comma"
    for token in tokens:
        if token.kind == "value":
            values += _scalars(token)
        elif token.text in ("'", '"'):
            raise _SyntaxError(token, f"the value of {key.text} has a quote that is stray or never closed")
        elif token.kind != "comma":
            raise _SyntaxError(token, f"unexpected {token.text} in the value of {key.text}; put text in quotes")
        elif previous == "comma":
            values.append(None)
        previous = token.kind
    return values


def _positions(key: _Token, subscript: str) -> range:
    """The elements that a subscript names. As in gfortran, values run on from a single one."""
    if not (parts := _SUBSCRIPT.fullmatch(subscript)) or subscript == "()":
        raise _SyntaxError(key, f"{key.text} has a subscript that is not like (2) or (1:3)")
    first, last, step = int(parts[1] or 1), int(parts[3] or MAX_REPEAT), int(parts[4] or 1)
    if not (step and 1 <= min(first, last) <= max(first, last) <= MAX_REPEAT):
        raise _SyntaxError(key, f"{key.text}: subscripts run from 1 to {MAX_REPEAT}, in steps that are not 0")
    return range(first, last + (1 if step > 0 else -1), step)


def _merged(name: str, assignments: list[tuple[_Token, list[Scalar | None]]]) -> Value:
    """The value that one key's assignments leave it with. Fortran pads lists of text with blanks."""
    given: dict[int, Scalar] = {}
    earlier: dict[str, tuple[_Token, list[Scalar | None]]] = {}
    for key, values in assignments:
        subscript = re.sub(r"^[^(]*|\s", "", key.text)
        first, same = earlier.setdefault(subscript, (key, values))
        if same != values:
            raise _SyntaxError(key, f"{name}{subscript} already stands on line {first.line}; keep one")
        positions = _positions(key, subscript) if subscript else range(1, len(values) + 1)
        if any(value is not None for value in values[len(positions) :]):
            raise _SyntaxError(key, f"{key.text} has more values than elements")
        given |= {position: value for position, value in zip(positions, values, strict=False) if value is not None}
    if not (given := {position: value for position, value in given.items() if value != ""}):
        return None
    subscripted = any(earlier)
    if subscripted or None in values or len(given) < max(given):
        return Elements(given, subscripted)
    return given[1] if len(given) == 1 else list(given.values())


def usual_spelling(key: str) -> str:
    """A key as the schemas spell it: in lower case, and with a speed's unit as ``_m_per_s``, not ``_m_s``."""
    return re.sub("_m_s$", "_m_per_s", key.lower())


def _read_group(text: str, start: int, namelist: Namelist) -> int:
    """Add the group that opens at ``start``, and return where it ends."""
    tokens = _tokens(text, _IN_FILE, start)
    last = opening = next(tokens)
    name = opening.text[1:].lower()
    if name in namelist.groups:
        raise _SyntaxError(opening, f"&{name} already stands on line {namelist.lines[name, '']}; merge the two")
    entries: list[tuple[_Token, list[_Token]]] = []
    closing = None
    for token in tokens:
        if token.kind in ("end", "group"):
            closing = token
            break
        if token.kind == "key":
            entries.append((token, []))
        elif entries:
            entries[-1][1].append(token)
        elif token.kind != "comma":
            raise _SyntaxError(token, f"expected key = value in &{name}, found {token.text}")
        last = token

    namelist.lines[name, ""] = opening.line
    assignments: dict[str, list[tuple[_Token, list[Scalar | None]]]] = {}
    for key, parts in entries:
        word = usual_spelling(key.text.partition("(")[0].strip())
        if not re.fullmatch(r"\w+", word):
            raise _SyntaxError(key, f"{key.text} is not a key")
        assignments.setdefault(word, []).append((key, _values(key, parts)))
        namelist.lines.setdefault((name, word), key.line)
    namelist.groups[name] = {word: _merged(word, each) for word, each in assignments.items()}
    if closing is None or closing.kind != "end":
        raise _SyntaxError(opening, f"&{name} is not closed with a slash (/)")
    if closing.text == "/" and entries and (rest := _rest_of_a_value(text, last, closing)):
        raise _SyntaxError(
            closing,
            f"the slash after {entries[-1][0].text} ends &{name}, but {rest} follows; "
            "put a path in quotes, and write a fraction as a decimal",
        )
    return closing.end


def _rest_of_a_value(text: str, last: _Token, slash: _Token) -> str:
    """What follows a group's slash, if the slash seems to be part of a path or a fraction. ``last`` precedes it."""
    if not (after := re.compile(r"([ \t]*)([\w.~*(][^\s,!]*)").match(text, slash.end)):
        return ""
    apart, word = after.groups()
    beside_a_value = last.line == slash.line or last.kind == "key"
    if apart:
        return word if beside_a_value and re.match(r"\.?[0-9]", word) else ""
    return word if beside_a_value or not word.isalpha() else ""


def _check_comment(text: str, start: int, end: int) -> None:
    """Text outside the groups is a comment, unless it assigns a value."""
    for found in _ASSIGNMENT.finditer(text, start, end):
        if key := found[1]:
            place = "outside every group" if start else "above the first group"
            token = _Token("key", key, 1 + text.count("\n", 0, found.start()))
            raise _SyntaxError(token, f"{key} stands {place}; is an & or a ! missing?")


def parse_namelist(text: str, source: str) -> Namelist:
    """Parse a namelist file's text. Text without ``=`` may stand above, between and after the groups."""
    if not (opening := _GROUP_ON_A_LINE.search(text)):
        raise InputError(f"{source}: not a namelist: no line starts a group, such as &experiment")
    namelist, end = Namelist(), 0
    try:
        while opening:
            _check_comment(text, end, opening.start())
            end = _read_group(text, opening.start(1), namelist)
            opening = _GROUP_HERE.match(text, end) or _GROUP_ON_A_LINE.search(text, end)
        _check_comment(text, end, len(text))
    except _SyntaxError as error:
        raise InputError(f"{source}, line {error.line}: {error!s:.300}") from None
    return namelist


def parse_value(key: str, text: str, source: str) -> Scalar | list[Scalar]:
    """Parse the right-hand side of one assignment. Here a slash ends nothing, and no value may be null."""
    try:
        values = _values(_Token("key", key, 1), list(_tokens(text, _IN_OPTION)))
    except _SyntaxError as error:
        raise InputError(f"{source}: {error!s:.300}") from None
    given = [value for value in values if value is not None]
    if not given or len(given) < len(values):
        raise InputError(f"{source}: {key} has an empty value")
    return given[0] if len(given) == 1 else given


def format_value(value: object) -> str:
    """Spell a value in namelist syntax."""
    if isinstance(value, list | tuple):
        return ", ".join(map(format_value, value))
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return str(value)


def format_namelist(groups: Mapping[str, Mapping[str, object]]) -> str:
    """Write groups as a namelist, leaving out keys without a value."""
    lines = []
    for name, group in groups.items():
        given = {key: value for key, value in group.items() if value is not None and value != ()}
        lines += [f"&{name}", *(f"  {key} = {format_value(value)}" for key, value in given.items()), "/"]
    return "\n".join(lines) + "\n"
