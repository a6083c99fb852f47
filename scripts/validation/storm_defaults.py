"""Print the table of docs/storm.md by which the closure and the advection of &storm were chosen.

Its storm has another sounding and hodograph than the supercell that is scored.
"""

from pathlib import Path

import pandas as pd

import gustfront

CASE = Path(__file__).resolve().parent / "data/half_circle"
MATURE = slice(2700, 5400)  # s
CHOICES = {
    "`closure = 'skamarock'`, no limiter": {"storm.closure": "skamarock", "storm.flux_limiter": False},
    "`closure = 'deardorff'`, no limiter": {"storm.closure": "deardorff", "storm.flux_limiter": False},
    "`closure = 'deardorff'`, `flux_limiter`: the defaults": {"storm.closure": "deardorff", "storm.flux_limiter": True},
}
MEANS = ["w_max", "surface_theta_perturbation_min", "surface_wind_max"]


def print_row(label: str, series: pd.DataFrame) -> None:
    means = " | ".join(f"{mean:.1f}" for mean in series.loc[MATURE, MEANS].mean())
    print(f"| {label} | {series.at[1200, 'w_max']:.1f} | {means} | {series['domain_rain'].iloc[-1] / 1e9:.1f} |")


def main() -> None:
    print("| | Updraft at 20 min (m/s) | Updraft (m/s) | Coldest θ′ (K) | Surface wind (m/s) | Rain (10⁹ kg) |")
    print("|---" * 6 + "|")
    for label, keys in CHOICES.items():
        print_row(label, gustfront.run(CASE / "storm.nml", keys)[[*MEANS, "domain_rain"]].to_dataframe())
    print_row("CM1", pd.read_csv(CASE / "cm1_series.csv", index_col="time"))


if __name__ == "__main__":
    main()
