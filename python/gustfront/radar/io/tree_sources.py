"""Mend what xradar loses of a file, if the file that a DataTree came from is still there.

Its Sigmet reader pairs every moment but the file's first with the angles of the next ray, moves the gates out by half
of one if the first is at zero, and gives a missing velocity as 0 m/s. Its ODIM reader ignores ``astart``. Neither keeps
the wavelength, nor does Rainbow's.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from gustfront.errors import InputError
from gustfront.radar.io.formats import read_files
from gustfront.radar.io.recording import Recording
from gustfront.radar.io.trees import source_file
from gustfront.radar.volume import VELOCITY, Sweep

_LOSSY = ("iris", "odim", "rainbow")
_SAME = 0.02  # in any field's unit: more than the rounding of two decoders, less than a step of one byte
_SAME_ANGLE_DEG = 0.06  # xradar rounds a fixed angle to a tenth


def _is_half_a_step(ours: Any, theirs: Any) -> bool:
    """Whether two axes are out by just that. Any other difference is the user's own doing, and stays."""
    return bool(np.allclose(abs(ours - theirs), np.median(np.diff(theirs)) / 2, rtol=1e-3))


def _mended(sweep: Sweep, twins: list[Sweep], *, zero_may_be_missing: bool) -> Sweep:
    """The tree's values, which the user may have changed, on the rays and gates where the file has them."""
    trials = list(product(twins, (0, -1, 1)))
    agreement = [np.count_nonzero(abs(np.roll(sweep.values, n, 0) - one.values) <= _SAME) for one, n in trials]
    is_known = max(agreement) > np.count_nonzero(abs(sweep.values) > 0) / 2
    filed, shift = trials[int(np.argmax(agreement)) if is_known else 0]
    values = np.roll(sweep.values, shift, 0)
    if zero_may_be_missing:
        values[(values == 0) & np.isnan(filed.values)] = np.nan
    axes = {key: getattr(filed, key) for key in ("azimuth_deg", "range_m")}
    moved: dict[str, Any] = {key: axis for key, axis in axes.items() if _is_half_a_step(getattr(sweep, key), axis)}
    return replace(sweep, values=values, **moved)


def mend_from_source(recording: Recording, tree: Any) -> Recording:
    """The recording of ``tree``, mended."""
    node = next((node for node in tree.children.values() if node.encoding.get("engine") in _LOSSY), None)
    if node is None:
        return recording
    is_sigmet = node.encoding["engine"] == "iris"
    try:
        if not (source := source_file(node)):
            raise InputError("its file is not at hand")
        filed = next(read_files([source], recording.request))
    except InputError as error:
        if is_sigmet:
            recording.notes.append(f"xradar may have put Sigmet's fields one ray apart, and {error}")
        return recording
    recording.frequency_hz = recording.frequency_hz or filed.frequency_hz
    for scans, others in ((recording.scans, filed.scans), (recording.rhis, filed.rhis)):
        for scan in scans:
            for name, sweep in scan.items():
                twins = [
                    other[name]
                    for other in others
                    if name in other
                    and other[name].values.shape == sweep.values.shape
                    and abs(other[name].fixed_angle_deg - sweep.fixed_angle_deg) < _SAME_ANGLE_DEG
                ]
                if twins:
                    scan[name] = _mended(sweep, twins, zero_may_be_missing=is_sigmet and name == VELOCITY)
    return recording
