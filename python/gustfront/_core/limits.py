"""Refuse at once what is out of range, or too large for the memory at hand."""

import shutil
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import cast

from gustfront.errors import InputError, nearest

MAX_STEPS = 100_000_000
LATITUDES = (-90, 90)  # degrees
LONGITUDES = (-180, 360)  # degrees
ALTITUDES = (-500, 9000)  # m above sea level, of the ground or an antenna


def check_number(name: str, value: object, low: float, high: float, *, whole: bool = False) -> None:
    """Refuse an argument that is not a number from ``low`` to ``high``."""
    if not isinstance(value, Integral if whole else Real) or not low <= cast(float, value) <= high:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {low:g} to {high:g}, not {value!s:.40}")


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse an argument that is not one of the choices."""
    spelled = [repr(choice) for choice in choices]
    if repr(value) not in spelled:
        raise InputError(f"{name} cannot be {value!r:.40}; did you mean {nearest(repr(value), spelled)}?")


def check_steps(steps: float) -> None:
    """Refuse a run of more than :data:`MAX_STEPS` steps."""
    if steps > MAX_STEPS:
        raise InputError(f"this run takes {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}; shorten it")


def available_memory() -> float:
    """Bytes that this process can expect to get: what is free, or a container's limit if that is less."""
    import psutil  # here, since it would slow every command's start

    free = float(psutil.virtual_memory().available)
    try:
        return min(free, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def check_memory(needed_bytes: float, purpose: str) -> None:
    """Refuse work that needs more memory than there is. ``purpose`` ends the sentence "... GB is needed for"."""
    if needed_bytes > 1e7 and needed_bytes > (free := available_memory()):
        raise InputError(
            f"{free / 1e9:.3g} GB of memory is free, and about {needed_bytes / 1e9:.3g} GB is needed for {purpose}"
        )


def check_disk(path: Path, needed_bytes: float) -> None:
    """Refuse output that the disk of ``path`` has no room for."""
    free = shutil.disk_usage(path.absolute().parent).free
    if needed_bytes > free:
        raise InputError(
            f"{path}: {free / 1e9:.3g} GB of disk is free, and this run writes about {needed_bytes / 1e9:.3g} GB"
        )
