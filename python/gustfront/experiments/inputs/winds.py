"""The wind field that ``&winds`` describes."""

import re

import numpy as np
import xarray as xr

from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, expand
from gustfront.settings.winds import FLOW_KEYS, WindsGroup
from gustfront.winds import narrow_cold_front, read_winds, rotate_winds, squall_line_flow, subtract_motion
from gustfront.winds.grid import SAME_POINT, spacing

_TIMES_LISTED = 12


def load_winds(group: WindsGroup, inputs: Inputs) -> xr.Dataset:
    """Read or make the winds, crop and turn them, and subtract the storm's motion. Masks and all times are kept."""
    source = inputs.winds
    if source is None and group.file:
        source = [path for pattern in group.file for path in expand(pattern) or [pattern]]
    if source is not None:
        try:
            winds = read_winds(
                source,
                variables=group.pairs("variables"),
                ground_altitude=group.ground_altitude_m,
                echo_only=group.echo_only is not False,
                units=group.pairs("units"),
            )
        except InputError as error:
            raise InputError(_in_namelist_words(str(error))) from None
    elif group.flow:
        keys = {name.removesuffix("_m_per_s").removesuffix("_m"): getattr(group, name) for name in FLOW_KEYS}
        make = narrow_cold_front if group.flow == "narrow_cold_front" else squall_line_flow
        winds = make(**{name: value for name, value in keys.items() if value is not None})
    else:
        raise InputError("&winds needs file = '...' or flow = 'narrow_cold_front' or 'squall_line'")
    winds = rotate_winds(_crop(winds, group), group.rotate_deg)
    return subtract_motion(winds, group.storm_u_m_per_s, group.storm_v_m_per_s)


def _in_namelist_words(message: str) -> str:
    """A message of ``read_winds``, with the keys of &winds in place of its arguments."""
    message = re.sub(r"\b(variables|units)=\{'(.*?)': '(.*?)'\}", r"&winds \1 = '\2=\3'", message)
    message = re.sub(r"(^|: )(variables|units):", r"\1&winds \2:", message)
    return re.sub(r" ground_altitude\b", " &winds ground_altitude_m", message)


def select_time(winds: xr.Dataset, group: WindsGroup) -> xr.Dataset:
    """The winds at ``time_index``, or at their only time, without a time coordinate."""
    times, index = winds.time.values, group.time_index
    if (index is None and times.size > 1) or (index or 0) >= times.size:
        listed = [f"{number} ({time:g} s)" for number, time in enumerate(times)]
        if len(listed) > _TIMES_LISTED:
            listed[_TIMES_LISTED - 1 : -1] = ["..."]
        cause = "is needed, as there are several times" if index is None else f"= {index} is past the last time"
        raise InputError(f"&winds time_index {cause}; choose from {', '.join(listed)}")
    return winds.isel(time=index or 0, drop=True)


def _crop(winds: xr.Dataset, group: WindsGroup) -> xr.Dataset:
    ranges = {
        ("x", "x_km"): [1000 * limit for limit in group.x_km],
        ("y", "y_km"): [1000 * limit for limit in group.y_km],
        ("z", "top_m"): [0.0, group.top_m] if group.top_m else [],
    }
    for (axis, name), limits in ranges.items():
        if limits:
            points, margin = winds[axis].values, SAME_POINT * spacing(winds, axis)
            winds = winds.sel({axis: slice(limits[0] - margin, limits[1] + margin)})
            if winds.sizes[axis] < (1 if axis == "y" else 2):
                raise InputError(f"&winds {name} keeps too little: {axis} runs from {points[0]:g} to {points[-1]:g} m")
    if np.isnan(winds.w.values).all():
        raise InputError("&winds x_km, y_km and top_m keep no observed wind; widen them")
    return winds
