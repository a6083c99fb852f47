"""Every kind of result follows CF, shares one vocabulary, and runs again from its own namelist."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import InputError
from gustfront.output.compare.differences import compare
from gustfront.sounding import weisman_klemp_profile

pytestmark = pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")

AIR = {"sounding": {"profile": "weisman_klemp"}}
COLUMN = AIR | {"downdraft": {"duration_s": 30, "top_m": 1500, "spectra": False}}
RAIN = COLUMN | {"precipitation": {"height_m": 1000, "zh_dbz": 50, "zdr_db": 2}}
RADAR = {"radar": {"synthetic": "supercell"}}
AREA = {"x_km": [-24, -20], "y_km": [6, 8], "dx_km": 2}
FLOW = AIR | {"winds": {"flow": "squall_line", "dx_m": 8000, "dz_m": 700}}
LINE = AIR | {"squall_line": {"width_km": 16, "dz_m": 1000, "duration_s": 10}}
CASES = {
    "spectra": ("downdraft", RAIN | {"downdraft": COLUMN["downdraft"] | {"spectra": True}}),
    "sample": ("downdraft", COLUMN | RADAR | {"precipitation": {"height_m": 1000, "azimuth_deg": 290, "range_km": 22}}),
    "map": ("downdraft_map", COLUMN | RADAR | {"grid": AREA, "precipitation": {"height_m": 1000}}),
    "grid": ("grid", RADAR | {"grid": AREA | {"z_km": [1], "size_distributions": True}}),
    "kinematic": ("kinematic", FLOW | {"kinematic": {"duration_s": 20, "frontogenesis": True}}),
    "line": ("squall_line", LINE),
    "levels": ("retrieval", FLOW),
    "volume": ("retrieval", FLOW | {"retrieval": {"method": "volume"}}),
    "coupled": ("retrieval", FLOW | {"retrieval": {"method": "coupled", "tolerance": 0.5}}),
    "draws": ("downdraft", RAIN | {"ensemble": {"draws": 2}}),
}


def settings(case):
    kind, groups = CASES[case]
    return {"experiment": {"kind": kind}} | groups


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    for case in CASES:
        gustfront.run(settings(case), output=folder / f"{case}.nc")
    return {case: folder / f"{case}.nc" for case in CASES}


def is_cf_unit(units):
    """UDUNITS has all of these but dB, which CF's own table of standard names uses."""
    factor = r"(m|mm|km|s|h|kg|K|Pa|J|W|degree)(-?\d)?"
    return re.fullmatch(rf"1|dBZ|dB|degrees_(north|east)|{factor}( {factor})*", units)


@pytest.mark.parametrize("case", CASES)
def test_a_result_is_described_and_runs_again(files, case):
    result = xr.load_dataset(files[case])
    for name, variable in result.variables.items():
        assert variable.attrs["long_name"], name
        assert is_cf_unit(variable.attrs["units"]), name
        assert variable.dtype.kind not in "mM", name
        assert ("units_metadata" in variable.attrs) >= variable.attrs.get("standard_name", "").endswith("temperature")
        space = tuple(axis for axis in "zyx" if axis in variable.dims)
        assert variable.dims[variable.ndim - len(space) :] == space, name
    xr.testing.assert_equal(gustfront.run(files[case]), result)


def test_a_name_has_one_unit(files):
    units = {}
    for result in (*map(xr.load_dataset, files.values()), weisman_klemp_profile([0.0, 100.0])):
        for name, variable in result.variables.items():
            units.setdefault(name, set()).add(variable.attrs["units"])
    clashes = {name for name, found in units.items() if len(found) > 1}
    assert not clashes
    assert units["source_zdr"] == units["differential_reflectivity"] == units["varied_zdr_error"]


def test_zdr_is_compared_in_decibels(files):
    reference = gustfront.open_result(files["grid"])[["differential_reflectivity"]]
    reference["differential_reflectivity"] = (reference["differential_reflectivity"] + 0.25).assign_attrs(units="dB")
    comparison = compare(files["grid"], reference)
    assert comparison["differential_reflectivity"].bias == pytest.approx(-0.25, abs=1e-6)
    assert " dB " in str(comparison)


def test_a_result_made_from_an_object_says_so(command):
    sounding = weisman_klemp_profile(np.arange(0.0, 3000, 100), surface_theta=305)
    made = gustfront.run(settings("spectra"), sounding=sounding, output="made.nc")
    assert made.attrs["inputs_from_python"] == "sounding"
    status, _, error = command("run", "made.nc", "-o", "again.nc", "--set", "sounding.index=0")
    assert (status, Path("again.nc").exists()) == (2, False)
    assert "made with sounding= from Python" in error
    xr.testing.assert_equal(gustfront.run("made.nc", sounding=sounding), made)
    assert "inputs_from_python" not in gustfront.run("made.nc", ["sounding.profile=weisman_klemp"]).attrs
    with pytest.raises(InputError, match="takes no winds"):
        gustfront.run(settings("spectra"), winds=sounding)


@pytest.mark.parametrize(
    ("title", "stored"), [("=1+1 'θ' / ! $x^$", "=1+1 'θ' / ! $x^$"), ("1e3", "1e3"), ("a\nb\0\udcff", "a b\\0\\udcff")]
)
def test_a_title_stays_text(tmp_path, title, stored):
    assert gustfront.run(settings("spectra"), {"experiment.title": title}, output=tmp_path / "a.nc").title == stored
    assert gustfront.run(tmp_path / "a.nc").title == stored
