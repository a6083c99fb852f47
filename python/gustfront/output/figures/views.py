"""Figures that are chosen by name."""

from collections.abc import Callable, Mapping
from importlib import import_module

import xarray as xr
from matplotlib.figure import Figure

from gustfront.errors import InputError
from gustfront.output.figures.kinds import figure_kind

#: Each view, and the function whose result it draws, with a variable by which that result is known.
_VIEWS = {
    "trajectories": ("fall_trajectories", "growth"),
    "particles": ("grow_particles", "diameter"),
    "fluxes": ("hydrometeor_fluxes", "x"),
    "density_current": ("cold_pool", "speed"),
    "sensitivity": None,
    "swaths": None,
    "times": None,
    "parcels": None,
}


def _latest(result: xr.Dataset) -> xr.Dataset:
    return result.isel(time=-1) if "time" in result.dims else result


def check_view(view: str | None, analysis: xr.Dataset | None, beside: Mapping[str, xr.Dataset] | None) -> None:
    """Refuse a view that does not exist, and arguments that it would not use."""
    if view is not None and not (isinstance(view, str) and view in _VIEWS):
        raise InputError(f"there is no view {view!r:.40}; choose from {', '.join(_VIEWS)}")
    if beside is not None and not (
        isinstance(beside, Mapping) and all(isinstance(run, xr.Dataset) for run in beside.values())
    ):
        raise InputError("beside must be a dict of results by their labels")
    if bool(beside) != (view == "sensitivity"):
        raise InputError("the view sensitivity and the experiments to set beside the control (--beside) go together")
    if analysis is not None:
        if view is None or (source := _VIEWS[view]) is None:
            raise InputError(f"analysis is for the views {', '.join(name for name in _VIEWS if _VIEWS[name])}")
        if not (isinstance(analysis, xr.Dataset) and source[1] in analysis.variables and _fits(view, analysis)):
            raise InputError(f"the analysis for the view {view} must come from {source[0]}")


def _fits(view: str, analysis: xr.Dataset) -> bool:
    return view != "fluxes" or analysis["x"].ndim == 0


def _draw_whole_run(result: xr.Dataset, now: xr.Dataset | None, view: str) -> Figure:
    """The swaths, or several times side by side."""
    from gustfront.output.figures import downburst_in_wind, storm

    module = {"storm": storm, "downburst_in_wind": downburst_in_wind}.get(figure_kind(result))
    if module is None:
        raise InputError("it is neither a storm nor a downburst in wind")
    if now is not None:
        raise InputError("that shows a whole run, so it has no single time and no animation")
    figure: Figure = module.draw_swaths(result) if view == "swaths" else module.draw_times(result)
    return figure


def draw_named(
    result: xr.Dataset,
    now: xr.Dataset | None,
    view: str,
    analysis: xr.Dataset | None,
    beside: Mapping[str, xr.Dataset] | None,
) -> Figure:
    """Draw a view of a result, or of its time ``now``. A view of one moment shows the last, unless told."""
    others = {label: _latest(run) for label, run in (beside or {}).items()}
    try:
        if view in ("swaths", "times"):
            return _draw_whole_run(result, now, view)
        draw: Callable[..., Figure] = import_module(f"{__package__}.{view}").draw_view
        if view == "parcels":
            return draw(result, now)
        return draw(_latest(result) if now is None else now, others if view == "sensitivity" else analysis)
    except InputError as error:
        raise InputError(f"this result cannot give the view {view}: {error}") from None
