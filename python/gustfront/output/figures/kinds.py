"""The standard figure of each kind of result."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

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
    """The function ``draw`` of the module that is named for this :func:`figure_kind`. No other is imported."""
    name = f"{__package__}.{kind}"
    if not (kind.isidentifier() and find_spec(name) and hasattr(import_module(name), "draw")):
        raise InputError(f"there is no standard figure for a result of kind {kind!r:.40}")
    draw: Callable[[xr.Dataset], Figure] = import_module(name).draw
    return draw


def time_figure(kind: str) -> Callable[[xr.Dataset, xr.Dataset], Figure]:
    """The function ``draw_time(now, series)`` that draws one time of a result, on scales that suit the whole series.

    A kind whose fields have no times needs none, and gets its standard figure.
    """
    draw = standard_figure(kind)
    return getattr(import_module(draw.__module__), "draw_time", lambda now, _: draw(now))
