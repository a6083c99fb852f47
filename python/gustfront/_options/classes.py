"""What a public class of options derives from its declarations: checks, conversion of units, and its docstring."""

import inspect
from dataclasses import MISSING
from typing import TypeVar

from gustfront._core.arguments import check_flags
from gustfront._core.limits import check_choice, check_number
from gustfront._options.declaring import Option, options_of
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.unit_names import as_written

_T = TypeVar("_T")
_IN_PROSE = {"m s-1": "m/s", "m2 s-1": "m2/s", "s-1": "1/s", "m-4": "1/m4"}


def check_option(owner: type, name: str, value: object) -> None:
    """Refuse one value that its declaration does not allow."""
    option = options_of(owner)[name]
    if value is None and option.default is None:
        return
    if option.choices:
        check_choice(name, value, option.choices)
    elif option.kind is bool:
        check_flags(**{name: value})
    elif option.limits:
        check_number(name, value, *option.limits, whole=option.kind is int)


def check_options(options: object) -> None:
    """Check every option of an instance that takes a single value. Lists and pairs are left to its class."""
    owner: type = type(options)
    for name, option in options_of(owner).items():
        if not option.container:
            check_option(owner, name, getattr(options, name))


def _entry(name: str, option: Option) -> str:
    """An entry under Parameters. The unit follows the first clause of the meaning."""
    kind = f"{{{', '.join(map(repr, option.choices))}}}" if option.choices else option.kind.__name__
    if option.container:
        kind = f"{kind} or a pair of them" if option.container is tuple else f"sequence of {kind}"
    if option.default is not MISSING:
        kind += ", optional"
    clause, semicolon, rest = option.meaning.partition(";")
    unit = f" ({_IN_PROSE.get(option.unit, as_written(option.unit))})" if option.unit else ""
    limits = " From {:g} to {:g}.".format(*option.limits) if option.limits else ""
    return f"{name} : {kind}\n    {clause}{unit}{semicolon}{rest}.{limits}\n"


def option_class(cls: type[_T]) -> type[_T]:
    """Let a dataclass of options take quantities, and put Parameters above the first section of its docstring."""
    owner: type = cls
    options = options_of(owner)
    if cls.__doc__:
        paragraphs = inspect.cleandoc(cls.__doc__).split("\n\n")
        first_section = next((n for n, text in enumerate(paragraphs) if "\n---" in text), len(paragraphs))
        entries = "".join(_entry(name, option) for name, option in options.items())
        paragraphs.insert(first_section, f"Parameters\n----------\n{entries.rstrip()}")
        cls.__doc__ = "\n\n".join(paragraphs)
    units = {name: option.unit or AS_GIVEN for name, option in options.items() if option.unit or option.kind is str}
    return with_units(**units)(cls)  # text has no unit, whatever its name
