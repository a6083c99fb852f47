"""Where a radar's gates are: beams, great circles and the spherical curvilinear grid.

Equation numbers are those of Askelson (2002, section 2.1). Angles are in degrees and lengths in metres; azimuth is
clockwise from north, and heights are above the antenna. Every function broadcasts. The inverse sines and cosines
of the thesis are written with ``arctan2``, which has no quadrant cases and holds at the zenith and at zero range.
"""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._units.signatures import pointwise
from gustfront.errors import InputError

__all__ = [
    "EARTH_RADIUS_M",
    "Beam",
    "beam_height",
    "bearing_and_distance",
    "destination",
    "geographic_to_grid",
    "grid_to_geographic",
    "ground_distance",
    "range_and_elevation",
    "wrap_degrees",
]

Array = NDArray[np.float64]
Beam = Literal["four_thirds", "constant_curvature"]

EARTH_RADIUS_M = 6370e3
_RAY_RADIUS_M = 4 * EARTH_RADIUS_M
_EQUIVALENT_RADIUS_M = 4 / 3 * EARTH_RADIUS_M


def _floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def _latitude(latitude_deg: ArrayLike) -> Array:
    degrees = _floats(latitude_deg)
    if (abs(degrees) > 90).any():
        raise InputError(f"a latitude must be from -90 to 90 degrees, not {degrees[abs(degrees) > 90][0]:g}")
    return np.radians(degrees)


def _radius(beam: Beam) -> float:
    if beam not in get_args(Beam):
        raise InputError(f"beam must be 'four_thirds' or 'constant_curvature', not {beam!r:.40}")
    return _EQUIVALENT_RADIUS_M if beam == "four_thirds" else EARTH_RADIUS_M


def _chord(range_m: ArrayLike, elevation_deg: ArrayLike, beam: Beam) -> tuple[Array, Array]:
    """The straight line from the antenna to a gate: its parts along the antenna's horizon and vertical."""
    length, elevation = _floats(range_m), np.radians(_floats(elevation_deg))
    cos, sin = np.cos(elevation), np.sin(elevation)
    if beam == "constant_curvature":
        bend = length / (2 * _RAY_RADIUS_M)
        cos, sin = np.sqrt(np.maximum(cos * (cos * (1 - bend**2) + 2 * bend * sin), 0)), sin - bend * cos
    return length * cos, length * sin


@pointwise("degree")
def wrap_degrees(angle_deg: ArrayLike) -> Array:
    """The same angle, from -180 up to 180 degrees.

    Parameters
    ----------
    angle_deg : array_like
        Any angle (degrees).

    Returns
    -------
    numpy.ndarray
        The angle (degrees).

    Examples
    --------
    >>> from gustfront.radar.geometry import wrap_degrees
    >>> wrap_degrees([350, 180, 45])
    array([ -10., -180.,   45.])
    """
    return _floats((_floats(angle_deg) + 180) % 360 - 180)


@pointwise("m")
def beam_height(range_m: ArrayLike, elevation_deg: ArrayLike, *, beam: Beam = "four_thirds") -> Array:
    r"""Height of a gate above the antenna.

    Parameters
    ----------
    range_m : array_like
        Range :math:`r` along the ray (m).
    elevation_deg : array_like
        Elevation :math:`\theta` of the antenna (degrees).
    beam : {'four_thirds', 'constant_curvature'}, optional
        A straight ray over an earth of 4/3 its radius, or a ray that bends with 4 times that radius over the true
        earth.

    Returns
    -------
    numpy.ndarray
        Height (m).

    Notes
    -----
    Askelson (2002) eq. 2.1, with :math:`a_e` = 4/3 × 6370 km; for a ray of constant curvature, eq. 2.4c.

    .. math:: h = \sqrt{r^2 + a_e^2 + 2 r a_e \sin\theta} - a_e

    Examples
    --------
    >>> from gustfront.radar.geometry import beam_height
    >>> beam_height([50e3, 100e3], 0.5).round()
    array([ 583., 1461.])
    """
    radius = _radius(beam)
    along, up = _chord(range_m, elevation_deg, beam)
    return _floats(np.sqrt(along**2 + (radius + up) ** 2) - radius)


@pointwise("m")
def ground_distance(range_m: ArrayLike, elevation_deg: ArrayLike, *, beam: Beam = "four_thirds") -> Array:
    r"""Great-circle distance from the radar to the point under a gate.

    Parameters
    ----------
    range_m : array_like
        Range :math:`r` along the ray (m).
    elevation_deg : array_like
        Elevation :math:`\theta` of the antenna (degrees).
    beam : {'four_thirds', 'constant_curvature'}, optional
        The path of the ray, as in :func:`beam_height`.

    Returns
    -------
    numpy.ndarray
        Distance (m).

    Notes
    -----
    Askelson (2002) eq. 2.2, with :math:`a_e` = 4/3 × 6370 km; for a ray of constant curvature, eq. 2.5d.

    .. math:: s = a_e \arctan\frac{r \cos\theta}{a_e + r \sin\theta}

    Examples
    --------
    >>> from gustfront.radar.geometry import ground_distance
    >>> print(f"{ground_distance(100e3, 10.0):.0f} m")
    98275 m
    """
    radius = _radius(beam)
    along, up = _chord(range_m, elevation_deg, beam)
    return _floats(radius * np.arctan2(along, radius + up))


@pointwise("degree")
def local_elevation(range_m: ArrayLike, elevation_deg: ArrayLike, *, beam: Beam = "four_thirds") -> Array:
    """The beam's angle with the level at a gate. The earth curves away, to first order alike in both models."""
    turn = ground_distance(range_m, elevation_deg, beam=beam) / _EQUIVALENT_RADIUS_M
    return _floats(elevation_deg) + np.degrees(turn)


@pointwise("m")
def slant_range(distance_m: ArrayLike, elevation_deg: ArrayLike) -> Array:
    """Range (m) at which a beam on the 4/3 earth is over a place at this great-circle distance: eq. 2.2 inverted."""
    angle = _floats(distance_m) / _EQUIVALENT_RADIUS_M
    return _floats(_EQUIVALENT_RADIUS_M * np.sin(angle) / np.cos(angle + np.radians(_floats(elevation_deg))))


@pointwise(("m", "degree"))
def range_and_elevation(
    distance_m: ArrayLike, height_m: ArrayLike, *, beam: Beam = "four_thirds"
) -> tuple[Array, Array]:
    """Where the radar must look to see a point.

    Parameters
    ----------
    distance_m : array_like
        Great-circle distance from the radar (m).
    height_m : array_like
        Height above the antenna (m).
    beam : {'four_thirds', 'constant_curvature'}, optional
        The path of the ray, as in :func:`beam_height`.

    Returns
    -------
    range_m : numpy.ndarray
        Range along the ray (m).
    elevation_deg : numpy.ndarray
        Elevation of the antenna (degrees).

    Notes
    -----
    Askelson (2002) eqs. 2.26 and 2.27: the exact inverse of :func:`ground_distance` and :func:`beam_height`.

    Examples
    --------
    >>> from gustfront.radar.geometry import range_and_elevation
    >>> print("{:.0f} m, {:.2f} degrees".format(*range_and_elevation(50e3, 3000.0)))
    50099 m, 3.26 degrees
    """
    radius = _radius(beam)
    angle, from_centre = _floats(distance_m) / radius, radius + _floats(height_m)
    along, up = from_centre * np.sin(angle), from_centre * np.cos(angle) - radius
    length = np.sqrt(along**2 + up**2)
    if beam == "four_thirds":
        return length, np.degrees(np.arctan2(up, along))
    bend = length / (2 * _RAY_RADIUS_M)
    return length, np.degrees(np.arctan(bend) + np.arctan2(up, np.sqrt(along**2 + (bend * length) ** 2)))


@pointwise("degree")
def destination(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, azimuth_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[Array, Array]:
    r"""The place at the end of a great-circle path.

    Parameters
    ----------
    latitude_deg, longitude_deg : array_like
        The start, :math:`\phi_0` and :math:`\lambda_0` (degrees north and east).
    azimuth_deg : array_like
        The direction :math:`\alpha` in which the path sets out (degrees clockwise from north).
    distance_m : array_like
        Its length :math:`s` (m).

    Returns
    -------
    latitude_deg, longitude_deg : numpy.ndarray
        The end (degrees north and east).

    Notes
    -----
    Askelson (2002) eqs. 2.11, 2.12, 2.17 and 2.18, with :math:`\delta = s / a` on a sphere of radius :math:`a` = 6370
    km:

    .. math:: \sin\phi = \cos\delta \sin\phi_0 + \sin\delta \cos\alpha \cos\phi_0

    .. math:: \sin(\lambda - \lambda_0) = \sin\delta \sin\alpha / \cos\phi

    Examples
    --------
    >>> from gustfront.radar.geometry import destination
    >>> print("{:.3f} N, {:.3f} E".format(*destination(35.0, -97.0, azimuth_deg=90.0, distance_m=100e3)))
    34.995 N, -95.902 E
    """
    latitude, azimuth = _latitude(latitude_deg), np.radians(_floats(azimuth_deg))
    angle = _floats(distance_m) / EARTH_RADIUS_M
    north, east, up = np.sin(angle) * np.cos(azimuth), np.sin(angle) * np.sin(azimuth), np.cos(angle)
    polar = up * np.sin(latitude) + north * np.cos(latitude)
    outward = up * np.cos(latitude) - north * np.sin(latitude)
    longitude = wrap_degrees(_floats(longitude_deg) + np.degrees(np.arctan2(east, outward)))
    return np.degrees(np.arctan2(polar, np.sqrt(east**2 + outward**2))) + np.zeros_like(longitude), longitude


@pointwise(("degree", "m"), lat0="degree", lon0="degree", lat="degree", lon="degree")
def bearing_and_distance(lat0: ArrayLike, lon0: ArrayLike, lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
    """The great-circle path from one place to another.

    Parameters
    ----------
    lat0, lon0 : array_like
        The start (degrees north and east).
    lat, lon : array_like
        The end (degrees north and east).

    Returns
    -------
    azimuth_deg : numpy.ndarray
        The direction in which the path sets out (degrees clockwise from north), from 0 to 360.
    distance_m : numpy.ndarray
        Its length (m).

    Notes
    -----
    Askelson (2002) eqs. 2.22 to 2.25, 2.30 and 2.31: the inverse of :func:`destination`.

    Examples
    --------
    >>> from gustfront.radar.geometry import bearing_and_distance
    >>> print("{:.0f} degrees, {:.0f} m".format(*bearing_and_distance(35.0, -97.0, 34.0, -97.0)))
    180 degrees, 111177 m
    """
    start, end, turn = _latitude(lat0), _latitude(lat), np.radians(_floats(lon) - _floats(lon0))
    polar, outward, east = np.sin(end), np.cos(end) * np.cos(turn), np.cos(end) * np.sin(turn)
    north = polar * np.cos(start) - outward * np.sin(start)
    up = polar * np.sin(start) + outward * np.cos(start)
    azimuth = (np.degrees(np.arctan2(east, north)) + 360) % 360
    return azimuth, EARTH_RADIUS_M * np.arctan2(np.sqrt(east**2 + north**2), up)


@pointwise("m", lat0="degree", lon0="degree", lat="degree", lon="degree")
def geographic_to_grid(lat0: ArrayLike, lon0: ArrayLike, lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
    r"""The coordinates of a place on the spherical curvilinear grid.

    Parameters
    ----------
    lat0, lon0 : array_like
        The grid's centre, :math:`\phi_0` and :math:`\lambda_0` (degrees north and east).
    lat, lon : array_like
        The place (degrees north and east).

    Returns
    -------
    x_m, y_m : numpy.ndarray
        Distances (m) east, along the place's own latitude circle, and north.

    Notes
    -----
    Askelson (2002) eqs. 2.28 and 2.29, with :math:`a` = 6370 km:

    .. math:: x = a \, (\lambda - \lambda_0) \cos\phi, \qquad y = a \, (\phi - \phi_0)

    Examples
    --------
    >>> from gustfront.radar.geometry import geographic_to_grid
    >>> print("{:.0f} m east, {:.0f} m north".format(*geographic_to_grid(59.0, 10.0, 60.0, 11.0)))
    55589 m east, 111177 m north
    """
    latitude = _latitude(lat)
    x = EARTH_RADIUS_M * np.cos(latitude) * np.radians(wrap_degrees(_floats(lon) - _floats(lon0)))
    x, y = np.broadcast_arrays(x, EARTH_RADIUS_M * (latitude - _latitude(lat0)))
    return x.copy(), y.copy()


@pointwise("degree", lat0="degree", lon0="degree")
def grid_to_geographic(lat0: ArrayLike, lon0: ArrayLike, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Array, Array]:
    """The place of a point of the spherical curvilinear grid.

    Parameters
    ----------
    lat0, lon0 : array_like
        The grid's centre (degrees north and east).
    x_m, y_m : array_like
        Distances (m) east, along the point's own latitude circle, and north.

    Returns
    -------
    latitude_deg, longitude_deg : numpy.ndarray
        The place (degrees north and east).

    Notes
    -----
    Askelson (2002) eqs. 2.19 and 2.21: the inverse of :func:`geographic_to_grid`.

    Examples
    --------
    >>> from gustfront.radar.geometry import grid_to_geographic
    >>> print("{:.2f} N, {:.2f} E".format(*grid_to_geographic(59.0, 10.0, 55589.0, 111177.0)))
    60.00 N, 11.00 E
    """
    latitude = _latitude(lat0) + _floats(y_m) / EARTH_RADIUS_M
    circle = EARTH_RADIUS_M * np.cos(latitude)
    if (abs(latitude) >= np.pi / 2).any() or (abs(_floats(x_m)) > np.pi * circle).any():
        raise InputError("the grid reaches a pole, where x and y have no meaning; move it or make it smaller")
    longitude = wrap_degrees(_floats(lon0) + np.degrees(_floats(x_m) / circle))
    return np.degrees(latitude) + np.zeros_like(longitude), longitude
