"""Keep two runs from writing the same files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from gustfront.errors import InputError, warn


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Claim ``path`` for the block, or refuse at once. The system ends a claim when its process dies."""
    target = Path(os.path.realpath(path))
    marker = target.with_name(f".{target.name[:200]}.lock")
    lock = FileLock(marker, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another run is writing this; wait for it to end, or choose another output") from None
    except (OSError, NotImplementedError) as error:  # as on a network file system without locks
        warn(f"{path} cannot be locked ({error}); start no other run with this output until this one ends")
    try:
        yield
    finally:
        try:
            marker.unlink()  # while it is still held: whoever has just opened it will see that it is gone
        except OSError:  # Windows removes a file only once nobody has it open
            lock.release()
            with suppress(OSError):
                marker.unlink()
        lock.release()
