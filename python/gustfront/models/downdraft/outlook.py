"""What downbursts a sounding could give: the column under a few standard cores."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from gustfront._io.progress import progress_bar
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.microphysics.spectra import Spectrum
from gustfront.models.downdraft.model import summarise_setup
from gustfront.models.downdraft.output import MEANINGS
from gustfront.models.downdraft.setup import DowndraftOptions, Setup
from gustfront.models.downdraft.source_amounts import Kind, slope_for_mean_diameter, spectrum_holding
from gustfront.sounding import downdraft_cape
from gustfront.sounding.dataset import arrays


class Core(NamedTuple):
    kind: Kind
    rate: float  #: mm/h of liquid, in still air
    words: str


CORES = {
    "light": Core("rain", 10.0, "Marshall-Palmer rain of 10 mm/h"),
    "heavy": Core("rain", 100.0, "Marshall-Palmer rain of 100 mm/h"),
    "hail": Core("ice", 100.0, "100 mm/h of hail, with a mean diameter of 5 mm"),
}
_HAIL_MM = (5.0, 25.0)  # the mean diameter and the largest
_HEIGHTS = (500.0, 5000.0)  # m, between which the cores start
_HEADROOM = 1500.0  # m above them, for the pressure to act in
_REPORTED = ("peak_downdraft", "strongest_downdraft", "outflow_speed", "strongest_outflow", "surface_theta_difference")
_MEANINGS = {**MEANINGS, "core": Meaning("1", "kind of core"), "radius": Meaning("m", "radius of the core")}


def _empty_column(sounding: xr.Dataset) -> Setup:
    """A column whose source is at the melting level, as nearly as the sounding allows."""
    z, t = arrays(sounding, "z", "temperature")
    options, warm = DowndraftOptions(duration=1200, average_from=900, output_every=300), np.flatnonzero(t > T_MELT)
    if not warm.size:
        raise InputError(
            f"{sounding.attrs.get('source', 'the sounding')} is below freezing throughout, so no rain falls"
        )
    crossing = slice(warm[-1], warm[-1] + 2)
    melting = np.interp(-T_MELT, -t[crossing], z[crossing])
    height = options.dz * (min(np.clip(melting, *_HEIGHTS), z[-1] - 5 * options.dz) // options.dz)
    options = replace(options, top=min(height + _HEADROOM, options.dz * (z[-1] // options.dz)))
    return Setup(options, options.environment(sounding), height, None, None)


def _under(column: Setup, core: Core) -> Setup:
    if core.kind == "rain":
        return replace(column, rain=spectrum_holding(column, "rain", core.rate, "mm_per_h", None))
    sizes = Spectrum(1, slope_for_mean_diameter("ice", _HAIL_MM[0], 0, _HAIL_MM[1]), largest_mm=_HAIL_MM[1])
    return replace(column, ice=spectrum_holding(column, "ice", core.rate, "mm_per_h", sizes))


@with_units(radii="m")
def downburst_outlook(sounding: xr.Dataset, radii: Sequence[float] = (500, 1000, 2000, 4000)) -> xr.Dataset:
    """Run the default column under a light, a heavy and a hail core that start at the melting level.

    Parameters
    ----------
    sounding : xarray.Dataset
        From :func:`gustfront.read_sounding` or an analytic profile. It must reach 700 hPa.
    radii : sequence of float
        Of the cores (m).

    Returns
    -------
    xarray.Dataset
        By ``core`` and ``radius``: ``peak_downdraft``, ``strongest_downdraft``, ``outflow_speed`` and
        ``strongest_outflow`` (m/s), and ``surface_theta_difference`` (K). Also ``source_height`` (m), and all of
        :func:`gustfront.sounding.downdraft_cape`. Means are from 15 to 20 minutes.

    Examples
    --------
    >>> from gustfront.models import downburst_outlook
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> outlook = downburst_outlook(weisman_klemp_profile(range(0, 6001, 100)), radii=[1000])
    >>> print(outlook.peak_downdraft.sel(radius=1000).idxmin("core").item())
    light
    """
    parcel, column, rows = downdraft_cape(sounding), _empty_column(sounding), []
    with progress_bar(len(CORES) * len(radii), "cores") as advance_bar:
        for setup in (_under(column, core) for core in CORES.values()):
            for radius in radii:
                rows.append(summarise_setup(replace(setup, options=replace(setup.options, radius=radius))))
                advance_bar(1)
    tables = {
        name: (("core", "radius"), np.reshape([row[name] for row in rows], (len(CORES), -1))) for name in _REPORTED
    }
    outlook = xr.Dataset(
        {**tables, "source_height": column.source_height}, {"core": list(CORES), "radius": np.array(radii, float)}
    )
    return describe(outlook, _MEANINGS).merge(parcel)
