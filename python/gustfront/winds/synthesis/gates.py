"""What the synthesis asks of a radar, whether its data are sweeps or a grid."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gustfront._core.formulae import Array
from gustfront.winds.synthesis.modes import Axes

Motion = tuple[float, float]  # m/s along x and y


class Gates(NamedTuple):
    """Measurements, along the last axis. Each may be the mean of a few neighbouring gates of one sweep."""

    place: Array  # x, y and z (m)
    direction: Array  # of the beam: a unit vector along x, y and z
    lag: Array  # s since the time of the analysis
    velocity: Array  # m/s, away from the radar
    reflectivity: Array  # dBZ
    volume: Array  # m3 of air that it stands for
    number: Array  # gates in the mean

    def where(self, chosen: NDArray[Any]) -> "Gates":
        return Gates(*(column[..., chosen] for column in self))

    @staticmethod
    def joined(parts: Sequence["Gates"]) -> "Gates":
        return Gates(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


class View(NamedTuple):
    """What a radar saw at the points (z, y, x) of a grid that moves with the storm."""

    seen: Array  # the share of the nearest gates that have a velocity; 0 outside the beams
    reflectivity: Array  # dBZ, NaN without echo
    lag: Array  # s from the time of the analysis until the beam passed


class Frame(NamedTuple):
    """The grid's centre (degrees), the altitude of its ground (m), and the time of the analysis."""

    centre: tuple[float, float]
    ground: float
    time: np.datetime64


class Radar(Protocol):
    """One scan of one radar."""

    name: str
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    start: np.datetime64
    end: np.datetime64
    notes: tuple[str, ...]

    def position(self, frame: Frame) -> Array:
        """x, y and z of the antenna (m)."""

    def resolution(self, frame: Frame, axes: Axes) -> float:
        """The usual distance (m) from one measurement to the next across the beam, in the echo on this grid."""

    def gates(self, frame: Frame, bounds: Array, steps: tuple[float, float, float], error: float) -> Gates:
        """Its measurements, as far as they may be within ``bounds`` (x and y by least and greatest, m).

        Those that are much closer than ``steps`` (m along x, y and z) are averaged, without the gates that differ
        from their neighbours by many times ``error`` (m/s).
        """

    def view(self, frame: Frame, axes: Axes, motion: Motion) -> View:
        """What it saw on a grid."""


def middle(radars: Sequence[Radar]) -> np.datetime64:
    """The time half way from the first ray to the last."""
    start = min(radar.start for radar in radars)
    return start + (max(radar.end for radar in radars) - start) // 2


def seconds(later: np.datetime64, earlier: np.datetime64) -> float:
    return float((later - earlier) / np.timedelta64(1, "s"))
