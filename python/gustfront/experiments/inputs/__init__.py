"""Find and read what an experiment starts from."""

import glob
import json
import os
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import numpy as np
import xarray as xr

from gustfront._core.formulae import Array
from gustfront._io.netcdf import open_netcdf
from gustfront.constants import T_MELT
from gustfront.errors import InputError, collecting_warnings, warn
from gustfront.settings.kinds import ExperimentSettings
from gustfront.settings.loading import SOUNDING_USED, SOURCE_KEYS, varied_values
from gustfront.settings.schema import Settings, group_schemas, is_path
from gustfront.settings.sounding import SoundingGroup
from gustfront.sounding import linear_profile, read_sounding, weisman_klemp_profile

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from gustfront._parallel.cluster import Cluster
    from gustfront.radar import Volume

SAME_GROUND_M = 200.0  # by which the ground of a sounding and of a radar may differ without a warning
_PROFILE_SPACING_M = 20.0  # of an analytic sounding that a model interpolates
_REMEMBERED = 256
_T = TypeVar("_T")


class PyartObject(Protocol):
    """A Py-ART Radar or Grid. Py-ART itself has no types."""

    fields: Mapping[str, Mapping[str, object]]


_Path: TypeAlias = str | os.PathLike[str]
_Radar: TypeAlias = "_Path | Volume | xr.DataTree | PyartObject"
_Winds: TypeAlias = _Path | xr.Dataset | PyartObject
SoundingSource: TypeAlias = "_Path | xr.Dataset | pd.DataFrame"
RadarSource: TypeAlias = "_Radar | Sequence[_Radar]"
WindSource: TypeAlias = _Winds | Sequence[_Winds]


class Memo:
    """What the members of an ensemble have in common, made once."""

    def __init__(self) -> None:
        self._made: dict[Hashable, tuple[Any, list[str]]] = {}
        self._making = threading.RLock()

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        return Memo, ()  # another process starts with an empty one

    def get(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """The value of ``make()``, which runs in one thread at a time. Its warnings are repeated each time."""
        found = self._made.get(key)
        if found is None:
            with self._making, collecting_warnings() as messages:
                found = self._made.get(key) or (make(), messages)
                self._made[key] = found
                if len(self._made) > _REMEMBERED:
                    del self._made[next(iter(self._made))]
        for message in found[1]:
            warn(message)
        value: _T = found[0]
        return value


@dataclass(frozen=True)
class Inputs:
    """Objects from the caller that stand in for a namelist's files, and where a long run is to save as it goes."""

    sounding: "SoundingSource | None" = None
    radar: "RadarSource | None" = None
    winds: WindSource | None = None
    output: Path | None = None
    resume: bool = False
    client: "Client | None" = None  #: the caller's
    radar_error: tuple[float, float, float] | None = None  #: a member's errors of ZH (dB), ZDR (dB) and KDP (°/km)
    memo: Memo = field(default_factory=Memo)
    cluster: "Cluster | None" = None  #: that of the client or of the settings, while a run is connected

    def stand_ins(self) -> dict[str, object]:
        """The objects that were given, by the name of the group that each stands in for."""
        return {name: getattr(self, name) for name in SOURCE_KEYS if getattr(self, name) is not None}


def expand(pattern: str, *, folders: bool = False) -> list[str]:
    """The files (and ``folders``) that a path or a pattern names, in order. Folders that exist are taken literally."""
    if os.path.exists(pattern):
        return [pattern]
    folder = next(parent for parent in Path(pattern).parents if os.path.isdir(parent))
    matches = glob.glob(str(Path(pattern).relative_to(folder)), root_dir=folder)
    return sorted(str(folder / match) for match in matches if folders or (folder / match).is_file())


def input_files(settings: Settings) -> list[str]:
    """Every file that the settings name. One that is missing is an error."""
    files = []
    for key, pattern in settings.input_paths():
        found = expand(pattern, folders=key == "&ensemble radars")
        if not found:
            raise InputError(f"{key}: no such file: {pattern}")
        files += found
    return files


def protected_files(settings: ExperimentSettings, *sources: object) -> list[str]:
    """Every file that a run may read: the settings', each member's, and the paths among ``sources``."""
    schemas = group_schemas(type(settings))
    varied = [
        values
        for (g, key), values in varied_values(settings).items()
        if is_path(schemas[g].model_fields[key].annotation)
    ]
    files = [*input_files(settings), *(file for pattern in _paths([*varied, *sources]) for file in expand(pattern))]
    return files + [str(file) for folder in filter(os.path.isdir, files) for file in Path(folder).iterdir()]


def _paths(source: object) -> list[str]:
    if isinstance(source, list | tuple):
        return [path for item in source for path in _paths(item)]
    return [os.path.abspath(source)] if isinstance(source, str | os.PathLike) else []


def fine_heights(top: float) -> Array:
    """Heights (m) for an analytic sounding that is to be interpolated, up to ``top`` at least."""
    return np.arange(0.0, top + _PROFILE_SPACING_M, _PROFILE_SPACING_M)


def _read_sounding(group: SoundingGroup, inputs: Inputs) -> xr.Dataset | None:
    source = group.file if inputs.sounding is None else inputs.sounding
    if source is not None:
        return read_sounding(source, index=group.index, columns=dict(text.rsplit("=", 1) for text in group.columns))
    if group.result is None:
        return None
    with open_netcdf(group.result, load=False) as result:
        try:
            return xr.Dataset.from_dict(json.loads(result.attrs[SOUNDING_USED]))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{group.result} holds no sounding, or a damaged one; give &sounding file") from None


def given_sounding(group: SoundingGroup, inputs: Inputs) -> xr.Dataset | None:
    """The sounding of the caller, a file or a result, which a run reads only once. None for an analytic profile."""
    key = ("given sounding", group.file, group.index, group.columns, group.result)
    return inputs.memo.get(key, lambda: _read_sounding(group, inputs))


def load_sounding(group: SoundingGroup, inputs: Inputs, z: Array) -> xr.Dataset:
    """The sounding that ``&sounding`` names. An analytic profile is computed at the heights ``z``."""
    sounding = given_sounding(group, inputs)
    if sounding is not None:
        return sounding
    keys = dict(group)
    if group.profile == "linear":
        return linear_profile(
            z,
            surface_pressure=100 * keys["surface_pressure_hpa"],
            surface_temperature=keys["surface_temperature_c"] + T_MELT,
            lapse_rate=keys["lapse_rate_k_per_km"] / 1000,
            relative_humidity=keys["relative_humidity_percent"] / 100,
        )
    if group.profile == "weisman_klemp":
        return weisman_klemp_profile(
            z,
            surface_pressure=100 * keys["surface_pressure_hpa"],
            surface_theta=keys["surface_theta_k"],
            max_qv=keys["max_qv_g_per_kg"] / 1000,
            shear=keys["shear_per_s"],
            shear_depth=keys["shear_depth_m"],
            hodograph=keys["hodograph"],
        )
    raise InputError("&sounding needs file = '...' or profile = 'linear' or 'weisman_klemp'")


def optional_sounding(group: SoundingGroup | None, inputs: Inputs, top: float) -> xr.Dataset | None:
    """The sounding, if the namelist or the caller gives one. An analytic one reaches ``top`` (m)."""
    if group is None and inputs.sounding is None:
        return None
    return load_sounding(group or SoundingGroup.model_validate({}), inputs, fine_heights(top))
