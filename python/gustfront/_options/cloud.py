"""The options of the cloud model as a squall line and as a storm, and of the parcels that are traced in it."""

from collections.abc import Sequence
from dataclasses import MISSING
from typing import Literal

from gustfront._options.declaring import declarations, like, option
from gustfront._units.unit_names import DELTA_K

Boundary = Literal["open", "periodic", "wall"]
Closure = Literal["skamarock", "deardorff"]
Precision = Literal["single", "double"]

TIMES = (1e-3, 1e7)  #: the limits of a run's length, and of any interval in it (s)


@declarations
class CloudOptions:
    """What the squall line and the storm share, with the squall line's defaults."""

    width: float | tuple[float, float] = option(600e3, "Width of the domain, in whole cells", "m", (1, 1e8), in_km=True)
    top: float = option(20e3, "Height of the rigid top", "m", (1, 40e3))
    dx: float = option(1000.0, "Width of a cell", "m", (0.1, 1e5))
    dz: float = option(250.0, "Depth of a cell", "m", (0.1, 5e3))
    dt: float = option(5.0, "Time step", "s", (1e-3, 600))
    damping_depth: float = option(5000.0, "Depth of the Rayleigh layer under the top", "m", (0, 40e3))
    damping_rate: float = option(0.003, "Its rate at the top", "s-1", (0, 1))
    vertical_order: Literal[3, 5] = option(5, "Order of the vertical advection; 3 is that of the paper's WRF")
    flux_limiter: bool = option(False, "Whether the advection of heat and water is kept from overshooting")
    mixing: Literal["isotropic", "anisotropic"] = option(
        "isotropic", "Whether the closure has one length or, for very flat cells, a horizontal and a vertical one"
    )
    closure: Closure = option(
        "skamarock", "Whose constants the turbulence closure has: those of WRF, or Deardorff's own, which mix less"
    )
    viscosity: float | None = option(None, "A constant viscosity and diffusivity, for the closure", "m2 s-1", (0, 1e10))
    start: str = option("bubble", "What starts the storm")
    start_x: float | None = option(
        None, "Bubble's centre or cold pool's edge, from the west side; default the middle", "m", (0, 1e8), in_km=True
    )
    bubble_theta: float = option(
        3.0, "Potential temperature excess at the bubble's centre; it falls as a cosine squared", DELTA_K, (-50, 50)
    )
    bubble_in_temperature: bool = option(False, "Whether that is an excess of temperature instead")
    bubble_height: float = option(1500.0, "Height of the bubble's centre", "m", (0, 40e3))
    bubble_radius_x: float = option(4000.0, "Horizontal radius of the bubble", "m", (0.1, 1e8), in_km=True)
    bubble_radius_z: float = option(1500.0, "Vertical radius of the bubble", "m", (0.1, 1e5))
    cold_pool_theta: float = option(-5.0, "Cold pool's potential temperature excess at the ground", DELTA_K, (-50, 0))
    cold_pool_depth: float = option(3000.0, "Height at which that has fallen to zero", "m", (0.1, 40e3))
    noise: float = option(
        0.0, "Largest random potential temperature added in the bubble or pool; else everywhere", DELTA_K, (0, 5)
    )
    seed: int = option(0, "Seed of that noise", limits=(0, 2**32))
    front_theta: float = option(-2.0, "Potential temperature perturbation that marks the gust front", DELTA_K, (-50, 0))
    bright_band: Literal["ramp", "blahak"] = option("ramp", "How melting ice scatters; blahak is the paper's")
    precision: Precision = option(
        "double", "Of the arithmetic; single is faster, and a namelist's default in moist air with steps of 1 s or more"
    )


@declarations
class SquallLineOptions(CloudOptions):
    """Of ``CloudSetup`` and &squall_line."""

    width: float = like(CloudOptions, "width", 600e3)
    start: Literal["bubble", "cold_pool", "none"] = like(CloudOptions, "start", "bubble")
    sides: Boundary = option("open", "The lateral boundaries")
    frame_u: float = option(0.0, "Speed of the grid over the ground", "m s-1", (-100, 100))
    evaporation_n0r_cap: float | None = option(
        None, "Largest rain intercept that evaporation uses in the convective region", "m-4", (1e3, 1e12)
    )
    convective_width: float = option(50e3, "Reach of that region from the rain's front edge", "m", (0, 1e8), in_km=True)


@declarations
class StormOptions(CloudOptions):
    """Of ``StormSetup`` and &storm."""

    width: float | tuple[float, float] = like(
        CloudOptions, "width", 80e3, "Width of the domain along x and y, in whole cells; one value serves for both"
    )
    dz: float = like(CloudOptions, "dz", 500.0)
    dt: float = like(CloudOptions, "dt", 12.0, "Longest time step")
    flux_limiter: bool = like(CloudOptions, "flux_limiter", True)
    closure: Closure = like(CloudOptions, "closure", "deardorff")
    start: Literal["bubble", "line", "cold_pool", "none"] = option(
        "bubble", "What starts the storm; a line of bubbles runs along y, and so does the cold pool's eastern edge"
    )
    bubble_theta: float = like(CloudOptions, "bubble_theta", 2.0)
    bubble_radius_x: float = like(CloudOptions, "bubble_radius_x", 10e3)
    precision: Precision = option("single", "Of the arithmetic")
    sides: Boundary | tuple[Boundary, Boundary] = option("open", "The boundaries of x and y; one value serves for both")
    frame_u: float | None = like(
        SquallLineOptions, "frame_u", None, "The grid's velocity along x; without either part, it follows the storm"
    )
    frame_v: float | None = like(SquallLineOptions, "frame_u", None, "That along y; with one part, the other is 0")
    start_y: float | None = like(CloudOptions, "start_x", None, "Bubble's centre, from the south; default the middle")
    bubble_radius_y: float | None = like(CloudOptions, "bubble_radius_x", None, "Its radius in y; default that in x")
    bubble_spacing: float = option(20e3, "Distance between the bubbles of a line", "m", (0.1, 1e8), in_km=True)
    dz_ground: float | None = like(CloudOptions, "dz", None, "Depth of the lowest cell, if less than that of the rest")
    dz_growth: float = option(1.1, "Factor by which cells then deepen from level to level", limits=(1.01, 1.3))
    courant: float = option(1.0, "The most that a cell's three Courant numbers add up to", limits=(0.05, 1.4))
    surface_drag: float = option(0.0, "Drag coefficient, for the lowest level's wind over the ground", limits=(0, 0.1))
    coriolis: float = option(0.0, "Coriolis parameter; the sounding's wind counts as geostrophic", "s-1", (-0.01, 0.01))


@declarations
class ParcelOptions:
    """Of ``ParcelBox`` and &parcels."""

    time: float = option(MISSING, "When the air is in the box; in a namelist, by default the run's end", "s", TIMES)
    x: Sequence[float] | None = option(
        None, "West and east side of the box, or its radii about an axis; default the grid's", "m", in_km=True
    )
    y: Sequence[float] | None = option(None, "South and north side, in 3-D; default the grid's", "m", in_km=True)
    z: Sequence[float] = option((0.0, 500.0), "Bottom and top of the box", "m")
    on_grid: bool = option(False, "Whether the sides are on the moving grid, and not over the ground")
    back: float = option(1200.0, "How far back to follow the air; at most to the start", "s", TIMES)
    count: int = option(500, "Number of parcels, each for the same mass of air", limits=(1, 1_000_000))
    every: float = option(10.0, "Interval of the paths' output; the parcels move at every step", "s", TIMES)
