"""The cost of two-moment microphysics on CM1's squall-line fields, on one thread and on two."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from measure import SHARED, describe_machine, median_times

from gustfront._core.extension import core, threads
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.thermodynamics import exner

DT = 5.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", nargs="?", type=Path, default=SHARED / "reference/cm1/squall_line_fields.nc")
    parser.add_argument("--cm1-ns", type=float, default=241.0, help="CM1's cost, as squall_line.py measures it")
    arguments = parser.parse_args()
    print(describe_machine())
    scheme = bulk_scheme("morrison")
    for _, fields in xr.load_dataset(arguments.fields, decode_timedelta=False).groupby("time"):
        fields = fields.squeeze("time").astype(float)
        fields["nc"] = (250e6 / fields.density).where(fields.qc > 0, 0)
        p, density = fields.pressure.values, fields.density.values
        start = np.array([fields.theta.values * exner(p), *(fields[name].values for name in scheme.variables)]).clip(0)
        thickness = np.gradient(fields.z.values)
        results = {}

        def run(count: int, start: np.ndarray = start, air: tuple = (thickness, p.T, density.T)) -> None:
            state = results[count] = start.copy()  # noqa: B023
            with threads(count):
                for _ in range(10):
                    core.api_bulk.step_columns(*scheme.packed, DT, 0, *air, state[0].T, state[1:].T, True)

        one, two = (1e9 * time / (10 * p.size) for time in median_times(lambda: run(1), lambda: run(2), rounds=10))
        print(
            f"{float(fields.time) / 3600:g} h: {one:.0f} ns per cell and step, {one / arguments.cm1_ns:.2f} of CM1's; "
            f"two threads {one / two:.2f} times faster, identical: {np.array_equal(results[1], results[2])}"
        )


if __name__ == "__main__":
    main()
