"""Run what a namelist describes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from gustfront._io.files import check_target
from gustfront._io.locks import locked
from gustfront._io.progress import waiting
from gustfront._units.signatures import short_signature
from gustfront.errors import InputError
from gustfront.experiments.inputs import Inputs, RadarSource, SoundingSource, WindSource, input_files, protected_files
from gustfront.experiments.kinds import Kind, kind_named
from gustfront.experiments.running.provenance import provenance
from gustfront.output.history import packing_path, partial_path, restart_path, unconverged_path
from gustfront.output.journal import Journal, journal_path
from gustfront.output.netcdf import is_series, open_result, write_result
from gustfront.settings.kinds import ExperimentSettings
from gustfront.settings.loading import Overrides, Source, as_begun, load_settings
from gustfront.settings.namelist import parse_namelist
from gustfront.settings.unused import warn_of_unused_keys

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["run", "summarise"]


@short_signature
def run(
    path_or_dict: Source,
    overrides: Overrides = (),
    *,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    sounding: "SoundingSource | None" = None,
    radar: "RadarSource | None" = None,
    winds: "WindSource | None" = None,
    client: "Client | None" = None,
) -> xr.Dataset:
    """Run an experiment and return its result.

    Parameters
    ----------
    path_or_dict : str, path-like or dict
        A namelist file, the name of a shipped example, an earlier result's file, or a dictionary of groups. A key's
        name ends in its unit, as in ``dz_m``.
    overrides : sequence of str or dict, optional
        ``"group.key=value"`` strings, or a mapping from ``"group.key"`` to values.
    output : str or path-like, optional
        A netCDF file to which the result is also written. A long run then saves as it goes.
    resume : bool, optional
        Continue the unfinished run of ``output``.
    sounding : xarray.Dataset, pandas.DataFrame or path-like, optional
        Stands in for ``&sounding``.
    radar : Volume, path-like or a list of them, optional
        Stands in for ``&radar files``: whatever :func:`gustfront.radar.read_volumes` takes.
    winds : xarray.Dataset, Py-ART Grid or a list of them, optional
        Stands in for ``&winds file``.
    client : distributed.Client, optional
        Runs the members of an ensemble, the columns of a map, or the volumes of a series.

    Returns
    -------
    xarray.Dataset
        The result. Each variable has ``units``, and the attribute ``namelist`` holds the resolved settings.

    Raises
    ------
    InputError
        If a setting or an input cannot be used.
    RunError
        If the run began and could not finish.

    Examples
    --------
    >>> import gustfront
    >>> result = gustfront.run("srivastava")
    >>> print(f"{result.w_mean.min():.1f}", result.w_mean.units)
    -5.1 m s-1
    """
    inputs = Inputs(sounding, radar, winds, None if output is None else Path(output), resume, client)
    settings = load_settings(path_or_dict, overrides, stand_ins=inputs.stand_ins())
    if client is not None and settings.ensemble is None and not hasattr(settings, "cluster"):
        raise InputError("a client runs an ensemble, a map or a series of grids, and these settings have no &ensemble")
    if output is None:
        if resume:
            raise InputError("resume needs the output of the run to continue")
        return run_settings(settings, inputs)
    run_to_file(settings, inputs, protected_files(settings, path_or_dict, sounding, radar, winds))
    return open_result(output)


def _ensemble() -> Kind:
    from gustfront.experiments import ensemble

    return Kind.of(ensemble)


def _kind(settings: ExperimentSettings) -> Kind:
    """The kind that runs these settings, once their files are known to exist."""
    input_files(settings)
    warn_of_unused_keys(settings)
    return _ensemble() if settings.ensemble else kind_named(settings.experiment.kind)


def check_settings(settings: ExperimentSettings) -> None:
    """Refuse what a run would refuse before it computes, short of decoding radar files."""
    _kind(settings).check(settings, Inputs())


def run_settings(settings: ExperimentSettings, inputs: Inputs) -> xr.Dataset:
    """Run validated settings, and record them in the result."""
    kind = _kind(settings)
    with waiting("running"), _with_cluster(settings, inputs) as ready:
        result = kind.run(settings, ready)
    result.attrs = result.attrs | provenance(settings, inputs)
    return result


@contextmanager
def _with_cluster(settings: ExperimentSettings, inputs: Inputs) -> Iterator[Inputs]:
    """The inputs, with the Dask cluster that the caller or the settings ask for."""
    name = "ensemble" if settings.ensemble else "cluster"
    keys = dict(getattr(settings, name, None) or {})
    if inputs.client is None and not keys.get("scheduler"):
        yield inputs
        return
    from gustfront._parallel.cluster import connected

    with connected(inputs.client, keys.get("scheduler"), keys.get("workers"), name) as cluster:
        yield replace(inputs, cluster=cluster)


def _side_files(settings: ExperimentSettings, output: Path) -> list[Path]:
    """What a run may write beside its output."""
    if settings.ensemble:
        return [journal_path(output)]
    if settings.restarts:
        return [partial_path(output), packing_path(output), restart_path(output)]
    if settings.packs_output:
        return [packing_path(output)]
    return [unconverged_path(output)] if settings.experiment.kind == "retrieval" else []


def _as_begun(settings: ExperimentSettings, file: Path) -> ExperimentSettings:
    """The settings with which to go on from an ensemble's journal or a restart file."""
    if settings.ensemble:
        with closing(Journal(file).recover()) as records:
            attributes = next(records)[0]
    else:
        with open_result(file, load=False) as restart:
            attributes = restart.attrs
    return as_begun(settings, parse_namelist(str(attributes.get("namelist")), str(file)).groups)


def run_to_file(settings: ExperimentSettings, inputs: Inputs, protected: Sequence[str]) -> None:
    """Run, write ``inputs.output``, and clear away partial output. Nothing is written over a ``protected`` file."""
    assert inputs.output is not None
    check_target(inputs.output, protected)
    beside = _side_files(settings, inputs.output)
    for path in beside:
        check_target(path, protected)
    with ExitStack() as locks:
        for path in (inputs.output, *beside[:1]):  # run.a and run.b have the same files beside them
            locks.enter_context(locked(path))
        _run_locked(settings, inputs, inputs.output)


def _run_locked(settings: ExperimentSettings, inputs: Inputs, output: Path) -> None:
    partial = (journal_path if settings.ensemble else partial_path)(output)
    if settings.saves_as_it_goes and partial.exists() and not inputs.resume:
        raise InputError(f"{partial} holds an unfinished run; continue it with --resume, or delete it to start afresh")
    if settings.ensemble and partial.exists():
        settings = _as_begun(settings, partial)
    elif settings.restarts and inputs.resume and restart_path(output).exists():
        settings = _as_begun(settings, restart_path(output))
    try:
        with run_settings(settings, inputs) as result:
            if not (settings.restarts or is_series(result)):  # those write their own output
                write_result(result, output)
    except KeyboardInterrupt:
        if partial.exists():
            raise KeyboardInterrupt(f"the output so far is in {partial}; add --resume to continue") from None
        raise
    if settings.saves_as_it_goes:
        partial.unlink(missing_ok=True)


def summarise(result: xr.Dataset) -> str:
    """A few lines on a result, with units."""
    kind = _ensemble() if "member" in result.dims else kind_named(result.attrs["kind"])
    rows = kind.summarise(result)
    width = max(map(len, rows))
    lines = (f"  {name:{width}}  {text}".replace("\n", "\n    ") for name, text in rows.items())
    return "\n".join([str(result.attrs["title"]), *lines])
