"""``kind = 'downdraft_map'``: one downdraft column under every analysed point of a storm."""

import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, RunError, warn
from gustfront.experiments.inputs import SAME_GROUND_M, Inputs, load_sounding, precipitation
from gustfront.experiments.inputs.radar import Corrected, corrected, melting_level, scans_in_time, summarise_corrections
from gustfront.experiments.kinds.downdraft import model_options
from gustfront.experiments.kinds.grid import MOST_LOST, analyse, anchored, blends, check_radar, make_grid
from gustfront.experiments.running.map_columns import (
    as_maps,
    interpolation_record,
    run_columns,
    summarise_interpolation,
)
from gustfront.experiments.running.series import summarise_times, through_time
from gustfront.gridding import Grid
from gustfront.models.downdraft import output as downdraft_output
from gustfront.models.downdraft.many_sources import Sources
from gustfront.models.downdraft.response import Columns, Response, run_all
from gustfront.models.downdraft.setup import Setup
from gustfront.radar.bands import Band
from gustfront.radar.polarimetry.askelson import Flag
from gustfront.radar.polarimetry.gamma_retrieval import Precipitation
from gustfront.radar.quality.attenuation import LOSS_MEANINGS, SIGNAL_LOST, ZH_LOSS
from gustfront.radar.quality.screening import MIN_ECHO_DBZ, Echo, classify_echo
from gustfront.radar.sweeps import same_tilt, values_at_gates
from gustfront.radar.volume import KDP, PHASE, RHOHV, ZDR, ZH, Volume
from gustfront.settings.kinds import DowndraftMapSettings
from gustfront.sounding.dates import warn_if_far_apart
from gustfront.thermodynamics import wet_bulb_temperature

_DEBRIS = "debris_fraction"
_MAX_DEBRIS_FRACTION = 0.25
_SOURCE = {  # the columns of a table of sources, with their names in a retrieval
    "source_rain_n0": "rain_n0_per_m3_mm",
    "source_rain_slope": "rain_slope_per_mm",
    "source_rain_shape": "rain_shape",
    "source_ice_n0": "ice_n0_per_m3_mm",
    "source_ice_slope": "ice_slope_per_mm",
}
_MEANINGS = {
    **downdraft_output.MEANINGS,
    **precipitation.MEANINGS,
    _DEBRIS: Meaning("1", "share of the analysis' weight on gates with debris"),
    "column_status": Meaning("1", "whether the column was computed, or why it is masked", "status_flag"),
    "retrieval_flags": Meaning("1", "where the retrieval of the source left its range"),
}


class Status(enum.IntEnum):
    """The values of ``column_status``."""

    COMPUTED = 0
    DEBRIS = 1
    NO_ECHO = 2
    UNOBSERVED = 3
    FAILED = 4
    SIGNAL_LOST = 5


def _without_debris(volume: Volume, names: Sequence[str]) -> Volume:
    """These fields with no value from a gate that touches debris, and one more that is 1 on debris."""
    measured = {**volume.fields, **volume.unscreened}
    if not (measured.get(RHOHV) and measured.get(ZH)):
        return volume
    debris = []
    for rhohv in measured[RHOHV]:
        echo = classify_echo(values_at_gates(same_tilt(measured[ZH], rhohv), rhohv), rhohv.values)
        debris.append(replace(rhohv, values=(echo == Echo.DEBRIS).astype(np.float32)))
    fields = {
        name: tuple(
            replace(one, values=np.where(values_at_gates(same_tilt(debris, one), one) > 0, np.nan, one.values))
            for one in sweeps
        )
        for name, sweeps in volume.fields.items()
        if name in names
    }
    return replace(volume, fields={**fields, _DEBRIS: tuple(debris)})


def _analysis(settings: DowndraftMapSettings, ready: Corrected, grid: Grid) -> xr.Dataset:
    """The radar fields at the height of the source, on (y, x)."""
    present = {name for volume in ready.volumes for name, sweeps in volume.fields.items() if sweeps}
    if ZDR not in present and not settings.precipitation.assume:
        raise InputError(f"{ready.volumes[0].name} has no ZDR; set assume = 'rain', 'ice' or 'mixed' in &precipitation")
    names = list(dict.fromkeys([ZH, *(name for name in (ZDR, KDP) if name in present), *settings.barnes.fields]))
    volumes = [_without_debris(volume, [*names, *LOSS_MEANINGS]) for volume in ready.volumes]
    names += [_DEBRIS] if any(_DEBRIS in volume.fields for volume in volumes) else []
    return ready.record(analyse(volumes, grid, settings.barnes, settings.radar, names).isel(z=0))


def _status(analysis: xr.Dataset, needs_zdr: bool) -> NDArray[np.int8]:
    zh = analysis[ZH].values
    reasons = [
        (analysis[_DEBRIS].values >= _MAX_DEBRIS_FRACTION if _DEBRIS in analysis else False, Status.DEBRIS),
        (analysis[SIGNAL_LOST].values >= MOST_LOST if SIGNAL_LOST in analysis else False, Status.SIGNAL_LOST),
        (np.isnan(analysis[f"{ZH}_echo_fraction"].values), Status.UNOBSERVED),
        (~(zh >= MIN_ECHO_DBZ), Status.NO_ECHO),
        (np.isnan(analysis[ZDR].values) if needs_zdr else False, Status.UNOBSERVED),
    ]
    conditions = [np.broadcast_to(where, zh.shape) for where, _ in reasons]
    return np.select(conditions, [status for _, status in reasons], Status.COMPUTED).astype(np.int8)


def _mask_failures(columns: Columns, status: NDArray[np.int8]) -> None:
    """Enter in ``status`` the columns in which the model stopped."""
    failed, why = np.isnan(columns.values).all(axis=1), columns.first_failure
    status[status == Status.COMPUTED] = np.where(failed, Status.FAILED, Status.COMPUTED)
    if not failed.size:
        warn("no point of the grid has precipitation at this height, so the maps are empty; check &grid and height_m")
    elif failed.all():
        raise RunError(f"every column failed; in the first, {why}")
    elif failed.any():
        warn(f"{failed.sum()} of {failed.size} columns failed, and are masked; in the first, {why}")


def _assemble(
    analysis: xr.Dataset, maps: dict[str, NDArray[np.float64]], found: Precipitation, status: NDArray[np.int8]
) -> xr.Dataset:
    names = [name for name in analysis.attrs["fields"].split() if name != _DEBRIS]
    result = analysis.drop_vars([f"{_DEBRIS}_weight", f"{_DEBRIS}_echo_fraction"], errors="ignore")
    result = result.assign({name: result[name].where(status != Status.DEBRIS) for name in names})
    for name in names:
        result[name].attrs = analysis[name].attrs
    mapping = {"grid_mapping": "projection"}
    if _DEBRIS in result:
        result[_DEBRIS] = ("y", "x"), result[_DEBRIS].values.clip(0, 1), mapping
    for name, values in maps.items():
        result[name] = ("y", "x"), np.asarray(values, np.float64), mapping | {"ancillary_variables": "column_status"}
    for name, codes, key, kind in (
        ("column_status", status, "flag_values", Status),
        ("retrieval_flags", found.flags, "flag_masks", Flag),
    ):
        legend = {key: np.array(list(kind), codes.dtype), "flag_meanings": " ".join(kind.__members__).lower()}
        result[name] = ("y", "x"), codes, mapping | legend
    return result.assign_attrs(kind="downdraft_map", fields=" ".join(names))


def _prepare(settings: DowndraftMapSettings, inputs: Inputs) -> tuple[xr.Dataset, Setup]:
    """The sounding, and the set-up of a column into which nothing falls."""
    options = model_options(settings)
    if options.spectra:
        raise InputError("&downdraft spectra: a map keeps no profiles; run kind = 'downdraft' at one place for them")
    sounding = load_sounding(settings.sounding, inputs, options.half_levels)
    return sounding, Setup(options, options.environment(sounding), settings.precipitation.height_m, None, None)


def check(settings: DowndraftMapSettings, inputs: Inputs) -> None:
    _prepare(settings, inputs)
    make_grid(settings.grid, [settings.precipitation.height_m / 1000])
    check_radar(settings.radar, settings.barnes.fields)


def _map(
    settings: DowndraftMapSettings, analysis: xr.Dataset, band: Band, dry: Setup, compute: Callable[[Sources], Columns]
) -> xr.Dataset:
    """The columns under one analysis."""
    group = settings.precipitation.model_copy(update={"band": band})
    status = _status(analysis, needs_zdr=not group.assume)
    zh = np.where(status == Status.COMPUTED, analysis[ZH].values, np.nan)
    zdr, kdp = (np.asarray(analysis.get(name, np.nan)) for name in (ZDR, KDP))
    found = precipitation.retrieve(group, zh, zdr, kdp, dry)
    source, wanted = {name: getattr(found, field) for name, field in _SOURCE.items()}, status == Status.COMPUTED
    table = np.array([values[wanted] for values in source.values()], np.float64).T
    columns = compute(Sources(dry, table, group.largest_ice_mm))
    _mask_failures(columns, status)
    maps = as_maps(columns, wanted) | precipitation.retrieved_variables(group, found) | source
    result = _assemble(analysis, maps, found, status).assign(interpolation_record(columns, wanted))
    failure = columns.first_failure
    about = {"assume": group.assume, "first_failure": failure, "band": band, "numerics": dry.options.numerics}
    result.attrs.update({name: text for name, text in about.items() if text})
    return describe(result.assign(source_height=dry.source_height), _MEANINGS)


def run(settings: DowndraftMapSettings, inputs: Inputs) -> xr.Dataset:
    group, radar, (sounding, dry) = settings.precipitation, settings.radar, _prepare(settings, inputs)
    grid = make_grid(settings.grid, [group.height_m / 1000])
    cleaning = {"sounding_cleaning": text} if (text := sounding.attrs.get("cleaning")) else {}
    runner = partial(run_columns, cluster=inputs.cluster)
    compute = partial(run_all, runner=runner) if settings.map.every_column else Response(runner)
    air = dry.environment
    melting = melting_level(air.z, wet_bulb_temperature(air.pressure, air.temperature, air.qv))

    def step(volumes: list[Volume], first: Mapping[str, Any]) -> xr.Dataset:
        ready = corrected(
            volumes,
            radar,
            group,
            uses_zdr=not group.assume,
            melting_level_m=melting,
            ground_altitude_m=grid.ground_altitude_m,
        )
        analysis = _analysis(settings, ready, anchored(grid, first))
        ground, start = analysis.attrs["ground_altitude_m"], float(sounding.attrs.get("surface_altitude_m", np.nan))
        if settings.grid.ground_altitude_m is None and abs(ground - start) > SAME_GROUND_M:
            warn(
                f"the sounding starts {start:.0f} m above sea level, the grid {ground:.0f} m; "
                "set &grid ground_altitude_m"
            )
        if not radar.synthetic:
            warn_if_far_apart(sounding.attrs.get("time"), analysis.attrs["valid_time"])
        return analysis.assign_attrs(band=ready.band)

    def finish(analysis: xr.Dataset) -> xr.Dataset:
        return _map(settings, analysis, analysis.attrs["band"], dry, compute).assign_attrs(cleaning)

    fields = list(dict.fromkeys([ZH, *settings.barnes.fields]))
    scans = scans_in_time(radar, inputs, fields, (ZDR, KDP, PHASE), blend=blends(radar, settings.barnes))
    return through_time(scans, step, settings, inputs, finish)


def summarise(result: xr.Dataset) -> dict[str, str]:
    about, status = result.attrs, result["column_status"].values
    counts = {code.name.lower().replace("_", " "): int((status == code).sum()) for code in Status}
    rows = {"sounding": about["sounding_cleaning"]} if "sounding_cleaning" in about else {}
    rows["radar"] = f"{about['radars']}, {about['valid_time']}, analysed {float(result['z']):.0f} m up"
    rows |= summarise_times(result) | summarise_corrections(result)
    if ZH_LOSS in result and result[ZH_LOSS].count():
        rows["attenuation"] = f"up to {float(result[ZH_LOSS].max()):.1f} dB added to ZH, at {about['band']} band"
    rows["columns"] = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    rows |= summarise_interpolation(result)
    if "assume" in about:
        rows["assumed"] = f"{about['assume']}, in place of ZDR and KDP"
    if _DEBRIS not in result:
        rows["debris"] = "not masked: the data have no ρhv"
    if not counts["computed"]:
        return rows
    flags = result["retrieval_flags"].values[status == Status.COMPUTED]
    if bounded := np.count_nonzero(flags & (Flag.RAIN_LIMITED | Flag.ICE_LIMITED | Flag.UNREACHABLE)):
        rows["retrieval"] = f"bounded in {bounded:,} columns; see retrieval_flags"
    for name, label, units in (
        ("peak_downdraft", "peak downdraft", "m/s"),
        ("outflow_speed", "outflow speed", "m/s"),
        ("low_level_theta_e_difference", "θe difference, lowest 500 m", "K"),
    ):
        values = result[name].values
        *moment, row, column = at = np.unravel_index(np.nanargmax(abs(values)), values.shape)
        place = f"x = {result['x'].values[column] / 1000:g} km, y = {result['y'].values[row] / 1000:g} km"
        place += "".join(f", after {result['time'].values[index]:.0f} s" for index in moment)
        rows[label] = f"median {np.nanmedian(values):.2f} {units}, extreme {values[at]:.2f} {units} at {place}"
    return rows
