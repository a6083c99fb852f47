"""Print the table of docs/parcels.md: where the air under a simulated hook echo comes from, and what pushes it down."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import ParcelBox, StormModel, StormSetup, parcel_descent, trace_parcels
from gustfront.sounding import weisman_klemp_profile

SEEDS = (1, 2, 3)
TIMES = (4500.0, 5400.0, 6300.0)  # s; downdrafts come in surges, so one time would not do
BACK = 1800.0  # s
REACH = 6000.0  # m from the mesocyclone
NORTHERN_EDGE = 2000.0  # m north of it, where the hook joins the storm's core
ECHO = 30.0  # dBZ
SINKING = -1.0  # m/s


def mesocyclone(now: xr.Dataset) -> tuple[float, float]:
    """x and y (m) on the grid, of the greatest updraft helicity."""
    centre = now.isel(now.updraft_helicity.argmax(...))
    return float(centre.x), float(centre.y)


def simulate(seed: int) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
    """At each time: the storm, and the paths of the lowest 500 m round its mesocyclone."""
    air = weisman_klemp_profile(range(0, 20001, 50), hodograph="quarter_circle", shear=0.0058, shear_depth=6000)
    levels = {"top": 17500.0, "dz": 700.0, "dz_ground": 100.0, "dz_growth": 1.15, "damping_depth": 4000.0}
    model = StormModel(air, bulk_scheme("morrison", hail=True), StormSetup(width=48e3, noise=0.2, seed=seed, **levels))
    stops = sorted({*TIMES, *(time - BACK for time in TIMES)})
    earlier = {}
    for stop in stops:
        list(model.output_times(stop, stop))
        earlier[stop] = model.copy()
        if stop in TIMES:
            now = model.snapshot().isel(time=0)
            x, y = mesocyclone(now)
            around = {"x": (x - REACH, x + REACH), "y": (y - REACH, y + REACH), "on_grid": True}
            yield now, trace_parcels(earlier[stop - BACK], ParcelBox(**around, time=stop, back=BACK, count=3000))


def under_hook(now: xr.Dataset, paths: xr.Dataset) -> xr.Dataset:
    """The paths that end in the echo at the lowest level, to the west and south of the mesocyclone."""
    end = paths.isel(parcel_time=-1)
    x = end.parcel_x - now.grid_x
    y = end.parcel_y - now.grid_y
    centre_x, centre_y = mesocyclone(now)
    echo = now.reflectivity.isel(z=0).sel(x=x, y=y, method="nearest") >= ECHO
    return paths.isel(parcel=(echo & (x < centre_x) & (y < centre_y + NORTHERN_EDGE)).values)


def measures(paths: xr.Dataset) -> dict[str, xr.DataArray]:
    origin = paths.parcel_origin_height
    descent = parcel_descent(paths)
    recent = paths.parcel_z.sel(parcel_time=slice(float(paths.parcel_time[-1]) - 900, None))
    theta_e = paths.parcel_theta_e
    first_theta_e = theta_e.isel(parcel_time=theta_e.notnull().argmax("parcel_time"))
    return {
        "Parcels": origin.count(),
        "From above 2 km (%)": 100 * (origin > 2000).mean(),
        "From above 2 km in the last 15 minutes (%)": 100 * (recent.max("parcel_time") > 2000).mean(),
        "From above 1 km (%)": 100 * (origin > 1000).mean(),
        "Median height of origin (m)": origin.median(),
        "Strongest descent (m/s)": descent.strongest_descent.mean(),
        "Work of buoyancy with its pressure (J/kg)": descent.buoyant_work.mean(),
        "Work of dynamic pressure (J/kg)": descent.dynamic_work.mean(),
        "Gain of w²/2 (J/kg)": descent.kinetic_energy_gain.mean(),
        "Pushed more by dynamic pressure (%)": 100 * (descent.dynamic_work > descent.buoyant_work).mean(),
        "Change of θe along the path (K)": (theta_e.isel(parcel_time=-1) - first_theta_e).mean(),
    }


def mean_and_error(values: list[float]) -> str:
    digits = 0 if np.mean(values) > 100 else 1
    return f"{np.mean(values):z.{digits}f} ± {np.std(values, ddof=1) / np.sqrt(len(values)):.{digits}f}"


def main() -> None:
    hooks = [[under_hook(now, paths) for now, paths in simulate(seed)] for seed in SEEDS]
    sinking = [[hook.isel(parcel=(hook.parcel_w[:, -1] < SINKING).values) for hook in member] for member in hooks]
    # Each column is by member, and then by time.
    columns = [[[measures(paths) for paths in member] for member in members] for members in (hooks, sinking)]
    print("| | All air under the hook | That which sinks at over 1 m/s |\n|---|---|---|")
    for row in columns[0][0][0]:
        values = [np.array([[float(one[row]) for one in member] for member in members]) for members in columns]
        print(f"| {row} |", " | ".join(mean_and_error(list(one.mean(axis=1))) for one in values), "|")
        if row == "From above 2 km (%)":
            print(
                "| The same, in single hooks |",
                " | ".join(f"{one.min():.0f} to {one.max():.0f}" for one in values),
                "|",
            )
