"""Tell what kind of sounding a source holds, and read it."""

import html
import os
import re
from collections.abc import Mapping
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from gustfront._io.netcdf import open_netcdf
from gustfront._io.tables import Table, read_tables
from gustfront._io.text import decode, is_netcdf, read_bytes
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront.errors import InputError, warn
from gustfront.sounding import archives, gempak, model_inputs
from gustfront.sounding.cleaning import clean
from gustfront.sounding.columns import Field, check_stated, fill, identify, is_sounding, no_sounding
from gustfront.sounding.dates import HEADER_LINES, first_date
from gustfront.sounding.labelled import dataset_launches, frame_launches
from gustfront.sounding.names import quantity_of
from gustfront.sounding.ordering import each_launch
from gustfront.sounding.reports import Reports
from gustfront.sounding.rows import Launch

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = (
    "Wyoming, SPC, IGRA2, GSD/FSL, BUFKIT, Iowa State JSON, ARPS, input_sounding, netCDF, "
    "or a table with named columns and units"
)
_FIXED_FORMATS = (
    gempak.json_launches,
    archives.spc_launches,
    archives.igra_launches,
    archives.gsd_launches,
    gempak.bufkit_launches,
    model_inputs.arps_launches,
    model_inputs.input_sounding_launches,
)


@with_units(source=AS_GIVEN)
def read_sounding(
    source: "str | os.PathLike[str] | xr.Dataset | pd.DataFrame",
    *,
    index: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Read and clean a sounding, whose format is told from its content.

    Parameters
    ----------
    source : str or path-like or xarray.Dataset or pandas.DataFrame
        A file (University of Wyoming text, HTML or CSV, SPC, IGRA2, GSD/FSL, BUFKIT, Iowa State JSON, ARPS, CM1/WRF
        input_sounding, netCDF, or a table whose header names its columns and units), or data in memory.
    index : int, optional
        Which of several soundings to take, from 0. By default the first, with a warning.
    columns : dict, optional
        What a column or variable holds, as ``"name"``, ``"name:unit"`` or ``"unit"``, such as
        ``{"p": "pressure:hPa"}``.

    Returns
    -------
    xarray.Dataset
        ``pressure`` (Pa), ``temperature`` and ``dewpoint`` (K), ``qv`` (kg/kg), ``u`` and ``v`` (m/s, NaN if no wind is
        given) on hydrostatic heights ``z`` (m above ground). The attribute ``cleaning`` tells what was dropped or
        changed, ``unread_columns`` what was not used, and ``time`` the hour of the launch, if the source has it.

    Raises
    ------
    InputError
        If the source holds no usable sounding. The message names the line and the cause.

    Examples
    --------
    >>> import pandas as pd
    >>> from gustfront.sounding import read_sounding
    >>> table = {"pressure_hpa": [1000, 850, 700], "temperature_c": [28, 18, 8], "dewpoint_c": [20, 12, -5]}
    >>> read_sounding(pd.DataFrame(table)).z.values.round()
    array([   0., 1419., 3053.])
    """
    if index is not None and (isinstance(index, bool) or not isinstance(index, Integral)):
        raise InputError(f"index is {index!r}; give a whole number, 0 for the first sounding")
    if not isinstance(columns, Mapping | None) or not all(isinstance(word, str) for word in columns or ()):
        raise InputError("columns must map names of columns to texts, as in {'p': 'pressure:hPa'}")
    name, launches = _launches(source, columns or {})
    count = len(launches)
    if index is not None and not 0 <= index < count:
        raise InputError(
            f"{name}: index is {index}, but there {'are' if count > 1 else 'is'} {count} "
            f"sounding{'s' * (count > 1)}, counted from 0"
        )
    sounding = clean(launches[index or 0]())
    if index is None and count > 1:
        warn(f"{name} holds {count} soundings; took the first (choose with index, 0 to {count - 1})")
    return sounding


def _launches(source: object, columns: Mapping[str, str]) -> tuple[str, list[Launch]]:
    """The source's name and the soundings in it."""
    import pandas as pd

    if isinstance(source, xr.Dataset):
        name = str(source.attrs.get("source", "the Dataset"))
        return name, dataset_launches(source, name, "Dataset", columns)
    if isinstance(source, pd.DataFrame):
        return "the DataFrame", frame_launches(source, "the DataFrame", columns)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"source is a {type(source).__name__}; give a path, Dataset or DataFrame")
    name = str(os.fspath(source))
    data = read_bytes(source)
    if is_netcdf(source):
        return name, dataset_launches(open_netcdf(source), name, "netCDF", columns)
    text = decode(data, name)
    return name, [partial(_dated, launch, text) for launch in _from_text(text, name, columns)]


def _dated(launch: Launch, text: str) -> Reports:
    """With the date that stands on its first line, or nearest above that."""
    reports = launch()
    if reports.row_word == "line" and reports.rows.size:
        first = int(reports.rows.min())
        reports.time = first_date(reversed(text.split("\n", first)[:first][-HEADER_LINES:]))
    return reports


def _from_text(text: str, source: str, columns: Mapping[str, str]) -> list[Launch]:
    is_page = re.search(r"<pre\b", text, re.I) is not None
    if is_page:
        text = html.unescape(re.sub(r"<[^<>\n]*>", "", text))
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"') and not line.isspace()]
    for find in _FIXED_FORMATS:
        if launches := find(lines, source):
            if columns:
                warn(f"{source}: its format fixes its columns and units, so those that were stated are not used")
            return launches
    if not columns and not any(map(quantity_of, re.findall(r"[^\W\d_]+", text))):
        raise InputError(f"{source}: found no sounding; the formats are {_FORMATS}")
    tables = [(table, _fields(table, columns)) for table in read_tables(text, source)]
    check_stated(source, [field for _, fields in tables for field in fields], columns)
    soundings = [(table, fields) for table, fields in tables if is_sounding(fields)]
    if not soundings:
        raise no_sounding(source, max(tables, key=lambda pair: len(pair[0].line_numbers))[1])
    launches = []
    for table, fields in soundings:
        reports = Reports(source, _kind(table, is_page), np.array(table.line_numbers, dtype=np.int64))
        launches += each_launch(fill(reports, fields))
    return launches


def _fields(table: Table, columns: Mapping[str, str]) -> list[Field]:
    return identify([Field(c.name, c.unit, partial(table.numbers, c), label=c.label) for c in table.columns], columns)


def _kind(table: Table, is_page: bool) -> str:
    names = {column.name.lower() for column in table.columns}
    if {"pres", "hght", "dwpt"} <= names:
        return "Wyoming HTML" if is_page else "Wyoming text"
    return "Wyoming CSV" if any(name.startswith("ice point") for name in names) else "table"
