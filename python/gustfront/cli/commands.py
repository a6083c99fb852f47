"""What each command does. Each imports only what it needs, and returns its exit status."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gustfront._io.progress import waiting
from gustfront.errors import InputError

if TYPE_CHECKING:
    from gustfront.settings.kinds import ExperimentSettings


class _WithoutArrayLibraries(PathFinder):
    """Finds no Dask and no Pint, which spares a new process the second that xarray takes to import them."""

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if fullname in ("dask", "distributed", "pint") else super().find_spec(fullname, path, target)


def _hide_array_libraries() -> None:
    if "xarray" not in sys.modules:
        sys.meta_path[:] = [_WithoutArrayLibraries if finder is PathFinder else finder for finder in sys.meta_path]


def _load(namelist: str, overrides: Sequence[str]) -> "ExperimentSettings":
    from gustfront.settings import load_settings

    _hide_array_libraries()  # first, since checking a group can import xarray
    settings = load_settings(namelist, overrides)
    if "radar" in settings.groups() or (settings.ensemble and settings.ensemble.scheduler):  # these import them
        sys.meta_path[:] = [PathFinder if finder is _WithoutArrayLibraries else finder for finder in sys.meta_path]
    return settings


@contextmanager
def _reading(files: Sequence[str]) -> Iterator[None]:
    """Name the files if one proves damaged. Their values are read only as they are used."""
    try:
        yield
    except RuntimeError as error:
        if str(error).startswith("NetCDF:"):
            raise InputError(f"{' or '.join(files)} is damaged ({error})") from None
        raise


def run(
    namelist: str, overrides: Sequence[str], output: str | None, with_figure: bool, text: str | None, resume: bool
) -> int:
    """Run an experiment, write netCDF and print a summary."""
    settings = _load(namelist, overrides)

    from gustfront._io.files import check_target, replacing
    from gustfront.experiments import run_to_file, summarise
    from gustfront.experiments.inputs import Inputs, protected_files
    from gustfront.output.netcdf import open_result

    target = Path(output or f"{Path(namelist).stem}.nc")
    inputs = protected_files(settings, namelist)
    check_target(target, inputs)
    figure = target.with_suffix(".png")
    targets = [target, *([figure] if with_figure else []), *([Path(text)] if text else [])]
    for path in targets[1:]:
        check_target(path, inputs)
    if len({path.resolve() for path in targets}) < len(targets):
        raise InputError("the netCDF file, the figure and the text need different names")
    if text and (settings.experiment.kind != "downdraft" or settings.ensemble):
        raise InputError("--text is for one run of kind = 'downdraft'")

    run_to_file(settings, Inputs(output=target, resume=resume), inputs)
    result = open_result(target, load=False)
    print(summarise(result))
    if text:
        from gustfront.output.legacy_text import format_legacy_text

        with replacing(text) as temporary:
            temporary.write_text(format_legacy_text(result), encoding="utf-8")
    if with_figure:
        from gustfront.output.figures import save_figure

        save_figure(result, figure)
    print("Wrote", ", ".join(map(str, targets)))
    return 0


def check(namelist: str, overrides: Sequence[str]) -> int:
    """Validate a namelist and print it with its defaults."""
    settings = _load(namelist, overrides)

    from gustfront.experiments import check_settings

    with waiting("checking"):
        check_settings(settings)
    if settings.ensemble:
        from gustfront.experiments.ensemble.plan import Plan

        plan = Plan(settings)
        print(f"! {plan.size} members, keeping {plan.keep}")
    print(settings.namelist(), end="")
    return 0


def plot(
    result: str, output: str | None, minus: str | None, view: str | None, beside: Sequence[str], time: float | None
) -> int:
    """Draw a result, one time of it, or an animation."""
    from gustfront._io.files import check_target
    from gustfront.output.figures import save_figure
    from gustfront.output.figures.views import check_view
    from gustfront.output.netcdf import open_result

    dataset = open_result(result, load=False)
    other = None if minus is None else open_result(minus, load=False)
    sources = [result] if minus is None else [result, minus]
    experiments = {name: open_result(name, load=False) for name in beside}
    check_view(view, None, experiments)
    stem = "_minus_".join(Path(name).stem for name in sources) + (f"_{view}" if view else "")
    stem += "" if time is None else f"_{time:g}s"
    target = output or Path(result).with_name(f"{stem}.png")
    check_target(target, [*sources, *beside])
    with _reading([*sources, *beside]):
        save_figure(dataset, target, minus=other, view=view, beside=experiments, time=time)
    print("Wrote", target)
    return 0


def _pairs(option: str, texts: Sequence[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{option} {text}: write it as NAME=VALUE")
    return dict(text.rsplit("=", 1) for text in texts)


def compare(
    result: str,
    reference: str,
    tolerances: Sequence[str],
    columns: Sequence[str],
    variables: Sequence[str] | None,
    time: float | None,
    min_coverage: float,
    figure: str | None,
) -> int:
    """Compare a result with a reference run."""
    from gustfront.output.compare.differences import compare as compare_runs

    limits = {}
    for name, text in _pairs("--tolerance", tolerances).items():
        try:
            limits[name] = float(text)
        except ValueError:
            raise InputError(f"--tolerance {name}={text}: the tolerance must be a number") from None
    with waiting("comparing"):
        comparison = compare_runs(
            result,
            reference,
            columns=_pairs("--column", columns),
            tolerances=limits,
            variables=variables,
            time=time,
            min_coverage=min_coverage,
        )
    print(comparison)
    if figure is not None and comparison.rows:
        from gustfront._io.files import check_target
        from gustfront.output.figures import save_comparison

        target = figure or Path(result).with_name(f"{Path(result).stem}_compare.png")
        check_target(target, [result, reference])
        save_comparison(comparison, target)
        print("Wrote", target)
    return 0 if comparison.passed else 1


def scan(result: str, radar: Sequence[float], output: str | None, beam_width: float, **options: Any) -> int:
    """Write what a radar would measure of a cloud model's result, as CfRadial."""
    _hide_array_libraries()

    from gustfront._io.files import check_target
    from gustfront.assimilation.scanning import scan as scan_result
    from gustfront.output.netcdf import open_result
    from gustfront.radar import write_volume
    from gustfront.settings import load_settings

    dataset = open_result(result, load=False)
    target = output or Path(result).with_name(f"{Path(result).stem}_scan.nc")
    check_target(target, [result])
    microphysics = getattr(load_settings(result), "microphysics", None)
    if microphysics is None:
        raise InputError(f"{result} is of kind = '{dataset.attrs.get('kind')}'; only the cloud model can be scanned")
    place = 1000 * radar[0], 1000 * radar[1]
    with waiting("scanning"), _reading([result]):
        volume = scan_result(dataset, place, microphysics.build(), beam_width_deg=beam_width, **options)
    write_volume(volume, target, beam_width_deg=beam_width)
    print(volume)
    print("Wrote", target)
    return 0


def sounding(file: str, index: int | None, columns: Sequence[str]) -> int:
    """Print a sounding, cleaned, as CSV."""
    from gustfront.sounding import format_sounding, read_sounding

    cleaned = read_sounding(file, index=index, columns=_pairs("--column", columns))
    if unread := cleaned.attrs.get("unread_columns"):
        print(f"gustfront: {file}: columns not read: {unread}", file=sys.stderr)
    if cleaned.attrs["cleaning"]:
        print(f"gustfront: {file}: {cleaned.attrs['cleaning']}", file=sys.stderr)
    print(format_sounding(cleaned).rstrip("\n"))
    return 0


def downburst(file: str, index: int | None, with_figure: bool, output: str | None) -> int:
    """Say what downbursts a sounding's air could give."""
    _hide_array_libraries()

    from gustfront._io.files import check_target
    from gustfront.models.downdraft.outlook import downburst_outlook
    from gustfront.output.outlook import format_outlook
    from gustfront.sounding import read_sounding

    target = output or f"{Path(file).stem}_downburst.png" if with_figure or output else None
    if target:
        check_target(target, [file])
    air = read_sounding(file, index=index)
    outlook = downburst_outlook(air)
    print(format_outlook(outlook))
    if target:
        from gustfront.output.figures import write_figure
        from gustfront.output.figures.outlook import draw_outlook
        from gustfront.output.figures.style import styled

        write_figure(lambda: styled(lambda: draw_outlook(outlook, air), f"Downbursts in {Path(file).name}"), target)
        print("Wrote", target)
    return 0


def examples(folder: str | None, every: bool) -> int:
    """List the shipped namelists, or copy them to a folder."""
    from gustfront.settings.catalogue import format_catalogue
    from gustfront.settings.examples import copy_examples

    print(format_catalogue(every=every) if folder is None else f"Copied {len(copy_examples(folder))} files to {folder}")
    return 0
