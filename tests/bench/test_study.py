import json
import os
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

from bench import evaluate, study
from bench.jobs.studies.plan import code_fingerprint
from bench.running.parallel import Packed
from decoders import Smoother, load_plugin, register_smoother
from recordings import InputError, save_recording
from tests.planted import HANDBENCH, planted, wait_for

STUDY = 'recordings = "r*.h5"\nsmoothers = "latch"\nhold_out = [1]\n'
PLUGIN = """
import os, time
from dataclasses import dataclass
from pathlib import Path
from decoders import register_decoder
from decoders.models.ridge import Ridge

@register_decoder("mine")
@dataclass
class Mine(Ridge):
    trouble: str = ""
    def fit(self, data):
        if self.trouble == "raise":
            raise RuntimeError("no luck")
        if self.trouble == "crash":
            os._exit(1)
        gate = Path(__file__).with_name("gate")
        while self.trouble == "wait" and gate.exists():
            gate.with_name("waiting").write_text(str(os.getpid()))
            time.sleep(0.05)
        super().fit(data)
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "disable")
    for seed in (0, 1):
        save_recording(planted(seed, 6, idle=0), tmp_path / f"r{seed}.h5")
    (tmp_path / "mine.py").write_text(PLUGIN)

    def with_decoders(*decoders, more=""):
        (tmp_path / "s.toml").write_text(
            f'{STUDY}plugins = "mine.py"\ndecoders = {json.dumps(decoders)}\n{more}'
        )
        return tmp_path / "s.toml"

    return with_decoders


def tables(folder):
    return [(folder / name).read_bytes() for name in ("scores.csv", "trials.csv")]


@pytest.mark.slow
def test_tables_equal_those_of_evaluate_and_the_cache_notices_each_change(
    write, tmp_path, monkeypatch
):
    done = study(write("mine"))
    direct = evaluate(
        [tmp_path / "r0.h5", tmp_path / "r1.h5"], decoders="mine", smoothers="latch", hold_out=[1]
    )
    pd.testing.assert_frame_equal(done.results.trials, direct.trials, check_exact=True)
    monkeypatch.setattr("bench.jobs.results.results_page", lambda *_: "")

    def ran(*decoders, more=""):
        return study(write(*decoders, more=more)).ran

    assert ran("mine") == 0
    assert ran("mine", "kalman") == 2
    assert ran("mine", more="dead_zone = 0.1") == 2
    save_recording(planted(2, 3, idle=0), tmp_path / "r1.h5", force=True)
    assert ran("mine") == 1
    (tmp_path / "mine.py").write_text(PLUGIN + "# edited")
    assert ran("mine") == 2
    monkeypatch.setattr("bench.jobs.studies.plan.version", lambda name: "99")
    assert ran("mine") == 2


@pytest.mark.slow
def test_a_failing_cell_a_crashing_worker_and_a_damaged_file_lose_nothing_else(
    write, cli, tmp_path
):
    (tmp_path / "r1.h5").write_bytes(b"junk")
    done = cli("study", write("mine:trouble=raise", "mine:trouble=crash", "ridge"), "--jobs", 2)
    assert (done.status, "3 failed" in done.out) == (1, True)
    errors = " ".join(pd.read_csv(tmp_path / "s-results" / "failures.csv")["error"])
    assert all(cause in errors for cause in ("no luck", "process died", "damaged"))
    assert set(pd.read_csv(tmp_path / "s-results" / "scores.csv")["decoder"]) == {"ridge"}


def test_a_worker_forgets_the_plug_ins_of_an_earlier_study(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    expected, job = code_fingerprint(), Packed(code_fingerprint)
    load_plugin(tmp_path / "mine.py")
    register_smoother("earlier")(type("Earlier", (Smoother,), {"__module__": "json"}))
    earlier, earlier_job = code_fingerprint(), Packed(code_fingerprint)
    assert job()[0] == expected != earlier
    assert earlier_job()[0] == earlier


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("selector = 'safe'", "Did you mean 'selectors'"),
        ("seed = 'one'", "whole number"),
        ("features = 'mavv'", "Did you mean 'mav'"),
    ],
)
def test_mistakes_in_the_file_are_found_before_any_work(write, line, message):
    with pytest.raises(InputError, match=message):
        study(write("ridge", more=line))


@pytest.mark.slow
def test_a_killed_study_resumes_without_redoing_cells(write, tmp_path, spawn):
    (tmp_path / "gate").touch()
    file = write("ridge", "mine:trouble=wait")
    running = spawn(*HANDBENCH, "study", file)
    wait_for((tmp_path / "waiting").exists)
    running.kill()
    (tmp_path / "gate").unlink()
    resumed = study(file)
    assert (resumed.reused, resumed.ran) == (1, 3)


def start_cluster(spawn, folder):
    """A scheduler and two worker processes, all on loopback."""
    dask = (sys.executable, "-m", "dask")
    spawn(*dask, "scheduler", "--host", "127.0.0.1", "--port", 8786, "--no-dashboard", cwd=folder)
    options = ("--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard")
    return "tcp://127.0.0.1:8786", [
        spawn(*dask, "worker", "tcp://127.0.0.1:8786", *options, cwd=folder) for _ in range(2)
    ]


@pytest.mark.slow
@pytest.mark.loopback
def test_the_same_tables_serially_with_two_jobs_and_on_a_cluster_that_loses_a_worker(
    write, tmp_path, spawn, monkeypatch
):
    pytest.importorskip("distributed")
    monkeypatch.setattr("bench.jobs.results.results_page", lambda *_: "")  # the last run draws it
    file = write(
        "kalman", "mine:trouble=wait", more='loops = ["replay", "simulated"]\ntasks = "speed"'
    )
    address, workers = start_cluster(spawn, tmp_path)
    study(file, out=tmp_path / "serial")
    study(file, out=tmp_path / "jobs", jobs=2)
    (tmp_path / "gate").touch()
    running = spawn(
        *HANDBENCH, "study", file, "--scheduler", address, "--out", tmp_path / "cluster"
    )
    victim = int(
        wait_for(lambda: (tmp_path / "waiting").exists() and (tmp_path / "waiting").read_text())
    )
    assert victim in [worker.pid for worker in workers]
    os.kill(victim, signal.SIGKILL)
    (tmp_path / "gate").unlink()
    assert running.wait() == 0, running.stderr.read()
    assert tables(tmp_path / "serial") == tables(tmp_path / "jobs") == tables(tmp_path / "cluster")
    assert set(pd.read_csv(tmp_path / "serial" / "trials.csv")["loop"]) == {"replay", "simulated"}


@pytest.mark.slow
def test_a_study_finds_its_recordings_in_a_folder_with_brackets(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_recording(planted(), "Lab [2024]/a.h5")
    Path("Lab [2024]/s.toml").write_text('recordings = "*.h5"\ndecoders = "ridge"\ntasks = []')
    assert "1 run" in cli("study", "Lab [2024]/s.toml").out
