"""Join the results of successive volumes along ``time``, with one volume in memory."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.extension import threads
from gustfront._core.limits import check_disk, check_memory
from gustfront._io.progress import in_parts
from gustfront._parallel import WorkerLostError, Workers, share_out
from gustfront._units.variables import describe
from gustfront.errors import collecting_warnings, warn
from gustfront.experiments.inputs import Inputs
from gustfront.experiments.inputs.radar import Scan
from gustfront.experiments.running.provenance import provenance
from gustfront.output.history import PackedHistory, packing_path
from gustfront.output.netcdf import open_result, storable
from gustfront.radar import Volume
from gustfront.settings.kinds import ExperimentSettings

#: Makes the result of one time, perhaps on a cluster's worker. It is given the first result's attributes, to keep
#: its grid, once there are any.
Step = Callable[[list[Volume], dict[str, Any]], xr.Dataset]
#: Completes each result in this process and in order, so it may remember the earlier ones.
Finish = Callable[[xr.Dataset], xr.Dataset]

_CONSTANT = ("projection", "source_height")


def _start(attributes: dict[str, Any]) -> np.datetime64:
    return np.datetime64(attributes["valid_time"].removesuffix("Z"))


def _like(result: xr.Dataset, layout: dict[Any, tuple[Any, Any, Any]]) -> xr.Dataset:
    """With the variables that ``layout`` gives the dimensions, shape and type of. Those that it lacks are missing."""
    if extra := [str(name) for name in result.data_vars if name not in layout]:
        warn(f"{result.attrs['radars']}: {extra[0]} is left out, since the first volume does not have it")
    lacking = {
        name: (dims, np.full(shape, np.nan, kind)) for name, (dims, shape, kind) in layout.items() if name not in result
    }
    return result.drop_vars(extra).assign(lacking)


def _on_worker(step: Step, first: dict[str, Any], scan: Scan) -> tuple[xr.Dataset, list[str]]:
    with collecting_warnings() as messages, threads(1):
        return step(scan(), first), messages


def _stepped(
    scans: Sequence[Scan], step: Step, attributes: dict[str, Any], cluster: Workers | None
) -> Generator[xr.Dataset]:
    """Each scan's result in turn. The first is made here, since the others need its ``attributes``."""
    for scan in scans[:1] if cluster else scans:
        yield step(scan(), attributes)
    if cluster:
        work = partial(_on_worker, step, dict(attributes))
        with closing(share_out(cluster, work, scans[1:], in_order=True)) as answers:
            for _, answer in answers:
                if isinstance(answer, WorkerLostError):
                    raise answer
                result, messages = answer
                for message in messages:
                    warn(message)
                yield result
                del answer, result


def _records(
    scans: Sequence[Scan], step: Step, finish: Finish, attributes: dict[str, Any], cluster: Workers | None
) -> Generator[xr.Dataset]:
    """Each result with a ``time`` of one. ``attributes`` become the series'. A warning of one kind is given once."""
    layout, heard, names = dict[Any, Any](), set(), []
    with in_parts(scans, "volumes") as each, closing(_stepped(scans, step, attributes, cluster)) as results:
        for _ in each:
            with collecting_warnings() as messages:
                result = finish(next(results))
                layout = layout or {name: (one.dims, one.shape, one.dtype) for name, one in result.items()}
                result = _like(result, layout)
            names.append(result.attrs["radars"])
            for message in messages:
                if (kind := re.sub(r"[-\d]", "", message.replace(names[-1], ""))) not in heard:
                    heard.add(kind)
                    warn(message)
            attributes.update(result.attrs | attributes, volumes="\n".join(names))
            lapse = (_start(result.attrs) - _start(attributes)) / np.timedelta64(1, "s")
            changing = {
                name: (("time", *one.dims), one.values[None], one.attrs)
                for name, one in result.items()
                if name not in _CONSTANT
            }
            yield describe(result.assign(changing).assign_coords(time=[lapse]))
            del result, changing


def _in_memory(records: Iterator[xr.Dataset], count: int) -> xr.Dataset:
    first = next(records)
    check_memory(count * first.nbytes, f"{count} volumes; write them to a file with the gustfront command")
    whole = first.isel(time=np.zeros(count, np.intp))
    times = [0.0]
    for index, record in enumerate(records, 1):
        times.append(float(record["time"][0]))
        for name in record.data_vars.keys() - {*_CONSTANT}:
            whole[name].values[index] = record[name].values[0]
    return describe(whole.assign_coords(time=times))


def through_time(
    scans: Sequence[Scan], step: Step, settings: ExperimentSettings, inputs: Inputs, finish: Finish = lambda same: same
) -> xr.Dataset:
    """The result of one scan as it is, or those of several along ``time``. These go straight to any output file."""
    attributes: dict[str, Any] = {}
    if len(scans) == 1:
        return finish(step(scans[0](), attributes))
    records = _records(scans, step, finish, attributes, inputs.cluster)
    if inputs.output is None:
        with closing(records):
            return _in_memory(records, len(scans)).assign_attrs(attributes)
    history = PackedHistory(packing_path(inputs.output), "time")
    try:
        for index in range(len(scans)):  # an enumerate would hold on to the last record
            record = next(records).drop_attrs(deep=False)
            if index:
                history.write(index, record)
            else:
                check_disk(inputs.output, len(scans) * record.nbytes / 10)  # most of a grid is empty, and packs well
                history.begin(record.assign_attrs(provenance(settings, inputs)))
            del record
        about = {name: storable(one) if isinstance(one, str) else one for name, one in attributes.items()}
        history.finish(xr.Dataset(attrs=about), inputs.output)
    finally:
        records.close()
        history.path.unlink(missing_ok=True)
    return open_result(inputs.output, load=False)


def moments(result: xr.Dataset) -> list[xr.Dataset]:
    """The result at each of its times, left on disk if it is there."""
    return [result.isel(time=index) for index in range(result.sizes["time"])] if "time" in result.dims else [result]


def summarise_times(result: xr.Dataset) -> dict[str, str]:
    """A summary row on a series."""
    if "time" not in result.dims:
        return {}
    return {"series": f"{result.sizes['time']} volumes over {float(result['time'][-1]) / 60:.1f} minutes"}
