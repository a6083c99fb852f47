"""ZH, ZDR and KDP from size distributions, by the T-matrix tables or, on request, by Rayleigh-Gans theory."""

from gustfront.radar.scattering.spectra import (
    LARGEST_STONE_MM,
    RadarVariables,
    axis_ratio,
    scatter_bins,
    scatter_spectra,
)

__all__ = ["LARGEST_STONE_MM", "RadarVariables", "axis_ratio", "scatter_bins", "scatter_spectra"]
