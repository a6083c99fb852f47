"""The downburst's options, its grid, and the shape of its source."""

import math
from dataclasses import dataclass

import numpy as np

from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._options.classes import check_options, option_class
from gustfront._options.declaring import option
from gustfront._options.shafts import ResolvedShaftOptions
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.microphysics.bulk import Scheme, bulk_scheme
from gustfront.models.cloud.domain import Domain
from gustfront.models.downdraft.setup import DowndraftOptions
from gustfront.models.squall_line.setup import CloudSetup

DAMPING_DEPTH = 1000.0  # m
HEADROOM = 2500.0  # m from the source to the default top
_DAMPING_RATE = 1 / 300  # 1/s
_STEP_PER_DEPTH = 0.1  # s per m: in the longest step, rain falls through less than a level
_SAMPLES = 64  # across a ring, of the source's shape
_SAMPLES_IN_PLAN = 16  # along each side of a square cell
WIND_ONLY = ("source_u", "source_v", "station_x", "station_y")


def default_spacing(radius: float) -> float:
    """The width (m) of a ring: 50 m, unless that puts under 10 or over 30 rings into a shaft of this radius (m)."""
    return float(np.clip(50.0, radius / 30, radius / 10))


def _spacing_in_wind(radius: float) -> float:
    """The width (m) of a cell: 250 m, unless that puts under 4 or over 8 cells into a radius (m)."""
    return float(np.clip(250.0, radius / 8, radius / 4))


def _spread(radius: float, duration: float) -> float:
    """How far (m) the outflow of a heavy shaft of this radius (m) gets from its centre in a time (s), in calm.

    A steadily fed gravity current spreads as the 3/4 power of time, and the 1/4 power of its buoyancy flux, which
    goes as the shaft's area. The scale leaves room for 110 mm/h from 3 km in a deep dry layer, which lands in 300 s.
    """
    return float(9500.0 * (radius / 1500) ** 0.5 * ((duration - 300) / 900) ** 0.75)


def _whole(length: float, spacing: float) -> float:
    """The least multiple of the spacing that holds the length."""
    return spacing * math.ceil(length / spacing - 1e-9)


def _usual_scheme() -> Scheme:
    return bulk_scheme("morrison", hail=True, version="revised")


@option_class
@dataclass(frozen=True, kw_only=True)
class DownburstOptions(ResolvedShaftOptions):
    """The options of the downburst: the keys of ``&downburst`` without their units.

    Examples
    --------
    >>> from gustfront.models import DownburstOptions
    >>> options = DownburstOptions(radius=300.0)
    >>> options.ring_width, options.reach, options.mean_start
    (30.0, 3600.0, 900.0)
    """

    scheme: Scheme = option(_usual_scheme, "By default Morrison's revised one, with two moments and hail")  # noqa: RUF009

    def __post_init__(self) -> None:
        check_options(self)
        if self.output_every is None:
            object.__setattr__(self, "output_every", 300.0 if self.ambient_wind else 30.0)
        if (self.station_x is None) != (self.station_y is None):
            raise InputError("a station needs both station_x and station_y")
        if not isinstance(self.scheme, Scheme):
            raise InputError("scheme must come from bulk_scheme")
        if self.edge_width > 2 * self.radius:
            raise InputError(f"an edge {self.edge_width:g} m wide reaches the axis; keep it within twice the radius")
        if self.radius < 2 * self.ring_width:
            raise InputError(
                f"{'cells' if self.ambient_wind else 'rings'} of {self.ring_width:g} m cannot resolve a shaft of "
                f"radius {self.radius:g} m; use dr of {self._usual_width:g} m"
            )
        if (self.outer_radius or math.inf) < 2 * self.radius + self.edge_width:
            raise InputError(
                f"the outer radius, {self.outer_radius:g} m, leaves too little air around the shaft; "
                f"make it {2 * self.radius + self.edge_width:g} m or more"
            )

    @property
    def _usual_width(self) -> float:
        return _spacing_in_wind(self.radius) if self.ambient_wind else default_spacing(self.radius)

    @property
    def ring_width(self) -> float:
        """``dr``, or its default (m)."""
        return self.dr or self._usual_width

    @property
    def level_depth(self) -> float:
        """``dz``, or its default (m)."""
        return self.dz or min(100.0 if self.ambient_wind else 50.0, self.ring_width)

    @property
    def reach(self) -> float:
        """``outer_radius``, or its default (m)."""
        if self.ambient_wind:  # a short run has the usual one's domain, so that it can be resumed for longer
            spread = _spread(self.radius, max(self.duration, ResolvedShaftOptions.duration))
            return self.outer_radius or max(4 * self.radius, spread)
        return self.outer_radius or max(4 * self.radius, min(6000.0, 12 * self.radius))

    @property
    def mean_start(self) -> float:
        """``average_from``, or its default (s)."""
        if self.average_from is not None:
            return self.average_from
        return 2 * self.duration / 3 if self.ambient_wind else 0.75 * self.duration

    @property
    def longest_step(self) -> float:
        """Seconds. A constant viscosity is explicit, and can shorten it."""
        directions = 2 if self.ambient_wind else 1
        mixing = (self.viscosity or 0) * (directions * self.ring_width**-2 + self.level_depth**-2)
        return min(10.0, _STEP_PER_DEPTH * self.level_depth, 0.2 / max(mixing, 1e-30))

    @with_units(ceiling="m")
    def column(self, height: float, ceiling: float = math.inf) -> DowndraftOptions:
        """The levels, times and source of a run, as the options of a column.

        Parameters
        ----------
        height : float
            Height of the source (m).
        ceiling : float, optional
            Height at which the sounding ends (m).

        Returns
        -------
        DowndraftOptions
            With the defaults filled in.
        """
        check_number("height", height, 0, 30e3)
        dz = self.level_depth
        top = self.top or min(_whole(height + HEADROOM, dz), _whole(ceiling - dz + 1e-6, dz) if ceiling < 1e6 else 1e6)
        if top < height + DAMPING_DEPTH:
            raise InputError(
                f"the precipitation starts at {height:g} m, and the {'model' if self.top else 'sounding'} ends at "
                f"{top:g} m; it must reach {height + DAMPING_DEPTH:g} m, to leave room for the damping layer"
            )
        shared = ("duration", "output_every", "radius", "scheme", "source_time", "source_factor")
        options = {name: getattr(self, name) for name in shared}
        return DowndraftOptions(top=top, dz=dz, average_from=self.mean_start, **options)

    @with_units()
    def grid(self, top: float) -> CloudSetup:
        """The cloud model's set-up for these options.

        Parameters
        ----------
        top : float
            Height of the rigid top (m).

        Returns
        -------
        CloudSetup
            Its x is the radius.
        """
        dr = self.ring_width
        return CloudSetup(
            width=_whole(self.reach, dr),
            top=top,
            dx=dr,
            dz=self.level_depth,
            dt=self.longest_step,
            damping_depth=DAMPING_DEPTH,
            damping_rate=_DAMPING_RATE,
            viscosity=self.viscosity,
            start="none",
        )


def _taper(distance: Array, radius: float, edge_width: float) -> Array:
    """The source's shape at a distance (m) from its centre. It falls as a cosine squared across the edge."""
    across = np.clip((distance - radius) / max(edge_width, 1e-9) + 0.5, 0, 1)
    return np.asarray(np.cos(np.pi / 2 * across) ** 2 * (across < 1))


def source_shares(grid: CloudSetup, radius: float, edge_width: float = 0.0) -> Array:
    """The share of the source's flux that each ring gets.

    The flux through the whole plane is that of a sharp edge at ``radius``, on any grid.
    """
    r = grid.x[:, None] + grid.dx * ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5)
    shares = (r * _taper(r, radius, edge_width)).mean(axis=1) / grid.x
    return np.asarray(shares * radius**2 / (2 * grid.dx * (shares @ grid.x)))


def shares_in_plan(domain: Domain, radius: float, edge_width: float) -> Array:
    """As :func:`source_shares`, for square cells on (y, x) with the source at (0, 0)."""
    within = domain.dx * ((np.arange(_SAMPLES_IN_PLAN) + 0.5) / _SAMPLES_IN_PLAN - 0.5)
    x = domain.x[:, None, None] + within
    shares = np.array([_taper(np.hypot(x, y + within[:, None]), radius, edge_width).mean((1, 2)) for y in domain.y])
    return np.asarray(shares * np.pi * radius**2 / (domain.dx**2 * shares.sum()))
