"""Write a simulated volume as CfRadial 1.4."""

import os
from typing import Any

import numpy as np
import xarray as xr

from gustfront._io.files import DECODER_LOCK, replacing, uninterrupted
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront.errors import InputError
from gustfront.radar.volume import FIELD_MEANINGS, KDP, VELOCITY, ZDR, ZH, Sweep, Volume

# The units and standard names of CfRadial, where they are not the package's.
_SPELLINGS = {
    ZDR: {"units": "dB", "standard_name": "log_differential_reflectivity_hv"},
    KDP: {"units": "degrees/km", "standard_name": "specific_differential_phase_hv"},
    ZH: {"units": "dBZ", "standard_name": "equivalent_reflectivity_factor"},
}
_DEGREES = {"units": "degrees"}
_INSTRUMENT = {"meta_group": "instrument_parameters"}


def _shared_sweeps(volume: Volume) -> tuple[Sweep, ...]:
    """One field's sweeps, if all fields have their rays, and all sweeps the same gates."""
    sweeps = volume.fields.get(VELOCITY) or next(iter(volume.fields.values()), ())
    if not sweeps or volume.rhis or any(volume.platform_m_s):
        raise InputError(f"{volume.name} cannot be written: only the tilts of a radar that stands still can")
    for name, others in volume.fields.items():
        same = len(others) == len(sweeps) and all(
            np.array_equal(other.range_m, sweeps[0].range_m)
            and np.array_equal(other.azimuth_deg, one.azimuth_deg)
            and np.array_equal(other.time_s, one.time_s)
            for one, other in zip(sweeps, others, strict=True)
        )
        if not same:
            raise InputError(f"{volume.name} cannot be written: its {name} has rays or gates of its own")
    return sweeps


@with_units(volume=AS_GIVEN)
def write_volume(volume: Volume, path: str | os.PathLike[str], *, beam_width_deg: float | None = None) -> None:
    """Write a volume whose fields share their rays and gates, as a simulated one's do, as CfRadial 1.4.

    Parameters
    ----------
    volume : Volume
        From :func:`gustfront.assimilation.scan`, for example.
    path : str or path-like
        The file. One that is already there stays whole until the new one is complete.
    beam_width_deg : float, optional
        The beam's width (degrees), for the file to state.

    Examples
    --------
    >>> from gustfront.radar import read_volume, write_volume
    >>> from gustfront.winds.synthesis import scan_storm
    >>> write_volume(scan_storm([(0, -30e3)])[0], "volume.nc")
    >>> len(read_volume("volume.nc").sweeps("velocity"))
    16
    """
    sweeps = _shared_sweeps(volume)
    rays = np.array([one.azimuth_deg.size for one in sweeps])
    ends = np.cumsum(rays, dtype=np.int32)
    time = np.concatenate([one.time_s for one in sweeps])
    start = volume.time.astype("datetime64[s]")
    end = start + np.timedelta64(int(np.ceil(time.max())), "s")
    variables: dict[str, Any] = {
        "azimuth": ("time", np.concatenate([one.azimuth_deg for one in sweeps]), _DEGREES),
        "elevation": ("time", np.concatenate([one.elevation_deg for one in sweeps]), _DEGREES),
        "sweep_number": ("sweep", np.arange(len(sweeps), dtype=np.int32)),
        "sweep_mode": ("sweep", np.full(len(sweeps), "azimuth_surveillance", "S32")),
        "fixed_angle": ("sweep", [one.fixed_angle_deg for one in sweeps], _DEGREES),
        "sweep_start_ray_index": ("sweep", (ends - rays).astype(np.int32)),
        "sweep_end_ray_index": ("sweep", ends - 1),
        "latitude": ((), volume.latitude_deg, {"units": "degrees_north"}),
        "longitude": ((), volume.longitude_deg, {"units": "degrees_east"}),
        "altitude": ((), volume.altitude_m, {"units": "meters"}),
        "volume_number": ((), np.int32(0)),
        "time_coverage_start": ((), np.array(f"{start}Z", "S32")),
        "time_coverage_end": ((), np.array(f"{end}Z", "S32")),
    }
    if any(one.nyquist_m_s for one in sweeps):
        nyquist = np.repeat([one.nyquist_m_s or np.nan for one in sweeps], rays)
        variables["nyquist_velocity"] = ("time", nyquist, {"units": "m/s", **_INSTRUMENT})
    if volume.frequency_hz:
        variables["frequency"] = ("frequency", [volume.frequency_hz], {"units": "s-1", **_INSTRUMENT})
    if beam_width_deg is not None:
        width = ((), float(beam_width_deg), {**_DEGREES, "meta_group": "radar_parameters"})
        variables |= {"radar_beam_width_h": width, "radar_beam_width_v": width}
    encoding: dict[str, dict[str, Any]] = {
        name: {"char_dim_name": "string_length"} for name in ("sweep_mode", "time_coverage_start", "time_coverage_end")
    }
    for name, own in volume.fields.items():
        meaning = {**FIELD_MEANINGS, **volume.meanings}.get(name)
        described = {key: text for key, text in meaning._asdict().items() if text} if meaning else {}
        values = np.concatenate([one.values for one in own])
        variables[name] = (("time", "range"), values, described | _SPELLINGS.get(name, {}))
        encoding[name] = {"zlib": True, "complevel": 1, "_FillValue": np.float32(-9999)}
    axes = {
        "time": ("time", time, {"units": f"seconds since {start}Z", "standard_name": "time"}),
        "range": ("range", sweeps[0].range_m, {"units": "meters"}),
    }
    about = {
        "Conventions": "CF/Radial instrument_parameters radar_parameters",
        "version": "1.4",
        "instrument_name": volume.name,
        "source": "gustfront",
        "comment": "; ".join(volume.notes),
    }
    dataset = xr.Dataset(variables, axes, about)
    encoding = {str(name): {"_FillValue": None} for name in dataset.variables} | encoding
    with replacing(path) as temporary, DECODER_LOCK, uninterrupted():
        dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
