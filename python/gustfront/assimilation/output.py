"""From the model's moving cells to the grid over the ground."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_erosion

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning
from gustfront.assimilation.misfits import MISFITS
from gustfront.models.storm import output as storm_output
from gustfront.winds.synthesis.analysis import MEANINGS as SYNTHESIS

MEANINGS = {
    **storm_output.MEANINGS,
    **MISFITS,
    "time": Meaning("s", "time since the valid time"),
    "volume_time": Meaning("s", "middle of the volumes, since the valid time"),
    "radar_count": Meaning("1", "number of radars whose volumes were used"),
    "skipped_volumes": Meaning("1", "number of volumes that could not be used"),
    "radar_x": SYNTHESIS["radar_x"],
    "radar_y": SYNTHESIS["radar_y"],
    "modelled": Meaning("1", "1 under the model's cells, and 0 where the fields are the sounding's"),
    "gust_front": Meaning("1", "1 on the edge of the cold pool, at the model's lowest level"),
    "gust_front_arrival": Meaning("s", "when the cold pool arrived, since the valid time"),
    "surface_u": Meaning("m s-1", "wind over the ground along x, at the model's lowest level"),
    "surface_v": Meaning("m s-1", "wind over the ground along y, at the model's lowest level"),
    "low_level_seen": Meaning("1", "share of the volumes' times at which a radar saw the lowest kilometre"),
}


def covered(own: Array, wanted: Array) -> NDArray[np.bool_]:
    """Which of the ``wanted`` places lie in the evenly spaced cells whose centres are ``own``."""
    return np.asarray(abs(wanted - wanted.clip(own[0], own[-1])) <= (own[1] - own[0]) / 2)


def regrid(field: Array, axis: int, own: Array, wanted: Array) -> Array:
    """Interpolate linearly along one axis. Beyond the ends, the values are those at the ends."""
    position = np.interp(wanted, own, np.arange(own.size))
    below = np.minimum(position.astype(int), own.size - 2)
    share = (position - below).astype(np.float32).reshape(-1, *[1] * (field.ndim - axis % field.ndim - 1))
    return np.asarray((1 - share) * field.take(below, axis) + share * field.take(below + 1, axis))


def edge(cold: NDArray[np.bool_], outside: NDArray[np.bool_]) -> Array:
    """1 at the cold points of a map that lie beside warmer ones. The model's side is no front."""
    return np.where(cold & ~binary_erosion(cold | outside, border_value=1), 1.0, 0.0)
