"""The one table of the kinds of experiment: the groups that each takes, and its traits.

A kind's code and its figure are the modules of its name in ``experiments/kinds`` and ``output/figures``.
"""

from typing import ClassVar, Self

from pydantic import model_validator

from gustfront.settings.assimilation import AssimilationGroup
from gustfront.settings.barnes import BarnesGroup
from gustfront.settings.cluster import ClusterGroup
from gustfront.settings.downburst import DownburstGroup
from gustfront.settings.downdraft import DowndraftGroup
from gustfront.settings.ensemble import EnsembleGroup
from gustfront.settings.grid import ColumnsGroup, GridGroup, LevelsGroup
from gustfront.settings.kinematic import KinematicGroup
from gustfront.settings.map import MapGroup
from gustfront.settings.microphysics import AssimilationMicrophysicsGroup, DownburstMicrophysicsGroup, MicrophysicsGroup
from gustfront.settings.parcels import ParcelsGroup
from gustfront.settings.precipitation import EchoGroup, PolarimetryGroup, PrecipitationGroup
from gustfront.settings.radar import RadarGroup
from gustfront.settings.releases import Release
from gustfront.settings.retrieval import RetrievalGroup
from gustfront.settings.schema import Group, Settings, key
from gustfront.settings.sounding import SoundingGroup
from gustfront.settings.squall_line import SquallLineGroup
from gustfront.settings.storm import StormGroup
from gustfront.settings.synthesis import SynthesisGroup
from gustfront.settings.winds import FLOW_KEYS, WindsGroup


class ExperimentGroup(Group):
    """What to run."""

    kind: str = key(..., "The kind of experiment")
    title: str | None = key(None, "A title for the output and its figure")
    defaults: Release = key("0.2.0", "The release whose defaults the keys that are left out take")


class ExperimentSettings(Settings):
    """What every kind has."""

    is_cloud_model: ClassVar[bool] = False
    is_column: ClassVar[bool] = False  #: whether it runs the downdraft column, which feels no wind
    packs_output: ClassVar[bool] = False  #: whether it may write a series, through a file beside its output

    experiment: ExperimentGroup
    ensemble: EnsembleGroup | None = None

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.ensemble and "cluster" in self.groups():
            raise ValueError("an ensemble takes no &cluster; put scheduler and workers in &ensemble")
        return self

    @property
    def restarts(self) -> bool:
        """Whether this is one run of the cloud model, which writes its own output and a restart file."""
        return self.ensemble is None and self.is_cloud_model

    @property
    def saves_as_it_goes(self) -> bool:
        """Whether a run to a file keeps partial output beside it, and can be resumed."""
        return self.ensemble is not None or self.restarts


class DowndraftSettings(ExperimentSettings):
    is_column = True

    sounding: SoundingGroup
    radar: RadarGroup | None = None
    precipitation: PrecipitationGroup
    microphysics: MicrophysicsGroup | None = None  # a bulk scheme in place of the bins
    downdraft: DowndraftGroup


class DownburstSettings(ExperimentSettings):
    is_cloud_model = True

    sounding: SoundingGroup
    radar: RadarGroup | None = None
    precipitation: PrecipitationGroup
    microphysics: DownburstMicrophysicsGroup
    downburst: DownburstGroup
    parcels: ParcelsGroup | None = None


class DowndraftMapSettings(ExperimentSettings):
    is_column = True
    packs_output = True

    sounding: SoundingGroup
    radar: RadarGroup
    grid: ColumnsGroup
    barnes: BarnesGroup
    precipitation: EchoGroup
    microphysics: MicrophysicsGroup | None = None
    downdraft: DowndraftGroup
    map: MapGroup
    cluster: ClusterGroup | None = None


class GridSettings(ExperimentSettings):
    packs_output = True

    sounding: SoundingGroup | None = None  # for the size distributions
    radar: RadarGroup
    grid: GridGroup
    barnes: BarnesGroup
    precipitation: PolarimetryGroup
    cluster: ClusterGroup | None = None


class WindsSettings(ExperimentSettings):
    sounding: SoundingGroup | None = None
    radar: RadarGroup
    grid: LevelsGroup | None = None  # gridded velocities bring their own
    synthesis: SynthesisGroup


class WindDrivenSettings(ExperimentSettings):
    """Of the kinds that start from winds: those of &winds, or else a synthesis."""

    radar: RadarGroup | None = None
    grid: LevelsGroup | None = None
    synthesis: SynthesisGroup | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        groups = self.groups()
        if not self.synthesis and (idle := [name for name in ("radar", "grid") if name in groups]):
            raise ValueError(f"&{idle[0]} serves a synthesis of the winds; add &synthesis /, or remove it")
        if self.synthesis and (given := groups["winds"].given("file", "flow", *FLOW_KEYS)):
            raise ValueError(f"&synthesis takes the place of &winds {given[0]}; give one of them")
        return self


class KinematicSettings(WindDrivenSettings):
    sounding: SoundingGroup
    winds: WindsGroup
    microphysics: MicrophysicsGroup
    kinematic: KinematicGroup


class RetrievalSettings(WindDrivenSettings):
    sounding: SoundingGroup | None = None
    winds: WindsGroup
    microphysics: MicrophysicsGroup | None = None
    retrieval: RetrievalGroup


class SquallLineSettings(ExperimentSettings):
    is_cloud_model = True

    sounding: SoundingGroup
    microphysics: MicrophysicsGroup
    squall_line: SquallLineGroup
    parcels: ParcelsGroup | None = None


class StormSettings(ExperimentSettings):
    is_cloud_model = True

    sounding: SoundingGroup
    microphysics: MicrophysicsGroup
    storm: StormGroup
    parcels: ParcelsGroup | None = None


class AssimilationSettings(ExperimentSettings):
    is_cloud_model = True

    sounding: SoundingGroup
    radar: RadarGroup
    grid: LevelsGroup
    microphysics: AssimilationMicrophysicsGroup
    assimilation: AssimilationGroup


KINDS: dict[str, type[ExperimentSettings]] = {
    "downdraft": DowndraftSettings,
    "downburst": DownburstSettings,
    "downdraft_map": DowndraftMapSettings,
    "grid": GridSettings,
    "kinematic": KinematicSettings,
    "retrieval": RetrievalSettings,
    "squall_line": SquallLineSettings,
    "storm": StormSettings,
    "winds": WindsSettings,
    "assimilation": AssimilationSettings,
}
