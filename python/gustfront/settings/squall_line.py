"""The &squall_line group, and the keys that &storm shares with it."""

from typing import Any, Literal

from gustfront.settings.schema import Group, key

Side = Literal["open", "periodic", "wall"]


class CloudGroup(Group):
    """The keys of both groups, with the defaults of &squall_line. Each group narrows the types that differ."""

    width_km: float | tuple[float, ...]
    top_m: float = key(20000.0, "Height of the rigid top", 10, 40000)
    dx_m: float = key(1000.0, "Width of a cell", 1, 50000)
    dz_m: float = key(250.0, "Depth of a cell", 1, 2000)
    dt_s: float = key(5.0, "Time step", 0.001, 600)
    duration_s: float = key(25200.0, "Length of the run", 0.001, 1e7)
    output_every_s: float = key(600.0, "Interval of the output and of the restart file", 0.001, 1e7)
    moist: bool = key(True, "Whether there is water; if not, &microphysics is not used")
    sides: Side | tuple[Side, ...]
    frame_u_m_per_s: float | None = key(0.0, "Speed of the grid over the ground", -100, 100)
    damping_depth_m: float = key(5000.0, "Depth of the Rayleigh layer under the top", 0, 40000)
    damping_rate_per_s: float = key(0.003, "Its rate at the top", 0, 1)
    vertical_order: Literal[3, 5] = key(5, "Order of the vertical advection; 3 is that of the paper's WRF")
    flux_limiter: bool = key(False, "Whether the advection of heat and water is kept from overshooting")
    mixing: Literal["isotropic", "anisotropic"] = key(
        "isotropic", "Whether the closure has one length or, for very flat cells, a horizontal and a vertical one"
    )
    closure: Literal["skamarock", "deardorff"] = key(
        "skamarock", "Whose constants the turbulence closure has: those of WRF, or Deardorff's own, which mix less"
    )
    viscosity_m2_per_s: float | None = key(
        None, "A constant viscosity and diffusivity, in place of the closure", 0, 1e6
    )
    start: str
    start_x_km: float | None = key(
        None, "Centre of the bubble or edge of the cold pool, from the west side; default the middle", 0, 40000
    )
    bubble_theta_k: float = key(3.0, "Potential temperature excess at the bubble's centre", -50, 50)
    bubble_in_temperature: bool = key(False, "Whether that is an excess of temperature instead")
    bubble_height_m: float = key(1500.0, "Height of the bubble's centre", 0, 40000)
    bubble_radius_x_km: float = key(4.0, "Horizontal radius of the bubble", 0.001, 1e5)
    bubble_radius_z_m: float = key(1500.0, "Vertical radius of the bubble", 1, 1e5)
    cold_pool_theta_k: float = key(-5.0, "Potential temperature excess of the cold pool at the ground", -50, 0)
    cold_pool_depth_m: float = key(3000.0, "Height at which that has fallen to zero", 1, 40000)
    noise_k: float = key(0.0, "Random potential temperature added in the bubble or pool; without one, everywhere", 0, 5)
    seed: int = key(0, "Seed of that noise", 0, 2**32)
    front_theta_k: float = key(-2.0, "Potential temperature perturbation that marks the gust front", -50, 0)
    bright_band: Literal["ramp", "blahak"] = key("ramp", "How melting ice scatters; blahak is the paper's")


def like(name: str, default: Any, description: str | None = None) -> Any:
    """Declare a key with the range of one of :class:`CloudGroup`, and by default with its meaning."""
    shared = CloudGroup.model_fields[name]
    low, high = shared.metadata
    return key(default, description or str(shared.description), low.ge, high.le)


class SquallLineGroup(CloudGroup):
    """The two-dimensional cloud model. The defaults are those of Morrison et al. (2009)."""

    width_km: float = key(600.0, "Width of the domain", 0.01, 40000)
    sides: Side = key("open", "The lateral boundaries")
    frame_u_m_per_s: float = like("frame_u_m_per_s", 0.0)
    start: Literal["bubble", "cold_pool", "none"] = key("bubble", "What starts the storm")
    evaporation_n0r_cap_per_m4: float | None = key(
        None, "Largest rain intercept that evaporation uses in the convective region", 1e3, 1e12
    )
    convective_width_km: float = key(50.0, "Reach of that region from the leading edge of rain", 0, 40000)
    precision: Literal["single", "double"] | None = key(
        None, "Of the arithmetic; default single, which is faster, if the air is moist and dt_s is 1 or more"
    )
