"""Share out independent pieces of work: among threads, among processes, or on a Dask cluster.

Each way takes a function and its items, and yields each item's place and result as they come.
"""

import os


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
