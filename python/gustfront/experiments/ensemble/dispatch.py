"""Choose where the members run, and yield their outcomes as they come."""

import os
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial

from gustfront._core.limits import available_memory
from gustfront._parallel import usable_cores
from gustfront._parallel.batches import WorkerLostError
from gustfront._parallel.processes import in_processes
from gustfront._parallel.threads import on_threads
from gustfront.experiments.ensemble.member import Job, Member, Outcome, Status, failure, run_member
from gustfront.experiments.ensemble.plan import Plan
from gustfront.experiments.inputs import Inputs

_MEMBERS_PER_PROCESS = 16  # fewer would not repay its start
_PROCESS_BYTES = 2e8  # an interpreter with the libraries


def _peak_bytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _here(job: Job, plan: Plan, members: Sequence[Member], inputs: Inputs) -> Generator[tuple[int, Outcome]]:
    """A column spends most of its few milliseconds in Python, so many of them need processes.

    The other kinds spend theirs in Fortran or NumPy. Threads will do for them, and share the caller's objects.
    """
    work, count = partial(run_member, job), plan.group.workers or usable_cores()
    most = min(count, len(members) // _MEMBERS_PER_PROCESS)
    if most < 2 or plan.settings.experiment.kind != "downdraft" or inputs.stand_ins() or os.name != "posix":
        yield from on_threads(work, members, count)
        return
    before = _peak_bytes()
    yield 0, work(members[0])  # forked workers share what it has read for all, such as a radar volume
    fitting = int(available_memory() / (_PROCESS_BYTES + _peak_bytes() - before))
    with closing(in_processes(work, members[1:], max(1, min(most, fitting)))) as rest:
        yield from ((1 + place, outcome) for place, outcome in rest)


def outcomes(plan: Plan, numbers: Sequence[int], inputs: Inputs) -> Generator[Outcome]:
    """Run the members with these numbers."""
    job = Job(plan.settings, inputs, whole=plan.keep == "everything")
    members = [Member(number, plan.changes(number), plan.radar_error(number)) for number in numbers]
    cluster = inputs.cluster
    with closing(
        cluster.in_batches(partial(run_member, job), members) if cluster else _here(job, plan, members, inputs)
    ) as results:
        for place, result in results:
            yield failure(numbers[place], result, Status.WORKER_LOST) if isinstance(result, WorkerLostError) else result
