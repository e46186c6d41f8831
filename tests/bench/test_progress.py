import pytest

from bench.cli import printing
from bench.running.parallel import collected_warnings, run_jobs
from recordings.support import progress
from recordings.support.errors import Caveat, warn


@pytest.mark.parametrize("jobs", [1, 2])
def test_progress_inside_a_job_reaches_the_caller(jobs):
    def slow():
        usual, progress.QUIET_S = progress.QUIET_S, 0
        with progress.task("Fitting"), progress.part(0, 2):
            pass
        progress.QUIET_S = usual

    heard = []
    run_jobs([slow, slow], jobs, lambda *report: heard.append(report), "Jobs")
    assert [done for label, done, _ in heard if label == "Jobs"] == [0, 1, 2]
    assert [done for label, done, _ in heard if label == "Fitting (job 2 of 2)"] == [50, 100]


def test_a_log_gives_the_time_left(monkeypatch, capsys):
    with printing.progress_bars() as show:
        for done in (2, 3, 4, 10, 90, 100):
            monkeypatch.setattr(printing.time, "monotonic", lambda done=done: 3.0 * done)
            show("SAFE", done, 100)
    assert capsys.readouterr().err.splitlines() == [
        "SAFE: 2 of 100",
        "SAFE: 3 of 100, about 5 min left",
        "SAFE: 10 of 100, about 4 min left",
        "SAFE: 90 of 100, about 30 s left",
        "SAFE: 100 of 100",
    ]


def test_a_log_gives_a_quick_step_one_line(monkeypatch, capsys):
    monkeypatch.setattr(printing.time, "monotonic", lambda: 0.0)
    with printing.progress_bars() as show:
        for label in ("Training", "Scoring"):
            for done in range(21):
                show(label, done, 20)
    lines = ["Training: 0 of 20", "Training: 20 of 20", "Scoring: 20 of 20"]
    assert capsys.readouterr().err.splitlines() == lines


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_caveat_from_a_job_is_kept_but_not_printed(jobs, capsys):
    def job():
        warn(Caveat("Always so."))
        warn("Only today.")

    with collected_warnings() as notes:
        run_jobs([job, job], jobs, None, "Jobs")
    printing.print_notes(notes * 2)
    assert notes == ["Always so.", "Only today."]
    assert capsys.readouterr().err == "note: Only today.\n"
