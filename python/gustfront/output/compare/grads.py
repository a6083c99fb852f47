"""Read a GrADS descriptor and the grids of four-byte numbers that it describes."""

import re
import sys
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory
from gustfront._units.spellings import is_unit
from gustfront.errors import InputError

__all__ = ["is_grads", "read_grads"]

_WORD = 4  # bytes in a number, and in each mark around a sequential record
_STEPS_S = {"mn": 60.0, "hr": 3600.0, "dy": 86400.0}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(?:(\d+)(?::(\d+))?z)?(\d*)([a-z]{3})(\d+)")
_HIGHEST_KM = 100.0  # levels that go above this number are in metres
_NOT_READ = ("dtype", "pdef", "edef", "chsub")


class _Variable(NamedTuple):
    name: str
    levels: int  # 0 for a field of the surface
    unit: str


def is_grads(text: str) -> bool:
    """Tell whether ``text`` is a GrADS descriptor."""
    return all(re.search(rf"^[ \t]*{word}\s", text, re.I | re.M) for word in ("dset", "vars"))


def read_grads(text: str, source: str) -> tuple[xr.Dataset, list[str]]:
    """Return the grids of the descriptor ``text``, read from the file ``source``, and notes on what was assumed.

    A variable's unit is the one in brackets in its description. GrADS gives no unit to coordinates: rising levels
    are in metres if they pass 100, else in kilometres, and x and y are taken to be like them.
    """
    try:
        entries, variables = _entries(text)
        if other := next((word for word in _NOT_READ if word in entries), None):
            raise InputError(f"{source}: GrADS files with {other.upper()} are not read; convert this one to netCDF.")
        axes = {axis: _axis(entries[f"{axis}def"]) for axis in "zyx"}
        grids = _grids(entries, variables, (axes["y"].size, axes["x"].size), source)
        times, time_unit = _times(entries["tdef"])
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{source}: this GrADS descriptor cannot be read ({cause:.80}); correct it.") from None
    options = [word.lower() for word in entries.get("options", [])]
    z = axes["z"]
    unit = "" if z.size < 2 or z[0] > z[-1] else "m" if z[-1] > _HIGHEST_KM else "km"
    coords = {axis: (axis, a[::-1] if f"{axis}rev" in options else a, {"units": unit}) for axis, a in axes.items()}
    dataset = xr.Dataset(coords={**coords, "time": ("time", times, {"units": time_unit})})
    for variable, grid in zip(variables, grids, strict=True):
        if variable.levels:
            whole = np.pad(
                grid, [(0, 0), (0, max(z.size - variable.levels, 0)), (0, 0), (0, 0)], constant_values=np.nan
            )
            dataset[variable.name] = (("time", "z", "y", "x"), whole[:, : z.size], {"units": variable.unit})
        else:
            dataset[variable.name] = (("time", "y", "x"), grid[:, 0], {"units": variable.unit})
    notes = [f"GrADS gives its coordinates no units: lengths are in {unit}, unless --column says otherwise."] * bool(
        unit
    )
    if times.size > 1:
        notes.append("The first time of the GrADS file was taken as the start of the run.")
    return dataset.isel({axis: 0 for axis in ("time", "y", "x") if dataset.sizes[axis] == 1}, drop=True), notes


def _entries(text: str) -> tuple[dict[str, list[str]], list[_Variable]]:
    """The words of each entry by its keyword, and the variables."""
    entries: dict[str, list[str]] = {}
    variables = []
    keyword = ""
    for line in text.split("\n"):
        words = line.split()
        if not words or words[0][0] in "*@#":
            continue
        if keyword == "vars" and words[0].lower() != "endvars":
            if words[2].startswith("-1"):
                raise ValueError(f"{words[0]} is not stored as plain four-byte numbers")
            units = [unit.strip() for unit in re.findall(r"[(\[]([^()\[\]]*)[)\]]", line)]
            unit = next(filter(is_unit, reversed(units)), words[-1] if len(words) > 4 and "/" in words[-1] else "")
            variables.append(_Variable(words[0].split("=>")[-1], int(words[1]), unit))
        elif words[0][0].isalpha():
            keyword = words[0].lower()
            entries.setdefault(keyword, []).extend(words[1:])
        else:  # more levels
            entries[keyword] += words
    return entries, variables


def _axis(words: list[str]) -> Array:
    count, values = int(words[0]), np.array(" ".join(words[2:]).replace(",", " ").split(), dtype=np.float64)
    if words[1].lower() == "linear":
        check_memory(8.0 * count, "a GrADS coordinate")
        return np.asarray(values[0] + values[1] * np.arange(count))
    if words[1].lower() != "levels" or values.size != count:
        raise ValueError(f"{count} levels are announced and {values.size} follow")
    return values


def _times(words: list[str]) -> tuple[Array, str]:
    """The times from the first, and their unit. Months and years stand in for steps that GrADS cannot write."""
    step, kind = float(words[3][:-2]), words[3][-2:].lower()
    return step * _STEPS_S.get(kind, 1.0) * np.arange(int(words[0]), dtype=np.float64), "s" * (kind in _STEPS_S)


def _file_name(template: str, words: list[str], index: int) -> str:
    """Fill in the name of the file that holds the time ``index``, counted from 0."""
    if not (start := _DATE.fullmatch(words[2].lower())):
        raise ValueError(f"{words[2]} is no date")
    hour, minute, day, month, year = start.groups()
    date = datetime(int(year), _MONTHS.index(month) + 1, int(day or 1), int(hour or 0), int(minute or 0))
    steps, kind = int(words[3][:-2]) * index, words[3][-2:].lower()
    if kind in _STEPS_S:
        date += timedelta(seconds=steps * _STEPS_S[kind])
    else:
        years, months = divmod(date.month - 1 + steps * (12 if kind == "yr" else 1), 12)
        date = date.replace(year=date.year + years, month=months + 1)
    parts = {"y": date.year, "m": date.month, "d": date.day, "h": date.hour, "n": date.minute, "t": index + 1}
    parts["tm"] = index
    return re.sub(
        r"%(tm|[ymdhnt])(\d)", lambda m: f"{parts[m[1]] % 100 if m[0] == '%y2' else parts[m[1]]:0{m[2]}}", template
    )


def _grids(
    entries: dict[str, list[str]], variables: list[_Variable], shape: tuple[int, int], source: str
) -> list[NDArray[np.float32]]:
    """Each variable on (time, level, y, x). In the file x varies fastest, then y, level, variable and time."""
    options = {word.lower() for word in entries.get("options", [])}
    big = "big_endian" in options or (
        "little_endian" not in options and (sys.byteorder == "big") != ("byteswapped" in options)
    )
    header, per_time, per_grid = (int(entries.get(word, ["0"])[0]) for word in ("fileheader", "theader", "xyheader"))
    marks = _WORD * ("sequential" in options)
    layers = [max(variable.levels, 1) for variable in variables]
    count = int(entries["tdef"][0])
    check_memory(3.0 * _WORD * count * sum(layers) * shape[0] * shape[1], f"reading {source}")
    grid = [("before", f"V{per_grid + marks}"), ("values", ">f4" if big else "<f4", shape), ("after", f"V{marks}")]
    record = np.dtype([("header", f"V{per_time}"), ("grids", grid, (sum(layers),))])
    name = " ".join(entries["dset"])
    names = [_file_name(name, entries["tdef"], index) if "template" in options else name for index in range(count)]
    pieces = []
    for each, times in Counter(names).items():
        path = Path(source).parent / each.removeprefix("^")
        if not path.is_file():
            raise InputError(f"{source}: its GrADS data file {path} does not exist.")
        size, needed = path.stat().st_size, header + times * record.itemsize
        if size < needed or (size - header) % record.itemsize:
            raise InputError(
                f"{path} has {size} bytes, and the GrADS descriptor {source} describes {needed}; "
                "check its sizes, and whether it needs OPTIONS sequential."
            )
        pieces.append(np.fromfile(path, record, count=times, offset=header)["grids"]["values"].astype(np.float32))
    values = np.concatenate(pieces)
    if "undef" in entries:
        values[np.isclose(values, float(entries["undef"][0]), rtol=1e-6, atol=0)] = np.nan
    return np.split(values, np.cumsum(layers)[:-1], axis=1)
