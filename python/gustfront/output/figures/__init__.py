"""Figures of results, all in one style. None needs a screen."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
import xarray as xr
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from gustfront._core.arguments import check_kind
from gustfront._io.files import replacing
from gustfront._io.progress import waiting
from gustfront._units.signatures import with_units
from gustfront.errors import InputError, warn
from gustfront.output.compare.comparison import Comparison
from gustfront.output.figures.animation import changes_in_time, elapsed, time_index, write_gif
from gustfront.output.figures.comparison import draw_comparison
from gustfront.output.figures.kinds import figure_kind, standard_figure, time_figure
from gustfront.output.figures.style import STYLE, styled
from gustfront.output.figures.views import check_view, draw_named

__all__ = ["plot", "plot_comparison", "save_comparison", "save_figure"]

_DPI = 150
_PRINT_DPI = 300  # of the shading in a PDF or an SVG, whose lines and text have no pixels


def _title(result: xr.Dataset) -> str:
    return str(result.attrs.get("title", "")).replace("\n", " ")


@dataclass
class _Subject:
    """What is to be drawn."""

    result: xr.Dataset
    minus: xr.Dataset | None
    view: str | None
    analysis: xr.Dataset | None
    beside: Mapping[str, xr.Dataset] | None

    def __post_init__(self) -> None:
        result, minus = self.result, self.minus
        check_kind("the result", result, xr.Dataset)
        check_kind("minus", result if minus is None else minus, xr.Dataset)
        check_view(self.view, self.analysis, self.beside)
        if self.view is not None and minus is not None:
            raise InputError("give a view or a result to subtract, not both")
        if any("member" in one.dims for one in (result, minus) if one is not None) and (self.view or minus is not None):
            raise InputError("views and differences are for single runs; choose a member with result.isel(member=0)")
        self.kind = kind = figure_kind(result)
        if minus is not None and {kind, other := str(minus.attrs.get("kind"))} != {"squall_line"}:
            raise InputError(
                f"only squall_line results can be subtracted, not {kind!r:.40} and {other!r:.40}; use gustfront compare"
            )

    def _difference(self, minus: xr.Dataset, now: xr.Dataset | None) -> Figure:
        """At one time, that of the two runs up to then."""
        from gustfront.output.figures.squall_line_difference import draw_difference

        runs = [self.result, minus]
        if any("time" not in run.dims for run in runs):
            raise InputError("a difference needs both runs whole; choose its end with the argument time")
        return draw_difference(*(run if now is None else run.sel(time=slice(float(now["time"]))) for run in runs))

    def _draw(self, now: xr.Dataset | None) -> Figure:
        try:
            if self.minus is not None:
                return self._difference(self.minus, now)
            if self.view is not None:
                return draw_named(self.result, now, self.view, self.analysis, self.beside)
            if now is None:
                return standard_figure(self.kind)(self.result)
            return time_figure(self.kind)(now, self.result)
        except KeyError as error:
            raise InputError(f"this {self.kind} result lacks what its figure shows: {error!s:.80}") from None

    def figure(self, index: int | None = None) -> Figure:
        """The figure of the whole result, or of its time of this number."""
        result, now = self.result, None
        if index is not None or (changes_in_time(result) and result.sizes["time"] == 1):
            now = result.isel(time=index or 0)
        elif "time" in result.coords and "time" not in result.dims:
            now = result
        title = _title(result)[:150]
        if self.minus is not None:
            title = f"{title:.90} minus {_title(self.minus):.90}"
        if now is not None and (when := elapsed(now)):
            title = f"{title}, after {when}" if title else f"After {when}"
        return styled(lambda: self._draw(now), title)


@with_units(time="s")
def plot(
    result: xr.Dataset,
    *,
    minus: xr.Dataset | None = None,
    view: str | None = None,
    analysis: xr.Dataset | None = None,
    beside: Mapping[str, xr.Dataset] | None = None,
    time: float | None = None,
) -> Figure:
    """Draw a result.

    Parameters
    ----------
    result : xarray.Dataset
        What :func:`gustfront.run` returned, or one time of it, as from ``result.isel(time=3)``.
    minus : xarray.Dataset, optional
        A second squall line, to subtract from the first.
    view : str, optional
        Another figure than the standard one: ``trajectories``, ``particles``, ``fluxes``, ``density_current`` or
        ``sensitivity``; and for the cloud model, ``swaths``, ``times`` or ``parcels``.
    analysis : xarray.Dataset, optional
        Your own analysis for one of the first four views to draw, in place of a standard one.
    beside : dict of xarray.Dataset, optional
        The experiments that the view ``sensitivity`` sets beside the result, by their labels.
    time : float, optional
        Draw only the output nearest this time (s), on scales that suit the whole run.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which you may change before you save it.

    Examples
    --------
    >>> import gustfront
    >>> from gustfront.output.figures import plot
    >>> plot(gustfront.run("srivastava"), time=600).get_suptitle()
    'Srivastava (1987), after 10 min'
    """
    return _Subject(result, minus, view, analysis, beside).figure(None if time is None else time_index(result, time))


@with_units(time="s")
def save_figure(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    minus: xr.Dataset | None = None,
    view: str | None = None,
    analysis: xr.Dataset | None = None,
    beside: Mapping[str, xr.Dataset] | None = None,
    time: float | None = None,
) -> None:
    """Draw a result into a file.

    Parameters
    ----------
    result : xarray.Dataset
        What :func:`gustfront.run` returned.
    path : str or path-like
        The file, whose ending gives the format: ``.png``, ``.pdf``, ``.svg``, or ``.gif`` for an animation.
    minus, analysis : xarray.Dataset, optional
        As for :func:`plot`.
    view : str, optional
        As for :func:`plot`.
    beside : dict of xarray.Dataset, optional
        As for :func:`plot`.
    time : float, optional
        Draw only the output nearest this time (s).

    Examples
    --------
    >>> import gustfront
    >>> from gustfront.output.figures import save_figure
    >>> save_figure(gustfront.run("srivastava"), "shaft.pdf", time=600)
    """
    subject = _Subject(result, minus, view, analysis, beside)
    if time is None and _format(path) == "gif":
        if changes_in_time(result):
            with replacing(path) as temporary:
                write_gif(subject.figure, result.sizes["time"], temporary)
            return
        warn(f"{path} has one frame, since this result holds its fields at one time only")
    write_figure(lambda: subject.figure(None if time is None else time_index(result, time)), path)


def plot_comparison(comparison: Comparison) -> Figure:
    """Draw both runs of a comparison, and their difference.

    Parameters
    ----------
    comparison : Comparison
        What :func:`gustfront.output.compare.compare` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A row of three panels for each variable, in the result's units. It needs no screen.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.output.compare import compare
    >>> from gustfront.output.figures import plot_comparison
    >>> run = xr.Dataset({"w": ("z", [0.0, -2.0], {"units": "m/s"})}, {"z": ("z", [0.0, 500.0], {"units": "m"})})
    >>> len(plot_comparison(compare(run, run)).axes)
    3
    """
    check_kind("the comparison", comparison, Comparison)
    return styled(lambda: draw_comparison(comparison))


def save_comparison(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """Draw a comparison into a file.

    Parameters
    ----------
    comparison : Comparison
        What :func:`gustfront.output.compare.compare` returned.
    path : str or path-like
        The file, whose ending gives the format, such as ``.png``, ``.pdf`` or ``.svg``.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.output.compare import compare
    >>> from gustfront.output.figures import save_comparison
    >>> run = xr.Dataset({"w": ("z", [0.0, -2.0], {"units": "m/s"})}, {"z": ("z", [0.0, 500.0], {"units": "m"})})
    >>> save_comparison(compare(run, run), "both.svg")
    """
    write_figure(lambda: plot_comparison(comparison), path)


def _format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lstrip(".").lower()
    if ending not in (*FigureCanvasBase.get_supported_filetypes(), "gif"):
        raise InputError(f"{path}: a figure's name must end in a format such as .png, .pdf, .svg or .gif")
    return ending


def write_figure(draw: Callable[[], Figure], path: str | os.PathLike[str]) -> None:
    """Store the figure that ``draw`` makes, once the file's ending is known to be a format."""
    ending = _format(path)
    with waiting("drawing"), replacing(path) as temporary:
        if ending == "gif":
            write_gif(lambda _: draw(), 1, temporary)
            return
        figure = draw()
        with mpl.rc_context(STYLE):
            figure.savefig(temporary, format=ending, dpi=_PRINT_DPI if ending in ("pdf", "svg", "eps") else _DPI)
