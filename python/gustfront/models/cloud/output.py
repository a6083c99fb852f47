"""What the output of the cloud model's set-ups has in common."""

from collections.abc import Mapping

import numpy as np

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning
from gustfront.microphysics.bulk import Scheme, size_distribution

RAIN_THRESHOLD = 1e-5  # kg/kg, below which the intercept is not reported

MEANINGS = {
    "theta_perturbation": Meaning("K", "potential temperature minus the base state's"),
    "pressure_perturbation": Meaning("Pa", "pressure minus the base state's, less the mean of the top level"),
    "turbulent_energy": Meaning("m2 s-2", "subgrid turbulent kinetic energy"),
    "n0r": Meaning("m-4", "rain intercept, where there is over 0.01 g/kg of rain"),
    "prevp": Meaning("kg kg-1 s-1", "evaporation of rain"),
    "heating": Meaning("K s-1", "latent heating"),
    "rain_accumulated": Meaning("mm", "precipitation since the start", "lwe_thickness_of_precipitation_amount"),
    "surface_theta_perturbation": Meaning("K", "potential temperature perturbation at the lowest level"),
    "w_max": Meaning("m s-1", "strongest updraft"),
    "w_min": Meaning("m s-1", "strongest downdraft"),
    "theta_perturbation_min": Meaning("K", "lowest potential temperature perturbation"),
    "surface_theta_perturbation_min": Meaning("K", "lowest potential temperature perturbation at the lowest level"),
    "rain_rate_mean": Meaning("mm h-1", "precipitation rate, mean over the domain"),
    "rain_accumulated_mean": Meaning("mm", "precipitation since the start, mean over the domain"),
    "gust_front_x": Meaning("m", "position of the gust front"),
    "leading_edge_x": Meaning("m", "position of the leading edge of rain"),
    "stratiform_width": Meaning("m", "width of the 0.5 to 5 mm/h rain behind the heaviest"),
    "unexplained_water": Meaning("1", "unexplained water over the initial water and the net inflow"),
    "theta_base": Meaning("K", "potential temperature of the base state"),
    "pressure_base": Meaning("Pa", "pressure of the base state"),
    "density_base": Meaning("kg m-3", "dry-air density of the base state"),
    "qv_base": Meaning("kg kg-1", "water vapour mixing ratio of the base state"),
    "u_base": Meaning("m s-1", "wind of the base state along x"),
}


def rain_intercept(scheme: Scheme, air: Mapping[str, Array]) -> Array:
    """The output's ``n0r`` (1/m4)."""
    return np.where(air["qr"] > RAIN_THRESHOLD, size_distribution(scheme, air, "rain")["intercept"], np.nan)
