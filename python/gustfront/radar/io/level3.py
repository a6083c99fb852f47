"""Level III products of the WSR-88D and the TDWR.

The layout is that of the Interface Control Document for the RPG to Class 1 User (2620001): the header in figure 3-3,
the product description in 3-6, and radials in 3-10 and 3-11c. The TDWR's products are in document 2620063.
"""

import bz2
import re
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from gustfront._core.formulae import Array
from gustfront.errors import InputError
from gustfront.radar.io.fields import FOOT, Moment, Request
from gustfront.radar.io.nexrad import NEXRAD_FREQUENCY_HZ, TDWR_FREQUENCY_HZ
from gustfront.radar.io.recording import Recording
from gustfront.radar.sweeps import Rays, filled, ray_spacing
from gustfront.radar.volume import KDP, PHASE, RHOHV, VELOCITY, WIDTH, ZDR, ZH

# The products that are one tilt of one measured field, with the length (m) of their gates.
_PRODUCTS = {
    ZH: {16: 1000, 17: 2000, 18: 4000, 19: 1000, 20: 2000, 21: 4000, 94: 1000, 153: 250}
    | {180: 150, 181: 150, 186: 300, 187: 300},
    VELOCITY: {22: 250, 23: 500, 24: 1000, 25: 250, 26: 500, 27: 1000, 99: 250, 154: 250, 182: 150, 183: 150},
    WIDTH: {28: 250, 29: 500, 30: 1000, 155: 250, 185: 150},
    ZDR: {159: 250},
    RHOHV: {161: 250, 167: 250},
    KDP: {163: 250},
    PHASE: {168: 250},
}
_TDWR_PRODUCTS = range(180, 188)
_GATES_M = np.array([150.0, 250.0, 300.0, 500.0, 1000.0, 2000.0])
_HEADING = re.compile(rb"(?:SDUS|NXUS|NOUS)\d\d \w{4} \d{6}[ \w]*\r*\n[\w ]{4,6}\r*\n")
_DESCRIPTION_END = 120  # bytes
_RUN_LENGTHS, _DIGITAL = 0xAF1F, 16  # codes of the two radial packets
_MAX_UNPACKED = 2**25  # bytes; the largest product has 720 by 1840 gates


def is_level3(data: bytes) -> bool:
    """Whether these bytes start with a product's WMO heading, or with its bare header."""
    bare = data[18:20] == b"\xff\xff" and data[:2] == data[30:32] and data[0] == 0
    return bare or b"SDUS" in data[:40] or bool(_HEADING.search(data[:80]))


def _message(data: bytes) -> bytes:
    """The product without its heading. NOAAPORT sends it as a run of zlib frames, which repeat the heading."""
    if heading := _HEADING.search(data[:100]):
        data = data[heading.end() :]
    unpacked = b""
    while data[:1] == b"\x78" and int.from_bytes(data[:2]) % 31 == 0:
        frame = zlib.decompressobj()
        unpacked += frame.decompress(data, max(_MAX_UNPACKED - len(unpacked), 1))
        if not frame.eof:
            raise EOFError("it ends inside a compressed frame")
        data = frame.unused_data
    if heading := _HEADING.search(unpacked[:200]):
        unpacked = unpacked[heading.end() :]
    return unpacked or data


def _radials(block: bytes) -> tuple[int, int, Array, Any]:
    """The packet's code, the first gate's index, the azimuth at which each ray starts, and the data levels."""
    packet, first_gate, gates, _, _, _, count = struct.unpack_from(">HHHhhHH", block, 16)
    if packet not in (_RUN_LENGTHS, _DIGITAL) or gates * count > _MAX_UNPACKED:
        raise ValueError("it has no packet of radials")
    starts, levels, position = np.empty(count), np.zeros((count, gates + gates % 2), np.uint8), 30
    for ray in range(count):
        size, starts[ray], _ = struct.unpack_from(">Hhh", block, position)
        size *= 2 if packet == _RUN_LENGTHS else 1
        row = np.frombuffer(block, np.uint8, size, position + 6)
        row = (np.repeat(row & 15, row >> 4) if packet == _RUN_LENGTHS else row)[: levels.shape[1]]
        levels[ray, : row.size], position = row, position + 6 + size
    return packet, first_gate, (starts / 10).astype(np.float32).astype(np.float64), levels[:, : max(gates, row.size)]


def _level_values(code: int, packet: int, thresholds: bytes) -> Array:
    """What each data level stands for (figure 3-6, note 1). NaN is under the threshold, or folded in range."""
    levels = np.arange(256.0)
    if packet == _RUN_LENGTHS:
        flags, numbers = np.frombuffer(thresholds, np.uint8).reshape(16, 2).T.astype(int)
        divisor = np.select([flags & 64 > 0, flags & 32 > 0, flags & 16 > 0], [100, 20, 10], 1)
        return np.where(flags & 128, np.nan, np.where(flags & 1, -numbers, numbers) / divisor)
    if 159 <= code <= 168:
        scale, offset = struct.unpack_from(">ff", thresholds)
        values = (levels - offset) / scale
    else:
        least, step = struct.unpack_from(">hh", thresholds)
        values = (least + (levels - (129 if code == 155 and least >= 0 else 2)) * step) / 10
    return np.where(levels < 2, np.nan, values)


def _centred_rays(elevation_deg: float, starts_deg: Array, gate_m: float, gates: Any) -> Rays:
    """Level III gives the starts of rays and gates."""
    usual = ray_spacing(np.sort(starts_deg))
    width = (np.roll(starts_deg, -1) - starts_deg) % 360
    azimuth, level = starts_deg + np.where(width < 1.5 * usual, width, usual) / 2, np.zeros_like(starts_deg)
    return Rays(elevation_deg, azimuth, level + np.float32(elevation_deg), level, gate_m * (gates + 0.5))


def read_level3(data: bytes, name: str, request: Request) -> Recording:
    """One product. One that is not a tilt of a measured field gives no sweep."""
    message = _message(data)
    (code,) = struct.unpack_from(">h", message)
    field = next((field for field, codes in _PRODUCTS.items() if code in codes), None)
    if field is None:
        return Recording(name, np.datetime64("NaT", "s"), (np.nan, np.nan, np.nan))
    latitude, longitude, height, day, second, tilt, thresholds = struct.unpack_from(">iih10xHi12xh32s", message, 20)
    block = message[_DESCRIPTION_END:]
    if block.startswith(b"BZh"):
        block = bz2.BZ2Decompressor().decompress(block, _MAX_UNPACKED)
    elif not block and struct.unpack_from(">i", message, 8)[0] <= _DESCRIPTION_END:
        raise InputError("this Level III product is empty")
    packet, first_gate, starts, levels = _radials(block)
    time = np.datetime64(86400 * (day - 1) + second, "s")
    frequency = TDWR_FREQUENCY_HZ if code in _TDWR_PRODUCTS else NEXRAD_FREQUENCY_HZ
    site = (latitude * 0.001, longitude * 0.001, height * FOOT)
    recording = Recording(name, time, site, request, frequency_hz=frequency, dated_by_volume=True)
    units = "knots" if packet == _RUN_LENGTHS and field in (VELOCITY, WIDTH) else ""
    rays = _centred_rays(tilt / 10, starts, _PRODUCTS[field][code], first_gate + np.arange(levels.shape[1]))
    recording.add_scan(rays, {field: Moment(lambda: _level_values(code, packet, thresholds)[levels], units)})
    return recording


def add_from_pyart(recording: Recording, radar: Any, moments: Mapping[str, Moment]) -> None:
    """Add a product that Py-ART read: it shortens the gates, and labels the 16 levels in knots as m/s."""
    distance, moments = radar.range["data"], dict(moments)
    gate = _GATES_M[np.argmin(np.abs(_GATES_M - (distance[1] - distance[0])))]
    recording.frequency_hz = TDWR_FREQUENCY_HZ if gate in (150, 300) else NEXRAD_FREQUENCY_HZ
    recording.dated_by_volume = True
    for own in moments.keys() & {VELOCITY, WIDTH}:
        levels = np.unique(np.ma.compressed(moments[own].load()))
        if levels.size <= 16 and not (levels % 1).any():
            moments[own] = moments[own]._replace(units="knots")
    tilt, starts = float(radar.fixed_angle["data"][0]), filled(radar.azimuth["data"])
    recording.add_scan(_centred_rays(tilt, starts, gate, np.arange(distance.size)), moments)
