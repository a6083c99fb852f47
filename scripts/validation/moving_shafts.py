"""Print the table of docs/downburst.md that sets the downburst in wind beside CM1, on CM1's cells."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gustfront import read_sounding
from gustfront.models import DownburstOptions, MovingDownburstModel, Spectrum

SHAFTS = Path(__file__).resolve().parent / "data/moving_shafts"
CASES = pd.read_csv(SHAFTS / "cases.csv", index_col="case")
SCORED = {
    "strongest_wind": "Strongest wind (m/s)",
    "late_wind": "Late wind (m/s)",
    "strongest_descent": "Strongest descent (m/s)",
    "cold_area_km2": "Cold area (km²)",
}
LABELS = {
    "steep_calm": "Calm",
    "steep_uniform": "Uniform, 10 m/s",
    "steep_source_faster": "Uniform, 5 m/s, under a source at 15",
    "steep_shear_weak": "Shear, 10 m/s in 4 km",
    "steep_shear_strong": "Shear, 20 m/s in 4 km",
    "steep_turning": "Turning with height",
    "oun1998_jet": "Low-level jet; Norman's air",
    "wk_shear_weak": "Shear, 10 m/s in 4 km; moist air",
    "dry_hail_shear_strong": "Shear, 20 m/s in 4 km; hail",
}


def run(name: str, **changes: Any) -> pd.Series:
    """The scalars of a case, with the default scheme and closure, on a domain about as large as CM1's."""
    case = CASES.loc[name]
    kind = "rain" if np.isfinite(case.rain_slope_per_mm) else "ice"
    shaft = {"radius": case.radius_m, "source_u": case.source_u, "source_v": case.source_v}
    as_cm1 = {
        "dr": 200,
        "dz": 100,
        "top": case.top_m,
        "outer_radius": 5 * case.radius_m,
        "duration": 900,
        "surface_drag": 0,
    }
    options = DownburstOptions(ambient_wind=True, **shaft | as_cm1 | changes)
    source = {kind: Spectrum(*case.filter(like=f"{kind}_").iloc[:2]), "height": case.height_m}
    model = MovingDownburstModel(read_sounding(SHAFTS / "soundings" / case.sounding), options, **source)
    model.advance_to(options.duration)
    found = pd.Series({key: float(value) for key, value in model.summary().items() if not value.ndim})
    found["cold_area_km2"] = found["cold_area"] / 1e6
    return found


def main() -> None:
    found = pd.DataFrame({name: run(name) for name in LABELS}).T[list(SCORED)]
    errors = 100 * (found / CASES[list(SCORED)] - 1)
    print("| Wind |", " | ".join(SCORED.values()), "|\n" + "|---" * 5 + "|")
    for name, label in LABELS.items():
        cells = (f"{found.at[name, key]:.1f} / {CASES.at[name, key]:.1f}" for key in SCORED)
        print(f"| {label} |", " | ".join(cells), "|")
    in_rain = errors.loc[CASES.rain_slope_per_mm.dropna().index]
    rows = {
        "Median size of the error": errors.abs().median().map("{:.0f} %".format),
        "Median error": errors.median().map("{:+z.0f} %".format),
        "Largest error in rain": in_rain.apply(lambda error: f"{max(error, key=abs):+.0f} %"),
    }
    for label, row in rows.items():
        print(f"| **{label}** |", " | ".join(row), "|")
