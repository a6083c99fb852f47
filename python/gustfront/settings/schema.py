"""What every namelist group's schema is made of."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NewType, get_origin

from pydantic import BaseModel, ConfigDict, Field

from gustfront._options.declaring import choices as choices
from gustfront._options.declaring import type_parts
from gustfront.settings.namelist import format_namelist

#: A file to read. In a list it may be a pattern such as ``folder/*``. Made absolute on loading.
InputPath = NewType("InputPath", str)


def key(default: Any, description: str, low: float | None = None, high: float | None = None) -> Any:
    """Declare a key with its default (``...`` if it must be given), its meaning and its inclusive range."""
    return Field(default, description=description, ge=low, le=high)


class Schema(BaseModel):
    """Validated, immutable settings."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)


class Group(Schema):
    """One namelist group."""

    def given(self, *keys: str) -> list[str]:
        """Those of ``keys`` that have a value."""
        return [name for name in keys if getattr(self, name) not in (None, ())]

    def require_together(self, *keys: str) -> None:
        given = self.given(*keys)
        if given and len(given) < len(keys):
            raise ValueError(f"{given[0]} needs {next(name for name in keys if name not in given)} as well")


class Settings(Schema):
    """A whole namelist: one field per group."""

    def groups(self) -> dict[str, Group]:
        return {name: group for name, group in self if group is not None}

    def namelist(self) -> str:
        """The resolved namelist, with defaults and absolute paths."""
        return format_namelist({name: dict(group) for name, group in self.groups().items()})

    def input_paths(self) -> Iterator[tuple[str, str]]:
        """Each path or pattern to read, after the ``&group key`` that names it."""
        for group_name, group in self.groups().items():
            for name, value in group:
                if not isinstance(value, float | int | None) and is_path(type(group).model_fields[name].annotation):
                    for path in value if isinstance(value, tuple) else (value,):
                        yield f"&{group_name} {name}", path


def is_path(annotation: Any) -> bool:
    return any(part is InputPath for part in type_parts(annotation))


def is_list(annotation: Any) -> bool:
    return any(get_origin(part) is tuple for part in type_parts(annotation))


@cache
def group_schemas(settings: type[Settings]) -> Mapping[str, type[Group]]:
    """The schema of each group that a kind of experiment takes."""
    return {
        name: next(part for part in type_parts(field.annotation) if isinstance(part, type) and issubclass(part, Group))
        for name, field in settings.model_fields.items()
    }
