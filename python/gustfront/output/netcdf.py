"""Store results as CF netCDF, and open them again."""

import os

import xarray as xr

from gustfront._io.files import DECODER_LOCK, replacing, uninterrupted
from gustfront._io.netcdf import open_netcdf
from gustfront._io.progress import in_parts
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import DECIBEL, FIRST_DECIBEL
from gustfront.errors import InputError

FORMAT_VERSION = 1
COMPRESSION = {"zlib": True, "complevel": 1}
_COMPRESS_FROM_BYTES = 50_000
_ALONE_FROM_BYTES = 4_000_000


def storable(text: str) -> str:
    """The text, with escapes for the characters that netCDF cannot store."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def is_series(result: xr.Dataset) -> bool:
    """Whether this is one run on successive radar volumes."""
    return "volumes" in result.attrs and "time" in result.dims and "member" not in result.dims


@with_units(result=AS_GIVEN)
def write_result(result: xr.Dataset, path: str | os.PathLike[str], *, compress: bool = True) -> None:
    """Write a result as CF netCDF.

    Parameters
    ----------
    result : xarray.Dataset
        What :func:`run` returned, with any changes of yours.
    path : str or path-like
        The file. One that is already there stays whole until the new one is complete.
    compress : bool, optional
        Deflate the variables of over 50 kB, without loss.

    Examples
    --------
    >>> import gustfront
    >>> gustfront.write_result(gustfront.run("srivastava"), "shaft.nc")
    """
    result = result.drop_encoding()
    result.attrs = {name: storable(one) if isinstance(one, str) else one for name, one in result.attrs.items()}
    for name, variable in result.variables.items():
        if name in result.coords:
            variable.encoding = {"_FillValue": None}
        elif compress and variable.nbytes > _COMPRESS_FROM_BYTES and variable.dtype.kind in "fiu":
            variable.encoding = dict(COMPRESSION)
    # Large variables go one by one, so that a result that is still on disk is never all in memory.
    large = [name for name, variable in result.data_vars.items() if variable.nbytes > _ALONE_FROM_BYTES]
    parts = [result.drop_vars(large), *(result[[name]] for name in large)]
    with replacing(path) as temporary, in_parts(parts, "writing") as each:
        for index, part in enumerate(each):
            with DECODER_LOCK, uninterrupted():
                part.to_netcdf(temporary, mode="a" if index else "w", engine="netcdf4")


def open_result(path: str | os.PathLike[str], *, load: bool = True) -> xr.Dataset:
    """Read a result that this or an earlier release wrote.

    Parameters
    ----------
    path : str or path-like
        The netCDF file.
    load : bool, optional
        If false, the values stay on disk until they are used, and the file stays open.

    Returns
    -------
    xarray.Dataset
        The result, with ``units`` on each variable.

    Raises
    ------
    InputError
        If the file is not a result, or is of a newer format.

    Examples
    --------
    >>> import gustfront
    >>> gustfront.write_result(gustfront.run("srivastava"), "shaft.nc")
    >>> gustfront.open_result("shaft.nc").attrs["kind"]
    'downdraft'
    """
    result = open_netcdf(path, load=load)
    version = result.attrs.get("gustfront_format_version")
    if version is None:
        raise InputError(f"{path}: not a gustfront result (it has no attribute gustfront_format_version)")
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(f"{path}: format version {version} is newer than this gustfront reads; upgrade it")
    for variable in result.variables.values():
        if variable.attrs.get("units") == FIRST_DECIBEL:
            variable.attrs["units"] = DECIBEL
    return result
