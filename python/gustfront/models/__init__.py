"""The models, and another path to the names of :mod:`gustfront.microphysics`."""

from gustfront.microphysics.particles import (
    evaporation_rate,
    ice_fall_speed,
    initial_ice_fraction,
    melting_rates,
    particle_mass,
    rain_fall_speed,
    retained_water,
)
from gustfront.microphysics.spectra import Spectrum
from gustfront.models import bulk as bulk
from gustfront.models.cloud.parcels import ParcelBox, parcel_descent, trace_parcels
from gustfront.models.downburst import DownburstModel, DownburstOptions, MovingDownburstModel, run_downburst
from gustfront.models.downdraft.model import run_downdraft
from gustfront.models.downdraft.outlook import downburst_outlook
from gustfront.models.downdraft.setup import DowndraftOptions, SourceAt
from gustfront.models.downdraft.single_stone import fall_stone
from gustfront.models.kinematic.model import run_kinematic
from gustfront.models.squall_line.model import CloudModel, run_squall_line
from gustfront.models.squall_line.setup import CloudSetup
from gustfront.models.storm.model import StormModel, run_storm
from gustfront.models.storm.setup import StormSetup

__all__ = [
    "CloudModel",
    "CloudSetup",
    "DownburstModel",
    "DownburstOptions",
    "DowndraftOptions",
    "MovingDownburstModel",
    "ParcelBox",
    "SourceAt",
    "Spectrum",
    "StormModel",
    "StormSetup",
    "downburst_outlook",
    "evaporation_rate",
    "fall_stone",
    "ice_fall_speed",
    "initial_ice_fraction",
    "melting_rates",
    "parcel_descent",
    "particle_mass",
    "rain_fall_speed",
    "retained_water",
    "run_downburst",
    "run_downdraft",
    "run_kinematic",
    "run_squall_line",
    "run_storm",
    "trace_parcels",
]
