"""The 1.5D downdraft model of Askelson (2002): a column of air under a source of precipitation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from gustfront._core.limits import check_choice, check_memory, check_steps
from gustfront._io.progress import progress_bar
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront.microphysics.spectra import Spectrum
from gustfront.models.downdraft.column import Column
from gustfront.models.downdraft.conservative import ConservativeColumn
from gustfront.models.downdraft.legacy import LegacyColumn
from gustfront.models.downdraft.output import assemble, headline, take_snapshot
from gustfront.models.downdraft.setup import DowndraftOptions, Setup, SourceAt
from gustfront.models.downdraft.source import with_series
from gustfront.models.downdraft.source_amounts import warn_of_unnatural_source

_CELL_STEPS_PER_CALL = 2e7  # a few tenths of a second, so that Ctrl-C is heard


def _start(setup: Setup) -> Column:
    check_steps(setup.options.duration / setup.options.output_every)
    return LegacyColumn(setup) if setup.options.numerics == "legacy" else ConservativeColumn(setup)


def _outputs(column: Column, *, every: bool) -> Iterator[Column]:
    """Run to the end, and yield the column at each output time or, if not ``every``, now and then."""
    options = column.setup.options
    bins = column.environment.z.size * (options.rain_bins + options.ice_bins)
    longest_call = column.typical_step * max(1.0, _CELL_STEPS_PER_CALL // bins)
    times = column.output_times()
    together = 1 if every else max(1, int(longest_call // times[0]))
    with progress_bar(options.duration, "downdraft") as advance_bar:
        for first in range(0, times.size, together):
            stops = times[first : first + together].tolist()
            while column.time < stops[-1]:
                before = column.time
                column.advance_through(stops if together > 1 else [min(stops[0], before + longest_call)])
                advance_bar(column.time - before)
            yield column


def run_setup(setup: Setup, extra: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Run a column, and return all of its output, with any ``extra`` variables."""
    warn_of_unnatural_source(setup)
    options = setup.options
    per_level = 50 + (2 * (options.rain_bins + 2 * options.ice_bins) if options.spectra else 0)
    check_memory(
        8 * per_level * options.top / options.dz * (options.duration / options.output_every + 2),
        "this output; write it less often",
    )
    column = _start(setup)
    return assemble(column, [take_snapshot(column), *map(take_snapshot, _outputs(column, every=True))], extra)


def summarise_setup(setup: Setup) -> dict[str, float]:
    """Run a column, and return only the scalars of its output. They are those of :func:`run_setup` to the bit."""
    column = _start(setup)
    for _ in _outputs(column, every=False):
        pass
    return headline(column)


@with_units(options=AS_GIVEN)
def run_downdraft(
    sounding: xr.Dataset,
    *,
    height: float,
    rain: Spectrum | None = None,
    ice: Spectrum | None = None,
    series: Sequence[SourceAt] = (),
    **options: Any,
) -> xr.Dataset:
    r"""Release precipitation into a column of air at rest, and follow the downdraft that it drives.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`. Its wind is not used.
    height : float
        Height (m) at which the precipitation is released.
    rain, ice : Spectrum, optional
        The size distributions of the rain and of the graupel or hail there.
    series : sequence of SourceAt, optional
        A source that changes, in place of ``rain`` and ``ice``. It is interpolated in time.
    **options : dict, optional
        The fields of :class:`DowndraftOptions`.

    Returns
    -------
    xarray.Dataset
        ``w`` (m/s), temperatures (K), water (kg/kg) and radar fields on (time, z); their time means, such as
        ``w_mean``; and scalars such as ``peak_downdraft`` and ``outflow_speed`` (m/s).

    Notes
    -----
    Askelson (2002) eqs. 3.10 to 3.16. Each of w, T, qv and qc is a mean :math:`A` over a column of radius :math:`a`, in
    an environment :math:`A_0`. It changes by advection, lateral mixing, the inflow :math:`u_a` that continuity asks
    for, and sources:

    .. math:: \partial_t A = -w \, \partial_z A - \frac{2}{a} [\alpha^2 |w| - \min(u_a, 0)] (A - A_0) + S

    The source of w is the buoyancy, :math:`g (T_v' / T_{v0} - q_c - q_r - q_g)`. By default the column also has
    pressure, after Holton (1973), and narrows as it speeds up.

    Examples
    --------
    >>> from gustfront.models import Spectrum, run_downdraft
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> air, rain = weisman_klemp_profile(range(0, 4001, 100)), Spectrum(8000, 1.6)
    >>> print(f"{run_downdraft(air, height=3000, rain=rain, radius=1000).peak_downdraft:.0f} m/s")
    4 m/s
    """
    for name in options:
        check_choice("an option", name, DowndraftOptions.__dataclass_fields__)
    chosen = DowndraftOptions(**options)
    return run_setup(with_series(Setup(chosen, chosen.environment(sounding), height, rain, ice), series))
