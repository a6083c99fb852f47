"""What the downdraft model is given, checked once for every numerical scheme."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import xarray as xr

from gustfront._core.extension import core
from gustfront._core.formulae import Array, as_array
from gustfront._core.limits import check_number
from gustfront._options.classes import check_options, option_class
from gustfront._options.declaring import option
from gustfront._options.shafts import ColumnOptions
from gustfront._units.signatures import with_units
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.microphysics.bulk import Scheme
from gustfront.microphysics.spectra import ICE_DIAMETERS_MM, RAIN_DIAMETERS_MM, Spectrum
from gustfront.models.downdraft.closure import CLOSURES, dependent_defaults
from gustfront.radar.bands import Band
from gustfront.radar.scattering.spectra import check_scattering
from gustfront.sounding import on_levels

MAX_LEVELS = 2000

_CONSERVATIVE_ONLY = ("breakup", "collisions", "perturbation_pressure", "scheme", "source_time")
_READ_BY_CORE = (
    *("dz", "dt", "courant", "radius", "lateral_mixing", "dynamic_entrainment", "perturbation_pressure"),
    *("rain_bins", "ice_bins", "collisions", "breakup", "shedding", "dry_ice"),
)
_BINS_ONLY = ("breakup", "shedding", "dry_ice", "spectra")


def times_of_output(duration: float, every: float) -> Array:
    """The times (s) after the start at which to write; the last is the end."""
    return np.append(every * np.arange(1, np.ceil(duration / every - 1e-9)), duration)


@option_class
@dataclass(frozen=True, kw_only=True)
class DowndraftOptions(ColumnOptions):
    """The options of the downdraft model: the keys of ``&downdraft`` without their units.

    Examples
    --------
    >>> from gustfront.models import DowndraftOptions
    >>> DowndraftOptions().closure, DowndraftOptions(numerics="legacy").closure
    ('narrowing', 'cylinder')
    """

    scheme: Scheme | None = option(None, "A bulk scheme to use in place of the bins")  # noqa: RUF009
    band: Band = option("S", "The radar band of the bins' fields")  # noqa: RUF009

    def __post_init__(self) -> None:
        check_options(self)
        for name, value in dependent_defaults(self).items():
            object.__setattr__(self, name, value)
        check_number("average_from", self.average_from or 0, 0, self.duration)
        intervals = self.top / self.dz
        if not math.isclose(intervals, round(intervals)):
            raise InputError(
                f"the top, {self.top:g} m, must be a multiple of dz, {self.dz:g} m; "
                f"try {math.ceil(intervals) * self.dz:g} m"
            )
        check_number("the number of layers", round(intervals), 3, MAX_LEVELS)
        check_scattering(self.scattering, self.band)
        self._check_scheme()
        self._check_schedule()
        if self.numerics == "legacy" and (asked := [name for name in _CONSERVATIVE_ONLY if getattr(self, name)]):
            raise InputError(f"{asked[0]} needs numerics = 'conservative'")

    def _check_scheme(self) -> None:
        if not isinstance(self.scheme, Scheme | None):
            raise InputError("scheme must come from bulk_scheme or be None")
        changed = [name for name in _BINS_ONLY if getattr(self, name) != getattr(DowndraftOptions, name)]
        if self.scheme and changed:
            raise InputError(
                f"{changed[0]} applies only to bins, not to the bulk scheme '{self.scheme.name}'; leave one of them out"
            )

    def _check_schedule(self) -> None:
        times, factors = as_array("source_time", self.source_time), as_array("source_factor", self.source_factor)
        if times.ndim != 1 or times.shape != factors.shape:
            raise InputError("source_time and source_factor must be lists of the same length")
        if not (np.all(np.diff(times) > 0) and np.all(times >= 0) and np.all((factors >= 0) & (factors <= 100))):
            raise InputError("source_time must rise from 0 or more, and source_factor lie between 0 and 100")
        object.__setattr__(self, "source_time", tuple(times.tolist()))
        object.__setattr__(self, "source_factor", tuple(factors.tolist()))

    @with_units(times="s")
    def source_strength(self, times: Sequence[float]) -> Array:
        """What the source's flux is multiplied by.

        Parameters
        ----------
        times : sequence of float
            Times from the start (s).

        Returns
        -------
        numpy.ndarray
            The factor at each.
        """
        return np.interp(times, self.source_time, self.source_factor) if self.source_time else np.ones(len(times))

    @with_units()
    def environment(self, sounding: xr.Dataset) -> "Environment":
        """The air around the column.

        Parameters
        ----------
        sounding : xarray.Dataset
            From :mod:`gustfront.sounding`.

        Returns
        -------
        Environment
            The sounding at the ``half_levels``. The narrowing shaft takes it with superadiabatic layers mixed out.
        """
        return Environment.of(sounding, self.half_levels, stable=self.closure == "narrowing")

    @property
    def half_levels(self) -> Array:
        """Heights (m) from the ground to the top: the edges of the layers and their centres, in turn."""
        return np.linspace(0.0, self.top, 2 * round(self.top / self.dz) + 1)


@dataclass(frozen=True)
class Environment:
    """Pressure (Pa), temperature (K), vapour (kg/kg) and moist density (kg/m3) at some heights ``z`` (m)."""

    z: Array
    pressure: Array
    temperature: Array
    qv: Array
    density: Array

    @classmethod
    def of(cls, sounding: xr.Dataset, z: Array, *, stable: bool = False) -> "Environment":
        """The air as one that stays at rest: nowhere supersaturated and, if ``stable``, nowhere superadiabatic."""
        levels = on_levels(sounding, z, warn_if_unstable=not stable).variables
        air = {name: np.array(levels[name].values) for name in ("pressure", "temperature", "qv", "density")}
        core.api_downdraft_setup.settle_air(**air, stable=stable)
        return cls(z, **air)

    def __getitem__(self, levels: slice) -> "Environment":
        return Environment(*(getattr(self, field.name)[levels] for field in fields(self)))

    @property
    def dry_density(self) -> Array:
        return self.density / (1 + self.qv)


@with_units()
@dataclass(frozen=True)
class SourceAt:
    """The precipitation that falls at one time: an entry of the ``series`` of :func:`run_downdraft`.

    Parameters
    ----------
    time : float
        Time from the start of the run (s).
    rain, ice : Spectrum or None
        The size distributions of the rain and of the graupel or hail. None is absent.

    Examples
    --------
    >>> from gustfront.models import SourceAt, Spectrum, run_downdraft
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> shower = [SourceAt(0, Spectrum(8000, 1.6), None), SourceAt(300, None, None)]
    >>> result = run_downdraft(weisman_klemp_profile(range(0, 4001, 100)), height=3000, series=shower)
    >>> print(f"strongest after {result.w.min('z').idxmin():.0f} s")
    strongest after 325 s
    """

    time: float
    rain: Spectrum | None
    ice: Spectrum | None


@dataclass(frozen=True)
class Setup:
    """One run: its options, the environment at their ``half_levels``, and the source at ``height`` (m).

    With a ``series``, each size's flux is linear between its times and constant beyond them. ``rain`` and ``ice`` then
    only stand for the source in the scalars and in the closure.
    """

    options: DowndraftOptions
    environment: Environment
    height: float
    rain: Spectrum | None
    ice: Spectrum | None
    series: Sequence[SourceAt] = ()

    def _check_source(self) -> None:
        if not (isinstance(self.series, Sequence) and all(isinstance(one, SourceAt) for one in self.series)):
            raise InputError("series must be a list of gustfront.models.SourceAt")
        for rain, ice in [(self.rain, self.ice), *((one.rain, one.ice) for one in self.series)]:
            for name, spectrum in (("rain", rain), ("ice", ice)):
                if not isinstance(spectrum, Spectrum | None):
                    raise InputError(f"{name} must be a gustfront.models.Spectrum or None")
            if rain and rain.largest_mm not in (None, RAIN_DIAMETERS_MM[1]):
                raise InputError(f"rain always ends at {RAIN_DIAMETERS_MM[1]:g} mm; give largest_mm only for ice")
        if not self.series:
            return
        times = as_array("the series' times", [one.time for one in self.series])
        if not (np.isfinite(times).all() and np.all(np.diff(times) > 0)):
            raise InputError("the series' times must rise")
        if len({ice.largest_mm or ICE_DIAMETERS_MM[1] for ice in self.ices}) > 1:
            raise InputError("all the ice of a series must have the same largest_mm")
        if self.options.numerics == "legacy":
            raise InputError("a source that varies in time needs numerics = 'conservative'")

    def __post_init__(self) -> None:
        check_number("height", self.height, 0, 30e3)
        self._check_source()
        start, options = f"the precipitation starts at {self.height:g} m", self.options
        if self.height > options.top:
            raise InputError(f"{start}, above the model top at {options.top:g} m; raise the top")
        if self.source_level < 2:
            raise InputError(
                f"{start}, under two levels above the ground; "
                f"start it at {2 * options.dz:g} m or more, or use a smaller dz"
            )
        frozen = self.environment.z[
            (self.environment.temperature <= T_MELT) & (self.environment.z <= self.source_height)
        ]
        if self.has_ice and frozen.size and (options.numerics == "legacy" or not options.dry_ice):
            raise InputError(
                f"numerics = 'legacy' and dry_ice = .false. treat only melting ice, and the air is below 0 °C at "
                f"{frozen[0]:g} m; start the precipitation below that"
            )

    @cached_property
    def source_level(self) -> int:
        """The number of layers under the source, which is at the nearest edge."""
        return int(self.height / self.options.dz + 0.5)

    @property
    def source_height(self) -> float:
        return self.source_level * self.options.dz

    @property
    def ices(self) -> list[Spectrum]:
        """The distributions of ice, of all times."""
        return [ice for ice in (self.ice, *(one.ice for one in self.series)) if ice]

    @property
    def has_ice(self) -> bool:
        return any(ice.n0_per_m3_mm > 0 for ice in self.ices)

    def core_settings(self) -> dict[str, float]:
        """What the Fortran of either scheme reads."""
        options = self.options
        return {
            **CLOSURES[str(options.closure)]._asdict(),
            **{name: getattr(options, name) for name in _READ_BY_CORE},
            "narrowing": options.closure == "narrowing",
            "layers": self.source_level,
        }

    def core_spectra(self) -> dict[str, float]:
        """The source's size distributions, as the Fortran reads them."""
        found: dict[str, float] = {}
        for kind, given in (("rain", self.rain), ("ice", self.ice)):
            one = given or Spectrum(0, 1)
            found |= {f"{kind}_n0": one.n0_per_m3_mm, f"{kind}_slope": one.slope_per_mm, f"{kind}_shape": one.shape}
        return found

    def core_environment(self) -> dict[str, Array]:
        """The air at the half levels, by the names of the Fortran's arguments."""
        air = self.environment
        return {"pressure": air.pressure, "temperature": air.temperature, "vapour": air.qv, "density": air.density}
