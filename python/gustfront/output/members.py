"""What the summary and the figure of an ensemble show."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array

#: The scalars that are made of a member's fields, unless its kind has a summary of its own.
EXTREMES = (
    "peak_downdraft_highest",
    "low_level_theta_e_difference_lowest",
    "outflow_speed_highest",
    "pressure_perturbation_lowest",
    "pressure_perturbation_highest",
    "theta_cloud_perturbation_lowest",
    "theta_cloud_perturbation_highest",
    "theta_perturbation_lowest",
    "reflectivity_highest",
    "rain_rate_highest",
    "w_lowest",
    "w_highest",
)
_LEADING = (
    "strongest_gust",
    "strongest_descent",
    "cold_area",
    "total_rain",
    "peak_downdraft",
    "low_level_theta_e_difference",
    "outflow_speed",
    "surface_theta_difference",
    "surface_rain_rate",
    "gust_front_speed",
    *EXTREMES,
)


def finished(result: xr.Dataset) -> xr.Dataset:
    """The members that did not fail."""
    return result.isel(member=np.flatnonzero(result["member_status"].values == 0))


def quantile_levels(result: xr.Dataset) -> Array:
    return np.atleast_1d(np.asarray(result.attrs["ensemble_quantiles"], float))


def scalar_results(result: xr.Dataset) -> dict[str, Array]:
    """The finished members' value of each scalar in which they differ, the chief ones first; or else of those alone."""
    done = finished(result)
    names = [str(name) for name, one in done.data_vars.items() if one.dims == ("member",) and one.dtype.kind == "f"]
    others = [name for name in names if name not in (*_LEADING, "steps") and not name.startswith("varied_")]
    chief = [name for name in _LEADING if name in names and np.isfinite(done[name].values).any()]
    differing = [name for name in chief + others if np.unique(done[name].dropna("member")).size > 1]
    return {name: done[name].values for name in differing or chief}


def count_alike(messages: Sequence[str]) -> list[str]:
    """A line for each kind of message, commonest first. ``messages`` holds each member's, a line each.

    Messages are of one kind if they differ only in numbers and file names.
    """
    kinds: dict[str, dict[int, str]] = {}
    for member, text in enumerate(messages):
        for line in text.splitlines():
            kind = re.sub(r"-?[0-9][0-9.e+-]*", "", re.sub(r"^.*[/\\][^:]*:", "", line))
            kinds.setdefault(kind, {}).setdefault(member, line)
    lines = []
    for members in sorted(kinds.values(), key=len, reverse=True):
        first = min(members)
        who = f"{len(members)} members, such as {first}" if len(members) > 1 else f"member {first}"
        lines.append(f"{who}: {members[first]}")
    return lines
