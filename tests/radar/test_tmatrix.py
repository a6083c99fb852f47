"""The T-matrix operator, the gamma retrieval, and the corrections before it."""

import os
import runpy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gustfront import GustfrontWarning, InputError
from gustfront._core.decibels import to_db
from gustfront.models import Spectrum
from gustfront.radar import (
    Sweep,
    Volume,
    correct_attenuation,
    estimate_zdr_bias,
    radar_variables,
    read_volume,
    retrieve_precipitation,
    sample_volume,
)
from gustfront.radar.polarimetry.askelson import Flag
from gustfront.radar.scattering.spectra import scatter_bins, scatter_spectra
from gustfront.radar.scattering.tmatrix import radar_variables_of_bins
from gustfront.radar.sweeps import values_at_gates
from gustfront.radar.volume import KDP, PHASE, RHOHV, ZDR, ZH

every_band = pytest.mark.parametrize("band", ["S", "C", "X"])


@pytest.fixture(scope="module")
def study(repository):
    return runpy.run_path(str(repository / "scripts/validation/polarimetry.py"))


@pytest.fixture(scope="module")
def minutes(shared):
    return pd.read_csv(shared / "reference/disdrometer_rain.csv", comment="#")


def test_dry_hail_follows_mie_theory_to_50_mm(repository):
    mie, sizes = runpy.run_path(str(repository / "scripts/validation/scattering.py"))["mie"], np.arange(2, 51, 6)
    found = scatter_bins(ice_diameter=sizes[:, None] / 1000, ice_number=1)
    np.testing.assert_allclose(found.zh_dbz, to_db([mie(size, 1) for size in sizes]), atol=0.3)


def test_drizzle_has_the_reflectivity_and_absorption_of_small_spheres():
    band, wavelength, index = "C", 0.0535, 8.633 + 1.289j  # as pytmatrix lists it for 20 °C
    found = radar_variables_of_bins(rain_diameter=1e-4, rain_number=1e6, band=band)
    absorbed = 4343 * 1e6 * np.pi**2 * 1e-12 / wavelength * ((index**2 - 1) / (index**2 + 2)).imag
    assert (found.zh_dbz, found.zdr_db, found.rhohv) == pytest.approx((0, 0, 1), abs=0.02)
    assert found.attenuation_db_per_km == pytest.approx(absorbed, rel=0.05)
    cold = radar_variables_of_bins(rain_diameter=1e-4, rain_number=1e6, band=band, temperature=273.15)
    assert cold.attenuation_db_per_km > 1.5 * absorbed


def test_a_small_drop_has_the_zdr_and_kdp_of_a_canting_dipole():
    """Gans' spheroid of 2 mm, which is 0.9295 as high as wide, with its axis spread about the vertical by 10°."""
    permittivity, flat = (8.876 + 0.653j) ** 2, np.sqrt(0.9295**-2 - 1)
    along_axis = (1 + flat**2) / flat**2 * (1 - np.arctan(flat) / flat)
    short, long = (1 / (1 / (permittivity - 1) + one) for one in (along_axis, (1 - along_axis) / 2))
    tilt = np.radians(np.arange(0.05, 90, 0.1))
    aligned = np.average(1 - 1.5 * np.sin(tilt) ** 2, weights=np.sin(tilt) * np.exp(-(np.degrees(tilt) ** 2) / 200))
    kdp = 1.8e5 / 0.107 * 1000 * np.pi / 6 * 2e-3**3 * (long - short).real * aligned
    found = radar_variables_of_bins(rain_diameter=2e-3, rain_number=1000)
    assert (found.kdp_deg_per_km, found.zdr_db) == pytest.approx(
        (kdp, to_db(abs(long / short) ** 2) * aligned), rel=0.03
    )


def test_the_tables_are_the_library_between_their_nodes(repository):
    pytest.importorskip("rustmatrix", reason="needs the T-matrix library that made the tables")
    script = runpy.run_path(str(repository / "scripts/scattering_tables.py"))
    for exact, found in (
        (
            script["drop"](3.33, 53.5, 287.0),
            radar_variables_of_bins(rain_diameter=3.33e-3, rain_number=1, band="C", temperature=287),
        ),
        (
            script["stone"](21.3, 32, 0.05),
            radar_variables_of_bins(ice_diameter=0.0213, ice_number=1, ice_fraction=0.95, band="X"),
        ),
    ):
        size = 3.33 if found.zh_dbz < 40 else 21.3
        assert list(found[:2]) == pytest.approx(to_db([exact[0] * size**6, exact[0] / exact[1]]).tolist(), abs=0.2)


def test_the_operator_agrees_with_that_of_the_disdrometer(study, minutes):
    minutes = minutes[::4]
    drops = study["rebuilt_drops"](minutes)
    for band in "SCX":
        errors = np.median(abs(study["operator_errors"](minutes, drops, band)), axis=1)
        assert (errors < [0.3, 0.1, 0.25, 0.2]).all()


def test_hail_lowers_rhohv_and_the_default_operator_is_this_one():
    rain, hail = Spectrum(4000, 1.6), Spectrum(1, 0.3, largest_mm=50)
    mixed = radar_variables(rain, hail, band="C")
    assert mixed.rhohv < radar_variables(rain).rhohv - 0.01
    assert scatter_spectra(rain, hail, band="C") == mixed[:3]


@every_band
def test_measured_rain_is_found_without_ice(study, minutes, band):
    assert (np.array(study["retrieval_errors"](minutes, band, "gamma")) <= [0.18, 0.25, 0.03]).all()


@every_band
def test_measured_rain_is_within_its_errors_as_often_as_stated(study, minutes, band):
    assert study["rain_coverage"](minutes, band) == pytest.approx([0.68, 0.95] * 2, abs=0.06)


@every_band
def test_mixtures_are_within_their_errors_about_as_often_as_stated(study, band):
    both = [study["mixture_coverage"](band, 1000, soaking)["50 dBZ and more"] for soaking in (False, True)]
    assert np.mean(both, axis=0) == pytest.approx([0.68, 0.95, 0.68, 0.95], abs=0.1)


@every_band
def test_the_retrieval_gives_zh_back(band):
    given = np.random.default_rng(0).uniform((5, 0, 0), (70, 3, 3), (40, 3)).T
    found = retrieve_precipitation(*given, band=band)
    for one, zh in zip(map(type(found)._make, np.transpose(found).tolist()), given[0], strict=True):
        rain = Spectrum(*one[2:5]) if one.rain_n0_per_m3_mm else None
        ice = Spectrum(one.ice_n0_per_m3_mm, one.ice_slope_per_mm, largest_mm=25) if one.ice_n0_per_m3_mm else None
        assert radar_variables(rain, ice, band=band).zh_dbz == pytest.approx(zh, abs=0.1)


@pytest.mark.parametrize("axis", range(3))
def test_the_retrieval_is_continuous(axis):
    """A jump would not shrink with the step."""
    jumps = []
    for points in (1000, 10000):
        given = [np.array([[52.0], [47], [60]]), np.array([[0.8], [0.1], [2]]), np.array([[0.6], [0.1], [2]])]
        given[axis] = np.linspace(*[(20, 70), (-1, 5), (-1, 6)][axis], points)
        found = retrieve_precipitation(*given)
        jumps.append([abs(np.diff(one)).max() for one in (found.ice_fraction, np.log1p(found.rain_rate_mm_per_h))])
    assert (np.divide(*jumps) > 7).all()


def test_ice_needs_the_measurements_or_the_cold():
    hurricane = retrieve_precipitation([38, 44, 48], [0.5, 0.8, 1.1], [0.3, 0.9, 2], wet_bulb_temperature=296)
    assert not hurricane.ice_fraction.any()
    assert retrieve_precipitation(60, 0.4, 0.5).ice_fraction > 0.8
    by_air = retrieve_precipitation(30, 0.3, wet_bulb_temperature=[263, 285]).ice_fraction
    assert by_air == pytest.approx([1, 0], abs=0.01)


def test_kdp_counts_only_where_it_is_more_than_noise():
    light = retrieve_precipitation(30, 0.7, [np.nan, -0.5, 0.5]).rain_rate_mm_per_h
    assert light == pytest.approx(light[0], rel=0.03)
    heavy = retrieve_precipitation(56, 1.5, [0.5, 6]).ice_fraction
    assert heavy[0] > 0.5 > heavy[1]


@every_band
def test_missing_and_wild_values(band):
    zh, zdr, kdp = [np.nan, 40, 40, 1e9, -1e9, 40], [1, np.nan, 1, 1e9, 0, -7], [1, 1, np.inf, 1e300, 0, 0]
    found = retrieve_precipitation(zh, zdr, kdp, band=band, wet_bulb_temperature=302)
    assert np.isfinite(found.rain_water_content + found.ice_water_content).tolist() == [False] * 2 + [True] * 4
    assert found.flags[2] == Flag.KDP_MISSING
    assert found.flags[5] == Flag.UNREACHABLE
    assert retrieve_precipitation([], []).ice_fraction.shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: retrieve_precipitation(40, 1, band="K"), "band must be"),
        (lambda: retrieve_precipitation(40, 1, wet_bulb_temperature=20), "between 100 and 450 K"),
        (lambda: retrieve_precipitation([40, 41], [1, 1, 1]), "do not broadcast"),
        (lambda: scatter_spectra(Spectrum(1, 1), band="X", scattering="rayleigh"), "for S band"),
        (lambda: scatter_bins(ice_diameter=0.1, ice_number=1), "where the tables end"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_moores_hail_core_has_ice(shared):
    volume = read_volume(list(shared.glob("data/radar/KTLX_2013*/*")))
    zh = volume.fields[ZH][-1]
    core = (zh.values >= 58) & (abs(zh.azimuth_deg - 300) < 28)[:, None] & (zh.range_m < 45e3)
    found = retrieve_precipitation(*(values_at_gates(volume.fields[name][-1], zh)[core] for name in (ZH, ZDR, KDP)))
    assert core.sum() > 50
    assert np.nanmedian(found.ice_fraction) > 0.3
    assert abs(estimate_zdr_bias(volume)) < 0.3


@pytest.mark.parametrize(("shape", "intercept"), [(3, 8000), (0, 8000), (6, 20000), (1, 2000)])
def test_an_x_band_ray_that_loses_15_db_is_corrected(study, shape, intercept):
    volume, truth = study["attenuated_rays"](study["model_cell"](shape, intercept))
    assert (truth[0] - volume.fields[ZH][0].values)[:, -1] == pytest.approx(15, abs=0.3)
    fixed = correct_attenuation(volume)
    zh, zdr = [fixed.fields[name][0].values for name in (ZH, ZDR)] - truth
    assert max(abs(zh.mean(axis=0)).max(), abs(zh[:, -1]).max()) < 1.5
    assert abs(zdr.mean(axis=0)).max() < 0.5
    np.testing.assert_allclose(
        fixed.fields["path_attenuation"][0].values + volume.fields[ZH][0].values, truth[0] + zh, atol=1e-4
    )
    np.testing.assert_array_equal(
        correct_attenuation(read_volume(fixed)).fields[ZH][0].values, fixed.fields[ZH][0].values
    )


def rays(frequency_hz=2.8e9, **fields):
    """One low sweep of 36 rays, with 200 gates of 250 m."""
    azimuth, distance = 10.0 * np.arange(36), 125 + 250.0 * np.arange(200)
    geometry = 1.0, azimuth, 0 * azimuth + 1, 0 * azimuth, distance
    sweeps = {name: (Sweep(*geometry, np.float32(values + np.zeros((36, 200)))),) for name, values in fields.items()}
    return Volume(35.0, -97.0, 0.0, np.datetime64("2020-01-01"), sweeps, frequency_hz=frequency_hz)


@pytest.mark.parametrize("name", [PHASE, KDP])
def test_what_lies_behind_a_lost_signal_is_masked(name):
    gates = np.where(np.arange(200) < 60, np.arange(200), np.nan)
    phase = {PHASE: 1.5 * gates, KDP: 3 + 0 * gates}[name]
    volume = rays(9.4e9, **{ZH: 50 - 0.4 * gates, ZDR: 2 - 0.06 * gates, RHOHV: 0.99 + 0 * gates, name: phase})
    fixed = correct_attenuation(volume)
    np.testing.assert_array_equal(fixed.fields["signal_lost"][0].values[0], np.isnan(gates))
    assert sample_volume(fixed, azimuth_deg=0, range_m=1e4, height_m=200).reflectivity_dbz == pytest.approx(50, abs=2)
    with pytest.raises(InputError, match="put the signal out"):
        sample_volume(fixed, azimuth_deg=0, range_m=3e4, height_m=500)


@pytest.mark.parametrize("dimmed_db", [0, 8])
def test_a_phase_that_drifts_near_the_radar_is_not_rain(dimmed_db):
    """A cell of 10 km in light rain, which on a few rays begins at the radar. A wet radome may dim both."""
    km, start = 0.125 + 0.25 * np.arange(200), np.where(np.arange(36) < 9, 0, 10)[:, None]
    cell, gained = abs(km - start - 5) < 5, 4 * (km - start).clip(0, 10)
    fields = {ZH: np.where(cell, 48, 22) - 0.08 * gained - dimmed_db, ZDR: 0.2 + 1.3 * cell - 0.015 * gained}
    steady, drifting = (
        correct_attenuation(rays(5.6e9, **fields, **{PHASE: gained + 70 - drift * np.exp(-km / 2.5)}))
        for drift in (0, 60)
    )
    losses = [one.fields["path_attenuation"][0].values[:, -1] for one in (steady, drifting)]
    np.testing.assert_allclose(losses, 0.08 * 40, atol=0.7)


@pytest.mark.parametrize("bias", [-1.9, 0, 0.6])
def test_the_bias_of_zdr_is_found_beside_large_drops(study, bias):
    light = study["of_drops"](study["gamma_drops"](0.1, 1.0, 3), "S")
    noise = np.random.default_rng(0).normal(0, 0.3, (36, 200)) + 2 * (np.arange(200) % 5 == 0)
    volume = rays(**{ZH: light.zh_dbz, ZDR: light.zdr_db + bias + noise, RHOHV: 0.99})
    assert estimate_zdr_bias(volume) == pytest.approx(bias, abs=0.1)
    fixed = read_volume(volume, zdr_bias_db="estimate")
    assert (fixed.zdr_bias_db, estimate_zdr_bias(fixed)) == pytest.approx((estimate_zdr_bias(volume), 0), abs=0.01)
    with pytest.warns(GustfrontWarning, match="too little light rain"):
        read_volume(replace(volume, fields=rays(**{ZH: 45, ZDR: 1, RHOHV: 0.99}).fields), zdr_bias_db="estimate")


def test_the_retrieval_does_not_depend_on_the_number_of_threads():
    code = "from gustfront.radar import retrieve_precipitation as r; print([float(one) for one in r(50, 2.0, 1.5)])"
    one, two = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": count})
        for count in "12"
    )
    assert one == two
