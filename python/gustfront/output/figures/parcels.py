"""Parcels of the cloud model: their paths over the echo, where they came from, and what moved them up or down."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure, SubFigure

from gustfront._core.formulae import Array
from gustfront.errors import InputError
from gustfront.output.figures.animation import elapsed
from gustfront.output.figures.panels import AXIS_LABELS, MAP_LABELS, colour_bar, greatest, shade, signed
from gustfront.output.figures.plan_views import true_to_scale
from gustfront.output.figures.style import BLUE, GREEN, RED, heading, legend_below, stacked

_MOST_PATHS = 60
_ORIGIN = "Height of origin (km)"
_FORCES = ("parcel_buoyancy", "parcel_buoyant_pressure_force", "parcel_dynamic_pressure_force")
_PATH_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.85, 256)))  # its yellow would not show on white
_GREY_ECHO = {"cmap": ListedColormap([str(grey) for grey in np.linspace(0.97, 0.5, 7)]), "vmin": 0, "vmax": 70}


def _on_the_fields(paths: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """With the places on the fields' coordinates: those of a storm and a squall line move with the grid."""
    time = paths["parcel_time"]
    if "frame_u" in result:  # each velocity holds until the next time of the series
        starts = result["series_time"].values
        spent = np.clip(time.values[:, None] - starts, 0, np.diff(starts, append=np.inf))
        shifts = {"parcel_x": spent @ result["frame_u"].values, "parcel_y": spent @ result["frame_v"].values}
    else:
        shifts = {"parcel_x": result.attrs.get("frame_u_m_per_s", 0.0) * time.values}
    return paths.assign({name: paths[name] - shift for name, shift in shifts.items()})


def _lines(axes: Axes, across: Array, up: Array, origin: xr.DataArray, scale: Normalize) -> LineCollection:
    """Paths on (parcel, time), coloured by their origin."""
    lines = LineCollection(list(np.stack(np.broadcast_arrays(across, up), axis=-1)), cmap=_PATH_COLOURS, norm=scale)
    lines.set(array=origin.values / 1000, linewidth=0.9)
    axes.add_collection(lines)
    return lines


def _paths(axes: Axes, few: xr.Dataset, across: str, up: str, scale: Normalize) -> None:
    """Over a field, with a dot at each path's end."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    x, y = (few[f"parcel_{axis}"].values / 1000 for axis in (across, up))
    _lines(axes, x, y, few["parcel_origin_height"], scale)
    axes.plot(x[:, -1], y[:, -1], "o", color="white", mec="black", ms=3, mew=0.6)


def _reach(places: xr.DataArray, cells: xr.DataArray, least: float = 0.0) -> slice:
    """The stretch of a coordinate that holds these places with room around them, and is at ``least`` so long (m)."""
    low, high = float(places.min()), float(places.max())
    room = max(0.2 * (high - low), 6 * float(cells[1] - cells[0]), (least - high + low) / 2)
    return slice(min(low, float(cells[-1])) - room, max(high, float(cells[0])) + room)


def _over_the_echo(part: SubFigure, now: xr.Dataset, few: xr.Dataset, end: float, scale: Normalize) -> None:
    """The paths up to ``end`` (s), in panels that hold them whole."""
    so_far = few.sel(parcel_time=slice(end))
    across = "r" if "r" in now.dims else "x"
    name, words, unit = ("reflectivity", "Reflectivity", "dBZ")
    if name not in now:
        name, words, unit = ("theta_perturbation", "θ perturbation", "K")
    field = now[name].sel(z=slice(0, _reach(few["parcel_z"], now["z"]).stop))
    colours = _GREY_ECHO if name == "reflectivity" else {"alpha": 0.5, **signed(field)}
    if "y" in now.dims:
        side = 1.4 * max(float(few[axis].max() - few[axis].min()) for axis in ("parcel_x", "parcel_y"))
        field = field.sel({axis: _reach(few[f"parcel_{axis}"], now[axis], side) for axis in "xy"})
        plan, upright = part.subplots(1, 2)
        lowest = field.isel(z=0)
        true_to_scale(plan, lowest, f"{words} at {float(now['z'][0]):.0f} m", None, **colours)
        _paths(plan, so_far, "x", "y", scale)
        field = field.sel(y=float(few["parcel_y"].isel(parcel_time=-1).median()), method="nearest")
        words = "From the south, over the section through their ends"
    else:
        field = field.sel({across: _reach(few["parcel_x"], now[across])})
        upright = part.subplots()
    shade(upright, field.where(field >= 0) if unit == "dBZ" else field, words, unit, **colours)
    upright.set_xlabel((MAP_LABELS if "y" in now.dims else AXIS_LABELS)[across])
    _paths(upright, so_far, "x", "z", scale)


def _forces(parts: Axes, net: Axes, paths: xr.Dataset) -> None:
    """Buoyancy and the pressure that it sets up nearly cancel, so their sum has a scale of its own."""
    buoyancy, buoyant, dynamic = (paths[name].mean("parcel") for name in _FORCES)
    minutes = paths["parcel_time"] / 60
    parts.plot(minutes, buoyancy, color=BLUE, label="buoyancy")
    parts.plot(minutes, buoyant, color=GREEN, label="the pressure that it sets up")
    net.plot(minutes, buoyancy + buoyant, color="black", label="buoyancy with its pressure")
    net.plot(minutes, dynamic, color=RED, label="dynamic pressure")
    for axes, title in ((parts, "Buoyant forces, mean of all"), (net, "Net forces, mean of all")):
        axes.axhline(0, color="0.6", linewidth=0.6)
        axes.set(title=title, ylabel="Upward acceleration (m/s²)")
        legend_below(axes)


def draw_view(result: xr.Dataset, now: xr.Dataset | None) -> Figure:
    """The whole paths over the output nearest their end; or the paths up to ``now``, on the scales of the whole."""
    if "parcel_z" not in result:
        raise InputError("it has no parcels; run the cloud model with a &parcels group")
    every = result[[name for name in result.data_vars if "parcel" in result[name].dims]].load()
    every = every.isel(parcel_time=every["parcel_z"].notnull().any("parcel").values)
    if not every["parcel_z"].size:
        raise InputError("no parcel ended in the box of &parcels")
    every = _on_the_fields(every, result)
    paths = every if now is None else every.sel(parcel_time=slice(float(now["time"])))
    if not paths.sizes["parcel_time"]:
        raise InputError("the paths begin later")
    if now is None:
        now = result.sel(time=float(paths["parcel_time"][-1]), method="nearest")
    origin = every["parcel_origin_height"] / 1000
    scale = Normalize(0, greatest(origin))
    count = origin.size
    ranks = np.unique(np.linspace(0, count - 1, _MOST_PATHS).round().astype(int))
    few = every.isel(parcel=np.argsort(origin.values)[ranks])
    until = float(paths["parcel_time"][-1])

    figure, (top, middle, bottom) = stacked(4.4 if "y" in now.dims else 3.2, 2.6, 3.1)
    frame = ", on the moving grid" * ("frame_u" in result or bool(result.attrs.get("frame_u_m_per_s")))
    heading(top, f"{ranks.size} of {count} paths, which end at the dots{frame}. The shading is after {elapsed(now)}")
    _over_the_echo(top, now, few, until, scale)
    height, shares = middle.subplots(1, 2, width_ratios=(2.2, 1))
    theta_e, parts, net = bottom.subplots(1, 3)
    minutes = paths["parcel_time"].values / 60
    for axes, values in ((height, few["parcel_z"] / 1000), (theta_e, few["parcel_theta_e"])):
        lines = _lines(axes, minutes, values.values[:, : minutes.size], few["parcel_origin_height"], scale)
        axes.update_datalim([(minutes[0], float(extreme)) for extreme in (values.min(), values.max())])
        axes.autoscale_view()
    colour_bar(height, lines, _ORIGIN)
    height.set(title="Height", ylabel=AXIS_LABELS["z"], ylim=0)
    theta_e.set(title="θe along the paths", ylabel="θe (K)")
    shares.ecdf(origin.dropna("parcel"), complementary=True, orientation="horizontal", color="black")
    shares.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.0f}")
    shares.set(title="Where all came from", xlabel="Parcels from higher up (%)", ylabel=_ORIGIN, ylim=height.get_ylim())
    _forces(parts, net, paths)
    start, end = every["parcel_time"].values[[0, -1]] / 60
    for axes in (height, theta_e, parts, net):
        axes.set(xlabel="Time (min)", xlim=(start, end) if start < end else None)
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    return figure
