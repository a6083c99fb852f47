"""References as old codes, GrADS, CM1 and WRF write them; how much of one must be compared; and the figure."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from gustfront.cli import main
from gustfront.errors import InputError
from gustfront.output.compare.differences import compare
from gustfront.output.figures import plot_comparison

FILES = Path(__file__).parent / "references"
RESULT = xr.load_dataset(FILES / "result.nc", decode_timedelta=False)
SLAB = xr.load_dataset(FILES / "result_2d.nc", decode_timedelta=False)
HEADER = "      Z(M)    W(M/S)\n"
AT_300 = "     500.0    -1.000\n    1000.0    -2.000\n"
MEAN = "     500.0    -2.000\n    1000.0    -4.000\n"


@pytest.fixture
def against(tmp_path):
    def run(text, **options):
        (tmp_path / "old.out").write_text(text)
        return compare(RESULT, tmp_path / "old.out", **options)

    return run


@pytest.mark.parametrize(
    ("name", "variable", "points", "others"),
    [
        ("time_line.out", "w", 5, []),
        ("time_blocks.out", "w", 10, []),
        ("time_blocks_comments.out", "w", 10, []),
        ("pages.out", "w_mean", 5, []),
        ("two_tables.out", "w_mean", 5, ["temperature"]),
        ("footer.out", "w_mean", 5, []),
        ("footer_wmin.out", "w_mean", 5, ["temperature"]),
        ("exponent3.out", "w_mean", 5, ["qg"]),
        ("touching_e.out", "w_mean", 5, ["qg"]),
        ("carriage_zero.out", "w_mean", 5, []),
        ("gm_per_kg.out", "w_mean", 5, ["qg"]),
        ("wrapped_rows.out", "w_mean", 5, ["temperature", "qg"]),
        ("grads.ctl", "w_mean", 5, ["temperature"]),
    ],
)
def test_printouts(name, variable, points, others):
    comparison = compare(RESULT, FILES / name)
    assert comparison.passed
    assert [(row.variable, row.points) for row in comparison.rows] == [(one, points) for one in (variable, *others)]
    assert comparison["w"].largest == pytest.approx(0, abs=1e-12)


def test_exponents():
    assert compare(RESULT, FILES / "exponent3.out")["qg"].largest == 1.23e-100
    assert compare(RESULT, FILES / "touching_e.out")["qg"].largest == 1e-4


def test_a_time_without_a_unit_is_not_guessed():
    path = FILES / "time_blocks_one_header.out"
    with pytest.raises(InputError, match="--column 'TIME=time:UNIT'"):
        compare(RESULT, path)
    comparison = compare(RESULT, path, columns={"TIME": "time:s"})
    assert (comparison.passed, comparison["w"].points) == (True, 10)


@pytest.mark.parametrize(
    "line",
    [
        " T = 5.0 MIN",
        "1PROFILES AFTER 300. SECONDS      PAGE 3",
        "0TIME (MIN) =  5.00   STEP = 150   DT = 2.0 SEC",
        " STEP 150  TIME: 0.3000D+03 S\n CPU TIME = 2.0 SEC",
        " TIME = 0 HR 5 MIN 0 SEC",
        " ***** TIME IN SECONDS = 300 *****",
        " TIME = 300 SEC\n WMIN = -4.0 AT 600 SEC",
        " TIME = 00:05:00",
        " RUN OF 06/11/85  TIME = 14:32:10\n MODEL TIME  0:05:00",
        " ***  300.0 SECONDS  ***",
        " time_s = 300\n time_step = 2",
        " TIME ......... 300.0 SEC",
    ],
)
def test_ways_to_announce_a_time(against, line):
    comparison = against(f"{line}\n{HEADER}{AT_300}")
    assert (comparison.passed, comparison["w"].where["time"]) == (True, 300)


def test_a_line_that_may_be_a_time_is_pointed_out(against):
    assert "Line 2 was not taken for the time" in str(against(f" OLD MODEL\n PROFILES FOR 5 MIN\n{HEADER}{AT_300}"))
    assert "not taken" not in str(against(HEADER + MEAN))


def test_settings_are_no_times_and_means_have_none(against):
    assert against(f" TIME STEP = 2 SEC   TOTAL TIME = 300 SEC   T = 300 K\n{HEADER}{MEAN}")["w"].variable == "w_mean"
    comparison = against(f" TIME = 300 SEC\n{HEADER}{AT_300} TIME MEAN\n{HEADER}{MEAN}")
    assert [(row.variable, row.passed) for row in comparison.rows] == [("w", True), ("w_mean", True)]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}0    500.0    -2.000\n0   1000.0    -4.000\n",
        f"{HEADER}     500.0    -2.000\n\f OLD MODEL   PAGE 2\n    1000.0    -4.000\n END OF RUN 7\n",
        " Z(M) W(M/S)\n T(K)\n 500. -2.\n 296.5\n 1000. -4.\n 293.\n",
        " Z(M) W(M/S) T(K) QG(G/KG)\n 500. -2.\n 296.5 0.\n 1000. -4.\n 293. 0.\n",
        " Z(KM) W(M/S)\n0 0\n1 -4\n",
        " +------+--------+\n I Z(M) I W(M/S) I\n I------I--------I\n I 500. I -2.0 I\n I 1000. I -4.0 I\n",
        f" {'*' * 20}\n *  Z(M) *  W(M/S) *\n {'*' * 20}\n * 500.0 *  -2.00  *\n * 1000. *  -4.00  *\n {'*' * 20}\n",
        "  Z(M)W(M/S)  T(K)\n 500.0 -2.00296.50\n1000.0 -4.00293.00\n",
        " Z(M)  W(10**-2 M/S)\n 500. -200.\n 1000. -400.\n",
        f"{HEADER} 0.5000E 03-0.2000E 01\n 0.1000E 04-0.4000E 01\n",
        f" &INPUT\n DT=2.0, NZ=40, TIME=1800.,\n /\n{HEADER}{MEAN}",
        "z \uff08m\uff09,w \uff08m/s\uff09\n\uff1500,-2\n1000,-4\n",
    ],
)
def test_other_layouts(against, text):
    comparison = against(text)
    assert (comparison.passed, comparison["w"].points) == (True, 2)


@pytest.mark.parametrize(("name", "share"), [("pass_on_one_point.out", "1 of 5"), ("pass_on_time_zero.out", "5 of 15")])
def test_most_of_the_reference_must_be_compared(name, share, capsys):
    arguments = ["compare", str(FILES / "result.nc"), str(FILES / name)]
    assert main(arguments) == 1
    assert f"FAIL ({share} points)" in capsys.readouterr().out
    assert main([*arguments, "--min-coverage", "0.1"]) == 0


def test_a_judged_variable_wholly_out_of_range_fails(against):
    assert not against(f" Z(KM) W(M/S)\n{MEAN}\n Z(M) T(K)\n 0 300\n", tolerances={"temperature": 1}).passed


def test_grads_sequential_big_endian_in_a_file_for_each_time(tmp_path):
    for index, w in enumerate(RESULT.w.to_numpy()):
        records = np.zeros((6, 3), ">f4")
        records[1:, 1] = [*w[:-1], -999]
        records.tofile(tmp_path / f"out_{index + 1:03}.dat")
    text = (
        "DSET ^out_%t3.dat\nOPTIONS template sequential big_endian\nUNDEF -999\nXDEF 1 LINEAR 0 1\nYDEF 1 LINEAR 0 1\n"
        "ZDEF 5 LEVELS 0 0.5\n 1 1.5\n 2\nTDEF 3 LINEAR 00:00Z03JUL2000 5MN\n"
        "VARS 2\nrain 0 99 rain (cm)\nwinterp 5 99 w (at scalar points) (m/s)\nENDVARS\n"
    )
    (tmp_path / "out.ctl").write_text(text)
    row = compare(RESULT, tmp_path / "out.ctl")["w"]
    assert (row.largest, row.points) == (0, 12)
    (tmp_path / "out.ctl").write_text(text.replace("ZDEF 5", "ZDEF 6"))
    with pytest.raises(InputError, match="6 levels are announced"):
        compare(RESULT, tmp_path / "out.ctl")


def test_names_of_cm1():
    cm1 = xr.load_dataset(FILES / "cm1out_2d.nc", decode_timedelta=False)
    for reference in (FILES / "cm1out_2d.nc", cm1.rename(xh="ni", yh="nj", zh="nk")):
        comparison = compare(SLAB, reference)
        assert comparison.passed
        assert [(row.variable, row.points) for row in comparison.rows] == [("w", 16), ("theta", 16)]


def test_wrf_has_its_own_theta_and_heights():
    def cells(levels, values, unit):
        return ("Time", levels, "south_north", "west_east"), np.stack([values] * 2, axis=2), {"units": unit}

    faces = np.broadcast_to(SLAB.z.to_numpy()[:, None], SLAB.w.shape)
    theta = SLAB.theta.to_numpy()
    fields = {
        "W": cells("bottom_top_stag", SLAB.w.to_numpy(), "m s-1"),
        "PHB": cells("bottom_top_stag", 9.80665 * faces, "m2 s-2"),
        "PH": cells("bottom_top_stag", 0 * faces, "m2 s-2"),
        "T": cells("bottom_top", (theta[:, 1:] + theta[:, :-1]) / 2 - 300, "K"),
        "Times": ("Time", [b"0001-01-01_00:10:00"]),
    }
    comparison = compare(SLAB, xr.Dataset(fields, attrs={"DX": 1000.0, "DY": 1000.0}), tolerances={"theta": 1e-9})
    assert comparison.passed
    assert (comparison["w"].points, comparison["theta"].points) == (16, 12)


def test_aligned_data_and_figure(against, tmp_path):
    comparison = against(f" TIME = 5 MIN\n{HEADER}{AT_300} TIME = 10 MIN\n{HEADER}{AT_300}")
    data = comparison.aligned["w"]
    np.testing.assert_array_equal(data.difference.transpose("time", "z"), [[0, 0], [-1, -2]])
    assert (data.time.values.tolist(), data.z.units, data.reference.units) == ([300, 600], "m", "m s-1")
    assert plot_comparison(comparison).axes[2].lines[1].get_xdata().tolist() == [-1, -2]
    repeated = against(HEADER + MEAN * 2)
    assert repeated.aligned["w_mean"].sizes == {"point": 4}
    assert len(plot_comparison(repeated).axes) == 3
    figure = tmp_path / "both.png"
    assert main(["compare", str(FILES / "result_2d.nc"), str(FILES / "cm1out_2d.nc"), "--plot", str(figure)]) == 0
    assert figure.read_bytes().startswith(b"\x89PNG")
