"""How an option is declared, and read back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Literal, NamedTuple, TypeVar, dataclass_transform, get_args, get_origin

_T = TypeVar("_T")


class Option(NamedTuple):
    """What :func:`option` was told, and what the field's annotation adds."""

    default: Any
    meaning: str
    unit: str | None
    limits: tuple[float, float] | None
    in_km: bool
    kind: Any = None  #: the type of one value
    choices: tuple[Any, ...] = ()
    container: Any = None  #: ``Sequence`` for a list, or ``tuple`` for one value or a pair


def option(
    default: Any, meaning: str, unit: str | None = None, limits: tuple[float, float] | None = None, in_km: bool = False
) -> Any:
    """Declare a field. The default may be ``MISSING``, or a function that makes it. The limits are inclusive.

    Its namelist key is its name with the unit at the end, where ``in_km`` puts km for m.
    """
    metadata = {"option": Option(default, meaning, unit, limits, in_km)}
    if callable(default):
        return field(default_factory=default, metadata=metadata)
    return field(default=default, metadata=metadata)


def like(owner: type, name: str, default: Any, meaning: str | None = None) -> Any:
    """Declare a field with the unit and the limits of another, and by default with its meaning."""
    other = options_of(owner)[name]
    return option(default, meaning or other.meaning, other.unit, other.limits, other.in_km)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def declarations(cls: type[_T]) -> type[_T]:
    """Make a dataclass to inherit from. It gets no methods, which are slow to generate."""
    return dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)(cls)


def type_parts(annotation: Any) -> Iterator[Any]:
    """An annotation, and every type within it."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from type_parts(argument)


def choices(annotation: Any) -> list[Any]:
    """The values that an annotation is limited to; empty if it is not."""
    literals = (part for part in type_parts(annotation) if get_origin(part) is Literal)
    return list(dict.fromkeys(value for literal in literals for value in get_args(literal)))


@cache
def options_of(owner: Any) -> Mapping[str, Option]:
    """The options of a dataclass, by name."""
    found = {}
    for one in fields(owner):
        parts = list(type_parts(one.type))
        found[one.name] = one.metadata["option"]._replace(
            kind=next(part for part in parts if get_origin(part) in (None, Literal)),
            choices=tuple(choices(one.type)),
            container=next((get_origin(part) for part in parts if get_origin(part) in (Sequence, tuple)), None),
        )
    return found
