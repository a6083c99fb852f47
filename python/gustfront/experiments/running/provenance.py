"""What a result records of how it was made."""

from collections.abc import Collection, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs
from gustfront.output.netcdf import FORMAT_VERSION, storable
from gustfront.settings.kinds import ExperimentSettings
from gustfront.settings.loading import STAND_INS, load_settings
from gustfront.settings.namelist import format_value, parse_namelist


@cache
def _release() -> str:
    return version("gustfront")


def provenance(settings: ExperimentSettings, inputs: Inputs) -> dict[str, Any]:
    """The global attributes of a result."""
    kind, release = settings.experiment.kind, _release()
    stand_ins = inputs.stand_ins()
    remarks = "".join(f"! {name}= was passed from Python, in place of any source in &{name}\n" for name in stand_ins)
    attributes = {
        "Conventions": "CF-1.11",
        "title": settings.experiment.title or f"gustfront {kind.replace('_', ' ')}",
        "source": f"gustfront {release}",
        "history": "gustfront run, from the namelist in the attribute namelist",
        "kind": kind,
        "namelist": remarks + settings.namelist(),
        "gustfront_version": release,
        "gustfront_format_version": FORMAT_VERSION,
        **({STAND_INS: " ".join(stand_ins)} if stand_ins else {}),
    }
    return {name: storable(value) if isinstance(value, str) else value for name, value in attributes.items()}


def check_same_run(
    settings: ExperimentSettings, inputs: Inputs, stored: Mapping[str, Any], file: object, free: Collection[str]
) -> None:
    """Refuse to go on from a file whose attributes show other settings, but for the ``free`` keys."""
    if (stand_ins := str(stored.get(STAND_INS, "")).split()) != list(inputs.stand_ins()):
        raise InputError(f"{file} was made with {' and '.join(stand_ins) or 'no object'} from Python; resume likewise")
    earlier = load_settings(parse_namelist(str(stored.get("namelist")), str(file)).groups).groups()
    now = settings.groups()
    for group in earlier.keys() | now.keys():
        before, after = dict(earlier.get(group, {})), dict(now.get(group, {}))
        for name in before.keys() | after.keys():
            if before.get(name) != after.get(name) and name not in free:
                was = "unset" if before.get(name) is None else format_value(before[name])
                raise InputError(f"{file} was made with &{group} {name} = {was:.80}; resume with the same settings")
