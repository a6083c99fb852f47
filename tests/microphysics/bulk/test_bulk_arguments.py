"""Options reach the core, and bad arguments are refused."""

import numpy as np
import pytest
import xarray as xr

from gustfront._core.bulk_options import NUMERIC_OPTIONS
from gustfront.errors import InputError
from gustfront.microphysics import bulk
from gustfront.settings.microphysics import MicrophysicsGroup

pytestmark = pytest.mark.fortran

SCHEME = bulk.bulk_scheme()
AIR = {"pressure": np.array([9e4, 8e4, 7e4]), "temperature": 268.0, "qv": 2e-3, "qr": 1e-3}


def column(z, **attrs):
    return xr.Dataset({name: ("z", np.broadcast_to(value, 3)) for name, value in AIR.items()}, {"z": ("z", z, attrs)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "morison"}, "did you mean 'morrison'"),
        ({"scheme": ["lin"]}, "scheme cannot be"),
        ({"moments": 3}, "moments cannot be"),
        ({"moments": 1, "two_moment": ["rain"]}, "not both"),
        ({"scheme": "lin", "moments": 2}, "has one moment"),
        ({"two_moment": 5}, "two_moment cannot be"),
        ({"rain_distribution": "gamma"}, "moments = 1"),
        ({"hail": "no"}, "hail cannot be"),
        ({"scheme": "lin", "hail": True}, "no graupel"),
        ({"rain_n0_per_m4": 8e6}, "no effect"),
        ({"autoconversion_rate_per_s": 1e-3}, "no effect"),
        ({"scheme": "lin", "most_crystals_per_cm3": 1}, "no effect"),
        ({"ice_threshold_g_per_kg": 0}, "no effect"),
        ({"plate_fraction": 1}, "no effect"),
        ({"scheme": "lin", "plate_fraction": 1, "snow_fall_speed": (1, 0.1)}, "not both"),
        ({"scheme": "kessler", "rain_snow_efficiency": 1}, "no effect"),
        ({"scheme": "lin", "version": "cm1"}, "scheme 'morrison' has 'revised' and 'cm1'"),
        ({"rain_n0": 8e6}, "rain_n0_per_m4"),
        ({"droplets_per_cm3": np.nan}, "droplets_per_cm3 must be"),
        ({"droplets_per_cm3": "many"}, "droplets_per_cm3 must be"),
        ({"rain_fall_speed": 5}, "a and b"),
        ({"rain_fall_speed": (842, -1)}, "rain_fall_speed b"),
        ({"scheme": "kessler", "snow_fall_speed": (1, 0.1)}, "that has snow"),
        ({"off": ["prevap"]}, "prevp"),
        ({"off": None}, "off cannot be"),
        ({"on": ["prevp"], "off": ["prevp"]}, "both on and off"),
        ({"scheme": "kessler", "on": ["pimul"]}, "cannot be switched on"),
        ({"scheme": "lin", "on": ["pgshr"]}, "cannot be switched on"),
        ({"moments": 1, "on": ["nrbrk"]}, "cannot be switched on"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        bulk.bulk_scheme(**options)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (None, "Dataset or a dict"),
        ({"pressure": 9e4}, "temperature"),
        (AIR | {"temperature": 15.0}, "temperature must lie"),
        (AIR | {"qr": -1e-9}, "qr must lie"),
        (AIR | {"nr": np.inf}, "nr must lie"),
        (AIR | {"dry_density": 0.0}, "dry_density must lie"),
        (AIR | {"qr": "wet"}, "qr must be real"),
        (AIR | {"qr": np.zeros(4)}, "do not broadcast"),
        (AIR | {"qr": xr.DataArray(np.zeros(3), dims="x")}, "cannot be mixed"),
        ({**column([1, 2, 3]), "qr": column([1, 2, 4]).qr}, "one grid"),
        ({**column([1, 2, 3]), "qr": xr.DataArray(np.zeros(2), dims="z")}, "one grid"),
    ],
)
def test_bad_states(state, message):
    for call in (
        lambda: bulk.process_rates(SCHEME, state),
        lambda: bulk.step_microphysics(SCHEME, state, 1.0, thickness=100),
        lambda: bulk.reflectivity(SCHEME, state),
        lambda: bulk.precipitation_rate(SCHEME, state),
        lambda: bulk.size_distribution(SCHEME, state, "rain"),
        lambda: bulk.mixing_ratio_from_reflectivity(SCHEME, state, 30.0, "rain"),
    ):
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("state", "dt", "thickness", "message"),
    [
        (AIR, 0, 100, "dt must be"),
        (AIR, np.nan, 100, "dt must be"),
        (AIR, 1, None, "give the layers"),
        (AIR, 1, [100, 100], "thickness must be"),
        (AIR, 1, np.nan, "thickness must be"),
        (AIR | {"qr": np.nan}, 1, 100, "NaN"),
        (AIR | {"pressure": np.empty(0)}, 1, 100, "empty"),
        (AIR | {"pressure": np.full(2001, 9e4)}, 1, 100, "vertical axis"),
        (column([0, 100, 200]).rename(z="level"), 1, 100, "dimension z"),
        (column([0, 200, 100]), 1, 100, "sort the state"),
        (column([0.5, 1, 1.5], units="hPa"), 1, None, "z in state has the unit"),
    ],
)
def test_bad_steps(state, dt, thickness, message):
    with pytest.raises(InputError, match=message):
        bulk.step_microphysics(SCHEME, state, dt, thickness=thickness)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bulk.reflectivity("morrison", AIR), "bulk_scheme"),
        (lambda: bulk.reflectivity(bulk.bulk_scheme("kessler"), AIR | {"qs": 1e-3}), "has qs"),
        (lambda: bulk.size_distribution(bulk.bulk_scheme("lin"), AIR, "graupel"), "species cannot be"),
        (lambda: bulk.mixing_ratio_from_reflectivity(SCHEME, AIR, 3000.0, "rain"), "at most 100"),
        (lambda: bulk.reflectivity(SCHEME, AIR, bright_band="wet"), "bright_band cannot be"),
        (lambda: bulk.reflectivity(SCHEME, AIR | {"pressure": 9e4}, bright_band="blahak"), "needs columns"),
        (lambda: bulk.latent_heating(None, 280.0), "rates must be"),
    ],
)
def test_other_bad_calls(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_missing_and_empty_cells_pass_through_the_diagnostics():
    for call in (bulk.reflectivity, bulk.precipitation_rate, lambda *given: bulk.process_rates(*given)["prevp"]):
        found = call(SCHEME, AIR | {"qr": np.array([1e-3, np.nan, 1e-3])})
        np.testing.assert_array_equal(found, call(SCHEME, AIR) * [1, np.nan, 1])
        assert call(SCHEME, AIR | {"pressure": np.empty((0, 2))}).shape == (0, 2)


def test_a_name_stands_for_its_variants_unless_they_are_named():
    assert not {"psacr", "psacr_graupel"} & {*bulk.bulk_scheme(off="psacr").processes}
    assert {*SCHEME.processes} - {*bulk.bulk_scheme(off="psacr", on="psacr_graupel").processes} == {"psacr"}
    assert bulk.bulk_scheme("kessler").processes == ("pcond", "praut", "pracw", "prevp")


@pytest.mark.parametrize("name", NUMERIC_OPTIONS)
def test_each_number_acts_over_its_whole_range(name):
    state = AIR | {"qc": 1e-3, "qi": 1e-5, "qs": 1e-3, "qg": 1e-3}
    needs = {"most_crystals_per_cm3": "morrison", "ice_threshold_g_per_kg": "lin", "plate_fraction": "lin"}
    preset, ends = needs.get(name, "rutledge_hobbs"), []
    state["qg"] *= preset != "lin"
    for value in (NUMERIC_OPTIONS[name].low, NUMERIC_OPTIONS[name].high):
        scheme = MicrophysicsGroup(scheme=preset, **{name: float(value)}).build()
        after = bulk.step_microphysics(scheme, state, 0.01, thickness=100, rates=True)
        ends.append(np.array([after[result] for result in (*scheme.processes, *scheme.variables)]))
    assert np.isfinite(ends).all()
    assert (ends[0] != ends[1]).any()
    with pytest.raises(ValueError, match=name):
        MicrophysicsGroup(scheme=preset, **{name: 2.0 * NUMERIC_OPTIONS[name].high})
