"""The plug-ins that the docs show, in fresh processes that know nothing else of them."""

import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from recordings import save_recording
from tests.planted import FILES, HANDBENCH, planted
from tests.rehearsal import Amplifier
from tests.test_docs import ROOT, blocks

OWN = "--decoder lines --selector lively --channels 4"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_recording(planted(0, 6), "r.h5")
    sources = [
        text for language, _, text in blocks(ROOT / "docs/plugins.md") if language == "python"
    ]
    Path("lab.py").write_text("\n".join(sources))

    def start(arguments, status=0, **variables):
        done = subprocess.run(
            [*HANDBENCH, *arguments.split()],
            capture_output=True,
            text=True,
            env=os.environ | variables,
        )
        assert done.returncode == status, done.stderr
        return done

    return start


def test_an_installed_package_reaches_worker_processes(run, tmp_path):
    facts = tmp_path / "site" / "lab-1.dist-info"
    facts.mkdir(parents=True)
    shutil.move("lab.py", "site")
    (facts / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1\n")
    (facts / "entry_points.txt").write_text("[handbench.plugins]\nlab = lab\n")
    run(f"evaluate r.h5 {OWN} --smoother slew --jobs 2 --out o", PYTHONPATH=str(tmp_path / "site"))
    assert pd.read_csv("o/scores.csv")["r2"].mean() > 0.5
    assert set(pd.read_csv("o/trials.csv")["smoother"]) == {"slew"}


def test_select_tune_and_replay(run):
    shutil.copy(FILES / "check" / "session-v1.h5", "s.h5")
    run(
        "select r.h5 --selector lively --decoder lines --channels 2 --jobs 2",
        HANDBENCH_PLUGINS="lab.py",
    )
    run(
        f"--plugin lab.py tune r.h5 {OWN} --dof grip --smoother slew --dead-zone 0.2 --jobs 1 --out t"
    )
    assert set(pd.read_csv("t/sweep.csv")["smoother"]) == {"none", "slew"}
    run("--plugin lab.py replay s.h5 --smoother slew --out o")
    assert set(pd.read_csv("o/trials.csv")["smoother"]) == {"slew"}


def test_a_model_does_not_load_its_own_plugin(run):
    run(f"--plugin lab.py train r.h5 {OWN} --out m.h5")
    assert "lines" in run("decode m.h5 r.h5 --out o.csv", status=2).stderr
    Path("handbench.toml").write_text(
        'plugins = ["lab.py"]\n[controllers.own]\nmodel = "m.h5"\nsmoother = "slew"'
    )
    run("check . --update --jobs 1")
    assert Path("baselines/r.h5/own.json").exists()


@pytest.mark.loopback
def test_a_live_session(run):
    run(f"--plugin lab.py train r.h5 {OWN} --out m.h5")
    Path("p.toml").write_text('movements = "grip+"\ntasks = "hold"\ntrial_s = 0.5\nrest_s = 0.2')
    Amplifier(planted().emg, 200)
    run(
        "--plugin lab.py live --local --headless --stream amp "
        "--model m.h5 --smoother slew --protocol p.toml --out s.h5"
    )
    assert pd.read_csv("s-report/trials.csv")[["decoder", "smoother"]].values.tolist() == [
        ["lines", "slew"]
    ]
