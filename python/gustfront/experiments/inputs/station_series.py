"""From the files of ``&retrieval series_files`` or ``&assimilation station_files`` to records beside the result."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._io.tables import Column, Table, read_tables
from gustfront._io.text import read_text
from gustfront._units.spellings import convert, measures
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.gridding import Grid
from gustfront.retrieval import station_series
from gustfront.settings.assimilation import AssimilationGroup
from gustfront.settings.retrieval import RetrievalGroup
from gustfront.sounding.names import quantity_of

#: For each quantity: what a sounding calls it, how another name of its column begins, and its unit.
_COLUMNS = {
    "pressure": (("pressure", "surface pressure"), r"(station|stn|atmos)?[ _]?pres", "Pa"),
    "theta": (("temperature", "surface temperature", "theta"), r"(air[ _])?temp(?!.*(dew|wet|soil))|theta", "K"),
    "speed": (("wind speed",), r"(wind[ _])?gust(?!.*dir)|wind[ _]?sp", "m s-1"),
}
#: The variables of a station beside the cloud model.
_MEANINGS = {
    "station_x": Meaning("m", "the station's distance east"),
    "station_y": Meaning("m", "the station's distance north"),
    "station_time": Meaning("s", "time of the station's record"),
    "station_temperature": Meaning("K", "temperature that the station measured"),
    "station_pressure": Meaning("Pa", "pressure that the station measured"),
    "station_speed": Meaning("m s-1", "wind speed that the station measured"),
    "station_model_temperature": Meaning(
        "K", "potential temperature perturbation at the lowest level over the station"
    ),
    "station_model_pressure": Meaning("Pa", "pressure perturbation at the grid's lowest level over the station"),
    "station_model_speed": Meaning("m s-1", "wind speed at the lowest level over the station"),
}
_DAY_S = 86400
_ZONE = re.compile(r"(?<![a-z])(local|lst|[ecmp][sd]t|ces?t)(?![a-z])", re.I)
_LARGEST = {"pressure": 5000.0, "theta": 50.0, "speed": 90.0}  # from the median: more marks missing data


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


def read_series(
    path: str, now: xr.DataArray, wanted: Collection[str] = ("pressure", "theta")
) -> tuple[Array, dict[str, Array]]:
    """A station's rising times (s since ``now``, the time of the winds), and what it has of ``wanted``, in SI units."""
    table = max(read_tables(read_text(path), path), key=lambda one: len(one.line_numbers))

    values = {}
    for name in wanted:
        quantities, pattern, unit = _COLUMNS[name]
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


def read_stations(group: AssimilationGroup, grid: Grid, date: str) -> xr.Dataset:
    """The records of the group's stations on ``station`` and ``sample``, with times since ``date`` (UTC)."""
    now = xr.DataArray(0.0, attrs={"origin": date})
    east, north, _ = grid.axes()
    records = []
    for path, x, y in zip(group.station_files, group.station_x_km, group.station_y_km, strict=True):
        if not (east[0] <= 1000 * x <= east[-1] and north[0] <= 1000 * y <= north[-1]):
            raise InputError(f"{path}: the station at x = {x:g} km, y = {y:g} km is outside &grid")
        time, values = read_series(path, now, _COLUMNS)
        columns = {name.replace("theta", "temperature"): values.get(name, np.nan * time) for name in _COLUMNS}
        record = xr.Dataset({f"station_{name}": ("sample", one) for name, one in {"time": time, **columns}.items()})
        records.append(record.assign(station_x=1000.0 * x, station_y=1000.0 * y).assign_coords(sample=range(time.size)))
    return xr.concat(records, "station", data_vars="all", join="outer").drop_vars("sample") if records else xr.Dataset()


def beside_model(stations: xr.Dataset, fields: xr.Dataset) -> xr.Dataset:
    """The stations' records, with those of the model's lowest level over each, at its output times."""
    if not stations:
        return stations
    first, last = fields["time"].values[[0, -1]]
    during = (stations["station_time"] >= first) & (stations["station_time"] <= last)
    for number in np.flatnonzero(~during.any("sample")):
        warn(f"station {number + 1} has no record within the run; are its times in UTC?")
    lowest = fields[["surface_u", "surface_v", "surface_theta_perturbation", "pressure_perturbation"]]
    lowest = lowest.isel(z=0).reset_coords(drop=True).load()
    over = lowest.interp(x=stations["station_x"], y=stations["station_y"]).drop_vars(["x", "y", "time"])
    modelled = {
        "station_model_temperature": over["surface_theta_perturbation"],
        "station_model_pressure": over["pressure_perturbation"],
        "station_model_speed": np.hypot(over["surface_u"], over["surface_v"]),
    }
    return describe(stations.assign(modelled).drop_attrs(), _MEANINGS)
