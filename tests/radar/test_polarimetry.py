import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from gustfront.microphysics.spectra import ICE_DIAMETERS_MM, RAIN_DIAMETERS_MM, moment
from gustfront.radar.polarimetry.askelson import Flag, assumed_measurements, retrieve_size_distributions

LINES = Path(__file__).with_name("askelson_tables.csv").read_text().splitlines()
ROWS = {row["case"]: row for row in csv.DictReader(line for line in LINES if line[0] != "#")}
# These round the other way: 620.148 is printed as 620.14, 1760.383 as 1760.39 and 3.0153 as 3.01.
OFF_BY_ONE_IN_THE_LAST_DIGIT = {
    ("1998-10-04 high Zh", "rain_n0_per_m3_mm"),
    ("Sidney mix", "rain_n0_per_m3_mm"),
    ("Sidney mix", "rain_slope_per_mm"),
}


@pytest.mark.parametrize("case", ROWS)
def test_the_thesis_tables_reproduce_to_their_printed_digits(case):
    row = ROWS[case]
    found = retrieve_size_distributions(*(float(row[name]) for name in ("zh_dbz", "zdr_db", "kdp_deg_km")))
    for name in found._fields:
        if row.get(name):
            digits = max(1, len(row[name].partition(".")[2]))
            tolerance = 0.015 if name == "ice_slope_per_mm" else 0.5 * 10.0**-digits
            if (case, name) in OFF_BY_ONE_IN_THE_LAST_DIGIT:
                tolerance *= 2
            assert getattr(found, name) == pytest.approx(float(row[name]), abs=tolerance), name
    assert (found.ice_n0_per_m3_mm > 0) == bool(row["zh_ice_dbz"])
    assert (found.rain_n0_per_m3_mm > 0) == bool(row["zh_rain_dbz"])
    assert not found.flags & (Flag.RAIN_LIMITED | Flag.ICE_LIMITED)


@pytest.mark.parametrize("zh", [-10, 10, 30, 41.5, 47.9, 48.1, 60])
def test_the_ice_spectrum_returns_its_reflectivity(zh):
    ice = retrieve_size_distributions(zh, 0, 0)
    integral = quad(lambda d: d**6 * ice.ice_n0_per_m3_mm * np.exp(-ice.ice_slope_per_mm * d), 0.05, 9)[0]
    assert 10 * np.log10(0.6677 * integral) == pytest.approx(zh, abs=2e-4)


def test_any_measurement_gives_a_bounded_result():
    zh, zdr, kdp = np.meshgrid(
        np.linspace(-30, 60, 31),
        [-1e9, -4, -1e-9, 0, 1e-9, 0.05, 1, 7.9, 1e9],
        [np.nan, -2, 0, 1e-9, 1, 1e300],
    )
    found = retrieve_size_distributions(zh, zdr, kdp)
    for n0, slope, limits in (
        (found.rain_n0_per_m3_mm, found.rain_slope_per_mm, RAIN_DIAMETERS_MM),
        (found.ice_n0_per_m3_mm, found.ice_slope_per_mm, ICE_DIAMETERS_MM),
    ):
        assert np.all((n0 >= 0) & (n0 < 2e5))
        grams = np.pi / 6e3 * moment(3, n0, np.where(n0 > 0, slope, 1), limits)
        assert grams.max() < 25
        assert grams[zh < -20].max() < 1e-4


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        ((45, 2, 0.6), 0),
        ((45, 2, None), Flag.KDP_MISSING),
        ((45, 2, -0.5), Flag.KDP_NEGATIVE),
        ((45, -0.5, 2), Flag.ZDR_NOT_POSITIVE | Flag.RAIN_LIMITED),
        ((15, 0, 0), Flag.ZDR_NOT_POSITIVE | Flag.ICE_LIMITED),
        ((np.nan, 1, 1), Flag.NO_ECHO),
        ((40, np.nan, 1), Flag.ZDR_MISSING),
    ],
)
def test_flags_say_what_was_out_of_range(values, flags):
    assert retrieve_size_distributions(*values).flags == flags


def test_without_kdp_the_ice_fraction_is_that_of_zdp():
    found = retrieve_size_distributions([45, 45], 1.0, np.ma.masked_array([0.3, 0.3], [0, 1]))
    assert found.ice_fraction.tolist() == pytest.approx([0.43, 0.39], abs=0.005)


@pytest.mark.parametrize("place", ["Elmwood", "Sidney", "Carlsbad", "Allison"])
def test_single_polarisation_assumptions_are_the_thesis_choices(place):
    for assume, suffix in (("rain", "rain"), ("mixed", "mix"), ("ice", "ice")):
        row = ROWS[f"{place} {suffix}"]
        zh = float(row["zh_dbz"])
        measurements = assumed_measurements(zh, assume)
        assert measurements == pytest.approx([float(row["zdr_db"]), float(row["kdp_deg_km"])], abs=0.15)
        if assume != "mixed":
            assert retrieve_size_distributions(zh, *measurements).ice_fraction == float(row["ice_fraction"])
