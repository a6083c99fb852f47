"""``&parcels``: what the kinds of the cloud model share to check, trace and summarise them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
import xarray as xr

from gustfront.errors import InputError
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.parcels.box import check_box
from gustfront.models.cloud.parcels.descent import parcel_descent
from gustfront.models.cloud.parcels.tracing import tracing
from gustfront.settings.parcels import ParcelsGroup

_MIDDLE_LEVELS = 2000.0  # m, above which Askelson (2002) speaks of midlevel air


def check_parcels(model: ResolvedAir, group: ParcelsGroup | None, duration: float) -> None:
    """Refuse a box that a run of ``duration`` (s) cannot fill."""
    if group is None:
        return
    if group.time_s and group.time_s > duration:
        raise InputError(f"&parcels time_s = {group.time_s:g} is after the end of the run, at {duration:g} s")
    try:
        check_box(group.build(duration), model)
    except InputError as error:
        raise InputError(f"&parcels: {error}") from None


@contextmanager
def traced(
    model: ResolvedAir, group: ParcelsGroup | None, duration: float, output_every: float
) -> Iterator[Callable[[], xr.Dataset]]:
    """Wrap the run of a fresh model, resumed or not. After the run, what this yields gives the parcels' variables."""
    if group is None:
        yield xr.Dataset
        return
    check_parcels(model, group, duration)
    with tracing(model, group.build(duration), duration, output_every) as trace:
        paths = cache(trace)
        yield paths
        paths()  # while the checkpoints are there, for a caller that asks later


def summarise_parcels(result: xr.Dataset) -> dict[str, str]:
    """The summary's rows on the parcels; none if there are none."""
    if "parcel_z" not in result:
        return {}
    origin = result["parcel_origin_height"].dropna("parcel").values
    if not origin.size:
        return {"parcels": "none: the box was outside the grid"}
    first, last = result["parcel_time"].values[[0, -1]]
    entered = origin.size - int(result["parcel_z"].isel(parcel_time=0).count())
    low, median, high = np.percentile(origin, [10, 50, 90])
    descent = parcel_descent(result).mean()
    pushes = {"buoyancy with its pressure": "buoyant_work", "dynamic pressure": "dynamic_work"}
    return {
        "parcels": f"{origin.size}, from {last:g} s back to {first:g} s"
        + (f"; {entered} came in through the sides" if entered else ""),
        "their origin": f"median {median:.0f} m, 80 % from {low:.0f} to {high:.0f} m; "
        f"{100 * np.mean(origin > _MIDDLE_LEVELS):.0f} % above {_MIDDLE_LEVELS / 1000:g} km",
        "work on their descent": ", ".join(f"{by} {float(descent[name]):z.1f} J/kg" for by, name in pushes.items()),
    }
