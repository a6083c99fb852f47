"""Tell a radar file's format by its content, and decode it."""

import io
import re
import struct
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gustfront._core.limits import check_memory
from gustfront._io.files import DECODER_LOCK
from gustfront._io.netcdf import check_whole
from gustfront.errors import InputError
from gustfront.radar.io import level3, nexrad, odim
from gustfront.radar.io.cfradial import first, frequency_of, from_pyart, read_cfradial
from gustfront.radar.io.fields import Request
from gustfront.radar.io.files import File, Part, cause, contents, decoding, find_parts
from gustfront.radar.io.recording import Recording
from gustfront.radar.io.trees import from_xradar

MAX_RADAR_BYTES = 2**30  # of one file, packed or unpacked

_FORMATS = "NEXRAD Level II or III, CfRadial, ODIM, Sigmet, UF, Rainbow, GAMIC, Furuno, MDV"
_SIGMET_RAW = 15  # the product type of sweeps as they were measured
_FURUNO_VERSIONS = (b"\x03\x00", b"\x67\x00", b"\x0a\x00")  # 3, 103 and 10, after the size of the header


def _imported(module: str) -> Any:
    try:
        with DECODER_LOCK, warnings.catch_warnings(), redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            return import_module(module)
    except ImportError as error:
        library = {"pyart": "Py-ART"}.get(module, module)
        raise InputError(f"reading this radar file needs {library} ({error}): pip install 'gustfront[radar]'") from None


def import_pyart() -> Any:
    """Py-ART, without its banner and its warnings."""
    return _imported("pyart")


@contextmanager
def _whole(kind: str) -> Iterator[None]:
    """Decode a file that is known to be whole, so that a failure is not called damage."""
    try:
        yield
    except (InputError, MemoryError, OSError, EOFError, RuntimeError):  # the last three: unreadable blocks of data
        raise
    except Exception as error:
        raise InputError(f"this {kind} file is of a kind that cannot be read ({cause(error)})") from error


@contextmanager
def _on_disk(data: bytes, suffix: str = "") -> Iterator[str]:
    """A path for a decoder that takes nothing else. The original may be packed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"volume{suffix}").write_bytes(data)
        yield str(Path(folder, f"volume{suffix}"))


def _through_xradar(kind: str, data: bytes, name: str, request: Request, suffix: str = "") -> Recording:
    opener = getattr(_imported("xradar").io, f"open_{kind.lower()}_datatree")
    with _on_disk(data, suffix) as path, _whole(kind), opener(path) as tree:
        return from_xradar(tree, name, request)


def _read_hdf5(data: bytes, name: str, request: Request) -> Recording | None:
    """ODIM or GAMIC; None for any other HDF5 file."""
    with _imported("h5py").File(io.BytesIO(data)) as file:
        if "scan0" in file:
            about = odim.attributes(file["scan0"], file)
        elif "what" in file:
            sizes: list[int] = []
            file.visititems(lambda _, one: sizes.append(getattr(one, "size", 0) or 0))
            check_memory(8.0 * sum(sizes), "its fields")
            with _whole("ODIM"):
                return odim.read_odim(file, name, request)
        else:
            return None
    recording = _through_xradar("GAMIC", data, name, request)
    return replace(recording, frequency_hz=frequency_of(first(about.get("radar_wave_length", 0))))


def _read_netcdf(data: bytes, name: str, request: Request) -> Recording:
    import xarray as xr
    from netCDF4 import Dataset

    with _on_disk(data) as path:
        with Dataset(path) as file:
            check_memory(
                8.0 * sum(v.size for one in (file, *file.groups.values()) for v in one.variables.values()), "its fields"
            )
            if {"azimuth", "range", "sweep_start_ray_index"} <= set(file.variables):
                check_whole(file, len(data))
                with _whole("CfRadial"):
                    return read_cfradial(file, name, request)
            if not any("azimuth" in group.variables for group in file.groups.values()):
                raise InputError("this netCDF or HDF5 file is neither CfRadial nor ODIM nor GAMIC")
        with _whole("CfRadial 2"):
            groups = xr.open_groups(path, engine="netcdf4", decode_timedelta=False)
            try:  # as a tree, a root's dimensions would have to agree with those of every sweep
                root = groups["/"].drop_indexes(list(groups["/"].indexes))
                root = root.rename_dims({dim: f"root_{dim}" for dim in root.dims})
                return from_xradar(xr.DataTree.from_dict({**groups, "/": root}), name, request)
            finally:
                for group in groups.values():
                    group.close()


def _read_rainbow(data: bytes, name: str, request: Request) -> Recording:
    header = data.partition(b"<!-- END XML -->")[0].decode("latin-1")
    if not data.rstrip().endswith(b"</BLOB>") or data.count(b"<BLOB ") < len(set(re.findall(r'blobid="\d+', header))):
        raise EOFError("it ends before its last block of data")
    recording = _through_xradar("Rainbow", data, name, request)
    return replace(recording, frequency_hz=frequency_of(first(re.findall(r"<wavelen>([\d.]+)<", header))))


def _read_furuno(data: bytes, name: str, request: Request) -> Recording:
    """A file of version 3 tells an RHI from a PPI only by its name."""
    suffix = ".rhi" if ".rhi" in name.lower() else ".scn"
    with _on_disk(data, suffix) as path, _imported("xradar.io.backends.furuno").FurunoFile(path) as file:
        kilohertz = first(file.header.get("tx_frequency", 0))
    recording = _through_xradar("Furuno", data, name, request, suffix)
    return replace(recording, frequency_hz=1e3 * kilohertz if kilohertz > 1e6 else 9.4e9)  # all are X band


def _read_sigmet(data: bytes, name: str, request: Request) -> Recording:
    if struct.unpack_from("<i", data, 4)[0] > len(data):
        raise EOFError("it is shorter than its header says")
    if struct.unpack_from("<H", data, 24)[0] != _SIGMET_RAW:
        raise InputError("this Sigmet file is a derived product; give the RAW file that it was made from")
    pyart = import_pyart()
    radar = pyart.io.read_sigmet(io.BytesIO(data))
    header = pyart.io._sigmetfile.SigmetFile(io.BytesIO(data))
    recording = from_pyart(radar, name, request)
    antenna = header.ingest_header["ingest_configuration"]["altitude_radar"] / 100  # Py-ART gives the ground's height
    return replace(
        recording,
        site=(*recording.site[:2], antenna or recording.site[2]),
        frequency_hz=frequency_of(header.product_hdr["product_end"]["wavelength"] / 100),
    )


def _read_uf(data: bytes, name: str, request: Request) -> Recording:
    padding, position = data.index(b"UF"), 0  # each record may stand between two copies of its length
    while data[position + padding : position + padding + 2] == b"UF":
        position += 2 * padding + 2 * max(int.from_bytes(data[position + padding + 2 : position + padding + 4]), 2)
    if position > len(data) or any(data[position:]):
        raise EOFError("it ends inside a record")
    with _whole("UF"):
        return from_pyart(import_pyart().io.read_uf(io.BytesIO(data), file_field_names=True), name, request)


def _read_mdv(data: bytes, name: str, request: Request) -> Recording:
    try:
        return from_pyart(import_pyart().io.read_mdv(io.BytesIO(data)), name, request)
    except NotImplementedError as error:
        raise InputError(f"this MDV file is of a kind that cannot be read ({cause(error)})") from error


def _decode(part: Part, data: bytes, request: Request) -> Recording:
    name = Path(part.name).name
    if part.archived and name.endswith("_MDM"):  # the model data that NEXRAD archives hold beside the volumes
        return Recording(name, np.datetime64("NaT", "s"), (np.nan, np.nan, np.nan))
    if data.startswith(nexrad.SIGNATURES):
        return nexrad.read_level2(data, name, request, in_chunks=len(part.files) > 1)
    if data.startswith(b"\x89HDF") and (recording := _read_hdf5(data, name, request)):
        return recording
    if data.startswith((b"CDF", b"\x89HDF")):
        return _read_netcdf(data, name, request)
    if level3.is_level3(data):
        return level3.read_level3(data, name, request)
    if data.startswith(b"\x1b\x00"):
        return _read_sigmet(data, name, request)
    if b"UF" in (data[:2], data[2:4], data[4:6]) and b"\0" in data[:100]:
        return _read_uf(data, name, request)
    if b"<volume " in data[:200]:
        return _read_rainbow(data, name, request)
    if data[2:4] in _FURUNO_VERSIONS and int.from_bytes(data[:2], "little") in range(64, 257):
        return _read_furuno(data, name, request)
    if data.startswith(b"\x00\x00\x03\xf8\x00\x007>"):
        return _read_mdv(data, name, request)
    if nexrad.is_later_chunk(data):
        raise InputError("this is a NEXRAD chunk; give it with the others, from the volume's first (S) chunk")
    if part.archived:
        return Recording(name, np.datetime64("NaT", "s"), (np.nan, np.nan, np.nan))
    if data.startswith(b"\x1f\x9d"):
        raise InputError("this file was packed by compress; unpack it first, as with gzip -d")
    raise InputError(f"not a radar file of a known format ({_FORMATS})")


def read_files(files: Sequence[File | Part], request: Request) -> Iterator[Recording]:
    """One recording for each file, member of an archive or run of NEXRAD chunks."""
    for part, data in find_parts([one for one in files if not isinstance(one, Part)], MAX_RADAR_BYTES):
        with decoding(part.name):
            recording = _decode(part, data, request)
        yield recording
    for part in (one for one in files if isinstance(one, Part)):
        data = b"".join(contents(file, part.name, MAX_RADAR_BYTES) for file in part.files)
        with decoding(part.name):
            recording = _decode(part, data, request)
        yield recording


def survey_files(files: Sequence[File]) -> Iterator[tuple[Recording, Part]]:
    """Each part with a recording that has its place, times and tilts, but no values."""
    for part, data in find_parts(files, MAX_RADAR_BYTES):
        with decoding(part.name):
            is_volume = data.startswith(nexrad.SIGNATURES) and not part.name.endswith("_MDM")
            recording = nexrad.read_header(data, part.name) if is_volume else _decode(part, data, Request(()))
        yield replace(recording, track=[]), part
