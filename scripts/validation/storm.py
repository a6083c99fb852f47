"""Print the tables of docs/storm.md, and draw its figure. It takes a few minutes.

The step is chosen on ``STEP_CASE``, which has another sounding, bubble and domain than the supercell that is scored.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import gustfront
from gustfront.output.figures import styled, write_figure
from gustfront.output.figures.radar_colours import field_style

ROOT = Path(__file__).resolve().parents[2]
NAMELIST = ROOT.parent / "shared/namelists/supercell.nml"
CM1 = ROOT.parent / "shared/reference/cm1/supercell_run.nc"
NEEDS = (NAMELIST, CM1)
MEMBERS = 3  # the first is the namelist as it is, and the others have noise
NOISE_K = 0.05
MATURE = slice(2700, 5400)  # s
SHOWN = (2700, 4500, 5400)  # s
STEP_CASE: dict[str, dict[str, Any]] = {
    "experiment": {"kind": "storm"},
    "sounding": {"profile": "weisman_klemp", "max_qv_g_per_kg": 15, "shear_per_s": 0.004, "shear_depth_m": 5000},
    "microphysics": {"scheme": "morrison"},
    "storm": {"width_km": 32, "top_m": 18000, "duration_s": 3000, "output_every_s": 1800, "frame_u_m_per_s": -9},
}
STEPS = ((0.35, 4), (0.7, 8), (1.0, 12), (1.3, 20))  # courant and dt_s; the first is the yardstick
# By label: the series, what is taken of it, and its format.
MEASURES: dict[str, tuple[str, Callable[[xr.DataArray], Any], str]] = {
    "Strongest updraft (m/s)": ("w_max", np.mean, ".1f"),
    "Strongest downdraft (m/s)": ("w_min", np.mean, ".1f"),
    "Coldest surface θ′ (K)": ("surface_theta_perturbation_min", np.mean, ".2f"),
    "Strongest surface wind (m/s)": ("surface_wind_max", np.mean, ".1f"),
    "Rain by the end (10⁹ kg)": ("domain_rain", lambda series: series[-1] / 1e9, ".1f"),
}


def measured(series: xr.Dataset, period: slice, suffix: str = "") -> pd.Series:
    late = series.sel(series_time=period)
    return pd.Series({label: float(take(late[name + suffix])) for label, (name, take, _) in MEASURES.items()})


def print_table(heading: list[str], rows: list[list[str]]) -> None:
    for cells in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def score(runs: list[xr.Dataset], cm1: xr.Dataset) -> None:
    ours = pd.DataFrame([measured(run, MATURE) for run in runs])
    first, repeat = (measured(cm1.rename(time="series_time"), MATURE, suffix) for suffix in ("", "_repeat"))
    rows = []
    for label, (*_, form) in MEASURES.items():
        mean, theirs = ours[label].mean(), first[label]
        miss = f"{mean - theirs:+.2f} K" if label.endswith("(K)") else f"{100 * (mean / theirs - 1):+.0f} %"
        spread = f"{mean:{form}} ± {ours[label].sem():{form}}"
        rows.append([label, spread, f"{theirs:{form}}", miss, f"{repeat[label]:{form}}"])
    print_table(["Mean from 45 to 90 minutes", "gustfront", "CM1", "Difference", "CM1, other advection"], rows)


def draw(run: xr.Dataset, cm1: xr.Dataset) -> Figure:
    """The echo at the lowest level, the updraft at 5 km and the edge of the cold pool."""
    ours = {
        "dbz": run["reflectivity"].isel(z=0, drop=True),
        "w_5km": run["w"].interp(z=5000).drop_vars("z"),
        "theta_perturbation": run["surface_theta_perturbation"],
    }
    models = {"gustfront": xr.Dataset(ours), "CM1": cm1[list(ours)].rename(plane_time="time")}
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    panels = figure.subplots(2, len(SHOWN), sharex=True, sharey=True)
    for row, (name, planes) in zip(panels, models.items(), strict=True):
        for axes, time in zip(row, SHOWN, strict=True):
            now = planes.sel(time=time)
            x, y = now["x"] / 1e3, now["y"] / 1e3
            echo = axes.contourf(x, y, now["dbz"], np.arange(10, 71, 5), **field_style("reflectivity"))
            axes.contour(x, y, now["w_5km"], [10], colors="black")
            axes.contour(x, y, now["theta_perturbation"], [-1], colors="tab:blue", linewidths=0.8)
            axes.set(title=f"{name}, {time // 60} min", aspect="equal", xlabel="x (km)", ylabel="y (km)")
            axes.label_outer()
    figure.colorbar(echo, ax=panels, label="reflectivity at 250 m (dBZ)", shrink=0.7)
    return figure


def compare_steps() -> None:
    runs = [gustfront.run(STEP_CASE, {"storm.courant": courant, "storm.dt_s": dt}) for courant, dt in STEPS]
    fine = runs[0]["w"].sel(time=1800)
    rows = []
    for (courant, dt), run in zip(STEPS, runs, strict=True):
        error = np.sqrt(((run["w"].sel(time=1800) - fine) ** 2).sum() / (fine**2).sum())
        numbers = measured(run, slice(1800, None))
        cells = [f"{numbers[label]:{form}}" for label, (*_, form) in MEASURES.items()]
        rows.append([f"{courant:g}", f"{dt}", f"{run['steps']:.0f}", f"{100 * error:.1f}", *cells])
    print_table(["`courant`", "`dt_s`", "Steps", "Error of w at 30 min (%)", *MEASURES], rows)


def main() -> None:
    keys = [{"storm.noise_k": NOISE_K * (seed > 0), "storm.seed": seed} for seed in range(MEMBERS)]
    drawn = ["reflectivity", "w", "surface_theta_perturbation"]
    runs = [gustfront.run(NAMELIST, one)[[name for name, *_ in MEASURES.values()] + drawn] for one in keys]
    cm1 = xr.load_dataset(CM1)
    score(runs, cm1)
    write_figure(lambda: styled(lambda: draw(runs[0], cm1)), ROOT / "docs/images/storm_cm1.png")
    compare_steps()


if __name__ == "__main__":
    main()
