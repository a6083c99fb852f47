"""Batches, worker processes, and a Dask cluster that a namelist starts."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import gustfront
from gustfront import InputError, RunError
from gustfront._parallel import WorkerLostError, batch_size, processes, share_out
from gustfront._parallel.cluster import connected
from gustfront._parallel.processes import Processes
from gustfront._parallel.threads import Threads
from gustfront.experiments.ensemble.member import Job
from gustfront.experiments.inputs import Memo
from gustfront.output.journal import journal_path
from gustfront.settings import load_settings
from gustfront.settings.namelist import format_namelist

SHAFTS = {
    "experiment": {"kind": "downdraft"},
    "ensemble": {"vary": "downdraft.radius_m = 500:2450:50", "keep": "summaries"},
    "sounding": {"profile": "linear"},
    "precipitation": {"height_m": 1000, "zh_dbz": 50, "zdr_db": 2.0, "kdp_deg_per_km": 1.5},
    "downdraft": {"top_m": 2000, "duration_s": 300},
}


@pytest.fixture(scope="module")
def on_one_thread():
    return gustfront.run(SHAFTS, {"ensemble.workers": 1})


@pytest.fixture
def forking(monkeypatch):
    """Other tests leave idle threads behind."""
    if sys.platform != "linux":
        pytest.skip("forks")
    monkeypatch.setattr(processes, "_can_fork", lambda: True)


def assert_same(one, other):
    xr.testing.assert_identical(one.assign_attrs(namelist=""), other.assign_attrs(namelist=""))


@pytest.mark.parametrize(("workers", "item_s", "usual"), [(2, 0.01, 25), (2, 3.0, 1), (100, 0.01, 200)])
def test_batches_suit_the_pace_and_shrink_at_the_end(workers, item_s, usual):
    left, sizes = 100_000, [0]
    while left:
        sizes.append(batch_size(sizes[-1], item_s * sizes[-1], left, workers))
        left -= sizes[-1]
    assert (sizes[1], max(sizes), set(sizes[-2 * workers :])) == (1, pytest.approx(usual, abs=1), {1})


@pytest.mark.parametrize("workers", [Threads, Processes])
def test_results_keep_their_places_and_an_error_reaches_the_caller(forking, workers):
    assert dict(share_out(workers(3), abs, range(-300, 0))) == dict(enumerate(range(300, 0, -1)))
    with pytest.raises(TypeError, match="abs"):
        list(share_out(workers(2), abs, [1, "two", 3]))


def test_results_in_order_take_their_items_only_a_few_ahead():
    items = iter([0.05, *[0] * 20])
    results = share_out(Threads(2), time.sleep, items, in_order=True)
    assert [next(results)[0] for _ in range(3)] == [0, 1, 2]
    assert len(list(items)) == 21 - 2 - 4


def workers_alive():
    """New interpreters come with trackers of semaphores, which stay."""
    return [one for one in psutil.Process().children() if "resource_tracker" not in " ".join(one.cmdline())]


@pytest.mark.parametrize("forks", [True, False])
def test_processes_give_the_numbers_of_one_thread_and_end(on_one_thread, monkeypatch, forks):
    monkeypatch.setattr(processes, "_can_fork", lambda: forks and sys.platform == "linux")
    before, sizes, submit = workers_alive(), [], Processes.submit
    monkeypatch.setattr(Processes, "submit", lambda *given: sizes.append(len(given[-1])) or submit(*given))
    assert_same(gustfront.run(SHAFTS, {"ensemble.workers": 2}), on_one_thread)
    assert len(sizes) < sum(sizes) == 39
    assert workers_alive() == before


def first_to_ask(memo, _item):
    return memo.get("key", os.getpid)


def test_forked_workers_share_what_the_parent_has_read(forking):
    work = partial(first_to_ask, Memo())
    work(0)
    assert {maker for _, maker in share_out(Processes(2), work, range(20))} == {os.getpid()}


def fatal_once(marker, item):
    if item == 7 and not marker.exists():
        marker.touch()
        os._exit(1)
    return -item


def test_the_batch_of_a_dead_process_runs_again(forking, tmp_path):
    found = dict(share_out(Processes(2), partial(fatal_once, tmp_path / "died"), range(50)))
    assert (found, (tmp_path / "died").exists()) == ({item: -item for item in range(50)}, True)
    with pytest.raises(RunError, match="keep dying"):
        list(share_out(Processes(2), os._exit, [1] * 50))


def test_a_member_that_kills_its_process_costs_only_itself(forking, on_one_thread, monkeypatch):
    run = Job.run
    monkeypatch.setattr(Job, "run", lambda job, number, *rest: os._exit(1) if number == 9 else run(job, number, *rest))
    with pytest.warns(gustfront.GustfrontWarning, match="member 9: its process died"):
        result = gustfront.run(SHAFTS, {"ensemble.workers": 2})
    assert result.member_status.values.tolist() == [0] * 9 + [3] + [0] * 30
    np.testing.assert_array_equal(
        np.delete(result.outflow_speed.data, 9), np.delete(on_one_thread.outflow_speed.data, 9)
    )


@pytest.mark.parametrize("workers", ["Threads", "Processes"])
def test_ctrl_c_does_not_wait_for_a_long_item(workers):
    script = f"""
import time
from gustfront._parallel import share_out, {workers.lower()}
for place, _ in share_out({workers.lower()}.{workers}(2), time.sleep, [600, 0.1, 600, 600]):
    raise KeyboardInterrupt
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert (ended.stderr.count("Traceback"), ended.stderr.splitlines()[-1]) == (1, "KeyboardInterrupt")


def test_a_cluster_of_the_run_s_own_listens_on_loopback_only_and_ends(forking):
    me = psutil.Process()
    pytest.importorskip("distributed")
    before = me.children()
    with connected(None, "local", 2, "cluster") as cluster:
        cluster.client.wait_for_workers(2)
        found = dict(share_out(cluster, abs, [*range(-200, 0), "text"]))
        assert isinstance(found.pop(200), WorkerLostError)
        assert found == dict(enumerate(range(200, 0, -1)))
        assert list(share_out(cluster, abs, range(-9, 0), in_order=True)) == list(enumerate(range(9, 0, -1)))
        workers = [one for one in me.children() if one not in before]
        assert {line.laddr.ip for one in (me, *workers) for line in one.net_connections()} == {"127.0.0.1"}
        assert cluster.client.run_on_scheduler(lambda dask_scheduler: not dask_scheduler.http_application.applications)
        workers[0].kill()
        assert dict(share_out(cluster, abs, [-1, -2])) == {0: 1, 1: 2}
        workers[1].kill()
        with pytest.raises(RunError, match="every worker of the cluster has died"):
            list(share_out(cluster, abs, [1]))
    assert (len(workers), me.children()) == (2, before)


def test_a_script_without_a_guard_starts_its_cluster(on_one_thread, tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "run.nml").write_text(format_namelist(SHAFTS))
    keys = ["ensemble.scheduler=local", "ensemble.workers=2"]
    (tmp_path / "script.py").write_text(
        f"import gustfront\nprint('once')\ngustfront.run('run.nml', {keys}, output='a.nc')"
    )
    ended = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "once\n", "")
    xr.testing.assert_equal(gustfront.open_result(tmp_path / "a.nc"), on_one_thread)


@pytest.mark.parametrize(("keys", "stop"), [({}, signal.SIGKILL), ({"scheduler": "local"}, signal.SIGINT)])
def test_workers_end_with_a_stopped_run_which_then_resumes_elsewhere(command, on_one_thread, keys, stop):
    pytest.importorskip("distributed")
    members = {"vary": "downdraft.radius_m = 500:2490:10", "workers": 2} | keys
    Path("run.nml").write_text(format_namelist(SHAFTS | {"ensemble": members}))
    journal, run = journal_path("run.nc"), [sys.executable, "-m", "gustfront", "run", "run.nml"]
    with subprocess.Popen(run, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 2e4):
            time.sleep(0.002)
        workers = psutil.Process(process.pid).children()
        process.send_signal(stop)
        said = process.stderr.read()  # the workers hold it open while they live
    assert (len(workers), said.count("\n"), "--resume" in said) == (2, len(keys), bool(keys))
    assert command("run", "run.nml", "--resume", "--set", "ensemble.scheduler=", "--set", "ensemble.workers=1")[0] == 0
    np.testing.assert_array_equal(gustfront.open_result("run.nc").outflow_speed[::5], on_one_thread.outflow_speed)


@pytest.mark.parametrize(
    ("example", "keys", "message"),
    [
        ("srivastava", {"cluster.workers": 2}, "not used by kind"),
        ("radar_error_ensemble", {"cluster.workers": 2}, "put scheduler and workers in &ensemble"),
        ("supercell_map", {"cluster.workers": 2, "ensemble.vary": "barnes.passes = 1, 2"}, "in &ensemble"),
        ("supercell_map", {"cluster.scheduler": "lokal"}, "give 'local', or an address"),
    ],
)
def test_a_cluster_in_the_wrong_place_is_refused(example, keys, message):
    with pytest.raises(InputError, match=message):
        load_settings(example, keys)
