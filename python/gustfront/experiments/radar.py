"""From ``&radar`` to volumes."""

from collections.abc import Sequence

from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, expand
from gustfront.radar import Volume, read_volumes, synthetic_volume
from gustfront.settings.radar import RadarGroup


def check_source(group: RadarGroup) -> None:
    """Refuse a group that names no data."""
    if not (group.files or group.synthetic):
        raise InputError("&radar needs files = '...', or synthetic = 'supercell'")


def load_volumes(group: RadarGroup, inputs: Inputs, fields: Sequence[str] | None = None) -> list[Volume]:
    """The volumes that the group names, or that the caller gave. ``fields=None`` keeps all that were measured."""
    source = inputs.radar
    if source is None and group.synthetic:
        source = synthetic_volume()
    elif source is None:
        check_source(group)
        source = [file for pattern in group.files for file in expand(pattern) or [pattern]]
    return read_volumes(source, fields=fields, **group.model_dump(exclude={"files", "synthetic", "beam"}))
