"""The wind that a downburst falls through, the motion of its source, and the domain that holds its outflow."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront.errors import InputError, warn
from gustfront.models.cloud.domain import Domain
from gustfront.models.cloud.options import plane_domain
from gustfront.models.downburst.setup import DownburstOptions
from gustfront.models.downburst.shaft import Source
from gustfront.sounding import on_levels
from gustfront.sounding.dataset import arrays

STEERING_DEPTH = 6000.0  # m, of the layer whose mean wind moves the source
_OUTFLOW_DEPTH = 500.0  # m, of the layer whose wind carries the cold pool
_SAMPLES = 120  # of the wind in a layer
_DRIFT_TIME = 0.1  # s for each metre of the outflow's own spread: the cold pool's age, less its lag behind the wind


def wind_at(sounding: xr.Dataset, z: Array) -> Array:
    """u and v (m/s) over the ground at some heights (m), on (u or v, z)."""
    air = on_levels(sounding, z, warn_if_unstable=False)
    wind = np.array([air["u"].values, air["v"].values])
    if (missing := np.isnan(wind).any(axis=0)).any():
        where = "" if missing.all() else f" at {z[missing][0]:g} m"
        raise InputError(f"ambient_wind needs the sounding's wind, and it has none{where}")
    return wind


def _mean_wind(sounding: xr.Dataset, depth: float) -> Array:
    """u and v (m/s), averaged over height from the ground to ``depth`` (m)."""
    return np.asarray(wind_at(sounding, depth * (np.arange(_SAMPLES) + 0.5) / _SAMPLES).mean(axis=1))


def source_motion(sounding: xr.Dataset, options: DownburstOptions) -> tuple[float, float]:
    """To the east and north (m/s). A part that the options do not give is the mean wind's."""
    u, v = options.source_u, options.source_v
    if u is not None and v is not None:
        return float(u), float(v)
    depth = min(STEERING_DEPTH, float(arrays(sounding, "z")[0][-1]))
    if depth < STEERING_DEPTH:
        warn(f"the sounding ends at {depth:g} m, so the source moves with the mean wind under that, and not 6 km")
    mean_u, mean_v = _mean_wind(sounding, depth)
    return float(mean_u if u is None else u), float(mean_v if v is None else v)


def domain_in_wind(
    sounding: xr.Dataset, options: DownburstOptions, source: Source, motion: tuple[float, float]
) -> Domain:
    """Cells about a source at (0, 0), which is a corner of four of them. Only winds relative to the source count.

    The outflow spreads to ``options.reach`` about a centre that drifts. Its air moves with the wind near the ground,
    or with an even mixture of that and the wind that it sank through. Each side allows for the worse of the two.
    """
    low, deep = (_mean_wind(sounding, depth) for depth in (_OUTFLOW_DEPTH, source.column.source_height))
    winds = np.array([low, (low + deep) / 2])
    drifts = (winds - motion) * _DRIFT_TIME * options.reach
    towards_sides = np.array([-drifts.min(axis=0), drifts.max(axis=0)])
    least = max(options.reach / 2, 2 * options.radius + options.edge_width)
    lengths = np.maximum(options.reach + towards_sides, least)
    dx = options.ring_width
    (west, south), (east, north) = np.ceil(lengths / dx - 1e-6).astype(int).tolist()
    return replace(
        plane_domain(source.grid),
        nx=west + east,
        ny=south + north,
        corner=(-west * dx, -south * dx),
        surface_drag=options.surface_drag,
        steady_wind=True,
        courant=options.courant,
        precision="single",
    )
