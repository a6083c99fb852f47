import numpy as np
import pytest
import xarray as xr

from gustfront.errors import InputError
from gustfront.output.compare.differences import compare
from gustfront.output.legacy_text import format_legacy_text


def test_the_table_has_fixed_widths_and_compare_reads_it_back(tmp_path):
    result = xr.Dataset(
        {
            "w": (("time", "z"), np.zeros((2, 3)), {"units": "m s-1"}),
            "w_mean": ("z", [0.0, -np.pi, -1e-120], {"units": "m s-1"}),
            "temperature_environment": ("z", [300.0, 299.0, 298.0], {"units": "K"}),
            "peak_downdraft": ((), np.pi, {"units": "m s-1"}),
        },
        {"z": ("z", [0.0, 100.0, 200.0], {"units": "m"}), "time": [0.0, 60.0]},
    )
    text = format_legacy_text(result)
    table = [line for line in text.splitlines() if not line.startswith("#")]
    assert "# peak_downdraft = 3.14159265E+00 m s-1" in text
    assert " w[m s-1] " in table[0]
    assert len(set(map(len, table))) == 1
    (tmp_path / "a.txt").write_text(text)
    comparison = compare(result, tmp_path / "a.txt", tolerances={"w": 1e-8})
    assert comparison.passed
    assert [(row.variable, row.points) for row in comparison.rows] == [
        ("w_mean", 3),
        ("temperature_environment", 3),
    ]


def test_a_result_without_profiles_is_refused():
    with pytest.raises(InputError, match="no profiles"):
        format_legacy_text(xr.Dataset())
