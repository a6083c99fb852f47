"""Make the storms on which the assimilation's defaults are chosen: their radar volumes, soundings and truths.

    python scripts/assimilation_cases.py FOLDER [strong] [weak] [dry] [--scheme lin]

Each case gets a folder with two radars' volumes (a_HHMM.nc, b_HHMM.nc) for every five minutes up to 12:00, the
sounding, the truth over the ground at 12:00 and 12:15, and assimilation.nml. The model's own output, storm.nc, is
used again if it is there. With another scheme for the truth, the folder's name ends in that scheme's.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import gustfront
from gustfront.assimilation.scanning import scan
from gustfront.experiments.inputs import Inputs, load_sounding
from gustfront.radar import write_volume
from gustfront.radar.synthetic import TILTS_DEG
from gustfront.settings import load_settings
from gustfront.sounding import format_sounding

NOON = np.datetime64("2000-01-01T12:00:00")
CENTRE_DEG = (0.0, 30.0)
FIRST_S, LAST_S, EVERY_S, FORECAST_S = 900, 3600, 300, 900  # of the volumes, since the storm's start
WIDTH_KM = 56
NYQUIST_M_S = 28.0


class Case(NamedTuple):
    """A storm, and the radars that watch it."""

    sounding: dict[str, Any]
    motion_m_s: tuple[float, float]
    radars_km: dict[str, tuple[float, float]]  #: from the grid's centre at 12:00


CASES = {
    # A supercell, whose cold pool grows strong.
    "strong": Case(
        {"file": str(Path(__file__).parent / "validation/data/half_circle/input_sounding")},
        (11, 2),
        {"a": (-38, -28), "b": (4, -30)},
    ),
    # A storm with a weak cold pool, in moister air and weaker, straight shear.
    "weak": Case(
        {"profile": "weisman_klemp", "surface_theta_k": 295.5, "max_qv_g_per_kg": 15.5}
        | {"shear_per_s": 0.003, "shear_depth_m": 5000},
        (-7, 0),
        {"a": (24, -28), "b": (-16, -30)},
    ),
    # A storm with a higher base, and a wide cold pool.
    "dry": Case(
        {"profile": "weisman_klemp", "surface_theta_k": 303, "max_qv_g_per_kg": 15}
        | {"shear_per_s": 0.005, "shear_depth_m": 5000},
        (-13, 0),
        {"a": (30, -32), "b": (-12, -32)},
    ),
}
NAMELIST = """\
&experiment kind = 'assimilation' /
&radar files = '[ab]_*.nc', dealias = .true. /
&sounding file = 'sounding.csv' /
&grid
  latitude_deg = {centre[0]:g}, longitude_deg = {centre[1]:g}
  x_km = {x[0]:g}, {x[1]:g}, y_km = {y[0]:g}, {y[1]:g}, z_km = 0.25, 15.75, dx_km = 1, dz_km = 0.5
/
&assimilation time = '{time}', forecast_s = {forecast}, output_every_s = {every} /
"""


def storm_namelist(case: Case, scheme: str) -> dict[str, Any]:
    """The run that is the truth."""
    storm = {"width_km": WIDTH_KM, "top_m": 17000, "dx_m": 1000, "dz_m": 500, "damping_depth_m": 3000}
    storm |= {"duration_s": LAST_S + FORECAST_S, "output_every_s": EVERY_S, "surface_drag": 0}
    storm |= {"bubble_theta_k": 2, "bubble_height_m": 1400, "bubble_radius_x_km": 10, "bubble_radius_z_m": 1400}
    frame = dict(zip(("frame_u_m_per_s", "frame_v_m_per_s"), case.motion_m_s, strict=True))
    microphysics = {"scheme": scheme, "hail": scheme in ("morrison", "rutledge_hobbs")}
    groups = {"sounding": case.sounding, "microphysics": microphysics, "storm": storm | frame}
    return {"experiment": {"kind": "storm"}, **groups}


def clock(time_s: int) -> str:
    """HHMM of a time since the storm's start."""
    return str(NOON + np.timedelta64(time_s - LAST_S, "s"))[11:16].replace(":", "")


def truth(storm: xr.Dataset, time_s: int) -> xr.Dataset:
    """The fields over the ground."""
    now = storm.sel(time=time_s)
    fields = now[["u", "v", "w", "theta_perturbation", "pressure_perturbation", "qr", "reflectivity"]]
    fields = fields.assign_coords(x=now.x + float(now.grid_x), y=now.y + float(now.grid_y))
    return fields.rename(reflectivity="dbz").drop_vars("time").drop_attrs(deep=False).drop_encoding()


def make_case(name: str, parent: Path, scheme: str = "morrison") -> Path:
    """Write one case, and return its folder."""
    case = CASES[name]
    folder = parent / (name if scheme == "morrison" else f"{name}_{scheme}")
    folder.mkdir(parents=True, exist_ok=True)
    namelist = storm_namelist(case, scheme)
    settings: Any = load_settings(namelist)
    if not (folder / "storm.nc").exists():
        gustfront.write_result(gustfront.run(namelist), folder / "storm.nc")
    storm = gustfront.open_result(folder / "storm.nc")
    storm.attrs["valid_time"] = f"{NOON - np.timedelta64(LAST_S, 's')}Z"
    for axis in "xy":  # the origin is the grid's centre at 12:00
        storm[f"grid_{axis}"] = storm[f"grid_{axis}"] - float(storm[f"grid_{axis}"].sel(time=LAST_S))

    for time in (LAST_S, LAST_S + FORECAST_S):
        truth(storm, time).to_netcdf(folder / f"truth_{clock(time)}.nc")
    sounding = load_sounding(settings.sounding, Inputs(), np.arange(0, 17001, 250.0))
    (folder / "sounding.csv").write_text(format_sounding(sounding), encoding="utf-8")
    track_km = np.outer(case.motion_m_s, [FIRST_S - LAST_S, FORECAST_S]) / 1000
    x, y = np.round(np.sort(track_km)) + np.array([-1, 1]) * (WIDTH_KM - 1) / 2
    text = NAMELIST.format(centre=CENTRE_DEG, x=x, y=y, time=NOON, forecast=FORECAST_S, every=EVERY_S)
    (folder / "assimilation.nml").write_text(text, encoding="utf-8")

    radar = {"tilts_deg": TILTS_DEG[:14], "noise": 1, "nyquist_m_s": NYQUIST_M_S, "centre_deg": CENTRE_DEG}
    for number, (letter, (east, north)) in enumerate(case.radars_km.items()):
        for time in range(FIRST_S, LAST_S + 1, EVERY_S):
            place = 1000 * east, 1000 * north
            volume = scan(storm, place, settings.microphysics.build(), time_s=time, seed=time + number, **radar)
            write_volume(volume, folder / f"{letter}_{clock(time)}.nc", beam_width_deg=1)
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; default: all")
    parser.add_argument("--scheme", default="morrison", choices=["morrison", "rutledge_hobbs", "lin", "kessler"])
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - CASES.keys():
        parser.error(f"there is no case {min(unknown)}")
    for one in arguments.cases or CASES:
        print("Wrote", make_case(one, arguments.folder, arguments.scheme))
