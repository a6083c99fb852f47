"""Write a result's profiles as the fixed-width text that older programs read."""

import xarray as xr

from gustfront._units.signatures import with_units
from gustfront.errors import InputError

__all__ = ["format_legacy_text"]

_WIDTH = 18  # Characters in a column, unless its label needs more.
_DECIMALS = 8


@with_units()
def format_legacy_text(result: xr.Dataset) -> str:
    """Return the profiles of a result as a fixed-width table with one row for each level.

    Parameters
    ----------
    result : xarray.Dataset
        A result with variables on ``z`` alone, such as a downdraft's.

    Returns
    -------
    str
        The table. Its header gives each column as ``name[unit]``. A time mean ``NAME_mean`` is called ``NAME`` where
        the result holds that variable too. Scalars stand in comments above the header.

    Examples
    --------
    >>> import xarray as xr
    >>> from gustfront.output.legacy_text import format_legacy_text
    >>> result = xr.Dataset({"w": ("z", [0.0, -5.0], {"units": "m/s"})}, {"z": ("z", [0, 1000], {"units": "m"})})
    >>> print(format_legacy_text(result), end="")
    # gustfront profiles; those that change in time are time means
                  z[m]            w[m/s]
        0.00000000E+00    0.00000000E+00
        1.00000000E+03   -5.00000000E+00
    """
    profiles = [str(name) for name, variable in result.data_vars.items() if variable.dims == ("z",)]
    if "z" not in result.coords or not profiles:
        raise InputError("the result has no profiles on z to write as text; use its netCDF file.")
    lines = ["# gustfront profiles; those that change in time are time means"]
    for name, scalar in result.data_vars.items():
        if not scalar.dims and scalar.dtype.kind in "fiu":
            lines.append(f"# {name} = {float(scalar):.{_DECIMALS}E} {scalar.attrs.get('units', '')}")
    columns = []
    for name in ("z", *profiles):
        if "units" not in result[name].attrs:
            raise InputError(f"the result's {name} has no units attribute; give it one.")
        short = name.removesuffix("_mean")
        changing = short in result and "time" in result[short].dims
        label = f"{short if changing else name}[{result[name].attrs['units']}]"
        width = max(_WIDTH, len(label) + 2)
        cells = [label, *(f"{value:.{_DECIMALS}E}" for value in result[name].to_numpy())]
        columns.append([cell.rjust(width) for cell in cells])
    lines.extend("".join(row) for row in zip(*columns, strict=True))
    return "\n".join(lines) + "\n"
