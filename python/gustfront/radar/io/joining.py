"""Tell which recordings make one volume, and join them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gustfront.radar.geometry import bearing_and_distance
from gustfront.radar.io.recording import Recording
from gustfront.radar.volume import Sweep

_SAME_SITE_M = 150.0  # Level III rounds a position to a thousandth of a degree
_LONGEST_PAUSE_S, _LONGEST_VOLUME_S = 180.0, 900.0
_SCHEDULE_S = 300  # networks start their volumes on multiples of five minutes


def _span(one: Recording) -> tuple[float, float]:
    """The first and last ray, in seconds since 1970."""
    start, end = one.time.astype("datetime64[s]").astype(float) + np.nan_to_num(one.span_s, posinf=0, neginf=0)
    return float(start), float(end)


def _angles(one: Recording) -> set[float]:
    return {angle for _, angle in one.contents}


def same_radar(one: Recording, other: Recording) -> bool:
    if not all(abs(site[0]) <= 90 and abs(site[1]) <= 360 and any(site[:2]) for site in (one.site, other.site)):
        return one.station == other.station and np.array_equal(one.site, other.site, equal_nan=True)
    same_name = one.station == other.station or not (one.station and other.station)
    return same_name and bool(bearing_and_distance(*one.site[:2], *other.site[:2])[1] < _SAME_SITE_M)


def _kept(group: list[Recording], new: Recording) -> int | None:
    """None if a recording continues a volume. Otherwise, how many of its files stay, as the rest begin the next."""
    if any(new.time == one.time for one in group):
        return None
    if any(one.dated_by_volume for one in (*group, new)):
        return len(group)
    repeated = [n for n, one in enumerate(group) if one.contents & new.contents]
    start, end = _span(new)
    if any(len(_angles(one)) > 1 for one in (*group, new)):  # whole volumes join only as quantities of one scan
        return None if not repeated and (start + end) / 2 <= max(_span(one)[1] for one in group) else len(group)
    if start - _span(group[-1])[1] > _LONGEST_PAUSE_S or end - _span(group[0])[0] > _LONGEST_VOLUME_S:
        return len(group)
    steps = np.diff([min(_angles(one)) for one in (*group, new)])
    on_schedule = np.diff([_span(one)[0] // _SCHEDULE_S for one in (*group, new)]) > 0
    if repeated:  # the volume ended where the antenna flew back: at a long step since that tilt, best on schedule
        return len(group) - int(np.argmax((abs(steps) * (1 + on_schedule))[repeated[-1] :][::-1]))
    turns_back = steps[-1] * next((step for step in steps[-2::-1] if step), 0) < 0 and len(group) > 1
    return len(group) if turns_back and on_schedule[-1] else None


def group_recordings(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """The recordings of each volume, in order of time.

    Those of one radar belong together if they have one time, or if they are single sweeps that follow one another
    without a long pause and without repeating a tilt.
    """
    radars: list[list[list[Recording]]] = []
    for one in sorted(recordings, key=lambda one: (one.time, _span(one)[0])):
        groups = next((groups for groups in radars if same_radar(groups[-1][-1], one)), None)
        if groups is None:
            radars.append([[one]])
        elif (kept := _kept(groups[-1], one)) is None:
            groups[-1].append(one)
        else:
            groups[-1:] = [groups[-1][:kept], [*groups[-1][kept:], one]]
    return sorted((group for groups in radars for group in groups), key=lambda one: (one[0].time, one[0].site[:2]))


def joined(group: Sequence[Recording]) -> Recording:
    """One recording, whose times count from that of the first."""
    head = group[0]
    delays = [float((one.time - head.time) / np.timedelta64(1, "s")) for one in group]

    def delayed(kind: str) -> list[dict[str, Sweep]]:
        return [
            {name: replace(sweep, time_s=sweep.time_s + delay) for name, sweep in scan.items()}
            for one, delay in zip(group, delays, strict=True)
            for scan in getattr(one, kind)
        ]

    return replace(
        head,
        name=head.name + (f" and {len(group) - 1} more" if len(group) > 1 else ""),
        frequency_hz=next((one.frequency_hz for one in group if one.frequency_hz), None),
        scans=delayed("scans"),
        rhis=delayed("rhis"),
        track=[
            rows + np.array([[delay], [0], [0], [0]])
            for one, delay in zip(group, delays, strict=True)
            for rows in one.track
        ],
        variables={own: name for one in group for own, name in one.variables.items()},
        meanings={name: meaning for one in group for name, meaning in one.meanings.items()},
        notes=[note for one in group for note in one.notes],
        warnings=[text for one in group for text in one.warnings],
    )
