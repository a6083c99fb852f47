"""Turn a wind field, and move it into a storm's frame."""

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory, check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import describe
from gustfront.errors import InputError
from gustfront.winds.grid import FASTEST_WIND, SAME_POINT, add_note, bracket, checked, spacing


@with_units()
def subtract_motion(winds: xr.Dataset, u: float, v: float = 0.0) -> xr.Dataset:
    """Return the winds relative to a moving storm.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s), as :func:`read_winds` gives them.
    u, v : float
        The storm's velocity along x and y (m/s).

    Returns
    -------
    xarray.Dataset
        The relative winds (m/s). The grid does not move, so the storm still drifts across it from one time to the next.
        The attributes ``subtracted_u`` and ``subtracted_v`` add up what was taken away, for any time tendency.

    Examples
    --------
    >>> from gustfront.winds import squall_line_flow, subtract_motion
    >>> line = squall_line_flow()
    >>> round(float((subtract_motion(line, 12.0).u - line.u).mean()), 1)
    -12.0
    """
    winds = checked(winds).copy()
    for name, speed in (("u", u), ("v", v)):
        check_number(name, speed, -FASTEST_WIND, FASTEST_WIND)
        winds[name] = winds[name].copy(data=winds[name].values - speed)
        winds.attrs[f"subtracted_{name}"] = winds.attrs.get(f"subtracted_{name}", 0.0) + speed
    return winds


@with_units(degrees="degree")
def rotate_winds(winds: xr.Dataset, degrees: float) -> xr.Dataset:
    r"""Turn the axes about x = y = 0, and the components with them.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s), as :func:`read_winds` gives them.
    degrees : float
        The turn (degrees, anticlockwise): at 90 the new x points along the old y.

    Returns
    -------
    xarray.Dataset
        The winds (m/s) on a grid that spans the old one, and is NaN outside it.

    Notes
    -----
    .. math:: u' = u \cos \alpha + v \sin \alpha, \qquad v' = v \cos \alpha - u \sin \alpha

    Values are interpolated bilinearly, which wears up to one cell off the edge of a mask. Quarter turns are exact.

    Examples
    --------
    >>> from gustfront.winds import rotate_winds, squall_line_flow
    >>> rotate_winds(squall_line_flow(), 180).x.values[[0, -1]].tolist()
    [-30000.0, 150000.0]
    """
    winds = checked(winds)
    check_number("degrees", degrees, -360, 360)
    if degrees % 360 == 0:
        return winds
    if winds.sizes["y"] == 1 and degrees % 180:
        raise InputError(f"2-D winds can only be turned by 180 degrees, not {degrees:g}")
    cos, sin = (round(float(function(np.radians(degrees))), 15) for function in (np.cos, np.sin))
    x, y = _axis(winds, cos, sin), _axis(winds, -sin, cos)
    check_memory(3.0 * winds.nbytes * x.size * y.size / (winds.x.size * winds.y.size), "the turned grid")
    old = {"x": cos * x - sin * y[:, None], "y": sin * x + cos * y[:, None]}
    outside = np.zeros((y.size, x.size), dtype=bool)
    for axis, points in old.items():
        outside |= np.abs(points - points.clip(*winds[axis].values[[0, -1]])) > SAME_POINT * spacing(winds, axis)
    (west, east, across), (south, north, along) = (bracket(winds[axis].values, old[axis]) for axis in "xy")
    turned = winds.drop_dims(["x", "y"]).assign_coords(x=x, y=y).copy()
    for name, field in winds.data_vars.items():
        if field.dims[-2:] == ("y", "x"):
            data = field.values
            low, high = (data[..., row, west] * (1 - across) + data[..., row, east] * across for row in (south, north))
            turned[name] = (field.dims, np.where(outside, np.nan, low * (1 - along) + high * along), field.attrs)
    turned = turned.assign(u=cos * turned.u + sin * turned.v, v=cos * turned.v - sin * turned.u)
    if "subtracted_u" in winds.attrs:
        u, v = winds.attrs["subtracted_u"], winds.attrs["subtracted_v"]
        turned.attrs.update(subtracted_u=cos * u + sin * v, subtracted_v=cos * v - sin * u)
    return add_note(describe(turned), f"the axes were turned {degrees:g} degrees anticlockwise")


def _axis(winds: xr.Dataset, along_x: float, along_y: float) -> Array:
    """Points that span the grid in the direction of a unit vector."""
    corners = along_x * winds.x.values[[0, -1]] + along_y * winds.y.values[[0, -1], None]
    step = 1 / np.hypot(along_x / spacing(winds, "x"), along_y / spacing(winds, "y"))
    steps = int(np.ptp(corners) / step + SAME_POINT)
    return np.asarray(corners.mean() + step * (np.arange(steps + 1) - steps / 2))


def mean_wind(winds: xr.Dataset, depth: float = 6000.0) -> tuple[float, float]:
    """The mean u and v (m/s) up to ``depth`` (m), with which ordinary cells drift. Each level with data counts once."""
    levels = checked(winds)[["u", "v"]].mean(("y", "x")).sel(z=slice(None, depth)).mean()
    if levels["u"].isnull():
        raise InputError(f"there are no winds under {depth:g} m to take the storm's motion from; give it yourself")
    return float(levels["u"]), float(levels["v"])
