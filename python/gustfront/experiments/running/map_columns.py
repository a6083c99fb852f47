"""Run the columns of a map, and record how they were computed."""

from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._core.extension import thread_count
from gustfront._core.formulae import Array
from gustfront._io.progress import progress_bar
from gustfront._parallel import WorkerLostError, Workers, share_out
from gustfront._parallel.threads import Threads
from gustfront._units.variables import Meaning
from gustfront.errors import RunError
from gustfront.models.downdraft.many_sources import Sources
from gustfront.models.downdraft.model import summarise_setup
from gustfront.models.downdraft.output import MEANINGS
from gustfront.models.downdraft.response import (
    ABSOLUTE_TOLERANCE,
    RELATIVE_TOLERANCE,
    SCALARS,
    Columns,
    Indices,
    Outcome,
    share_of_tolerance,
)

_RECORD = {
    "model_runs": Meaning("1", "number of runs of the model, without those made for earlier volumes"),
    "checked_columns": Meaning("1", "number of columns, run in full, on which the interpolation was checked"),
    "interpolation_error": Meaning(
        "1",
        "largest error of any map in the checked columns, as a share of the value or, if that is smaller, of "
        f"{ABSOLUTE_TOLERANCE / RELATIVE_TOLERANCE:g} m/s, K or mm/h",
    ),
    **{
        f"{name}_interpolation_error": Meaning(MEANINGS[name].units, f"largest error of {name} in the checked columns")
        for name in SCALARS
    },
}
_IN_FULL = Meaning("1", "whether the model was run for this column, and its values are not interpolated")


def _column(sources: Sources, index: int) -> Outcome:
    try:
        return summarise_setup(sources.setup(index))
    except RunError as error:
        return error


def run_columns(sources: Sources, indices: Indices, cluster: Workers | None = None) -> list[Outcome]:
    """The outcomes of the columns under some of the sources, from threads or a cluster."""
    work = partial(_column, Sources(sources.dry, sources.table[indices], sources.largest_ice_mm))
    places = range(len(indices))
    outcomes: dict[int, Outcome] = {}
    with (
        progress_bar(len(places), "columns") as advance_bar,
        closing(share_out(cluster or Threads(thread_count()), work, places)) as coming,
    ):
        for place, outcome in coming:
            if isinstance(outcome, WorkerLostError):  # no fault of the column's, so it must not be masked
                raise outcome
            outcomes[place] = outcome
            advance_bar(1)
    return [outcomes[place] for place in places]


def _placed(values: Any, wanted: NDArray[np.bool_], elsewhere: Any) -> Any:
    whole = np.full(wanted.shape, elsewhere)
    whole[wanted] = values
    return whole


def as_maps(columns: Columns, wanted: NDArray[np.bool_]) -> dict[str, Array]:
    """The columns' scalars at the points that are ``wanted``, and NaN elsewhere and where the model failed."""
    rate = np.where(np.isnan(columns.values).all(axis=1), np.nan, columns.source_rate)
    named = dict(zip(SCALARS, columns.values.T, strict=True)) | {"source_rain_rate": rate}
    return {name: _placed(values, wanted, np.nan) for name, values in named.items()}


def interpolation_record(columns: Columns, wanted: NDArray[np.bool_]) -> dict[str, Any]:
    """Variables that say which columns were run, and how far off the others may be. With none of those, by 0."""
    worst = RELATIVE_TOLERANCE * share_of_tolerance(columns.errors, columns.checked).max(initial=0)
    counts = np.int32(columns.runs), np.int32(len(columns.checked))
    values = *counts, worst, *abs(columns.errors).max(axis=0, initial=0)
    record = {name: ((), value, one.attributes()) for (name, one), value in zip(_RECORD.items(), values, strict=True)}
    legend = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "not_run run", "grid_mapping": "projection"}
    in_full = ("y", "x"), _placed(columns.in_full, wanted, np.int8(0)), legend | _IN_FULL.attributes()
    return {"column_run": in_full, **record}


def summarise_interpolation(result: xr.Dataset) -> dict[str, str]:
    """A summary row on the interpolation, if there was any."""
    if "checked_columns" not in result or not (checked := int(result["checked_columns"].sum())):
        return {}
    downdraft, outflow = (float(result[f"{name}_interpolation_error"].max()) for name in list(SCALARS)[:2])
    return {
        "interpolated": f"from {int(result['model_runs'].sum()):,} runs; in {checked:,} checks, off by up to "
        f"{downdraft:.3f} m/s in the downdraft and {outflow:.3f} m/s in the outflow"
    }
