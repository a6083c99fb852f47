import threading
import time

import pytest

from gustfront._core.extension import thread_count, threads
from gustfront.experiments.running.background import in_background


def test_a_job_runs_beside_the_caller_on_a_lent_thread():
    lent, seen, go = [], [], threading.Event()
    with threads(2), in_background(lent.append) as start:
        start(lambda: seen.append(go.wait(60)))
        assert (lent, seen) == ([1], [])
        go.set()
        start(lambda: seen.append("second"))
        assert seen[0] is True
    assert (lent, seen) == ([1, 0, 1, 0], [True, "second"])


def test_a_job_that_calls_the_core_takes_no_more_threads():
    seen = []
    with threads(2), in_background(lambda _: None) as start:
        start(lambda: seen.append(thread_count()))
        assert thread_count() == 2
    assert seen == [1]


def test_with_one_thread_no_other_is_used():
    lent, seen = [], []
    with threads(1), in_background(lent.append) as start:
        start(lambda: seen.append(threading.current_thread()))
    assert (lent, seen) == ([], [threading.current_thread()])


@pytest.mark.parametrize("later_jobs", [0, 2])
def test_a_failed_job_is_raised_and_none_follows(later_jobs):
    lent, seen = [], []

    def work():
        with threads(2), in_background(lent.append) as start:
            for job in [lambda: 1 / 0, *[lambda: seen.append(1)] * later_jobs]:
                start(job)

    with pytest.raises(ZeroDivisionError):
        work()
    assert (lent, seen) == ([1, 0], [])


def test_ctrl_c_waits_for_the_job():
    seen = []

    def work():
        with threads(2), in_background(lambda _: None) as start:
            start(lambda: (time.sleep(0.1), seen.append("whole")))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        work()
    assert seen == ["whole"]
