"""Give a run's steps again, from the last to the first, from checkpoints on disk."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from gustfront._core.limits import check_disk, check_memory
from gustfront.errors import RunError
from gustfront.models.cloud.air import ResolvedAir
from gustfront.models.cloud.parcels.instant import FIELDS_PER_INSTANT, Instant

STEPS_PER_SPAN = 12  # between checkpoints: more cost memory, and fewer cost disk
_TYPICAL_SPEED = 25.0  # m/s, to judge the number of steps
_FIELDS_OF_COPY = 100  # with its core, and a checkpoint that is being read


class _FarEnough(Exception):
    """Stops a model in the midst of its run."""


def _steps(model: ResolvedAir) -> int:
    return int(model._state["steps"][0] if "steps" in model._state else model._clock)


class Replay:
    """The steps of a run between two times (s). ``note`` is to be called after each of them as the model runs.

    ``schedule`` is the run's duration and the interval of its output (s), on which the steps' lengths depend.
    """

    def __init__(
        self, model: ResolvedAir, first: float, last: float, schedule: tuple[float, float], folder: Path
    ) -> None:
        domain = model.domain
        field_bytes = np.dtype(domain.dtype).itemsize * domain.cells
        check_memory((_FIELDS_OF_COPY + FIELDS_PER_INSTANT * STEPS_PER_SPAN) * field_bytes, "parcels on this grid")
        spans = (last - first) / min(domain.longest_step, domain.dx / _TYPICAL_SPEED) / STEPS_PER_SPAN
        check_disk(folder / "parcels", (spans + 3) * sum(array.nbytes for array in model._state.values()))
        self._model, self._schedule, self._folder = model, schedule, folder
        self._first, self._last = first, last
        self._noted_from = first - STEPS_PER_SPAN * domain.longest_step
        self._times: list[float] = []  # of the checkpoints
        self._save(model)
        self._latest_step = _steps(model)
        self._reached = model.time
        self._missed_steps = False

    def _save(self, model: ResolvedAir) -> None:
        try:
            np.savez(self._folder / f"{len(self._times)}.npz", allow_pickle=False, **model.save())
        except OSError as error:
            raise RunError(f"the parcels' checkpoint in {self._folder} failed: {error}; set TMPDIR elsewhere") from None
        self._times.append(model.time)

    def note(self, model: ResolvedAir) -> None:
        """Take a checkpoint if one is due."""
        step = _steps(model)
        if model.time >= self._noted_from and self._reached < self._last:
            self._missed_steps |= step != self._latest_step + 1
            if step % STEPS_PER_SPAN == 0 and model.time < self._last:
                self._save(model)
        self._latest_step = step
        self._reached = model.time

    def _restore(self, model: ResolvedAir, checkpoint: int) -> None:
        with np.load(self._folder / f"{checkpoint}.npz") as saved:
            model.restore(dict(saved))

    def _run(self, model: ResolvedAir, until: float, after_step: Callable[[], None]) -> None:
        """Take the run's steps until one ends at ``until`` (s) or later."""

        def watch() -> None:
            after_step()
            if model.time >= until:
                raise _FarEnough

        model.after_step = watch
        with suppress(_FarEnough):
            for _ in model.output_times(*self._schedule):
                pass
        model.after_step = None

    def _span(self, model: ResolvedAir, checkpoint: int, until: float) -> list[Instant]:
        self._restore(model, checkpoint)
        instants = [Instant.of(model)]

        def keep() -> None:
            if model.time <= self._first:
                instants.clear()
            instants.append(Instant.of(model))

        self._run(model, until, keep)
        return instants

    def backward(self) -> Iterator[tuple[Instant, Instant]]:
        """The air before and after each step. Steps that were not noted, as in a resumed run, are first taken anew."""
        model = self._model.copy()
        if self._missed_steps or self._reached + model.domain.longest_step < self._last:
            del self._times[1:]
            self._restore(model, 0)
            self._latest_step = _steps(model)
            self._reached = model.time
            self._run(model, self._last, lambda: self.note(model))
            self._missed_steps = False
        ends = [*self._times[1:], self._last]
        for checkpoint in reversed(range(len(ends))):
            if ends[checkpoint] > self._first:
                yield from reversed(list(pairwise(self._span(model, checkpoint, ends[checkpoint]))))
