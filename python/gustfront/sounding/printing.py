"""A sounding as CSV text."""

import numpy as np
import xarray as xr

from gustfront._units.signatures import with_units
from gustfront._units.spellings import convert
from gustfront.sounding.dataset import arrays
from gustfront.sounding.humidity import dewpoint_of
from gustfront.sounding.reading import read_sounding

_HEADER = "pressure_hpa,height_m,temperature_c,dewpoint_c,u_m_per_s,v_m_per_s"
_DECIMALS = (4, 2, 3, 3, 3, 3)


@with_units()
def format_sounding(sounding: xr.Dataset) -> str:
    """Return a sounding or profile as CSV that :func:`read_sounding` reads back.

    Parameters
    ----------
    sounding : xarray.Dataset
        From :func:`read_sounding`, :func:`on_levels` or an analytic profile.

    Returns
    -------
    str
        A header, and a row for each level: pressure (hPa), height above ground (m), temperature and dewpoint (°C), and
        the eastward and northward wind (m/s), which are blank if unknown.

    Examples
    --------
    >>> from gustfront.sounding import format_sounding, weisman_klemp_profile
    >>> format_sounding(weisman_klemp_profile([0, 1000])).splitlines()[:2]
    ['pressure_hpa,height_m,temperature_c,dewpoint_c,u_m_per_s,v_m_per_s', '1000.0,0.0,26.85,19.036,0.0,0.0']
    """
    if (arrays(sounding, "z")[0][:1] > 0).any():  # a reader takes the first row for the ground
        sounding = read_sounding(sounding)
    z, pressure, temperature, qv, u, v = arrays(sounding, "z", "pressure", "temperature", "qv", "u", "v")
    columns = (
        convert(pressure, "Pa", "hPa"),
        z,
        convert(temperature, "K", "degC"),
        convert(dewpoint_of(pressure, temperature, qv), "K", "degC"),
        u,
        v,
    )
    cells = [
        [_cell(value, decimals) for value in column.tolist()]
        for column, decimals in zip(columns, _DECIMALS, strict=True)
    ]
    return "\n".join([_HEADER, *map(",".join, zip(*cells, strict=True))]) + "\n"


def _cell(value: float, decimals: int) -> str:
    """The shortest text of a rounded value, without a negative zero."""
    return repr(round(value, decimals) + 0.0) if np.isfinite(value) else ""
