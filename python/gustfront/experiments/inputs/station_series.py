"""From the files of ``&retrieval series_files`` to stations' records beside the result."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._io.tables import Column, Table, read_tables
from gustfront._io.text import read_text
from gustfront._units.spellings import convert, measures
from gustfront.errors import InputError
from gustfront.retrieval import station_series
from gustfront.settings.retrieval import RetrievalGroup
from gustfront.sounding.names import quantity_of

#: For each quantity: what a sounding calls it, how another name of its column begins, and its unit.
_COLUMNS = {
    "pressure": (("pressure", "surface pressure"), r"(station|stn|atmos)?[ _]?pres", "Pa"),
    "theta": (("temperature", "surface temperature", "theta"), r"(air[ _])?temp(?!.*(dew|wet|soil))|theta", "K"),
}
_DAY_S = 86400
_ZONE = re.compile(r"(?<![a-z])(local|lst|[ecmp][sd]t|ces?t)(?![a-z])", re.I)
_LARGEST = {"pressure": 5000.0, "theta": 50.0}  # Pa and K from the median: more is a marker of missing data


def _since(origin: str, texts: list[str]) -> Array:
    """Seconds since ``origin``. That also settles whether the day or the month comes first, and a missing date."""
    if not all(re.search(r"\d:\d\d|\dT\d|^\d{12}", text) for text in texts):
        raise ValueError("no time of day")
    undated = all(re.match(r"\d\d?:", text) for text in texts)
    texts = [f"{origin[:10]} {text}" for text in texts] if undated else texts
    readings = []
    for dayfirst in (False,) if re.match(r"\d{4}", texts[0]) else (False, True):
        dates = pd.to_datetime(texts, format="mixed", dayfirst=dayfirst, utc=True)
        readings.append((dates - pd.Timestamp(origin, tz="UTC")).total_seconds().to_numpy())
    seconds: Array = min(readings, key=lambda one: abs(one).sum())
    return (seconds + _DAY_S / 2) % _DAY_S - _DAY_S / 2 if undated else seconds


def _times(table: Table, clocks: list[Column], now: xr.DataArray) -> Array:
    """Seconds since the time of the winds, from a number with its unit or from a date and time (UTC unless stated)."""
    if counted := next((one for one in clocks if measures(one.unit, "s")), None):
        return convert(table.numbers(counted), counted.unit or "", "s")
    if "origin" not in now.attrs:
        raise InputError(f"{table.source}: the winds have no date, so give the times in s since theirs, as time_s")
    if zone := next((found[0] for one in clocks if (found := _ZONE.search(one.label))), None):
        raise InputError(f"{table.source}: the times are in {zone}; give them in UTC, or end each like -05:00")
    hours = next((one for one in clocks if ":" in one.cells[0]), clocks[0])
    days = [one for one in clocks if one is not hours and re.match(r"\d\d?:", hours.cells[0])][:1]
    try:
        texts = [" ".join(cells) for cells in zip(*(one.cells for one in (*days, hours)), strict=True)]
        return _since(now.attrs["origin"], texts) - float(now)
    except ValueError:
        raise InputError(
            f"{table.source}: every time must be like 2013-05-20T20:16:00, or have a unit, as in time_s"
        ) from None


def read_series(path: str, now: xr.DataArray) -> tuple[Array, dict[str, Array]]:
    """A station's rising times (s since ``now``, the time of the winds), and its pressure (Pa) and temperature (K)."""
    table = max(read_tables(read_text(path), path), key=lambda one: len(one.line_numbers))

    values = {}
    for name, (quantities, pattern, unit) in _COLUMNS.items():
        fitting = [one for one in table.columns if quantity_of(one.name) in quantities]
        fitting += [one for one in table.columns if re.match(pattern, one.name, re.I)]
        if found := max(fitting, key=lambda one: measures(one.unit, unit), default=None):
            if not measures(found.unit, unit):
                raise InputError(f"{path}: the column {found.label:.40} needs a unit, as in pressure_hpa")
            values[name] = own = convert(table.numbers(found), found.unit or "", unit)
            if np.isfinite(own).any():
                own[abs(own - np.nanmedian(own)) > _LARGEST[name]] = np.nan
    clocks = [one for one in table.columns if re.match("time(?! ?zone)|date|valid|utc", one.name, re.I)]
    if not (values and clocks):
        raise InputError(f"{path} needs a column of time, and one of pressure or temperature")
    time = _times(table, clocks, now)
    order = np.argsort(time)[: np.isfinite(time).sum()]
    return time[order], {name: own[order] for name, own in values.items()}


def with_station_series(result: xr.Dataset, group: RetrievalGroup, now: xr.DataArray) -> xr.Dataset:
    """The result, with the record of each station on ``series`` and ``sample``."""
    if group.series_files and not group.series_y_km and result.sizes["y"] > 1:
        raise InputError("&retrieval series_files need series_y_km too, unless the winds are 2-D")
    records = []
    for number, (path, x) in enumerate(zip(group.series_files, group.series_x_km, strict=True)):
        (time, values), y = read_series(path, now), group.series_y_km[number] if group.series_y_km else 0.0
        record = station_series(result, time, x=1000 * x, y=1000 * y, **values)
        records.append(record.assign_coords(sample=np.arange(time.size)))
    if records:
        result.update(xr.concat(records, "series", data_vars="all", join="outer").drop_vars("sample"))
    return result
