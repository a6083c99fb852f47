"""What the summary and the figure of an assimilation show of how far to trust it."""

import xarray as xr

#: What a result has misfits of, and their units.
MISFITS = {"velocity": "m/s", "reflectivity": "dB"}


def cold_pool(result: xr.Dataset) -> xr.DataArray:
    """Where the model's lowest level is behind the gust front."""
    return result["surface_theta_perturbation"] <= float(result.attrs["front_theta_k"])


def unseen_pool(result: xr.Dataset) -> xr.DataArray:
    """The part of that in which no radar saw the lowest kilometre. An unfinished run does not tell."""
    return cold_pool(result) & (result.get("low_level_seen", 1) == 0)
