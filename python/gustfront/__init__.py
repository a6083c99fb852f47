"""What a storm's precipitation does to its air: downdrafts, cold pools, pressure fields and trailing rain."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gustfront.errors import GustfrontError, GustfrontWarning, InputError, RunError

if TYPE_CHECKING:
    from gustfront.experiments import run
    from gustfront.output.figures import plot
    from gustfront.output.netcdf import open_result, write_result
    from gustfront.sounding import read_sounding

    __version__: str

__all__ = [
    "GustfrontError",
    "GustfrontWarning",
    "InputError",
    "RunError",
    "open_result",
    "plot",
    "read_sounding",
    "run",
    "write_result",
]

# Imported on first use, so that the command answers --help without loading NumPy.
_HOMES = {
    "open_result": "output.netcdf",
    "plot": "output.figures",
    "read_sounding": "sounding",
    "run": "experiments",
    "write_result": "output.netcdf",
}
_SUBMODULES = (
    "analysis",
    "assimilation",
    "constants",
    "diagnostics",
    "gridding",
    "microphysics",
    "models",
    "output",
    "radar",
    "retrieval",
    "sounding",
    "thermodynamics",
    "winds",
)


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, *(name for name in globals() if name.startswith("__")), "__version__"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("gustfront")
    if name in _HOMES:
        return getattr(import_module(f"gustfront.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return import_module(f"gustfront.{name}")
    raise AttributeError(f"module 'gustfront' has no attribute {name!r}")
