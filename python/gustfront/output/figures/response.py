"""Figures of what an analysis does to a wave, after Askelson (2002, Figs. 2.12-2.14)."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gustfront._units.signatures import Like, with_units
from gustfront.output.figures.panels import colour_bar
from gustfront.output.figures.style import BLUE, RED, in_style, new_figure

__all__ = ["plot_response_1d", "plot_response_2d"]


@with_units(x=Like(), frequency=Like(-1), points=Like())
@in_style
def plot_response_1d(
    x: ArrayLike, frequency: float, analysis: ArrayLike, response: ArrayLike, *, ideal: float, points: ArrayLike = ()
) -> Figure:
    """Draw the analysis of a wave on a line, its prediction by the response, and the response's amplitude and phase.

    Parameters
    ----------
    x : array_like
        The targets, in any unit of length.
    frequency : float
        Cycles per unit of length of the wave cos(2π frequency x).
    analysis, response : array_like
        The analysis of that wave and the complex response, at ``x`` (dimensionless).
    ideal : float
        The response for continuous, unbounded data.
    points : array_like, optional
        The observations' positions, in the unit of ``x``.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels.

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.gridding import barnes_response, ideal_response
    >>> from gustfront.output.figures.response import plot_response_1d
    >>> x, points = np.linspace(0, 10, 101), np.arange(11.0)
    >>> response = barnes_response(points, x, 0.2, kappa=1.0)
    >>> analysis = (response * np.exp(0.4j * np.pi * x)).real
    >>> len(plot_response_1d(x, 0.2, analysis, response, ideal=ideal_response(0.2, 1.0), points=points).axes)
    3
    """
    x, response, points = np.asarray(x), np.asarray(response), np.asarray(points)
    wave, every = np.exp(2j * np.pi * frequency * x), max(len(x) // 60, 1)
    figure = new_figure(6.5, 8)
    field, amplitude, phase = np.ravel(figure.subplots(3, sharex=True, height_ratios=(2, 1, 1)))
    field.plot(x, wave.real, ":", color="grey", label="input")
    field.plot(x, analysis, color="black", label="analysis")
    field.plot(x[::every], (response * wave).real[::every], "+", color=RED, label="predicted")
    if points.size:
        field.plot(points, np.cos(2 * np.pi * frequency * points), "D", markersize=4, label="observations")
    field.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    field.set_ylabel("Field")
    amplitude.plot(x, abs(response), color="black")
    amplitude.axhline(ideal, linestyle=":", color=BLUE, label="unbounded, continuous data")
    amplitude.set_ylabel("Amplitude")
    amplitude.legend(loc="upper center")
    phase.plot(x, np.angle(response, deg=True), ".", color="black", markersize=2)
    phase.set(xlabel="Distance", ylabel="Phase shift (°)", ylim=(-190, 190), yticks=range(-180, 181, 90))
    return figure


@with_units(x=Like(), y=Like(), frequency=Like(-1), points=Like())
@in_style
def plot_response_2d(
    x: ArrayLike,
    y: ArrayLike,
    frequency: tuple[float, float],
    analysis: ArrayLike,
    response: ArrayLike,
    *,
    ideal: float,
    points: ArrayLike,
) -> Figure:
    """Draw the analysis of a plane wave, its prediction by the response, and the response's amplitude and phase.

    Parameters
    ----------
    x, y : array_like
        The axes of the targets, in any one unit of length.
    frequency : tuple of float
        The wave's cycles per unit of length, along x and y.
    analysis, response : array_like
        The analysis of the wave and the complex response, on (y, x) (dimensionless).
    ideal : float
        The response for continuous, unbounded data.
    points : array_like
        The observations' positions, of shape (n, 2), in the unit of ``x``.

    Returns
    -------
    matplotlib.figure.Figure
        Six maps.

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.gridding import barnes_analysis, barnes_response
    >>> from gustfront.output.figures.response import plot_response_2d
    >>> x, points = np.arange(11.0), np.random.default_rng(1).uniform(0, 10, (80, 2))
    >>> targets = np.stack(np.meshgrid(x, x), axis=-1)
    >>> analysis = barnes_analysis(points, np.cos(0.4 * np.pi * points[:, 0]), targets, kappa=1.0)
    >>> response = barnes_response(points, targets, (0.2, 0), kappa=1.0)
    >>> figure = plot_response_2d(x, x, (0.2, 0), analysis, response, ideal=0.67, points=points)
    >>> figure.axes[1].get_title()
    'Analysis'
    """
    x, y, response = np.asarray(x), np.asarray(y), np.asarray(response)
    wave = np.exp(2j * np.pi * (frequency[0] * x + frequency[1] * y[:, None]))
    panels = {
        "Input": (wave.real, "RdBu_r", -1, 1),
        "Analysis": (analysis, "RdBu_r", -1, 1),
        "Predicted by the response": ((response * wave).real, "RdBu_r", -1, 1),
        "Ideal: continuous data": (ideal * wave.real, "RdBu_r", -1, 1),
        f"Amplitude (ideal {ideal:.2f})": (abs(response), "viridis", 0, 1),
        "Phase shift (°)": (np.angle(response, deg=True), "twilight_shifted", -180, 180),
    }
    figure = new_figure(5.8)
    every = np.ravel(figure.subplots(2, 3, sharex=True, sharey=True))
    for axes, (title, (values, colours, low, high)) in zip(every, panels.items(), strict=True):
        colour_bar(axes, axes.pcolormesh(x, y, values, cmap=colours, vmin=low, vmax=high, rasterized=True), "")
        axes.plot(*np.transpose(points), "o", markersize=3, color="black", markerfacecolor="white")
        axes.set(title=title, xlabel="Distance along x", ylabel="Distance along y", aspect="equal")
        axes.label_outer()
    return figure
