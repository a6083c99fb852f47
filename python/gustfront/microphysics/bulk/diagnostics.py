"""What follows from a bulk state: size distributions, precipitation rate and reflectivity."""

import math
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from gustfront._core.decibels import from_db, to_db
from gustfront._core.extension import core
from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice
from gustfront._units.signatures import BY_NAME, pointwise
from gustfront._units.variables import SECONDS_PER_HOUR, Meaning
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import FROZEN, MASS_OF, NUMBER_OF, Species, check_refusal
from gustfront.microphysics.bulk.schemes import Scheme
from gustfront.microphysics.bulk.states import Cells, State, read_state

BrightBand = Literal["ramp", "blahak"]

NO_ECHO_DBZ = -30.0

_MEANINGS = {
    "number": Meaning("kg-1", "particles per mass of dry air"),
    "slope": Meaning("m-1", "slope of the size distribution"),
    "intercept": Meaning("m-4", "intercept of the size distribution (times m to the minus shape)"),
    "fall_speed": Meaning("m s-1", "mass-weighted fall speed"),
    "number_fall_speed": Meaning("m s-1", "number-weighted fall speed"),
}


class _Population(NamedTuple):
    """One species, with a value for each cell."""

    number: Array  #: per m3
    slope: Array  #: per m
    mass_speed: Array  #: m/s
    number_speed: Array  #: m/s
    echo: Array  #: mm6/m3


def _diagnose(scheme: Scheme, cells: Cells, species: Species, melted: Array | None = None) -> _Population:
    check_choice("species", species, scheme.species)
    q, number = cells.flat(MASS_OF[species]), cells.flat(NUMBER_OF[species])
    if not q.size:
        return _Population(q, q, q, q, q)
    *found, refusal = core.api_bulk.diagnose_points(
        *scheme.packed, species, q=q, n_per_kg=number, melted=() if melted is None else melted, **cells.air()
    )
    check_refusal(refusal)
    return _Population(*found)


def _melted(cells: Cells, species: Species) -> Array | None:
    """The share of a species' mass that is water, from how much of it has gone on the way down."""
    axis, z = cells.vertical()
    if not cells.shape:
        raise InputError("bright_band = 'blahak' needs columns; give the state a vertical axis")
    if not cells.missing.size or species not in FROZEN:
        return None
    order = slice(None, None, -1 if z is not None and z[0] > z[-1] else 1)
    content = cells.arrays["dry_density"] * cells.flat(MASS_OF[species]).reshape(cells.shape)
    t, content = (np.moveaxis(field, axis, 0)[order] for field in (cells.arrays["temperature"], content))
    melted = core.api_bulk.melted_in_columns(t.reshape(len(t), -1), np.nan_to_num(content).reshape(len(t), -1))
    return np.ravel(np.moveaxis(np.reshape(melted, t.shape)[order], 0, axis))


@pointwise({name: one.units for name, one in _MEANINGS.items()}, state=BY_NAME)
def size_distribution(scheme: Scheme, state: State, species: Species) -> Any:
    """Return a species' distribution, N(D) = N0 D**mu exp(-lambda D): Morrison et al. (2009) eqs. 1-3.

    Parameters
    ----------
    scheme : Scheme
        From :func:`bulk_scheme`.
    state : xarray.Dataset or dict
        As for :func:`process_rates`. A two-moment species without a number takes its one-moment distribution.
    species : {"cloud", "rain", "ice", "snow", "graupel"}
        One that the scheme has.

    Returns
    -------
    xarray.Dataset or dict
        ``number`` (per kg), ``slope`` (lambda, per m), ``intercept`` (N0, per m4 if mu is 0), and the ``fall_speed``
        by mass and ``number_fall_speed`` (m/s). Slope and intercept are NaN where there is none of the species.

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme, size_distribution
    >>> air = {"pressure": 90e3, "temperature": 290.0, "dry_density": 1.0, "qr": 1e-3}
    >>> round(float(size_distribution(bulk_scheme("lin"), air, "rain")["slope"]))
    2239
    """
    cells = read_state(scheme, state)
    population, shape = _diagnose(scheme, cells, species), scheme.parameters[f"{species}_shape"]
    slope = np.where(population.number > 0, population.slope, np.nan)
    found = {
        "number": population.number / cells.flat("dry_density"),
        "slope": slope,
        "intercept": population.number * slope ** (shape + 1) / math.gamma(shape + 1),
        "fall_speed": population.mass_speed,
        "number_fall_speed": population.number_speed,
    }
    return cells.wrap(found, _MEANINGS)


@pointwise("mm h-1", state=BY_NAME)
def precipitation_rate(scheme: Scheme, state: State) -> Any:
    """Return the flux of all species through still air, the sum of rho q V.

    Parameters
    ----------
    scheme : Scheme
        From :func:`bulk_scheme`.
    state : xarray.Dataset or dict
        As for :func:`process_rates`.

    Returns
    -------
    xarray.DataArray or numpy.ndarray
        The flux, as liquid water (mm/h).

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme, precipitation_rate
    >>> air = {"pressure": 90e3, "temperature": 290.0, "dry_density": 1.0, "qr": 1e-3}
    >>> round(float(precipitation_rate(bulk_scheme("lin"), air)))
    21
    """
    cells = read_state(scheme, state)
    flux = sum(cells.flat(MASS_OF[name]) * _diagnose(scheme, cells, name).mass_speed for name in scheme.species)
    return cells.wrap({"rain_rate": SECONDS_PER_HOUR * cells.flat("dry_density") * flux}, {})["rain_rate"]


@pointwise("dBZ", state=BY_NAME)
def reflectivity(scheme: Scheme, state: State, *, bright_band: BrightBand = "ramp") -> Any:
    """Return the Rayleigh reflectivity of all species: Smith (1984), and Braun and Houze (1994) eq. 4.

    Parameters
    ----------
    scheme : Scheme
        From :func:`bulk_scheme`.
    state : xarray.Dataset or dict
        As for :func:`process_rates`.
    bright_band : {"ramp", "blahak"}
        How melting ice scatters. With the first it comes to scatter like water between 0 and 1 °C. The second has the
        soaked particles of Blahak (2007), as Morrison et al. (2009) do. It needs whole columns, laid out as for
        :func:`step_microphysics`.

    Returns
    -------
    xarray.DataArray or numpy.ndarray
        The reflectivity (dBZ, at least -30).

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme, reflectivity
    >>> air = {"pressure": 90e3, "temperature": 290.0, "dry_density": 1.0, "qr": 1e-3}
    >>> round(float(reflectivity(bulk_scheme("lin"), air)), 1)
    43.1
    """
    check_choice("bright_band", bright_band, get_args(BrightBand))
    cells = read_state(scheme, state)
    total = sum(
        _diagnose(scheme, cells, species, _melted(cells, species) if bright_band == "blahak" else None).echo
        for species in scheme.species
    )
    return cells.wrap({"reflectivity": to_db(np.maximum(total, from_db(NO_ECHO_DBZ)))}, {})["reflectivity"]


@pointwise("kg kg-1", state=BY_NAME, dbz="dBZ")
def mixing_ratio_from_reflectivity(scheme: Scheme, state: State, dbz: Any, species: Species) -> Any:
    """Return the mixing ratio at which one species alone, in its one-moment distribution, has a reflectivity.

    Parameters
    ----------
    scheme : Scheme
        From :func:`bulk_scheme`.
    state : xarray.Dataset or dict
        The air's ``pressure`` (Pa) and ``temperature`` (K).
    dbz : array_like
        The reflectivity (dBZ), with the bright band ``"ramp"``. NaN is no echo, and gives zero.
    species : {"cloud", "rain", "ice", "snow", "graupel"}
        One that the scheme has.

    Returns
    -------
    xarray.DataArray or numpy.ndarray
        The mixing ratio (kg/kg).

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme, mixing_ratio_from_reflectivity
    >>> air = {"pressure": 90e3, "temperature": 290.0, "dry_density": 1.0}
    >>> round(float(mixing_ratio_from_reflectivity(bulk_scheme("lin"), air, 43.1, "rain")), 5)
    0.001
    """
    cells = read_state(scheme, state, dbz=dbz)
    check_choice("species", species, scheme.species)
    decibels = cells.arrays.pop("dbz").ravel()
    if np.any(decibels > 100):
        raise InputError(f"dbz must be at most 100, not {np.nanmax(decibels):g}")
    content = np.nan_to_num(from_db(decibels))
    if content.size:
        content, refusal = core.api_bulk.invert_reflectivity(
            *scheme.packed, species, content, cells.flat("temperature")
        )
        check_refusal(refusal)
    return cells.wrap({MASS_OF[species]: content / cells.flat("dry_density")}, {})[MASS_OF[species]]
