"""Successive volumes of one radar, loaded one at a time."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gustfront._units.signatures import with_units
from gustfront.radar.io.files import File
from gustfront.radar.io.formats import survey_files
from gustfront.radar.io.joining import same_radar
from gustfront.radar.io.reading import read_volume, volume_groups
from gustfront.radar.io.recording import Recording
from gustfront.radar.volume import Volume


@dataclass(frozen=True, eq=False)
class VolumeLoader:
    """One volume of :func:`volume_series`. Calling it reads the volume.

    Parameters
    ----------
    time : numpy.datetime64
        The start of the volume (UTC), as far as the headers tell.
    names : tuple of str
        Its files.
    radar : int
        Which radar measured it, counted from 0.
    read : callable
        Returns the :class:`Volume`.

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.radar import VolumeLoader, synthetic_volume
    >>> load = VolumeLoader(np.datetime64("2000-01-01"), (), 0, synthetic_volume)
    >>> load().name
    'synthetic supercell'
    """

    time: np.datetime64
    names: tuple[str, ...]
    radar: int
    read: Callable[[], Volume]

    def __call__(self) -> Volume:
        return self.read()


@with_units()
def volume_series(files: File | Sequence[File], **options: Any) -> list[VolumeLoader]:
    """Sort radar files into volumes, without decoding their fields.

    Parameters
    ----------
    files : path or list of paths
        Whole volumes, a file for each sweep or quantity, chunks or archives, in any order.
    **options : dict
        The keywords of :func:`read_volume`, which apply to every volume.

    Returns
    -------
    list of VolumeLoader
        One for each volume of each radar, in order of time. None of them keeps what it has read.

    Examples
    --------
    Go through a folder of files, with one volume in memory at a time:

    >>> from glob import glob
    >>> from gustfront.radar import volume_series
    >>> for load in volume_series(glob("radar/KTLX*"), fields=["reflectivity"]):
    ...     print(load.time, len(load().sweeps("reflectivity")))
    """
    surveyed = list(survey_files([files] if isinstance(files, str | os.PathLike | bytes) else list(files)))
    parts = {id(recording): part for recording, part in surveyed}
    loaders, groups = [], volume_groups([recording for recording, _ in surveyed])
    radars: list[Recording] = []  # the latest recording of each
    for first, *others in groups:
        radar = next((number for number, one in enumerate(radars) if same_radar(one, first)), len(radars))
        radars[radar : radar + 1] = [first]
        own = [parts[id(recording)] for recording in (first, *others)]
        loaders.append(
            VolumeLoader(first.time, tuple(one.name for one in own), radar, partial(read_volume, own, **options))
        )
    return loaders
