"""The options of a shaft of precipitation: as a column, and with the air around it resolved."""

from collections.abc import Sequence
from typing import Literal

from gustfront._options.declaring import declarations, like, option

MAX_BINS = 1000
_TIMES = (1e-4, 1e7)  # s


@declarations
class ShaftOptions:
    """What the column and the downburst share."""

    duration: float = option(1350.0, "Length of the run", "s", _TIMES)
    average_from: float | None = option(None, "Start of the time mean; without it, the last step", "s", (0, 1e7))
    source_time: Sequence[float] = option((), "Times at which source_factor is given", "s")
    source_factor: Sequence[float] = option((), "Factors on the source's flux, linear between those times, else level")


@declarations
class ColumnOptions(ShaftOptions):
    """Of ``DowndraftOptions`` and &downdraft."""

    numerics: Literal["conservative", "legacy"] = option(
        "conservative", "Finite volumes that conserve water, or the scheme of Askelson (2002)"
    )
    top: float = option(4000.0, "Height of the model top", "m", (1, 30e3))
    dz: float = option(100.0, "Spacing of the levels", "m", (0.1, 5e3))
    dt: float = option(0.5, "Time step of the legacy scheme; the conservative one chooses its own", "s", (1e-4, 1e3))
    courant: float = option(0.9, "Courant number of the conservative scheme", limits=(0.01, 1))
    output_every: float = option(25.0, "Interval of the output", "s", _TIMES)
    radius: float = option(3000.0, "Radius of the source", "m", (10, 1e6))
    closure: Literal["narrowing", "cylinder"] | None = option(
        None, "Whether the column narrows with its precipitation; by default it does, if it has pressure"
    )
    lateral_mixing: float | None = option(
        None, "Lateral mixing coefficient α²; by default 0.1 in the cylinder, 0 in the narrowing shaft", limits=(0, 10)
    )
    dynamic_entrainment: bool = option(True, "Whether air that continuity draws in dilutes the column")
    perturbation_pressure: bool | None = option(
        None, "Whether the pressure of a column of this radius acts on it; by default, unless the numerics are legacy"
    )
    rain_in_outflow: bool = option(True, "Whether surface_rain_rate counts what leaves a cylinder with the outflow")
    shedding: bool = option(True, "Whether melting hail sheds water; not in the legacy scheme")
    dry_ice: bool = option(True, "Whether ice may be dry, and sublimate, above the melting level; not in legacy runs")
    breakup: bool = option(False, "Whether large drops break up by themselves")
    collisions: bool | None = option(None, "Whether the bins' raindrops collide; by default, if the shaft narrows")
    rain_bins: int = option(50, "Number of rain sizes", limits=(2, MAX_BINS))
    ice_bins: int = option(50, "Number of graupel and hail sizes", limits=(2, MAX_BINS))
    spectra: bool = option(False, "Whether the result holds the size distributions")
    scattering: Literal["tmatrix", "rayleigh"] = option(
        "tmatrix", "Operator of the bins' radar fields; by default tmatrix, unless a namelist's retrieval is exact"
    )


@declarations
class ResolvedShaftOptions(ShaftOptions):
    """Of ``DownburstOptions`` and &downburst."""

    duration: float = like(ShaftOptions, "duration", 1200.0)
    average_from: float | None = like(
        ShaftOptions, "average_from", None, "Start of the time mean; by default 3/4 of the run, or 2/3 in wind"
    )
    output_every: float = option(None, "Interval of output and restart; by default 30 s, or 300 s in wind", "s", _TIMES)
    radius: float = option(3000.0, "Radius of the source", "m", (10, 1e5))
    edge_width: float = option(0.0, "Width over which the source tapers off, centred on its radius", "m", (0, 2e5))
    dr: float | None = option(
        None,
        "Width of a ring, or of a cell in wind; by default 50 m with 10 to 30 in the radius, or 250 m with 4 to 8",
        "m",
        (1, 1e6),
    )
    dz: float | None = option(None, "Depth of a level; by default that width, to 50 m, or 100 m in wind", "m", (1, 5e3))
    outer_radius: float | None = option(
        None,
        "Radius of the domain; by default 4 to 12 times the source's. In wind, the outflow's room before it drifts",
        "m",
        (1, 1e6),
    )
    top: float | None = option(None, "Height of the rigid top; by default 2500 m above the source", "m", (1, 30e3))
    courant: float = option(1.0, "Courant number, which sets the step", limits=(0.01, 1.3))
    surface_drag: float = option(0.005, "Drag coefficient of the ground, for the lowest level's wind", limits=(0, 0.1))
    viscosity: float | None = option(None, "A constant viscosity in place of the closure", "m2 s-1", (0, 1e6))
    ambient_wind: bool = option(False, "Whether to run in three dimensions, in the sounding's wind")
    source_u: float | None = option(
        None, "The source's motion to the east, in wind; by default the mean wind under 6 km", "m s-1", (-100, 100)
    )
    source_v: float | None = option(None, "The source's motion to the north; likewise", "m s-1", (-100, 100))
    station_x: float | None = option(
        None, "A place whose weather is recorded, in wind: east of where the source starts", "m", (-1e6, 1e6)
    )
    station_y: float | None = option(None, "That place, north of where the source starts", "m", (-1e6, 1e6))
