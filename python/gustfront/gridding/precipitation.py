"""Water contents and size distributions at every point of a radar analysis."""

from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront._core.arguments import check_kind, check_word
from gustfront._core.formulae import as_array
from gustfront._core.limits import check_number
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry.askelson import Assumption, Flag
from gustfront.radar.polarimetry.retrievals import Method, retrieve

#: Each variable's attribute of a ``Precipitation``, and its meaning.
_VARIABLES = {
    "ice_fraction": ("ice_fraction", Meaning("1", "share of the reflectivity that ice gives")),
    "rain_water_content": ("rain_water_content", Meaning("kg m-3", "rain water content")),
    "rain_n0": ("rain_n0_per_m3_mm", Meaning("m-3 mm-1", "intercept of the rain, for diameters in mm")),
    "rain_slope": ("rain_slope_per_mm", Meaning("mm-1", "slope of the rain")),
    "rain_rate": ("rain_rate_mm_per_h", Meaning("mm h-1", "rate of the rain in still air at sea level")),
    "ice_water_content": ("ice_water_content", Meaning("kg m-3", "graupel and hail water content")),
    "ice_n0": ("ice_n0_per_m3_mm", Meaning("m-3 mm-1", "intercept of the graupel and hail")),
    "ice_slope": ("ice_slope_per_mm", Meaning("mm-1", "slope of the graupel and hail")),
}
_OF_GAMMA = {
    name: (name, Meaning("1", text))
    for name, text in {
        "rain_shape": "shape of the gamma distribution of rain",
        "ice_fraction_error": "standard error of the ice's share, if there is any ice",
        "rain_rate_error": "standard error of the natural logarithm of the rain's rate",
        "rain_water_content_error": "standard error of the natural logarithm of the rain's water content",
    }.items()
}
_WET_BULB_LAPSE_RATE = 0.005  # K/m: about that of a moist adiabat at 0 °C


def _wet_bulb(field: xr.DataArray, given: ArrayLike | None, melting_level_m: float) -> Any:
    """At every point of the field (K)."""
    check_number("melting_level_m", melting_level_m, -5000, 10000)
    z = field["z"] if "z" in field.coords else xr.DataArray(0.0)
    values = (T_MELT + _WET_BULB_LAPSE_RATE * (melting_level_m - z.values)).clip(200) if given is None else given
    if (values := as_array("wet_bulb_temperature", values)).shape not in ((), z.shape):
        raise InputError(f"wet_bulb_temperature must be one value, or one for each of the {z.size} levels")
    return xr.DataArray(values, dims=z.dims if values.ndim else ()).broadcast_like(field).values


@with_units(wet_bulb_temperature="K")
def add_size_distributions(
    analysis: xr.Dataset,
    *,
    assume: Assumption | None = None,
    retrieval: Method = "gamma",
    band: Band = "S",
    wet_bulb_temperature: ArrayLike | None = None,
    melting_level_m: float = 4000.0,
    largest_ice_mm: float | None = None,
) -> xr.Dataset:
    """A copy of a radar analysis with the rain and ice that a polarimetric retrieval finds in it.

    Parameters
    ----------
    analysis : xarray.Dataset
        With reflectivity (dBZ) and ZDR (dB), and KDP (°/km) if there is any.
    assume : {"rain", "ice", "mixed"}, optional
        Stands in for ZDR and KDP.
    retrieval : {"gamma", "thesis", "exact"}
        That of ``retrieve_precipitation``, ``retrieve_size_distributions`` or ``retrieve_exactly``.
    band : {"S", "C", "X"}
        The radar's band.
    wet_bulb_temperature : array_like, optional
        Of each level (K), for the gamma retrieval.
    melting_level_m : float
        In its absence, the height (m) at which it is 0 °C.
    largest_ice_mm : float, optional
        Diameter (mm) at which the ice ends; without it, the retrieval's own.

    Returns
    -------
    xarray.Dataset
        With contents (kg/m3), the rain's rate (mm/h), the size distributions and any errors. NaN without ZH or ZDR.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.gridding import add_size_distributions
    >>> analysis = xr.Dataset({"reflectivity": ("z", [40.0, 40.0])}, {"z": [1000.0, 7000.0]})
    >>> analysis["differential_reflectivity"] = "z", [1.2, 0.1]
    >>> add_size_distributions(analysis)["ice_fraction"].values.round().tolist()
    [0.0, 1.0]
    """
    check_kind("analysis", analysis, xr.Dataset)
    if assume is not None:
        check_word("assume", assume, get_args(Assumption))
    for name in ("reflectivity",) if assume else ("reflectivity", "differential_reflectivity"):
        if name not in analysis:
            remedy = "" if name == "reflectivity" else ", or set assume to 'rain', 'ice' or 'mixed'"
            raise InputError(f"size distributions need {name}; add it to the fields{remedy}")
    template = analysis["reflectivity"]
    echo = np.isfinite(template.values)
    zh, zdr, kdp = (
        analysis[name].values[echo] if name in analysis else np.nan
        for name in ("reflectivity", "differential_reflectivity", "specific_differential_phase")
    )
    wet_bulb = _wet_bulb(template, wet_bulb_temperature, melting_level_m)[echo]
    found = retrieve(
        retrieval, zh, zdr, kdp, band=band, wet_bulb_temperature=wet_bulb, largest_ice_mm=largest_ice_mm, assume=assume
    )
    result, variables = analysis.copy(), _VARIABLES | (_OF_GAMMA if retrieval == "gamma" else {})
    mapping = {key: text for key, text in template.attrs.items() if key == "grid_mapping"}
    for name, (attribute, meaning) in variables.items():
        field = np.full(echo.shape, np.nan, dtype=np.float32)
        field[echo] = getattr(found, attribute)
        result[name] = template.dims, field, mapping | meaning.attributes()
    flags = np.full(echo.shape, Flag.NO_ECHO, dtype=np.int16)
    flags[echo] = found.flags
    about = Meaning("1", "where the retrieval left its range").attributes()
    legend = {"flag_masks": np.array(list(Flag), np.int16), "flag_meanings": " ".join(Flag.__members__).lower()}
    result["retrieval_flags"] = template.dims, flags, mapping | legend | about
    source = f"assumed {assume}" if assume else "ZDR"
    return result.assign_attrs(size_distributions_from=source, retrieval=retrieval, band=band)
