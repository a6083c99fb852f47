"""What the figures of the cloud model in three dimensions share: maps, sections through a place, and swaths."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from gustfront.output.figures.grid import map_shape
from gustfront.output.figures.panels import MAP_LABELS, greatest, shade, signed, stretch_of
from gustfront.output.figures.style import WIDTH, with_minus

#: Each plane and swath in words, and its unit.
PLANES = {
    "rain_rate": ("Rain at the ground", "mm/h"),
    "surface_theta_perturbation": ("θ perturbation at the ground", "K"),
    "updraft_helicity": ("Updraft helicity", "m²/s²"),
}
SWATHS = {
    "gust": ("Strongest gust", "m/s"),
    "rain_swath": ("Precipitation", "mm"),
    "hail_swath": ("Frozen precipitation", "mm"),
    "updraft_helicity_swath": ("Updraft helicity", "m²/s²"),
}
_COLOURS = {"gust": "YlOrRd", "hail_swath": "RdPu", "updraft_helicity_swath": "Purples"}
_WAYS = {"x": "West to east at {:.1f} km north", "y": "South to north at {:.1f} km east"}
_MOST_TIMES = 4
_TALLEST_MAP = 3.2  # inches
_AROUND_A_MAP = 1.15, 0.85  # inches for its labels and colour bar, across and up


class Place(NamedTuple):
    """A point on a map (m)."""

    x: float
    y: float


def place_of_greatest(plane: xr.DataArray) -> Place:
    """Where a field on (y, x) is greatest."""
    row, column = np.unravel_index(np.nanargmax(plane.values), plane.shape)
    return Place(float(plane["x"][column]), float(plane["y"][row]))


def around(marked: xr.DataArray, room: float) -> dict[str, slice]:
    """The part of a map that has marked points, with at least this ``room`` (m) around it."""
    return {axis: stretch_of(marked, axis, room) for axis in "xy"}


def row_height(area: xr.Dataset | xr.DataArray, columns: int) -> float:
    """The inches that a row of these maps needs."""
    return min(map_shape(area) * (WIDTH / columns - _AROUND_A_MAP[0]), _TALLEST_MAP) + _AROUND_A_MAP[1]


def plane_colours(every: xr.DataArray) -> dict[str, Any]:
    """The scale of a plane or a swath, for all of these values."""
    if every.name in ("surface_theta_perturbation", "updraft_helicity"):
        return signed(every)
    least = float(every.min()) if every.name == "gust" else 0  # the environment's wind is the background
    return {"cmap": _COLOURS.get(str(every.name), "Blues"), "vmin": least, "vmax": greatest(every)}


def true_to_scale(axes: Axes, field: xr.DataArray, title: str, unit: str | None, **colours: Any) -> None:
    """Shade a map or a section, with a kilometre as long across as up. Echo under 0 dBZ is left out."""
    field = field.load()
    shade(axes, field.where(field >= 0) if field.name == "reflectivity" else field, title, unit, **colours)
    up, across = map(str, field.dims)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # what is drawn over it does not widen it
    axes.set(aspect="equal", xlabel=MAP_LABELS[across], ylabel=MAP_LABELS[up])


def cut(now: xr.Dataset, along: str, place: Place) -> tuple[xr.Dataset, str]:
    """The vertical section along x or y through a place, and its title. Its values stay on disk."""
    other = "y" if along == "x" else "x"
    section = now.sel({other: getattr(place, other)}, method="nearest")
    return section, with_minus(_WAYS[along].format(float(section[other]) / 1000))


def mark_cuts(axes: Axes, place: Place, along: str = "xy") -> None:
    """Show on a map where the sections lie."""
    style: dict[str, Any] = {"color": "0.3", "linewidth": 0.6, "linestyle": (0, (5, 4))}
    if "x" in along:
        axes.axhline(place.y / 1000, **style)
    if "y" in along:
        axes.axvline(place.x / 1000, **style)


def swaths_of(result: xr.Dataset) -> xr.Dataset:
    """The swaths that a result has, on x and y over the ground."""
    swaths = result[[name for name in SWATHS if name in result]]
    return swaths.rename(x_ground="x", y_ground="y") if "x_ground" in swaths.dims else swaths


def draw_swaths(part: SubFigure, swaths: xr.Dataset, columns: int) -> list[Axes]:
    """A map for each swath."""
    rows = -(-len(swaths) // columns)
    panels = [part.add_subplot(rows, columns, number + 1) for number in range(len(swaths))]
    for number, (axes, (name, swath)) in enumerate(zip(panels, swaths.items(), strict=True)):
        true_to_scale(axes, swath, *SWATHS[str(name)], **plane_colours(swath))
        if number % columns:
            axes.set_ylabel("")
    return panels


def times_width(times: list[xr.Dataset]) -> float:
    """The inches that a column for each of these times needs."""
    return max(5.8, WIDTH - 2.1 * (_MOST_TIMES - len(times)))


def some_times(result: xr.Dataset) -> list[xr.Dataset]:
    """Up to four of the outputs after the first, evenly spread and ending with the last."""
    last = result.sizes["time"] - 1
    chosen = range(last, 0, -max(1, last // _MOST_TIMES))[:_MOST_TIMES]
    return [result.isel(time=index) for index in reversed(chosen)]
