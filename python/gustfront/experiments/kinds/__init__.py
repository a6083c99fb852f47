"""A module for each of the ``KINDS`` of experiment, under the kind's name: settings in, Dataset out."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import xarray as xr

from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs
from gustfront.settings.kinds import KINDS


class Scalars(NamedTuple):
    """The scalars of a run, without the Dataset that is slow to build."""

    values: dict[str, float]
    meanings: dict[str, dict[str, Any]]  #: the attributes of each
    attributes: dict[str, Any]  #: of the run


class Kind(NamedTuple):
    """The functions that the module of a kind defines. Each takes the settings of its own kind."""

    check: Callable[[Any, Inputs], None]  #: raises what ``run`` would raise before it computes
    run: Callable[[Any, Inputs], xr.Dataset]
    summarise: Callable[[xr.Dataset], dict[str, str]]  #: the rows of the printed summary, by their labels
    run_scalars: Callable[[Any, Inputs], Scalars] | None  #: a short cut for ensembles, if there is one

    @classmethod
    def of(cls, module: ModuleType) -> "Kind":
        return cls(module.check, module.run, module.summarise, getattr(module, "run_scalars", None))


def kind_named(name: str) -> Kind:
    """The kind that ``&experiment kind`` names. Only its own module is imported."""
    if not (isinstance(name, str) and name in KINDS):
        raise InputError(f"there is no kind of experiment {name!r:.40}")
    return Kind.of(import_module(f"{__name__}.{name}"))
