import random

import numpy as np
import pytest
import xarray as xr

from gustfront.errors import InputError
from gustfront.output.compare.differences import compare

LEGACY = """# cfl_z 8.4E-02
# z[m] T_env[K] rv_env w[m/s] rv rr[g/kg] dthetae[K]
  5.0E+001  3.0E+002  1.0E+001 -5.0E-001  1.2E+001  1.0E+000 -2.0E+000
  1.5E+002  3.0E+002  1.0E+001 -1.5E+000  1.2E+001  1.0E+000 -2.0E+000
"""


def dataset(coordinates, **variables):
    coords = {k: (k, v, {"units": "s" if k == "time" else "m"}) for k, v in coordinates.items()}
    data = {k: (dims, v, {"units": unit}) for k, (dims, v, unit) in variables.items()}
    return xr.Dataset(data, coords)


@pytest.fixture
def result():
    """The mean of w is -z/100, and w grows from nothing to twice that."""
    z, ones = np.array([0.0, 100.0, 200.0]), np.ones(3)
    return dataset(
        {"time": [0.0, 60.0], "z": z},
        w=(("time", "z"), [0 * z, -z / 50], "m s-1"),
        w_mean=("z", -z / 100, "m s-1"),
        theta_e_difference=("z", -2 * ones, "K"),
        temperature_environment=("z", 300 * ones, "K"),
        qv=("z", 0.012 * ones, "kg kg-1"),
        qr=("z", 0.001 * ones, "kg kg-1"),
        qv_environment=("z", 0.01 * ones, "kg kg-1"),
    )


@pytest.fixture
def against(result, tmp_path):
    def run(text, **options):
        (tmp_path / "old.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return compare(result, tmp_path / "old.txt", **options)

    return run


def test_statistics_and_table(against):
    comparison = against("Z_KM,W_CM/S,case\n0.15,-154,a\n0.05,-47,b\n0.3,0,c\n0.1,,d\n")
    row = comparison["w"]
    assert (row.variable, row.points, row.tolerance) == ("w_mean", 2, 0.05)
    assert (row.largest, row.bias, row.rms) == pytest.approx((0.04, 0.005, 0.00125**0.5))
    assert row.where == pytest.approx({"z": 150})
    assert comparison.passed
    for words in ("z=150", "outside the result's range", "blank", "--column): case", "PASSED"):
        assert words in str(comparison)


def test_legacy_header_with_a_unit_for_a_group(against):
    comparison = against(LEGACY)
    assert [row.largest for row in comparison.rows] == pytest.approx([0] * 6, abs=1e-12)
    assert [row.passed for row in comparison.rows] == [None, None, True, None, None, True]


def test_celsius_has_an_offset_unless_it_is_a_difference(against):
    comparison = against("z_m,T_env_C,dthetae_C\n0,26.85,-2\n")
    assert [row.largest for row in comparison.rows] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("name", ["w", "w_mean", "speed", "SPEED"])
def test_tolerance_by_variable_or_column(against, name):
    text, columns = "h speed\n100 -1.2\n", {"h": "z:m", "speed": "w:m/s"}
    assert not against(text, columns=columns).passed
    assert against(text, columns=columns, tolerances={name: 0.21}).passed


def test_time(against):
    assert against("z_m,w_ms\n100,-0.5\n", time=15).passed
    series = "t_min,z_m,w_ms\n0.25,100,-0.5\n1,50,-7\n"
    assert against(series)["w"].where == {"time": 60, "z": 50}
    assert against(series, time=15).passed
    assert "no values at 20 s" in str(against(series, time=20))
    assert not against("z_m,w_ms\n100,-2\n", time=61).passed


@pytest.mark.parametrize(
    "text",
    [
        "z_m,w_ms\n0,0\n100,NaN\n",
        "z_m w_ms\n0 0\n100 ****\n",
        "z_m,w_ms,qr_gkg\n0,0,nan\n",
        "z_m,w_ms\n201,-2\n",
        "z_m,other_ms\n0,0\n",
        "z_m,qr_gkg\n0,1\n",
        "z_m,x_m,w_ms\n0,0,0\n0,1,0\n",
    ],
)
def test_nan_or_nothing_never_passes(against, text):
    comparison = against(text)
    assert not comparison.passed
    assert "FAILED" in str(comparison)


def test_nan_in_the_result_fails_only_where_it_is_used(result, against):
    result["w_mean"][2] = np.nan
    assert against("z_m,w_ms\n100,-1\n50,-0.5\n").passed
    assert not against("z_m,w_ms\n101,-1\n").passed


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("z_m,w\n0,0\n", {}, "'w' has no unit"),
        ("z w[m/s]\n0 0\n", {}, "'z' has no unit"),
        ("z[m] rv_env w[m/s]\n0 0 0\n", {}, "'rv_env' has no unit"),
        ("z[m] T_env dthetae[K]\n0 0 0\n", {}, "'T_env' has no unit"),
        ("z_m,w_K\n0,0\n", {}, "cannot be converted"),
        ("z (m MSL),w_ms\n0,0\n", {}, "above the ground"),
        ("z_m,w_ms\n0,0\n,1\n", {}, "gaps"),
        ("a,w_ms\n0,0\n", {}, "no column of height"),
        ("z_m,w_ms\n0,0\nz_m,w_ms\n0,1\n", {}, "several tables"),
        ("z_m,w_ms\n0,0\nx1,oops\n1,1\n", {}, "interrupts"),
        (LEGACY, {"tolerances": {"ww": 1}}, "nearest is 'w'"),
        (LEGACY, {"tolerances": {"w": np.nan}}, "0 or more"),
        (LEGACY, {"tolerances": {"qr": 1}, "variables": ["w"]}, "not asked for"),
        (LEGACY, {"variables": ["qg"]}, "matches nothing"),
        (LEGACY, {"columns": {"rrr": "qr"}}, "no column or variable 'rrr'"),
        (LEGACY, {"columns": {"rr": "qrr"}}, "nearest is 'qr'"),
        (LEGACY, {"time": np.inf}, "seconds"),
    ],
)
def test_refusals(against, text, options, message):
    with pytest.raises(InputError, match=message):
        against(text, **options)


def test_netcdf_in_four_dimensions_is_exact_for_a_linear_field(tmp_path):
    def field(**axes):
        data = dataset(axes)
        w = data.time / 10 + data.z - 2 * data.y + 3 * data.x
        return data.assign(w=w.assign_attrs(units="m/s"))

    ours = field(time=[0, 10], z=[9, 4, 0], y=[0, 2], x=[0, 1, 5])
    theirs = field(time=[3.0], z=[1.0, 8.0, 10.0], y=[0.5], x=[4.0, 0.5]).transpose("x", ...)
    theirs.rename(z="height", w="W").to_netcdf(tmp_path / "old")
    row = compare(ours, tmp_path / "old")["w"]
    assert (row.points, row.largest) == (4, pytest.approx(0, abs=1e-12))
    assert compare(ours, theirs.isel(time=0, y=0)).passed
    assert not compare(ours, theirs.drop_vars("x")).rows


def test_scalars_are_compared(result):
    result["peak"] = xr.DataArray(4.0, attrs={"units": "m/s"})
    assert compare(result, result, tolerances={"peak": 0})["peak"].passed


def test_reference_profiles_are_understood_without_options(result, shared):
    for name, like in {"pressure": "Pa", "temperature": "K", "qc": "1", "qg": "1"}.items():
        result[name] = result["qr"].copy().assign_attrs(units=like)
    paths = list((shared / "reference" / "downdraft").glob("*.csv"))
    assert paths
    for path in paths:
        assert [row.points for row in compare(result, path).rows] == [3] * 10


def test_any_bytes_give_a_comparison_or_an_input_error(against):
    rng = random.Random(4)
    compared = 0
    for _ in range(400):
        data = bytearray(LEGACY.encode())
        for _ in range(rng.randrange(1, 4)):
            start = rng.randrange(len(data))
            new = rng.choices(b" \n,;#*-[]309zt\xff", k=rng.randrange(3))
            data[start : start + rng.randrange(3)] = bytes(new)
        try:
            comparison = against(bytes(data))
        except InputError:
            continue
        assert ("PASSED" in str(comparison)) == comparison.passed
        compared += 1
    assert compared > 40
