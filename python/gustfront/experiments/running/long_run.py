"""Run the cloud model with its output and a restart file written as it goes, and resume such a run."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.extension import thread_count
from gustfront._core.limits import check_disk
from gustfront.errors import InputError, RunError
from gustfront.experiments.inputs import Inputs
from gustfront.experiments.running.background import in_background
from gustfront.experiments.running.provenance import check_same_run, provenance
from gustfront.models.cloud.air import FIELDS_PER_OUTPUT, ResolvedAir
from gustfront.models.cloud.moving import MovingAir
from gustfront.output.history import (
    History,
    PackedHistory,
    packing_path,
    partial_path,
    read_restart,
    restart_path,
    write_restart,
)
from gustfront.output.netcdf import open_result
from gustfront.settings.kinds import ExperimentSettings

_RESTART_INTERVAL = 2.0  # s on the clock, within which outputs that follow each other share a restart file
_FREE_ON_RESUMING = ("duration_s", "forecast_s", "title")

Change = Callable[[xr.Dataset], xr.Dataset]


def _resume(
    model: ResolvedAir,
    settings: ExperimentSettings,
    inputs: Inputs,
    output: Path,
    duration: float,
    histories: Sequence[History],
    refit: Change,
) -> int:
    """Restore the model, fill the histories up to its time, and return the number of outputs that they then hold."""
    restart, unfinished = restart_path(output), partial_path(output)
    state, attributes = read_restart(restart)
    check_same_run(settings, inputs, attributes, restart, free=_FREE_ON_RESUMING)
    model.restore(state)
    if model.time > duration:
        key = "forecast_s" if settings.experiment.kind == "assimilation" else "duration_s"
        raise InputError(f"{restart} is at {model.time:g} s, after the end of this run; raise {key}")
    snapshot = model.snapshot()
    now = snapshot["time"].item()  # which need not count from the start, as the model's clock does
    source = unfinished if unfinished.exists() else output  # a finished run that is to go on for longer
    with open_result(source, load=False) as earlier:
        check_same_run(settings, inputs, earlier.attrs, source, free=_FREE_ON_RESUMING)
        count = int(np.argmax(earlier["time"].values == now)) + 1
        if earlier["time"][count - 1] != now:
            raise InputError(f"{source} has no output at {now:g} s, the time of {restart}; start afresh")
        fields = earlier[list(snapshot.data_vars)]
        empty = [history for history in histories if history.path != source]
        first = refit(fields.isel(time=[0]).load()).drop_encoding().assign_attrs(provenance(settings, inputs))
        if source == unfinished and {**first.sizes} != {**fields.sizes, "time": 1}:
            raise InputError(f"{source} covers the ground of another duration_s; finish it with that one first")
        for history in empty:
            history.begin(first)
        for index in range(1, count):
            record = refit(fields.isel(time=[index]).load())
            for history in empty:
                history.write(index, record)
    return count


def _store(
    model: ResolvedAir,
    pauses: Iterator[float],
    attributes: dict[str, Any],
    output: Path,
    histories: Sequence[History],
    count: int,
) -> None:
    """Store the model at each of its pauses, after the ``count`` outputs that the histories hold."""
    restart = restart_path(output)
    unsaved: list[ResolvedAir] = []  # the model at the last output, unless the restart file holds that
    saved_at = -math.inf

    def save() -> None:
        nonlocal saved_at
        if unsaved:
            write_restart(restart, unsaved.pop().save(), attributes)
            saved_at = time.monotonic()

    def write(paused: ResolvedAir) -> None:
        nonlocal count
        record = paused._borrowed_snapshot() if isinstance(paused, MovingAir) else paused.snapshot()
        if paused.time == 0:
            count = 0
            restart.unlink(missing_ok=True)
            for history in histories:
                history.begin(record.assign_attrs(attributes))
        else:
            for history in histories:
                history.write(count, record)

    def restart_is_due() -> bool:
        return time.monotonic() - saved_at > _RESTART_INTERVAL

    def store(paused: ResolvedAir) -> None:
        nonlocal count
        write(paused)
        unsaved[:] = [paused]  # last, so that the restart file is never ahead of the output
        if restart_is_due():
            save()
        count += 1

    try:
        with in_background(model.lend_threads) as start:
            for _ in pauses:
                done_at_once = thread_count() == 1 and restart_is_due()  # which spares the memory of a copy
                start(partial(store, model if done_at_once else model.copy()))
        save()
    except RunError as error:
        if not count:
            raise
        raise RunError(f"{error}\nThe output so far is in {histories[0].path}") from None
    finally:
        with suppress(RunError):  # the first fault is the one to report
            save()


def run_to_disk(
    model: ResolvedAir,
    settings: ExperimentSettings,
    inputs: Inputs,
    duration: float,
    output_every: float,
    finish: Change,
    refit: Change = lambda record: record,
) -> xr.Dataset:
    """Run for ``duration`` (s) into ``inputs.output``. ``finish`` makes, of all the snapshots, what is added last.

    ``refit`` puts a snapshot of an earlier, shorter run on the axes of this one.
    """
    assert inputs.output is not None
    output = inputs.output
    check_disk(output, 6 * FIELDS_PER_OUTPUT * (duration / output_every + 2) * model.cells)
    histories = History(partial_path(output), "time"), PackedHistory(packing_path(output), "time")
    packed = histories[1]
    try:
        resumes = inputs.resume and restart_path(output).exists()
        with packed.kept_open():
            count = _resume(model, settings, inputs, output, duration, histories, refit) if resumes else 0
            pauses = model.output_times(duration, output_every)
            _store(model, pauses, provenance(settings, inputs), output, histories, count)
        with open_result(packed.path, load=False) as fields:
            last = finish(fields)
        packed.finish(last, output)
    finally:
        packed.path.unlink(missing_ok=True)
    return open_result(output, load=False)
