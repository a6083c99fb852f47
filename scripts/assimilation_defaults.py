"""Try the assimilation's weights on the storms of assimilation_cases.py, which are not the storm that scores it.

    python scripts/assimilation_defaults.py FOLDER [TRIAL ...]

A trial is CASE:RADARS:FIELDS:KEY=VALUE,..., such as strong:b:z:heating=0.02. FIELDS is z for reflectivity and velocity
alone, or zdr with ZDR and KDP too. The keys change FIRST_GUESS. Each trial prints the five scores of the manual, at
12:00. The gridded volumes are kept in FOLDER for later trials.
"""

import argparse
import pickle
import runpy
from pathlib import Path

import numpy as np
import xarray as xr

from gustfront.assimilation import AssimilationModel, AssimilationOptions
from gustfront.gridding import Grid
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.radar import volume_series
from gustfront.sounding import read_sounding

SCORE = Path(__file__).resolve().parents[2] / "shared/reference/storm_series/score.py"
FIRST_GUESS = {"beam_time": 100, "echo_time": 300, "echo_tolerance": 5, "echo_share": 0.5, "echo_w": 100}
FIRST_GUESS |= {"start_dbz": 35, "start_w": -1, "heating": 0.01, "moistening_time": 200}
_FIRM = "beam_time=50,echo_time=100,echo_share=1"
_NOT_IN_UPDRAFTS = f"{_FIRM},echo_tolerance=2,echo_w=1"
TRIALS = [
    "strong:b:z:",
    "strong:b:z:heating=0",
    "strong:b:z:heating=0.025",
    "strong:b:z:echo_share=1",
    "strong:b:z:beam_time=50",
    "strong:b:z:echo_tolerance=2,echo_time=150",
    f"strong:b:z:{_FIRM},echo_tolerance=1",
    f"strong:ab:z:{_FIRM},echo_tolerance=1",
    f"strong:b:z:{_FIRM},echo_tolerance=1,start_w=1",
    f"weak:b:z:{_FIRM},echo_tolerance=1,start_w=1",
    f"strong:b:z:{_NOT_IN_UPDRAFTS}",
    f"weak:b:z:{_NOT_IN_UPDRAFTS},heating=0.004",
    f"weak:b:z:{_NOT_IN_UPDRAFTS},start_dbz=45",
    f"weak:b:z:{_NOT_IN_UPDRAFTS},echo_share=0.5",
    f"weak:b:z:{_NOT_IN_UPDRAFTS},moistening_time=1e9",
    f"weak:b:z:{_NOT_IN_UPDRAFTS},moistening_time=1000,heating=0.015",
    f"strong:b:z:{_NOT_IN_UPDRAFTS},moistening_time=1000,heating=0.015",
]


def prepared(folder: Path, radars: str) -> tuple[AssimilationModel, list]:
    """A model at its start, and each time's observations on its cells."""
    kept = folder / f"gridded_{radars}.pickle"
    if not kept.exists():
        sounding = read_sounding(folder / "sounding.csv")
        volumes = volume_series(sorted(folder.glob(f"[{radars}]_*.nc")), dealias=True, sounding=sounding)
        truth = xr.load_dataset(folder / "truth_1200.nc")
        grid = Grid(truth.x.values, truth.y.values, truth.z.values, 0.0, 30.0)
        top = min(AssimilationOptions().top, float(sounding.z[-1]))
        model = AssimilationModel(sounding, bulk_scheme(hail=True), volumes, grid, AssimilationOptions(top=top))
        seen = [model._series.observations(index) for index in range(len(model._series.groups))]
        model._series.groups = [[] for _ in seen]
        kept.write_bytes(pickle.dumps((model, seen)))
    return pickle.loads(kept.read_bytes())


def run_trial(parent: Path, trial: str) -> dict[str, float]:
    """The scores at 12:00."""
    case, radars, fields, keys = trial.split(":")
    model, seen = prepared(parent / case, radars)
    if fields == "z":
        seen = [(one._replace(rain=one.rain * np.nan), low) for one, low in seen]
    model._series.observations = seen.__getitem__
    changes = {key: float(value) for key, value in (pair.split("=") for pair in keys.split(",") if pair)}
    model.options = AssimilationOptions(verify=False, **FIRST_GUESS | changes)
    for _ in model.output_times(model.duration, model.duration):
        pass
    result = model.snapshot().isel(time=0)
    return runpy.run_path(str(SCORE))["score"](result, xr.load_dataset(parent / case / "truth_1200.nc"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("trials", nargs="*", default=TRIALS)
    arguments = parser.parse_args()
    for trial in arguments.trials:
        scores = run_trial(arguments.folder, trial)
        print(trial, *(f"{value:.2f}" for value in scores.values()), flush=True)
