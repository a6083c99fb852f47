"""The spherical curvilinear grid of Askelson (2002, section 2.1.4), and its CF description."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import ALTITUDES, LATITUDES, LONGITUDES, check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError
from gustfront.radar.geometry import EARTH_RADIUS_M, grid_to_geographic

_MEANINGS = {
    "latitude": Meaning("degrees_north", "latitude", "latitude"),
    "longitude": Meaning("degrees_east", "longitude", "longitude"),
    "projection": Meaning("1", "the grid's map projection"),
}
_REACH_M = 3e6


def _axis(name: str, given: ArrayLike) -> Array:
    values = np.atleast_1d(as_array(name, given))
    if values.ndim > 1 or not values.size or not (abs(values) <= _REACH_M).all() or (np.diff(values) <= 0).any():
        raise InputError(f"{name} must be one number or a rising list, in metres, within {_REACH_M:g} of zero")
    return values


@with_units()
@dataclass(frozen=True, eq=False)
class Grid:
    """The points on which radar data are analysed.

    Parameters
    ----------
    x_m, y_m : array_like
        Distances (m) east and north of the centre. Each axis is one number or a rising list.
    z_m : array_like
        Heights (m above ground).
    latitude_deg, longitude_deg : float, optional
        The centre (degrees north and east); by default the middle of the radars.
    ground_altitude_m : float, optional
        The ground, which is one level surface (m above sea level); by default the altitude of the lowest antenna.

    Notes
    -----
    This is the spherical curvilinear grid of Askelson (2002), section 2.1.4: y runs along the centre's meridian, and x
    along each point's own latitude circle.

    Examples
    --------
    >>> from gustfront.gridding import Grid
    >>> grid = Grid(x_m=range(-2000, 2001, 1000), y_m=[0, 1000], z_m=1500)
    >>> [axis.size for axis in grid.axes()]
    [5, 2, 1]
    """

    x_m: ArrayLike
    y_m: ArrayLike
    z_m: ArrayLike
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    ground_altitude_m: float | None = None

    def __post_init__(self) -> None:
        self.axes()
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise InputError("the grid's centre needs both latitude_deg and longitude_deg")
        limits = {"latitude_deg": LATITUDES, "longitude_deg": LONGITUDES, "ground_altitude_m": ALTITUDES}
        for name, (low, high) in limits.items():
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), low, high)

    def axes(self) -> tuple[Array, Array, Array]:
        """x, y and z (m)."""
        return _axis("x_m", self.x_m), _axis("y_m", self.y_m), _axis("z_m", self.z_m)


def empty_dataset(grid: Grid, latitude_deg: float, longitude_deg: float) -> xr.Dataset:
    """The coordinates of a grid with this centre. Eqs. 2.28 and 2.29 are a sinusoidal projection."""
    x, y, z = grid.axes()
    latitude, longitude = grid_to_geographic(latitude_deg, longitude_deg, x, y[:, None])
    projection = {
        "grid_mapping_name": "sinusoidal",
        "longitude_of_projection_origin": longitude_deg,
        "false_easting": 0.0,
        "false_northing": -EARTH_RADIUS_M * np.radians(latitude_deg),
        "earth_radius": EARTH_RADIUS_M,
    }
    places = {"latitude": (("y", "x"), latitude), "longitude": (("y", "x"), longitude)}
    return describe(
        xr.Dataset({"projection": ((), np.int32(0), projection)}, {"z": z, "y": y, "x": x, **places}), _MEANINGS
    )
