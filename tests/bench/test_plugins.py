"""The plug-ins that the docs show, in fresh processes that know nothing else of them."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bench import evaluate
from decoders import load_model, load_plugin, save_model, train
from decoders.features.extractor import Extractor
from recordings import save_recording
from tests.planted import FILES, HANDBENCH, planted
from tests.rehearsal import Amplifier
from tests.test_docs import ROOT, blocks

OWN = "--decoder lines --selector lively --channels 4"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_recording(planted(0, 6), "r.h5")
    ours = ("file=mine.py", "file=more.py")
    sources = [text for _, mark, text in blocks(ROOT / "docs/plugins.md") if mark in ours]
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


@pytest.mark.slow
def test_an_installed_package_reaches_worker_processes(run, tmp_path):
    facts = tmp_path / "site" / "lab-1.dist-info"
    facts.mkdir(parents=True)
    shutil.move("lab.py", "site")
    (facts / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1\n")
    (facts / "entry_points.txt").write_text("[handbench.plugins]\nlab = lab\n")
    run(f"evaluate r.h5 {OWN} --smoother slew --jobs 2 --out o", PYTHONPATH=str(tmp_path / "site"))
    assert pd.read_csv("o/scores.csv")["r2"].mean() > 0.5
    assert set(pd.read_csv("o/trials.csv")["smoother"]) == {"slew"}


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_model_does_not_load_its_own_plugin(run):
    run(f"--plugin lab.py train r.h5 {OWN} --out m.h5")
    assert "lines" in run("decode m.h5 r.h5 --out o.csv", status=2).stderr
    Path("handbench.toml").write_text(
        'plugins = ["lab.py"]\n[controllers.own]\nmodel = "m.h5"\nsmoother = "slew"'
    )
    run("check . --update --jobs 1")
    assert Path("baselines/r.h5/own.json").exists()


@pytest.mark.slow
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


FEATURES_PLUGIN = """
from dataclasses import dataclass
import numpy as np
from decoders import WindowFeatures, register_features

@register_features("extremes")
@dataclass
class Extremes(WindowFeatures):
    kinds = ("top", "bottom")
    sign: float = 1.0

    def measure(self, window):
        return self.sign * np.array([window.max(axis=0), window.min(axis=0)])
"""


@pytest.mark.slow
def test_plug_in_features_reach_workers_and_model_files(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(FEATURES_PLUGIN)
    recording = replace(planted(), envelope=True)
    load_plugin("mine.py")
    assert cli("verify", "extremes").status == 0
    model = train(recording, "ridge", features="extremes:sign=-1,window_s=0.1", selector="forward")
    assert model.feature_names[4:6] == ["ch5 top", "ch1 bottom"]
    found = Extractor(model.features, model.signal, 5).process(recording.emg[:100])[0][-1]
    window = recording.emg[80:100]
    np.testing.assert_allclose(found, -np.r_[window.max(axis=0), window.min(axis=0)])
    save_model(model, "m.h5")
    assert load_model("m.h5").features == model.features
    results = evaluate(planted(), decoders="ridge", features="extremes", tasks=False, jobs=2)
    assert results.scores["r2"].min() > 0.5
