"""Namelist groups whose keys are the options of a class, as ``_options`` declares them."""

from typing import Annotated, Any, ClassVar

from pydantic import Field, create_model

from gustfront._options.declaring import Option, options_of
from gustfront._units.unit_names import ending_of_unit, unit_of_ending, without_ending
from gustfront.settings.schema import Group, key

_KILOMETRES = {"m": 1e3, "m2": 1e6}  # the size of a km, and of a km2


def _key_of(name: str, option: Option) -> tuple[str, float]:
    """An option's key, and the size of the key's unit in the option's."""
    if not option.unit:
        return name, 1
    stem = without_ending(name) if unit_of_ending(name) == option.unit else name
    if option.in_km:
        return stem + ending_of_unit(f"k{option.unit}"), _KILOMETRES[option.unit]
    return stem + ending_of_unit(option.unit), 1


def _scaled(value: Any, size: float) -> Any:
    if size == 1 or value is None:
        return value
    return tuple(size * one for one in value) if isinstance(value, tuple) else size * value


class OptionsGroup(Group):
    """A group that :func:`keys_of` has made."""

    option_keys: ClassVar[dict[str, tuple[str, float]]]  #: for each option, its key and the size of the key's unit

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of the class of options, in its units."""
        return {name: _scaled(getattr(self, key), size) for name, (key, size) in self.option_keys.items()}


def _field(option: Option, size: float, default: Any) -> tuple[Any, Any]:
    """The annotation and the field of a key. The limits of a list hold for each of its values."""
    low, high = (limit / size for limit in option.limits) if option.limits else (None, None)
    if option.container:
        item: Any = Annotated[option.kind, Field(ge=low, le=high)] if option.limits else option.kind
        return tuple[item, ...], key(default or (), option.meaning)
    return option.kind | None if default is None else option.kind, key(default, option.meaning, low, high)


def keys_of(
    owner: type, base: type[OptionsGroup] = OptionsGroup, without: tuple[str, ...] = (), **defaults: Any
) -> type[OptionsGroup]:
    """A group to inherit from, with a key for each option but those ``without``. A key may have its own default."""
    fields: dict[str, Any] = {}
    option_keys = {}
    for name, option in options_of(owner).items():
        if name in without:
            continue
        key_name, size = _key_of(name, option)
        option_keys[name] = (key_name, size)
        default = option.default / size if option.in_km and option.default else option.default
        fields[key_name] = _field(option, size, defaults.get(key_name, default))
    group = create_model(owner.__name__, __base__=base, **fields)
    group.option_keys = option_keys
    return group
