"""Jobs shared between this process and its workers."""

import multiprocessing
import os
from functools import partial
from pathlib import Path

import pytest

from bench.running import workers
from bench.running.parallel import collected_warnings, run_jobs
from recordings import InputError
from recordings.support.errors import warn
from tests.planted import wait_for


def in_two_processes(folder, elsewhere=os.getpid, count=2):
    """Jobs that end only once two processes have each begun one, in a folder given relatively."""
    here = os.getpid()
    Path(folder).mkdir()

    def job(number):
        Path(folder, str(os.getpid())).touch()
        wait_for(lambda: len(list(Path(folder).iterdir())) == 2)
        warn(f"job {number}")
        return number, here if os.getpid() == here else elsewhere()

    return run_jobs([partial(job, number) for number in range(count)], 2, None, "")


@pytest.mark.slow
def test_work_is_shared_in_order_and_outlives_faults(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with collected_warnings() as notes:
        numbers, processes = zip(*in_two_processes("first", count=5), strict=True)
    assert numbers == (0, 1, 2, 3, 4)
    assert notes == [f"job {number}" for number in numbers]
    (worker,) = set(processes) - {os.getpid()}

    Path("moved").mkdir()
    monkeypatch.chdir("moved")
    assert {process for _, process in in_two_processes("again")} == {os.getpid(), worker}

    def refuse():
        raise InputError("bad input")

    with pytest.raises(InputError, match="bad input"):
        in_two_processes("refused", refuse)
    with pytest.raises(Exception, match="unexpectedly terminated"):
        in_two_processes("crashed", partial(os._exit, 1))


def test_a_worker_that_died_while_idle_costs_no_result():
    dead = workers._new_worker()
    assert dead.submit(os._exit, 1).exception()
    workers._idle.appendleft(dead)
    assert run_jobs([partial(pow, n, 2) for n in range(4)], 2, None, "") == [0, 1, 4, 9]


def test_a_daemon_works_alone(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    monkeypatch.setattr(workers, "_new_worker", None)
    assert run_jobs([os.getpid] * 3, 2, None, "") == [os.getpid()] * 3


def test_no_number_of_jobs_means_one_for_each_core(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 7)
    assert [workers.process_count(jobs) for jobs in (0, 1, 3)] == [7, 1, 3]
