"""From radar files and objects to volumes: one sweep per field and elevation, placed, corrected and screened."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_flags
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront.errors import InputError, nearest, warn
from gustfront.radar.doppler.dealiasing import dealias_volume, warn_if_folded, with_nyquist
from gustfront.radar.io.assembly import SITE_KEYS, SITE_LIMITS, Site, assemble
from gustfront.radar.io.cfradial import from_pyart
from gustfront.radar.io.fields import Request
from gustfront.radar.io.files import Part, decoding
from gustfront.radar.io.formats import read_files
from gustfront.radar.io.joining import group_recordings, joined
from gustfront.radar.io.recording import Recording
from gustfront.radar.io.tree_sources import mend_from_source
from gustfront.radar.io.trees import from_xradar
from gustfront.radar.quality.kdp import estimate_kdp
from gustfront.radar.quality.screening import MIN_RHOHV, screen
from gustfront.radar.quality.zdr_bias import estimate_zdr_bias
from gustfront.radar.sweeps import same_tilt
from gustfront.radar.volume import FIELD_MEANINGS, KDP, PHASE, RHOHV, VELOCITY, ZDR, ZH, Volume

Bias = float | Literal["estimate"]


def _from_object(source: Any, request: Request) -> Recording:
    if hasattr(source, "iter_slice"):
        with decoding("the Py-ART Radar", "incomplete"):
            return from_pyart(source, "the Py-ART Radar", request)
    if hasattr(source, "children") and hasattr(source, "to_dataset"):
        with decoding("the DataTree", "incomplete"):
            return mend_from_source(from_xradar(source, "the DataTree", request), source)
    raise InputError(f"a radar source is a path, a Py-ART Radar or an xradar DataTree, not a {type(source).__name__}")


def _listed(recordings: Sequence[Recording]) -> str:
    more = f" and {len(recordings) - 2} more" if len(recordings) > 2 else ""
    return ", ".join(one.name for one in recordings[:2]) + more


def volume_groups(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """The recordings of each volume. Those without a sweep are left out, with a note."""
    unused = [one for one in recordings if not one.contents]
    groups = group_recordings([one for one in recordings if one.contents])
    if unused and not groups:
        reason = "".join(f" ({note})" for note in unused[0].notes[:1])
        raise InputError(f"{_listed(unused)}: no sweep of a known field in azimuth (PPI) or elevation (RHI){reason}")
    for group in groups if unused else ():
        group[0].notes.append(f"left out, with no sweep of a known field: {_listed(unused)}")
    return groups


def _usable(recordings: Sequence[Recording], request: Request) -> list[Recording]:
    """Those that have a field. A name that the caller gave must be in one of them."""
    variables = {own: name for one in recordings for own, name in one.variables.items()}
    found = list(dict.fromkeys(name or own for own, name in variables.items()))
    for name in (*(request.fields or ()), *request.names) if recordings else ():
        if name not in variables.values() and (name in request.names or name not in FIELD_MEANINGS):
            own = request.names.get(name, name)
            raise InputError(
                f"{_listed(recordings)}: there is no field {own!r}; did you mean "
                f"{nearest(own, variables if name in request.names else [*found, *variables])}? "
                f"The variables are {', '.join(variables)}"
            )
    usable = [one for one in recordings if any(one.variables.values())]
    if recordings and not usable:
        raise InputError(
            f"{_listed(recordings)}: no sweep of a known field among {', '.join(found)}; "
            "name one in fields, or say which is which in field_names"
        )
    return usable


def _estimated_bias(volume: Volume) -> float:
    """To a hundredth of a dB; 0 if there is no estimate."""
    if np.isnan(bias := estimate_zdr_bias(volume)) and (ZDR in volume.fields or ZDR in volume.rhis):
        warn(f"{volume.name} has too little light rain to estimate the bias of ZDR, and none is subtracted")
    return round(float(np.nan_to_num(bias)), 2)


def _prepare(volume: Volume, wanted: Sequence[str], site: Site, zdr_bias_db: Bias, min_rhohv: float) -> Volume:
    """Apply the caller's position, bias and screen, and estimate KDP if it is wanted."""
    notes = list(volume.notes)
    if zdr_bias_db == "estimate":
        zdr_bias_db = _estimated_bias(volume) if ZDR in wanted else 0.0
    measured = {**volume.fields, **volume.unscreened}
    fields = {name: measured[name] for name in wanted if name in volume.fields}
    rhohv = measured.get(RHOHV, ())
    if KDP in wanted and KDP not in fields and PHASE in measured:
        fields[KDP] = tuple(
            estimate_kdp(phase, same_tilt(measured.get(ZH, ()), phase), same_tilt(rhohv, phase))
            for phase in measured[PHASE]
        )
        notes.append("KDP estimated from the differential phase")
    if zdr_bias_db and ZDR in fields:
        fields[ZDR] = tuple(replace(one, values=one.values - np.float32(zdr_bias_db)) for one in fields[ZDR])
        notes.append(f"a bias of {zdr_bias_db:g} dB subtracted from ZDR")
    for name in [name for name in fields if name != RHOHV and rhohv and min_rhohv > 0]:
        fields[name], share = screen(fields[name], rhohv, min_rhohv)
        if name == ZH:
            notes.append(f"ρhv under {min_rhohv:g} screens out {share:.0%} of the gates with reflectivity")
    if min_rhohv > 0 and not rhohv and measured:
        notes.append("not screened: there is no ρhv")
    position: dict[str, Any] = {key: float(v) for key, v in zip(SITE_KEYS, site, strict=True) if v is not None}
    if position:
        notes.append(f"{', '.join(position)} as given")
    unscreened = {name: measured[name] for name in (ZH, RHOHV) if name in measured}
    if volume.rhis:
        upright = replace(volume, fields=volume.rhis, unscreened=volume.unscreened_rhis, rhis={})
        upright = _prepare(upright, wanted, site, zdr_bias_db, min_rhohv)
        volume = replace(volume, rhis=upright.fields, unscreened_rhis=upright.unscreened)
        notes = notes if measured else list(upright.notes)
    notes = list(dict.fromkeys(notes))
    volume = replace(volume, zdr_bias_db=volume.zdr_bias_db + zdr_bias_db)
    return replace(volume, fields=fields, notes=tuple(notes), unscreened=unscreened, **position)


def _request(fields: Sequence[str] | None, field_names: Mapping[str, str] | None) -> Request:
    """What must be decoded: the wanted fields, those that screen them, and the phase for KDP."""
    if not isinstance(field_names, Mapping | None):
        raise InputError("field_names must map fields to variables, as in {'reflectivity': 'DBZHC'}")
    names = {name: str(own) for name, own in (field_names or {}).items()}
    for name in names.keys() - FIELD_MEANINGS.keys():
        raise InputError(f"field_names: there is no field {name!r}; did you mean {nearest(str(name), FIELD_MEANINGS)}?")
    return Request((*map(str, fields), ZH, RHOHV, *[PHASE] * (KDP in fields)) if fields else None, names)


def _check_options(site: Site, zdr_bias_db: Bias, min_rhohv: float) -> None:
    numbers = zip(
        (*SITE_KEYS, "zdr_bias_db", "min_rhohv"),
        (*site, 0 if str(zdr_bias_db) == "estimate" else zdr_bias_db, min_rhohv),
        (*SITE_LIMITS, (-8, 8), (0, 1)),
        strict=True,
    )
    for key, value, (low, high) in numbers:
        if value is not None and not (isinstance(value, int | float | np.number) and low <= value <= high):
            raise InputError(f"{key} must be a number from {low} to {high}, not {value!r}")


@with_units(source=AS_GIVEN)
def read_volumes(
    source: Any,
    *,
    fields: Sequence[str] | None = None,
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
    altitude_m: float | None = None,
    zdr_bias_db: Bias = 0.0,
    min_rhohv: float = MIN_RHOHV,
    field_names: Mapping[str, str] | None = None,
    optional_fields: Sequence[str] = (),
    dealias: bool = False,
    nyquist_m_s: float | None = None,
    sounding: xr.Dataset | None = None,
) -> list[Volume]:
    """Read the volumes of several radars or times, each as :func:`read_volume` does.

    Parameters
    ----------
    source : path, pyart.core.Radar, xarray.DataTree, Volume or a list of them
        In any order. The parts of each volume are put together.
    fields, optional_fields : list of str, optional
        Those to keep. One in ``fields`` that only some of the volumes have gives a warning.
    latitude_deg, longitude_deg : float, optional
        The antenna's position (degrees), if the volumes are all of one radar.
    altitude_m : float, optional
        Its height (m above sea level), likewise.
    zdr_bias_db : float or "estimate"
        What to subtract from ZDR (dB). Each volume has its own estimate.
    min_rhohv : float
        Gates whose ρhv is lower become NaN in every other field.
    field_names : dict, optional
        Which variable stands for a known field.
    dealias : bool
        Whether to unfold the velocities.
    nyquist_m_s : float, optional
        The Nyquist velocity (m/s), in place of the files'.
    sounding : xarray.Dataset, optional
        Its winds help the dealiasing.

    Returns
    -------
    list of Volume
        In order of time.

    Examples
    --------
    >>> from gustfront.radar import read_volumes
    >>> from gustfront.winds.synthesis import scan_storm
    >>> [volume.name for volume in read_volumes(scan_storm(), fields=["reflectivity"])]
    ['synthetic radar 1', 'synthetic radar 2']
    """
    site, wanted = (latitude_deg, longitude_deg, altitude_m), [fields] if isinstance(fields, str) else fields
    _check_options(site, zdr_bias_db, min_rhohv)
    check_flags(dealias=dealias)
    sources = list(source) if isinstance(source, Iterable) and not _is_single(source) else [source]
    if not sources:
        raise InputError("no radar file was given")
    kept = wanted and list(dict.fromkeys([*wanted, *optional_fields]))
    request = _request([*kept, PHASE] if kept and zdr_bias_db == "estimate" else kept, field_names)
    files = [one for one in sources if isinstance(one, str | os.PathLike | bytes | Part)]
    objects = [one for one in sources if not isinstance(one, str | os.PathLike | bytes | Part | Volume)]
    groups = volume_groups([*read_files(files, request), *(_from_object(one, request) for one in objects)])
    recordings = _usable([joined(group) for group in groups], request)
    volumes = [assemble(one, site) for one in recordings]
    volumes = sorted(volumes + [one for one in sources if isinstance(one, Volume)], key=lambda one: one.time)
    places = {f"{one.latitude_deg:.2f} {one.longitude_deg:.2f}" for one in volumes}
    if len(places) > 1 and site != (None, None, None):
        raise InputError(f"one position or altitude was given for {len(places)} radars; read each by itself")
    ready = [_prepare(one, kept or [*{**one.fields, **one.rhis}], site, zdr_bias_db, min_rhohv) for one in volumes]
    for name in wanted or ():
        lacking = [one for one in ready if name not in one.fields and name not in one.rhis]
        if len(lacking) == len(volumes):
            present = [field or own for one in recordings for own, field in one.variables.items() if field != name]
            present = list(dict.fromkeys([*volumes[0].fields, *present]))
            raise InputError(f"{lacking[0].name} has no {name}; it has {', '.join(present) or 'no field'}")
        if lacking:
            warn(f"{lacking[0].name} has no {name}")
    for number, volume in enumerate(ready):
        ready[number] = volume = with_nyquist(volume, nyquist_m_s)
        if dealias and VELOCITY in {*volume.fields, *volume.rhis}:
            ready[number] = dealias_volume(volume, sounding=sounding)
        elif VELOCITY in (wanted or ()):
            warn_if_folded(volume)
    return ready


def _is_single(source: Any) -> bool:
    return isinstance(source, str | bytes) or hasattr(source, "keys") or hasattr(source, "shape")


@with_units(source=AS_GIVEN)
def read_volume(
    source: Any,
    *,
    fields: Sequence[str] | None = None,
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
    altitude_m: float | None = None,
    zdr_bias_db: Bias = 0.0,
    min_rhohv: float = MIN_RHOHV,
    field_names: Mapping[str, str] | None = None,
    optional_fields: Sequence[str] = (),
    dealias: bool = False,
    nyquist_m_s: float | None = None,
    sounding: xr.Dataset | None = None,
) -> Volume:
    """Read one radar volume, and screen it.

    Parameters
    ----------
    source : path, list of paths, pyart.core.Radar, xarray.DataTree or Volume
        A list holds the sweeps, products or chunks of one volume. Formats are told by content.
    fields : list of str, optional
        Those to keep and decode: known fields, or any variable of the file. The default is all that were measured. KDP
        is estimated if it is named and absent.
    latitude_deg, longitude_deg : float, optional
        The antenna's position (degrees), in place of the file's.
    altitude_m : float, optional
        Its height (m above sea level), in place of the file's.
    zdr_bias_db : float or "estimate"
        What to subtract from ZDR (dB). The estimate is that of :func:`estimate_zdr_bias`.
    min_rhohv : float
        Gates whose ρhv is lower become NaN in every other field.
    field_names : dict, optional
        Which variable stands for a known field, as in ``{"reflectivity": "DBZHC"}``.
    optional_fields : list of str
        Kept beside ``fields`` if the data have them.
    dealias : bool
        Whether to unfold the velocities by :func:`dealias_volume`. Velocities that are named in ``fields``, look folded
        and are not dealiased get a warning.
    nyquist_m_s : float, optional
        The Nyquist velocity (m/s), in place of the file's.
    sounding : xarray.Dataset, optional
        Its winds help the dealiasing.

    Returns
    -------
    Volume
        Its ``notes`` say what was chosen, dropped, screened and estimated.

    Examples
    --------
    The name of a file can stand in place of the made-up volume.

    >>> from gustfront.radar import read_volume, synthetic_volume
    >>> volume = read_volume(synthetic_volume(), fields=["differential_reflectivity"], zdr_bias_db=0.3)
    >>> volume.notes[-1]
    'a bias of 0.3 dB subtracted from ZDR'
    """
    volumes = read_volumes(**locals())  # the two have the same arguments
    return only_volume(volumes, "give one, or call read_volumes")


def only_volume(volumes: Sequence[Volume], remedy: str) -> Volume:
    """The volume, where there must be just one."""
    if len(volumes) > 1:
        first, second = (f"{one.name} at {one.time}" for one in volumes[:2])
        raise InputError(f"these are {len(volumes)} radar volumes, such as {first} and {second}; {remedy}")
    return volumes[0]
