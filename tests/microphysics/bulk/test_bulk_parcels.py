"""One parcel, processes that are scaled, and what a scheme prints."""

import dataclasses
import pickle

import numpy as np
import pytest
import xarray as xr

from gustfront import InputError, thermodynamics
from gustfront.microphysics import bulk
from gustfront.microphysics.bulk import bulk_scheme, process_rates, step_microphysics
from gustfront.settings.microphysics import MicrophysicsGroup

pytestmark = pytest.mark.fortran

PARCEL = {"pressure": 80e3, "temperature": 285.0, "qv": 0.006, "qr": 1e-3, "nr": 5e3}
EXTRAS = ["psaut", "psfi", "psfw", "pgaci", "pgacs", "pracs", "nrbrk", "ngacr", "ngshr"]
SCALABLE = [name for name in bulk.PROCESSES if name not in ("pcond", "ncact")]


def mixed_cells(count=300):
    rng = np.random.default_rng(0)
    t = rng.uniform(225, 285, count)
    qv = thermodynamics.saturation_mixing_ratio(60e3, t) * rng.uniform(0.5, 1.05, count)
    water = {name: 10 ** rng.uniform(-5, -2.5, count) for name in ("qc", "qr", "qi", "qs", "qg")}
    return {"pressure": np.full(count, 60e3), "temperature": t, "qv": qv, **water}


def only(process, scheme="morrison", **options):
    return bulk_scheme(scheme, on=[process], off=[name for name in bulk.PROCESSES if name != process], **options)


def test_a_parcel_is_the_same_cell_of_a_column_but_for_what_falls():
    cells = mixed_cells(20)
    scheme = bulk_scheme()
    closed = step_microphysics(scheme, cells, 20.0, sedimentation=False, rates=True)
    column = step_microphysics(scheme, cells, 20.0, thickness=300, rates=True)
    assert column["rain_rate"] > 0
    assert not closed["rain_rate"].any()
    for level in (0, 7, 19):
        parcel = step_microphysics(scheme, {name: cells[name][level] for name in cells}, 20.0, rates=True)
        assert all(np.ndim(value) == 0 for value in parcel.values())
        for name in scheme.variables:
            assert parcel[name] == pytest.approx(closed[name][level], rel=1e-12)
        for name in ("temperature", "qv", *scheme.processes):
            assert parcel[name] == pytest.approx(column[name][level], rel=1e-12, abs=1e-25)


def test_rain_leaves_a_parcel_that_has_a_thickness_at_its_mean_speed():
    scheme = bulk_scheme(off=list(bulk.PROCESSES))
    after = step_microphysics(scheme, PARCEL, 1.0, thickness=500.0)
    assert after["rain_rate"] == pytest.approx(bulk.precipitation_rate(scheme, PARCEL), rel=1e-9)
    assert (PARCEL["qr"] - after["qr"]) * after["dry_density"] * 500 == pytest.approx(after["rain_rate"] / 3600)
    assert step_microphysics(scheme, PARCEL, 1.0, thickness=500.0, sedimentation=False)["qr"] == PARCEL["qr"]
    with pytest.raises(InputError, match="thickness"):
        step_microphysics(scheme, PARCEL, 1.0, sedimentation=True)


@pytest.mark.parametrize("dims", [{}, {"case": 3}, {"x": 2, "z": 3}])
def test_labelled_parcels_need_no_vertical(dims):
    state = xr.Dataset(PARCEL).expand_dims(dims)
    expected = PARCEL
    for _ in range(2):
        state = step_microphysics(bulk_scheme(), state, 5.0, sedimentation=False)
        expected = step_microphysics(bulk_scheme(), expected, 5.0)
    assert state.qr.sizes == state.rain_rate.sizes == dims
    np.testing.assert_allclose(state.qr, expected["qr"], rtol=1e-12)


@pytest.mark.parametrize("factor", [0.5, 3.0])
def test_cloud_decays_exponentially_at_the_scaled_rate(factor):
    scheme = only("praut", "kessler", scale={"praut": factor}, autoconversion_threshold_g_per_kg=0.5)
    parcel = {"pressure": 80e3, "temperature": 285.0, "qc": 2.5e-3}
    for _ in range(100):
        parcel = step_microphysics(scheme, parcel, 1.0)
    # d(qc - qc0)/dt = -factor k (qc - qc0), and forward steps err by n (factor k dt)^2/2.
    assert parcel["qc"] - 0.5e-3 == pytest.approx(2e-3 * np.exp(-factor * 0.1), rel=60 * (factor * 1e-3) ** 2)


def test_a_factor_multiplies_its_own_rate_and_no_other():
    cells = mixed_cells()
    plain = process_rates(bulk_scheme(hail=True, on=EXTRAS), cells)
    for process in SCALABLE:
        scale = dict.fromkeys(SCALABLE, 1.0) | {process: 0.5}
        scaled = process_rates(bulk_scheme(hail=True, on=EXTRAS, scale=scale), cells)
        for name, rate in plain.items():
            np.testing.assert_allclose(scaled[name], scale.get(name, 1) * rate, rtol=1e-15, atol=1e-300)


@pytest.mark.parametrize(("process", "changed"), [("prevp", ["qr", "nr"]), ("psmlt", ["qs", "ns", "qr", "nr"])])
def test_half_the_rate_of_mass_and_number_is_half_the_time(process, changed):
    before = PARCEL | {"qs": 1e-3, "ns": 2e4}
    slow = step_microphysics(only(process, scale={process: 0.5}), before, 4.0)
    short = step_microphysics(only(process), before, 2.0)
    for name in changed:
        assert slow[name] != pytest.approx(before[name], rel=1e-4)
        assert slow[name] == pytest.approx(short[name], rel=1e-13)


def test_the_largest_factors_keep_the_water_and_stop_at_saturation():
    cells = mixed_cells()
    scheme = bulk_scheme(on=EXTRAS, scale=dict.fromkeys(SCALABLE, 1000))
    after = step_microphysics(scheme, cells, 60.0, sedimentation=False)
    assert all(after[name].min() >= 0 for name in scheme.variables)
    totals = [sum(state[name] for name in scheme.masses) for state in (cells, after)]
    np.testing.assert_allclose(*totals, rtol=1e-14)
    moist = step_microphysics(only("prevp", scale={"prevp": 1000}), PARCEL | {"qr": 1e-2}, 60.0)
    assert moist["qv"] == pytest.approx(thermodynamics.saturation_mixing_ratio(80e3, moist["temperature"]), rel=0.05)


def test_0_is_off_and_1_is_no_change():
    assert bulk_scheme(scale={"prevp": 1, "pcond": 1}) == bulk_scheme()
    for name in [*bulk.PROCESSES, "pimul"]:
        assert bulk_scheme(version="revised", scale={name: 0}) == bulk_scheme(version="revised", off=[name])
    assert bulk_scheme(on=["nrbrk"], scale={"nrbrk": 0}) == bulk_scheme()


def test_a_factor_covers_the_variants_that_are_not_named():
    given = bulk_scheme(scale={"pimul": 2, "psacr_graupel": 3, "psacr": 0.5}).parameters
    assert [given[name] for name in ("pimul_snow", "pimul_graupel", "psacr", "psacr_graupel")] == [2, 2, 0.5, 3]


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ({"pcond": 0.5}, "no rate to scale"),
        ({"ncact": 2}, "no rate to scale"),
        ({"prevap": 2}, "did you mean 'prevp'"),
        ({"prevp": -1}, "from 0 to 1000"),
        ({"prevp": np.nan}, "from 0 to 1000"),
        ({"psaut": 2}, "it is off"),
        (["prevp"], "must be of type Mapping"),
    ],
)
def test_bad_factors(scale, message):
    with pytest.raises(InputError, match=message):
        bulk_scheme(scale=scale)


@pytest.mark.parametrize(
    "call",
    [
        "bulk_scheme('lin')",
        "bulk_scheme('morrison', two_moment=[])",
        "bulk_scheme('morrison', version='cm1', moments=1, hail=True, on=['psaut'], off=['pimul'])",
        "bulk_scheme('kessler', scale={'prevp': 0.5}, rain_fall_speed=(842.0, 0.8), autoconversion_rate_per_s=0.0)",
        "Scheme('mine', {**bulk_scheme('lin').parameters, 'prevp': 2.0, 'riming_efficiency': 0.5})",
    ],
)
def test_a_scheme_prints_as_the_call_that_makes_it(call):
    scheme = eval(call, vars(bulk))
    assert repr(scheme) == repr(pickle.loads(pickle.dumps(scheme))) == call
    renamed = dataclasses.replace(scheme, name="other")
    assert eval(repr(renamed), vars(bulk)) == renamed


def test_a_namelist_scales_processes():
    group = {"scheme": "kessler", "scale": ("PREVP", "pracw"), "scale_factors": (0.5, 2)}
    built = MicrophysicsGroup.model_validate(group).build()
    assert repr(built) == "bulk_scheme('kessler', scale={'prevp': 0.5, 'pracw': 2.0})"
    with pytest.raises(ValueError, match="one factor for each"):
        MicrophysicsGroup.model_validate(group | {"scale_factors": (0.5,)})
