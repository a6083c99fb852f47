"""Give results the labels, units, masks and laziness that the arguments had."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gustfront._units.quantities import is_quantity, is_xarray, split
from gustfront._units.spellings import pint_spelling
from gustfront._units.unit_names import as_written, unit_of_argument
from gustfront.errors import InputError

Returns = str | tuple[str, ...] | Mapping[str, str]


def _leaves(arguments: Mapping[str, Any]) -> Iterator[Any]:
    for value in arguments.values():
        yield from value.values() if isinstance(value, dict) else [value]


def _is_lazy(value: Any) -> bool:
    return hasattr(type(value), "__dask_graph__") and value.__dask_graph__() is not None


def _filled(value: Any) -> Any:
    return np.ma.filled(value.astype(np.float64), np.nan) if np.ma.isMaskedArray(value) else value


def _parts(result: Any) -> list[Any]:
    return list(result.values() if isinstance(result, dict) else result if isinstance(result, tuple) else [result])


def _like(result: Any, parts: Sequence[Any]) -> Any:
    """These parts in the form of ``result``: one array, a tuple, a named tuple or a dictionary."""
    if isinstance(result, dict):
        return dict(zip(result, parts, strict=True))
    if isinstance(result, tuple):
        return type(result)(*parts) if hasattr(result, "_fields") else tuple(parts)
    return parts[0]


def _units(result: Any, returns: Returns) -> list[str]:
    if isinstance(returns, Mapping):
        names = result if isinstance(result, dict) else result._fields
        return [as_written(returns.get(one) or unit_of_argument(one)) for one in names]
    return [returns] * len(_parts(result)) if isinstance(returns, str) else list(returns)


def _on_blocks(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    """The function of DataArrays or of Dask arrays, which it sees as NumPy arrays."""
    arrays = {name: _filled(one) for name, one in arguments.items() if is_xarray(one) or np.ndim(one)}
    others = {name: one for name, one in arguments.items() if name not in arrays}
    labelled = [one for one in arrays.values() if is_xarray(one)]
    if labelled and max(map(np.ndim, arrays.values())) > len({dim for one in labelled for dim in one.dims}):
        return function(**others, **{name: np.asarray(one) for name, one in arrays.items()})  # an axis has no name
    form = function(**others, **dict.fromkeys(arrays, np.full(1, np.nan)))
    kinds = [part.dtype for part in _parts(form)]

    def on_arrays(*values: Any) -> Any:
        blocks = np.broadcast_arrays(*map(_filled, values))
        parts = _parts(function(**others, **dict(zip(arrays, blocks, strict=True))))
        return tuple(parts) if len(parts) > 1 else parts[0]

    try:
        if labelled:
            import xarray as xr

            result = xr.apply_ufunc(
                on_arrays,
                *arrays.values(),
                output_core_dims=[()] * len(kinds),
                keep_attrs="drop_conflicts",  # for the coordinates' sake
                dask="parallelized",
                output_dtypes=kinds,
                dask_gufunc_kwargs={"allow_rechunk": True},
            )
        else:
            from dask.array.gufunc import apply_gufunc

            signature = "->".join(",".join(["()"] * len(side)) for side in (arrays, kinds))
            options = {"output_dtypes": kinds if len(kinds) > 1 else kinds[0], "allow_rechunk": True}
            result = apply_gufunc(on_arrays, signature, *arrays.values(), **options)  # type: ignore[no-untyped-call]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"the shapes or the coordinates of {', '.join(arrays)} differ ({error!s:.100})") from None
    parts = _parts(result)
    for part in parts if labelled else ():
        part.name, part.attrs = None, {}
    return _like(form, parts)


def _on_states(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    """The function of a Dataset or a dictionary, which minds their labels itself."""
    states = [name for name, one in arguments.items() if isinstance(one, Mapping)]
    if not any(map(_is_lazy, _leaves(arguments))) or not all(
        is_xarray(one) or is_xarray(one, "Dataset") or not np.ndim(one) for one in _leaves(arguments)
    ):
        return function(**arguments)
    import xarray as xr

    labelled = {
        name: xr.Dataset(one) if name in states and isinstance(one, dict) else one for name, one in arguments.items()
    }
    labelled = {name: one for name, one in labelled.items() if name in states or is_xarray(one)}
    others = {name: one for name, one in arguments.items() if name not in labelled}
    # A bright band depends on the levels above it, so each block has whole columns.
    first, *rest = xr.unify_chunks(*(one.chunk({"z": -1} if "z" in one.dims else {}) for one in labelled.values()))
    samples: list[Any] = []  # the first result, which is of empty arrays

    def on_block(*blocks: Any) -> Any:
        result = function(**others, **dict(zip(labelled, blocks, strict=True)))
        samples[:] = samples or [result]
        return xr.Dataset(result) if isinstance(result, dict) else result

    try:
        result = xr.map_blocks(on_block, first, rest)
    except Exception as error:  # xarray tries the function on empty arrays, and wraps its error
        raise error.__cause__ or error from None
    if is_xarray(result, "Dataset"):
        result = result[list(samples[0])]  # an older xarray loses their order
    return dict(result) if isinstance(samples[0], dict) else result


def apply_pointwise(
    function: Callable[..., Any], arguments: Mapping[str, Any], given: Mapping[str, Any], returns: Returns
) -> Any:
    """Call a function with converted ``arguments``, and give its results the form of those that were ``given``."""
    if any(isinstance(one, Mapping) for one in arguments.values()):
        result = _on_states(function, arguments)
    elif any(is_xarray(one) or _is_lazy(one) for one in arguments.values()):
        result = _on_blocks(function, arguments)
    else:
        result = function(**{name: _filled(one) for name, one in arguments.items()})
    if is_xarray(result, "Dataset"):
        return result
    masks = [np.ma.getmaskarray(one) for one in _leaves(arguments) if np.ma.isMaskedArray(one)]
    quantity = next(filter(is_quantity, _leaves(given)), None)

    def as_given(part: Any, unit: str) -> Any:
        if is_xarray(part):
            return part.assign_attrs(units=unit)
        if np.ma.isMaskedArray(part) or getattr(part, "dtype", np.dtype(float)).kind != "f":
            return part if part.dtype.kind != "f" else _as_quantity(part, unit, quantity)
        if masks and not _is_lazy(part):  # a missing argument need not leave the result missing
            hidden = np.logical_or.reduce(np.broadcast_arrays(*masks))
            part = np.ma.masked_array(part, np.isnan(part) & (hidden if hidden.ndim <= np.ndim(part) else True))
        return _as_quantity(part, unit, quantity)

    return _like(result, [as_given(*pair) for pair in zip(_parts(result), _units(result, returns), strict=True)])


def _as_quantity(numbers: Any, unit: str, model: Any) -> Any:
    """The numbers as a quantity of the registry of ``model``, if that is one and knows the unit."""
    if model is not None:
        with suppress(AttributeError):  # as for dBZ, which MetPy's registry has and Pint's has not
            return type(model)(numbers, pint_spelling(unit))
    return numbers


def in_unit_of(result: Any, model: Any, arguments: Mapping[str, Any]) -> Any:
    """A result with the unit of ``model``, and with the labels of the last argument that has its shape."""
    if is_quantity(model):
        return type(model)(result, model.units)
    if (unit := split(model)[1]) is None:
        return result
    import xarray as xr

    places = [one for one in arguments.values() if is_xarray(one) and one is not model and one.shape == result.shape]
    labels = {"coords": places[-1].coords, "dims": places[-1].dims} if places else {}
    return xr.DataArray(result, **labels, attrs={"units": unit})
