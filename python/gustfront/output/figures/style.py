"""The one style of every figure: its size and type, the letters of its panels, and its words."""

import re
import string
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from gustfront._units.variables import shown_units

WIDTH = 10.0  # inches; reduced to a journal's full width, the type is 7 pt
#: The colours of Okabe and Ito, which people with any common colour blindness tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
#: The name and the colour of each form of water.
WATER = {
    "qc": ("cloud", "0.5"),
    "qr": ("rain", BLUE),
    "qi": ("cloud ice", ORANGE),
    "qs": ("snow", GREEN),
    "qg": ("graupel, hail", PINK),
}
#: The variables whose long names are too long for an axis.
WORDS = {
    "peak_downdraft": "Peak downdraft",
    "outflow_speed": "Outflow speed",
    "strongest_gust": "Strongest gust",
    "w_max": "Strongest updraft",
    "w_min": "Strongest downdraft",
    "surface_wind_max": "Strongest surface wind",
    "surface_theta_perturbation_min": "Coldest surface θ′",
    "low_level_theta_e_difference": "θe perturbation below 500 m",
    "surface_theta_difference": "θ perturbation at the ground",
    "theta_e_difference": "θe perturbation",
    "theta_v_difference": "θv perturbation",
}
_ENDS = {"mean": "time mean", "highest": "highest", "lowest": "lowest"}
STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "contour.negative_linestyle": "solid",
    "figure.titlesize": 11.5,
    "figure.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "ps.fonttype": 42,
    "svg.fonttype": "none",  # text that an editor can change
}
_P = ParamSpec("_P")
_CHARACTERS_PER_INCH = 13.5
_LETTER_WIDTH, _TITLE_PAD, _UNDER_THE_LABEL = 22, 6, 32  # points
_UNIT_WORDS = {"percent": "%", "degC": "°C", "degree": "°"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """An empty figure of this size in inches, with room for its title."""
    return Figure(figsize=(width, height + 0.35))


def divided(whole: Figure | SubFigure, *heights: float) -> list[SubFigure]:
    """Parts from the top down, with heights in these ratios."""
    return list(np.ravel(np.array(whole.subfigures(len(heights), 1, height_ratios=heights))))


def stacked(*heights: float) -> tuple[Figure, list[SubFigure]]:
    """A figure, and its parts from the top down, which have these heights in inches."""
    figure = new_figure(sum(heights))
    return figure, divided(figure, *heights)


def heading(part: SubFigure, text: str) -> None:
    """A line over a part of a figure."""
    part.suptitle(text, fontsize=9.5, fontweight="normal", fontstyle="italic")


def caption(figure: Figure, text: str) -> None:
    """A note under a figure."""
    figure.supxlabel(textwrap.fill(text, int(_CHARACTERS_PER_INCH * figure.get_figwidth())), fontsize=9, color="0.25")


def legend_below(axes: Axes, columns: int = 1, **entries: Any) -> Legend:
    """A legend under the panel's label, where it hides no data."""
    under = offset_copy(axes.transAxes, axes.figure.figure, y=-_UNDER_THE_LABEL, units="points")
    return axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=under, ncols=columns, borderaxespad=0, **entries
    )


def unit_text(units: str) -> str:
    """A CF unit as a figure shows it: ``m s-1`` is m/s, and ``m-3 mm-1`` is m⁻³ mm⁻¹."""
    text = re.sub(r"[A-Za-z]+", lambda word: _UNIT_WORDS.get(word[0], word[0]), shown_units(units))
    if ratio := re.fullmatch(r"([A-Za-z°]+\d?) ([A-Za-z]+)-(\d)", text):
        text = f"{ratio[1]}/{ratio[2]}{ratio[3].strip('1')}"
    return re.sub(r"(?<=[A-Za-z°])-?\d+", lambda power: power[0].translate(_RAISED), text)


def with_minus(text: str) -> str:
    """Our own words, with the sign that the axes' numbers have."""
    return re.sub(r"(?<!\w)-(?=\d)", "−", text)


def in_words(variable: xr.DataArray) -> str:
    """What a variable is: the few words that figures have for it, or else its long name."""
    name = str(variable.name)
    stem, _, end = name.rpartition("_")
    words = WORDS.get(name) or str(variable.attrs.get("long_name", name.replace("_", " ")))
    if stem in WORDS and end in _ENDS:
        words = f"{WORDS[stem]}, {_ENDS[end]}"
    return re.sub("^[a-z]", lambda first: first[0].upper(), re.sub(r"\btheta(?:-([ev]))?\b", r"θ\1", words))


def with_unit(words: str, units: str) -> str:
    """A label: the words, and any unit in brackets."""
    return f"{words} ({shown})" if (shown := unit_text(units)) else words


def _corner(axes: Axes) -> tuple[int, int]:
    """Where a panel begins, as a key that sorts in the order of reading."""
    cells = axes.get_subplotspec()
    assert cells is not None
    box = cells.get_topmost_subplotspec().get_position(axes.figure).transformed(axes.figure.transSubfigure)  # type: ignore[arg-type]
    return -round(box.y1), round(box.x0)


def panels_of(figure: Figure) -> list[Axes]:
    """The panels in the order of reading, without colour bars and twins."""
    drawn = [
        axes for axes in figure.axes if axes.axison and axes.get_subplotspec() and axes.get_label() != "<colorbar>"
    ]
    return [axes for _, axes in sorted({_corner(axes): axes for axes in reversed(drawn)}.items())]


def _letter(figure: Figure) -> None:
    """Put (a), (b) and so on over the panels' left edges, each with its title beside it."""
    panels = panels_of(figure)
    if len(panels) < 2:
        return
    for number, axes in enumerate(panels):
        letter = string.ascii_lowercase[number % 26] * (1 + number // 26)
        axes.set_title(f"({letter})" + "\n" * axes.get_title().count("\n"), loc="left", fontweight="bold")
        beside = offset_copy(axes.transAxes, figure, x=_LETTER_WIDTH, y=_TITLE_PAD, units="points")
        axes.title.set(x=0, horizontalalignment="left", transform=beside)


def _keep_as_text(figure: Figure) -> None:
    """Titles and labels can hold words from a user's file. Only the numbers along an axis may be mathematics."""
    numbers = {label for tick in figure.findobj(Tick) for label in (tick.label1, tick.label2)}
    numbers |= {axis.offsetText for axis in figure.findobj(Axis)}
    for text in set(figure.findobj(Text)) - numbers:
        text.set_parse_math(False)
        text.set_text("".join(char if char.isprintable() or char == "\n" else " " for char in text.get_text()))


def styled(draw: Callable[[], Figure], title: str | None = None) -> Figure:
    """The figure that ``draw`` makes, in the package's style, with lettered panels and under a title."""
    with mpl.rc_context(STYLE):
        figure = draw()
        _letter(figure)
        if title:
            figure.suptitle(textwrap.fill(title, int(10 * figure.get_figwidth())))
    _keep_as_text(figure)
    return figure


def in_style(draw: Callable[_P, Figure]) -> Callable[_P, Figure]:
    """Make a function draw as under :func:`styled`."""

    @wraps(draw)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> Figure:
        return styled(lambda: draw(*args, **kwargs))

    return wrapper
