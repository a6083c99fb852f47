"""What panels are made of: shading, contours and arrows, on coordinates in metres that are shown in kilometres."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.contour import ContourSet
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea, HPacker, TextArea
from matplotlib.patches import FancyArrow
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.output.figures.radar_colours import field_style
from gustfront.output.figures.style import with_minus

AXIS_LABELS = {
    "x": "Distance along x (km)",
    "y": "Distance along y (km)",
    "z": "Height (km)",
    "r": "Distance from the axis (km)",
    "x_relative": "Distance from the leading edge (km)",
}
MAP_LABELS = {**AXIS_LABELS, "x": "Distance east (km)", "y": "Distance north (km)"}
NO_DATA = "0.88"  #: the grey of places that were not observed
CLOUD_EDGE = 1e-5  #: of condensate (kg/kg)
_ARROW = 20.0  # points, for the speed of the key
_SMALLEST_LABELLED = 0.1  # of the panel: a label would hide a smaller contour, or cross the edge
_BAR_GAP, _BAR_WIDTH = 0.07, 0.11  # inches


def edges(axis: xr.DataArray) -> Array:
    """The edges (km) of the cells around points (m). No cell reaches under the ground or beyond the axis."""
    km = axis.values / 1000
    if len(km) == 1:
        return np.asarray(km + np.array([-0.25, 0.25]))
    found = np.concatenate([[1.5 * km[0] - km[1] / 2], (km[1:] + km[:-1]) / 2, [1.5 * km[-1] - km[-2] / 2]])
    return np.maximum(found, 0) if axis.name in ("z", "r") and km.min() >= 0 else found


def greatest(values: Any, quantile: float = 1.0) -> float:
    """The greatest magnitude among the finite values, or a quantile of them; 1 if that is zero or there are none."""
    sizes = np.abs(np.asarray(values))
    sizes = sizes[np.isfinite(sizes)]
    return (float(sizes.max() if quantile == 1 else np.quantile(sizes, quantile)) if sizes.size else 0.0) or 1.0


def signed(values: Any, quantile: float = 1.0) -> dict[str, Any]:
    """Colours that are white at zero, and reach as far as these values, or that quantile of their magnitudes."""
    reach = greatest(values, quantile)
    return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}


def colour_bar(axes: Axes, mesh: Any, label: str, **style: Any) -> Colorbar:
    """A bar as tall as its panel, with a point at each end that the data pass."""
    if isinstance(mesh, QuadMesh):
        values: Array = np.ma.masked_invalid(np.ma.asarray(mesh.get_array())).compressed()
        low, high = mesh.get_clim()
        slack = 1e-6 * (high - low)
        beyond = int((values < low - slack).any()) + 2 * int((values > high + slack).any())
        style.setdefault("extend", ("neither", "min", "max", "both")[beyond])
    inches = Affine2D() + axes.figure.dpi_scale_trans + ScaledTranslation(1, 0, axes.transAxes)  # type: ignore[arg-type]
    place = axes.inset_axes((_BAR_GAP, 0, _BAR_WIDTH, 1), transform=blended_transform_factory(inches, axes.transAxes))
    return axes.figure.colorbar(mesh, cax=place, label=label, **style)


def shade(axes: Axes, field: xr.DataArray, title: str, unit: str | None, **colours: Any) -> QuadMesh:
    """Colour a field on two distances, such as (z, x). Its bar is labelled ``unit``; with None it has none."""
    up, across = map(str, field.dims)
    mesh = axes.pcolormesh(edges(field[across]), edges(field[up]), field.values, rasterized=True, **colours)
    if unit is not None:
        colour_bar(axes, mesh, unit)
    axes.set(title=title, xlabel=AXIS_LABELS[across], ylabel=AXIS_LABELS[up])
    return mesh


def shade_echo(axes: Axes, reflectivity: xr.DataArray, title: str) -> None:
    """Reflectivity from 0 dBZ up."""
    shade(axes, reflectivity.where(reflectivity >= 0), title, "dBZ", **field_style("reflectivity"))


def _label_places(axes: Axes, lines: ContourSet) -> list[tuple[float, float]]:
    """A point on each level's widest contour, as far as can be from the panel's edges and from other labels."""
    corner, far = np.transpose([axes.get_xlim(), axes.get_ylim()])
    taken = [(text.get_position() - corner) / (far - corner) for text in axes.texts]
    places = []
    for level in lines.allsegs:
        pieces = [(piece - corner) / (far - corner) for piece in level if len(piece)]
        widest = max(pieces, key=lambda piece: np.ptp(piece, axis=0).sum(), default=np.zeros((1, 2)))
        points = (widest[1:] + widest[:-1]) / 2
        room = 3 * np.minimum(points, 1 - points).min(axis=1)
        if np.ptp(widest, axis=0).sum() < _SMALLEST_LABELLED or room.max() < _SMALLEST_LABELLED:
            continue
        for other in taken:
            room = np.minimum(room, np.hypot(*(points - other).T))
        taken.append(points[room.argmax()])
        places.append(tuple(corner + taken[-1] * (far - corner)))
    return places


def label_contours(axes: Axes, lines: ContourSet, form: str = "%g") -> None:
    """Write their values on contours, legibly over any shading."""
    if places := _label_places(axes, lines):
        axes.clabel(lines, fmt=lambda level: with_minus(form % level), fontsize=8, inline_spacing=2, manual=places)
        for text in lines.labelTexts:
            text.set_path_effects([withStroke(linewidth=2.5, foreground="white")])


def outline(axes: Axes, field: xr.DataArray, levels: Iterable[float], form: str | None = None, **style: Any) -> bool:
    """Draw those of the contours that a field has, labelled in the ``form`` of ``"%g"``; say whether it has any."""
    low, high = float(field.min()), float(field.max())
    crossed = [level for level in levels if low < level < high]
    if not crossed or min(field.shape) < 2:
        return False
    up, across = (field[name].values / 1000 for name in field.dims)
    style = {"linewidths": 0.8, "colors": "black", **style}
    lines = axes.contour(across, up, field.values, crossed, **style)
    if form:
        label_contours(axes, lines, form)
    return True


def arrows(
    axes: Axes,
    across: xr.DataArray,
    up: xr.DataArray,
    speed: float | None = None,
    counts: tuple[int, int] = (16, 20),
    **style: Any,
) -> None:
    """A wind as about ``counts`` arrows up and across, with a key to ``speed`` (m/s; by default near the fastest).

    Each arrow points the way that the air moves in the panel, however its axes are stretched.
    """
    steps = [-(-size // count) for size, count in zip(across.shape, counts, strict=True)]
    few = {name: slice(step // 2, None, step) for name, step in zip(across.dims, steps, strict=True)}
    u, v = across.isel(few), up.isel(few)
    speed = float(f"{speed or greatest(np.hypot(u.values, v.values)):.1g}")
    y, x = (u[name].values / 1000 for name in u.dims)
    style = {"angles": "xy", "units": "inches", "width": 0.011, "headwidth": 4, "pivot": "middle", **style}
    limits = axes.get_xlim(), axes.get_ylim()
    axes.quiver(x, y, u.values, v.values, scale_units="inches", scale=72 * speed / _ARROW, minlength=0, **style)
    axes.set(xlim=limits[0], ylim=limits[1])
    arrow = DrawingArea(_ARROW, 6)
    arrow.add_artist(
        FancyArrow(
            0, 3, _ARROW, 0, width=0.8, head_width=3.2, head_length=4, length_includes_head=True, color="0.15", lw=0
        )
    )
    parts = HPacker(
        children=[arrow, TextArea(f"{speed:g} m/s", textprops={"fontsize": 8})], align="center", pad=0, sep=3
    )
    key = AnchoredOffsetbox("upper right", child=parts, pad=0.25, borderpad=0.3)
    key.patch.set(edgecolor="0.6", linewidth=0.5)
    axes.add_artist(key)


def note(axes: Axes, title: str, text: str) -> None:
    """Say in a panel why it is empty."""
    axes.text(0.5, 0.5, text, color="0.4", ha="center", va="center", transform=axes.transAxes)
    axes.set(title=title, xticks=[], yticks=[])


def clock(result: xr.Dataset | xr.DataArray) -> tuple[float, str]:
    """The seconds in the unit of time that suits a run's length, and that unit."""
    return (SECONDS_PER_HOUR, "h") if result["time"].max() >= 2 * SECONDS_PER_HOUR else (60.0, "min")


def stretch_of(marked: xr.DataArray, axis: str, room: float = 0.0) -> slice:
    """The part of an axis that has marked points, with at least this ``room`` (m) around it; all, if under two are."""
    places = marked[axis].values[marked.any([dim for dim in marked.dims if dim != axis]).values]
    if places.size < 2:
        return slice(None)
    room = max(room, 0.15 * np.ptp(places))
    return slice(places[0] - room, places[-1] + room)


def top_of(*fields: xr.DataArray, share: float = 0.02) -> float:
    """A height (m) just over the highest level at which any of the fields has this share of its greatest magnitude."""
    z = fields[0]["z"].values
    active = [(abs(one) > share * greatest(one)).any([dim for dim in one.dims if dim != "z"]) for one in fields]
    levels = np.flatnonzero(np.any(active, axis=0))
    return float(max(1.1 * z[levels[-1]], z[min(levels[-1] + 2, z.size - 1)]) if levels.size else z[-1])
