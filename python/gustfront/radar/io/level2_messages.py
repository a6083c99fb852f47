"""The messages of a NEXRAD Level II volume, laid out as in the RDA/RPG interface control document (2620002).

Py-ART reads these too, and the tests hold us to its values. It unpacks every block of every radial, which takes longer
than gridding them; here a block is unpacked when its values are asked for.
"""

from collections.abc import Iterator, Sequence
from struct import Struct
from typing import NamedTuple

import numpy as np

from gustfront._core.formulae import Array

HEADER_BYTES = 24  # of the volume
MOMENTS = ("REF", "VEL", "SW", "ZDR", "PHI", "RHO", "CFP")

_OLD_RADIAL, _PATTERN, _MODEL_DATA, _RADIAL = 1, 5, 29, 31  # types of message
_PREFIX_BYTES, _FRAME_BYTES = 12, 2432  # before each message; and with it, for the types of fixed size
_LONG = 65535  # in place of the size of a message whose last two words give it in bytes
_DEG_PER_CODE = 360 / 65536
_LAST_FLAG = 1  # a gate's codes 0 and 1 mean no echo and range folding

_MESSAGE = Struct(">12xHxB8xI")  # size in halfwords, type, size of a long one
_RAY = Struct(">4xIHHf5xBBxf2xH")  # ms, day, number, azimuth, status, cut, elevation, count of blocks
_OLD_RAY = Struct(">IH2xHHHhH18x3H18xh")  # ms, day, azimuth, number, status, elevation, cut, three pointers, Nyquist
_GATES = Struct(">8xHhh5xBff")  # count, first and step (m), bits, scale, offset
_OLD_GATES = Struct(">18xhh4H6x4H")  # first, step and count, each of REF and then VEL; three pointers; VEL's resolution
_SITE = Struct(">8xffhH")  # latitude, longitude, heights of the ground and of the feedhorn
_NYQUIST = Struct(">16xh")  # cm/s
_CUTS, _CUT = Struct(">6xH14x"), Struct(">h44x")  # a pattern's count of cuts; a cut's elevation
_POINTERS = [Struct(f">{count}I") for count in range(33)]


class Gates(NamedTuple):
    """Where a moment's codes are on one radial, and what they mean: a value is (code - offset) / scale."""

    start: int
    length: int
    first_m: int
    step_m: int
    bits: int
    scale: float
    offset: float


class Radial(NamedTuple):
    """One ray. ``blocks`` has the position in the data of each block, by its name padded to three bytes."""

    time_ms: int  # since 1970
    number: int  # in its sweep
    cut: int  # the number of its sweep
    status: int
    azimuth_deg: float
    elevation_deg: float
    nyquist_m_s: float
    blocks: dict[bytes, int]
    old: bool


def time_ms(day: int, milliseconds: int) -> int:
    """Milliseconds since 1970, from a day that counts 1 January 1970 as the first, and the time of that day."""
    return 86_400_000 * (day - 1) + milliseconds


def _messages(data: bytes) -> Iterator[tuple[int, int]]:
    """The type of each message, and the position of what follows its header."""
    position = HEADER_BYTES
    while position + _MESSAGE.size <= len(data):
        halfwords, kind, long_size = _MESSAGE.unpack_from(data, position)
        start = position + _MESSAGE.size
        if kind in (_RADIAL, _MODEL_DATA):
            position += _PREFIX_BYTES + (long_size if halfwords == _LONG else 2 * halfwords)
            if not start <= position <= len(data):
                raise EOFError("it ends inside a message")
        else:
            position += _FRAME_BYTES
        yield kind, start


def _radial(data: bytes, start: int) -> Radial:
    milliseconds, day, number, azimuth, status, cut, elevation, count = _RAY.unpack_from(data, start)
    places = [start + pointer for pointer in _POINTERS[count].unpack_from(data, start + _RAY.size) if pointer]
    blocks = {data[place + 1 : place + 4]: place for place in places}
    nyquist = _NYQUIST.unpack_from(data, blocks[b"RAD"])[0] / 100 if b"RAD" in blocks else 0.0
    return Radial(time_ms(day, milliseconds), number, cut, status, azimuth, elevation, nyquist, blocks, False)


def _old_radial(data: bytes, start: int) -> Radial:
    milliseconds, day, azimuth, number, status, elevation, cut, *pointers, nyquist = _OLD_RAY.unpack_from(data, start)
    blocks = {name: start for name, pointer in zip((b"REF", b"VEL", b"SW "), pointers, strict=True) if pointer}
    angles = azimuth * _DEG_PER_CODE, elevation * _DEG_PER_CODE
    return Radial(time_ms(day, milliseconds), number, cut, status, *angles, nyquist / 100, blocks, True)


class Messages:
    """The radials of an unpacked volume, and the elevations (degrees) that its coverage pattern, if any, plans."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        starts: dict[int, list[int]] = {_RADIAL: [], _OLD_RADIAL: [], _PATTERN: []}
        for kind, start in _messages(data):
            starts.setdefault(kind, []).append(start)
        self.radials = [_radial(data, start) for start in starts[_RADIAL]]
        self.radials = self.radials or [_old_radial(data, start) for start in starts[_OLD_RADIAL]]
        if not self.radials:
            raise EOFError("it has no radials")
        self.planned_deg = self._planned(starts[_PATTERN][0]) if starts[_PATTERN] else []

    def _planned(self, start: int) -> list[float]:
        count = min(_CUTS.unpack_from(self.data, start)[0], _FRAME_BYTES // _CUT.size)
        places = (start + _CUTS.size + cut * _CUT.size for cut in range(count))
        return [_CUT.unpack_from(self.data, place)[0] * _DEG_PER_CODE for place in places]

    def site(self) -> tuple[float, float, float]:
        """Latitude, longitude (degrees) and the antenna's altitude (m). Old files have none, and give zeros."""
        if self.radials[0].old:
            return 0.0, 0.0, 0.0
        latitude, longitude, ground, feedhorn = _SITE.unpack_from(self.data, self.radials[0].blocks[b"VOL"])
        return latitude, longitude, ground + feedhorn

    def gates(self, radial: Radial, moment: str) -> Gates | None:
        """The layout of a moment on a radial, if the radial has it."""
        start = radial.blocks.get(moment.ljust(3).encode())
        if start is None:
            return None
        if not radial.old:
            return Gates(start + _GATES.size, *_GATES.unpack_from(self.data, start))
        words, index = _OLD_GATES.unpack_from(self.data, start), MOMENTS.index(moment)
        first, step, length = words[min(index, 1) : 6 : 2]
        is_coarse = moment == "VEL" and words[9] == 4  # steps of 1 m/s, not of a half
        return Gates(start + words[6 + index], length, first, step, 8, 1 if is_coarse else 2, 129 if index else 66)

    def values(self, radials: Sequence[Radial], moment: str, length: int) -> Array:
        """A moment by ray and gate, in single precision, with NaN where there is no value."""
        layouts = {row: gates for row, radial in enumerate(radials) if (gates := self.gates(radial, moment))}
        codes = np.zeros((len(radials), length), np.uint16)
        scale, offset = np.ones((2, len(radials), 1), np.float32)
        for row, gates in layouts.items():
            count = min(gates.length, length)
            codes[row, :count] = np.frombuffer(self.data, f">u{gates.bits // 8}", count, gates.start)
            scale[row], offset[row] = gates.scale, gates.offset
        values = codes - offset
        values /= scale
        np.putmask(values, codes <= _LAST_FLAG, np.nan)
        return np.asarray(values)
