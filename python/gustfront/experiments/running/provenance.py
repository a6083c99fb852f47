"""What a result records of how it was made."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from gustfront._commit import COMMIT
from gustfront.errors import InputError, collecting_warnings
from gustfront.experiments.inputs import Inputs, given_sounding
from gustfront.output.netcdf import FORMAT_VERSION, storable
from gustfront.settings.kinds import ExperimentSettings
from gustfront.settings.loading import SOUNDING_USED, STAND_INS, load_settings, varied_values
from gustfront.settings.namelist import format_value, parse_namelist
from gustfront.settings.sounding import SoundingGroup

_VERSION = version("gustfront")


def _sounding_as_json(settings: ExperimentSettings, inputs: Inputs) -> str:
    """The cleaned sounding, to the last bit. Empty if it is analytic, or if each member has its own."""
    if any(group == "sounding" for group, _ in varied_values(settings)):
        return ""
    with collecting_warnings(), suppress(InputError):  # a run that needs the sounding has reported these
        sounding = given_sounding(getattr(settings, "sounding", None) or SoundingGroup(), inputs)
        if sounding is not None:
            return json.dumps(sounding.to_dict())
    return ""


def provenance(settings: ExperimentSettings, inputs: Inputs) -> dict[str, Any]:
    """The global attributes of a result."""
    kind = settings.experiment.kind
    stand_ins = inputs.stand_ins()
    remarks = "".join(f"! {name}= was passed from Python, in place of any source in &{name}\n" for name in stand_ins)
    attributes = {
        "Conventions": "CF-1.11",
        "title": settings.experiment.title or f"gustfront {kind.replace('_', ' ')}",
        "source": f"gustfront {_VERSION}",
        "history": "gustfront run, from the namelist in the attribute namelist",
        "kind": kind,
        "namelist": remarks + settings.namelist(),
        "gustfront_version": _VERSION,
        "gustfront_commit": COMMIT,
        "gustfront_format_version": FORMAT_VERSION,
        STAND_INS: " ".join(stand_ins),
        SOUNDING_USED: _sounding_as_json(settings, inputs),
    }
    return {name: storable(value) if isinstance(value, str) else value for name, value in attributes.items() if value}


def _levels(sounding_json: str) -> str:
    """A stored sounding's values, without the attributes that name its file. As text, in which NaN equals NaN."""
    return json.dumps(json.loads(sounding_json)["data_vars"])


def check_same_run(
    settings: ExperimentSettings, inputs: Inputs, stored: Mapping[str, Any], file: object, free: Collection[str]
) -> None:
    """Refuse to go on from a file whose attributes show other settings, but for the ``free`` keys."""
    settled = set()  # groups that need no comparison of their keys
    if SOUNDING_USED in stored and (sounding := _sounding_as_json(settings, inputs)):
        if _levels(sounding) != _levels(stored[SOUNDING_USED]):
            raise InputError(f"{file} was made with another sounding; resume with the same")
        settled.add("sounding")
    stand_ins = str(stored.get(STAND_INS, "")).split()
    if set(stand_ins) - settled != inputs.stand_ins().keys() - settled:
        raise InputError(f"{file} was made with {' and '.join(stand_ins) or 'no object'} from Python; resume likewise")
    earlier = load_settings(parse_namelist(str(stored.get("namelist")), str(file)).groups).groups()
    now = settings.groups()
    for group in (earlier.keys() | now.keys()) - settled:
        before = dict(earlier.get(group, {}))
        after = dict(now.get(group, {}))
        for name in (before.keys() | after.keys()) - {*free, "defaults"}:
            if before.get(name) != after.get(name):
                was = "unset" if before.get(name) is None else format_value(before[name])
                raise InputError(f"{file} was made with &{group} {name} = {was:.80}; resume with the same settings")
