"""NEXRAD Level II volumes."""

import bz2
import re
import struct
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter

import numpy as np

from gustfront._parallel.arrays import in_order
from gustfront.errors import InputError
from gustfront.radar.io.fields import FOOT, Moment, Request
from gustfront.radar.io.level2_messages import HEADER_BYTES, MOMENTS, Messages, Radial, time_ms
from gustfront.radar.io.recording import Recording
from gustfront.radar.sweeps import Rays

SIGNATURES = (b"AR2V", b"ARCHIVE2")
NEXRAD_FREQUENCY_HZ, TDWR_FREQUENCY_HZ = 2.85e9, 5.6e9  # the middle of each network's band

_END_OF_SWEEP, _END_OF_VOLUME = 2, 4  # codes of a radial's status


def network_frequency(station: str) -> float:
    """The frequency (Hz) of a station. Those that start with T are TDWRs, but for San Juan's WSR-88D."""
    return TDWR_FREQUENCY_HZ if station.startswith("T") and station != "TJUA" else NEXRAD_FREQUENCY_HZ


def is_later_chunk(data: bytes) -> bool:
    """Whether these bytes are a real-time chunk other than the first: a length, then bzip2."""
    return data[4:7] == b"BZh" and data[8:14] == b"1AY&SY"


def _unpacked(data: bytes) -> bytes:
    """The file with its blocks, if it is made of any, decompressed by threads."""
    position, blocks = HEADER_BYTES, []
    while data[position + 4 : position + 7] == b"BZh":
        start = position + 4
        position = start + abs(struct.unpack_from(">i", data, position)[0])
        blocks.append(data[start:position])
    if not blocks:
        return data
    if position > len(data) or any(data[position + 4 :]):
        raise EOFError("it ends inside a compressed block")
    return b"".join([data[:HEADER_BYTES], *in_order(bz2.decompress, blocks)])


def _completeness(last: Radial, sweeps: Mapping[int, Sequence[Radial]], in_chunks: bool) -> list[str]:
    """Notes on missing radials. A whole file that ends inside a sweep is an error."""
    status = last.status & 15  # the other bits flag bad data
    if status not in (_END_OF_SWEEP, _END_OF_VOLUME) and not in_chunks:
        raise EOFError("it ends inside a sweep")
    notes = [] if status == _END_OF_VOLUME else ["the data end before the volume does"]
    for number, radials in sweeps.items():
        if (missing := radials[-1].number - len(radials)) > 0:
            notes.append(f"sweep {number} lacks {missing} rays")
    return notes


def _add_sweep(recording: Recording, messages: Messages, radials: Sequence[Radial]) -> None:
    first, start_ms = radials[0], recording.time.astype("datetime64[ms]").astype(np.int64)
    times, azimuth, elevation = np.array([(one.time_ms, one.azimuth_deg, one.elevation_deg) for one in radials]).T
    is_planned = first.cut <= len(messages.planned_deg)
    angle = messages.planned_deg[first.cut - 1] if is_planned else np.round(np.median(elevation), 1)
    ranges = {  # old files list a moment that a sweep does not measure
        own: gates.first_m + gates.step_m * np.arange(gates.length, dtype=float)
        for own in MOMENTS
        if (gates := messages.gates(first, own)) and gates.length
    }
    moments = {own: Moment(partial(messages.values, radials, own, len(ranges[own]))) for own in ranges}
    rays = Rays(float(angle), azimuth, elevation, (times - start_ms) / 1000, np.empty(0), "", first.nyquist_m_s)
    recording.add_scan(rays, moments, ranges)


def read_level2(data: bytes, name: str, request: Request, in_chunks: bool) -> Recording:
    """Take each requested moment at its own gates."""
    messages = Messages(_unpacked(data))
    numbered = sorted((radial for radial in messages.radials if radial.cut), key=attrgetter("cut"))
    sweeps = {cut: list(radials) for cut, radials in groupby(numbered, attrgetter("cut"))}
    start, station = np.datetime64(numbered[0].time_ms // 1000, "s"), data[20:HEADER_BYTES].decode("ascii", "ignore")
    recording = Recording(name, start, messages.site(), request, station, network_frequency(station), True)
    recording.notes += _completeness(messages.radials[-1], sweeps, in_chunks)
    for radials in sweeps.values():
        _add_sweep(recording, messages, radials)
    return recording


def read_header(data: bytes, name: str) -> Recording:
    """The time and station of a volume, from its first bytes alone."""
    day, milliseconds, station = struct.unpack_from(">II4s", data, 12)
    time, unknown = np.datetime64(time_ms(day, milliseconds) // 1000, "s"), (np.nan, np.nan, np.nan)
    return Recording(name, time, unknown, station=station.decode("latin-1"), dated_by_volume=True, contents={("", 0)})


def listed_site(recording: Recording) -> tuple[str, tuple[float, float, float]]:
    """The station that the header or the file's name gives, and its place in Py-ART's table of NEXRAD sites."""
    from pyart.io.nexrad_common import NEXRAD_LOCATIONS

    for station in re.findall(r"(?<![A-Z])[A-Z]{4}(?![A-Z])", f"{recording.station} {recording.name}".upper()):
        if site := NEXRAD_LOCATIONS.get(station):
            # The table is in whole feet, but Py-ART turns an entry into metres when it first looks it up.
            altitude = site["elev"] * (FOOT if isinstance(site["elev"], int) else 1.0)
            return station, (site["lat"], site["lon"], altitude)
    raise InputError(
        f"{recording.name}: the radar's position is not in it; give latitude_deg, longitude_deg and altitude_m"
    )
