"""A storm from its radar volumes: echo, cold pool, winds, gust front and swath, the misfits, and any stations."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gustfront.output.figures import plan_views as maps
from gustfront.output.figures.grid import valid_time
from gustfront.output.figures.panels import NO_DATA, arrows, greatest, note, outline, signed
from gustfront.output.figures.plan_views import plane_colours, true_to_scale
from gustfront.output.figures.radar_colours import field_style
from gustfront.output.figures.style import BLUE, heading, stacked
from gustfront.output.trust import MISFITS, cold_pool, unseen_pool

_FRONT_LINE: dict[str, Any] = {"colors": "navy", "linewidths": 1.3, "linestyles": "--"}
_GRATICULE: dict[str, Any] = {"colors": "0.45", "linewidths": 0.4, "linestyles": "-"}
_DEGREES = {"latitude": ("x", "N", "S"), "longitude": ("y", "E", "W")}
_BACKING = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.8}
_CORNER = 0.1  # of a side, within which a label would leave the map or meet another
_HATCH = "////"
_STORM_DBZ = 20.0  # the maps show where there is such an echo or a cold pool at any time
_ROOM = 6e3  # m around that
_MOST_STATIONS = 4
#: What a station records: the panel's title, its unit, and that unit in SI.
_RECORDS = {
    "temperature": ("Change of temperature", "K", 1.0),
    "pressure": ("Change of pressure", "hPa", 100.0),
    "speed": ("Wind speed", "m/s", 1.0),
}


def _lowest(result: xr.Dataset) -> xr.Dataset:
    """The part of the lowest level that the storm reaches."""
    lowest = result.isel(z=0)
    stormy = (lowest["reflectivity"] > _STORM_DBZ) | cold_pool(lowest)
    return lowest.sel(maps.around(stormy, _ROOM))


def _graticule(axes: Axes, field: xr.DataArray) -> None:
    """Parallels, named at the west side, and meridians, named at the south side."""
    for name, (side, positive, negative) in _DEGREES.items():
        edge = field[name].isel({side: 0})
        along = edge[edge.dims[0]].values / 1000
        levels = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(float(edge[0]), float(edge[-1]))
        outline(axes, field[name], levels, **_GRATICULE)
        for level in np.round(levels, 6):
            share = (np.interp(level, edge.values, along) - along[0]) / (np.ptp(along) or 1)
            if _CORNER < share < 1 - _CORNER:
                at = along[0] + share * np.ptp(along)
                place = (axes.get_xlim()[0], at) if side == "x" else (at, axes.get_ylim()[0])
                words = f"{abs(level):g}°{negative if level < 0 else positive}"
                axes.annotate(words, place, (2, 2), textcoords="offset points", fontsize=8, color="0.25", bbox=_BACKING)


def _map(axes: Axes, field: xr.DataArray, series: xr.Dataset, title: str, unit: str, **colours: Any) -> None:
    """A map with its parallels and meridians, and the stations."""
    true_to_scale(axes, field, title, unit, **colours)
    _graticule(axes, field)
    for number in range(series.sizes.get("station", 0)):
        place = tuple(float(series[f"station_{axis}"][number]) / 1000 for axis in "xy")
        axes.plot(*place, "o", color="black", markerfacecolor="white")
        axes.annotate(str(number + 1), (place[0], place[1]), (5, 4), textcoords="offset points", fontweight="bold")


def _moment(part: SubFigure, now: xr.Dataset, series: xr.Dataset) -> None:
    """The echo and the cold pool, of datasets from :func:`_lowest`."""
    front = float(now.attrs["front_theta_k"])
    heading(part, valid_time(now) + (", a forecast" if now["time"] > 0 else "") + ". Winds are over the ground")
    echo, pool = part.subplots(1, 2)
    cooling = now["surface_theta_perturbation"].where(now["modelled"] == 1)  # the model's side is no front
    title = f"The model's reflectivity at {float(now['z']):g} m"
    _map(echo, now["reflectivity"], series, title, "dBZ", **field_style("reflectivity"))
    title = f"θ perturbation and wind at {now.attrs['gust_height_m']:g} m"
    _map(pool, cooling, series, title, "K", **signed(series[cooling.name]))
    fastest = greatest(np.hypot(series["surface_u"], series["surface_v"]))
    arrows(pool, now["surface_u"], now["surface_v"], fastest, (16, 18))
    pool.set_facecolor(NO_DATA)
    for axes in (echo, pool):
        outline(axes, cooling, [front], **_FRONT_LINE)
    keys: list[Any] = [Line2D([], [], color=_FRONT_LINE["colors"], ls=_FRONT_LINE["linestyles"])]
    labels = [f"gust front: the edge of air {-front:g} K cold"]
    keys.append(Patch(color=NO_DATA))
    labels.append("beyond the model")
    if (unseen := unseen_pool(now)).any():
        pool.contourf(now["x"] / 1000, now["y"] / 1000, unseen, [0.5, 1.5], colors="none", hatches=[_HATCH])
        keys.append(Patch(fill=False, hatch=_HATCH, linewidth=0))
        labels.append("cold pool whose lowest kilometre no radar saw")
    part.legend(keys, labels, loc="outside lower center", ncols=3)


def _whole_run(part: SubFigure, lowest: xr.Dataset) -> None:
    """The swath, and how well each volume was foreseen."""
    panels = part.subplot_mosaic([["gust", name] for name in MISFITS])
    title = f"Strongest wind at {lowest.attrs['gust_height_m']:g} m in the whole run"
    _map(panels["gust"], lowest["gust"], lowest, title, "m/s", **plane_colours(lowest["gust"]))
    minutes = lowest["volume_time"] / 60
    for name, unit in MISFITS.items():
        axes = panels[name]
        model, moved = lowest[f"{name}_misfit"], lowest[f"{name}_persistence"]
        title = f"Misfit to each volume's {name}, before its use"
        if not model.count():
            note(axes, title, "Not measured")
            continue
        axes.plot(minutes, model, "o-", color=BLUE, markersize=3, label="the model")
        axes.plot(minutes, moved, "o--", color="0.4", markersize=3, label="the last volume, moved")
        axes.set(title=title, ylabel=f"rms ({unit})", ylim=(0, 1.1 * greatest([model, moved])))
        axes.set_xlabel(f"Minutes from {valid_time(lowest.drop_dims('time'))}" * (name == "reflectivity"))
        if name == "velocity":
            axes.legend(ncols=2, loc="lower left")


def _stations(part: SubFigure, result: xr.Dataset, count: int) -> None:
    """Changes count from the first time that both have, since a station is far under the lowest level."""
    heading(part, f"Stations (black) beside the model (blue), {result.attrs['gust_height_m']:g} m above them")
    times = result["time"].values
    for number, row in enumerate(part.subplots(count, len(_RECORDS), squeeze=False, sharex=True)):
        station = result.isel(station=number)
        for axes, (name, (title, unit, size)) in zip(row, _RECORDS.items(), strict=True):
            modelled = station[f"station_model_{name}"].values / size
            measured = station[f"station_{name}"].values / size
            clock = station["station_time"].values
            known = np.isfinite(measured) & (clock >= times[0]) & (clock <= times[-1])
            if name != "speed":
                modelled = modelled - np.interp(clock[known][0] if known.any() else times[0], times, modelled)
                measured = measured - measured[known.argmax()]
            axes.plot(clock[known] / 60, measured[known], color="black")
            axes.plot(times / 60, modelled, "o-", color=BLUE, markersize=3)
            axes.set(title=f"{title} at {number + 1}", ylabel=unit, xlabel="Minutes" * (number == count - 1))


def draw(result: xr.Dataset) -> Figure:
    """The maps are of time 0. A run that has not finished has no swath yet, and shows its last time."""
    if "gust" not in result:
        return draw_time(result.isel(time=-1), result)
    lowest = _lowest(result)
    height = maps.row_height(lowest, 2)
    stations = min(result.sizes.get("station", 0), _MOST_STATIONS)
    figure, parts = stacked(height + 0.6, max(height, 3.6), *[0.6 + 1.7 * stations] * bool(stations))
    _moment(parts[0], lowest.sel(time=0, method="nearest"), lowest)
    _whole_run(parts[1], lowest)
    if stations:
        _stations(parts[2], result, stations)
    return figure


def draw_time(now: xr.Dataset, series: xr.Dataset) -> Figure:
    lowest = _lowest(series)
    figure, (part,) = stacked(maps.row_height(lowest, 2) + 0.6)
    _moment(part, now.isel(z=0).sel(x=lowest["x"], y=lowest["y"]), lowest)
    return figure
