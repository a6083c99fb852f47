"""The kinds of experiment: for each, the type of its settings and the functions that take them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import xarray as xr

from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs
from gustfront.settings import kinds as schemas
from gustfront.settings.kinds import ExperimentSettings

_S = TypeVar("_S", bound=ExperimentSettings)
_S_contra = TypeVar("_S_contra", bound=ExperimentSettings, contravariant=True)
_T = TypeVar("_T")


class Scalars(NamedTuple):
    """The scalars of a run, without the Dataset that is slow to build."""

    values: dict[str, float]
    meanings: dict[str, dict[str, Any]]  #: the attributes of each
    attributes: dict[str, Any]  #: of the run


class KindModule(Protocol[_S_contra]):
    """What the module of a kind defines."""

    def check(self, settings: _S_contra, inputs: Inputs) -> None:
        """Raise what ``run`` would raise before it computes."""

    def run(self, settings: _S_contra, inputs: Inputs) -> xr.Dataset:
        """Compute the result."""

    def summarise(self, result: xr.Dataset) -> dict[str, str]:
        """The rows of the printed summary, by their labels."""


@dataclass(frozen=True)
class Kind:
    """A kind of experiment, with the functions of its :class:`KindModule`."""

    check: Callable[[ExperimentSettings, Inputs], None]
    run: Callable[[ExperimentSettings, Inputs], xr.Dataset]
    summarise: Callable[[xr.Dataset], dict[str, str]]
    run_scalars: Callable[[ExperimentSettings, Inputs], Scalars] | None  #: a short cut for ensembles

    @classmethod
    def of(
        cls, schema: type[_S], module: KindModule[_S], run_scalars: Callable[[_S, Inputs], Scalars] | None = None
    ) -> "Kind":
        """The kind whose ``module`` takes settings of this ``schema``. mypy holds the two together."""

        def narrowed(function: Callable[[_S, Inputs], _T]) -> Callable[[ExperimentSettings, Inputs], _T]:
            def call(settings: ExperimentSettings, inputs: Inputs) -> _T:
                assert isinstance(settings, schema)
                return function(settings, inputs)

            return call

        short_cut = None if run_scalars is None else narrowed(run_scalars)
        return cls(narrowed(module.check), narrowed(module.run), module.summarise, short_cut)


def kind_named(name: str) -> Kind:
    """The kind that ``&experiment kind`` names. Only its own module is imported."""
    match name:
        case "downdraft":
            from gustfront.experiments.kinds import downdraft

            return Kind.of(schemas.DowndraftSettings, downdraft, downdraft.run_scalars)
        case "downburst":
            from gustfront.experiments.kinds import downburst

            return Kind.of(schemas.DownburstSettings, downburst)
        case "downdraft_map":
            from gustfront.experiments.kinds import downdraft_map

            return Kind.of(schemas.DowndraftMapSettings, downdraft_map)
        case "grid":
            from gustfront.experiments.kinds import grid

            return Kind.of(schemas.GridSettings, grid)
        case "kinematic":
            from gustfront.experiments.kinds import kinematic

            return Kind.of(schemas.KinematicSettings, kinematic)
        case "retrieval":
            from gustfront.experiments.kinds import retrieval

            return Kind.of(schemas.RetrievalSettings, retrieval)
        case "squall_line":
            from gustfront.experiments.kinds import squall_line

            return Kind.of(schemas.SquallLineSettings, squall_line)
        case "storm":
            from gustfront.experiments.kinds import storm

            return Kind.of(schemas.StormSettings, storm)
        case "winds":
            from gustfront.experiments.kinds import winds as winds_synthesis

            return Kind.of(schemas.WindsSettings, winds_synthesis)
    raise InputError(f"there is no kind of experiment {name!r:.40}")
