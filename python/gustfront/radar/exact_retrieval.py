"""The exponential size distributions that the Rayleigh operator turns back into the measurements."""

from gustfront.radar.polarimetry.exact_retrieval import retrieve_exactly

__all__ = ["retrieve_exactly"]
