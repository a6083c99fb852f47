"""Print the tables of docs/assimilation-validation.md: CM1's supercell, found again from its simulated volumes."""

import runpy
import shutil
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

import gustfront

SHARED = Path(__file__).resolve().parents[3] / "shared"
SERIES = SHARED / "reference/storm_series"
NEEDS = [SERIES]
RADARS = {"ab": "Two radars", "b": "Radar b"}
HEADINGS = "θ′: correlation | θ′: rms (K) | Coldest, less the truth's (K) | Wind: rms (m/s) | w: correlation"
FAULTS = {
    "Sounding 1 K warmer, 10 % drier, 3 m/s more westerly": "sounding",
    "Reflectivity 3 dB too high": "bias",
    "The `lin` scheme, against a truth of Morrison's": "scheme",
    "Volumes from 11:35, when the storm is mature": "late",
}


def write_wrong_sounding(path: Path) -> None:
    surface, *levels = (np.array(line.split(), float) for line in (SERIES / "input_sounding").read_text().splitlines())
    rows = [surface * [1, 1, 0.9] + [0, 1, 0], *(row * [1, 1, 0.9, 1, 1] + [0, 1, 0, 3, 0] for row in levels)]
    path.write_text("".join(" ".join(f"{value:.4f}" for value in row) + "\n" for row in rows))


def run(radars: str, fault: str | None = None) -> xr.Dataset:
    """With a fault, the forecast and the misfits are left out, which changes nothing at 12:00."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        keys = {"radar.files": str(folder / "*.nc")}
        for path in SERIES.glob(f"[{radars}]_*.nc"):
            if fault != "late" or path.stem[2:] >= "1135":
                shutil.copyfile(path, folder / path.name)
                if fault == "bias":
                    with netCDF4.Dataset(folder / path.name, "a") as volume:
                        volume["DBZ"][:] += 3
        if fault == "sounding":
            write_wrong_sounding(folder / "input_sounding")
            keys["sounding.file"] = str(folder / "input_sounding")
        if fault == "scheme":
            keys |= {"microphysics.scheme": "lin", "microphysics.hail": False}
        if fault:
            keys |= {"assimilation.forecast_s": 0, "assimilation.verify": False, "assimilation.output_every_s": 2700}
        return gustfront.run(SHARED / "namelists/assimilation.nml", keys)


def print_scores(label: str, result: xr.Dataset, time: int = 0) -> None:
    truth = xr.load_dataset(SERIES / f"truth_12{time // 60:02}.nc", decode_timedelta=False)
    scores = runpy.run_path(str(SERIES / "score.py"))["score"](result.sel(time=time), truth)
    print(f"| {label} | " + " | ".join(f"{value:.2f}" for value in scores.values()) + " |", flush=True)


def main() -> None:
    results = {}
    print(f"| | {HEADINGS} |\n{'|---' * 6}|")
    for radars, name in RADARS.items():
        results[name] = run(radars)
        print_scores(f"{name}, 12:00", results[name])
        print_scores(f"{name}, the forecast for 12:15", results[name], 900)

    print(
        "\n| Mean misfit of a volume before it was used | Velocity: model (m/s) | Velocity: last volume (m/s) ", end=""
    )
    print(f"| Echo: model (dB) | Echo: last volume (dB) |\n{'|---' * 5}|")
    for name, result in results.items():
        keys = (f"{field}_{by}" for field in ("velocity", "reflectivity") for by in ("misfit", "persistence"))
        print(f"| {name} | " + " | ".join(f"{float(result[key].mean()):.1f}" for key in keys) + " |")

    print(f"\n| At 12:00, with one thing wrong | Radars | {HEADINGS} |\n{'|---' * 7}|")
    for radars in RADARS:
        for label, fault in FAULTS.items():
            print_scores(f"{label} | {', '.join(radars)}", run(radars, fault))


if __name__ == "__main__":
    main()
