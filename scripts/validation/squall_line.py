"""Print the tables of docs/squall-line.md. It takes 13 runs of the squall line, a minute each."""

import numpy as np
import xarray as xr

import gustfront

MEMBERS = range(1, 7)
NOISE_K = 0.1


def evaporation_behind(result: xr.Dataset) -> float:
    """Rain evaporated 40 to 150 km behind the leading edge from 6 to 7 h, as mm/h over that stretch."""
    late = result[["prevp", "leading_edge_x"]].sel(time=slice(21600, None))
    column = (late["prevp"] * result["density_base"]).sum("z") * float(result["z"][1] - result["z"][0])
    behind = late["leading_edge_x"] - late["x"]
    return 3600 * float(column.where((behind >= 40e3) & (behind <= 150e3)).mean())


def behind(result: xr.Dataset, name: str, near: float, far: float) -> float:
    late = result[[name, "leading_edge_x"]].sel(time=slice(21600, None))
    distance = late["leading_edge_x"] - late["x"]
    return float(late[name].where((distance >= near) & (distance <= far)).mean())


# Label, format, how it is measured, and the values of the paper (2-M; 1-M) and of CM1 (2-M).
ROWS = (
    ("Gust-front speed, 4-7 h (m/s)", ".1f", lambda r: r["gust_front_speed"], "about 6; 1.8 more", "5.5"),
    ("Stratiform width at 6 h (km)", ".0f", lambda r: r["stratiform_width"].sel(time=21600) / 1e3, "130; narrow",
     "105"),
    ("Stratiform width, 6-7 h (km)", ".0f", lambda r: r["stratiform_width"][-7:].mean() / 1e3, "", "105-142"),
    ("Coldest surface θ′ (K)", ".1f", lambda r: r["surface_theta_perturbation_min"].min(),
     "about −10; within 1 K", "−10.4"),
    ("Surface θ′ 40-150 km behind (K)", ".1f", lambda r: behind(r, "surface_theta_perturbation", 40e3, 150e3), "", ""),
    ("θ′ below 2 km, 40-150 km behind (K)", ".1f",
     lambda r: behind(r.sel(z=slice(0, 2000)), "theta_perturbation", 40e3, 150e3), "1-M up to 3 K colder", ""),
    ("Evaporation 40-150 km behind (mm/h)", ".2f", evaporation_behind, "1-M several times more", ""),
    ("Rain 100-200 km behind (mm/h)", ".2f", lambda r: behind(r, "rain_rate", 100e3, 200e3), "1-M very little", ""),
    ("Convective intercept (10⁶ m⁻⁴)", ".0f", lambda r: r["n0r_convective_arithmetic_mean"] / 1e6, "200; 10", "48"),
    ("Stratiform intercept (10⁶ m⁻⁴)", ".1f", lambda r: r["n0r_stratiform_arithmetic_mean"] / 1e6, "2; 10", "0.77"),
    ("Rain in 7 h (mm)", ".1f", lambda r: r["rain_accumulated_mean"][-1], "", "7.0"),
)  # fmt: skip


def measure(moments: int, seed: int | None) -> list[float]:
    noise = {} if seed is None else {"squall_line.noise_k": NOISE_K, "squall_line.seed": seed}
    result = gustfront.run("squall_line", {"microphysics.moments": moments, **noise})
    return [float(quantity(result)) for _, _, quantity, _, _ in ROWS]


def main() -> None:
    end = gustfront.run("density_current").isel(time=-1)
    print("| Density current at 900 s | gustfront | CM1 21.1 |\n|---|---|---|")
    print(f"| Front (m) | {float(end['gust_front_x']):.0f} | 15764 |")
    print(f"| Coldest θ′ (K) | {float(end['theta_perturbation_min']):.2f} | -9.61 |\n")

    plain = measure(2, None)
    two, one = (np.array([measure(moments, seed) for seed in MEMBERS]).T for moments in (2, 1))
    print("| Squall line | 2-M as shipped | 2-M members | 1-M members | Paper (2-M; 1-M) | CM1 21.1 (2-M) |")
    print("|---|---|---|---|---|---|")
    for (label, form, _, paper, cm1), value, *members in zip(ROWS, plain, two, one, strict=True):
        spreads = (f"{m.mean():{form}} ({m.min():{form}} to {m.max():{form}})" for m in members)
        print("|", " | ".join((label, f"{value:{form}}", *spreads, paper, cm1)), "|")
