"""The standard figure of each kind of result."""

from collections.abc import Callable
from importlib import import_module

import xarray as xr
from matplotlib.figure import Figure

from gustfront.errors import InputError


def figure_kind(result: xr.Dataset) -> str:
    """A result's kind, but for an "ensemble" and a "downburst_in_wind", which have figures of their own."""
    if "member" in result.dims:
        return "ensemble"
    kind = str(result.attrs.get("kind"))
    return "downburst_in_wind" if kind == "downburst" and "y" in result.dims else kind


def standard_figure(kind: str) -> Callable[[xr.Dataset], Figure]:
    """The function that draws a result of this :func:`figure_kind`. Only its own module is imported."""
    match kind:
        case "downdraft":
            from gustfront.output.figures.downdraft import draw
        case "downburst":
            from gustfront.output.figures.downburst import draw
        case "downburst_in_wind":
            from gustfront.output.figures.downburst_in_wind import draw
        case "downdraft_map":
            from gustfront.output.figures.downdraft_map import draw
        case "ensemble":
            from gustfront.output.figures.ensemble import draw
        case "grid":
            from gustfront.output.figures.grid import draw
        case "kinematic":
            from gustfront.output.figures.kinematic import draw
        case "retrieval":
            from gustfront.output.figures.retrieval import draw
        case "squall_line":
            from gustfront.output.figures.squall_line import draw
        case "storm":
            from gustfront.output.figures.storm import draw
        case "winds":
            from gustfront.output.figures.winds import draw
        case _:
            raise InputError(f"there is no standard figure for a result of kind {kind!r:.40}")
    return draw


def time_figure(kind: str) -> Callable[[xr.Dataset, xr.Dataset], Figure]:
    """The function ``draw_time(now, series)`` that draws one time of a result, on scales that suit the whole series.

    A kind whose fields have no times needs none, and gets its standard figure.
    """
    draw = standard_figure(kind)
    return getattr(import_module(draw.__module__), "draw_time", lambda now, _: draw(now))
