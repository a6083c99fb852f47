"""From paths to the bytes that a decoder takes: unpack files, open archives, and join NEXRAD chunks."""

import bz2
import gzip
import io
import os
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from gustfront._core.limits import check_memory
from gustfront._io.files import DECODER_LOCK
from gustfront._io.progress import in_parts
from gustfront.errors import InputError
from gustfront.radar.io.nexrad import is_later_chunk

File = str | os.PathLike[str] | bytes

_WORK_FACTOR = 6  # the least memory that decoding takes, over the file's size


@contextmanager
def decoding(name: str, remedy: str = "truncated or damaged; fetch it again") -> Iterator[None]:
    """Run a decoder under the lock, silence its warnings, and turn its failures into an error that names the source."""
    try:
        with DECODER_LOCK, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # decoders raise every kind, down to AssertionError
        raise InputError(f"{name}: {remedy} ({cause(error)})") from error


def cause(error: Exception) -> str:
    """A decoder's reason for failing, in a few words."""
    text = f"it has no {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
    return f"{getattr(error, 'strerror', None) or text or type(error).__name__:.100}"


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"at {size / 2**20:.0f} MiB or more, it is over the limit of {limit // 2**20} MiB; "
            "give each volume a file of its own"
        )
    check_memory(_WORK_FACTOR * size, "decoding it")


def _bounded(stream: io.BufferedIOBase, limit: int, size: int = 0) -> bytes:
    """All of a stream whose size is known or 0, if that is within the limit."""
    pieces = []
    while size <= limit and (piece := stream.read(2**24)):
        pieces.append(piece)
        size = max(size, sum(map(len, pieces)))
    _check_size(size, limit)
    return b"".join(pieces)


def contents(file: File, name: str, limit: int) -> bytes:
    """A file's bytes, unpacked, if they are no more than ``limit``."""
    with decoding(name, "cannot be read"), io.BytesIO(file) if isinstance(file, bytes) else open(file, "rb") as stream:
        data = _bounded(stream, limit, len(file) if isinstance(file, bytes) else os.path.getsize(file))
    with decoding(name):
        if data.startswith(b"\x1f\x8b"):
            return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), limit)
        return _bounded(bz2.BZ2File(io.BytesIO(data)), limit) if data.startswith(b"BZh") else data


@dataclass(frozen=True)
class Part:
    """What is decoded at once: a file, a member of an archive, or a run of NEXRAD chunks."""

    name: str
    files: tuple[File, ...] = field(repr=False)  # they may be megabytes of bytes
    archived: bool = False


def _members(data: bytes, limit: int) -> dict[str, bytes] | None:
    """The files in a tar or zip archive; None if it is neither."""
    if data[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(data)) as tar:
            _check_size(sum(one.size for one in tar), limit)
            return {one.name: file.read() for one in tar if one.isfile() and (file := tar.extractfile(one))}
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(one.file_size for one in archive.infolist()), limit)
            return {one.filename: archive.read(one) for one in archive.infolist() if not one.is_dir()}
    return None


def is_archive(file: File) -> bool:
    """Whether a file is a tar or zip archive, told without reading all of it."""
    try:
        with io.BytesIO(file) if isinstance(file, bytes) else open(file, "rb") as stream:
            head = stream.read(4)
            stream.seek(0)
            unpack: Any = gzip.open if head.startswith(b"\x1f\x8b") else bz2.open if head.startswith(b"BZh") else None
            head = (unpack(stream) if unpack else stream).read(262)
    except (OSError, EOFError, ValueError, zlib.error):  # the reader will say what is wrong
        return False
    return bool(head[257:] == b"ustar" or head.startswith(b"PK\x03\x04"))


def _opened(files: Sequence[File], limit: int) -> Iterator[tuple[Part, bytes]]:
    named = [(f"radar data {n}" if isinstance(one, bytes) else os.fspath(one), one) for n, one in enumerate(files, 1)]
    if not any(isinstance(one, bytes) for one in files):
        named = sorted(dict(named).items())
    with in_parts(named, "radar files") as each:
        for name, file in each:
            data = contents(file, name, limit)
            with decoding(name):
                members = _members(data, limit)
            if members is None:
                yield Part(name, (file,)), data
            elif not members:
                raise InputError(f"{name}: this archive is empty")
            for member, packed in sorted((members or {}).items()):
                yield Part(f"{name}/{member}", (packed,), archived=True), contents(packed, f"{name}/{member}", limit)


def find_parts(files: Sequence[File], limit: int) -> Iterator[tuple[Part, bytes]]:
    """Each part with its bytes. Paths are taken in the order of their names, and chunks join the one before."""
    held, pieces = None, list[bytes]()
    for part, data in _opened(files, limit):
        if held and pieces[0].startswith(b"AR2V") and is_later_chunk(data):
            held = replace(held, files=held.files + part.files)
            pieces.append(data)
            continue
        if held:
            yield held, b"".join(pieces)
        held, pieces = part, [data]
    if held:
        yield held, b"".join(pieces)
