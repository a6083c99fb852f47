"""The Rayleigh operator, its inverse, and the radar fields of the downdraft."""

import runpy
from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad

import gustfront
from gustfront import GustfrontWarning, InputError
from gustfront._core.decibels import from_db, to_db
from gustfront.microphysics import bulk
from gustfront.models import Spectrum
from gustfront.models.downdraft.conservative import ConservativeColumn
from gustfront.models.downdraft.output import assemble, take_snapshot
from gustfront.models.downdraft.setup import DowndraftOptions, Environment, Setup
from gustfront.radar.polarimetry.askelson import WET_ICE_BACKSCATTER, Flag, retrieve_size_distributions
from gustfront.radar.polarimetry.exact_retrieval import retrieve_exactly
from gustfront.radar.scattering import spectra as scattering
from gustfront.radar.scattering.spectra import axis_ratio
from gustfront.radar.scattering.tmatrix import radar_variables_of_bins
from gustfront.sounding import weisman_klemp_profile

scatter_bins = partial(scattering.scatter_bins, scattering="rayleigh")
scatter_spectra = partial(scattering.scatter_spectra, scattering="rayleigh")


@pytest.fixture(scope="module")
def validation(repository):
    return runpy.run_path(str(repository / "scripts/validation/scattering.py"))


def test_axis_ratios_balance_the_pressure_at_the_equator():
    radius = np.linspace(1e-4, 5e-3, 20)
    ratio = axis_ratio(2 * radius)
    a, b = radius * ratio ** (-1 / 3), radius * ratio ** (2 / 3)
    np.testing.assert_allclose(0.07275 * (a / b**2 + 1 / a - 2 / radius), 9810 * b, rtol=1e-3)
    assert axis_ratio(0) == 1


def test_spheres_have_their_analytic_reflectivity():
    drizzle = scatter_bins(rain_diameter=1e-5, rain_number=1e12)
    assert drizzle == pytest.approx((0, 0, 0), abs=0.02)
    assert scatter_bins(ice_diameter=1e-2, ice_number=1, ice_fraction=0) == pytest.approx((60, 0, 0))
    dry = 10 * np.log10(1e6 * 0.176 / 0.93 * (870 / 920) ** 2)
    assert scatter_bins(ice_diameter=1e-2, ice_number=1) == pytest.approx((dry, 0, 0), abs=0.01)
    assert np.isnan([scatter_spectra(), scatter_bins(rain_diameter=1e-3, rain_number=0)]).all()


@pytest.mark.parametrize("size", [0.2, 2.0, 8.0])
def test_a_drop_against_integrated_depolarisation_factors(size):
    ratio, water = float(axis_ratio(size / 1000)), scattering.WATER_PERMITTIVITY
    amplitudes = []
    for axis in (1, ratio):
        factor = ratio / 2 * quad(lambda s, a=axis: 1 / ((s + a**2) * (s + 1) * (s + ratio**2) ** 0.5), 0, np.inf)[0]
        amplitudes.append(np.pi * (size / 1000) ** 3 / 6 * (water - 1) / (1 + factor * (water - 1)))
    kdp = 1000 * np.degrees(np.pi / 0.107 * (amplitudes[0] - amplitudes[1]).real)  # from the medium's refractive index
    found = scatter_bins(rain_diameter=size / 1000, rain_number=1)
    assert found[1:] == pytest.approx((20 * np.log10(abs(amplitudes[0] / amplitudes[1])), kdp), rel=1e-4)


@pytest.mark.parametrize("ice_fraction", [1, 0.97, 0.7, 0.1])
def test_small_coated_stones_follow_mie_theory(validation, ice_fraction):
    found = scatter_bins(ice_diameter=5e-4, ice_number=1, ice_fraction=ice_fraction)
    assert found.zh_dbz == pytest.approx(to_db(validation["mie"](0.5, ice_fraction)), abs=0.01)


def test_spectra_equal_fine_bins():
    rain, ice = Spectrum(3000, 2.5, 2), Spectrum(50, 1.2, largest_mm=18)
    drops, stones = 0.2 + 7.8 * (np.arange(4000) + 0.5) / 4000, 0.05 + 17.95 * (np.arange(3000) + 0.5) / 3000
    binned = scatter_bins(
        rain_diameter=drops / 1000,
        rain_number=np.tile(rain.number_density(drops) * 7.8 / 4000, (2, 1)),
        ice_diameter=stones / 1000,
        ice_number=ice.number_density(stones) * 17.95 / 3000,
    )
    np.testing.assert_allclose(np.transpose(binned), [scatter_spectra(rain, ice, melting=False)] * 2, rtol=1e-5)


def test_large_hail_warns_and_bad_bins_are_refused():
    with pytest.warns(GustfrontWarning, match="hail over 12 mm"):
        scatter_spectra(ice=Spectrum(1, 0.2, largest_mm=50))
    with pytest.warns(GustfrontWarning, match="100%"):
        scatter_bins(ice_diameter=0.03, ice_number=1)
    with pytest.warns(GustfrontWarning, match="hail over 12 mm"):
        retrieve_exactly(65, 0, largest_ice_mm=50)
    assert scatter_spectra(ice=Spectrum(1000, 2, largest_mm=50)).zdr_db == 0
    for bins, cause in (
        ({"rain_diameter": 2, "rain_number": 1}, "rain_diameter must lie"),
        ({"ice_diameter": 1e-3, "ice_number": -1}, "ice_number must lie"),
        ({"ice_number": 1}, "go together"),
    ):
        with pytest.raises(InputError, match=cause):
            scatter_bins(**bins)


def test_the_fits_for_rain_fall_short_of_zh(validation):
    rows = np.genfromtxt(validation["TABLES"], delimiter=",", names=True, skip_header=2, encoding="utf-8")
    found = retrieve_size_distributions(rows["zh_dbz"], rows["zdr_db"], rows["kdp_deg_km"])
    rain = from_db(validation["forward"](found, with_ice=False)[0])
    short = rows["zh_dbz"] - to_db(rain + np.nan_to_num(from_db(found.zh_ice_dbz)))
    observed = short[:9]  # the observed hook echoes
    assert (observed.min(), observed.max()) == pytest.approx((0.2, 2.3), abs=0.1)


@pytest.mark.filterwarnings("ignore:hail over")
@pytest.mark.parametrize(("largest", "melting"), [(9, True), (3, True), (50, True), (20, False)])
def test_the_exact_retrieval_inverts_the_operator(largest, melting):
    given = np.random.default_rng(1).uniform((-10, -0.5, -0.5), (75, 6.5, 6), (400, 3)).T
    found = retrieve_exactly(*given, largest_ice_mm=largest, melting=melting)
    assert np.count_nonzero(found.flags & Flag.UNREACHABLE) < 220
    for at, (zh, zdr, kdp) in enumerate(given.T):
        n0, flags = (found.rain_n0_per_m3_mm[at], found.ice_n0_per_m3_mm[at]), found.flags[at]
        rain = Spectrum(n0[0], found.rain_slope_per_mm[at]) if n0[0] else None
        ice = Spectrum(n0[1], found.ice_slope_per_mm[at], largest_mm=largest) if n0[1] else None
        back = scatter_spectra(rain, ice, melting=melting)
        miss = max(abs(back.zh_dbz - zh), abs(back.zdr_db - zdr))
        assert miss > 0.009 if flags & Flag.UNREACHABLE else miss < 0.011
        if not flags & (Flag.KDP_UNUSED | Flag.KDP_LIMITED | Flag.UNREACHABLE):
            assert back.kdp_deg_per_km == pytest.approx(kdp, abs=2e-4)


def test_a_known_mixture_is_found_again():
    found = retrieve_exactly(*scatter_spectra(Spectrum(4000, 1.8), Spectrum(100 * 1.5**4.11, 1.5)))
    assert (found.rain_n0_per_m3_mm, found.rain_slope_per_mm, found.flags) == pytest.approx((4000, 1.8, 0), rel=1e-3)
    assert (found.ice_n0_per_m3_mm, found.ice_slope_per_mm) == pytest.approx((100 * 1.5**4.11, 1.5), rel=1e-4)


def test_missing_and_extreme_values():
    found = retrieve_exactly([np.nan, 40, 40, 1e9, 40], [1, np.nan, 1, 1e9, 0], [1, 1, np.nan, 1e300, 0])
    assert np.isnan([found.rain_n0_per_m3_mm[:2], found.ice_n0_per_m3_mm[:2]]).all()
    assert np.isfinite([found.rain_n0_per_m3_mm[2:], found.ice_n0_per_m3_mm[2:]]).all()
    assert found.ice_fraction[2] == pytest.approx(found.ice_fraction_zdp[2], abs=1e-4)
    assert (found.flags & Flag.UNREACHABLE > 0).tolist() == [False, False, False, True, False]


@pytest.mark.parametrize("zh", [20, 45, 60])
def test_the_thesis_retrieval_integrates_to_the_largest_hail(zh):
    found = retrieve_size_distributions(zh, 0, largest_ice_mm=50)
    sixth = quad(lambda d: d**6 * np.exp(-found.ice_slope_per_mm * d), 0.05, 50, points=[1, 5])[0]
    assert to_db(WET_ICE_BACKSCATTER * found.ice_n0_per_m3_mm * sixth) == pytest.approx(zh, abs=1e-3)


def run(precipitation, microphysics=None, **downdraft):
    groups = {
        "experiment": {"kind": "downdraft"},
        "sounding": {"profile": "weisman_klemp"},
        "precipitation": {"height_m": 1500, **precipitation},
        "downdraft": {"duration_s": 100, **downdraft},
    }
    return gustfront.run(groups | ({"microphysics": microphysics} if microphysics else {}))


def test_the_source_level_shows_the_measurements():
    result = run({"zh_dbz": 52, "zdr_db": 1.5, "kdp_deg_per_km": 1.5, "retrieval": "exact"}, numerics="legacy")
    names = ["reflectivity", "differential_reflectivity", "specific_differential_phase"]
    assert result[names].sel(time=100, z=1500).to_dataarray().values == pytest.approx([52, 1.5, 1.5], abs=0.005)
    assert result[names].sel(z=3000).to_dataarray().isnull().all()


@pytest.mark.parametrize("retrieval", ["thesis", "exact"])
def test_radar_values_honour_the_largest_hail(retrieval):
    given = {"zh_dbz": 56, "assume": "ice", "retrieval": retrieval, "largest_ice_mm": 12}
    result = run(given, spectra=True)
    assert result["ice_spectrum"].sel(ice_diameter=slice(11, None)).max() > 0
    assert result["reflectivity"].sel(time=0).isnull().all()
    if retrieval == "exact":
        ice = Spectrum(float(result["source_ice_n0"]), float(result["source_ice_slope"]), largest_mm=12)
        assert scatter_spectra(ice=ice).zh_dbz == pytest.approx(56, abs=0.01)
        assert run({"zh_dbz": 45, "assume": "rain", "retrieval": "exact"})["source_ice_n0"] == 0


@pytest.mark.parametrize("band", [None, "S", "X"])
def test_profiles_are_the_operator_on_the_particles(band):
    options = DowndraftOptions(duration=150, rain_bins=9, **({"band": band} if band else {"scattering": "rayleigh"}))
    air = Environment.of(weisman_klemp_profile(options.half_levels), options.half_levels)
    column = ConservativeColumn(Setup(options, air, 3000, Spectrum(2000, 2), Spectrum(500, 1.5)))
    column.advance_to(150)
    bins = {name: values for name, values in column.particles()._asdict().items() if name != "ice_edges"}
    result = assemble(column, [take_snapshot(column)]).isel(time=0)
    found = result[["reflectivity", "differential_reflectivity", "specific_differential_phase"]].to_dataarray().values
    warmth = column.environment.temperature[:, None]
    wanted = radar_variables_of_bins(**bins, band=band, temperature=warmth)[:3] if band else scatter_bins(**bins)
    np.testing.assert_allclose(found[:, 20:30], np.array(wanted)[:, 20:30], atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("scheme", ["kessler", "morrison"])
def test_a_bulk_run_has_the_reflectivity_of_its_scheme(scheme):
    result = run({"rain_n0_per_m3_mm": 400, "rain_slope_per_mm": 1.6}, {"scheme": scheme}).sel(time=100)
    assert "differential_reflectivity" not in result
    assert result["reflectivity"].sel(z=3050).isnull()
    top = result.sel(z=1450)
    one_moment = float(bulk.reflectivity(bulk.bulk_scheme("kessler"), top[["pressure", "temperature", "qv", "qr"]]))
    if scheme == "kessler":
        assert float(top["reflectivity"]) == pytest.approx(one_moment, abs=0.005)
    else:  # few, large drops
        assert float(top["reflectivity"]) > one_moment + 4
