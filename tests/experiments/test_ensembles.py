import runpy
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront import GustfrontWarning, InputError, RunError
from gustfront.errors import collecting_warnings, warn
from gustfront.experiments import summarise
from gustfront.experiments.ensemble.plan import Plan
from gustfront.experiments.kinds import downdraft
from gustfront.output.figures import plot
from gustfront.output.journal import Journal, journal_path
from gustfront.settings import load_settings
from gustfront.settings.namelist import format_namelist
from gustfront.sounding import format_sounding, linear_profile

SHAFT = {
    "experiment": {"kind": "downdraft"},
    "sounding": {"profile": "linear"},
    "precipitation": {"height_m": 1000, "zh_dbz": 50, "zdr_db": 2.0, "kdp_deg_per_km": 1.5},
    "downdraft": {"top_m": 2000, "duration_s": 300, "output_every_s": 100},
}
RADII = "downdraft.radius_m = 500, 1000, 3000"


def shaft(**ensemble):
    return SHAFT | {"ensemble": ensemble}


def assert_same(one, other):
    xr.testing.assert_identical(one.assign_attrs(namelist=""), other.assign_attrs(namelist=""))


def write_sounding(path, lapse_rate=0.007, top=3000):
    air = {"surface_pressure": 1e5, "surface_temperature": 300, "relative_humidity": 0.6}
    with collecting_warnings():
        profile = linear_profile(np.arange(0, top + 1, 250.0), lapse_rate=lapse_rate, **air)
    path.write_text(format_sounding(gustfront.read_sounding(profile)))


def test_a_member_is_the_single_run_with_its_values():
    result = gustfront.run(shaft(vary=[RADII, "precipitation.height_m = 1000:1500:500"]))
    assert result.varied_downdraft_radius_m.values.tolist() == [500, 500, 1000, 1000, 3000, 3000]
    assert result.varied_precipitation_height_m.values.tolist() == [1000, 1500] * 3
    single = gustfront.run(SHAFT, {"downdraft.radius_m": 1000, "precipitation.height_m": 1500})
    for name, variable in single.data_vars.items():
        assert result[name].dims == ("member", *variable.dims)
        np.testing.assert_array_equal(result[name][3], variable)
    assert all({"units", "long_name"} <= one.attrs.keys() for one in result.variables.values())
    assert result.varied_downdraft_radius_m.units == "m"


def test_summaries_are_the_scalars_of_everything_whatever_the_workers():
    whole = gustfront.run(shaft(vary=RADII, draws=2, workers=1))
    assert_same(whole, gustfront.run(shaft(vary=RADII, draws=2, workers=3)))
    brief = gustfront.run(shaft(vary=RADII, draws=2, keep="summaries"))
    scalars = whole[[name for name in whole.data_vars if whole[name].ndim == 1]]
    xr.testing.assert_identical(brief.drop_attrs(deep=False), scalars.drop_attrs(deep=False))


def test_members_on_different_grids_keep_their_own_levels():
    result = gustfront.run(
        shaft(vary=["downdraft.dz_m = 100, 200", "downdraft.duration_s = 300, 150"], combine="paired")
    )
    single = gustfront.run(SHAFT, {"downdraft.dz_m": 200, "downdraft.duration_s": 150})
    xr.testing.assert_equal(result.w[1].dropna("z", how="all").dropna("time").reset_coords(drop=True), single.w)
    assert [line.get_label() for line in plot(result).axes[-1].lines] == ["100 m", "200 m"]


def test_draws_are_seeded_and_reach_the_source():
    result = gustfront.run(shaft(draws=3, seed=5, vary="downdraft.radius_m = 500, 1000", keep="summaries"))
    for name, measured in (("zh", 50), ("zdr", 2), ("kdp", 1.5)):
        np.testing.assert_array_equal(result[f"source_{name}"], measured + result[f"varied_{name}_error"])
    np.testing.assert_array_equal(result.source_zh[:3], result.source_zh[3:])
    plan = Plan(load_settings(shaft(draws=5000, seed=5)))
    errors = np.array([plan.radar_error(member) for member in range(5000)])
    np.testing.assert_array_equal(errors[:3, 0], result.varied_zh_error[:3])
    np.testing.assert_allclose(errors.std(axis=0), (1, 0.2, 0.3), rtol=0.04)
    assert Plan(load_settings(shaft(draws=1, seed=6))).radar_error(0) != plan.radar_error(0)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("downdraft.lateral_mixing = 0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("DOWNDRAFT.Rain_Bins=40 : 15 : -10", [40, 30, 20]),
        ("downdraft.radius_m = 1d3:2e3:500", [1000, 1500, 2000]),
        ("downdraft.breakup = T, .false.", [True, False]),
        ('downdraft.numerics = Legacy "conservative"', ["legacy", "conservative"]),
        ("downdraft.source_factor = (0, 1), (2*1)", [(0, 1), (1, 1)]),
        ("microphysics.scheme = kessler, lin", ["kessler", "lin"]),
    ],
)
def test_the_syntax_of_vary(text, values):
    assert list(Plan(load_settings(shaft(vary=text))).lists.values()) == [values]


@pytest.mark.parametrize(
    ("ensemble", "message"),
    [
        ({}, "needs soundings, radars, vary or draws"),
        ({"vary": "radius_m = 1, 2"}, "group.key"),
        ({"vary": "downdraft.radius = 100"}, "did you mean downdraft.radius_m"),
        ({"vary": "ensemble.seed = 1, 2"}, "cannot vary"),
        ({"vary": "downdraft.radius_m = 100, 5"}, "in a member.*nearest valid value is 10"),
        ({"vary": "downdraft.radius_m = 100,, 200"}, "empty value"),
        ({"vary": "downdraft.radius_m = 100:200"}, "first:last:step"),
        ({"vary": "downdraft.radius_m = 100:200:0"}, "step must lead"),
        ({"vary": "downdraft.radius_m = 100:200:-1"}, "step must lead"),
        ({"vary": "downdraft.radius_m = 100:1e99:1"}, "step must lead"),
        ({"vary": "downdraft.source_factor = (1), 2"}, "in brackets"),
        ({"vary": [RADII, RADII]}, "twice"),
        ({"vary": ["downdraft.duration_s = 300, 100", "downdraft.average_from_s = 50, 200"]}, "after the end"),
        ({"vary": [RADII, "downdraft.dz_m = 50, 100"], "combine": "paired"}, "lists of one length"),
        ({"vary": RADII, "draws": 50_000}, "150000 members, and the limit is 100000"),
        ({"vary": RADII, "quantiles": [5, 95]}, "fractions from 0 to 1"),
        ({"soundings": __file__}, "takes the place of &sounding profile"),
        ({"vary": "downdraft.dz_m = 300, 700"}, "every member failed.*multiple of dz"),
    ],
)
def test_bad_ensembles_are_refused(ensemble, message):
    with pytest.raises(InputError, match=message):
        gustfront.run(shaft(**ensemble))


def test_what_would_have_no_effect_is_refused():
    with pytest.raises(InputError, match="draws needs"):
        gustfront.run("srivastava", {"ensemble.draws": 2})
    with pytest.raises(InputError, match="is varied by"):
        gustfront.run(shaft(vary=RADII), {"downdraft.radius_m": 800})
    with pytest.raises(InputError, match="no &ensemble"):
        gustfront.run(SHAFT, client=object())
    with pytest.raises(InputError, match="leave out the argument sounding"):
        gustfront.run(shaft(soundings=__file__) | {"sounding": {}}, sounding=__file__)


def test_output_that_memory_cannot_hold_is_refused_at_the_first_member(monkeypatch):
    monkeypatch.setattr("gustfront._core.limits.available_memory", lambda: 2e7)
    with pytest.raises(InputError, match="keep = 'summaries'"):
        gustfront.run(shaft(draws=2000, keep="everything"))


def test_failures_and_warnings_are_recorded_and_counted(tmp_path, command):
    (tmp_path / "air").mkdir()
    for name, keys in {"a": {}, "b": {"top": 1000}, "d": {"lapse_rate": 0.011}, "e": {"lapse_rate": 0.012}}.items():
        write_sounding(tmp_path / "air" / f"{name}.csv", **keys)
    (tmp_path / "air/c.csv").write_text("nothing")
    settings = shaft(soundings="air/*.csv")
    settings["downdraft"] |= {"closure": "cylinder"}  # which warns of the unstable air that it keeps
    (tmp_path / "run.nml").write_text(format_namelist(settings | {"sounding": {}}))
    assert command("check", "run.nml")[1].startswith("! 5 members, keeping everything\n")
    status, printed, errors = command("run", "run.nml")
    assert (status, errors.count("warning:"), errors.count("superadiabatic")) == (0, 2, 1)
    assert "2 members, such as 3" in errors
    assert "3 of 5 done, 2 failed, 2 with warnings" in printed
    result = gustfront.open_result("run.nc")
    assert result.member_status.values.tolist() == [0, 1, 1, 0, 0]
    assert "b.csv: the sounding ends at" in result.member_reason.values[1]
    assert np.isnan(result.w[1:3]).all()
    assert f"{np.nanmedian(result.peak_downdraft):.4g}" in summarise(result)
    assert command("plot", "run.nc")[0] == command("run", "run.nc", "-o", "again.nc")[0] == 0
    xr.testing.assert_identical(result, gustfront.open_result("again.nc"))
    assert not journal_path("run.nc").exists()


def test_varied_paths_count_from_the_namelist(tmp_path):
    write_sounding(tmp_path / "it's.csv")
    (tmp_path / "run.nml").write_text(format_namelist(shaft(vary='sounding.file = "it\'s.csv"') | {"sounding": {}}))
    result = gustfront.run(tmp_path / "run.nml", output=tmp_path / "out.nc")
    (tmp_path / "moved").mkdir()
    xr.testing.assert_identical(result, gustfront.run(shutil.copy(tmp_path / "out.nc", tmp_path / "moved")))


@pytest.mark.parametrize("error", [ZeroDivisionError("odd"), RunError("odd"), SystemExit("odd")])
def test_any_failure_leaves_the_other_members_alone(monkeypatch, error):
    real = downdraft.run_setup

    def fragile(setup, *more):
        if setup.options.radius == 1000:
            raise error
        return real(setup, *more)

    monkeypatch.setattr(downdraft, "run_setup", fragile)
    with pytest.warns(GustfrontWarning, match="member 1: .*odd"):
        assert gustfront.run(shaft(vary=RADII)).member_status.values.tolist() == [0, 2, 0]


def test_a_thread_collects_only_its_own_warnings():
    with pytest.warns(GustfrontWarning, match="theirs"), collecting_warnings() as mine:  # noqa: PT031
        warn("mine")
        other = threading.Thread(target=warn, args=["theirs"])
        other.start()
        other.join()
    assert mine == ["mine"]


def test_an_ensemble_of_cloud_models(tmp_path):
    small = {"squall_line.duration_s": 20, "squall_line.dx_m": 800, "squall_line.dz_m": 800}
    vary = {"ensemble.vary": "sounding.surface_pressure_hpa = 1000, 900"}
    result = gustfront.run("density_current", small | vary, output=tmp_path / "out.nc")
    np.testing.assert_array_equal(
        result.pressure_perturbation[1],
        gustfront.run("density_current", small | {"sounding.surface_pressure_hpa": 900}).pressure_perturbation,
    )
    np.testing.assert_array_equal(result.w_lowest, result.w.min(["time", "z", "x"]))
    assert "pressure_perturbation_lowest" in summarise(result)
    assert plot(result).axes
    assert [path.name for path in tmp_path.iterdir()] == ["out.nc"]


def test_a_folder_of_radar_products_is_one_member(shared):
    settings = SHAFT | {"precipitation": {"height_m": 1400, "azimuth_deg": 284, "range_km": 24.5}}
    volumes = shared / "data/radar/KTLX_2013*_level3"
    with warnings.catch_warnings(action="ignore", category=GustfrontWarning):
        result = gustfront.run(settings | {"ensemble": {"radars": volumes, "draws": 2, "keep": "summaries"}})
        single = gustfront.run(settings | {"radar": {"files": f"{result.member_radar.values[0]}/*"}})
    np.testing.assert_allclose(result.source_zh - result.varied_zh_error, 2 * [single.source_zh])
    assert result.source_zh[0] != result.source_zh[1]


def test_a_journal_cut_anywhere_keeps_its_whole_records(tmp_path):
    journal = Journal(tmp_path / "journal")
    journal.begin({"n": 0})
    first = journal.path.stat().st_size
    journal.append({"n": 1}, [np.arange(3.0)])
    whole = journal.path.read_bytes()
    for damaged in [*(whole[:end] for end in range(first, len(whole))), whole[:-1] + b"x", whole[:first] + bytes(99)]:
        journal.path.write_bytes(damaged)
        assert list(journal.recover()) == [({"n": 0}, [])]
        assert journal.path.stat().st_size == first
    journal.path.write_bytes(b"something else")
    with pytest.raises(InputError, match="damaged"):
        list(journal.recover())
    assert journal.path.read_bytes() == b"something else"


def test_a_killed_ensemble_resumes_to_the_same_result(tmp_path, command, monkeypatch):
    settings = shaft(vary="downdraft.radius_m = 500:2450:50", workers=1) | {"downdraft": {"duration_s": 1000}}
    (tmp_path / "run.nml").write_text(format_namelist(settings))
    journal = journal_path(tmp_path / "run.nc")
    with subprocess.Popen([sys.executable, "-m", "gustfront", "run", "run.nml"], cwd=tmp_path) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 1e6):
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    saved = len(list(Journal(journal).recover())) - 1
    assert 0 < saved < 40
    assert "--resume" in command("run", "run.nml")[2]
    assert "dz_m = 100" in command("run", "run.nml", "--resume", "--set", "downdraft.dz_m=50")[2]
    unbroken, calls, real = gustfront.run(settings), [], downdraft.run_setup
    monkeypatch.setattr(downdraft, "run_setup", lambda *given: calls.append(1) or real(*given))
    assert command("run", "run.nml", "--resume", "--set", "experiment.title=again")[0] == 0
    assert len(calls) == 40 - saved
    assert_same(gustfront.open_result("run.nc").assign_attrs(title=unbroken.title), unbroken)


def test_without_dask_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'gustfront\[dask\]'"):
        gustfront.run(shaft(vary=RADII, scheduler="tcp://127.0.0.1:8786"))


def test_a_dask_cluster_gives_the_numbers_of_threads_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    settings, output = shaft(vary="downdraft.radius_m = 500:3450:50", draws=1), tmp_path / "out.nc"
    expected = gustfront.run(settings)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, finished_at_kill = cluster.workers[0].process.process._process, []

        def kill():
            while not (journal_path(output).exists() or output.exists()):
                time.sleep(0.002)
            victim.kill()
            finished_at_kill.append(output.exists())

        killer = threading.Thread(target=kill, daemon=True)
        killer.start()
        assert_same(gustfront.run(settings, client=client, output=output), expected)
        killer.join()
        assert finished_at_kill == [False]
        assert not victim.is_alive()
        by_address = gustfront.run(shaft(vary=RADII, scheduler=cluster.scheduler_address))
    assert_same(by_address, gustfront.run(shaft(vary=RADII)))


def test_the_statistics_of_the_sars_study(repository):
    study = runpy.run_path(str(repository / "scripts/validation/sars_study.py"))
    events, others = np.random.default_rng(0).integers(0, 9, (2, 50)) + np.array([[1], [0]])
    pairs = events[:, None] - others
    assert study["roc_area"](events, others) == pytest.approx((pairs > 0).mean() + (pairs == 0).mean() / 2)
    assert study["case_of"]("some.folder/00010319f0.gwo") == study["case_of"]("00010319.GWO") == "00010319.GWO"
