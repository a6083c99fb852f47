"""Choose where the members run, and yield their outcomes as they come."""

import multiprocessing
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial

from gustfront._core.limits import available_memory
from gustfront._parallel import WorkerLostError, Workers, share_out, usable_cores
from gustfront._parallel.threads import Threads
from gustfront.experiments.ensemble.member import Job, Member, Outcome, Status, failure, run_member
from gustfront.experiments.ensemble.plan import Plan
from gustfront.experiments.inputs import Inputs

_MEMBERS_PER_PROCESS = 16  # fewer would not repay its start
_PROCESS_BYTES = 2e8  # an interpreter with the libraries


def _peak_bytes() -> float:
    try:
        import resource
    except ImportError:  # Windows
        return 0.0
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _suits_processes(plan: Plan, inputs: Inputs) -> bool:
    """A column spends most of its few milliseconds in Python, so many of them need processes.

    The other kinds spend theirs in Fortran or NumPy. Threads will do for them, and share the caller's objects.
    """
    may_have_children = not multiprocessing.current_process().daemon
    return plan.settings.experiment.kind == "downdraft" and not inputs.stand_ins() and may_have_children


def outcomes(plan: Plan, numbers: Sequence[int], inputs: Inputs) -> Generator[Outcome]:
    """Run the members with these numbers."""
    work = partial(run_member, Job(plan.settings, inputs, whole=plan.keep == "everything"))
    members = [Member(number, plan.changes(number), plan.radar_error(number)) for number in numbers]
    count = plan.group.workers or usable_cores()
    workers: Workers = inputs.cluster or Threads(count)
    most_processes = min(count, len(members) // _MEMBERS_PER_PROCESS)
    if most_processes > 1 and not inputs.cluster and _suits_processes(plan, inputs):
        from gustfront._parallel.processes import Processes

        before = _peak_bytes()
        yield work(members.pop(0))  # forked workers share what it has read for all, such as a radar volume
        fitting = int(available_memory() / (_PROCESS_BYTES + _peak_bytes() - before))
        workers = Processes(max(1, min(most_processes, fitting)))
    with closing(share_out(workers, work, members)) as results:
        for place, result in results:
            if isinstance(result, WorkerLostError):
                yield failure(members[place].number, result, Status.WORKER_LOST)
            else:
                yield result
