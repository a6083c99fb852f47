"""Which members an ensemble has, and the settings of each."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from gustfront._units.unit_names import as_written, unit_of_ending
from gustfront._units.variables import DECIBEL
from gustfront.errors import InputError
from gustfront.experiments.inputs import expand
from gustfront.settings.defaults import with_defaults
from gustfront.settings.ensemble import MAX_MEMBERS, MOST_KEPT_WHOLE
from gustfront.settings.kinds import DownburstSettings, DowndraftSettings, ExperimentSettings
from gustfront.settings.loading import varied_values
from gustfront.settings.namelist import format_value
from gustfront.settings.schema import group_schemas, is_path

Changes = dict[tuple[str, str], Any]

_ERRORS = {"zh": DECIBEL, "zdr": DECIBEL, "kdp": "degree km-1"}


def _units(key: str) -> str:
    return as_written(unit_of_ending(key) or "1")


def _matches(patterns: Sequence[str], *, folders: bool) -> list[str]:
    found = [path for pattern in patterns for path in expand(pattern, folders=folders)]
    if not folders and (folder := next(filter(os.path.isdir, found), None)):
        raise InputError(
            f"&ensemble soundings: {folder} is a folder; name its files with a pattern, as in '{folder}/*'"
        )
    return found


def member_settings(base: ExperimentSettings, changes: Changes) -> ExperimentSettings:
    """The settings of a single run: ``base`` without &ensemble, and with a member's values."""
    groups = base.groups()
    del groups["ensemble"]
    for name in {group for group, _ in changes}:
        values = {key: value for key, value in groups[name] if value is not None}
        values |= {key: value for (group, key), value in changes.items() if group == name}
        groups[name] = type(groups[name]).model_validate(values)
    return with_defaults(type(base).model_validate(groups))


class Plan:
    """The members in order: soundings change slowest, then radars, the entries of ``vary``, and draws."""

    def __init__(self, settings: ExperimentSettings) -> None:
        assert settings.ensemble is not None
        self.settings, self.group = settings, settings.ensemble
        self.soundings = _matches(self.group.soundings, folders=False)
        self.radars = _matches(self.group.radars, folders=True)
        self._varied = varied_values(settings)
        volumes = [(self._files_of(path),) for path in self.radars]
        lists: dict[tuple[str, str], list[Any]] = {("sounding", "file"): self.soundings, ("radar", "files"): volumes}
        self.lists = {name: values for name, values in lists.items() if values} | self._varied
        self._check()
        sizes, draws = [len(values) for values in self.lists.values()], self.group.draws or 1
        paired = self.group.combine == "paired"
        shape = (*(sizes[:1] if paired else sizes), draws)
        self.size = math.prod(shape)
        if self.size > MAX_MEMBERS:
            raise InputError(f"&ensemble has {self.size} members, and the limit is {MAX_MEMBERS}; split it")
        *places, self._draw = np.unravel_index(np.arange(self.size), shape)
        self._places = dict(zip(self.lists, places * len(sizes) if paired else places, strict=True))
        deviations = (self.group.zh_error_db, self.group.zdr_error_db, self.group.kdp_error_deg_per_km)
        # NumPy promises that the stream of RandomState never changes, so a seed means the same in every release.
        self._errors = np.random.RandomState(self.group.seed).standard_normal((draws, 3)) * deviations
        many = settings.experiment.kind == "downdraft" and self.size > MOST_KEPT_WHOLE
        self.keep = self.group.keep or ("summaries" if many else "everything")

    @staticmethod
    def _files_of(volume: str) -> str:
        return os.path.join(volume, "*") if os.path.isdir(volume) else volume

    def _check(self) -> None:
        sizes = {f"{group}.{key}": len(values) for (group, key), values in self.lists.items()}
        if self.group.combine == "paired" and len(set(sizes.values())) > 1:
            counts = ", ".join(f"{name} has {size}" for name, size in sizes.items())
            raise InputError(f"&ensemble combine = 'paired' needs lists of one length, but {counts}")
        source = (
            self.settings.precipitation if isinstance(self.settings, DowndraftSettings | DownburstSettings) else None
        )
        if self.group.draws and not (source and (source.zh_dbz is not None or source.place_keys())):
            raise InputError(
                "&ensemble draws needs a downdraft or a downburst, with zh_dbz or a place in &precipitation"
            )
        for (group, key), values in self._varied.items():
            if is_path(self._field(group, key).annotation):
                for path in (path for value in values for path in (value if isinstance(value, tuple) else [value])):
                    if not expand(path):
                        raise InputError(f"&ensemble vary, {group}.{key}: no such file: {path}")

    def _field(self, group: str, key: str) -> Any:
        return group_schemas(type(self.settings))[group].model_fields[key]

    def changes(self, member: int) -> Changes:
        """A member's own values, by group and key."""
        return {name: values[self._places[name][member]] for name, values in self.lists.items()}

    def radar_error(self, member: int) -> tuple[float, float, float] | None:
        """A member's errors of ZH (dB), ZDR (dB) and KDP (°/km). Each combination gets the same draws."""
        zh, zdr, kdp = self._errors[self._draw[member]].tolist()
        return (zh, zdr, kdp) if self.group.draws else None

    def variables(self) -> dict[str, xr.Variable]:
        """What tells the members apart."""
        found = {}

        def add(name: str, values: Any, units: str, long_name: str) -> None:
            found[name] = xr.Variable("member", values, {"units": units, "long_name": long_name})

        for group, key, files in (("sounding", "file", self.soundings), ("radar", "files", self.radars)):
            if files:
                add(f"member_{group}", np.array(files, object)[self._places[group, key]], "1", f"the member's {group}")
        for ((group, key), values), spelt in zip(self._varied.items(), self.group.varied_keys(), strict=True):
            numeric = all(type(value) in (int, float) for value in values)
            spelled = values if numeric else [one if isinstance(one, str) else format_value(one) for one in values]
            column = np.array(spelled, float if numeric else object)[self._places[group, key]]
            add(f"varied_{group}_{spelt}", column, _units(key) if numeric else "1", f"{group}.{spelt}")
        if self.group.draws:
            add("member_draw", self._draw.astype(np.int32), "1", "number of the draw of measurement error")
            for errors, (name, units) in zip(self._errors[self._draw].T, _ERRORS.items(), strict=True):
                add(f"varied_{name}_error", errors, units, f"{name.upper()} error")
        return found
