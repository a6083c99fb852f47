"""Weather radar: volumes, beam geometry, KDP, sampling and polarimetric retrieval."""

from gustfront.radar.doppler.dealiasing import dealias_volume
from gustfront.radar.doppler.vad import vad_profile
from gustfront.radar.io.reading import read_volume, read_volumes
from gustfront.radar.io.series import VolumeLoader, volume_series
from gustfront.radar.io.writing import write_volume
from gustfront.radar.polarimetry.gamma_retrieval import Precipitation, retrieve_precipitation
from gustfront.radar.quality.attenuation import correct_attenuation
from gustfront.radar.quality.kdp import estimate_kdp
from gustfront.radar.quality.screening import Echo, classify_echo
from gustfront.radar.quality.zdr_bias import estimate_zdr_bias
from gustfront.radar.sampling.sample import Sample, sample_volume
from gustfront.radar.scattering.tmatrix import PolarimetricVariables, radar_variables
from gustfront.radar.synthetic import synthetic_volume
from gustfront.radar.volume import FIELD_MEANINGS, Sweep, Volume

__all__ = [
    "FIELD_MEANINGS",
    "Echo",
    "PolarimetricVariables",
    "Precipitation",
    "Sample",
    "Sweep",
    "Volume",
    "VolumeLoader",
    "classify_echo",
    "correct_attenuation",
    "dealias_volume",
    "estimate_kdp",
    "estimate_zdr_bias",
    "radar_variables",
    "read_volume",
    "read_volumes",
    "retrieve_precipitation",
    "sample_volume",
    "synthetic_volume",
    "vad_profile",
    "volume_series",
    "write_volume",
]
