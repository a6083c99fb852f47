"""Rain and graupel/hail size distributions from ZH, ZDR and KDP. The names here are of Askelson's method."""

from gustfront.radar.polarimetry.askelson import Flag, Retrieval, assumed_measurements, retrieve_size_distributions

__all__ = ["Flag", "Retrieval", "assumed_measurements", "retrieve_size_distributions"]
