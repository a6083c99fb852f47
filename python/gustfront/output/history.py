"""Output that grows as a run goes, and the restart file beside it. A run goes on from them after any kill."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from gustfront._core.formulae import Array
from gustfront._io.files import DECODER_LOCK, replacing, uninterrupted
from gustfront.errors import RunError
from gustfront.output.netcdf import COMPRESSION, open_result

_Format = Literal["NETCDF3_64BIT_OFFSET", "NETCDF4"]


def partial_path(output: str | os.PathLike[str]) -> Path:
    """Where the output of an unfinished run stands."""
    return Path(output).with_suffix(".partial.nc")


def packing_path(output: str | os.PathLike[str]) -> Path:
    """Where a running model's output is compressed, until it takes the output's name."""
    return Path(output).with_suffix(".packing.nc")


def restart_path(output: str | os.PathLike[str]) -> Path:
    return Path(output).with_suffix(".restart.nc")


def unconverged_path(output: str | os.PathLike[str]) -> Path:
    """Where the last iterate of a retrieval that did not converge stands."""
    return Path(output).with_suffix(".unconverged.nc")


def _close(file: netCDF4.Dataset) -> None:
    """Close a file once, whether or not that succeeds.

    When a full disk makes the closing of a classic file fail, the C library frees it, but netCDF4 takes it to be
    open still. Closing it again, as the garbage collector would, crashes the process.
    """
    try:
        file.close()
    finally:
        vars(netCDF4.Dataset)["_isopen"].__set__(file, 0)


@contextmanager
def _writing(path: Path, mode: Literal["w", "a"], form: _Format) -> Iterator[netCDF4.Dataset]:
    with DECODER_LOCK, uninterrupted():
        file = netCDF4.Dataset(path, mode, format=form)
        try:
            yield file
        finally:
            _close(file)


def _dump(dataset: xr.Dataset, file: netCDF4.Dataset, **options: Any) -> None:
    """As ``to_netcdf``, which would also import Dask's scheduler if that is installed."""
    dataset.dump_to_store(NetCDF4DataStore(file), **options)  # type: ignore[no-untyped-call]


class History:
    """A classic netCDF file with one record for each index of ``dimension``.

    That format counts a record only once it is whole, so the file always opens. netCDF-4 makes no such promise.
    """

    _FORMAT: _Format = "NETCDF3_64BIT_OFFSET"

    def __init__(self, path: Path, dimension: str) -> None:
        self.path, self._dimension = path, dimension

    def _encoding(self, first: xr.Dataset) -> dict[str, dict[str, Any]]:
        return {str(name): {"_FillValue": None} for name in first.coords}

    def begin(self, first: xr.Dataset) -> None:
        """Start the file with its first records, its constant variables and its attributes."""
        encoding = self._encoding(first)
        with replacing(self.path) as temporary, _writing(temporary, "w", self._FORMAT) as file:
            _dump(first, file, unlimited_dims=[self._dimension], encoding=encoding)

    def _appending(self) -> AbstractContextManager[netCDF4.Dataset]:
        return _writing(self.path, "a", self._FORMAT)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            raise RunError(f"{self.path}: could not be written ({error}); is the disk full?") from error

    def write(self, index: int, record: xr.Dataset) -> None:
        """Write a Dataset whose ``dimension`` has size one as record ``index``."""
        if not self.path.exists():  # netCDF would make an empty one
            raise RunError(f"{self.path} was moved or deleted during the run")
        with self._reporting(), self._appending() as file:
            file.set_fill_off()
            for name, variable in record.variables.items():
                if self._dimension in variable.dims:
                    file[str(name)][index] = variable.values[0]


class PackedHistory(History):
    """A history that is compressed as it grows, and then becomes the result. A kill can spoil it."""

    _FORMAT = "NETCDF4"
    _keeps_open = False
    _file: netCDF4.Dataset | None = None

    @contextmanager
    def kept_open(self) -> Iterator[None]:
        """Within the block, the file is opened once for all records. That costs as much as a small record does."""
        self._keeps_open = True
        try:
            yield
        except BaseException:
            with suppress(RunError):
                self._release()
            raise
        finally:
            self._keeps_open = False
        self._release()

    def _release(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with self._reporting(), DECODER_LOCK, uninterrupted():
                _close(file)

    @contextmanager
    def _appending(self) -> Iterator[netCDF4.Dataset]:
        with DECODER_LOCK, uninterrupted():
            if self._file is None:
                self._file = netCDF4.Dataset(self.path, "a")
                for variable in self._file.variables.values():
                    if variable.ndim > 1:
                        variable.set_var_chunk_cache(size=1)  # a record is compressed at once, and not held
            try:
                yield self._file
            finally:
                if not self._keeps_open:
                    file, self._file = self._file, None
                    _close(file)

    def begin(self, first: xr.Dataset) -> None:
        self._release()
        with DECODER_LOCK:
            usual = netCDF4.get_chunk_cache()
            netCDF4.set_chunk_cache(size=1)  # or the library holds the whole record until the file is closed
            try:
                super().begin(first)
            finally:
                netCDF4.set_chunk_cache(*usual)

    def _encoding(self, first: xr.Dataset) -> dict[str, dict[str, Any]]:
        fields = {str(name): {**COMPRESSION, "chunksizes": one.shape} for name, one in first.items() if one.ndim > 1}
        return super()._encoding(first) | fields

    def finish(self, extra: xr.Dataset, output: Path) -> None:
        """Add some variables, and put the file in the place of ``output``."""
        with uninterrupted(), replacing(output) as temporary:
            with self._appending() as file:
                _dump(extra, file, encoding=super()._encoding(extra))
            shutil.move(self.path, temporary)


def write_restart(path: Path, state: Mapping[str, Array], attributes: Mapping[str, Any]) -> None:
    """Store a model's arrays, in full precision."""
    variables = {name: ([f"{name}_{axis}" for axis in range(np.ndim(array))], array) for name, array in state.items()}
    with replacing(path) as temporary, _writing(temporary, "w", "NETCDF4") as file:
        _dump(xr.Dataset(variables, attrs={**attributes, "kind": "restart"}), file)


def read_restart(path: Path) -> tuple[dict[str, Array], dict[str, Any]]:
    """The arrays and attributes that :func:`write_restart` stored."""
    stored = open_result(path)
    return {str(name): variable.values for name, variable in stored.items()}, dict(stored.attrs)
