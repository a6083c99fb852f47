"""Namelists: reading them, and one schema for each group."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gustfront.settings.loading import load_settings

__all__ = ["load_settings"]


def __getattr__(name: str) -> Any:
    """The schemas are built on first use, since a list of the examples needs none."""
    if name in __all__:
        return getattr(import_module(f"{__name__}.loading"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
