"""The decorators that give public functions their units.

An argument's unit is the one that the decorator states; or else that of its name's ending, as in ``range_m``; or the
one that its name always has, as for ``pressure`` and ``dz``. Any other argument is a pure number, so no attached unit
is ignored. Plain numbers go straight to the function.

Both also leave the types out of the signature that ``help()`` shows; the docstring gives them in words.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

from gustfront._units.labels import Returns, apply_pointwise, in_unit_of
from gustfront._units.quantities import are_plain, in_unit, is_xarray, scale_to_power, split
from gustfront._units.unit_names import unit_of_argument

_F = TypeVar("_F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Like:
    """A power of whatever unit the first such argument has. Plain numbers are taken to be in that unit."""

    power: float = 1


class Kept:
    """Any unit, which the result then has."""


#: For a dictionary of arrays, whose names say their units as in a Dataset.
BY_NAME: Mapping[str, str] = {}
#: For a source whose units a reader judges, for options that are passed on, and for what is no number.
AS_GIVEN = None
Unit = str | Mapping[str, str] | Like | Kept | None


class _Arguments:
    """The units of a function's arguments."""

    def __init__(self, function: Callable[..., Any], stated: Mapping[str, Unit]) -> None:
        parameters = inspect.signature(function).parameters
        assert stated.keys() <= parameters.keys(), f"{function.__name__} lacks {stated.keys() - parameters.keys()}"
        self.positional = [name for name, one in parameters.items() if one.kind is one.POSITIONAL_OR_KEYWORD]
        self.units = {name: stated.get(name, unit_of_argument(name)) for name in parameters}
        self._numbers = {name for name, kind in function.__annotations__.items() if kind in (float, float | None)}
        self._passes_on = any(one.kind is one.VAR_KEYWORD and name in stated for name, one in parameters.items())

    def named(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any] | None:
        """The arguments by name; None if the call is wrong, which the function itself says best."""
        named = dict(zip(self.positional, args, strict=False)) | kwargs
        return named if len(named) == len(args) + len(kwargs) else None

    def converted(self, named: Mapping[str, Any], *, pointwise: bool) -> dict[str, Any]:
        found, base = {}, None
        for name in sorted(named, key=lambda name: self.units.get(name) != Like()):  # lengths first
            unit = self.units[name] if name in self.units else None if self._passes_on else unit_of_argument(name)
            if isinstance(unit, Like):
                found[name], base = _like(name, named[name], unit.power, base)
            elif isinstance(unit, Kept):
                found[name] = split(named[name])[0]
            else:
                found[name] = in_unit(name, named[name], unit, coordinates=not pointwise)
        for name, value in found.items():
            if is_xarray(value) and not value.ndim and (name in self._numbers or not pointwise):
                found[name] = value.values.item()
        return {name: found[name] for name in named}


def _like(name: str, value: Any, power: float, base: tuple[str, float] | None) -> tuple[Any, tuple[str, float] | None]:
    """The value in the ``base`` unit, which is that of the first argument with one, and comes with that one's power."""
    if type(value) in (list, tuple) and not are_plain(value):
        items = []
        for item in value:
            item, base = _like(name, item, power, base)
            items.append(item)
        return type(value)(items), base
    numbers, unit = split(value)
    if unit is None:
        return numbers, base
    if base is None or base == (unit, power):
        return numbers, (unit, power)
    return numbers * scale_to_power(name, unit, base[0], power / base[1]), base


def short_signature(function: _F) -> _F:
    """Show a function or a class without its types. Spelt out, one ``ArrayLike`` takes 300 characters."""
    target: Any = function
    if isinstance(function, type):
        target = function.__new__ if issubclass(function, tuple) else function.__init__
    signature = inspect.signature(target)
    parameters = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    target.__signature__ = inspect.Signature(parameters)
    return function


def with_units(**stated: Unit) -> Callable[[_F], _F]:
    """Convert the arguments of a function, or of a class's constructor. A DataArray of one value becomes a number."""

    def decorate(function: _F) -> _F:
        if isinstance(function, type):
            function.__init__ = decorate(function.__init__)  # type: ignore[misc]
            return function
        arguments = _Arguments(function, stated)
        kept = next((name for name, unit in stated.items() if isinstance(unit, Kept)), None)

        @wraps(function)
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            if (are_plain(args) and are_plain(kwargs.values())) or (named := arguments.named(args, kwargs)) is None:
                return function(*args, **kwargs)
            result = function(**arguments.converted(named, pointwise=False))
            return in_unit_of(result, named[kept], named) if kept else result

        wrapper.argument_units = arguments.units  # type: ignore[attr-defined]
        return cast(_F, short_signature(wrapper))

    return decorate


def pointwise(returns: Returns, /, **stated: Unit) -> Callable[[_F], _F]:
    """Convert the arguments of a function that broadcasts, and give its results the same form.

    DataArrays give DataArrays with ``units``, quantities give quantities, masks survive, and Dask arrays stay lazy.
    ``returns`` is the unit of the result, a tuple of them, or a mapping that adds to what the results' names say.
    """

    def decorate(function: _F) -> _F:
        arguments = _Arguments(function, stated)

        @wraps(function)
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            if (are_plain(args) and are_plain(kwargs.values())) or (named := arguments.named(args, kwargs)) is None:
                return function(*args, **kwargs)
            return apply_pointwise(function, arguments.converted(named, pointwise=True), named, returns)

        wrapper.argument_units = arguments.units  # type: ignore[attr-defined]
        wrapper.result_units = returns  # type: ignore[attr-defined]
        return cast(_F, short_signature(wrapper))

    return decorate
