"""Tell precipitation from other echo by the correlation coefficient."""

import enum
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gustfront._core.formulae import broadcast
from gustfront._units.signatures import pointwise
from gustfront.radar.sweeps import same_tilt, values_at_gates
from gustfront.radar.volume import Sweep

MIN_RHOHV = 0.8
MIN_ECHO_DBZ = 5.0  # weaker echo is clear air
DEBRIS_MIN_DBZ, DEBRIS_MAX_RHOHV = 35.0, 0.8


class Echo(enum.IntEnum):
    """What :func:`classify_echo` finds.

    Examples
    --------
    >>> from gustfront.radar import Echo, classify_echo
    >>> Echo(classify_echo(60.0, 0.5)).name
    'DEBRIS'
    """

    NONE = 0
    PRECIPITATION = 1
    NOT_WEATHER = 2
    DEBRIS = 3


@pointwise("1")
def classify_echo(reflectivity_dbz: ArrayLike, rhohv: ArrayLike, *, min_rhohv: float = MIN_RHOHV) -> NDArray[np.int8]:
    """Tell precipitation from debris and from other echo that is not weather.

    Parameters
    ----------
    reflectivity_dbz : array_like
        Reflectivity (dBZ) before any screening, such as that of ``Volume.unscreened``.
    rhohv : array_like
        Correlation coefficient, likewise. Echo without one (NaN) counts as precipitation.
    min_rhohv : float, optional
        Echo under this ρhv is not precipitation.

    Returns
    -------
    numpy.ndarray
        The :class:`Echo` code of each value.

    Notes
    -----
    Under 5 dBZ there is no echo. Debris is 35 dBZ or more with ρhv under 0.8; strong ground clutter looks the same.

    Examples
    --------
    >>> from gustfront.radar import Echo, classify_echo
    >>> [Echo(code).name for code in classify_echo([0, 45, 15, 60], [0.99, 0.99, 0.5, 0.5])]
    ['NONE', 'PRECIPITATION', 'NOT_WEATHER', 'DEBRIS']
    """
    zh, rho = broadcast(reflectivity_dbz=reflectivity_dbz, rhohv=rhohv)
    conditions = [~(zh >= MIN_ECHO_DBZ), (zh >= DEBRIS_MIN_DBZ) & (rho < DEBRIS_MAX_RHOHV), rho < min_rhohv]
    return np.select(conditions, [Echo.NONE, Echo.DEBRIS, Echo.NOT_WEATHER], Echo.PRECIPITATION).astype(np.int8)


def screen(sweeps: tuple[Sweep, ...], rhohv: tuple[Sweep, ...], min_rhohv: float) -> tuple[tuple[Sweep, ...], float]:
    """The sweeps without the gates whose ρhv is under ``min_rhohv``, and the share of the echo that those were."""
    kept = tuple(
        replace(one, values=np.where(values_at_gates(same_tilt(rhohv, one), one) < min_rhohv, np.nan, one.values))
        for one in sweeps
    )
    before, after = (sum(np.count_nonzero(one.values == one.values) for one in group) for group in (sweeps, kept))
    return kept, float((before - after) / max(before, 1))
